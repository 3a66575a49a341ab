//! Terms in the few forms that derivatives are taken of.

use std::sync::Arc;

use crate::automata::binder::{MOST_INSTANCES, guarded, widest_domain};
use crate::budget::Stop;
use crate::logic::{Domain, Formula, Lowered, Var, holds, lower, well_typed};
use crate::model::{Comparison, Durations, Quantifier, Role, Symbol, Term, TermKind, Time, Type};

const MOST_FORMS: usize = 1 << 18;
const MOST_LENGTH_CASES: usize = 64;

/// The value of each cell and constant in one state.
pub type Letter<'a> = &'a dyn Fn(Var) -> Option<Formula>;

/// The values of quantified variables.
pub type Bindings = Vec<(Var, Formula)>;

/// Numbers in a form are positions of other forms.
pub enum Form {
    Empty,
    Finite,
    Length(Comparison, Lowered),
    /// Each part is a coefficient and a condition.
    Duration(Vec<(Formula, Formula)>, Comparison, Formula),
    Initially(Formula),
    Always(Formula),
    /// With the variables of each cell in it.
    Definitely(Formula, Vec<Vec<Var>>),
    Prev(Formula),
    /// A position in [`Forms::befores`].
    Before(usize),
    Not(usize),
    And(Vec<usize>),
    Chop(usize, usize),
    Omega(usize),
    /// Binds variables to values from just before the interval.
    Recall(Bindings, usize),
    /// Binds a variable to a value from the interval's first state.
    Observe(Var, Formula, usize),
}

#[derive(Default)]
pub struct Forms {
    pub all: Vec<Form>,
    /// For each form, and then for its negation: it holds on an infinite interval unless a finite part rules it out.
    pub safe: Vec<[bool; 2]>,
    /// The operands of `before`, inner ones first.
    pub befores: Vec<usize>,
    /// For each of those, how deeply `before`s nest inside it.
    pub levels: Vec<usize>,
    /// What `prev` and `stable` look back at.
    pub recalled: Vec<Var>,
    pub read: Vec<Var>,
    /// How many quantifiers over unbounded types enclose the term at hand.
    binders: usize,
}

fn free(formula: Formula) -> impl Iterator<Item = Var> {
    formula.vars().into_iter().filter(|var| {
        var.symbol
            .as_ref()
            .is_some_and(|symbol| symbol.role != Role::Bound)
    })
}

impl Forms {
    pub fn compile(term: &Term, time: Time) -> Result<(Arc<Forms>, usize), Stop> {
        let is_length = |part: &&Term| matches!(*part.kind, TermKind::Length(..));
        if term
            .subterms()
            .iter()
            .any(|part| matches!(*part.kind, TermKind::Duration(_) | TermKind::Initially(_)))
        {
            return Err(Stop::timed());
        }
        if time == Time::Dense && term.subterms().iter().any(is_length) {
            return Err(Stop::Unsupported(
                "automata with no clocks do not decide `len` in dense time".into(),
            ));
        }
        Forms::compile_timed(term)
    }

    /// With the forms that only clocks can follow.
    pub fn compile_timed(term: &Term) -> Result<(Arc<Forms>, usize), Stop> {
        let mut forms = Forms::default();
        let root = forms.term(term, &[])?;
        for vars in [&mut forms.recalled, &mut forms.read] {
            vars.sort_unstable();
            vars.dedup();
        }
        Ok((Arc::new(forms), root))
    }

    fn add(&mut self, form: Form) -> usize {
        self.safe.push(match &form {
            Form::Empty | Form::Length(..) | Form::Prev(_) | Form::Before(_) => [true, true],
            Form::Initially(_) => [true, true],
            Form::Duration(..) => [false, false],
            Form::Finite => [false, true],
            Form::Always(_) | Form::Definitely(..) => [true, false],
            Form::Not(g) => [self.safe[*g][1], self.safe[*g][0]],
            Form::And(all) => [0, 1].map(|side| all.iter().all(|&g| self.safe[g][side])),
            Form::Chop(g, h) => [self.safe[*g][0] && self.safe[*h][0], false],
            Form::Omega(g) => [self.safe[*g][0], false],
            Form::Recall(_, g) | Form::Observe(_, _, g) => self.safe[*g],
        });
        match &form {
            Form::Always(c) | Form::Definitely(c, _) => self.read.extend(free(*c)),
            Form::Prev(c) => self.recall(*c),
            Form::Length(_, bound) => bound.parts.iter().for_each(|&part| self.recall(part)),
            Form::Recall(bindings, _) => bindings.iter().for_each(|&(_, value)| self.recall(value)),
            _ => {}
        }
        self.all.push(form);
        self.all.len() - 1
    }

    fn recall(&mut self, formula: Formula) {
        self.recalled.extend(free(formula));
        self.read.extend(free(formula));
    }

    /// The form, or its negation.
    fn signed(&mut self, form: usize, truth: bool) -> usize {
        if truth {
            form
        } else {
            self.add(Form::Not(form))
        }
    }

    fn any(&mut self, operands: Vec<usize>) -> usize {
        let operands = operands
            .into_iter()
            .map(|g| self.add(Form::Not(g)))
            .collect();
        let none = self.add(Form::And(operands));
        self.add(Form::Not(none))
    }

    /// That a condition holds in all the states of which this kind of term speaks.
    fn throughout(&mut self, condition: Formula, kind: &TermKind) -> usize {
        let apparent = matches!(kind, TermKind::Definitely(_) | TermKind::Possibly(_));
        let mut cells: Vec<Symbol> = free(condition)
            .filter_map(|var| var.symbol.clone())
            .filter(|s| s.role == Role::Cell)
            .collect();
        cells.dedup();
        self.add(if apparent && cells.len() > 1 {
            Form::Definitely(condition, cells.iter().map(Var::of).collect())
        } else {
            Form::Always(condition)
        })
    }

    /// `fixed` has the instance that each enclosing finite quantifier is at.
    fn term(&mut self, term: &Term, fixed: &[(Var, Formula)]) -> Result<usize, Stop> {
        if self.all.len() > MOST_FORMS {
            return Err(Stop::TooLarge(
                "the quantifiers of a term have too many instances".into(),
            ));
        }
        let here = |formula: Formula| formula.substitute(&|var| bound(fixed, var));
        let kind = &*term.kind;
        if let TermKind::Quantified(quantifier, symbol, body) = kind {
            return self.quantified(*quantifier, symbol, body, fixed);
        }
        let earlier_befores = self.befores.len();
        let inner = term
            .children()
            .into_iter()
            .map(|g| self.term(g, fixed))
            .collect::<Result<Vec<_>, Stop>>()?;
        let (form, truth) = match kind {
            TermKind::Truth(truth) => (self.add(Form::And(Vec::new())), *truth),
            TermKind::Empty => (self.add(Form::Empty), true),
            TermKind::Finite | TermKind::Infinite => {
                (self.add(Form::Finite), matches!(kind, TermKind::Finite))
            }
            TermKind::Length(comparison, limit) => {
                let Lowered { parts, defined } = lower(limit);
                let length = self.length(*comparison, parts.into_iter().map(here).collect());
                let defined = (!defined.is_true()).then(|| self.add(Form::Prev(here(defined))));
                (
                    defined.map_or(length, |defined| self.add(Form::And(vec![defined, length]))),
                    true,
                )
            }
            TermKind::Always(c) | TermKind::Definitely(c) => {
                (self.throughout(here(holds(c)), kind), true)
            }
            TermKind::Sometime(c) | TermKind::Possibly(c) => {
                (self.throughout(!here(holds(c)), kind), false)
            }
            TermKind::Prev(c) => (self.add(Form::Prev(here(holds(c)))), true),
            TermKind::Stable(all) => {
                let values: Vec<Lowered> = all.iter().map(lower).collect();
                let defined = here(Formula::all(values.iter().map(|value| value.defined)));
                (
                    self.stable(
                        values
                            .into_iter()
                            .flat_map(|value| value.parts)
                            .map(here)
                            .collect(),
                        defined,
                    ),
                    true,
                )
            }
            TermKind::Before(_) if self.binders > 0 => {
                return Err(Stop::Unsupported(
                    "automata do not decide `before` under an unbounded quantifier".into(),
                ));
            }
            TermKind::Before(_) => {
                self.befores.push(inner[0]);
                self.levels.push(
                    self.levels[earlier_befores..]
                        .iter()
                        .max()
                        .map_or(0, |inside| inside + 1),
                );
                (self.add(Form::Before(self.befores.len() - 1)), true)
            }
            TermKind::NonEmpty(_) => {
                let empty = self.add(Form::Empty);
                let operands = vec![inner[0], self.signed(empty, false)];
                (self.add(Form::And(operands)), true)
            }
            TermKind::Not(_) => (inner[0], false),
            TermKind::And(_) => (self.add(Form::And(inner)), true),
            TermKind::Or(_) => (self.any(inner), true),
            TermKind::Implies(..) => (self.implies(inner[0], inner[1]), true),
            TermKind::Iff(..) => {
                let both = vec![
                    self.implies(inner[0], inner[1]),
                    self.implies(inner[1], inner[0]),
                ];
                (self.add(Form::And(both)), true)
            }
            TermKind::Chop(_) => (
                inner
                    .into_iter()
                    .rev()
                    .reduce(|h, g| self.add(Form::Chop(g, h)))
                    .unwrap_or_else(|| self.add(Form::Empty)),
                true,
            ),
            TermKind::Omega(_) => (self.add(Form::Omega(inner[0])), true),
            TermKind::Initially(c) => (self.add(Form::Initially(here(holds(c)))), true),
            TermKind::Duration(Durations {
                parts,
                comparison,
                bound,
            }) => {
                let numbers = parts.iter().map(|(factor, _)| factor).chain([bound]);
                let defined = here(Formula::all(numbers.map(|number| lower(number).defined)));
                let parts = parts
                    .iter()
                    .map(|(factor, c)| (here(lower(factor).scalar()), here(holds(c))));
                let compared =
                    Form::Duration(parts.collect(), *comparison, here(lower(bound).scalar()));
                let both = vec![self.add(Form::Prev(defined)), self.add(compared)];
                (
                    if defined.is_true() {
                        both[1]
                    } else {
                        self.add(Form::And(both))
                    },
                    true,
                )
            }
            _ => {
                return Err(Stop::Internal(
                    "a process's term stands outside its process".into(),
                ));
            }
        };
        Ok(self.signed(form, truth))
    }

    /// Ticks are counted against a number. So a bound that can have only a few values is split into those cases.
    fn length(&mut self, comparison: Comparison, parts: Vec<Formula>) -> usize {
        let cases = match parts[..] {
            [limit] if limit.is_integer() && !limit.is_constant() => match limit.range() {
                (Some(lo), Some(hi)) => {
                    Domain::range(lo.ceil(), hi.floor()).values(MOST_LENGTH_CASES)
                }
                _ => None,
            },
            _ => None,
        };
        let Some(cases) = cases else {
            return self.add(Form::Length(comparison, Lowered::total(parts)));
        };
        let case = |value: Formula| {
            let is_the_case = self.add(Form::Prev(parts[0].equals(value)));
            let length = self.length(comparison, vec![value]);
            self.add(Form::And(vec![is_the_case, length]))
        };
        let cases = cases.into_iter().map(case).collect();
        self.any(cases)
    }

    fn implies(&mut self, premise: usize, conclusion: usize) -> usize {
        let operands = vec![self.signed(premise, false), conclusion];
        self.any(operands)
    }

    fn stable(&mut self, mut values: Vec<Formula>, defined: Formula) -> usize {
        values.extend((!defined.is_true()).then_some(defined));
        let domain = |value: Formula| match (value.is_boolean(), value.is_integer()) {
            (true, _) => Domain::Bool,
            (_, true) => Domain::INT,
            _ => Domain::Real,
        };
        let bindings: Bindings = values
            .into_iter()
            .map(|value| (Var::fresh("old", domain(value)), value))
            .collect();
        let same = bindings
            .iter()
            .map(|&(old, value)| Formula::var(old).equals(value));
        let kept = self.add(Form::Always(Formula::all(same.chain([defined]))));
        self.add(Form::Recall(bindings, kept))
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        symbol: &Symbol,
        body: &Term,
        fixed: &[(Var, Formula)],
    ) -> Result<usize, Stop> {
        let cannot = || {
            Stop::TooLarge(format!(
                "automata do not decide the quantifier over `{}`, which has too many values",
                symbol.name
            ))
        };
        let is_plain = matches!(symbol.ty, Type::Between(..)) || well_typed(symbol).is_true();
        let ([var], true) = (&Var::of(symbol)[..], is_plain) else {
            return Err(cannot());
        };
        let body = &guarded(quantifier, symbol, body);
        let domain = widest_domain(symbol, *var, &|var| bound(fixed, var));
        if let Some(values) = domain.values(MOST_INSTANCES) {
            let instances = values
                .into_iter()
                .map(|k| self.term(body, &[fixed, &[(*var, k)]].concat()));
            let instances = instances.collect::<Result<_, Stop>>()?;
            return Ok(match quantifier {
                Quantifier::Exists => self.any(instances),
                Quantifier::Forall => self.add(Form::And(instances)),
            });
        }
        // The one-point rule: only one value can make the body of an `exists` true, or that of a `forall` false.
        let necessary = match (quantifier, &*body.kind) {
            (Quantifier::Exists, _) => body,
            (Quantifier::Forall, TermKind::Implies(premise, _) | TermKind::Not(premise)) => premise,
            _ => return Err(cannot()),
        };
        let (earlier, value) = pin(necessary, *var).ok_or_else(cannot)?;
        let value = value.substitute(&|var| bound(fixed, var));
        let looks_back =
            |term: &&Term| !matches!(*term.kind, TermKind::Always(_) | TermKind::Sometime(_));
        let early = body
            .subterms()
            .into_iter()
            .filter(looks_back)
            .flat_map(Term::expressions)
            .any(|e| e.mentions(&|s| s == symbol));
        if !var.domain.admits(value).is_true()
            || (!earlier && early)
            || value.vars().len() != free(value).count()
        {
            return Err(cannot());
        }
        self.binders += 1;
        let body = self.term(body, fixed)?;
        self.binders -= 1;
        Ok(self.add(if earlier {
            Form::Recall(vec![(*var, value)], body)
        } else {
            Form::Observe(*var, value, body)
        }))
    }
}

pub fn bound(bindings: &[(Var, Formula)], var: Var) -> Option<Formula> {
    bindings
        .iter()
        .find(|(bound, _)| *bound == var)
        .map(|(_, value)| *value)
}

/// The value that the term forces on a variable, and whether that is from before the interval or from its first state.
fn pin(term: &Term, var: Var) -> Option<(bool, Formula)> {
    let solved = |condition| {
        let ways = crate::logic::witnesses(holds(condition), &[var], &[], 2);
        if let (true, [(values, _)]) = (ways.complete, &ways.found[..]) {
            Some(values[0])
        } else {
            None
        }
    };
    match &*term.kind {
        TermKind::Prev(c) => solved(c).map(|value| (true, value)),
        TermKind::Always(c) => solved(c).map(|value| (false, value)),
        TermKind::NonEmpty(g) => pin(g, var),
        TermKind::And(all) => all
            .iter()
            .filter_map(|g| pin(g, var))
            .max_by_key(|(earlier, _)| *earlier),
        _ => None,
    }
}
