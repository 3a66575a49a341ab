//! A formula that has a model just if an obligation has a counterexample, in named parts.
//!
//! Its form is "for some values, these facts hold, and for no choices do these conditions". The
//! facts describe a concrete run, and the conditions an abstract one that would match it.

use super::stream::Values;
use crate::logic::{Formula, Var};
use crate::smt::{Assertion, Listing};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Time,
    /// It picks a path, or says how far a process gets along it.
    Control,
    /// Any value of its domain, as after a `havoc`.
    Free,
    /// A value that a step computes from what it reads.
    Result,
}

/// A variable of a run.
#[derive(Clone, Copy)]
pub struct Unknown {
    pub var: Var,
    pub kind: Kind,
    /// Where this is false, its value makes no difference.
    pub counts: Formula,
}

impl Unknown {
    pub fn new(var: Var, kind: Kind, counts: Formula) -> Unknown {
        Unknown { var, kind, counts }
    }
}

/// That no values of the choices meet all the conditions. Its other fields only guide the search
/// for instances, and no answer depends on them.
#[derive(Default)]
pub struct Denial {
    pub name: String,
    pub choices: Vec<Unknown>,
    pub conditions: Vec<Assertion>,
    /// What each choice of [`Kind::Result`] has to be equal to.
    pub definitions: Values,
    /// The variables of the facts' side.
    pub others: Vec<Unknown>,
    /// The times at which something changes there, each with the condition under which it does.
    pub changes: Vec<(Formula, Formula)>,
}

impl Denial {
    pub fn vars(&self) -> Vec<Var> {
        self.choices.iter().map(|choice| choice.var).collect()
    }

    pub fn body(&self) -> Formula {
        Formula::all(self.conditions.iter().map(|part| part.formula))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Every model is a counterexample.
    Exact,
    /// It may have other models.
    Approximate,
}

pub struct Query {
    /// What a model would be.
    pub title: String,
    pub precision: Precision,
    pub facts: Vec<Assertion>,
    pub denial: Option<Denial>,
    /// Consequences of the denial that have been found useful.
    pub instances: Vec<Formula>,
}

impl Query {
    pub fn new(title: &str, precision: Precision, facts: Vec<Assertion>) -> Query {
        Query {
            title: title.to_owned(),
            precision,
            facts,
            denial: None,
            instances: Vec::new(),
        }
    }

    /// All but the denial itself.
    pub fn known(&self) -> Formula {
        let facts = self.facts.iter().map(|fact| fact.formula);
        Formula::all(facts.chain(self.instances.iter().copied()))
    }

    pub fn formula(&self) -> Formula {
        let denied = self.denial.iter().map(|denial| {
            let choices = denial.choices.iter();
            choices.rfold(!denial.body(), |body, c| Formula::forall(c.var, body))
        });
        self.known().and(Formula::all(denied))
    }

    /// Those of every part, even one that the others make needless.
    pub fn free_vars(&self) -> Vec<Var> {
        let conditions = self.denial.iter().flat_map(|denial| &denial.conditions);
        let parts = self.facts.iter().chain(conditions).map(|part| part.formula);
        let others = self.denial.iter().flat_map(|denial| &denial.others);
        let bound = self.denial.as_ref().map(Denial::vars).unwrap_or_default();
        let mut vars: Vec<Var> = parts
            .flat_map(Formula::vars)
            .chain(others.map(|other| other.var))
            .filter(|var| !bound.contains(var))
            .collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    pub fn write(&self, listing: &mut Listing) {
        listing.comment(&format!("A model would be {}.", self.title));
        listing.comment(match self.precision {
            Precision::Exact => "unsat means proved, and sat means refuted.",
            Precision::Approximate => "unsat means proved. sat would show nothing.",
        });
        let mut vars = self.free_vars();
        vars.sort_by_key(|var| (var.symbol.is_none(), !var.name.ends_with("@0")));
        if vars.iter().any(|var| var.name.ends_with("@done")) {
            LEGEND.iter().for_each(|line| listing.comment(line));
        }
        listing.declare(&vars);
        let says_something = |part: &&Assertion| !part.formula.is_true();
        for fact in self.facts.iter().filter(says_something) {
            listing.assert(fact);
        }
        if let Some(denial) = &self.denial {
            let conditions = denial.conditions.iter().filter(says_something).cloned();
            listing.deny(&denial.name, &denial.vars(), &Vec::from_iter(conditions));
            if !denial.choices.is_empty() && !self.instances.is_empty() {
                listing.blank_line();
                listing.comment("The rest are instances of that quantifier. They only save time.");
                for (at, &instance) in self.instances.iter().enumerate() {
                    let name = format!("instance {}", at + 1);
                    listing.assert(&Assertion::new(name, None, instance));
                }
            }
        }
        listing.check();
    }
}

const LEGEND: [&str; 3] = [
    "The interval starts at time 0, and x@0 is the value of x before it. A test is a guard's",
    "evaluation, which sees x at the time @reads.x. A step begins at @time, and writes @x to x.",
    "@done says that a process gets past one, and @arm which arm of a choice it takes.",
];
