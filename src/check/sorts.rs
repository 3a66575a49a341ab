//! Which sorts may stand for which, and what messages call them.

use std::sync::Arc;

use crate::model::{Indices, Sort};

pub fn describe(sort: &Sort) -> String {
    match sort {
        Sort::Bool => "a `bool`".to_owned(),
        Sort::Int => "an integer".to_owned(),
        Sort::Real => "a `real`".to_owned(),
        Sort::XInt => "an `xint`".to_owned(),
        Sort::Enum(enumeration) => format!("a member of `{}`", enumeration.name),
        Sort::Record(record) => format!("a `{}` record", record.name),
        Sort::Array(Indices::Any(1), element) => format!("an array of one `{element}`"),
        Sort::Array(Indices::Any(count), element) => format!("an array of {count} `{element}`s"),
        Sort::Array(..) => format!("an `{sort}`"),
        Sort::Seq(element) if **element == Sort::Nothing => "an empty sequence".to_owned(),
        Sort::Set(element) if **element == Sort::Nothing => "an empty set".to_owned(),
        Sort::Seq(_) | Sort::Set(_) => format!("a `{sort}`"),
        Sort::Nothing => "nothing".to_owned(),
    }
}

/// The sort that holds the values of both.
pub fn common_sort(a: &Sort, b: &Sort) -> Option<Sort> {
    let elements = |a: &Sort, b: &Sort| common_sort(a, b).map(Arc::new);
    match (a, b) {
        (Sort::Int, wide @ (Sort::Real | Sort::XInt))
        | (wide @ (Sort::Real | Sort::XInt), Sort::Int)
        | (Sort::Nothing, wide)
        | (wide, Sort::Nothing) => Some(wide.clone()),
        (Sort::Seq(a), Sort::Seq(b)) => elements(a, b).map(Sort::Seq),
        (Sort::Set(a), Sort::Set(b)) => elements(a, b).map(Sort::Set),
        (Sort::Array(i, a), Sort::Array(j, b)) => {
            Some(Sort::Array(common_indices(i, j)?.clone(), elements(a, b)?))
        }
        _ => (a == b).then(|| a.clone()),
    }
}

fn common_indices<'a>(a: &'a Indices, b: &'a Indices) -> Option<&'a Indices> {
    match (a, b) {
        (Indices::Any(count), other) | (other, Indices::Any(count)) => {
            let is_known = !matches!(other, Indices::Symbolic(_));
            (is_known && other.count() == *count).then_some(other)
        }
        _ => (a == b).then_some(a),
    }
}

/// How to get a value of the sort that is wanted from one that was found.
pub fn conversion(wanted: &Sort, found: &Sort) -> Option<&'static str> {
    let holds = |whole: &Sort, item| whole.element().and_then(|own| common_sort(own, item));
    Some(match (wanted, found) {
        (Sort::Seq(_), Sort::Array(Indices::Any(_), _)) => "a sequence is written `seq(a, b)`",
        (Sort::Set(_), Sort::Array(Indices::Any(_), _)) => "a set is written `set(a, b)`",
        (Sort::Seq(_), _) if holds(wanted, found).is_some() => {
            "the sequence of `x` alone is written `seq(x)`"
        }
        (Sort::Set(_), _) if holds(wanted, found).is_some() => {
            "the set of `x` alone is written `set(x)`"
        }
        (_, Sort::Array(..)) if wanted.is_scalar() => "choose an element with an index",
        (Sort::Array(..), _) if found.is_scalar() => "choose an element with an index",
        (_, Sort::Record(_)) if wanted.is_scalar() => "choose a field, with `.` and its name",
        _ => return None,
    })
}
