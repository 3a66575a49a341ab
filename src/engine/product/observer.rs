//! Reads the concrete stream a segment at a time, and knows whether it is a counterexample.
//!
//! Where the abstract side must do something in the end, its sets form a Safra tree, and each segment gets a parity:
//! some abstract run is accepted exactly if the least parity that recurs is even.

use super::follower::{Config, Configs, Follower, Scene};
use super::judge::Judge;
use super::problem::Problem;
use crate::budget::Stop;
use crate::engine::monitor::Run;

/// A node of the tree. Nodes are listed oldest first, so the root leads.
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
    pub doomed: bool,
    /// One run of the concrete `behaviour`s.
    pub watch: Option<Run>,
    pub tree: Vec<Branch>,
}

/// What a move counts towards acceptance.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mark {
    /// The concrete `behaviour`s recur.
    pub fair: bool,
    pub parity: u32,
}

impl Mark {
    /// Of a move within a segment.
    pub const NONE: Mark = Mark {
        fair: false,
        parity: u32::MAX,
    };
}

impl Observer {
    pub fn doom(&mut self) {
        self.doomed = true;
        self.tree.clear();
    }
}

fn branch(parent: usize, configs: Configs) -> Branch {
    let mut configs: Vec<Config> = configs.into_iter().collect();
    configs.sort_unstable();
    Branch { parent, configs }
}

impl Problem {
    /// `scene` gives the first state of both systems.
    pub fn observers(&self, scene: Scene, judge: &mut Judge) -> Result<Vec<Observer>, Stop> {
        let tree = self
            .follower
            .iter()
            .map(|follower| Ok(branch(0, follower.start(scene, judge)?)));
        let observer = Observer {
            begun: false,
            doomed: false,
            watch: None,
            tree: tree.collect::<Result<_, Stop>>()?,
        };
        let Some(watch) = &self.watch else {
            return Ok(vec![observer]);
        };
        Ok(watch
            .start(scene.concrete, judge)?
            .into_iter()
            .map(|run| Observer {
                watch: Some(run),
                ..observer.clone()
            })
            .collect())
    }

    /// Ends the segment `old`, and reads the start of `new`.
    pub fn advance(
        &self,
        observer: &Observer,
        old: Scene,
        new: Scene,
        judge: &mut Judge,
    ) -> Result<Vec<(Observer, Mark)>, Stop> {
        let mut next = Observer {
            begun: true,
            tree: Vec::new(),
            ..observer.clone()
        };
        let mut parity = 2;
        if let Some(follower) = self.follower.as_ref().filter(|_| !observer.doomed) {
            let mut sets = Vec::new();
            for branch in &observer.tree {
                let configs = closed(follower, observer, branch, old, judge)?;
                sets.push((
                    branch.parent,
                    follower.cross(&configs, !observer.begun, new, judge)?,
                ));
            }
            if !follower.monitor.is_safety() {
                parity = regrow(&mut sets);
            }
            next.tree = sets
                .into_iter()
                .map(|(parent, configs)| branch(parent, configs))
                .collect();
            if next.tree.first().is_none_or(|root| root.configs.is_empty()) {
                next.doom();
            }
        }
        let parity = if next.doomed { 1 } else { parity };
        let Some((watch, run)) = self.watch.as_ref().zip(observer.watch.as_ref()) else {
            return Ok(vec![(next, Mark { fair: true, parity })]);
        };
        let marked = |run: Run| {
            (
                Observer {
                    watch: Some(run.clone()),
                    ..next.clone()
                },
                Mark {
                    fair: watch.recurs(&run),
                    parity,
                },
            )
        };
        Ok(watch
            .step(run, new.concrete, judge)?
            .into_iter()
            .map(marked)
            .collect())
    }

    /// Whether the run is a counterexample as soon as it stalls.
    pub fn is_lost(&self, observer: &Observer) -> bool {
        observer.doomed && observer.begun && self.watch.is_none()
    }

    /// Whether the run, all of whose processes have ended, is a counterexample on a finite interval.
    pub fn ends_badly(
        &self,
        observer: &Observer,
        last: Scene,
        judge: &mut Judge,
    ) -> Result<bool, Stop> {
        let allowed = self
            .watch
            .iter()
            .zip(&observer.watch)
            .all(|(watch, run)| watch.can_end(run));
        match self.follower.as_ref().zip(observer.tree.first()) {
            _ if !((observer.begun || self.may_be_empty) && allowed) => Ok(false),
            Some((follower, root)) => Ok(!closed(follower, observer, root, last, judge)?
                .iter()
                .any(|c| follower.can_end(c))),
            None => Ok(observer.doomed),
        }
    }
}

fn closed(
    follower: &Follower,
    observer: &Observer,
    branch: &Branch,
    scene: Scene,
    judge: &mut Judge,
) -> Result<Configs, Stop> {
    let mut configs = branch.configs.iter().cloned().collect();
    if observer.begun {
        follower.close(&mut configs, scene, judge)?;
    }
    Ok(configs)
}

/// Safra's step on sets that have just moved, with Piterman's parities.
fn regrow(nodes: &mut Vec<(usize, Configs)>) -> u32 {
    let old = nodes.len();
    let plain = |config: &Config| Config {
        recurred: false,
        ..config.clone()
    };
    for at in 0..old {
        let recurred = nodes[at]
            .1
            .iter()
            .filter(|config| config.recurred)
            .map(plain)
            .collect();
        nodes[at].1 = nodes[at].1.iter().map(plain).collect();
        nodes.push((at, recurred));
    }
    // Each configuration goes to the oldest child that has it. `own` is what a node keeps from all its children.
    let mut own: Vec<Configs> = Vec::new();
    for (at, (parent, configs)) in nodes.iter_mut().enumerate() {
        if at > 0 {
            configs.retain(|config| own[*parent].swap_remove(config));
        }
        own.push(configs.clone());
    }
    let mut parity = u32::MAX;
    let mut renamed = Vec::<Option<usize>>::new();
    let mut kept = Vec::new();
    for (at, (parent, configs)) in std::mem::take(nodes).into_iter().enumerate() {
        let new_parent = if at == 0 {
            Some(0)
        } else {
            renamed[parent].filter(|_| !own[parent].is_empty())
        };
        let new_parent = new_parent.filter(|_| !configs.is_empty());
        renamed.push(new_parent.map(|_| kept.len()));
        let rank = 2 * u32::try_from(at).unwrap_or(u32::MAX / 4);
        match new_parent {
            None if at < old => parity = parity.min(rank + 1),
            Some(_) if own[at].is_empty() => parity = parity.min(rank + 2),
            _ => {}
        }
        kept.extend(new_parent.map(|parent| (parent, configs)));
    }
    *nodes = kept;
    parity
}
