//! Ways to keep a scalar in a record, a sequence or a set, none of which changes what a program does.

use crate::case::{Declarations, Role, Sort, Statement, System, Variable};

/// A sequence for the number 0 is this long, so that larger ones need more room than the search has at first.
const SHORTEST: i32 = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    Plain,
    /// Beside a field with one value. It is assigned whole.
    Record,
    /// A number, as a size.
    Sequence,
    /// A truth, as whether a set of integers has a member.
    Set,
}

/// Whether a variable is written in any way but by an assignment.
fn is_written_in_place(system: &System, variable: usize) -> bool {
    let mut open: Vec<&Statement> = system
        .processes
        .iter()
        .flat_map(|process| &process.body)
        .collect();
    while let Some(statement) = open.pop() {
        match statement {
            Statement::Primitive(..) => return true,
            Statement::Havoc(place) if place.variable == variable => return true,
            _ => open.extend(statement.blocks().into_iter().flatten()),
        }
    }
    false
}

/// For each variable of an abstract system. A relation puts no limit on a collection there, so it has none.
pub fn records(declarations: &Declarations) -> Vec<Packing> {
    let packing = |variable: &Variable| match variable.role {
        Role::Shared | Role::Signal | Role::Counter => Packing::Record,
        _ => Packing::Plain,
    };
    declarations.variables.iter().map(packing).collect()
}

/// For each variable of a concrete system.
pub fn collections(declarations: &Declarations, system: &System) -> Vec<Packing> {
    let packing = |(number, (variable, record)): (usize, (&Variable, Packing))| {
        let is_computed = variable.role == Role::Shared
            && variable.initial.is_some()
            && !variable.ends_at_constant
            && !is_written_in_place(system, number);
        match variable.sort {
            Sort::Truth if is_computed => Packing::Set,
            Sort::Number if is_computed => Packing::Sequence,
            _ => record,
        }
    };
    let variables = declarations.variables.iter().zip(records(declarations));
    variables.enumerate().map(packing).collect()
}

impl Packing {
    /// `record` is the name of the record for this variable, and `scalar` the type that it holds.
    pub fn ty(self, record: &str, scalar: String) -> String {
        match self {
            Packing::Plain => scalar,
            Packing::Record => record.to_owned(),
            Packing::Sequence => "seq of 0..0".to_owned(),
            Packing::Set => "set of int".to_owned(),
        }
    }

    pub fn read(self, cell: String) -> String {
        match self {
            Packing::Plain => cell,
            Packing::Record => format!("{cell}.value"),
            Packing::Sequence => format!("(size({cell}) - {SHORTEST})"),
            Packing::Set => format!("(7 in {cell})"),
        }
    }

    /// It is undefined, or outside the type, just where the value is not among the variable's `values`.
    pub fn stored(self, record: &str, value: String, values: i32) -> String {
        let of_size = |number| {
            format!(
                "seq({})",
                vec!["0"; (SHORTEST + number) as usize].join(", ")
            )
        };
        match self {
            Packing::Plain => value,
            Packing::Record => format!("{record}(0, {value})"),
            Packing::Sequence => format!(
                "[{}][{value}]",
                (0..values).map(of_size).collect::<Vec<_>>().join(", ")
            ),
            Packing::Set => format!("set(-1, 7) - ({value} ? set() : set(7))"),
        }
    }
}
