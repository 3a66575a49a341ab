//! The control-flow graph of a process's term. Chop is concatenation, and `omega` is a loop.
//!
//! Jumps and the counting of a `for` take no time, so they become part of the move before.

use rustc_hash::FxHashMap;

use super::formula::Formula;
use super::lower::{Lowerer, Needs};
use super::substitution::Updates;
use super::system::{Location, Origin, Stage, Values};
use super::value::unsupported;
use crate::budget::Stop;
use crate::model::{Counting, Region, Shows, Term, TermKind};
use crate::source::Span;

pub enum Point<'a> {
    End,
    Choice(Vec<usize>),
    /// A term with no others in it, and the point after it.
    Before(&'a Term, usize),
    /// Control passes on at once, by the one way whose guard holds.
    Passage(Vec<Way>),
}

/// How control gets to a point in no time. It reads only the process's own variables, and constants.
#[derive(Clone)]
pub struct Way {
    pub guard: Formula,
    pub updates: Updates,
    pub to: usize,
}

pub struct Flow<'a> {
    pub points: Vec<Point<'a>>,
    /// One for each point.
    pub locations: Vec<Location>,
    pub start: usize,
    /// Where a jump out of an atomic block leads, by the point after the block and the region.
    pub exits: FxHashMap<(usize, u64), usize>,
}

struct Builder<'a, 'b, 'c> {
    flow: Flow<'a>,
    lowerer: &'b mut Lowerer<'c>,
    process: usize,
    gauges: &'b [Shows],
    /// Those around the term at hand, each with the point after it.
    regions: Vec<(&'a Region, usize)>,
}

impl Way {
    fn straight(to: usize) -> Way {
        Way {
            guard: true.into(),
            updates: Updates::default(),
            to,
        }
    }
}

impl<'a> Flow<'a> {
    /// `gauges` are what the claim can see of the process.
    pub fn new(
        term: &'a Term,
        lowerer: &mut Lowerer,
        process: usize,
        gauges: &[Shows],
    ) -> Result<Flow<'a>, Stop> {
        let end = Location {
            span: Span::new(term.span.end, term.span.end),
            stage: Stage::Ended,
            is_blocked: false.into(),
            neighbours: Vec::new(),
            shows: Vec::from_iter(gauges.contains(&Shows::Ended).then_some(Shows::Ended)),
        };
        let mut builder = Builder {
            flow: Flow {
                points: vec![Point::End],
                locations: vec![end],
                start: 0,
                exits: FxHashMap::default(),
            },
            lowerer,
            process,
            gauges,
            regions: Vec::new(),
        };
        builder.flow.start = builder.before(term, 0)?;
        Ok(builder.flow)
    }

    /// Where control that comes to a point next takes time. Exactly one way's guard holds. A way ends at a
    /// passage only if rounds of a `for` may follow one another with no time between.
    pub fn ways(&self, point: usize) -> Vec<Way> {
        const MOST_FOLLOWED: usize = 64;
        let mut ways = Vec::new();
        let mut open = vec![(Way::straight(point), Vec::new())];
        while let Some((way, mut passed)) = open.pop() {
            match &self.points[way.to] {
                Point::Passage(onward)
                    if !passed.contains(&way.to) && ways.len() < MOST_FOLLOWED =>
                {
                    passed.push(way.to);
                    let longer = onward.iter().map(|next| Way {
                        guard: way.guard.and(way.updates.before(&next.guard)),
                        updates: way.updates.then(&next.updates),
                        to: next.to,
                    });
                    let possible = longer.filter(|way| !way.guard.is_false());
                    open.extend(possible.map(|way| (way, passed.clone())));
                }
                _ => ways.push(way),
            }
        }
        ways
    }

    /// The terms that a process at a point may go on with, each with the point after it.
    pub fn actions(&self, point: usize) -> Result<Vec<(&'a Term, usize)>, Stop> {
        match &self.points[point] {
            Point::Before(term, next) => Ok(vec![(term, *next)]),
            Point::Choice(arms) => {
                let each = arms.iter().map(|arm| self.actions(*arm));
                Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
            }
            Point::End | Point::Passage(_) => Err(unsupported("a choice with no guard")),
        }
    }
}

impl<'a> Builder<'a, '_, '_> {
    fn add(&mut self, point: Point<'a>, span: Span) -> usize {
        let is_shown = |shows: &&Shows| {
            let mut labels = self.regions.iter().filter_map(|(region, _)| region.label());
            matches!(shows, Shows::Label(name) if labels.any(|label| label == &**name))
        };
        self.flow.locations.push(Location {
            is_blocked: false.into(),
            neighbours: Vec::new(),
            span,
            stage: match point {
                Point::Passage(_) => Stage::Passing,
                _ => Stage::Before,
            },
            shows: self.gauges.iter().filter(is_shown).cloned().collect(),
        });
        self.flow.points.push(point);
        self.flow.points.len() - 1
    }

    /// The point before a term, given the one after it.
    fn before(&mut self, term: &'a Term, next: usize) -> Result<usize, Stop> {
        Ok(match &*term.kind {
            // A process may stay at any location.
            TermKind::Quiet => next,
            TermKind::NonEmpty(inner) if matches!(*inner.kind, TermKind::Quiet) => next,
            TermKind::Chop(pieces) => {
                let mut pieces = pieces.iter().rev();
                pieces.try_fold(next, |next, piece| self.before(piece, next))?
            }
            TermKind::Or(arms) => {
                let arms = arms.iter().map(|arm| self.before(arm, next));
                let arms = arms.collect::<Result<_, _>>()?;
                self.add(Point::Choice(arms), term.span)
            }
            TermKind::Omega(body) => {
                let head = self.add(Point::End, term.span);
                self.flow.points[head] = Point::Choice(vec![self.before(body, head)?, next]);
                head
            }
            TermKind::Repeat(body) => {
                let head = self.add(Point::Passage(Vec::new()), term.span);
                let first = Way::straight(self.before(body, head)?);
                self.flow.points[head] = Point::Passage(vec![first]);
                head
            }
            TermKind::Region(..) if term.is_idle() => {
                self.add(Point::Before(term, next), term.span)
            }
            TermKind::Region(region, body) => {
                self.regions.push((region, next));
                let first = self.before(body, next)?;
                self.regions.pop();
                first
            }
            TermKind::Leave(region) => self.exit(region.id()),
            TermKind::For(counting, body) => self.count(counting, body, term.span, next)?,
            TermKind::Atomic(statement) => {
                for region in statement.jumps_out() {
                    let exit = self.exit(region.id());
                    self.flow.exits.insert((next, region.id()), exit);
                }
                self.add(Point::Before(term, next), term.span)
            }
            TermKind::Eval(_) | TermKind::Assign(..) => {
                self.add(Point::Before(term, next), term.span)
            }
            _ => return Err(unsupported("a statement that speaks of time")),
        })
    }

    fn exit(&self, region: u64) -> usize {
        let left = self
            .regions
            .iter()
            .rfind(|(around, _)| around.id() == region);
        left.expect("a jump lies in its region").1
    }

    fn count(
        &mut self,
        counting: &Counting,
        body: &'a Term,
        span: Span,
        next: usize,
    ) -> Result<usize, Stop> {
        let lo = self.lowerer.scalar(&counting.lo, &mut Needs::new())?;
        let hi = self.lowerer.scalar(&counting.hi, &mut Needs::new())?;
        let name = &counting.counter.name;
        let system = &mut self.lowerer.system;
        let id = system.declare_own(self.process, name, &[], Values::Int, Origin::Counter);
        let own = system.processes[self.process].own_index();
        let array = system.array(id).clone();
        let counter = Formula::read(id, own.clone());
        if self
            .lowerer
            .bound
            .insert(counting.counter.clone(), counter.clone())
            .is_some()
        {
            return Err(unsupported("two loops with one counter"));
        }
        let entry = self.add(Point::Passage(Vec::new()), span);
        let advance = self.add(Point::Passage(Vec::new()), span);
        let first = self.before(body, advance)?;
        for (passage, value) in [(entry, lo), (advance, counter + 1.into())] {
            let again = Way {
                guard: value.at_most(&hi),
                updates: array.store(&true.into(), &own, value),
                to: first,
            };
            let over = Way {
                guard: !again.guard.clone(),
                ..Way::straight(next)
            };
            self.flow.points[passage] = Point::Passage(vec![again, over]);
        }
        Ok(entry)
    }
}
