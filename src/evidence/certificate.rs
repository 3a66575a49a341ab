//! An inductive invariant as SMT-LIB. Each case is a function, which the checking solver applies to the moves itself.

use indexmap::IndexMap;

use crate::automata::product::Product;
use crate::logic::{Formula, Var};
use crate::smt::Script;

/// States that have the same control and the same observer.
pub struct Case {
    /// Where the processes are, and the values of the other slots as far as they are known.
    pub state: Vec<Formula>,
    /// What else holds.
    pub facts: Formula,
    pub moves: Vec<Move>,
}

pub struct Move {
    pub guard: Formula,
    /// Where the move is harmless. Anywhere else it is a fault, or the abstract system cannot follow it.
    pub outcomes: Vec<Outcome>,
}

pub struct Outcome {
    pub condition: Formula,
    /// `None` if the run goes no further.
    pub arrival: Option<Arrival>,
}

/// Updates, and the cases to one of which they lead.
type Arrival = (Vec<(Var, Formula)>, Vec<usize>);

/// That the live slots have the values of a state.
pub fn pinned(product: &Product, state: &[Formula]) -> Formula {
    let machine = &product.machine;
    let control = product.machine.control(state);
    let live = (control.len()..state.len())
        .filter(|slot| machine.locations(&control).all(|l| !l.is_dead(*slot)));
    Formula::all(live.map(|slot| Formula::var(machine.vars[slot]).equals(state[slot])))
}

impl Outcome {
    pub fn leading(
        condition: Formula,
        updates: Vec<(Var, Formula)>,
        cases: impl IntoIterator<Item = usize>,
    ) -> Outcome {
        Outcome {
            condition,
            arrival: Some((updates, cases.into_iter().collect())),
        }
    }
}

struct Writer {
    script: Script,
    bodies: Vec<Formula>,
}

/// `start` is the move into a first state. `lemmas` have a certificate of their own.
pub fn script(
    title: &str,
    product: &Product,
    start: &Move,
    cases: &[Case],
    lemmas: Formula,
) -> String {
    let bodies = cases
        .iter()
        .map(|case| pinned(product, &case.state).and(case.facts))
        .collect();
    let mut writer = Writer {
        script: Script::titled(&format!("{title} Every check-sat must be unsat.")),
        bodies,
    };
    for (at, case) in cases.iter().enumerate() {
        writer
            .script
            .comment(&product.whereabouts(&product.machine.control(&case.state)));
        writer
            .script
            .define(&format!("case{at}"), writer.bodies[at]);
    }
    let first = [writer.strays(start), writer.uncovered(start)];
    writer
        .script
        .check_text("initiation: every first state is in a case", &any(first));
    for (at, case) in cases.iter().enumerate() {
        let inside = format!("{} {}", writer.case(at, &[]), writer.script.text(lemmas));
        let strays = any(case.moves.iter().map(|next| writer.strays(next)));
        writer.script.check_text(
            &format!("consecution: every move from case{at} leads to a case"),
            &format!("(and {inside} {strays})"),
        );
        // Under `behaviour`s a fault counts only if the run can be completed, which the check of cycles decides.
        let broken = writer.script.text(
            product
                .bad
                .and(Formula::truth(product.behaviours.is_none())),
        );
        let faults = any(case
            .moves
            .iter()
            .map(|next| writer.uncovered(next))
            .chain([broken]));
        writer.script.check_text(
            &format!("safety: case{at} has no fault, and no move to a fault or without a match"),
            &format!("(and {inside} {faults})"),
        );
    }
    writer.script.take()
}

fn any(operands: impl IntoIterator<Item = String>) -> String {
    let mut operands: Vec<String> = operands
        .into_iter()
        .filter(|operand| operand != "false")
        .collect();
    match operands.len() {
        0 => "false".to_owned(),
        1 => operands.remove(0),
        _ => format!("(or {})", operands.join("\n  ")),
    }
}

impl Writer {
    fn case(&mut self, at: usize, updates: &[(Var, Formula)]) -> String {
        self.script
            .application(&format!("case{at}"), self.bodies[at], updates)
    }

    /// That the move is made, and does not lead where it should. Conditions may overlap, as where two values
    /// happen to be equal. Each then describes the same move, so it is enough that all outcomes of one arrive.
    fn strays(&mut self, Move { guard, outcomes }: &Move) -> String {
        if outcomes.iter().all(|outcome| outcome.arrival.is_none()) {
            return "false".to_owned();
        }
        let mut arrivals = IndexMap::<Formula, String>::new();
        for Outcome { condition, arrival } in outcomes {
            let all = arrivals.entry(*condition).or_default();
            if let Some((updates, cases)) = arrival {
                *all += &format!(" {}", any(cases.iter().map(|&to| self.case(to, updates))));
            }
        }
        let made = self
            .script
            .text(guard.and(Formula::any(arrivals.keys().copied())));
        let arrives = any(arrivals
            .iter()
            .map(|(&condition, all)| format!("(and true {}{all})", self.script.text(condition))));
        format!("(and {made} (not {arrives}))")
    }

    /// That the move is made where it is not known to be harmless.
    fn uncovered(&mut self, Move { guard, outcomes }: &Move) -> String {
        self.script.text(guard.and(!Formula::any(
            outcomes.iter().map(|outcome| outcome.condition),
        )))
    }
}
