//! Walking and rewriting formulas, and making and opening their binders.

use std::collections::BTreeMap;

use super::formula::{ArrayId, Binder, Formula, Node, Range, Sort, Var};

impl Formula {
    /// The body of a binder comes as it is, with its bound variable.
    pub fn children(&self) -> Vec<&Formula> {
        match self.node() {
            Node::Truth(_) | Node::Number(_) | Node::Free(_) | Node::Bound(_) => Vec::new(),
            Node::Read(_, all) | Node::And(all) | Node::Or(all) | Node::Tally(all) => {
                all.iter().collect()
            }
            Node::Not(a) | Node::Among(a, _) | Node::Zero(a) | Node::NonPositive(a) => vec![a],
            Node::Same(a, b) | Node::Apply(_, a, b) => vec![a, b],
            Node::Sum(multiples, _) => multiples.iter().map(|(atom, _)| atom).collect(),
            Node::Ite(condition, a, b) => vec![condition, a, b],
            Node::Binder(_, _, range, body) => vec![&range.lo, &range.hi, body],
        }
    }

    /// This formula and all below it, parents first.
    pub fn parts(&self) -> Vec<&Formula> {
        let mut all = Vec::new();
        let mut open = vec![self];
        while let Some(part) = open.pop() {
            all.push(part);
            open.extend(part.children().into_iter().rev());
        }
        all
    }

    pub fn has(&self, test: &dyn Fn(&Node) -> bool) -> bool {
        test(self.node()) || self.children().into_iter().any(|child| child.has(test))
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.has(&|node| *node == Node::Free(var))
    }

    pub fn reads(&self, array: ArrayId) -> bool {
        self.has(&|node| matches!(node, Node::Read(read, _) if *read == array))
    }

    pub fn has_binder(&self) -> bool {
        self.has(&|node| matches!(node, Node::Binder(..)))
    }

    /// If this is an equation that fixes a variable, the value that it gives.
    pub fn solved_for(&self, unknown: &Formula) -> Option<Formula> {
        let Node::Zero(sum) = self.node() else {
            return None;
        };
        let (multiples, _) = sum.linear();
        let (_, sign) = multiples.iter().find(|(atom, _)| atom == unknown)?;
        let value = unknown.clone() - sum.times(*sign);
        let is_solved = matches!(sign, 1 | -1) && !value.has(&|node| node == unknown.node());
        is_solved.then_some(value)
    }

    /// Replaces one leaf by another, and simplifies nothing.
    fn renamed(&self, old: &Node, new: &Formula) -> Formula {
        let each = |part: &Formula| part.renamed(old, new);
        let all = |parts: &[Formula]| parts.iter().map(each).collect();
        Formula::from(match self.node() {
            leaf if leaf == old => return new.clone(),
            Node::Truth(_) | Node::Number(_) | Node::Free(_) | Node::Bound(_) => {
                return self.clone();
            }
            Node::Read(array, indices) => Node::Read(*array, all(indices)),
            Node::Not(a) => Node::Not(each(a)),
            Node::And(parts) => Node::And(all(parts)),
            Node::Or(parts) => Node::Or(all(parts)),
            Node::Tally(parts) => Node::Tally(all(parts)),
            Node::Same(a, b) => Node::Same(each(a), each(b)),
            Node::Among(a, locations) => Node::Among(each(a), locations.clone()),
            Node::Zero(a) => Node::Zero(each(a)),
            Node::NonPositive(a) => Node::NonPositive(each(a)),
            Node::Sum(multiples, constant) => {
                let multiples = multiples.iter().map(|(atom, n)| (each(atom), *n));
                Node::Sum(multiples.collect(), *constant)
            }
            Node::Apply(operator, a, b) => Node::Apply(*operator, each(a), each(b)),
            Node::Ite(condition, a, b) => Node::Ite(each(condition), each(a), each(b)),
            Node::Binder(binder, height, range, body) => {
                Node::Binder(*binder, *height, range.map(each), each(body))
            }
        })
    }

    /// The body of this binder, with a fresh variable for its own.
    pub fn opened(&self) -> Option<(Var, &Range, Formula)> {
        let Node::Binder(_, height, range, body) = self.node() else {
            return None;
        };
        let var = Var::fresh();
        Some((var, range, body.renamed(&Node::Bound(*height), &var.into())))
    }

    /// The same kind of formula, made of what `change` gives for its operands.
    pub fn map(&self, change: &mut dyn FnMut(&Formula) -> Formula) -> Formula {
        match self.node() {
            Node::Truth(_) | Node::Number(_) | Node::Free(_) | Node::Bound(_) => self.clone(),
            Node::Read(array, indices) => {
                Formula::read(*array, indices.iter().map(change).collect())
            }
            Node::Not(a) => !change(a),
            Node::And(parts) => Formula::all(parts.iter().map(change)),
            Node::Or(parts) => Formula::any(parts.iter().map(change)),
            Node::Tally(parts) => Formula::tally(parts.iter().map(change)),
            Node::Same(a, b) => change(a).equals(&change(b)),
            Node::Among(a, locations) => change(a).among(locations),
            Node::Zero(a) => change(a).equals(&0.into()),
            Node::NonPositive(a) => change(a).at_most(&0.into()),
            Node::Sum(multiples, constant) => {
                let multiples = multiples.iter().map(|(atom, n)| change(atom).times(*n));
                multiples.fold(Formula::from(*constant), |sum, next| sum + next)
            }
            Node::Apply(operator, a, b) => change(a).apply(*operator, &change(b)),
            Node::Ite(condition, a, b) => change(condition).ite(change(a), change(b)),
            Node::Binder(binder, ..) => {
                let (var, range, body) = self.opened().expect("it is a binder");
                let range = range.map(&mut *change);
                Formula::bind(*binder, var, &range, change(&body))
            }
        }
    }

    /// Replaces the outermost parts for which there is a replacement.
    pub fn rewrite(&self, replacement: &mut dyn FnMut(&Formula) -> Option<Formula>) -> Formula {
        replacement(self).unwrap_or_else(|| self.map(&mut |part| part.rewrite(replacement)))
    }

    /// All at once.
    pub fn substitute(&self, values: &[(Var, Formula)]) -> Formula {
        if values.is_empty() {
            return self.clone();
        }
        self.rewrite(&mut |part| match part.node() {
            Node::Free(var) => {
                let found = values.iter().find(|(own, _)| own == var);
                found.map(|(_, value)| value.clone())
            }
            _ => None,
        })
    }

    pub fn with(&self, var: Var, value: impl Into<Formula>) -> Formula {
        self.substitute(&[(var, value.into())])
    }

    pub fn replacing(&self, old: &Formula, new: &Formula) -> Formula {
        self.rewrite(&mut |part| (part == old).then(|| new.clone()))
    }

    pub fn forall(var: Var, range: &Range, body: Formula) -> Formula {
        Formula::bind(Binder::Forall, var, range, body)
    }

    pub fn exists(var: Var, range: &Range, body: Formula) -> Formula {
        Formula::bind(Binder::Exists, var, range, body)
    }

    pub fn bind(binder: Binder, var: Var, range: &Range, mut body: Formula) -> Formula {
        if body.sort() == Sort::Bool {
            for known in range.contains(&var.into()).conjuncts() {
                body = body.given(known, true).given(&!known.clone(), false);
            }
        }
        let values: Option<Vec<Formula>> = match range.listed() {
            Some(values) => Some(values.map(Formula::from).collect()),
            None => (range.lo == range.hi).then(|| vec![range.lo.clone()]),
        };
        let instances = values.map(|all| all.into_iter().map(|value| body.with(var, value)));
        let is_constant = !body.mentions(var);
        match (binder, instances) {
            (Binder::Forall, Some(instances)) => return Formula::all(instances),
            (Binder::Exists, Some(instances)) => return Formula::any(instances),
            (Binder::Count, Some(instances)) => return Formula::tally(instances),
            (Binder::Forall, _) if is_constant => return range.is_inhabited().implies(body),
            (Binder::Exists, _) if is_constant => return range.is_inhabited().and(body),
            (Binder::Count, _) if is_constant => return body.ite(range.size(), 0.into()),
            (Binder::Count, _) => {
                if let Some(split) = count_by_cases(var, range, &body) {
                    return split;
                }
            }
            (Binder::Max, _) if is_constant => return body,
            _ => {}
        }
        let heights = body.parts().into_iter().map(|part| match part.node() {
            Node::Binder(_, height, ..) => height + 1,
            _ => 0,
        });
        let height = heights.max().unwrap_or(0);
        let body = body.renamed(&Node::Free(var), &Node::Bound(height).into());
        Node::Binder(binder, height, range.clone(), body).into()
    }

    /// What its `&&`s, `||`s and `!`s are applied to.
    pub fn atoms(&self) -> Vec<&Formula> {
        match self.node() {
            Node::And(_) | Node::Or(_) | Node::Not(_) => self
                .children()
                .into_iter()
                .flat_map(Formula::atoms)
                .collect(),
            _ => vec![self],
        }
    }

    /// The same condition, where one of its atoms has this value.
    fn given(&self, atom: &Formula, truth: bool) -> Formula {
        match self.node() {
            _ if self == atom => truth.into(),
            Node::And(_) | Node::Or(_) | Node::Not(_) => {
                self.map(&mut |part| part.given(atom, truth))
            }
            _ => self.clone(),
        }
    }
}

/// Takes out of a count an atom that is the same for all indices, or that picks one index. After a
/// step that writes one cell, a count is then the old count plus a difference.
fn count_by_cases(var: Var, range: &Range, body: &Formula) -> Option<Formula> {
    let count = |body| Formula::bind(Binder::Count, var, range, body);
    let atoms = body.atoms();
    if let Some(atom) = atoms.iter().find(|atom| !atom.mentions(var)) {
        return Some(atom.ite(
            count(body.given(atom, true)),
            count(body.given(atom, false)),
        ));
    }
    let picks = |atom: &&Formula| Some((atom.solved_for(&var.into())?, body.given(atom, false)));
    let (index, others) = atoms.iter().find_map(picks)?;
    let at_index = |body: &Formula| {
        let is_counted = range.contains(&index).and(body.with(var, index.clone()));
        is_counted.ite(1.into(), 0.into())
    };
    Some(at_index(body) - at_index(&others) + count(others))
}

/// New values of some arrays, in terms of the old state. Each comes with the variables that stand for its indices.
#[derive(Clone, Debug, Default)]
pub struct Updates(pub BTreeMap<ArrayId, (Vec<Var>, Formula)>);

impl Updates {
    /// A formula about the new state, as one about the old: its weakest precondition.
    pub fn before(&self, formula: &Formula) -> Formula {
        if self.0.is_empty() {
            return formula.clone();
        }
        formula.rewrite(&mut |part| {
            let Node::Read(array, indices) = part.node() else {
                return None;
            };
            let (parameters, value) = self.0.get(array)?;
            let indices = indices.iter().map(|index| self.before(index));
            Some(value.substitute(&Vec::from_iter(parameters.iter().copied().zip(indices))))
        })
    }

    /// These and others at once, all in terms of the state before. No array has both.
    pub fn beside(&self, others: &Updates) -> Updates {
        let mut both = self.clone();
        both.0.extend(others.0.clone());
        both
    }

    /// These, and then the others on their result.
    pub fn then(&self, later: &Updates) -> Updates {
        let mut both = self.clone();
        both.0.extend(later.map(|value| self.before(value)).0);
        both
    }

    pub fn map(&self, mut change: impl FnMut(&Formula) -> Formula) -> Updates {
        let each = self.0.iter();
        let changed =
            each.map(|(array, (indices, value))| (*array, (indices.clone(), change(value))));
        Updates(changed.collect())
    }

    pub fn values(&self) -> impl Iterator<Item = &Formula> {
        self.0.values().map(|(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FLAG: ArrayId = ArrayId {
        position: 0,
        sort: Sort::Bool,
    };

    fn flag(index: impl Into<Formula>) -> Formula {
        Formula::read(FLAG, vec![index.into()])
    }

    fn up_to(last: Var) -> Range {
        Range::new(0, last)
    }

    #[test]
    fn binders_are_equal_whatever_their_variables() {
        let [n, a, b] = [(); 3].map(|()| Var::fresh());
        assert_eq!(
            Formula::forall(a, &up_to(n), flag(a)),
            !Formula::exists(b, &up_to(n), !flag(b))
        );
    }

    #[test]
    fn an_update_with_a_binder_captures_no_variable() {
        let [n, a, b] = [(); 3].map(|()| Var::fresh());
        let later_is_set = |index: Var, inner: Var| {
            let body = Formula::from(index).below(&inner.into()).and(flag(inner));
            Formula::exists(inner, &up_to(n), body)
        };
        let updates = Updates([(FLAG, (vec![a], later_is_set(a, b)))].into());
        let before = updates.before(&Formula::forall(b, &up_to(n), flag(b)));
        assert!(before.with(n, 2).is_false());
        assert_eq!(updates.before(&flag(0)).with(n, 2), flag(1).or(flag(2)));
    }

    #[test]
    fn a_count_after_a_store_is_the_old_count_and_a_difference() {
        let [n, a, i] = [(); 3].map(|()| Var::fresh());
        let count = Formula::bind(Binder::Count, a, &up_to(n), flag(a));
        let stored = Formula::from(a).equals(&i.into()).or(flag(a));
        let after = Updates([(FLAG, (vec![a], stored))].into()).before(&count);
        let difference = (after - count).substitute(&[(n, 5.into()), (i, 2.into())]);
        assert_eq!(difference, flag(2).ite(0.into(), 1.into()));
    }

    #[test]
    fn a_coefficient_that_overflows_is_not_folded() {
        let huge = Formula::from(Var::fresh()).times(i64::MAX);
        assert!(matches!((huge.clone() + huge).node(), Node::Apply(..)));
    }
}
