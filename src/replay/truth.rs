//! Kleene's three-valued logic: true, false, and "cannot tell", with the reason.

use std::fmt;
use std::ops::Not;

use crate::model::Symbol;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Truth {
    True,
    False,
    Unknown(Doubt),
}

/// Why the evaluator cannot tell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// A search for a cut stopped, with no argument that farther cuts add nothing.
    Horizon,
    /// Only some values of this quantified variable were tried.
    Binder(Symbol),
    /// A `before` stands where only exact times will do.
    Past,
    /// Whether an apparent state exists depends on just where an interval ends.
    Apparent,
    /// The trace does not show how it goes on.
    Open,
    /// The whole replay has given up, and its context knows why.
    GaveUp,
}

impl Truth {
    /// The disjunction. It takes no operand after the first true one.
    pub fn any(operands: impl IntoIterator<Item = Truth>) -> Truth {
        let mut result = Truth::False;
        for operand in operands {
            match operand {
                Truth::True => return Truth::True,
                Truth::Unknown(_) if result == Truth::False => result = operand,
                _ => {}
            }
        }
        result
    }

    /// The conjunction. It takes no operand after the first false one.
    pub fn all(operands: impl IntoIterator<Item = Truth>) -> Truth {
        !Truth::any(operands.into_iter().map(Truth::not))
    }

    pub fn or(self, other: impl FnOnce() -> Truth) -> Truth {
        Truth::any([self].into_iter().chain(std::iter::once_with(other)))
    }

    pub fn and(self, other: impl FnOnce() -> Truth) -> Truth {
        !(!self).or(|| !other())
    }

    pub fn definite(self) -> Result<bool, Doubt> {
        match self {
            Truth::True => Ok(true),
            Truth::False => Ok(false),
            Truth::Unknown(doubt) => Err(doubt),
        }
    }

    /// Accepts only a definite true. `otherwise` is the message for a definite false.
    pub fn require(self, otherwise: impl FnOnce() -> String) -> Result<(), String> {
        match self {
            Truth::True => Ok(()),
            Truth::False => Err(otherwise()),
            Truth::Unknown(doubt) => Err(doubt.to_string()),
        }
    }
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Truth {
        if holds { Truth::True } else { Truth::False }
    }
}

impl Not for Truth {
    type Output = Truth;

    fn not(self) -> Truth {
        match self {
            Truth::True => Truth::False,
            Truth::False => Truth::True,
            unknown => unknown,
        }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Doubt::Horizon => write!(f, "the evaluator cannot try every cut of an endless time"),
            Doubt::Binder(bound) => {
                write!(
                    f,
                    "the evaluator cannot try every value of `{}`",
                    bound.name
                )
            }
            Doubt::Past => write!(
                f,
                "the evaluator cannot tell of `before` beside `dur` or a continuous signal"
            ),
            Doubt::Apparent => write!(
                f,
                "the evaluator cannot try every apparent state of a continuous signal"
            ),
            Doubt::Open => write!(f, "the trace does not show the whole interval"),
            Doubt::GaveUp => write!(f, "the evaluator gave up"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_doubt_survives_unless_the_other_operand_decides() {
        let unknown = || Truth::Unknown(Doubt::Horizon);
        assert_eq!(unknown().or(|| Truth::True), Truth::True);
        assert_eq!(unknown().or(|| Truth::False), unknown());
        assert_eq!(unknown().and(|| Truth::False), Truth::False);
        assert_eq!(Truth::True.and(unknown), unknown());
        assert_eq!(!unknown(), unknown());
    }
}
