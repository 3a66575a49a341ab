//! Terms on infinite intervals: an alternating Büchi automaton over residuals, made nondeterministic by Miyano and
//! Hayashi's breakpoint.

use std::collections::{BTreeMap, BTreeSet};

use super::compile::Forms;
use super::derive::Deriver;
use super::residual::Residual;
use crate::budget::Stop;
use crate::logic::Formula;

const MOST_WAYS: usize = 1 << 12;

/// One thing that the rest of an infinite interval has to do with a residual.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Duty {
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

/// Alternatives, each of duties that must all be done.
pub type Ways = Vec<BTreeSet<Duty>>;

/// Duties, each with whether it has been put off since the last breakpoint.
pub type Agenda = BTreeMap<Duty, bool>;

fn only(task: Task, residual: Residual) -> Ways {
    vec![BTreeSet::from([Duty { task, residual }])]
}

fn calm(residual: Residual, later: BTreeSet<Residual>) -> Duty {
    Duty {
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
        return Err(Stop::new(
            "the automaton for infinite intervals grows too large",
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
            return Err(Stop::new(
                "automata do not decide this quantifier on infinite intervals",
            ));
        }
    })
}

impl Duty {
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
                let parting = restarted.map(|residual| Duty {
                    task: Task::Part {
                        later: BTreeSet::new(),
                        calm: false,
                    },
                    residual,
                });
                let watching = vec![
                    parting
                        .into_iter()
                        .chain([Duty {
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

pub fn at_breakpoint(agenda: &Agenda) -> bool {
    !agenda.values().any(|&owed| owed)
}

pub fn step(agenda: &Agenda, deriver: &mut Deriver) -> Result<Vec<Agenda>, Stop> {
    let afresh = at_breakpoint(agenda);
    let mut all = advance(agenda, afresh, deriver)?;
    // It is never too late to become calm, so all that are owed may as well do so together.
    let calmed = agenda.iter().map(|(duty, &owed)| match duty.clone() {
        Duty {
            task: Task::Part { later, .. },
            residual,
        } if owed => (calm(residual, later), false),
        other => (other, owed),
    });
    let calmed: Agenda = calmed.collect();
    if calmed != *agenda {
        all.extend(advance(&calmed, afresh, deriver)?);
    }
    Ok(easiest(all.into_iter().map(merge_parts).collect()))
}

/// One calm `Part` does the work of all that have the same residual.
fn merge_parts(mut agenda: Agenda) -> Agenda {
    let mut merged: BTreeMap<Residual, BTreeSet<Residual>> = BTreeMap::new();
    for duty in agenda.keys() {
        if let Task::Part { later, calm: true } = &duty.task {
            merged
                .entry(duty.residual.clone())
                .or_default()
                .extend(later.iter().cloned());
        }
    }
    agenda.retain(|duty, _| {
        !(matches!(duty.task, Task::Part { .. }) && merged.contains_key(&duty.residual))
    });
    agenda.extend(
        merged
            .into_iter()
            .map(|(residual, later)| (calm(residual, later), false)),
    );
    agenda
}

/// Drops an agenda if another can follow its every move and breakpoint with fewer duties.
fn easiest(mut all: Vec<Agenda>) -> Vec<Agenda> {
    let within = |fewer: &Agenda, more: &Agenda| {
        at_breakpoint(fewer) == at_breakpoint(more)
            && fewer
                .iter()
                .all(|(duty, owed)| more.get(duty).is_some_and(|also| owed <= also))
    };
    all.sort_by_key(Agenda::len);
    let mut kept: Vec<Agenda> = Vec::new();
    for agenda in all {
        if !kept.iter().any(|fewer| within(fewer, &agenda)) {
            kept.push(agenda);
        }
    }
    kept
}

fn advance(agenda: &Agenda, afresh: bool, deriver: &mut Deriver) -> Result<Vec<Agenda>, Stop> {
    let mut all = vec![Agenda::new()];
    for (duty, &owed) in agenda {
        let ways = duty.step(deriver)?;
        let extended = |so_far: &Agenda, way: &BTreeSet<Duty>| {
            let mut agenda = so_far.clone();
            way.iter().for_each(|duty| {
                *agenda.entry(duty.clone()).or_default() |= (owed || afresh) && !duty.is_accepting()
            });
            agenda
        };
        all = all
            .iter()
            .flat_map(|so_far| ways.iter().map(move |way| extended(so_far, way)))
            .collect();
        all.sort_unstable();
        all.dedup();
        if all.len() > MOST_WAYS {
            return Err(Stop::new(
                "the automaton for infinite intervals grows too large",
            ));
        }
    }
    Ok(all)
}
