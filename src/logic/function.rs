//! The model's functions and binders on collections, as formulas.

use super::data::{Data, Member, Order, first_of, has, one_if, tally};
use super::{Formula, Lowered};
use crate::model::{Comparison, Expr, Extent, Fold, Function, Indices, Sort};

/// The value of `call`, which applies the function to these arguments, and where it is defined if they are.
pub fn apply(function: &Function, arguments: Vec<Data>, call: &Expr) -> (Data, Formula) {
    let total = |value| (value, Formula::truth(true));
    let zero = Formula::num(0);
    let number = |at: usize| arguments[at].lowered().scalar();
    let element = |position: Formula| {
        let item = arguments[0].element(position);
        let inside = zero.le(position).and(position.lt(arguments[0].size()));
        (item.unwrap_or_else(|| Data::blank(&call.sort)), inside)
    };
    match function {
        Function::Compose | Function::Whole(_) => total(match call.sort {
            Sort::Seq(_) => Data::seq(arguments),
            Sort::Set(_) => Data::set(
                arguments
                    .into_iter()
                    .map(|item| (Formula::truth(true), item)),
            ),
            _ => Data::Tuple(arguments),
        }),
        Function::Alias(_) => total(arguments[0].clone()),
        Function::Field(position) => element(Formula::num(*position)),
        Function::Element => match &call.children()[0].sort {
            Sort::Array(Indices::From(first, _), _) => {
                element(number(1) - Formula::num(first.clone()))
            }
            _ => element(number(1)),
        },
        Function::Size => total(Data::of(arguments[0].size())),
        Function::Head => element(zero),
        Function::Tail => (arguments[0].tail(), zero.lt(arguments[0].size())),
        Function::Contains => total(Data::of(arguments[0].contains(&arguments[1]))),
        Function::Join => total(arguments[0].join(&arguments[1])),
        Function::Without => total(arguments[0].without(&arguments[1])),
        Function::Span(extent) => span(number(0), number(1), extent),
    }
}

/// A range with no room for all its numbers is undefined, as a sequence with none is outside its type.
fn span(lo: Formula, hi: Formula, extent: &Extent) -> (Data, Formula) {
    let (first, count, room) = match extent {
        Extent::Within(least, most) => {
            let count = usize::try_from(most - least + 1).unwrap_or(0);
            (Formula::num(least.clone()), count, Formula::truth(true))
        }
        Extent::Open(capacity) => (lo, *capacity, hi.lt(lo + Formula::num(*capacity))),
    };
    let members = (0..count)
        .map(|offset| first + Formula::num(offset))
        .map(|k| (lo.le(k).and(k.le(hi)), Data::of(k)))
        .filter(|(when, _)| !when.is_false());
    (Data::Set(members.collect(), Order::Rising), room)
}

/// The value of a binder over a collection, and where it is defined if the collection is.
pub fn folded(fold: Fold, whole: &Data, body: &dyn Fn(&Data) -> Lowered) -> (Data, Formula) {
    let instances = match fold {
        Fold::Count | Fold::Sum => whole.instances(),
        _ => whole.members(),
    };
    let bodies: Vec<(Formula, Lowered)> = instances
        .iter()
        .map(|(when, item)| (*when, body(item)))
        .collect();
    let all_defined = || Formula::all(bodies.iter().map(|(when, own)| when.implies(own.defined)));
    match fold {
        Fold::Forall | Fold::Exists => {
            let universal = fold == Fold::Forall;
            let goes_on: Vec<Formula> = bodies
                .iter()
                .map(|(when, own)| when.implies(own.scalar().is(universal)))
                .collect();
            let reached = |at: usize| {
                let passed = |other| {
                    whole
                        .precedes(&instances, other, at)
                        .implies(goes_on[other])
                };
                bodies[at]
                    .0
                    .and(Formula::all((0..bodies.len()).map(passed)))
            };
            let partial = (0..bodies.len()).filter(|&at| !bodies[at].1.defined.is_true());
            let defined = Formula::all(partial.map(|at| reached(at).implies(bodies[at].1.defined)));
            (Data::of(Formula::all(goes_on).is(universal)), defined)
        }
        Fold::Count => {
            let counted = bodies.iter().map(|(when, own)| when.and(own.scalar()));
            (Data::of(tally(counted)), all_defined())
        }
        Fold::Sum => {
            let term = |(when, own): &(Formula, Lowered)| {
                (1.into(), when.ite(own.scalar(), Formula::num(0)))
            };
            (
                Data::of(Formula::sum(0.into(), bodies.iter().map(term))),
                all_defined(),
            )
        }
        Fold::Min | Fold::Max => {
            let some = Formula::any(bodies.iter().map(|(when, _)| *when));
            (extreme(fold, &bodies), some.and(all_defined()))
        }
        Fold::Filter => (whole.filtered(|item| body(item).scalar()), all_defined()),
    }
}

/// The least or the greatest of the values whose conditions hold, if any does.
fn extreme(fold: Fold, values: &[(Formula, Lowered)]) -> Data {
    let as_good = match fold {
        Fold::Min => Comparison::Le,
        _ => Comparison::Ge,
    };
    let mut some = Formula::truth(false);
    let mut best = Data::of(Formula::num(0));
    for (when, value) in values.iter().rev() {
        let takes = when.and(some.implies(value.compare(as_good, &best.lowered())));
        let own = Data::Scalar(value.parts.clone());
        // Where no condition holds any value will do, so the last needs no test.
        best = if some.is_false() {
            own
        } else {
            own.choose(takes, &best)
        };
        some = some.or(*when);
    }
    best
}

/// Up to this many members are put into a packed set, or taken from it, one by one. Each takes formulas in proportion
/// to the set's size, where to sort them all afresh takes its square.
const FEW: usize = 8;

impl Data {
    fn tail(&self) -> Data {
        let rest = self.row(usize::MAX).into_iter().skip(1);
        Data::Seq(self.size() - Formula::num(1), rest.collect())
    }

    fn join(&self, other: &Data) -> Data {
        let (Data::Seq(size, first), Data::Seq(more, second)) = (self, other) else {
            return self.union(other);
        };
        let item = |at: usize| {
            let own = first
                .get(at)
                .map(|item| (Formula::num(at).lt(*size), item.clone()));
            let offsets = at.saturating_sub(first.len())..second.len().min(at + 1);
            let shifted = offsets.map(|offset| {
                let starts_there = size.equals(Formula::num(at - offset));
                (starts_there, second[offset].clone())
            });
            first_of(own.into_iter().chain(shifted))
        };
        let row = (0..first.len() + second.len()).map_while(item);
        Data::Seq(*size + *more, row.collect())
    }

    fn union(&self, other: &Data) -> Data {
        match (self, other) {
            (Data::Set(_, Order::Packed(_)), Data::Set(few, _)) if few.len() <= FEW => {
                few.iter().fold(self.clone(), Data::inserted)
            }
            (Data::Set(few, _), Data::Set(_, Order::Packed(_))) if few.len() <= FEW => {
                other.union(self)
            }
            _ => Data::set(self.members().into_iter().chain(other.members())),
        }
    }

    fn without(&self, other: &Data) -> Data {
        match (self, other) {
            (Data::Set(_, Order::Packed(_)), Data::Set(few, _)) if few.len() <= FEW => {
                few.iter().fold(self.clone(), Data::removed)
            }
            _ => self.filtered(|item| !other.contains(item)),
        }
    }

    /// For a packed set. Its greater members move up to make room.
    fn inserted(self, (when, item): &Member) -> Data {
        let members = self.members();
        let is_new = when.and(!has(&members, item));
        let stays = |(there, own): &Member| there.and(is_new.implies(own.less(item)));
        let moved = |at: usize| {
            let own = members.get(at).map(|own| (stays(own), own.1.clone()));
            let below = at.checked_sub(1).map(|below| &members[below]);
            let below = below.map(|below| (!stays(below), below.1.clone()));
            first_of(
                own.into_iter()
                    .chain(below)
                    .chain([(Formula::truth(true), item.clone())]),
            )
        };
        Data::packed(
            self.size() + one_if(is_new),
            (0..=members.len()).map_while(moved).collect(),
        )
    }

    /// For a packed set. Its greater members move down to close the gap.
    fn removed(self, (when, item): &Member) -> Data {
        let row = self.row(usize::MAX);
        let is_there = when.and(self.contains(item));
        let moved = |(at, own): (usize, &Data)| {
            let above = row.get(at + 1).unwrap_or(own);
            own.choose(is_there.implies(own.less(item)), above)
        };
        Data::packed(
            self.size() - one_if(is_there),
            row.iter().enumerate().map(moved).collect(),
        )
    }

    /// The members of a set that meet a condition.
    fn filtered(&self, mut keeps: impl FnMut(&Data) -> Formula) -> Data {
        let kept = self
            .members()
            .into_iter()
            .map(|(when, item)| (when.and(keeps(&item)), item))
            .filter(|(when, _)| !when.is_false());
        match self {
            Data::Set(_, Order::Packed(_) | Order::Rising) => {
                Data::Set(kept.collect(), Order::Rising)
            }
            _ => Data::set(kept),
        }
    }
}
