//! Takes the steps that a system names as movers together with their neighbours. See Lipton, "Reduction: a method of
//! proving properties of parallel programs" (1975).
//!
//! A left mover is taken as soon as control comes to it. A right mover is put off until just before the next move of
//! its process that others can affect. So after one, that move is forced: any run in which others move in between is
//! also found with the mover taken later. Control may also come to the same statement by another way, so the
//! locations after a right mover are copies.

use rustc_hash::FxHashMap;

use super::edge::Edge;
use super::location::{Location, Priority};
use super::reading::Reader;
use crate::logic::Formula;
use crate::model::{Movers, Symbol};
use crate::source::Span;

fn is_among(edge: &Edge, steps: &[Span]) -> bool {
    matches!(&edge.steps[..], [step] if steps.contains(&step.span))
}

/// The same move to another location.
fn led_to(edge: &Edge, target: usize) -> Edge {
    let mut updates = edge.updates.clone();
    updates[0].1 = Formula::num(target);
    Edge {
        id: Edge::idle().id,
        target,
        updates,
        ..edge.clone()
    }
}

struct Copier<'a> {
    locations: &'a mut Vec<Location>,
    reader: Reader<'a>,
    copies: FxHashMap<usize, usize>,
}

impl Copier<'_> {
    /// A location that does what this one does, and lets no other process in before a move that others can affect.
    fn hurried(&mut self, at: usize) -> usize {
        if let Some(&known) = self.copies.get(&at) {
            return known;
        }
        let mut copy = self.locations[at].clone();
        let formulas: Vec<Formula> = copy.edges.iter().flat_map(Edge::formulas).collect();
        let is_private = self.reader.unstable(&formulas).is_empty();
        // Every loop has a location with no priority, so this ends.
        if is_private && copy.priority != Priority::None {
            for edge in copy.edges.iter_mut().filter(|edge| edge.fault.is_none()) {
                *edge = led_to(edge, self.hurried(edge.target));
            }
        }
        if copy.priority == Priority::None {
            copy.priority = Priority::Local;
        }
        self.locations.push(copy);
        self.copies.insert(at, self.locations.len() - 1);
        self.locations.len() - 1
    }
}

pub fn fuse(locations: &mut Vec<Location>, movers: &Movers, unstable: &dyn Fn(&Symbol) -> bool) {
    if movers.left.is_empty() && movers.right.is_empty() {
        return;
    }
    let count = locations.len();
    let mut copier = Copier {
        locations,
        reader: Reader(unstable),
        copies: FxHashMap::default(),
    };
    for at in 0..count {
        let mut edges = copier.locations[at].edges.clone();
        for edge in edges
            .iter_mut()
            .filter(|edge| is_among(edge, &movers.right))
        {
            *edge = led_to(edge, copier.hurried(edge.target));
        }
        copier.locations[at].edges = edges;
    }
    for location in locations.iter_mut() {
        let is_left = |edge: &Edge| is_among(edge, &movers.left);
        if !location.edges.is_empty() && location.edges.iter().all(is_left) {
            location.priority = Priority::Local;
        }
    }
    drop_unreachable(locations);
}

/// Also gives each edge an id of its own, which those of a copy still lack.
fn drop_unreachable(locations: &mut Vec<Location>) {
    let mut order = indexmap::IndexSet::from([0]);
    let mut kept = Vec::new();
    while let Some(&at) = order.get_index(kept.len()) {
        let mut location = std::mem::take(&mut locations[at]);
        for edge in &mut location.edges {
            *edge = led_to(edge, order.insert_full(edge.target).0);
        }
        kept.push(location);
    }
    *locations = kept;
}
