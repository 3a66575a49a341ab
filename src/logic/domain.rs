//! The values of domains and of symbols, as formulas and variables.

use dashu_int::IBig;

use super::context::Context;
use super::formula::Formula;
use super::var::{Domain, Var, VarInfo};
use crate::model::{Symbol, Type, Value};

impl Domain {
    /// Its values in order, if there are at most `limit`.
    pub fn values(&self, limit: usize) -> Option<Vec<Formula>> {
        let size = self.size().filter(|&size| size <= limit)?;
        Some(match self {
            Domain::Int { lo: Some(lo), .. } => (0..size)
                .map(|i| Formula::num(lo + IBig::from(i)))
                .collect(),
            _ => vec![Formula::truth(false), Formula::truth(true)],
        })
    }

    /// The value that a word stands for: a truth for 0 or 1, or else the number itself.
    pub fn constant(&self, word: i64) -> Formula {
        match self {
            Domain::Bool => Formula::truth(word != 0),
            _ => Formula::num(word),
        }
    }

    /// The value nearest to zero, or `false`.
    pub fn default_value(&self) -> Formula {
        match self {
            Domain::Bool => Formula::truth(false),
            Domain::Int { lo: Some(lo), .. } if *lo > IBig::ZERO => Formula::num(lo.clone()),
            Domain::Int { hi: Some(hi), .. } if *hi < IBig::ZERO => Formula::num(hi.clone()),
            _ => Formula::num(0),
        }
    }

    /// That a value of the right sort is within the bounds.
    pub fn admits(&self, value: Formula) -> Formula {
        let Domain::Int { lo, hi } = self else {
            return Formula::truth(true);
        };
        let above = lo.iter().map(|lo| Formula::num(lo.clone()).le(value));
        Formula::all(above.chain(hi.iter().map(|hi| value.le(Formula::num(hi.clone())))))
    }
}

impl Var {
    /// The variables that hold a symbol's value, as [`domains`] lists them.
    pub fn of(symbol: &Symbol) -> Vec<Var> {
        Context::vars_of(symbol, || parts(symbol))
    }
}

fn parts(symbol: &Symbol) -> Vec<VarInfo> {
    /// Leaves each symbol more ids than the limits on input let it use, so that they are ordered as it is.
    const ID_BITS: u64 = 24;
    let part = |((name, domain), id)| VarInfo {
        id,
        name,
        domain,
        symbol: Some(symbol.clone()),
    };
    let named = domains(&symbol.ty, &symbol.name);
    named
        .into_iter()
        .zip(symbol.id << ID_BITS..)
        .map(part)
        .collect()
}

/// The name and the domain of each variable for a value of a type. An `xint` has two: its infinity (-1, 0 or 1), and
/// its finite value, which is 0 when it has none. `layout` explains those of collections.
pub(super) fn domains(ty: &Type, name: &str) -> Vec<(String, Domain)> {
    let one = |domain| vec![(name.to_owned(), domain)];
    match ty {
        Type::Bool => one(Domain::Bool),
        Type::Int | Type::Between(..) => one(Domain::INT),
        Type::Nat => one(Domain::Int {
            lo: Some(IBig::ZERO),
            hi: None,
        }),
        Type::Real => one(Domain::Real),
        Type::XInt => vec![
            (format!("infinity({name})"), Domain::range(-1, 1)),
            (name.to_owned(), Domain::INT),
        ],
        Type::Range(lo, hi) => one(Domain::range(lo.clone(), hi.clone())),
        Type::Enum(enumeration) => one(Domain::range(0, enumeration.members.len() - 1)),
        Type::Array(indices, element) => indices
            .values()
            .flat_map(|index| domains(element, &format!("{name}[{}]", index.show(&indices.sort()))))
            .collect(),
        Type::Record(record) => record
            .fields
            .iter()
            .flat_map(|field| domains(&field.of, &format!("{name}.{}", field.name)))
            .collect(),
        Type::Seq(collection) | Type::Set(collection) => {
            let element = &collection.element;
            if let Some(universe) = ty.universe() {
                let sort = element.sort();
                let bit =
                    |value: &Value| (format!("({} in {name})", value.show(&sort)), Domain::Bool);
                return universe.iter().map(bit).collect();
            }
            let size = (
                format!("size({name})"),
                Domain::range(0, collection.capacity),
            );
            let row =
                (0..collection.capacity).flat_map(|at| domains(element, &format!("{name}[{at}]")));
            [size].into_iter().chain(row).collect()
        }
    }
}
