//! How a value of any type lies in variables that are booleans and numbers.
//!
//! A set over a small type is a bit for each value. Any other set, and a sequence, is its size and a row as long as
//! its type's capacity. The form is canonical, so that equal values are equal states: a set's row rises, and the
//! unused end of a row holds the default values of its variables.

use super::data::{Data, Member, Order};
use super::domain::domains;
use super::{Formula, Lowered};
use crate::model::{Collection, Type, Value};

/// That a scalar is of a type.
pub type Admits<'a> = &'a dyn Fn(&Type, &Lowered) -> Formula;

/// The value in these parts, which it uses up.
pub fn read(ty: &Type, parts: &mut dyn Iterator<Item = Formula>) -> Data {
    let mut next = || parts.next().expect("a value has all its parts");
    match ty {
        Type::XInt => Data::Scalar(vec![next(), next()]),
        Type::Array(..) | Type::Record(_) => {
            Data::Tuple(ty.items().map(|item| read(item, parts)).collect())
        }
        Type::Seq(collection) | Type::Set(collection) => {
            if let Some(universe) = ty.universe() {
                let members = universe.iter().map(|value| (next(), Data::literal(value)));
                return Data::Set(members.collect(), Order::Rising);
            }
            let size = next();
            let row = (0..collection.capacity).map(|_| read(&collection.element, parts));
            match ty {
                Type::Seq(_) => Data::Seq(size, row.collect()),
                _ => Data::packed(size, row.collect()),
            }
        }
        _ => Data::of(next()),
    }
}

/// The parts of a value in a type's variables. They mean something only where it [`fits`].
pub fn write(ty: &Type, data: &Data) -> Vec<Formula> {
    match (ty, data) {
        (Type::Seq(collection) | Type::Set(collection), _) => match ty.universe() {
            Some(universe) => universe
                .iter()
                .map(|value| data.contains(&Data::literal(value)))
                .collect(),
            None => write_row(collection, data.size(), &data.row(collection.capacity)),
        },
        (_, Data::Tuple(items)) => ty
            .items()
            .zip(items)
            .flat_map(|(ty, item)| write(ty, item))
            .collect(),
        _ => data.lowered().parts_as(ty),
    }
}

fn padding(ty: &Type) -> Vec<Formula> {
    let all = domains(ty, "");
    all.iter()
        .map(|(_, domain)| domain.default_value())
        .collect()
}

fn write_row(collection: &Collection, size: Formula, row: &[Data]) -> Vec<Formula> {
    let unused = padding(&collection.element);
    let mut parts = vec![size];
    for at in 0..collection.capacity {
        let used = Formula::num(at).lt(size);
        match row.get(at) {
            Some(item) => {
                let own = write(&collection.element, item).into_iter().zip(&unused);
                parts.extend(own.map(|(part, &default)| used.ite(part, default)));
            }
            None => parts.extend(&unused),
        }
    }
    parts
}

/// That a value is of a type, and that the type's variables have room for it.
pub fn fits(ty: &Type, data: &Data, admits: Admits) -> Formula {
    match (ty, data) {
        (Type::Seq(collection) | Type::Set(collection), _) => {
            let typed =
                |(when, item): Member| when.implies(fits(&collection.element, &item, admits));
            let room = match ty.universe() {
                Some(_) => Formula::truth(true),
                None => data.size().le(Formula::num(collection.capacity)),
            };
            room.and(Formula::all(data.members().into_iter().map(typed)))
        }
        (_, Data::Tuple(items)) => Formula::all(
            ty.items()
                .zip(items)
                .map(|(ty, item)| fits(ty, item, admits)),
        ),
        _ => admits(ty, &data.lowered()),
    }
}

/// That parts, each within its variable's domain, are the canonical form of a value of the type.
pub fn canonical(ty: &Type, parts: &[Formula], admits: Admits) -> Formula {
    let zero = Formula::num(0);
    match ty {
        Type::XInt => parts[0].equals(zero).or(parts[1].equals(zero)),
        Type::Array(..) | Type::Record(_) => {
            let mut rest = parts;
            Formula::all(ty.items().map(|item| {
                let own;
                (own, rest) = rest.split_at(padding(item).len());
                canonical(item, own, admits)
            }))
        }
        Type::Set(_) if ty.universe().is_some() => Formula::truth(true),
        Type::Seq(collection) | Type::Set(collection) => {
            let element = &collection.element;
            let unused = padding(element);
            let row: Vec<&[Formula]> = parts[1..].chunks(unused.len()).collect();
            let item = |at: usize| read(element, &mut row[at].iter().copied());
            Formula::all((0..row.len()).map(|at| {
                let used = Formula::num(at).lt(parts[0]);
                let mut typed = canonical(element, row[at], admits);
                if at > 0 && matches!(ty, Type::Set(_)) {
                    typed = typed.and(item(at - 1).less(&item(at)));
                }
                let blank = row[at].iter().zip(&unused).map(|(a, b)| a.equals(*b));
                used.implies(typed).and(used.or(Formula::all(blank)))
            }))
        }
        _ => admits(ty, &Lowered::total(parts.to_vec())),
    }
}

/// The value of a type that constant parts stand for.
pub fn decode(ty: &Type, parts: impl IntoIterator<Item = Formula>) -> Value {
    let data = read(ty, &mut parts.into_iter());
    match data {
        Data::Scalar(_) => data.lowered().value(),
        _ => data.constant().expect("the parts are constants"),
    }
}

/// The inverse of [`decode`].
pub fn encode(ty: &Type, value: &Value) -> Vec<Formula> {
    write(ty, &Data::literal(value))
}
