//! Random variables, few enough for brute force.

use fastrand::Rng;

use super::focus::Focus;
use super::shape::{Shape, Terms};
use crate::case::{Declarations, Gauge, MOST_CONSTANT, Role, Sort, Temporary, Variable};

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
        Focus::Structure => &[(Role::Signal, 10), (Role::Own, 25)],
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
    if shape.focus == Focus::Structure {
        add_temporaries(&mut variables, shape, rng);
        add_gauges(&mut variables, shape, rng);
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

/// Adds a variable that starts at 0, with this many cells.
fn add(
    variables: &mut Vec<Variable>,
    role: Role,
    sort: Sort,
    values: i32,
    size: usize,
) -> &mut Variable {
    let first = variables.last().map_or(0, |last| last.cells.end);
    variables.push(Variable {
        sort,
        role,
        temporary: None,
        is_array: false,
        values,
        ends_at_constant: false,
        initial: Some(0),
        cells: first..first + size,
    });
    variables.last_mut().expect("it was just added")
}

fn add_temporaries(variables: &mut Vec<Variable>, shape: &Shape, rng: &mut Rng) {
    let sort = if shape.has_family && rng.bool() {
        Sort::Instance
    } else {
        Sort::Number
    };
    for (temporary, sort, values) in [
        (Temporary::Named, sort, shape.values(sort)),
        (
            Temporary::Held,
            Sort::Number,
            shape.values(sort).max(shape.numbers),
        ),
        (Temporary::Result, Sort::Truth, 2),
    ] {
        add(variables, Role::Own, sort, values, shape.threads()).temporary = Some(temporary);
    }
}

/// Whether an own variable with no initialiser is hidden depends on what the relation mentions, so it has no gauge.
fn add_gauges(variables: &mut Vec<Variable>, shape: &Shape, rng: &mut Rng) {
    let is_seen =
        |own: &Variable| own.role == Role::Own && own.temporary.is_none() && own.initial.is_some();
    let own = variables
        .iter()
        .position(is_seen)
        .map(|own| (Gauge::Own(own), variables[own].sort, 60));
    let others = [
        (Gauge::Label, 60),
        (Gauge::Ended, 25),
        (Gauge::Deadlocked, 40),
    ];
    for (gauge, sort, percent) in others
        .map(|(gauge, percent)| (gauge, Sort::Truth, percent))
        .into_iter()
        .chain(own)
    {
        if rng.u8(..100) < percent {
            let is_array = shape.has_family && gauge != Gauge::Deadlocked;
            let size = if is_array { shape.width as usize } else { 1 };
            add(
                variables,
                Role::Gauge(gauge),
                sort,
                shape.values(sort),
                size,
            )
            .is_array = is_array;
        }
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
        && shape.focus != Focus::Structure
        && shape.numbers == MOST_CONSTANT + 1
        && rng.u8(..4) == 0;
    Variable {
        sort,
        role,
        temporary: None,
        is_array,
        values: shape.values(sort),
        ends_at_constant,
        initial: initial.map(|value| if ends_at_constant { 0 } else { value }),
        cells: first_cell..first_cell + size,
    }
}
