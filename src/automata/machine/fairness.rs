//! Fairness as an acceptance condition on a machine's infinite runs.
//!
//! A process *rests* in a state if it is blocked, idle or ended there, or has met something undefined. A
//! run is fair to a process that takes infinitely many of its edges, since an evaluation has only
//! finitely many. Otherwise a fair process must rest infinitely often, and a strongly fair one from some
//! state on. Those are justice and compassion in Manna and Pnueli, "The temporal logic of reactive and
//! concurrent systems" (1992).
//!
//! A process never rests midway through a statement. That loses no stream: one that stays at a statement
//! for ever need not have begun it.

use rustc_hash::FxHashSet;

use super::edge::Edge;
use super::flow::{Flow, Point};
use super::gauges::is_blocked;
use super::needs::Needs;
use crate::budget::Stop;
use crate::logic::{Formula, Var};
use crate::model::{Fairness, System};

/// A bit for each of [`Scheduling::processes`].
pub type FairSet = u128;

/// The processes that a run has to be fair to. There are none where only finite parts of runs matter, since
/// each of those can be continued fairly.
#[derive(Default)]
pub struct Scheduling {
    /// The position and the counter of each.
    pub processes: Vec<(usize, Var)>,
    pub weak: FairSet,
    pub strong: FairSet,
}

/// The state of a Büchi automaton for the fair runs. It waits for each process in turn to move or to rest.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Round {
    awaited: u32,
    /// The strongly fair processes that are guessed to rest from now on.
    asleep: FairSet,
}

impl Round {
    pub fn anew(self) -> Round {
        Round { awaited: 0, ..self }
    }
}

impl Scheduling {
    pub(super) fn new(
        system: &System,
        counters: &[Var],
        needs: &Needs,
    ) -> Result<Scheduling, Stop> {
        let mut scheduling = Scheduling::default();
        for (at, process) in system.processes.iter().enumerate() {
            let set = match process.fairness {
                Fairness::Weak if needs.repeats => &mut scheduling.weak,
                Fairness::Strong if needs.repeats => &mut scheduling.strong,
                _ => continue,
            };
            let too_many =
                || Stop::TooLarge(format!("at most {} processes can be fair", FairSet::BITS));
            *set |=
                FairSet::checked_shl(1, scheduling.processes.len() as u32).ok_or_else(too_many)?;
            scheduling.processes.push((at, counters[at]));
        }
        Ok(scheduling)
    }

    pub fn is_empty(&self) -> bool {
        self.processes.is_empty()
    }

    /// Those that get on by an edge. A fault is no progress, and the others' moves beside it can be made without it.
    pub fn moved(&self, edge: &Edge) -> FairSet {
        let moves = |(_, counter): &(usize, Var)| {
            edge.fault.is_none() && edge.update_of(*counter).is_some()
        };
        let each = self.processes.iter().enumerate();
        each.fold(0, |set, (bit, process)| {
            set | FairSet::from(moves(process)) << bit
        })
    }

    /// Those whose positions pass a test.
    pub fn select(
        &self,
        mut test: impl FnMut(usize) -> Result<bool, Stop>,
    ) -> Result<FairSet, Stop> {
        let mut each = self.processes.iter().enumerate();
        each.try_fold(0, |set, (bit, &(process, _))| {
            Ok(set | FairSet::from(test(process)?) << bit)
        })
    }

    /// Where a round can be after a move of these processes, to a state in which those rest.
    pub fn rounds(&self, mut round: Round, moved: FairSet, resting: FairSet) -> Vec<Round> {
        let mut all = Vec::new();
        if round.asleep & !resting != 0 {
            return all;
        }
        while !self.is_complete(round) {
            let awaited = 1 << round.awaited;
            if (moved | resting & self.weak | round.asleep) & awaited == 0 {
                if resting & awaited == 0 {
                    break;
                }
                all.push(round);
                round.asleep |= awaited;
            }
            round.awaited += 1;
        }
        all.push(round);
        all
    }

    /// A run is fair exactly if it can complete infinitely many rounds.
    pub fn is_complete(&self, round: Round) -> bool {
        round.awaited as usize == self.processes.len()
    }
}

/// That a process rests, when it has not begun the statement at a point.
pub fn rests(flow: &Flow, point: usize) -> Formula {
    if matches!(flow.points[point], Point::End) || flow.term_at(point).0.is_idle() {
        return Formula::truth(true);
    }
    is_blocked(flow, flow.station(point))
}

/// The cells whose steps may not be put in a row. That would add states between them. It does no harm to
/// a process that has to rest only now and then, but one that has to stay blocked might not in those.
pub fn visible_cells(system: &System, needs: &Needs) -> FxHashSet<Var> {
    let mut visible = needs.visible.clone();
    if needs.repeats
        && system
            .processes
            .iter()
            .any(|own| own.fairness == Fairness::Strong)
    {
        let is_written = |cell: &&_| system.gauges.iter().all(|gauge| gauge.cell != **cell);
        visible.extend(system.vars.iter().filter(is_written).flat_map(Var::of));
    }
    visible
}
