//! The part of a term that only has to hold for *some* cuts, as a nondeterministic automaton.
//!
//! It guesses each cut as it comes, and whether each part will end, so it is exact. What lies under a negation is left
//! to the derivatives. An infinite run is accepted if it is out of debt again and again: the breakpoints of Miyano and
//! Hayashi, "Alternating finite automata on ω-words" (1984).

use dashu_ratio::RBig;

use super::case::{Halt, Moment, Way, possible};
use super::derivative::{Deriver, Origin, Side};
use super::dimension::{Dimension, Use};
use super::residual::{Limit, Residual};
use super::subject::Subject;
use crate::automata::monitor::Form;
use crate::logic::{Formula, Lowered};
use crate::model::Comparison;

/// Whether a part's interval ends.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Extent {
    Finite,
    Infinite,
}

/// A comparison of durations, whose sum is a dimension.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Total {
    pub form: usize,
    comparison: Comparison,
    bound: Formula,
    /// An infinite one moves only one way. It has to pass its bound at some time, or else never.
    extent: Extent,
    /// Whether its sum starts at this instant.
    pub is_new: bool,
    is_rising: bool,
}

/// Numbers are positions of forms.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Obligation {
    /// With what is still owed of it, if it is infinite.
    Leaf(Residual, Option<Residual>),
    Total(Total),
    All(Vec<Obligation>),
    /// A finite left part under way, and the right part.
    Chop(Box<Obligation>, usize, Extent),
    Omega {
        /// `None` between two pieces.
        piece: Option<Box<Obligation>>,
        body: usize,
        extent: Extent,
        owes_a_cut: bool,
    },
}

impl Total {
    fn is_below(&self) -> bool {
        self.comparison.holds(std::cmp::Ordering::Less)
    }

    fn is_above(&self) -> bool {
        self.comparison.holds(std::cmp::Ordering::Greater)
    }

    pub fn usage(&self) -> Use {
        Use {
            lower: (!self.is_below()).then_some(self.bound),
            upper: (!self.is_above()).then_some(self.bound),
        }
    }

    fn compared(&self, comparison: Comparison, sum: Formula) -> Formula {
        Lowered::total(vec![sum]).compare(comparison, &Lowered::total(vec![self.bound]))
    }

    fn now(&self, deriver: &Deriver) -> Formula {
        let sum = deriver.variables.of(Dimension::Total(self.form));
        self.compared(
            self.comparison,
            if self.is_new { Formula::num(0) } else { sum },
        )
    }

    /// Whether it is infinite, and holds once the sum has passed the bound.
    fn is_awaited(&self) -> bool {
        self.extent == Extent::Infinite
            && if self.is_rising {
                self.is_above()
            } else {
                self.is_below()
            }
    }
}

impl Obligation {
    fn met() -> Obligation {
        Obligation::All(Vec::new())
    }

    fn leaf(residual: Residual, debt: Option<Residual>) -> Way<Obligation> {
        match residual {
            Residual::Truth(truth) => possible(truth).map(|()| Obligation::met()),
            _ if debt == Some(Residual::Truth(false)) => Err(Halt::Impossible),
            _ => Ok(Obligation::Leaf(residual, debt)),
        }
    }

    fn all(parts: impl Iterator<Item = Way<Obligation>>) -> Way<Obligation> {
        let mut flat = Vec::new();
        for part in parts {
            match part? {
                Obligation::All(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        Ok(if flat.len() == 1 {
            flat.remove(0)
        } else {
            Obligation::All(flat)
        })
    }

    /// That a form has this truth on an interval that starts at this instant.
    pub fn open(
        deriver: &mut Deriver,
        form: usize,
        truth: bool,
        extent: Extent,
    ) -> Way<Obligation> {
        let subject = deriver.subject;
        let is_exact = extent == Extent::Finite && !subject.is_timed[form];
        match (&subject.forms.all[form], truth) {
            (Form::Not(g), _) => return Obligation::open(deriver, *g, !truth, extent),
            (Form::Finite, _) => {
                return possible(truth == (extent == Extent::Finite)).map(|()| Obligation::met());
            }
            (Form::And(all), true) => {
                return Obligation::all(
                    all.iter()
                        .map(|&g| Obligation::open(deriver, g, true, extent)),
                );
            }
            _ if is_exact => {}
            (Form::And(all), false) => {
                let chosen = all[deriver.case.choose(all.len())?];
                return Obligation::open(deriver, chosen, false, extent);
            }
            (Form::Chop(g, _), true) if extent == Extent::Infinite && deriver.case.guess()? => {
                return Obligation::open(deriver, *g, true, extent);
            }
            (Form::Chop(g, h), true) => {
                return Obligation::open(deriver, *g, true, Extent::Finite)?
                    .perhaps_cut(deriver, *h, extent);
            }
            (Form::Omega(body), true) => {
                return Ok(Obligation::Omega {
                    piece: None,
                    body: *body,
                    extent,
                    owes_a_cut: false,
                });
            }
            (Form::Length(comparison, bound), _)
                if extent == Extent::Infinite && bound.parts.len() == 1 =>
            {
                let holds = comparison.holds(std::cmp::Ordering::Greater);
                return possible(holds == truth).map(|()| Obligation::met());
            }
            (Form::Duration(..), _) => return Obligation::open_total(deriver, form, truth, extent),
            _ => {}
        }
        let residual = match truth {
            true => deriver.start(form, Origin::Instant, Side::Weaker)?,
            false => !deriver.start(form, Origin::Instant, Side::Stronger)?,
        };
        Obligation::leaf(
            residual,
            (extent == Extent::Infinite).then_some(Residual::Truth(true)),
        )
    }

    fn open_total(
        deriver: &mut Deriver,
        form: usize,
        truth: bool,
        extent: Extent,
    ) -> Way<Obligation> {
        let subject = deriver.subject;
        let Form::Duration(parts, comparison, bound) = &subject.forms.all[form] else {
            unreachable!("it is opened only for one")
        };
        let factors = parts
            .iter()
            .map(|(factor, _)| factor.substitute(deriver.now).as_num());
        let factors: Option<Vec<&RBig>> = factors.collect();
        let has = |sign| {
            factors
                .iter()
                .flatten()
                .any(|factor| (*factor).cmp(&RBig::ZERO) == sign)
        };
        let is_rising = !has(std::cmp::Ordering::Less);
        let is_mixed = !is_rising && has(std::cmp::Ordering::Greater);
        if factors.is_none() || extent == Extent::Infinite && is_mixed {
            subject.is_weakened.set(true);
            return Ok(Obligation::met());
        }
        let comparison = match if truth {
            *comparison
        } else {
            comparison.negated()
        } {
            Comparison::Ne => [Comparison::Lt, Comparison::Gt][deriver.case.choose(2)?],
            other => other,
        };
        let mut total = Total {
            form,
            comparison,
            bound: deriver
                .case
                .without_choices(bound.substitute(deriver.now), Moment::Instant)?,
            extent,
            is_new: true,
            is_rising,
        };
        if total.is_awaited() && comparison.holds(std::cmp::Ordering::Equal) {
            // The sum may come ever closer to the bound, and reach it only in the limit.
            let margin = RBig::from(if is_rising { -1 } else { 1 }) / RBig::from(1000);
            total.bound = total.bound + Formula::num(margin);
        }
        Ok(Obligation::Total(total))
    }

    fn perhaps_cut(self, deriver: &mut Deriver, right: usize, extent: Extent) -> Way<Obligation> {
        if self.may_end() && deriver.case.guess()? {
            self.end(deriver)?;
            return Obligation::open(deriver, right, true, extent);
        }
        Ok(Obligation::Chop(Box::new(self), right, extent))
    }

    fn may_end(&self) -> bool {
        match self {
            Obligation::Leaf(residual, _) => residual.can_end(),
            Obligation::Total(_) => true,
            Obligation::All(all) => all.iter().all(Obligation::may_end),
            Obligation::Chop(..) => false,
            Obligation::Omega { piece, .. } => piece.is_none(),
        }
    }

    /// Requires that it holds with its interval ending at this instant.
    pub fn end(&self, deriver: &mut Deriver) -> Way<()> {
        possible(self.may_end())?;
        match self {
            Obligation::Total(total) => {
                let holds = total.now(deriver);
                deriver.case.require(holds)
            }
            Obligation::All(all) => all.iter().try_for_each(|part| part.end(deriver)),
            _ => Ok(()),
        }
    }

    /// Comes to the instant, and guesses the cuts that fall on it.
    pub fn arrive(&self, deriver: &mut Deriver) -> Way<Obligation> {
        match self {
            Obligation::Leaf(residual, debt) => {
                let debt = debt
                    .as_ref()
                    .map(|debt| deriver.arrive(debt, Side::Weaker))
                    .transpose()?;
                Obligation::leaf(deriver.arrive(residual, Side::Weaker)?, debt)
            }
            Obligation::Total(total) if total.is_awaited() && deriver.case.guess()? => {
                self.end(deriver).map(|()| Obligation::met())
            }
            Obligation::Total(_) => Ok(self.clone()),
            Obligation::All(all) => Obligation::all(all.iter().map(|part| part.arrive(deriver))),
            Obligation::Chop(left, right, extent) => {
                left.arrive(deriver)?.perhaps_cut(deriver, *right, *extent)
            }
            Obligation::Omega {
                piece,
                body,
                extent,
                owes_a_cut,
            } => {
                let mut piece = piece
                    .as_ref()
                    .map(|piece| piece.arrive(deriver))
                    .transpose()?;
                if let Some(last) = &piece
                    && last.may_end()
                    && deriver.case.guess()?
                {
                    last.end(deriver)?;
                    piece = None;
                }
                Ok(Obligation::Omega {
                    owes_a_cut: *owes_a_cut && piece.is_some(),
                    piece: piece.map(Box::new),
                    body: *body,
                    extent: *extent,
                })
            }
        }
    }

    /// Takes in the instant and the time up to the next. It lists each total with its slope in that time.
    pub fn take_in(
        &self,
        deriver: &mut Deriver,
        slopes: &mut Vec<(Total, RBig)>,
    ) -> Way<Obligation> {
        match self {
            Obligation::Leaf(residual, debt) => {
                let rest = deriver.take_in(residual)?;
                deriver.is_in_debt = true;
                let debt = debt.as_ref().map(|debt| deriver.take_in(debt));
                deriver.is_in_debt = false;
                Obligation::leaf(rest, debt.transpose()?)
            }
            Obligation::Total(total) => {
                slopes.push((*total, slope(deriver, total.form)?));
                if total.extent == Extent::Infinite && !total.is_awaited() {
                    let comparison = match total.comparison {
                        Comparison::Eq if total.is_rising => Comparison::Le,
                        Comparison::Eq => Comparison::Ge,
                        other => other,
                    };
                    let sum = deriver.variables.of(Dimension::Total(total.form));
                    deriver
                        .case
                        .afterwards
                        .push(total.compared(comparison, sum));
                }
                Ok(Obligation::Total(Total {
                    is_new: false,
                    ..*total
                }))
            }
            Obligation::All(all) => {
                Obligation::all(all.iter().map(|part| part.take_in(deriver, slopes)))
            }
            Obligation::Chop(left, right, extent) => Ok(Obligation::Chop(
                Box::new(left.take_in(deriver, slopes)?),
                *right,
                *extent,
            )),
            Obligation::Omega {
                piece,
                body,
                extent,
                owes_a_cut,
            } => {
                let piece = match piece {
                    Some(piece) => piece.take_in(deriver, slopes)?,
                    None if *extent == Extent::Infinite && deriver.case.guess()? => {
                        return Obligation::open(deriver, *body, true, *extent)?
                            .take_in(deriver, slopes);
                    }
                    None => Obligation::open(deriver, *body, true, Extent::Finite)?
                        .take_in(deriver, slopes)?,
                };
                Ok(Obligation::Omega {
                    piece: Some(Box::new(piece)),
                    body: *body,
                    extent: *extent,
                    owes_a_cut: *owes_a_cut,
                })
            }
        }
    }

    /// For an infinite one, whether something has yet to happen since the last breakpoint.
    pub fn is_in_debt(&self) -> bool {
        match self {
            Obligation::Leaf(_, debt) => *debt != Some(Residual::Truth(true)),
            Obligation::Total(total) => total.is_awaited(),
            Obligation::All(all) => all.iter().any(Obligation::is_in_debt),
            Obligation::Chop(..) => true,
            Obligation::Omega { owes_a_cut, .. } => *owes_a_cut,
        }
    }

    /// Starts the debts anew, at a breakpoint.
    pub fn borrow(&mut self, subject: &Subject) {
        match self {
            Obligation::Leaf(residual, debt) => *debt = Some(residual.debt(true, subject)),
            Obligation::All(all) => all.iter_mut().for_each(|part| part.borrow(subject)),
            Obligation::Omega { owes_a_cut, .. } => *owes_a_cut = true,
            Obligation::Total(_) | Obligation::Chop(..) => {}
        }
    }

    pub fn visit(&mut self, limits: &mut dyn FnMut(&mut Limit), totals: &mut dyn FnMut(&Total)) {
        match self {
            Obligation::Leaf(residual, debt) => debt
                .iter_mut()
                .chain([residual])
                .for_each(|own| own.visit_limits(limits)),
            Obligation::Total(total) => totals(total),
            Obligation::All(all) => all.iter_mut().for_each(|part| part.visit(limits, totals)),
            Obligation::Chop(inner, ..)
            | Obligation::Omega {
                piece: Some(inner), ..
            } => inner.visit(limits, totals),
            Obligation::Omega { .. } => {}
        }
    }
}

fn slope(deriver: &mut Deriver, form: usize) -> Way<RBig> {
    let mut sum = RBig::ZERO;
    if let Form::Duration(parts, ..) = &deriver.subject.forms.all[form] {
        for (factor, condition) in parts {
            if deriver
                .case
                .decide_at(condition.substitute(deriver.now), Moment::Stretch)?
            {
                sum += factor
                    .substitute(deriver.now)
                    .as_num()
                    .unwrap_or(&RBig::ZERO);
            }
        }
    }
    Ok(sum)
}
