//! The term of a process as a finite graph of events: its evaluations and its steps.
//!
//! Each event has a boolean that says whether it is done. A chop makes one event wait for another,
//! and a disjunction has a variable that picks an arm. `quiet` needs nothing, since it holds wherever
//! the process takes no step. The head of a loop is a cut point: a path that comes to one ends there,
//! and a path may start from one. So what is walked never has a cycle.

use std::sync::Arc;

use super::effect::Effect;
use super::history::Position;
use super::stream::Approximation;
use super::switches::Switches;
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Var};
use crate::model::{Term, TermKind};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    Start,
    /// Of the loop with this number, in the order of the text.
    Head(usize),
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Guard,
    /// An evaluation, and then a step.
    Assignment,
    /// A pause, and then a step that reads the state just before it.
    Atomic,
}

pub struct Event {
    /// `System.process.test1`, or `System.process.step1`.
    pub name: String,
    pub span: Span,
    pub action: Action,
    pub position: Position,
    /// That control comes to it.
    pub reached: Formula,
    pub done: Formula,
    /// The numbers of the events that may come just before it.
    pub follows: Vec<usize>,
    /// Where control is before it, among the graph's rests.
    pub rest: usize,
    pub effect: Effect,
    /// For each jump of its effect, a variable that says whether it is made.
    pub jumps: Vec<Formula>,
}

/// A place where control stays while time passes.
pub struct Rest {
    /// That control comes there.
    pub reached: Formula,
    /// The numbers of the events that may lead there, and of those that may come next. Only the end
    /// of a process has none of the second.
    pub follows: Vec<usize>,
    pub next: Vec<usize>,
    pub labels: Vec<Arc<str>>,
}

#[derive(Default)]
pub struct Graph {
    pub rests: Vec<Rest>,
    /// In the order of their numbers.
    pub events: Vec<Event>,
    /// Where a path may end, and when it does.
    pub exits: Vec<(Cut, Formula)>,
    /// The variables that pick a path.
    pub controls: Vec<Var>,
}

/// What is the same for every process of a system.
#[derive(Clone, Copy)]
pub struct Walk<'a> {
    pub entry: Cut,
    pub switches: &'a Switches,
    pub approximation: Approximation,
    pub budget: &'a Budget,
}

impl Walk<'_> {
    /// For an abstract system. Weakening one of its statements would weaken the claim.
    pub fn unswitched(self) -> Self {
        Walk {
            switches: Switches::none(),
            ..self
        }
    }
}

/// Control between two events.
#[derive(Clone)]
struct Flow {
    reached: Formula,
    follows: Vec<usize>,
    /// Set once it is at a choice, all of whose guards start from one place.
    rest: Option<usize>,
}

impl Flow {
    fn first(reached: Formula) -> Flow {
        Flow {
            reached,
            follows: Vec::new(),
            rest: None,
        }
    }

    fn nowhere() -> Flow {
        Flow::first(Formula::truth(false))
    }

    fn when(&self, condition: Formula) -> Flow {
        Flow {
            reached: self.reached.and(condition),
            ..self.clone()
        }
    }

    fn joined(flows: Vec<Flow>) -> Flow {
        let mut follows = Vec::from_iter(flows.iter().flat_map(|flow| &flow.follows).copied());
        follows.sort_unstable();
        follows.dedup();
        Flow {
            reached: Formula::any(flows.iter().map(|flow| flow.reached)),
            follows,
            rest: None,
        }
    }
}

pub fn is_loop(term: &Term) -> bool {
    matches!(*term.kind, TermKind::Omega(_) | TermKind::Repeat(_))
}

pub fn is_event(term: &Term) -> bool {
    matches!(
        *term.kind,
        TermKind::Eval(_) | TermKind::Assign(..) | TermKind::Atomic(_)
    )
}

impl Graph {
    /// Adds the events of the process with this position and name.
    pub fn add(&mut self, process: usize, name: &str, term: &Term, walk: Walk) -> Result<(), Stop> {
        let mut walker = Walker {
            graph: self,
            walk,
            process,
            name,
            guards: 0,
            steps: 0,
            choices: 0,
            loops: 0,
            jumps: Vec::new(),
            labels: Vec::new(),
        };
        let mut last = walker.term(term, Flow::first(Formula::truth(walk.entry == Cut::Start)))?;
        walker.rest(&mut last);
        walker.graph.exits.push((Cut::End, last.reached));
        Ok(())
    }
}

struct Walker<'a> {
    graph: &'a mut Graph,
    walk: Walk<'a>,
    process: usize,
    name: &'a str,
    /// How many of each it has met, on any path.
    guards: usize,
    steps: usize,
    choices: usize,
    loops: usize,
    /// Those that have not yet come to the end of their region.
    jumps: Vec<(u64, Flow)>,
    /// Of the statements that it is in.
    labels: Vec<Arc<str>>,
}

impl Walker<'_> {
    fn control(&mut self, name: String, domain: Domain) -> Formula {
        let var = Var::fresh(name, domain);
        self.graph.controls.push(var);
        Formula::var(var)
    }

    /// The place where the flow waits for its next event.
    fn rest(&mut self, flow: &mut Flow) -> Option<usize> {
        if flow.rest.is_none() && !flow.reached.is_false() {
            flow.rest = Some(self.graph.rests.len());
            self.graph.rests.push(Rest {
                reached: flow.reached,
                follows: flow.follows.clone(),
                next: Vec::new(),
                labels: self.labels.clone(),
            });
        }
        flow.rest
    }

    /// Gives the flow at the end of the term.
    fn term(&mut self, term: &Term, mut flow: Flow) -> Result<Flow, Stop> {
        self.walk.budget.check()?;
        match &*term.kind {
            TermKind::Quiet => Ok(flow),
            // It stands only before an atomic step, which has the pause.
            TermKind::NonEmpty(g) if matches!(*g.kind, TermKind::Quiet) => Ok(flow),
            TermKind::Chop(pieces) => pieces.iter().try_fold(flow, |flow, g| self.term(g, flow)),
            TermKind::Or(arms) => {
                self.rest(&mut flow);
                let flows = self.split(&flow, arms.len());
                let ends = arms.iter().zip(flows).map(|(g, flow)| self.term(g, flow));
                Ok(Flow::joined(ends.collect::<Result<_, _>>()?))
            }
            TermKind::Omega(body) => {
                let (head, start) = self.head(&flow);
                let mut ways = self.split(&start, 2);
                let last = self.term(body, ways.remove(0))?;
                self.graph.exits.push((head, last.reached));
                Ok(ways.remove(0))
            }
            TermKind::Repeat(body) => {
                let (head, start) = self.head(&flow);
                let last = self.term(body, start)?;
                self.graph.exits.push((head, last.reached));
                Ok(Flow::nowhere())
            }
            TermKind::Region(region, body) => {
                let outer = self.labels.len();
                self.labels.extend(region.label().map(Arc::from));
                let last = self.term(body, flow)?;
                self.labels.truncate(outer);
                let jumps = self.jumps.extract_if(.., |(left, _)| *left == region.id());
                Ok(Flow::joined(
                    jumps.map(|(_, flow)| flow).chain([last]).collect(),
                ))
            }
            TermKind::Leave(region) => {
                self.jumps.push((region.id(), flow));
                Ok(Flow::nowhere())
            }
            TermKind::Eval(_) => self.event(term, Action::Guard, flow),
            TermKind::Assign(..) => self.event(term, Action::Assignment, flow),
            TermKind::Atomic(_) => self.event(term, Action::Atomic, flow),
            _ => Err(Stop::Unsupported(
                "a statement of this kind has no formula".into(),
            )),
        }
    }

    /// Ends the paths that come to a loop, and gives those that start there.
    fn head(&mut self, flow: &Flow) -> (Cut, Flow) {
        let head = Cut::Head(self.loops);
        self.loops += 1;
        self.graph.exits.push((head, flow.reached));
        (head, Flow::first(Formula::truth(self.walk.entry == head)))
    }

    fn split(&mut self, flow: &Flow, ways: usize) -> Vec<Flow> {
        self.choices += 1;
        if ways <= 1 || flow.reached.is_false() {
            return vec![flow.clone(); ways];
        }
        let name = format!("{}.choice{}@arm", self.name, self.choices);
        let arm = self.control(name, Domain::range(1, ways));
        let way = |at| flow.when(arm.equals(Formula::num(at)));
        (1..=ways).map(way).collect()
    }

    fn event(&mut self, term: &Term, action: Action, mut flow: Flow) -> Result<Flow, Stop> {
        let (word, count) = match action {
            Action::Guard => ("test", &mut self.guards),
            Action::Assignment | Action::Atomic => ("step", &mut self.steps),
        };
        *count += 1;
        let name = format!("{}.{word}{count}", self.name);
        let Some(rest) = self.rest(&mut flow) else {
            return Ok(Flow::nowhere());
        };
        let number = self.graph.events.len();
        self.graph.rests[rest].next.push(number);
        let done = self.control(format!("{name}@done"), Domain::Bool);
        let walk = self.walk;
        let effect = Effect::of(term, &name, walk.switches, walk.budget)?;
        let after = Flow {
            reached: done,
            follows: vec![number],
            rest: None,
        };
        let mut jumps = Vec::new();
        for (at, &(region, _)) in effect.jumps.iter().enumerate() {
            jumps.push(self.control(format!("{name}@jump{}", at + 1), Domain::Bool));
            self.jumps.push((region, after.when(jumps[at])));
        }
        let onward = after.when(!Formula::any(jumps.iter().copied()));
        self.graph.events.push(Event {
            rest,
            effect,
            jumps,
            name,
            span: term.span,
            action,
            position: Position {
                process: self.process,
                number,
            },
            reached: flow.reached,
            done,
            follows: flow.follows,
        });
        Ok(onward)
    }
}
