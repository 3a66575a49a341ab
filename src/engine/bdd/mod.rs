//! Symbolic reachability by binary decision diagrams, for finite sets of states too large to list.
//!
//! The reached set only grows, by the image under one edge at a time (chaining), until no edge adds a
//! state. See Burch, Clarke, McMillan, Dill and Hwang, "Symbolic model checking" (1992).

mod encoding;
mod number;
mod transfer;

use biodivine_lib_bdd::{Bdd, BddValuation};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use self::encoding::{Encoding, MOST_NODES, MOST_VALUES, Moment, unsuited};
use self::transfer::Transfer;
use crate::automata::machine::RegisterKind;
use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Standing, Stop};
use crate::evidence::{End, Move, trace};
use crate::logic::{Domain, Point, Var};
use crate::verdict::{Answer, Goal, Method, Proof};

/// The race computes with the number of states, so it has to stay finite.
const MOST_REPORTED: f64 = 1e30;

/// Whether a variable has few enough values.
pub fn suits(var: Var) -> bool {
    var.domain.size().is_some_and(|size| size <= MOST_VALUES)
}

/// The states that one transfer added, and its position. Their predecessors are all in earlier layers.
type Layer = (Bdd, usize);

pub fn find(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    // The other finders have this machine too. Its priorities are not looked at here.
    let product = Product::new(goal, Interleavings::Reduced, budget)?;
    let machine = &product.machine;
    if product.needs_lassos() || product.subsets.is_some() || !machine.environment.inputs.is_empty()
    {
        return Err(unsuited());
    }
    let mut code = Encoding::new(&order(&product), budget)?;
    let mut all = Vec::new();
    for (process, locations) in machine.processes.iter().enumerate() {
        for (at, location) in locations.iter().enumerate() {
            for edge in &location.edges {
                all.extend(Transfer::all(&mut code, machine, (process, at), edge)?);
            }
        }
    }
    let (faults, transfers): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|one| one.taken.0.fault.is_some());
    let bad = code.holds(product.bad)?;
    let (reached, layers) = reach(first_states(&mut code, &product)?, &transfers, budget)?;
    let faults = faults
        .iter()
        .map(|fault| (&fault.relation, Some(&fault.taken)));
    let mut faults = [(&bad, None)].into_iter().chain(faults);
    let Some((wanted, fault)) = faults.find(|(when, _)| !when.and(&reached).is_false()) else {
        let detail = format!("{} states, as a decision diagram", count(&reached));
        return Ok(Answer::Proved(Proof::new(Method::Exhaustive, detail)));
    };
    let (first, mut moves) = retrace(&code, wanted.clone(), &layers, &transfers)?;
    moves.extend(fault.cloned());
    moves.insert(0, (machine.environment.clone(), Vec::new()));
    let unknowns = product.unknowns.iter();
    let first: Point = unknowns
        .map(|&var| (var, code.value(var, &first)))
        .collect();
    let found = trace(&product, &goal.setting, &first, &moves, &End::Stall);
    Ok(Answer::Refuted(Box::new(found)))
}

/// What a process writes stands near its location, which keeps the diagrams of loosely coupled processes small.
fn order(product: &Product) -> Vec<(Var, Domain)> {
    let machine = &product.machine;
    let unread: IndexSet<Var> = machine.unread.iter().copied().collect();
    let written = machine
        .edges()
        .flat_map(|edge| &edge.updates)
        .map(|(var, _)| *var);
    let counters = machine.vars[..machine.processes.len()].iter().copied();
    let read = product.formulas.iter().flat_map(|formula| formula.vars());
    let order: IndexSet<Var> = (written.chain(counters).chain(read))
        .filter(|var| !unread.contains(var))
        .chain(product.unknowns.iter().copied())
        .collect();
    // A mark is set only where its variable passes a test, so the two belong together.
    let mut marks = FxHashMap::<Var, Vec<Var>>::default();
    for (&(kind, of), &mark) in machine.registers.iter().flatten() {
        if matches!(kind, RegisterKind::Mark(_)) {
            marks.entry(of).or_default().push(mark);
        }
    }
    let with_marks = |var: Var| {
        [var]
            .into_iter()
            .chain(marks.remove(&var).unwrap_or_default())
    };
    let order: IndexSet<Var> = order.into_iter().flat_map(with_marks).collect();
    let with_domain = |var: Var| match machine.processes.get(*machine.slots.get(&var)?) {
        Some(locations) => Some((var, Domain::range(0, locations.len() - 1))),
        None => Some((var, var.domain.clone())),
    };
    order.into_iter().filter_map(with_domain).collect()
}

fn first_states(code: &mut Encoding, product: &Product) -> Result<Bdd, Stop> {
    let mut first = code.holds(product.start)?;
    for var in code.vars().collect::<Vec<_>>() {
        first = first.and(&match product.unknowns.contains(&var) {
            true => code.is_valid(var)?,
            false => code.has_value(var, Moment::Before, var.domain.default_value())?,
        });
    }
    Ok(first)
}

/// Of the states in a set. The bits for the values after a move are free in it.
fn count(states: &Bdd) -> impl std::fmt::Display {
    states.exact_cardinality() >> (states.num_vars() / 2)
}

fn reach(first: Bdd, transfers: &[Transfer], budget: &Budget) -> Result<(Bdd, Vec<Layer>), Stop> {
    let mut reached = first.clone();
    let mut layers = vec![(first, 0)];
    let mut nodes = 0;
    let mut idle = 0;
    for (at, transfer) in transfers.iter().enumerate().cycle() {
        budget.check()?;
        if at == 0 {
            let states = count(&reached).to_string().parse().unwrap_or(0.0);
            budget.report(Standing {
                states: f64::min(states, MOST_REPORTED),
                may_prove: true,
                cores: 1,
            });
        }
        let new = transfer.image(&reached).and_not(&reached);
        idle = if new.is_false() { idle + 1 } else { 0 };
        nodes += new.size();
        if idle == transfers.len() {
            break;
        } else if reached.size() > MOST_NODES || 32 * nodes > budget.allowance.memory {
            return Err(Stop::TooLarge(
                "the decision diagrams grow too large".into(),
            ));
        } else if !new.is_false() {
            reached = reached.or(&new);
            layers.push((new, at));
        }
    }
    Ok((reached, layers))
}

/// One first state, and the moves from it to one of the wanted states.
fn retrace(
    code: &Encoding,
    mut wanted: Bdd,
    mut layers: &[Layer],
    transfers: &[Transfer],
) -> Result<(BddValuation, Vec<Move>), Stop> {
    let next_values: Vec<_> = code
        .vars()
        .flat_map(|var| code.bits(var))
        .map(|bit| bit[1])
        .collect();
    let mut moves = Vec::new();
    loop {
        let mut each = layers.iter().enumerate();
        let earliest =
            each.find_map(|(at, (added, by))| Some((at, added.and(&wanted).sat_witness()?, *by)));
        let (at, state, by) = earliest
            .ok_or_else(|| Stop::Internal("the search could not retrace its path".into()))?;
        if at == 0 {
            moves.reverse();
            return Ok((state, moves));
        }
        wanted = transfers[by].preimage(&Bdd::from(state).exists(&next_values));
        moves.push(transfers[by].taken.clone());
        layers = &layers[..at];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::replay::replay;
    use crate::testing::safety_goal;

    /// The detail of the proof, or `None` if there is a fault. Its trace must replay.
    fn decide(system: &str) -> Option<String> {
        let goal = safety_goal(system);
        match find(&goal, &Budget::ample()).unwrap() {
            Answer::Proved(proof) => Some(proof.detail),
            Answer::Refuted(trace) => {
                replay(&goal, &trace, &|| false).unwrap();
                None
            }
        }
    }

    #[test]
    fn states_are_counted_without_being_listed() {
        let system = "var a: array 1..40 of bool; invariant (count j in 1..40 :: a[j]) != 1 || exists j in 1..40 :: a[j];";
        assert_eq!(
            decide(system).unwrap(),
            format!("{} states, as a decision diagram", 1_u64 << 40)
        );
    }

    #[test]
    fn bytes_are_copied_and_added() {
        let system = |invariant| {
            format!(
                "var x, y: 0..255 = 2; invariant {invariant};
                process p {{ do true -> atomic {{ if true -> x := (x + 14) % 256 [] true -> y := x fi }} od }}"
            )
        };
        assert!(decide(&system("(x + y) % 2 == 0")).is_some());
        assert_eq!(decide(&system("y != 100")), None);
    }

    #[test]
    fn a_fault_that_needs_a_choice_is_retraced() {
        let system = |divisor| {
            format!(
                "var x: 0..9 = 0; var y: -9..9 = 1;
                process p {{ havoc x; await x > 5; atomic {{ havoc y; await y > 7; y := 9 / ({divisor}) }} }}"
            )
        };
        assert_eq!(decide(&system("y - x - 3")), None);
        assert!(decide(&system("y - x - 4")).is_some());
    }
}
