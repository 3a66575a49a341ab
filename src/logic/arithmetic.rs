//! Sums in normal form, comparisons, and the bounds that decide some of them outright.

use dashu_base::{Abs, DivEuclid, Gcd, RemEuclid};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::formula::Bounds;
use super::{Domain, Formula, Node, Operator, Relation};

impl Bounds {
    pub fn of(node: &Node) -> Bounds {
        let both = |a: &Option<RBig>, b: &Option<RBig>| Some((a.clone()?, b.clone()?));
        match node {
            Node::Num(n) => Bounds {
                lo: Some(n.clone()),
                hi: Some(n.clone()),
            },
            Node::Var(var) => match &var.domain {
                Domain::Int { lo, hi } => Bounds {
                    lo: lo.clone().map(RBig::from),
                    hi: hi.clone().map(RBig::from),
                },
                _ => Bounds::default(),
            },
            Node::Sum(constant, terms) => {
                let extreme = |upper: bool| {
                    terms.iter().try_fold(constant.clone(), |total, (k, term)| {
                        let Bounds { lo, hi } = term.bounds();
                        Some(
                            total
                                + k * if upper == (*k > RBig::ZERO) { hi } else { lo }.as_ref()?,
                        )
                    })
                };
                Bounds {
                    lo: extreme(false),
                    hi: extreme(true),
                }
            }
            Node::Ite(_, a, b) => Bounds {
                lo: both(&a.bounds().lo, &b.bounds().lo).map(|(a, b)| a.min(b)),
                hi: both(&a.bounds().hi, &b.bounds().hi).map(|(a, b)| a.max(b)),
            },
            Node::Arith(Operator::Remainder, _, divisor) => Bounds {
                lo: Some(RBig::ZERO),
                hi: divisor.as_num().map(|d| d.clone().abs() - RBig::ONE),
            },
            Node::Arith(_, a, b) if [a, b].iter().all(|f| f.bounds().lo >= Some(RBig::ZERO)) => {
                Bounds {
                    lo: Some(RBig::ZERO),
                    hi: None,
                }
            }
            _ => Bounds::default(),
        }
    }

    /// Whether every value within them compares so with `bound`, or none does.
    fn decide(&self, relation: Relation, bound: &RBig) -> Option<bool> {
        let lo = self.lo.as_ref().map(|lo| lo.cmp(bound));
        let hi = self.hi.as_ref().map(|hi| hi.cmp(bound));
        let above = lo.is_some_and(|o| o.is_gt());
        let below = hi.is_some_and(|o| o.is_lt());
        let at_least = lo.is_some_and(|o| o.is_ge());
        let at_most = hi.is_some_and(|o| o.is_le());
        let (always, never) = match relation {
            Relation::Le => (at_most, above),
            Relation::Lt => (below, at_least),
            Relation::Eq => (at_least && at_most, above || below),
        };
        (always || never).then_some(always)
    }
}

impl Formula {
    pub fn sum(mut constant: RBig, terms: impl IntoIterator<Item = (RBig, Formula)>) -> Formula {
        let mut flat: Vec<(RBig, Formula)> = Vec::new();
        for (k, term) in terms {
            match term.node() {
                // Arithmetic on fractions looks for common factors even where there can be none.
                Node::Num(n) if k.is_int() && n.is_int() && constant.is_int() => {
                    constant = RBig::from(constant.numerator() + k.numerator() * n.numerator())
                }
                Node::Num(n) => constant += k * n,
                Node::Sum(inner_constant, inner) => {
                    constant += &k * inner_constant;
                    flat.extend(inner.iter().map(|(j, t)| (&k * j, *t)));
                }
                _ => flat.push((k, term)),
            }
        }
        flat.sort_by_key(|(_, term)| *term);
        flat.dedup_by(|(k, term), (total, kept)| {
            if term == kept {
                *total += &*k;
            }
            term == kept
        });
        flat.retain(|(k, _)| !k.is_zero());
        match flat.as_slice() {
            [] => Formula::num(constant),
            [(k, term)] if k.is_one() && constant.is_zero() => *term,
            _ => Formula::intern(Node::Sum(constant, flat)),
        }
    }

    /// A number as a constant and multiples of other formulas.
    pub fn linear(self) -> (RBig, Vec<(RBig, Formula)>) {
        match self.node() {
            Node::Num(n) => (n.clone(), Vec::new()),
            Node::Sum(constant, terms) => (constant.clone(), terms.clone()),
            _ => (RBig::ZERO, vec![(RBig::ONE, self)]),
        }
    }

    pub fn scaled(self, factor: RBig) -> Formula {
        Formula::sum(RBig::ZERO, [(factor, self)])
    }

    /// The least factor that clears a sum of fractions.
    pub fn common_denominator(self) -> RBig {
        let (constant, terms) = self.linear();
        let coefficients = terms.iter().map(|(k, _)| k).chain([&constant]);
        coefficients.fold(RBig::ONE, |common, k| {
            RBig::from((k * &common).denominator().clone()) * common
        })
    }

    /// The least and the greatest value that its variables' domains allow, as far as is plain.
    pub fn range(self) -> (Option<&'static RBig>, Option<&'static RBig>) {
        (self.bounds().lo.as_ref(), self.bounds().hi.as_ref())
    }

    pub fn arith(operator: Operator, a: Formula, b: Formula) -> Formula {
        match (operator, a.as_num(), b.as_num()) {
            (Operator::Product, Some(k), _) => b.scaled(k.clone()),
            (Operator::Product, _, Some(k)) => a.scaled(k.clone()),
            (Operator::Product, ..)
                if matches!(
                    (a.min(b).node(), a.max(b).node()),
                    (Node::Var(_), Node::Sum(..))
                ) =>
            {
                let var = a.min(b);
                let (constant, terms) = a.max(b).linear();
                Formula::sum(
                    RBig::ZERO,
                    terms
                        .into_iter()
                        .map(|(k, term)| (k, var * term))
                        .chain([(constant, var)]),
                )
            }
            (Operator::Product, ..) => Formula::intern(Node::Arith(operator, a.min(b), a.max(b))),
            (_, _, Some(d)) if d.is_zero() => b,
            (Operator::Ratio, _, Some(d)) => a.scaled(RBig::ONE / d),
            (Operator::Quotient, Some(n), Some(d)) if !n.is_int() => Formula::num((n / d).floor()),
            (Operator::Quotient, Some(n), Some(d)) => {
                Formula::num(n.numerator().div_euclid(d.numerator()))
            }
            (Operator::Remainder, Some(n), Some(d)) => {
                Formula::num(n.numerator().rem_euclid(d.numerator()))
            }
            _ => Formula::intern(Node::Arith(operator, a, b)),
        }
    }

    pub fn le(self, other: Formula) -> Formula {
        match (self.range(), other.range()) {
            ((_, Some(most)), (Some(least), _)) if most <= least => Formula::truth(true),
            ((Some(least), _), (_, Some(most))) if most < least => Formula::truth(false),
            _ => Formula::compare(Relation::Le, self - other, &RBig::ZERO),
        }
    }

    pub fn lt(self, other: Formula) -> Formula {
        !other.le(self)
    }

    pub fn compare(relation: Relation, left: Formula, bound: &RBig) -> Formula {
        if let Some(decided) = left.bounds().decide(relation, bound) {
            return Formula::truth(decided);
        }
        if !matches!(left.node(), Node::Sum(..)) {
            return Formula::normal_comparison(relation, left, bound.clone());
        }
        let (constant, terms) = left.linear();
        if terms[0].0.is_one() && terms.iter().all(|(k, _)| k.is_int()) {
            return Formula::normal_comparison(
                relation,
                Formula::sum(RBig::ZERO, terms),
                bound - constant,
            );
        }
        let integer = terms
            .iter()
            .all(|(k, term)| k.is_int() && term.is_integer());
        let size = if integer {
            RBig::from(
                terms
                    .iter()
                    .fold(UBig::ZERO, |common, (k, _)| k.numerator().gcd(&common)),
            )
        } else {
            terms[0].0.clone().abs()
        };
        let flipped = terms[0].0 < RBig::ZERO;
        let divisor = if flipped { -size } else { size };
        let bound = (bound - constant) / &divisor;
        let left = Formula::sum(
            RBig::ZERO,
            terms.into_iter().map(|(k, term)| (k / &divisor, term)),
        );
        match relation {
            Relation::Le if flipped => !Formula::normal_comparison(Relation::Lt, left, bound),
            Relation::Lt if flipped => !Formula::normal_comparison(Relation::Le, left, bound),
            _ => Formula::normal_comparison(relation, left, bound),
        }
    }

    fn normal_comparison(relation: Relation, left: Formula, bound: RBig) -> Formula {
        let (relation, bound) = match relation {
            _ if !left.is_integer() => (relation, bound),
            Relation::Le => (Relation::Le, bound.floor().into()),
            Relation::Lt => (Relation::Le, (bound.ceil() - IBig::ONE).into()),
            Relation::Eq if bound.is_int() => (Relation::Eq, bound),
            Relation::Eq => return Formula::truth(false),
        };
        if let Some(decided) = left.bounds().decide(relation, &bound) {
            return Formula::truth(decided);
        }
        match left.node() {
            // With a constant in one branch, the comparison is mostly one of the condition.
            Node::Ite(c, a, b) if a.is_constant() || b.is_constant() => c.ite(
                Formula::compare(relation, *a, &bound),
                Formula::compare(relation, *b, &bound),
            ),
            _ => Formula::intern(Node::Compare(relation, left, bound)),
        }
    }
}

impl std::ops::Add for Formula {
    type Output = Formula;
    fn add(self, other: Formula) -> Formula {
        Formula::sum(RBig::ZERO, [(RBig::ONE, self), (RBig::ONE, other)])
    }
}

impl std::ops::Sub for Formula {
    type Output = Formula;
    fn sub(self, other: Formula) -> Formula {
        Formula::sum(RBig::ZERO, [(RBig::ONE, self), (RBig::NEG_ONE, other)])
    }
}

impl std::ops::Neg for Formula {
    type Output = Formula;
    fn neg(self) -> Formula {
        self.scaled(RBig::NEG_ONE)
    }
}

impl std::ops::Mul for Formula {
    type Output = Formula;
    fn mul(self, other: Formula) -> Formula {
        Formula::arith(Operator::Product, self, other)
    }
}
