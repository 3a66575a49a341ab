//! Lists every assignment that satisfies a formula over finite variables, one at a time.
//!
//! It is chronological backtracking. Each conjunct is tested as soon as its variables have values,
//! and a variable that an equation fixes is computed. Nothing is stored, so there may be any number.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{
    Routine, Slots, Workspace, compile_condition, compile_value, is_plain, words_of,
};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Point, Var, equation, narrowed};

/// So many values are tried at the start, to see whether those that are computed are words.
const TRIAL_STEPS: usize = 1 << 14;

/// What trying one value comes to.
#[derive(PartialEq, Eq)]
enum Step {
    Onward,
    Found,
    Over,
}

enum Values {
    Between(i64, i64),
    Computed(Formula, Box<Routine>),
}

/// A variable, and the conjuncts that can be tested once it has a value.
struct Level {
    slot: usize,
    values: Values,
    test: Formula,
    routine: Routine,
}

pub struct Assignments {
    vars: Vec<Var>,
    levels: Vec<Level>,
    words: Vec<i64>,
    /// The last value to try, for each level that has a value now.
    limits: Vec<i64>,
    /// Whether the next step is to go one level deeper, and not to try another value.
    descends: bool,
    work: Workspace,
}

impl Assignments {
    /// `None` if some variable has infinitely many values to try, or is seen to need one that is no word.
    pub fn new(formula: Formula, vars: &[Var]) -> Option<Assignments> {
        let slots: Slots = vars.iter().copied().zip(0..).collect();
        let mut words = vec![0; vars.len()];
        let (formula, fixed) = propagated(formula, &slots);
        for (var, value) in &fixed {
            words[slots[var]] = value.as_word().filter(|&word| is_plain(word))?;
        }
        let mut conjuncts: FxHashMap<Var, Vec<Formula>> = FxHashMap::default();
        let mut unset: FxHashMap<Formula, usize> = FxHashMap::default();
        for conjunct in formula
            .conjuncts()
            .into_iter()
            .filter(|_| !formula.is_false())
        {
            let own = conjunct.vars();
            (!own.is_empty() && own.iter().all(|var| slots.contains_key(var))).then_some(())?;
            unset.insert(conjunct, own.len());
            own.into_iter()
                .for_each(|var| conjuncts.entry(var).or_default().push(conjunct));
        }
        let range = |var: Var| {
            words_of(&narrowed(
                Formula::all(conjuncts.get(&var).into_iter().flatten().copied()),
                var,
            ))
        };
        let is_open = |var: &Var| !fixed.contains_key(var) && !formula.is_false();
        let mut open: IndexMap<Var, Option<(i64, i64)>> = vars
            .iter()
            .copied()
            .filter(is_open)
            .map(|var| (var, range(var)))
            .collect();
        let mut levels = Vec::new();
        let mut solved: Vec<(Var, Formula)> = Vec::new();
        while !open.is_empty() {
            solved.retain(|(var, _)| open.contains_key(var));
            let (var, values, inside) = match solved.pop() {
                Some((var, value)) => (
                    var,
                    Values::Computed(value, Box::new(compile_value(value, slots[&var], &slots))),
                    var.domain.admits(value),
                ),
                None => {
                    let (var, (least, most)) =
                        open.iter().find_map(|(&var, &range)| Some((var, range?)))?;
                    (var, Values::Between(least, most), Formula::truth(true))
                }
            };
            open.shift_remove(&var);
            let mut tests = vec![inside];
            for &conjunct in conjuncts.get(&var).into_iter().flatten() {
                match *unset
                    .entry(conjunct)
                    .and_modify(|count| *count -= 1)
                    .or_default()
                {
                    0 => tests.push(conjunct),
                    1 => solved.extend(equation(conjunct, &|var| open.contains_key(&var))),
                    _ => {}
                }
            }
            let test = Formula::all(tests);
            levels.push(Level {
                slot: slots[&var],
                values,
                test,
                routine: compile_condition(test, &slots),
            });
        }
        Assignments {
            vars: vars.to_vec(),
            levels,
            words,
            limits: Vec::new(),
            descends: !formula.is_false(),
            work: Workspace::default(),
        }
        .tried_out()
    }

    /// `None` if it soon computes a fraction or a huge number. The caller has other ways to list those.
    fn tried_out(mut self) -> Option<Assignments> {
        let descends = self.descends;
        let computes = |level: &Level| matches!(level.values, Values::Computed(..));
        if self.levels.iter().any(computes) {
            for _ in 0..TRIAL_STEPS {
                if self.step().ok()? == Step::Over {
                    break;
                }
            }
        }
        Some(Assignments {
            limits: Vec::new(),
            descends,
            ..self
        })
    }

    /// At most this many assignments are tried.
    pub fn bound(&self) -> f64 {
        let count = |level: &Level| match level.values {
            Values::Between(least, most) => ((most - least) as f64 + 1.0).max(0.0),
            Values::Computed(..) => 1.0,
        };
        self.levels.iter().map(count).product()
    }

    /// A word for each variable.
    pub fn next(&mut self, budget: &Budget) -> Result<Option<&[i64]>, Stop> {
        for tries in 1_usize.. {
            if tries.is_multiple_of(1 << 12) {
                budget.check()?;
            }
            match self.step()? {
                Step::Onward => {}
                Step::Found => break,
                Step::Over => return Ok(None),
            }
        }
        Ok(Some(&self.words))
    }

    #[inline]
    fn step(&mut self) -> Result<Step, Stop> {
        let depth = self.limits.len();
        if self.descends && depth == self.levels.len() {
            self.descends = false;
            return Ok(Step::Found);
        } else if self.descends {
            let (first, last) = self.range(depth)?;
            self.words[self.levels[depth].slot] = first;
            self.limits.push(last);
        } else if let Some(level) = depth.checked_sub(1) {
            self.words[self.levels[level].slot] += 1;
        } else {
            return Ok(Step::Over);
        }
        let depth = self.limits.len() - 1;
        let level = &self.levels[depth];
        let is_spent = self.words[level.slot] > self.limits[depth];
        self.descends = !is_spent
            && evaluate(
                level.test,
                &level.routine,
                &self.vars,
                &mut self.words,
                &mut self.work,
            )? != 0;
        if is_spent {
            self.limits.pop();
        }
        Ok(Step::Onward)
    }

    fn range(&mut self, depth: usize) -> Result<(i64, i64), Stop> {
        match &self.levels[depth].values {
            Values::Between(least, most) => Ok((*least, *most)),
            Values::Computed(value, routine) => {
                evaluate(*value, routine, &self.vars, &mut self.words, &mut self.work)
                    .map(|word| (word, word))
            }
        }
    }
}

fn evaluate(
    formula: Formula,
    routine: &Routine,
    vars: &[Var],
    words: &mut [i64],
    work: &mut Workspace,
) -> Result<i64, Stop> {
    if formula.is_true() {
        return Ok(1);
    }
    routine.evaluate(words, work).or_else(|_| {
        let point: Point = vars
            .iter()
            .zip(words)
            .map(|(&var, word)| (var, var.domain.constant(*word)))
            .collect();
        let word = point.eval(formula).as_word().filter(|&word| is_plain(word));
        word.ok_or_else(|| Stop::TooLarge("the values to start from cannot all be listed".into()))
    })
}

/// What is left of a formula once the variables that it equates with constants are put in.
fn propagated(mut formula: Formula, slots: &Slots) -> (Formula, FxHashMap<Var, Formula>) {
    let mut fixed = FxHashMap::default();
    loop {
        let mut seen = FxHashSet::default();
        let equations = formula
            .conjuncts()
            .into_iter()
            .filter_map(|conjunct| equation(conjunct, &|var| slots.contains_key(&var)));
        let values: FxHashMap<Var, Formula> = equations
            .filter(|&(var, value)| value.is_constant() && seen.insert(var))
            .collect();
        if values.is_empty() {
            return (formula, fixed);
        }
        let inside = Formula::all(values.iter().map(|(var, &value)| var.domain.admits(value)));
        formula = inside.and(formula.substitute(&|var| values.get(&var).copied()));
        fixed.extend(values);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;
    use crate::logic::Domain;
    use crate::logic::testing::{Shape, seeded};

    fn listed(formula: Formula, vars: &[Var]) -> Option<Vec<Vec<i64>>> {
        let mut assignments = Assignments::new(formula, vars)?;
        let budget = Budget::ample();
        Some(
            std::iter::from_fn(|| assignments.next(&budget).unwrap().map(<[i64]>::to_vec))
                .collect(),
        )
    }

    #[test]
    fn an_unbounded_variable_is_listed_only_if_an_equation_fixes_it() {
        let vars = [
            Var::fresh("twice", Domain::INT),
            Var::fresh("x", Domain::range(1, 2)),
        ];
        let [twice, x] = vars.map(Formula::var);
        assert_eq!(
            listed(twice.equals(x + x), &vars),
            Some(vec![vec![2, 1], vec![4, 2]])
        );
        assert_eq!(listed(x.le(twice), &vars), None);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn every_solution_is_listed_once(first in Shape::condition(), second in Shape::condition()) {
            let vars = ["x", "y", "z"].map(|name| Var::fresh(name, Domain::range(-1, 2)));
            let formula = first.formula(&vars).and(second.formula(&vars));
            let holds = |words: &Vec<i64>| {
                let point: Point = vars.into_iter().zip(words.iter().map(|&word| Formula::num(word))).collect();
                point.eval(formula).is_true()
            };
            let expected: BTreeSet<Vec<i64>> = (0..64).map(|n| vec![n % 4 - 1, n / 4 % 4 - 1, n / 16 - 1]).filter(holds).collect();
            let found = listed(formula, &vars).unwrap();
            prop_assert_eq!(found.len(), expected.len());
            prop_assert_eq!(BTreeSet::from_iter(found), expected);
        }
    }
}
