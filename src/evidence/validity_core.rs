//! The inductive validity core: the switches without which an invariant is no longer inductive.
//!
//! An engine's invariant says all that it could find out, and so rests on nearly every statement. It is
//! first cut down: each case starts with no lemma, and takes on only those that exclude its faults, or
//! that carry what its successors have taken on. Then Z3 checks initiation, consecution and safety of
//! what is left under a literal for each switch, and gives its unsat core. This is `IVC_UC` of Ghassabani,
//! Gacek and Whalen, "Efficient generation of inductive validity cores for safety properties" (2016).

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var};
use crate::smt::Solver;

/// Constants for some variables.
pub type Values = IndexMap<Var, Formula, FxBuildHasher>;
/// Made all at once. Moves that share theirs share the work on them.
pub type Updates = Rc<[(Var, Formula)]>;

/// It is inductive while each switch has its default value, which stands for "on".
pub struct Invariant {
    pub cases: Vec<Case>,
    pub switches: Vec<Var>,
    /// The types of the values that are written where a switch is off.
    pub typing: Formula,
}

/// Some of the states at a place. At each place, the invariant is the disjunction of its cases.
pub struct Case {
    pub place: usize,
    /// Its lemmas are these values and these facts.
    pub values: Values,
    pub facts: Vec<Formula>,
    /// The variables whose values may not be cut.
    pub essential: Vec<Var>,
    pub moves: Vec<Move>,
}

/// Wherever its guard holds it must go one of the ways. A fault has none.
pub struct Move {
    pub guard: Formula,
    pub ways: Vec<Way>,
}

pub struct Way {
    pub condition: Formula,
    /// Places, at each of which the invariant must hold after the updates.
    pub arrivals: Vec<(usize, Updates)>,
}

/// The switches that have to be on.
pub fn validity_core(
    invariant: &Invariant,
    solver: &mut Solver,
    budget: &Budget,
) -> Result<Vec<Var>, Stop> {
    let mut cut = Cut::new(invariant);
    cut.close(solver, budget)?;
    let escapes = cut.escapes();
    tracing::debug!(
        cases = invariant.cases.len(),
        lemmas = cut.kept.iter().map(Kept::len).sum::<usize>(),
        "an invariant, cut down"
    );
    let query = invariant.typing.and(escapes);
    needed_switches(solver, query, invariant.switches.iter())
}

/// Z3's core among the switches, for a query that has no model while they are all on.
fn needed_switches<'a>(
    solver: &mut Solver,
    query: Formula,
    switches: impl Iterator<Item = &'a Var>,
) -> Result<Vec<Var>, Stop> {
    let mentioned = query.vars();
    let mut switches = Vec::from_iter(switches.copied().filter(|s| mentioned.contains(s)));
    let on = Vec::from_iter(switches.iter().map(|&switch| is_on(switch)));
    let Some(core) = solver.minimal_core(query, &[&on])? else {
        return Err(Stop::Inconclusive("the invariant is not inductive".into()));
    };
    switches.retain(|&switch| core.contains(&is_on(switch)));
    Ok(switches)
}

fn is_on(switch: Var) -> Formula {
    Formula::var(switch).equals(switch.domain.default_value())
}

fn equation((&var, &value): (&Var, &Formula)) -> Formula {
    Formula::var(var).equals(value)
}

/// The lemmas that a case has taken on.
#[derive(Default)]
struct Kept {
    values: Values,
    facts: IndexSet<Formula, FxBuildHasher>,
}

impl Kept {
    fn len(&self) -> usize {
        self.values.len() + self.facts.len()
    }

    fn formula(&self) -> Formula {
        let mut lemmas = Vec::from_iter(self.values.iter().map(equation));
        lemmas.extend(&self.facts);
        // Cases that keep the same lemmas then have the same formula.
        lemmas.sort_unstable();
        Formula::all(lemmas)
    }
}

/// An invariant that is being cut down. Lemmas are only ever added, so that comes to an end.
struct Cut<'a> {
    invariant: &'a Invariant,
    kept: Vec<Kept>,
    /// The switches that have been relied on so far. To rely on one more is the last resort.
    relied: Values,
    /// For each place: its cases, those with a move to it, and what holds there unless that has just changed.
    members: Vec<Vec<usize>>,
    sources: Vec<BTreeSet<usize>>,
    holding: Vec<Option<Formula>>,
    /// By the address of some updates, and a formula about the state after them.
    preconditions: FxHashMap<(*const (Var, Formula), Formula), Formula>,
    /// By a query, and the conjunction of the assumptions that were offered.
    cores: FxHashMap<(Formula, Formula), Vec<Formula>>,
}

impl<'a> Cut<'a> {
    fn new(invariant: &'a Invariant) -> Cut<'a> {
        let places = invariant.cases.iter().map(|case| case.place + 1).max();
        let places = places.unwrap_or_default();
        let mut members = vec![Vec::new(); places];
        let mut sources = vec![BTreeSet::new(); places];
        for (at, case) in invariant.cases.iter().enumerate() {
            members[case.place].push(at);
            let ways = case.moves.iter().flat_map(|next| &next.ways);
            for (place, _) in ways.flat_map(|way| &way.arrivals) {
                sources[*place].insert(at);
            }
        }
        let least = |case: &Case| Kept {
            values: (case.essential.iter().map(|var| (*var, case.values[var]))).collect(),
            ..Kept::default()
        };
        Cut {
            invariant,
            kept: invariant.cases.iter().map(least).collect(),
            relied: Values::default(),
            members,
            sources,
            holding: vec![None; places],
            preconditions: FxHashMap::default(),
            cores: FxHashMap::default(),
        }
    }

    /// Adds lemmas until they are inductive. Needs flow against the run, so late cases go first.
    fn close(&mut self, solver: &mut Solver, budget: &Budget) -> Result<(), Stop> {
        let mut open = BTreeSet::from_iter(0..self.kept.len());
        let mut last = self.kept.len();
        let mut met = FxHashSet::default();
        while let Some(&case) = open.range(..last).next_back().or(open.last()) {
            budget.check()?;
            open.remove(&case);
            last = case;
            let before = self.kept[case].len();
            let mut duties = self.duties(case);
            duties.retain(|&duty| met.insert((case, duty)) && !self.meet_by_values(case, duty));
            self.meet_by_solver(case, Formula::all(duties), solver)?;
            if self.kept[case].len() > before {
                let place = self.invariant.cases[case].place;
                self.holding[place] = None;
                open.extend(&self.sources[place]);
            }
        }
        Ok(())
    }

    /// What holds before some updates, if the invariant holds at a place after them.
    fn precondition(&mut self, (place, updates): &(usize, Updates)) -> Formula {
        let cases = self.members[*place].iter();
        let holding = *self.holding[*place]
            .get_or_insert_with(|| Formula::any(cases.map(|&case| self.kept[case].formula())));
        let known = self.preconditions.entry((updates.as_ptr(), holding));
        *known.or_insert_with(|| holding.with(updates))
    }

    /// For each move of a case, that it stays within the invariant as that now stands.
    fn duties(&mut self, case: usize) -> Vec<Formula> {
        let moves = self.invariant.cases[case].moves.iter();
        let mut goes = |way: &Way| {
            let arrivals = way.arrivals.iter().map(|to| self.precondition(to));
            way.condition.and(Formula::all(arrivals))
        };
        let duty =
            |next: &Move| (next.guard).implies(Formula::any(next.ways.iter().map(&mut goes)));
        moves.map(duty).collect()
    }

    /// What is left of a duty, given the values that are already kept.
    fn residue(&self, case: usize, duty: Formula) -> Formula {
        let kept = &self.kept[case].values;
        duty.substitute(&|var| kept.get(&var).or(self.relied.get(&var)).copied())
    }

    /// The switches and the values of a case that a formula mentions.
    fn offers(&self, case: usize, residue: Formula) -> [Values; 2] {
        let vars = residue.vars();
        let switches = (self.invariant.switches.iter().filter(|s| vars.contains(s)))
            .map(|&switch| (switch, switch.domain.default_value()));
        let values = &self.invariant.cases[case].values;
        let values = vars
            .iter()
            .filter_map(|var| Some((*var, *values.get(var)?)));
        [switches.collect(), values.collect()]
    }

    /// Keeps a minimal set of values that make a duty true as it is simplified. False if not even all do.
    fn meet_by_values(&mut self, case: usize, duty: Formula) -> bool {
        let mut residue = self.residue(case, duty);
        if residue.is_true() {
            return true;
        }
        let [mut offered, values] = self.offers(case, residue);
        // Only the solver can tell whether some fact would do in place of a switch.
        if !self.invariant.cases[case].facts.is_empty() {
            offered.clear();
        }
        offered.extend(&values);
        let suffice = |values: &Values, residue: Formula| {
            (residue.substitute(&|var| values.get(&var).copied())).is_true()
        };
        if !suffice(&offered, residue) {
            return false;
        }
        while let Some((var, value)) = offered.shift_remove_index(0) {
            if !suffice(&offered, residue) {
                residue = residue.with(&[(var, value)]);
                match values.contains_key(&var) {
                    true => self.kept[case].values.insert(var, value),
                    false => self.relied.insert(var, value),
                };
            }
        }
        true
    }

    /// Keeps the lemmas in Z3's core for a duty.
    fn meet_by_solver(
        &mut self,
        case: usize,
        duty: Formula,
        solver: &mut Solver,
    ) -> Result<(), Stop> {
        let residue = self.residue(case, duty);
        let known = &self.kept[case].facts;
        let mut open = residue.conjuncts();
        open.retain(|part| !known.contains(part));
        if open.is_empty() {
            return Ok(());
        }
        let residue = Formula::all(open);
        let [switches, values] = self.offers(case, residue);
        let mut facts = self.invariant.cases[case].facts.clone();
        facts.retain(|fact| !known.contains(fact));
        let premises = known.iter().copied().chain([self.invariant.typing]);
        let query = Formula::all(premises).and(!residue);
        let with_values = |facts: &[Formula]| {
            Vec::from_iter(values.iter().map(equation).chain(facts.iter().copied()))
        };
        let lemmas = with_values(&facts);
        let all = Formula::all(lemmas.iter().copied());
        if !self.cores.contains_key(&(query, all)) {
            // A fact that brings in another variable would make the predecessors keep track of that too.
            let mentioned = FxHashSet::from_iter(query.vars());
            let mut near = facts.clone();
            near.retain(|fact| fact.vars().iter().all(|var| mentioned.contains(var)));
            let near = with_values(&near);
            let mut lists = vec![&near[..], &lemmas];
            lists.dedup();
            let core = solver.minimal_core(query, &lists)?;
            self.cores.extend(core.map(|core| ((query, all), core)));
        }
        let Some(core) = self.cores.get(&(query, all)).cloned() else {
            let needed = needed_switches(solver, query.and(all), switches.keys())?;
            if needed.is_empty() {
                return Err(Stop::Solver("the solver contradicted itself".into()));
            }
            (self.relied).extend(needed.into_iter().map(|switch| (switch, switches[&switch])));
            return self.meet_by_solver(case, duty, solver);
        };
        let used = values
            .iter()
            .filter(|&value| core.contains(&equation(value)));
        self.kept[case].values.extend(used);
        facts.retain(|fact| core.contains(fact));
        self.kept[case].facts.extend(facts);
        Ok(())
    }

    /// That some move leaves the invariant, with every switch left open.
    fn escapes(&mut self) -> Formula {
        let mut escapes = Vec::new();
        for case in 0..self.kept.len() {
            let duties = self.duties(case);
            let Kept { values, facts } = &self.kept[case];
            let fails = |duty: Formula| !duty.substitute(&|var| values.get(&var).copied());
            let failures = duties.into_iter().map(fails);
            match facts.is_empty() {
                true => escapes.extend(failures),
                false => escapes.push(Formula::all(facts.clone()).and(Formula::any(failures))),
            }
        }
        Formula::any(escapes)
    }
}

/// Unit tests have no solver, so these stop short of Z3's core.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Domain;

    /// The straight program `a := 1; b := 1; await b == guard; assert a == 1`, with a switch on each of the
    /// first three. The places count the statements that are done.
    fn program(guard: i64, last: Option<usize>) -> Invariant {
        let [a, b] = ["a", "b"].map(|name| Var::fresh(name, Domain::range(0, 1)));
        let switches = ["first", "second", "third"].map(|name| Var::fresh(name, Domain::INT));
        let is = |var: Var, n: i64| Formula::var(var).equals(Formula::num(n));
        let step = |guard, place: Option<usize>, updates: &[(Var, Formula)]| Move {
            guard,
            ways: Vec::from_iter(place.map(|place| Way {
                condition: Formula::truth(true),
                arrivals: vec![(place, updates.into())],
            })),
        };
        let store = |at: usize, var: Var| {
            let value = is_on(switches[at]).ite(Formula::num(1), Formula::var(var.primed()));
            step(Formula::truth(true), Some(at + 1), &[(var, value)])
        };
        let moves = [
            store(0, a),
            store(1, b),
            step(is_on(switches[2]).implies(is(b, guard)), last, &[]),
            step(!is(a, 1), None, &[]),
        ];
        let case = |(place, next): (usize, Move)| Case {
            place,
            values: [(a, place > 0), (b, place > 1)]
                .map(|(var, is_set)| (var, Formula::num(i64::from(is_set))))
                .into_iter()
                .collect(),
            facts: Vec::new(),
            essential: Vec::new(),
            moves: vec![next],
        };
        Invariant {
            cases: moves.into_iter().enumerate().map(case).collect(),
            switches: switches.into(),
            typing: Formula::truth(true),
        }
    }

    /// The variables that each case keeps, and the switches that still matter.
    fn cut(invariant: &Invariant) -> (Vec<String>, Vec<String>) {
        let budget = Budget::ample();
        let mut cut = Cut::new(invariant);
        cut.close(&mut Solver::new(&budget), &budget).unwrap();
        let mentioned = cut.escapes().vars();
        let switches = invariant.switches.iter().filter(|s| mentioned.contains(s));
        let names = |kept: &Kept| kept.values.keys().map(|var| var.name.as_str()).collect();
        (
            cut.kept.iter().map(names).collect(),
            switches.map(|switch| switch.name.clone()).collect(),
        )
    }

    #[test]
    fn a_value_is_kept_from_its_store_to_its_use() {
        let (kept, switches) = cut(&program(1, Some(3)));
        assert_eq!(kept, ["", "a", "a", "a"]);
        assert_eq!(switches, ["first"]);
    }

    #[test]
    fn a_guard_that_blocks_is_needless_if_the_invariant_holds_beyond_it() {
        assert_eq!(cut(&program(0, Some(3))).1, ["first"]);
    }

    #[test]
    fn a_guard_that_keeps_the_run_within_the_invariant_is_needed_with_what_it_reads() {
        let (kept, switches) = cut(&program(0, None));
        assert_eq!(kept[..3], ["", "", "b"]);
        assert_eq!(switches, ["second", "third"]);
    }

    #[test]
    fn an_essential_value_is_kept_though_no_fault_needs_it() {
        let mut invariant = program(1, Some(3));
        let last = &mut invariant.cases[3];
        last.essential = last.values.keys().copied().collect();
        assert_eq!(cut(&invariant).1, ["first", "second"]);
    }
}
