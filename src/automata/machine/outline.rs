//! The bodies of a process's deadlines, reduced to what takes time in them.
//!
//! Whether a path can meet its deadline goes by the form of the program, and not by its data. The locations cannot
//! tell that: they lack an arm whose guard is false, and all that follows a sure fault. An outline has every path.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::edge::{Deadline, Pause};
use super::flow::{Flow, Point, Way};
use crate::logic::{Formula, Var};
use crate::model::{Counting, Role, Term, TermKind};

#[derive(PartialEq, Eq)]
pub struct Outline {
    /// By their points in the flow graph. Any other point lies outside the bodies.
    nodes: BTreeMap<usize, Node>,
    /// The constants and the counters that it mentions.
    vars: Vec<Var>,
}

/// A point in a body. Its numbers are the points that may follow.
#[derive(PartialEq, Eq)]
pub enum Node {
    Choice(Vec<usize>),
    /// A guard lasts one moment at least. A step, with the evaluation or the rest before it, lasts two.
    Action {
        moments: u8,
        next: Vec<usize>,
    },
    Delay(Formula, usize),
    Enter(usize),
    Exit(usize),
    /// A `for` whose bounds are in cells. It counts as having no more rounds.
    Uncounted(usize),
    /// Before a round of any other `for`.
    Count {
        again: Way,
        after: usize,
        rounds: Rounds,
    },
}

/// What the rounds of a `for` may do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rounds {
    /// Only guards and steps.
    Act,
    /// Delays too.
    Wait,
    /// Jumps too, which may lead past what follows the loop.
    Jump,
}

/// Where a location lies in a body.
#[derive(Clone, PartialEq, Eq)]
pub struct Spot {
    pub outline: Arc<Outline>,
    pub point: usize,
    /// Those of the `for`s around it that the outline mentions. They stay live.
    pub counters: Vec<Var>,
}

impl Outline {
    pub fn of(flow: &Flow) -> Outline {
        let inside = (0..flow.points.len()).filter(|&point| flow.around(point).has_deadline);
        let nodes = inside.filter_map(|point| Some((point, node(flow, point)?)));
        let nodes = BTreeMap::from_iter(nodes);
        let formulas = nodes.values().flat_map(|node| match node {
            Node::Delay(amount, _) => vec![*amount],
            Node::Count { again, .. } => {
                let values = again.updates.iter().map(|(_, value)| *value);
                values.chain([again.guard]).collect()
            }
            _ => Vec::new(),
        });
        Outline {
            vars: Formula::vars_in(formulas),
            nodes,
        }
    }

    pub fn node(&self, point: usize) -> Option<&Node> {
        self.nodes.get(&point)
    }

    pub fn constants(&self) -> impl Iterator<Item = &Var> {
        self.vars.iter().filter(|var| var.symbol.is_some())
    }

    pub fn delays(&self) -> impl Iterator<Item = Formula> {
        self.nodes.values().filter_map(|node| match node {
            Node::Delay(amount, _) => Some(*amount),
            _ => None,
        })
    }

    pub fn spot(self: &Arc<Outline>, flow: &Flow, point: usize) -> Option<Spot> {
        self.node(point)?;
        let counters = flow.around(point).known.values().filter_map(|n| n.as_var());
        Some(Spot {
            outline: self.clone(),
            point,
            counters: counters.filter(|var| self.vars.contains(var)).collect(),
        })
    }
}

fn node(flow: &Flow, point: usize) -> Option<Node> {
    Some(match &flow.points[point] {
        Point::End => return None,
        Point::Choice(_, arms) => Node::Choice(arms.clone()),
        Point::Passage(term, ways) => match (&*term.kind, &ways[..]) {
            (TermKind::For(counting, _), [_, over]) if is_in_cells(counting) => {
                Node::Uncounted(over.to)
            }
            (TermKind::For(_, body), [again, over]) => Node::Count {
                again: again.clone(),
                after: over.to,
                rounds: rounds(body),
            },
            (_, [way]) if way.deadlines == [Deadline::End] => Node::Exit(way.to),
            _ => Node::Enter(ways[0].to),
        },
        Point::Before(term, next) => match (flow.pause(point), &*term.kind) {
            (Some(Pause::Delay(amount)), _) => Node::Delay(amount, *next),
            (_, TermKind::Atomic(block)) => {
                let jumps = block.jumps_out();
                // What follows a sure fault counts.
                let goes_on = block.may_finish() || jumps.is_empty();
                let exits = jumps.iter().map(|left| flow.around(point).exit(left.id()));
                Node::Action {
                    moments: 2,
                    next: exits.chain(goes_on.then_some(*next)).collect(),
                }
            }
            (_, kind) => Node::Action {
                moments: match kind {
                    TermKind::Assign(..) => 2,
                    TermKind::Eval(_) => 1,
                    _ => 0,
                },
                next: vec![*next],
            },
        },
    })
}

fn is_in_cells(counting: &Counting) -> bool {
    let ends = [&counting.lo, &counting.hi];
    (ends.iter()).any(|end| end.mentions(&|symbol| symbol.role == Role::Cell))
}

fn rounds(body: &Term) -> Rounds {
    let parts = body.subterms();
    let is_outside = |left: u64| {
        let is_left =
            |part: &&Term| matches!(&*part.kind, TermKind::Region(own, _) if own.id() == left);
        !parts.iter().any(is_left)
    };
    let jumps = parts.iter().any(|part| match &*part.kind {
        TermKind::Leave(region) => is_outside(region.id()),
        TermKind::Atomic(block) => block.jumps_out().iter().any(|own| is_outside(own.id())),
        _ => false,
    });
    let waits = |part: &&Term| matches!(*part.kind, TermKind::Delay(_));
    match jumps {
        true => Rounds::Jump,
        false if parts.iter().any(waits) => Rounds::Wait,
        false => Rounds::Act,
    }
}
