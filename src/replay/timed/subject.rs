//! One process beside the timeline of a trace: what it can see there, and what can be seen of it.

use dashu_base::BitTest;
use dashu_int::UBig;

use super::config::{Config, Phase, STRETCH_CLOCK, Seen};
use crate::model::{
    Expr, Gauge, Shows, State, Statement, StatementKind, Status, Symbol, Term, TermKind, Time,
    Value,
};
use crate::replay::continuous::{Coverage, Probe, Ranges, Sighting, Stretch, Timeline};
use crate::replay::control::{Control, Position};
use crate::replay::expr::{Env, Reader};
use crate::replay::gauge::agree;
use crate::replay::permissions::Permissions;
use crate::source::Span;
use crate::verdict::{FaultKind, Finding, Read, Step, Trace};

pub struct Subject<'a> {
    pub env: &'a Env<'a>,
    pub trace: &'a Trace,
    pub timeline: Timeline<'a>,
    pub permissions: &'a Permissions<'a>,
    /// The position of the process in its system.
    pub process: usize,
    pub control: Control<'a>,
    pub gauges: Vec<&'a Gauge>,
    /// The kinds of fault to look for.
    pub faults: &'a [FaultKind],
    /// Whether every start of a run goes on to a behaviour.
    pub may_stall: bool,
}

/// The expressions of a statement in an atomic block, each with the counters around it.
pub fn stated<'s>(
    statement: &'s Statement,
    counters: &[&'s Symbol],
) -> Vec<(&'s Expr, Vec<&'s Symbol>)> {
    let mut inside = counters.to_vec();
    let own: Vec<&Expr> = match &*statement.kind {
        StatementKind::Await(c) | StatementKind::Assert(c) => vec![c],
        StatementKind::Assign(place, value) => place.indices().iter().chain([value]).collect(),
        StatementKind::Havoc(place) => place.indices().iter().collect(),
        StatementKind::If(arms) => arms.iter().map(|(guard, _)| guard).collect(),
        StatementKind::Each(counter, over, _) => {
            inside.push(counter);
            vec![over]
        }
        _ => Vec::new(),
    };
    let below = statement
        .children()
        .into_iter()
        .flat_map(|part| stated(part, &inside));
    own.into_iter()
        .map(|expr| (expr, counters.to_vec()))
        .chain(below)
        .collect()
}

fn evaluated<'t>(term: &'t Term, counters: &[&'t Symbol]) -> Vec<(&'t Expr, Vec<&'t Symbol>)> {
    let mut inside = counters.to_vec();
    match &*term.kind {
        TermKind::Atomic(body) => return stated(body, counters),
        TermKind::For(counting, _) => inside.push(&counting.counter),
        _ => {}
    }
    let own = term
        .expressions()
        .into_iter()
        .map(|expr| (expr, counters.to_vec()));
    own.chain(
        term.children()
            .into_iter()
            .flat_map(|part| evaluated(part, &inside)),
    )
    .collect()
}

/// The trace, cut wherever something that the process evaluates may change.
pub fn timeline_of<'a>(term: &Term, trace: &'a Trace, env: &Env) -> Timeline<'a> {
    const MOST_VALUES: usize = 1 << 10;
    let mut watched = Vec::new();
    for (expr, counters) in evaluated(term, &[])
        .into_iter()
        .filter(|(expr, _)| expr.is_continuous())
    {
        let mut envs = vec![env.clone()];
        for counter in counters
            .into_iter()
            .filter(|&counter| expr.mentions(&|symbol| symbol == counter))
        {
            let values = counter
                .ty
                .values(MOST_VALUES / envs.len().max(1))
                .unwrap_or_else(|| {
                    env.context
                        .give_up("a `for` has too many values to follow a continuous signal");
                    Vec::new()
                });
            envs = envs
                .iter()
                .flat_map(|env| {
                    values
                        .iter()
                        .map(|value| env.with([(counter.clone(), value.clone())]))
                })
                .collect();
        }
        watched.extend(envs.into_iter().map(|env| (expr, env)));
    }
    Timeline::new(trace, &watched)
}

fn members(bits: &UBig) -> impl Iterator<Item = usize> {
    (0..bits.bit_len()).filter(|&at| bits.bit(at))
}

impl<'a> Subject<'a> {
    pub fn time(&self) -> Time {
        self.env.context.setting.time
    }

    pub fn stretch(&self, at: usize) -> &Stretch<'a> {
        &self.timeline.stretches[at]
    }

    /// Whether a stretch goes on in a straight line for ever.
    pub fn is_ray(&self, at: usize) -> bool {
        self.timeline.is_ray && self.timeline.repeats == Some(at)
    }

    fn is_in_loop(&self, at: usize) -> bool {
        self.timeline.repeats.is_some_and(|first| at >= first)
    }

    /// Whether an atomic block that runs in a stretch may store another value in each round of the loop.
    pub fn stores_drift(&self, body: &Statement, at: usize) -> bool {
        let drift = &self.timeline.drift;
        let shows = || {
            stated(body, &[])
                .iter()
                .any(|(expr, _)| drift.shows_in(expr))
        };
        !drift.is_none() && self.is_in_loop(at) && shows()
    }

    pub fn env_at(&self, position: &Position) -> Env<'a> {
        self.env.with(position.counters.clone())
    }

    /// The steps of the process that begin with a stretch.
    pub fn steps_at(&self, at: usize) -> Vec<&'a Step> {
        let stretch = self.stretch(at);
        let steps = self.trace.segments[stretch.segment].steps.iter();
        steps
            .filter(|step| stretch.opens_segment && step.process == self.process)
            .collect()
    }

    /// Whether the gauges let control be where it is during a stretch.
    pub fn fits(&self, config: &Config, at: usize) -> bool {
        if self.gauges.is_empty() {
            return true;
        }
        let position = &config.key.position;
        let env = self.env_at(position);
        let shows = |gauge: &Gauge, state: &State| match (&config.key.phase, &gauge.shows) {
            (Phase::Faulted, Shows::Status) => {
                state.get(&gauge.cell) == Some(&Status::Running.value())
            }
            (Phase::Faulted, Shows::Ended) => state.get(&gauge.cell) == Some(&Value::Bool(false)),
            _ => agree(&[gauge], self.control.edges(position), state, &env),
        };
        let stretch = self.stretch(at);
        let mut gauges = self.gauges.iter();
        gauges.all(|gauge| {
            shows(gauge, &stretch.first) && (!stretch.is_moving() || shows(gauge, &stretch.inner))
        })
    }

    /// Searches the apparent states that an evaluation has surely seen for one in which `test` gives a result.
    pub fn sight<T>(
        &self,
        seen: &Seen,
        probe: &Probe,
        env: &Env,
        mut test: impl FnMut(Reader) -> Option<T>,
    ) -> Option<Sighting<T>> {
        let touched = Vec::from_iter(members(&seen.touched).map(|at| self.stretch(at)));
        let mut ranges = Ranges::default();
        if probe.exprs.iter().any(|expr| expr.is_continuous()) {
            // In a loop that drifts, only what is so in every round counts.
            let drift = &self.timeline.drift;
            let drifts = probe.exprs.iter().any(|expr| drift.bears_on(expr));
            let shows = probe.exprs.iter().any(|expr| drift.shows_in(expr));
            for at in members(&seen.touched).filter(|&at| !(shows && self.is_in_loop(at))) {
                let stretch = self.stretch(at);
                let first = seen
                    .starts
                    .bit(at)
                    .then(|| in_state(&stretch.first, stretch, &mut test));
                // What is so at two times of a stretch is so in whatever part of it was seen.
                let inner = first.flatten().or_else(|| {
                    in_state(&stretch.second_inner(), stretch, &mut test)?;
                    in_state(&stretch.inner, stretch, &mut test)
                });
                if inner.is_some() {
                    return inner;
                }
            }
            for (bits, coverage) in [
                (&seen.starts, Coverage::Start),
                (&seen.covered, Coverage::Inside),
            ] {
                let sure = members(bits).filter(|&at| !(drifts && self.is_in_loop(at)));
                sure.for_each(|at| ranges.add(self.stretch(at), coverage));
            }
        }
        ranges.find(&touched, probe, env, test)
    }

    /// A fault at the earliest time that a configuration may be at.
    pub fn finding(
        &self,
        kind: FaultKind,
        span: Span,
        message: String,
        config: &Config,
        at: usize,
    ) -> Finding {
        let stretch = self.stretch(at);
        Finding {
            fault: Some(kind),
            offset: &stretch.offset + config.zone.earliest(STRETCH_CLOCK),
            ..Finding::new(span, Some(stretch.segment), message)
        }
    }
}

fn in_state<T>(
    state: &State,
    stretch: &Stretch,
    test: &mut impl FnMut(Reader) -> Option<T>,
) -> Option<Sighting<T>> {
    let mut reads: Vec<Read> = Vec::new();
    let result = test(&mut |cell| {
        let value = state.get(cell)?;
        if reads.iter().all(|read| read.cell != *cell) {
            reads.push(Read {
                cell: cell.clone(),
                value: value.clone(),
                segment: stretch.segment,
            });
        }
        Some(value.clone())
    })?;
    Some(Sighting {
        result,
        reads,
        existed: true,
    })
}
