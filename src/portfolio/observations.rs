//! Data refinement itself: the pairs of observations that two systems show, from their reachable states.

use std::sync::Arc;

use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::automata::concolic::is_small;
use crate::automata::product::Interleavings;
use crate::automata::product::Product;
use crate::budget::{Budget, Stop};
use crate::engine::explicit::{Search, Space, StateId, first_trace};
use crate::engine::{houdini, symbolic_execution};
use crate::evidence::lasso::on_fair_cycles;
use crate::logic::{Formula, Point, Var, assumed, holds, well_typed};
use crate::model::{Role, Setting, Symbol, System};
use crate::smt::{Script, Solver};
use crate::verdict::{Answer, Certificate, Goal, Method, Proof, Question, Trace};

const MOST_STATES: usize = 1 << 20;
/// Of a list that is not complete, no more are worth giving to the solver.
const FEW_STATES: usize = 1 << 10;
/// Where the abstract states are not all listed, this many pairs that they seem to lack are put to the proof.
const MOST_CANDIDATES: usize = 8;

/// A system, and the symbols that stand for its second observation.
struct Showing<'a> {
    setting: &'a Setting,
    system: &'a Arc<System>,
    second: &'a [Symbol],
}

fn systems(goal: &Goal) -> Result<[&Arc<System>; 2], Stop> {
    match &goal.question {
        Question::Includes {
            concrete,
            abstraction,
        } => Ok([concrete, abstraction]),
        _ => Err(Stop::Unsupported("not an inclusion".into())),
    }
}

fn second_observation(setting: &Setting) -> Vec<Symbol> {
    let again = |o: &Symbol| {
        Symbol::new(
            format!("{}'", o.name),
            None,
            o.ty.clone(),
            Role::Observable,
            o.span,
        )
    };
    setting.observables.iter().map(again).collect()
}

/// The pairs that are not allowed for any values of the cells and choices.
fn barred(allowed: Formula) -> Formula {
    let is_hidden = |var: &Var| {
        var.symbol
            .as_ref()
            .is_none_or(|symbol| symbol.role == Role::Cell)
    };
    let hidden = allowed.vars().into_iter().filter(is_hidden);
    hidden.fold(!allowed, |body, var| Formula::forall(var, body))
}

/// The concrete system, with those states bad that show what the abstract one does not in its own setting.
pub fn watching(goal: &Goal, abstract_setting: &Setting, budget: &Budget) -> Result<Product, Stop> {
    let second = &second_observation(&goal.setting);
    let [concrete, abstraction] = systems(goal)?;
    let showing = |setting, system| Showing {
        setting,
        system,
        second,
    };
    let (allowed, _) = showing(abstract_setting, abstraction).pairs(budget, 3)?;
    showing(&goal.setting, concrete).watching_for(barred(allowed), budget)
}

pub fn find(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let setting = &goal.setting;
    let second = second_observation(setting);
    let [concrete, abstraction] = systems(goal)?.map(|system| Showing {
        setting,
        system,
        second: &second,
    });
    let (allowed, all_allowed) = abstraction.pairs(budget, 3)?;
    let (shown, all_shown) = concrete.pairs(budget, 2)?;
    let barred = barred(allowed);
    let extra = Formula::all(
        [assumed(setting), shown, barred]
            .into_iter()
            .chain(second.iter().map(well_typed)),
    );
    match Solver::new(budget).solve_quantified(extra)? {
        None if all_shown => {
            let certificate = budget.allowance.certificates.then(|| {
                let mut script = Script::titled("The pairs of observations in two reachable sets.");
                script.check(
                    "inclusion: the concrete system shows no pair that the abstract one does not",
                    extra,
                );
                Certificate::Script(script.take())
            });
            Ok(Answer::Proved(Proof {
                certificate,
                ..Proof::new(Method::Exhaustive, "the observations of both systems")
            }))
        }
        None => {
            let product = concrete.watching_for(barred, budget)?;
            never_bad(&product, goal, budget).ok_or_else(|| unlisted("concrete"))
        }
        Some(mut point) => {
            if !all_allowed {
                point = abstraction.lacked_pair(extra, point, goal, budget)?;
            }
            Ok(Answer::Refuted(Box::new(
                concrete.run_showing(&point, budget)?,
            )))
        }
    }
}

fn unlisted(side: &str) -> Stop {
    Stop::Inconclusive(format!(
        "the {side} system's states could not all be listed; a relation would help"
    ))
}

/// A proof, by an inductive invariant, that the product reaches no bad state.
fn never_bad(product: &Product, goal: &Goal, budget: &Budget) -> Option<Answer> {
    let no_refutation = |_: &_, _: &_| Err(Stop::Unsupported("only a proof is of use".into()));
    let answer = houdini::decide(goal, product, &no_refutation, budget).ok();
    answer.filter(|answer| matches!(answer, Answer::Proved(_)))
}

impl Showing<'_> {
    /// What `final` allows of the second observation.
    fn allows(&self) -> Formula {
        let renamed: Point = self
            .setting
            .observables
            .iter()
            .flat_map(Var::of)
            .zip(self.second.iter().flat_map(Var::of).map(Formula::var))
            .collect();
        Formula::all(self.system.finals.iter().map(holds))
            .substitute(&|var| renamed.0.get(&var).copied())
    }

    fn product(&self, budget: &Budget) -> Result<Product, Stop> {
        Ok(Product::of(
            self.setting,
            self.system,
            &[],
            None,
            Interleavings::Reduced,
            budget,
        )?
        .completed(self.setting, &[self.allows()]))
    }

    /// Pairs that the system shows, for some values of any cells and choices left in them, and whether those are all.
    /// It spends one part in `parts` of the time that is left on looking for them.
    fn pairs(&self, whole: &Budget, parts: u32) -> Result<(Formula, bool), Stop> {
        let budget = &whole.within(whole.remaining() / parts);
        let product = self.product(budget)?;
        let allows = self.allows();
        let is_large = product.machine.vars[self.system.processes.len()..]
            .iter()
            .any(|&var| !is_small(var));
        let mut partly = Formula::truth(false);
        if is_large && self.system.signals.is_empty() && self.system.behaviours.is_empty() {
            match symbolic_execution::sometime(&product, allows, budget)? {
                (all, true) => return Ok((all, true)),
                (some, false) => partly = some,
            }
        }
        let space = Space::new(&product, None, budget)?;
        let mut search = Search::new(&space);
        let complete = search.run(MOST_STATES).is_ok() && search.is_over() && !space.is_sampled();
        let rigid = self
            .setting
            .constants
            .iter()
            .chain(&self.setting.observables)
            .flat_map(Var::of);
        let rigid: Vec<Var> = rigid.filter(|var| product.unknowns.contains(var)).collect();
        let states = on_behaviours(&product, &search, whole)?
            .into_iter()
            .take(if complete { usize::MAX } else { FEW_STATES });
        let pairs = states.map(|id| {
            let state = space.constants(&search.state(id));
            let first = rigid
                .iter()
                .map(|var| Formula::var(*var).equals(state[product.machine.slots[var]]));
            Formula::all(first.chain([allows.substitute(&product.machine.lookup(&state))]))
        });
        Ok((
            Formula::any(pairs.chain((!complete).then_some(partly))),
            complete,
        ))
    }

    /// The system, with those states bad in which it shows one of these pairs.
    fn watching_for(&self, pairs: Formula, budget: &Budget) -> Result<Product, Stop> {
        let mut setting = self.setting.clone();
        setting.observables.extend_from_slice(self.second);
        let mut product = Product::of(
            &setting,
            self.system,
            &[],
            None,
            Interleavings::Reduced,
            budget,
        )?;
        product.bad = self.allows().and(pairs);
        Ok(product.completed(&setting, &[]))
    }

    /// One of the candidate pairs, starting with `point`, that the system is proved never to show.
    fn lacked_pair(
        &self,
        mut candidates: Formula,
        mut point: Point,
        goal: &Goal,
        budget: &Budget,
    ) -> Result<Point, Stop> {
        let setting = self.setting;
        let symbols = setting
            .constants
            .iter()
            .chain(&setting.observables)
            .chain(self.second);
        let vars: Vec<Var> = symbols.flat_map(Var::of).collect();
        let mut solver = Solver::new(budget);
        for _ in 0..MOST_CANDIDATES {
            let pair = Formula::all(
                vars.iter()
                    .map(|&var| Formula::var(var).equals(point.get(var))),
            );
            let mut product = self.watching_for(pair, budget)?;
            // A signal may have a value before the run that it has in no behaviour.
            product.checks_start = false;
            if never_bad(&product, goal, &budget.within(budget.remaining() / 3)).is_some() {
                return Ok(point);
            }
            // Another first observation would mostly fail for the same reason.
            let second = self.second.iter().flat_map(Var::of);
            candidates = candidates.and(!Formula::all(
                second.map(|var| Formula::var(var).equals(point.get(var))),
            ));
            let Some(next) = solver.solve_quantified(candidates)? else {
                break;
            };
            point = next;
        }
        Err(unlisted("abstract"))
    }

    fn run_showing(&self, point: &Point, budget: &Budget) -> Result<Trace, Stop> {
        let mut product = self.product(budget)?;
        let rigid = || {
            self.setting
                .constants
                .iter()
                .chain(&self.setting.observables)
        };
        let given: Vec<Var> = rigid().chain(self.second).flat_map(Var::of).collect();
        product.bad = self
            .allows()
            .substitute(&|var| given.contains(&var).then(|| point.get(var)));
        product.formulas.push(product.bad);
        product.checks_start = false;
        let chosen = given.iter().filter(|var| product.unknowns.contains(*var));
        product.start = product.start.and(Formula::all(
            chosen.map(|&var| Formula::var(var).equals(point.get(var))),
        ));
        let space = Space::new(&product, None, budget)?;
        let mut search = Search::new(&space);
        let trace = first_trace(&mut search, self.setting)?
            .ok_or_else(|| Stop::Internal("the search could not retrace its path".into()))?;
        let observation = self
            .setting
            .observables
            .iter()
            .cloned()
            .zip(self.second.iter().map(|o| point.value(o)))
            .collect();
        let rigid = rigid()
            .map(|symbol| (symbol.clone(), point.value(symbol)))
            .collect();
        Ok(Trace {
            observation,
            rigid,
            ..trace
        })
    }
}

/// The states that lie on a behaviour. Without `behaviour`s that is all within the run, since any part of
/// one can be continued fairly.
fn on_behaviours(
    product: &Product,
    search: &Search,
    budget: &Budget,
) -> Result<Vec<StateId>, Stop> {
    let space = search.space;
    let begun = search
        .ids()
        .filter(|&id| space.observer(&search.state(id)).begun);
    let Some(behaviours) = &product.behaviours else {
        return Ok(begun.collect());
    };
    let backwards: DiGraphMap<u32, (), FxBuildHasher> = search
        .links
        .links()
        .map(|link| (link.to, link.from))
        .collect();
    let ends = |&id: &StateId| {
        let state = search.state(id);
        product.machine.ended(&space.control(&state))
            && space
                .observer(&state)
                .behaviours
                .iter()
                .all(|run| behaviours.can_end(run))
    };
    let recurring = on_fair_cycles(&search.links, &product.machine.scheduling, budget)?;
    let mut open: Vec<u32> = begun
        .clone()
        .filter(ends)
        .map(StateId::node)
        .chain(recurring)
        .collect();
    let mut good = FxHashSet::default();
    while let Some(id) = open.pop() {
        if good.insert(id) {
            open.extend(backwards.neighbors(id));
        }
    }
    Ok(begun.filter(|id| good.contains(&id.node())).collect())
}
