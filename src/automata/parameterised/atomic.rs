//! Runs the statement of a step symbolically, one path at a time.
//!
//! A `for` over any number of indices is summed up as one update. That is exact when its rounds are
//! independent: each reads and writes only the cells at its own index, or tallies into a scalar that no
//! round looks at.

use super::formula::{ArrayId, Binder, Formula, Node, Range, Sort, Var};
use super::lower::{Lowerer, Needs, check_size};
use super::substitution::Updates;
use super::system::{Index, Input, Values};
use super::value::{Lowered, Set, unsupported};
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
    branches: Formula,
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
    open_choices: usize,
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

    fn require(&mut self, condition: &Formula) {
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

    fn run_all(&mut self, statement: &Statement, paths: Vec<Path>) -> Result<Vec<Path>, Stop> {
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

    fn each(
        &mut self,
        counter: &Symbol,
        over: &Set,
        body: &Statement,
        mut path: Path,
    ) -> Result<Vec<Path>, Stop> {
        let range = over.as_span()?;
        if let Some(values) = range.listed() {
            return values.into_iter().try_fold(vec![path], |paths, value| {
                self.lowerer.bound.insert(counter.clone(), value.into());
                self.run_all(body, paths)
            });
        }
        let round = Index::fresh(range);
        self.lowerer.bound.insert(counter.clone(), round.var.into());
        self.lowerer.ranged.push(round.clone());
        let mut inner = Executor::new(self.lowerer, self.own);
        let rounds = inner.run(body, Path::empty())?;
        let is_open = |path: &Path| path.exit.is_some() || !path.inputs.is_empty();
        if inner.open_choices > 0 || rounds.iter().any(is_open) {
            return Err(unsupported(
                "a choice or a jump in a `for` over any number of indices inside `atomic`",
            ));
        }
        let faults = inner.faults;
        let looked_at = faults.iter().map(|fault| fault.condition.clone());
        let looked_at = looked_at.chain(rounds.iter().map(Path::guard)).collect();
        let updates = self.summary(&round, &rounds, looked_at).ok_or_else(|| {
            unsupported("a `for` inside `atomic` whose rounds depend on each other")
        })?;
        for mut fault in faults {
            fault.inputs.extend(path.inputs.iter().cloned());
            fault.inputs.push(Input {
                var: round.var,
                range: None,
            });
            let in_round = round.is_in_range().and(fault.condition);
            fault.condition = path.guard().and(path.updates.before(&in_round));
            self.faults.push(fault);
        }
        // A path that surely blocks is not among the rounds, so one of the others has to be taken.
        let goes_on = Formula::any(rounds.iter().map(Path::guard));
        if !is_valid(&goes_on) {
            path.require(&Formula::forall(round.var, &round.range, goes_on));
        }
        path.updates = path.updates.then(&updates);
        let accesses = rounds.into_iter().flat_map(|round| round.accesses);
        path.accesses.extend(accesses.map(|access| Access {
            certainty: Certainty::Perhaps,
            ..access
        }));
        Ok(vec![path])
    }

    /// What all the rounds do together, if they are independent. `looked_at` has their conditions.
    fn summary(
        &self,
        round: &Index,
        paths: &[Path],
        mut looked_at: Vec<Formula>,
    ) -> Option<Updates> {
        let index = Formula::from(round.var);
        let own = self.own.and_then(|own| self.lowerer.bound.get(own));
        let mut summary = Updates::default();
        // For each array, the dimension in which a round keeps to its index.
        let mut dimensions = Vec::new();
        for id in paths.iter().flat_map(|path| path.updates.0.keys()) {
            if summary.0.contains_key(id) {
                continue;
            }
            let array = self.lowerer.system.array(*id);
            let old = array.any_cell();
            let new = |path: &Path| {
                path.updates
                    .0
                    .get(id)
                    .map_or(old.clone(), |(_, value)| value.clone())
            };
            let keeps_to = |var: Var, index: &Formula| {
                let mut elsewhere = |part: &Formula| {
                    (part.solved_for(&var.into()).as_ref() == Some(index)).then(|| false.into())
                };
                paths
                    .iter()
                    .all(|path| new(path).rewrite(&mut elsewhere) == old)
            };
            let vars = array.vars();
            if let Some(dimension) = vars.iter().position(|var| keeps_to(*var, &index)) {
                let var = vars[dimension];
                let value = paths.iter().fold(old.with(var, round.var), |others, path| {
                    path.branches.ite(new(path).with(var, round.var), others)
                });
                looked_at.push(value.clone());
                let value = round
                    .is_in_range()
                    .ite(value, old.clone())
                    .with(round.var, var);
                summary.0.extend(array.assign(value).0);
                dimensions.push((*id, Some(dimension)));
                continue;
            }
            let indices = match (&vars[..], own) {
                ([], _) => Vec::new(),
                ([var], Some(own)) if keeps_to(*var, own) => vec![own.clone()],
                _ => return None,
            };
            let cases = paths
                .iter()
                .map(|path| (path.branches.clone(), array.at(&new(path), &indices)));
            let value = tallied(
                round,
                &array.at(&old, &indices),
                cases.collect(),
                &mut looked_at,
            );
            summary
                .0
                .extend(array.store(&true.into(), &indices, value).0);
            dimensions.push((*id, None));
        }
        let strays = |node: &Node| {
            let Node::Read(read, indices) = node else {
                return false;
            };
            let strays =
                |dimension: &Option<usize>| dimension.is_none_or(|at| indices[at] != index);
            dimensions
                .iter()
                .any(|(id, dimension)| id == read && strays(dimension))
        };
        (!looked_at.iter().any(|formula| formula.has(&strays))).then_some(summary)
    }
}

/// The last value of a scalar, given what each path of a round makes of the old one. Either each adds
/// a number, or the last round that writes it decides. What that depends on is added to `looked_at`.
fn tallied(
    round: &Index,
    old: &Formula,
    mut cases: Vec<(Formula, Formula)>,
    looked_at: &mut Vec<Formula>,
) -> Formula {
    cases.retain(|(_, new)| new != old);
    let bind = |binder, body| Formula::bind(binder, round.var, &round.range, body);
    let added = cases.iter().map(|(taken, new)| {
        let step = (old.sort() == Sort::Int).then(|| new.clone() - old.clone())?;
        Some(bind(Binder::Count, taken.clone()).times(step.as_number()?))
    });
    if let Some(added) = added.collect::<Option<Vec<_>>>() {
        return added.into_iter().fold(old.clone(), |sum, next| sum + next);
    }
    looked_at.extend(cases.iter().map(|(_, new)| new.clone()));
    let writes = Formula::any(cases.iter().map(|(taken, _)| taken.clone()));
    let value = (cases.iter()).fold(cases[0].1.clone(), |others, (taken, new)| {
        taken.ite(new.clone(), others)
    });
    let last = bind(
        Binder::Max,
        writes.ite(round.var.into(), round.range.lo.clone()),
    );
    bind(Binder::Exists, writes).ite(value.with(round.var, last), old.clone())
}

/// Whether a condition with few atoms is true for all their values.
fn is_valid(condition: &Formula) -> bool {
    const MOST_ATOMS: usize = 64;
    let atoms = condition.atoms();
    if condition.is_true()
        || condition.is_false()
        || atoms.len() > MOST_ATOMS
        || condition.has_binder()
    {
        return condition.is_true();
    }
    let opposite = !atoms[0].clone();
    [true, false].into_iter().all(|truth| {
        let rest = condition.replacing(&opposite, &(!truth).into());
        let rest = rest.replacing(atoms[0], &truth.into());
        rest.atoms().len() <= atoms.len() && rest != *condition && is_valid(&rest)
    })
}
