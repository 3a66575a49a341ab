//! Satisfiability questions about formulas. Z3 is started only when one needs it.

use indexmap::IndexMap;

use super::Script;
use super::sexp::Sexp;
use super::worker::Worker;
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Point, Var};

pub struct Solver {
    budget: Budget,
    worker: Option<Worker>,
    script: Script,
}

impl Solver {
    pub fn new(budget: &Budget) -> Solver {
        Solver {
            budget: budget.clone(),
            worker: None,
            script: Script::default(),
        }
    }

    /// For work that is sure to need Z3, and has something to do while it starts.
    pub fn started(budget: &Budget) -> Result<Solver, Stop> {
        Solver::new(budget).start()
    }

    pub fn start(mut self) -> Result<Solver, Stop> {
        self.worker = Some(Worker::start(&self.budget)?);
        Ok(self)
    }

    /// One whose scopes can be checked under assumptions.
    pub fn with_cores(budget: &Budget) -> Solver {
        let mut solver = Solver::new(budget);
        // Through its library, Z3 4.8 refuses the standard's `:produce-unsat-cores`.
        solver.script.command("(set-option :unsat_core true)");
        solver
    }

    /// Opens a scope for formulas and literals over these variables, to all of which its models
    /// give values.
    pub fn scope(&mut self, vars: Vec<Var>) -> Scope<'_> {
        for &var in &vars {
            self.script.declare(Formula::var(var));
        }
        self.script.command("(push 1)");
        Scope { solver: self, vars }
    }

    /// A minimal set of assumptions that refute the query, from the first of the lists that has one.
    pub fn minimal_core(
        &mut self,
        query: Formula,
        lists: &[&[Formula]],
    ) -> Result<Option<Vec<Formula>>, Stop> {
        if query.is_false() {
            return Ok(Some(Vec::new()));
        }
        let mut literals = IndexMap::new();
        for &assumption in lists.iter().copied().flatten() {
            let fresh = || Var::fresh("assumed", Domain::Bool);
            literals.entry(assumption).or_insert_with(fresh);
        }
        let guarded = |(&assumption, &literal)| Formula::var(literal).implies(assumption);
        let whole = Formula::all(literals.iter().map(guarded)).and(query);
        let mut scope = self.scope([whole.vars(), literals.values().copied().collect()].concat());
        scope.assert(whole);
        for list in lists {
            let assumed = Vec::from_iter(list.iter().map(|assumption| literals[assumption]));
            if let Some(core) = scope.shrunk_core(&assumed)? {
                literals.retain(|_, literal| core.contains(literal));
                return Ok(Some(literals.into_keys().collect()));
            }
        }
        Ok(None)
    }

    /// Runs SMT-LIB commands, and gives what they print.
    fn run(&mut self, text: &str) -> Result<String, Stop> {
        let worker = match &mut self.worker {
            Some(worker) => worker,
            empty => empty.insert(Worker::start(&self.budget)?),
        };
        worker.send(text, &self.budget)
    }

    /// Runs commands of which only one prints, a `check-sat`, and tells whether that says `sat`.
    fn decide(&mut self, text: &str) -> Result<bool, Stop> {
        match self.run(text)?.trim() {
            "sat" => Ok(true),
            "unsat" => Ok(false),
            _ => Err(Stop::Solver("the solver could not decide a query".into())),
        }
    }

    /// The same, for callers that write SMT-LIB themselves.
    pub fn decide_text(&mut self, text: &str) -> Result<bool, Stop> {
        let text = self.script.take() + text;
        self.decide(&text)
    }

    /// The assumptions that the last `unsat` rests on.
    pub fn core_names(&mut self) -> Result<Vec<String>, Stop> {
        let reply = Sexp::parse(&self.run("(get-unsat-core)")?);
        let names = reply.iter().flat_map(Sexp::items).filter_map(Sexp::atom);
        Ok(names.map(str::to_owned).collect())
    }

    /// The values of some terms in the last model. A boolean is 0 or 1.
    pub fn integers(&mut self, terms: &[String]) -> Result<Vec<i64>, Stop> {
        if terms.is_empty() {
            return Ok(Vec::new());
        }
        let reply = Sexp::parse(&self.run(&format!("(get-value ({}))", terms.join(" ")))?);
        let value = |at: usize| reply.first()?.items().get(at)?.items().get(1)?.integer();
        let values: Option<Vec<i64>> = (0..terms.len()).map(value).collect();
        values
            .ok_or_else(|| Stop::Solver("the solver's model has a number that is too large".into()))
    }

    /// Values that make the formula true, if there are any.
    pub fn solve(&mut self, formula: Formula) -> Result<Option<Point>, Stop> {
        self.solve_by("(check-sat)", formula)
    }

    /// The same with quantifier elimination, which a plain `check-sat` forgoes inside a scope.
    pub fn solve_quantified(&mut self, formula: Formula) -> Result<Option<Point>, Stop> {
        self.solve_by("(check-sat-using default)", formula)
    }

    /// A solution for each list of values that the effects can have, unless there are more than `limit`.
    pub fn distinct(
        &mut self,
        formula: Formula,
        effects: &[Formula],
        limit: usize,
    ) -> Result<Option<Vec<Point>>, Stop> {
        let mut rest = formula;
        let mut points = Vec::new();
        while let Some(point) = self.solve(rest)? {
            if points.len() == limit {
                return Ok(None);
            }
            rest = rest.and(!Formula::all(
                effects
                    .iter()
                    .map(|&effect| effect.equals(point.eval(effect))),
            ));
            points.push(point);
        }
        Ok(Some(points))
    }

    fn solve_by(&mut self, check: &str, formula: Formula) -> Result<Option<Point>, Stop> {
        if let Some(truth) = formula.as_bool() {
            return Ok(truth.then(Point::default));
        }
        self.script.open(formula);
        self.script.command(check);
        let text = self.script.take();
        let outcome = self
            .decide(&text)
            .and_then(|sat| sat.then(|| self.model(&formula.vars())).transpose());
        self.script.command("(pop 1)");
        outcome
    }

    fn model(&mut self, vars: &[Var]) -> Result<Point, Stop> {
        if vars.is_empty() {
            return Ok(Point::default());
        }
        let names: Vec<String> = vars.iter().map(|&var| self.script.name(var)).collect();
        let reply = Sexp::parse(&self.run(&format!("(get-value ({}))\n", names.join(" ")))?);
        let value = |at: usize| reply.first()?.items().get(at)?.items().get(1)?.value();
        let point: Option<Point> = vars
            .iter()
            .enumerate()
            .map(|(at, &var)| Some((var, value(at)?)))
            .collect();
        point.ok_or_else(|| {
            Stop::Solver("the solver's model has a value that is not rational".into())
        })
    }
}

/// The answer to a check under assumptions.
pub enum Checked {
    Model(Point),
    /// Those of the assumed literals that Z3's refutation uses. It need not be minimal.
    Core(Vec<Var>),
}

/// Assertions that last until it is dropped.
pub struct Scope<'a> {
    solver: &'a mut Solver,
    vars: Vec<Var>,
}

impl Scope<'_> {
    pub fn assert(&mut self, formula: Formula) {
        let script = &mut self.solver.script;
        let term = script.term(formula);
        script.command(&format!("(assert {term})"));
    }

    /// Whether the assertions can hold with all these boolean variables true.
    pub fn check(&mut self, literals: &[Var]) -> Result<Checked, Stop> {
        match self.core(literals)? {
            Some(core) => Ok(Checked::Core(core)),
            None => self.solver.model(&self.vars).map(Checked::Model),
        }
    }

    /// Z3's core, shrunk by deletion in the order of the literals. `None` if they can all be true.
    fn shrunk_core(&mut self, literals: &[Var]) -> Result<Option<Vec<Var>>, Stop> {
        let Some(mut core) = self.core(literals)? else {
            return Ok(None);
        };
        for literal in literals {
            let rest = Vec::from_iter(core.iter().copied().filter(|other| other != literal));
            if rest.len() < core.len() {
                core = self.core(&rest)?.unwrap_or(core);
            }
        }
        Ok(Some(core))
    }

    fn core(&mut self, literals: &[Var]) -> Result<Option<Vec<Var>>, Stop> {
        let solver = &mut *self.solver;
        let names: Vec<String> = literals.iter().map(|&l| solver.script.name(l)).collect();
        let check = format!("(check-sat-assuming ({}))", names.join(" "));
        solver.script.command(&check);
        let text = solver.script.take();
        if solver.decide(&text)? {
            return Ok(None);
        }
        if literals.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let reply = Sexp::parse(&solver.run("(get-unsat-core)")?);
        let literal = |item: &Sexp| {
            let at = names.iter().position(|name| item.atom() == Some(name))?;
            Some(literals[at])
        };
        let core = match &reply[..] {
            [Sexp::List(items)] => items.iter().map(literal).collect(),
            _ => None,
        };
        core.map(Some)
            .ok_or_else(|| Stop::Solver("the solver's core could not be read".into()))
    }
}

impl Drop for Scope<'_> {
    fn drop(&mut self) {
        self.solver.script.command("(pop 1)");
    }
}
