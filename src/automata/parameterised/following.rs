//! A simulation as a question of safety: the abstract system follows the concrete one by a guessed
//! strategy, and the relation must be an invariant of the two together.
//!
//! The abstract system is lazy. It rests until a concrete move would break the relation. Then the
//! instance with the mover's index, or a single process, makes a *reply*: moves that the relation does
//! not see, one that it does, and any stores that follow unconditionally. In dense time the unseen moves
//! fit between that instant and the ones next to it. A move with no reply is a fault.
//!
//! Concrete moves may come at one instant, and the relation sees that. Their replies must then come
//! together too, which they can if they do not conflict. So it is also a fault if two moves that do not
//! conflict are both enabled, and have replies that may.

use super::atomic::{Access, Certainty, Permission};
use super::build::{Added, Condition, transition};
use super::formula::{ArrayId, Binder, Formula, Node, Var};
use super::moves::{Action, Move};
use super::substitution::Updates;
use super::system::{ArraySystem, Index, Input, Location, Stage, Transition};
use super::value::unsupported;
use crate::budget::Stop;
use crate::model::Concurrency;

const MOST_REPLIES: usize = 256;

/// Moves of one abstract process, one after another.
#[derive(Clone)]
struct Reply {
    process: usize,
    from: usize,
    to: usize,
    inputs: Vec<Input>,
    guard: Formula,
    /// Of control too.
    updates: Updates,
    accesses: Vec<Access>,
}

/// A concrete move that the relation sees, with the replies that may be made to it.
struct Seen<'a> {
    process: usize,
    own: &'a Move,
    replies: Vec<Reply>,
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

    fn with(&self, var: Var, value: &Formula) -> Reply {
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

fn renamed(access: &Access, put: &dyn Fn(&Formula) -> Formula) -> Access {
    let indices = access.indices.iter().map(|index| index.as_ref().map(put));
    Access {
        indices: indices.collect(),
        ..*access
    }
}

/// That one holds write permission on a cell on which the other holds any. Only those that pass the test count.
fn conflict(ours: &[Access], theirs: &[Access], counts: impl Fn(&Access) -> bool) -> Formula {
    let pairs = ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b)));
    let pairs = pairs.filter(|(a, b)| a.array == b.array && counts(a) && counts(b));
    let pairs = pairs
        .filter(|(a, b)| a.permission == Permission::Write || b.permission == Permission::Write);
    Formula::any(pairs.map(|(a, b)| {
        let known = a
            .indices
            .iter()
            .zip(&b.indices)
            .filter_map(|(a, b)| a.as_ref().zip(b.as_ref()));
        Formula::all(known.map(|(a, b)| a.equals(b)))
    }))
}

impl Follower<'_> {
    fn is_seen(&self, process: usize, own: &Move) -> bool {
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
    fn unseen_ways(&self, follower: &Added) -> Result<Vec<Reply>, Stop> {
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

    fn replies(&self, follower: &Added) -> Result<Vec<Reply>, Stop> {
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
    fn kept(&self, updates: &Updates, own: &[Formula], accesses: &[Access]) -> Formula {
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
    fn fitted(&self, reply: &Reply, process: usize, own: &Move) -> Vec<Reply> {
        let index = self.system.processes[process].own_index();
        let updates = transition(self.system, process, own)
            .updates
            .then(&reply.updates);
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

    /// Adds a transition to a location of its own, which no run must come to.
    fn fault(&mut self, process: usize, own: &Move, inputs: Vec<Input>, condition: Formula) {
        let locations = &mut self.system.processes[process].locations;
        let faulted = Move {
            to: locations.len(),
            inputs: [own.inputs.clone(), inputs].concat(),
            guard: own.guard.and(condition),
            updates: Updates::default(),
            ..own.clone()
        };
        if faulted.guard.is_false() {
            return;
        }
        locations.push(Location {
            span: own.span,
            stage: Stage::Faulted,
            shows: Vec::new(),
            is_blocked: false.into(),
            neighbours: Vec::new(),
        });
        self.system
            .transitions
            .push(transition(self.system, process, &faulted));
    }

    /// Adds the transitions of the two systems together. The conditions that it gives must be invariants.
    pub fn follow(
        &mut self,
        concrete: &[Added],
        followers: &[Added],
    ) -> Result<Vec<Condition>, Stop> {
        let replies = followers.iter().map(|follower| self.replies(follower));
        let replies = replies.collect::<Result<Vec<_>, _>>()?.concat();
        let mut seen = Vec::new();
        for Added { position, moves } in concrete {
            for own in moves {
                if self.is_seen(*position, own) {
                    seen.push(self.answer(*position, own, moves, &replies)?);
                } else {
                    self.system
                        .transitions
                        .push(transition(self.system, *position, own));
                }
            }
        }
        for (at, first) in seen.iter().enumerate() {
            seen[at..]
                .iter()
                .for_each(|second| self.separate(first, second));
        }
        self.ends(concrete, followers)
    }

    fn answer<'m>(
        &mut self,
        process: usize,
        own: &'m Move,
        moves: &[Move],
        all: &[Reply],
    ) -> Result<Seen<'m>, Stop> {
        let mover = self.system.processes[process].clone();
        let passes = |next: &Move| next.from == own.to && next.action == Action::Passage;
        // The last instant of a finite run lies outside it, so the abstract system must not follow there.
        let is_last = mover.locations[own.to].stage == Stage::Ended || moves.iter().any(passes);
        if own.action == Action::Passage || own.action == Action::Evaluation && is_last {
            return Err(unsupported(
                "a relation that sees control leave an `idle`, or a last guard",
            ));
        }
        let mut replies = Vec::new();
        for reply in all {
            let follower = &self.system.processes[reply.process];
            let reply = match (&follower.instance, &mover.instance) {
                (None, _) => reply.clone(),
                (Some(theirs), Some(ours)) if theirs.range == ours.range => {
                    reply.with(theirs.var, &ours.var.into())
                }
                _ => continue,
            };
            replies.extend(self.fitted(&reply, process, own));
        }
        let namesake = format!(".{}", mover.name);
        let is_namesake = |reply: &Reply| {
            self.system.processes[reply.process]
                .name
                .ends_with(&namesake)
        };
        if replies.iter().any(is_namesake) {
            replies.retain(is_namesake);
        }
        let plain = transition(self.system, process, own);
        let stays = self.kept(&plain.updates, &mover.own_index(), &own.accesses);
        let mut unanswered = !stays.clone();
        let mut together = vec![Transition {
            guard: plain.guard.and(stays),
            ..plain.clone()
        }];
        for (at, reply) in replies.iter().enumerate() {
            // An earlier reply from another location of the same process is ruled out already.
            let rivals = replies[..at]
                .iter()
                .filter(|rival| rival.process != reply.process || rival.from == reply.from);
            let is_first = Formula::all(rivals.map(|rival| !rival.guard.clone()));
            together.push(Transition {
                guard: Formula::all([
                    plain.guard.clone(),
                    unanswered.clone(),
                    is_first,
                    reply.guard.clone(),
                ]),
                updates: plain.updates.then(&reply.updates),
                ..plain.clone()
            });
        }
        self.system
            .transitions
            .extend(together.into_iter().filter(|both| !both.guard.is_false()));
        unanswered = unanswered.and(Formula::all(
            replies.iter().map(|reply| !reply.guard.clone()),
        ));
        self.fault(process, own, Vec::new(), unanswered);
        Ok(Seen {
            process,
            own,
            replies,
        })
    }

    /// Makes it a fault that two moves can come at one instant, if their replies may not.
    fn separate(&mut self, first: &Seen, second: &Seen) {
        let [ours, theirs] = [first, second].map(|seen| &self.system.processes[seen.process]);
        let are_steps = first.own.action == Action::Step && second.own.action == Action::Step;
        let is_interleaved = self.concurrency == Concurrency::Interleaved;
        if first.process == second.process && ours.instance.is_none() || are_steps && is_interleaved
        {
            return;
        }
        let other = theirs
            .instance
            .as_ref()
            .map(|own| Index::fresh(own.range.clone()));
        let mut inputs: Vec<Input> = other.iter().map(Index::input).collect();
        inputs.extend(second.own.inputs.iter().map(|input| Input {
            var: Var::fresh(),
            ..input.clone()
        }));
        let old = theirs
            .instance
            .iter()
            .map(|own| own.var)
            .chain(second.own.inputs.iter().map(|input| input.var));
        let renaming: Vec<_> = old
            .zip(inputs.iter().map(|input| Formula::from(input.var)))
            .collect();
        let put = |formula: &Formula| formula.substitute(&renaming);
        let put_all = |accesses: &[Access]| {
            Vec::from_iter(accesses.iter().map(|access| renamed(access, &put)))
        };
        let same_index = match (&ours.instance, &other) {
            (Some(own), Some(other)) => Formula::from(own.var).equals(&other.var.into()),
            _ => true.into(),
        };
        let is_at = |reply: &Reply, index: Vec<Formula>| {
            let follower = &self.system.processes[reply.process];
            let index = index.into_iter().take(follower.own_index().len()).collect();
            Formula::read(follower.control, index).among(&[reply.from as i64])
        };
        let clash = |a: &Reply, b: &Reply| {
            let is_one_process = match self.system.processes[a.process].instance {
                _ if a.process != b.process => false.into(),
                Some(_) => same_index.clone(),
                None => true.into(),
            };
            let accesses =
                conflict(&a.accesses, &put_all(&b.accesses), |_| true).or(is_interleaved.into());
            is_one_process.or(Formula::all([
                accesses,
                is_at(a, ours.own_index()),
                put(&is_at(b, theirs.own_index())),
            ]))
        };
        let clashes = first
            .replies
            .iter()
            .flat_map(|a| second.replies.iter().map(|b| clash(a, b)));
        let is_held = |access: &Access| access.certainty == Certainty::Held;
        let condition = Formula::all([
            !same_index.and((first.process == second.process).into()),
            put(&transition(self.system, second.process, second.own).guard),
            !conflict(&first.own.accesses, &put_all(&second.own.accesses), is_held),
            Formula::any(clashes),
        ]);
        self.fault(first.process, first.own, inputs, condition);
    }

    /// A finite run is over when every concrete process has ended. Each abstract one must then be able to
    /// end unseen, and without writing what another may read.
    fn ends(&self, concrete: &[Added], followers: &[Added]) -> Result<Vec<Condition>, Stop> {
        let last = |added: &Added| {
            self.system.processes[added.position].locations_where(|at| at.stage == Stage::Ended)
        };
        let is_over = Formula::all(concrete.iter().map(|added| {
            let process = &self.system.processes[added.position];
            process.of_all(process.counter().among(&last(added)))
        }));
        let mut conditions = Vec::new();
        for follower in followers {
            let process = &self.system.processes[follower.position];
            // A seen cell keeps its value on an unseen way.
            let is_private = |access: &Access| {
                access.permission == Permission::Read
                    || self.private.contains(&access.array)
                    || self.relation.reads(access.array)
            };
            let ways = self.unseen_ways(follower)?;
            let ends = ways.into_iter().filter(|way| {
                last(follower).contains(&(way.to as i64))
                    && way.inputs.is_empty()
                    && way.accesses.iter().all(is_private)
            });
            conditions.push(Condition {
                formula: is_over.implies(process.of_all(Formula::any(ends.map(|way| way.guard)))),
                span: process.locations[0].span,
            });
        }
        Ok(conditions)
    }
}
