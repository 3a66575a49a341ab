//! Zones of clocks, for networks that compare nothing but clocks with numbers.
//!
//! All the numbers are scaled to integers, so their size makes no difference. Extrapolation by each clock's lower and
//! upper bounds leaves finitely many zones, and adds only values that one in the zone can simulate: Behrmann, Bouyer,
//! Larsen and Pelánek, "Lower and upper bounds in zone-based abstractions of timed automata" (2006).

use dashu_ratio::RBig;

use super::dbm::{self, Bound, Dbm};
use super::domain::{Domain, Shape};
use crate::automata::timed::{Delay, Dimension, Network, Transition, linear_form};
use crate::budget::Stop;
use crate::logic::{Formula, Relation};

const LARGEST_BOUND: i64 = 1 << 40;

pub struct Clocks<'a> {
    network: &'a Network,
    /// How many units make up a time of 1.
    scale: RBig,
}

/// A bound on the difference of two clocks.
type Difference = (usize, usize, Bound);

pub struct Step {
    guard: Vec<Difference>,
    /// The source of each clock that runs during the delay. Those of the target come first.
    running: Vec<usize>,
    delay: Option<dbm::Delay>,
    afterwards: Vec<Difference>,
    kept: usize,
}

pub struct Limits {
    invariants: Vec<Difference>,
    lower: Vec<Option<i64>>,
    upper: Vec<Option<i64>>,
}

fn unsuited() -> Stop {
    Stop::Unsupported("a bound is not a number that zones can hold".into())
}

fn constrain(zone: &mut Dbm, all: &[Difference]) -> Option<()> {
    all.iter()
        .all(|&(i, j, bound)| zone.constrain(i, j, bound))
        .then_some(())
}

impl<'a> Clocks<'a> {
    /// `None` if the network has other dimensions, or numbers that are too large.
    pub fn new(network: &'a Network) -> Option<Clocks<'a>> {
        let bounds = network.bounds();
        let finer =
            |scale: RBig, bound: &Formula| bound.scaled(scale.clone()).common_denominator() * scale;
        let scale = bounds.iter().fold(RBig::ONE, finer);
        let clocks = Clocks { network, scale };
        let fits = |bound: &Formula| match bound.as_num() {
            Some(number) => clocks.units(&(number * RBig::from(1024))).is_ok(),
            None => bound.linear().1.iter().all(|(_, term)| term.is_integer()),
        };
        (network.has_only_clocks() && bounds.iter().all(fits)).then_some(clocks)
    }

    fn units(&self, time: &RBig) -> Result<i64, Stop> {
        let scaled = time * &self.scale;
        let whole = i64::try_from(scaled.numerator())
            .ok()
            .filter(|_| scaled.is_int());
        whole
            .filter(|units| (-LARGEST_BOUND..LARGEST_BOUND).contains(units))
            .ok_or_else(unsuited)
    }

    fn difference(
        &self,
        literal: Formula,
        index: &mut dyn FnMut(Dimension) -> Option<usize>,
    ) -> Result<Difference, Stop> {
        let (sum, relation) = linear_form(literal).ok_or_else(unsuited)?;
        let (constant, terms) = sum.linear();
        let units = self.units(&-constant)?;
        let bound = match relation {
            Relation::Le => Bound::le(units),
            Relation::Lt => Bound::lt(units),
            Relation::Eq => return Err(unsuited()),
        };
        let mut clock = |term: &Formula| index(self.network.variables.dimension(term.as_var()?));
        let ends = match &terms[..] {
            [] => Some((0, 0)),
            [(factor, term)] if factor.is_one() => clock(term).map(|at| (at + 1, 0)),
            [(factor, term)] if (-factor).is_one() => clock(term).map(|at| (0, at + 1)),
            _ => None,
        };
        ends.map(|(i, j)| (i, j, bound)).ok_or_else(unsuited)
    }

    fn differences(&self, literals: &[Formula], shape: &Shape) -> Result<Vec<Difference>, Stop> {
        let mut index = |dimension| shape.dimensions.iter().position(|&own| own == dimension);
        literals
            .iter()
            .map(|&literal| self.difference(literal, &mut index))
            .collect()
    }
}

impl Domain for Clocks<'_> {
    type Zone = Dbm;
    type Step = Step;
    type Limits = Limits;

    const NAME: &'static str = "zones";

    fn network(&self) -> &Network {
        self.network
    }

    fn origin(&self) -> Dbm {
        Dbm::zero(0)
    }

    fn limits(&self, shape: &Shape) -> Result<Limits, Stop> {
        let units = |bound: Option<Formula>| {
            let number = bound
                .map(|bound| bound.as_num().ok_or_else(unsuited))
                .transpose()?;
            number
                .map(|number| Ok(self.units(number)?.max(0)))
                .transpose()
        };
        Ok(Limits {
            invariants: self.differences(&shape.invariants, shape)?,
            lower: shape
                .uses
                .iter()
                .map(|own| units(own.lower))
                .collect::<Result<_, Stop>>()?,
            upper: shape
                .uses
                .iter()
                .map(|own| units(own.upper))
                .collect::<Result<_, Stop>>()?,
        })
    }

    fn step(&self, source: &Shape, transition: &Transition, target: &Shape) -> Result<Step, Stop> {
        let mut running = Vec::from_iter(
            target
                .dimensions
                .iter()
                .map(|&own| transition.source_of(own)),
        );
        let mut index = |dimension| {
            running
                .iter()
                .position(|&own| own == dimension)
                .or_else(|| {
                    running.push(dimension);
                    Some(running.len() - 1)
                })
        };
        let afterwards = transition
            .afterwards
            .iter()
            .map(|&literal| self.difference(literal, &mut index));
        let afterwards = afterwards.collect::<Result<_, Stop>>()?;
        let origin = |&dimension: &Dimension| match transition.update_of(dimension) {
            Some(_) => Some(0),
            None => Some(1 + source.dimensions.iter().position(|&own| own == dimension)?),
        };
        let tick = || self.units(&RBig::ONE);
        Ok(Step {
            // The start may speak of constants that bear on nothing else.
            guard: if transition.is_start() {
                Vec::new()
            } else {
                self.differences(&transition.guard, source)?
            },
            running: running
                .iter()
                .map(origin)
                .collect::<Option<_>>()
                .ok_or_else(unsuited)?,
            delay: match transition.delay {
                Delay::None => None,
                Delay::Any => Some(dbm::Delay::Any),
                Delay::Positive => Some(dbm::Delay::Positive),
                Delay::OneTick => Some(dbm::Delay::Exactly(tick()?)),
                Delay::Ticks => Some(dbm::Delay::AtLeast(tick()?)),
            },
            afterwards,
            kept: target.dimensions.len(),
        })
    }

    fn post(&self, zone: &Dbm, step: &Step, limits: &Limits) -> Option<Dbm> {
        let mut zone = std::borrow::Cow::Borrowed(zone);
        if !step.guard.is_empty() {
            constrain(zone.to_mut(), &step.guard)?;
        }
        let mut zone = zone.remap(&step.running);
        if let Some(delay) = step.delay {
            zone.elapse(delay);
        }
        constrain(&mut zone, &step.afterwards)?;
        if step.kept < step.running.len() {
            zone = zone.remap(&Vec::from_iter(1..=step.kept));
        }
        constrain(&mut zone, &limits.invariants)?;
        zone.extrapolate(&limits.lower, &limits.upper);
        // A clock that is only bounded above has lost that bound, and a move must still be made by then.
        constrain(&mut zone, &limits.invariants)?;
        Some(zone)
    }

    fn includes(&self, larger: &Dbm, zone: &Dbm) -> bool {
        larger.includes(zone)
    }

    fn improved(&self, zone: &Dbm, sources: &[usize]) -> Option<Dbm> {
        let moved = sources
            .iter()
            .enumerate()
            .filter(|(at, source)| at != *source);
        let mut orders =
            moved.map(|(at, source)| zone.signature(source + 1).cmp(&zone.signature(at + 1)));
        let is_less = orders.find(|order| order.is_ne())?.is_lt();
        is_less.then(|| zone.remap(&Vec::from_iter(sources.iter().map(|source| source + 1))))
    }

    fn contains(&self, zone: &Dbm, values: &[Formula]) -> Formula {
        let zero = Formula::num(0);
        let clock = |at: usize| at.checked_sub(1).map_or(zero, |at| values[at]);
        let bounds = zone.constraints().into_iter().map(|(i, j, bound)| {
            let relation = if bound.is_strict() {
                Relation::Lt
            } else {
                Relation::Le
            };
            Formula::compare(
                relation,
                clock(i) - clock(j),
                &(RBig::from(bound.value()) / &self.scale),
            )
        });
        Formula::all(bounds.chain(values.iter().map(|&value| zero.le(value))))
    }
}
