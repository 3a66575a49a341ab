//! The term of a process as a graph: which evaluations and steps may follow which.
//!
//! Every one of them comes after a `quiet`, which any stretch without a step satisfies, so `quiet` needs no edge.

use crate::model::{Term, TermKind};

pub struct Edge<'a> {
    /// An `Eval`, an `Assign` or an `Atomic`. `None` takes no time.
    pub action: Option<&'a Term>,
    pub to: usize,
}

pub struct Control<'a> {
    pub edges: Vec<Vec<Edge<'a>>>,
}

impl<'a> Control<'a> {
    pub const START: usize = 0;
    pub const END: usize = 1;

    pub fn of(term: &'a Term) -> Control<'a> {
        let mut control = Control {
            edges: vec![Vec::new(), Vec::new()],
        };
        let last = control.add(term, Control::START);
        control.join(last, Control::END);
        control
    }

    fn node(&mut self) -> usize {
        self.edges.push(Vec::new());
        self.edges.len() - 1
    }

    fn join(&mut self, from: usize, to: usize) {
        self.edges[from].push(Edge { action: None, to });
    }

    /// Gives the node at which the term has ended.
    fn add(&mut self, term: &'a Term, from: usize) -> usize {
        match &*term.kind {
            TermKind::Chop(pieces) => pieces.iter().fold(from, |at, piece| self.add(piece, at)),
            TermKind::Or(arms) => {
                let after = self.node();
                for arm in arms {
                    let last = self.add(arm, from);
                    self.join(last, after);
                }
                after
            }
            TermKind::Omega(body) => {
                let head = self.node();
                self.join(from, head);
                let last = self.add(body, head);
                self.join(last, head);
                head
            }
            TermKind::Eval(_) | TermKind::Assign(..) | TermKind::Atomic(_) => {
                let to = self.node();
                self.edges[from].push(Edge {
                    action: Some(term),
                    to,
                });
                to
            }
            _ => from,
        }
    }
}
