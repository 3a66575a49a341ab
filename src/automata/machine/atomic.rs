//! Runs the statement of a step on a symbolic state, along all its paths at once.
//!
//! Each arm of a choice is run by itself, from the state before the choice, and the results are then
//! merged. So an arm's formulas say nothing of the other arms, and the cost is the sum of theirs.

use std::collections::BTreeMap;
use std::mem::take;

use rustc_hash::FxHashMap;

use super::edge::{Havoc, StepInfo};
use crate::logic::{
    Domain, Formula, Instance, Lowered, Permissions, Var, Witnesses, assigned, locate, lower,
    targets, well_typed, witnesses,
};
use crate::model::{Expr, Place, Statement, StatementKind, Symbol};
use crate::verdict::FaultKind;

#[derive(Clone)]
pub struct Effect {
    /// That the run has neither blocked nor been undefined so far.
    pub goes_on: Formula,
    pub values: BTreeMap<Var, Formula>,
    pub inputs: Vec<Var>,
    pub faults: Vec<(FaultKind, Formula)>,
    pub info: StepInfo,
    /// The jumps that have not yet come to the end of their region, each with the condition under which it is made.
    exits: Vec<(u64, Formula)>,
    /// What some variables stand for, in place of what the state holds.
    known: BTreeMap<Var, Formula>,
    /// In an arm, what was stored before each of the choices around it, outermost first.
    earlier: Vec<BTreeMap<Var, Formula>>,
}

/// That a condition, which keeps a variable in `first..last`, holds for some value of it.
fn for_some(var: Var, first: Formula, last: Formula, condition: Formula) -> Formula {
    let range = first
        .le(Formula::var(var))
        .and(Formula::var(var).le(last))
        .conjuncts();
    if condition
        .conjuncts()
        .iter()
        .all(|part| range.contains(part) || !part.vars().contains(&var))
    {
        return condition.substitute(&|other| (other == var).then_some(first));
    }
    match witnesses(condition, &[var], &[], 1 << 8) {
        Witnesses {
            found,
            complete: true,
        } => Formula::any(found.into_iter().map(|(_, rest)| rest)),
        _ => !Formula::forall(var, !condition),
    }
}

impl Effect {
    pub fn new(info: StepInfo, known: BTreeMap<Var, Formula>) -> Effect {
        Effect {
            goes_on: Formula::truth(true),
            values: BTreeMap::new(),
            inputs: Vec::new(),
            faults: Vec::new(),
            info,
            exits: Vec::new(),
            known,
            earlier: Vec::new(),
        }
    }

    /// That the run has a fault of this kind.
    pub fn fault(&self, kind: FaultKind) -> Formula {
        let faults = self.faults.iter().filter(|(found, _)| *found == kind);
        Formula::any(faults.map(|(_, when)| *when))
    }

    /// The ways in which the step can end: at the end of its block, or by a jump out of some region.
    pub fn endings(&self) -> Vec<(Option<u64>, Formula)> {
        let mut jumps = BTreeMap::new();
        for &(region, when) in &self.exits {
            let any = jumps.entry(region).or_insert(when);
            *any = any.or(when);
        }
        let jumps = jumps
            .into_iter()
            .map(|(region, when)| (Some(region), self.goes_on.and(when)));
        [(None, self.onward(self.goes_on, 0))]
            .into_iter()
            .chain(jumps)
            .collect()
    }

    /// The branch, less the runs that have made one of the jumps from this one on.
    fn onward(&self, branch: Formula, first: usize) -> Formula {
        branch.and(!Formula::any(
            self.exits[first..].iter().map(|(_, when)| *when),
        ))
    }

    fn current(&self, value: &Lowered) -> Lowered {
        Lowered {
            parts: value.parts.iter().map(|&part| self.now(part)).collect(),
            defined: self.now(value.defined),
        }
    }

    fn fault_unless(&mut self, kind: FaultKind, branch: Formula, fine: Formula) {
        self.faults
            .push((kind, Formula::all([self.goes_on, branch, !fine])));
    }

    fn block_unless(&mut self, branch: Formula, condition: Formula) {
        self.goes_on = self.goes_on.and(branch.implies(condition));
    }

    fn require(&mut self, branch: Formula, defined: Formula) {
        self.fault_unless(FaultKind::Defined, branch, defined);
        self.block_unless(branch, defined);
    }

    fn evaluate(&mut self, expr: &Expr, branch: Formula) -> Lowered {
        self.mention(expr, branch, &Instance::default());
        self.current(&lower(expr))
    }

    /// Writes what [`assigned`] gives.
    pub fn assign(&mut self, place: &Place, mut outputs: &[Formula], branch: Formula) {
        for one in place.each() {
            let own;
            (own, outputs) = outputs.split_at(1 + Var::of(&one.cells()[0]).len());
            self.store(one, own[0], &own[1..], branch);
        }
    }

    /// Writes a value to one cell, given in the parts of its type.
    fn store(&mut self, place: &Place, position: Formula, parts: &[Formula], branch: Formula) {
        for (cell, picked) in targets(place, position) {
            let when = branch.and(picked);
            for (var, &part) in Var::of(&cell).into_iter().zip(parts) {
                self.values
                    .insert(var, when.ite(part, self.now(Formula::var(var))));
            }
            self.info.writes.push((cell, when));
        }
    }

    /// Writes any value of the place's type, and gives the inputs that stand for it.
    pub fn store_any(&mut self, place: &Place, position: Formula, branch: Formula) -> Vec<Var> {
        let model = &place.cells()[0];
        let vars = Var::of(&place.cells()[0]);
        let inputs: Vec<Var> = vars.iter().map(|var| var.primed()).collect();
        let parts: Vec<Formula> = inputs.iter().map(|&input| Formula::var(input)).collect();
        let typed = well_typed(model)
            .substitute(&|var| vars.iter().position(|&v| v == var).map(|at| parts[at]));
        self.block_unless(branch, typed);
        self.store(place, position, &parts, branch);
        self.inputs.extend(&inputs);
        inputs
    }

    fn position(&mut self, place: &Place, branch: Formula) -> Formula {
        place
            .indices()
            .iter()
            .for_each(|index| self.mention(index, branch, &Instance::default()));
        let position = self.current(&locate(place));
        self.require(branch, position.defined);
        position.scalar()
    }

    /// `branch` is the condition under which the run comes this way.
    pub fn run(&mut self, statement: &Statement, branch: Formula) {
        match &*statement.kind {
            StatementKind::Await(condition) | StatementKind::Assert(condition) => {
                let value = self.evaluate(condition, branch);
                self.require(branch, value.defined);
                match &*statement.kind {
                    StatementKind::Await(_) => self.block_unless(branch, value.scalar()),
                    _ => self.fault_unless(FaultKind::Assert, branch, value.scalar()),
                }
            }
            StatementKind::Assign(place, expr) => {
                for read in place.indices().iter().chain([expr]) {
                    self.mention(read, branch, &Instance::default());
                }
                let outputs = self.current(&assigned(place, expr));
                self.require(branch, outputs.defined);
                self.assign(place, &outputs.parts, branch);
            }
            StatementKind::Havoc(place) => {
                let position = self.position(place, branch);
                let inputs = self.store_any(place, position, branch);
                self.info.havocs.push(Havoc {
                    span: statement.span,
                    ty: place.ty().clone(),
                    inputs,
                    when: branch,
                });
            }
            StatementKind::Atomic(body) => self.run(body, branch),
            StatementKind::Sequence(all) => {
                let first = self.exits.len();
                all.iter()
                    .for_each(|next| self.run(next, self.onward(branch, first)));
            }
            StatementKind::Region(region, body) => {
                self.run(body, branch);
                self.exits.retain(|(left, _)| *left != region.id());
            }
            StatementKind::Leave(region) => self.exits.push((region.id(), branch)),
            StatementKind::Each(counter, over, body) => self.each(counter, over, body, branch),
            StatementKind::NoResult(_) => self.require(branch, Formula::truth(false)),
            StatementKind::If(arms) => self.choose(arms, branch),
            StatementKind::Do(_)
            | StatementKind::Repeat(_)
            | StatementKind::For(..)
            | StatementKind::Delay(_)
            | StatementKind::Within(..)
            | StatementKind::Every(..) => {
                unreachable!("the checker refuses loops and time inside atomic")
            }
        }
    }

    fn each(&mut self, counter: &Symbol, over: &Expr, body: &Statement, branch: Formula) {
        let defined = self.evaluate(&over.size(), branch).defined;
        self.require(branch, defined);
        let name = Expr::symbol(counter, counter.span);
        let members = Instance::default().over(counter, over).into_iter();
        let rounds: Vec<(Formula, Formula)> = members
            .map(|(is_there, instance)| {
                (self.now(is_there), self.now(instance.lower(&name).scalar()))
            })
            .filter(|(is_there, _)| !is_there.is_false())
            .collect();
        let first = self.exits.len();
        for (is_there, value) in rounds {
            self.known.insert(Var::of(counter)[0], value);
            self.run(body, self.onward(branch.and(is_there), first));
        }
    }

    fn choose(&mut self, arms: &[(Expr, Statement)], branch: Formula) {
        let guards: Vec<Lowered> = arms
            .iter()
            .map(|(guard, _)| self.evaluate(guard, branch))
            .collect();
        self.fault_unless(
            FaultKind::Defined,
            branch,
            Formula::all(guards.iter().map(|guard| guard.defined)),
        );
        let mut taken: Vec<Formula> = guards
            .iter()
            .map(|guard| guard.defined.and(guard.scalar()))
            .collect();
        if !(0..taken.len()).all(|i| (0..i).all(|j| taken[i].and(taken[j]).is_false())) {
            let choice = Var::fresh("arm", Domain::range(0, arms.len() - 1));
            self.inputs.push(choice);
            taken
                .iter_mut()
                .enumerate()
                .for_each(|(i, arm)| *arm = arm.and(Formula::var(choice).equals(Formula::num(i))));
        }
        self.block_unless(branch, Formula::any(taken.iter().copied()));
        let taken = arms.iter().zip(taken).filter(|(_, arm)| !arm.is_false());
        let effects = taken
            .map(|((_, body), arm)| (arm, self.of_arm(body)))
            .collect();
        self.merge(effects, branch);
    }

    /// What a statement would do from here, as if it were a whole block.
    fn of_arm(&mut self, body: &Statement) -> Effect {
        let mut arm = Effect::new(StepInfo::default(), take(&mut self.known));
        arm.earlier = take(&mut self.earlier);
        arm.earlier.push(take(&mut self.values));
        arm.run(body, Formula::truth(true));
        self.values = arm.earlier.pop().expect("it was pushed above");
        self.earlier = take(&mut arm.earlier);
        self.known = take(&mut arm.known);
        arm
    }

    /// The arms' conditions exclude each other, and a run that comes this way and goes on meets one.
    fn merge(&mut self, arms: Vec<(Formula, Effect)>, branch: Formula) {
        let count = arms.len();
        let mut stores = BTreeMap::<Var, Vec<(Formula, Formula)>>::new();
        let mut goes_on = vec![self.goes_on];
        for (taken, arm) in arms {
            let here = branch.and(taken);
            let mut conjoined = FxHashMap::default();
            let mut inside =
                |when: Formula| *conjoined.entry(when).or_insert_with(|| here.and(when));
            goes_on.push(here.implies(arm.goes_on));
            self.inputs.extend(arm.inputs);
            for (var, value) in arm.values {
                stores.entry(var).or_default().push((taken, value));
            }
            for (kind, when) in arm.faults.into_iter().filter(|(_, when)| !when.is_false()) {
                self.faults.push((kind, self.goes_on.and(inside(when))));
            }
            for (region, when) in arm.exits {
                self.exits.push((region, inside(when)));
            }
            for (cell, when) in arm.info.reads {
                self.info.reads.push((cell, inside(when)));
            }
            for (cell, when) in arm.info.writes {
                self.info.writes.push((cell, inside(when)));
            }
            for havoc in arm.info.havocs {
                let when = inside(havoc.when);
                self.info.havocs.push(Havoc { when, ..havoc });
            }
        }
        self.goes_on = Formula::all(goes_on);
        for (var, mut cases) in stores {
            let old = self.now(Formula::var(var));
            // If every arm stores a value, the old one is not needed.
            let is_total = cases.len() == count;
            let last = cases.pop_if(|_| is_total).map_or(old, |(_, value)| value);
            let cases = cases.into_iter();
            let value = cases.rfold(last, |later, (taken, value)| taken.ite(value, later));
            self.values.insert(var, branch.ite(value, old));
        }
    }
}

impl Permissions for Effect {
    fn now(&self, formula: Formula) -> Formula {
        formula.substitute(&|var| {
            let stores = self.earlier.iter().chain([&self.values]).rev();
            let mut layers = stores.chain([&self.known]);
            layers.find_map(|layer| layer.get(&var).copied())
        })
    }

    fn permit(&mut self, cell: &Symbol, when: Formula) {
        self.info.reads.push((cell.clone(), when));
    }

    /// The values are listed if they can be, since compiled code has no quantifiers.
    fn mention_between(
        &mut self,
        (bound, body): (&Symbol, &Expr),
        [first, last]: [Formula; 2],
        when: Formula,
        instance: &Instance,
    ) {
        let listed = first
            .range()
            .0
            .zip(last.range().1)
            .and_then(|(least, most)| {
                Domain::range(least.floor(), most.floor().max(least.floor())).values(1 << 14)
            });
        let mention_at = |this: &mut Effect, k: Formula| {
            let inside = Formula::all([when, first.le(k), k.le(last)]);
            this.mention(body, inside, &instance.with(bound, k));
        };
        if let Some(values) = listed {
            return values.into_iter().for_each(|k| mention_at(self, k));
        }
        let any = Var::fresh(&bound.name, Domain::INT);
        let earlier = self.info.reads.len();
        mention_at(self, Formula::var(any));
        for (_, held) in &mut self.info.reads[earlier..] {
            *held = for_some(any, first, last, *held);
        }
    }
}
