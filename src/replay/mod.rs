//! The direct evaluator of terms, which checks every counterexample. It shares no code with the encoders and engines.
//!
//! A term is true, false or "cannot tell" on a trace, and only a definite answer refutes.

mod apparent;
mod atom;
mod atomic;
mod binder;
mod blame;
mod context;
mod continuous;
mod control;
mod culprit;
mod durations;
mod expr;
mod fairness;
mod gap;
mod gauge;
mod history;
mod horizon;
mod lengths;
mod matching;
mod omega;
mod permissions;
mod process;
mod stream;
mod system;
mod term;
#[cfg(test)]
mod tests;
mod thresholds;
mod timed;
mod truth;
mod whole;

use self::context::{Context, require};
use self::continuous::{Timeline, check_continuity};
use self::expr::Env;
pub use self::history::replay_history;
use self::system::{Extent, Run};
use self::thresholds::{is_timed, thresholds};
use self::truth::Truth;
use self::whole::evaluate;
use crate::model::{Expr, Symbol, System, Term, TermKind, Time};
use crate::verdict::{Ending, Finding, Goal, Question, Story, Trace};

/// Checks that the trace refutes the goal. The error says what does not hold, or what the evaluator cannot tell.
///
/// For a simulation or an inclusion it checks the concrete side. That nothing matches it is the engine's to show.
pub fn replay(goal: &Goal, trace: &Trace, stopped: &dyn Fn() -> bool) -> Result<Story, String> {
    let context = Context::new(&goal.setting, stopped);
    let env = Env {
        context: &context,
        rigid: trace.rigid.clone(),
    };
    let story = check(&goal.question, trace, &env).map(|story| Story {
        is_timed: is_timed(goal),
        thresholds: thresholds(&goal.question, &story.finding, trace, &env),
        ..story
    });
    let overflow = context.overflow.get().cloned();
    context
        .finish(story)
        .map(|story| Story { overflow, ..story })
}

fn check(question: &Question, trace: &Trace, env: &Env) -> Result<Story, String> {
    well_formed(trace, env)?;
    match question {
        Question::Valid { cells, term } => {
            (!evaluate(term, trace, env)).require(|| "the term holds on the trace".to_owned())?;
            let cells: Vec<_> = cells
                .iter()
                .chain(trace.rigid.keys())
                .filter(|cell| mentions(term, cell))
                .cloned()
                .collect();
            Ok(Story {
                lanes: Vec::new(),
                suspects: cells.clone(),
                calls: Default::default(),
                cells,
                finding: blame::explain(term, trace, env),
                overflow: None,
                is_timed: false,
                thresholds: Vec::new(),
            })
        }
        Question::Safe { system, faults } => {
            let run = Run::check(system, trace, faults, Extent::of(system), env)?;
            let fault = run.first_fault().ok_or("the run has no such fault")?;
            Ok(run.story(fault, |cell| {
                system
                    .invariants
                    .iter()
                    .any(|c| c.mentions(&|symbol| symbol == cell))
            }))
        }
        Question::Simulates {
            concrete,
            abstraction,
            relation,
            ..
        } => {
            // What follows a segment that cannot be matched does not matter.
            let is_settled = trace
                .mismatch
                .as_ref()
                .is_some_and(|found| found.segment.is_some());
            let is_fair = concrete.has_fair_process() || abstraction.has_fair_process();
            let extent = if is_fair && !is_settled {
                Extent::Whole
            } else {
                Extent::of(concrete)
            };
            let run = Run::check(concrete, trace, &[], extent, env)?;
            starts_related(abstraction, relation, trace, env)?;
            let found = trace
                .mismatch
                .clone()
                .map_or_else(|| abstract_violation(abstraction, relation, trace, env), Ok)?;
            let mut story = run.story(found, |cell| mentions(relation, cell));
            story.cells.extend(
                abstraction
                    .cells()
                    .filter(|cell| trace.segments[0].state.contains_key(cell))
                    .cloned(),
            );
            Ok(story)
        }
        Question::Includes {
            concrete,
            abstraction,
        } => {
            let run = Run::check(concrete, trace, &[], Extent::of(concrete), env)?;
            let shown = observation(concrete, abstraction, trace, env)?;
            let is_observed = |cell: &Symbol| {
                concrete
                    .finals
                    .iter()
                    .any(|c| c.mentions(&|symbol| symbol == cell))
            };
            Ok(run.story(shown, is_observed))
        }
    }
}

fn well_formed(trace: &Trace, env: &Env) -> Result<(), String> {
    let setting = env.context.setting;
    let segments = || trace.past.iter().chain(&trace.segments);
    let lengths_fit = segments().all(|each| {
        each.length > 0.into() && (setting.time == Time::Dense || each.length.is_int())
    });
    require(lengths_fit, || {
        "a segment has an impossible length".to_owned()
    })?;
    let overshoots =
        matches!(trace.ending, Ending::RepeatsFrom(first) if first >= trace.segments.len());
    require(!overshoots, || "the trace repeats nothing".to_owned())?;
    check_continuity(trace)?;
    let states = [&trace.rigid, &trace.observation, &trace.initial]
        .into_iter()
        .chain(segments().map(|each| &each.state));
    // What a temporary is given is checked with the store.
    for (symbol, value) in states.flatten().filter(|(symbol, _)| !symbol.is_temporary) {
        require(env.admits(&symbol.ty, value), || {
            format!("`{}` has a value outside its type", symbol.name)
        })?;
    }
    env.require_initially(&setting.assumptions, &trace.initial)
}

fn mentions(term: &Term, cell: &Symbol) -> bool {
    term.subterms()
        .iter()
        .flat_map(|part| part.expressions())
        .any(|expr| expr.mentions(&|symbol| symbol == cell))
}

/// The abstract system starts in an initial state, and the relation holds on some Δ₀.
fn starts_related(
    abstraction: &System,
    relation: &Term,
    trace: &Trace,
    env: &Env,
) -> Result<(), String> {
    system::is_initial(abstraction, &trace.initial, env)?;
    let term = |kind| Term::new(kind, relation.span);
    let earlier = term(TermKind::Before(term(TermKind::NonEmpty(relation.clone()))));
    let at_rest = Trace {
        initial: trace.initial.clone(),
        ..Trace::default()
    };
    evaluate(&earlier, &at_rest, env).require(|| "the initial states are not related".to_owned())
}

/// A trace may hold the one abstract stream that is related to it. That stream must then fail to be a behaviour.
fn abstract_violation(
    abstraction: &System,
    relation: &Term,
    trace: &Trace,
    env: &Env,
) -> Result<Finding, String> {
    let name = &abstraction.name;
    if !abstraction.processes.is_empty()
        || abstraction
            .cells()
            .any(|cell| !trace.segments[0].state.contains_key(cell))
    {
        return Ok(Finding::new(
            relation.span,
            None,
            format!("no behaviour of {name} keeps the relation with this run"),
        ));
    }
    let frame = abstraction.vars.iter().map(|cell| {
        Term::new(
            TermKind::Stable(vec![Expr::symbol(cell, cell.span)]),
            cell.span,
        )
    });
    let behaviours = abstraction
        .behaviours
        .iter()
        .map(|behaviour| behaviour.term.clone());
    let required: Vec<Term> = [relation.clone()]
        .into_iter()
        .chain(behaviours)
        .chain(frame)
        .collect();
    let mut broken = None;
    let follows = Truth::all(required.iter().map(|term| {
        broken = Some(term);
        evaluate(term, trace, env)
    }));
    (!follows).require(|| "the abstract system follows the trace".to_owned())?;
    // A conjunction stops at its first false operand.
    let broken = broken.unwrap_or(relation);
    let mut found = blame::explain(broken, trace, env);
    if abstraction.vars.iter().any(|cell| cell.span == broken.span) {
        let variable = env.quote(broken.span);
        found.message = format!("{variable} would have to change, and no process writes it");
    }
    found.message = format!("{name} cannot follow: {}", found.message);
    found
        .notes
        .push((relation.span, format!("this leaves {name} no other stream")));
    Ok(found)
}

/// Finds the time at which the concrete `final` allows the second observation.
fn observation(
    concrete: &System,
    abstraction: &System,
    trace: &Trace,
    env: &Env,
) -> Result<Finding, String> {
    let observing = env.with(trace.observation.clone());
    let timeline = Timeline::watching(trace, &concrete.finals, &observing);
    let allowed = timeline.first(|instant| {
        let mut finals = concrete.finals.iter();
        finals
            .all(|c| observing.holds(c, instant.state))
            .then_some(())
    });
    let ((), instant) = allowed.ok_or("`final` never allows the observation")?;
    let observed = expr::listed(&trace.observation);
    let message = format!(
        "`{}` shows {observed}, which `{}` cannot from the same start",
        concrete.name, abstraction.name
    );
    let span = concrete.finals.first().map_or(concrete.span, |c| c.span);
    Ok(instant.place(Finding::new(span, None, message)))
}
