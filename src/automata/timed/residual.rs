//! What is left of a term that measures lengths, after part of its interval.

use super::dimension::Dimension;
use super::subject::Subject;
use crate::logic::{Formula, Var};

/// From when a length is measured. Earlier ones come first.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Since {
    /// The start of the clock `Dimension::Age` of this number.
    Clock(usize),
    /// The next instant, which gets a clock when it comes.
    Next,
    /// Now. In discrete time the bound itself may be counted down.
    Counted,
}

/// That the interval ends before a bound, or if it is closed then at the latest on it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Limit {
    pub bound: Formula,
    pub since: Since,
    pub is_closed: bool,
}

/// Numbers are positions of forms.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Residual {
    Truth(bool),
    Empty,
    Finite,
    Initially(Formula),
    Always(Formula),
    /// With the values that each cell has had.
    Definitely(usize, Vec<Vec<Vec<(Var, Formula)>>>),
    Limit(Limit),
    Not(Box<Residual>),
    And(Vec<Residual>),
    /// The left part of a chop, which takes in at least one more time, and the right part.
    Chop(Box<Residual>, usize),
    /// The pieces of an `omega` under way, and whether one has just ended.
    Omega(Vec<Residual>, bool, usize),
}

impl Limit {
    pub fn clock(&self) -> Option<Dimension> {
        match self.since {
            Since::Clock(at) => Some(Dimension::Age(at)),
            Since::Next | Since::Counted => None,
        }
    }

    fn implies(&self, other: &Limit) -> bool {
        let room = (other.bound - self.bound)
            .as_num()
            .map(|room| room.cmp(&0.into()));
        room.is_some_and(|room| {
            // A clock may have started at the very instant from which a bound is counted down.
            let is_same =
                room.is_eq() && (self.since == other.since || other.since == Since::Counted);
            room.is_ge()
                && self.since <= other.since
                && (!is_same || self.is_closed <= other.is_closed)
        })
    }
}

impl std::ops::Not for Residual {
    type Output = Residual;
    fn not(self) -> Residual {
        match self {
            Residual::Truth(truth) => Residual::Truth(!truth),
            Residual::Not(inner) => *inner,
            other => Residual::Not(Box::new(other)),
        }
    }
}

/// Drops each operand that another makes needless.
fn thin(operands: &mut Vec<Residual>, covers: impl Fn(&Residual, &Residual) -> bool) {
    operands.sort_unstable();
    operands.dedup();
    for at in (0..operands.len()).rev() {
        let mut others = operands
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != at);
        if others.any(|(_, other)| covers(other, &operands[at])) {
            operands.remove(at);
        }
    }
}

impl Residual {
    /// Of parts that began at different times and are otherwise alike, this keeps the strongest. That is what keeps the
    /// clocks few.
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
        thin(&mut flat, Residual::implies);
        let is_denied = |operand: &Residual| match operand {
            Residual::Not(denied) => flat.iter().any(|other| other.implies(denied)),
            _ => false,
        };
        match flat.len() {
            0 => Residual::Truth(true),
            1 => flat.remove(0),
            _ if flat.iter().any(is_denied) => Residual::Truth(false),
            _ => Residual::And(flat),
        }
    }

    pub fn any(operands: Vec<Residual>) -> Residual {
        !Residual::all(operands.into_iter().map(|operand| !operand).collect())
    }

    pub fn chop(left: Residual, right: usize) -> Residual {
        match left {
            Residual::Truth(false) | Residual::Empty => Residual::Truth(false),
            // As separate operands, the alternatives can be compared with those of other chops.
            Residual::Not(none) => match *none {
                Residual::And(each) => Residual::any(
                    each.into_iter()
                        .map(|one| Residual::chop(!one, right))
                        .collect(),
                ),
                other => Residual::Chop(Box::new(!other), right),
            },
            left => Residual::Chop(Box::new(left), right),
        }
    }

    pub fn omega(mut pieces: Vec<Residual>, is_cut: bool, body: usize) -> Residual {
        pieces.retain(|piece| !matches!(piece, Residual::Truth(false) | Residual::Empty));
        thin(&mut pieces, |weaker, piece| piece.implies(weaker));
        match (pieces.is_empty(), is_cut) {
            (true, true) => Residual::Empty,
            (true, false) => Residual::Truth(false),
            _ => Residual::Omega(pieces, is_cut, body),
        }
    }

    /// Whether the other holds on every rest of the interval on which this does, as far as their forms show.
    fn implies(&self, other: &Residual) -> bool {
        match (self, other) {
            (Residual::Limit(a), Residual::Limit(b)) => a.implies(b),
            (Residual::Limit(_) | Residual::Empty, Residual::Finite) => true,
            (Residual::Not(a), Residual::Not(b)) => b.implies(a),
            (_, Residual::And(all)) => all.iter().all(|part| self.implies(part)),
            (Residual::And(all), _) => all.iter().any(|part| part.implies(other)),
            (Residual::Chop(a, g), Residual::Chop(b, h)) => g == h && a.implies(b),
            (Residual::Omega(a, a_is_cut, g), Residual::Omega(b, b_is_cut, h)) => {
                let is_covered = |piece: &Residual| b.iter().any(|weaker| piece.implies(weaker));
                g == h && a_is_cut <= b_is_cut && a.iter().all(is_covered)
            }
            _ => self == other,
        }
    }

    /// Whether the term holds if the interval ends at the instant that it has arrived at.
    pub fn can_end(&self) -> bool {
        match self {
            Residual::Truth(truth) | Residual::Omega(_, truth, _) => *truth,
            Residual::Initially(_) | Residual::Chop(..) => false,
            Residual::Not(inner) => !inner.can_end(),
            Residual::And(all) => all.iter().all(Residual::can_end),
            _ => true,
        }
    }

    /// Whether it has this truth on an infinite interval unless it comes to be the opposite constant.
    fn is_safe(&self, truth: bool, subject: &Subject) -> bool {
        match self {
            Residual::Finite => !truth,
            Residual::Always(_) | Residual::Definitely(..) => truth,
            Residual::Not(inner) => inner.is_safe(!truth, subject),
            Residual::And(all) if all.iter().any(|part| matches!(part, Residual::Limit(_))) => true,
            Residual::And(all) if all.contains(&Residual::Finite) => !truth,
            Residual::And(all) => all.iter().all(|part| part.is_safe(truth, subject)),
            Residual::Chop(left, right) => {
                truth && subject.is_safe(*right, true) && left.is_safe(true, subject)
            }
            Residual::Omega(pieces, _, body) => {
                truth
                    && subject.is_safe(*body, true)
                    && pieces.iter().all(|piece| piece.is_safe(true, subject))
            }
            Residual::Truth(_) | Residual::Empty | Residual::Initially(_) | Residual::Limit(_) => {
                true
            }
        }
    }

    /// What has to come true in a finite time, if it is to have this truth on an infinite interval.
    pub fn debt(&self, truth: bool, subject: &Subject) -> Residual {
        let each = |all: &[Residual]| all.iter().map(|part| part.debt(truth, subject)).collect();
        match (self, truth) {
            (Residual::Truth(own), _) => Residual::Truth(*own == truth),
            (Residual::Finite, _) => Residual::Truth(!truth),
            (
                Residual::Always(_)
                | Residual::Definitely(..)
                | Residual::Chop(..)
                | Residual::Omega(..),
                false,
            ) if self.is_safe(true, subject) => !self.clone(),
            (Residual::Not(inner), _) => inner.debt(!truth, subject),
            (Residual::And(all), true) | (Residual::Omega(all, ..), false) => {
                Residual::all(each(all))
            }
            (Residual::And(all), false) => Residual::any(each(all)),
            (Residual::Chop(left, _), false) => left.debt(false, subject),
            _ => Residual::Truth(true),
        }
    }

    pub fn visit_limits(&mut self, visit: &mut dyn FnMut(&mut Limit)) {
        match self {
            Residual::Limit(limit) => visit(limit),
            Residual::Not(inner) | Residual::Chop(inner, _) => inner.visit_limits(visit),
            Residual::And(all) | Residual::Omega(all, ..) => {
                all.iter_mut().for_each(|part| part.visit_limits(visit));
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Term, TermKind, Time};
    use crate::source::Span;

    fn limit(clock: usize) -> Residual {
        Residual::Limit(Limit {
            bound: Formula::num(5),
            since: Since::Clock(clock),
            is_closed: true,
        })
    }

    #[test]
    fn the_youngest_start_is_enough_for_an_upper_bound_and_the_oldest_for_a_lower() {
        let chops = |left: fn(usize) -> Residual| {
            Residual::any([0, 1, 2].map(|clock| Residual::chop(left(clock), 7)).into())
        };
        assert!(chops(limit) == Residual::chop(limit(2), 7));
        assert!(chops(|clock| !limit(clock)) == Residual::chop(!limit(0), 7));
    }

    #[test]
    fn a_denied_always_is_owed_and_a_denied_limit_is_not() {
        let subject =
            &Subject::new(&Term::new(TermKind::Empty, Span::default()), Time::Dense).unwrap();
        let always = Residual::Always(Formula::truth(true));
        assert!((!always.clone()).debt(true, subject) == !always.clone());
        assert!(always.debt(true, subject) == Residual::Truth(true));
        assert!((!limit(0)).debt(true, subject) == Residual::Truth(true));
    }
}
