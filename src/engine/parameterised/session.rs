//! The queries of the search, in one incremental solver.
//!
//! Most lemmas are instantiated just once, at every tuple from a pool of constants. A query then puts
//! its terms in play in the place of those constants. Each lemma is under a switch, so an unsatisfiable
//! core says which lemmas a step needs.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::cube::Cube;
use super::encode::Encoder;
use super::ground::{Depth, Found, Ground, Grounder, Query};
use super::instance::{literal, product};
use crate::automata::parameterised::{ArrayId, ArraySystem, Formula, Node, Var};
use crate::budget::{Budget, Stop};
use crate::smt::Solver;

/// The lemmas under which a query has no model, and how deep it had to be grounded.
#[derive(Clone, Debug)]
pub struct Support {
    pub lemmas: Vec<usize>,
    pub depth: Depth,
}

/// A part of a state: the cells at the terms in play.
pub struct Model {
    pub terms: Vec<Formula>,
    /// Of variables, and of operators that the solver may not know exactly.
    known: FxHashMap<Formula, i64>,
    cells: FxHashMap<(ArrayId, Vec<i64>), i64>,
}

pub enum Checked {
    Impossible(Support),
    Possible(Model),
}

/// Whether the values of a model are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interest {
    Model,
    Answer,
}

enum Hypothesis {
    /// With its counts named.
    Pooled(Cube, Vec<Formula>),
    /// It is instantiated for each query.
    General(Formula),
}

pub struct Session<'a> {
    system: &'a ArraySystem,
    pub grounder: Grounder<'a>,
    encoder: Encoder<'a>,
    solver: Solver,
    pool: Vec<Var>,
    hypotheses: Vec<Option<Hypothesis>>,
    typed: IndexSet<Formula>,
    /// Commands that have not been sent.
    pending: String,
    pub queries: usize,
}

impl Model {
    /// Of a ground formula. A boolean is 0 or 1.
    pub fn value(&self, formula: &Formula) -> Option<i64> {
        let value = formula.rewrite(&mut |part| match part.node() {
            Node::Read(array, indices) => {
                let indices = indices
                    .iter()
                    .map(|index| self.value(index))
                    .collect::<Option<_>>()?;
                self.cell(*array, indices)
                    .map(|value| literal(*array, value))
            }
            Node::Free(_) | Node::Apply(..) => self.known.get(part).map(|value| (*value).into()),
            _ => None,
        });
        match value.node() {
            Node::Truth(truth) => Some((*truth).into()),
            _ => value.as_number(),
        }
    }

    pub fn cell(&self, array: ArrayId, indices: Vec<i64>) -> Option<i64> {
        self.cells.get(&(array, indices)).copied()
    }

    pub fn assign(&mut self, var: Var, value: i64) {
        self.known.insert(var.into(), value);
    }
}

impl<'a> Session<'a> {
    pub fn new(system: &'a ArraySystem, budget: &Budget) -> Result<Session<'a>, Stop> {
        Ok(Session {
            system,
            grounder: Grounder::new(system),
            encoder: Encoder::new(system)?,
            solver: Solver::with_cores(budget),
            pool: Vec::new(),
            hypotheses: Vec::new(),
            typed: IndexSet::new(),
            pending: String::new(),
            queries: 0,
        })
    }

    /// Lemmas are numbered in the order in which they are added.
    pub fn add(&mut self, cube: &Cube) -> Result<(), Stop> {
        const MOST_POOLED: usize = 3;
        let lemma = self.hypotheses.len();
        self.pending += &format!("(declare-const l{lemma} Bool)\n");
        let hypothesis = if cube.is_flat() && cube.indices.len() <= MOST_POOLED {
            let mut found = Found::default();
            let literals = cube
                .literals
                .iter()
                .map(|own| self.grounder.expand(own, &[], &mut found));
            let named = Cube {
                indices: cube.indices.clone(),
                literals: literals.collect(),
            };
            self.instantiate(lemma, &named, None)?;
            Hypothesis::Pooled(named, found.counts.into_iter().collect())
        } else {
            Hypothesis::General(cube.lemma())
        };
        self.hypotheses.push(Some(hypothesis));
        Ok(())
    }

    pub fn remove(&mut self, lemma: usize) {
        self.hypotheses[lemma] = None;
        self.pending += &format!("(assert (not l{lemma}))\n");
    }

    /// At every tuple from the pool, or at those that have one member of it.
    fn instantiate(
        &mut self,
        lemma: usize,
        cube: &Cube,
        member: Option<usize>,
    ) -> Result<(), Stop> {
        let members: Vec<usize> = (0..self.pool.len()).collect();
        let body = cube.body();
        for tuple in product(&vec![members; cube.indices.len()]) {
            let pairs = cube.indices.iter().zip(&tuple);
            let renaming: Vec<_> = pairs
                .map(|(index, at)| (index.var, self.pool[*at].into()))
                .collect();
            if member.is_some_and(|member| !tuple.contains(&member)) {
                continue;
            }
            let inside = body.substitute(&renaming);
            if inside.is_false() {
                continue;
            }
            let used: String = tuple.iter().map(|at| format!(" used{at}")).collect();
            self.pending += &format!(
                "(assert (not (and l{lemma}{used} {})))\n",
                self.encoder.text(&inside)?
            );
            for axiom in self.encoder.type_axioms([&inside]) {
                if self.typed.insert(axiom.clone()) {
                    self.pending += &format!("(assert {})\n", self.encoder.text(&axiom)?);
                }
            }
        }
        Ok(())
    }

    fn grow_pool(&mut self) -> Result<(), Stop> {
        let member = self.pool.len();
        self.pool.push(Var::fresh());
        self.pending += &format!("(declare-const used{member} Bool)\n");
        for lemma in 0..self.hypotheses.len() {
            if let Some(Hypothesis::Pooled(cube, _)) = &self.hypotheses[lemma] {
                self.instantiate(lemma, &cube.clone(), Some(member))?;
            }
        }
        Ok(())
    }

    /// Whether a formula can hold under some lemmas. `indices` are in play.
    pub fn check(
        &mut self,
        formula: &Formula,
        indices: &[Formula],
        lemmas: &[usize],
        interest: Interest,
    ) -> Result<Checked, Stop> {
        let mut query = Query {
            formula: formula.clone(),
            indices: indices.to_vec(),
            hypotheses: Vec::new(),
            counts: Vec::new(),
        };
        let mut general = Vec::new();
        for lemma in lemmas {
            match &self.hypotheses[*lemma] {
                Some(Hypothesis::Pooled(_, counts)) => query.counts.extend(counts.iter().cloned()),
                Some(Hypothesis::General(hypothesis)) => {
                    general.push(*lemma);
                    query.hypotheses.push(hypothesis.clone());
                }
                None => {}
            }
        }
        let mut last = None;
        for depth in [Depth::Shallow, Depth::Deep] {
            let Some(ground) = self.grounder.ground(&query, depth) else {
                continue;
            };
            if !self.is_satisfiable(&ground, &general, lemmas)? {
                let names = self.solver.core_names()?;
                let lemmas = names
                    .iter()
                    .filter_map(|name| name.strip_prefix('l')?.parse().ok());
                return Ok(Checked::Impossible(Support {
                    lemmas: lemmas.collect(),
                    depth,
                }));
            }
            last = Some(ground);
        }
        let ground = last.expect("every query can be grounded shallowly");
        self.model(ground, interest).map(Checked::Possible)
    }

    /// The query's scope stays open until the next one, so that its model or its core can be asked for.
    fn is_satisfiable(
        &mut self,
        ground: &Ground,
        general: &[usize],
        lemmas: &[usize],
    ) -> Result<bool, Stop> {
        self.encoder.aliases.clear();
        while self.pool.len() < ground.terms.len() {
            self.grow_pool()?;
        }
        let mut text = String::from("(push 1)\n");
        let mut asserted = vec![ground.formula.clone()];
        for (at, member) in self.pool.iter().enumerate() {
            match ground.terms.get(at).map(|term| (term, term.node())) {
                Some((_, Node::Free(var))) => drop(self.encoder.aliases.insert(*var, *member)),
                Some((term, _)) => asserted.push(term.equals(&(*member).into())),
                None => {}
            }
            text += &format!("(assert (= used{at} {}))\n", at < ground.terms.len());
        }
        asserted.extend(ground.axioms.iter().cloned());
        asserted.extend(
            self.encoder
                .type_axioms(asserted.iter().chain(&ground.hypotheses)),
        );
        for formula in &asserted {
            text += &format!("(assert {})\n", self.encoder.text(formula)?);
        }
        for (lemma, hypothesis) in general.iter().zip(&ground.hypotheses) {
            text += &format!(
                "(assert (=> l{lemma} {}))\n",
                self.encoder.text(hypothesis)?
            );
        }
        // A model is asked for the terms even if nothing mentions them, so they have to be declared now.
        ground
            .terms
            .iter()
            .try_for_each(|term| self.encoder.text(term).map(drop))?;
        let switches: Vec<String> = lemmas.iter().map(|lemma| format!("l{lemma}")).collect();
        let closing = if self.queries > 0 { "(pop 1)\n" } else { "" };
        let declarations = self.encoder.take_declarations();
        let pending = std::mem::take(&mut self.pending);
        self.queries += 1;
        self.solver.decide_text(&format!(
            "{closing}{declarations}{pending}{text}(check-sat-assuming ({}))",
            switches.join(" ")
        ))
    }

    fn model(&mut self, ground: Ground, interest: Interest) -> Result<Model, Stop> {
        const MOST_CELLS: usize = 100;
        let mut wanted = vec![ground.formula];
        wanted.extend(ground.terms.iter().cloned());
        for array in &self.system.arrays {
            let indices = array
                .indices
                .iter()
                .map(|index| match index.range.listed() {
                    Some(values) => values.map(Formula::from).collect(),
                    None => ground.terms.clone(),
                });
            let tuples = product(&indices.collect::<Vec<_>>())
                .into_iter()
                .take(MOST_CELLS);
            wanted.extend(tuples.map(|tuple| Formula::read(array.id, tuple)));
        }
        let mut model = Model {
            terms: ground.terms,
            known: FxHashMap::default(),
            cells: FxHashMap::default(),
        };
        if interest == Interest::Answer {
            return Ok(model);
        }
        // A read comes after those in its indices.
        let parts = wanted
            .iter()
            .flat_map(|formula| formula.parts().into_iter().rev());
        let leaves: IndexSet<&Formula> = parts
            .filter(|part| {
                matches!(
                    part.node(),
                    Node::Read(..) | Node::Free(_) | Node::Apply(..)
                )
            })
            .collect();
        let texts = leaves
            .iter()
            .map(|leaf| self.encoder.text(leaf))
            .collect::<Result<Vec<_>, _>>()?;
        for (leaf, value) in leaves.into_iter().zip(self.solver.integers(&texts)?) {
            let Node::Read(array, indices) = leaf.node() else {
                model.known.insert(leaf.clone(), value);
                continue;
            };
            if let Some(indices) = indices.iter().map(|index| model.value(index)).collect() {
                model.cells.insert((*array, indices), value);
            }
        }
        Ok(model)
    }
}
