//! What one evaluation or step does, as formulas over the state that it sees.
//!
//! This is symbolic execution with the paths merged: each write, permission and fault carries the
//! condition under which the run comes its way.

use indexmap::IndexMap;

use super::stream::{Values, given};
use super::switches::{Switches, guard_parts};
use crate::budget::{Budget, Stop};
use crate::logic::{
    Domain, Formula, Instance, Permissions, Var, assigned, holds, locate, lower, targets,
    well_typed,
};
use crate::model::{Expr, Place, Role, Statement, StatementKind, Symbol, Term, TermKind};
use crate::source::Span;
use crate::verdict::FaultKind;

/// A cell is given these parts, under a condition.
#[derive(Clone)]
pub struct Store {
    pub when: Formula,
    pub parts: Vec<Formula>,
}

pub struct Havoc {
    pub span: Span,
    /// One of the cells that it may write, for its type.
    pub cell: Symbol,
    pub store: Store,
}

pub struct Effect {
    /// That it neither blocks nor is undefined.
    pub passes: Formula,
    pub writes: IndexMap<Symbol, Store>,
    /// When the step holds read permission on each cell.
    pub reads: IndexMap<Symbol, Formula>,
    pub faults: Vec<(FaultKind, Formula)>,
    /// Its free choices.
    pub inputs: Vec<Var>,
    pub havocs: Vec<Havoc>,
    /// The regions around it that it may jump out of, and when it does.
    pub jumps: Vec<(u64, Formula)>,
}

impl Effect {
    /// Of an `Eval`, an `Assign` or an `Atomic`. `name` starts the names of its inputs.
    pub fn of(
        action: &Term,
        name: &str,
        switches: &Switches,
        budget: &Budget,
    ) -> Result<Effect, Stop> {
        let everywhere = Formula::truth(true);
        let mut executor = Executor {
            effect: Effect {
                passes: everywhere,
                writes: IndexMap::new(),
                reads: IndexMap::new(),
                faults: Vec::new(),
                inputs: Vec::new(),
                havocs: Vec::new(),
                jumps: Vec::new(),
            },
            state: Values::default(),
            name,
            switches,
            budget,
        };
        match &*action.kind {
            TermKind::Atomic(body) => {
                executor.run(body, everywhere)?;
                return Ok(executor.effect);
            }
            TermKind::Eval(guard) => executor.wait(guard, everywhere),
            TermKind::Assign(place, value) => {
                executor.assign(place, value, action.span, everywhere)
            }
            _ => return Err(Stop::Unsupported(format!("`{action}` has no formula"))),
        }
        // Only an atomic step holds read permissions.
        executor.effect.reads.clear();
        Ok(executor.effect)
    }

    /// The cells whose values it depends on.
    pub fn cells_seen(&self) -> Vec<Symbol> {
        let stores = self.writes.values();
        let formulas = stores
            .flat_map(|store| store.parts.iter().chain([&store.when]))
            .chain(self.reads.values())
            .chain(self.faults.iter().map(|(_, when)| when))
            .chain(self.jumps.iter().map(|(_, when)| when))
            .chain([&self.passes]);
        let mut cells: Vec<Symbol> = formulas.flat_map(|&formula| cells_in(formula)).collect();
        cells.sort_unstable();
        cells.dedup();
        cells
    }
}

pub fn cells_in(formula: Formula) -> impl Iterator<Item = Symbol> {
    let symbols = formula.vars().into_iter().filter_map(|v| v.symbol.clone());
    symbols.filter(|symbol| symbol.role == Role::Cell)
}

struct Executor<'a> {
    effect: Effect,
    /// Of the cells written so far.
    state: Values,
    name: &'a str,
    switches: &'a Switches,
    budget: &'a Budget,
}

impl Executor<'_> {
    fn input(&mut self, what: &str, domain: Domain) -> Formula {
        let number = self.effect.inputs.len() + 1;
        let input = Var::fresh(format!("{}@{what}{number}", self.name), domain);
        self.effect.inputs.push(input);
        Formula::var(input)
    }

    fn fault_unless(&mut self, kind: FaultKind, branch: Formula, fine: Formula) {
        let when = Formula::all([self.effect.passes, branch, !fine]);
        self.effect.faults.push((kind, when));
    }

    fn block_unless(&mut self, branch: Formula, condition: Formula) {
        self.effect.passes = self.effect.passes.and(branch.implies(condition));
    }

    fn require(&mut self, branch: Formula, defined: Formula) {
        self.fault_unless(FaultKind::Defined, branch, defined);
        self.block_unless(branch, defined);
    }

    /// The branch, less the runs that make one of the jumps after the first so many.
    fn onward(&self, branch: Formula, earlier: usize) -> Formula {
        let jumps = self.effect.jumps[earlier..].iter();
        branch.and(!Formula::any(jumps.map(|(_, when)| *when)))
    }

    /// `branch` is the condition under which the run comes this way.
    fn run(&mut self, statement: &Statement, branch: Formula) -> Result<(), Stop> {
        self.budget.check()?;
        match &*statement.kind {
            _ if branch.is_false() => {}
            StatementKind::Await(guard) => self.wait(guard, branch),
            StatementKind::Assert(condition) => {
                self.mention(condition, branch, &Instance::default());
                let value = lower(condition);
                self.require(branch, self.now(value.defined));
                self.fault_unless(FaultKind::Assert, branch, self.now(value.scalar()));
            }
            StatementKind::Assign(place, value) => {
                self.assign(place, value, statement.span, branch)
            }
            StatementKind::Havoc(place) => self.havoc(place, statement.span, branch),
            StatementKind::Atomic(body) => self.run(body, branch)?,
            StatementKind::Sequence(all) => {
                let earlier = self.effect.jumps.len();
                for next in all {
                    self.run(next, self.onward(branch, earlier))?;
                }
            }
            StatementKind::If(arms) => self.choose(arms, branch)?,
            StatementKind::Region(region, body) => {
                self.run(body, branch)?;
                self.effect.jumps.retain(|(left, _)| *left != region.id());
            }
            StatementKind::Leave(region) => self.effect.jumps.push((region.id(), branch)),
            StatementKind::Each(counter, over, body) => self.each(counter, over, body, branch)?,
            StatementKind::NoResult(_) => self.require(branch, Formula::truth(false)),
            _ => {
                return Err(Stop::Unsupported(
                    "a statement in an atomic block has no formula".into(),
                ));
            }
        }
        Ok(())
    }

    fn each(
        &mut self,
        counter: &Symbol,
        over: &Expr,
        body: &Statement,
        branch: Formula,
    ) -> Result<(), Stop> {
        self.mention(over, branch, &Instance::default());
        self.require(branch, self.now(lower(&over.size()).defined));
        let name = Expr::symbol(counter, counter.span);
        let round = |(is_there, instance): (Formula, Instance)| {
            (self.now(is_there), self.now(instance.lower(&name).scalar()))
        };
        let rounds = Vec::from_iter(
            Instance::default()
                .over(counter, over)
                .into_iter()
                .map(round),
        );
        let earlier = self.effect.jumps.len();
        for (is_there, value) in rounds {
            self.state.insert(Var::of(counter)[0], value);
            self.run(body, self.onward(branch.and(is_there), earlier))?;
        }
        Ok(())
    }

    /// Evaluates a guard, and tells when it is open.
    fn test(&mut self, guard: &Expr, branch: Formula) -> Formula {
        self.fault_unless(FaultKind::Defined, branch, self.now(lower(guard).defined));
        let mut open = Vec::new();
        for part in guard_parts(guard) {
            let on = self.switches.on(part.span);
            self.mention(part, branch.and(on), &Instance::default());
            open.push(on.implies(self.now(holds(part))));
        }
        Formula::all(open)
    }

    fn wait(&mut self, guard: &Expr, branch: Formula) {
        let open = self.test(guard, branch);
        self.block_unless(branch, open);
    }

    fn choose(&mut self, arms: &[(Expr, Statement)], branch: Formula) -> Result<(), Stop> {
        let mut taken: Vec<Formula> = arms.iter().map(|(c, _)| self.test(c, branch)).collect();
        let excludes = |i: usize| (0..i).all(|j| taken[i].and(taken[j]).is_false());
        if !(0..taken.len()).all(excludes) {
            let choice = self.input("arm", Domain::range(0, arms.len() - 1));
            for (at, arm) in taken.iter_mut().enumerate() {
                *arm = arm.and(choice.equals(Formula::num(at)));
            }
        }
        self.block_unless(branch, Formula::any(taken.iter().copied()));
        let mut each = arms.iter().zip(taken);
        each.try_for_each(|((_, body), arm)| self.run(body, branch.and(arm)))
    }

    /// Inputs for any value of a cell's type.
    fn any_value(&mut self, cell: &Symbol, when: Formula) -> Vec<Formula> {
        let vars = Var::of(cell);
        let parts = Vec::from_iter(vars.iter().map(|v| self.input("any", v.domain.clone())));
        let values = vars.into_iter().zip(parts.iter().copied()).collect();
        self.block_unless(when, given(well_typed(cell), &values));
        parts
    }

    fn havoc(&mut self, place: &Place, span: Span, branch: Formula) {
        for index in place.indices() {
            self.mention(index, branch, &Instance::default());
        }
        let position = locate(place);
        self.require(branch, self.now(position.defined));
        let cell = place.cells()[0].clone();
        let parts = self.any_value(&cell, branch);
        self.store(place, self.now(position.scalar()), &parts, branch);
        let when = branch;
        let store = Store { when, parts };
        self.effect.havocs.push(Havoc { span, cell, store });
    }

    fn assign(&mut self, place: &Place, value: &Expr, span: Span, branch: Formula) {
        let on = self.switches.on(span);
        for index in place.indices() {
            self.mention(index, branch, &Instance::default());
        }
        self.mention(value, branch.and(on), &Instance::default());
        let written = assigned(place, value);
        let defined = self.now(written.defined);
        let outputs: Vec<Formula> = written.parts.iter().map(|&part| self.now(part)).collect();
        let in_range = self.now(Formula::all(place.each().iter().map(|p| locate(p).defined)));
        self.fault_unless(FaultKind::Defined, branch, defined);
        self.block_unless(branch, on.ite(defined, in_range));
        let mut rest = &outputs[..];
        for one in place.each() {
            let cell = &one.cells()[0];
            let own;
            (own, rest) = rest.split_at(1 + Var::of(cell).len());
            let mut parts = own[1..].to_vec();
            if !on.is_true() {
                let any = self.any_value(cell, branch.and(!on));
                parts = parts.iter().zip(any).map(|(&a, b)| on.ite(a, b)).collect();
            }
            self.store(one, own[0], &parts, branch);
        }
    }

    fn store(&mut self, place: &Place, position: Formula, parts: &[Formula], branch: Formula) {
        for (cell, is_picked) in targets(place, position) {
            let when = branch.and(is_picked);
            let earlier = self.effect.writes.get(&cell);
            let part = |(at, &new): (usize, &Formula)| {
                earlier.map_or(new, |store| when.ite(new, store.parts[at]))
            };
            let store = Store {
                when: earlier.map_or(when, |store| store.when.or(when)),
                parts: parts.iter().enumerate().map(part).collect(),
            };
            for (var, &part) in Var::of(&cell).into_iter().zip(&store.parts) {
                self.state
                    .insert(var, store.when.ite(part, Formula::var(var)));
            }
            self.effect.writes.insert(cell, store);
        }
    }
}

impl Permissions for Executor<'_> {
    fn now(&self, formula: Formula) -> Formula {
        given(formula, &self.state)
    }

    fn permit(&mut self, cell: &Symbol, when: Formula) {
        let held = self.effect.reads.entry(cell.clone()).or_insert(when);
        *held = held.or(when);
    }

    fn mention_between(
        &mut self,
        (bound, body): (&Symbol, &Expr),
        [first, last]: [Formula; 2],
        when: Formula,
        instance: &Instance,
    ) {
        let k = Var::fresh(&bound.name, Domain::INT);
        let inside = first.le(Formula::var(k)).and(Formula::var(k).le(last));
        let outer = std::mem::take(&mut self.effect.reads);
        self.mention(
            body,
            Formula::truth(true),
            &instance.with(bound, Formula::var(k)),
        );
        let for_some = |held: Formula| match held.vars().contains(&k) {
            true => !Formula::forall(k, !inside.and(held)),
            false => first.le(last).and(held),
        };
        for (cell, held) in std::mem::replace(&mut self.effect.reads, outer) {
            let held = Formula::any(held.disjuncts().into_iter().map(for_some));
            self.permit(&cell, when.and(held));
        }
    }
}
