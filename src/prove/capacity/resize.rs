//! A claim with more room in its collections, and a survey of what in it can need room.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    ClaimKind, Evidence, Expr, ExprKind, Extent, FIRST_CAPACITY, Function, Role, Setting,
    Statement, StatementKind, Symbol, SymbolInfo, System, Term, TermKind, Type, Value, Variable,
};

/// The most room that a sequence or a range is given. Joining two sequences takes the square of this in formulas.
const MOST_CAPACITY: usize = 256;
/// A set's row is kept sorted, which takes the square of this at every store.
const MOST_MEMBERS: usize = 32;
/// The most scalars in one cell.
const MOST_SIZE: usize = 2048;
/// A size that the spec speaks of is worth room from the start, up to this.
const MOST_GUESSED: usize = 16;

fn claim(with: &mut impl Rewrite, old: &ClaimKind) -> ClaimKind {
    match old {
        ClaimKind::System(system) => ClaimKind::System(rewrite::system(with, system).into()),
        ClaimKind::Property { system, term } => ClaimKind::Property {
            system: rewrite::system(with, system).into(),
            term: with.term(term),
        },
        ClaimKind::Law { parameters, term } => ClaimKind::Law {
            parameters: rewrite::symbols(with, parameters),
            term: with.term(term),
        },
        ClaimKind::Refinement {
            concrete,
            abstraction,
            evidence,
        } => {
            let first = Arc::new(rewrite::system(with, concrete));
            let second = if Arc::ptr_eq(concrete, abstraction) {
                first.clone()
            } else {
                rewrite::system(with, abstraction).into()
            };
            ClaimKind::Refinement {
                concrete: first,
                abstraction: second,
                evidence: match evidence {
                    Evidence::Relation(relation) => Evidence::Relation(with.term(relation)),
                    Evidence::Histories(clients) => {
                        Evidence::Histories(rewrite::clients(with, clients).into())
                    }
                    Evidence::Chain(_) | Evidence::Observations => evidence.clone(),
                },
            }
        }
    }
}

struct Resize {
    capacity: usize,
    symbols: FxHashMap<Symbol, Symbol>,
}

impl Rewrite for Resize {
    /// It stays equal to the old one, so a trace of the copy is one of the claim itself.
    fn symbol(&mut self, old: &Symbol) -> Symbol {
        if !old.ty.grows() {
            return old.clone();
        }
        let resized = || {
            Symbol::from(SymbolInfo {
                ty: old.ty.with_capacity(self.capacity),
                ..SymbolInfo::clone(old)
            })
        };
        self.symbols
            .entry(old.clone())
            .or_insert_with(resized)
            .clone()
    }

    fn array(&mut self, old: &Arc<Variable>) -> Arc<Variable> {
        if old.cells[0].ty.grows() {
            rewrite::array(self, old)
        } else {
            old.clone()
        }
    }

    fn expr(&mut self, old: &Expr) -> Expr {
        let ExprKind::Apply(Function::Span(Extent::Open(_)), ends) = &*old.kind else {
            return rewrite::expr(self, old);
        };
        let span = Function::Span(Extent::Open(self.capacity));
        Expr::new(
            ExprKind::Apply(span, rewrite::exprs(self, ends)),
            old.sort.clone(),
            old.span,
        )
    }
}

pub fn resized(setting: &Setting, kind: &ClaimKind, capacity: usize) -> (Setting, ClaimKind) {
    let mut with = Resize {
        capacity,
        symbols: FxHashMap::default(),
    };
    (rewrite::setting(&mut with, setting), claim(&mut with, kind))
}

#[derive(Default)]
pub struct Survey {
    /// The symbols that can run out of room.
    pub growing: BTreeSet<Symbol>,
    /// Those of them that a `havoc` or a term's quantifier gives any value.
    pub chosen: Vec<Symbol>,
    /// A binder's range that may have any size.
    pub open_range: Option<Expr>,
    /// How many assertions there are.
    pub assertions: usize,
    /// The largest size that is worth room from the start.
    guess: usize,
}

impl Survey {
    pub fn of_claim(setting: &Setting, kind: &ClaimKind) -> Survey {
        let mut survey = Survey::of_setting(setting);
        claim(&mut survey, kind);
        if let ClaimKind::Refinement {
            evidence: Evidence::Histories(clients),
            ..
        } = kind
        {
            // A call seldom adds more than one element.
            survey.note_size(clients.limited_calls());
        }
        survey
    }

    /// Of what limits the constants and observables, whether or not a claim mentions them.
    pub fn of_setting(setting: &Setting) -> Survey {
        let mut survey = Survey::default();
        rewrite::exprs(&mut survey, &setting.assumptions);
        for symbol in setting.constants.iter().chain(&setting.observables) {
            survey.bounds_of(&symbol.ty);
        }
        survey
    }

    pub fn of_system(system: &System) -> Survey {
        let mut survey = Survey::default();
        rewrite::system(&mut survey, system);
        survey
    }

    fn bounds_of(&mut self, ty: &Type) {
        for bound in ty.expressions() {
            self.expr(bound);
        }
    }

    fn note_size(&mut self, size: usize) {
        if size <= MOST_GUESSED {
            self.guess = self.guess.max(size);
        }
    }

    pub fn needs_room(&self) -> bool {
        !self.growing.is_empty() || self.open_range.is_some()
    }

    /// The capacities to try, in rising order.
    pub fn capacities(&self) -> impl Iterator<Item = usize> {
        fn has_row_of_members(ty: &Type) -> bool {
            matches!(ty, Type::Set(_)) && ty.grows()
                || ty.children().into_iter().any(has_row_of_members)
        }
        let is_affordable = |&capacity: &usize| {
            let suits = |symbol: &Symbol| {
                symbol.ty.with_capacity(capacity).size() <= MOST_SIZE
                    && (capacity <= MOST_MEMBERS || !has_row_of_members(&symbol.ty))
            };
            capacity <= MOST_CAPACITY && self.growing.iter().all(suits)
        };
        let first = Some(self.guess.max(FIRST_CAPACITY)).filter(is_affordable);
        let larger =
            move |capacity: &usize| Some((capacity + 1).next_power_of_two()).filter(is_affordable);
        std::iter::successors(first.or(Some(FIRST_CAPACITY)), larger)
    }
}

/// It changes nothing, so each copy is dropped at once, and there is never a second copy of a whole program.
impl Rewrite for Survey {
    fn symbol(&mut self, symbol: &Symbol) -> Symbol {
        self.bounds_of(&symbol.ty);
        // A binder's name stands for values that are already there.
        if symbol.ty.grows() && symbol.role != Role::Bound {
            self.growing.insert(symbol.clone());
        }
        symbol.clone()
    }

    fn array(&mut self, old: &Arc<Variable>) -> Arc<Variable> {
        if old.cells[0].ty.grows() {
            rewrite::array(self, old)
        } else {
            old.clone()
        }
    }

    fn expr(&mut self, old: &Expr) -> Expr {
        match &*old.kind {
            ExprKind::Apply(Function::Span(Extent::Open(_)), _) => {
                _ = self.open_range.get_or_insert(old.clone())
            }
            ExprKind::Literal(Value::Seq(items)) => self.note_size(items.len()),
            ExprKind::Compare(_, size, limit)
                if matches!(*size.kind, ExprKind::Apply(Function::Size, _)) =>
            {
                if let ExprKind::Literal(Value::Num(n)) = &*limit.kind
                    && let Ok(n) = u8::try_from(n.floor())
                {
                    self.note_size(usize::from(n) + 1);
                }
            }
            _ => {}
        }
        rewrite::expr(self, old);
        old.clone()
    }

    fn statement(&mut self, old: &Statement) -> Statement {
        self.assertions += usize::from(matches!(*old.kind, StatementKind::Assert(_)));
        if let StatementKind::Havoc(place) = &*old.kind
            && place.ty().grows()
        {
            self.chosen.push(place.cells()[0].clone());
        }
        rewrite::statement(self, old);
        old.clone()
    }

    fn term(&mut self, old: &Term) -> Term {
        if let TermKind::Quantified(_, bound, _) = &*old.kind
            && bound.ty.grows()
        {
            self.chosen.push(bound.clone());
            self.growing.insert(bound.clone());
        }
        rewrite::term(self, old);
        old.clone()
    }
}
