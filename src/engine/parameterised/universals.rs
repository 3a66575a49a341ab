//! Literals that speak of every index, from which lemmas with an `exists` are made.
//!
//! The pre-image of "every process is of some kind" is that all but the mover are. Following that
//! would name one more process at each step. So the mover's kind is added to those that any process may be
//! of, and the oracle says whether that went too far.

use super::cube::Cube;
use super::ground::{instance, range_of};
use super::preimage::{Preimage, QUANTIFIED};
use crate::automata::parameterised::{Formula, Node, Origin, Range, Var};
use indexmap::IndexMap;

impl Preimage<'_, '_> {
    /// `guard` is that of the step.
    pub fn add_universals(&mut self, guard: &Formula) {
        let var = Var::fresh();
        let mut by_range = IndexMap::<Range, Vec<Formula>>::new();
        let mut provisos = Vec::new();
        for universal in [std::mem::take(&mut self.universals), self.scans(guard)].concat() {
            let mut elsewhere = |part: &Formula| {
                let index = part.solved_for(&var.into())?;
                matches!(index.node(), Node::Free(_)).then(|| false.into())
            };
            let body = instance(&universal, &var.into()).1.rewrite(&mut elsewhere);
            let Range { lo, hi } = range_of(&universal);
            let [lo, hi, body] =
                [lo, hi, &body].map(|part| self.named(part, &[var], &mut provisos));
            if let (Some(lo), Some(hi), Some(body)) = (lo, hi, body) {
                by_range.entry(Range::new(lo, hi)).or_default().push(body);
            }
        }
        for (range, bodies) in by_range {
            let together = Formula::all(bodies.clone());
            for body in bodies.into_iter().chain([together]) {
                let mut exceptions = self.candidates.indices.clone();
                exceptions.retain(|index| {
                    self.holds(&index.is_in_range().and(range.contains(&index.var.into())))
                        && !self.holds(&body.with(var, index.var))
                });
                let alike = Formula::any(
                    exceptions
                        .iter()
                        .map(|index| self.description(index.var).with(index.var, var)),
                );
                let named = Formula::any(
                    exceptions
                        .iter()
                        .map(|index| Formula::from(var).equals(&index.var.into())),
                );
                for exception in [alike, named] {
                    let literal = Formula::forall(var, &range, body.or(exception));
                    let applies = |own: &&Formula| {
                        let mut indices = self.candidates.indices.iter();
                        indices.any(|index| own.mentions(index.var) && literal.mentions(index.var))
                    };
                    let whole = Formula::all(provisos.iter().filter(applies).cloned()).and(literal);
                    if self.holds(&whole) {
                        self.candidates.literals.insert(whole, QUANTIFIED);
                    }
                }
            }
        }
    }

    /// Where a guard tests a cell at the variable of a loop: that the loop would pass all the cells that are left.
    fn scans(&self, guard: &Formula) -> Vec<Formula> {
        let system = self.vocabulary.system;
        let is_own = |index: &Formula| matches!(index.node(), Node::Read(id, _) if system.array(*id).live.is_some());
        let mut tests = IndexMap::<Range, Vec<Formula>>::new();
        for conjunct in guard.conjuncts() {
            let rest = conjunct
                .parts()
                .into_iter()
                .find_map(|part| match part.node() {
                    Node::Read(id, indices) => {
                        let mut pairs = indices.iter().zip(&system.array(*id).indices);
                        let (counter, own) = pairs.find(|(index, _)| is_own(index))?;
                        Some(Range::new(counter.clone(), own.range.hi.clone()))
                    }
                    _ => None,
                });
            if let Some(rest) = rest {
                tests.entry(rest).or_default().push(conjunct.clone());
            }
        }
        let scan = |(rest, tests): (Range, Vec<Formula>)| {
            let var = Var::fresh();
            Formula::forall(
                var,
                &rest,
                Formula::all(tests).replacing(&rest.lo, &var.into()),
            )
        };
        tests.into_iter().map(scan).collect()
    }

    /// What the pre-image says of the cells at one index, and of nothing else.
    fn description(&self, var: Var) -> Formula {
        let is_foreign = |node: &Node| match node {
            Node::Free(other) => *other != var,
            Node::Read(array, indices) => {
                indices.is_empty()
                    && self.vocabulary.system.array(*array).origin != Origin::Constant
            }
            _ => false,
        };
        let exact = Formula::all(self.exact.clone());
        let own = exact
            .conjuncts()
            .iter()
            .filter(|literal| literal.mentions(var) && !literal.has(&is_foreign));
        Formula::all(Cube::new(&[], own.cloned()).literals)
    }
}
