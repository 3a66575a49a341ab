//! The abstract domain: affine equations (Karr, 1976), bounds that widen to thresholds, congruences,
//! and guessed conditions.
//!
//! The facts are the strongest that hold at all points seen so far. Each can weaken only finitely
//! often, so inference ends.

use std::cell::OnceCell;

use dashu_base::RemEuclid;
use dashu_int::IBig;
use dashu_ratio::RBig;

use crate::logic::{Formula, Point};

/// What facts are made of, at one location.
pub struct Templates {
    /// What equations are made of: the variables, and their products with constants that the spec multiplies by.
    pub terms: Vec<Formula>,
    /// Sums of the variables, to be bounded: each alone, their differences, and those that the spec compares.
    pub sums: Vec<Formula>,
    /// Conditions to keep for as long as they hold.
    pub guesses: Vec<Formula>,
    /// Conditions whose truths tell the cases of the location apart.
    pub splits: Vec<Formula>,
}

/// The constants that facts may use.
pub struct Numbers {
    /// In order.
    pub thresholds: Vec<RBig>,
    pub moduli: Vec<IBig>,
    /// Whether a bound starts at the first value seen, rather than at a threshold. That is stronger, and slower.
    pub exact: bool,
}

impl Numbers {
    fn below(&self, value: &RBig) -> Option<RBig> {
        self.thresholds
            .iter()
            .rfind(|bound| *bound <= value)
            .cloned()
    }

    fn above(&self, value: &RBig) -> Option<RBig> {
        self.thresholds
            .iter()
            .find(|bound| *bound >= value)
            .cloned()
    }
}

/// What is known of one sum.
struct Extent {
    least: Option<RBig>,
    most: Option<RBig>,
    /// Its one value so far, which the equations then imply.
    only: Option<RBig>,
    nonzero: bool,
    /// Pairs of a modulus and a remainder.
    residues: Vec<(IBig, IBig)>,
}

impl Extent {
    fn at(sum: Formula, value: &RBig, numbers: &Numbers) -> Extent {
        let moduli = numbers.moduli.iter().filter(|_| sum.is_integer());
        Extent {
            least: if numbers.exact {
                Some(value.clone())
            } else {
                numbers.below(value)
            },
            most: if numbers.exact {
                Some(value.clone())
            } else {
                numbers.above(value)
            },
            only: Some(value.clone()),
            nonzero: !value.is_zero(),
            residues: moduli
                .map(|m| (m.clone(), value.numerator().rem_euclid(m).into()))
                .collect(),
        }
    }

    fn admits(&self, value: &RBig) -> bool {
        self.least.as_ref().is_none_or(|least| least <= value)
            && self.most.as_ref().is_none_or(|most| most >= value)
            && self.only.as_ref().is_none_or(|only| only == value)
            && !(self.nonzero && value.is_zero())
            && self
                .residues
                .iter()
                .all(|(m, r)| IBig::from(value.numerator().rem_euclid(m)) == *r)
    }

    /// A bound that is passed moves on to the next threshold, so it moves only finitely often.
    fn widen(&mut self, value: &RBig, numbers: &Numbers) {
        if self.least.as_ref().is_some_and(|least| least > value) {
            self.least = numbers.below(value);
        }
        if self.most.as_ref().is_some_and(|most| most < value) {
            self.most = numbers.above(value);
        }
        self.only.take_if(|only| only != value);
        self.nonzero &= !value.is_zero();
        self.residues
            .retain(|(m, r)| IBig::from(value.numerator().rem_euclid(m)) == *r);
    }

    fn facts(&self, sum: Formula) -> Vec<Formula> {
        let zero = Some(RBig::ZERO);
        let straddles = self.least <= zero && (self.most.is_none() || self.most >= zero);
        let residue = |(m, r): &(IBig, IBig)| {
            Formula::arith(
                crate::logic::Operator::Remainder,
                sum,
                Formula::num(m.clone()),
            )
            .equals(Formula::num(r.clone()))
        };
        let mut facts: Vec<Formula> = self.residues.iter().map(residue).collect();
        facts.extend(self.least.clone().map(|least| Formula::num(least).le(sum)));
        facts.extend(self.most.clone().map(|most| sum.le(Formula::num(most))));
        facts.extend((self.nonzero && straddles).then(|| !sum.equals(Formula::num(0))));
        facts
    }
}

pub struct Facts {
    /// Sums that are zero: a basis of the affine equations, as in Karr's analysis.
    equations: Vec<Formula>,
    extents: Vec<Extent>,
    guesses: Vec<Formula>,
    /// Built when it is asked for.
    formula: OnceCell<Formula>,
    case: Formula,
}

impl Facts {
    pub fn at(point: &Point, case: Formula, templates: &Templates, numbers: &Numbers) -> Facts {
        Facts {
            equations: templates
                .terms
                .iter()
                .map(|&term| term - point.eval(term))
                .collect(),
            extents: templates
                .sums
                .iter()
                .map(|&sum| Extent::at(sum, &point.number(sum), numbers))
                .collect(),
            guesses: templates
                .guesses
                .iter()
                .copied()
                .filter(|&guess| point.eval(guess).is_true())
                .collect(),
            formula: OnceCell::new(),
            case,
        }
    }

    /// Weakens them to hold at a point, and tells whether they had to be.
    pub fn admit(&mut self, point: &Point, templates: &Templates, numbers: &Numbers) -> bool {
        let errors = self
            .equations
            .iter()
            .map(|&sum| point.number(sum))
            .collect::<Vec<_>>();
        let guesses = self.guesses.len();
        self.guesses.retain(|&guess| point.eval(guess).is_true());
        let mut changed = guesses != self.guesses.len();
        if let Some(pivot) = errors.iter().position(|error| !error.is_zero()) {
            let broken = self.equations[pivot];
            for (sum, error) in self.equations.iter_mut().zip(&errors) {
                *sum = *sum - broken.scaled(error / &errors[pivot]);
            }
            self.equations.remove(pivot);
            changed = true;
        }
        for (extent, &sum) in self.extents.iter_mut().zip(&templates.sums) {
            let value = point.number(sum);
            if !extent.admits(&value) {
                extent.widen(&value, numbers);
                changed = true;
            }
        }
        if changed {
            self.formula.take();
        }
        changed
    }

    /// All of them, and the truths of the splits.
    pub fn formula(&self, templates: &Templates) -> Formula {
        *self.formula.get_or_init(|| self.stated(templates))
    }

    fn stated(&self, templates: &Templates) -> Formula {
        let equations = self
            .equations
            .iter()
            .map(|&sum| sum.scaled(sum.common_denominator()).equals(Formula::num(0)));
        let varying = self
            .extents
            .iter()
            .zip(&templates.sums)
            .filter(|(extent, _)| extent.only.is_none());
        let bounds = varying.flat_map(|(extent, &sum)| extent.facts(sum));
        Formula::all(
            equations
                .chain([self.case])
                .chain(bounds)
                .chain(self.guesses.iter().copied()),
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::testing::seeded;
    use crate::logic::{Domain, Var};

    /// Facts about three integers, with thresholds at -1, 0, 1 and 10, and remainders by 2.
    struct Learner {
        vars: [Var; 3],
        templates: Templates,
        numbers: Numbers,
    }

    impl Learner {
        fn new() -> Learner {
            let vars = ["x", "y", "z"].map(|name| Var::fresh(name, Domain::INT));
            let [x, y, z] = vars.map(Formula::var);
            let templates = Templates {
                terms: vec![x, y, z],
                sums: vec![x, y, z, x - y],
                guesses: vec![(x + y).le(z * z)],
                splits: Vec::new(),
            };
            let numbers = Numbers {
                thresholds: [-1, 0, 1, 10].map(RBig::from).to_vec(),
                moduli: vec![IBig::from(2)],
                exact: false,
            };
            Learner {
                vars,
                templates,
                numbers,
            }
        }

        fn point(&self, values: [i64; 3]) -> Point {
            self.vars
                .into_iter()
                .zip(values.map(Formula::num))
                .collect()
        }

        /// The facts of all the points, and how many of those weakened them.
        fn learn(&self, points: &[[i64; 3]]) -> (Facts, usize) {
            let always = Formula::truth(true);
            let mut facts = Facts::at(
                &self.point(points[0]),
                always,
                &self.templates,
                &self.numbers,
            );
            let weakens = |values: &&[i64; 3]| {
                facts.admit(&self.point(**values), &self.templates, &self.numbers)
            };
            let changes = points[1..].iter().filter(weakens).count();
            (facts, changes)
        }

        fn allows(&self, facts: &Facts, values: [i64; 3]) -> bool {
            self.point(values)
                .eval(facts.formula(&self.templates))
                .is_true()
        }
    }

    #[test]
    fn the_equation_of_a_line_outlasts_its_bounds() {
        let learner = Learner::new();
        let (facts, _) = learner.learn(&[[0, 1, 7], [3, 7, 7], [20, 41, 7]]);
        assert!(learner.allows(&facts, [21, 43, 7]));
        assert!(!learner.allows(&facts, [21, 45, 7]));
        assert!(!learner.allows(&facts, [-1, -1, 7]));
    }

    #[test]
    fn a_bound_moves_to_the_next_threshold_and_a_remainder_stays() {
        let learner = Learner::new();
        let (facts, _) = learner.learn(&[[0, 0, 9], [2, 0, 9]]);
        let allowed = (-20..20).filter(|&x| learner.allows(&facts, [x, 0, 9]));
        assert_eq!(Vec::from_iter(allowed), [0, 2, 4, 6, 8, 10]);
    }

    #[test]
    fn endless_growth_weakens_them_only_a_few_times() {
        let points = Vec::from_iter((0..200).map(|n| [n, n * n, -n]));
        assert!(Learner::new().learn(&points).1 < 10);
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn they_hold_of_every_point_seen_and_change_for_just_those_that_they_exclude(
            points in prop::collection::vec(prop::array::uniform3(-3..13_i64), 1..6),
            next in prop::array::uniform3(-3..13_i64),
        ) {
            let learner = Learner::new();
            let (mut facts, _) = learner.learn(&points);
            let is_new = !learner.allows(&facts, next);
            let has_changed = facts.admit(&learner.point(next), &learner.templates, &learner.numbers);
            prop_assert_eq!(has_changed, is_new);
            prop_assert!(points.iter().chain([&next]).all(|&seen| learner.allows(&facts, seen)));
        }
    }
}
