//! Says why the abstract system cannot follow a concrete run.

use std::collections::BTreeSet;

use super::phrase::{self, cells, condition};
use crate::automata::machine::{Edge, Location, StepInfo};
use crate::automata::product::{Config, SubsetAutomaton};
use crate::logic::{Formula, Point, Var, is_pointwise};
use crate::model::Process;
use crate::source::Span;
use crate::verdict::Finding;

const MOST_NOTES: usize = 6;

type Note = (Span, String);

/// The place where the two systems part. Each account of it comes with the position of the configuration to show.
pub struct Parting<'a> {
    pub subsets: &'a SubsetAutomaton,
    /// Where the abstract system can be by then.
    pub configs: Vec<&'a Config>,
    /// The concrete state that is not followed, or else the last one.
    pub concrete: &'a Point,
}

fn writes_any(edge: &Edge, wanted: &[Var]) -> bool {
    edge.updates.iter().any(|(var, _)| wanted.contains(var))
}

impl Parting<'_> {
    pub fn endless(&self) -> (usize, Finding) {
        let name = &self.subsets.system.name;
        let message =
            format!("{name} can follow each finite part of this run, but cannot match it for ever");
        (0, self.finding(message, Vec::new()))
    }

    pub fn at_end(&self) -> (usize, Finding) {
        let name = &self.subsets.system.name;
        let nearest = self
            .configs
            .iter()
            .map(|config| self.unfinished(config))
            .enumerate()
            .rev()
            .min_by_key(|(_, notes)| notes.len());
        let (shown, notes) = nearest.unwrap_or_default();
        let message = match notes.is_empty() {
            true => format!(
                "the run ends here, and no behaviour of {name} has the relation on the whole of it"
            ),
            false => format!(
                "the run ends here, and {name} cannot get to its own end under the relation"
            ),
        };
        (shown, self.finding(message, notes))
    }

    pub fn at_change(&self, segment: usize) -> (usize, Finding) {
        let SubsetAutomaton {
            system, machine, ..
        } = self.subsets;
        let needed = self.needed();
        let unmet = |config: &Config| {
            let fails = |part: &Formula| !part.substitute(&machine.lookup(&config.state)).is_true();
            Formula::all(needed.conjuncts().into_iter().filter(fails))
        };
        let readiness = |&(_, config): &(usize, &&Config)| {
            let wanted = unmet(config).vars();
            self.located(config)
                .filter(|(_, at)| at.edges.iter().any(|edge| writes_any(edge, &wanted)))
                .count()
        };
        let Some((shown, config)) = self.configs.iter().enumerate().rev().max_by_key(readiness)
        else {
            return self.endless();
        };
        let changes = unmet(config);
        let had = self.values(unmet(config), config);
        // A collection is given whole, with the parts of it that are right already.
        let mut collections = cells(changes.vars());
        collections.retain(|cell| cell.ty.collection().is_some());
        let is_about = |part: &Formula| !cells(part.vars()).is_disjoint(&collections);
        let rest = needed.conjuncts().into_iter().filter(is_about);
        let needs = condition(changes.and(Formula::all(rest)));
        let why = match changes.as_bool() {
            Some(_) if !system.behaviours.is_empty() => {
                "the relation and its behaviours cannot both be kept".to_owned()
            }
            Some(false) if is_pointwise(&self.subsets.relation) => {
                "no abstract state is related to the new concrete one".to_owned()
            }
            Some(_) => "no abstract stream keeps the relation so far".to_owned(),
            None if had.is_empty() => format!("the relation needs `{needs}`"),
            None if machine.ticked => {
                format!("the relation needs `{needs}` at this tick, and it has `{had}`")
            }
            None => format!(
                "the relation needs `{needs}`, and it cannot get there in one instant from `{had}`"
            ),
        };
        let mut notes = self.steps(&changes.vars());
        notes.extend(
            self.configs
                .iter()
                .find_map(|config| self.excluded(config, changes)),
        );
        if notes.is_empty() && !changes.is_constant() {
            notes = self.unfinished(config);
        }
        let message = format!("{} cannot follow: {why}", system.name);
        (
            shown,
            Finding {
                segment: Some(segment),
                ..self.finding(message, notes)
            },
        )
    }

    fn finding(&self, message: String, notes: Vec<Note>) -> Finding {
        let SubsetAutomaton {
            system, relation, ..
        } = self.subsets;
        let behaviours = system
            .behaviours
            .iter()
            .map(|b| (b.span, format!("{} must keep to this", system.name)));
        let notes = notes
            .into_iter()
            .chain(behaviours)
            .take(MOST_NOTES)
            .collect();
        Finding {
            notes,
            ..Finding::new(relation.span, None, message)
        }
    }

    /// What the relation asks of the abstract state.
    fn needed(&self) -> Formula {
        let is_abstract = |var: Var| {
            self.subsets
                .system
                .cells()
                .any(|cell| var.symbol.as_ref() == Some(cell))
        };
        let concrete = |var| {
            self.concrete
                .0
                .get(&var)
                .copied()
                .filter(|_| !is_abstract(var))
        };
        Formula::any(
            self.configs
                .iter()
                .map(|config| self.subsets.monitor.demand(&config.run, &concrete)),
        )
    }

    /// The values in a configuration of the cells that a formula mentions.
    fn values(&self, formula: Formula, config: &Config) -> String {
        let value = self.subsets.machine.lookup(&config.state);
        let known = |var| Some((var, value(var).filter(|value| value.is_constant())?));
        let mut cells = cells(formula.vars());
        cells.retain(|cell| Var::of(cell).into_iter().all(|var| known(var).is_some()));
        let point = cells.iter().flat_map(Var::of).filter_map(known).collect();
        phrase::state(&cells, &point)
    }

    fn located(&self, config: &Config) -> impl Iterator<Item = (&Process, &Location)> + use<'_> {
        let SubsetAutomaton {
            system, machine, ..
        } = self.subsets;
        let located = system
            .processes
            .iter()
            .zip(&machine.processes)
            .zip(machine.control(&config.state));
        located.map(|((process, locations), at)| (process, &locations[at]))
    }

    /// What the abstract processes could do next about the cells that would have to change.
    fn steps(&self, wanted: &[Var]) -> Vec<Note> {
        let machine = &self.subsets.machine;
        let mut able = BTreeSet::new();
        let mut blocked = BTreeSet::new();
        for config in &self.configs {
            for (process, location) in self.located(config) {
                for edge in &location.edges {
                    let name = &process.name;
                    let now = machine.lookup(&config.state);
                    let relevant = writes_any(edge, wanted);
                    let closed = edge.guard.substitute(&now).is_false();
                    if closed && (relevant || location.edges.len() == 1) {
                        let since = match self.values(edge.guard, config) {
                            none if none.is_empty() => none,
                            values => format!(", since `{values}`"),
                        };
                        blocked.insert((edge.span, format!("{name} is blocked here{since}")));
                    } else if relevant {
                        let written = edge.updates.iter().map(|(var, _)| *var);
                        let written = cells(written.filter(|var| wanted.contains(var)));
                        let after = machine.apply(edge, &config.state);
                        let guard = edge.guard.substitute(&now);
                        let effect = phrase::effect(&written, &machine.lookup(&after), guard);
                        able.insert((edge.span, format!("{name} can {effect}")));
                    }
                }
            }
        }
        blocked.into_iter().chain(able).collect()
    }

    /// Two steps that would make the changes between them, and why they cannot start together.
    fn excluded(&self, config: &Config, changes: Formula) -> Option<Note> {
        let SubsetAutomaton {
            system, machine, ..
        } = self.subsets;
        let wanted = changes.vars();
        let holds = |formula: Formula, state: &[Formula]| {
            formula.substitute(&machine.lookup(state)).is_true()
        };
        let edges = self
            .located(config)
            .flat_map(|(_, location)| &location.edges);
        let edges: Vec<&Edge> = edges
            .filter(|edge| writes_any(edge, &wanted) && holds(edge.guard, &config.state))
            .collect();
        let pairs = edges
            .iter()
            .flat_map(|&a| edges.iter().map(move |&b| (a, b)));
        let mut enough = pairs
            .filter(|(a, b)| holds(changes, &machine.apply(b, &machine.apply(a, &config.state))));
        enough.find_map(|(a, b)| {
            let (a, b) = a
                .steps
                .first()
                .zip(b.steps.first())
                .filter(|(a, b)| a.process != b.process)?;
            let [one, other] = [a, b].map(|step| &system.processes[step.process].name);
            let held = |step: &StepInfo, cell| {
                step.reads
                    .iter()
                    .chain(&step.writes)
                    .any(|(same, when)| same == cell && holds(*when, &config.state))
            };
            let why = match a
                .writes
                .iter()
                .find(|(cell, when)| holds(*when, &config.state) && held(b, cell))
            {
                Some((cell, _)) => format!(
                    "{one} writes `{}`, on which {other} needs a permission too",
                    cell.name
                ),
                None => machine
                    .interleaved
                    .then(|| "steps are interleaved".to_owned())?,
            };
            Some((
                a.span,
                format!("{one} and {other} cannot step at once: {why}"),
            ))
        })
    }

    /// Where each process stands that has not ended, and what the relation asks of the cells that it would write.
    fn unfinished(&self, config: &Config) -> Vec<Note> {
        let needed = self.needed().conjuncts();
        let note = |(process, at): (&Process, &Location)| {
            let touched = needed
                .iter()
                .filter(|part| at.edges.iter().any(|edge| writes_any(edge, &part.vars())));
            let touched = Formula::all(touched.copied());
            let why = if touched.is_constant() {
                String::new()
            } else {
                format!(", and the relation needs `{}`", condition(touched))
            };
            (
                at.span,
                format!("{} has not got past this{why}", process.name),
            )
        };
        self.located(config)
            .filter(|(_, at)| !at.done)
            .map(note)
            .collect()
    }
}
