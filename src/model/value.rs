//! Values, and the sorts that expressions have.

use std::collections::BTreeSet;
use std::sync::Arc;

use dashu_int::IBig;
use dashu_ratio::RBig;

use crate::source::Span;

/// A member of an enumeration is the number of its position. Numbers are ordered as `xint` orders them, and the rest
/// as words are in a dictionary.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Bool(bool),
    NegInf,
    Num(RBig),
    PosInf,
    /// The fields of a record, or the elements of an array.
    Tuple(Vec<Value>),
    Seq(Vec<Value>),
    Set(BTreeSet<Value>),
}

impl Value {
    pub fn int(n: impl Into<IBig>) -> Value {
        Value::Num(RBig::from(n.into()))
    }

    /// What it is made of. A set's members come in rising order, and a scalar has none.
    pub fn items(&self) -> Vec<&Value> {
        match self {
            Value::Tuple(items) | Value::Seq(items) => items.iter().collect(),
            Value::Set(members) => members.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// What each cell of a variable with this value holds.
    pub fn into_cells(self) -> Vec<Value> {
        match self {
            Value::Tuple(items) => items.into_iter().flat_map(Value::into_cells).collect(),
            cell => vec![cell],
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Enumeration {
    pub name: String,
    pub members: Vec<String>,
}

/// A record, whose fields have types or sorts. Two records match only if they have the same name.
#[derive(Debug, PartialEq, Eq)]
pub struct Record<T> {
    pub name: String,
    /// Never empty.
    pub fields: Vec<Field<T>>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Field<T> {
    pub name: String,
    /// Of the name, where it is declared.
    pub span: Span,
    pub of: T,
}

impl<T> Record<T> {
    /// The same record, with these in its fields.
    pub fn with<U>(&self, all: impl IntoIterator<Item = U>) -> Arc<Record<U>> {
        let fields = self.fields.iter().zip(all).map(|(field, of)| Field {
            name: field.name.clone(),
            span: field.span,
            of,
        });
        Arc::new(Record {
            name: self.name.clone(),
            fields: fields.collect(),
        })
    }

    pub fn each(&self) -> impl Iterator<Item = &T> {
        self.fields.iter().map(|field| &field.of)
    }
}

/// The indices of an array. There is at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Indices {
    /// The lowest, and how many.
    From(IBig, usize),
    Members(Arc<Enumeration>),
    /// Of `[a, b]`, which fits any array of its length. Alone, it counts from 0.
    Any(usize),
    /// A range with a symbolic bound, as it is written. It counts as one index, and never leaves the checker: a
    /// template has an axis in its place.
    Symbolic(Arc<str>),
}

impl Indices {
    pub fn first(&self) -> IBig {
        match self {
            Indices::From(first, _) => first.clone(),
            Indices::Members(_) | Indices::Any(_) | Indices::Symbolic(_) => IBig::ZERO,
        }
    }

    pub fn count(&self) -> usize {
        match self {
            Indices::From(_, count) | Indices::Any(count) => *count,
            Indices::Members(enumeration) => enumeration.members.len(),
            Indices::Symbolic(_) => 1,
        }
    }

    pub fn sort(&self) -> Sort {
        match self {
            Indices::Members(enumeration) => Sort::Enum(enumeration.clone()),
            Indices::From(..) | Indices::Any(_) | Indices::Symbolic(_) => Sort::Int,
        }
    }

    pub fn values(&self) -> impl Iterator<Item = Value> + use<> {
        let first = self.first();
        (0..self.count()).map(move |offset| Value::int(&first + offset))
    }
}

/// The type of an expression. An `Int` may stand wherever a `Real` or an `XInt` may.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sort {
    Bool,
    Int,
    Real,
    XInt,
    Enum(Arc<Enumeration>),
    Array(Indices, Arc<Sort>),
    Record(Arc<Record<Sort>>),
    Seq(Arc<Sort>),
    Set(Arc<Sort>),
    /// Of the elements of `seq()` and `set()`. No expression has it.
    Nothing,
}

impl Sort {
    pub fn is_scalar(&self) -> bool {
        matches!(
            self,
            Sort::Bool | Sort::Int | Sort::Real | Sort::XInt | Sort::Enum(_)
        )
    }

    /// Of the elements of an array, a sequence or a set.
    pub fn element(&self) -> Option<&Sort> {
        match self {
            Sort::Array(_, element) | Sort::Seq(element) | Sort::Set(element) => Some(element),
            _ => None,
        }
    }

    /// Of the item at a position of [`Value::items`].
    pub fn item(&self, position: usize) -> &Sort {
        match self {
            Sort::Record(record) => &record.fields[position].of,
            other => other.element().unwrap_or(&Sort::Nothing),
        }
    }

    /// How many fields or elements a record or an array has. One cell has none.
    pub fn item_count(&self) -> usize {
        match self {
            Sort::Array(indices, _) => indices.count(),
            Sort::Record(record) => record.fields.len(),
            _ => 0,
        }
    }

    /// The value of a record, an array or a collection of this sort that is made of these.
    pub fn compose(&self, items: impl IntoIterator<Item = Value>) -> Value {
        match self {
            Sort::Seq(_) => Value::Seq(items.into_iter().collect()),
            Sort::Set(_) => Value::Set(items.into_iter().collect()),
            _ => Value::Tuple(items.into_iter().collect()),
        }
    }

    /// The inverse of [`Value::into_cells`].
    pub fn assemble(&self, cells: &mut dyn Iterator<Item = Value>) -> Option<Value> {
        let count = self.item_count();
        if count == 0 {
            return cells.next();
        }
        let items = (0..count).map(|position| self.item(position).assemble(cells));
        items.collect::<Option<_>>().map(Value::Tuple)
    }
}
