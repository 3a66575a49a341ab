//! The literals from which a lemma may be made, given a state that breaks an induction.
//!
//! The first choice is the *pre-image*: those atoms of the step's guard and of the broken lemma that make
//! them true in the state. Each index in them is named by a variable. Comparisons between the cells in those
//! atoms come with it, because a pre-image alone would follow a ticket one increment at a time for ever.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::cube::{Cube, distinct};
use super::ground::{Found, Grounder, instance, range_of};
use super::instance::product;
use super::session::Model;
use crate::automata::parameterised::{
    Array, ArraySystem, Binder, Formula, Index, Node, Origin, Range, Sort, Values, Var,
};

/// What a plain literal adds to the cost of a cube.
const PLAIN: u32 = 4;
const QUANTIFIED: u32 = 12;
const SIZED: u32 = 12;

/// Literals that hold in the state, each with a cost. Their indices are distinct.
#[derive(Clone, Default)]
pub struct Candidates {
    pub indices: Vec<Index>,
    pub literals: IndexMap<Formula, u32>,
}

/// What the search knows besides the state.
#[derive(Clone)]
pub struct Vocabulary<'a> {
    pub system: &'a ArraySystem,
    /// The variables of learned cubes. All use the same, so that the oracle meets each literal again.
    pub vars: Vec<Var>,
    /// Counts, and what is conjectured to equal them.
    pub counters: Vec<(Formula, Formula)>,
    /// No literal with a larger constant is tried.
    pub largest: i64,
}

pub struct Preimage<'a, 'b> {
    vocabulary: &'b Vocabulary<'a>,
    grounder: &'b mut Grounder<'a>,
    model: Model,
    /// Of the variables that stand for indices in the query.
    ranges: FxHashMap<Var, Range>,
    /// The value of each of the candidates' indices.
    values: Vec<i64>,
    /// The pre-image, with its indices named.
    pub exact: Vec<Formula>,
    /// The `forall`s that it has instances of.
    universals: Vec<Formula>,
    pub candidates: Candidates,
}

impl Candidates {
    /// Those with no quantifier, no size and no large offset, of which most lemmas are made.
    pub fn plainest(&self) -> Candidates {
        let mut plainest = self.clone();
        plainest.literals.retain(|_, cost| *cost < QUANTIFIED);
        plainest
    }

    pub fn unquantified(&self) -> Candidates {
        let mut unquantified = self.clone();
        unquantified
            .literals
            .retain(|literal, _| !literal.has_binder());
        unquantified
    }
}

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

impl<'a, 'b> Preimage<'a, 'b> {
    /// `formula` holds in the model, and `indices` are free in it.
    pub fn new(
        vocabulary: &'b Vocabulary<'a>,
        grounder: &'b mut Grounder<'a>,
        model: Model,
        formula: &Formula,
        indices: &[Index],
    ) -> Self {
        let mut preimage = Preimage {
            vocabulary,
            grounder,
            model,
            ranges: indices
                .iter()
                .map(|index| (index.var, index.range.clone()))
                .collect(),
            values: Vec::new(),
            exact: Vec::new(),
            universals: Vec::new(),
            candidates: Candidates::default(),
        };
        let mut atoms = Vec::new();
        let counters = vocabulary.counters.iter();
        let uncounted = counters.fold(formula.clone(), |own, (count, value)| {
            own.replacing(count, value)
        });
        // The equation of a counter may have been dropped.
        let formula = if preimage.holds(&uncounted) {
            &uncounted
        } else {
            formula
        };
        preimage.implicant(formula, &mut atoms);
        preimage.name_all(atoms);
        preimage.add_preimage();
        preimage
    }

    /// Of any formula, with its quantifiers over the terms in play.
    pub fn value(&mut self, formula: &Formula) -> Option<i64> {
        self.model.value(
            &self
                .grounder
                .expand(formula, &self.model.terms, &mut Found::default()),
        )
    }

    fn holds(&mut self, formula: &Formula) -> bool {
        self.value(formula) == Some(1)
    }

    /// Adds atoms that make a true formula true.
    fn implicant(&mut self, formula: &Formula, atoms: &mut Vec<Formula>) {
        match formula.node() {
            Node::Truth(_) => {}
            Node::And(parts) => parts.iter().for_each(|part| self.implicant(part, atoms)),
            Node::Or(parts) => {
                let holding = parts.iter().filter(|part| self.holds(part));
                let is_about_indices =
                    |part: &Formula| !part.has(&|node| matches!(node, Node::Read(..)));
                if let Some(part) =
                    holding.min_by_key(|part| (!atoms.contains(part), !is_about_indices(part)))
                {
                    self.implicant(part, atoms);
                }
            }
            Node::Binder(Binder::Forall, ..) => {
                self.universals.push(formula.clone());
                for term in self.model.terms.clone() {
                    let (in_range, body) = instance(formula, &term);
                    self.implicant(&in_range.implies(body), atoms);
                }
            }
            Node::Binder(Binder::Exists, _, range, _) => {
                let witness = self.grounder.name(formula);
                if let Node::Free(var) = witness.node()
                    && self.vocabulary.system.is_rigid_range(range)
                {
                    self.ranges.insert(*var, range.clone());
                }
                let (in_range, body) = instance(formula, &witness);
                self.implicant(&in_range.and(body), atoms);
            }
            _ if formula.has(&|node| matches!(node, Node::Binder(Binder::Max, ..))) => {
                let mut maxima = Vec::new();
                let plain = formula.rewrite(&mut |part| match part.node() {
                    Node::Binder(Binder::Max, ..) => {
                        let greatest = instance(part, &self.grounder.name(part)).1;
                        let (var, range, body) = part.opened()?;
                        maxima.push(Formula::forall(var, range, body.at_most(&greatest)));
                        Some(greatest)
                    }
                    Node::Binder(..) => Some(part.clone()),
                    _ => None,
                });
                if !maxima.is_empty() {
                    self.implicant(&plain.and(Formula::all(maxima)), atoms);
                }
            }
            _ => atoms.push(formula.clone()),
        }
    }

    /// The variable for a value in a range, and what must hold for it to lie there.
    fn index(&mut self, value: i64, range: &Range) -> Option<(Formula, Formula)> {
        self.holds(&range.contains(&value.into())).then_some(())?;
        let at = match self.values.iter().position(|own| *own == value) {
            Some(at) => at,
            None => {
                let var = *self.vocabulary.vars.get(self.values.len())?;
                self.model.assign(var, value);
                self.values.push(value);
                self.candidates.indices.push(Index {
                    var,
                    range: range.clone(),
                });
                self.values.len() - 1
            }
        };
        let own = &self.candidates.indices[at];
        let known = own.is_in_range();
        let wanted = range.contains(&own.var.into());
        let inside = wanted
            .conjuncts()
            .iter()
            .filter(|part| !known.conjuncts().contains(part));
        Some((own.var.into(), Formula::all(inside.cloned())))
    }

    /// The formula over the candidates' indices. What its cells need to exist and be live goes to `provisos`.
    /// `None` if it mentions an input that is no index.
    fn named(
        &mut self,
        formula: &Formula,
        kept: &[Var],
        provisos: &mut Vec<Formula>,
    ) -> Option<Formula> {
        let system = self.vocabulary.system;
        let mut is_named = true;
        let named = formula.rewrite(&mut |part| {
            let named = match part.node() {
                Node::Free(var) if kept.contains(var) => Some(part.clone()),
                Node::Free(var) => self.named_var(*var),
                Node::Read(array, indices) => {
                    self.named_read(system.array(*array), indices, kept, provisos)
                }
                Node::Binder(binder, ..) => part.opened().and_then(|(var, range, body)| {
                    let range = Range::new(
                        self.named(&range.lo, kept, provisos)?,
                        self.named(&range.hi, kept, provisos)?,
                    );
                    let body = self.named(&body, &[kept, &[var]].concat(), provisos)?;
                    Some(Formula::bind(*binder, var, &range, body))
                }),
                _ => return None,
            };
            is_named &= named.is_some();
            named.or_else(|| Some(part.clone()))
        });
        is_named.then_some(named)
    }

    fn named_var(&mut self, var: Var) -> Option<Formula> {
        let value = self.model.value(&var.into())?;
        let range = self.ranges.get(&var)?.clone();
        match range.listed() {
            Some(_) => Some(value.into()),
            None => Some(self.index(value, &range)?.0),
        }
    }

    fn named_read(
        &mut self,
        array: &Array,
        indices: &[Formula],
        kept: &[Var],
        provisos: &mut Vec<Formula>,
    ) -> Option<Formula> {
        let mut named = Vec::new();
        let is_kept = |index: &Formula| kept.iter().any(|var| index.mentions(*var));
        for (index, own) in indices.iter().zip(&array.indices) {
            if is_kept(index) {
                named.push(self.named(index, kept, provisos)?);
                continue;
            }
            let value = self.model.value(index)?;
            let name = match own.range.listed() {
                Some(_) => value.into(),
                None => {
                    let (name, inside) = self.index(value, &own.range)?;
                    provisos.push(inside);
                    name
                }
            };
            let mut own = Vec::new();
            if let Some(written) = self.named(index, kept, &mut own) {
                own.push(written.equals(&name));
                self.exact
                    .extend(Some(Formula::all(own)).filter(|equation| !equation.is_true()));
            }
            named.push(name);
        }
        if let Some((process, live)) = &array.live
            && !indices.iter().take(1).any(is_kept)
        {
            let process = &self.vocabulary.system.processes[*process];
            if live.len() < process.locations.len() {
                let own = named[..process.own_index().len()].to_vec();
                provisos.push(Formula::read(process.control, own).among(live));
            }
        }
        Some(Formula::read(array.id, named))
    }

    fn name_all(&mut self, mut atoms: Vec<Formula>) {
        let system = self.vocabulary.system;
        for part in atoms.iter().flat_map(Formula::parts) {
            if let Node::Read(array, indices) = part.node() {
                for (index, own) in indices.iter().zip(&system.array(*array).indices) {
                    if let Node::Free(var) = index.node() {
                        self.ranges.entry(*var).or_insert_with(|| own.range.clone());
                    }
                }
            }
        }
        // An input that is no index is replaced by what it equals, if the atoms say.
        let is_data = |part: &&Formula| matches!(part.node(), Node::Free(var) if !self.ranges.contains_key(var));
        let inputs: Vec<Formula> = atoms
            .iter()
            .flat_map(Formula::parts)
            .filter(is_data)
            .cloned()
            .collect();
        for input in inputs {
            if let Some(value) = atoms.iter().find_map(|atom| atom.solved_for(&input)) {
                atoms = atoms
                    .iter()
                    .map(|atom| atom.replacing(&input, &value))
                    .collect();
            }
        }
        for atom in atoms {
            let mut parts = Vec::new();
            if let Some(named) = self.named(&atom, &[], &mut parts) {
                parts.push(named);
                self.exact.push(Formula::all(parts));
            }
        }
        let known = [
            distinct(&self.candidates.indices),
            self.candidates
                .indices
                .iter()
                .map(Index::is_in_range)
                .collect(),
        ];
        let known = Formula::all(known.concat());
        let mut exact = std::mem::take(&mut self.exact);
        exact.retain(|literal| !literal.is_true() && !known.conjuncts().contains(literal));
        self.exact = exact;
    }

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

    fn add_preimage(&mut self) {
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

    /// Adds literals that speak of every index, from which lemmas with an `exists` are made. What the
    /// pre-image says of all other indices is widened to let each be like one of the named ones too.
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
