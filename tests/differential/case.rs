//! The syntax of a test case: two systems over the same variables, and a relation between them.

use std::ops::Range;

/// The one observable ranges over `0..OBSERVATIONS`.
pub const OBSERVATIONS: i32 = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Truth,
    Number,
    /// The number of an instance of a process, or one past the last for nobody.
    Instance,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Shared,
    Signal,
    /// Each process has its own.
    Own,
    /// Shared, but read only to be incremented.
    Counter,
}

#[derive(Clone)]
pub struct Variable {
    pub sort: Sort,
    pub role: Role,
    pub is_array: bool,
    /// Each cell ranges over `0..values`.
    pub values: i32,
    pub initial: Option<i32>,
    /// Its place in a state. A process's own variable has a cell for each process.
    pub cells: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Divide,
    Remainder,
    Equal,
    Differ,
    Less,
    AtMost,
    And,
    Or,
    Implies,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Quantifier {
    Forall,
    Exists,
}

#[derive(Clone, PartialEq)]
pub struct Place {
    pub variable: usize,
    pub index: Option<Box<Expr>>,
}

#[derive(Clone, PartialEq)]
pub enum Expr {
    Truth(bool),
    Number(i32),
    /// The parameter of a family of processes.
    Parameter,
    /// The name bound by the quantifier that has this many others around it.
    Bound(usize),
    Observable,
    Read(Place),
    /// In a relation, an expression on the abstract state.
    Abstract(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Conditional(Box<[Expr; 3]>),
    /// Ranges over `0..width`.
    Quantified(Quantifier, Box<Expr>),
}

#[derive(Clone)]
pub enum Statement {
    Await(Expr),
    Assert(Expr),
    Havoc(Place),
    Assign(Place, Expr),
    Atomic(Block),
    If(Vec<Arm>),
    Do(Vec<Arm>),
}

pub type Block = Vec<Statement>;
pub type Arm = (Expr, Block);

#[derive(Clone)]
pub struct Process {
    /// Whether it has an instance for each of `0..width`.
    pub is_family: bool,
    pub body: Block,
}

#[derive(Clone)]
pub struct System {
    pub processes: Vec<Process>,
    pub init: Expr,
    pub invariant: Expr,
    /// What `final` equates with the observable.
    pub shown: Expr,
}

/// What the two systems have in common.
pub struct Declarations {
    pub is_dense: bool,
    pub is_interleaved: bool,
    /// The size of every array and of every family of processes.
    pub width: i32,
    pub variables: Vec<Variable>,
}

pub struct Case {
    pub declarations: Declarations,
    pub concrete: System,
    pub abstraction: System,
    /// The `c` of `always(c)`.
    pub relation: Expr,
}

impl Expr {
    pub fn literal(sort: Sort, value: i32) -> Expr {
        if sort == Sort::Truth {
            Expr::Truth(value == 1)
        } else {
            Expr::Number(value)
        }
    }

    pub fn join(self, operator: Operator, right: Expr) -> Expr {
        Expr::Binary(operator, Box::new([self, right]))
    }

    pub fn negated(self) -> Expr {
        Expr::Not(Box::new(self))
    }

    pub fn all(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        conditions
            .into_iter()
            .reduce(|a, b| a.join(Operator::And, b))
            .unwrap_or(Expr::Truth(true))
    }
}
