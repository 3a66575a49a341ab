//! The values of domains and of symbols, as formulas and variables.

use dashu_int::IBig;

use super::context::Context;
use super::formula::Formula;
use super::var::{Domain, Var, VarInfo};
use crate::model::{Symbol, Type};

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
    /// The variables that hold a symbol's value. An `xint` has two: its infinity (-1, 0 or 1), and
    /// its finite value, which is 0 when it has none.
    pub fn of(symbol: &Symbol) -> Vec<Var> {
        Context::vars_of(symbol, || parts(symbol))
    }
}

fn parts(symbol: &Symbol) -> Vec<VarInfo> {
    let part = |offset: u64, name: String, domain: Domain| VarInfo {
        id: 2 * symbol.id + offset,
        name,
        domain,
        symbol: Some(symbol.clone()),
    };
    let whole = |domain| part(1, symbol.name.clone(), domain);
    match &symbol.ty {
        Type::Bool => vec![whole(Domain::Bool)],
        Type::Int | Type::Between(..) => vec![whole(Domain::INT)],
        Type::Nat => vec![whole(Domain::Int {
            lo: Some(IBig::ZERO),
            hi: None,
        })],
        Type::Real => vec![whole(Domain::Real)],
        Type::XInt => vec![
            part(
                0,
                format!("infinity({})", symbol.name),
                Domain::range(-1, 1),
            ),
            whole(Domain::INT),
        ],
        Type::Range(lo, hi) => vec![whole(Domain::range(lo.clone(), hi.clone()))],
        Type::Enum(enumeration) => vec![whole(Domain::range(0, enumeration.members.len() - 1))],
    }
}
