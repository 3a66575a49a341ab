//! The syntax of a test case: two systems over the same variables, and a relation between them.

use std::ops::Range;

/// The one observable ranges over `0..OBSERVATIONS`.
pub const OBSERVATIONS: i32 = 3;
/// The one symbolic constant ranges from 0 to this.
pub const MOST_CONSTANT: i32 = 2;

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
    /// No variable of the spec, but something that a claim can see of the first process.
    Gauge(Gauge),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Gauge {
    Label,
    Ended,
    /// Of the whole system.
    Deadlocked,
    /// The process's own variable with this number.
    Own(usize),
}

/// An own variable that statements declare.
#[derive(Clone, Copy, PartialEq)]
pub enum Temporary {
    /// `t`: a parameter, or the variable of a `choose` or a `var t := e`.
    Named,
    /// The bound of a `for`, or the second value that a built-in procedure keeps.
    Held,
    Result,
}

#[derive(Clone)]
pub struct Variable {
    pub sort: Sort,
    pub role: Role,
    pub temporary: Option<Temporary>,
    pub is_array: bool,
    /// Each cell ranges over `0..values`.
    pub values: i32,
    /// Whether the last of those values is the symbolic constant.
    pub ends_at_constant: bool,
    pub initial: Option<i32>,
    /// Its place in a state. A process's own variable has a cell for each process.
    pub cells: Range<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
    /// The symbolic constant.
    Constant,
    /// The name bound by the quantifier of a term, or by a `for`.
    Witness,
    Read(Place),
    /// In a relation, an expression on the abstract state.
    Abstract(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Conditional(Box<[Expr; 3]>),
    /// Ranges over `0..width`.
    Quantified(Quantifier, Box<Expr>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Modality {
    Always,
    Sometime,
    Definitely,
    Possibly,
    Prev,
    Stable,
}

#[derive(Clone, PartialEq)]
pub enum Term {
    True,
    Empty,
    Finite,
    Infinite,
    Length(Operator, Expr),
    Atom(Modality, Expr),
    Not(Box<Term>),
    NonEmpty(Box<Term>),
    Omega(Box<Term>),
    And(Box<[Term; 2]>),
    Or(Box<[Term; 2]>),
    Chop(Box<[Term; 2]>),
    /// Ranges from the number to the expression.
    Quantified(Quantifier, i32, Expr, Box<Term>),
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
    IfElse(Expr, Block, Block),
    /// With the value of a `return`.
    Jump(Jump, Option<Expr>),
    /// All labels have one name.
    Labelled(Box<Statement>),
    /// From 0 to the expression.
    For(Expr, Block),
    /// From 0 to the first expression, where the second holds.
    Choose(Expr, Expr, Block),
    /// With the rest of its block.
    Declare(Mutability, Expr, Block),
    Call(Box<Call>),
    /// On this cell, with this first value.
    Primitive(Place, Expr, Primitive),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Jump {
    Break,
    Continue,
    Return,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mutability {
    Fixed,
    Assignable,
}

/// The one call of a procedure. The process's own variables are its `var` parameters.
#[derive(Clone)]
pub struct Call {
    /// Tells the procedure from all others.
    pub number: u32,
    pub argument: Expr,
    pub body: Block,
    pub usage: Usage,
}

#[derive(Clone)]
pub enum Usage {
    Alone,
    /// As the guard of this block.
    If(Block),
    /// Under `!`, as the guard of a loop with this body.
    Until(Block),
}

#[derive(Clone)]
pub enum Primitive {
    /// With the new value, as the guard of this block.
    Cas(Expr, Block),
    /// These two assign the old value to a place.
    Swap(Place),
    FetchAdd(Place),
}

impl Statement {
    /// The blocks directly inside it.
    pub fn blocks(&self) -> Vec<&[Statement]> {
        match self {
            Statement::Atomic(body)
            | Statement::For(_, body)
            | Statement::Choose(_, _, body)
            | Statement::Declare(_, _, body)
            | Statement::Primitive(_, _, Primitive::Cas(_, body)) => vec![body],
            Statement::If(arms) | Statement::Do(arms) => {
                arms.iter().map(|(_, body)| &body[..]).collect()
            }
            Statement::IfElse(_, body, otherwise) => vec![body, otherwise],
            Statement::Labelled(inner) => vec![std::slice::from_ref(inner)],
            Statement::Call(call) => match &call.usage {
                Usage::Alone => vec![&call.body],
                Usage::If(other) | Usage::Until(other) => vec![&call.body, other],
            },
            _ => Vec::new(),
        }
    }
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
    /// `true` if it has none.
    pub behaviour: Term,
    pub init: Expr,
    pub invariant: Expr,
    /// What `final` equates with the observable.
    pub shown: Expr,
}

/// What the two systems have in common.
#[derive(Clone)]
pub struct Declarations {
    pub is_dense: bool,
    pub is_interleaved: bool,
    /// The size of every array and of every family of processes.
    pub width: i32,
    pub variables: Vec<Variable>,
    /// The value that the oracle takes for the symbolic constant, if there is one.
    pub constant: Option<i32>,
    /// Whether an expression outside the processes may be undefined.
    pub has_partial_claims: bool,
}

pub struct Case {
    pub declarations: Declarations,
    pub concrete: System,
    pub abstraction: System,
    pub relation: Term,
    /// Over the variables, which are then all signals.
    pub law: Option<Term>,
}

impl Declarations {
    pub fn temporary(&self, temporary: Temporary) -> Place {
        let position = self
            .variables
            .iter()
            .position(|variable| variable.temporary == Some(temporary));
        Place {
            variable: position.expect("a structured case has each"),
            index: None,
        }
    }

    pub fn with_constant(&self, constant: i32) -> Declarations {
        let mut declarations = self.clone();
        declarations.constant = Some(constant);
        for variable in declarations
            .variables
            .iter_mut()
            .filter(|variable| variable.ends_at_constant)
        {
            variable.values = constant + 1;
        }
        declarations
    }
}

impl Case {
    fn has_term(&self, test: fn(&Term) -> bool) -> bool {
        let terms = [
            &self.concrete.behaviour,
            &self.abstraction.behaviour,
            &self.relation,
        ];
        terms.into_iter().any(|term| term.has(test))
    }

    pub fn has_behaviour(&self) -> bool {
        self.concrete.behaviour != Term::True || self.abstraction.behaviour != Term::True
    }

    pub fn measures_dense_time(&self) -> bool {
        self.declarations.is_dense && self.has_term(|term| matches!(term, Term::Length(..)))
    }

    /// Whether irv promises to decide it: every type has fixed bounds, and every length is a count of ticks.
    pub fn suits_automata(&self) -> bool {
        !self.measures_dense_time()
            && !self.has_term(|term| matches!(term, Term::Quantified(_, _, Expr::Constant, _)))
            && !self
                .declarations
                .variables
                .iter()
                .any(|variable| variable.ends_at_constant)
    }
}

impl Operator {
    /// For a comparison.
    pub fn compares(self, a: i32, b: i32) -> bool {
        match self {
            Operator::Equal => a == b,
            Operator::Differ => a != b,
            Operator::Less => a < b,
            Operator::AtMost => a <= b,
            _ => unreachable!("not a comparison"),
        }
    }
}

impl Term {
    pub fn negated(self) -> Term {
        Term::Not(Box::new(self))
    }

    pub fn and(self, other: Term) -> Term {
        Term::And(Box::new([self, other]))
    }

    pub fn or(self, other: Term) -> Term {
        Term::Or(Box::new([self, other]))
    }

    pub fn chop(self, other: Term) -> Term {
        Term::Chop(Box::new([self, other]))
    }

    /// Whether the test holds of it, or of a term in it.
    fn has(&self, test: fn(&Term) -> bool) -> bool {
        test(self)
            || match self {
                Term::Not(g) | Term::NonEmpty(g) | Term::Omega(g) | Term::Quantified(.., g) => {
                    g.has(test)
                }
                Term::And(both) | Term::Or(both) | Term::Chop(both) => {
                    both.iter().any(|g| g.has(test))
                }
                _ => false,
            }
    }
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
