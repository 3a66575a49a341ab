//! Deciding a query by counterexample-guided quantifier instantiation, after Reynolds and others.
//!
//! One solver proposes a concrete run that no instance so far rules out. A second looks for an abstract
//! run that matches it. If there is none, the proposal is a model. If there is one, it is made into an
//! instance that rules out the proposal and others like it. Every instance follows from the query, so
//! once there is no proposal it is unsatisfiable, and the first solver has an unsat core to give.
//! Where that makes no headway, Z3 gets the quantified formula, with the instances found.

use rustc_hash::FxHashMap;

use super::projection::{Projection, twins};
use super::query::{Denial, Query, Unknown};
use super::stream::Values;
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Node, Point, Var};
use crate::smt::{Checked, Solver};

const MOST_INSTANCES: usize = 2000;
/// How many instances may rule out only single values of an infinite type.
const MOST_BLIND: usize = 6;

pub struct Decider {
    proposals: Solver,
    matches: Solver,
}

fn has_quantifier(formula: Formula) -> bool {
    let parts = formula.subformulas();
    parts
        .iter()
        .any(|part| matches!(part.node(), Node::Forall(..)))
}

impl Decider {
    pub fn new(budget: &Budget) -> Decider {
        Decider {
            proposals: Solver::with_cores(budget),
            matches: Solver::with_cores(budget),
        }
    }

    /// Whether the query has a model with these switches on. It keeps the instances that are found.
    pub fn decide(&mut self, query: &mut Query, on: &[Var]) -> Result<Checked, Stop> {
        let known = query.known();
        if known.is_false() {
            return Ok(Checked::Core(Vec::new()));
        }
        let vars = query.free_vars();
        let on = Vec::from_iter(on.iter().copied().filter(|switch| vars.contains(switch)));
        let body = query.denial.as_ref().map(Denial::body);
        if !has_quantifier(known)
            && !body.is_some_and(has_quantifier)
            && let Some(checked) = self.by_instances(query, vars, &on)?
        {
            return Ok(checked);
        }
        let switched = |var| on.contains(&var).then(|| Formula::truth(true));
        let formula = query.formula().substitute(&switched);
        // Z3's preprocessing may leave a quantifier in a model, which its plain solver does not.
        let model = match self.proposals.solve_quantified(formula) {
            Err(Stop::Solver(why)) => self.proposals.solve(formula).map_err(|_| Stop::Solver(why)),
            model => model,
        };
        Ok(match model? {
            Some(point) => Checked::Model(point),
            None => Checked::Core(on),
        })
    }

    fn by_instances(
        &mut self,
        query: &mut Query,
        vars: Vec<Var>,
        on: &[Var],
    ) -> Result<Option<Checked>, Stop> {
        let mut scope = self.proposals.scope(vars);
        scope.assert(query.known());
        let Some(denial) = &query.denial else {
            return scope.check(on).map(Some);
        };
        let mut finder = MatchFinder::new(denial, &mut self.matches);
        let mut blind = 0;
        while query.instances.len() < MOST_INSTANCES && blind < MOST_BLIND {
            let proposal = match scope.check(on)? {
                Checked::Model(proposal) => proposal,
                core => return Ok(Some(core)),
            };
            let Some(projection) = finder.find(&proposal)? else {
                return Ok(Some(Checked::Model(proposal)));
            };
            blind += usize::from(projection.is_blind);
            let instance = projection.instance();
            let Some(instance) = instance.filter(|&f| proposal.eval(f).is_false()) else {
                break;
            };
            scope.assert(instance);
            query.instances.push(instance);
        }
        tracing::debug!(
            instances = query.instances.len(),
            "left to Z3's own quantifiers"
        );
        Ok(None)
    }
}

/// Finds values of the choices that meet the conditions.
struct MatchFinder<'a> {
    denial: &'a Denial,
    solver: &'a mut Solver,
    twins: FxHashMap<Var, Unknown>,
    /// For each choice with a twin, a literal that makes the two equal.
    hints: Vec<(Var, Var)>,
}

impl<'a> MatchFinder<'a> {
    fn new(denial: &'a Denial, solver: &'a mut Solver) -> MatchFinder<'a> {
        let twins = twins(denial);
        let with_twins = denial
            .vars()
            .into_iter()
            .filter(|var| twins.contains_key(var));
        let hints = with_twins.map(|var| (var, Var::fresh("hint", Domain::Bool)));
        MatchFinder {
            denial,
            solver,
            hints: hints.collect(),
            twins,
        }
    }

    /// Prefers a match in which the abstract system does what the concrete one does, since that
    /// holds of many more runs.
    fn find(&mut self, proposal: &Point) -> Result<Option<Projection<'a>>, Stop> {
        let choices = self.denial.vars();
        let proposed = |var| (!choices.contains(&var)).then(|| proposal.get(var));
        let body = self.denial.body().substitute(&proposed);
        if body.is_false() {
            return Ok(None);
        }
        let mut hints = self.hints.clone();
        hints.retain(|(var, _)| proposal.eval(self.twins[var].counts).is_true());
        let literals = |hints: &[(Var, Var)]| Vec::from_iter(hints.iter().map(|hint| hint.1));
        let mut scope = self
            .solver
            .scope([choices.clone(), literals(&hints)].concat());
        let follows = |&(var, literal): &(Var, Var)| {
            let value = proposal.get(self.twins[&var].var);
            Formula::var(literal).implies(Formula::var(var).equals(value))
        };
        scope.assert(body.and(Formula::all(hints.iter().map(follows))));
        let mut point = loop {
            match scope.check(&literals(&hints))? {
                Checked::Model(point) => break point,
                Checked::Core(core) if core.is_empty() => return Ok(None),
                Checked::Core(core) => hints.retain(|(_, literal)| !core.contains(literal)),
            }
        };
        point.0.extend(&proposal.0);
        let mut terms = Values::default();
        for choice in &self.denial.choices {
            let Some(twin) = self.twins.get(&choice.var) else {
                continue;
            };
            let agrees = point.get(choice.var) == point.get(twin.var);
            let is_like = agrees && point.eval(twin.counts).is_true();
            if is_like || point.eval(choice.counts).is_false() {
                terms.insert(choice.var, Formula::var(twin.var));
            }
        }
        Ok(Some(Projection::new(self.denial, point, terms)))
    }
}
