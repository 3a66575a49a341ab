//! Variables as bits, and formulas over them as decision diagrams.

use biodivine_lib_bdd::{Bdd, BddValuation, BddVariable, BddVariableSet};
use dashu_ratio::RBig;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::number::{Arithmetic, Number};
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Node, Operator, Relation, Var};

pub const MOST_VALUES: usize = 256;
pub const MOST_NODES: usize = 1 << 20;
const MOST_BITS: usize = 4096;
/// Of the size of any number. The product of two then fits a word.
const LARGEST: i64 = 1 << 28;

pub fn unsuited() -> Stop {
    Stop::Unsupported("the model does not suit decision diagrams".into())
}

#[derive(Clone, Copy)]
pub enum Moment {
    Before,
    After,
}

/// The bits of a variable, lowest first. Each has its value before a move, and next to that, after it.
struct Field {
    least: i64,
    count: usize,
    bits: Vec<[BddVariable; 2]>,
}

pub struct Encoding<'a> {
    pub set: BddVariableSet,
    fields: IndexMap<Var, Field>,
    /// A boolean is 0 or 1.
    known: FxHashMap<Formula, Number>,
    budget: &'a Budget,
}

fn word(number: &RBig) -> Result<i64, Stop> {
    let word = Formula::num(number.clone()).as_word();
    word.filter(|word| (-LARGEST..=LARGEST).contains(word))
        .ok_or_else(unsuited)
}

impl<'a> Encoding<'a> {
    /// The variables in their order, each with its values.
    pub fn new(order: &[(Var, Domain)], budget: &'a Budget) -> Result<Encoding<'a>, Stop> {
        let width = |count: usize| count.next_power_of_two().ilog2() as usize;
        let counts: Option<Vec<usize>> = order.iter().map(|(_, domain)| domain.size()).collect();
        let counts = counts.ok_or_else(unsuited)?;
        let total: usize = counts
            .iter()
            .map(|&count| width(count.min(LARGEST as usize)))
            .sum();
        if total > MOST_BITS || counts.iter().any(|&count| count > LARGEST as usize) {
            return Err(unsuited());
        }
        let set = BddVariableSet::new_anonymous(2 * total as u16);
        let variables = set.variables();
        let mut free = variables.chunks(2).map(|pair| [pair[0], pair[1]]);
        let mut fields = IndexMap::new();
        for ((var, domain), count) in order.iter().zip(counts) {
            let least = match domain {
                Domain::Int { lo: Some(lo), .. } => word(&lo.clone().into())?,
                _ => 0,
            };
            let mut bits: Vec<_> = free.by_ref().take(width(count)).collect();
            bits.reverse();
            fields.insert(*var, Field { least, count, bits });
        }
        Ok(Encoding {
            set,
            fields,
            known: FxHashMap::default(),
            budget,
        })
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.fields.keys().copied()
    }

    pub fn has(&self, var: Var) -> bool {
        self.fields.contains_key(&var)
    }

    pub fn bits(&self, var: Var) -> &[[BddVariable; 2]] {
        &self.fields[&var].bits
    }

    fn arithmetic(&self) -> Arithmetic<'_> {
        Arithmetic(&self.set)
    }

    fn read(&self, var: Var, moment: Moment) -> Result<Number, Stop> {
        let field = self.fields.get(&var).ok_or_else(unsuited)?;
        let digits = field
            .bits
            .iter()
            .map(|bit| self.set.mk_var(bit[moment as usize]));
        Ok(Number::new(field.least, digits.collect()))
    }

    /// That the bits of a variable spell one of its values.
    pub fn is_valid(&self, var: Var) -> Result<Bdd, Stop> {
        let Field { least, count, .. } = self.fields[&var];
        Ok(self
            .arithmetic()
            .at_most(&self.read(var, Moment::Before)?, least + count as i64 - 1))
    }

    /// That a variable has, at that moment, the value that a formula has before the move.
    pub fn has_value(&mut self, var: Var, moment: Moment, value: Formula) -> Result<Bdd, Stop> {
        let value = self.number(value)?;
        Ok(self.arithmetic().equal(&self.read(var, moment)?, &value))
    }

    pub fn value(&self, var: Var, state: &BddValuation) -> Formula {
        let field = &self.fields[&var];
        let digits = field
            .bits
            .iter()
            .rev()
            .map(|bit| i64::from(state.value(bit[0])));
        let rise = digits.fold(0, |higher, digit| 2 * higher + digit);
        match var.domain {
            Domain::Bool => Formula::truth(rise == 1),
            _ => Formula::num(field.least + rise),
        }
    }

    pub fn holds(&mut self, formula: Formula) -> Result<Bdd, Stop> {
        let truth = self.number(formula)?;
        Ok(self.arithmetic().at_most(&truth, 0).not())
    }

    fn number(&mut self, formula: Formula) -> Result<Number, Stop> {
        if let Some(known) = self.known.get(&formula) {
            return Ok(known.clone());
        }
        self.budget.check()?;
        let number = match formula.node() {
            Node::Bool(truth) => Number::constant(i64::from(*truth)),
            Node::Num(number) => Number::constant(word(number)?),
            Node::Var(var) => self.read(*var, Moment::Before)?,
            Node::Forall(..) | Node::Arith(Operator::Ratio, ..) => return Err(unsuited()),
            Node::Not(a) => Number::new(0, vec![self.holds(*a)?.not()]),
            Node::Iff(a, b) => Number::new(0, vec![self.holds(*a)?.iff(&self.holds(*b)?)]),
            Node::And(all) => Number::new(0, vec![self.conjunction(all)?]),
            Node::Compare(relation, left, bound) => {
                let left = self.number(*left)?;
                let bound = word(bound)?;
                let truth = match relation {
                    Relation::Le => self.arithmetic().at_most(&left, bound),
                    Relation::Lt => self.arithmetic().at_most(&left, bound - 1),
                    Relation::Eq => self.arithmetic().equal(&left, &Number::constant(bound)),
                };
                Number::new(0, vec![truth])
            }
            Node::Sum(constant, terms) => {
                let mut total = Number::constant(word(constant)?);
                for (factor, term) in terms {
                    let term = self.number(*term)?;
                    self.budget.check()?;
                    let multiple = self
                        .arithmetic()
                        .multiply(&term, &Number::constant(word(factor)?));
                    total = fitting(self.arithmetic().add(&total, &fitting(multiple)?))?;
                }
                total
            }
            Node::Arith(operator, a, b) => {
                let a = self.number(*a)?;
                let b = self.number(*b)?;
                self.operation(*operator, &a, &b)?
            }
            Node::Ite(condition, yes, no) => {
                let condition = self.holds(*condition)?;
                let yes = self.number(*yes)?;
                let no = self.number(*no)?;
                self.budget.check()?;
                self.arithmetic().choose(&condition, &yes, &no)
            }
        };
        self.known.insert(formula, fitting(number.clone())?);
        Ok(number)
    }

    fn conjunction(&mut self, all: &[Formula]) -> Result<Bdd, Stop> {
        let mut so_far = self.set.mk_true();
        for &part in all {
            self.budget.check()?;
            so_far = both(&so_far, &self.holds(part)?)?;
        }
        Ok(so_far)
    }

    /// A division is done for each value of the divisor.
    fn operation(&self, operator: Operator, a: &Number, b: &Number) -> Result<Number, Stop> {
        let arithmetic = self.arithmetic();
        if operator == Operator::Product {
            return Ok(arithmetic.multiply(a, b));
        }
        let (least, most) = b.range();
        if most - least >= MOST_VALUES as i64 {
            return Err(unsuited());
        }
        let mut result = Number::constant(0);
        for divisor in (least..=most).filter(|&divisor| divisor != 0) {
            self.budget.check()?;
            let value = match (operator, arithmetic.divide(a, divisor.abs())) {
                (Operator::Remainder, (_, remainder)) => remainder,
                (_, (quotient, _)) if divisor < 0 => quotient.negated(),
                (_, (quotient, _)) => quotient,
            };
            result = arithmetic.choose(
                &arithmetic.equal(b, &Number::constant(divisor)),
                &value,
                &result,
            );
        }
        Ok(result)
    }
}

fn fitting(number: Number) -> Result<Number, Stop> {
    let (least, most) = number.range();
    let fits = -LARGEST <= least && most <= LARGEST && number.nodes() <= MOST_NODES;
    fits.then_some(number).ok_or_else(unsuited)
}

/// The conjunction, unless it is too large.
pub fn both(a: &Bdd, b: &Bdd) -> Result<Bdd, Stop> {
    Bdd::binary_op_with_limit(MOST_NODES, a, b, biodivine_lib_bdd::op_function::and)
        .ok_or_else(unsuited)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::Point;
    use crate::logic::testing::{Shape, seeded};

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn a_diagram_has_the_states_in_which_its_formula_holds(shape in Shape::condition()) {
            let domains = [Domain::range(-2, 2), Domain::range(3, 6), Domain::range(-4, -2)];
            let order = domains.map(|domain| (Var::fresh("x", domain.clone()), domain));
            let vars = order.each_ref().map(|(var, _)| *var);
            let formula = shape.formula(&vars);
            let budget = Budget::ample();
            let mut code = Encoding::new(&order, &budget).unwrap();
            let diagram = code.holds(formula);
            prop_assume!(diagram.is_ok());
            let valid = vars.iter().fold(code.set.mk_true(), |all, &var| all.and(&code.is_valid(var).unwrap()));
            let after = vars.iter().flat_map(|&var| code.bits(var)).map(|bit| (bit[1], false));
            let states = valid.select(&after.collect::<Vec<_>>());
            prop_assert_eq!(states.sat_valuations().count(), 60);
            for state in states.sat_valuations() {
                let point: Point = vars.into_iter().map(|var| (var, code.value(var, &state))).collect();
                prop_assert_eq!(Some(diagram.as_ref().unwrap().eval_in(&state)), point.eval(formula).as_bool());
            }
        }
    }
}
