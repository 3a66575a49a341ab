//! Keeps the cells up to date by which a claim sees a process: see [`crate::model::Gauge`].
//!
//! A label and `ended` depend on control alone, so a move that changes one writes it. A status also
//! depends on the cells that the process waits for. A register says which statement it waits at, and
//! every move that writes that register or one of those cells works the status out anew.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::edge::{Edge, StepInfo};
use super::flow::{Flow, Pauses, Point};
use crate::logic::{Domain, Formula, Var, Witnesses, lower, witnesses};
use crate::model::{
    BinaryOp, Expr, ExprKind, Function, Gauge, Shows, Status, Symbol, System, TermKind, UnaryOp,
};
use crate::verdict::FaultKind;

/// The gauges of one process.
pub struct Gauges<'a> {
    flow: &'a Flow<'a>,
    /// Those that control alone decides.
    positional: Vec<(Var, &'a Shows)>,
    pub waiting: Option<Waiting>,
}

/// How the status of a process is worked out.
pub struct Waiting {
    pub status: Var,
    /// Holds a position in `statuses`. It starts at 0.
    pub register: Var,
    /// The status at each kind of statement, as it depends on the state.
    statuses: Vec<Formula>,
    /// For each point, the register's value.
    positions: Vec<usize>,
    /// Its value after a fault.
    faulted: usize,
}

/// The status of each process that has such a gauge, in terms of the rest of the state.
#[derive(Default)]
pub struct Statuses(Vec<Definition>);

struct Definition {
    status: Var,
    value: Formula,
    sources: FxHashSet<Var>,
}

fn number(status: Status) -> Formula {
    Formula::num(status as usize)
}

/// That some values of the inputs meet the condition.
fn for_some(inputs: &[Var], condition: Formula) -> Formula {
    const MOST_CASES: usize = 1 << 12;
    let mentioned = condition.vars();
    let inputs: Vec<Var> = inputs
        .iter()
        .copied()
        .filter(|input| mentioned.contains(input))
        .collect();
    match witnesses(condition, &inputs, &[], MOST_CASES) {
        Witnesses {
            found,
            complete: true,
        } => Formula::any(found.into_iter().map(|(_, rest)| rest)),
        _ => !inputs
            .iter()
            .fold(!condition, |body, &input| Formula::forall(input, body)),
    }
}

/// That the statement at a point can neither go on nor fault in the actual state.
pub fn is_blocked(flow: &Flow, point: usize) -> Formula {
    let (term, next) = flow.term_at(point);
    match (&flow.points[point], &*term.kind) {
        (Point::Choice(_, arms), TermKind::Or(_)) => {
            Formula::all(arms.iter().map(|&arm| is_blocked(flow, arm)))
        }
        (Point::Before(..), TermKind::NonEmpty(_)) => is_blocked(flow, next),
        (Point::Before(..), TermKind::Eval(guard)) => {
            let value = lower(guard);
            flow.around(point).read(value.defined.and(!value.scalar()))
        }
        (Point::Before(..), TermKind::Atomic(_)) => {
            let effect = flow.effect(point, StepInfo::default());
            let moves = effect.goes_on.or(effect.fault(FaultKind::Defined));
            !for_some(&effect.inputs, moves)
        }
        _ => Formula::truth(false),
    }
}

/// What a gauge shows while control is at a point.
fn reading(flow: &Flow, shows: &Shows, point: usize) -> Formula {
    match (shows, &flow.points[point]) {
        // Only at the start does control stand at a passage. It is then where that leads.
        (_, Point::Passage(..)) => {
            let ways = flow.ways(point).into_iter();
            let arrived = ways.filter(|way| !matches!(flow.points[way.to], Point::Passage(..)));
            let cases = arrived.map(|way| (way.guard, way.after(reading(flow, shows, way.to))));
            let last =
                cases.reduce(|(_, earlier), (guard, value)| (guard, guard.ite(value, earlier)));
            last.map_or_else(|| reading(flow, shows, Flow::END), |(_, value)| value)
        }
        (Shows::Label(label), _) => Formula::truth(flow.around(point).is_labelled(label)),
        (Shows::Ended, at) => Formula::truth(matches!(at, Point::End)),
        (Shows::Status, Point::End) => number(Status::Ended),
        (Shows::Status, _) => {
            is_blocked(flow, point).ite(number(Status::Blocked), number(Status::Running))
        }
    }
}

/// That a gauge shows where its process starts.
pub fn first_reading(gauge: &Gauge) -> Formula {
    let flow = Flow::new(&gauge.term, Pauses::Dropped);
    Formula::var(Var::of(&gauge.cell)[0]).equals(reading(&flow, &gauge.shows, flow.start))
}

impl Waiting {
    fn new(flow: &Flow, status: Var) -> Waiting {
        // Statements are told apart by their place, which is the same in all instances of a process.
        let mut kinds = IndexMap::new();
        let mut known = FxHashMap::default();
        let mut position = |point: usize| {
            let station = flow.station(point);
            *known.entry(station).or_insert_with(|| {
                let status = reading(flow, &Shows::Status, station);
                let place = (!status.is_constant()).then_some(station);
                kinds.insert_full((status, place), ()).0
            })
        };
        position(flow.start);
        let is_passed =
            |point: usize| point != flow.start && matches!(flow.points[point], Point::Passage(..));
        let positions =
            (0..flow.points.len()).map(|point| if is_passed(point) { 0 } else { position(point) });
        let positions = positions.collect();
        Waiting {
            faulted: kinds.insert_full((number(Status::Running), None), ()).0,
            status,
            register: Var::fresh(
                format!("waiting({})", status.name),
                Domain::range(0, kinds.len() - 1),
            ),
            statuses: kinds.into_keys().map(|(status, _)| status).collect(),
            positions,
        }
    }

    /// The status while control is at a point.
    pub fn at(&self, point: usize) -> Formula {
        self.statuses[self.positions[point]]
    }

    pub fn after_fault(&self) -> Formula {
        self.statuses[self.faulted]
    }

    /// What the move writes that ends in a fault for good.
    pub fn fault_update(&self) -> (Var, Formula) {
        (self.register, Formula::num(self.faulted))
    }
}

impl<'a> Gauges<'a> {
    pub fn new(flow: &'a Flow<'a>, all: impl Iterator<Item = &'a Gauge>) -> Gauges<'a> {
        let mut gauges = Gauges {
            flow,
            positional: Vec::new(),
            waiting: None,
        };
        for gauge in all {
            let var = Var::of(&gauge.cell)[0];
            match &gauge.shows {
                Shows::Status => gauges.waiting = Some(Waiting::new(flow, var)),
                shows => gauges.positional.push((var, shows)),
            }
        }
        gauges
    }

    pub fn is_empty(&self) -> bool {
        self.positional.is_empty() && self.waiting.is_none()
    }

    /// What a move from one point to another writes. The status itself is left to [`Statuses`].
    pub fn updates(&self, from: usize, to: usize) -> Vec<(Var, Formula)> {
        let changed = self.positional.iter().filter_map(|&(var, shows)| {
            let new = reading(self.flow, shows, to);
            (new != reading(self.flow, shows, from)).then_some((var, new))
        });
        let waiting = self.waiting.iter().filter_map(|waiting| {
            let [old, new] = [from, to].map(|point| waiting.positions[point]);
            // On the way back to the same statement, what it waits for may have changed.
            (old != new || !waiting.statuses[new].is_constant())
                .then(|| (waiting.register, Formula::num(new)))
        });
        changed.chain(waiting).collect()
    }

    /// The gauge whose stream shows a write of this variable.
    pub fn shown_by(&self, written: Var) -> Var {
        let waiting = self
            .waiting
            .as_ref()
            .filter(|waiting| waiting.register == written);
        waiting.map_or(written, |waiting| waiting.status)
    }
}

impl Statuses {
    pub fn add(&mut self, waiting: &Waiting) {
        let register = Formula::var(waiting.register);
        let cases = waiting.statuses.iter().enumerate().skip(1);
        let value = cases.fold(waiting.statuses[0], |others, (position, &status)| {
            register.equals(Formula::num(position)).ite(status, others)
        });
        self.0.push(Definition {
            status: waiting.status,
            value,
            sources: value.vars().into_iter().collect(),
        });
    }

    /// Makes a move write each status that it may change.
    pub fn refresh(&self, edge: &mut Edge) {
        for Definition {
            status,
            value,
            sources,
        } in &self.0
        {
            edge.updates.retain(|(var, _)| var != status);
            if edge.updates.iter().any(|(var, _)| sources.contains(var)) {
                edge.updates.push((*status, edge.after(*value)));
            }
        }
    }
}

/// Whether a state that breaks the invariant still does with a process blocked or ended in place of
/// running. `!deadlocked` is such an invariant.
pub fn favours_running(invariant: &Expr, status: &Symbol) -> bool {
    let mentions = |expr: &Expr| expr.mentions(&|symbol| symbol == status);
    !mentions(invariant)
        || lower(invariant).defined.is_true() && denies(invariant, Polarity::Positive, &mentions)
}

/// Whether every invariant favours running, and nothing else looks at this status. Its process may
/// then be hurried through its private moves: the states that are left out have it running.
pub fn may_hurry(system: &System, status: Var) -> bool {
    status.symbol.as_ref().is_some_and(|status| {
        let mentions = |expr: &Expr| expr.mentions(&|symbol| symbol == status);
        let is_fine = |invariant| favours_running(invariant, status);
        !system.finals.iter().any(mentions) && system.invariants.iter().all(is_fine)
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Polarity {
    Positive,
    Negative,
}

/// Whether each `deadlocked` in the condition stands under an odd number of negations.
fn denies(condition: &Expr, polarity: Polarity, mentions: &dyn Fn(&Expr) -> bool) -> bool {
    let opposite = match polarity {
        Polarity::Positive => Polarity::Negative,
        Polarity::Negative => Polarity::Positive,
    };
    let all = |polarity| {
        condition
            .children()
            .into_iter()
            .all(|part| denies(part, polarity, mentions))
    };
    match &*condition.kind {
        _ if !mentions(condition) => true,
        ExprKind::Unary(UnaryOp::Not, _) => all(opposite),
        ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..)
        | ExprKind::Apply(Function::Alias(_), _) => all(polarity),
        ExprKind::Binary(BinaryOp::Implies, premise, conclusion) => {
            denies(premise, opposite, mentions) && denies(conclusion, polarity, mentions)
        }
        // Only `deadlocked` itself compares a status, and it is false while one is `running`.
        ExprKind::Compare(_, status, _)
            if matches!(*status.kind, ExprKind::Read(_))
                && status.children().is_empty()
                && mentions(status) =>
        {
            polarity == Polarity::Negative
        }
        _ => false,
    }
}
