//! What there is to know of a type: its parts, its sort, its values, and the room that it takes.

use std::sync::Arc;

use dashu_int::IBig;

use super::{Collection, Expr, Indices, Sort, Type, Value};

/// How many elements the engines have room for in a collection, until the prover gives them more.
pub const FIRST_CAPACITY: usize = 4;

/// A set over at most this many values is kept as a bit for each, and so never runs out of room.
const MOST_BITS: usize = 256;

impl Collection {
    pub fn new(element: Type, capacity: usize) -> Arc<Collection> {
        Arc::new(Collection {
            universe: element.values(MOST_BITS),
            element,
            capacity,
        })
    }
}

impl Type {
    pub fn is_cell(&self) -> bool {
        !matches!(self, Type::Array(..) | Type::Record(_))
    }

    pub fn collection(&self) -> Option<&Collection> {
        match self {
            Type::Seq(collection) | Type::Set(collection) => Some(collection),
            _ => None,
        }
    }

    /// For a set that is kept as bits, the value that each stands for.
    pub fn universe(&self) -> Option<&[Value]> {
        match self {
            Type::Set(collection) => collection.universe.as_deref(),
            _ => None,
        }
    }

    /// For a collection that can run out of room, how much it has.
    pub fn capacity(&self) -> Option<usize> {
        let collection = self.collection().filter(|_| self.universe().is_none());
        collection.map(|collection| collection.capacity)
    }

    /// The types written directly inside it.
    pub fn children(&self) -> Vec<&Type> {
        match self {
            Type::Array(_, element) => vec![element],
            Type::Record(record) => record.each().collect(),
            Type::Seq(collection) | Type::Set(collection) => vec![&collection.element],
            _ => Vec::new(),
        }
    }

    /// Of each element of an array, or each field of a record.
    pub fn items(&self) -> impl Iterator<Item = &Type> {
        let repeats = match self {
            Type::Array(indices, _) => indices.count(),
            Type::Record(_) => 1,
            _ => 0,
        };
        let children = self.children().into_iter();
        children.flat_map(move |child| std::iter::repeat_n(child, repeats))
    }

    /// Whether it has an array of symbolic size in it.
    pub fn is_symbolic(&self) -> bool {
        matches!(self, Type::Array(Indices::Symbolic(_), _))
            || self.children().into_iter().any(Type::is_symbolic)
    }

    /// Whether some part of it can run out of room.
    pub fn grows(&self) -> bool {
        self.capacity().is_some() || self.children().into_iter().any(Type::grows)
    }

    /// The same type, with this much room in each collection.
    pub fn with_capacity(&self, capacity: usize) -> Type {
        let resized = |ty: &Type| ty.with_capacity(capacity);
        match self {
            _ if !self.grows() => self.clone(),
            Type::Array(indices, element) => Type::Array(indices.clone(), resized(element).into()),
            Type::Record(record) => Type::Record(record.with(record.each().map(resized))),
            Type::Seq(own) => Type::Seq(Collection::new(resized(&own.element), capacity)),
            Type::Set(own) => Type::Set(Collection::new(resized(&own.element), capacity)),
            _ => self.clone(),
        }
    }

    /// How many scalars the engines keep a value of it in. It saturates.
    pub fn size(&self) -> usize {
        let inner = self.children().into_iter().map(Type::size);
        let inner = inner.fold(0, usize::saturating_add);
        match (self, self.universe()) {
            (_, Some(universe)) => universe.len(),
            (Type::Array(indices, _), _) => inner.saturating_mul(indices.count()),
            (Type::Seq(own) | Type::Set(own), _) => {
                inner.saturating_mul(own.capacity).saturating_add(1)
            }
            _ => inner.max(1),
        }
    }

    /// The bounds of its ranges, where they are not plain numbers.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Type::Between(lo, hi) => vec![lo, hi],
            _ => self
                .children()
                .into_iter()
                .flat_map(Type::expressions)
                .collect(),
        }
    }

    pub fn sort(&self) -> Sort {
        match self {
            Type::Bool => Sort::Bool,
            Type::Int | Type::Nat | Type::Range(..) | Type::Between(..) => Sort::Int,
            Type::Real => Sort::Real,
            Type::XInt => Sort::XInt,
            Type::Enum(enumeration) => Sort::Enum(enumeration.clone()),
            Type::Array(indices, element) => Sort::Array(indices.clone(), element.sort().into()),
            Type::Record(record) => Sort::Record(record.with(record.each().map(Type::sort))),
            Type::Seq(collection) => Sort::Seq(collection.element.sort().into()),
            Type::Set(collection) => Sort::Set(collection.element.sort().into()),
        }
    }

    /// The widest type of a sort. There is none if the sort leaves the elements of a collection open.
    pub fn widest(sort: &Sort) -> Option<Type> {
        let collection = |element| Some(Collection::new(Type::widest(element)?, FIRST_CAPACITY));
        Some(match sort {
            Sort::Bool => Type::Bool,
            Sort::Int => Type::Int,
            Sort::Real => Type::Real,
            Sort::XInt => Type::XInt,
            Sort::Enum(enumeration) => Type::Enum(enumeration.clone()),
            Sort::Array(indices, element) => {
                let indices = match indices {
                    Indices::Any(count) => Indices::From(IBig::ZERO, *count),
                    fixed => fixed.clone(),
                };
                Type::Array(indices, Type::widest(element)?.into())
            }
            Sort::Record(record) => {
                let fields: Option<Vec<_>> = record.each().map(Type::widest).collect();
                Type::Record(record.with(fields?))
            }
            Sort::Seq(element) => Type::Seq(collection(element)?),
            Sort::Set(element) => Type::Set(collection(element)?),
            Sort::Nothing => return None,
        })
    }

    /// All its values in rising order, if it has no collection in it and there are at most `limit`.
    pub fn values(&self, limit: usize) -> Option<Vec<Value>> {
        let listed =
            |indices: Indices| (indices.count() <= limit).then(|| indices.values().collect());
        match self {
            Type::Bool => Some(vec![Value::Bool(false), Value::Bool(true)]),
            Type::Range(lo, hi) => {
                let count = usize::try_from(hi - lo + IBig::ONE).ok()?;
                listed(Indices::From(lo.clone(), count))
            }
            Type::Enum(enumeration) => listed(Indices::Members(enumeration.clone())),
            Type::Array(Indices::Symbolic(_), _) => None,
            Type::Array(..) | Type::Record(_) if self.size() <= limit => {
                let mut all = vec![Vec::new()];
                for item in self.items() {
                    let values = item.values(limit / all.len())?;
                    let longer = |first: &Vec<Value>, last: &Value| {
                        [first.as_slice(), std::slice::from_ref(last)].concat()
                    };
                    all = all
                        .iter()
                        .flat_map(|first| values.iter().map(move |last| longer(first, last)))
                        .collect();
                }
                Some(all.into_iter().map(Value::Tuple).collect())
            }
            _ => None,
        }
        .filter(|all: &Vec<Value>| all.len() <= limit)
    }

    /// The value nearest to zero, `false` or empty, unless that depends on a symbolic constant.
    pub fn default_value(&self) -> Option<Value> {
        Some(match self {
            Type::Bool => Value::Bool(false),
            Type::Int | Type::Nat | Type::Real | Type::XInt | Type::Enum(_) => Value::int(0),
            Type::Range(lo, hi) => Value::int(IBig::ZERO.clamp(lo.clone(), hi.clone())),
            Type::Between(..) => return None,
            Type::Array(..) | Type::Record(_) => Value::Tuple(
                self.items()
                    .map(Type::default_value)
                    .collect::<Option<_>>()?,
            ),
            Type::Seq(_) | Type::Set(_) => self.sort().compose([]),
        })
    }
}
