//! Records, arrays, sequences and sets whose parts are formulas: how to look into them, and compare them.
//!
//! Every operation is exact: a result has room for all that its operands can hold. Only a store can run out of room,
//! which `layout` sees to.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::{Formula, Lowered};
use crate::model::{Comparison, Sort, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Data {
    /// As in [`Lowered::parts`].
    Scalar(Vec<Formula>),
    Tuple(Vec<Data>),
    /// The size, and a row that is at least so long. What lies beyond the size means nothing.
    Seq(Formula, Vec<Data>),
    Set(Vec<Member>, Order),
}

/// A value, and the condition under which a collection has it.
pub type Member = (Formula, Data);

/// Of the members that a set has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    /// They rise, and are the first so many.
    Packed(Formula),
    Rising,
    /// Some may also be equal.
    Unknown,
}

pub fn one_if(condition: Formula) -> Formula {
    condition.ite(Formula::num(1), Formula::num(0))
}

/// How many of the conditions hold.
pub fn tally(conditions: impl IntoIterator<Item = Formula>) -> Formula {
    let ones = conditions.into_iter().map(|c| (1.into(), one_if(c)));
    Formula::sum(0.into(), ones)
}

/// The first whose condition holds, or else the last.
pub fn first_of(members: impl DoubleEndedIterator<Item = Member>) -> Option<Data> {
    members
        .filter(|(when, _)| !when.is_false())
        .rfold(None, |rest, (when, item)| {
            Some(rest.map_or_else(|| item.clone(), |rest| item.choose(when, &rest)))
        })
}

/// The item at a position, where `row` starts at position `first`. Halving keeps the formula shallow.
fn select(row: &[Data], first: usize, position: Formula) -> Option<Data> {
    if row.len() <= 1 {
        return row.first().cloned();
    }
    let half = row.len() / 2;
    let low = || select(&row[..half], first, position);
    let high = || select(&row[half..], first + half, position);
    let in_low = position.lt(Formula::num(first + half));
    match in_low.as_bool() {
        Some(true) => low(),
        Some(false) => high(),
        None => Some(low()?.choose(in_low, &high()?)),
    }
}

impl Data {
    pub fn of(scalar: Formula) -> Data {
        Data::Scalar(vec![scalar])
    }

    pub fn literal(value: &Value) -> Data {
        let items = || value.items().into_iter().map(Data::literal);
        match value {
            Value::Tuple(_) => Data::Tuple(items().collect()),
            Value::Seq(_) => Data::seq(items().collect()),
            Value::Set(_) => Data::Set(
                items().map(|item| (Formula::truth(true), item)).collect(),
                Order::Rising,
            ),
            scalar => Data::Scalar(Lowered::literal(scalar).parts),
        }
    }

    /// Some value of a sort, to stand for one that is undefined.
    pub fn blank(sort: &Sort) -> Data {
        match sort {
            Sort::Bool => Data::of(Formula::truth(false)),
            Sort::Array(indices, element) => {
                Data::Tuple(vec![Data::blank(element); indices.count()])
            }
            Sort::Record(record) => Data::Tuple(record.each().map(Data::blank).collect()),
            Sort::Seq(_) => Data::seq(Vec::new()),
            Sort::Set(_) => Data::set([]),
            _ => Data::of(Formula::num(0)),
        }
    }

    pub fn seq(row: Vec<Data>) -> Data {
        Data::Seq(Formula::num(row.len()), row)
    }

    /// The set of the first items of a row that rises.
    pub fn packed(size: Formula, row: Vec<Data>) -> Data {
        Data::Set(Data::Seq(size, row).members(), Order::Packed(size))
    }

    /// Members that are written alike become one. Constants are sorted.
    pub fn set(members: impl IntoIterator<Item = Member>) -> Data {
        let mut merged = IndexMap::<Data, Formula>::new();
        for (when, item) in members.into_iter().filter(|(when, _)| !when.is_false()) {
            let earlier = merged.entry(item).or_insert(when);
            *earlier = earlier.or(when);
        }
        let members = || merged.iter().map(|(item, when)| (*when, item.clone()));
        let sorted: Option<BTreeMap<_, _>> = members()
            .map(|member| Some((member.1.constant()?, member)))
            .collect();
        match sorted.filter(|sorted| sorted.len() == merged.len()) {
            Some(sorted) => Data::Set(sorted.into_values().collect(), Order::Rising),
            None if merged.len() == 1 => Data::Set(members().collect(), Order::Rising),
            None => Data::Set(members().collect(), Order::Unknown),
        }
    }

    /// Only for a scalar.
    pub fn lowered(&self) -> Lowered {
        let Data::Scalar(parts) = self else {
            unreachable!("the checker gives this operand a scalar sort");
        };
        Lowered::total(parts.clone())
    }

    /// As [`Value::into_cells`].
    pub fn into_cells(self) -> Vec<Data> {
        match self {
            Data::Tuple(items) => items.into_iter().flat_map(Data::into_cells).collect(),
            cell => vec![cell],
        }
    }

    pub fn constant(&self) -> Option<Value> {
        match self {
            Data::Scalar(parts) => parts
                .iter()
                .all(|part| part.is_constant())
                .then(|| self.lowered().value()),
            Data::Tuple(items) => {
                let items = items.iter().map(Data::constant);
                items.collect::<Option<_>>().map(Value::Tuple)
            }
            Data::Seq(..) | Data::Set(..) => {
                let mut items = Vec::new();
                for (when, item) in self.members() {
                    if when.as_bool()? {
                        items.push(item.constant()?);
                    }
                }
                Some(match self {
                    Data::Seq(..) => Value::Seq(items),
                    _ => Value::Set(items.into_iter().collect()),
                })
            }
        }
    }

    /// What a collection may hold. A sequence's come in order.
    pub fn members(&self) -> Vec<Member> {
        match self {
            Data::Scalar(_) => Vec::new(),
            Data::Tuple(row) => Data::seq(row.clone()).members(),
            Data::Seq(size, row) => (0..row.len())
                .map(|at| Formula::num(at).lt(*size))
                .zip(row.iter().cloned())
                .filter(|(when, _)| !when.is_false())
                .collect(),
            Data::Set(members, _) => members.clone(),
        }
    }

    /// The same, but a set has each value once.
    pub fn instances(&self) -> Vec<Member> {
        let Data::Set(members, Order::Unknown) = self else {
            return self.members();
        };
        let once = |(at, (when, item)): (usize, &Member)| {
            (when.and(!has(&members[..at], item)), item.clone())
        };
        members.iter().enumerate().map(once).collect()
    }

    /// That the instance at one position of a collection comes before that at another.
    pub fn precedes(&self, instances: &[Member], earlier: usize, later: usize) -> Formula {
        match self {
            Data::Set(_, Order::Unknown) => instances[earlier].1.less(&instances[later].1),
            _ => Formula::truth(earlier < later),
        }
    }

    pub fn size(&self) -> Formula {
        match self {
            Data::Seq(size, _) | Data::Set(_, Order::Packed(size)) => *size,
            _ => tally(self.instances().into_iter().map(|(when, _)| when)),
        }
    }

    pub fn contains(&self, item: &Data) -> Formula {
        has(&self.members(), item)
    }

    /// Each instance of a set, with its position in rising order.
    fn ranked(&self) -> Vec<(Member, Formula)> {
        let all = self.instances();
        let rank = |at| {
            tally((0..all.len()).map(|other| all[other].0.and(self.precedes(&all, other, at))))
        };
        all.iter().cloned().zip((0..all.len()).map(rank)).collect()
    }

    /// The item at a position, if it can have one there.
    pub fn element(&self, position: Formula) -> Option<Data> {
        match self {
            Data::Scalar(_) => None,
            Data::Tuple(row) | Data::Seq(_, row) => select(row, 0, position),
            Data::Set(_, Order::Packed(_)) => select(&self.row(usize::MAX), 0, position),
            Data::Set(..) => at_rank(&self.ranked(), position),
        }
    }

    /// The first items of a collection, in order. It gives fewer than `most` only if there can be no more.
    pub fn row(&self, most: usize) -> Vec<Data> {
        match self {
            Data::Scalar(_) => Vec::new(),
            Data::Tuple(row) | Data::Seq(_, row) => row.iter().take(most).cloned().collect(),
            Data::Set(members, Order::Packed(_)) => members
                .iter()
                .take(most)
                .map(|(_, item)| item.clone())
                .collect(),
            Data::Set(..) => {
                let ranked = self.ranked();
                (0..most.min(ranked.len()))
                    .map_while(|position| at_rank(&ranked, Formula::num(position)))
                    .collect()
            }
        }
    }

    /// `condition ? self : other`.
    pub fn choose(&self, condition: Formula, other: &Data) -> Data {
        if let Some(truth) = condition.as_bool() {
            return if truth { self } else { other }.clone();
        }
        let zipped = |a: &[Data], b: &[Data]| {
            let longer = if a.len() < b.len() { b } else { a };
            let common = a.iter().zip(b).map(|(a, b)| a.choose(condition, b));
            common
                .chain(longer[a.len().min(b.len())..].iter().cloned())
                .collect()
        };
        match (self, other) {
            _ if self == other => self.clone(),
            (Data::Tuple(a), Data::Tuple(b)) => Data::Tuple(zipped(a, b)),
            (Data::Seq(m, a), Data::Seq(n, b)) => Data::Seq(condition.ite(*m, *n), zipped(a, b)),
            (Data::Set(_, Order::Packed(m)), Data::Set(_, Order::Packed(n))) => {
                let [a, b] = [self, other].map(|set| set.row(usize::MAX));
                Data::packed(condition.ite(*m, *n), zipped(&a, &b))
            }
            (Data::Set(a, _), Data::Set(b, _)) => {
                let given =
                    |holds: Formula| move |(when, item): &Member| (holds.and(*when), item.clone());
                Data::set(
                    a.iter()
                        .map(given(condition))
                        .chain(b.iter().map(given(!condition))),
                )
            }
            _ => Data::Scalar(Lowered::choose(
                condition,
                &self.lowered(),
                &other.lowered(),
            )),
        }
    }

    pub fn equals(&self, other: &Data) -> Formula {
        let within = |some: &[Member], all: &[Member]| {
            Formula::all(some.iter().map(|(when, item)| when.implies(has(all, item))))
        };
        match (self, other) {
            _ if self == other => Formula::truth(true),
            (Data::Tuple(a), Data::Tuple(b)) => {
                Formula::all(a.iter().zip(b).map(|(a, b)| a.equals(b)))
            }
            (Data::Seq(m, a), Data::Seq(n, b)) => {
                // A size that is a number decides outright which items count.
                let size = if n.is_constant() { *n } else { *m };
                let items = a.iter().zip(b).enumerate();
                let items =
                    items.map(|(at, (a, b))| Formula::num(at).lt(size).implies(a.equals(b)));
                m.equals(*n).and(Formula::all(items))
            }
            (Data::Set(_, Order::Packed(m)), Data::Set(_, Order::Packed(n))) => {
                Data::Seq(*m, self.row(usize::MAX)).equals(&Data::Seq(*n, other.row(usize::MAX)))
            }
            (Data::Set(a, _), Data::Set(b, _)) => within(a, b).and(within(b, a)),
            _ => self.lowered().compare(Comparison::Eq, &other.lowered()),
        }
    }

    /// In the order of [`Value`].
    pub fn less(&self, other: &Data) -> Formula {
        if let Data::Scalar(parts) = self {
            return if parts[0].is_boolean() {
                (!parts[0]).and(other.lowered().scalar())
            } else {
                self.lowered().compare(Comparison::Lt, &other.lowered())
            };
        }
        let [m, n] = [self, other].map(Data::size);
        let [a, b] = [self, other].map(|whole| whole.row(usize::MAX));
        let from = |at: usize, if_both_go_on: Formula| {
            let at = Formula::num(at);
            at.lt(n).and(m.le(at).or(if_both_go_on))
        };
        let beyond = from(a.len().min(b.len()), Formula::truth(false));
        a.iter()
            .zip(&b)
            .enumerate()
            .rfold(beyond, |rest, (at, (a, b))| {
                from(at, a.less(b).or(a.equals(b).and(rest)))
            })
    }

    /// Formulas whose values, in two states, are the same just if its own are.
    pub fn parts(&self) -> Vec<Formula> {
        match self {
            Data::Scalar(parts) => parts.clone(),
            Data::Tuple(items) => items.iter().flat_map(Data::parts).collect(),
            Data::Set(members, Order::Rising)
                if members.iter().all(|(_, item)| item.constant().is_some()) =>
            {
                members.iter().map(|(when, _)| *when).collect()
            }
            Data::Seq(..) | Data::Set(..) => {
                let size = self.size();
                let masked = |(when, item): Member| {
                    item.parts().into_iter().map(move |part| {
                        if part.is_boolean() {
                            when.and(part)
                        } else {
                            when.ite(part, Formula::num(0))
                        }
                    })
                };
                let members = Data::Seq(size, self.row(usize::MAX)).members();
                [size]
                    .into_iter()
                    .chain(members.into_iter().flat_map(masked))
                    .collect()
            }
        }
    }
}

pub fn has(members: &[Member], item: &Data) -> Formula {
    Formula::any(
        members
            .iter()
            .map(|(when, member)| when.and(member.equals(item))),
    )
}

fn at_rank(ranked: &[(Member, Formula)], position: Formula) -> Option<Data> {
    let there =
        |((when, item), rank): &(Member, Formula)| (when.and(rank.equals(position)), item.clone());
    first_of(ranked.iter().map(there))
}
