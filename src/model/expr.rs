//! Typed expressions over one state, and the symbols and types in them.
//!
//! A type may have expressions as its bounds, so the three are declared together. `symbol` and `types` have their methods.

use std::sync::Arc;

use dashu_int::IBig;

use super::{Enumeration, Fold, Function, Indices, Record, Sort, Value};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Arc<ExprKind>,
    pub sort: Sort,
    pub span: Span,
    /// For a literal, the name and the value of each constant that was folded into it, for messages.
    pub constants: Option<Arc<Vec<(String, String)>>>,
}

#[derive(Debug)]
pub enum ExprKind {
    Literal(Value),
    Read(Place),
    Unary(UnaryOp, Expr),
    Binary(BinaryOp, Expr, Expr),
    /// `==` and `!=` also compare booleans and members; `<==>` is `==`.
    Compare(Comparison, Expr, Expr),
    Conditional(Expr, Expr, Expr),
    /// Stands for the `&&` or the `||` of its instances, lowest first. The range may be empty.
    Quantified {
        quantifier: Quantifier,
        bound: Symbol,
        lo: Expr,
        hi: Expr,
        body: Expr,
    },
    Apply(Function, Vec<Expr>),
    /// Any other binder. It runs over a sequence in order, or over a set in rising order.
    Fold {
        fold: Fold,
        bound: Symbol,
        over: Expr,
        body: Expr,
    },
}

/// One cell, perhaps chosen at run time, or all those of a record or an array.
#[derive(Clone, Debug)]
pub enum Place {
    Scalar(Symbol),
    /// One index for each dimension. An index may be out of range, even a literal one.
    Element(Arc<Variable>, Vec<Expr>),
    /// Only an assignment has one. [`Function::Whole`] reads the same cells.
    Whole(Arc<Whole>),
}

/// A record or an array that is written in one step.
#[derive(Debug)]
pub struct Whole {
    /// As the user would write it.
    pub name: String,
    /// Those that pick it. Each of its places has them too.
    pub indices: Vec<Expr>,
    /// One for each cell, in the order of [`Value::into_cells`].
    pub places: Vec<Place>,
    /// Of the whole declaration.
    pub cells: Vec<Symbol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Not,
    Negate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    And,
    Or,
    Implies,
    Add,
    Subtract,
    Multiply,
    /// Euclidean if the expression's sort is `Int`, exact if it is `Real`.
    Divide,
    Remainder,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
}

/// A cell has any type but an array or a record.
#[derive(Clone, Debug)]
pub enum Type {
    Bool,
    Int,
    Nat,
    Real,
    XInt,
    /// Inclusive and not empty.
    Range(IBig, IBig),
    /// A range with a bound that mentions symbolic constants.
    Between(Expr, Expr),
    Enum(Arc<Enumeration>),
    Array(Indices, Arc<Type>),
    Record(Arc<Record<Type>>),
    Seq(Arc<Collection>),
    Set(Arc<Collection>),
}

/// Of a sequence or a set, which may have any size.
#[derive(Debug)]
pub struct Collection {
    pub element: Type,
    /// No part of the meaning. To the engines a longer value is outside the type, and the prover allows for that.
    pub capacity: usize,
    /// Every value of the element's type, if there are few.
    pub(super) universe: Option<Vec<Value>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Varies with time: of a system, of a process, or a parameter of a law.
    Cell,
    /// A symbolic constant.
    Constant,
    Observable,
    /// Bound by a quantifier of an expression or a term. Every binder has a symbol of its own.
    Bound,
}

#[derive(Clone, Debug)]
pub struct SymbolInfo {
    pub id: u64,
    /// As the user would write it: `x`, `flag[1]`. A process's own variable is `p(0).t`.
    pub name: String,
    /// The system that declares it, if one does.
    pub system: Option<String>,
    pub ty: Type,
    pub role: Role,
    pub span: Span,
    /// The outermost record that it lies in.
    pub record: Option<Arc<Holder>>,
    /// Whether a statement declares it. It then has no value before its first store, so a run can start even if its
    /// type is empty.
    pub is_temporary: bool,
    /// Whether its stream is continuous and piecewise linear. Another signal is then its rate.
    pub is_continuous: bool,
    /// The continuous signal whose slope this cell holds.
    pub rate_of: Option<Symbol>,
}

/// A record in a variable. Its cells share this, and are ordered as [`Value::into_cells`] orders them.
#[derive(Debug)]
pub struct Holder {
    /// `pair`, or `node[2]`.
    pub name: String,
    pub sort: Sort,
}

/// A cell, a constant or a bound name. Symbols are equal only if they are the same one, and are ordered by age.
#[derive(Clone)]
pub struct Symbol(pub(super) Arc<SymbolInfo>);

/// An array of cells: a declared one, or one field of each record in it.
#[derive(Clone, Debug, Default)]
pub struct Variable {
    /// What is written before the first index.
    pub name: String,
    /// What is written after each index, such as `.next`.
    pub suffixes: Vec<String>,
    /// The lowest index and the length of each dimension, outermost first. A scalar has none.
    pub dimensions: Vec<(IBig, usize)>,
    /// In row-major order, all of one type. Never empty.
    pub cells: Vec<Symbol>,
}

impl Place {
    /// Every cell that it may stand for, and perhaps others of the same declaration.
    pub fn cells(&self) -> &[Symbol] {
        match self {
            Place::Scalar(symbol) => std::slice::from_ref(symbol),
            Place::Element(array, _) => &array.cells,
            Place::Whole(whole) => &whole.cells,
        }
    }

    pub fn indices(&self) -> &[Expr] {
        match self {
            Place::Scalar(_) => &[],
            Place::Element(_, indices) => indices,
            Place::Whole(whole) => &whole.indices,
        }
    }

    /// Of the first cell that it stands for.
    pub fn ty(&self) -> &Type {
        &self.each()[0].cells()[0].ty
    }

    /// A place for each cell that an assignment to it writes.
    pub fn each(&self) -> &[Place] {
        match self {
            Place::Whole(whole) => &whole.places,
            one => std::slice::from_ref(one),
        }
    }
}

impl Expr {
    pub fn new(kind: ExprKind, sort: Sort, span: Span) -> Expr {
        Expr {
            kind: Arc::new(kind),
            sort,
            span,
            constants: None,
        }
    }

    pub fn literal(value: Value, sort: Sort, span: Span) -> Expr {
        Expr::new(ExprKind::Literal(value), sort, span)
    }

    pub fn truth(value: bool, span: Span) -> Expr {
        Expr::literal(Value::Bool(value), Sort::Bool, span)
    }

    pub fn symbol(symbol: &Symbol, span: Span) -> Expr {
        Expr::new(
            ExprKind::Read(Place::Scalar(symbol.clone())),
            symbol.ty.sort(),
            span,
        )
    }

    pub fn negated(&self) -> Expr {
        Expr::new(
            ExprKind::Unary(UnaryOp::Not, self.clone()),
            Sort::Bool,
            self.span,
        )
    }

    /// Whether it is the guard of an `else`, or of the exit from a loop: it denies the guards that are written.
    pub fn is_implied(&self) -> bool {
        let denies = |part: &&Expr| matches!(&*part.kind, ExprKind::Unary(UnaryOp::Not, written) if written.span == part.span);
        self.conjuncts().iter().all(denies)
    }

    pub fn and(&self, other: &Expr) -> Expr {
        Expr::new(
            ExprKind::Binary(BinaryOp::And, self.clone(), other.clone()),
            Sort::Bool,
            self.span.to(other.span),
        )
    }

    pub fn children(&self) -> Vec<&Expr> {
        match &*self.kind {
            ExprKind::Literal(_) => Vec::new(),
            ExprKind::Read(place) => place.indices().iter().collect(),
            ExprKind::Unary(_, a) => vec![a],
            ExprKind::Binary(_, a, b) | ExprKind::Compare(_, a, b) => vec![a, b],
            ExprKind::Conditional(c, a, b) => vec![c, a, b],
            ExprKind::Quantified { lo, hi, body, .. } => vec![lo, hi, body],
            ExprKind::Apply(_, arguments) => arguments.iter().collect(),
            ExprKind::Fold { over, body, .. } => vec![over, body],
        }
    }

    /// How many expressions it is made of.
    pub fn nodes(&self) -> usize {
        1 + self.children().into_iter().map(Expr::nodes).sum::<usize>()
    }

    /// Whether `test` holds of some symbol in it. Indexing counts every element of the array.
    pub fn mentions(&self, test: &dyn Fn(&Symbol) -> bool) -> bool {
        matches!(&*self.kind, ExprKind::Read(place) if place.cells().iter().any(test))
            || self
                .children()
                .into_iter()
                .any(|child| child.mentions(test))
    }

    /// The operands of its outermost `&&`s, in source order.
    pub fn conjuncts(&self) -> Vec<&Expr> {
        match &*self.kind {
            ExprKind::Binary(BinaryOp::And, a, b) => [a.conjuncts(), b.conjuncts()].concat(),
            _ => vec![self],
        }
    }
}
