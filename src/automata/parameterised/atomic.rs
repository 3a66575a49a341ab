//! Runs the statement of a step symbolically, one path at a time.

use super::formula::{ArrayId, Formula, Range, Var};
use super::lower::{Lowerer, Needs, check_size};
use super::substitution::Updates;
use super::system::{Input, Values};
use super::value::{Lowered, unsupported};
use crate::budget::Stop;
use crate::model::{Expr, ExprKind, Place, Role, Statement, StatementKind, Symbol};
use crate::source::Span;
use crate::verdict::FaultKind;

const MOST_PATHS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Permission {
    Read,
    Write,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certainty {
    Held,
    Perhaps,
}

/// A permission that a step may hold.
#[derive(Clone, Debug)]
pub struct Access {
    pub array: ArrayId,
    /// `None` stands for any index. The others mention only constants and the process's own index.
    pub indices: Vec<Option<Formula>>,
    pub permission: Permission,
    pub certainty: Certainty,
}

/// One way through a statement, in terms of the state before it.
#[derive(Clone)]
pub struct Path {
    pub inputs: Vec<Input>,
    /// The guards of the arms taken.
    pub branches: Formula,
    /// What else must hold if it is to go on.
    requires: Formula,
    pub updates: Updates,
    pub accesses: Vec<Access>,
    /// The region that it is jumping out of.
    pub exit: Option<u64>,
}

pub struct Fault {
    pub kind: FaultKind,
    pub span: Span,
    pub inputs: Vec<Input>,
    pub condition: Formula,
}

pub struct Executor<'a, 'b> {
    pub lowerer: &'b mut Lowerer<'a>,
    /// The index of the family whose statement it is.
    pub own: Option<&'b Symbol>,
    pub faults: Vec<Fault>,
    /// How many choices so far were not between a condition and its negation.
    pub open_choices: usize,
}

impl Path {
    pub fn empty() -> Path {
        Path {
            inputs: Vec::new(),
            branches: true.into(),
            requires: true.into(),
            updates: Updates::default(),
            accesses: Vec::new(),
            exit: None,
        }
    }

    pub fn guard(&self) -> Formula {
        self.branches.and(self.requires.clone())
    }

    pub fn require(&mut self, condition: &Formula) {
        self.requires = self.requires.and(self.updates.before(condition));
    }
}

impl<'a, 'b> Executor<'a, 'b> {
    pub fn new(lowerer: &'b mut Lowerer<'a>, own: Option<&'b Symbol>) -> Self {
        Executor {
            lowerer,
            own,
            faults: Vec::new(),
            open_choices: 0,
        }
    }

    pub fn access(
        &mut self,
        place: &Place,
        permission: Permission,
        mut certainty: Certainty,
    ) -> Result<Vec<Access>, Stop> {
        let is_cell = |symbol: &Symbol| symbol.role == Role::Cell;
        let own = self.own;
        let fixed: Vec<Symbol> = self
            .lowerer
            .bound
            .keys()
            .filter(|symbol| is_cell(symbol))
            .cloned()
            .collect();
        let varies = |symbol: &Symbol| match symbol.role {
            Role::Cell => !fixed.contains(symbol),
            Role::Bound => Some(symbol) != own,
            Role::Constant | Role::Observable => false,
        };
        let is_whole = permission == Permission::Read
            && place.indices().iter().any(|index| index.mentions(&is_cell));
        let mut given = Vec::new();
        let mut anywhere = Vec::new();
        for index in place.indices() {
            if is_whole || index.mentions(&varies) {
                certainty = Certainty::Perhaps;
                anywhere.push(Formula::from(Var::fresh()));
                given.extend(anywhere.last().cloned());
            } else {
                given.push(self.lowerer.scalar(index, &mut Needs::new())?);
            }
        }
        let mut accesses = Vec::new();
        for target in self.lowerer.targets(place, &given, &mut Needs::new())? {
            let known = |index: Formula| (!anywhere.contains(&index)).then_some(index);
            accesses.push(Access {
                array: self.lowerer.array(&target.cell)?,
                indices: target.indices.into_iter().map(known).collect(),
                permission,
                certainty: if target.condition.is_true() {
                    certainty
                } else {
                    Certainty::Perhaps
                },
            });
        }
        Ok(accesses)
    }

    /// The cells that an expression mentions.
    pub fn mentioned(
        &mut self,
        expr: &Expr,
        mut certainty: Certainty,
    ) -> Result<Vec<Access>, Stop> {
        let mut accesses = Vec::new();
        match &*expr.kind {
            ExprKind::Read(place) if place.cells()[0].role == Role::Cell => {
                accesses = self.access(place, Permission::Read, certainty)?;
            }
            ExprKind::Quantified { .. } | ExprKind::Fold { .. } => certainty = Certainty::Perhaps,
            _ => {}
        }
        for child in expr.children() {
            accesses.extend(self.mentioned(child, certainty)?);
        }
        Ok(accesses)
    }

    fn fault_unless(&mut self, path: &Path, kind: FaultKind, span: Span, fine: &Formula) {
        let condition = path.guard().and(!path.updates.before(fine));
        if !condition.is_false() {
            let inputs = path.inputs.clone();
            self.faults.push(Fault {
                kind,
                span,
                inputs,
                condition,
            });
        }
    }

    fn need(&mut self, path: &mut Path, span: Span, needs: Needs) {
        let defined = Formula::all(needs);
        self.fault_unless(path, FaultKind::Defined, span, &defined);
        path.require(&defined);
    }

    /// The value is in terms of the state that the path has come to.
    fn evaluate(&mut self, path: &mut Path, expr: &Expr) -> Result<Lowered, Stop> {
        let mut needs = Needs::new();
        let value = self.lowerer.expr(expr, &mut needs)?;
        path.accesses.extend(self.mentioned(expr, Certainty::Held)?);
        self.need(path, expr.span, needs);
        Ok(value)
    }

    /// Stores a value, given the indices of each cell of the place.
    pub fn store(
        &mut self,
        path: &mut Path,
        place: &Place,
        indices: &[Vec<Formula>],
        value: Lowered,
        span: Span,
    ) -> Result<(), Stop> {
        let mut needs = Needs::new();
        let mut updates = Updates::default();
        for ((one, given), value) in place.each().iter().zip(indices).zip(value.into_cells()) {
            path.accesses
                .extend(self.access(one, Permission::Write, Certainty::Held)?);
            for target in self.lowerer.targets(one, given, &mut needs)? {
                let own = self.lowerer.store(&target, &value, &mut needs)?;
                // All the cells are written at once, so only what a store leaves alone sees the earlier ones.
                for (id, (vars, mut value)) in own.0 {
                    if let Some((_, earlier)) = updates.0.get(&id) {
                        if vars.is_empty() {
                            return Err(unsupported("an assignment that may write a cell twice"));
                        }
                        value = value.replacing(&self.lowerer.system.array(id).any_cell(), earlier);
                    }
                    updates.0.insert(id, (vars, value));
                }
            }
        }
        self.need(path, span, needs);
        path.updates = path.updates.then(&updates);
        path.updates.values().try_for_each(check_size)
    }

    fn assign(
        &mut self,
        path: &mut Path,
        place: &Place,
        value: Lowered,
        span: Span,
    ) -> Result<(), Stop> {
        let mut indices = Vec::new();
        for one in place.each() {
            let each = one
                .indices()
                .iter()
                .map(|index| self.evaluate(path, index)?.scalar());
            indices.push(each.collect::<Result<_, _>>()?);
        }
        self.store(path, place, &indices, value, span)
    }

    fn havoc(&mut self, path: &mut Path, place: &Place, span: Span) -> Result<(), Stop> {
        let [_] = place.each() else {
            return Err(unsupported("a `havoc` of several cells"));
        };
        let var = Var::fresh();
        let values = self.lowerer.values(place.ty())?;
        let chosen = Formula::from(var);
        let (range, value) = match values {
            Values::Bool => (Some(Range::new(0, 1)), chosen.equals(&1.into())),
            _ => (self.lowerer.system.range_of(&values), chosen.clone()),
        };
        // A fault of the index counts even if the type is empty.
        let mut needs = Needs::new();
        let given = self.lowerer.indices(place, &mut needs)?;
        self.lowerer.targets(place, &given, &mut needs)?;
        self.need(path, span, needs);
        match (&range, values) {
            (Some(range), _) => path.require(&range.contains(&chosen)),
            (_, Values::Nat) => path.require(&Formula::from(0).at_most(&chosen)),
            _ => {}
        }
        path.inputs.push(Input { var, range });
        self.assign(path, place, Lowered::Scalar(value), span)
    }

    pub fn run(&mut self, statement: &Statement, mut path: Path) -> Result<Vec<Path>, Stop> {
        let span = statement.span;
        match &*statement.kind {
            _ if path.exit.is_some() => {}
            StatementKind::Await(condition) => {
                let value = self.evaluate(&mut path, condition)?.scalar()?;
                path.require(&value);
            }
            StatementKind::Assert(condition) => {
                let value = self.evaluate(&mut path, condition)?.scalar()?;
                self.fault_unless(&path, FaultKind::Assert, span, &value);
            }
            StatementKind::Assign(place, expr) => {
                let value = self.evaluate(&mut path, expr)?;
                self.assign(&mut path, place, value, span)?;
            }
            StatementKind::Havoc(place) => self.havoc(&mut path, place, span)?,
            StatementKind::Atomic(body) => return self.run(body, path),
            StatementKind::Sequence(all) => {
                return all
                    .iter()
                    .try_fold(vec![path], |paths, next| self.run_all(next, paths));
            }
            StatementKind::If(arms) => return self.choose(arms, path),
            StatementKind::Region(region, body) => {
                let mut paths = self.run(body, path)?;
                for path in &mut paths {
                    path.exit.take_if(|left| *left == region.id());
                }
                return Ok(paths);
            }
            StatementKind::Leave(region) => path.exit = Some(region.id()),
            StatementKind::NoResult(_) => self.need(&mut path, span, vec![false.into()]),
            StatementKind::Each(counter, over, body) => {
                let over = self.evaluate(&mut path, over)?.set()?;
                return self.each(counter, &over, body, path);
            }
            _ => return Err(unsupported("this statement inside `atomic`")),
        }
        Ok(Vec::from_iter((!path.guard().is_false()).then_some(path)))
    }

    pub fn run_all(&mut self, statement: &Statement, paths: Vec<Path>) -> Result<Vec<Path>, Stop> {
        let mut longer = Vec::new();
        for path in paths {
            longer.extend(self.run(statement, path)?);
            if longer.len() > MOST_PATHS {
                return Err(Stop::TooLarge("an atomic block has too many paths".into()));
            }
        }
        Ok(longer)
    }

    fn choose(&mut self, arms: &[(Expr, Statement)], mut path: Path) -> Result<Vec<Path>, Stop> {
        let mut guards = Vec::new();
        let mut all_defined = Needs::new();
        for (guard, _) in arms {
            let (value, defined) = self.lowerer.condition(guard)?;
            path.accesses
                .extend(self.mentioned(guard, Certainty::Held)?);
            self.fault_unless(&path, FaultKind::Defined, guard.span, &defined);
            all_defined.push(defined);
            guards.push(value);
        }
        if !matches!(&guards[..], [a, b] if !a.clone() == *b && all_defined[0] == all_defined[1]) {
            self.open_choices += 1;
        }
        let mut paths = Vec::new();
        for (((_, body), guard), defined) in arms.iter().zip(guards).zip(all_defined) {
            let mut arm = path.clone();
            arm.branches = arm.branches.and(arm.updates.before(&guard));
            arm.require(&defined);
            if !arm.guard().is_false() {
                paths.extend(self.run(body, arm)?);
            }
        }
        Ok(paths)
    }
}
