//! The finders: the engines under the names that `--finder` takes, and the goals that each suits.

use std::time::Duration;

use rustc_hash::FxHashSet;

use super::schedule::TICK;
use super::{observations, timed, untimed};
use crate::automata::concolic::is_small;
use crate::automata::parts::{has_loop, sees_past};
use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Standing, Stop};
use crate::engine::{bdd, emptiness, explicit, formula, houdini, symbolic_execution};
use crate::evidence::Guide;
use crate::logic::{Domain, Var};
use crate::model::{Role, Symbol, System, Term, TermKind};

use crate::verdict::{Answer, Certificate, Goal, Proof, Question};

/// With no more states than this, trying each is quicker than starting a solver.
const FEW_LETTERS: usize = 64;
/// The search soon runs an algorithm on each of so many inputs.
const FEW_INPUTS: f64 = 1e4;
/// In subterms, of which an assignment has two.
const LONG_PROGRAM: usize = 2000;
/// For each subterm, a few times what it takes to run through it.
const TIME_PER_TERM: Duration = Duration::from_micros(20);
/// How long a proof that cannot be shown waits for one that can.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Finder {
    /// Explicit-state search
    Search,
    /// Inference of an inductive invariant
    Infer,
    /// Reachability by binary decision diagrams
    Diagrams,
    /// Search with unbounded tags and tickets known only by their order
    Order,
    /// Symbolic execution of a system without loops, or of one process whose loops are short
    Paths,
    /// Comparison of what two systems can show
    Observations,
    /// A law's automaton, on actual values
    Automaton,
    /// A law's automaton, by predicate abstraction
    Predicates,
    /// The same, with one apparent state guessed
    Apparent,
    /// Quantified formulas over time
    Formula,
    /// Counterexamples of a few segments, from the solver's models
    Segments,
    /// The automata, with time left out
    Untimed,
    /// Timed and linear hybrid automata, by zones and polyhedra
    Zones,
}

impl Finder {
    pub fn name(self) -> &'static str {
        match self {
            Finder::Search => "search",
            Finder::Infer => "infer",
            Finder::Diagrams => "diagrams",
            Finder::Order => "order",
            Finder::Paths => "paths",
            Finder::Observations => "observations",
            Finder::Automaton => "automaton",
            Finder::Predicates => "predicates",
            Finder::Apparent => "apparent",
            Finder::Formula => "formula",
            Finder::Segments => "segments",
            Finder::Untimed => "untimed",
            Finder::Zones => "zones",
        }
    }

    /// Those that suit a goal, the most promising first. If any are chosen, only those.
    pub fn for_goal(goal: &Goal, chosen: &[Finder]) -> Vec<Finder> {
        if goal.is_timed() {
            let all = [Finder::Zones, Finder::Untimed];
            return if chosen.is_empty() { &all } else { chosen }.to_vec();
        }
        // Once chosen, these two run on any goal, so that they say why they decline it.
        let has_formula = !chosen.is_empty() || formula::suits(goal);
        let terms = terms_beside_processes(goal);
        let mut all = law_finders(goal);
        all.extend((has_formula && terms.is_none()).then_some(Finder::Formula));
        all.extend(product_finders(goal));
        all.extend(special_finders(goal));
        all.extend((has_formula && terms.is_some()).then_some(Finder::Formula));
        // The search refutes programs too, and says more of why. It cannot measure dense time.
        let is_length = |part: &Term| matches!(*part.kind, TermKind::Length(..));
        let may_lead =
            terms.is_none_or(|terms| terms.into_iter().flat_map(Term::subterms).any(is_length));
        all.extend((has_formula && (may_lead || !chosen.is_empty())).then_some(Finder::Segments));
        all.extend((untimed::suits(goal) || !chosen.is_empty()).then_some(Finder::Zones));
        all.extend(untimed::suits(goal).then_some(Finder::Untimed));
        // These two run through a long program in one pass. Symbolic execution is quicker, if there is one path.
        if let Some(terms) = long_program(goal) {
            let is_straight = all.contains(&Finder::Paths) && !terms.into_iter().any(branches);
            let first = if is_straight {
                Finder::Paths
            } else {
                Finder::Search
            };
            all.sort_by_key(|&finder| finder != first);
        }
        all.retain(|finder| chosen.is_empty() || chosen.contains(finder));
        all
    }

    /// How much longer than usual it works alone, if it goes first. On a long program each other finder
    /// would take as much time and memory to set out as this one takes to run through it.
    pub fn head_start(self, goal: &Goal) -> Duration {
        match (self, long_program(goal)) {
            (Finder::Paths | Finder::Search, Some(terms)) => {
                TIME_PER_TERM.mul_f64(terms.len() as f64)
            }
            _ => Duration::ZERO,
        }
    }

    pub fn run(self, goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
        match self {
            Finder::Untimed => untimed::decide(goal, &by_automata, budget),
            Finder::Zones => timed::decide(goal, budget),
            _ if goal.is_timed() => Err(Stop::timed()),
            Finder::Search => explicit::decide(goal, budget),
            Finder::Infer => infer(goal, budget),
            Finder::Diagrams => bdd::find(goal, budget),
            Finder::Order => by_order(goal, budget),
            Finder::Paths => symbolic_execution::decide(goal, budget),
            Finder::Observations => observations::find(goal, budget),
            Finder::Automaton => emptiness::by_values(goal, budget),
            Finder::Predicates => emptiness::by_predicates(goal, budget),
            Finder::Apparent => emptiness::by_guessing(goal, budget),
            Finder::Formula => formula::prove(goal, budget),
            Finder::Segments => formula::refute(goal, budget),
        }
    }
}

/// A certificate for a goal whose finder gave none. For a law, a direct formula is the better one.
pub fn certificate(goal: &Goal, budget: &Budget) -> Certificate {
    let brief = budget.within((budget.remaining() / 4).min(Duration::from_secs(1)));
    if matches!(goal.question, Question::Valid { .. })
        && let Ok(Answer::Proved(Proof {
            certificate: Some(certificate),
            ..
        })) = formula::prove(goal, &brief)
    {
        return certificate;
    }
    explicit::certificate(goal, &budget.within(budget.remaining() / 2))
}

/// Where inference meets a path that may be real, the search tries it.
fn infer(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let product = Product::new(goal, Interleavings::Reduced, budget)?;
    let refute =
        |guide: &Guide, budget: &Budget| explicit::follow(goal, &product, Some(guide), budget);
    houdini::decide(goal, &product, &refute, budget)
}

/// An order abstraction has no invariant to show and no certificate. If those are wanted, its proof waits
/// a while for one that has.
fn by_order(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let answer = explicit::prove_by_order(goal, budget)?;
    if budget.allowance.explain || budget.allowance.certificates {
        let patience = budget.within((budget.remaining() / 2).min(PATIENCE));
        budget.report(Standing::default());
        while patience.wait().is_ok() {
            std::thread::sleep(TICK);
        }
    }
    Ok(answer)
}

/// The first answer of the finders that work on automata, which share the time.
fn by_automata(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let finders = [law_finders(goal), product_finders(goal)].concat();
    (1..=finders.len() as u32)
        .rev()
        .zip(finders)
        .find_map(|(left, finder)| {
            finder
                .run(goal, &budget.within(budget.remaining() / left))
                .ok()
        })
        .ok_or_else(|| Stop::Inconclusive("it is not decided even without its lengths".into()))
}

/// The subterms of the program, if the goal is the safety of a long one, and any other is sliced away.
fn long_program(goal: &Goal) -> Option<Vec<&Term>> {
    let Question::Safe { system, .. } = &goal.question else {
        return None;
    };
    let programs = system.processes.iter().map(|process| &process.term);
    let mut programs = programs.filter(|term| !matches!(*term.kind, TermKind::Quiet));
    let only = programs.next().filter(|_| programs.next().is_none())?;
    Some(only.subterms()).filter(|terms| terms.len() > LONG_PROGRAM)
}

fn branches(term: &Term) -> bool {
    matches!(
        *term.kind,
        TermKind::Or(_) | TermKind::Omega(_) | TermKind::Repeat(_) | TermKind::For(..)
    )
}

/// The `behaviour`s and the relation of a goal, if it has any process.
fn terms_beside_processes(goal: &Goal) -> Option<Vec<&Term>> {
    let (systems, relation) = match &goal.question {
        Question::Safe { system, .. } => (vec![system], None),
        Question::Simulates {
            concrete,
            abstraction,
            relation,
            ..
        } => (vec![concrete, abstraction], Some(relation)),
        _ => return None,
    };
    let has_process = systems.iter().any(|system| !system.processes.is_empty());
    let behaviours = systems.into_iter().flat_map(|system| &system.behaviours);
    has_process.then(|| behaviours.map(|b| &b.term).chain(relation).collect())
}

fn law_finders(goal: &Goal) -> Vec<Finder> {
    let Question::Valid { cells, term } = &goal.question else {
        return Vec::new();
    };
    let mut vars = cells
        .iter()
        .chain(&goal.setting.constants)
        .flat_map(Var::of);
    let letters = vars.try_fold(1, |letters: usize, var| {
        letters.checked_mul(var.domain.size()?)
    });
    match letters {
        Some(..=FEW_LETTERS) => vec![Finder::Automaton],
        _ if emptiness::mixes_states(term) => {
            vec![Finder::Apparent, Finder::Automaton, Finder::Predicates]
        }
        _ => vec![Finder::Automaton, Finder::Predicates],
    }
}

fn product_finders(goal: &Goal) -> Vec<Finder> {
    let is_few = |symbol: &Symbol| Var::of(symbol).into_iter().all(is_small);
    let few_constants = goal.setting.constants.iter().all(is_few);
    let small = |system: &System| few_constants && system.cells().all(is_few);
    let repeats = |term: &Term| {
        term.subterms()
            .iter()
            .any(|g| matches!(*g.kind, TermKind::Omega(_)))
    };
    // The search only samples an observable of a large type, so it cannot prove what depends on one.
    let observes_many = |system: &System| {
        let is_many = |symbol: &Symbol| symbol.role == Role::Observable && !is_few(symbol);
        let mut conditions = system.init.iter().chain(&system.invariants);
        conditions.any(|condition| condition.mentions(&is_many))
    };
    match &goal.question {
        Question::Safe { system, .. } if small(system) && observes_many(system) => {
            vec![Finder::Search, Finder::Infer, Finder::Diagrams]
        }
        Question::Safe { system, .. } if small(system) => vec![Finder::Search, Finder::Diagrams],
        Question::Simulates {
            concrete,
            abstraction,
            ..
        } if small(concrete) && small(abstraction) => {
            let infers = observes_many(concrete) || observes_many(abstraction);
            [Finder::Search]
                .into_iter()
                .chain(infers.then_some(Finder::Infer))
                .collect()
        }
        Question::Safe { .. } | Question::Simulates { .. } => vec![Finder::Infer, Finder::Search],
        Question::Includes { .. } => vec![Finder::Observations],
        Question::Valid { cells, term }
            if sees_past(term) || few_constants && cells.iter().all(is_few) =>
        {
            Vec::new()
        }
        Question::Valid { term, .. } if repeats(term) => vec![Finder::Infer, Finder::Search],
        Question::Valid { .. } => vec![Finder::Infer],
    }
}

/// Those for systems with large types, which each take on one kind.
fn special_finders(goal: &Goal) -> Vec<Finder> {
    let (Question::Safe { system, .. }
    | Question::Simulates {
        concrete: system, ..
    }) = &goal.question
    else {
        return Vec::new();
    };
    let vars = || {
        system
            .cells()
            .chain(&goal.setting.constants)
            .flat_map(Var::of)
    };
    let is_endless =
        |var: Var| matches!(&var.domain, Domain::Int { lo, hi } if lo.is_none() || hi.is_none());
    let loops = has_loop(system);
    // A sequential algorithm on finitely many inputs has few paths, however many those are.
    let is_bounded_algorithm = || {
        let given: FxHashSet<&Symbol> = system.initialisers.iter().map(|(cell, _)| cell).collect();
        let is_input = |cell: &&Symbol| !given.contains(cell);
        let inputs = system
            .vars
            .iter()
            .filter(is_input)
            .chain(&goal.setting.constants);
        let mut sizes = inputs.flat_map(Var::of).map(|var| var.domain.size());
        let count = sizes.try_fold(1.0, |count, size| Some(count * size? as f64));
        count.is_some_and(|count| count > FEW_INPUTS)
    };
    let is_closed = system.signals.is_empty() && system.behaviours.is_empty();
    let is_safety = matches!(goal.question, Question::Safe { .. });
    let is_large = !vars().all(is_small);
    // Whether a process is blocked is not worked out from the order of values.
    let is_about_progress = match &goal.question {
        Question::Simulates { abstraction, .. } => {
            system.has_fair_process() || abstraction.has_fair_process()
        }
        _ => system.has_fair_process() && !system.behaviours.is_empty(),
    };
    let suited = [
        (
            Finder::Order,
            loops && !is_about_progress && vars().any(is_endless),
        ),
        (
            Finder::Paths,
            is_safety
                && is_closed
                && match loops {
                    true => system.processes.len() == 1 && is_bounded_algorithm(),
                    false => is_large,
                },
        ),
        (
            Finder::Diagrams,
            is_safety && is_closed && is_large && vars().all(bdd::suits),
        ),
    ];
    suited
        .into_iter()
        .filter_map(|(finder, suits)| suits.then_some(finder))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::safety_goal;

    /// The first finder for so many of a statement on a cell of a type, and whether it works alone for longer.
    fn first(ty: &str, statement: &str, count: usize) -> (Finder, bool) {
        let body = statement.repeat(count);
        let goal = safety_goal(&format!(
            "var x: {ty} = 0; process p {{ {body} assert x < 9 }}"
        ));
        let first = Finder::for_goal(&goal, &[])[0];
        (first, !first.head_start(&goal).is_zero())
    }

    #[test]
    fn a_long_program_is_first_left_to_a_finder_that_runs_through_it() {
        let add = "x := x + 1;";
        let choose = "if x < 5 then x := x + 1 else x := 0 fi;";
        assert_eq!(first("nat", add, 10), (Finder::Infer, false));
        assert_eq!(first("0..9", add, 10), (Finder::Search, false));
        assert_eq!(first("nat", add, 1100), (Finder::Paths, true));
        assert_eq!(first("0..9", add, 1100), (Finder::Search, true));
        assert_eq!(first("nat", choose, 300), (Finder::Search, true));
    }
}
