//! A claim with a switch on each part, in the model itself, so that automata can be built from it.
//!
//! A switch is a symbolic constant, `off`. A condition `c` becomes `off != 0 || c`, and a value `e`
//! that is stored becomes `off != 0 ? any : e`. That `any` is a constant too, which is as good as a
//! `havoc` to a query about one move. Terms, such as `behaviour`s, get no switch, nor does a constant
//! argument, which a machine puts in place of its parameter.

use indexmap::IndexMap;

use super::weaken::{Omission, omitting};
use crate::model::{
    BinaryOp, ClaimKind, Comparison, Expr, ExprKind, Function, Role, Setting, Sort, Symbol, Type,
    Value,
};
use crate::source::Span;
use crate::verdict::ObligationKind;

pub struct Switched {
    pub setting: Setting,
    pub claim: ClaimKind,
    /// By the span of its part.
    pub switches: IndexMap<Span, Symbol>,
    pub spares: Vec<Symbol>,
}

impl Switched {
    /// With switches on the parts at these spans, as far as they can have one.
    pub fn new(
        setting: &Setting,
        claim: &ClaimKind,
        kind: ObligationKind,
        parts: &[Span],
    ) -> Switched {
        let mut wiring = Wiring {
            parts,
            switches: IndexMap::new(),
            spares: IndexMap::new(),
        };
        let (mut setting, claim) = omitting(setting, claim, kind, &mut wiring);
        let mut switches = wiring.switches;
        switches.sort_by_cached_key(|span, _| parts.iter().position(|part| part == span));
        let spares = Vec::from_iter(wiring.spares.into_values());
        let added = switches.values().chain(&spares);
        setting.constants.extend(added.cloned());
        Switched {
            setting,
            claim,
            switches,
            spares,
        }
    }
}

struct Wiring<'a> {
    parts: &'a [Span],
    switches: IndexMap<Span, Symbol>,
    /// By the part, and a cell that it writes with its position among those. A gauge has a copy of its
    /// process, which must get the same ones.
    spares: IndexMap<(Span, Symbol, usize), Symbol>,
}

fn constant(name: &str, ty: Type, span: Span) -> Symbol {
    Symbol::new(name.to_owned(), None, ty, Role::Constant, span)
}

/// A value of a sort, from those of its cells.
fn composed(sort: &Sort, cells: &mut impl Iterator<Item = Expr>, span: Span) -> Expr {
    if sort.item_count() == 0 {
        return cells.next().expect("a place has each cell of its value");
    }
    let items = (0..sort.item_count()).map(|at| composed(sort.item(at), cells, span));
    let whole = ExprKind::Apply(Function::Compose, items.collect());
    Expr::new(whole, sort.clone(), span)
}

impl Wiring<'_> {
    /// The switch is a number, since a machine would make an edge for each value of a boolean.
    fn is_off(&mut self, span: Span) -> Option<Expr> {
        self.parts.contains(&span).then_some(())?;
        let known = self.switches.entry(span);
        let switch = known.or_insert_with(|| constant("off", Type::Int, span));
        let zero = Expr::literal(Value::int(0), Sort::Int, span);
        let is_off = ExprKind::Compare(Comparison::Ne, Expr::symbol(switch, span), zero);
        Some(Expr::new(is_off, Sort::Bool, span))
    }
}

impl Omission for Wiring<'_> {
    fn condition(&mut self, condition: &Expr) -> Option<Expr> {
        let Some(is_off) = self.is_off(condition.span) else {
            return Some(condition.clone());
        };
        let either = ExprKind::Binary(BinaryOp::Or, is_off, condition.clone());
        Some(Expr::new(either, Sort::Bool, condition.span))
    }

    fn value(&mut self, span: Span, cells: &[&Symbol], value: &Expr) -> Option<Expr> {
        let Some(is_off) = self.is_off(span) else {
            return Some(value.clone());
        };
        let mut spares = cells.iter().enumerate().map(|(at, &cell)| {
            let known = self.spares.entry((span, cell.clone(), at));
            let spare = known.or_insert_with(|| constant("any", cell.ty.clone(), span));
            Expr::symbol(spare, span)
        });
        let any = composed(&value.sort, &mut spares, span);
        let sort = any.sort.clone();
        let either = ExprKind::Conditional(is_off, any, value.clone());
        Some(Expr::new(either, sort, value.span))
    }

    fn keeps(&self, _: Span) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;
    use crate::model::Spec;
    use crate::portfolio::{Finder, race};
    use crate::prove::weaken::{Parts, without};
    use crate::testing::{safety_of, spec};
    use crate::verdict::Outcome;

    fn is_safe(mut spec: Spec, (setting, claim): (Setting, ClaimKind)) -> bool {
        spec.setting = setting;
        spec.claims[0].kind = claim;
        let outcome = race(safety_of(spec), &[Finder::Search], 1, &Budget::ample());
        assert!(!matches!(outcome, Outcome::Unknown(_)), "{outcome:?}");
        matches!(outcome, Outcome::Proved(_))
    }

    /// Gives each switch a value, as a literal.
    struct Setter<'a>(&'a Switched, Span);

    impl crate::model::rewrite::Rewrite for Setter<'_> {
        fn expr(&mut self, old: &Expr) -> Expr {
            let is_read =
                |switch: &Symbol| old.children().is_empty() && old.mentions(&|s| s == switch);
            match self.0.switches.iter().find(|(_, switch)| is_read(switch)) {
                Some((&span, _)) => {
                    Expr::literal(Value::int(i64::from(span == self.1)), Sort::Int, span)
                }
                None => crate::model::rewrite::expr(self, old),
            }
        }
    }

    #[test]
    fn to_turn_a_switch_off_is_to_leave_its_part_out() {
        let spec = spec(
            "system S { var x: 0..2 = 0; var y: bool; var a, b: array 0..1 of bool = false; init y;
              process p { await y; x := 1; a := b; atomic { if x == 1 then y := a[0] else y := true fi };
                          x := 2; assert !y } }",
        );
        let kind = ObligationKind::Assert;
        let claim = &spec.claims[0].kind;
        let parts = Vec::from_iter(Parts::of(&spec.setting, claim, kind).0.into_keys());
        let switched = Switched::new(&spec.setting, claim, kind, &parts);
        assert!(switched.switches.keys().eq(&parts));
        let ClaimKind::System(system) = &switched.claim else {
            panic!("not a system")
        };
        let mut needless = Vec::new();
        for &part in &parts {
            let system = crate::model::rewrite::system(&mut Setter(&switched, part), system);
            let mut setting = switched.setting.clone();
            setting.constants.clone_from(&switched.spares);
            let is_needless = is_safe(spec.clone(), (setting, ClaimKind::System(system.into())));
            let weakened = without(&spec.setting, claim, kind, &[part]);
            let text = spec.setting.source.quote(part);
            assert_eq!(is_needless, is_safe(spec.clone(), weakened), "{text}");
            needless.extend(is_needless.then_some(text));
        }
        assert!(needless.iter().any(|text| text == "x := 2"), "{needless:?}");
        assert!(
            !needless.iter().any(|text| text == "a := b"),
            "{needless:?}"
        );
    }
}
