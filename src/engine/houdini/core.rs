//! The core of a product with switches: an invariant is inferred with them all on, and its moves are
//! then stated with them left open.
//!
//! The observer is not a formula, but was run on the values that it read. So those must stay as they are.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::inference::{self, Inference};
use super::regions::{Exit, Location, Region, Spelling};
use super::templates::Precision;
use crate::automata::concolic::is_small;
use crate::automata::machine::Edge;
use crate::automata::product::{Observer, Product};
use crate::budget::{Budget, Stop};
use crate::evidence::validity_core::{Case, Invariant, Move, Updates, Values, Way, validity_core};
use crate::logic::{Formula, Var};
use crate::smt::Solver;

/// Beyond this, a search for each part takes much less time than the invariant does.
pub const MOST_CASES: usize = 1000;

/// The switches that the proof needs. Off, they let the program write `spares`.
pub fn core(
    mut product: Product,
    switches: &[Var],
    spares: &[Var],
    budget: &Budget,
) -> Result<Vec<Var>, Stop> {
    let is_typing = |part: &Formula| {
        let vars = part.vars();
        vars.iter().any(|var| spares.contains(var)) && !vars.iter().any(|v| switches.contains(v))
    };
    let (typing, start): (Vec<_>, Vec<_>) =
        product.start.conjuncts().into_iter().partition(is_typing);
    let start = Formula::all(start);
    let mut solver = Solver::with_cores(budget).start()?;
    let cases = if product.machine.processes.is_empty()
        && product.machine.environment.inputs.is_empty()
        && !product.needs_lassos()
        && product.subsets.is_none()
    {
        // Nothing ever changes.
        vec![first_case(start.and(product.bad), Vec::new())]
    } else {
        product.start = start;
        product.hold(&[switches, spares].concat())?;
        let inference = infer(&product, &mut solver, budget)?;
        Statement::new(&inference).cases(start)?
    };
    let invariant = Invariant {
        cases,
        switches: switches.to_vec(),
        typing: Formula::all(typing),
    };
    validity_core(&invariant, &mut solver, budget)
}

fn infer<'a>(
    product: &'a Product,
    solver: &mut Solver,
    budget: &'a Budget,
) -> Result<Inference<'a>, Stop> {
    let machine = &product.machine;
    let mut large = machine.vars[machine.processes.len()..].to_vec();
    large.retain(|&var| !is_small(var) && !machine.unread.contains(&var));
    let is_finite = large.iter().all(|var| var.domain.size().is_some());
    let attempts = [
        (Spelling::Small, Precision::Whole),
        (Spelling::Finite, Precision::Whole),
        (Spelling::Small, Precision::Guards),
        (Spelling::Small, Precision::Reads),
        (Spelling::Small, Precision::Orders),
    ];
    for (spelling, detail) in attempts {
        let mut inference = Inference::new(product, None, detail, Formula::truth(true), budget);
        inference.graph.spelling = spelling;
        inference.most_cases = MOST_CASES;
        if inference.candidates.adds_nothing() || spelling == Spelling::Finite && !is_finite {
            continue;
        }
        let outcome = inference.run(solver);
        tracing::debug!(
            ?detail,
            ?outcome,
            cases = inference.cases.len(),
            "for a core"
        );
        match outcome {
            Ok(true) => return Ok(inference),
            Ok(false) if large.is_empty() && product.subsets.is_none() => break,
            Ok(false) => {}
            Err(Stop::TooLarge(_)) if spelling == Spelling::Finite => {}
            Err(stop) => return Err(stop),
        }
    }
    Err(Stop::Inconclusive(
        "no inductive invariant was found".into(),
    ))
}

/// The time before the run, which has the first place to itself.
fn first_case(start: Formula, ways: Vec<Way>) -> Case {
    Case {
        place: 0,
        values: Values::default(),
        facts: Vec::new(),
        essential: Vec::new(),
        moves: vec![Move { guard: start, ways }],
    }
}

/// States the cases of an inference with the switches left open.
struct Statement<'a> {
    inference: &'a Inference<'a>,
    product: &'a Product,
    /// A place is a control and an observer. They are numbered from 1.
    places: IndexSet<(&'a [Formula], &'a Observer), FxBuildHasher>,
    /// The concrete variables that the observer reads.
    observed: FxHashSet<Var>,
    /// By the id of their edge.
    updates: FxHashMap<usize, Updates>,
}

impl<'a> Statement<'a> {
    fn new(inference: &'a Inference<'a>) -> Statement<'a> {
        let product = inference.graph.product;
        let processes = product.machine.processes.len();
        let locations = inference.graph.locations.iter();
        let mut observed = FxHashSet::default();
        observed.extend(product.behaviours.iter().flat_map(|own| own.vars()));
        if let Some(subsets) = &product.subsets {
            let edges = subsets.machine.edges();
            let formulas = edges.flat_map(|edge| edge.formulas().chain(edge.conditions()));
            observed.extend(Formula::vars_in(formulas));
            observed.extend(subsets.monitor.vars());
            // The abstract system reads constants for the first values of its hidden cells too.
            let hidden = subsets.system.processes.iter().flat_map(|own| &own.locals);
            let hidden = FxHashSet::from_iter(hidden.flat_map(Var::of));
            let first = subsets.machine.initial.conjuncts().into_iter();
            let first = first.filter(|part| part.vars().iter().any(|var| hidden.contains(var)));
            observed.extend(Formula::vars_in(first));
        }
        observed.retain(|var| product.machine.slots.contains_key(var));
        Statement {
            inference,
            product,
            places: (locations.map(|at| (&at.state[..processes], &at.observer))).collect(),
            observed,
            updates: FxHashMap::default(),
        }
    }

    fn place(&self, state: &[Formula], observer: &Observer) -> Option<usize> {
        let control = &state[..self.product.machine.processes.len()];
        let places: &IndexSet<(&[Formula], &Observer), _> = &self.places;
        Some(places.get_index_of(&(control, observer))? + 1)
    }

    fn cases(mut self, start: Formula) -> Result<Vec<Case>, Stop> {
        let mut defaults = self.product.defaults();
        defaults.retain(|(var, _)| !self.product.held.contains(var));
        let defaults = Updates::from(defaults);
        let regions = self.regions(0, 0);
        let ways = regions.map(|region| self.way(region, &defaults, &self.observed));
        let mut cases = vec![first_case(start, ways.collect())];
        for case in 1..self.inference.cases.len() {
            cases.push(self.case(case)?);
        }
        Ok(cases)
    }

    /// Those that a case has taken by an exit.
    fn regions(&self, case: usize, exit: usize) -> impl Iterator<Item = &'a Region> + use<'a> {
        let case = &self.inference.cases[case];
        let all = &self.inference.sites[case.site].exits[exit].regions;
        let taken = case.reaches.range((exit, 0)..(exit + 1, 0));
        taken.map(move |(&(_, region), _)| &*all[region])
    }

    fn case(&mut self, case: usize) -> Result<Case, Stop> {
        let inference = self.inference;
        let machine = &self.product.machine;
        let site = inference.cases[case].site;
        let location = &inference.graph.locations[site - 1];
        let Location { state, observer } = location;
        let exits = &inference.sites[site].exits;
        let mut moves = Vec::new();
        for edge in inference.edges(location)? {
            let is_own =
                |way: &inference::Way| matches!(&way.exit, Exit::Edge(own) if own.id == edge.id);
            let exit = exits.iter().position(is_own);
            let regions = exit.into_iter().flat_map(|exit| self.regions(case, exit));
            let regions = Vec::from_iter(regions);
            moves.push(self.along(&edge, location, &regions));
        }
        if let Some(end) = exits.iter().position(|way| matches!(way.exit, Exit::End)) {
            let none = Updates::from([]);
            let regions = self.regions(case, end);
            moves.push(Move {
                guard: Formula::truth(true),
                ways: (regions.map(|region| self.way(region, &none, &self.observed))).collect(),
            });
        }
        moves.extend((!observer.violated).then(|| Move {
            guard: self.product.bad,
            ways: Vec::new(),
        }));
        let control = machine.control(state);
        let is_spelt = |&slot: &usize| {
            state[slot].is_constant() && machine.locations(&control).all(|at| !at.is_dead(slot))
        };
        let values = (0..state.len()).filter(is_spelt);
        let values = Values::from_iter(values.map(|slot| (machine.vars[slot], state[slot])));
        let essential = values.keys().filter(|var| self.observed.contains(var));
        Ok(Case {
            place: self.place(state, observer).expect("each location has one"),
            facts: inference.facts(case).conjuncts(),
            essential: essential.copied().collect(),
            values,
            moves,
        })
    }

    fn along(&mut self, edge: &Edge, from: &Location, regions: &[&Region]) -> Move {
        let machine = &self.product.machine;
        let updates = self.updates.entry(edge.id);
        let updates = updates.or_insert_with(|| edge.updates[..].into()).clone();
        let seen = edge.updates.iter();
        let seen = seen.filter(|(var, _)| self.observed.contains(var));
        let seen = Vec::from_iter(seen.map(|(_, value)| *value));
        let mut sources = self.observed.clone();
        sources.extend(Formula::vars_in(seen.iter().copied()));
        let is_unchanged =
            |value: Formula| value.equals(value.substitute(&machine.lookup(&from.state)));
        let is_unchanged = Formula::all(seen.into_iter().map(is_unchanged));
        let way = |region: &&Region| {
            let mut way = self.way(region, &updates, &sources);
            way.condition = way.condition.and(is_unchanged);
            way
        };
        let mut ways = Vec::from_iter(regions.iter().map(way));
        // A move that is blocked here need not be, if the invariant holds where it leads.
        if ways.is_empty() && !edge.visible && edge.fault.is_none() {
            let place = self.place(&machine.apply(edge, &from.state), &from.observer);
            ways.extend(place.map(|place| Way {
                condition: Formula::truth(true),
                arrivals: vec![(place, updates.clone())],
            }));
        }
        Move {
            guard: edge.guard,
            ways,
        }
    }

    /// Most of a region's condition only tells which values are spelt out. What matters is the part on
    /// the observer's own variables, and on the `sources` of what it reads.
    fn way(&self, region: &Region, updates: &Updates, sources: &FxHashSet<Var>) -> Way {
        let slots = &self.product.machine.slots;
        let is_observers = |var: &Var| {
            let mut ghosts = self.inference.graph.ghosts.values();
            !slots.contains_key(var) && (var.symbol.is_some() || ghosts.any(|ghost| ghost == var))
        };
        let mut condition = region.condition.conjuncts();
        condition
            .retain(|part| (part.vars().iter()).any(|v| sources.contains(v) || is_observers(v)));
        let arrivals = region.targets.iter().map(|target| {
            let Location { state, observer } = &self.inference.graph.locations[target.location];
            let ghosts = target.updates.iter();
            let mut ghosts = ghosts
                .filter(|(var, _)| !slots.contains_key(var))
                .peekable();
            let all = match ghosts.peek() {
                Some(_) => updates.iter().chain(ghosts).copied().collect(),
                None => updates.clone(),
            };
            (
                self.place(state, observer).expect("each location has one"),
                all,
            )
        });
        Way {
            condition: Formula::all(condition),
            arrivals: arrivals.collect(),
        }
    }
}
