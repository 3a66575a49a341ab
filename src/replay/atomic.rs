//! Running the body of an atomic block on one state, along every path.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::IBig;

use super::culprit::{Culprit, when_clause};
use super::expr::{Env, Outcome, Undefined};
use crate::model::{
    Comparison, Expr, ExprKind, Place, Role, Sort, State, Statement, StatementKind, Symbol, Type,
    Value,
};
use crate::source::Span;
use crate::verdict::{Choice, Chosen, FaultKind, Inside};

/// One way through a block, so far.
#[derive(Clone, Default)]
pub struct Path {
    pub writes: State,
    /// The cells that it needs read permission on.
    pub mentioned: BTreeSet<Symbol>,
    /// The `havoc`s that it has run.
    havocs: Vec<Span>,
    /// The region that it has jumped out of, if the end of that is still to come.
    pub left: Option<u64>,
    /// For the story only. Paths that differ in nothing else are the same path.
    told: Inside,
}

impl Path {
    pub fn inside(&self) -> Inside {
        Inside {
            mentioned: self.mentioned.iter().cloned().collect(),
            ..self.told.clone()
        }
    }
}

/// What the `havoc`s of a block give.
#[derive(Clone, Copy)]
pub enum Havocs<'a> {
    Given(&'a [(Span, Value)]),
    /// Each has a path for every value.
    Any,
}

/// A condition that keeps a process from going on, and the values that make it false.
pub struct Obstacle {
    pub span: Span,
    pub words: String,
}

impl Obstacle {
    pub fn new(condition: &Expr, state: &State, env: &Env) -> Obstacle {
        let text = env.context.setting.source.quote(condition.span);
        Obstacle {
            span: condition.span,
            words: format!(
                "`{text}`, which is false{}",
                when_clause(condition, state, env)
            ),
        }
    }
}

pub struct Runner<'a> {
    env: &'a Env<'a>,
    before: &'a State,
    havocs: Havocs<'a>,
    /// The first condition at which a path has blocked.
    pub obstacle: Option<Obstacle>,
    /// Whether some values of a `havoc` were not tried.
    pub sampled: bool,
    /// What any path has reached, even one that then blocks.
    pub faults: Vec<(FaultKind, Undefined, Inside)>,
}

impl<'a> Runner<'a> {
    pub fn new(env: &'a Env<'a>, before: &'a State, havocs: Havocs<'a>) -> Runner<'a> {
        Runner {
            env,
            before,
            havocs,
            obstacle: None,
            sampled: false,
            faults: Vec::new(),
        }
    }

    /// The paths that get to the end of the statement.
    pub fn run(&mut self, statement: &Statement, mut path: Path) -> Vec<Path> {
        let span = statement.span;
        let passes = match &*statement.kind {
            _ if !self.env.context.goes_on() => Ok(false),
            _ if path.left.is_some() => Ok(true),
            StatementKind::Atomic(body) => return self.run(body, path),
            StatementKind::Sequence(all) => {
                let run = |paths: Vec<Path>, (at, next): (usize, &Statement)| match (
                    &*next.kind,
                    self.havocs,
                ) {
                    (StatementKind::Havoc(place), Havocs::Any) => {
                        let each = |path| self.every_value(place, all.get(at + 1), next.span, path);
                        paths.into_iter().flat_map(each).collect()
                    }
                    _ => self.run_all(next, paths),
                };
                return all.iter().enumerate().fold(vec![path], run);
            }
            StatementKind::Region(region, body) => {
                let mut paths = self.run(body, path);
                paths
                    .iter_mut()
                    .for_each(|path| _ = path.left.take_if(|left| *left == region.id()));
                return paths;
            }
            StatementKind::Leave(region) => {
                path.left = Some(region.id());
                Ok(true)
            }
            StatementKind::Each(counter, over, body) => {
                return self.each(counter, over, body, path);
            }
            StatementKind::NoResult(name) => Err(Undefined {
                span,
                message: format!("`{name}` comes to its end with no result"),
            }),
            StatementKind::If(arms) => return self.choose(arms, path),
            StatementKind::Do(_)
            | StatementKind::Repeat(_)
            | StatementKind::For(..)
            | StatementKind::Delay(_)
            | StatementKind::Within(..)
            | StatementKind::Every(..) => Ok(false),
            StatementKind::Await(c) => self.test(c, &mut path).inspect(|&holds| {
                if !holds {
                    self.note_obstacle(c, &path)
                }
            }),
            StatementKind::Assert(c) => self.assert(c, span, &mut path).map(|()| true),
            StatementKind::Assign(place, value) => {
                self.assign(place, value, span, &mut path).map(|()| true)
            }
            StatementKind::Havoc(place) => match self.havocs {
                Havocs::Given(given) => self.havoc(place, given, span, &mut path),
                Havocs::Any => return self.every_value(place, None, span, path),
            },
        };
        if self.defined(passes, &path) {
            vec![path]
        } else {
            Vec::new()
        }
    }

    fn run_all(&mut self, statement: &Statement, paths: Vec<Path>) -> Vec<Path> {
        let mut distinct = BTreeMap::new();
        for path in paths.into_iter().flat_map(|path| self.run(statement, path)) {
            let effect = (
                path.writes.clone(),
                path.mentioned.clone(),
                path.havocs.clone(),
                path.left,
            );
            distinct.entry(effect).or_insert(path);
        }
        distinct.into_values().collect()
    }

    fn defined(&mut self, outcome: Outcome<bool>, path: &Path) -> bool {
        outcome.unwrap_or_else(|undefined| {
            self.faults
                .push((FaultKind::Defined, undefined, path.inside()));
            false
        })
    }

    fn choose(&mut self, arms: &[(Expr, Statement)], mut path: Path) -> Vec<Path> {
        let open = arms.iter().filter(|(guard, _)| {
            let outcome = self.test(guard, &mut path);
            self.defined(outcome, &path)
        });
        let open: Vec<_> = open.collect();
        if let ([], [(first, _), ..]) = (&open[..], arms) {
            self.note_obstacle(first, &path);
        }
        open.into_iter()
            .flat_map(|(guard, body)| {
                let mut path = path.clone();
                let holds = !guard.is_implied();
                path.told.choices.push(Choice {
                    span: guard.span,
                    chosen: Chosen::Arm { holds },
                });
                self.run(body, path)
            })
            .collect()
    }

    fn each(
        &mut self,
        counter: &Symbol,
        over: &Expr,
        body: &Statement,
        mut path: Path,
    ) -> Vec<Path> {
        self.mention(over, self.env, &mut path);
        let members = match self
            .env
            .value(over, &mut |cell| self.read(cell, &path.writes))
        {
            Ok(members) => members,
            Err(undefined) => {
                self.faults
                    .push((FaultKind::Defined, undefined, path.inside()));
                return Vec::new();
            }
        };
        members
            .items()
            .into_iter()
            .fold(vec![path], |paths, member| {
                let env = self.env.with([(counter.clone(), member.clone())]);
                let mut round = Runner::new(&env, self.before, self.havocs);
                let paths = round.run_all(body, paths);
                self.faults.append(&mut round.faults);
                self.obstacle = self.obstacle.take().or(round.obstacle);
                self.sampled |= round.sampled;
                paths
            })
    }

    fn note_obstacle(&mut self, condition: &Expr, path: &Path) {
        if self.obstacle.is_none() && matches!(self.havocs, Havocs::Any) {
            let mut state = self.before.clone();
            state.extend(path.writes.clone());
            self.obstacle = Some(Obstacle::new(condition, &state, self.env));
        }
    }

    /// A path for each value of a `havoc` that can get past the statement after it.
    fn every_value(
        &mut self,
        place: &Place,
        next: Option<&Statement>,
        span: Span,
        path: Path,
    ) -> Vec<Path> {
        const MOST_VALUES: usize = 1 << 12;
        if path.left.is_some() {
            return vec![path];
        }
        let cell = match self
            .env
            .locate(place, span, &mut |cell| self.read(cell, &path.writes))
        {
            Ok(cell) => cell,
            Err(undefined) => {
                self.faults
                    .push((FaultKind::Defined, undefined, path.inside()));
                return Vec::new();
            }
        };
        let listed = || self.awaited_range(cell, next?, &path)?.values(MOST_VALUES);
        let values = cell
            .ty
            .values(MOST_VALUES)
            .or_else(listed)
            .unwrap_or_else(|| {
                self.sampled = true;
                let near = (-2..16)
                    .map(Value::int)
                    .filter(|_| cell.ty.sort() == Sort::Int);
                self.read(cell, &path.writes)
                    .into_iter()
                    .chain(near)
                    .collect()
            });
        let admitted = values
            .into_iter()
            .filter(|value| self.env.admits(&cell.ty, value));
        let with = |value| {
            let mut longer = path.clone();
            longer.writes.insert(cell.clone(), value);
            longer
        };
        admitted.map(with).collect()
    }

    /// If the statement is the `await` that keeps the choice of a `choose` within bounds, a range that holds them.
    fn awaited_range(&self, cell: &Symbol, next: &Statement, path: &Path) -> Option<Type> {
        let StatementKind::Await(condition) = &*next.kind else {
            return None;
        };
        let is_cell = |expr: &Expr| matches!(&*expr.kind, ExprKind::Read(Place::Scalar(read)) if read == cell);
        let number = |expr: &Expr| match self
            .env
            .value(expr, &mut |other| self.read(other, &path.writes))
        {
            Ok(Value::Num(n)) if !expr.mentions(&|symbol| symbol == cell) => Some(n.floor()),
            _ => None,
        };
        let mut lo = matches!(cell.ty, Type::Nat).then_some(IBig::ZERO);
        let mut hi = None;
        for conjunct in condition.conjuncts() {
            match &*conjunct.kind {
                ExprKind::Compare(Comparison::Le | Comparison::Lt, a, b) if is_cell(a) => {
                    hi = Some(number(b)?)
                }
                ExprKind::Compare(Comparison::Le | Comparison::Lt, a, b) if is_cell(b) => {
                    lo = Some(number(a)?)
                }
                _ => return None,
            }
        }
        let (lo, hi) = lo.zip(hi).filter(|_| cell.ty.sort() == Sort::Int)?;
        Some(Type::Range(lo.clone(), hi.max(lo)))
    }

    fn read(&self, cell: &Symbol, writes: &State) -> Option<Value> {
        writes.get(cell).or_else(|| self.before.get(cell)).cloned()
    }

    fn test(&self, condition: &Expr, path: &mut Path) -> Outcome<bool> {
        self.mention(condition, self.env, path);
        path.told.has_guard = true;
        self.env
            .truth(condition, &mut |cell| self.read(cell, &path.writes))
    }

    fn assert(&mut self, condition: &Expr, span: Span, path: &mut Path) -> Outcome<()> {
        if !self.test(condition, path)? {
            let mut state = self.before.clone();
            state.extend(path.writes.clone());
            let message = Culprit::of(condition, &state, self.env).sentence_about("assertion", "");
            self.faults.push((
                FaultKind::Assert,
                Undefined { span, message },
                path.inside(),
            ));
        }
        Ok(())
    }

    fn assign(&self, place: &Place, value: &Expr, span: Span, path: &mut Path) -> Outcome<()> {
        place
            .indices()
            .iter()
            .chain([value])
            .for_each(|expr| self.mention(expr, self.env, path));
        let writes = self.env.store(place, value, span, &mut |cell| {
            self.read(cell, &path.writes)
        })?;
        path.writes.extend(writes);
        Ok(())
    }

    /// The `havoc`s of an array's elements share a span, and take their values in order. With none, a cell stays.
    fn havoc(
        &self,
        place: &Place,
        given: &[(Span, Value)],
        span: Span,
        path: &mut Path,
    ) -> Outcome<bool> {
        place
            .indices()
            .iter()
            .for_each(|index| self.mention(index, self.env, path));
        let cell = self
            .env
            .locate(place, span, &mut |cell| self.read(cell, &path.writes))?;
        let earlier = path.havocs.iter().filter(|run| **run == span).count();
        let given = given
            .iter()
            .filter(|(at, _)| *at == span)
            .nth(earlier)
            .map(|(_, value)| value.clone());
        let value = given
            .or_else(|| self.read(cell, &path.writes))
            .filter(|value| self.env.admits(&cell.ty, value));
        path.havocs.push(span);
        let Some(value) = value else {
            return Ok(false);
        };
        let chosen = Chosen::Value(cell.clone(), value.clone());
        path.told.choices.push(Choice { span, chosen });
        path.writes.insert(cell.clone(), value);
        Ok(true)
    }

    /// An operand counts as mentioned even if it is not evaluated.
    fn mention(&self, expr: &Expr, env: &Env, path: &mut Path) {
        let is_cell = |symbol: &Symbol| symbol.role == Role::Cell;
        match &*expr.kind {
            ExprKind::Read(place)
                if place.indices().iter().any(|index| index.mentions(&is_cell)) =>
            {
                path.mentioned.extend(place.cells().iter().cloned());
                place
                    .indices()
                    .iter()
                    .for_each(|index| self.mention(index, env, path));
            }
            ExprKind::Read(place) => path
                .mentioned
                .extend(env.locate(place, expr.span, &mut |_| None).ok().cloned()),
            ExprKind::Quantified {
                bound,
                lo,
                hi,
                body,
                ..
            } => {
                [lo, hi]
                    .into_iter()
                    .for_each(|end| self.mention(end, env, path));
                let instances =
                    env.instances(bound, lo, hi, &mut |cell| self.read(cell, &path.writes));
                instances
                    .into_iter()
                    .flatten()
                    .for_each(|instance| self.mention(body, &instance, path));
            }
            ExprKind::Fold {
                bound, over, body, ..
            } => {
                self.mention(over, env, path);
                let whole = env.value(over, &mut |cell| self.read(cell, &path.writes));
                for item in whole.iter().flat_map(Value::items) {
                    self.mention(body, &env.with([(bound.clone(), item.clone())]), path);
                }
            }
            _ => expr
                .children()
                .into_iter()
                .for_each(|child| self.mention(child, env, path)),
        }
    }
}
