//! Evaluation in apparent states, where each cell is read at a time of its own.
//!
//! The evaluation begins by copying what it needs to registers. After that it may read any one cell
//! again, any number of times, and it ends on the registers. So each register holds a value from some
//! time of the evaluation, which is just what an apparent state is. A register under a binder is an
//! array, with a cell for each instance.
//!
//! A cell that only this process writes is *stable*, and needs no register. A register holds the
//! largest part of the expression that depends on one unstable cell.

use rustc_hash::FxHashMap;

use super::formula::{ArrayId, Binder, Formula, Node, Var};
use super::substitution::Updates;
use super::system::{ArraySystem, Index, Input};

/// Who may write an array.
#[derive(Clone, Debug)]
pub enum Writers {
    /// Only this process does, and an instance only at its own index in each of these dimensions.
    One(usize, Vec<usize>),
    Several,
}

/// Knows which cells may change while its process is quiet.
#[derive(Clone)]
pub struct Reader<'a> {
    /// An array that is not here never changes, or is a register of its reader.
    pub writers: &'a FxHashMap<ArrayId, Writers>,
    pub process: usize,
    pub own: Option<Var>,
}

struct Register {
    id: ArrayId,
    /// Its dimensions after the process's own.
    indices: Vec<Index>,
    holds: Formula,
    /// The unstable cell that this depends on.
    source: Formula,
}

pub struct Snapshot<'a> {
    reader: Reader<'a>,
    registers: Vec<Register>,
}

impl Reader<'_> {
    fn may_change(&self, node: &Node) -> bool {
        let Node::Read(array, indices) = node else {
            return false;
        };
        match (self.writers.get(array), self.own) {
            (None, _) => false,
            (Some(Writers::One(writer, _)), None) => *writer != self.process,
            (Some(Writers::One(writer, dimensions)), Some(own)) if *writer == self.process => {
                !dimensions.iter().any(|at| indices[*at] == own.into())
            }
            _ => true,
        }
    }

    pub fn is_stable(&self, formula: &Formula) -> bool {
        !formula.has(&|node| self.may_change(node))
    }

    /// The unstable cell that it depends on, if there is just one.
    pub fn only_source<'f>(
        &self,
        formulas: impl IntoIterator<Item = &'f Formula>,
    ) -> Option<&'f Formula> {
        let parts = formulas.into_iter().flat_map(Formula::parts);
        let mut sources = parts.filter(|part| self.may_change(part.node()));
        let first = sources.next()?;
        let is_one_cell = !first.has(&|node| matches!(node, Node::Bound(_)));
        (is_one_cell && sources.all(|other| other == first)).then_some(first)
    }

    /// Whether a condition that holds in an apparent state must hold in an actual one.
    pub fn is_instant(&self, condition: &Formula) -> bool {
        if self.is_stable(condition) || self.only_source([condition]).is_some() {
            return true;
        }
        match condition.node() {
            Node::Or(parts) => parts.iter().all(|part| self.is_instant(part)),
            Node::And(parts) => {
                let unstable: Vec<_> = parts.iter().filter(|part| !self.is_stable(part)).collect();
                matches!(unstable[..], [only] if self.is_instant(only))
            }
            Node::Binder(Binder::Exists, ..) => {
                condition.opened().is_some_and(|(_, range, body)| {
                    self.is_stable(&range.lo) && self.is_stable(&range.hi) && self.is_instant(&body)
                })
            }
            _ => false,
        }
    }
}

impl<'a> Snapshot<'a> {
    pub fn new(reader: &Reader<'a>) -> Snapshot<'a> {
        Snapshot {
            reader: reader.clone(),
            registers: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.registers.is_empty()
    }

    /// The formula over registers. `scope` has the variables of the binders around it.
    pub fn capture(
        &mut self,
        system: &mut ArraySystem,
        formula: &Formula,
        scope: &[Index],
    ) -> Formula {
        if self.reader.is_stable(formula) {
            return formula.clone();
        }
        let mentioned = scope.iter().filter(|index| formula.mentions(index.var));
        if let Some(source) = self.reader.only_source([formula])
            && let Some(indices) = mentioned
                .map(|index| bounded(system, index, source))
                .collect::<Option<Vec<_>>>()
        {
            let at = indices.iter().map(|index| index.var.into()).collect();
            return self.register(system, indices, formula, source, at);
        }
        match (formula.node(), formula.opened()) {
            (Node::Binder(binder, ..), Some((var, range, body))) => {
                let range = range.map(|end| self.capture(system, end, scope));
                let inner = [
                    scope,
                    &[Index {
                        var,
                        range: range.clone(),
                    }],
                ]
                .concat();
                Formula::bind(*binder, var, &range, self.capture(system, &body, &inner))
            }
            // Which cell this is may be known only at the end, so the whole array is copied.
            (Node::Read(id, indices), _) if self.reader.writers.contains_key(id) => {
                let at = indices
                    .iter()
                    .map(|index| self.capture(system, index, scope))
                    .collect();
                let array = system.array(*id).clone();
                self.register(
                    system,
                    array.indices.clone(),
                    &array.any_cell(),
                    &array.any_cell(),
                    at,
                )
            }
            _ => formula.map(&mut |part| self.capture(system, part, scope)),
        }
    }

    /// Reads the register that holds a formula, which is made if there is none yet.
    fn register(
        &mut self,
        system: &mut ArraySystem,
        indices: Vec<Index>,
        holds: &Formula,
        source: &Formula,
        at: Vec<Formula>,
    ) -> Formula {
        let known = self
            .registers
            .iter()
            .find(|old| old.holds == *holds && old.indices == indices);
        let id = known.map(|old| old.id).unwrap_or_else(|| {
            let ranges: Vec<_> = indices.iter().map(|index| index.range.clone()).collect();
            let vars: Vec<Var> = indices.iter().map(|index| index.var).collect();
            let id = system.declare_register(self.reader.process, &vars, &ranges, holds);
            self.registers.push(Register {
                id,
                indices,
                holds: holds.clone(),
                source: source.clone(),
            });
            id
        });
        let own = self.reader.own.map(Formula::from);
        Formula::read(id, own.into_iter().chain(at).collect())
    }

    /// Sets the cells of a register at which its variables have the values that they stand for here.
    fn copy(&self, system: &ArraySystem, register: &Register, picked: &[Index]) -> Updates {
        let array = system.array(register.id);
        let own = Vec::from_iter(self.reader.own.map(Formula::from));
        let further = array.vars().into_iter().skip(own.len()).map(Formula::from);
        let pairs = register.indices.iter().map(|index| index.var).zip(further);
        let (fixed, free): (Vec<_>, Vec<_>) =
            pairs.partition(|(var, _)| picked.iter().any(|index| index.var == *var));
        let is_picked = Formula::all(
            fixed
                .iter()
                .map(|(var, index)| index.equals(&(*var).into())),
        );
        array.store(&is_picked, &own, register.holds.substitute(&free))
    }

    /// The first copy, of everything at once.
    pub fn taken(&self, system: &ArraySystem) -> Updates {
        let each = self
            .registers
            .iter()
            .flat_map(|own| self.copy(system, own, &[]).0);
        Updates(each.collect())
    }

    /// Each later read of one cell: its inputs, its guard and its updates.
    pub fn rereads(&self, system: &ArraySystem) -> Vec<(Vec<Input>, Formula, Updates)> {
        let picked = |register: &Register| {
            let indices = register
                .indices
                .iter()
                .filter(|index| register.source.mentions(index.var));
            (
                register.source.clone(),
                indices.cloned().collect::<Vec<_>>(),
            )
        };
        let mut groups = Vec::new();
        for group in self.registers.iter().map(picked) {
            if !groups.contains(&group) {
                groups.push(group);
            }
        }
        let reread = |group: &(Formula, Vec<Index>)| {
            let members = self.registers.iter().filter(|own| picked(own) == *group);
            let updates = members.flat_map(|own| self.copy(system, own, &group.1).0);
            let in_range = Formula::all(group.1.iter().map(Index::is_in_range));
            (
                group.1.iter().map(Index::input).collect(),
                in_range,
                Updates(updates.collect()),
            )
        };
        groups.iter().map(reread).collect()
    }
}

/// The variable of a binder, with a range that depends on constants alone. Outside that range the
/// binder has no instance, or the source is no cell.
fn bounded(system: &ArraySystem, index: &Index, source: &Formula) -> Option<Index> {
    if system.is_rigid_range(&index.range) {
        return Some(index.clone());
    }
    let Node::Read(array, indices) = source.node() else {
        return None;
    };
    let dimension = indices.iter().position(|own| *own == index.var.into())?;
    Some(Index {
        var: index.var,
        range: system.array(*array).indices[dimension].range.clone(),
    })
}
