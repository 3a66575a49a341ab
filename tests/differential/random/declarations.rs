//! Random variables, few enough for brute force.

use fastrand::Rng;

use super::focus::Focus;
use super::shape::{Shape, Terms};
use crate::case::{Declarations, MOST_CONSTANT, Role, Sort, Variable};

pub fn declarations(shape: &Shape, rng: &mut Rng) -> Declarations {
    let arrays = if shape.has_family {
        [0, 0, 1, 1, 1, 2][rng.usize(..6)]
    } else {
        rng.usize(..4) / 3
    };
    let scalars = if arrays == 0 {
        [1, 2, 2, 2, 3][rng.usize(..5)]
    } else {
        rng.usize(..4 - arrays)
    };
    let role = if shape.terms == Terms::Alone {
        Role::Signal
    } else {
        Role::Shared
    };
    let mut kinds = [vec![(role, false); scalars], vec![(role, true); arrays]].concat();
    let extras: &[_] = match shape.focus {
        _ if shape.terms == Terms::Alone => &[],
        _ if shape.terms == Terms::BesidePrograms => {
            &[(Role::Signal, 45), (Role::Counter, 10), (Role::Own, 20)]
        }
        Focus::General => &[(Role::Signal, 20), (Role::Counter, 20), (Role::Own, 35)],
        Focus::Overlap => &[(Role::Counter, 30), (Role::Own, 10)],
        Focus::Apparent => &[],
        Focus::Choice => &[(Role::Signal, 15), (Role::Own, 100), (Role::Own, 30)],
    };
    for &(role, percent) in extras {
        kinds.extend((rng.u8(..100) < percent).then_some((role, false)));
    }
    let mut variables: Vec<Variable> = Vec::new();
    for (role, is_array) in kinds {
        let first_cell = variables.last().map_or(0, |last| last.cells.end);
        variables.push(variable(role, is_array, first_cell, shape, rng));
    }
    let is_interleaved = shape.focus != Focus::Overlap && rng.u8(..3) == 0;
    Declarations {
        is_dense: rng.bool(),
        is_interleaved,
        width: shape.width,
        variables,
        constant: shape.has_constant.then_some(MOST_CONSTANT),
        has_partial_claims: shape.has_partial_claims,
    }
}

fn variable(
    role: Role,
    is_array: bool,
    first_cell: usize,
    shape: &Shape,
    rng: &mut Rng,
) -> Variable {
    let sort = match rng.u8(..if shape.has_family && !is_array { 9 } else { 7 }) {
        _ if role == Role::Counter || (shape.focus == Focus::Choice && rng.u8(..4) > 0) => {
            Sort::Number
        }
        0..2 => Sort::Truth,
        2..6 => Sort::Number,
        _ => Sort::Instance,
    };
    let initial = match sort {
        Sort::Instance if shape.has_nobody => (rng.u8(..6) > 0).then_some(shape.width),
        Sort::Instance => (rng.u8(..100) < shape.asymmetry.max(20)).then_some(0),
        _ if role == Role::Signal || (shape.focus == Focus::General && rng.u8(..7) == 0) => None,
        _ if role == Role::Own && shape.focus == Focus::Choice && rng.u8(..3) == 0 => None,
        _ => Some(i32::from(rng.u8(..5) == 0)),
    };
    let size = match role {
        Role::Own => shape.threads(),
        _ if is_array => shape.width as usize,
        _ => 1,
    };
    let ends_at_constant = shape.has_constant
        && sort == Sort::Number
        && role != Role::Counter
        && shape.numbers == MOST_CONSTANT + 1
        && rng.u8(..4) == 0;
    Variable {
        sort,
        role,
        is_array,
        values: shape.values(sort),
        ends_at_constant,
        initial: initial.map(|value| if ends_at_constant { 0 } else { value }),
        cells: first_cell..first_cell + size,
    }
}
