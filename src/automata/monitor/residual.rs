//! What is left of a term after part of its interval: Brzozowski's derivative, in a normal form.

use std::sync::Arc;

use dashu_ratio::RBig;

use super::compile::Letter;
use super::compile::{Bindings, Forms, bound};
use crate::logic::{Formula, Var};
use crate::model::Role;

/// A form that is yet to start, and the bindings that it will have.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Later(pub usize, pub Bindings);

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Residual {
    Truth(bool),
    Empty,
    Finite,
    /// At most this many ticks are left.
    Within(RBig),
    Always(Formula, Bindings),
    /// With the values that each cell has had.
    Definitely(Later, Vec<Vec<Vec<Formula>>>),
    Not(Arc<Residual>),
    And(Vec<Residual>),
    /// The left part of a chop, which takes in at least one more state, and the right part.
    Chop(Arc<Residual>, Later),
    /// The pieces of an `omega` under way, and whether one has just ended.
    Omega(Vec<Residual>, bool, Later),
    /// The variable stands for itself in the bindings until the next state gives it this value.
    Observe(Var, Formula, Arc<Residual>),
}

impl std::ops::Not for Residual {
    type Output = Residual;
    fn not(self) -> Residual {
        match self {
            Residual::Truth(truth) => Residual::Truth(!truth),
            Residual::Not(inner) => Arc::unwrap_or_clone(inner),
            other => Residual::Not(Arc::new(other)),
        }
    }
}

fn is_placeholder(value: Formula) -> bool {
    value.as_var().is_some_and(|var| {
        var.symbol
            .as_ref()
            .is_some_and(|symbol| symbol.role == Role::Bound)
    })
}

impl Residual {
    pub fn all(operands: Vec<Residual>) -> Residual {
        let mut flat = Vec::new();
        for operand in operands {
            match operand {
                Residual::Truth(true) => {}
                Residual::Truth(false) => return operand,
                Residual::And(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        flat.sort_unstable();
        flat.dedup();
        // Beside its siblings, an operand need not repeat them. Without this, nested negations could grow for ever.
        let known = |part: &Residual| flat.binary_search(part).is_ok();
        let denied = |part: &Residual| known(&!part.clone());
        let reduced: Vec<Residual> = flat
            .iter()
            .map(|operand| match operand {
                Residual::Not(inner) => match &**inner {
                    Residual::And(parts) if parts.iter().any(denied) => Residual::Truth(true),
                    Residual::And(parts) if parts.iter().any(known) => {
                        !Residual::all(parts.iter().filter(|p| !known(p)).cloned().collect())
                    }
                    inner if known(inner) => Residual::Truth(false),
                    _ => operand.clone(),
                },
                _ => operand.clone(),
            })
            .collect();
        match flat.len() {
            _ if reduced != flat => Residual::all(reduced),
            0 => Residual::Truth(true),
            1 => flat.remove(0),
            _ => Residual::And(flat),
        }
    }

    pub fn any(operands: Vec<Residual>) -> Residual {
        !Residual::all(operands.into_iter().map(|operand| !operand).collect())
    }

    pub fn chop(left: Residual, right: &Later) -> Residual {
        match left {
            Residual::Truth(false) | Residual::Empty => Residual::Truth(false),
            left => Residual::Chop(Arc::new(left), right.clone()),
        }
    }

    pub fn omega(mut pieces: Vec<Residual>, cut: bool, body: &Later) -> Residual {
        pieces.retain(|piece| !matches!(piece, Residual::Truth(false) | Residual::Empty));
        pieces.sort_unstable();
        pieces.dedup();
        match (pieces.is_empty(), cut) {
            (true, true) => Residual::Empty,
            (true, false) => Residual::Truth(false),
            _ => Residual::Omega(pieces, cut, body.clone()),
        }
    }

    /// Whether the term holds if the interval ends here.
    pub fn can_end(&self) -> bool {
        match self {
            Residual::Truth(truth) | Residual::Omega(_, truth, _) => *truth,
            Residual::Empty
            | Residual::Finite
            | Residual::Within(_)
            | Residual::Always(..)
            | Residual::Definitely(..) => true,
            Residual::Not(inner) => !inner.can_end(),
            Residual::And(all) => all.iter().all(Residual::can_end),
            Residual::Chop(..) => false,
            Residual::Observe(_, _, inner) => inner.can_end(),
        }
    }

    /// Whether it has this truth on an infinite interval unless it comes to be the opposite constant.
    pub fn is_safe(&self, truth: bool, forms: &Forms) -> bool {
        match self {
            Residual::Truth(_) | Residual::Empty | Residual::Within(_) => true,
            Residual::Finite => !truth,
            Residual::Always(..) | Residual::Definitely(..) => truth,
            Residual::Not(inner) => inner.is_safe(!truth, forms),
            Residual::And(all) => all.iter().all(|operand| operand.is_safe(truth, forms)),
            Residual::Chop(left, right) => {
                truth && forms.safe[right.0][0] && left.is_safe(true, forms)
            }
            Residual::Omega(_, _, body) => truth && forms.safe[body.0][0],
            Residual::Observe(_, _, inner) => inner.is_safe(truth, forms),
        }
    }

    /// What the next state must satisfy, at least, for it to have this truth.
    pub fn demand(&self, truth: bool, letter: Letter) -> Formula {
        match (self, truth) {
            (Residual::Always(condition, bindings), true)
                if !bindings.iter().any(|(_, held)| is_placeholder(*held)) =>
            {
                condition.substitute(&|var| bound(bindings, var).or_else(|| letter(var)))
            }
            (Residual::Empty, true) => Formula::truth(false),
            (Residual::Not(inner), _) => inner.demand(!truth, letter),
            (Residual::And(all), true) => {
                Formula::all(all.iter().map(|operand| operand.demand(true, letter)))
            }
            (Residual::And(all), false) | (Residual::Omega(all, ..), true) => {
                Formula::any(all.iter().map(|operand| operand.demand(truth, letter)))
            }
            (Residual::Chop(left, _), true) => left.demand(true, letter),
            _ => Formula::truth(true),
        }
    }

    /// Visits the data that it holds.
    pub fn visit(&mut self, visit: &mut dyn FnMut(&mut Formula)) {
        self.visit_all(&mut |value| {
            if !is_placeholder(*value) {
                visit(value)
            }
        });
    }

    pub fn bind(&mut self, var: Var, value: Formula) {
        self.visit_all(&mut |held| {
            *held = held
                .as_var()
                .and_then(|own| bound(&[(var, value)], own))
                .unwrap_or(*held)
        });
    }

    fn visit_all(&mut self, visit: &mut dyn FnMut(&mut Formula)) {
        let bindings = match self {
            Residual::Truth(_) | Residual::Empty | Residual::Finite | Residual::Within(_) => return,
            Residual::Not(inner) | Residual::Observe(_, _, inner) => {
                return Arc::make_mut(inner).visit_all(visit);
            }
            Residual::And(all) => {
                return all.iter_mut().for_each(|operand| operand.visit_all(visit));
            }
            Residual::Always(_, bindings) => bindings,
            Residual::Definitely(later, seen) => {
                seen.iter_mut().flatten().flatten().for_each(&mut *visit);
                &mut later.1
            }
            Residual::Chop(left, later) => {
                Arc::make_mut(left).visit_all(visit);
                &mut later.1
            }
            Residual::Omega(pieces, _, later) => {
                pieces.iter_mut().for_each(|piece| piece.visit_all(visit));
                &mut later.1
            }
        };
        bindings.iter_mut().for_each(|(_, value)| visit(value));
    }
}
