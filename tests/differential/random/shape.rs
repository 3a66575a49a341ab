//! The choices that hold for a whole case.

use fastrand::Rng;

use super::focus::Focus;
use crate::case::Sort;

/// Whether a case has `behaviour`s, and a relation that is not pointwise.
#[derive(Clone, Copy, PartialEq)]
pub enum Terms {
    None,
    BesidePrograms,
    /// With no processes, on signals.
    Alone,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub focus: Focus,
    pub width: i32,
    pub has_family: bool,
    pub lone_processes: usize,
    /// A numeric variable ranges over `0..numbers`.
    pub numbers: i32,
    /// Whether a variable that holds an instance has a value for none.
    pub has_nobody: bool,
    /// How often in a hundred an instance is treated as a number.
    pub asymmetry: u8,
    pub may_fault: bool,
    pub terms: Terms,
    pub has_constant: bool,
    pub has_partial_claims: bool,
}

impl Shape {
    pub fn random(focus: Focus, rng: &mut Rng) -> Shape {
        let has_family = rng.u8(..5) < 3;
        let lone_processes = match focus {
            Focus::Apparent => 2 - usize::from(has_family),
            Focus::Overlap => {
                if has_family {
                    0
                } else {
                    2
                }
            }
            Focus::Choice | Focus::Structure => usize::from(!has_family) * rng.usize(1..3),
            Focus::General if has_family => usize::from(rng.u8(..4) == 0),
            Focus::General => [1, 2, 2, 2, 2, 3][rng.usize(..6)],
        };
        let wide_percent = match focus {
            Focus::General if has_family => 80,
            Focus::General | Focus::Overlap => 40,
            Focus::Apparent | Focus::Choice | Focus::Structure => 5,
        };
        Shape {
            focus,
            width: 2 + i32::from(rng.u8(..100) < wide_percent),
            has_family,
            lone_processes,
            numbers: rng.i32(2..=3),
            has_nobody: rng.bool(),
            asymmetry: if has_family {
                [0, 0, 0, 8, 8, 40][rng.usize(..6)]
            } else {
                60
            },
            may_fault: rng.u8(..3) == 0,
            terms: Terms::None,
            has_constant: focus == Focus::Structure && rng.u8(..8) == 0,
            has_partial_claims: false,
        }
    }

    /// Terms and a constant multiply the oracle's work, so the programs are small.
    pub fn with_terms(terms: Terms, rng: &mut Rng) -> Shape {
        let has_family = terms != Terms::Alone && rng.u8(..6) == 0;
        Shape {
            width: 2,
            has_family,
            lone_processes: if terms == Terms::Alone || has_family {
                0
            } else {
                rng.usize(1..=2)
            },
            asymmetry: 60,
            may_fault: rng.u8(..5) == 0,
            terms,
            has_constant: terms == Terms::None || rng.u8(..5) < 2,
            has_partial_claims: rng.u8(..4) == 0,
            ..Shape::random(Focus::General, rng)
        }
    }

    pub fn threads(&self) -> usize {
        self.lone_processes
            + if self.has_family {
                self.width as usize
            } else {
                0
            }
    }

    pub fn values(&self, sort: Sort) -> i32 {
        match sort {
            Sort::Truth => 2,
            Sort::Number => self.numbers,
            Sort::Instance => self.width + i32::from(self.has_nobody),
        }
    }
}
