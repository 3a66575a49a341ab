//! Checks an invariant again, and writes the checks down as its certificate.
//!
//! The search is not trusted. Each check here is one plain ground query to a solver that has seen nothing
//! else, and there is one for every lemma and every step. What the search found only says which lemmas to assume.

use rustc_hash::FxHashMap;

use super::cube::Cube;
use super::encode::Encoder;
use super::ground::{Depth, Grounder, Query};
use super::search::{Lemma, Status, entering, steps, vars_of};
use super::words::Words;
use crate::automata::parameterised::{ArraySystem, Formula, Var};
use crate::budget::{Budget, Stop};
use crate::smt::{Script, Solver};

const TITLE: &str = "An inductive invariant for every size. Each check assumes instances of its lemmas at the indices in play, and what those show of each count. Every check-sat must be unsat.";

pub struct Audit<'a> {
    system: &'a ArraySystem,
    words: &'a Words<'a>,
    grounder: Grounder<'a>,
    encoder: Encoder<'a>,
    solver: Solver,
    script: Script,
}

impl<'a> Audit<'a> {
    pub fn new(
        system: &'a ArraySystem,
        words: &'a Words<'a>,
        budget: &Budget,
    ) -> Result<Audit<'a>, Stop> {
        Ok(Audit {
            system,
            words,
            grounder: Grounder::new(system),
            encoder: Encoder::new(system)?,
            solver: Solver::new(budget),
            script: Script::titled(TITLE),
        })
    }

    /// Whether the query has no model at one of these depths. If so, that goes into the certificate.
    fn is_impossible(
        &mut self,
        comment: &str,
        query: &Query,
        depths: &[Depth],
    ) -> Result<bool, Stop> {
        for depth in depths {
            let Some(ground) = self.grounder.ground(query, *depth) else {
                continue;
            };
            let mut parts = [vec![ground.formula], ground.hypotheses, ground.axioms].concat();
            parts.extend(self.encoder.type_axioms(&parts));
            let texts = parts
                .iter()
                .map(|part| self.encoder.text(part))
                .collect::<Result<Vec<_>, _>>()?;
            let term = format!("(and true {})", texts.join("\n  "));
            let declarations = self.encoder.take_declarations();
            self.script.command(declarations.trim_end());
            if !self.solver.decide_text(&format!(
                "{declarations}(push 1)(assert {term})(check-sat)(pop 1)"
            ))? {
                self.script.check_text(comment, &term);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether a formula holds in every well-typed state.
    pub fn is_valid(&mut self, comment: &str, formula: &Formula) -> Result<bool, Stop> {
        let query = Query {
            formula: !formula.clone(),
            indices: Vec::new(),
            hypotheses: Vec::new(),
            counts: Vec::new(),
        };
        self.is_impossible(comment, &query, &[Depth::Shallow, Depth::Deep])
    }

    /// Whether the lemmas at these positions are inductive together.
    pub fn is_inductive(&mut self, lemmas: &[Lemma], invariant: &[usize]) -> Result<bool, Stop> {
        let number = |lemma: &usize| {
            invariant
                .iter()
                .position(|own| own == lemma)
                .map(|at| at + 1)
        };
        for (number, lemma) in (1..).zip(invariant) {
            self.script.comment(&format!(
                "lemma {number}: {}",
                self.words.lemma(&lemmas[*lemma].cube)
            ));
        }
        let formulas: Vec<Formula> = invariant
            .iter()
            .map(|lemma| lemmas[*lemma].cube.lemma())
            .collect();
        for (own, lemma) in (1..).zip(invariant) {
            let Lemma { cube, statuses, .. } = &lemmas[*lemma];
            let mut untouched = Vec::new();
            for (at, step) in steps(self.system).enumerate() {
                let (formula, indices) = entering(self.system, step, cube);
                let Some(Status::Supported(support)) = statuses.get(at) else {
                    // Of its guard, only where the mover is matters.
                    let mover = step.mover.map(|mover| {
                        self.system.processes[mover.process]
                            .counter()
                            .among(&[mover.from])
                    });
                    untouched.push(match at {
                        0 => return Ok(false),
                        _ => Formula::all(mover)
                            .and(step.updates.before(&Formula::all(cube.literals.clone()))),
                    });
                    continue;
                };
                let used: Vec<usize> = support
                    .lemmas
                    .iter()
                    .filter_map(number)
                    .filter(|_| at > 0)
                    .collect();
                let hypotheses = used
                    .iter()
                    .map(|number| formulas[number - 1].clone())
                    .collect();
                let mut query = Query {
                    formula,
                    indices: vars_of(&indices),
                    hypotheses,
                    counts: Vec::new(),
                };
                let comment = match at {
                    0 => format!("initiation: lemma {own} holds at the start"),
                    _ => format!(
                        "consecution: lemma {own} survives {}",
                        self.words.transition(step)
                    ),
                };
                if !self.is_impossible(
                    &format!("{comment}, given lemmas {used:?}"),
                    &query,
                    &[support.depth],
                )? {
                    // A lemma that the search did not use may have brought a term into play.
                    query.hypotheses = if at > 0 { formulas.clone() } else { Vec::new() };
                    if !self.is_impossible(&comment, &query, &[Depth::Shallow, Depth::Deep])? {
                        return Ok(false);
                    }
                }
            }
            if !self.survives(own, cube, untouched)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether none of these ways into a cube starts outside it. A literal that stays as it is can be taken
    /// for an atom, so this needs no instances.
    fn survives(&mut self, number: usize, cube: &Cube, ways: Vec<Formula>) -> Result<bool, Stop> {
        let mut formula = Formula::any(ways).and(!Formula::all(cube.literals.clone()));
        if formula.has_binder() {
            let mut atoms = FxHashMap::default();
            // Rebuilding makes a literal look the same before and after a step.
            formula = formula.rewrite(&mut |_| None).rewrite(&mut |part| {
                let is_atom = part.has_binder() && part.atoms() == [part];
                let mut atom = |part: Formula| {
                    Formula::from(*atoms.entry(part).or_insert_with(Var::fresh)).equals(&0.into())
                };
                let opposite = is_atom.then(|| !part.clone())?;
                Some(if *part < opposite {
                    atom(part.clone())
                } else {
                    !atom(opposite)
                })
            });
        }
        let query = Query {
            formula,
            indices: Vec::new(),
            hypotheses: Vec::new(),
            counts: Vec::new(),
        };
        let comment =
            format!("consecution: lemma {number} survives every other step, given itself");
        self.is_impossible(&comment, &query, &[Depth::Shallow])
    }

    pub fn certificate(mut self) -> String {
        self.script.take()
    }
}
