//! Symbolic reachability by binary decision diagrams, for finite sets of states too large to list.
//!
//! The reached set only grows, by the image under one edge at a time (chaining), until no edge adds a
//! state. See Burch, Clarke, McMillan, Dill and Hwang, "Symbolic model checking" (1992).

use std::collections::BTreeMap;

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::automata::machine::Edge;
use crate::automata::product::Interleavings;
use crate::automata::product::Product;
use crate::budget::{Budget, Stop};
use crate::evidence::{End, Move, trace};
use crate::logic::{Formula, Node, Point, Var};
use crate::verdict::{Answer, Goal, Method, Proof};

const MOST_VALUES: usize = 256;
const MOST_NODES: usize = 1 << 20;

/// Where a formula has each of its values.
type Cases = BTreeMap<Formula, Bdd>;

struct Encoding<'a> {
    set: BddVariableSet,
    bits: FxHashMap<Var, Vec<BddVariable>>,
    known: FxHashMap<Formula, Cases>,
    budget: &'a Budget,
}

/// An edge, for one choice of the values that it stores.
struct Transfer {
    edge: Edge,
    before: Bdd,
    changed: Vec<BddVariable>,
    after: Bdd,
}

fn unsuited() -> Stop {
    Stop::Unsupported("the model does not suit decision diagrams".into())
}

impl<'a> Encoding<'a> {
    /// What a process writes stands near its location, which keeps the diagrams of loosely coupled processes small.
    fn new(product: &Product, budget: &'a Budget) -> Result<Encoding<'a>, Stop> {
        let machine = &product.machine;
        let written = machine
            .edges()
            .flat_map(|edge| &edge.updates)
            .map(|(var, _)| *var);
        let read = product.formulas.iter().flat_map(|formula| formula.vars());
        let counters = machine.vars[..machine.processes.len()].iter().copied();
        let order: IndexSet<Var> = written
            .chain(counters)
            .chain(read)
            .chain(product.unknowns.iter().copied())
            .collect();
        let values = |var: &Var| match machine
            .slots
            .get(var)
            .map(|&slot| machine.processes.get(slot))
        {
            Some(Some(locations)) => Some((0..locations.len()).map(Formula::num).collect()),
            Some(None) => var.domain.values(MOST_VALUES),
            None => Some(Vec::new()),
        };
        let values: Vec<Vec<Formula>> = order
            .iter()
            .map(values)
            .collect::<Option<_>>()
            .ok_or_else(unsuited)?;
        let width = |values: &Vec<Formula>| values.len().next_power_of_two().ilog2() as usize;
        let count = u16::try_from(values.iter().map(width).sum::<usize>())
            .ok()
            .filter(|&count| count < 4096);
        let set = BddVariableSet::new_anonymous(count.ok_or_else(unsuited)?);
        let mut free = set.variables().into_iter();
        let mut bits = FxHashMap::default();
        let mut known = FxHashMap::default();
        for (&var, values) in order
            .iter()
            .zip(&values)
            .filter(|(_, values)| !values.is_empty())
        {
            let own: Vec<BddVariable> = free.by_ref().take(width(values)).collect();
            let cube = |n: usize| {
                own.iter()
                    .enumerate()
                    .fold(set.mk_true(), |all, (at, &bit)| {
                        all.var_select(bit, n >> at & 1 == 1)
                    })
            };
            known.insert(
                Formula::var(var),
                values
                    .iter()
                    .enumerate()
                    .map(|(n, &value)| (value, cube(n)))
                    .collect(),
            );
            bits.insert(var, own);
        }
        Ok(Encoding {
            set,
            bits,
            known,
            budget,
        })
    }

    fn holds(&mut self, formula: Formula) -> Result<Bdd, Stop> {
        Ok(self
            .cases(formula)?
            .remove(&Formula::truth(true))
            .unwrap_or_else(|| self.set.mk_false()))
    }

    fn cases(&mut self, formula: Formula) -> Result<Cases, Stop> {
        self.budget.check()?;
        if let Some(cases) = self.known.get(&formula) {
            return Ok(cases.clone());
        }
        let only = |value: Formula| Cases::from([(value, self.set.mk_true())]);
        let cases = match formula.node() {
            Node::Bool(_) | Node::Num(_) => only(formula),
            Node::Var(_) | Node::Forall(..) => return Err(unsuited()),
            Node::Not(a) => self.combine(&only(formula), *a, |_, a| !a)?,
            Node::Compare(relation, a, bound) => self.combine(&only(formula), *a, |_, a| {
                Formula::compare(*relation, a, bound)
            })?,
            Node::And(all) => all
                .iter()
                .try_fold(only(Formula::truth(true)), |so_far, a| {
                    self.combine(&so_far, *a, Formula::and)
                })?,
            Node::Sum(constant, terms) => terms.iter().try_fold(
                only(Formula::num(constant.clone())),
                |so_far, (k, term)| {
                    self.combine(&so_far, *term, |total, term| total + term.scaled(k.clone()))
                },
            )?,
            Node::Iff(a, b) => self
                .cases(*a)
                .and_then(|a| self.combine(&a, *b, Formula::iff))?,
            Node::Arith(operator, a, b) => self
                .cases(*a)
                .and_then(|a| self.combine(&a, *b, |a, b| Formula::arith(*operator, a, b)))?,
            Node::Ite(c, a, b) => {
                let yes = Cases::from([(*a, self.holds(*c)?)]);
                let no = Cases::from([(*b, self.holds(!*c)?)]);
                merged(
                    [
                        self.combine(&yes, *a, |_, a| a)?,
                        self.combine(&no, *b, |_, b| b)?,
                    ]
                    .into_iter()
                    .flatten(),
                )
            }
        };
        self.known.insert(formula, cases.clone());
        Ok(cases)
    }

    fn combine(
        &mut self,
        left: &Cases,
        right: Formula,
        join: impl Fn(Formula, Formula) -> Formula,
    ) -> Result<Cases, Stop> {
        let right = self.cases(right)?;
        let join = &join;
        let cases = merged(
            left.iter()
                .flat_map(|(&a, x)| right.iter().map(move |(&b, y)| (join(a, b), x.and(y)))),
        );
        let small = cases.len() <= 2 * MOST_VALUES
            && cases.values().map(Bdd::size).sum::<usize>() <= MOST_NODES;
        small.then_some(cases).ok_or_else(unsuited)
    }

    fn at(&mut self, values: impl Iterator<Item = (Var, Formula)>) -> Result<Bdd, Stop> {
        self.holds(Formula::all(
            values.map(|(var, value)| Formula::var(var).equals(value)),
        ))
    }

    /// `dead` are set to their defaults.
    fn transfers(
        &mut self,
        edge: &Edge,
        enabled: Bdd,
        dead: &[Var],
    ) -> Result<Vec<Transfer>, Stop> {
        let kept = edge
            .updates
            .iter()
            .copied()
            .filter(|(var, _)| !dead.contains(var));
        let resets = dead
            .iter()
            .filter(|var| self.bits.contains_key(var))
            .map(|&var| (var, var.domain.default_value()));
        let mut choices = vec![(enabled, self.set.mk_true())];
        let mut changed = Vec::new();
        for (var, value) in kept.chain(resets).collect::<Vec<_>>() {
            let values = self.cases(value)?;
            let cubes = self.cases(Formula::var(var))?;
            let stored = values
                .iter()
                .filter_map(|(value, when)| Some((when, cubes.get(value)?)));
            let longer = stored.flat_map(|(when, cube)| {
                choices
                    .iter()
                    .map(move |(before, after)| (before.and(when), after.and(cube)))
            });
            choices = longer.filter(|(before, _)| !before.is_false()).collect();
            changed.extend(&self.bits[&var]);
            if choices.len() > 4 * MOST_VALUES {
                return Err(unsuited());
            }
        }
        Ok(choices
            .into_iter()
            .map(|(before, after)| Transfer {
                edge: edge.clone(),
                before,
                changed: changed.clone(),
                after,
            })
            .collect())
    }
}

fn merged(cases: impl Iterator<Item = (Formula, Bdd)>) -> Cases {
    let mut all = Cases::new();
    for (value, when) in cases.filter(|(_, when)| !when.is_false()) {
        all.entry(value)
            .and_modify(|other| *other = other.or(&when))
            .or_insert(when);
    }
    all
}

pub fn find(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let product = Product::new(goal, Interleavings::All, budget)?;
    let machine = &product.machine;
    if product.needs_lassos()
        || product.subsets.is_some()
        || machine
            .edges()
            .chain([&machine.environment])
            .any(|e| !e.inputs.is_empty())
    {
        return Err(unsuited());
    }
    let mut code = Encoding::new(&product, budget)?;
    let mut transfers = Vec::new();
    let mut faults = vec![(code.holds(product.bad)?, None)];
    for (locations, &counter) in machine.processes.iter().zip(&machine.vars) {
        for (at, edge) in locations
            .iter()
            .enumerate()
            .flat_map(|(at, l)| l.edges.iter().map(move |edge| (at, edge)))
        {
            let enabled = code.holds(
                edge.guard
                    .and(Formula::var(counter).equals(Formula::num(at))),
            )?;
            let dead: Vec<Var> = locations[edge.target]
                .dead
                .iter()
                .map(|&slot| machine.vars[slot])
                .collect();
            match edge.fault {
                Some(_) => faults.push((enabled, Some(edge))),
                None => transfers.extend(code.transfers(edge, enabled, &dead)?),
            }
        }
    }
    let fixed: Vec<Var> = code
        .bits
        .keys()
        .copied()
        .filter(|var| !product.unknowns.contains(var))
        .collect();
    let mut reached = code.holds(product.start)?.and(
        &code.at(fixed
            .into_iter()
            .map(|var| (var, var.domain.default_value())))?,
    );
    for &var in &product.unknowns {
        reached = reached.and(
            &code
                .cases(Formula::var(var))?
                .values()
                .fold(code.set.mk_false(), |any, cube| any.or(cube)),
        );
    }
    // Each entry is the states that one transfer added. Their predecessors are all in earlier entries.
    let mut history = vec![(reached.clone(), 0)];
    let mut nodes = 0;
    let mut idle = 0;
    for (at, transfer) in transfers.iter().enumerate().cycle() {
        budget.check()?;
        let new = reached
            .and(&transfer.before)
            .exists(&transfer.changed)
            .and(&transfer.after)
            .and_not(&reached);
        idle = if new.is_false() { idle + 1 } else { 0 };
        nodes += new.size();
        if idle == transfers.len() {
            break;
        } else if reached.size() > MOST_NODES || 32 * nodes > budget.allowance.memory {
            return Err(Stop::TooLarge(
                "the decision diagrams grow too large".into(),
            ));
        } else if !new.is_false() {
            reached = reached.or(&new);
            history.push((new, at));
        }
    }
    let Some((bad, fault)) = faults
        .iter()
        .find(|(when, _)| !when.and(&reached).is_false())
    else {
        let detail = format!(
            "{} states, as a decision diagram",
            reached.exact_cardinality()
        );
        return Ok(Answer::Proved(Proof::new(Method::Exhaustive, detail)));
    };
    let (first, mut moves) = retrace(bad.clone(), &history, &transfers)?;
    moves.extend(fault.map(|edge| (edge.clone(), Vec::new())));
    moves.insert(0, (machine.environment.clone(), Vec::new()));
    let value = |var: Var| {
        code.known[&Formula::var(var)]
            .iter()
            .find(|(_, cube)| !cube.and(&first).is_false())
            .map(|(&v, _)| (var, v))
    };
    let first: Point = product
        .unknowns
        .iter()
        .filter_map(|&var| value(var))
        .collect();
    Ok(Answer::Refuted(Box::new(trace(
        &product,
        &goal.setting,
        &first,
        &moves,
        &End::Stall,
    ))))
}

/// One first state, and the moves from it to one of the wanted states.
fn retrace(
    mut wanted: Bdd,
    history: &[(Bdd, usize)],
    transfers: &[Transfer],
) -> Result<(Bdd, Vec<Move>), Stop> {
    let mut moves = Vec::new();
    loop {
        let earliest = history
            .iter()
            .enumerate()
            .find_map(|(at, (added, by))| Some((at, added.and(&wanted).sat_witness()?, *by)));
        let (at, state, by) = earliest
            .ok_or_else(|| Stop::Internal("the search could not retrace its path".into()))?;
        if at == 0 {
            moves.reverse();
            return Ok((Bdd::from(state), moves));
        }
        wanted = Bdd::from(state)
            .exists(&transfers[by].changed)
            .and(&transfers[by].before);
        moves.push((transfers[by].edge.clone(), Vec::new()));
    }
}
