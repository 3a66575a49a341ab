//! Satisfiability questions about formulas. Z3 is started only when one needs it.

use super::Script;
use super::sexp::Sexp;
use super::worker::Worker;
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Point};

pub struct Solver {
    budget: Budget,
    worker: Option<Worker>,
    script: Script,
    transcript: String,
}

impl Solver {
    pub fn new(budget: &Budget) -> Solver {
        Solver {
            budget: budget.clone(),
            worker: None,
            script: Script::default(),
            transcript: String::new(),
        }
    }

    /// For work that is sure to need Z3, and has something to do while it starts.
    pub fn started(budget: &Budget) -> Result<Solver, Stop> {
        let mut solver = Solver::new(budget);
        solver.worker = Some(Worker::start(budget)?);
        Ok(solver)
    }

    /// Runs SMT-LIB commands, and gives what they print.
    fn run(&mut self, text: &str) -> Result<String, Stop> {
        if self.budget.allowance.queries.is_some() {
            self.transcript.push_str(text);
        }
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
            .and_then(|sat| sat.then(|| self.model(formula)).transpose());
        self.script.command("(pop 1)");
        outcome
    }

    fn model(&mut self, formula: Formula) -> Result<Point, Stop> {
        let vars = formula.vars();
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

impl Drop for Solver {
    fn drop(&mut self) {
        if !self.transcript.is_empty() {
            self.budget.record(std::mem::take(&mut self.transcript));
        }
    }
}
