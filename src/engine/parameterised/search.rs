//! Backward reachability with approximations and backtracking, or BRAB (Conchon, Goel, Krstić, Mebsout
//! and Zaïdi, "Invariants for finite instances and beyond", 2013).
//!
//! A lemma says that a cube is unreachable. It is *supported* for a transition when the solver has shown
//! that, given some lemmas, the transition does not lead into the cube. Where one does, the pre-image is
//! cut down to a cube that the oracle does not reach, which becomes a new lemma. A lemma that cannot be
//! supported is dropped, with the supports that used it. The search is over when every goal is supported for
//! the start and each transition, and so is every lemma that they lean on: these are an inductive invariant.

use super::cube::{Cube, distinct};
use super::generalise::Generaliser;
use super::oracle::Oracle;
use super::preimage::{Preimage, Vocabulary};
use super::session::{Checked, Interest, Model, Session, Support};
use super::words::Words;
use crate::automata::parameterised::{ArrayId, ArraySystem, Formula, Index, Node, Transition};
use crate::budget::{Budget, Stop};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Goal(Span),
    /// An invariant of the user's. It is tried only when the other lemmas are not enough.
    Hint(Span),
    Conjecture,
}

#[derive(Clone, Debug)]
pub enum Status {
    Open,
    /// The transition makes none of the cube's literals true.
    Untouched,
    Supported(Support),
}

pub struct Lemma {
    pub cube: Cube,
    pub source: Source,
    pub is_dropped: bool,
    /// One for each step.
    pub statuses: Vec<Status>,
}

/// Why there is no proof.
pub enum Failure {
    /// The oracle breaks a goal, at these values of the constants.
    Reached(Vec<(ArrayId, i64)>),
    /// No lemma was found that a goal needs, within the limits.
    Stuck,
    Stopped(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Failure {
        Failure::Stopped(stop)
    }
}

#[derive(Clone, Copy)]
pub struct Limits {
    pub indices: u32,
    pub lemmas: usize,
    /// Of the times that no plain lemma would do.
    pub failures: usize,
}

pub struct Search<'a> {
    pub system: &'a ArraySystem,
    pub oracle: Oracle<'a>,
    pub session: Session<'a>,
    pub lemmas: Vec<Lemma>,
    vocabulary: Vocabulary<'a>,
    banned: Vec<Cube>,
    failures: usize,
    limits: Limits,
    words: &'a Words<'a>,
    budget: Budget,
}

/// The start, and then the transitions from the last to the first, as a pre-image travels.
pub fn steps(system: &ArraySystem) -> impl Iterator<Item = &Transition> {
    [&system.start]
        .into_iter()
        .chain(system.transitions.iter().rev())
}

/// That a step leads into a cube, and the indices that are free in this.
pub fn entering(system: &ArraySystem, step: &Transition, cube: &Cube) -> (Formula, Vec<Index>) {
    let indices = system
        .instance_of(step)
        .into_iter()
        .chain(&cube.indices)
        .cloned();
    (
        step.guard.and(step.updates.before(&cube.body())),
        indices.collect(),
    )
}

pub fn vars_of(indices: &[Index]) -> Vec<Formula> {
    indices.iter().map(|index| index.var.into()).collect()
}

fn may_enter(system: &ArraySystem, step: &Transition, cube: &Cube) -> bool {
    cube.literals.iter().any(|literal| match (literal.node(), step.mover) {
        (Node::Among(counter, locations), Some(mover))
            if matches!(counter.node(), Node::Read(id, indices) if *id == system.processes[mover.process].control && indices.iter().all(|index| matches!(index.node(), Node::Free(_)))) =>
        {
            locations.contains(&mover.to) && !locations.contains(&mover.from)
        }
        _ => step.updates.0.keys().any(|id| literal.reads(*id)),
    })
}

impl<'a> Search<'a> {
    pub fn new(
        vocabulary: Vocabulary<'a>,
        oracle: Oracle<'a>,
        limits: Limits,
        words: &'a Words<'a>,
        budget: &Budget,
    ) -> Result<Search<'a>, Stop> {
        Ok(Search {
            system: vocabulary.system,
            session: Session::new(vocabulary.system, budget)?,
            oracle,
            lemmas: Vec::new(),
            vocabulary,
            banned: Vec::new(),
            failures: 0,
            limits,
            words,
            budget: budget.clone(),
        })
    }

    pub fn add(&mut self, cube: Cube, source: Source) -> Result<(), Stop> {
        // Its indices will be free in queries, whose models give the vocabulary's variables other values.
        let cube = cube.renamed();
        tracing::debug!("lemma {}: {}", self.lemmas.len(), self.words.lemma(&cube));
        let status = |(at, step)| match at == 0 || may_enter(self.system, step, &cube) {
            true => Status::Open,
            false => Status::Untouched,
        };
        let statuses = steps(self.system).enumerate().map(status).collect();
        self.session.add(&cube)?;
        self.lemmas.push(Lemma {
            cube,
            source,
            is_dropped: false,
            statuses,
        });
        Ok(())
    }

    /// The goals, and the lemmas that they lean on.
    pub fn needed(&self) -> Vec<usize> {
        let is_goal = |at: &usize| matches!(self.lemmas[*at].source, Source::Goal(_));
        self.closure((0..self.lemmas.len()).filter(is_goal).collect())
    }

    pub fn closure(&self, mut needed: Vec<usize>) -> Vec<usize> {
        let mut is_needed = vec![false; self.lemmas.len()];
        needed.iter().for_each(|at| is_needed[*at] = true);
        let mut next = 0;
        while let Some(at) = needed.get(next) {
            for status in &self.lemmas[*at].statuses {
                if let Status::Supported(support) = status {
                    needed.extend(
                        support
                            .lemmas
                            .iter()
                            .filter(|used| !std::mem::replace(&mut is_needed[**used], true)),
                    );
                }
            }
            next += 1;
        }
        needed.sort_unstable();
        needed
    }

    pub fn first_open(&self, lemma: usize) -> Option<usize> {
        self.lemmas[lemma]
            .statuses
            .iter()
            .position(|status| matches!(status, Status::Open))
    }

    pub fn run(&mut self) -> Result<(), Failure> {
        self.consult_oracle()?;
        let mut rounds = 2 * self.limits.lemmas;
        loop {
            let open = self
                .needed()
                .into_iter()
                .find_map(|lemma| Some((lemma, self.first_open(lemma)?)));
            let Some((lemma, step)) = open else {
                return Ok(());
            };
            let is_spent = rounds == 0
                || self.lemmas.len() >= self.limits.lemmas
                || self.failures >= self.limits.failures;
            match self.check(lemma, step)? {
                Checked::Impossible(support) => {
                    self.lemmas[lemma].statuses[step] = Status::Supported(support)
                }
                Checked::Possible(_) if is_spent => return Err(Failure::Stuck),
                Checked::Possible(model) => {
                    rounds -= 1;
                    self.block(lemma, step, model)?;
                }
            }
        }
    }

    /// Whether a step can enter a lemma's cube from a state that has these lemmas. The start has none.
    pub fn check_under(
        &mut self,
        lemma: usize,
        step: usize,
        lemmas: &[usize],
        interest: Interest,
    ) -> Result<Checked, Stop> {
        let transition = steps(self.system)
            .nth(step)
            .expect("there is a status for each step");
        let (formula, indices) = entering(self.system, transition, &self.lemmas[lemma].cube);
        // There may not be room for the witnesses of all the lemmas, and its own matter most.
        let mut assumed = if step == 0 {
            Vec::new()
        } else {
            lemmas.to_vec()
        };
        assumed.sort_by_key(|other| (*other != lemma, std::cmp::Reverse(*other)));
        self.session
            .check(&formula, &vars_of(&indices), &assumed, interest)
    }

    fn check(&mut self, lemma: usize, step: usize) -> Result<Checked, Stop> {
        let needed = self.needed();
        let live: Vec<usize> = (0..self.lemmas.len())
            .filter(|at| !self.lemmas[*at].is_dropped)
            .collect();
        let mut first = live.clone();
        first.retain(|at| {
            !matches!(self.lemmas[*at].source, Source::Hint(_)) || needed.contains(at)
        });
        let checked = self.check_under(lemma, step, &first, Interest::Model)?;
        if matches!(checked, Checked::Possible(_)) && first.len() < live.len() {
            let with_hints = self.check_under(lemma, step, &live, Interest::Answer)?;
            if matches!(with_hints, Checked::Impossible(_)) {
                return Ok(with_hints);
            }
        }
        Ok(checked)
    }

    fn drop_lemma(&mut self, lemma: usize) {
        tracing::debug!("dropped lemma {lemma}");
        self.lemmas[lemma].is_dropped = true;
        self.session.remove(lemma);
        for status in self.lemmas.iter_mut().flat_map(|own| &mut own.statuses) {
            if matches!(status, Status::Supported(support) if support.lemmas.contains(&lemma)) {
                *status = Status::Open;
            }
        }
    }

    /// Drops the lemmas that the oracle breaks.
    fn consult_oracle(&mut self) -> Result<(), Failure> {
        for at in 0..self.lemmas.len() {
            let Lemma {
                cube,
                source,
                is_dropped,
                ..
            } = &self.lemmas[at];
            if !is_dropped && let Some(witness) = self.oracle.find(&cube.indices, &cube.literals) {
                if let Source::Goal(_) = source {
                    return Err(Failure::Reached(
                        self.oracle.constants_of(&witness).to_vec(),
                    ));
                }
                self.drop_lemma(at);
            }
        }
        Ok(())
    }

    /// Learns a lemma that rules out a model in which a step enters a cube, or else gives up that cube.
    fn block(&mut self, lemma: usize, step: usize, model: Model) -> Result<(), Failure> {
        let transition = steps(self.system)
            .nth(step)
            .expect("there is a status for each step");
        let cube = self.lemmas[lemma].cube.clone();
        let (formula, mut indices) = entering(self.system, transition, &cube);
        tracing::debug!(
            "lemma {lemma} is broken by {}",
            self.words.transition(transition)
        );
        let entered = cube.literals.iter().map(|literal| match literal.node() {
            Node::Among(counter, _) => model
                .value(&transition.updates.before(counter))
                .map_or(literal.clone(), |at| counter.among(&[at])),
            _ => literal.clone(),
        });
        let entered = Cube {
            indices: cube.indices.clone(),
            literals: entered.collect(),
        };
        let chosen = transition.inputs.iter().filter_map(|input| {
            Some(Index {
                var: input.var,
                range: input.range.clone()?,
            })
        });
        indices.extend(chosen.filter(|index| self.system.is_rigid_range(&index.range)));

        let mut learned = None;
        if step > 0 {
            let mut preimage = Preimage::new(
                &self.vocabulary,
                &mut self.session.grounder,
                model,
                &formula,
                &indices,
            );
            preimage.add_preimage();
            let mut generaliser = Generaliser {
                system: self.system,
                oracle: &mut self.oracle,
                banned: &self.banned,
                budget: &self.budget,
            };
            let most = self.limits.indices;
            learned = generaliser.generalise(&preimage.candidates.plainest(), 2)?;
            if learned.is_none() {
                learned = generaliser.generalise(&preimage.candidates.unquantified(), 1)?;
            }
            if learned.is_none() {
                // If the pre-image is reachable, so as a rule is the cube, and the oracle has missed that.
                let named = &preimage.candidates.indices;
                let exact = Formula::all(distinct(named).into_iter().chain(preimage.exact.clone()));
                self.failures += 1;
                if generaliser
                    .oracle
                    .look_past(named, exact.conjuncts(), &self.budget)?
                    && generaliser
                        .oracle
                        .find(&cube.indices, &cube.literals)
                        .is_some()
                {
                    return self.consult_oracle();
                }

                preimage.add_universals(&transition.guard);
                learned = generaliser.generalise(&preimage.candidates, most)?;
            }
            if learned.is_none() {
                preimage.add_rest_of_state();
                learned = generaliser.generalise(&preimage.candidates, most)?;
            }
        }
        let is_known = |cube: &Cube| {
            self.lemmas.iter().any(|old| {
                !old.is_dropped && old.source == Source::Conjecture && old.cube.covers(cube)
            })
        };
        match (
            learned.filter(|cube| !is_known(cube)),
            self.lemmas[lemma].source,
        ) {
            (Some(cube), _) => self.learn(cube)?,
            (None, Source::Goal(_)) => return Err(Failure::Stuck),
            (None, _) => {
                self.banned.push(entered);
                self.drop_lemma(lemma);
            }
        }
        Ok(())
    }

    /// Adds a conjecture, which takes the place of those that it covers.
    fn learn(&mut self, cube: Cube) -> Result<(), Stop> {
        let new = self.lemmas.len();
        for old in 0..new {
            let Lemma {
                source, is_dropped, ..
            } = self.lemmas[old];
            if source == Source::Conjecture && !is_dropped && cube.covers(&self.lemmas[old].cube) {
                for status in self.lemmas.iter_mut().flat_map(|own| &mut own.statuses) {
                    if let Status::Supported(support) = status {
                        support
                            .lemmas
                            .iter_mut()
                            .filter(|used| **used == old)
                            .for_each(|used| *used = new);
                    }
                }
                self.drop_lemma(old);
            }
        }
        self.add(cube, Source::Conjecture)
    }

    /// Takes out each lemma that the others can do without, the latest first.
    pub fn minimise(&mut self) -> Result<(), Stop> {
        for spare in self.needed().into_iter().rev() {
            let mut others = self.needed();
            if matches!(self.lemmas[spare].source, Source::Goal(_)) || !others.contains(&spare) {
                continue;
            }
            others.retain(|at| *at != spare);
            'users: for &lemma in &others {
                for step in 0..self.lemmas[lemma].statuses.len() {
                    if matches!(&self.lemmas[lemma].statuses[step], Status::Supported(old) if old.lemmas.contains(&spare))
                    {
                        match self.check_under(lemma, step, &others, Interest::Answer)? {
                            Checked::Impossible(support) => {
                                self.lemmas[lemma].statuses[step] = Status::Supported(support)
                            }
                            Checked::Possible(_) => break 'users,
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
