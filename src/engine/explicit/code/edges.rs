//! From edges, conditions and values to routines.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::block::{FaultEdges, MOST_CHOICES, compile_block};
use super::bytecode::{Label, Op, Operand, Row};
use super::expression::{Assembler, Slots, words_of};
use super::routine::Routine;
use crate::automata::machine::Edge;
use crate::logic::{Formula, Node, Relation, Var};
use crate::verdict::FaultKind;

/// A store that may reach fewer cells tests each.
const FEWEST_SWITCHED: usize = 4;
/// A block that may write more unread cells runs as formulas, which do not write them at all.
const MOST_UNREAD: usize = 64;

/// The variables that must have their default values after an edge.
#[derive(Default)]
pub struct Resets {
    /// Those that are dead from then on.
    pub dying: Vec<Var>,
    /// Those that it writes, and that are dead in every state.
    pub unread: Vec<Var>,
}

/// Its routine's `evaluate` gives its truth.
pub fn compile_condition(condition: Formula, slots: &Slots) -> Routine {
    let mut assembler = Assembler::new(slots);
    let end = assembler.label();
    assembler.jump_unless(condition, end);
    assembler
        .code
        .ops
        .extend([Op::Report(0), Op::Label(end), Op::Fail]);
    Routine::new(assembler.code)
}

/// Its routine's `evaluate` gives its word. `slot` is the one that the word is meant for.
pub fn compile_value(value: Formula, slot: usize, slots: &Slots) -> Routine {
    let mut assembler = Assembler::new(slots);
    let word = assembler.stored(value);
    assembler.code.ops.extend([
        Op::Store(Row::single(slot), Operand::Word(0), word),
        Op::Emit(0),
        Op::Fail,
    ]);
    Routine::new(assembler.code)
}

/// Code that records the successors by the edges, and the positions of those that it leaves out.
pub fn compile_edges(
    edges: &[Edge],
    resets: &dyn Fn(&Edge) -> Resets,
    slots: &Slots,
) -> (Routine, Vec<usize>) {
    let mut assembler = Assembler::new(slots);
    let mut covered = FxHashSet::default();
    let mut left_out = Vec::new();
    for (at, edge) in edges.iter().enumerate() {
        if covered.contains(&at) {
            continue;
        }
        let resets = resets(edge);
        let faults = fault_edges(edges, edge);
        let as_block = |assembler: &mut Assembler, _| block(assembler, edge, faults?, &resets);
        let as_formulas =
            |assembler: &mut Assembler, next| formulas(assembler, edge, &resets, next);
        let reported: Vec<usize> = faults
            .iter()
            .flat_map(|faults| [faults.assert, faults.defined])
            .flatten()
            .collect();
        let position =
            |skipped: &[usize]| match (at + 1..edges.len()).all(|later| skipped.contains(&later)) {
                true => Position::Last,
                false => Position::Earlier,
            };
        if alternative(&mut assembler, at, position(&reported), &as_block) {
            covered.extend(reported);
        } else if !alternative(&mut assembler, at, position(&[]), &as_formulas) {
            left_out.push(at);
        }
    }
    assembler.op(Op::Fail);
    (Routine::new(assembler.code), left_out)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Earlier,
    Last,
}

/// Adds the code of one edge, if `body` can make it. The body jumps to the label that it is given
/// where the edge is closed, and gives the address after which it may change the state or fail.
fn alternative(
    assembler: &mut Assembler,
    edge: usize,
    position: Position,
    body: &dyn Fn(&mut Assembler, Label) -> Option<usize>,
) -> bool {
    let start = assembler.code.ops.len();
    let next = assembler.label();
    let committed = body(assembler, next);
    match committed {
        Some(_) if position == Position::Last => {}
        Some(address) => assembler.code.ops.insert(address, Op::Try(next)),
        None => assembler.code.ops.truncate(start),
    }
    if committed.is_some() {
        assembler.code.ops.extend([Op::Emit(edge), Op::Fail]);
    }
    assembler.op(Op::Label(next));
    committed.is_some()
}

/// The edges that report the faults of an edge's atomic block, if the formulas of all are still those
/// that the block gave.
fn fault_edges(edges: &[Edge], edge: &Edge) -> Option<FaultEdges> {
    let origin = edge
        .origin
        .as_ref()
        .filter(|origin| origin.guard == edge.guard)?;
    let kept = edge
        .updates
        .iter()
        .filter(|(var, value)| origin.values.get(var) == Some(value));
    (kept.count() == origin.values.len()).then_some(())?;
    let [step] = &edge.steps[..] else { return None };
    let is_attempt = |other: &Edge| {
        other
            .attempt
            .as_ref()
            .is_some_and(|attempt| Arc::ptr_eq(attempt, step))
    };
    let mut faults = FaultEdges::default();
    for (at, other) in edges
        .iter()
        .enumerate()
        .filter(|(_, other)| is_attempt(other))
    {
        match origin
            .faults
            .iter()
            .find(|&&(kind, when)| other.fault == Some(kind) && other.guard == when)?
        {
            (FaultKind::Assert, _) => faults.assert = Some(at),
            (FaultKind::Defined, _) => faults.defined = Some(at),
            _ => return None,
        }
    }
    Some(faults)
}

fn block(
    assembler: &mut Assembler,
    edge: &Edge,
    faults: FaultEdges,
    resets: &Resets,
) -> Option<usize> {
    let origin = edge
        .origin
        .as_ref()
        .filter(|_| resets.unread.len() <= MOST_UNREAD)?;
    let start = assembler.code.ops.len();
    // The edge's other updates speak of the state before the block.
    let mut words = Vec::new();
    for (var, value) in edge
        .updates
        .iter()
        .copied()
        .filter(|(var, _)| !origin.values.contains_key(var))
        .chain(defaults(&resets.dying))
        .chain(defaults(&resets.unread))
    {
        value
            .vars()
            .iter()
            .all(|read| !edge.inputs.contains(read))
            .then_some(())?;
        words.push((var, assembler.stored(value)));
    }
    compile_block(assembler, origin, faults)?;
    words
        .into_iter()
        .for_each(|(var, word)| store(assembler, var, word));
    Some(start)
}

fn defaults(vars: &[Var]) -> impl Iterator<Item = (Var, Formula)> {
    vars.iter().map(|&var| (var, var.domain.default_value()))
}

fn store(assembler: &mut Assembler, var: Var, word: Operand) {
    assembler.op(Op::Store(
        Row::single(assembler.slots[&var]),
        Operand::Word(0),
        word,
    ));
}

fn formulas(assembler: &mut Assembler, edge: &Edge, resets: &Resets, next: Label) -> Option<usize> {
    let choices = edge.inputs.iter().try_fold(1_usize, |count, input| {
        count.checked_mul(input.domain.size()?)
    });
    choices.filter(|&count| count <= MOST_CHOICES)?;
    // Each conjunct is tested as soon as its inputs have values.
    let level = |conjunct: &Formula| {
        let vars = if edge.inputs.is_empty() {
            Vec::new()
        } else {
            conjunct.vars()
        };
        edge.inputs.iter().rposition(|input| vars.contains(input))
    };
    let tests: Vec<(Option<usize>, Formula)> = edge
        .guard
        .conjuncts()
        .into_iter()
        .map(|part| (level(&part), part))
        .collect();
    let test = |level| {
        Formula::all(
            tests
                .iter()
                .filter(|(own, _)| *own == level)
                .map(|(_, part)| *part),
        )
    };
    assembler.jump_unless(test(None), next);
    let committed = assembler.code.ops.len();
    for (level, input) in edge.inputs.iter().enumerate() {
        let word = assembler.each(words_of(&input.domain)?);
        assembler.inputs.insert(*input, word);
        let [closed, open] = [(); 2].map(|()| assembler.label());
        assembler.jump_unless(test(Some(level)), closed);
        assembler
            .code
            .ops
            .extend([Op::Jump(open), Op::Label(closed), Op::Fail, Op::Label(open)]);
    }
    updates(assembler, edge, resets);
    Some(committed)
}

/// All values are computed before any is stored.
fn updates(assembler: &mut Assembler, edge: &Edge, resets: &Resets) {
    let dead: FxHashSet<Var> = resets.dying.iter().chain(&resets.unread).copied().collect();
    let mut live: indexmap::IndexMap<Var, Formula> = edge
        .updates
        .iter()
        .copied()
        .filter(|(var, _)| !dead.contains(var))
        .collect();
    let indexed = indexed_store(edge).map(|(index, vars)| {
        (
            index,
            vars.into_iter()
                .map(|var| Some((var, live.swap_remove(&var)?)))
                .collect::<Vec<_>>(),
        )
    });
    let words: Vec<(Var, Operand)> = live
        .into_iter()
        .chain(defaults(&resets.dying))
        .map(|(var, value)| (var, assembler.stored(value)))
        .collect();
    if let Some((index, elements)) = indexed {
        let end = assembler.label();
        let cases: Vec<Label> = elements.iter().map(|_| assembler.label()).collect();
        let index = assembler.value(index);
        assembler.op(Op::Switch(index, cases.clone(), end));
        for (case, element) in cases.into_iter().zip(elements) {
            assembler.op(Op::Label(case));
            if let Some((var, value)) = element {
                let word = assembler.stored(value);
                store(assembler, var, word);
            }
            assembler.op(Op::Jump(end));
        }
        assembler.op(Op::Label(end));
    }
    words
        .into_iter()
        .for_each(|(var, word)| store(assembler, var, word));
}

/// If the edge's step writes one cell, which an index picks: that index, from 0, and the cells.
fn indexed_store(edge: &Edge) -> Option<(Formula, Vec<Var>)> {
    let [step] = &edge.steps[..] else { return None };
    let (_, picks_first) = step.writes.get(..FEWEST_SWITCHED)?.first()?;
    let Node::Compare(Relation::Eq, index, first) = picks_first.node() else {
        return None;
    };
    let index = *index - Formula::num(first.clone());
    let var = |(at, (cell, when)): (usize, &(_, Formula))| match Var::of(cell)[..] {
        [var] if *when == index.equals(Formula::num(at)) => Some(var),
        _ => None,
    };
    let vars: Vec<Var> = step
        .writes
        .iter()
        .enumerate()
        .map(var)
        .collect::<Option<_>>()?;
    let are_distinct = vars.iter().collect::<FxHashSet<_>>().len() == vars.len();
    are_distinct.then_some((index, vars))
}
