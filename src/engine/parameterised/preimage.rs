//! The *pre-image* of a cube, as far as one model shows it: those atoms of the step's guard and of the
//! cube after the step that make them true there. Each index in them is named by a variable.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::cube::distinct;
use super::ground::{Found, Grounder, instance};
use super::session::Model;
use crate::automata::parameterised::{
    Array, ArraySystem, Binder, Formula, Index, Node, Range, Var,
};

/// What a quantifier adds to the cost of a cube.
pub const QUANTIFIED: u32 = 12;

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
    pub vocabulary: &'b Vocabulary<'a>,
    pub grounder: &'b mut Grounder<'a>,
    pub model: Model,
    /// Of the variables that stand for indices in the query.
    pub ranges: FxHashMap<Var, Range>,
    /// The value of each of the candidates' indices.
    pub values: Vec<i64>,
    /// The pre-image, with its indices named.
    pub exact: Vec<Formula>,
    /// The `forall`s that it has instances of.
    pub universals: Vec<Formula>,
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

    pub fn holds(&mut self, formula: &Formula) -> bool {
        self.value(formula) == Some(1)
    }

    /// That an index in it lies outside its array, if one does.
    fn stray_index(&self, formula: &Formula) -> Option<Formula> {
        formula.parts().into_iter().find_map(|part| {
            let Node::Read(array, indices) = part.node() else {
                return None;
            };
            let pairs = indices
                .iter()
                .zip(&self.vocabulary.system.array(*array).indices);
            let pairs =
                pairs.filter(|(index, _)| !index.has(&|node| matches!(node, Node::Bound(_))));
            let mut outside = pairs.map(|(index, own)| !own.range.contains(index));
            outside.find(|outside| self.model.value(outside) == Some(1))
        })
    }

    /// Adds atoms that make a true formula true.
    fn implicant(&mut self, formula: &Formula, atoms: &mut Vec<Formula>) {
        match formula.node() {
            Node::Truth(_) => {}
            Node::And(parts) => parts.iter().for_each(|part| self.implicant(part, atoms)),
            Node::Or(parts) => {
                // A cell that does not exist has no name. What is known already, or is about indices alone, adds least.
                let is_about_indices =
                    |part: &Formula| !part.has(&|node| matches!(node, Node::Read(..)));
                let rank = |part| {
                    let rank = (
                        self.stray_index(part).is_some(),
                        !atoms.contains(part),
                        !is_about_indices(part),
                    );
                    self.holds(part).then_some((rank, part))
                };
                if let Some((_, part)) = parts.iter().filter_map(rank).min_by_key(|(rank, _)| *rank)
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
            _ => match self.stray_index(formula) {
                Some(outside) => self.implicant(&outside, atoms),
                None => atoms.push(formula.clone()),
            },
        }
    }

    /// The variable for a value in a range, and what must hold for it to lie there.
    pub fn index(&mut self, value: i64, range: &Range) -> Option<(Formula, Formula)> {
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
    pub fn named(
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
}
