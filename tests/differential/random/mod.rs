//! Random cases that are small enough for the oracle.

mod claims;
mod declarations;
mod expressions;
mod statements;

use std::collections::BTreeSet;

use fastrand::Rng;

use self::declarations::declarations;
use self::expressions::{Context, Generator};
use crate::case::{Case, Declarations, Expr, Sort, System};
use crate::oracle::{self, Graph, MOST_CELLS};
use crate::verdicts::Facts;

/// The choices that hold for a whole case.
#[derive(Clone, Copy)]
struct Shape {
    width: i32,
    has_family: bool,
    lone_processes: usize,
    /// A numeric variable ranges over `0..numbers`.
    numbers: i32,
    /// Whether a variable that holds an instance has a value for none.
    has_nobody: bool,
    /// How often in a hundred an instance is treated as a number.
    asymmetry: u8,
    may_fault: bool,
}

impl Shape {
    fn random(rng: &mut Rng) -> Shape {
        let has_family = rng.u8(..5) < 3;
        Shape {
            width: rng.i32(2..=3),
            has_family,
            lone_processes: if has_family { usize::from(rng.u8(..4) == 0) } else { [1, 2, 2, 2, 2, 3][rng.usize(..6)] },
            numbers: rng.i32(2..=3),
            has_nobody: rng.bool(),
            asymmetry: if has_family { [0, 0, 0, 8, 8, 40][rng.usize(..6)] } else { 60 },
            may_fault: rng.u8(..4) == 0,
        }
    }

    fn threads(&self) -> usize {
        self.lone_processes + if self.has_family { self.width as usize } else { 0 }
    }

    fn values(&self, sort: Sort) -> i32 {
        match sort {
            Sort::Truth => 2,
            Sort::Number => self.numbers,
            Sort::Instance => self.width + i32::from(self.has_nobody),
        }
    }
}

/// The case with this seed, and which of its obligations hold.
pub fn case(seed: u64) -> (Case, Facts) {
    let mut rng = Rng::with_seed(seed);
    let shape = Shape::random(&mut rng);
    std::iter::repeat_with(|| attempt(shape, &mut rng)).flatten().next().expect("the attempts never run out")
}

fn attempt(shape: Shape, rng: &mut Rng) -> Option<(Case, Facts)> {
    let declarations = declarations(&shape, rng);
    if declarations.variables.iter().any(|variable| variable.cells.end > MOST_CELLS) {
        return None;
    }
    let mut generator = Generator { rng, shape, variables: &declarations.variables, context: Context::default() };
    let [mut concrete, mut abstraction] = generator.systems();
    // A symmetric program may be asked a question that is not.
    if generator.chance(20) {
        generator.shape.asymmetry = 40;
    }
    let concrete_graph = generator.complete(&declarations, &mut concrete)?;
    let abstract_graph = generator.complete(&declarations, &mut abstraction)?;
    let relation = generator.relation();
    let case = Case { declarations, concrete, abstraction, relation };
    let facts = oracle::facts(&case, &concrete_graph, &abstract_graph)?;
    Some((case, facts))
}

impl Generator<'_> {
    /// Two systems that are nearly or wholly the same, as yet with no invariant.
    fn systems(&mut self) -> [System; 2] {
        let kinds = self.shape.has_family.then_some(true).into_iter().chain(vec![false; self.shape.lone_processes]);
        let first = System {
            processes: kinds.map(|is_family| self.process(is_family)).collect(),
            init: self.insist(Self::init),
            invariant: Expr::Truth(true),
            shown: self.insist(Self::shown),
        };
        let mut pair = [self.neighbour(first.clone()), first];
        self.rng.shuffle(&mut pair);
        pair
    }

    fn neighbour(&mut self, mut system: System) -> System {
        for _ in 0..self.pick(&[0, 1, 1, 1, 1, 1, 2, 2]) {
            let at = self.rng.usize(..system.processes.len());
            self.mutate(&mut system.processes[at]);
        }
        if self.chance(15) {
            system.init = self.insist(Self::init);
        }
        system
    }

    /// Explores a system, and gives it an invariant to suit. One in which little happens is mostly passed over.
    fn complete(&mut self, declarations: &Declarations, system: &mut System) -> Option<Graph> {
        let graph = Graph::new(declarations, system)?;
        let states = graph.states();
        let initial: BTreeSet<_> = graph.starts.concat().into_iter().map(|start| graph.nodes[start].state).collect();
        if states.len() < initial.len() + 2 && self.chance(70) {
            return None;
        }
        system.invariant = self.invariant(declarations, &states);
        Some(graph)
    }
}
