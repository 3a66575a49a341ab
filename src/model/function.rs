//! The functions on records, arrays, sequences and sets, and the binders that run over them.

use dashu_int::IBig;

use super::{Sort, Value};

/// Each is undefined where an argument is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Function {
    /// The record, array, sequence or set, as the expression's sort says, that is made of the arguments.
    Compose,
    /// The same, where the arguments are the parts of a variable, which is written so.
    Whole(String),
    /// Its one argument, which is written so: `deadlocked`, or `p(i)@critical` for some `i`.
    Alias(String),
    /// A record's field, by its position.
    Field(usize),
    /// Of an array, by its index. Of a sequence, or of a set in rising order, by its position from 0.
    Element,
    Size,
    Head,
    Tail,
    /// Takes the collection first.
    Contains,
    /// Joins two sequences, or unites two sets.
    Join,
    /// The members of one set that another lacks.
    Without,
    /// The set of the integers from one to another. Only a binder runs over it.
    Span(Extent),
}

/// What is known of a range before the run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Extent {
    /// It lies within these bounds, which are close together.
    Within(IBig, IBig),
    /// It may have any size. The engines have room for this many, as they have for a sequence.
    Open(usize),
}

/// What a binder makes of its instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    /// These two stop at the first instance that decides them. The others evaluate all.
    Forall,
    Exists,
    Count,
    Sum,
    Min,
    Max,
    /// The set of those for which the body holds.
    Filter,
}

impl Function {
    /// The result, which has the sort `result`, or `None` where it is undefined. `first` is the first argument's sort.
    pub fn apply(&self, arguments: &[Value], first: &Sort, result: &Sort) -> Option<Value> {
        Some(match (self, arguments) {
            (Function::Compose | Function::Whole(_), _) => result.compose(arguments.to_vec()),
            (Function::Alias(_), [only]) => only.clone(),
            (Function::Field(position), [Value::Tuple(fields)]) => fields.get(*position)?.clone(),
            (Function::Element, [whole, Value::Num(index)]) => {
                let position = match first {
                    Sort::Array(indices, _) => index.numerator() - indices.first(),
                    _ => index.numerator().clone(),
                };
                (*whole.items().get(usize::try_from(position).ok()?)?).clone()
            }
            (Function::Size, [whole]) => Value::int(whole.items().len()),
            (Function::Head, [Value::Seq(items)]) => items.first()?.clone(),
            (Function::Tail, [Value::Seq(items)]) => Value::Seq(items.get(1..)?.to_vec()),
            (Function::Contains, [whole, item]) => Value::Bool(whole.items().contains(&item)),
            (Function::Join, [a, b]) => {
                result.compose(a.items().into_iter().chain(b.items()).cloned())
            }
            (Function::Without, [Value::Set(a), Value::Set(b)]) => Value::Set(a - b),
            (Function::Span(_), [Value::Num(lo), Value::Num(hi)]) => {
                let rising = std::iter::successors(Some(lo.floor()), |n| Some(n + 1));
                result.compose(rising.take_while(|n| n <= hi.numerator()).map(Value::int))
            }
            _ => return None,
        })
    }
}

impl Fold {
    /// The value of the body that ends the evaluation early, and is then the result.
    pub fn decisive(self) -> Option<Value> {
        match self {
            Fold::Forall => Some(Value::Bool(false)),
            Fold::Exists => Some(Value::Bool(true)),
            _ => None,
        }
    }

    /// The result, from each instance with the value of its body, or `None` where it is undefined.
    pub fn apply(self, instances: Vec<(Value, Value)>) -> Option<Value> {
        let bodies = instances.iter().map(|(_, body)| body);
        let chosen = instances
            .iter()
            .filter(|(_, body)| *body == Value::Bool(true))
            .map(|(instance, _)| instance.clone());
        match self {
            Fold::Forall => Some(Value::Bool(chosen.count() == instances.len())),
            Fold::Exists => Some(Value::Bool(chosen.count() > 0)),
            Fold::Count => Some(Value::int(chosen.count())),
            Fold::Filter => Some(Value::Set(chosen.collect())),
            Fold::Min => bodies.min().cloned(),
            Fold::Max => bodies.max().cloned(),
            Fold::Sum => {
                bodies
                    .into_iter()
                    .try_fold(Value::int(0), |total, body| match (total, body) {
                        (Value::Num(total), Value::Num(n)) => Some(Value::Num(total + n)),
                        _ => None,
                    })
            }
        }
    }
}
