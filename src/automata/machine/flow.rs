//! The control-flow graph of a process's term. Chop is concatenation, and `omega` is a loop.
//!
//! Jumps, the counting of a `for` and the two ends of a deadline take no time. They are no places of their
//! own: [`Flow::ways`] follows them, so that they become part of the move before.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::atomic::Effect;
use super::edge::{Deadline, Pause, StepInfo};
use crate::logic::{Formula, Var, locate, lower, targets};
use crate::model::{Counting, Expr, Region, Symbol, Term, TermKind};

/// Of those past consecutive `idle`s.
const MOST_WAYS: usize = 256;

/// A place between terms.
pub enum Point<'a> {
    End,
    Choice(&'a Term, Vec<usize>),
    /// A term with no others in it, and the point after it.
    Before(&'a Term, usize),
    /// Control passes on at once, by the one way whose guard holds.
    Passage(&'a Term, Vec<Way>),
}

/// How control may get to a point in no time. It reads only the process's own variables, and constants.
#[derive(Clone, PartialEq, Eq)]
pub struct Way {
    pub guard: Formula,
    /// Of counters.
    pub updates: Vec<(Var, Formula)>,
    pub deadlines: Vec<Deadline>,
    pub to: usize,
}

/// What a point lies in.
#[derive(Clone, Default)]
pub struct Surroundings<'a> {
    /// Each with the point after it.
    regions: Vec<(&'a Region, usize)>,
    /// What some variables stand for here: a constant, or for the counter of a `for` its register.
    pub known: BTreeMap<Var, Formula>,
    /// Whether that includes the body of a `within` or an `every`.
    pub has_deadline: bool,
}

pub struct Flow<'a> {
    term: &'a Term,
    pub points: Vec<Point<'a>>,
    surroundings: Vec<Rc<Surroundings<'a>>>,
    /// For a guard, the choice that it belongs to. Any other point has itself.
    owners: Vec<usize>,
    pub start: usize,
    /// The variable of each `for`, and its register.
    pub counters: Vec<(Var, Var)>,
    /// Each block is run only once, by its point.
    effects: RefCell<FxHashMap<usize, Effect>>,
}

impl Way {
    fn straight(to: usize) -> Way {
        Way {
            guard: Formula::truth(true),
            updates: Vec::new(),
            deadlines: Vec::new(),
            to,
        }
    }

    /// A formula about the counters as they arrive, as one about the counters as they set out.
    pub fn after(&self, formula: Formula) -> Formula {
        let update = |var| self.updates.iter().find(|(updated, _)| *updated == var);
        formula.substitute(&|var| update(var).map(|(_, value)| *value))
    }

    fn followed_by(&self, next: &Way) -> Way {
        let mut updates = self.updates.clone();
        updates.retain(|(var, _)| next.updates.iter().all(|(later, _)| later != var));
        updates.extend(
            next.updates
                .iter()
                .map(|&(var, value)| (var, self.after(value))),
        );
        let later = next
            .deadlines
            .iter()
            .map(|own| own.map(|bound| self.after(bound)));
        Way {
            guard: self.guard.and(self.after(next.guard)),
            updates,
            deadlines: self.deadlines.iter().copied().chain(later).collect(),
            to: next.to,
        }
    }
}

impl<'a> Surroundings<'a> {
    fn under_deadline(&self) -> Rc<Self> {
        Rc::new(Surroundings {
            has_deadline: true,
            ..self.clone()
        })
    }

    pub fn read(&self, formula: Formula) -> Formula {
        if self.known.is_empty() {
            return formula;
        }
        formula.substitute(&|var| self.known.get(&var).copied())
    }

    /// The point that a jump out of a region leads to.
    pub fn exit(&self, region: u64) -> usize {
        let left = self
            .regions
            .iter()
            .rfind(|(around, _)| around.id() == region);
        left.expect("a jump lies in its region").1
    }

    pub fn is_labelled(&self, label: &str) -> bool {
        self.regions
            .iter()
            .any(|(region, _)| region.label() == Some(label))
    }
}

/// Whether control rests at a point before an atomic step. It matters only where ticks are counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pauses {
    Kept,
    Dropped,
}

impl<'a> Flow<'a> {
    pub const END: usize = 0;

    pub fn new(term: &'a Term, pauses: Pauses) -> Flow<'a> {
        let mut flow = Flow {
            term,
            points: Vec::new(),
            surroundings: Vec::new(),
            owners: Vec::new(),
            start: Flow::END,
            counters: Vec::new(),
            effects: RefCell::default(),
        };
        let outermost = Rc::default();
        flow.add(Point::End, &outermost);
        flow.start = flow.before(term, Flow::END, &outermost, pauses);
        if let [only] = &flow.ways(flow.start)[..]
            && only.updates.is_empty()
            && only.deadlines.is_empty()
        {
            flow.start = only.to;
        }
        flow
    }

    fn add(&mut self, point: Point<'a>, around: &Rc<Surroundings<'a>>) -> usize {
        self.owners.push(self.points.len());
        self.points.push(point);
        self.surroundings.push(around.clone());
        self.points.len() - 1
    }

    fn make_choice(&mut self, point: usize, term: &'a Term, arms: Vec<usize>) -> usize {
        arms.iter().for_each(|&arm| self.owners[arm] = point);
        self.points[point] = Point::Choice(term, arms);
        point
    }

    /// The point before a term, given the one after it.
    fn before(
        &mut self,
        term: &'a Term,
        next: usize,
        around: &Rc<Surroundings<'a>>,
        pauses: Pauses,
    ) -> usize {
        match &*term.kind {
            // A process may stay at any location, and without ticks it always has time to.
            TermKind::Quiet => next,
            TermKind::NonEmpty(_) if pauses == Pauses::Dropped => next,
            TermKind::NonEmpty(_) => {
                let pause = self.add(Point::Before(term, next), around);
                self.owners[next] = pause;
                pause
            }
            TermKind::Chop(pieces) => pieces
                .iter()
                .rfold(next, |next, piece| self.before(piece, next, around, pauses)),
            TermKind::Or(arms) => {
                let arms = arms
                    .iter()
                    .map(|arm| self.before(arm, next, around, pauses))
                    .collect();
                let choice = self.add(Point::End, around);
                self.make_choice(choice, term, arms)
            }
            TermKind::Omega(body) => {
                let head = self.add(Point::End, around);
                let first = self.before(body, head, around, pauses);
                self.make_choice(head, term, vec![first, next])
            }
            TermKind::Repeat(body) => {
                let head = self.add(Point::End, around);
                let first = self.before(body, head, around, pauses);
                self.points[head] = Point::Passage(term, vec![Way::straight(first)]);
                head
            }
            TermKind::Region(region, body) if !term.is_idle() => {
                let mut inside = Surroundings::clone(around);
                inside.regions.push((region, next));
                for (cell, value) in &region.known {
                    let constant = Expr::literal(value.clone(), cell.ty.sort(), cell.span);
                    inside
                        .known
                        .insert(Var::of(cell)[0], lower(&constant).scalar());
                }
                self.before(body, next, &Rc::new(inside), pauses)
            }
            TermKind::Within(bound, body) => {
                let inside = &around.under_deadline();
                let exit = self.deadline(term, Deadline::End, next, inside);
                let first = self.before(body, exit, inside, pauses);
                self.deadline(
                    term,
                    Deadline::Within(around.read(lower(bound).scalar())),
                    first,
                    around,
                )
            }
            TermKind::Every(bound, body) => {
                let pause = self.add(Point::End, around);
                let first = self.before(body, pause, &around.under_deadline(), pauses);
                self.points[pause] = Point::Before(term, first);
                self.deadline(
                    term,
                    Deadline::Every(around.read(lower(bound).scalar())),
                    first,
                    around,
                )
            }
            TermKind::Leave(region) => around.exit(region.id()),
            TermKind::For(counting, body) => {
                let (entry, advance, inside) = self.count(term, counting, next, around);
                let first = self.before(body, advance, &inside, pauses);
                for passage in [entry, advance] {
                    if let Point::Passage(_, ways) = &mut self.points[passage] {
                        ways[0].to = first;
                    }
                }
                entry
            }
            _ => self.add(Point::Before(term, next), around),
        }
    }

    fn deadline(
        &mut self,
        term: &'a Term,
        deadline: Deadline,
        next: usize,
        around: &Rc<Surroundings<'a>>,
    ) -> usize {
        let way = Way {
            deadlines: vec![deadline],
            ..Way::straight(next)
        };
        self.add(Point::Passage(term, vec![way]), around)
    }

    /// The points before a `for` and after each of its rounds, and what its body lies in. The first way
    /// of each point is still to be led to the body.
    fn count(
        &mut self,
        term: &'a Term,
        counting: &Counting,
        next: usize,
        around: &Rc<Surroundings<'a>>,
    ) -> (usize, usize, Rc<Surroundings<'a>>) {
        let bound = Var::of(&counting.counter)[0];
        let register = Var::fresh(&bound.name, bound.domain.clone());
        self.counters.push((bound, register));
        let [lo, hi] = [&counting.lo, &counting.hi].map(|end| around.read(lower(end).scalar()));
        let mut towards = |value: Formula| {
            let again = Way {
                guard: value.le(hi),
                updates: vec![(register, value)],
                ..Way::straight(next)
            };
            let over = Way {
                guard: !again.guard,
                ..Way::straight(next)
            };
            self.add(Point::Passage(term, vec![again, over]), around)
        };
        let entry = towards(lo);
        let advance = towards(Formula::var(register) + Formula::num(1));
        let mut inside = Surroundings::clone(around);
        inside.known.insert(bound, Formula::var(register));
        (entry, advance, Rc::new(inside))
    }

    /// Where control that comes to a point next takes time. Exactly one way's guard holds. A way ends
    /// at a passage only if rounds of a `for` may follow one another with no time between.
    pub fn ways(&self, point: usize) -> Vec<Way> {
        const MOST_FOLLOWED: usize = 256;
        let mut ways = Vec::new();
        let mut open = vec![(Way::straight(point), Vec::new())];
        let mut followed = 0;
        while let Some((way, mut passed)) = open.pop() {
            let again = passed.iter().filter(|&&earlier| earlier == way.to).count();
            match &self.points[way.to] {
                Point::Passage(_, onward) if again < 2 && followed < MOST_FOLLOWED => {
                    followed += 1;
                    passed.push(way.to);
                    let longer = onward.iter().rev().map(|next| way.followed_by(next));
                    let possible = longer.filter(|way| !way.guard.is_false());
                    open.extend(possible.map(|way| (way, passed.clone())));
                }
                _ => ways.push(way),
            }
        }
        ways
    }

    /// The same ways, and after each that ends at an `idle` those on which that takes no time.
    pub fn ways_past_idling(&self, point: usize) -> Vec<Way> {
        let mut ways = self.ways(point);
        let mut at = 0;
        while at < ways.len().min(MOST_WAYS) {
            if let Point::Before(term, next) = self.points[ways[at].to]
                && term.is_idle()
            {
                let longer =
                    Vec::from_iter(self.ways(next).iter().map(|way| ways[at].followed_by(way)));
                ways.extend(longer.into_iter().filter(|way| !way.guard.is_false()));
            }
            at += 1;
        }
        ways
    }

    /// Whether [`Flow::ways_past_idling`] may miss some: where there are too many, or an `idle` stands
    /// in a counted `for`, whose rounds could then pass in no time.
    pub fn misses_idling(&self) -> bool {
        let is_missed = |(at, point): (usize, &Point)| match point {
            Point::Passage(term, _) => {
                matches!(*term.kind, TermKind::For(..))
                    && term.subterms().iter().any(|inner| inner.is_idle())
            }
            Point::Before(term, next) => {
                term.is_idle()
                    && self
                        .ways_past_idling(at)
                        .len()
                        .max(self.ways_past_idling(*next).len())
                        >= MOST_WAYS
            }
            _ => false,
        };
        self.points.iter().enumerate().any(is_missed)
    }

    /// The term at a point, and the point after it if it has just one.
    pub fn term_at(&self, point: usize) -> (&'a Term, usize) {
        match self.points[point] {
            Point::Before(term, next) => (term, next),
            Point::Choice(term, _) | Point::Passage(term, _) => (term, point),
            Point::End => (self.term, point),
        }
    }

    /// What the process waits for at a point, if that is only time.
    pub fn pause(&self, point: usize) -> Option<Pause> {
        let (term, _) = self.term_at(point);
        match &*term.kind {
            TermKind::Delay(bound) => {
                Some(Pause::Delay(self.around(point).read(lower(bound).scalar())))
            }
            TermKind::Every(..) => Some(Pause::Period),
            _ => term.is_idle().then_some(Pause::Idle),
        }
    }

    pub fn around(&self, point: usize) -> &Surroundings<'a> {
        &self.surroundings[point]
    }

    /// The point at which control is while it works on the term at this one.
    pub fn station(&self, mut point: usize) -> usize {
        while self.owners[point] != point {
            point = self.owners[point];
        }
        point
    }

    /// A run of the atomic block at a point.
    pub fn effect(&self, point: usize, info: StepInfo) -> Effect {
        let known = &self.around(point).known;
        let TermKind::Atomic(statement) = &*self.term_at(point).0.kind else {
            return Effect::new(info, known.clone());
        };
        let run = || {
            let mut effect = Effect::new(StepInfo::default(), known.clone());
            effect.run(statement, Formula::truth(true));
            effect
        };
        let mut effect = self
            .effects
            .borrow_mut()
            .entry(point)
            .or_insert_with(run)
            .clone();
        effect.info.process = info.process;
        effect.info.span = info.span;
        effect
    }

    /// The cells that the process may write.
    pub fn written(&self) -> FxHashSet<Symbol> {
        let writes = (0..self.points.len()).flat_map(|point| match &*self.term_at(point).0.kind {
            TermKind::Assign(place, _) => {
                let position = |one| self.around(point).read(locate(one).scalar());
                let each = place.each().iter();
                each.flat_map(|one| targets(one, position(one))).collect()
            }
            TermKind::Atomic(_) => self.effect(point, StepInfo::default()).info.writes,
            _ => Vec::new(),
        });
        writes.map(|(cell, _)| cell).collect()
    }
}
