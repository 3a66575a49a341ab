//! The unsplit simulation and its part `implies`, each as one question for the finders.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::outer::unquantified;
use super::prover::Prover;
use super::refinement::Pair;
use super::refinement::related_beforehand;
use super::rename::Renaming;
use crate::automata::parts::shared_part;
use crate::logic::{Formula, Node, Relation, Var, throughout};
use crate::model::{Comparison, Expr, ExprKind, Quantifier, Sort, System, Term, TermKind};
use crate::verdict::{Outcome, Question};

pub fn simulates(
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
pub fn is_functional(pair: Pair) -> bool {
    let shared: FxHashSet<Var> = pair.shared().into_iter().flat_map(Var::of).collect();
    let fixed = |equation: Formula| {
        let atom = match equation.node() {
            Node::Not(inner) => *inner,
            _ => equation,
        };
        let mut sides = match (atom.node(), equation.node()) {
            (Node::Iff(a, b), _) => vec![*a, *b],
            (Node::Var(_), _) => vec![atom],
            (_, Node::Compare(Relation::Eq, sum, _)) => {
                sum.linear().1.into_iter().map(|(_, term)| term).collect()
            }
            _ => return None,
        };
        sides.retain(|side| side.vars().iter().any(|var| shared.contains(var)));
        sides.pop().filter(|_| sides.is_empty())?.as_var()
    };
    let equations = throughout(pair.relation).conjuncts().into_iter();
    equations.filter_map(fixed).collect::<FxHashSet<Var>>() == shared
}

pub fn unsplit(prover: &Prover, pair: Pair, lemmas: &[Expr]) -> Outcome {
    let mut prover = prover.clone();
    let mut abstraction = pair.abstraction.clone();
    if is_functional(pair) {
        abstraction = unquantified(&mut prover.setting, &abstraction, Quantifier::Forall);
    }
    prover.ask(simulates(
        pair.concrete.clone(),
        abstraction,
        pair.relation.clone(),
        lemmas,
    ))
}

/// The paper's ref2: every related stream is an abstract behaviour. The concrete side supplies the stream, in
/// copies of the abstract cells, and the abstract system has to follow those exactly.
pub fn implies_question(pair: Pair) -> Question {
    let copies = Renaming::fresh(pair.shared());
    let span = pair.relation.span;
    let start = shared_part(pair.abstraction);
    let mut supplier = pair.beside(copies.0.values().cloned(), vec![copies.term(pair.relation)]);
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
    simulates(Arc::new(supplier), pair.abstraction.clone(), identity, &[])
}

pub fn decide_implies(prover: &Prover, pair: Pair) -> Outcome {
    prover.ask(implies_question(pair))
}
