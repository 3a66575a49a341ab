//! The `simulation` obligation, and its two parts by the paper's Lemma decomp-fs.
//!
//! The lemma is sufficient but not necessary, so the unsplit question is asked first. Where the relation makes the
//! abstract state a function of the concrete one, that question is also the part `implies`, and is asked once.

use std::sync::Arc;

use super::claim::timed;
use super::portfolio::Prover;
use super::refinement::{Pair, related_beforehand};
use super::rename::Renaming;
use super::rules::by_rule;

use super::system::trivial;
use crate::engine::product::shared_part;
use crate::logic::{Formula, Node, Relation, Var, is_pointwise, throughout};
use crate::model::{Comparison, Expr, ExprKind, Quantifier, Sort, System, Term, TermKind};
use crate::verdict::{Obligation, ObligationKind, Outcome, Proof, Question};

fn simulates(
    concrete: Arc<System>,
    abstraction: Arc<System>,
    relation: Term,
    lemmas: &[Expr],
) -> Question {
    Question::Simulates {
        concrete,
        abstraction,
        relation,
        lemmas: lemmas.to_vec(),
    }
}

/// Whether each abstract cell stands alone in an equation with concrete ones.
fn is_functional(pair: Pair) -> bool {
    let shared = pair
        .shared()
        .into_iter()
        .flat_map(Var::of)
        .collect::<Vec<_>>();
    let equations = throughout(pair.relation).conjuncts();
    let fixes = |equation: Formula, var: Var| {
        let sides = match (
            if let Node::Not(inner) = equation.node() {
                *inner
            } else {
                equation
            }
            .node(),
            equation.node(),
        ) {
            (Node::Iff(a, b), _) => vec![*a, *b],
            (Node::Var(_), _) => vec![Formula::var(var)],
            (_, Node::Compare(Relation::Eq, sum, _)) => {
                sum.linear().1.into_iter().map(|(_, term)| term).collect()
            }
            _ => return false,
        };
        let abstractly: Vec<Formula> = sides
            .into_iter()
            .filter(|side| side.vars().iter().any(|v| shared.contains(v)))
            .collect();
        equation.vars().contains(&var) && abstractly == [Formula::var(var)]
    };
    shared
        .iter()
        .all(|&var| equations.iter().any(|&equation| fixes(equation, var)))
}

impl Prover<'_> {
    pub fn unsplit(&self, pair: Pair, lemmas: &[Expr]) -> Outcome {
        let mut prover = self.clone();
        let mut abstraction = pair.abstraction.clone();
        if is_functional(pair) {
            abstraction = prover.unquantified(&abstraction, Quantifier::Forall);
        }
        prover.ask(simulates(
            pair.concrete.clone(),
            abstraction,
            pair.relation.clone(),
            lemmas,
        ))
    }

    /// Adds the parts to the unsplit obligation. Where that is unknown they get its time, and may still prove it.
    pub fn with_parts(&self, pair: Pair, mut simulation: Obligation) -> Obligation {
        let whole = &simulation.outcome;
        let open = matches!(whole, Outcome::Unknown(_));
        let prover = || match open || self.options.explain {
            true => self.within(self.budget.remaining() * 3 / 4),
            false => self.briefly().within(std::time::Duration::from_millis(500)),
        };
        let exists = timed(ObligationKind::Exists, || prover().exists(pair, whole));
        let same = is_functional(pair)
            && (matches!(exists.outcome, Outcome::Proved(_))
                || matches!(whole, Outcome::Proved(_)));
        let implies = timed(ObligationKind::Implies, || {
            let fails = same && matches!(whole, Outcome::Refuted(_));
            match prover().by_rules(whole, |prover| {
                (!fails).then(|| prover.implies_by_rules(pair)).flatten()
            }) {
                Some(proof) => Outcome::Proved(proof),
                None if same => whole.clone(),
                None => prover().implies(pair),
            }
        });
        if open
            && [&exists, &implies]
                .iter()
                .all(|part| matches!(part.outcome, Outcome::Proved(_)))
        {
            simulation.outcome = Outcome::Proved(by_rule("Lemma decomp-fs", Vec::new()));
        }
        Obligation {
            parts: vec![exists, implies],
            ..simulation
        }
    }

    /// Once the unsplit obligation is proved, a proof by rules adds only an explanation.
    fn by_rules(
        &self,
        whole: &Outcome,
        apply: impl FnOnce(&Prover) -> Option<Proof>,
    ) -> Option<Proof> {
        let wanted = self.options.explain || !matches!(whole, Outcome::Proved(_));
        wanted
            .then(|| apply(&self.within(self.budget.remaining() * 3 / 4)))
            .flatten()
    }

    /// The paper's ref1: some abstract stream keeps the relation.
    fn exists(&self, pair: Pair, whole: &Outcome) -> Outcome {
        let total = is_pointwise(pair.relation).then(|| {
            self.never(
                pair.unrelated(),
                "every concrete state has a related abstract one",
            )
        });
        if let Some(proof) = total
            .flatten()
            .or_else(|| self.by_rules(whole, |prover| prover.exists_by_rules(pair)))
        {
            return Outcome::Proved(proof);
        }
        if matches!(whole, Outcome::Proved(_)) {
            return trivial("the unsplit obligation gives the stream");
        }
        let signals = pair.shared().into_iter().cloned().collect();
        let free = System {
            vars: Vec::new(),
            signals,
            behaviours: Vec::new(),
            ..shared_part(pair.abstraction)
        };
        self.ask(simulates(
            pair.concrete.clone(),
            Arc::new(free),
            pair.relation.clone(),
            &[],
        ))
    }

    /// The paper's ref2: every related stream is an abstract behaviour. The concrete side supplies the stream, in
    /// copies of the abstract cells, and the abstract system has to follow those exactly.
    pub fn implies(&self, pair: Pair) -> Outcome {
        let copies = Renaming::fresh(pair.shared());
        let span = pair.relation.span;
        let start = shared_part(pair.abstraction);
        let mut supplier =
            pair.beside(copies.0.values().cloned(), vec![copies.term(pair.relation)]);
        related_beforehand(&mut supplier, &copies.term(pair.relation));
        supplier.initialisers.extend(
            start
                .initialisers
                .iter()
                .map(|(cell, value)| (copies.symbol(cell), value.clone())),
        );
        let equal = |(cell, copy)| {
            Expr::new(
                ExprKind::Compare(
                    Comparison::Eq,
                    Expr::symbol(cell, span),
                    Expr::symbol(copy, span),
                ),
                Sort::Bool,
                span,
            )
        };
        let identity = Term::new(
            TermKind::And(
                copies
                    .0
                    .iter()
                    .map(|both| Term::new(TermKind::Always(equal(both)), span))
                    .collect(),
            ),
            span,
        );
        self.ask(simulates(
            Arc::new(supplier),
            pair.abstraction.clone(),
            identity,
            &[],
        ))
    }
}
