//! Predicate abstraction (Graf and Saïdi, 1997): each letter is a class of states that the monitor
//! does not tell apart, found by the solver.
//!
//! Data that a run holds is renamed to ghost variables, of which only instances of the law's own atoms
//! are remembered. That admits more words than the monitor does, so each is checked before it is
//! believed.

use rustc_hash::FxHashMap;

use super::negation::Negation;
use super::search::{Alphabet, Node, Reading};
use crate::automata::concolic::Concolic;
use crate::automata::monitor::{Monitor, Run};
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Oracle, Point, Var, holds, lower};
use crate::model::{Sort, Term};
use crate::smt::Solver;

const MOST_GHOSTS: usize = 8;
const MOST_INSTANCES: usize = 64;

/// Ghosts, and the values that they take.
type Held = Vec<(Var, Formula)>;

/// Its formulas speak of the state read, the constants, and the ghosts before it.
struct Class {
    guard: Formula,
    held: Held,
}

pub struct Symbolic<'a> {
    monitor: &'a Monitor,
    solver: Solver,
    cells: Vec<Var>,
    rigid: Vec<Var>,
    /// Of every state.
    given: Formula,
    atoms: Vec<Formula>,
    ghosts: FxHashMap<(usize, Domain), Var>,
    classes: Vec<Class>,
}

fn domain(value: Formula) -> Domain {
    match value.as_var() {
        Some(var) => var.domain.clone(),
        None if value.is_boolean() => Domain::Bool,
        None if value.is_integer() => Domain::INT,
        None => Domain::Real,
    }
}

fn alike(a: Formula, b: Formula) -> bool {
    (a.is_boolean(), a.is_integer()) == (b.is_boolean(), b.is_integer())
}

impl<'a> Symbolic<'a> {
    pub fn new(negation: &'a Negation, budget: &Budget) -> Symbolic<'a> {
        let expressions = negation
            .terms
            .iter()
            .flat_map(Term::subterms)
            .flat_map(Term::expressions);
        let conditions = expressions.flat_map(|e| {
            if e.sort == Sort::Bool {
                vec![holds(e)]
            } else {
                lower(e).parts
            }
        });
        let mut atoms: Vec<Formula> = conditions
            .chain([negation.typing()])
            .flat_map(Formula::atoms)
            .collect();
        atoms.sort_unstable();
        atoms.dedup();
        Symbolic {
            monitor: &negation.monitor,
            solver: Solver::new(budget),
            cells: negation.cells.iter().flat_map(Var::of).collect(),
            rigid: negation.rigid().flat_map(Var::of).collect(),
            given: negation.assumed().and(negation.typing()),
            atoms,
            ghosts: FxHashMap::default(),
            classes: Vec::new(),
        }
    }

    /// The run with a ghost for each distinct value that it holds. A boolean is held as a constant.
    fn rename(&mut self, run: &Run, sample: &mut Concolic) -> (Run, Held) {
        let mut held = Held::new();
        let run = self.monitor.map_values(run, &mut |value| {
            if value.is_boolean() {
                return Formula::truth(sample.decide(value));
            }
            if value.is_constant() {
                return value;
            }
            let domain = domain(value);
            let known = held
                .iter()
                .find(|&&(ghost, old)| ghost.domain == domain && sample.decide(old.equals(value)));
            Formula::var(known.map(|&(ghost, _)| ghost).unwrap_or_else(|| {
                let ghost = self
                    .ghosts
                    .entry((held.len(), domain.clone()))
                    .or_insert_with(|| Var::fresh("held", domain));
                held.push((*ghost, value));
                *ghost
            }))
        });
        (run, held)
    }

    /// The law's atoms, said of ghosts and constants in place of cells, and the equalities between those.
    fn predicates(&self, held: &Held) -> Vec<Formula> {
        let lasting = held.iter().map(|(ghost, _)| ghost).chain(&self.rigid);
        let lasting: Vec<Formula> = lasting.map(|&var| Formula::var(var)).collect();
        let like = |value: Formula| {
            lasting
                .iter()
                .copied()
                .filter(move |&other| alike(value, other))
        };
        let mut all: Vec<Formula> = lasting
            .iter()
            .flat_map(|&a| like(a).map(move |b| a.equals(b)))
            .collect();
        for &atom in &self.atoms {
            let mut instances = vec![atom];
            for var in atom
                .vars()
                .into_iter()
                .filter(|var| !self.rigid.contains(var))
            {
                let each = |&instance: &Formula| {
                    like(Formula::var(var)).map(move |value| instance.with(&[(var, value)]))
                };
                instances = instances
                    .iter()
                    .flat_map(each)
                    .take(MOST_INSTANCES)
                    .collect();
            }
            all.extend(instances);
        }
        all.sort_unstable();
        all.dedup();
        all
    }

    /// The predicates, or their negations, that follow for the new ghosts. `point` satisfies `known`.
    fn facts(&mut self, known: Formula, held: &Held, point: &Point) -> Result<Formula, Stop> {
        let literal = |predicate: Formula| {
            let meaning = predicate.with(held);
            point
                .eval(meaning)
                .as_bool()
                .map(|truth| (predicate.is(truth), meaning.is(truth)))
        };
        let mut literals: Vec<(Formula, Formula)> = self
            .predicates(held)
            .into_iter()
            .filter_map(literal)
            .collect();
        while let Some(other) = self
            .solver
            .solve(known.and(!Formula::all(literals.iter().map(|l| l.1))))?
        {
            let before = literals.len();
            literals.retain(|&(_, meaning)| other.eval(meaning).is_true());
            if literals.len() == before {
                return Ok(Formula::truth(true));
            }
        }
        Ok(Formula::all(literals.into_iter().map(|(fact, _)| fact)))
    }
}

impl Alphabet for Symbolic<'_> {
    fn moves(&mut self, facts: Formula, read: Reading) -> Result<Vec<(usize, Node)>, Stop> {
        let known = self.given.and(facts);
        let mut uncovered = known;
        let mut moves = Vec::new();
        while let Some(point) = self.solver.solve(uncovered)? {
            let mut sample = Concolic::at(point);
            let runs = read(&|_| None, &mut sample)?;
            let runs: Vec<_> = runs
                .iter()
                .map(|(stage, run)| (*stage, self.rename(run, &mut sample)))
                .collect();
            if !sample.point.eval(uncovered).is_true() {
                return Err(Stop::TooLarge(
                    "automata do not decide a condition with a quantifier over so many values"
                        .into(),
                ));
            }
            let guard = sample.path_condition()?;
            for (stage, (run, held)) in runs {
                if held.len() > MOST_GHOSTS {
                    return Err(Stop::TooLarge(
                        "`possibly`, `definitely` or `stable` has ever more values to remember"
                            .into(),
                    ));
                }
                let facts = self.facts(known.and(guard), &held, &sample.point)?;
                moves.push((self.classes.len(), Node { stage, run, facts }));
                self.classes.push(Class { guard, held });
            }
            uncovered = uncovered.and(!guard);
        }
        Ok(moves)
    }

    fn spell(
        &mut self,
        path: &[usize],
        repeats: Option<usize>,
    ) -> Result<Option<Vec<Point>>, Stop> {
        // `memory[n]` is what the ghosts hold before letter `n`.
        let mut memory = vec![Held::new()];
        let mut states = Vec::new();
        let mut conditions = Vec::new();
        for (at, &letter) in path.iter().enumerate() {
            let copy = |&cell: &Var| {
                (
                    cell,
                    Formula::var(Var::fresh(&cell.name, cell.domain.clone())),
                )
            };
            let state: Held = self.cells.iter().map(copy).collect();
            let class = &self.classes[letter];
            let now = [&state[..], &memory[at]].concat();
            conditions.push(self.given.and(class.guard).with(&now));
            memory.push(
                class
                    .held
                    .iter()
                    .map(|&(ghost, value)| (ghost, value.with(&now)))
                    .collect(),
            );
            states.push(state);
        }
        if let Some(at) = repeats {
            conditions.extend(
                memory[at]
                    .iter()
                    .zip(&memory[path.len()])
                    .map(|(first, again)| first.1.equals(again.1)),
            );
        }
        let Some(model) = self.solver.solve(Formula::all(conditions))? else {
            return Ok(None);
        };
        let constants = self.rigid.iter().map(|&var| (var, model.get(var)));
        let point = |state: &Held| {
            state
                .iter()
                .map(|&(cell, copy)| (cell, model.eval(copy)))
                .chain(constants.clone())
                .collect()
        };
        Ok(Some(states.iter().map(point).collect()))
    }
}
