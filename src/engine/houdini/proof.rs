//! An inferred invariant in words, and as a certificate.

use indexmap::IndexSet;

use super::inference::Inference;
use super::regions::Exit;
use crate::evidence::certificate::{Case, Move, Outcome, pinned, script};
use crate::logic::{Formula, Var};
use crate::smt::Solver;
use crate::verdict::{Certificate, Method, Proof};

const MOST_LINES: usize = 8;

impl Inference<'_> {
    pub(super) fn proof(&self, solver: &mut Solver) -> Proof {
        let symmetry = if self.graph.symmetry.is_none() {
            ""
        } else {
            ", up to symmetry"
        };
        let detail = format!(
            "{} cases at {} locations{symmetry}",
            self.cases.len() - 1,
            self.sites.len() - 1
        );
        let mut proof = Proof::new(Method::Invariant, detail);
        let measures: IndexSet<String> = self
            .ranking
            .measures
            .iter()
            .map(|(measure, _)| format!("`{measure}`"))
            .collect();
        if !measures.is_empty() {
            proof.detail += &format!(", ranked by {}", Vec::from_iter(measures).join(" and "));
        }
        if self.budget.allowance.explain {
            // Cases are numbered as they are reached, so a stride samples the whole run.
            let stride = (self.cases.len() - 1).div_ceil(MOST_LINES).max(1);
            let shown = (1..self.cases.len()).step_by(stride);
            let more = self.cases.len() - 1 - shown.len();
            let lines: IndexSet<String> = shown.map(|case| self.describe(case, solver)).collect();
            proof.invariant = lines
                .into_iter()
                .chain((more > 0).then(|| format!("and {more} more cases"))).chain(self.ranking.measures.iter().map(|&(measure, case)| {
let product = self.graph.product;
let place = product.whereabouts(&product.machine.control(self.state(case)));
format!("ranking: {measure} is bounded below, falls from {place}, and never rises on the way back")
}).take(MOST_LINES))
                .collect();
        }
        proof.certificate = self
            .budget
            .allowance
            .certificates
            .then(|| self.certificate());
        proof
    }

    fn state(&self, case: usize) -> &[Formula] {
        &self.graph.locations[self.cases[case].site - 1].state
    }

    /// Leaves out each fact that follows from the others.
    fn describe(&self, case: usize, solver: &mut Solver) -> String {
        let product = self.graph.product;
        let state = self.state(case);
        // An infinite `xint` has no finite part to speak of.
        let is_infinite = |var: Var| {
            let parts = var.symbol.as_ref().map(Var::of).unwrap_or_default();
            let infinity = matches!(parts[..], [_, finite] if finite == var && parts[0].infinity_of().is_some())
                .then(|| product.machine.lookup(state)(parts[0]));
            infinity
                .flatten()
                .is_some_and(|sign| sign != Formula::num(0))
        };
        let facts = self
            .facts(case)
            .substitute(&|var| is_infinite(var).then(|| Formula::num(0)));
        // The product gives a default value to what nothing reads, which is not true of the program.
        let control = product.machine.control(state);
        let is_real = |var: &Var| match product.machine.slots.get(var) {
            Some(&slot) => {
                let mut locations = product.machine.locations(&control);
                (var.symbol.is_none() || product.unknowns.contains(var))
                    && locations.all(|location| !location.is_dead(slot))
            }
            None => true,
        };
        let is_true_of_program = |fact: &Formula| fact.vars().iter().all(is_real);
        let mut facts = facts.conjuncts();
        facts.retain(is_true_of_program);
        for at in (0..facts.len()).rev() {
            let others = Formula::all(facts[..at].iter().chain(&facts[at + 1..]).copied());
            if matches!(solver.solve(others.and(!facts[at])), Ok(None)) {
                facts.remove(at);
            }
        }
        let known = pinned(product, state).conjuncts().into_iter();
        let known = known.filter(is_true_of_program);
        format!(
            "{}: {}",
            product.whereabouts(&control),
            Formula::all(known.chain(facts))
        )
    }

    fn certificate(&self) -> Certificate {
        let case = |at| Case {
            state: self.state(at).to_vec(),
            facts: self.facts(at),
            moves: self.moves(at),
        };
        let cases: Vec<Case> = (1..self.cases.len()).map(case).collect();
        let title = "An inductive invariant, case by case.";
        Certificate::Script(
            script(
                title,
                self.graph.product,
                &self.moves(0)[0],
                &cases,
                self.lemmas,
            ) + &self.ranking.certificate(),
        )
    }

    fn moves(&self, case: usize) -> Vec<Move> {
        let product = self.graph.product;
        let case = &self.cases[case];
        let defaults = product.defaults();
        let moves = self.sites[case.site]
            .exits
            .iter()
            .enumerate()
            .map(|(exit, way)| {
                let (guard, own) = match &way.exit {
                    Exit::Edge(edge) => (edge.guard, &edge.updates),
                    Exit::Start | Exit::End => (way.guard, &defaults),
                };
                let mut outcomes = Vec::new();
                for (&(_, region), reached) in case.reaches.range((exit, 0)..(exit + 1, 0)) {
                    let condition = way.regions[region].condition;
                    let targets = &way.regions[region].targets;
                    outcomes.extend(targets.is_empty().then_some(Outcome {
                        condition,
                        arrival: None,
                    }));
                    for (target, cases) in targets.iter().zip(reached) {
                        let ghosts = target
                            .updates
                            .iter()
                            .filter(|(var, _)| !product.machine.slots.contains_key(var));
                        let updates = own.iter().chain(ghosts).copied().collect();
                        outcomes.push(Outcome::leading(
                            condition,
                            updates,
                            cases.iter().map(|to| to - 1),
                        ));
                    }
                }
                Move { guard, outcomes }
            });
        moves.collect()
    }
}
