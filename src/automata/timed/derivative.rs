//! Derivatives of terms that measure lengths, by one instant and the open stretch after it.
//!
//! A length is read from a clock that starts with its part of the term. An instant is forced wherever such a clock
//! reaches its bound, so each atom has one truth all through a stretch.
//!
//! In dense time a chop may cut a stretch anywhere, and no finite set of clocks knows all those times. So each
//! residual errs to one known side. One that may be *weaker* than its term gives each length the best start in the
//! stretch. One that may be *stronger* tries two cuts, just after the stretch begins and just before it ends. A
//! negation swaps the sides. Both are exact where a part is the better the earlier it starts, or the later.

use super::case::{Case, Moment, Way, mentions};
use super::dimension::{Dimension, Variables};
use super::lapse::Lapse;
use super::residual::{Limit, Residual, Since};
use super::subject::Subject;
use crate::automata::monitor::Form;
use crate::budget::Stop;
use crate::logic::{Formula, Lowered, Var};
use crate::model::{Comparison, Role, Time};

/// With so many clocks running, a cut starts no new one.
const MOST_CLOCKS: usize = 6;
/// In discrete time, a bound up to this is counted down.
const MOST_COUNTED: u8 = 8;
const MOST_APPARENT_STATES: usize = 1 << 12;

/// The way in which a residual may differ from its term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Weaker,
    Stronger,
}

/// When a part starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// At the instant, or before it.
    Instant,
    /// Just after it.
    Early,
    /// Just before the next instant.
    Late,
    /// At some time in between.
    Anywhere,
    /// At a time that no clock keeps.
    Untracked,
}

impl Origin {
    /// That of a part which a cut ends. A weaker chop looks at it at every time, and a start "just after" or "just
    /// before" is only right at each in turn.
    fn before_cuts(self, side: Side) -> Origin {
        match self {
            Origin::Early | Origin::Late if side == Side::Weaker => Origin::Untracked,
            _ => self,
        }
    }
}

impl std::ops::Not for Side {
    type Output = Side;
    fn not(self) -> Side {
        if self == Side::Weaker {
            Side::Stronger
        } else {
            Side::Weaker
        }
    }
}

pub struct Deriver<'a> {
    pub subject: &'a Subject,
    pub case: &'a mut Case,
    pub variables: &'a Variables,
    /// The values of the cells from this instant on, and of the recalled ones just before it.
    pub now: &'a dyn Fn(Var) -> Option<Formula>,
    pub earlier: &'a dyn Fn(Var) -> Option<Formula>,
    /// Whether a cell has a constant in every state.
    pub is_listed: &'a dyn Fn(Var) -> bool,
    /// The number of the clock that starts at this instant.
    pub fresh: usize,
    pub moment: Moment,
    /// Whether what it reads is a debt.
    pub is_in_debt: bool,
}

impl Deriver<'_> {
    fn holds(&mut self, condition: Formula) -> Way<bool> {
        self.case
            .decide_at(condition.substitute(self.now), self.moment)
    }

    /// The value just before a part that starts now, unless it changes continuously.
    fn recalled(&self, formula: Formula) -> Option<Formula> {
        let letter = if self.moment == Moment::Instant {
            self.earlier
        } else {
            self.now
        };
        let value = formula.substitute(letter);
        (!mentions(value, |symbol| symbol.role == Role::Cell)).then_some(value)
    }

    /// For a part that cannot be followed.
    fn unknown(&self, side: Side) -> Residual {
        self.subject.is_weakened.set(true);
        Residual::Truth(side == Side::Weaker)
    }

    fn age(&self, limit: &Limit) -> Formula {
        match limit.since {
            Since::Clock(at) if at < self.fresh => self.variables.of(Dimension::Age(at)),
            _ => Formula::num(0),
        }
    }

    /// Ends the stretch no later than where the limit is reached.
    pub fn watch(&mut self, limit: &Limit) {
        if let Some(clock) = limit.clock() {
            self.case
                .afterwards
                .push(self.variables.of(clock).le(limit.bound));
        }
    }

    pub fn start(&mut self, form: usize, origin: Origin, side: Side) -> Way<Residual> {
        let subject = self.subject;
        let for_cuts = origin.before_cuts(side);
        Ok(match &subject.forms.all[form] {
            Form::Empty => Residual::Empty,
            Form::Finite => Residual::Finite,
            Form::Length(comparison, bound) => self.length(*comparison, bound, origin, side)?,
            Form::Initially(condition) => Residual::Initially(*condition),
            Form::Always(condition) if condition.is_true() => Residual::Truth(true),
            Form::Always(condition) => Residual::Always(*condition),
            Form::Definitely(_, cells)
                if cells.iter().flatten().all(|&var| (self.is_listed)(var)) =>
            {
                Residual::Definitely(form, vec![Vec::new(); cells.len()])
            }
            Form::Definitely(condition, _) => match self.unknown(side) {
                Residual::Truth(true) => Residual::Always(*condition),
                _ => Residual::Empty,
            },
            Form::Prev(condition) => match self.recalled(*condition) {
                Some(value) => Residual::Truth(self.case.decide(value)?),
                None => self.unknown(side),
            },
            Form::Recall(bindings, inner) => {
                let old = bindings
                    .iter()
                    .map(|&(var, value)| Some((var, self.recalled(value)?)));
                match (old.collect::<Option<Vec<_>>>(), &subject.forms.all[*inner]) {
                    (Some(old), Form::Always(kept)) => Residual::Always(kept.with(&old)),
                    _ => self.unknown(side),
                }
            }
            Form::Before(_) | Form::Observe(..) | Form::Duration(..) => self.unknown(side),
            Form::Not(g) => !self.start(*g, origin, !side)?,
            Form::And(all) => self.all(all, |this, &g| this.start(g, origin, side))?,
            Form::Chop(g, h) => {
                let left = self.start(*g, for_cuts, side)?;
                self.cut(left, *h, for_cuts, side)?
            }
            Form::Omega(g) => Residual::omega(vec![self.start(*g, for_cuts, side)?], true, *g),
        })
    }

    /// It stops at the first false operand, so that the others' conditions split no cases.
    fn all<T>(
        &mut self,
        operands: &[T],
        mut each: impl FnMut(&mut Self, &T) -> Way<Residual>,
    ) -> Way<Residual> {
        let mut all = Vec::new();
        for operand in operands {
            match each(self, operand)? {
                Residual::Truth(false) => return Ok(Residual::Truth(false)),
                other => all.push(other),
            }
        }
        Ok(Residual::all(all))
    }

    fn length(
        &mut self,
        comparison: Comparison,
        bound: &Lowered,
        origin: Origin,
        side: Side,
    ) -> Way<Residual> {
        let bound = Lowered::total(
            bound
                .parts
                .iter()
                .map(|part| part.substitute(self.now))
                .collect(),
        );
        let zero = Formula::num(0);
        if self.case.decide(bound.infinity().lt(zero))? {
            return Ok(Residual::Truth(
                comparison.holds(std::cmp::Ordering::Greater),
            ));
        }
        if self.case.decide(zero.lt(bound.infinity()))? {
            // Only a finite interval is sure to be shorter.
            let is_shorter = comparison.holds(std::cmp::Ordering::Less);
            let open = self.unknown(side);
            return Ok(match is_shorter {
                true => Residual::any(vec![Residual::Finite, open]),
                false => Residual::all(vec![!Residual::Finite, open]),
            });
        }
        let bound = self.case.without_choices(bound.scalar(), Moment::Instant)?;
        let mut under = |is_closed, side| self.limit(bound, is_closed, origin, side);
        Ok(match comparison {
            Comparison::Le => under(true, side)?,
            Comparison::Lt => under(false, side)?,
            Comparison::Gt => !under(true, !side)?,
            Comparison::Ge => !under(false, !side)?,
            Comparison::Eq => Residual::all(vec![under(true, side)?, !under(false, !side)?]),
            Comparison::Ne => Residual::any(vec![!under(true, !side)?, under(false, side)?]),
        })
    }

    fn limit(
        &mut self,
        bound: Formula,
        is_closed: bool,
        origin: Origin,
        side: Side,
    ) -> Way<Residual> {
        let zero = Formula::num(0);
        if !self.case.decide(zero.lt(bound))? {
            let allows_empty = is_closed && self.case.decide(zero.le(bound))?;
            return Ok(if allows_empty {
                Residual::Empty
            } else {
                Residual::Truth(false)
            });
        }
        if self.subject.time == Time::Discrete {
            return Ok(Residual::Limit(self.in_ticks(bound, is_closed, origin)));
        }
        let (since, is_closed) = match (origin, side) {
            (Origin::Instant, _) => (Since::Clock(self.fresh), is_closed),
            (Origin::Early, _) | (Origin::Anywhere, Side::Stronger) => {
                (Since::Clock(self.fresh), true)
            }
            (Origin::Late | Origin::Anywhere, _) => (Since::Next, false),
            (Origin::Untracked, Side::Weaker) => return Ok(Residual::Finite),
            (Origin::Untracked, Side::Stronger) => return Ok(Residual::Empty),
        };
        Ok(Residual::Limit(Limit {
            bound,
            since,
            is_closed,
        }))
    }

    /// A clock lets many ticks pass at once. Counting down needs none, so it is exact however many parts are under way.
    fn in_ticks(&self, bound: Formula, is_closed: bool, origin: Origin) -> Limit {
        let most = match bound.as_num() {
            Some(number) if is_closed => Some(Formula::num(number.floor())),
            Some(number) => Some(Formula::num(number.ceil()) - Formula::num(1)),
            None => bound
                .is_integer()
                .then(|| bound - Formula::num(u8::from(!is_closed))),
        };
        match most.filter(|&most| {
            origin == Origin::Instant && !most.le(Formula::num(MOST_COUNTED)).is_true()
        }) {
            Some(bound) => Limit {
                bound,
                since: Since::Clock(self.fresh),
                is_closed: true,
            },
            None => Limit {
                bound,
                since: Since::Counted,
                is_closed,
            },
        }
    }

    /// The chop, and its right part if the left one can end now.
    fn cut(&mut self, left: Residual, right: usize, origin: Origin, side: Side) -> Way<Residual> {
        let begun = match left.can_end() {
            true => self.start(right, origin, side)?,
            false => Residual::Truth(false),
        };
        Ok(Residual::any(vec![Residual::chop(left, right), begun]))
    }

    fn if_room(&self, origin: Origin) -> Origin {
        if self.fresh < MOST_CLOCKS {
            return origin;
        }
        self.subject
            .is_weakened
            .set(self.subject.is_weakened.get() || self.subject.time == Time::Dense);
        Origin::Untracked
    }

    /// Comes to the instant, and makes the cuts that fall on it.
    pub fn arrive(&mut self, residual: &Residual, side: Side) -> Way<Residual> {
        Ok(match residual {
            Residual::Limit(limit) if !limit.is_closed => self.unless_reached(limit)?,
            Residual::Not(inner) => !self.arrive(inner, !side)?,
            Residual::And(all) => self.all(all, |this, part| this.arrive(part, side))?,
            Residual::Chop(left, right) => {
                let left = self.arrive(left, side)?;
                self.cut(left, *right, self.if_room(Origin::Instant), side)?
            }
            Residual::Omega(pieces, _, body) => {
                let pieces = pieces.iter().map(|piece| self.arrive(piece, side));
                let mut pieces = pieces.collect::<Way<Vec<_>>>()?;
                let is_cut = pieces.iter().any(Residual::can_end);
                if is_cut {
                    pieces.push(self.start(*body, self.if_room(Origin::Instant), side)?);
                }
                Residual::omega(pieces, is_cut, *body)
            }
            other => other.clone(),
        })
    }

    fn unless_reached(&mut self, limit: &Limit) -> Way<Residual> {
        Ok(match self.case.decide(self.age(limit).lt(limit.bound))? {
            true => Residual::Limit(*limit),
            false => Residual::Truth(false),
        })
    }

    /// Takes in the instant and the time up to the next.
    pub fn take_in(&mut self, residual: &Residual) -> Way<Residual> {
        self.moment = Moment::Instant;
        let mut rest = self.read(residual, Origin::Instant, Side::Weaker)?;
        if self.subject.time == Time::Dense {
            self.moment = Moment::Stretch;
            rest = self.read(&rest, Origin::Instant, Side::Weaker)?;
        }
        self.moment = Moment::Instant;
        Ok(rest)
    }

    /// Takes in the instant or the stretch, for a part that began at the origin.
    fn read(&mut self, residual: &Residual, origin: Origin, side: Side) -> Way<Residual> {
        let is_stretch = self.moment == Moment::Stretch;
        Ok(match residual {
            Residual::Truth(_) | Residual::Finite => residual.clone(),
            Residual::Empty => Residual::Truth(false),
            Residual::Initially(condition) => Residual::Truth(self.holds(*condition)?),
            Residual::Always(condition) if self.holds(*condition)? => residual.clone(),
            Residual::Always(_) => Residual::Truth(false),
            Residual::Definitely(form, seen) => self.read_definitely(*form, seen.clone())?,
            Residual::Limit(_) if is_stretch => residual.clone(),
            Residual::Limit(limit) if limit.since == Since::Counted => {
                let bound = limit.bound - Formula::num(1);
                // At 0 it is not yet `Empty`: a chop has still to be cut at the next instant.
                let left = Lapse {
                    amount: Formula::num(0),
                    is_strict: !limit.is_closed,
                };
                match self.case.decide(left.fits(bound))? {
                    true => Residual::Limit(Limit { bound, ..*limit }),
                    false => Residual::Truth(false),
                }
            }
            Residual::Limit(limit) if self.subject.time == Time::Discrete => {
                // No whole number of ticks lies between the two cases.
                let age = self.age(limit);
                let is_reached = self.case.guess()?;
                self.case.require(if is_reached {
                    limit.bound.le(age)
                } else {
                    (age + Formula::num(1)).le(limit.bound)
                })?;
                if is_reached {
                    Residual::Truth(false)
                } else {
                    residual.clone()
                }
            }
            Residual::Limit(limit) => self.unless_reached(limit)?,
            Residual::Not(inner) => !self.read(inner, origin, !side)?,
            Residual::And(all) => self.all(all, |this, part| this.read(part, origin, side))?,
            Residual::Chop(left, right) => {
                let left = self.read(left, origin.before_cuts(side), side)?;
                let mut all = match is_stretch && self.ends_inside(&left, side)? {
                    true => self.start_inside(*right, origin, side)?,
                    false => Vec::new(),
                };
                all.push(Residual::chop(left, *right));
                Residual::any(all)
            }
            Residual::Omega(pieces, _, body) => {
                let for_cuts = origin.before_cuts(side);
                let pieces = pieces.iter().map(|piece| self.read(piece, for_cuts, side));
                let mut pieces = pieces.collect::<Way<Vec<_>>>()?;
                // Infinitely many cuts "just before" an instant need not fit in, so they cannot show that a debt stands.
                let may_cut =
                    !(self.is_in_debt && side == Side::Stronger && self.subject.is_timed[*body]);
                if is_stretch && may_cut && self.any_ends_inside(&pieces, side)? {
                    pieces.extend(self.start_inside(*body, origin, side)?);
                }
                Residual::omega(pieces, false, *body)
            }
        })
    }

    /// What is left at the end of the stretch of a part that starts inside it, and after one that began at the origin.
    fn start_inside(&mut self, form: usize, after: Origin, side: Side) -> Way<Vec<Residual>> {
        let origins: &[Origin] = match (side, after) {
            _ if !self.subject.is_timed[form] => &[Origin::Anywhere],
            (Side::Weaker, _) => &[Origin::Anywhere],
            (Side::Stronger, Origin::Instant | Origin::Early) => &[Origin::Early, Origin::Late],
            (Side::Stronger, _) => &[Origin::Late],
        };
        let each = origins.iter().map(|&origin| {
            let begun = self.start(form, self.if_room(origin), side)?;
            self.read(&begun, origin, side)
        });
        each.collect()
    }

    /// Whether a part that has read the stretch could end inside it. That is the same at all times in it.
    fn ends_inside(&mut self, residual: &Residual, side: Side) -> Way<bool> {
        Ok(match residual {
            Residual::Limit(limit) => {
                self.watch(limit);
                true
            }
            Residual::Not(inner) => !self.ends_inside(inner, !side)?,
            Residual::And(all) => {
                for part in all {
                    if !self.ends_inside(part, side)? {
                        return Ok(false);
                    }
                }
                true
            }
            Residual::Chop(left, right) => {
                self.ends_inside(left, side)?
                    && self.start(*right, Origin::Untracked, side)?.can_end()
            }
            Residual::Omega(pieces, ..) => self.any_ends_inside(pieces, side)?,
            other => other.can_end(),
        })
    }

    fn any_ends_inside(&mut self, pieces: &[Residual], side: Side) -> Way<bool> {
        for piece in pieces {
            if self.ends_inside(piece, side)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_definitely(
        &mut self,
        form: usize,
        mut seen: Vec<Vec<Vec<(Var, Formula)>>>,
    ) -> Way<Residual> {
        let Form::Definitely(condition, cells) = &self.subject.forms.all[form] else {
            unreachable!("it was started from one")
        };
        let mut apparent = vec![*condition];
        for (parts, values) in cells.iter().zip(&mut seen) {
            let value = parts
                .iter()
                .map(|&part| (part, Formula::var(part).substitute(self.now)));
            values.push(value.collect());
            values.sort_unstable();
            values.dedup();
            let instances = apparent
                .iter()
                .flat_map(|rest| values.iter().map(|value| rest.with(value)));
            apparent = instances.filter(|rest| !rest.is_true()).collect();
            if apparent.len() > MOST_APPARENT_STATES {
                return Err(Stop::TooLarge(
                    "`possibly` or `definitely` has too many apparent states".into(),
                )
                .into());
            }
        }
        Ok(match self.holds(Formula::all(apparent))? {
            true => Residual::Definitely(form, seen),
            false => Residual::Truth(false),
        })
    }
}
