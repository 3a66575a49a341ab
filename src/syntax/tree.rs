//! The syntax tree: a file as it was written, before names and types are checked.

use unicode_normalization::UnicodeNormalization;

use crate::model::{BinaryOp, Comparison, Concurrency, Fairness, Quantifier, UnaryOp};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Name {
    /// An accent may be saved with its letter or after it. Both spell the same name.
    pub fn new(text: &str, span: Span) -> Name {
        Name {
            text: if text.is_ascii() {
                text.to_owned()
            } else {
                text.nfc().collect()
            },
            span,
        }
    }

    /// `System.name`.
    pub fn within(&self, system: &Name) -> Name {
        Name {
            text: format!("{}.{}", system.text, self.text),
            span: system.span.to(self.span),
        }
    }
}

#[derive(Debug)]
pub enum Declaration {
    /// The path, and where it stands with its quotes.
    Import(String, Span),
    Time(Name),
    Concurrency(Concurrency, Span),
    Constants(Constants),
    Observables(Group),
    Enumeration(Name, Vec<Name>),
    Alias(Name, Type),
    Record(Name, Vec<Group>),
    Def(Definition<Expr>),
    Procedure(Procedure),
    Pred(Definition<Term>),
    Law(Definition<Term>),
    System(System),
    Object(System),
    Refinement(Refinement),
    Property(Property),
}

/// Has a type, a value or both.
#[derive(Debug)]
pub struct Constants {
    pub names: Vec<Name>,
    pub ty: Option<Type>,
    pub value: Option<Expr>,
    pub condition: Option<Expr>,
}

#[derive(Debug)]
pub struct Definition<Body> {
    pub name: Name,
    pub parameters: Vec<Group>,
    pub body: Body,
}

#[derive(Debug)]
pub struct Procedure {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub result: Option<Type>,
    pub body: Block,
    /// The closing brace.
    pub end: Span,
}

#[derive(Debug)]
pub struct Parameter {
    pub passing: Passing,
    pub group: Group,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    Value,
    /// A `var` parameter, which stands for its argument's cells.
    Cells,
}

/// A system or an object.
#[derive(Debug)]
pub struct System {
    pub name: Name,
    /// The system that it extends.
    pub parent: Option<Name>,
    pub members: Vec<Member>,
}

#[derive(Debug)]
pub enum Member {
    Vars(Cells),
    Signals(Cells),
    Continuous(Cells),
    Init(Expr),
    Final(Expr),
    Invariant(Expr),
    Reachable(Expr),
    Def(Definition<Expr>),
    Procedure(Procedure),
    Process(Process),
    Operation(Procedure),
    /// Each thread of an object has its own.
    Locals(Cells),
    Behaviour(Name, Term),
}

#[derive(Debug)]
pub struct Property {
    pub name: Name,
    pub system: Name,
    pub body: Term,
}

#[derive(Debug)]
pub struct Process {
    pub fairness: Fairness,
    pub name: Name,
    pub parameter: Option<(Name, Domain)>,
    pub locals: Vec<Cells>,
    pub body: Block,
}

#[derive(Debug)]
pub struct Refinement {
    pub name: Name,
    pub concrete: Name,
    pub abstraction: Name,
    pub evidence: Evidence,
}

#[derive(Debug)]
pub enum Evidence {
    Relation(Term),
    Chain(Vec<Name>),
    Observations,
    Threads(Vec<Usage>),
}

/// A line of a refinement between objects.
#[derive(Debug)]
pub enum Usage {
    Threads(Threads),
    Progress(Name),
}

/// `threads 2 call push, pop limit 3`.
#[derive(Debug)]
pub struct Threads {
    pub count: Expr,
    pub operations: Vec<Name>,
    pub limit: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Cells {
    pub group: Group,
    pub initialiser: Option<Expr>,
}

/// `a, b: T`.
#[derive(Debug)]
pub struct Group {
    pub names: Vec<Name>,
    pub ty: Type,
}

#[derive(Debug)]
pub struct Type {
    /// Outermost first.
    pub constructors: Vec<Constructor>,
    pub element: Element,
}

/// What stands before an `of`.
#[derive(Debug)]
pub enum Constructor {
    Array(Domain),
    Sequence(Span),
    Set(Span),
}

#[derive(Debug)]
pub enum Element {
    Named(Name),
    Range(Range),
}

#[derive(Debug)]
pub struct Range {
    pub lo: Expr,
    pub hi: Expr,
}

impl Range {
    pub fn span(&self) -> Span {
        self.lo.span.to(self.hi.span)
    }
}

/// What a binder, a loop, a process's parameter or an index ranges over.
#[derive(Debug)]
pub enum Domain {
    Range(Range),
    /// The name of a type, or a set or a sequence. Only the checker can tell which.
    Members(Expr),
}

impl Domain {
    pub fn span(&self) -> Span {
        match self {
            Domain::Range(range) => range.span(),
            Domain::Members(whole) => whole.span,
        }
    }

    fn depth(&self) -> usize {
        match self {
            Domain::Range(range) => deepest([&range.lo, &range.hi]),
            Domain::Members(whole) => whole.depth,
        }
    }
}

/// A part of the tree that may hold others of its kind. The parser bounds its depth, so walks may recurse.
#[derive(Debug)]
pub struct Node<Kind> {
    pub kind: Box<Kind>,
    pub span: Span,
    pub depth: usize,
}

pub type Expr = Node<ExprKind>;
pub type Term = Node<TermKind>;
pub type Statement = Node<StatementKind>;
pub type Block = Vec<Statement>;

#[derive(Debug)]
pub enum ExprKind {
    Truth(bool),
    Number(String),
    /// `∞`. The word `inf` is a name until it is resolved.
    Infinity,
    Name(Name),
    Index(Expr, Expr),
    /// A field of a record, a name within a system, or a variable of a process.
    Field(Expr, Name),
    /// `p(i)@name`.
    At(Expr, Name),
    /// The name may be qualified, as `System.name`.
    Call(Name, Vec<Expr>),
    /// `[a, b]`.
    Array(Vec<Expr>),
    /// `[j in R :: e]`.
    Table(Comprehension),
    /// `set(j in R :: c)`. Well formed only if the name is `set`.
    Collected(Name, Comprehension),
    In(Expr, Domain),
    Unary(UnaryOp, Expr),
    Binary(BinaryOp, Expr, Expr),
    Compare(Comparison, Expr, Expr),
    Iff(Expr, Expr),
    Conditional(Expr, Expr, Expr),
    Quantified(Quantifier, Vec<Name>, Domain, Expr),
    Aggregated(Aggregate, Vec<Name>, Domain, Expr),
}

/// `j in R :: e`.
#[derive(Debug)]
pub struct Comprehension {
    pub name: Name,
    pub domain: Domain,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
}

#[derive(Debug)]
pub enum TermKind {
    Truth(bool),
    /// A `pred`, or a built-in form over expressions, such as `empty` or `always(c)`.
    Call(Name, Vec<Expr>),
    /// Well formed only if it speaks of `len` or `dur`.
    Compare(Expr, Comparison, Expr),
    Not(Term),
    Before(Term),
    NonEmpty(Term),
    Omega(Term),
    Binary(Connective, Term, Term),
    Quantified(Quantifier, Group, Term),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    Iff,
    Implies,
    Or,
    And,
    Chop,
}

#[derive(Debug)]
pub enum StatementKind {
    Skip,
    Idle,
    Delay(Expr),
    Within(Expr, Block),
    Every(Expr, Block),
    Assign(Expr, Expr),
    Havoc(Expr),
    Await(Expr),
    Assert(Expr),
    Atomic(Block),
    If(Vec<Arm>),
    /// An `elif` is another of these, alone in the second block.
    IfElse(Arm, Block),
    Do(Vec<Arm>),
    While(Arm),
    For(Name, Domain, Block),
    /// With its `where` clause.
    Choose(Name, Domain, Option<Expr>, Block),
    Break,
    Continue,
    Return(Option<Expr>),
    /// `var x := e`, or `var x: T := e`.
    Declare(Name, Option<Type>, Expr),
    Call(Name, Vec<Expr>),
    Labelled(Name, Statement),
}

#[derive(Debug)]
pub struct Arm {
    pub guard: Expr,
    pub body: Block,
}

pub trait Nested {
    /// The depth of the deepest node of the same kind directly below.
    fn depth_below(&self) -> usize;
}

fn deepest<'a, Kind: 'a>(nodes: impl IntoIterator<Item = &'a Node<Kind>>) -> usize {
    nodes.into_iter().map(|node| node.depth).max().unwrap_or(0)
}

impl Nested for ExprKind {
    fn depth_below(&self) -> usize {
        match self {
            Self::Truth(_) | Self::Number(_) | Self::Infinity | Self::Name(_) => 0,
            Self::Array(all) | Self::Call(_, all) => deepest(all),
            Self::Unary(_, a) | Self::Field(a, _) | Self::At(a, _) => a.depth,
            Self::Index(a, b)
            | Self::Binary(_, a, b)
            | Self::Compare(_, a, b)
            | Self::Iff(a, b) => deepest([a, b]),
            Self::Conditional(a, b, c) => deepest([a, b, c]),
            Self::In(body, domain)
            | Self::Quantified(_, _, domain, body)
            | Self::Aggregated(_, _, domain, body)
            | Self::Table(Comprehension { domain, body, .. })
            | Self::Collected(_, Comprehension { domain, body, .. }) => {
                domain.depth().max(body.depth)
            }
        }
    }
}

impl Nested for TermKind {
    fn depth_below(&self) -> usize {
        match self {
            Self::Truth(_) | Self::Call(..) | Self::Compare(..) => 0,
            Self::Not(g)
            | Self::Before(g)
            | Self::NonEmpty(g)
            | Self::Omega(g)
            | Self::Quantified(_, _, g) => g.depth,
            Self::Binary(_, g, h) => deepest([g, h]),
        }
    }
}

impl StatementKind {
    /// The statements directly inside it.
    pub fn children(&self) -> Vec<&Statement> {
        match self {
            Self::Skip
            | Self::Idle
            | Self::Delay(_)
            | Self::Assign(..)
            | Self::Havoc(_)
            | Self::Await(_)
            | Self::Assert(_)
            | Self::Break
            | Self::Continue
            | Self::Return(_)
            | Self::Declare(..)
            | Self::Call(..) => Vec::new(),
            Self::Labelled(_, statement) => vec![statement],
            Self::Atomic(body)
            | Self::While(Arm { body, .. })
            | Self::Within(_, body)
            | Self::Every(_, body)
            | Self::For(_, _, body)
            | Self::Choose(_, _, _, body) => body.iter().collect(),
            Self::If(arms) | Self::Do(arms) => arms.iter().flat_map(|arm| &arm.body).collect(),
            Self::IfElse(arm, otherwise) => arm.body.iter().chain(otherwise).collect(),
        }
    }
}

impl Nested for StatementKind {
    fn depth_below(&self) -> usize {
        deepest(self.children())
    }
}
