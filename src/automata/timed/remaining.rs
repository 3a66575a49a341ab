//! How long the rest of a deadline's body takes, with no other process running.
//!
//! With the values of its counters, an outline is a graph with no cycle. Its shortest and longest paths are found by a
//! depth-first search that remembers each result. Amounts may be symbolic, so several paths may each be the shortest.
//! `replay/timed/need.rs` finds the same time in its own way, for given constants.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lapse::Lapse;
use crate::automata::machine::{Edge, Location, Node, Outline, Rounds, Spot};
use crate::logic::{Formula, Var};
use crate::model::Time;
use crate::verdict::FaultKind;

/// Once so many places have been met, no more rounds of a `for` are counted.
const MOST_PLACES: usize = 1 << 17;

/// The time from a point to the end of a body that it lies in.
#[derive(Clone)]
pub struct Remaining {
    /// On each path that is the shortest for some values of the constants.
    pub least: Vec<Lapse>,
    /// By how much the least time may be longer than that. It is zero where every path was followed to its end.
    pub doubt: Option<Lapse>,
    /// On the longest path. `None` if that is not known, or if a fault may cut the body short.
    pub most: Option<Lapse>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub point: usize,
    /// How many other bodies end before the one that is measured.
    pub inside: usize,
    /// The counters and the constants whose values are known.
    pub known: Vec<(Var, Formula)>,
}

/// What a node takes itself, and the places that may follow it. With none, the body is over.
struct Leg {
    own: Remaining,
    next: Vec<Place>,
}

/// The times of one process.
pub struct Timetable {
    time: Time,
    /// The points at which something may be undefined.
    faulty: FxHashSet<usize>,
    known: RefCell<FxHashMap<Place, Remaining>>,
}

impl Remaining {
    fn exactly(lapse: Lapse) -> Remaining {
        Remaining {
            least: vec![lapse],
            doubt: Some(Lapse::zero()),
            most: Some(lapse),
        }
    }

    fn unknown(doubt: Option<Lapse>) -> Remaining {
        Remaining {
            least: vec![Lapse::zero()],
            doubt,
            most: None,
        }
    }

    /// No longer than any path.
    pub fn floor(&self) -> Lapse {
        let shorter = |a: Lapse, b| a.ordered(b).map_or(Lapse::zero(), |[first, _]| first);
        (self.least.iter().copied().reduce(shorter)).unwrap_or_else(Lapse::zero)
    }

    fn then(self, rest: Remaining) -> Remaining {
        let sum = |(a, b): (Lapse, Lapse)| a + b;
        let paths = |&first: &Lapse| rest.least.iter().map(move |&second| first + second);
        Remaining {
            least: self.least.iter().flat_map(paths).collect(),
            doubt: self.doubt.zip(rest.doubt).map(sum),
            most: self.most.zip(rest.most).map(sum),
        }
    }

    fn either(mut self, other: Remaining) -> Remaining {
        for lapse in other.least {
            let is_under = |a: Lapse, b| a.ordered(b).is_some_and(|[first, _]| first == a);
            if !self.least.iter().any(|&known| is_under(known, lapse)) {
                self.least.retain(|&known| !is_under(lapse, known));
                self.least.push(lapse);
            }
        }
        let longer = |(a, b): (Lapse, Lapse)| Some(a.ordered(b)?[1]);
        Remaining {
            least: self.least,
            doubt: self.doubt.zip(other.doubt).and_then(longer),
            most: self.most.zip(other.most).and_then(longer),
        }
    }

    fn any(all: impl Iterator<Item = Remaining>) -> Remaining {
        (all.reduce(Remaining::either)).unwrap_or_else(|| Remaining::exactly(Lapse::zero()))
    }
}

impl Timetable {
    pub fn new(locations: &[Location], time: Time) -> Timetable {
        let is_fault = |edge: &Edge| edge.fault == Some(FaultKind::Defined);
        let faulty = locations.iter().filter(|at| at.edges.iter().any(is_fault));
        Timetable {
            time,
            faulty: faulty.flat_map(|at| &at.spot).map(|at| at.point).collect(),
            known: RefCell::default(),
        }
    }

    /// From before the statement at a place.
    pub fn before(&self, outline: &Outline, start: Place) -> Remaining {
        let mut known = self.known.borrow_mut();
        let mut open = vec![(start.clone(), None)];
        while let Some((place, leg)) = open.pop() {
            if let Some(Leg { own, next }) = leg {
                let rest = Remaining::any(next.iter().map(|next| known[next].clone()));
                known.insert(place, own.then(rest));
            } else if !known.contains_key(&place) {
                let leg = self.leg(outline, &place, known.len() + open.len());
                let next = leg.next.clone();
                open.push((place, Some(leg)));
                open.extend(next.into_iter().map(|place| (place, None)));
            }
        }
        known[&start].clone()
    }

    /// The most moments that the statement at a spot needs, and what remains after it.
    pub fn after(&self, spot: &Spot, place: Place) -> (u8, Remaining) {
        let at = |&point: &usize| {
            let known = place.known.clone();
            Place {
                point,
                known,
                ..place
            }
        };
        let from = |point: &usize| self.before(&spot.outline, at(point));
        match spot.outline.node(place.point) {
            _ if self.faulty.contains(&place.point) => (0, Remaining::unknown(None)),
            Some(Node::Action { moments, next }) => {
                (*moments, Remaining::any(next.iter().map(from)))
            }
            Some(Node::Delay(_, next)) => (0, from(next)),
            Some(Node::Choice(arms)) => {
                let arms = Vec::from_iter(arms.iter().map(|arm| self.after(spot, at(arm))));
                let moments = arms.iter().map(|(moments, _)| *moments).max();
                let rest = Remaining::any(arms.into_iter().map(|(_, rest)| rest));
                (moments.unwrap_or(0), rest)
            }
            _ => (0, Remaining::unknown(None)),
        }
    }

    fn leg(&self, outline: &Outline, place: &Place, places: usize) -> Leg {
        let at = |point: usize, inside: usize| Place {
            point,
            inside,
            known: place.known.clone(),
        };
        let each = |points: &[usize]| points.iter().map(|&to| at(to, place.inside)).collect();
        let free = Remaining::exactly(Lapse::zero());
        let uneven = Remaining::unknown(Some(Lapse::zero()));
        let (mut own, next) = match outline.node(place.point) {
            None => (free, Vec::new()),
            Some(Node::Choice(arms)) => (free, each(arms)),
            Some(Node::Action { moments, next }) => (
                Remaining::exactly(Lapse::moments(*moments, self.time)),
                each(next),
            ),
            Some(Node::Delay(amount, next)) => {
                (self.delay(amount.with(&place.known)), each(&[*next]))
            }
            // Overrunning the inner deadline would cut this body short.
            Some(Node::Enter(next)) => (uneven, vec![at(*next, place.inside + 1)]),
            Some(Node::Exit(next)) => {
                let outer = place.inside.checked_sub(1);
                (free, Vec::from_iter(outer.map(|inside| at(*next, inside))))
            }
            Some(Node::Uncounted(after)) => (uneven, each(&[*after])),
            Some(Node::Count {
                again,
                after,
                rounds,
            }) => {
                let (counter, value) = again.updates[0];
                let value = value.with(&place.known);
                let mut next = at(*after, place.inside);
                next.known.retain(|(var, _)| *var != counter);
                match (again.guard.with(&place.known).as_bool(), rounds) {
                    (Some(false), _) => (free, vec![next]),
                    (Some(true), _) if value.is_constant() && places < MOST_PLACES => {
                        next.point = again.to;
                        next.known.push((counter, value));
                        (free, vec![next])
                    }
                    (_, Rounds::Jump) => (Remaining::unknown(None), Vec::new()),
                    // However many there are, they can all be over in a moment.
                    (_, Rounds::Act) if self.time == Time::Dense => (
                        Remaining::unknown(Some(Lapse::moment(self.time))),
                        vec![next],
                    ),
                    _ => (Remaining::unknown(None), vec![next]),
                }
            }
        };
        own.most = own.most.filter(|_| !self.faulty.contains(&place.point));
        Leg { own, next }
    }

    fn delay(&self, amount: Formula) -> Remaining {
        if amount.vars().iter().any(|var| var.symbol.is_none()) {
            return Remaining::unknown(None);
        }
        let zero = Formula::num(0);
        let delay = Lapse::delay(zero.le(amount).ite(amount, zero), self.time);
        let is_whole = self.time == Time::Dense || amount.is_constant() || amount.is_integer();
        Remaining {
            least: vec![delay],
            // A symbolic fraction is still to be rounded up to ticks.
            doubt: Some(Lapse::moments(u8::from(!is_whole), self.time)),
            most: (is_whole && zero.le(amount).is_constant()).then_some(delay),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::automata::timed::{Instants, Lapse, Network};
    use crate::budget::Budget;
    use crate::testing::{safety_of, spec};

    /// In ticks, the least time of a body, the doubt about that, and the most.
    fn times(body: &str) -> [Option<i64>; 3] {
        let goal = safety_of(spec(&format!(
            "time discrete; const N: nat;
            system S {{ var x: 0..1 = 0; process p {{ within 9 do skip; {body} od }} }}"
        )));
        let network = Network::new(&goal, Instants::Exact, &Budget::ample_without(&[])).unwrap();
        let locations = &network.machine.processes[0];
        let spot = locations.iter().find_map(|at| at.spot.as_ref()).unwrap();
        let start = super::Place {
            point: spot.point,
            inside: 0,
            known: Vec::new(),
        };
        let (_, rest) = network.programs[0].timetable.after(spot, start);
        let ticks = |lapse: Option<Lapse>| lapse?.amount.as_word();
        [Some(rest.floor()), rest.doubt, rest.most].map(ticks)
    }

    #[test]
    fn an_arm_that_no_run_takes_is_a_path() {
        assert_eq!(
            times("if 0 == 1 then delay 1 else delay 7 fi"),
            [Some(2), Some(0), Some(8)]
        );
    }

    #[test]
    fn what_follows_a_sure_fault_counts() {
        assert_eq!(times("x := 2; delay 7"), [Some(9), Some(0), None]);
    }

    #[test]
    fn every_round_of_a_long_loop_counts() {
        assert_eq!(
            times("for j in 1..1000 do delay j od"),
            [Some(500_500), Some(0), Some(500_500)]
        );
    }

    #[test]
    fn a_loop_with_bounds_in_cells_counts_as_having_no_rounds() {
        assert_eq!(
            times("for j in 0..x do delay 7 od"),
            [Some(2), Some(0), None]
        );
    }

    #[test]
    fn a_loop_up_to_a_symbolic_constant_leaves_a_doubt() {
        assert_eq!(
            times("for j in 1..N do delay 7 od; delay 1"),
            [Some(1), None, None]
        );
    }
}
