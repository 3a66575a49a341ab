//! Terms on infinite intervals, by the breakpoint construction.
//!
//! The residuals of a term form an alternating Büchi automaton. A macrostate is a set of its states,
//! all of which must accept the rest of the stream. Each is marked while it owes a visit to an
//! accepting state, and a run is accepted if it passes infinitely many breakpoints, where none does.
//! See Miyano and Hayashi, "Alternating finite automata on ω-words" (1984).

use std::collections::{BTreeMap, BTreeSet};

use super::compile::Forms;
use super::derivative::Deriver;
use super::residual::Residual;
use crate::budget::Stop;
use crate::logic::Formula;

const MOST_WAYS: usize = 1 << 12;

/// A state of the alternating automaton: what the rest of the interval must do with a residual.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AlternatingState {
    pub task: Task,
    pub residual: Residual,
}

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Task {
    /// Never make it false.
    Keep,
    /// Settle it with this truth some time.
    Await(bool),
    /// End the left part of this chop, and satisfy the right.
    Chop,
    /// Fail the right part of this chop wherever the left ends.
    NoChop,
    /// Go on with this `omega`, which may just have been restarted at a cut.
    Loop(bool),
    /// Have no infinite piece of this `omega`, and no endless chain of cuts.
    NoLoop,
    /// Choueka's lemma: there is an endless chain of cuts exactly if the `omega` started at some cut is met, again and
    /// again, by one started at a later cut. So from some time on, when it is `calm`, none that starts may meet it.
    Part {
        later: BTreeSet<Residual>,
        calm: bool,
    },
}

/// Alternatives, each of states that must all accept.
pub type Ways = Vec<BTreeSet<AlternatingState>>;

/// States, each with whether it still owes an accepting visit since the last breakpoint.
pub type Macrostate = BTreeMap<AlternatingState, bool>;

/// After a breakpoint every state owes an accepting visit again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Marks {
    Keep,
    Renew,
}

fn only(task: Task, residual: Residual) -> Ways {
    vec![BTreeSet::from([AlternatingState { task, residual }])]
}

fn calm(residual: Residual, later: BTreeSet<Residual>) -> AlternatingState {
    AlternatingState {
        task: Task::Part { later, calm: true },
        residual,
    }
}

fn constant(truth: bool) -> Ways {
    if truth {
        vec![BTreeSet::new()]
    } else {
        Vec::new()
    }
}

fn both(a: &Ways, b: &Ways) -> Result<Ways, Stop> {
    if a.len() * b.len() > MOST_WAYS {
        return Err(Stop::TooLarge(
            "the automaton for infinite intervals grows too large".into(),
        ));
    }
    let mut all: Ways = a
        .iter()
        .flat_map(|x| b.iter().map(move |y| x | y))
        .collect();
    all.sort_by_key(BTreeSet::len);
    let mut least = Ways::new();
    for way in all {
        if !least.iter().any(|fewer| fewer.is_subset(&way)) {
            least.push(way);
        }
    }
    Ok(least)
}

/// The ways for a residual to have this truth.
pub fn ways(residual: &Residual, truth: bool, forms: &Forms) -> Result<Ways, Stop> {
    Ok(match residual {
        Residual::Truth(value) => constant(*value == truth),
        Residual::Empty | Residual::Finite | Residual::Within(_) => constant(!truth),
        Residual::Not(inner) => ways(inner, !truth, forms)?,
        Residual::And(all) if truth => all.iter().try_fold(constant(true), |so_far, g| {
            both(&so_far, &ways(g, true, forms)?)
        })?,
        _ if residual.is_safe(truth, forms) => only(
            Task::Keep,
            if truth {
                residual.clone()
            } else {
                !residual.clone()
            },
        ),
        _ if residual.is_safe(!truth, forms) => only(Task::Await(truth), residual.clone()),
        Residual::And(all) => all
            .iter()
            .map(|g| ways(g, false, forms))
            .collect::<Result<Vec<_>, _>>()?
            .concat(),
        Residual::Chop(left, _) if truth => {
            [ways(left, true, forms)?, only(Task::Chop, residual.clone())].concat()
        }
        Residual::Chop(left, _) => both(
            &ways(left, false, forms)?,
            &only(Task::NoChop, residual.clone()),
        )?,
        Residual::Omega(..) => only(
            if truth {
                Task::Loop(false)
            } else {
                Task::NoLoop
            },
            residual.clone(),
        ),
        _ => {
            return Err(Stop::Unsupported(
                "automata do not decide this quantifier on infinite intervals".into(),
            ));
        }
    })
}

impl AlternatingState {
    /// Whether it may go on like this for ever.
    fn is_accepting(&self) -> bool {
        match self.task {
            Task::Keep | Task::NoChop | Task::NoLoop => true,
            Task::Await(_) | Task::Chop => false,
            Task::Loop(flag) | Task::Part { calm: flag, .. } => flag,
        }
    }

    pub fn visit(&mut self, visit: &mut dyn FnMut(&mut Formula)) {
        if let Task::Part { later, .. } = &mut self.task {
            let mut all: Vec<Residual> = std::mem::take(later).into_iter().collect();
            all.iter_mut().for_each(|residual| residual.visit(visit));
            later.extend(all);
        }
        self.residual.visit(visit);
    }

    fn step(&self, deriver: &mut Deriver) -> Result<Ways, Stop> {
        let forms = deriver.forms;
        let task = &self.task;
        if let (Task::Chop | Task::NoChop, Residual::Chop(left, right)) = (task, &self.residual) {
            let (rest, begun) = deriver.step_chop(left, right)?;
            let over = rest == Residual::Truth(false);
            return match task {
                Task::Chop => Ok([
                    ways(&begun, true, forms)?,
                    if over {
                        Vec::new()
                    } else {
                        only(Task::Chop, rest)
                    },
                ]
                .concat()),
                _ => both(
                    &ways(&begun, false, forms)?,
                    &if over {
                        constant(true)
                    } else {
                        only(Task::NoChop, rest)
                    },
                ),
            };
        }
        let next = deriver.step(&self.residual)?;
        let (pieces, restarted) = match (task, &next) {
            (Task::Keep, _) => return ways(&next, true, forms),
            (Task::Await(truth), _) => return ways(&next, *truth, forms),
            (_, Residual::Omega(pieces, cut, body)) => {
                (pieces, cut.then(|| deriver.restart(body)).transpose()?)
            }
            _ => return Ok(constant(!matches!(task, Task::Loop(_)))),
        };
        let restarted = restarted.filter(|omega| matches!(omega, Residual::Omega(..)));
        match task {
            Task::Loop(_) => {
                let last = pieces
                    .iter()
                    .map(|piece| ways(piece, true, forms))
                    .collect::<Result<Vec<_>, _>>()?
                    .concat();
                Ok([
                    last,
                    only(Task::Loop(false), next.clone()),
                    restarted.map_or(Vec::new(), |omega| only(Task::Loop(true), omega)),
                ]
                .concat())
            }
            Task::Part { calm: false, .. } => Ok(only(task.clone(), next)),
            Task::Part { later, .. } => {
                let mut later: BTreeSet<Residual> = later
                    .iter()
                    .map(|omega| deriver.step(omega))
                    .collect::<Result<_, _>>()?;
                if later.contains(&next) {
                    return Ok(Vec::new());
                }
                later.extend(restarted);
                later.retain(|omega| matches!(omega, Residual::Omega(..)));
                Ok(only(Task::Part { later, calm: true }, next))
            }
            _ => {
                let parting = restarted.map(|residual| AlternatingState {
                    task: Task::Part {
                        later: BTreeSet::new(),
                        calm: false,
                    },
                    residual,
                });
                let watching = vec![
                    parting
                        .into_iter()
                        .chain([AlternatingState {
                            task: Task::NoLoop,
                            residual: next.clone(),
                        }])
                        .collect(),
                ];
                pieces.iter().try_fold(watching, |so_far, piece| {
                    both(&so_far, &ways(piece, false, forms)?)
                })
            }
        }
    }
}

pub fn at_breakpoint(macrostate: &Macrostate) -> bool {
    !macrostate.values().any(|&owed| owed)
}

pub fn step(macrostate: &Macrostate, deriver: &mut Deriver) -> Result<Vec<Macrostate>, Stop> {
    let marks = if at_breakpoint(macrostate) {
        Marks::Renew
    } else {
        Marks::Keep
    };
    let mut all = advance(macrostate, marks, deriver)?;
    // It is never too late to become calm, so all that are owed may as well do so together.
    let calmed = macrostate.iter().map(|(state, &owed)| match state.clone() {
        AlternatingState {
            task: Task::Part { later, .. },
            residual,
        } if owed => (calm(residual, later), false),
        other => (other, owed),
    });
    let calmed: Macrostate = calmed.collect();
    if calmed != *macrostate {
        all.extend(advance(&calmed, marks, deriver)?);
    }
    Ok(easiest(all.into_iter().map(merge_parts).collect()))
}

/// One calm `Part` does the work of all that have the same residual.
fn merge_parts(mut macrostate: Macrostate) -> Macrostate {
    let mut merged: BTreeMap<Residual, BTreeSet<Residual>> = BTreeMap::new();
    for state in macrostate.keys() {
        if let Task::Part { later, calm: true } = &state.task {
            merged
                .entry(state.residual.clone())
                .or_default()
                .extend(later.iter().cloned());
        }
    }
    macrostate.retain(|state, _| {
        !(matches!(state.task, Task::Part { .. }) && merged.contains_key(&state.residual))
    });
    macrostate.extend(
        merged
            .into_iter()
            .map(|(residual, later)| (calm(residual, later), false)),
    );
    macrostate
}

/// Drops a macrostate if another can follow its every move and breakpoint with fewer states.
fn easiest(mut all: Vec<Macrostate>) -> Vec<Macrostate> {
    let within = |fewer: &Macrostate, more: &Macrostate| {
        at_breakpoint(fewer) == at_breakpoint(more)
            && fewer
                .iter()
                .all(|(state, owed)| more.get(state).is_some_and(|also| owed <= also))
    };
    all.sort_by_key(Macrostate::len);
    let mut kept: Vec<Macrostate> = Vec::new();
    for macrostate in all {
        if !kept.iter().any(|fewer| within(fewer, &macrostate)) {
            kept.push(macrostate);
        }
    }
    kept
}

fn advance(
    macrostate: &Macrostate,
    marks: Marks,
    deriver: &mut Deriver,
) -> Result<Vec<Macrostate>, Stop> {
    let mut all = vec![Macrostate::new()];
    for (state, &owed) in macrostate {
        let ways = state.step(deriver)?;
        let extended = |so_far: &Macrostate, way: &BTreeSet<AlternatingState>| {
            let mut macrostate = so_far.clone();
            way.iter().for_each(|state| {
                *macrostate.entry(state.clone()).or_default() |=
                    (owed || marks == Marks::Renew) && !state.is_accepting()
            });
            macrostate
        };
        all = all
            .iter()
            .flat_map(|so_far| ways.iter().map(move |way| extended(so_far, way)))
            .collect();
        all.sort_unstable();
        all.dedup();
        if all.len() > MOST_WAYS {
            return Err(Stop::TooLarge(
                "the automaton for infinite intervals grows too large".into(),
            ));
        }
    }
    Ok(all)
}
