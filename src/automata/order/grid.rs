//! The values that stand for all those of a class, and the normal form that puts a state on them.

use crate::logic::{Domain, Formula, Operator, Var};

/// Values from `least` to `most` stand for themselves. Beyond those, the values of a state in normal
/// form are at least a `gap` apart, and less than a gap and a `period`.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    /// At most 0, which is what a forgotten variable holds.
    pub least: i64,
    /// At least 0.
    pub most: i64,
    /// Remainders by this are kept.
    pub period: i64,
    /// A multiple of the period, with room for all the values that one move brings in.
    pub gap: i64,
    /// How many variables of a state the class has.
    pub size: i64,
}

impl Grid {
    fn widest_gap(self) -> i64 {
        self.gap + self.period - 1
    }

    /// The same for the negated values.
    fn mirrored(self) -> Grid {
        Grid {
            least: -self.most,
            most: -self.least,
            ..self
        }
    }

    /// The part of a domain that has every place among the values of a state, and beyond them.
    pub fn choices(self, domain: &Domain) -> Domain {
        let reach = (self.size + 1) * self.widest_gap();
        let (lo, hi) = match domain {
            Domain::Int { lo, hi } => (lo.clone(), hi.clone()),
            Domain::Bool | Domain::Real => (None, None),
        };
        Domain::range(
            lo.unwrap_or((self.least - reach).into()),
            hi.unwrap_or((self.most + reach).into()),
        )
    }

    /// That a choice is within a gap of the values of a state. One that is further out has no other place.
    pub fn is_near(self, choice: Formula, vars: &[Var]) -> Formula {
        let gap = Formula::num(self.gap);
        let values = |end: i64| {
            vars.iter()
                .map(|&var| Formula::var(var))
                .chain([Formula::num(end)])
        };
        let low_enough = Formula::any(values(self.most).map(|value| choice.le(value + gap)));
        let high_enough = Formula::any(values(self.least).map(|value| (value - gap).le(choice)));
        low_enough.and(high_enough)
    }

    /// How far a step may have to go here. It passes fewer values than its length, and each may be a gap away.
    pub fn distances(self, step: i64) -> Domain {
        Domain::range(1, step.abs() * self.widest_gap())
    }

    /// What stands for `value + step`, given one of its [`Grid::distances`], and the condition on that.
    pub fn stepped(self, value: Formula, step: i64, distance: Formula) -> (Formula, Formula) {
        if step < 0 {
            let (negated, condition) = self.mirrored().stepped(-value, -step, distance);
            return (-negated, condition);
        }
        let least = Formula::num(self.least);
        let most = Formula::num(self.most);
        let exact = value + Formula::num(step);
        let is_below = value.lt(least);
        let above = value.le(most).ite(most, value) + distance;
        let result = is_below.ite(value + distance, exact.le(most).ite(exact, above));
        // A step from below ends here at most. Beyond `most` that bounds nothing, as those values are spread out.
        let furthest = self.least - 1 + step;
        let stays_low = match furthest <= self.most {
            true => is_below.implies(result.le(Formula::num(furthest))),
            false => Formula::truth(true),
        };
        let remainder = Formula::arith(
            Operator::Remainder,
            result - exact,
            Formula::num(self.period),
        );
        (result, stays_low.and(remainder.equals(Formula::num(0))))
    }

    /// The value that follows another above `most`, for one with this remainder.
    fn after(self, last: i64, original: i64) -> i64 {
        match self.period {
            1 => last + self.gap,
            period => last + self.gap + (original - last).rem_euclid(period),
        }
    }
}

/// Each class's grid, and its slots.
pub struct NormalForm(pub(super) Vec<(Grid, Vec<usize>)>);

impl NormalForm {
    /// Gives `changes` the slots whose words differ in the normal form of a state, each after its word there.
    pub fn changes(&self, state: &[i64], changes: &mut Vec<(i64, usize)>) {
        changes.clear();
        for (grid, slots) in &self.0 {
            for (sign, grid) in [(1, *grid), (-1, grid.mirrored())] {
                let first = changes.len();
                let words = slots.iter().map(|&slot| (sign * state[slot], slot));
                changes.extend(words.filter(|&(word, _)| word > grid.most));
                changes[first..].sort_unstable();
                let mut old = grid.most;
                let mut new = grid.most;
                for (word, _) in &mut changes[first..] {
                    if *word != old {
                        old = *word;
                        new = grid.after(new, old);
                    }
                    *word = sign * new;
                }
            }
        }
        changes.retain(|&(word, slot)| state[slot] != word);
    }

    pub fn apply(&self, state: &mut [i64]) {
        let mut changes = Vec::new();
        self.changes(state, &mut changes);
        for (word, slot) in changes {
            state[slot] = word;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::testing::seeded;

    fn grid(period: i64) -> Grid {
        Grid {
            least: -1,
            most: 2,
            period,
            gap: 2 * period,
            size: 3,
        }
    }

    fn normal(grid: Grid, mut state: Vec<i64>) -> Vec<i64> {
        NormalForm(vec![(grid, (0..state.len()).collect())]).apply(&mut state);
        state
    }

    fn words(domain: &Domain) -> impl Iterator<Item = Formula> + use<> {
        domain.values(1000).unwrap().into_iter()
    }

    #[test]
    fn the_normal_form_keeps_the_order_the_constants_and_the_remainders() {
        let state = vec![90, -1, 2, 3, 90, -50];
        assert_eq!(normal(grid(1), state.clone()), [6, -1, 2, 4, 6, -3]);
        assert_eq!(normal(grid(2), state), [12, -1, 2, 7, 12, -6]);
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn every_step_is_matched(
            state in prop::collection::vec(-9..9_i64, 3),
            step in prop::sample::select(&[-8, -5, -3, -2, -1, 1, 2, 3, 5, 8_i64][..]),
            period in 1..4_i64,
        ) {
            let grid = grid(period);
            let wanted = normal(grid, [&state[..], &[state[0] + step]].concat());
            let from = normal(grid, state);
            let leads_there = |distance| {
                let (result, condition) = grid.stepped(Formula::num(from[0]), step, distance);
                let next = [&from[..], &[result.as_word().unwrap()]].concat();
                condition.is_true() && normal(grid, next) == wanted
            };
            prop_assert!(words(&grid.distances(step)).any(leads_there));
        }

        #[test]
        fn every_choice_is_matched(state in prop::collection::vec(-30..30_i64, 4), period in 1..4_i64) {
            let grid = grid(period);
            let from = normal(grid, state[..3].to_vec());
            let wanted = normal(grid, state);
            let vars = ["x", "y", "z"].map(|name| Var::fresh(name, Domain::INT));
            let values: Vec<_> = vars.into_iter().zip(from.iter().map(|&word| Formula::num(word))).collect();
            let leads_there = |choice: Formula| {
                grid.is_near(choice, &vars).with(&values).is_true() && normal(grid, [&from[..], &[choice.as_word().unwrap()]].concat()) == wanted
            };
            prop_assert!(words(&grid.choices(&Domain::INT)).any(leads_there));
        }
    }
}
