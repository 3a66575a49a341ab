//! What one process may have come to at one instant of a trace, with the values that its clocks may have.

use std::rc::Rc;

use dashu_int::UBig;
use dashu_ratio::RBig;
use indexmap::IndexMap;

use super::need::Need;
use super::zone::Zone;
use crate::replay::control::{Crossing, Position};
use crate::verdict::{Event, Finding};

/// The clock that tells the time since the stretch at hand began. One for each deadline follows, outermost first,
/// and then that of a `delay` that is not yet over.
pub const STRETCH_CLOCK: usize = 1;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Phase {
    Quiet,
    /// In a `delay` that may not end yet, of this length.
    Delayed(RBig),
    /// In a step that has so many segments to go. Control has moved on, but the deadlines change when the step ends.
    Stepping(usize, Vec<Crossing>),
    /// In a `delay` that never ends.
    Stalled,
    Faulted,
}

/// A `within` or an `every` that control is in.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Deadline {
    /// As in [`Crossing::Enter`].
    pub node: usize,
    pub bound: RBig,
    /// Of the path through its body so far.
    pub spent: Need,
}

/// Configurations can be compared only if these are equal.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key {
    pub position: Position,
    pub phase: Phase,
    pub deadlines: Vec<Deadline>,
    pub has_fault: bool,
    /// In this round of the loop.
    pub has_moved: bool,
}

/// The time since control came to its position, with a bit for each stretch. An evaluation may have taken all of it.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Seen {
    /// Those of which it has some time.
    pub touched: UBig,
    /// Those of which it has the first instant.
    pub starts: UBig,
    pub covered: UBig,
}

impl Seen {
    fn includes(&self, other: &Seen) -> bool {
        let has = |own: &UBig, theirs: &UBig| own & theirs == *theirs;
        has(&self.touched, &other.touched)
            && has(&self.starts, &other.starts)
            && has(&self.covered, &other.covered)
    }
}

pub enum Entry {
    Event(Event),
    /// Control is at a position, from this segment on.
    Stay(usize, Position),
}

/// What has happened, the latest first.
#[derive(Clone, Default)]
pub struct Log(Option<Rc<(Entry, Log)>>);

impl Log {
    pub fn push(&mut self, entry: Entry) {
        *self = Log(Some(Rc::new((entry, std::mem::take(self)))));
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        let links = std::iter::successors(self.0.as_deref(), |(_, before)| before.0.as_deref());
        links.map(|(entry, _)| entry)
    }

    /// In order of time.
    pub fn events(&self) -> Vec<Event> {
        let events = self.entries().filter_map(|entry| match entry {
            Entry::Event(event) => Some(event.clone()),
            Entry::Stay(..) => None,
        });
        let mut events = Vec::from_iter(events);
        events.reverse();
        events
    }
}

/// A log may be too long to free by recursion.
impl Drop for Log {
    fn drop(&mut self) {
        let mut link = self.0.take();
        while let Some((_, mut before)) = link.and_then(Rc::into_inner) {
            link = before.0.take();
        }
    }
}

#[derive(Clone)]
pub struct Config {
    pub key: Key,
    pub seen: Seen,
    pub zone: Zone,
    /// The first fault of a kind that is asked for, and the log up to it.
    pub fault: Option<Rc<(Finding, Log)>>,
    /// Of the stem and the first round of the loop.
    pub log: Log,
    /// How often it has been round the loop.
    pub rounds: usize,
}

impl Config {
    pub fn tell(&mut self, entry: Entry) {
        if self.rounds == 0 {
            self.log.push(entry);
        }
    }

    fn includes(&self, other: &Config) -> bool {
        self.zone.includes(&other.zone) && self.seen.includes(&other.seen)
    }
}

/// Configurations of which none can do all that another can.
#[derive(Default)]
pub struct Antichain(IndexMap<Key, Vec<Config>>);

impl Antichain {
    /// Tells whether the configuration adds anything.
    pub fn add(&mut self, config: &Config) -> bool {
        let alike = self.0.entry(config.key.clone()).or_default();
        if alike.iter().any(|known| known.includes(config)) {
            return false;
        }
        alike.retain(|known| !config.includes(known));
        alike.push(config.clone());
        true
    }

    pub fn into_configs(self) -> impl Iterator<Item = Config> {
        self.0.into_values().flatten()
    }
}
