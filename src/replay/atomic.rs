//! Running the body of an atomic block on one state, along every path.

use std::collections::BTreeSet;

use super::expr::{Env, Outcome, Undefined};
use crate::model::{Expr, ExprKind, Place, Role, State, Statement, StatementKind, Symbol, Value};
use crate::source::Span;
use crate::verdict::FaultKind;

/// One way through a block, so far.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Path {
    pub writes: State,
    /// The cells that it needs read permission on.
    pub mentioned: BTreeSet<Symbol>,
    /// The `havoc`s that it has run.
    havocs: Vec<Span>,
}

pub struct Runner<'a> {
    env: &'a Env<'a>,
    before: &'a State,
    havocs: &'a [(Span, Value)],
    /// What any path has reached, even one that then blocks.
    pub faults: Vec<(FaultKind, Undefined)>,
}

impl<'a> Runner<'a> {
    pub fn new(env: &'a Env<'a>, before: &'a State, havocs: &'a [(Span, Value)]) -> Runner<'a> {
        Runner {
            env,
            before,
            havocs,
            faults: Vec::new(),
        }
    }

    /// The paths that get to the end of the statement.
    pub fn run(&mut self, statement: &Statement, mut path: Path) -> Vec<Path> {
        let span = statement.span;
        let passes = match &*statement.kind {
            _ if !self.env.context.goes_on() => Ok(false),
            StatementKind::Atomic(body) => return self.run(body, path),
            StatementKind::Sequence(all) => {
                return all
                    .iter()
                    .fold(vec![path], |paths, next| self.run_all(next, paths));
            }
            StatementKind::If(arms) => return self.choose(arms, path),
            StatementKind::Do(_) => Ok(false),
            StatementKind::Await(c) => self.test(c, &mut path),
            StatementKind::Assert(c) => self.assert(c, span, &mut path).map(|()| true),
            StatementKind::Assign(place, value) => {
                self.assign(place, value, span, &mut path).map(|()| true)
            }
            StatementKind::Havoc(place) => self.havoc(place, span, &mut path),
        };
        if self.defined(passes) {
            vec![path]
        } else {
            Vec::new()
        }
    }

    fn run_all(&mut self, statement: &Statement, paths: Vec<Path>) -> Vec<Path> {
        let distinct: BTreeSet<Path> = paths
            .into_iter()
            .flat_map(|path| self.run(statement, path))
            .collect();
        distinct.into_iter().collect()
    }

    fn defined(&mut self, outcome: Outcome<bool>) -> bool {
        outcome.unwrap_or_else(|undefined| {
            self.faults.push((FaultKind::Defined, undefined));
            false
        })
    }

    fn choose(&mut self, arms: &[(Expr, Statement)], mut path: Path) -> Vec<Path> {
        let open = arms.iter().filter(|(guard, _)| {
            let outcome = self.test(guard, &mut path);
            self.defined(outcome)
        });
        let open: Vec<_> = open.collect();
        open.into_iter()
            .flat_map(|(_, body)| self.run(body, path.clone()))
            .collect()
    }

    fn read(&self, cell: &Symbol, writes: &State) -> Option<Value> {
        writes.get(cell).or_else(|| self.before.get(cell)).cloned()
    }

    fn test(&self, condition: &Expr, path: &mut Path) -> Outcome<bool> {
        self.mention(condition, self.env, path);
        self.env
            .truth(condition, &mut |cell| self.read(cell, &path.writes))
    }

    fn assert(&mut self, condition: &Expr, span: Span, path: &mut Path) -> Outcome<()> {
        if !self.test(condition, path)? {
            let mut state = self.before.clone();
            state.extend(path.writes.clone());
            let message = format!(
                "the assertion `{condition}` fails{}",
                self.env.when_clause(condition, &state)
            );
            self.faults
                .push((FaultKind::Assert, Undefined { span, message }));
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
    fn havoc(&self, place: &Place, span: Span, path: &mut Path) -> Outcome<bool> {
        place
            .indices()
            .iter()
            .for_each(|index| self.mention(index, self.env, path));
        let cell = self
            .env
            .locate(place, span, &mut |cell| self.read(cell, &path.writes))?;
        let earlier = path.havocs.iter().filter(|run| **run == span).count();
        let given = self
            .havocs
            .iter()
            .filter(|(at, _)| *at == span)
            .nth(earlier)
            .map(|(_, value)| value.clone());
        let value = given
            .or_else(|| self.read(cell, &path.writes))
            .filter(|value| self.env.admits(&cell.ty, value));
        path.havocs.push(span);
        Ok(value
            .map(|value| path.writes.insert(cell.clone(), value))
            .is_some())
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
