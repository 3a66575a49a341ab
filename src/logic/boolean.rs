//! The boolean connectives, which simplify as they build.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::elimination::test_points;
use super::witness::narrowed;
use super::{Formula, Node, Relation, Var};

const MOST_INSTANCES: usize = 1 << 10;

impl std::ops::Not for Formula {
    type Output = Formula;
    fn not(self) -> Formula {
        match self.node() {
            Node::Bool(value) => Formula::truth(!value),
            Node::Not(inner) => *inner,
            _ => Formula::intern(Node::Not(self)),
        }
    }
}

impl Formula {
    /// Takes no more operands once one is false.
    pub fn all(operands: impl IntoIterator<Item = Formula>) -> Formula {
        // Most conjunctions have only one operand that is not plainly true, and need no set.
        let mut operands = operands.into_iter().filter(|operand| !operand.is_true());
        let first = match operands.next() {
            None => return Formula::truth(true),
            Some(first) if first.is_false() => return first,
            Some(first) => first,
        };
        let Some(second) = operands.next() else {
            return first;
        };
        let mut flat: IndexSet<Formula, FxBuildHasher> = IndexSet::default();
        for operand in [first, second].into_iter().chain(operands) {
            match operand.node() {
                Node::Bool(false) => return operand,
                Node::And(inner) => flat.extend(inner),
                _ => drop(flat.insert(operand)),
            }
        }
        let contradicted = |operand: &Formula| match operand.node() {
            Node::Not(inner) => inner.conjuncts().iter().all(|part| flat.contains(part)),
            _ => false,
        };
        match flat.len() {
            1 => flat[0],
            _ if flat.iter().any(contradicted) => Formula::truth(false),
            _ => Formula::intern(Node::And(flat.into_iter().collect())),
        }
    }

    pub fn any(operands: impl IntoIterator<Item = Formula>) -> Formula {
        !Formula::all(operands.into_iter().map(|operand| !operand))
    }

    pub fn and(self, other: Formula) -> Formula {
        Formula::all([self, other])
    }

    pub fn or(self, other: Formula) -> Formula {
        Formula::any([self, other])
    }

    pub fn implies(self, other: Formula) -> Formula {
        !self.and(!other)
    }

    pub fn iff(self, other: Formula) -> Formula {
        match (self.node(), other.node()) {
            _ if self == other => Formula::truth(true),
            (Node::Bool(value), _) => other.is(*value),
            (_, Node::Bool(value)) => self.is(*value),
            (Node::Not(inner), _) => !inner.iff(other),
            (_, Node::Not(inner)) => !self.iff(*inner),
            _ => Formula::intern(Node::Iff(self.min(other), self.max(other))),
        }
    }

    /// This formula or its negation.
    pub fn is(self, value: bool) -> Formula {
        if value { self } else { !self }
    }

    /// Of two booleans or two numbers.
    pub fn equals(self, other: Formula) -> Formula {
        if self.is_constant() && other.is_constant() || self == other {
            Formula::truth(self == other)
        } else if self.is_boolean() {
            self.iff(other)
        } else if let Some(number) = other.as_num() {
            Formula::compare(Relation::Eq, self, number)
        } else {
            Formula::compare(Relation::Eq, self - other, &0.into())
        }
    }

    /// `self ? then : otherwise`, of two booleans or two numbers.
    pub fn ite(self, then: Formula, otherwise: Formula) -> Formula {
        match self.node() {
            Node::Bool(true) => then,
            Node::Bool(false) => otherwise,
            Node::Not(inner) => inner.ite(otherwise, then),
            _ if then == otherwise => then,
            _ if then.is_boolean() => match (then.as_bool(), otherwise.as_bool()) {
                (Some(true), _) => self.or(otherwise),
                (_, Some(true)) => self.implies(then),
                _ => self.and(then).or((!self).and(otherwise)),
            },
            _ => Formula::intern(Node::Ite(self, then, otherwise)),
        }
    }

    /// Lists its instances if the body bounds its variable by numbers, as it comes to once those are put in, or
    /// if a few of them stand for all.
    pub fn forall(bound: Var, body: Formula) -> Formula {
        let bounded = Some(narrowed(!body, bound)).filter(|range| *range != bound.domain);
        let listed = bounded.and_then(|range| range.values(MOST_INSTANCES));
        match listed.or_else(|| test_points(bound, body)) {
            Some(all) => Formula::all(
                all.into_iter()
                    .map(|k| body.substitute(&|var| (var == bound).then_some(k))),
            ),
            None if body.vars().contains(&bound) => Formula::intern(Node::Forall(bound, body)),
            None => body,
        }
    }

    pub fn conjuncts(self) -> Vec<Formula> {
        match self.node() {
            Node::Bool(true) => Vec::new(),
            Node::And(all) => all.clone(),
            _ => vec![self],
        }
    }

    pub fn disjuncts(self) -> Vec<Formula> {
        (!self)
            .conjuncts()
            .into_iter()
            .map(|operand| !operand)
            .collect()
    }
}
