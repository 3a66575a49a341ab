//! Proofs by Skolemising, and instantiating each universal quantifier on the times that the formula names.
//!
//! Any true counterexample satisfies every instance, so an unsatisfiable set of instances shows that there is none.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::encode::{Body, Encoded, Over, Stream, Values, same, time_domain};
use super::problem::{Problem, unrelated_state};
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Var, turning_points};
use crate::smt::{Script, Solver};
use crate::verdict::{Answer, Certificate, Goal, Method, Proof};

const ROUNDS: usize = 3;
const MOST_TIMES: usize = 250;
const MOST_VALUES: usize = 64;
const MOST_GUESSES: usize = 12;
const PIECES: usize = 2;

pub fn prove(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let problem = Problem::of(goal)?;
    let mut solver = Solver::new(budget);
    let domain = time_domain(goal.setting.time);
    let unrelated = unrelated_state(goal);
    if solver.solve_quantified(unrelated)?.is_some() {
        return Err(Stop::Inconclusive(
            "some concrete state has no related abstract one".into(),
        ));
    }
    let mut refuted = Vec::from_iter(
        (!unrelated.is_false()).then_some(("a state has no related abstract one", unrelated)),
    );
    let end = Formula::var(Var::fresh("end", domain.clone()));
    for (what, end) in [
        ("a finite interval is a counterexample", Some(end)),
        ("an infinite one is", None),
    ] {
        refuted.push((
            what,
            Ground::new(&problem, &domain, budget).contradiction(end, &mut solver)?,
        ));
    }
    let certificate = budget.allowance.certificates.then(|| {
        let mut script =
            Script::titled("The direct formula, with its quantifiers over time instantiated");
        refuted
            .iter()
            .for_each(|(what, formula)| script.check(what, *formula));
        Certificate::Script(script.take())
    });
    Ok(Answer::Proved(Proof {
        certificate,
        ..Proof::new(Method::Formula, "instances over time")
    }))
}

struct Universal {
    /// Stands for the quantified formula, and implies each instance.
    name: Formula,
    range: Range,
    body: Body,
    done: IndexSet<Formula>,
}

enum Range {
    Instants,
    /// With those that its lengths name.
    Cuts(Vec<Formula>),
    /// The first instance is at this unknown. The next are where a comparison with it turns.
    Values(Var),
}

struct Ground<'a> {
    problem: &'a Problem,
    domain: &'a Domain,
    budget: &'a Budget,
    times: IndexSet<Formula>,
    cuts: IndexSet<Formula>,
    states: IndexMap<Formula, Values>,
    /// For a time, one shortly before it from which nothing changes until then.
    lead_ins: IndexMap<Formula, Formula>,
    universals: Vec<Universal>,
    facts: Vec<Formula>,
    /// Equal times have equal states. These are many, and most proofs need none.
    congruences: Vec<Formula>,
}

impl<'a> Ground<'a> {
    fn new(problem: &'a Problem, domain: &'a Domain, budget: &'a Budget) -> Ground<'a> {
        let (times, cuts, states, lead_ins, universals, facts, congruences) = Default::default();
        Ground {
            problem,
            domain,
            budget,
            times,
            cuts,
            states,
            lead_ins,
            universals,
            facts,
            congruences,
        }
    }

    /// Instances that cannot all hold.
    fn contradiction(mut self, end: Option<Formula>, solver: &mut Solver) -> Encoded {
        self.cuts.extend([Formula::num(0)].into_iter().chain(end));
        self.times.insert(Formula::num(0));
        let problem = self.problem;
        let counterexample = problem.encode(&mut self, end)?;
        self.facts.push(counterexample);
        for round in 0..ROUNDS {
            let facts = Formula::all(self.facts.clone());
            let cuts = self.cuts.clone();
            let is_dense = *self.domain == Domain::Real;
            self.instantiate(&|range| match range {
                Range::Instants => Vec::new(),
                Range::Cuts(named) => {
                    let named = named
                        .iter()
                        .filter(|cut| round > 0 && (is_dense || cut.is_integer()));
                    cuts.iter().chain(named).copied().collect()
                }
                Range::Values(probe) => {
                    let turning = turning_points(facts, *probe, &|var| var == *probe)
                        .into_iter()
                        .take(MOST_GUESSES);
                    [Formula::var(*probe)].into_iter().chain(turning).collect()
                }
            })?;
            let times = Vec::from_iter(self.times.clone());
            self.instantiate(&|range| {
                if matches!(range, Range::Instants) {
                    times.clone()
                } else {
                    Vec::new()
                }
            })?;
            for congruences in [&[][..], &self.congruences] {
                let instances = Formula::all(self.facts.iter().chain(congruences).copied());
                if solver.solve(instances)?.is_none() {
                    return Ok(instances);
                }
            }
            self.cuts.extend(&self.times);
        }
        Err(Stop::Inconclusive(
            "no proof was found among the instances tried".into(),
        ))
    }

    /// Also instantiates the quantifiers that the instances bring.
    fn instantiate(&mut self, points: &dyn Fn(&Range) -> Vec<Formula>) -> Result<(), Stop> {
        let mut next = 0;
        while let Some(universal) = self.universals.get_mut(next) {
            next += 1;
            let name = universal.name;
            let body = universal.body.clone();
            let mut new = points(&universal.range);
            new.retain(|&point| universal.done.insert(point));
            for point in new {
                self.budget.check()?;
                let instance = body(self, point)?;
                self.facts.push(name.implies(instance));
            }
        }
        Ok(())
    }

    fn universal(&mut self, range: Range, body: Body) -> Formula {
        let name = Formula::var(Var::fresh("all", Domain::Bool));
        self.universals.push(Universal {
            name,
            range,
            body,
            done: IndexSet::new(),
        });
        name
    }

    fn fresh_time(&mut self, is_cut: bool) -> Encoded {
        if self.times.len() >= MOST_TIMES {
            return Err(Stop::Inconclusive(format!(
                "no proof was found with up to {MOST_TIMES} named times"
            )));
        }
        let time = Formula::var(Var::fresh("t", self.domain.clone()));
        self.times.insert(time);
        self.cuts.extend(is_cut.then_some(time));
        Ok(time)
    }
}

impl Stream for Ground<'_> {
    fn at(&mut self, time: Formula) -> Values {
        if !self.states.contains_key(&time) {
            let (state, typed) = self.problem.fresh_state();
            self.facts.push(typed);
            let pairs = self
                .states
                .iter()
                .map(|(&other, there)| time.equals(other).implies(same(&state, there)));
            self.congruences.extend(pairs);
            self.states.insert(time, state);
        }
        self.states[&time].clone()
    }

    fn just_before(&mut self, time: Formula) -> Result<Values, Stop> {
        if !self.lead_ins.contains_key(&time) {
            let from = self.fresh_time(false)?;
            let state = self.at(from);
            let unchanged = move |stream: &mut dyn Stream, now: Formula| {
                Ok(from
                    .le(now)
                    .and(now.lt(time))
                    .implies(same(&stream.at(now), &state)))
            };
            let unchanged = self.quantify(true, Over::Instant(from), Rc::new(unchanged))?;
            self.facts.push(from.lt(time).and(unchanged));
            self.lead_ins.insert(time, from);
        }
        Ok(self.at(self.lead_ins[&time]))
    }

    fn quantify(&mut self, universal: bool, over: Over, body: Body) -> Encoded {
        self.budget.check()?;
        match (universal, over) {
            (false, Over::Value(domain)) => body(self, Formula::var(Var::fresh("k", domain))),
            (false, over) => self
                .fresh_time(matches!(over, Over::Cut(_)))
                .and_then(|time| body(self, time)),
            (true, Over::Value(domain)) => match domain.values(MOST_VALUES) {
                Some(all) => all
                    .into_iter()
                    .map(|k| body(self, k))
                    .collect::<Result<Vec<_>, _>>()
                    .map(Formula::all),
                None => {
                    let probe = Var::fresh("k", domain);
                    let typed = move |stream: &mut dyn Stream, k| {
                        Ok(probe.domain.admits(k).implies(body(stream, k)?))
                    };
                    Ok(self.universal(Range::Values(probe), Rc::new(typed)))
                }
            },
            (true, Over::Cut(named)) => Ok(self.universal(Range::Cuts(named), body)),
            (true, Over::Instant(_)) => Ok(self.universal(Range::Instants, body)),
        }
    }

    fn proves(&self) -> bool {
        true
    }

    fn pieces(&self) -> usize {
        PIECES
    }
}
