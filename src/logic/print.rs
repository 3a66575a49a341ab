//! Formulas in the notation of specs.

use std::fmt::{self, Display, Formatter};

use dashu_ratio::RBig;

use super::{Formula, Node, Operator, Relation, Var};
use crate::model::Type;

/// A formula in parentheses, unless it is plain without them.
struct Operand(Formula);

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let atom = if let Node::Not(inner) = self.0.node() {
            *inner
        } else {
            self.0
        };
        let plain = matches!(
            atom.node(),
            Node::Bool(_) | Node::Num(_) | Node::Var(_) | Node::Compare(..)
        );
        if plain {
            write!(f, "{}", self.0)
        } else {
            write!(f, "({})", self.0)
        }
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let joined = |all: Vec<Formula>, by: &str| {
            all.into_iter()
                .map(|a| Operand(a).to_string())
                .collect::<Vec<_>>()
                .join(by)
        };
        match self.node() {
            Node::Bool(value) => write!(f, "{value}"),
            Node::Num(n) => write!(f, "{n}"),
            Node::Var(var) => f.write_str(&var.name),
            Node::Not(inner) => match inner.node() {
                Node::And(_) => f.write_str(&joined(self.disjuncts(), " || ")),
                Node::Compare(relation, left, bound) => {
                    comparison(f, *relation, false, *left, bound)
                }
                _ => write!(f, "!{}", Operand(*inner)),
            },
            Node::And(all) => f.write_str(&joined(all.clone(), " && ")),
            Node::Iff(a, b) => f.write_str(&joined(vec![*a, *b], " <==> ")),
            Node::Forall(var, body) => write!(f, "forall {} :: {body}", var.name),
            Node::Compare(relation, left, bound) => comparison(f, *relation, true, *left, bound),
            Node::Sum(constant, terms) => sum(f, constant, terms),
            Node::Arith(Operator::Product, a, b) => f.write_str(&joined(vec![*a, *b], " * ")),
            Node::Arith(Operator::Remainder, a, b) => f.write_str(&joined(vec![*a, *b], " % ")),
            Node::Arith(Operator::Quotient, a, b) if !a.is_integer() => {
                write!(f, "floor({})", joined(vec![*a, *b], " / "))
            }
            Node::Arith(_, a, b) => f.write_str(&joined(vec![*a, *b], " / ")),
            Node::Ite(c, a, b) => write!(f, "({} ? {a} : {b})", Operand(*c)),
        }
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

fn sum(f: &mut Formatter<'_>, constant: &RBig, terms: &[(RBig, Formula)]) -> fmt::Result {
    let parts = terms
        .iter()
        .map(|(k, term)| (k, Some(term)))
        .chain((!constant.is_zero()).then_some((constant, None)));
    for (position, (k, term)) in parts.enumerate() {
        let negative = *k < RBig::ZERO;
        let size = if negative { -k } else { k.clone() };
        f.write_str([["", "-"], [" + ", " - "]][usize::from(position > 0)][usize::from(negative)])?;
        match term {
            Some(term) if size.is_one() => write!(f, "{term}")?,
            Some(term) => write!(f, "{size} * {}", Operand(*term))?,
            None => write!(f, "{size}")?,
        }
    }
    Ok(())
}

/// Subtracted terms go to the right, so that `x - y <= -1` reads `x < y`.
fn comparison(
    f: &mut Formatter<'_>,
    relation: Relation,
    truth: bool,
    left: Formula,
    bound: &RBig,
) -> fmt::Result {
    if let Some(symbol) = left.as_var().and_then(Var::infinity_of) {
        let is =
            |sign: i8| Formula::compare(relation, Formula::num(sign), bound).is_true() == truth;
        let name = &symbol.name;
        return match [-1, 0, 1].map(is) {
            [false, true, false] => write!(f, "-inf < {name} < inf"),
            [true, false, true] => write!(f, "({name} == inf || {name} == -inf)"),
            [low, middle, _] => {
                write!(
                    f,
                    "{name} {} {}inf",
                    if middle { "!=" } else { "==" },
                    if low != middle { "-" } else { "" }
                )
            }
        };
    }
    let (added, subtracted): (Vec<_>, Vec<_>) = left
        .linear()
        .1
        .into_iter()
        .partition(|(k, _)| *k > RBig::ZERO);
    let strict = relation == Relation::Le
        && left.is_integer()
        && !subtracted.is_empty()
        && *bound < RBig::ZERO;
    let (relation, bound) = if strict {
        (Relation::Lt, bound + RBig::ONE)
    } else {
        (relation, bound.clone())
    };
    let sign = match relation {
        Relation::Le => [">", "<="],
        Relation::Lt => [">=", "<"],
        Relation::Eq => ["!=", "=="],
    }[usize::from(truth)];
    write!(f, "{} {sign} ", Formula::sum(RBig::ZERO, added))?;
    if let Some(var) = left.as_var()
        && let Some(Type::Enum(enumeration)) = var.symbol.as_ref().map(|symbol| &symbol.ty)
        && let Some(member) = usize::try_from(bound.floor())
            .ok()
            .and_then(|at| enumeration.members.get(at))
    {
        return f.write_str(member);
    }
    write!(
        f,
        "{}",
        Formula::sum(bound, subtracted.into_iter().map(|(k, term)| (-k, term)))
    )
}
