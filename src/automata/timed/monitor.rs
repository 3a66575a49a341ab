//! A term that has to hold on the whole run, as an automaton beside the processes.

use std::collections::{BTreeMap, BTreeSet};

use super::case::{Case, Moment, Way, possible};
use super::derivative::Deriver;
use super::dimension::{Dimension, Use, Variables};
use super::obligation::{Extent, Obligation};
use super::residual::{Limit, Since};
use super::subject::Subject;
use super::transition::{Marks, Transition};
use crate::automata::monitor::Form;
use crate::budget::Stop;
use crate::logic::{Formula, Var};
use crate::model::{Term, Time};

pub struct Monitor {
    pub subject: Subject,
    /// Whether the run may be finite, as far as the processes show.
    may_end: bool,
    /// The variables that it reads and whose values are not listed.
    numeric: Vec<Var>,
}

/// How far a monitor has got.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Watch {
    /// What is left, and the guess whether the run ends. `None` before the run.
    rest: Option<(Obligation, Extent)>,
    /// The last value of each of the variables that its term recalls.
    past: Vec<Formula>,
    clocks: usize,
}

type Letter<'a> = &'a dyn Fn(Var) -> Option<Formula>;

impl Watch {
    /// Its clocks and totals.
    pub fn dimensions(&self) -> Vec<(Dimension, Use)> {
        let mut bounds = BTreeMap::new();
        let mut totals = BTreeMap::new();
        let mut note = |limit: &mut Limit| {
            if let Some(clock) = limit.clock() {
                let most = bounds.entry(clock).or_insert(limit.bound);
                *most = limit.bound.max(*most);
            }
        };
        if let Some((mut rest, _)) = self.rest.clone() {
            rest.visit(&mut note, &mut |total| {
                // The two sides of a `<==>` share their sums.
                let usage = totals.entry(Dimension::Total(total.form));
                usage
                    .and_modify(|both| *both = Use::exact(Formula::num(0)))
                    .or_insert(total.usage());
            });
        }
        let clocks = bounds
            .into_iter()
            .map(|(clock, most)| (clock, Use::exact(most)));
        clocks.chain(totals).collect()
    }
}

impl Monitor {
    pub fn new(
        term: &Term,
        time: Time,
        may_end: bool,
        is_numeric: impl Fn(Var) -> bool,
    ) -> Result<Monitor, Stop> {
        let subject = Subject::new(term, time)?;
        let numeric = subject
            .forms
            .read
            .iter()
            .copied()
            .filter(|&var| is_numeric(var))
            .collect();
        Ok(Monitor {
            subject,
            may_end,
            numeric,
        })
    }

    /// The bounds of its lengths.
    pub fn bounds(&self) -> impl Iterator<Item = Formula> {
        self.subject.forms.all.iter().filter_map(|form| match form {
            Form::Length(_, bound) => Some(bound.scalar()),
            _ => None,
        })
    }

    pub fn has_durations(&self) -> bool {
        self.subject
            .forms
            .all
            .iter()
            .any(|form| matches!(form, Form::Duration(..)))
    }

    fn remember(&self, now: Letter) -> Vec<Formula> {
        let recalled = self.subject.forms.recalled.iter();
        recalled
            .map(|&var| Formula::var(var).substitute(now))
            .collect()
    }

    pub fn start(&self, initial: Letter) -> Watch {
        Watch {
            rest: None,
            past: self.remember(initial),
            clocks: 0,
        }
    }

    /// Comes to the instant, and hands over what is left there. `first` is the extent of a run that has not begun.
    fn arrived<T>(
        &self,
        watch: &Watch,
        first: Extent,
        (case, variables, now): (&mut Case, &Variables, Letter),
        then: impl FnOnce(&mut Deriver, Obligation, Extent) -> Way<T>,
    ) -> Way<T> {
        let recalled = &self.subject.forms.recalled;
        let earlier = |var| {
            recalled
                .binary_search(&var)
                .ok()
                .map(|at| watch.past[at])
                .or_else(|| now(var))
        };
        let deriver = &mut Deriver {
            subject: &self.subject,
            case,
            variables,
            now,
            earlier: &earlier,
            is_listed: &|var| !self.numeric.contains(&var),
            fresh: watch.clocks,
            moment: Moment::Instant,
            is_in_debt: false,
        };
        let (rest, extent) = match watch.rest.clone() {
            None => (
                Obligation::open(deriver, self.subject.root, true, first)?,
                first,
            ),
            Some((mut rest, extent)) => {
                let mut stamp = |limit: &mut Limit| {
                    if limit.since == Since::Next {
                        limit.since = Since::Clock(watch.clocks);
                    }
                };
                rest.visit(&mut stamp, &mut |_| {});
                (rest.arrive(deriver)?, extent)
            }
        };
        then(deriver, rest, extent)
    }

    /// Requires that the term holds if the run ends at this instant.
    pub fn end(
        &self,
        watch: &Watch,
        case: &mut Case,
        variables: &Variables,
        now: Letter,
    ) -> Way<()> {
        possible(
            watch
                .rest
                .as_ref()
                .is_none_or(|(_, extent)| *extent == Extent::Finite),
        )?;
        self.arrived(
            watch,
            Extent::Finite,
            (case, variables, now),
            |deriver, rest, _| rest.end(deriver),
        )
    }

    /// Takes in the instant and the time up to the next, and adds to the transition what that does to its dimensions.
    pub fn pass(
        &self,
        watch: &Watch,
        case: &mut Case,
        variables: &Variables,
        now: Letter,
        transition: &mut Transition,
    ) -> Way<Watch> {
        let ends = watch.rest.is_none() && self.may_end && case.guess()?;
        let first = if ends {
            Extent::Finite
        } else {
            Extent::Infinite
        };
        let mut slopes = Vec::new();
        let mut used = BTreeSet::new();
        let mut is_breakpoint = false;
        let (mut rest, extent) = self.arrived(
            watch,
            first,
            (case, variables, now),
            |deriver, rest, extent| {
                let mut rest = rest.take_in(deriver, &mut slopes)?;
                is_breakpoint = extent == Extent::Infinite && !rest.is_in_debt();
                if is_breakpoint {
                    rest.borrow(&self.subject);
                }
                let mut keep = |limit: &mut Limit| {
                    deriver.watch(limit);
                    used.extend(limit.clock());
                };
                rest.visit(&mut keep, &mut |_| {});
                Ok((rest, extent))
            },
        )?;
        transition
            .updates
            .push((Dimension::Age(watch.clocks), Formula::num(0)));
        for (total, slope) in slopes {
            let dimension = Dimension::Total(total.form);
            transition
                .updates
                .extend(total.is_new.then(|| (dimension, Formula::num(0))));
            transition.slopes.push((dimension, slope));
        }
        let mut renumber = |limit: &mut Limit| {
            if let Some(clock) = limit.clock() {
                limit.since = Since::Clock(used.range(..clock).count());
            }
        };
        rest.visit(&mut renumber, &mut |_| {});
        let renamed = used
            .iter()
            .enumerate()
            .map(|(at, &old)| (Dimension::Age(at), old));
        transition.renamed.extend(renamed);
        if watch.clocks > 0 && used.contains(&Dimension::Age(0)) {
            transition.marks.good &= !Marks::RENEWAL;
        }
        if !is_breakpoint {
            transition.marks.good &= !Marks::BREAKPOINT;
        }
        Ok(Watch {
            rest: Some((rest, extent)),
            past: self.remember(now),
            clocks: used.len(),
        })
    }
}
