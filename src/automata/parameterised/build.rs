//! Adds a system of a template to an array-based transition system.
//!
//! Steps that begin at one instant do not conflict, so they can be put in a row, which passes through
//! the state that they make together. Transitions are therefore moves of one process. Fairness and
//! `behaviour`s only remove runs, and are left out.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::atomic::{Certainty, Executor, Permission};
use super::flow::Flow;
use super::formula::{ArrayId, Formula, Range, Var};
use super::graph::{Graph, live_locations, shown};
use super::lower::{Lowerer, Needs, Target};
use super::moves::{Compiler, Move, Side};
use super::snapshot::{Reader, Writers};
use super::substitution::Updates;
use super::system::{
    Array, ArraySystem, Index, Input, Mover, Origin, Process, Transition, Values, placeholder,
};
use super::value::unsupported;
use crate::budget::Stop;
use crate::model::{
    self, Expr, Place, Role, Setting, Shows, StatementKind, Symbol, System, Term, TermKind,
};
use crate::source::Span;

/// A condition, and the place in the spec that it stands for.
#[derive(Clone, Debug)]
pub struct Condition {
    pub formula: Formula,
    pub span: Span,
}

/// A process, as it was added.
pub struct Added {
    pub position: usize,
    pub moves: Vec<Move>,
}

/// How a system starts.
#[derive(Default)]
pub struct Start {
    pub values: Updates,
    /// That each initialiser is defined and of its cell's type.
    pub initialisers: Vec<Condition>,
}

pub fn declare_constants(lowerer: &mut Lowerer, setting: &Setting) {
    let mut all = Vec::new();
    // Leaving out a constant that the claim does not use, and what is assumed of it, only weakens the assumptions.
    for constant in &setting.constants {
        if let Ok(id) = lowerer.array(constant)
            && lowerer.system.array(id).indices.is_empty()
        {
            all.push(lowerer.system.fits(id, &[], &Formula::read(id, Vec::new())));
        }
    }
    for assumption in &setting.assumptions {
        all.extend(lowerer.condition(assumption).map(|(value, _)| value));
    }
    lowerer.system.assumptions = Formula::all(all);
}

/// The cells that hold data, which gauges do not.
pub fn data_cells(system: &System) -> impl Iterator<Item = &Symbol> {
    let is_data = |cell: &&Symbol| system.gauges.iter().all(|gauge| gauge.cell != **cell);
    system.cells().filter(is_data)
}

/// Declares the system's cells, and gives their first values.
pub fn declare_cells(lowerer: &mut Lowerer, system: &System) -> Result<Start, Stop> {
    if system.gauges.iter().any(|gauge| gauge.process.is_none()) {
        return Err(unsupported("a label of a process that the system lacks"));
    }
    data_cells(system).try_for_each(|cell| lowerer.array(cell).map(drop))?;
    let mut start = Start::default();
    for (cell, initialiser) in &system.initialisers {
        let id = lowerer.array(cell)?;
        let indices = lowerer.system.array(id).indices[..lowerer.axes.of_cell(cell).len()].to_vec();
        let target = Target {
            condition: true.into(),
            cell: cell.clone(),
            indices: indices.iter().map(|index| index.var.into()).collect(),
        };
        let mut needs = Needs::new();
        let updates = lowerer.over_axes(cell, &indices, |lowerer| {
            let value = lowerer.expr(initialiser, &mut needs)?;
            lowerer.store(&target, &value, &mut needs)
        })?;
        start.values.0.extend(updates.0);
        start.initialisers.push(Condition {
            formula: Index::throughout(&indices, Formula::all(needs)),
            span: initialiser.span,
        });
    }
    Ok(start)
}

/// Each store of a process, with its value unless it is a `havoc`.
fn stores(term: &Term) -> Vec<(&Place, Option<&Expr>)> {
    let mut all = Vec::new();
    let mut open = Vec::new();
    for term in term.subterms() {
        match &*term.kind {
            TermKind::Assign(place, value) => all.push((place, Some(value))),
            TermKind::Atomic(statement) => open.push(statement),
            _ => {}
        }
    }
    while let Some(statement) = open.pop() {
        match &*statement.kind {
            StatementKind::Assign(place, value) => all.push((place, Some(value))),
            StatementKind::Havoc(place) => all.push((place, None)),
            _ => open.extend(statement.children()),
        }
    }
    all
}

/// A temporary is written before it is read. If it is always given the same value, as a parameter
/// for the process's own index is, that value is read in its place.
fn propagate_constants(lowerer: &mut Lowerer, process: &model::Process) -> Result<(), Stop> {
    let stores = stores(&process.term);
    for cell in process.locals.iter().filter(|cell| cell.is_temporary) {
        let mut values = Vec::new();
        for (place, value) in stores
            .iter()
            .filter(|(place, _)| place.cells().contains(cell))
        {
            let varies = |symbol: &Symbol| {
                symbol.role != Role::Constant && !lowerer.bound.contains_key(symbol)
            };
            let is_fixed = |value: &&Expr| {
                matches!(place, Place::Scalar(_))
                    && value.sort.is_scalar()
                    && !value.mentions(&varies)
            };
            values.push(
                value
                    .filter(is_fixed)
                    .map(|value| lowerer.scalar(value, &mut Needs::new()))
                    .transpose()?,
            );
        }
        values.dedup();
        if let [Some(only)] = &values[..] {
            lowerer.bound.insert(cell.clone(), only.clone());
        }
    }
    Ok(())
}

/// Notes what a process may write.
fn add_writes(
    lowerer: &mut Lowerer,
    system: &System,
    at: usize,
    position: usize,
    writers: &mut FxHashMap<ArrayId, Writers>,
) -> Result<(), Stop> {
    let stores = stores(&system.processes[at].term);
    let own = lowerer.system.processes[position].own_index().pop();
    let axis = lowerer.axes.of_process(system, at);
    let mut executor = Executor::new(lowerer, axis.map(|axis| &axis.index));
    for place in stores.iter().flat_map(|(place, _)| place.each()) {
        for access in executor.access(place, Permission::Write, Certainty::Held)? {
            let is_own = |at: &usize| own.is_some() && access.indices[*at] == own;
            let dimensions: Vec<usize> = (0..access.indices.len()).filter(is_own).collect();
            let entry = writers
                .entry(access.array)
                .or_insert(Writers::One(position, dimensions.clone()));
            match entry {
                Writers::One(writer, earlier) if *writer == position => {
                    earlier.retain(|at| dimensions.contains(at))
                }
                _ => *entry = Writers::Several,
            }
        }
    }
    Ok(())
}

/// While the process at a position is compiled, its index stands for the instance that moves.
fn enter(lowerer: &mut Lowerer, system: &System, at: usize, position: usize) {
    let instance = lowerer.system.processes[position].instance.clone();
    if let Some((axis, instance)) = lowerer.axes.of_process(system, at).zip(instance) {
        lowerer
            .bound
            .insert(axis.index.clone(), instance.var.into());
        lowerer.ranged.push(instance);
    }
}

/// Adds the system's processes, and where they start. `seen` has the cells that the claim mentions.
pub fn add_processes(
    lowerer: &mut Lowerer,
    system: &System,
    side: Side,
    seen: &BTreeSet<Symbol>,
    start: &mut Start,
) -> Result<Vec<Added>, Stop> {
    let first = lowerer.system.processes.len();
    let mut writers = FxHashMap::default();
    for signal in &system.signals {
        writers.insert(lowerer.array(signal)?, Writers::Several);
    }
    for (at, process) in system.processes.iter().enumerate() {
        let axis = lowerer.axes.of_process(system, at);
        let range = axis
            .map(|axis| lowerer.range(&axis.lo, &axis.hi))
            .transpose()?;
        let name = match side {
            Side::Abstract => format!("{}.{}", system.name, process.name),
            _ => process.name.clone(),
        };
        let spelling = match range {
            Some(_) => format!("{name}({})", placeholder(0)),
            None => name.clone(),
        };
        let indices = range.iter().cloned().map(Index::fresh).collect();
        let control = lowerer.system.declare(
            spelling,
            indices,
            Values::Control(first + at),
            Origin::Control,
        );
        lowerer.system.processes.push(Process {
            name,
            instance: range.map(Index::fresh),
            control,
            locations: Vec::new(),
        });
        enter(lowerer, system, at, first + at);
        propagate_constants(lowerer, process)?;
        add_writes(lowerer, system, at, first + at, &mut writers)?;
    }
    let mut all = Vec::new();
    for (at, process) in system.processes.iter().enumerate() {
        let position = first + at;
        enter(lowerer, system, at, position);
        let earlier = lowerer.system.arrays.len();
        let gauges: Vec<Shows> = system
            .gauges_of(at)
            .map(|gauge| gauge.shows.clone())
            .collect();
        let flow = Flow::new(&process.term, lowerer, position, &gauges)?;
        let hidden: Vec<Symbol> = process
            .locals
            .iter()
            .filter(|cell| !seen.contains(cell))
            .cloned()
            .collect();
        let reader = Reader {
            writers: &writers,
            process: position,
            own: lowerer.system.processes[position]
                .instance
                .as_ref()
                .map(|own| own.var),
        };
        let mut compiler = Compiler {
            own: lowerer.axes.of_process(system, at).map(|axis| &axis.index),
            lowerer,
            reader,
            hidden: &hidden,
            side,
            locations: flow.locations.clone(),
            moves: Vec::new(),
        };
        let has_status = gauges.contains(&Shows::Status) && side != Side::Abstract;
        if has_status {
            compiler.note_blocking(&flow)?;
        }
        compiler.compile(&flow)?;
        let mut graph = Graph {
            locations: compiler.locations,
            moves: compiler.moves,
            openings: flow.ways(flow.start),
        };
        for cell in process
            .locals
            .iter()
            .filter(|cell| lowerer.bound.contains_key(cell))
        {
            graph
                .moves
                .iter_mut()
                .for_each(|own| drop(own.updates.0.remove(&lowerer.arrays[cell])));
        }
        if !has_status {
            graph.skip_empty_moves();
        }
        graph.renumber();
        start
            .values
            .0
            .extend(graph.first_values(&lowerer.system, position).0);
        lowerer.system.processes[position].locations = graph.locations;
        for gauge in system.gauges_of(at) {
            let shown = shown(&lowerer.system.processes[position], &gauge.shows);
            lowerer.gauges.insert(gauge.cell.clone(), (position, shown));
        }
        if side != Side::Abstract {
            let is_helper =
                |array: &&Array| matches!(array.origin, Origin::Counter | Origin::Register(_));
            let helpers = lowerer.system.arrays[earlier..]
                .iter()
                .filter(is_helper)
                .map(|array| array.id);
            let private: Vec<ArrayId> = hidden
                .iter()
                .map(|cell| lowerer.arrays[cell])
                .chain(helpers)
                .collect();
            for id in private {
                let live = live_locations(&lowerer.system, position, &graph.moves, id);
                lowerer.system.arrays[id.position].live = Some((position, live));
            }
        }
        all.push(Added {
            position,
            moves: graph.moves,
        });
    }
    Ok(all)
}

/// A move of any one instance.
pub fn transition(system: &ArraySystem, position: usize, own: &Move) -> Transition {
    let process = &system.processes[position];
    let [from, to] = [own.from, own.to].map(|at| at as i64);
    let in_range = process.instance.iter().map(Index::is_in_range);
    let mut updates = own.updates.clone();
    if from != to {
        let control = system.array(process.control);
        updates.0.extend(
            control
                .store(&true.into(), &process.own_index(), to.into())
                .0,
        );
    }
    Transition {
        mover: Some(Mover {
            process: position,
            from,
            to,
        }),
        inputs: own.inputs.clone(),
        guard: Formula::all(in_range.chain([process.counter().among(&[from]), own.guard.clone()])),
        updates,
        span: own.span,
    }
}

/// A change of any one cell of a signal.
pub fn change_of(lowerer: &mut Lowerer, signal: &Symbol) -> Result<Transition, Stop> {
    let id = lowerer.array(signal)?;
    let array = lowerer.system.array(id);
    let picked: Vec<Index> = array
        .indices
        .iter()
        .map(|index| Index::fresh(index.range.clone()))
        .collect();
    let indices: Vec<Formula> = picked.iter().map(|index| index.var.into()).collect();
    let var = Var::fresh();
    let (range, value) = match array.values {
        Values::Bool => (Some(Range::new(0, 1)), Formula::from(var).equals(&1.into())),
        _ => (lowerer.system.range_of(&array.values), var.into()),
    };
    let fits = lowerer.system.fits(id, &indices, &value);
    Ok(Transition {
        mover: None,
        inputs: picked
            .iter()
            .map(Index::input)
            .chain([Input { var, range }])
            .collect(),
        guard: Formula::all(picked.iter().map(Index::is_in_range).chain([fits])),
        updates: array.store(&true.into(), &indices, value),
        span: signal.span,
    })
}
