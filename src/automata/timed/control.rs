//! What the discrete part of a state knows of one process's timing.

use super::lapse::Lapse;
use crate::automata::machine::Deadline;
use crate::logic::Formula;
use crate::model::Symbol;

#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Control {
    pub stage: Stage,
    /// How long after its last move it can be ready for the next. `None` once that is sure to be past.
    pub wait: Option<Lapse>,
    /// The `within`s and the period that it is in, outermost first.
    pub frames: Vec<Frame>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Stage {
    #[default]
    Ready,
    /// It matters when its last statement is over, since these deadlines then end and begin. If that is a step, it
    /// holds its permissions until then.
    Ending(Vec<Deadline>, Option<Permissions>),
    /// After a fault under `defined` it is quiet for ever.
    Faulted,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Frame {
    pub bound: Formula,
    pub is_period: bool,
    /// The least time that the path through the body has taken, up to where the process is ready.
    pub spent: Lapse,
    /// How long after it began its clock was started. `None` until then.
    pub lead: Option<Lapse>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Permissions {
    pub writes: Vec<Symbol>,
    pub reads: Vec<Symbol>,
}

impl Permissions {
    pub fn conflict(&self, other: &Permissions) -> bool {
        let clashes = |writer: &Permissions, other: &Permissions| {
            let is_held = |cell| other.writes.contains(cell) || other.reads.contains(cell);
            writer.writes.iter().any(is_held)
        };
        clashes(self, other) || clashes(other, self)
    }

    pub fn add(&mut self, other: &Permissions) {
        for (own, others) in [
            (&mut self.writes, &other.writes),
            (&mut self.reads, &other.reads),
        ] {
            own.extend(others.iter().cloned());
            own.sort_unstable();
            own.dedup();
        }
    }
}

impl Control {
    /// The wait, if a clock has to measure it. Any other is over when time has passed at all.
    pub fn measured_wait(&self) -> Option<Lapse> {
        self.wait.filter(|wait| wait.has_amount())
    }

    /// The frames whose clocks run, each with its depth and its lead.
    pub fn running(&self) -> impl Iterator<Item = (usize, &Frame, Lapse)> {
        let frames = self.frames.iter().enumerate();
        frames.filter_map(|(depth, frame)| Some((depth, frame, frame.lead?)))
    }

    pub fn has_deadline(&self) -> bool {
        self.running().next().is_some()
    }

    /// The permissions of a step that is still under way.
    pub fn holds(&self) -> Option<&Permissions> {
        match &self.stage {
            Stage::Ending(_, held) => held.as_ref(),
            _ => None,
        }
    }
}
