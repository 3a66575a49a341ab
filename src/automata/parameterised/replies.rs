//! The *replies* that an abstract process may make to a concrete move: moves that the relation does not
//! see, one that it does, and any stores that follow unconditionally. In dense time the unseen moves fit
//! between the instant of the concrete move and the instants next to it.

use super::atomic::{Access, Permission};
use super::build::{Added, transition};
use super::formula::{ArrayId, Binder, Formula, Node, Var};
use super::moves::Move;
use super::substitution::Updates;
use super::system::{ArraySystem, Input};
use crate::budget::Stop;
use crate::model::Concurrency;

const MOST_REPLIES: usize = 256;

/// Moves of one abstract process, one after another.
#[derive(Clone)]
pub struct Reply {
    pub process: usize,
    pub from: usize,
    pub to: usize,
    pub inputs: Vec<Input>,
    pub guard: Formula,
    /// Of control too.
    pub updates: Updates,
    pub accesses: Vec<Access>,
}

pub struct Follower<'a> {
    pub system: &'a mut ArraySystem,
    pub relation: &'a Formula,
    /// The abstract processes' own arrays.
    pub private: Vec<ArrayId>,
    pub concurrency: Concurrency,
}

impl Reply {
    fn resting(system: &ArraySystem, process: usize, at: usize) -> Reply {
        Reply {
            process,
            from: at,
            to: at,
            inputs: Vec::new(),
            guard: system.processes[process].counter().among(&[at as i64]),
            updates: Updates::default(),
            accesses: Vec::new(),
        }
    }

    fn then(&self, system: &ArraySystem, next: &Move, also: Formula) -> Reply {
        let updates = transition(system, self.process, next).updates;
        Reply {
            to: next.to,
            inputs: [&self.inputs[..], &next.inputs].concat(),
            guard: self.guard.and(self.updates.before(&next.guard.and(also))),
            updates: self.updates.then(&updates),
            accesses: [&self.accesses[..], &next.accesses].concat(),
            ..*self
        }
    }

    pub fn with(&self, var: Var, value: &Formula) -> Reply {
        let put = |formula: &Formula| formula.with(var, value.clone());
        Reply {
            inputs: self
                .inputs
                .iter()
                .filter(|input| input.var != var)
                .cloned()
                .collect(),
            guard: put(&self.guard),
            updates: self.updates.map(put),
            accesses: self
                .accesses
                .iter()
                .map(|access| renamed(access, &put))
                .collect(),
            ..*self
        }
    }
}

pub fn renamed(access: &Access, put: &dyn Fn(&Formula) -> Formula) -> Access {
    let indices = access.indices.iter().map(|index| index.as_ref().map(put));
    Access {
        indices: indices.collect(),
        ..*access
    }
}

impl Follower<'_> {
    pub fn is_seen(&self, process: usize, own: &Move) -> bool {
        let control = self.system.processes[process].control;
        let tells_apart = |node: &Node| match node {
            Node::Among(counter, shown) if counter.reads(control) => {
                shown.contains(&(own.from as i64)) != shown.contains(&(own.to as i64))
            }
            _ => false,
        };
        own.updates.0.keys().any(|id| self.relation.reads(*id)) || self.relation.has(&tells_apart)
    }

    /// That a move leaves everything that the relation sees as it is.
    fn goes_unseen(&self, process: usize, own: &Move) -> Formula {
        let silent = Move {
            updates: Updates::default(),
            ..own.clone()
        };
        let writes = own
            .accesses
            .iter()
            .filter(|access| access.permission == Permission::Write);
        let is_kept = |access: &Access| {
            let indices: Option<Vec<Formula>> = access.indices.iter().cloned().collect();
            let indices =
                indices.filter(|all| all.len() == self.system.array(access.array).indices.len());
            indices.map_or(false.into(), |indices| {
                let cell = Formula::read(access.array, indices);
                own.updates.before(&cell).equals(&cell)
            })
        };
        let kept = writes
            .filter(|access| self.relation.reads(access.array))
            .map(is_kept);
        Formula::all(kept).and((!self.is_seen(process, &silent)).into())
    }

    /// The ways to go on unseen from each location, shortest first. None comes to a location twice.
    pub fn unseen_ways(&self, follower: &Added) -> Result<Vec<Reply>, Stop> {
        let count = self.system.processes[follower.position].locations.len();
        let resting =
            (0..count).map(|at| (Reply::resting(self.system, follower.position, at), vec![at]));
        let mut ways: Vec<(Reply, Vec<usize>)> = resting.collect();
        let mut at = 0;
        while let Some((way, passed)) = ways.get(at).cloned() {
            for next in follower
                .moves
                .iter()
                .filter(|next| next.from == way.to && !passed.contains(&next.to))
            {
                let longer = way.then(self.system, next, self.goes_unseen(follower.position, next));
                if !longer.guard.is_false() {
                    ways.push((longer, [&passed[..], &[next.to]].concat()));
                }
            }
            if ways.len() > MOST_REPLIES {
                return Err(Stop::TooLarge(
                    "the abstract system has too many ways to follow".into(),
                ));
            }
            at += 1;
        }
        Ok(ways.into_iter().map(|(way, _)| way).collect())
    }

    pub fn replies(&self, follower: &Added) -> Result<Vec<Reply>, Stop> {
        let leaving = |at: usize| follower.moves.iter().filter(move |next| next.from == at);
        let mut replies = Vec::new();
        for way in self.unseen_ways(follower)? {
            for seen in leaving(way.to).filter(|next| self.is_seen(follower.position, next)) {
                let mut reply = way.then(self.system, seen, true.into());
                // A lock that the relation does not see is given back at once, or others could not take it.
                for _ in 0..follower.moves.len() {
                    match leaving(reply.to).collect::<Vec<_>>()[..] {
                        [only]
                            if only.guard.is_true()
                                && only.inputs.is_empty()
                                && !self.is_seen(follower.position, only)
                                && !only.updates.0.is_empty() =>
                        {
                            reply = reply.then(self.system, only, true.into());
                        }
                        _ => break,
                    }
                }
                replies.push(reply);
            }
        }
        Ok(replies)
    }

    /// The part of the relation that some updates may break, in terms of the state before them. It only
    /// guides the strategy, so it need not be complete.
    pub fn kept(&self, updates: &Updates, own: &[Formula], accesses: &[Access]) -> Formula {
        let writes = accesses.iter().filter(|access| {
            access.permission == Permission::Write && self.relation.reads(access.array)
        });
        let written: Option<Vec<Formula>> =
            writes.flat_map(|access| access.indices.clone()).collect();
        let indices = written.map(|written| [own, &written].concat());
        let at_indices = |part: &Formula| match (part.node(), part.opened(), &indices) {
            (Node::Binder(Binder::Forall, ..), Some((var, range, body)), Some(indices))
                if !indices.is_empty() =>
            {
                let instances = indices.iter().map(|index| {
                    let is_own = self
                        .system
                        .processes
                        .iter()
                        .flat_map(|process| &process.instance)
                        .any(|own| *index == own.var.into() && own.range == *range);
                    range
                        .contains(index)
                        .or(is_own.into())
                        .implies(body.with(var, index.clone()))
                });
                Formula::all(instances)
            }
            _ => part.clone(),
        };
        let parts = self
            .relation
            .conjuncts()
            .iter()
            .map(at_indices)
            .collect::<Vec<_>>();
        let after = Formula::all(parts);
        let changed = after
            .conjuncts()
            .iter()
            .map(|part| (part, updates.before(part)));
        Formula::all(
            changed
                .filter(|(part, before)| *part != before)
                .map(|(_, before)| before),
        )
    }

    /// The reply, with each way of choosing its inputs, under the condition that it restores the relation.
    pub fn fitted(&self, reply: &Reply, process: usize, own: &Move) -> Vec<Reply> {
        let index = self.system.processes[process].own_index();
        let updates = transition(self.system, process, own)
            .updates
            .beside(&reply.updates);
        let kept = self.kept(
            &updates,
            &index,
            &[&own.accesses[..], &reply.accesses].concat(),
        );
        let mut fitted = vec![Reply {
            guard: reply.guard.and(kept),
            ..reply.clone()
        }];
        for input in &reply.inputs {
            let choices = |reply: &Reply| -> Vec<Formula> {
                if let Some(values) = input.range.as_ref().and_then(|range| range.listed()) {
                    return values.map(Formula::from).collect();
                }
                let atoms = reply.guard.atoms();
                let solved = atoms
                    .iter()
                    .rev()
                    .find_map(|atom| atom.solved_for(&input.var.into()));
                vec![solved.or(index.first().cloned()).unwrap_or(0.into())]
            };
            let each = fitted.iter().flat_map(|reply| {
                choices(reply)
                    .into_iter()
                    .map(|value| reply.with(input.var, &value))
            });
            fitted = each
                .filter(|reply| !reply.guard.is_false())
                .take(MOST_REPLIES)
                .collect();
        }
        fitted.retain(|reply| !reply.guard.is_false());
        fitted
    }
}
