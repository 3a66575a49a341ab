//! From one abstract run that matches one concrete run, to terms that match many.
//!
//! This is model-based projection. A choice that can be what its twin on the concrete side is becomes
//! that twin. Any other time becomes "just after" the last concrete change before it, as in Loos and
//! Weispfenning's virtual substitution. A computed value becomes its expression over the writes that
//! it saw, and a free one a term that the conditions compare it with.
//!
//! Whatever the terms are, the result is an instance of the quantifier. So nothing here can make a
//! proof wrong, but for [`in_the_limit`].

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::query::{Denial, Kind, Unknown};
use super::stream::{Values, given};
use crate::logic::{Domain, Formula, Node, Point, Relation, Var, turning_points};

/// How many terms are tried for one free value.
const MOST_GUESSES: usize = 24;

/// For each choice that has one, the concrete variable with the same name but for its system's.
pub fn twins(denial: &Denial) -> FxHashMap<Var, Unknown> {
    let key = |unknown: &Unknown| {
        let (_, own) = unknown.var.name.split_once('.')?;
        Some((own.to_owned(), std::mem::discriminant(&unknown.var.domain)))
    };
    let named = |other: &Unknown| Some((key(other)?, *other));
    let others: FxHashMap<_, Unknown> = denial.others.iter().filter_map(named).collect();
    let twin = |choice: &Unknown| Some((choice.var, *others.get(&key(choice)?)?));
    denial.choices.iter().filter_map(twin).collect()
}

pub struct Projection<'a> {
    denial: &'a Denial,
    /// Of both sides. It meets the conditions.
    point: Point,
    terms: Values,
    /// An infinitesimal.
    epsilon: Var,
    /// Whether some value of an infinite type had to stay a number.
    pub is_blind: bool,
}

impl<'a> Projection<'a> {
    /// `terms` has the choices that are already settled.
    pub fn new(denial: &'a Denial, point: Point, terms: Values) -> Projection<'a> {
        let mut projection = Projection {
            denial,
            point,
            terms,
            epsilon: Var::fresh("epsilon", Domain::Real),
            is_blind: false,
        };
        projection.place_times();
        projection.settle_data();
        projection
    }

    /// That the terms do not meet the conditions, which follows from the denial.
    pub fn instance(&self) -> Option<Formula> {
        let mut meets = Vec::new();
        let mut terms = Values::default();
        for &Unknown { var, .. } in &self.denial.choices {
            let term = self.terms.get(&var).copied();
            let term = term.filter(|term| var.domain == Domain::Real || !is_real(*term));
            let term = term.unwrap_or_else(|| self.point.get(var));
            meets.push(var.domain.admits(term));
            terms.insert(var, term);
        }
        meets.push(given(self.denial.body(), &terms));
        let instance = in_the_limit(!Formula::all(meets), self.epsilon, &mut Default::default());
        (!instance.vars().contains(&self.epsilon)).then_some(instance)
    }

    /// The choices of a kind that make a difference at the point.
    fn counting(&self, kind: Kind) -> Vec<Var> {
        let counts = |c: &&Unknown| c.kind == kind && self.point.eval(c.counts).is_true();
        self.denial
            .choices
            .iter()
            .filter(counts)
            .map(|c| c.var)
            .collect()
    }

    /// Keeps the order of all the times, and moves each as far back as that allows.
    fn place_times(&mut self) {
        let times = self.counting(Kind::Time);
        let changes = self.denial.changes.iter();
        let changes = changes.filter(|(_, happens)| self.point.eval(*happens).is_true());
        let mut placed: Vec<(RBig, Option<Var>, Formula)> = Vec::new();
        let settled = times
            .iter()
            .filter_map(|time| self.terms.get(time).copied());
        let bases = [Formula::num(0)]
            .into_iter()
            .chain(changes.map(|(time, _)| *time));
        for base in bases.chain(settled) {
            placed.push((self.point.number(base), None, base));
        }
        for &time in times.iter().filter(|time| !self.terms.contains_key(time)) {
            placed.push((
                self.point.number(Formula::var(time)),
                Some(time),
                Formula::num(0),
            ));
        }
        placed.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
        let mut last = (RBig::ZERO, Formula::num(0));
        for (value, time, base) in placed {
            let term = match time {
                None => base,
                Some(_) if value == last.0 => last.1,
                Some(time) if time.domain == Domain::Real => last.1 + Formula::var(self.epsilon),
                Some(_) => last.1 + Formula::num(1),
            };
            self.terms.extend(time.map(|time| (time, term)));
            last = (value, term);
        }
    }

    /// The formula with the times and the paths of both sides fixed, so that only data is left.
    fn on_this_schedule(&self) -> Values {
        let all = self.denial.choices.iter().chain(&self.denial.others);
        let fixed = all.filter(|unknown| matches!(unknown.kind, Kind::Time | Kind::Control));
        fixed.map(|u| (u.var, self.point.get(u.var))).collect()
    }

    fn settle_data(&mut self) {
        let schedule = self.on_this_schedule();
        let mut results = self.counting(Kind::Result);
        results.retain(|var| !self.terms.contains_key(var));
        let mut free = self.counting(Kind::Free);
        free.retain(|var| !self.terms.contains_key(var));
        let mut data = Values::default();
        for &Unknown { var, kind, .. } in &self.denial.choices {
            let is_open = results.contains(&var) || free.contains(&var);
            if matches!(kind, Kind::Free | Kind::Result) && !is_open {
                data.insert(
                    var,
                    self.terms.get(&var).copied().unwrap_or(self.point.get(var)),
                );
            }
        }
        // A step sees only earlier ones, so some result always depends on no other.
        let definition = |var: &Var| (*var, given(self.denial.definitions[var], &schedule));
        let mut open: Vec<(Var, Formula)> = results.iter().map(definition).collect();
        while !open.is_empty() {
            let waits = |f: Formula| f.vars().iter().any(|v| open.iter().any(|(o, _)| o == v));
            let (var, value) = match open.iter().position(|(_, value)| !waits(*value)) {
                Some(at) => open.remove(at),
                None => (open[0].0, self.point.get(open.remove(0).0)),
            };
            data.insert(var, given(value, &data));
        }
        let chosen = if free.is_empty() {
            Values::default()
        } else {
            self.choose(free, given(given(self.denial.body(), &schedule), &data))
        };
        let results = results.iter().map(|var| (*var, given(data[var], &chosen)));
        self.terms.extend(results);
        self.terms.extend(chosen);
    }

    /// Terms for the free values that keep the conditions true at the point.
    fn choose(&mut self, mut free: Vec<Var>, mut conditions: Formula) -> Values {
        let mut point = self.point.clone();
        let mut chosen = Values::default();
        while !free.is_empty() {
            let is_open = |var: Var| free.contains(&var);
            let works = |var: Var, term: Formula| {
                let value = point.eval(term);
                var.domain.admits(value).is_true()
                    && point.eval(conditions.with(&[(var, value)])).is_true()
            };
            let guess = |&var: &Var| {
                let mut terms = turning_points(conditions, var, &is_open)
                    .into_iter()
                    .take(MOST_GUESSES);
                Some((var, terms.find(|&term| works(var, term))?))
            };
            let (var, term) = free.iter().find_map(guess).unwrap_or_else(|| {
                let var = free[0];
                self.is_blind |= var.domain.size().is_none() && conditions.vars().contains(&var);
                (var, point.get(var))
            });
            free.retain(|&other| other != var);
            conditions = conditions.with(&[(var, term)]);
            point.insert(var, point.eval(term));
            chosen.insert(var, term);
        }
        chosen
    }
}

fn is_real(formula: Formula) -> bool {
    !formula.is_boolean() && !formula.is_integer()
}

/// What a formula with no quantifier comes to for every positive `epsilon` that is small enough.
/// One that is not a term of a compared sum is left in.
fn in_the_limit(formula: Formula, epsilon: Var, done: &mut FxHashMap<Formula, Formula>) -> Formula {
    if let Some(&known) = done.get(&formula) {
        return known;
    }
    let mut go = |inner: &Formula| in_the_limit(*inner, epsilon, done);
    let result = match formula.node() {
        Node::Bool(_) | Node::Num(_) | Node::Var(_) | Node::Forall(..) => formula,
        Node::Not(a) => !go(a),
        Node::And(all) => Formula::all(all.iter().map(go)),
        Node::Iff(a, b) => go(a).iff(go(b)),
        Node::Sum(constant, terms) => Formula::sum(
            constant.clone(),
            terms.iter().map(|(k, t)| (k.clone(), go(t))),
        ),
        Node::Arith(operator, a, b) => Formula::arith(*operator, go(a), go(b)),
        Node::Ite(c, a, b) => go(c).ite(go(a), go(b)),
        Node::Compare(relation, left, bound) => {
            let left = go(left);
            let (constant, mut terms) = left.linear();
            let is_epsilon = |(_, term): &(RBig, Formula)| term.as_var() == Some(epsilon);
            match terms.iter().position(is_epsilon) {
                None => Formula::compare(*relation, left, bound),
                Some(at) => {
                    let (k, _) = terms.remove(at);
                    let rest = Formula::sum(constant, terms);
                    let bound = Formula::num(bound.clone());
                    match relation {
                        _ if rest.vars().contains(&epsilon) => formula,
                        Relation::Eq => Formula::truth(false),
                        _ if k > RBig::ZERO => rest.lt(bound),
                        _ => rest.le(bound),
                    }
                }
            }
        }
    };
    done.insert(formula, result);
    result
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::testing::seeded;
    use crate::smt::Assertion;

    fn real(name: &str) -> Var {
        Var::fresh(name, Domain::Real)
    }

    fn denial(choices: &[(Var, Kind)], body: Formula) -> Denial {
        let choice = |&(var, kind): &(Var, Kind)| Unknown::new(var, kind, Formula::truth(true));
        Denial {
            choices: choices.iter().map(choice).collect(),
            conditions: vec![Assertion::new("body", None, body)],
            ..Denial::default()
        }
    }

    fn instance(denial: &Denial, point: &[(Var, i32)]) -> Option<Formula> {
        let point = point.iter().map(|&(var, n)| (var, Formula::num(n)));
        Projection::new(denial, point.collect(), Values::default()).instance()
    }

    #[test]
    fn a_time_between_two_changes_stands_for_every_gap_between_them() {
        for (domain, least_gap) in [(Domain::Real, 0), (Domain::INT, 1)] {
            let vars = ["a", "b", "t"].map(|name| Var::fresh(name, domain.clone()));
            let [a, b, t] = vars.map(Formula::var);
            let mut denial = denial(&[(vars[2], Kind::Time)], a.lt(t).and(t.lt(b)));
            denial.changes = [a, b].map(|time| (time, Formula::truth(true))).into();
            let found = instance(&denial, &[(vars[0], 2), (vars[1], 9), (vars[2], 7)]);
            assert_eq!(found, Some(b.le(a + Formula::num(least_gap))));
        }
    }

    #[test]
    fn a_free_value_becomes_the_term_that_it_must_equal() {
        let vars = ["x", "k"].map(|name| Var::fresh(name, Domain::INT));
        let [x, k] = vars.map(Formula::var);
        let denial = denial(&[(vars[1], Kind::Free)], k.equals(x + x));
        let found = instance(&denial, &[(vars[0], 4), (vars[1], 8)]);
        assert_eq!(found, Some(Formula::truth(false)));
    }

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn the_limit_is_the_value_at_a_small_epsilon(
            at in [-2..3i32, -2..3i32],
            steps in [0..4i32, 0..4i32],
            relation in 0..3usize,
        ) {
            let epsilon = real("epsilon");
            let vars = [real("a"), real("b")];
            let [a, b] = [0, 1].map(|i| {
                Formula::var(vars[i]) + Formula::var(epsilon).scaled(steps[i].into())
            });
            let atom = [a.le(b), a.lt(b), a.equals(b)][relation];
            let mut point: Point = vars.into_iter().zip(at.map(Formula::num)).collect();
            let limit = point.eval(in_the_limit(atom, epsilon, &mut Default::default()));
            point.insert(epsilon, Formula::num(RBig::ONE / RBig::from(100)));
            prop_assert_eq!(limit, point.eval(atom));
        }
    }
}
