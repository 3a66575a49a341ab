//! The abstract side of a simulation: that no abstract run keeps the relation with a concrete one.
//!
//! The abstract run is finitely many times and values too, so "no abstract stream" is a first-order
//! quantifier over those. An abstract signal is not, and is taken on only where the relation makes it
//! a function of the concrete state.

use super::events::{Cut, Walk};
use super::extent::Extent;
use super::gauges;
use super::piecewise::{Piecewise, Segments, Wild};
use super::query::{Denial, Kind, Unknown};
use super::run::Run;
use super::start::{self, AtRest, hidden, shared};
use super::stream::{Approximation, Moment, Values, given, time_domain};
use super::switches::{Switches, term_parts};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var, throughout, turning_points, well_typed};
use crate::model::{Quantifier, Setting, Symbol, System, Term, Time};
use crate::smt::Assertion;

/// The signals have one state throughout `[from, to)`.
pub struct Window {
    pub from: Formula,
    pub to: Formula,
    pub state: Values,
}

/// What is known of the concrete signals.
#[derive(Clone, Copy)]
pub enum Sight<'a> {
    /// Their whole stream.
    Segments(&'a Segments),
    /// Their states in some windows. An abstract process may read them only there, which can only
    /// make it harder to match a run.
    Windows(&'a [Window]),
}

/// The run that is to be matched.
#[derive(Clone, Copy)]
pub struct Concrete<'a> {
    pub system: &'a System,
    pub run: &'a Run,
    pub extent: Extent,
    pub sight: Sight<'a>,
    /// What its `behaviour`s say of each state.
    pub known: Formula,
}

/// What the two systems keep at the head of a loop, beyond the relation.
#[derive(Clone, Copy)]
pub struct Lockstep {
    pub loops: usize,
    /// Over the `var`s and own variables of both.
    pub invariant: Formula,
}

pub struct Matcher {
    system: System,
    relation: Term,
    run: Run,
    entry: Cut,
    lockstep: Option<Lockstep>,
    /// The abstract signals, as functions of the concrete state.
    derived: Values,
    time: Time,
    /// Of the conditions, which are denied.
    approximation: Approximation,
}

impl Matcher {
    /// `walk` is that of the concrete system.
    pub fn new(
        setting: &Setting,
        system: &System,
        relation: &Term,
        lockstep: Option<Lockstep>,
        walk: Walk,
    ) -> Result<Matcher, Stop> {
        let approximation = walk.approximation.dual();
        let own = Walk {
            approximation,
            ..walk.unswitched()
        };
        Ok(Matcher {
            derived: derived_signals(system, relation)?,
            run: Run::new(setting, system, own)?,
            system: system.clone(),
            relation: relation.clone(),
            entry: walk.entry,
            lockstep,
            time: setting.time,
            approximation,
        })
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let behaviours = self.system.behaviours.iter().map(|b| &b.term);
        behaviours.chain([&self.relation])
    }

    /// The abstract cells that a counterexample starts, with their first values.
    pub fn start(&self) -> (Vec<Symbol>, &Values) {
        (shared(&self.system), &self.run.history.initial)
    }

    /// Whether the abstract side sees any of these concrete signals.
    pub fn sees(&self, signals: &[Symbol]) -> bool {
        let is_signal = |var: Var| var.symbol.as_ref().is_some_and(|s| signals.contains(s));
        self.derived.values().flat_map(|f| f.vars()).any(is_signal)
    }

    /// What is assumed of the abstract state before the run.
    pub fn assumed(&self, concrete: &Run, walk: Walk) -> Result<Vec<Assertion>, Stop> {
        let Walk {
            switches, budget, ..
        } = walk;
        let mut state = concrete.history.initial.clone();
        state.extend(&self.run.history.initial);
        let mut all = match (self.entry, self.lockstep) {
            (Cut::Head(_), Some(Lockstep { invariant, .. })) => {
                let cells = Vec::from_iter(self.system.cells().cloned());
                vec![
                    start::types(&self.system.name, &cells, &state),
                    Assertion::new("own variables agree", None, given(invariant, &state)),
                ]
            }
            _ => start::initial(&self.system, &shared(&self.system), &state, switches),
        };
        all.extend(gauges::at_start(&self.system, &state, walk.unswitched())?);
        let rest = AtRest {
            state: &state,
            from: Formula::var(Var::fresh("interval@earlier", time_domain(self.time))),
            time: self.time,
            approximation: self.approximation.dual(),
        };
        // A derived signal is taken to have its related value from the start.
        let switches = if self.derived.is_empty() {
            switches
        } else {
            Switches::none()
        };
        let related = rest.related(&self.relation, switches, budget)?;
        all.extend(rest.is_not_empty(&related));
        all.extend(related);
        Ok(all)
    }

    pub fn denial(&self, concrete: Concrete, budget: &Budget) -> Result<Denial, Stop> {
        let mut sample = |moment| Ok(self.sample(concrete, moment));
        let own = self.run.conditions(concrete.extent, &mut sample, budget)?;
        let mut choices = self.run.unknowns.clone();
        let mut conditions = Vec::new();
        let initial = &self.run.history.initial;
        if self.entry == Cut::Start {
            let cells = hidden(&self.system);
            choices.extend(first_values(&cells, initial));
            conditions.push(start::types(&self.system.name, &cells, initial));
            conditions.extend(start::initialisers(
                &self.system,
                &cells,
                initial,
                Switches::none(),
            ));
        }
        conditions.extend(own.assertions);
        conditions.extend(self.kept(concrete, budget)?);
        conditions.extend(self.arrivals(concrete));
        let (others, changes) = guides(concrete);
        Ok(Denial {
            name: format!("no run of {} matches", self.system.name),
            choices,
            conditions,
            definitions: own.definitions,
            others,
            changes,
        })
    }

    /// The abstract signals at a moment, and when that much is known.
    fn sample(&self, concrete: Concrete, moment: Moment) -> (Values, Formula) {
        let mut state = concrete.run.history.state(moment);
        let mut is_known = Formula::truth(true);
        match concrete.sight {
            Sight::Segments(segments) => state.extend(segments.state(moment)),
            Sight::Windows(_) if !self.sees(&concrete.system.signals) => {}
            Sight::Windows(windows) => {
                let inside =
                    |window: &Window| moment.sees(window.from).and(!moment.sees(window.to));
                for var in concrete.system.signals.iter().flat_map(Var::of) {
                    let outside = var.domain.default_value();
                    let value =
                        |other, window: &Window| inside(window).ite(window.state[&var], other);
                    state.insert(var, windows.iter().fold(outside, value));
                }
                is_known = Formula::any(windows.iter().map(inside));
            }
        }
        let derived = self
            .derived
            .iter()
            .map(|(&var, &f)| (var, given(f, &state)));
        (derived.collect(), is_known)
    }

    /// That the two streams together have the relation and the abstract `behaviour`s.
    fn kept(&self, concrete: Concrete, budget: &Budget) -> Result<Vec<Assertion>, Stop> {
        let extent = concrete.extent;
        let none = Segments::constant(Values::default());
        let (segments, wild) = match concrete.sight {
            Sight::Segments(segments) => (segments, None),
            Sight::Windows(_) => {
                let wild = Wild {
                    signals: &concrete.system.signals,
                    known: concrete.known,
                    extent,
                };
                (&none, Some(wild))
            }
        };
        let mut stream = Piecewise::new(segments, self.time, self.approximation, budget);
        stream.histories = vec![&concrete.run.history, &self.run.history];
        stream.wild = wild;
        stream.derived = self.derived.clone();
        let fits = |(var, &value): (&Var, &Formula)| var.domain.admits(value);
        let in_type = |signal| given(well_typed(signal), &self.derived);
        let typed = self
            .derived
            .iter()
            .map(fits)
            .chain(self.system.signals.iter().map(in_type));
        let typed = Formula::all(typed);
        let typed = stream.closed(|stream| extent.instants(stream, Quantifier::Forall, typed))?;
        let mut all = vec![Assertion::new("types of signals", None, typed)];
        let behaviours = self
            .system
            .behaviours
            .iter()
            .map(|b| ("behaviour", &b.term));
        for (name, term) in behaviours.chain([("relation", &self.relation)]) {
            // The whole interval is not empty, though a piece of it between two loops may be.
            for (span, part) in term_parts(term)
                .into_iter()
                .filter(|(span, _)| span.is_some())
            {
                let formula = stream.closed(|stream| extent.has(stream, &part))?;
                all.push(Assertion::new(name, span, formula));
            }
        }
        Ok(all)
    }

    /// That the abstract system stops at the cut point where the concrete one does.
    fn arrivals(&self, concrete: Concrete) -> Option<Assertion> {
        let Lockstep { loops, invariant } = self.lockstep?;
        let mut last = concrete.run.history.last_state();
        last.extend(self.run.history.last_state());
        let arrives = |cut| {
            let kept = (cut != Cut::End).then(|| given(invariant, &last));
            let follows = self.run.ends_at(cut).and(Formula::all(kept));
            concrete.run.ends_at(cut).implies(follows)
        };
        let all = Formula::all((0..loops).map(Cut::Head).chain([Cut::End]).map(arrives));
        let formula = concrete.extent.is_finite.implies(all);
        Some(Assertion::new(
            "both stop at the same cut point",
            None,
            formula,
        ))
    }
}

pub fn first_values(cells: &[Symbol], initial: &Values) -> Vec<Unknown> {
    let vars = cells.iter().flat_map(Var::of);
    let vars = vars.filter_map(|var| initial[&var].as_var());
    vars.map(|var| Unknown::new(var, Kind::Free, Formula::truth(true)))
        .collect()
}

/// The variables of a concrete run, and the times at which its state may change.
fn guides(concrete: Concrete) -> (Vec<Unknown>, Vec<(Formula, Formula)>) {
    let always = Formula::truth(true);
    let Concrete { run, extent, .. } = concrete;
    let (starts, ends) = match concrete.sight {
        Sight::Segments(segments) => (segments.starts.clone(), Vec::new()),
        Sight::Windows(windows) => windows.iter().map(|w| (w.from, w.to)).unzip(),
    };
    let mut others = run.unknowns.clone();
    others.extend(first_values(&hidden(concrete.system), &run.history.initial));
    let bounds = [&starts[..], &ends, &[extent.end, extent.is_finite]].concat();
    let bounds = bounds.into_iter().filter_map(Formula::as_var);
    let is_new = |var: &Var| run.unknowns.iter().all(|unknown| unknown.var != *var);
    others.extend(
        bounds
            .filter(is_new)
            .map(|var| Unknown::new(var, Kind::Control, always)),
    );
    let starts = starts.into_iter().map(|start| (start, always));
    let starts = starts.chain([(extent.end, extent.is_finite)]);
    (
        others,
        run.history.changes().into_iter().chain(starts).collect(),
    )
}

/// Solves the relation for each abstract signal.
fn derived_signals(system: &System, relation: &Term) -> Result<Values, Stop> {
    if system.signals.is_empty() {
        return Ok(Values::default());
    }
    let own: Vec<Var> = system.cells().flat_map(Var::of).collect();
    let equations = throughout(relation).conjuncts();
    let solve = |var: Var, equation: Formula| {
        let mut mentioned = equation.vars();
        mentioned.retain(|other| own.contains(other));
        if mentioned != [var] {
            return None;
        }
        let with = |value| equation.with(&[(var, value)]);
        let value = if Formula::var(var).is_boolean() {
            with(Formula::truth(true))
        } else {
            *turning_points(equation, var, &|other| other == var).first()?
        };
        let is_forced = equation == Formula::var(var).equals(value)
            || value.is_boolean() && with(Formula::truth(false)) == !value;
        is_forced.then_some(value)
    };
    let derive = |var: Var| {
        let value = equations.iter().find_map(|&equation| solve(var, equation));
        value.map(|value| (var, value)).ok_or_else(|| {
            Stop::Unsupported(format!(
                "the relation does not give the abstract signal `{}` by an equation",
                var.name
            ))
        })
    };
    system
        .signals
        .iter()
        .flat_map(Var::of)
        .map(derive)
        .collect()
}
