//! Candidate facts and case splits, drawn from the goal's own guards, assignments, relation and invariants.

use dashu_int::IBig;
use dashu_ratio::RBig;
use indexmap::IndexSet;

use super::facts::{Numbers, Templates};
use super::regions::likenesses;
use crate::automata::product::Product;
use crate::logic::{Formula, Node, Operator, Var};
use crate::model::Role;

const MOST_SPLITS: usize = 12;
const MOST_THRESHOLDS: usize = 48;
const MOST_PRECONDITIONS: usize = 256;

/// How finely each location is split into cases. Finer is slower, so it is tried later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    Whole,
    /// By the truth of the goal's conditions, and by which abstract values stand for which concrete ones.
    Guards,
    /// By that, and by what the conditions will be once the values that they test are read.
    Reads,
    /// As for `Guards`, and by the order of the variables.
    Orders,
}

pub struct Candidates<'a> {
    product: &'a Product,
    detail: Precision,
    atoms: IndexSet<Formula>,
    /// What must hold earlier for an atom to hold once a process has put values in its registers and own variables.
    earlier: IndexSet<Formula>,
    /// The operands of products.
    factors: Vec<Formula>,
    pub numbers: Numbers,
}

fn preconditions(product: &Product, atoms: &IndexSet<Formula>) -> IndexSet<Formula> {
    let is_own = |var: Var| {
        var.symbol
            .as_ref()
            .is_none_or(|cell| !product.system.vars.contains(cell))
    };
    let is_copy = |&(var, value): &(Var, Formula)| {
        is_own(var) && !value.is_constant() && !value.vars().contains(&var)
    };
    let copies: IndexSet<(Var, Formula)> = product
        .machine
        .edges()
        .flat_map(|edge| &edge.updates)
        .map(|&(var, value)| (var, product.as_held(value)))
        .filter(is_copy)
        .collect();
    let mut all = atoms.clone();
    let mut next = 0;
    while let Some(&atom) = all
        .get_index(next)
        .filter(|_| all.len() < atoms.len() + MOST_PRECONDITIONS)
    {
        let before = copies
            .iter()
            .map(|&(var, value)| atom.substitute(&|other| (other == var).then_some(value)));
        all.extend(
            before
                .filter(|atom| matches!(atom.atoms()[..], [_]))
                .flat_map(Formula::atoms)
                .collect::<Vec<_>>(),
        );
        next += 1;
    }
    all.into_iter().skip(atoms.len()).collect()
}

fn is_constant(var: Var) -> bool {
    var.symbol
        .as_ref()
        .is_some_and(|symbol| symbol.role == Role::Constant)
}

impl<'a> Candidates<'a> {
    pub fn new(product: &'a Product, detail: Precision) -> Candidates<'a> {
        let stated = product
            .numbers()
            .into_iter()
            .filter_map(Formula::as_num)
            .cloned()
            .chain([RBig::ZERO, RBig::ONE]);
        let mut thresholds: Vec<RBig> = stated
            .flat_map(|n| [&n - RBig::ONE, &n + RBig::ONE, n])
            .flat_map(|n| [-&n, n])
            .collect();
        thresholds.sort_by_key(|n| (dashu_base::Abs::abs(n.clone()), n.clone()));
        thresholds.dedup();
        thresholds.truncate(MOST_THRESHOLDS);
        thresholds.sort();
        let modulus = |formula: Formula| match formula.node() {
            Node::Arith(Operator::Remainder | Operator::Quotient, _, divisor) => {
                divisor.as_num().map(RBig::floor)
            }
            Node::Sum(stride, _) if detail == Precision::Orders => {
                Some(dashu_base::Abs::abs(stride.floor()))
            }
            _ => None,
        };
        let all = product
            .formulas
            .iter()
            .flat_map(|formula| formula.subformulas());
        let moduli: IndexSet<IBig> = all.filter_map(modulus).filter(|m| *m > IBig::ONE).collect();
        let atoms = product.formulas.iter().flat_map(|formula| formula.atoms());
        let atoms = atoms
            .filter(|atom| matches!(atom.node(), Node::Compare(..)))
            .collect();
        let earlier = if detail == Precision::Whole {
            IndexSet::new()
        } else {
            preconditions(product, &atoms)
        };
        let all = product
            .formulas
            .iter()
            .flat_map(|formula| formula.subformulas());
        let factors = all
            .filter(|f| matches!(f.node(), Node::Arith(Operator::Product, ..)))
            .flat_map(Formula::children)
            .collect();
        let numbers = Numbers {
            thresholds,
            moduli: moduli.into_iter().take(3).collect(),
            exact: detail == Precision::Orders,
        };
        Candidates {
            product,
            detail,
            atoms,
            earlier,
            factors,
            numbers,
        }
    }

    /// Whether it offers just what the level before it did.
    pub fn adds_nothing(&self) -> bool {
        self.detail == Precision::Reads && self.earlier.is_empty()
    }

    /// For a location with this state and these variables.
    pub fn templates(&self, state: &[Formula], vars: Vec<Var>) -> Templates {
        let machine = &self.product.machine;
        let control = machine.control(state);
        let dead: Vec<Var> = machine
            .locations(&control)
            .flat_map(|l| &l.dead)
            .map(|&slot| machine.vars[slot])
            .collect();
        let here = |formula: &Formula| {
            let local = formula
                .substitute(&|var| machine.lookup(state)(var).filter(|_| !dead.contains(&var)));
            (!local.is_constant() && local.vars().iter().all(|var| vars.contains(var)))
                .then_some(local)
        };
        let atoms: IndexSet<Formula> = self
            .atoms
            .iter()
            .filter_map(here)
            .flat_map(Formula::atoms)
            .collect();
        let units = vars.iter().map(|&var| Formula::var(var));
        let pairs = units
            .clone()
            .enumerate()
            .flat_map(|(at, a)| units.clone().skip(at + 1).map(move |b| (a, b)));
        // Bounds on differences cover those over two variables.
        let (earlier, binary): (Vec<Formula>, Vec<Formula>) = self
            .earlier
            .iter()
            .filter_map(here)
            .partition(|atom| atom.vars().len() > 2);
        let bounded = earlier
            .iter()
            .filter(|_| self.detail == Precision::Reads)
            .flat_map(|atom| atom.atoms());
        let compared = atoms
            .iter()
            .copied()
            .chain(bounded)
            .flat_map(Formula::children);
        let compared = compared.filter(|sum| {
            sum.linear()
                .1
                .iter()
                .all(|(_, term)| term.as_var().is_some())
        });
        let mut sums: IndexSet<Formula> = units
            .clone()
            .chain(pairs.clone().map(|(a, b)| a - b))
            .chain(compared)
            .collect();
        let constants = || {
            units
                .clone()
                .filter(|unit| unit.as_var().is_some_and(is_constant))
        };
        if self.detail >= Precision::Guards {
            let varying = pairs
                .clone()
                .filter(|pair| constants().all(|k| k != pair.0 && k != pair.1));
            sums.extend(varying.flat_map(|(a, b)| {
                constants()
                    .take(2)
                    .flat_map(move |k| [a - b - k, a - b + k])
            }));
        }
        let factors = constants().filter(|k| self.factors.contains(k));
        let terms: IndexSet<Formula> = units
            .clone()
            .chain(factors.flat_map(|k| units.clone().filter(move |&v| v != k).map(move |v| k * v)))
            .collect();
        let mut splits: IndexSet<Formula> = atoms
            .iter()
            .copied()
            .filter(|_| self.detail >= Precision::Guards)
            .take(MOST_SPLITS)
            .collect();
        if self.detail >= Precision::Guards {
            let ghosts = vars.iter().filter(|var| !machine.slots.contains_key(var));
            let unseen = vars.iter().filter(|var| {
                machine
                    .slots
                    .get(var)
                    .is_some_and(|slot| !self.product.letter.contains(slot))
            });
            let pairs = ghosts.flat_map(|&ghost| {
                unseen
                    .clone()
                    .map(move |&var| (Formula::var(ghost), Formula::var(var)))
            });
            let likenesses = pairs.flat_map(|(ghost, var)| likenesses(self.product, ghost, var));
            splits.extend(
                likenesses
                    .map(|(likeness, _)| likeness)
                    .take(2 * MOST_SPLITS),
            );
        }
        if self.detail == Precision::Reads {
            splits.extend(
                binary
                    .into_iter()
                    .filter(|atom| atom.vars().len() == 2)
                    .take(MOST_SPLITS),
            );
        }
        if self.detail == Precision::Orders {
            splits.extend(
                pairs
                    .flat_map(|(a, b)| [a.le(b), a.equals(b)])
                    .take(2 * MOST_SPLITS),
            );
        }
        let guesses = atoms
            .iter()
            .copied()
            .chain(earlier)
            .flat_map(|atom| [atom, !atom]);
        let guesses = guesses
            .chain(self.product.invariants.iter().filter_map(here))
            .collect();
        Templates {
            sums: sums.into_iter().collect(),
            guesses,
            splits: splits.into_iter().collect(),
            terms: terms.into_iter().collect(),
        }
    }
}
