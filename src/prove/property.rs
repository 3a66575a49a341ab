//! The obligation `holds`: a term is true of every infinite behaviour of a system.
//!
//! That is so if the system has no behaviour once it is held to be infinite and to deny the term. Each
//! conjunct is asked about by itself, since the fewer cells an observer reads, the fewer steps it can tell apart.

use super::prover::Prover;
use super::rules::by_rule;
use super::variants::{restricted, with_invariants};
use crate::lint::{Warnings, of_premise};
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    Expr, ExprKind, Place, Quantifier, Symbol, System, Term, TermKind, Value, mentioned,
};
use crate::source::Span;
use crate::verdict::{Counterexample, FaultKind, Goal, Outcome, Question};

/// A `forall` over more values is left to the finders.
const MOST_INSTANCES: usize = 32;

/// A conjunct of a property.
struct Part {
    term: Term,
    /// The instance that each `forall` around it is at, such as `i = 0`.
    given: Vec<String>,
}

/// Puts a value for a bound name.
struct Instance<'a>(&'a Symbol, Value);

impl Rewrite for Instance<'_> {
    fn expr(&mut self, old: &Expr) -> Expr {
        match &*old.kind {
            ExprKind::Read(Place::Scalar(symbol)) if symbol == self.0 => {
                Expr::literal(self.1.clone(), old.sort.clone(), old.span)
            }
            _ => rewrite::expr(self, old),
        }
    }
}

impl Part {
    fn split(term: &Term, given: &[String]) -> Vec<Part> {
        match &*term.kind {
            TermKind::And(all) => return all.iter().flat_map(|g| Part::split(g, given)).collect(),
            TermKind::Quantified(Quantifier::Forall, bound, body) if given.len() < 2 => {
                if let Some(parts) = Part::instances(bound, body, given) {
                    return parts;
                }
            }
            _ => {}
        }
        vec![Part {
            term: term.clone(),
            given: given.to_vec(),
        }]
    }

    fn instances(bound: &Symbol, body: &Term, given: &[String]) -> Option<Vec<Part>> {
        let sort = bound.ty.sort();
        (sort.is_scalar() && bound.ty.expressions().is_empty()).then_some(())?;
        let mut parts = Vec::new();
        for value in bound.ty.values(MOST_INSTANCES)? {
            let binding = format!("{} = {}", bound.name, value.show(&sort));
            let instance = Instance(bound, value).term(body);
            // The type of an inner name may depend on this one.
            (!instance.mentions(bound)).then_some(())?;
            parts.extend(Part::split(&instance, &[given, &[binding]].concat()));
        }
        Some(parts)
    }

    /// Such as `, with i = 0`.
    fn instance(&self) -> String {
        match self.given.is_empty() {
            true => String::new(),
            false => format!(", with {}", self.given.join(" and ")),
        }
    }

    fn failure(&self, prover: &Prover) -> String {
        let quote = |span| prover.setting.source.quote(span);
        let what = match self.term.as_leads_to().as_deref() {
            Some([cause, effect]) => {
                format!(
                    "`{}` holds at some time, and `{}` never does from then on",
                    quote(cause.span),
                    quote(effect.span)
                )
            }
            Some([cause, bound, effect]) => {
                format!(
                    "`{}` holds at some time, and `{}` does not within {bound}",
                    quote(cause.span),
                    quote(effect.span)
                )
            }
            _ => format!(
                "`{}` does not hold on this endless run",
                quote(self.term.span)
            ),
        };
        what + &self.instance()
    }
}

/// The system, with only its infinite behaviours.
pub fn endless(system: &System) -> System {
    restricted(system, [Term::new(TermKind::Infinite, system.span)])
}

/// The system without the gauges that the term does not see, and its own claims on those.
fn seen_by(system: &System, term: &Term) -> System {
    let seen = mentioned(term.subterms().into_iter().flat_map(Term::stated));
    let is_unseen = |cell: &Symbol| {
        !seen.contains(cell) && system.gauges.iter().any(|gauge| gauge.cell == *cell)
    };
    let mut bare = System {
        finals: Vec::new(),
        reachable: Vec::new(),
        ..system.clone()
    };
    bare.vars.retain(|cell| !is_unseen(cell));
    bare.gauges.retain(|gauge| !is_unseen(&gauge.cell));
    bare.invariants
        .retain(|invariant| !invariant.mentions(&is_unseen));
    bare
}

/// Proved if the term holds on every infinite behaviour. `failure` says what is wrong with one on which it does not.
pub fn on_every_run(prover: &Prover, system: &System, term: &Term, failure: &str) -> Outcome {
    let denial = Term::new(TermKind::Not(term.clone()), term.span);
    let system = restricted(&endless(&seen_by(system, term)), [denial]);
    // Every behaviour breaks the first. The user's own are there for inference to guess from.
    let invariants = [&[Expr::truth(false, term.span)], &system.invariants[..]].concat();
    let mut outcome = prover.ask(with_invariants(
        &system,
        invariants,
        &[FaultKind::Invariant],
    ));
    if let Outcome::Refuted(run) = &mut outcome {
        reword(run, term, failure);
    }
    outcome
}

fn reword(Counterexample { story, .. }: &mut Counterexample, term: &Term, failure: &str) {
    let seen = mentioned(term.subterms().into_iter().flat_map(Term::expressions));
    let unshown = Vec::from_iter(
        seen.iter()
            .filter(|cell| !story.cells.contains(cell))
            .cloned(),
    );
    story.cells.extend(unshown);
    story.suspects = seen.into_iter().collect();
    let finding = &mut story.finding;
    finding.fault = None;
    finding.segment = None;
    finding.span = term.span;
    finding.message = failure.to_owned();
    finding.notes = story.lanes.iter().filter_map(|lane| lane.note()).collect();
}

/// All the cases must be proved. Each comes with what it says.
pub fn all_of<T>(
    prover: &Prover,
    cases: &[(String, T)],
    decide: impl Fn(&Prover, &T) -> Outcome,
) -> Outcome {
    let mut premises = Vec::new();
    let mut open = None;
    for (at, (statement, case)) in cases.iter().enumerate() {
        // A later case may be easy to refute.
        let quarters = if at + 1 == cases.len() { 4 } else { 3 };
        match decide(
            &prover.within(prover.budget.remaining() / 4 * quarters),
            case,
        ) {
            Outcome::Proved(proof) if cases.len() > 1 => premises.push((statement.clone(), proof)),
            unknown @ Outcome::Unknown(_) => open = open.or(Some(unknown)),
            settled => return settled,
        }
    }
    open.unwrap_or_else(|| Outcome::Proved(by_rule("Conjunction", premises)))
}

pub fn decide_holds(prover: &Prover, system: &System, term: &Term) -> Outcome {
    let stated = |part: Part| {
        (
            format!(
                "`{}`{}",
                prover.setting.source.quote(part.term.span),
                part.instance()
            ),
            part,
        )
    };
    let parts = Vec::from_iter(Part::split(term, &[]).into_iter().map(stated));
    all_of(prover, &parts, |prover, part| {
        on_every_run(prover, system, &part.term, &part.failure(prover))
    })
}

/// Warns of each `leadsto` and implication that holds only because its premise never does.
pub fn false_premises(prover: &Prover, system: &System, term: &Term) -> Warnings {
    let mut all = Warnings::default();
    for part in Part::split(term, &[]) {
        let Some((premise, question)) = never_premise(&seen_by(system, &part.term), &part.term)
        else {
            continue;
        };
        let goal = Goal {
            setting: prover.setting.clone(),
            question,
        };
        let message = format!(
            "this premise never holds{}, so the claim about it says nothing",
            part.instance()
        );
        let own = of_premise(&goal, premise, &message, &prover.budget);
        all.found.extend(own.found);
        all.gap = all.gap.or(own.gap);
    }
    all
}

/// The place of the term's premise, if it has one, and the question whether that never holds.
fn never_premise(system: &System, term: &Term) -> Option<(Span, Question)> {
    let faults = &[FaultKind::Invariant];
    if let TermKind::Implies(premise, _) = &*term.kind {
        let having = restricted(&endless(system), [premise.clone()]);
        return Some((
            premise.span,
            with_invariants(&having, vec![Expr::truth(false, premise.span)], faults),
        ));
    }
    let cause = term.as_leads_to()?[0];
    Some((
        cause.span,
        with_invariants(system, vec![cause.negated()], faults),
    ))
}
