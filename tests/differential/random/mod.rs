//! Random cases that are small enough for the oracle.

mod claims;
mod declarations;
mod expressions;
mod focus;
mod shape;
mod statements;
mod structure;
mod terms;

use std::collections::BTreeSet;

use fastrand::Rng;

use self::declarations::declarations;
use self::expressions::{Context, Generator};
use self::focus::{Focus, with_atomic_awaits};
use self::shape::{Shape, Terms};
use crate::case::{Case, Expr, System, Term};
use crate::oracle::{self, Graph};
use crate::verdicts::{Fact, Facts};

/// An automaton reads each state as a letter, so a case with terms has no more states than this.
const MOST_LETTERS: usize = 18;

/// The pair of programs with this seed, and which of its obligations hold.
pub fn programs(seed: u64) -> (Case, Facts) {
    let mut rng = Rng::with_seed(seed);
    let focus = match rng.u8(..16) {
        0..2 => Focus::Overlap,
        2 => Focus::Apparent,
        3..6 => Focus::Choice,
        _ => Focus::General,
    };
    first_case(&mut rng, |rng| Shape::random(focus, rng))
}

/// The same with `behaviour`s, any relation, a symbolic constant, or partial operators outside the processes.
pub fn with_terms(seed: u64) -> (Case, Facts) {
    let mut rng = Rng::with_seed(seed);
    let terms = match rng.u8(..8) {
        0 => Terms::None,
        1..4 => Terms::Alone,
        _ => Terms::BesidePrograms,
    };
    first_case(&mut rng, |rng| Shape::with_terms(terms, rng))
}

/// Programs with procedures, jumps and labels.
pub fn with_structure(seed: u64) -> (Case, Facts) {
    first_case(&mut Rng::with_seed(seed), |rng| {
        Shape::random(Focus::Structure, rng)
    })
}

fn first_case(rng: &mut Rng, shape: impl Fn(&mut Rng) -> Shape) -> (Case, Facts) {
    loop {
        // A shape gets several attempts, or the small ones would crowd out the rest.
        let shape = shape(rng);
        if let Some(found) = (0..10).find_map(|_| attempt(shape, rng)) {
            return found;
        }
    }
}

fn attempt(shape: Shape, rng: &mut Rng) -> Option<(Case, Facts)> {
    let declarations = declarations(&shape, rng);
    if shape.terms != Terms::None && oracle::all_states(&declarations).len() > MOST_LETTERS {
        return None;
    }
    if declarations.variables.last()?.cells.end > oracle::MOST_CELLS {
        return None;
    }
    let mut generator = Generator {
        rng,
        shape,
        is_dense: declarations.is_dense,
        variables: &declarations.variables,
        context: Context::default(),
    };
    let [mut concrete, mut abstraction] = generator.systems()?;
    let graphs = [
        Graph::new(&declarations, &concrete)?,
        Graph::new(&declarations, &abstraction)?,
    ];
    if graphs.iter().any(|graph| graph.nodes.is_empty()) || !generator.is_worthwhile(&graphs) {
        return None;
    }
    // A symmetric program may be asked a question that is not.
    if generator.chance(20) {
        generator.shape.asymmetry = 40;
    }
    [concrete.behaviour, abstraction.behaviour] = generator.behaviours();
    generator.context.sees_processes = true;
    for (system, graph) in [&mut concrete, &mut abstraction].into_iter().zip(&graphs) {
        let states = oracle::reachable(&declarations, system, graph)?;
        system.invariant = generator.invariant(&declarations, &states);
    }
    let links = generator.links();
    let relation = generator.relation(links);
    let law = generator.law([&concrete.behaviour, &abstraction.behaviour]);
    let mut case = Case {
        declarations,
        concrete,
        abstraction,
        relation,
        law,
    };
    let facts = oracle::facts(&case, &graphs)?;
    let is_wanted = shape.focus != Focus::Overlap
        || interleaved_simulation(&mut case)? != facts["related.simulation"];
    is_wanted.then_some((case, facts))
}

/// Whether the simulation would hold if steps could not coincide.
fn interleaved_simulation(case: &mut Case) -> Option<Fact> {
    let actual = std::mem::replace(&mut case.declarations.is_interleaved, true);
    let graphs = [
        Graph::new(&case.declarations, &case.concrete)?,
        Graph::new(&case.declarations, &case.abstraction)?,
    ];
    let holds = oracle::facts(case, &graphs)?["related.simulation"];
    case.declarations.is_interleaved = actual;
    Some(holds)
}

impl Generator<'_> {
    /// A concrete and an abstract system that are nearly or wholly the same, as yet with no invariants or behaviours.
    fn systems(&mut self) -> Option<[System; 2]> {
        let count = usize::from(self.shape.has_family) + self.shape.lone_processes;
        let processes =
            (0..count).map(|at| self.process(self.shape.has_family && at == 0, at + 1 == count));
        let first = System {
            processes: processes.collect::<Option<_>>()?,
            behaviour: Term::True,
            init: if self.chance(20) {
                self.insist(Self::init)
            } else {
                Expr::Truth(true)
            },
            invariant: Expr::Truth(true),
            shown: self.insist(Self::shown),
        };
        if self.shape.focus == Focus::Apparent {
            return Some([first.clone(), with_atomic_awaits(first)]);
        }
        let mut pair = [self.neighbour(first.clone()), first];
        self.rng.shuffle(&mut pair);
        Some(pair)
    }

    fn neighbour(&mut self, mut system: System) -> System {
        let changes: &[u8] = match self.shape.terms {
            Terms::None => &[0, 1, 1, 1, 1, 1, 2, 2],
            Terms::BesidePrograms => &[0, 0, 1],
            Terms::Alone => &[0],
        };
        for _ in 0..self.pick(changes) {
            let at = self.rng.usize(..system.processes.len());
            let change = if self.shape.focus == Focus::Overlap {
                Self::entangle
            } else {
                Self::mutate
            };
            change(self, &mut system.processes[at]);
        }
        if self.chance(25) {
            system.init = self.insist(Self::init);
        }
        system
    }

    /// Systems in which little happens are mostly passed over, as are those that were meant to fault and do not.
    fn is_worthwhile(&mut self, [concrete, abstraction]: &[Graph; 2]) -> bool {
        if self.shape.terms == Terms::Alone {
            return true;
        }
        if self.shape.focus == Focus::Apparent {
            return concrete.states() != abstraction.states();
        }
        if self.shape.focus == Focus::General
            && self.shape.may_fault
            && !concrete.can_fault()
            && self.chance(70)
        {
            return false;
        }
        let initial: BTreeSet<_> = concrete
            .starts
            .iter()
            .flatten()
            .map(|start| concrete.nodes[*start].state)
            .collect();
        concrete.states().len() >= initial.len() + 2 || self.chance(12)
    }
}
