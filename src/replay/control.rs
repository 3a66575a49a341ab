//! The term of a process as a graph: which evaluations and steps may follow which.
//!
//! Every one of them comes after a `quiet`, which any stretch without a step satisfies, so `quiet` needs no edge.

use std::rc::Rc;

use super::expr::Env;
use crate::model::{Counting, Expr, Region, RegionKind, Role, State, Term, TermKind, Value};
use crate::source::Span;

/// An evaluation or a step that may come next.
pub struct Edge<'a> {
    /// An `Eval`, an `Assign`, an `Atomic`, an `idle` or a `Delay`. An `Every` stands for the rest of its period.
    pub action: &'a Term,
    pub to: usize,
    /// The regions that it lies in, outermost first, each with the node after it.
    pub regions: Rc<Vec<(&'a Region, usize)>>,
}

enum Node<'a> {
    /// Time passes here. Only the end of the process has no edge.
    Actions(Vec<Edge<'a>>),
    Jump(usize),
    /// Into the body of this `within` or `every`.
    Enter(&'a Term, usize),
    Exit(usize),
    /// Gives a `for` its first value or its next, and goes to the body or past the loop.
    Count {
        counting: &'a Counting,
        round: Round,
        body: usize,
        after: usize,
    },
}

#[derive(Clone, Copy)]
enum Round {
    First,
    Next,
}

/// Where control is while time passes.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    node: usize,
    /// Of the `for`s that it is in.
    pub counters: State,
}

/// A deadline that begins or is over on the way to a position.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Crossing {
    /// [`Control::entered_at`] gives the statement for the node. Its bound may mention the counters.
    Enter {
        node: usize,
        counters: State,
    },
    Exit,
}

pub struct Control<'a> {
    nodes: Vec<Node<'a>>,
}

/// The labelled statements and the calls that an action lies in.
pub fn within(edge: &Edge) -> Vec<Region> {
    let regions = edge.regions.iter().map(|(region, _)| *region);
    regions
        .filter(|region| matches!(region.kind, RegionKind::Label(_) | RegionKind::Call(_)))
        .cloned()
        .collect()
}

/// A note for each call that an action lies in, the innermost first.
pub fn calls(edge: &Edge) -> impl Iterator<Item = (Span, String)> + use<> {
    let regions = within(edge).into_iter().rev();
    regions.filter_map(|region| match &region.kind {
        RegionKind::Call(name) => Some((region.span, format!("in this call of `{name}`"))),
        _ => None,
    })
}

impl Edge<'_> {
    /// The node that the action leads to, if it ends with a jump out of a region or with none.
    pub fn target(&self, left: Option<u64>) -> Option<usize> {
        let Some(left) = left else {
            return Some(self.to);
        };
        let (_, after) = self
            .regions
            .iter()
            .find(|(region, _)| region.id() == left)?;
        Some(*after)
    }
}

impl<'a> Control<'a> {
    pub const START: usize = 0;

    pub fn of(term: &'a Term) -> Control<'a> {
        let mut control = Control { nodes: Vec::new() };
        let start = control.node();
        let end = control.node();
        let last = control.add(term, start, &Rc::default());
        control.nodes[last] = Node::Jump(end);
        control
    }

    fn node(&mut self) -> usize {
        self.nodes.push(Node::Actions(Vec::new()));
        self.nodes.len() - 1
    }

    /// Gives the node at which the term has ended, which is `from` or one with no edges yet.
    fn add(
        &mut self,
        term: &'a Term,
        from: usize,
        regions: &Rc<Vec<(&'a Region, usize)>>,
    ) -> usize {
        match &*term.kind {
            TermKind::Chop(pieces) => pieces
                .iter()
                .fold(from, |at, piece| self.add(piece, at, regions)),
            // Each arm starts with an action.
            TermKind::Or(arms) => {
                let after = self.node();
                for arm in arms {
                    let last = self.add(arm, from, regions);
                    self.nodes[last] = Node::Jump(after);
                }
                after
            }
            // The guard that ends the loop follows, and is one more edge of its head.
            TermKind::Omega(body) => {
                let last = self.add(body, from, regions);
                self.nodes[last] = Node::Jump(from);
                from
            }
            TermKind::Repeat(body) => {
                let last = self.add(body, from, regions);
                self.nodes[last] = Node::Jump(from);
                self.node()
            }
            TermKind::Region(region, body) if !term.is_idle() => {
                let after = self.node();
                let inside = [&regions[..], &[(region, after)]].concat();
                let last = self.add(body, from, &Rc::new(inside));
                self.nodes[last] = Node::Jump(after);
                after
            }
            TermKind::Leave(left) => {
                if let Some((_, after)) =
                    regions.iter().find(|(region, _)| region.id() == left.id())
                {
                    self.nodes[from] = Node::Jump(*after);
                }
                self.node()
            }
            TermKind::For(counting, inner) => {
                let body = self.node();
                let after = self.node();
                let last = self.add(inner, body, regions);
                for (node, round) in [(from, Round::First), (last, Round::Next)] {
                    self.nodes[node] = Node::Count {
                        counting,
                        round,
                        body,
                        after,
                    };
                }
                after
            }
            TermKind::Within(_, inner) | TermKind::Every(_, inner) => {
                let body = self.node();
                let after = self.node();
                self.nodes[from] = Node::Enter(term, body);
                let last = self.add(inner, body, regions);
                let (exit, to) = match *term.kind {
                    TermKind::Every(..) => (self.act(term, last, regions), from),
                    _ => (last, after),
                };
                self.nodes[exit] = Node::Exit(to);
                after
            }
            TermKind::Eval(_)
            | TermKind::Assign(..)
            | TermKind::Atomic(_)
            | TermKind::Delay(_)
            | TermKind::Region(..) => self.act(term, from, regions),
            _ => from,
        }
    }

    /// Adds an edge, and gives the new node that it leads to.
    fn act(
        &mut self,
        action: &'a Term,
        from: usize,
        regions: &Rc<Vec<(&'a Region, usize)>>,
    ) -> usize {
        let to = self.node();
        if let Node::Actions(edges) = &mut self.nodes[from] {
            edges.push(Edge {
                action,
                to,
                regions: regions.clone(),
            });
        }
        to
    }

    /// The `within` or the `every` of a [`Crossing::Enter`].
    pub fn entered_at(&self, node: usize) -> &'a Term {
        match self.nodes[node] {
            Node::Enter(statement, _) => statement,
            _ => unreachable!("only such a node is crossed"),
        }
    }

    pub fn start(&self, state: &State, env: &Env) -> Option<Position> {
        self.settle(Control::START, State::new(), state, env)
    }

    /// Where control that comes to a node next takes time. The state gives the bounds of `for`s.
    pub fn settle(
        &self,
        node: usize,
        counters: State,
        state: &State,
        env: &Env,
    ) -> Option<Position> {
        Some(self.advance(node, counters, Some(state), env)?.0)
    }

    /// The same, with the deadlines on the way. With no state, a `for` whose bounds are in cells has no more rounds.
    pub fn advance(
        &self,
        mut node: usize,
        mut counters: State,
        state: Option<&State>,
        env: &Env,
    ) -> Option<(Position, Vec<Crossing>)> {
        let is_in_cells = |bound: &Expr| bound.mentions(&|symbol| symbol.role == Role::Cell);
        let mut crossings = Vec::new();
        while env.context.goes_on() {
            node = match &self.nodes[node] {
                Node::Actions(_) => return Some((Position { node, counters }, crossings)),
                Node::Jump(to) => *to,
                Node::Enter(_, body) => {
                    let counters = counters.clone();
                    crossings.push(Crossing::Enter { node, counters });
                    *body
                }
                Node::Exit(to) => {
                    crossings.push(Crossing::Exit);
                    *to
                }
                Node::Count {
                    counting, after, ..
                } if state.is_none()
                    && (is_in_cells(&counting.lo) || is_in_cells(&counting.hi)) =>
                {
                    counters.remove(&counting.counter);
                    *after
                }
                Node::Count {
                    counting,
                    round,
                    body,
                    after,
                } => {
                    let env = env.with(counters.clone());
                    let end = |bound| env.value(bound, &mut |cell| state?.get(cell).cloned()).ok();
                    let value = match (round, counters.remove(&counting.counter)) {
                        (Round::Next, Some(Value::Num(last))) => Value::int(last.floor() + 1),
                        _ => end(&counting.lo)?,
                    };
                    if value <= end(&counting.hi)? {
                        counters.insert(counting.counter.clone(), value);
                        *body
                    } else {
                        *after
                    }
                }
            };
        }
        None
    }

    /// What may come next. The process has ended if nothing may.
    pub fn edges(&self, position: &Position) -> &[Edge<'a>] {
        match &self.nodes[position.node] {
            Node::Actions(edges) => edges,
            _ => &[],
        }
    }
}
