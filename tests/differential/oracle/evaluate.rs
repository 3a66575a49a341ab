//! The value of an expression in a state, and the cells that it mentions.

use crate::case::{Declarations, Expr, Operator, Place, Quantifier, Role};

pub const MOST_CELLS: usize = 16;

/// The value of each cell. False is 0 and true is 1.
pub type State = [u8; MOST_CELLS];
/// A set of cells, as bits.
pub type Cells = u32;

/// Everything that an expression can refer to.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub declarations: &'a Declarations,
    pub state: State,
    pub abstract_state: State,
    pub observable: i32,
    pub witness: i32,
    /// Which of the system's processes is evaluating, counting each instance.
    pub thread: usize,
    pub parameter: i32,
    pub bound: &'a [i32],
}

impl<'a> Scope<'a> {
    pub fn new(declarations: &'a Declarations, state: State) -> Scope<'a> {
        Scope {
            declarations,
            state,
            abstract_state: state,
            observable: 0,
            witness: 0,
            thread: 0,
            parameter: 0,
            bound: &[],
        }
    }

    /// Whether it is defined and true.
    pub fn holds(&self, condition: &Expr) -> bool {
        self.value(condition) == Some(1)
    }

    /// `None` is undefined.
    pub fn value(&self, expr: &Expr) -> Option<i32> {
        match expr {
            Expr::Truth(truth) => Some(i32::from(*truth)),
            Expr::Number(number) => Some(*number),
            Expr::Parameter => Some(self.parameter),
            Expr::Bound(depth) => Some(self.bound[*depth]),
            Expr::Observable => Some(self.observable),
            Expr::Constant => self.declarations.constant,
            Expr::Witness => Some(self.witness),
            Expr::Read(place) => Some(self.state[self.cell(place)?].into()),
            Expr::Abstract(inner) => Scope {
                state: self.abstract_state,
                ..*self
            }
            .value(inner),
            Expr::Not(inner) => Some(1 - self.value(inner)?),
            Expr::Binary(operator, operands) => self.binary(*operator, operands),
            Expr::Conditional(parts) => {
                self.value(&parts[if self.value(&parts[0])? == 1 { 1 } else { 2 }])
            }
            Expr::Quantified(Quantifier::Forall, body) => {
                self.instances(|scope| scope.value(body)).min()?
            }
            Expr::Quantified(Quantifier::Exists, body) => {
                self.instances(|scope| scope.value(body)).max()?
            }
        }
    }

    fn binary(&self, operator: Operator, [left, right]: &[Expr; 2]) -> Option<i32> {
        let a = self.value(left)?;
        let b = || self.value(right);
        match operator {
            Operator::Add => Some(a + b()?),
            Operator::Subtract => Some(a - b()?),
            Operator::Divide => a.checked_div_euclid(b()?),
            Operator::Remainder => a.checked_rem_euclid(b()?),
            Operator::Equal | Operator::Differ | Operator::Less | Operator::AtMost => {
                Some(operator.compares(a, b()?).into())
            }
            Operator::And if a == 0 => Some(0),
            Operator::Or if a == 1 => Some(1),
            Operator::Implies if a == 0 => Some(1),
            Operator::And | Operator::Or | Operator::Implies => b(),
        }
    }

    /// One result for each value of a newly bound name.
    fn instances<T>(&self, result: impl Fn(Scope) -> T) -> impl Iterator<Item = T> {
        (0..self.declarations.width).map(move |value| {
            result(Scope {
                bound: &[self.bound, &[value]].concat(),
                ..*self
            })
        })
    }

    pub fn cell(&self, place: &Place) -> Option<usize> {
        let variable = &self.declarations.variables[place.variable];
        let offset = match &place.index {
            Some(index) => usize::try_from(self.value(index)?).ok()?,
            None if variable.role == Role::Own => self.thread,
            None => 0,
        };
        variable.cells.clone().nth(offset)
    }

    /// The cell that an assignment writes, and with what.
    pub fn store(&self, place: &Place, expr: &Expr) -> Option<(usize, u8)> {
        let cell = self.cell(place)?;
        let value = self.value(expr)?;
        (0..self.declarations.variables[place.variable].values)
            .contains(&value)
            .then_some((cell, value as u8))
    }

    pub fn mentions(&self, expr: &Expr) -> Cells {
        match expr {
            Expr::Truth(_)
            | Expr::Number(_)
            | Expr::Parameter
            | Expr::Bound(_)
            | Expr::Observable
            | Expr::Constant
            | Expr::Witness => 0,
            Expr::Read(place) => self.read_mentions(place),
            Expr::Abstract(inner) | Expr::Not(inner) => self.mentions(inner),
            Expr::Binary(_, operands) => {
                union(operands.iter().map(|operand| self.mentions(operand)))
            }
            Expr::Conditional(parts) => union(parts.iter().map(|part| self.mentions(part))),
            Expr::Quantified(_, body) => union(self.instances(|scope| scope.mentions(body))),
        }
    }

    pub fn index_mentions(&self, place: &Place) -> Cells {
        place.index.as_ref().map_or(0, |index| self.mentions(index))
    }

    /// Reading at an index that mentions a cell mentions the whole array.
    fn read_mentions(&self, place: &Place) -> Cells {
        match self.index_mentions(place) {
            0 => self.cell(place).map_or(0, |cell| 1 << cell),
            index => {
                index
                    | union(
                        self.declarations.variables[place.variable]
                            .cells
                            .clone()
                            .map(|cell| 1 << cell),
                    )
            }
        }
    }
}

pub fn union(sets: impl Iterator<Item = Cells>) -> Cells {
    sets.fold(0, |all, set| all | set)
}

/// Each of the states with each of the values in one cell.
pub fn vary(states: &[State], cell: usize, values: impl Iterator<Item = i32>) -> Vec<State> {
    let with = |mut state: State, value| {
        state[cell] = value as u8;
        state
    };
    values
        .flat_map(|value| states.iter().map(move |state| with(*state, value)))
        .collect()
}
