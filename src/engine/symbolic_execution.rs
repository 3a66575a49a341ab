//! Symbolic execution (King, 1976): runs a system on symbolic values, with a path condition for each
//! state. Without loops that lists all its states, however large their types. So it does with loops
//! that all end within a few rounds, as the solver shows.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::automata::machine::{Edge, Location};
use crate::automata::parts::has_loop;
use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Stop};
use crate::evidence::{End, Move, trace};
use crate::logic::{Formula, Point, Var};
use crate::smt::{Script, Solver};
use crate::verdict::{Answer, Certificate, Goal, Method, Proof};

/// Beyond one for each location, which a program with no branch needs.
const MOST_PATHS: usize = 1 << 11;

/// Where a path ends, in terms of the first state and the choices on the way.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Path {
    state: Vec<Formula>,
    /// The conjuncts of the path condition, in order.
    conditions: Vec<Formula>,
    /// Whether its last edge reports a fault.
    has_fault: bool,
}

/// How a path extends another. Edges are large, so it only says where to find its own again.
struct Extension {
    /// The position of the other path.
    earlier: usize,
    /// The position of the edge among the moves from that path's state.
    edge: usize,
    inputs: Vec<Formula>,
}

struct Paths<'a> {
    product: &'a Product,
    /// Only the first extends no other.
    all: IndexMap<Path, Option<Extension>, FxBuildHasher>,
    /// The conditions of the paths that were left out, since the solver found that no first state meets them.
    impossible: Vec<Formula>,
    /// Whether every run is covered.
    are_complete: bool,
}

impl<'a> Paths<'a> {
    /// The system has no signal and no `behaviour`. A solver is asked whether a path can go round a loop.
    fn explore(
        product: &'a Product,
        mut solver: Option<&mut Solver>,
        budget: &Budget,
    ) -> Result<Paths<'a>, Stop> {
        let machine = &product.machine;
        let defaults = Point::from_iter(product.defaults());
        let first = |var: &Var| defaults.0.get(var).copied().unwrap_or(Formula::var(*var));
        let start = Path {
            state: machine.vars.iter().map(first).collect(),
            conditions: Vec::new(),
            has_fault: false,
        };
        let mut all = IndexMap::<_, _, FxBuildHasher>::from_iter([(start, None)]);
        let mut impossible = Vec::new();
        let mut next = 0;
        let most = MOST_PATHS + machine.processes.iter().map(Vec::len).sum::<usize>();
        while next < all.len() && all.len() <= most {
            let path = all.keys()[next].clone();
            for (position, edge) in machine.moves(&path.state, budget)?.iter().enumerate() {
                budget.check()?;
                let Some((longer, inputs)) = path.extended(product, edge) else {
                    continue;
                };
                let condition = Formula::all(longer.conditions.iter().copied());
                // Locations are numbered as they are first reached, so every loop has an edge that leads back.
                if let Some(solver) = &mut solver
                    && !longer.has_fault
                    && machine.control(&longer.state) <= machine.control(&path.state)
                    && solver.solve(product.start.and(condition))?.is_none()
                {
                    impossible.push(condition);
                } else {
                    all.entry(longer).or_insert(Some(Extension {
                        earlier: next,
                        edge: position,
                        inputs,
                    }));
                }
            }
            next += 1;
        }
        Ok(Paths {
            product,
            impossible,
            are_complete: next == all.len(),
            all,
        })
    }

    /// For each path, that it is taken and ends with a fault or in a state with the property.
    fn ending_in(&self, property: Formula) -> Vec<Formula> {
        let ends = |path: &Path| {
            let there = property.substitute(&self.product.machine.lookup(&path.state));
            let wanted = there.or(Formula::truth(path.has_fault));
            Formula::all(path.conditions.iter().copied().chain([wanted]))
        };
        self.all.keys().map(ends).collect()
    }

    fn moves_to(&self, mut path: usize, point: &Point, budget: &Budget) -> Result<Vec<Move>, Stop> {
        let machine = &self.product.machine;
        let mut moves = Vec::new();
        while let Some(last) = &self.all[path] {
            path = last.earlier;
            let mut edges = machine.moves(&self.all.keys()[path].state, budget)?;
            let values = last.inputs.iter().map(|&input| point.eval(input));
            moves.push((edges.swap_remove(last.edge), values.collect()));
        }
        moves.push((machine.environment.clone(), Vec::new()));
        moves.reverse();
        Ok(moves)
    }
}

impl Path {
    /// The path with one more edge, and the new variables for its inputs, unless it plainly cannot be taken.
    fn extended(&self, product: &Product, edge: &Edge) -> Option<(Path, Vec<Formula>)> {
        let machine = &product.machine;
        let fresh = |input: &Var| Formula::var(Var::fresh(&input.name, input.domain.clone()));
        let inputs: Vec<Formula> = edge.inputs.iter().map(fresh).collect();
        let pairs: Point = edge.inputs.iter().copied().zip(inputs.clone()).collect();
        let chosen = |formula: Formula| formula.substitute(&|var| pairs.0.get(&var).copied());
        let guard = chosen(edge.guard.substitute(&machine.lookup(&self.state)));
        let condition = Formula::all(self.conditions.iter().copied().chain([guard]));
        if self.has_fault || condition.is_false() {
            return None;
        }
        let after = machine.apply(edge, &self.state);
        let mut longer = Path {
            state: after.into_iter().map(chosen).collect(),
            conditions: condition.conjuncts(),
            has_fault: edge.fault.is_some(),
        };
        machine.forget(&mut longer.state);
        longer.conditions.sort_unstable();
        Some((longer, inputs))
    }
}

/// A condition on the first state and the choices on the way, under which some state of a run has a property.
/// Tells whether every run is covered. The system has no signal and no `behaviour`.
pub fn sometime(
    product: &Product,
    property: Formula,
    budget: &Budget,
) -> Result<(Formula, bool), Stop> {
    let paths = Paths::explore(product, None, budget)?;
    let somewhere = Formula::any(paths.ending_in(property));
    Ok((product.start.and(somewhere), paths.are_complete))
}

/// Whether such a system has a fault, by one query over all its paths.
pub fn decide(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let product = Product::new(goal, Interleavings::Reduced, budget)?;
    if product.subsets.is_some()
        || product.behaviours.is_some()
        || !product.system.signals.is_empty()
    {
        return Err(Stop::Inconclusive(
            "it follows no relation, `behaviour` or signal".into(),
        ));
    }
    let mut solver = Solver::new(budget);
    let may_loop = has_loop(&product.system);
    let may_end = |locations: &Vec<Location>| locations.iter().any(|at| at.done);
    if may_loop && !product.machine.processes.iter().all(may_end) {
        return Err(Stop::Unsupported("a process never ends".into()));
    }
    let paths = Paths::explore(&product, may_loop.then_some(&mut solver), budget)?;
    let faults = paths.ending_in(product.bad);
    let among = |count: usize| {
        product
            .start
            .and(Formula::any(faults[..count].iter().copied()))
    };
    let Some(mut point) = solver.solve(among(faults.len()))? else {
        if !paths.are_complete {
            return Err(Stop::TooLarge("the system has too many paths".into()));
        }
        let left_out = product.start.and(Formula::any(paths.impossible));
        let faulty = among(faults.len()).or(left_out);
        return Ok(Answer::Proved(proof(faulty, faults.len(), budget)));
    };
    // Paths are listed shortest first, so bisection finds a shortest one with a fault.
    let mut faultless = 0;
    let mut faulty = faults.len();
    while faultless + 1 < faulty {
        let middle = faultless.midpoint(faulty);
        match solver.solve(among(middle))? {
            Some(earlier) => (point, faulty) = (earlier, middle),
            None => faultless = middle,
        }
    }
    let moves = paths.moves_to(faultless, &point, budget)?;
    let found = trace(&product, &goal.setting, &point, &moves, &End::Stall);
    Ok(Answer::Refuted(Box::new(found)))
}

fn proof(faulty: Formula, paths: usize, budget: &Budget) -> Proof {
    let certificate = budget.allowance.certificates.then(|| {
        let mut script = Script::titled("Every path, as a formula. The check-sat must be unsat.");
        script.check(
            "no path has a fault, and none that was left out can be taken",
            faulty,
        );
        Certificate::Script(script.take())
    });
    let plural = if paths == 1 { "" } else { "s" };
    Proof {
        certificate,
        ..Proof::new(
            Method::Exhaustive,
            format!("{paths} path{plural}, on symbolic values"),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::lower;
    use crate::testing::safety_goal;

    /// Whether some path ends where the invariant is false, with every unknown at this value, and whether
    /// all paths were listed.
    fn breaks(system: &str, value: i64) -> (bool, bool) {
        let budget = Budget::ample();
        let product = Product::new(&safety_goal(system), Interleavings::Reduced, &budget).unwrap();
        let broken = !lower(&product.system.invariants[0]).scalar();
        let (condition, are_all) = sometime(&product, broken, &budget).unwrap();
        let there = condition.substitute(&|_| Some(Formula::num(value)));
        (there.as_bool().unwrap(), are_all)
    }

    #[test]
    fn the_condition_is_exact_over_all_interleavings() {
        let system =
            "var x: int; process p { x := 2 * x } process q { x := x + 3 } invariant x != 10;";
        let starts = (-20..20).filter(|&x| breaks(system, x) == (true, true));
        assert_eq!(starts.collect::<Vec<_>>(), [2, 5, 7, 10]);
    }

    #[test]
    fn a_loop_leaves_the_list_incomplete() {
        let system = "var x: int; process p { do true -> x := x + 1 od } invariant x != 10;";
        assert_eq!(breaks(system, 0), (true, false));
    }
}
