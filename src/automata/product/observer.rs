//! Reads the concrete stream a segment at a time, and knows whether it is a counterexample.

use std::sync::Arc;

use super::config::{ConcreteState, Config, Configs};
use super::safra::safra_step;
use super::subset::{Crossing, SubsetAutomaton};
use super::system::Product;
use crate::automata::concolic::Concolic;
use crate::automata::machine::FairSet;
use crate::automata::monitor::Run;
use crate::budget::Stop;

/// A node of the Safra tree. Nodes are listed oldest first, so the root leads.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Branch {
    pub parent: usize,
    pub configs: Vec<Config>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Observer {
    /// Whether the run has had a segment.
    pub begun: bool,
    /// Every behaviour that starts this way is a counterexample.
    pub violated: bool,
    /// One run of the concrete `behaviour`s.
    pub behaviours: Option<Run>,
    pub tree: Vec<Branch>,
}

/// What a move counts towards acceptance.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mark {
    /// The concrete `behaviour`s recur.
    pub fair: bool,
    pub parity: u32,
    /// The fair processes that get on by it, and those that rest in the state before it. The search fills them in.
    pub moved: FairSet,
    pub resting: FairSet,
}

impl Mark {
    /// Of a move within a segment.
    pub const NONE: Mark = Mark {
        fair: false,
        parity: u32::MAX,
        moved: 0,
        resting: 0,
    };
}

impl Observer {
    pub fn violate(&mut self) {
        self.violated = true;
        self.tree.clear();
    }
}

fn branch(parent: usize, configs: Configs) -> Branch {
    let mut configs: Vec<Config> = configs.into_iter().collect();
    configs.sort_unstable();
    Branch { parent, configs }
}

impl Product {
    /// `concrete` gives the first state of both systems.
    pub fn observers(
        &self,
        concrete: ConcreteState,
        oracle: &mut Concolic,
    ) -> Result<Vec<Observer>, Stop> {
        let tree = self
            .subsets
            .iter()
            .map(|subsets| Ok(branch(0, subsets.start(concrete, oracle)?)));
        let observer = Observer {
            begun: false,
            violated: false,
            behaviours: None,
            tree: tree.collect::<Result<_, Stop>>()?,
        };
        let Some(behaviours) = &self.behaviours else {
            return Ok(vec![observer]);
        };
        Ok(behaviours
            .start(concrete.value, oracle)?
            .into_iter()
            .filter(|run| !self.system.never_ends() || behaviours.may_recur(run))
            .map(|run| Observer {
                behaviours: Some(run),
                ..observer.clone()
            })
            .collect())
    }

    /// Ends the segment `old`, and reads the start of `new`.
    pub fn advance(
        &self,
        observer: &Observer,
        old: ConcreteState,
        new: ConcreteState,
        oracle: &mut Concolic,
    ) -> Result<Vec<(Observer, Mark)>, Stop> {
        let mut next = Observer {
            begun: true,
            tree: Vec::new(),
            ..observer.clone()
        };
        let mut parity = 2;
        if let Some(subsets) = self.subsets.as_ref().filter(|_| !observer.violated) {
            let mut sets = Vec::new();
            for branch in &observer.tree {
                let configs = closed(subsets, observer, branch, old, oracle)?;
                sets.push((
                    branch.parent,
                    subsets.cross(
                        &configs,
                        if observer.begun {
                            Crossing::Later
                        } else {
                            Crossing::First
                        },
                        new,
                        oracle,
                    )?,
                ));
            }
            if !subsets.is_safety() {
                parity = safra_step(&mut sets);
            }
            next.tree = sets
                .into_iter()
                .map(|(parent, configs)| branch(parent, configs))
                .collect();
            if next.tree.first().is_none_or(|root| root.configs.is_empty()) {
                next.violate();
            }
        }
        let parity = if next.violated { 1 } else { parity };
        let Some((behaviours, run)) = self.behaviours.as_ref().zip(observer.behaviours.as_ref())
        else {
            return Ok(vec![(
                next,
                Mark {
                    fair: true,
                    parity,
                    ..Mark::NONE
                },
            )]);
        };
        let marked = |run: Run| {
            (
                Observer {
                    behaviours: Some(run.clone()),
                    ..next.clone()
                },
                Mark {
                    fair: behaviours.recurs(&run),
                    parity,
                    ..Mark::NONE
                },
            )
        };
        Ok(behaviours
            .step(run, new.value, oracle)?
            .into_iter()
            .map(marked)
            .collect())
    }

    /// Whether the run, all of whose processes have ended, is a counterexample on a finite interval.
    pub fn ends_badly(
        &self,
        observer: &Observer,
        last: ConcreteState,
        oracle: &mut Concolic,
    ) -> Result<bool, Stop> {
        let allowed = self
            .behaviours
            .iter()
            .zip(&observer.behaviours)
            .all(|(behaviours, run)| behaviours.can_end(run));
        match self.subsets.as_ref().zip(observer.tree.first()) {
            _ if !((observer.begun || self.may_be_empty) && allowed) => Ok(false),
            Some((subsets, root)) => Ok(!closed(subsets, observer, root, last, oracle)?
                .iter()
                .any(|c| subsets.can_end(c))),
            None => Ok(observer.violated),
        }
    }
}

fn closed(
    subsets: &SubsetAutomaton,
    observer: &Observer,
    branch: &Branch,
    concrete: ConcreteState,
    oracle: &mut Concolic,
) -> Result<Arc<Configs>, Stop> {
    match observer.begun {
        true => subsets.close(&branch.configs, concrete, oracle),
        false => Ok(Arc::new(branch.configs.iter().cloned().collect())),
    }
}
