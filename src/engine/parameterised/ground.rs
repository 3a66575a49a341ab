//! Takes the quantifiers out of a query, so that it is decided quickly and surely.
//!
//! An `exists` gets a witness. A `forall` is replaced by its instances at the *terms in play*: the
//! indices that the query mentions. A `count` becomes an unknown, with what can be said of it by looking at
//! those terms. Each of these only weakens the query, so if the result has no model, neither has the query.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::automata::parameterised::{
    ArraySystem, Binder, Formula, Node, Origin, Range, Values, Var,
};

const MOST_TERMS: usize = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// The terms in play are those of the query alone.
    Shallow,
    /// Those that its instances bring in are too, such as the witnesses of the hypotheses.
    Deep,
}

/// That some formulas are true together.
pub struct Query {
    pub formula: Formula,
    /// Indices that are in play, even if nothing is read at them.
    pub indices: Vec<Formula>,
    pub hypotheses: Vec<Formula>,
    /// Those that hypotheses made elsewhere mention.
    pub counts: Vec<Formula>,
}

pub struct Ground {
    pub terms: Vec<Formula>,
    pub formula: Formula,
    /// One for each of the query's.
    pub hypotheses: Vec<Formula>,
    /// True of every state, given the meanings of the witnesses and the unknowns.
    pub axioms: Vec<Formula>,
}

/// What has come up while formulas were expanded.
#[derive(Default)]
pub struct Found {
    terms: IndexSet<Formula>,
    pub counts: IndexSet<Formula>,
    maxima: IndexSet<Formula>,
}

pub struct Grounder<'a> {
    system: &'a ArraySystem,
    /// For an `exists` or a `max` its witness, and for a `count` its unknown.
    names: FxHashMap<Formula, Var>,
}

/// The body of a binder at an index, and that the index is in its range.
pub fn instance(binder: &Formula, index: &Formula) -> (Formula, Formula) {
    let (var, range, body) = binder.opened().expect("it is a binder");
    (range.contains(index), body.with(var, index.clone()))
}

pub fn range_of(binder: &Formula) -> &Range {
    match binder.node() {
        Node::Binder(_, _, range, _) => range,
        _ => unreachable!("it is a binder"),
    }
}

/// How many of the terms, without repeats, are in a count's range and give its body this value.
fn tally(count: &Formula, terms: &[Formula], truth: bool) -> Formula {
    Formula::tally(terms.iter().enumerate().map(|(at, term)| {
        let (in_range, body) = instance(count, term);
        Formula::all([
            in_range,
            is_new(term, &terms[..at]),
            body.equals(&truth.into()),
        ])
    }))
}

fn is_new(index: &Formula, terms: &[Formula]) -> Formula {
    Formula::all(terms.iter().map(|term| !index.equals(term)))
}

impl<'a> Grounder<'a> {
    pub fn new(system: &'a ArraySystem) -> Grounder<'a> {
        Grounder {
            system,
            names: FxHashMap::default(),
        }
    }

    pub fn name(&mut self, binder: &Formula) -> Formula {
        (*self.names.entry(binder.clone()).or_insert_with(Var::fresh)).into()
    }

    pub fn expand(&mut self, formula: &Formula, terms: &[Formula], found: &mut Found) -> Formula {
        match formula.node() {
            Node::And(parts) | Node::Or(parts) => {
                let parts: Vec<_> = parts
                    .iter()
                    .map(|part| self.expand(part, terms, found))
                    .collect();
                match formula.node() {
                    Node::And(_) => Formula::all(parts),
                    _ => Formula::any(parts),
                }
            }
            Node::Binder(Binder::Forall, ..) => {
                let instances = terms.iter().map(|term| instance(formula, term));
                let instances: Vec<_> = instances
                    .map(|(in_range, body)| self.expand(&in_range.implies(body), terms, found))
                    .collect();
                Formula::all(instances)
            }
            Node::Binder(Binder::Exists, ..) => {
                let witness = self.name(formula);
                let (in_range, body) = instance(formula, &witness);
                found.terms.insert(witness);
                self.expand(&in_range.and(body), terms, found)
            }
            _ => {
                let plain = self.without_folds(formula, found);
                if plain != *formula {
                    return self.expand(&plain, terms, found);
                }
                self.note_indices(formula, found);
                plain
            }
        }
    }

    /// An atom with its outermost counts named, and its maxima taken at their witnesses.
    pub fn without_folds(&mut self, atom: &Formula, found: &mut Found) -> Formula {
        if !atom.has(&|node| matches!(node, Node::Binder(Binder::Count | Binder::Max, ..))) {
            return atom.clone();
        }
        let mut is_changed = false;
        let plain = atom.rewrite(&mut |part| match part.node() {
            Node::Binder(Binder::Count, ..) => {
                is_changed = true;
                found.counts.insert(part.clone());
                Some(self.name(part))
            }
            Node::Binder(Binder::Max, ..) => {
                is_changed = true;
                let witness = self.name(part);
                found.maxima.insert(part.clone());
                found.terms.insert(witness.clone());
                Some(instance(part, &witness).1)
            }
            Node::Binder(..) => Some(part.clone()),
            _ => None,
        });
        if is_changed { plain } else { atom.clone() }
    }

    fn note_indices(&self, atom: &Formula, found: &mut Found) {
        for part in atom.parts() {
            if let Node::Read(array, indices) = part.node() {
                let pairs = indices.iter().zip(&self.system.array(*array).indices);
                let wide = pairs.filter(|(index, own)| {
                    own.range.listed().is_none()
                        && !index.has(&|node| matches!(node, Node::Bound(_)))
                });
                found.terms.extend(wide.map(|(index, _)| index.clone()));
            }
        }
    }

    /// The shared cells that hold an index, such as whose turn it is.
    fn pointers(&self) -> impl Iterator<Item = Formula> {
        let arrays = self
            .system
            .arrays
            .iter()
            .filter(|array| array.indices.is_empty() && array.origin == Origin::Declared);
        let ranges: Vec<&Range> = self
            .system
            .arrays
            .iter()
            .flat_map(|array| &array.indices)
            .map(|index| &index.range)
            .collect();
        let points = move |values: &Values| matches!(values, Values::Between(range) if range.listed().is_none() && ranges.contains(&range));
        arrays
            .filter(move |array| points(&array.values))
            .map(|array| array.any_cell())
    }

    /// A count that the terms do not make up has a witness elsewhere. So has one that leaves more to the
    /// other indices than another count does.
    fn count_witnesses(&mut self, counts: &[Formula], terms: &[Formula]) -> Vec<Formula> {
        let mut axioms = Vec::new();
        let var = Var::fresh();
        for count in counts {
            let range = range_of(count);
            let body = |count: &Formula| instance(count, &var.into()).1;
            let elsewhere =
                |body: Formula| Formula::exists(var, range, is_new(&var.into(), terms).and(body));
            let total = self.name(count);
            let rest = total.clone() - tally(count, terms, true);
            axioms.push(
                Formula::from(0)
                    .below(&rest)
                    .implies(elsewhere(body(count))),
            );
            axioms.push(
                tally(count, terms, false)
                    .below(&(range.size() - total))
                    .implies(elsewhere(!body(count))),
            );
            for other in counts
                .iter()
                .filter(|other| *other != count && range_of(other) == range)
            {
                let others = self.name(other) - tally(other, terms, true);
                axioms.push(
                    others
                        .below(&rest)
                        .implies(elsewhere(body(count).and(!body(other)))),
                );
            }
        }
        // Differences between counts matter most, and there may not be room for every witness.
        axioms.reverse();
        axioms
    }

    fn expand_all(
        &mut self,
        query: &Query,
        axioms: &[Formula],
        terms: Vec<Formula>,
        found: &mut Found,
    ) -> Ground {
        let formula = self.expand(&query.formula, &terms, found);
        if query
            .formula
            .has(&|node| matches!(node, Node::Binder(Binder::Forall, ..)))
        {
            found.terms.extend(self.pointers());
        }
        let hypotheses = query
            .hypotheses
            .iter()
            .map(|own| self.expand(own, &terms, found))
            .collect();
        let mut axioms: Vec<Formula> = axioms
            .iter()
            .map(|own| self.expand(own, &terms, found))
            .collect();
        let mut done = 0;
        while let Some(maximum) = found.maxima.get_index(done).cloned() {
            let (var, range, body) = maximum.opened().expect("it is a binder");
            let (in_range, greatest) = instance(&maximum, &self.name(&maximum));
            let is_greatest = in_range.and(Formula::forall(var, range, body.at_most(&greatest)));
            axioms.push(self.expand(&range.is_inhabited().implies(is_greatest), &terms, found));
            done += 1;
        }
        found.counts.extend(query.counts.iter().cloned());
        for count in found.counts.clone() {
            let total = self.name(&count);
            let others = range_of(&count).size() - total.clone();
            let bounds = tally(&count, &terms, true)
                .at_most(&total)
                .and(tally(&count, &terms, false).at_most(&others));
            axioms.push(self.expand(&bounds, &terms, found));
        }
        Ground {
            terms,
            formula,
            hypotheses,
            axioms,
        }
    }

    /// `None` if going deep brings in no new term.
    pub fn ground(&mut self, query: &Query, depth: Depth) -> Option<Ground> {
        let mut found = Found::default();
        found.terms.extend(query.indices.iter().cloned());
        self.expand(&query.formula, &[], &mut found);
        if found.terms.is_empty() {
            let indices = self.system.arrays.iter().flat_map(|array| &array.indices);
            found.terms.extend(
                indices
                    .filter(|index| index.range.listed().is_none())
                    .map(|index| index.range.lo.clone()),
            );
        }
        let in_play = |found: &Found| Vec::from_iter(found.terms.iter().take(MOST_TERMS).cloned());
        let shallow = self.expand_all(query, &[], in_play(&found), &mut found);
        if depth == Depth::Shallow {
            return Some(shallow);
        }
        let counts: Vec<Formula> = found.counts.iter().take(4).cloned().collect();
        let axioms = self.count_witnesses(&counts, &shallow.terms);
        axioms
            .iter()
            .for_each(|axiom| drop(self.expand(axiom, &[], &mut found)));
        (found.terms.len() > shallow.terms.len())
            .then(|| self.expand_all(query, &axioms, in_play(&found), &mut found))
    }
}
