//! Weakens a term so that `possibly` and `definitely` need not remember every value seen.
//!
//! One apparent state that has to exist is guessed, as constants. That all have to satisfy a condition is weakened
//! to the actual ones. Whatever stream satisfies the term satisfies the result, for some value of the constants.

use crate::logic::{Formula, Var, holds};
use crate::model::{Comparison, Expr, ExprKind, Role, Sort, Symbol, Term, TermKind, Type};

/// The constants that a weakened term has besides the spec's, and what is known of them.
#[derive(Default)]
pub struct Guesses {
    pub constants: Vec<Symbol>,
    pub known: Vec<Formula>,
}

/// On how many intervals a term has to have its truth. One guess can serve only one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Once,
    Often,
}

/// The cells that a condition reads.
fn cells(condition: &Expr) -> Vec<Symbol> {
    let symbols = holds(condition)
        .vars()
        .into_iter()
        .filter_map(|var| var.symbol.clone());
    let mut cells: Vec<Symbol> = symbols.filter(|symbol| symbol.role == Role::Cell).collect();
    cells.dedup();
    cells
}

/// Whether apparent states matter to the term.
pub fn occur_in(term: &Term) -> bool {
    let mixes = |g: &&Term| matches!(&*g.kind, TermKind::Possibly(c) | TermKind::Definitely(c) if cells(c).len() > 1);
    term.subterms().iter().any(mixes)
}

impl Guesses {
    /// A term that has this truth wherever the given one has.
    pub fn weaken(&mut self, term: &Term, truth: bool, need: Need) -> Term {
        let new = |kind| Term::new(kind, term.span);
        let mut each =
            |all: &[Term], need| all.iter().map(|g| self.weaken(g, truth, need)).collect();
        new(match &*term.kind {
            _ if !occur_in(term) => return term.clone(),
            TermKind::And(all) => TermKind::And(each(all, need)),
            TermKind::Or(all) => TermKind::Or(each(all, need)),
            TermKind::Chop(all) => {
                TermKind::Chop(each(all, if truth { need } else { Need::Often }))
            }
            TermKind::Not(g) => TermKind::Not(self.weaken(g, !truth, need)),
            TermKind::NonEmpty(g) => TermKind::NonEmpty(self.weaken(g, truth, need)),
            TermKind::Omega(g) => TermKind::Omega(self.weaken(g, truth, Need::Often)),
            TermKind::Implies(g, h) => {
                TermKind::Implies(self.weaken(g, !truth, need), self.weaken(h, truth, need))
            }
            TermKind::Iff(g, h) => {
                let both =
                    [(g, h), (h, g)].map(|(a, b)| new(TermKind::Implies(a.clone(), b.clone())));
                TermKind::And(each(&both, need))
            }
            TermKind::Definitely(c) if truth => TermKind::Always(c.clone()),
            TermKind::Possibly(c) if !truth => TermKind::Sometime(c.clone()),
            TermKind::Definitely(c) if need == Need::Once => TermKind::Not(self.guess(c, false)),
            TermKind::Possibly(c) if need == Need::Once => return self.guess(c, true),
            _ => return term.clone(),
        })
    }

    /// That the guessed state is apparent, and gives the condition this truth.
    fn guess(&mut self, condition: &Expr, truth: bool) -> Term {
        let span = condition.span;
        let constant =
            |name: &str, ty| Symbol::new(name.to_owned(), None, ty, Role::Constant, span);
        let fits = constant("fits", Type::Bool);
        let mut values = Vec::new();
        let mut parts = vec![TermKind::Prev(Expr::symbol(&fits, span))];
        for cell in cells(condition) {
            let read = constant("read", cell.ty.clone());
            let same = ExprKind::Compare(
                Comparison::Eq,
                Expr::symbol(&cell, span),
                Expr::symbol(&read, span),
            );
            parts.push(TermKind::Sometime(Expr::new(same, Sort::Bool, span)));
            values.extend(
                Var::of(&cell)
                    .into_iter()
                    .zip(Var::of(&read).into_iter().map(Formula::var)),
            );
            self.constants.push(read);
        }
        let guessed = holds(condition).with(&values).is(truth);
        self.known
            .push(holds(&Expr::symbol(&fits, span)).implies(guessed));
        self.constants.push(fits);
        Term::new(
            TermKind::And(
                parts
                    .into_iter()
                    .map(|kind| Term::new(kind, span))
                    .collect(),
            ),
            span,
        )
    }
}
