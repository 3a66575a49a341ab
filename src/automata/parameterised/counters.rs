//! Ghost state for a shared integer that counts processes.
//!
//! Each process gets a flag that says whether it is counted. The flag is set when the process moves the
//! integer one way, and cleared when it moves it back, or when anyone resets it to a constant. That the
//! integer then follows the number of flags is only a conjecture, which is proved with the rest. Nothing
//! reads the flags, so they change no run.

use super::formula::{ArrayId, Binder, Formula, Node};
use super::system::{ArraySystem, Origin, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Up,
    Down,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counter {
    pub array: ArrayId,
    pub direction: Direction,
}

/// The integers that may be counters: those that start at a constant, and that a family changes by an amount.
pub fn candidates(system: &ArraySystem) -> Vec<Counter> {
    let may_count = |id: ArrayId| {
        let array = system.array(id);
        let is_number = matches!(array.values, Values::Int | Values::Nat | Values::Between(_));
        let starts = system.start.updates.0.get(&id);
        let is_changed = system.transitions.iter().any(|transition| {
            let value = transition.updates.0.get(&id).map(|(_, value)| value);
            system.instance_of(transition).is_some() && value.is_some_and(|value| value.has(&|node| {
                matches!(node, Node::Read(read, _) if system.array(*read).origin != Origin::Constant)
            }))
        });
        is_number
            && array.indices.is_empty()
            && is_changed
            && starts.is_some_and(|(_, first)| system.is_rigid(first))
    };
    let ids = system
        .arrays
        .iter()
        .map(|array| array.id)
        .filter(|id| may_count(*id));
    ids.flat_map(|array| {
        [Direction::Up, Direction::Down].map(|direction| Counter { array, direction })
    })
    .collect()
}

/// What may be true of a counter and its flags.
pub struct Equation {
    /// The counter, or what is made of it.
    pub value: Formula,
    /// Its first value, and the number of flags.
    pub total: Formula,
}

impl Equation {
    pub fn holds(&self) -> Formula {
        match self.value.node() {
            Node::Ite(condition, a, b) => {
                let otherwise = condition.or(b.equals(&self.total));
                condition.implies(a.equals(&self.total)).and(otherwise)
            }
            _ => self.value.equals(&self.total),
        }
    }
}

/// Adds the flags of a counter, and gives what may be true of them, strongest first. A value beyond
/// the first, such as the -1 that stands for a writer among readers, may count as none.
pub fn add_flags(system: &mut ArraySystem, counter: Counter) -> [Equation; 2] {
    let id = counter.array;
    let old = Formula::read(id, Vec::new());
    let sign = match counter.direction {
        Direction::Up => 1,
        Direction::Down => -1,
    };
    let first = system.start.updates.before(&old);
    let mut total = first.clone();
    for position in 0..system.processes.len() {
        let changes = |system: &ArraySystem, at: usize| {
            let transition = &system.transitions[at];
            let new = transition.updates.before(&old);
            let is_own = transition
                .mover
                .is_some_and(|mover| mover.process == position);
            (new != old && (is_own || system.is_rigid(&new))).then_some(new)
        };
        let changes: Vec<_> = (0..system.transitions.len())
            .filter_map(|at| Some((at, changes(system, at)?)))
            .collect();
        if changes.iter().all(|(_, new)| system.is_rigid(new)) {
            continue;
        }
        let name = format!("counted({})", system.array(id).spelling);
        let flags = system.declare_own(position, &name, &[], Values::Bool, Origin::Ghost(id));
        let flags = system.array(flags).clone();
        let own = system.processes[position].own_index();
        system.start.updates.0.extend(flags.assign(false.into()).0);
        for (at, new) in changes {
            let change = (new.clone() - old.clone()).times(sign);
            let stays = Formula::from(0)
                .at_most(&change)
                .and(Formula::read(flags.id, own.clone()));
            let updates = match system.is_rigid(&new) {
                true => flags.assign(false.into()),
                false => flags.store(
                    &true.into(),
                    &own,
                    Formula::from(1).at_most(&change).or(stays),
                ),
            };
            system.transitions[at].updates.0.extend(updates.0);
        }
        let counted = match flags.indices.first() {
            Some(index) => Formula::bind(Binder::Count, index.var, &index.range, flags.any_cell()),
            None => flags.any_cell().ite(1.into(), 0.into()),
        };
        total = total + counted.times(sign);
    }
    let is_beyond = old.times(sign).below(&first.times(sign));
    [old.clone(), is_beyond.ite(first, old)].map(|value| Equation {
        value,
        total: total.clone(),
    })
}
