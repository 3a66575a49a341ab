//! A simulation as a question of safety: the abstract system follows the concrete one by a guessed
//! strategy, and the relation must be an invariant of the two together.
//!
//! The abstract system is lazy. It rests until a concrete move would break the relation. Then the
//! instance with the mover's index, or a single process, makes the first reply that restores it. A move
//! with no reply is a fault.
//!
//! Concrete moves may come at one instant, and the relation sees that. Their replies must then come
//! together too, which they can if they do not conflict. So it is also a fault if two moves that do not
//! conflict are both enabled, and have replies that may.

use super::atomic::{Access, Certainty, Permission};
use super::build::{Added, Condition, transition};
use super::formula::{Formula, Var};
use super::moves::{Action, Move};
use super::replies::{Follower, Reply, renamed};
use super::substitution::Updates;
use super::system::{Index, Input, Location, Stage, Transition};
use super::value::unsupported;
use crate::budget::Stop;
use crate::model::Concurrency;

/// A concrete move that the relation sees, with the replies that may be made to it.
struct Seen<'a> {
    process: usize,
    own: &'a Move,
    replies: Vec<Reply>,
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
                // What the reply chooses is in terms of the concrete cells before the move.
                updates: plain.updates.beside(&reply.updates),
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
