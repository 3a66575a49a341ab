//! From a path of the machine to a trace that the terms can be replayed on.

use crate::automata::machine::{Edge, StepInfo};
use crate::automata::product::Product;
use crate::logic::{Formula, Point, Var, decode};
use crate::model::{Setting, State, Symbol};
use crate::verdict::{Ending, Segment, Step, Trace};

/// An edge, and the values of its inputs.
pub type Move = (Edge, Vec<Formula>);

pub enum End {
    Finite,
    Stall,
    Loop(Vec<Move>),
}

struct Timeline<'a> {
    product: &'a Product,
    /// Nothing is forgotten here, so that every cell has its true value.
    now: Point,
    trace: Trace,
    /// The processes that have stepped, or ended an evaluation, in the last segment.
    busy: Vec<usize>,
}

pub fn trace(
    product: &Product,
    setting: &Setting,
    first: &Point,
    moves: &[Move],
    end: &End,
) -> Trace {
    let state = |symbols: &mut dyn Iterator<Item = &Symbol>| {
        symbols
            .map(|s| (s.clone(), first.value(s)))
            .collect::<State>()
    };
    let abstraction = product
        .subsets
        .iter()
        .flat_map(|subsets| subsets.system.vars.iter().chain(&subsets.system.signals));
    let trace = Trace {
        rigid: state(&mut setting.constants.iter().chain(&setting.observables)),
        initial: state(&mut product.system.cells().chain(abstraction)),
        ..Trace::default()
    };
    let mut line = Timeline {
        product,
        now: first.clone(),
        trace,
        busy: Vec::new(),
    };
    moves.iter().for_each(|next| line.take(next));
    match end {
        End::Finite => {}
        End::Stall => {
            if line
                .trace
                .segments
                .last()
                .is_none_or(|last| !last.steps.is_empty())
            {
                line.segment(Vec::new());
            }
            line.trace.ending = Ending::RepeatsFrom(line.trace.segments.len() - 1);
        }
        End::Loop(cycle) => {
            // The search took dead variables as equal. After one round they really repeat.
            let rounds = if cycle.iter().any(|(edge, _)| !edge.steps.is_empty()) {
                2
            } else {
                1
            };
            for _ in 0..rounds {
                line.trace.ending = Ending::RepeatsFrom(line.trace.segments.len());
                line.busy = (0..product.machine.processes.len()).collect();
                cycle.iter().for_each(|next| line.take(next));
            }
            // The loop may as well start where the two rounds stop differing.
            if let Ending::RepeatsFrom(second) = &mut line.trace.ending
                && rounds == 2
            {
                let (before, last) = line.trace.segments.split_at(*second);
                let pairs = before.iter().rev().zip(last.iter().rev());
                let same = pairs
                    .take_while(|(early, late)| early.state == late.state)
                    .count();
                *second -= same;
                line.trace
                    .segments
                    .truncate(line.trace.segments.len() - same);
            }
        }
    }
    line.trace
}

impl Timeline<'_> {
    fn segment(&mut self, steps: Vec<Step>) {
        let state = self
            .product
            .system
            .cells()
            .map(|cell| (cell.clone(), self.now.value(cell)))
            .collect();
        self.busy = steps.iter().map(|step| step.process).collect();
        self.trace.segments.push(Segment {
            length: 1.into(),
            state,
            steps,
        });
    }

    /// Makes the last segment one in which the process is free to read.
    fn free(&mut self, process: usize) {
        if self.busy.contains(&process) {
            self.segment(Vec::new());
        }
    }

    fn take(&mut self, (edge, inputs): &Move) {
        let machine = &self.product.machine;
        edge.inputs
            .iter()
            .zip(inputs)
            .for_each(|(&input, &value)| self.now.insert(input, value));
        let steps: Vec<Step> = edge
            .steps
            .iter()
            .map(|info| step(info, &self.now))
            .collect();
        let reads = !machine.ticked && steps.is_empty() && !edge.visible;
        if reads {
            let process = machine.slots[&edge.updates[0].0];
            self.free(process);
            self.busy.extend(edge.completes.then_some(process));
        } else if !machine.ticked {
            let state: Vec<Formula> = machine.vars[..machine.processes.len()]
                .iter()
                .map(|&at| self.now.get(at))
                .collect();
            let control = machine.control(&state);
            // A step whose evaluation was merged into it needs the time for that.
            steps
                .iter()
                .filter(|step| !machine.processes[step.process][control[step.process]].midway)
                .for_each(|step| self.free(step.process));
        }
        let values: Vec<(Var, Formula)> = edge
            .updates
            .iter()
            .map(|&(var, value)| (var, self.now.eval(value)))
            .collect();
        // A guard that ends may move control in or out of a label.
        let shows =
            |&(var, value): &(Var, Formula)| var.symbol.is_some() && self.now.get(var) != value;
        let is_seen = !reads || values.iter().any(shows);
        self.now.0.extend(values);
        if is_seen {
            self.segment(steps);
        }
        if let Some(info) = edge
            .attempt
            .as_ref()
            .filter(|_| self.trace.attempt.is_none())
        {
            self.trace.attempt = Some(Step {
                writes: Vec::new(),
                ..step(info, &self.now)
            });
        }
    }
}

/// The first state and the inputs of a path that may be a counterexample.
pub struct Guide {
    pub first: Point,
    /// By the id of the edge.
    pub inputs: Vec<(usize, Vec<Formula>)>,
}

/// A step, in a state that has the inputs of its edge.
pub fn step(info: &StepInfo, now: &Point) -> Step {
    let mut writes: Vec<Symbol> = info
        .writes
        .iter()
        .filter(|(_, when)| now.eval(*when).is_true())
        .map(|(c, _)| c.clone())
        .collect();
    writes.sort();
    writes.dedup();
    let value = |ty, parts: &[Var]| decode(ty, parts.iter().map(|&part| now.get(part)));
    Step {
        lasts: 1,
        process: info.process,
        span: info.span,
        writes,
        havocs: info
            .havocs
            .iter()
            .filter(|havoc| now.eval(havoc.when).is_true())
            .map(|havoc| (havoc.span, value(&havoc.ty, &havoc.inputs)))
            .collect(),
    }
}
