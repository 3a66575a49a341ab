//! One move of a process, with all that it then does unnoticed.
//!
//! Every statement may be stretched, so what no one else notices bears only on *when* the next noticed move can come.
//! Such statements are run at once. Their least durations add up to a wait, which one clock measures. A deadline that
//! ends among them is checked as if they were quick. One that begins among them is best begun as late as can be, so its
//! clock starts only with the next noticed move, and is given the lead that it must have by then.

use super::case::{Case, Halt, Moment, Way, possible};
use super::control::{Control, Frame, Permissions, Stage};
use super::dimension::Dimension;
use super::lapse::Lapse;
use super::network::Network;
use super::state::{Phase, State};
use super::transition::{Action, Deed, Marks, Transition};
use crate::automata::machine::{Deadline, Edge, Location, Pause};
use crate::budget::Stop;
use crate::logic::{Formula, Var};
use crate::model::{Symbol, Time};
use crate::verdict::FaultKind;

/// When the statement that was run last is over.
#[derive(PartialEq, Eq)]
enum Over {
    /// At this instant.
    Now,
    /// At any later time, and no one can tell which.
    Freely,
    /// At some later time, until which its step holds these permissions.
    Holding(Permissions),
}

/// A transition and its target, while they are built.
pub struct Draft<'a> {
    pub network: &'a Network,
    pub case: &'a mut Case,
    pub state: State,
    pub transition: Transition,
}

impl Draft<'_> {
    pub fn now(&self, formula: Formula) -> Formula {
        formula.substitute(&self.network.letter(&self.state.values))
    }

    pub fn holds(&mut self, condition: Formula) -> Way<bool> {
        let condition = self.now(condition);
        self.case.decide(condition)
    }

    /// Picks an edge's inputs, requires its guard, and gives its formulas their values in the state before it.
    pub fn enable(&mut self, edge: &Edge) -> Way<Vec<(Var, Formula)>> {
        let inputs = edge
            .inputs
            .iter()
            .map(|&input| Ok((input, self.case.value_of(input)?)));
        let inputs = inputs.collect::<Way<Vec<_>>>()?;
        let guard = self.now(edge.guard.with(&inputs));
        self.case.require(guard).map(|()| inputs)
    }

    pub fn store(&mut self, updates: &[(Var, Formula)], inputs: &[(Var, Formula)]) -> Way<()> {
        let network = self.network;
        let values = updates
            .iter()
            .map(|&(var, value)| (var, self.now(value.with(inputs))));
        for (var, value) in Vec::from_iter(values) {
            self.state.values[network.machine.slots[&var]] =
                network.slots.stored(var, value, self.case)?;
        }
        Ok(())
    }

    /// Hands the values of numeric slots to their dimensions, and forgets what is dead.
    pub fn finish(mut self) -> (Transition, State) {
        let machine = &self.network.machine;
        for var in self.network.slots.numeric() {
            let value = std::mem::replace(
                &mut self.state.values[machine.slots[&var]],
                Formula::var(var),
            );
            if value != Formula::var(var) {
                self.transition.updates.push((Dimension::Cell(var), value));
            }
        }
        machine.forget(&mut self.state.values);
        self.transition.guard = std::mem::take(&mut self.case.guard);
        self.transition.afterwards = std::mem::take(&mut self.case.afterwards);
        self.transition.afterwards.sort_unstable();
        self.transition.afterwards.dedup();
        (self.transition, self.state)
    }
}

pub struct Mover<'d, 'a> {
    draft: &'d mut Draft<'a>,
    process: usize,
    /// The least time from this instant until the process is ready.
    wait: Lapse,
}

impl<'d, 'a> Mover<'d, 'a> {
    pub fn new(draft: &'d mut Draft<'a>, process: usize) -> Self {
        Mover {
            draft,
            process,
            wait: Lapse::zero(),
        }
    }

    fn control(&mut self) -> &mut Control {
        &mut self.draft.state.controls[self.process]
    }

    fn location(&self) -> &'a Location {
        &self.draft.network.machine.processes[self.process][self.draft.state.location(self.process)]
    }

    fn time(&self) -> Time {
        self.draft.network.setting.time
    }

    fn record(&mut self, deed: Deed) {
        let process = Some(self.process);
        self.draft.transition.actions.push(Action { process, deed });
    }

    fn clock(&self, dimension: Dimension) -> Formula {
        let reset = self.draft.transition.update_of(dimension);
        reset.unwrap_or_else(|| self.draft.network.variables.of(dimension))
    }

    fn reset(&mut self, dimension: Dimension) {
        self.draft
            .transition
            .updates
            .push((dimension, Formula::num(0)));
    }

    /// Requires that the process has been ready for this long.
    pub fn has_waited(&mut self, more: Lapse) -> Way<()> {
        let Some(wait) = self.control().wait else {
            return Ok(());
        };
        let waited = match wait.has_amount() {
            true => self.clock(Dimension::Wait(self.process)),
            false => Formula::num(0),
        };
        self.draft.case.require((wait + more).fits(waited))
    }

    fn spend(&mut self, lapse: Lapse) {
        self.control()
            .frames
            .iter_mut()
            .for_each(|frame| frame.spent = frame.spent + lapse);
    }

    fn take_time(&mut self, lapse: Lapse) {
        self.spend(lapse);
        self.wait = self.wait + lapse;
    }

    /// The process does something at this instant.
    fn act(&mut self, before: Lapse) -> Way<()> {
        self.has_waited(before)?;
        self.spend(before);
        self.draft.transition.marks.good |= Marks::process(self.process);
        for depth in 0..self.control().frames.len() {
            let frame = &mut self.control().frames[depth];
            if frame.lead.is_none() {
                frame.lead = Some(frame.spent);
                self.reset(Dimension::Deadline(self.process, depth));
            }
        }
        Ok(())
    }

    /// Starts the process, before the run.
    pub fn start(mut self) -> Way<()> {
        self.go_on(Vec::new(), Over::Now)
    }

    /// Ends the statement that it lingers in.
    pub fn end_statement(mut self) -> Way<()> {
        let Stage::Ending(deadlines, _) = std::mem::take(&mut self.control().stage) else {
            return Err(Halt::Impossible);
        };
        self.act(Lapse::zero())?;
        self.record(Deed::Finish);
        self.go_on(deadlines, Over::Now)
    }

    /// Takes the edge at this position of its location. It gives the permissions, if that is a step.
    pub fn take(mut self, position: usize) -> Way<Option<Permissions>> {
        let location = self.location();
        let edge = &location.edges[position];
        let inputs = self.draft.enable(edge)?;
        let before = Lapse::before(edge, location, self.time());
        let place = (self.draft.state.location(self.process), position);
        self.record(Deed::Move(
            place,
            inputs.iter().map(|(_, value)| *value).collect(),
        ));
        if let Some(kind) = edge.fault {
            // An assertion in a block that goes on is seen with its step.
            let steps = location
                .edges
                .iter()
                .filter(|other| !other.steps.is_empty());
            let goes_on = Formula::any(steps.map(|step| step.guard)).with(&inputs);
            possible(kind != FaultKind::Assert || !self.draft.holds(goes_on)?)?;
            return self.fault(edge, kind, before).map(|()| None);
        }
        if !edge.steps.is_empty() && !self.draft.state.has_fault {
            let failures = location
                .edges
                .iter()
                .filter(|other| other.fault == Some(FaultKind::Assert));
            let fails = Formula::any(failures.map(|failure| failure.guard)).with(&inputs);
            self.draft.state.has_fault = self.draft.holds(fails)?;
        }
        self.act(before)?;
        let permissions = self.permissions(edge, &inputs)?;
        if edge.pause == Some(Pause::Period) {
            self.next_period()?;
        }
        let deadlines = self.run(edge, &inputs)?;
        let over = match permissions.clone() {
            Some(held) => Over::Holding(held),
            None if edge.completes => Over::Freely,
            None => Over::Now,
        };
        self.go_on(deadlines, over).map(|()| permissions)
    }

    /// A statement that is undefined in one state may also go on with another, if a term needs that. Both ways are kept.
    fn fault(&mut self, edge: &Edge, kind: FaultKind, before: Lapse) -> Way<()> {
        let network = self.draft.network;
        let is_news = network.task.faults.contains(&kind) && !self.draft.state.has_fault;
        let may_go_on = kind == FaultKind::Assert
            || network.monitor.is_some() && is_news && self.draft.case.guess()?;
        if !may_go_on {
            self.act(before)?;
            self.stop();
            return Ok(());
        }
        possible(is_news)?;
        self.has_waited(before)?;
        self.draft.state.has_fault = true;
        self.draft.store(&edge.updates, &[])
    }

    fn stop(&mut self) {
        self.draft.state.has_fault |= self.draft.network.task.faults.contains(&FaultKind::Defined);
        self.record(Deed::Fault);
        *self.control() = Control {
            stage: Stage::Faulted,
            ..Control::default()
        };
    }

    fn permissions(&mut self, edge: &Edge, inputs: &[(Var, Formula)]) -> Way<Option<Permissions>> {
        let Some(step) = edge.steps.first() else {
            return Ok(None);
        };
        let own = &self.draft.network.system.processes[self.process].locals;
        let mut held = |all: &[(Symbol, Formula)]| {
            let mut cells = Vec::new();
            for (cell, when) in all.iter().filter(|(cell, _)| !own.contains(cell)) {
                if !cells.contains(cell) && self.draft.holds(when.with(inputs))? {
                    cells.push(cell.clone());
                }
            }
            Way::Ok(cells)
        };
        let permissions = Permissions {
            writes: held(&step.writes)?,
            reads: held(&step.reads)?,
        };
        let state = &self.draft.state;
        let begun = match &state.phase {
            Phase::Steps(begun) => begun.as_ref(),
            _ => None,
        };
        let mut others = state
            .controls
            .iter()
            .filter_map(Control::holds)
            .chain(begun);
        let is_interleaved = self.draft.network.machine.interleaved;
        possible(!others.any(|other| is_interleaved || other.conflict(&permissions)))?;
        Ok(Some(permissions))
    }

    fn next_period(&mut self) -> Way<()> {
        let depth = self.control().frames.len() - 1;
        let bound = self.control().frames[depth].bound;
        let is_fraction = bound.as_num().is_some_and(|bound| !bound.is_int());
        possible(self.time() == Time::Dense || !is_fraction)?;
        let clock = Dimension::Deadline(self.process, depth);
        let is_due = bound.le(self.clock(clock));
        self.draft.case.require(is_due)?;
        self.control().frames[depth].spent = Lapse::zero();
        self.reset(clock);
        Ok(())
    }

    /// Makes an edge's updates, and gives its deadlines with their bounds worked out.
    fn run(&mut self, edge: &Edge, inputs: &[(Var, Formula)]) -> Way<Vec<Deadline>> {
        let deadlines = edge
            .deadlines
            .iter()
            .map(|deadline| deadline.map(|bound| self.draft.now(bound)));
        let deadlines = deadlines.collect();
        self.draft.store(&edge.updates, inputs)?;
        self.take_time(Lapse::after(edge, self.time()));
        Ok(deadlines)
    }

    /// Passes the ends and beginnings of deadlines, and the silent statements after them.
    fn go_on(&mut self, mut deadlines: Vec<Deadline>, mut over: Over) -> Way<()> {
        let mut passed = Vec::new();
        loop {
            // A `within` straight after another has to begin by the deadline of that one.
            let can_be_put_off = over == Over::Freely
                && deadlines
                    .iter()
                    .all(|own| matches!(own, Deadline::Within(_)));
            if over != Over::Now
                && !can_be_put_off
                && deadlines.iter().any(|own| *own != Deadline::End)
            {
                let held = if let Over::Holding(held) = over {
                    Some(held)
                } else {
                    None
                };
                self.control().stage = Stage::Ending(deadlines, held);
                self.record(Deed::Linger);
                break;
            }
            if !self.pass(&deadlines, &over)? || self.overruns()? {
                self.stop();
                return Ok(());
            }
            let at = self.draft.state.location(self.process);
            let location = self.location();
            if let Some(amount) = Lapse::delay_at(location) {
                let amount = self.rigid(self.draft.now(amount))?;
                let is_whole =
                    self.time() == Time::Dense || amount.is_constant() || amount.is_integer();
                if !is_whole && !self.control().frames.is_empty() {
                    return Err(Stop::Unsupported(
                        "a `delay` under a deadline is a symbolic real, and time is discrete"
                            .into(),
                    )
                    .into());
                }
                if self.draft.case.decide(Formula::num(0).lt(amount))? {
                    let delay = Lapse::delay(amount, self.time());
                    self.record(Deed::Wait(delay));
                    self.take_time(delay);
                }
            }
            if passed.contains(&at) || !self.draft.network.programs[self.process].is_silent[at] {
                break;
            }
            passed.push(at);
            let Some(position) = self.silent_edge(location)? else {
                break;
            };
            let edge = &location.edges[position];
            self.record(Deed::Silent((at, position)));
            self.take_time(Lapse::before(edge, location, self.time()));
            deadlines = self.run(edge, &[])?;
            if edge.pause != Some(Pause::Passage) {
                over = Over::Freely;
            }
        }
        self.control().wait = Some(self.wait);
        if self.wait.has_amount() {
            self.reset(Dimension::Wait(self.process));
        }
        Ok(())
    }

    /// A bound is kept in the state, so it has to mean the same later.
    fn rigid(&mut self, bound: Formula) -> Way<Formula> {
        if bound.vars().iter().any(|var| var.symbol.is_none()) {
            return Err(Stop::Unsupported(
                "a bound depends on the counter of a `for` with a symbolic start".into(),
            )
            .into());
        }
        self.draft.case.without_choices(bound, Moment::Instant)
    }

    /// Any edge that is enabled, unless a fault is.
    fn silent_edge(&mut self, location: &Location) -> Way<Option<usize>> {
        let mut enabled = Vec::new();
        for (position, edge) in location.edges.iter().enumerate() {
            if self.draft.holds(edge.guard)? {
                if edge.fault.is_some() {
                    return Ok(None);
                }
                enabled.push(position);
            }
        }
        if enabled.is_empty() {
            return Ok(None);
        }
        Ok(Some(enabled[self.draft.case.choose(enabled.len())?]))
    }

    /// `false` if a period is not positive, or an empty body has a negative deadline.
    fn pass(&mut self, deadlines: &[Deadline], over: &Over) -> Way<bool> {
        for (passed, &deadline) in deadlines.iter().enumerate() {
            let (Deadline::Within(bound) | Deadline::Every(bound)) = deadline else {
                let frame = self
                    .control()
                    .frames
                    .pop()
                    .expect("a body ends after it begins");
                if !self.draft.case.decide(frame.spent.fits(frame.bound))? {
                    // The move has set the gauges for the place after the body, where a fault does not get.
                    let mut gauges = self.draft.network.system.gauges_of(self.process);
                    let is_empty = deadlines[..passed].iter().any(|own| *own != Deadline::End);
                    if is_empty && gauges.next().is_some() {
                        let why = "an empty body has a negative deadline, and the claim asks where its process is";
                        return Err(Stop::Unsupported(why.into()).into());
                    }
                    return Ok(false);
                }
                self.record(Deed::Pass(deadline));
                if let Some(lead) = frame.lead {
                    let depth = self.control().frames.len();
                    let left = frame.bound - self.clock(Dimension::Deadline(self.process, depth));
                    self.draft.case.require((lead + self.wait).fits(left))?;
                }
                continue;
            };
            let is_period = matches!(deadline, Deadline::Every(_));
            let mut bound = self.rigid(bound)?;
            if is_period && !self.draft.case.decide(Formula::num(0).lt(bound))? {
                return Ok(false);
            }
            if let Some(ticks) = bound
                .as_num()
                .filter(|_| !is_period && self.time() == Time::Discrete)
            {
                bound = Formula::num(ticks.floor());
            }
            let depth = self.control().frames.len();
            self.record(Deed::Pass(deadline.map(|_| bound)));
            let lead = (*over == Over::Now).then(Lapse::zero);
            if lead.is_some() {
                self.reset(Dimension::Deadline(self.process, depth));
            }
            self.control().frames.push(Frame {
                bound,
                is_period,
                spent: Lapse::zero(),
                lead,
            });
        }
        Ok(true)
    }

    /// Whether it has come to a statement from which no path could meet a deadline, even with no other process running.
    fn overruns(&mut self) -> Way<bool> {
        let location = self.location();
        let Some(spot) = location.spot.as_ref().filter(|_| !location.midway) else {
            return Ok(false);
        };
        let network = self.draft.network;
        let frames = self.control().frames.clone();
        for (inside, frame) in frames.iter().rev().enumerate() {
            let place = network.place(&self.draft.state.values, spot, inside);
            let timetable = &network.programs[self.process].timetable;
            let rest = timetable.before(&spot.outline, place);
            let fits = |more: Lapse| {
                let paths = rest.least.iter().map(|&least| frame.spent + least + more);
                Formula::any(paths.map(|path| path.fits(frame.bound)))
            };
            let is_sure_to_fit = rest.doubt.map_or(Formula::truth(false), fits);
            let case = &mut *self.draft.case;
            // In doubt, both are followed. The evaluator then rejects a run that has the wrong one.
            if !case.decide(fits(Lapse::zero()))?
                || !case.decide(is_sure_to_fit)? && case.guess()?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
