//! The representation of formulas. Equal ones are stored once in their context, so comparing is free.

use std::sync::OnceLock;

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::var::Var;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Le,
    /// Only between reals.
    Lt,
    Eq,
}

/// The divisions give 0 for a divisor of 0. `Ratio` is exact, the other two are Euclidean.
/// The `Quotient` of a real is only ever by a positive whole number, and rounds down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Product,
    Ratio,
    Quotient,
    Remainder,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Bool(bool),
    Num(RBig),
    Var(Var),
    Not(Formula),
    /// A disjunction is the negation of one of these.
    And(Vec<Formula>),
    Iff(Formula, Formula),
    /// Over the variable's domain.
    Forall(Var, Formula),
    /// The left side has no constant part, and its first coefficient is positive.
    Compare(Relation, Formula, RBig),
    /// A constant, and multiples of formulas that are neither sums nor numbers.
    Sum(RBig, Vec<(RBig, Formula)>),
    Arith(Operator, Formula, Formula),
    /// Of numbers.
    Ite(Formula, Formula, Formula),
}

/// Inclusive. `None` is no bound.
#[derive(Default)]
pub(super) struct Bounds {
    pub lo: Option<RBig>,
    pub hi: Option<RBig>,
}

pub(super) struct Stored {
    pub node: Node,
    pub hash: u64,
    pub boolean: bool,
    pub integer: bool,
    pub bounds: Bounds,
    /// Its free variables, once they have been asked for.
    pub vars: OnceLock<Box<[Var]>>,
}

/// A boolean or a number. It is a handle, valid for as long as its [`super::Context`] is.
#[derive(Clone, Copy)]
pub struct Formula(pub(super) &'static Stored);

impl Formula {
    pub fn node(self) -> &'static Node {
        &self.0.node
    }

    pub fn is_boolean(self) -> bool {
        self.0.boolean
    }

    /// Whether its sort is `Int`. A number that is not is a `Real`.
    pub fn is_integer(self) -> bool {
        self.0.integer
    }

    pub(super) fn bounds(self) -> &'static Bounds {
        &self.0.bounds
    }

    pub fn as_bool(self) -> Option<bool> {
        if let Node::Bool(value) = self.node() {
            Some(*value)
        } else {
            None
        }
    }

    pub fn as_num(self) -> Option<&'static RBig> {
        if let Node::Num(value) = self.node() {
            Some(value)
        } else {
            None
        }
    }

    /// A boolean as 0 or 1, or a whole number that fits.
    pub fn as_word(self) -> Option<i64> {
        let whole = || i64::try_from(self.as_num().filter(|n| n.is_int())?.numerator()).ok();
        self.as_bool().map(i64::from).or_else(whole)
    }

    pub fn as_var(self) -> Option<Var> {
        if let Node::Var(var) = self.node() {
            Some(*var)
        } else {
            None
        }
    }

    pub fn is_constant(self) -> bool {
        matches!(self.node(), Node::Bool(_) | Node::Num(_))
    }

    pub fn is_true(self) -> bool {
        self.as_bool() == Some(true)
    }

    pub fn is_false(self) -> bool {
        self.as_bool() == Some(false)
    }

    pub fn children(self) -> Vec<Formula> {
        match self.node() {
            Node::Bool(_) | Node::Num(_) | Node::Var(_) => Vec::new(),
            Node::Not(a) | Node::Forall(_, a) | Node::Compare(_, a, _) => vec![*a],
            Node::And(all) => all.clone(),
            Node::Iff(a, b) | Node::Arith(_, a, b) => vec![*a, *b],
            Node::Sum(_, terms) => terms.iter().map(|(_, term)| *term).collect(),
            Node::Ite(c, a, b) => vec![*c, *a, *b],
        }
    }

    /// This formula and those inside it, once each, parents first.
    pub fn subformulas(self) -> Vec<Formula> {
        let mut seen = FxHashSet::default();
        let mut all = Vec::new();
        let mut open = vec![self];
        while let Some(formula) = open.pop() {
            if seen.insert(formula) {
                all.push(formula);
                open.extend(formula.children().into_iter().rev());
            }
        }
        all
    }

    /// The free variables, in order.
    pub fn vars(self) -> Vec<Var> {
        self.free().to_vec()
    }

    /// The same, without a copy.
    pub fn free(self) -> &'static [Var] {
        if self.is_constant() {
            return &[];
        }
        let find = || Formula::vars_in([self]).into();
        self.0.vars.get_or_init(find)
    }

    /// Those of any of the formulas. What they share is looked at once.
    pub fn vars_in(formulas: impl IntoIterator<Item = Formula>) -> Vec<Var> {
        let mut seen = FxHashSet::default();
        let mut vars = Vec::new();
        let mut formulas = formulas.into_iter().fuse();
        let mut open = Vec::new();
        while let Some(formula) = open.pop().or_else(|| formulas.next()) {
            match formula.node() {
                Node::Bool(_) | Node::Num(_) => {}
                Node::Var(var) => vars.push(*var),
                Node::Not(a) => open.push(*a),
                Node::Sum(_, terms) if terms.len() == 1 => open.push(terms[0].1),
                _ if !seen.insert(formula) => {}
                // The same variable may be free elsewhere: a loop can substitute a quantifier into itself.
                Node::Forall(bound, body) => {
                    vars.extend(body.vars().into_iter().filter(|var| var != bound))
                }
                Node::And(all) => open.extend(all),
                Node::Ite(c, a, b) => open.extend([c, a, b]),
                Node::Compare(_, a, _) => open.push(*a),
                _ => open.extend(formula.children()),
            }
        }
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    /// The comparisons, boolean variables and quantified formulas in it, those in conditions of numbers too.
    pub fn atoms(self) -> Vec<Formula> {
        let mut seen = FxHashSet::default();
        let mut atoms = Vec::new();
        let mut open = vec![self];
        while let Some(formula) = open.pop() {
            if !seen.insert(formula) {
                continue;
            }
            if formula.is_boolean()
                && matches!(
                    formula.node(),
                    Node::Var(_) | Node::Compare(..) | Node::Forall(..)
                )
            {
                atoms.push(formula);
            }
            if !matches!(formula.node(), Node::Forall(..)) {
                open.extend(formula.children().into_iter().rev());
            }
        }
        atoms
    }

    /// Replaces variables, all at once, and simplifies. A replacement must lie in its variable's domain.
    pub fn substitute(self, replacement: &dyn Fn(Var) -> Option<Formula>) -> Formula {
        // The whole is met only once, so a small formula needs no table.
        self.rewrite_parts(replacement, &mut FxHashMap::default())
    }

    /// The same, from a list.
    pub fn with(self, values: &[(Var, Formula)]) -> Formula {
        self.substitute(&|var| {
            values
                .iter()
                .find(|(other, _)| *other == var)
                .map(|(_, value)| *value)
        })
    }

    fn rewrite(
        self,
        with: &dyn Fn(Var) -> Option<Formula>,
        done: &mut FxHashMap<Formula, Formula>,
    ) -> Formula {
        if let Node::Bool(_) | Node::Num(_) | Node::Var(_) | Node::Not(_) = self.node() {
            return self.rewrite_parts(with, done);
        }
        if let Some(&known) = done.get(&self) {
            return known;
        }
        let result = self.rewrite_parts(with, done);
        done.insert(self, result);
        result
    }

    #[inline]
    fn rewrite_parts(
        self,
        with: &dyn Fn(Var) -> Option<Formula>,
        done: &mut FxHashMap<Formula, Formula>,
    ) -> Formula {
        match self.node() {
            Node::Bool(_) | Node::Num(_) => self,
            Node::Var(var) => with(*var).unwrap_or(self),
            Node::Forall(bound, body) => Formula::forall(
                *bound,
                body.substitute(&|var| if var == *bound { None } else { with(var) }),
            ),
            _ => self.map_children(&mut |child| child.rewrite(with, done)),
        }
    }

    /// The same operation on other operands, simplified. One that turns out not to matter may be passed over.
    pub fn map_children(self, change: &mut impl FnMut(Formula) -> Formula) -> Formula {
        let mut go = |formula: &Formula| change(*formula);
        match self.node() {
            Node::Bool(_) | Node::Num(_) | Node::Var(_) => self,
            Node::Not(a) => !go(a),
            Node::And(all) => Formula::all(all.iter().map(go)),
            Node::Iff(a, b) => go(a).iff(go(b)),
            Node::Forall(bound, body) => Formula::forall(*bound, go(body)),
            Node::Compare(relation, left, bound) => match go(left) {
                same if same == *left => self,
                changed => Formula::compare(*relation, changed, bound),
            },
            Node::Sum(constant, terms) => Formula::sum(
                constant.clone(),
                terms.iter().map(|(k, t)| (k.clone(), go(t))),
            ),
            Node::Arith(operator, a, b) => Formula::arith(*operator, go(a), go(b)),
            Node::Ite(c, a, b) => {
                let condition = go(c);
                match condition.as_bool() {
                    Some(holds) => go(if holds { a } else { b }),
                    None => condition.ite(go(a), go(b)),
                }
            }
        }
    }
}

impl PartialEq for Formula {
    fn eq(&self, other: &Formula) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Formula {}

impl std::hash::Hash for Formula {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl PartialOrd for Formula {
    fn partial_cmp(&self, other: &Formula) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// Numbers in order, then variables in order, then the rest by content. Addresses only break ties between hashes.
impl Ord for Formula {
    fn cmp(&self, other: &Formula) -> std::cmp::Ordering {
        let key = |f: &Formula| match f.node() {
            Node::Num(n) => (0, Some(n), 0, 0),
            Node::Var(var) => (1, None, var.id, 0),
            _ => (2, None, f.0.hash, std::ptr::from_ref(f.0) as usize),
        };
        key(self).cmp(&key(other))
    }
}
