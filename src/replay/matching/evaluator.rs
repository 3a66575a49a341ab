//! The intervals on which a term holds, from those of its parts.

use std::cell::OnceCell;

use dashu_ratio::RBig;

use super::atoms::{Atom, Bias, Reach};
use super::polygon::{Extent, Inequality, Polygon};
use super::pumping::{Pumping, has_any_period, period};
use super::sets::Set;
use crate::model::{Comparison, Expr, Quantifier, Symbol, Term, TermKind, Value};
use crate::replay::binder::candidates;
use crate::replay::continuous::Timeline;
use crate::replay::expr::Env;
use crate::replay::truth::{Doubt, Truth};
use crate::verdict::{Ending, Trace};

/// The partitions of an `omega` are followed until they make up this many polygons.
const MOST_PARTITIONS: usize = 2000;

/// The truth of the term on the trace's interval.
pub fn by_matching(term: &Term, trace: &Trace, env: &Env) -> Truth {
    let length = trace
        .segments
        .iter()
        .fold(RBig::ZERO, |sum, own| sum + &own.length);
    let (reach, end) = match trace.ending {
        Ending::Finite => (Reach::Finite, length),
        Ending::RepeatsFrom(_) => (Reach::Infinite, RBig::ZERO),
        Ending::Open => return Truth::Unknown(Doubt::Open),
    };
    let whole = Polygon::only(end, env.context.setting.time);
    let doubt = OnceCell::new();
    let period = period(trace);
    let holds = |bias| {
        let matcher = Evaluator {
            trace,
            env,
            period: &period,
            doubt: &doubt,
            bias,
        };
        !matcher.holds(term, &whole, reach).is_empty()
    };
    if holds(Bias::Surely) {
        return Truth::True;
    }
    match doubt.get() {
        Some(doubt) if holds(Bias::Maybe) => Truth::Unknown(doubt.clone()),
        _ => Truth::False,
    }
}

#[derive(Clone, Copy)]
struct Evaluator<'a> {
    trace: &'a Trace,
    env: &'a Env<'a>,
    period: &'a RBig,
    /// Set as soon as the bias may have made a difference.
    doubt: &'a OnceCell<Doubt>,
    bias: Bias,
}

impl Evaluator<'_> {
    /// The intervals of a polygon on which the term holds.
    fn holds(self, term: &Term, within: &Polygon, reach: Reach) -> Set {
        let context = self.env.context;
        let all_if = |truth: bool| {
            if truth {
                Set::of(within)
            } else {
                Set::default()
            }
        };
        let part = |g: &Term| self.holds(g, within, reach);
        let denied = |g: &Term| {
            let opposite = Evaluator {
                bias: self.bias.reversed(),
                ..self
            };
            opposite.holds(g, within, reach).complement(within, context)
        };
        let zero = || Some(Value::int(0));
        match &*term.kind {
            _ if !context.goes_on() => Set::default(),
            TermKind::Truth(truth) => all_if(*truth),
            TermKind::Finite => all_if(reach == Reach::Finite),
            TermKind::Infinite => all_if(reach == Reach::Infinite),
            TermKind::Empty => length(Comparison::Le, zero(), within, reach),
            TermKind::Length(op, bound) => length(*op, self.env.constant(bound), within, reach),
            TermKind::NonEmpty(g) => {
                self.narrowed(length(Comparison::Gt, zero(), within, reach), g, reach)
            }
            TermKind::Not(g) => denied(g),
            TermKind::And(all) => all
                .iter()
                .fold(Set::of(within), |set, g| self.narrowed(set, g, reach)),
            TermKind::Or(all) => all.iter().flat_map(part).collect(),
            TermKind::Implies(g, h) => denied(g).into_iter().chain(part(h)).collect(),
            TermKind::Iff(g, h) => {
                let neither = denied(g).meet(&denied(h), context);
                neither
                    .into_iter()
                    .chain(self.narrowed(part(g), h, reach))
                    .collect()
            }
            TermKind::Chop(all) if all.is_empty() => length(Comparison::Le, zero(), within, reach),
            TermKind::Chop(all) => match reach {
                Reach::Finite => self.chop(all, within),
                Reach::Infinite => self.endless_chop(all, within),
            }
            .unwrap_or_default(),
            TermKind::Omega(piece) => match reach {
                Reach::Finite => self.omega(piece, within),
                Reach::Infinite => self.endless_omega(piece, within),
            }
            .unwrap_or_default(),
            TermKind::Quantified(quantifier, bound, body) => {
                self.quantified(*quantifier, bound, body, within, reach)
            }
            _ => self
                .atom(term, within, reach)
                .unwrap_or_else(|| self.in_doubt(Doubt::Past, Set::of(within))),
        }
    }

    /// Intervals of which it is not known whether the term holds.
    fn in_doubt(self, doubt: Doubt, set: Set) -> Set {
        if !set.is_empty() {
            self.doubt.get_or_init(|| doubt);
        }
        if self.bias == Bias::Maybe {
            set
        } else {
            Set::default()
        }
    }

    /// The part of a set on which the term holds.
    fn narrowed(self, set: Set, term: &Term, reach: Reach) -> Set {
        match set.hull() {
            Some(hull) => set.meet(&self.holds(term, &hull, reach), self.env.context),
            None => set,
        }
    }

    fn atom(self, term: &Term, within: &Polygon, reach: Reach) -> Option<Set> {
        let conditions = term.expressions();
        if matches!(*term.kind, TermKind::Possibly(_) | TermKind::Definitely(_))
            && conditions.iter().copied().any(Expr::is_continuous)
        {
            self.doubt.get_or_init(|| Doubt::Apparent);
        }
        let timeline = Timeline::watching(self.trace, conditions.iter().copied(), self.env);
        // These compare values of different times, which the rounds of a drifting loop do not repeat.
        let drift = &timeline.drift;
        let mut conditions = conditions.iter();
        let is_lost = match *term.kind {
            TermKind::Possibly(_) | TermKind::Definitely(_) => {
                conditions.any(|c| drift.bears_on(c))
            }
            TermKind::Stable(_) => conditions.any(|e| drift.shows_in(e)),
            _ => false,
        };
        if is_lost && !timeline.is_ray {
            return Some(self.in_doubt(Doubt::Horizon, Set::of(within)));
        }
        let on = |polygon: &Polygon| {
            Atom::new(self.trace, &timeline, polygon, reach, self.env).holds(&term.kind, self.bias)
        };
        if reach == Reach::Finite {
            return on(within);
        }
        let far = (&within.starts[1]).max(&timeline.round()[0].start) + self.period * RBig::from(2);
        let long = within.between(&within.starts, &[far.clone(), far])?;
        Some(on(&long)?.starts(within))
    }

    fn quantified(
        self,
        quantifier: Quantifier,
        bound: &Symbol,
        body: &Term,
        within: &Polygon,
        reach: Reach,
    ) -> Set {
        let found = candidates(bound, body, self.trace, self.env);
        let instances = found
            .values
            .into_iter()
            .map(|value| self.env.with([(bound.clone(), value)]));
        let doubt = Doubt::Binder(bound.clone());
        match quantifier {
            Quantifier::Exists => {
                let each = instances
                    .flat_map(|env| Evaluator { env: &env, ..self }.holds(body, within, reach));
                let untried = (!found.complete).then(|| self.in_doubt(doubt, Set::of(within)));
                each.chain(untried.unwrap_or_default()).collect()
            }
            Quantifier::Forall => {
                let set = instances.fold(Set::of(within), |set, env| {
                    Evaluator { env: &env, ..self }.narrowed(set, body, reach)
                });
                if found.complete {
                    set
                } else {
                    self.in_doubt(doubt, set)
                }
            }
        }
    }

    /// The intervals that split into one of a set and one with the term, and end within these limits.
    fn extended(self, set: &Set, term: &Term, ends: &Extent) -> Option<Set> {
        let hull = set.hull()?;
        let next = self.holds(term, &hull.between(&hull.ends, ends)?, Reach::Finite);
        Some(set.then(&next, &hull.between(&hull.starts, ends)?, self.env.context))
    }

    fn chop(self, operands: &[Term], within: &Polygon) -> Option<Set> {
        let (last, others) = operands.split_last()?;
        let cuts = [within.starts[0].clone(), within.ends[1].clone()];
        let mut so_far = Set::of(&within.diagonal(&within.starts)?);
        for operand in others {
            so_far = self.extended(&so_far, operand, &cuts)?;
        }
        Some(
            self.extended(&so_far, last, &within.ends)?
                .meet(&Set::of(within), self.env.context),
        )
    }

    /// The starts of those intervals of a set after which the term holds for ever.
    fn then_for_ever(self, set: &Set, term: &Term, within: &Polygon) -> Option<Set> {
        let hull = set.hull()?;
        let rests = self.holds(term, &hull.diagonal(&hull.ends)?, Reach::Infinite);
        Some(set.then(&rests, &hull, self.env.context).starts(within))
    }

    /// A finite operand that reaches past its threshold can be cut by a period, and those after it moved back.
    fn endless_chop(self, operands: &[Term], within: &Polygon) -> Option<Set> {
        let each = operands
            .iter()
            .map(|operand| Pumping::of(operand, self.trace, self.period, self.env));
        let pumpings = Vec::from_iter(each);
        let origin = pumpings.iter().map(|own| &own.origin).max()?;
        let mut found = Set::default();
        let mut so_far = Set::of(within);
        for (at, (operand, pumping)) in operands.iter().zip(&pumpings).enumerate() {
            found.extend(
                self.then_for_ever(&so_far, operand, within)
                    .unwrap_or_default(),
            );
            let Some(hull) = so_far.hull().filter(|_| at + 1 < operands.len()) else {
                break;
            };
            if !pumping.is_known {
                found.extend(self.in_doubt(Doubt::Horizon, so_far.starts(within)));
            }
            let horizon = (&hull.ends[1]).max(origin) + &pumping.threshold + self.period;
            so_far = self
                .extended(&so_far, operand, &[hull.ends[0].clone(), horizon])
                .unwrap_or_default();
        }
        Some(found)
    }

    /// The intervals of a polygon that split into one of a set, and any number of the pieces.
    fn partitions(self, mut reached: Set, pieces: &Set, within: &Polygon) -> Set {
        let context = self.env.context;
        let mut fresh = reached.clone();
        let mut count = 0;
        while !fresh.is_empty() && context.goes_on() {
            let longer = fresh.then(pieces, within, context).into_iter();
            fresh = longer
                .filter(|polygon| reached.add(polygon.clone()))
                .collect();
            count += fresh.len();
            if count > MOST_PARTITIONS {
                reached.extend(self.in_doubt(Doubt::Horizon, Set::of(within)));
                break;
            }
        }
        reached
    }

    /// The intervals from the first start in a polygon up to a time that are not empty, and have the term.
    fn pieces(self, piece: &Term, within: &Polygon, latest: &RBig) -> Option<Set> {
        let all = within.up_to(&[within.starts[0].clone(), latest.clone()], latest)?;
        let nonempty = all.with(&[Inequality::on_length(Comparison::Gt, &RBig::ZERO)])?;
        Some(self.holds(piece, &nonempty, Reach::Finite))
    }

    fn omega(self, piece: &Term, within: &Polygon) -> Option<Set> {
        let latest = &within.ends[1];
        let pieces = self.pieces(piece, within, latest).unwrap_or_default();
        let none = Set::of(&within.diagonal(&within.starts)?);
        let all = self.partitions(none, &pieces, &within.up_to(&within.starts, latest)?);
        Some(all.meet(&Set::of(within), self.env.context))
    }

    /// A partition ends in an infinite piece, or goes on for ever. It surely does that if it comes to a time from
    /// which it can go whole periods on, and surely not if no partition gets far.
    fn endless_omega(self, piece: &Term, within: &Polygon) -> Option<Set> {
        const ROUNDS: u8 = 3;
        let context = self.env.context;
        let pumping = Pumping::of(piece, self.trace, self.period, self.env);
        let stride = &pumping.threshold + self.period;
        let far = (&within.starts[1]).max(&pumping.origin) + &stride * RBig::from(ROUNDS);
        let horizon = &far + &stride;
        let pieces = self.pieces(piece, within, &horizon)?;
        let begun = within.up_to(&within.starts, &horizon)?;
        let reached = self.partitions(Set::of(within), &pieces, &begun);
        let mut found = self
            .then_for_ever(&reached, piece, within)
            .unwrap_or_default();
        let lasting = reached.with(&[Inequality::on_end(Comparison::Gt, &pumping.origin)]);
        // Only the cuts that are reached are worth going on from, and one stride of them stands for the rest.
        let window = [&far - &stride - &stride, &far - &stride];
        let onward = within.up_to(&window, &horizon)?;
        let first = pieces.meet(&Set::of(&onward), context);
        let runs = self.partitions(first, &pieces, &onward);
        let cycles = self.cycles(&runs, &within.diagonal(&window)?, &horizon);
        found.extend(lasting.then(&cycles, &begun, context).starts(within));
        let open = match pumping.is_known {
            true => reached
                .with(&[Inequality::on_end(Comparison::Gt, &far)])
                .starts(within),
            false => Set::of(within),
        };
        found.extend(self.in_doubt(Doubt::Horizon, open));
        Some(found)
    }

    /// The starts of those runs that last a whole number of periods.
    fn cycles(self, runs: &Set, instants: &Polygon, horizon: &RBig) -> Set {
        if has_any_period(self.trace) {
            return runs.starts(instants);
        }
        let lengths =
            std::iter::successors(Some(self.period.clone()), |last| Some(last + self.period));
        let lengths = lengths.take_while(|length| {
            length + &instants.starts[0] <= *horizon && self.env.context.goes_on()
        });
        let exact = |length: RBig| {
            let sides =
                [Comparison::Le, Comparison::Ge].map(|order| Inequality::on_length(order, &length));
            runs.with(&sides).starts(instants)
        };
        lengths.flat_map(exact).collect()
    }
}

/// The intervals of a polygon whose length compares so with a bound. None does with an undefined one.
fn length(comparison: Comparison, bound: Option<Value>, within: &Polygon, reach: Reach) -> Set {
    let stand_in = match (reach, &bound) {
        (Reach::Finite, Some(Value::Num(limit))) => {
            return Set::compared(within, [&RBig::NEG_ONE, &RBig::ONE], comparison, limit);
        }
        (Reach::Finite, _) => Value::int(0),
        (Reach::Infinite, _) => Value::PosInf,
    };
    match bound.is_some_and(|bound| comparison.holds(stand_in.cmp(&bound))) {
        true => Set::of(within),
        false => Set::default(),
    }
}
