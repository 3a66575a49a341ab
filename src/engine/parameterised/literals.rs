//! The literals from which a lemma may be made, and what each costs.
//!
//! The first choice is the pre-image, with where each of its processes is. Comparisons between the cells
//! in it come too, because a pre-image alone would follow a ticket one increment at a time for ever.

use super::ground::instance;
use super::instance::product;
use super::preimage::{Preimage, QUANTIFIED};
use crate::automata::parameterised::{Array, Binder, Formula, Node, Origin, Sort, Values};
use indexmap::IndexSet;

/// What a plain literal adds to the cost of a cube.
const PLAIN: u32 = 4;

/// What a literal costs more if it mentions a size, or compares an index with a number.
const SIZED: u32 = 12;

fn cost_of(literal: &Formula) -> u32 {
    let of_sum = |sum: &Formula, plain: &[i64]| {
        let (multiples, constant) = sum.linear();
        let offset = if multiples.len() > 1 && !plain.contains(&constant) {
            constant.unsigned_abs().min(8) as u32
        } else {
            0
        };
        PLAIN + 3 * offset + 2 * multiples.len().saturating_sub(2) as u32
    };
    let counted = if literal.has_binder() { QUANTIFIED } else { 0 };
    counted
        + match literal.node() {
            Node::NonPositive(sum) => of_sum(sum, &[0, 1]),
            Node::Zero(sum) => of_sum(sum, &[0]) + 1,
            Node::Not(atom) if matches!(atom.node(), Node::Zero(_)) => cost_of(atom) - 1 - counted,
            Node::Among(..) => PLAIN - 1,
            _ => PLAIN,
        }
}

impl Preimage<'_, '_> {
    /// Offers a literal over the candidates' indices, if it holds in the state.
    fn offer(&mut self, literal: Formula, surcharge: u32) {
        let is_large = |node: &Node| matches!(node, Node::Sum(_, constant) if constant.abs() > self.vocabulary.largest);
        if literal.is_true() || literal.has(&is_large) || !self.holds(&literal) {
            return;
        }
        let mut parts = Vec::new();
        // A loop is better followed by the indices that it has passed than by how far it is from its end.
        let is_size = |node: &Node| matches!(node, Node::Read(array, _) if self.vocabulary.system.array(*array).origin == Origin::Constant);
        let indices = self
            .candidates
            .indices
            .iter()
            .filter(|index| literal.mentions(index.var));
        let is_numbered =
            indices.count() == 1 && !literal.has(&|node| matches!(node, Node::Read(..)));
        let is_sized = (is_numbered || literal.has(&is_size)) && !literal.has_binder();
        let cost = cost_of(&literal) + surcharge + if is_sized { SIZED } else { 0 };
        let known = self.exact.len();
        let named = self.named(&literal, &[], &mut parts);
        self.exact.truncate(known);
        parts.extend(named);
        let whole = Formula::all(parts);
        if !whole.is_true() && self.holds(&whole) {
            let least = self.candidates.literals.entry(whole).or_insert(cost);
            *least = cost.min(*least);
        }
    }

    /// Offers what can be said of one cell alone.
    fn offer_value(&mut self, cell: &Formula, surcharge: u32) {
        let (Node::Read(id, _), Some(value)) = (cell.node(), self.model.value(cell)) else {
            return;
        };
        let system = self.vocabulary.system;
        let array = system.array(*id);
        match (
            &array.values,
            system
                .range_of(&array.values)
                .and_then(|range| range.listed()),
        ) {
            (Values::Bool, _) => self.offer(cell.equals(&(value == 1).into()), surcharge),
            (Values::Control(_), _) => self.offer(cell.among(&[value]), surcharge),
            (_, Some(values)) if array.origin != Origin::Constant => {
                self.offer(cell.equals(&value.into()), surcharge);
                values
                    .take(8)
                    .for_each(|other| self.offer(!cell.equals(&other.into()), surcharge));
            }
            (Values::Nat | Values::Int, _)
                if !matches!(array.origin, Origin::Constant | Origin::Counter) =>
            {
                self.offer(cell.at_most(&0.into()), surcharge);
                self.offer(Formula::from(1).at_most(cell), surcharge);
            }
            _ => {}
        }
    }

    fn offer_comparisons(&mut self, a: &Formula, b: &Formula, surcharge: u32) {
        for (low, high) in [(a, b), (b, a)] {
            self.offer(low.at_most(high), surcharge);
            self.offer(low.below(high), surcharge + 1);
        }
        self.offer(a.equals(b), surcharge);
        self.offer(!a.equals(b), surcharge);
    }

    /// The cells of an array at the candidates' indices.
    fn cells(&self, array: &Array) -> Vec<Formula> {
        let indices = array.indices.iter().map(|own| match own.range.listed() {
            Some(values) => values.map(Formula::from).collect(),
            None => self
                .candidates
                .indices
                .iter()
                .map(|index| index.var.into())
                .collect(),
        });
        let tuples = product(&indices.collect::<Vec<_>>());
        tuples
            .into_iter()
            .map(|tuple| Formula::read(array.id, tuple))
            .collect()
    }

    pub fn add_preimage(&mut self) {
        let system = self.vocabulary.system;
        for index in &self.candidates.indices {
            self.ranges.insert(index.var, index.range.clone());
        }
        let exact = Formula::all(self.exact.clone());
        let mut groups: Vec<Vec<Formula>> = Vec::new();
        for literal in exact.conjuncts() {
            let atom = literal.atoms()[0];
            if !matches!(atom.node(), Node::Among(..)) {
                self.offer(literal.clone(), 0);
            }
            let (Node::Zero(sum) | Node::NonPositive(sum)) = atom.node() else {
                continue;
            };
            if matches!(atom.node(), Node::Zero(_)) {
                for side in [sum.clone(), sum.times(-1)] {
                    self.offer(side.at_most(&0.into()), u32::from(atom != literal) * 4);
                    self.offer(side.below(&0.into()), 1);
                }
            }
            let mut group: Vec<Formula> =
                sum.linear().0.into_iter().map(|(atom, _)| atom).collect();
            // What is compared with an index, or with a size, may be compared with any index.
            let is_index =
                |atom: &Formula| matches!(atom.node(), Node::Free(_)) || system.is_rigid(atom);
            if group.iter().any(is_index) {
                group.extend(
                    self.candidates
                        .indices
                        .iter()
                        .map(|index| Formula::from(index.var)),
                );
            }
            group.retain(|atom| !system.is_rigid(atom) && !atom.has_binder());
            let (joined, apart): (Vec<_>, Vec<_>) = groups
                .into_iter()
                .partition(|old| old.iter().any(|atom| group.contains(atom)));
            groups = apart;
            groups.push(Vec::from_iter(IndexSet::<Formula>::from_iter(
                joined.concat().into_iter().chain(group),
            )));
        }
        self.add_rewritten(&exact);
        for array in &system.arrays {
            let is_wanted = match array.origin {
                Origin::Control => true,
                Origin::Ghost(counter) => exact.reads(counter) || exact.has_binder(),
                _ => false,
            };
            for cell in self.cells(array).into_iter().filter(|_| is_wanted) {
                self.offer_value(&cell, 0);
            }
        }
        for group in groups {
            for (at, a) in group.iter().enumerate() {
                self.offer_value(a, 1);
                group[at + 1..]
                    .iter()
                    .for_each(|b| self.offer_comparisons(a, b, 1));
            }
        }
        if exact.has_binder() {
            self.add_terms();
            let counts = exact
                .parts()
                .into_iter()
                .filter(|part| matches!(part.node(), Node::Binder(Binder::Count, ..)));
            for count in counts {
                for index in self.candidates.indices.clone() {
                    let body = instance(count, &index.var.into()).1;
                    self.offer(body.clone(), 0);
                    self.offer(!body, 0);
                }
            }
            self.add_cells(|array| matches!(array.origin, Origin::Control | Origin::Ghost(_)));
        }
    }

    /// Offers each literal with a cell replaced by another that the pre-image says it equals.
    fn add_rewritten(&mut self, exact: &Formula) {
        for equation in exact.conjuncts() {
            for cell in equation
                .parts()
                .into_iter()
                .filter(|part| matches!(part.node(), Node::Read(..)))
            {
                let Some(other) = equation
                    .solved_for(cell)
                    .filter(|other| matches!(other.node(), Node::Read(..)))
                else {
                    continue;
                };
                for literal in exact
                    .conjuncts()
                    .iter()
                    .filter(|own| own.parts().contains(&cell))
                {
                    self.offer(literal.replacing(cell, &other), 0);
                }
            }
        }
    }

    /// Names every term in play.
    fn add_terms(&mut self) {
        let system = self.vocabulary.system;
        for term in self.model.terms.clone() {
            let value = self.model.value(&term);
            let mut ranges = system
                .arrays
                .iter()
                .flat_map(|array| &array.indices)
                .filter(|own| own.range.listed().is_none());
            ranges.find_map(|own| self.index(value?, &own.range));
        }
        for index in &self.candidates.indices {
            self.ranges.insert(index.var, index.range.clone());
        }
    }

    fn add_cells(&mut self, is_wanted: impl Fn(&Array) -> bool) {
        for array in self
            .vocabulary
            .system
            .arrays
            .iter()
            .filter(|array| is_wanted(array))
        {
            self.cells(array)
                .iter()
                .for_each(|cell| self.offer_value(cell, 2));
        }
    }

    /// Adds what else the model says, for when the pre-image is reachable only because a quantifier is missing from it.
    pub fn add_rest_of_state(&mut self) {
        let system = self.vocabulary.system;
        self.add_terms();
        self.add_cells(|array| array.origin == Origin::Control);
        self.add_cells(|array| array.id.sort == Sort::Bool);
        self.add_cells(|array| array.origin != Origin::Constant);
        let is_wide = |array: &&Array| {
            let is_number = matches!(array.values, Values::Int | Values::Nat | Values::Between(_));
            is_number
                && system
                    .range_of(&array.values)
                    .is_none_or(|range| range.listed().is_none())
        };
        let mut numbers: Vec<Formula> = self
            .candidates
            .indices
            .iter()
            .map(|index| index.var.into())
            .collect();
        numbers.extend(
            system
                .arrays
                .iter()
                .filter(is_wide)
                .flat_map(|array| self.cells(array)),
        );
        numbers.truncate(12);
        for (at, a) in numbers.iter().enumerate() {
            numbers[at + 1..]
                .iter()
                .for_each(|b| self.offer_comparisons(a, b, 3));
        }
    }
}
