//! A term as an automaton that reads one state for each constant segment, built as far as it is run.
//! It asks an oracle about states, so it runs on symbolic data as well as on values.

use std::sync::Arc;

use super::breakpoint::{self, Macrostate, Task};
use super::compile::{Form, Forms, Letter};
use super::derivative::{Deriver, Past};
use super::residual::Residual;
use crate::budget::Stop;
use crate::logic::{Formula, Oracle, Var};
use crate::model::{Term, Time};

const MOST_PAST_TICKS: usize = 1 << 16;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Rest {
    /// The one run for finite intervals. For a safety term it serves for infinite ones too.
    Finite(Residual),
    /// A run for infinite intervals, and whether it passed a breakpoint in the last segment.
    Infinite(Macrostate, bool),
}

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Run(Arc<(Rest, Past)>);

impl Run {
    fn idle(past: Past) -> Run {
        Run(Arc::new((Rest::Finite(Residual::Truth(true)), past)))
    }

    fn visited(&self, visit: &mut dyn FnMut(&mut Formula)) -> Run {
        let (mut rest, mut past) = (*self.0).clone();
        past.values.iter_mut().for_each(&mut *visit);
        past.befores
            .iter_mut()
            .for_each(|residual| residual.visit(visit));
        match &mut rest {
            Rest::Finite(residual) => residual.visit(visit),
            Rest::Infinite(macrostate, _) => {
                for (mut state, owed) in std::mem::take(macrostate) {
                    state.visit(visit);
                    *macrostate.entry(state).or_default() |= owed;
                }
            }
        }
        Run(Arc::new((rest, past)))
    }
}

pub struct Monitor {
    forms: Arc<Forms>,
    root: usize,
    time: Time,
}

impl Monitor {
    pub fn new(term: &Term, time: Time) -> Result<Monitor, Stop> {
        let (forms, root) = Forms::compile(term, time)?;
        Ok(Monitor { forms, root, time })
    }

    /// The variables that it reads.
    pub fn vars(&self) -> Vec<Var> {
        self.forms.read.clone()
    }

    /// Conditions whose truths in a segment are all that it reads, unless it remembers anything of a state.
    pub fn conditions(&self) -> Option<Vec<Formula>> {
        let mut all = Vec::new();
        for form in &self.forms.all {
            match form {
                Form::Always(condition) => all.push(*condition),
                Form::Definitely(..)
                | Form::Before(_)
                | Form::Recall(..)
                | Form::Observe(..)
                | Form::Duration(..)
                | Form::Initially(_) => {
                    return None;
                }
                Form::Empty
                | Form::Finite
                | Form::Length(..)
                | Form::Prev(_)
                | Form::Not(_)
                | Form::And(_)
                | Form::Chop(..)
                | Form::Omega(_) => {}
            }
        }
        all.sort_unstable();
        all.dedup();
        self.forms.recalled.is_empty().then_some(all)
    }

    /// Whether the term holds on every infinite interval on which its run never dies.
    pub fn is_safety(&self) -> bool {
        self.forms.safe[self.root][0]
    }

    fn deriver<'a>(
        &'a self,
        past: Past,
        letter: Letter<'a>,
        oracle: &'a mut dyn Oracle,
    ) -> Deriver<'a> {
        Deriver {
            forms: &self.forms,
            dense: self.time == Time::Dense,
            letter,
            oracle,
            past,
        }
    }

    /// The runs on an interval before which the stream has always been `before`. That for finite intervals comes first.
    pub fn start(&self, before: Letter, oracle: &mut dyn Oracle) -> Result<Vec<Run>, Stop> {
        self.begin(&self.idle(before, oracle)?, oracle)
    }

    /// A run that only keeps track of the past, which so far has always been `before`. It never dies.
    pub fn idle(&self, before: Letter, oracle: &mut dyn Oracle) -> Result<Run, Stop> {
        let values = self
            .forms
            .recalled
            .iter()
            .map(|&var| before(var).unwrap_or(Formula::var(var)))
            .collect();
        let mut deriver = self.deriver(
            Past {
                values,
                befores: vec![Residual::Truth(false); self.forms.befores.len()],
            },
            before,
            oracle,
        );
        // An inner `before` has settled by the time that the outer one first looks at it.
        for (at, &operand) in self.forms.befores.iter().enumerate() {
            let mut seen = vec![deriver.start(operand, &Vec::new())?];
            while let Some(next) =
                Some(deriver.step(&seen[seen.len() - 1])?).filter(|next| !seen.contains(next))
            {
                if seen.len() > MOST_PAST_TICKS {
                    return Err(Stop::TooLarge("`before` looks too far back".into()));
                }
                seen.push(next);
            }
            deriver.past.befores[at] = Residual::any(seen);
        }
        Ok(Run::idle(deriver.past))
    }

    /// How deeply `before`s nest in the term.
    pub fn levels(&self) -> usize {
        self.forms
            .levels
            .iter()
            .max()
            .map_or(0, |highest| highest + 1)
    }

    /// The idle run in which the `before`s of one level see no interval that started earlier than now.
    /// Those of level 0 have none inside them.
    pub fn forget(&self, idle: &Run, level: usize, oracle: &mut dyn Oracle) -> Result<Run, Stop> {
        let mut deriver = self.deriver(idle.0.1.clone(), &|_| None, oracle);
        for at in (0..self.forms.befores.len()).filter(|&at| self.forms.levels[at] == level) {
            deriver.past.befores[at] = deriver.start(self.forms.befores[at], &Vec::new())?;
        }
        Ok(Run::idle(deriver.past))
    }

    /// The runs on an interval that starts where the idle run has got to.
    pub fn begin(&self, idle: &Run, oracle: &mut dyn Oracle) -> Result<Vec<Run>, Stop> {
        let mut deriver = self.deriver(idle.0.1.clone(), &|_| None, oracle);
        let residual = deriver.start(self.root, &Vec::new())?;
        let ways = if self.is_safety() {
            Vec::new()
        } else {
            breakpoint::ways(&residual, true, &self.forms)?
        };
        let infinite = ways.into_iter().map(|way| {
            Rest::Infinite(way.into_iter().map(|state| (state, false)).collect(), false)
        });
        Ok(runs(
            [Rest::Finite(residual)].into_iter().chain(infinite),
            &deriver.past,
        ))
    }

    /// Of those, the run for finite intervals.
    pub(super) fn begin_finite(
        &self,
        idle: &Run,
        oracle: &mut dyn Oracle,
    ) -> Result<Option<Run>, Stop> {
        let mut deriver = self.deriver(idle.0.1.clone(), &|_| None, oracle);
        Ok(runs(
            [Rest::Finite(deriver.start(self.root, &Vec::new())?)],
            &deriver.past,
        )
        .pop())
    }

    /// Reads one segment, or one tick.
    pub fn step(
        &self,
        run: &Run,
        letter: Letter,
        oracle: &mut dyn Oracle,
    ) -> Result<Vec<Run>, Stop> {
        let (rest, past) = &*run.0;
        let mut deriver = self.deriver(past.clone(), letter, oracle);
        deriver.pass()?;
        let macrostate = match rest {
            Rest::Finite(residual) => {
                return Ok(runs([Rest::Finite(deriver.step(residual)?)], &deriver.past));
            }
            Rest::Infinite(macrostate, _) => macrostate,
        };
        // The cuts of an endless `omega` may all lie inside segments. Reading each twice gives them a place.
        let twice = self.time == Time::Dense
            && self
                .forms
                .all
                .iter()
                .any(|form| matches!(form, Form::Omega(_)));
        let mut next = std::collections::BTreeSet::new();
        for half in breakpoint::step(macrostate, &mut deriver)? {
            let passed = breakpoint::at_breakpoint(&half);
            let whole = if twice {
                breakpoint::step(&half, &mut deriver)?
            } else {
                vec![half]
            };
            next.extend(
                whole.into_iter().map(|macrostate| {
                    (passed || breakpoint::at_breakpoint(&macrostate), macrostate)
                }),
            );
        }
        Ok(runs(
            next.into_iter()
                .map(|(passed, macrostate)| Rest::Infinite(macrostate, passed)),
            &deriver.past,
        ))
    }

    /// The term holds on a finite interval exactly if some run can end after it.
    pub fn can_end(&self, run: &Run) -> bool {
        matches!(&run.0.0, Rest::Finite(residual) if residual.can_end())
    }

    /// The term holds on an infinite interval exactly if some run recurs after infinitely many of its segments.
    pub fn recurs(&self, run: &Run) -> bool {
        self.is_safety() || matches!(run.0.0, Rest::Infinite(_, true))
    }

    /// Whether the run serves for infinite intervals.
    pub fn may_recur(&self, run: &Run) -> bool {
        self.is_safety() || matches!(run.0.0, Rest::Infinite(..))
    }

    /// What the next state must satisfy, at least, for the run to go on. The letter may leave variables open.
    pub fn demand(&self, run: &Run, letter: Letter) -> Formula {
        match &run.0.0 {
            Rest::Finite(residual) => residual.demand(true, letter),
            Rest::Infinite(macrostate, _) => Formula::all(
                macrostate
                    .keys()
                    .filter(|d| d.task == Task::Keep)
                    .map(|d| d.residual.demand(true, letter)),
            ),
        }
    }

    /// The run with the data that it holds replaced.
    pub fn map_values(&self, run: &Run, replace: &mut dyn FnMut(Formula) -> Formula) -> Run {
        let holds_data = !self.forms.recalled.is_empty()
            || self
                .forms
                .all
                .iter()
                .any(|f| matches!(f, Form::Definitely(..) | Form::Observe(..)));
        if holds_data {
            run.visited(&mut |value| *value = replace(*value))
        } else {
            run.clone()
        }
    }
}

fn runs(rests: impl IntoIterator<Item = Rest>, past: &Past) -> Vec<Run> {
    let alive = rests
        .into_iter()
        .filter(|rest| *rest != Rest::Finite(Residual::Truth(false)));
    alive
        .map(|rest| Run(Arc::new((rest, past.clone()))))
        .collect()
}
