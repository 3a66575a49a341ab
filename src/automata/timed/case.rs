//! Lets code that builds one transition build them all, by running it once for each way through its choices.
//!
//! A condition on real values is a choice too. Each way records the linear constraints that it took, so it
//! stands for a convex set of values, and together the ways cover all of them.

use std::cmp::Ordering;

use dashu_ratio::RBig;

use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Node, Relation, Var};
use crate::model::Symbol;

/// A variable with more values is not tried at each.
pub const MOST_VALUES: usize = 64;

/// Why one way gives no transition.
pub enum Halt {
    /// Its choices contradict each other.
    Impossible,
    Stopped(Stop),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Halt {
        Halt::Stopped(stop)
    }
}

pub type Way<T> = Result<T, Halt>;

/// The time at which a condition is judged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    /// The instant of the transition.
    Instant,
    /// Every time strictly between that instant and the next.
    Stretch,
}

/// An upper bound on a sum. The order is that of the sets of values that they allow.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Ceiling {
    bound: RBig,
    is_reached: bool,
}

#[derive(Default)]
pub struct Case {
    /// Each choice so far, and how many there were to choose from.
    choices: Vec<(usize, usize)>,
    made: usize,
    /// What holds at the instant.
    pub guard: Vec<Formula>,
    /// What holds when the stretch after it ends.
    pub afterwards: Vec<Formula>,
    /// Sums, each with whether it is under a ceiling.
    known: Vec<(Formula, Ceiling, bool)>,
    /// The signs of differences in the stretch.
    signs: Vec<(Formula, Ordering)>,
}

/// What `build` gives on each way.
pub fn cases<T>(
    budget: &Budget,
    mut build: impl FnMut(&mut Case) -> Way<T>,
) -> Result<Vec<T>, Stop> {
    let mut all = Vec::new();
    let mut choices = Vec::new();
    loop {
        let mut case = Case {
            choices,
            ..Case::default()
        };
        match build(&mut case) {
            Ok(built) => all.push(built),
            Err(Halt::Impossible) => {}
            Err(Halt::Stopped(stop)) => return Err(stop),
        }
        choices = case.choices;
        while choices
            .pop_if(|(taken, count)| *taken + 1 == *count)
            .is_some()
        {}
        match choices.last_mut() {
            Some((taken, _)) => *taken += 1,
            None => return Ok(all),
        }
        budget.check()?;
    }
}

pub fn possible(condition: bool) -> Way<()> {
    if condition {
        Ok(())
    } else {
        Err(Halt::Impossible)
    }
}

pub fn mentions(formula: Formula, test: impl Fn(&Symbol) -> bool) -> bool {
    let vars = formula.vars();
    vars.iter()
        .any(|var| var.symbol.as_ref().is_some_and(&test))
}

impl Case {
    /// Any number below the count.
    pub fn choose(&mut self, count: usize) -> Way<usize> {
        possible(count > 0)?;
        if count == 1 {
            return Ok(0);
        }
        if self.made == self.choices.len() {
            self.choices.push((0, count));
        }
        self.made += 1;
        Ok(self.choices[self.made - 1].0)
    }

    pub fn guess(&mut self) -> Way<bool> {
        Ok(self.choose(2)? == 1)
    }

    /// Any value of a variable that has few. Any other stands for itself.
    pub fn value_of(&mut self, var: Var) -> Way<Formula> {
        match var.domain.values(MOST_VALUES) {
            Some(values) => Ok(values[self.choose(values.len())?]),
            None => Ok(Formula::var(var)),
        }
    }

    /// The truth of a condition at the instant.
    pub fn decide(&mut self, condition: Formula) -> Way<bool> {
        self.decide_at(condition, Moment::Instant)
    }

    pub fn decide_at(&mut self, condition: Formula, moment: Moment) -> Way<bool> {
        match condition.node() {
            Node::Bool(truth) => Ok(*truth),
            Node::Not(inner) => Ok(!self.decide_at(*inner, moment)?),
            Node::And(all) => {
                for &part in all {
                    if !self.decide_at(part, moment)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Node::Iff(a, b) => Ok(self.decide_at(*a, moment)? == self.decide_at(*b, moment)?),
            Node::Compare(relation, sum, bound) => {
                let plain = self.without_choices(*sum, moment)?;
                if plain != *sum {
                    return self.decide_at(Formula::compare(*relation, plain, bound), moment);
                }
                self.compare(*relation, plain, bound, moment)
            }
            // A quantified condition on a moving signal may change just after the instant, and nothing here says how.
            _ if moment == Moment::Stretch && mentions(condition, |cell| cell.is_continuous) => {
                self.guess()
            }
            _ if self.guard.contains(&condition) => Ok(true),
            _ if self.guard.contains(&!condition) => Ok(false),
            _ => {
                let truth = self.guess()?;
                self.guard.push(condition.is(truth));
                Ok(truth)
            }
        }
    }

    /// Keeps only the values that meet a condition at the instant.
    pub fn require(&mut self, condition: Formula) -> Way<()> {
        for part in condition.conjuncts() {
            let (atom, truth) = match part.node() {
                Node::Not(atom) => (*atom, false),
                _ => (part, true),
            };
            match atom.node() {
                Node::Compare(relation @ (Relation::Le | Relation::Lt), sum, bound)
                    if self.without_choices(*sum, Moment::Instant)? == *sum =>
                {
                    let ceiling = Ceiling {
                        bound: bound.clone(),
                        is_reached: *relation == Relation::Le,
                    };
                    match self.recall(*sum, &ceiling) {
                        Some(known) => possible(known == truth)?,
                        None => self.record(*sum, ceiling, truth),
                    }
                }
                _ => possible(self.decide(part)?)?,
            }
        }
        Ok(())
    }

    /// A number with the branch picked in each of its conditionals.
    pub fn without_choices(&mut self, number: Formula, moment: Moment) -> Way<Formula> {
        match number.node() {
            Node::Ite(condition, then, otherwise) => {
                let branch = if self.decide_at(*condition, moment)? {
                    then
                } else {
                    otherwise
                };
                self.without_choices(*branch, moment)
            }
            Node::Sum(_, terms) if terms.iter().all(|(_, term)| term.as_var().is_some()) => {
                Ok(number)
            }
            Node::Sum(..) | Node::Arith(..) => {
                let mut plain = Vec::new();
                for child in number.children() {
                    plain.push(self.without_choices(child, moment)?);
                }
                let mut plain = plain.into_iter();
                Ok(number.map_children(&mut |child| plain.next().unwrap_or(child)))
            }
            _ => Ok(number),
        }
    }

    fn compare(
        &mut self,
        relation: Relation,
        sum: Formula,
        bound: &RBig,
        moment: Moment,
    ) -> Way<bool> {
        if moment == Moment::Stretch && mentions(sum, |cell| cell.is_continuous) {
            let sign = self.sign_in_stretch(sum, bound)?;
            return Ok(match relation {
                Relation::Le => sign.is_le(),
                Relation::Lt => sign.is_lt(),
                Relation::Eq => sign.is_eq(),
            });
        }
        match relation {
            Relation::Eq => Ok(self.sign(sum, bound)?.is_eq()),
            _ => self.is_under(sum, bound, relation),
        }
    }

    fn sign(&mut self, sum: Formula, bound: &RBig) -> Way<Ordering> {
        Ok(if self.is_under(sum, bound, Relation::Lt)? {
            Ordering::Less
        } else if self.is_under(sum, bound, Relation::Le)? {
            Ordering::Equal
        } else {
            Ordering::Greater
        })
    }

    /// A line keeps one sign between two instants just if it is not across zero at either, and not at zero at both.
    fn sign_in_stretch(&mut self, sum: Formula, bound: &RBig) -> Way<Ordering> {
        let excess = sum - Formula::num(bound.clone());
        if let Some(&(_, sign)) = self.signs.iter().find(|(known, _)| *known == excess) {
            return Ok(sign);
        }
        let zero = Formula::num(0);
        let (sign, at_the_end) = match self.sign(sum, bound)? {
            Ordering::Less => (Ordering::Less, excess.le(zero)),
            Ordering::Greater => (Ordering::Greater, zero.le(excess)),
            Ordering::Equal => [
                (Ordering::Less, excess.lt(zero)),
                (Ordering::Equal, excess.equals(zero)),
                (Ordering::Greater, zero.lt(excess)),
            ][self.choose(3)?],
        };
        self.signs.push((excess, sign));
        self.afterwards.push(at_the_end);
        Ok(sign)
    }

    fn is_under(&mut self, sum: Formula, bound: &RBig, relation: Relation) -> Way<bool> {
        let ceiling = Ceiling {
            bound: bound.clone(),
            is_reached: relation == Relation::Le,
        };
        let plain = Formula::compare(relation, sum, bound).as_bool();
        if let Some(known) = plain.or_else(|| self.recall(sum, &ceiling)) {
            return Ok(known);
        }
        let truth = !self.guess()?;
        self.record(sum, ceiling, truth);
        Ok(truth)
    }

    fn recall(&self, sum: Formula, ceiling: &Ceiling) -> Option<bool> {
        let settles = |(other, known, is_under): &&(Formula, Ceiling, bool)| {
            *other == sum
                && if *is_under {
                    known <= ceiling
                } else {
                    known >= ceiling
                }
        };
        self.known
            .iter()
            .find(settles)
            .map(|(.., is_under)| *is_under)
    }

    fn record(&mut self, sum: Formula, ceiling: Ceiling, truth: bool) {
        let relation = if ceiling.is_reached {
            Relation::Le
        } else {
            Relation::Lt
        };
        self.guard
            .push(Formula::compare(relation, sum, &ceiling.bound).is(truth));
        self.known.push((sum, ceiling, truth));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Domain;

    #[test]
    fn every_combination_of_choices_is_tried_once() {
        let pairs = cases(&Budget::ample(), |case| {
            let first = case.choose(3)?;
            Ok((first, case.choose(first)?))
        });
        assert_eq!(pairs.unwrap(), [(1, 0), (2, 0), (2, 1)]);
    }

    #[test]
    fn the_cases_of_a_condition_partition_the_values() {
        let var = Var::fresh("x", Domain::Real);
        let x = Formula::var(var);
        let distance = x.le(Formula::num(0)).ite(-x, x);
        let condition = distance.equals(Formula::num(1)).or(Formula::num(2).lt(x));
        let all = cases(&Budget::ample(), |case| {
            Ok((case.decide(condition)?, Formula::all(case.guard.clone())))
        });
        for halves in -6..7 {
            let value = Formula::num(RBig::from(halves) / RBig::from(2));
            let holds = |formula: Formula| formula.with(&[(var, value)]).is_true();
            let covering = all.iter().flatten().filter(|(_, guard)| holds(*guard));
            assert_eq!(
                Vec::from_iter(covering.map(|(truth, _)| *truth)),
                [holds(condition)]
            );
        }
    }
}
