//! The truth of a term on an interval, straight from its definition.
//!
//! The answer is true, false or "cannot tell". Three things range over infinitely many cases: a cut of an infinite
//! interval, the start of a `before`, and a quantified variable. Each search tries finitely many. If it finds no
//! witness, it is definite only where `horizon` or `binder` has an argument that the rest are like those.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::atom::Atoms;
use super::binder::candidates;
use super::durations::Weights;
use super::expr::Env;
use super::horizon::{Direction, Periodicity, Tail};
use super::lengths::{has_duration, has_quantified_length, length_bounds};
use super::omega::{Pieces, partition};
use super::stream::{Interval, Point, SLOT, Stream, slot};
use super::truth::{Doubt, Truth};
use crate::model::{Quantifier, Symbol, Term, TermKind, Value};
use crate::verdict::Trace;

/// The truth of the term on the trace's interval.
pub fn on_grid(term: &Term, trace: &Trace, env: &Env) -> Truth {
    let bounds = length_bounds(term, trace, env);
    let Some(stream) = Stream::new(trace, env.context.setting.time, &bounds) else {
        env.context
            .give_up("the lengths in the trace need too fine a grid");
        return Truth::Unknown(Doubt::GaveUp);
    };
    let future = Tail::future(&stream);
    let subject = Subject {
        trace,
        stream: &stream,
        future,
        folding: future.filter(|tail| tail.is_uniform(&stream) || !has_before(term)),
    };
    Evaluator::new(subject, env.clone()).truth(term, stream.whole())
}

fn has_before(term: &Term) -> bool {
    let is_before = |part: &&Term| matches!(*part.kind, TermKind::Before(_));
    term.subterms().iter().any(is_before)
}

fn has_omega(term: &Term) -> bool {
    let is_omega = |part: &&Term| matches!(*part.kind, TermKind::Omega(_));
    term.subterms().iter().any(is_omega)
}

/// What the terms are evaluated on.
#[derive(Clone, Copy)]
struct Subject<'a> {
    trace: &'a Trace,
    stream: &'a Stream<'a>,
    future: Option<Tail>,
    /// The future, if every part of the term repeats with each round of it.
    folding: Option<Tail>,
}

/// Evaluates terms for one value of each variable bound so far. Its tables know terms by address.
struct Evaluator<'a> {
    subject: Subject<'a>,
    env: Env<'a>,
    atoms: Atoms<'a>,
    truths: FxHashMap<(*const TermKind, Interval), Truth>,
    /// The truth of a chop's operands from the given one on.
    suffixes: FxHashMap<(*const Term, Interval), Truth>,
    periodicities: FxHashMap<(*const TermKind, Tail), Option<Periodicity>>,
    instances: FxHashMap<*const Term, Instances<'a>>,
}

/// The instances of a quantifier's body.
struct Instances<'a> {
    /// One for each candidate value.
    evaluators: Vec<Evaluator<'a>>,
    /// Whether every other value of the type behaves like one of these.
    complete: bool,
}

impl<'a> Evaluator<'a> {
    fn new(subject: Subject<'a>, env: Env<'a>) -> Evaluator<'a> {
        Evaluator {
            subject,
            atoms: Atoms::new(subject.stream, env.clone()),
            env,
            truths: FxHashMap::default(),
            suffixes: FxHashMap::default(),
            periodicities: FxHashMap::default(),
            instances: FxHashMap::default(),
        }
    }

    /// The one interval that stands for all those that no part of the term can tell from this one.
    fn canonical(&self, interval: Interval) -> Interval {
        let interval = self.subject.stream.canonical(interval);
        let fold = |tail: Tail| tail.fold(tail.atom(), interval);
        self.subject.folding.map_or(interval, fold)
    }

    fn truth(&mut self, term: &Term, interval: Interval) -> Truth {
        if !self.env.context.goes_on() {
            return Truth::Unknown(Doubt::GaveUp);
        }
        let key = (Arc::as_ptr(&term.kind), self.canonical(interval));
        if let Some(known) = self.truths.get(&key) {
            return known.clone();
        }
        let truth = self.decide(term, key.1);
        self.truths.insert(key, truth.clone());
        truth
    }

    fn decide(&mut self, term: &Term, interval: Interval) -> Truth {
        match &*term.kind {
            TermKind::Before(g) if interval.is_empty() => self.before(g, interval.start),
            TermKind::Before(_) => {
                self.truth(term, Interval::finite(interval.start, interval.start))
            }
            TermKind::NonEmpty(g) => {
                Truth::from(!interval.is_empty()).and(|| self.truth(g, interval))
            }
            TermKind::Not(g) => !self.truth(g, interval),
            TermKind::And(all) => Truth::all(all.iter().map(|g| self.truth(g, interval))),
            TermKind::Or(all) => Truth::any(all.iter().map(|g| self.truth(g, interval))),
            TermKind::Implies(g, h) => (!self.truth(g, interval)).or(|| self.truth(h, interval)),
            TermKind::Iff(g, h) => match self.truth(g, interval) {
                Truth::True => self.truth(h, interval),
                Truth::False => !self.truth(h, interval),
                unknown => unknown,
            },
            TermKind::Chop(all) => self.chop(all, interval),
            TermKind::Omega(piece) => self.omega(term, piece, interval),
            TermKind::Quantified(quantifier, bound, body) => {
                self.quantified(*quantifier, bound, body, interval)
            }
            atom => self.atoms.holds(atom, interval).map_or_else(
                || {
                    self.env
                        .context
                        .give_up("a part of a process stands outside it");
                    Truth::Unknown(Doubt::GaveUp)
                },
                Truth::from,
            ),
        }
    }

    fn before(&mut self, term: &Term, end: Point) -> Truth {
        let stream = self.subject.stream;
        let context = self.env.context;
        let past = Tail::past(stream, (slot(end) + 1) * SLOT);
        let search = |this: &mut Self, depth| {
            let starts = stream.cuts(past.stretch(end, depth)).rev();
            let starts = starts.take_while(|_| context.goes_on());
            Truth::any(starts.map(|start| this.truth(term, Interval::finite(start, end))))
        };
        search(self, SLOT).or(|| match self.periodicity(term, past) {
            Some(periodicity) => search(self, periodicity.horizon()),
            None => search(self, past.blind_horizon(stream)).or(|| Truth::Unknown(Doubt::Horizon)),
        })
    }

    fn chop(&mut self, operands: &[Term], interval: Interval) -> Truth {
        let (first, rest) = match operands {
            [] => return interval.is_empty().into(),
            [only] => return self.truth(only, interval),
            [first, rest @ ..] => (first, rest),
        };
        let interval = self.canonical(interval);
        if let Some(known) = self.suffixes.get(&(operands.as_ptr(), interval)) {
            return known.clone();
        }
        let truth = match self.subject.future.filter(|_| interval.end.is_none()) {
            Some(future) => self
                .truth(first, interval)
                .or(|| self.cut_infinite(first, rest, interval, future)),
            None => self.cut(first, rest, interval, interval),
        };
        self.suffixes
            .insert((operands.as_ptr(), interval), truth.clone());
        truth
    }

    /// Whether some cut `within` a finite prefix of the interval has `first` before it and `rest` after it.
    fn cut(&mut self, first: &Term, rest: &[Term], interval: Interval, within: Interval) -> Truth {
        let context = self.env.context;
        let cuts = self
            .subject
            .stream
            .cuts(within)
            .take_while(|_| context.goes_on());
        Truth::any(cuts.map(|cut| {
            self.truth(first, Interval::finite(interval.start, cut))
                .and(|| self.chop(rest, interval.after(cut)))
        }))
    }

    /// The same for every cut of an infinite interval. `first` is measured only if a far cut could matter.
    fn cut_infinite(
        &mut self,
        first: &Term,
        rest: &[Term],
        interval: Interval,
        future: Tail,
    ) -> Truth {
        let stream = self.subject.stream;
        let search = |this: &mut Self, depth| {
            this.cut(first, rest, interval, future.stretch(interval.start, depth))
        };
        let blindly = |this: &mut Self| {
            search(this, future.blind_horizon(stream)).or(|| Truth::Unknown(Doubt::Horizon))
        };
        let Some(of_rest) = self.recurrence(rest, future) else {
            return blindly(self);
        };
        search(self, of_rest.horizon()).or(|| {
            let mut late = stream.starts(future.settled_period(of_rest));
            if late.all(|cut| self.chop(rest, interval.after(cut)) == Truth::False) {
                return Truth::False;
            }
            let of_first = self.periodicity(first, future);
            match of_first.and_then(|of_first| of_first.join(of_rest)) {
                Some(of_both) => search(self, of_both.horizon()),
                None => blindly(self),
            }
        })
    }

    fn omega(&mut self, whole: &Term, piece: &Term, interval: Interval) -> Truth {
        let stream = self.subject.stream;
        let context = self.env.context;
        let future = self.subject.future.filter(|_| interval.end.is_none());
        let recurrence = future.and_then(|tail| self.recurrence(std::slice::from_ref(piece), tail));
        let search = |this: &mut Self, depth| {
            let mut pieces = OmegaPieces {
                evaluator: this,
                whole,
                piece,
                future,
                recurrence,
                depth,
            };
            partition(&mut pieces, stream, context, interval)
        };
        let Some(future) = future else {
            return search(self, Depth::Complete(0));
        };
        let blind = Depth::Partial(future.blind_horizon(stream));
        let Some(recurrence) = recurrence else {
            return search(self, blind);
        };
        if search(self, Depth::Partial(recurrence.horizon())) == Truth::True {
            return Truth::True;
        }
        let of_piece = self.periodicity(piece, future);
        search(
            self,
            of_piece.map_or(blind, |of| Depth::Complete(of.horizon())),
        )
    }

    fn instances(&mut self, bound: &Symbol, body: &Term) -> &mut Instances<'a> {
        self.instances.entry(body).or_insert_with(|| {
            let found = candidates(bound, body, self.subject.trace, &self.env);
            let instance =
                |value| Evaluator::new(self.subject, self.env.with([(bound.clone(), value)]));
            Instances {
                evaluators: found.values.into_iter().map(instance).collect(),
                complete: found.complete,
            }
        })
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        bound: &Symbol,
        body: &Term,
        interval: Interval,
    ) -> Truth {
        let instances = self.instances(bound, body);
        let untried = (!instances.complete).then(|| Truth::Unknown(Doubt::Binder(bound.clone())));
        let truths = instances
            .evaluators
            .iter_mut()
            .map(|each| each.truth(body, interval));
        match quantifier {
            Quantifier::Exists => Truth::any(truths.chain(untried)),
            Quantifier::Forall => Truth::all(truths.chain(untried)),
        }
    }

    /// How the truth of these terms on infinite intervals repeats as the start moves on. Its threshold means nothing.
    /// Only `before` can tell one round from the next.
    fn recurrence(&mut self, terms: &[Term], future: Tail) -> Option<Periodicity> {
        let mut looking_back = terms.iter().filter(|term| has_before(term));
        looking_back.try_fold(future.atom(), |so_far, term| {
            so_far.join(self.periodicity(term, future)?)
        })
    }

    /// `None` if none is known.
    fn periodicity(&mut self, term: &Term, tail: Tail) -> Option<Periodicity> {
        let key = (Arc::as_ptr(&term.kind), tail);
        if let Some(&known) = self.periodicities.get(&key) {
            return known;
        }
        let found = self.find_periodicity(term, tail);
        self.periodicities.insert(key, found);
        found
    }

    fn find_periodicity(&mut self, term: &Term, tail: Tail) -> Option<Periodicity> {
        let stream = self.subject.stream;
        let atom = tail.atom();
        match &*term.kind {
            _ if tail.is_uniform(stream) => Some(atom),
            TermKind::Length(_, bound) => match self.env.constant(bound) {
                Some(Value::Num(bound)) if bound > 0.into() => {
                    Some(atom.longer_than(stream.points(&bound)?))
                }
                _ => Some(atom),
            },
            TermKind::Duration(durations) => match Weights::of(durations, &self.env) {
                Some(weights) => tail.of_duration(stream, &weights, &self.env),
                None => Some(atom),
            },
            TermKind::Before(g) => match tail.direction {
                // The constant past looks the same from every time in it.
                Direction::Past { .. } => Some(atom),
                // An `omega` or a `dur` is not measured from starts in the past.
                Direction::Future if has_omega(g) || has_duration(g) => None,
                Direction::Future => self.periodicity(g, tail)?.before(),
            },
            TermKind::Chop(all) if !all.is_empty() => {
                let first = self.periodicity(&all[0], tail)?;
                all[1..]
                    .iter()
                    .try_fold(first, |so_far, g| so_far.chop(self.periodicity(g, tail)?))
            }
            TermKind::Omega(piece) => {
                let of_piece = self.periodicity(piece, tail)?;
                tail.measure(stream, of_piece, |interval| self.truth(term, interval))
            }
            TermKind::Quantified(_, bound, body)
                if has_omega(body) || has_duration(body) || has_quantified_length(body) =>
            {
                let mut evaluators = self.instances(bound, body).evaluators.iter_mut();
                evaluators.try_fold(atom, |so_far, each| {
                    so_far.join(each.periodicity(body, tail)?)
                })
            }
            _ => {
                let mut children = term.children().into_iter();
                children.try_fold(atom, |so_far, g| so_far.join(self.periodicity(g, tail)?))
            }
        }
    }
}

/// How much of the future a finite piece of an infinite interval may take in.
#[derive(Clone, Copy)]
enum Depth {
    /// A longer piece is like one of these.
    Complete(Point),
    Partial(Point),
}

/// One `omega`, as the search for a partition sees it.
struct OmegaPieces<'e, 'a> {
    evaluator: &'e mut Evaluator<'a>,
    whole: &'e Term,
    piece: &'e Term,
    /// If the interval is infinite.
    future: Option<Tail>,
    recurrence: Option<Periodicity>,
    depth: Depth,
}

impl Pieces for OmegaPieces<'_, '_> {
    fn is_piece(&mut self, interval: Interval) -> Truth {
        self.evaluator.truth(self.piece, interval)
    }

    fn canonical(&self, rest: Interval) -> Interval {
        let rest = self.evaluator.canonical(rest);
        let folding = self.future.zip(self.recurrence);
        folding.map_or(rest, |(future, recurrence)| future.fold(recurrence, rest))
    }

    fn within(&self, rest: Interval) -> Interval {
        let (Depth::Complete(depth) | Depth::Partial(depth)) = self.depth;
        match self.future {
            None => rest,
            Some(future) if self.recurrence.is_some() => future.stretch(rest.start, depth),
            // No two rests are known to be alike, so only a fixed limit ends the search.
            Some(future) => Interval {
                start: rest.start,
                ..future.stretch(0, depth)
            },
        }
    }

    fn beyond(&self) -> Truth {
        match self.depth {
            Depth::Complete(_) => Truth::False,
            Depth::Partial(_) => Truth::Unknown(Doubt::Horizon),
        }
    }

    fn recall(&self, rest: Interval) -> Option<Truth> {
        let key = (Arc::as_ptr(&self.whole.kind), rest);
        self.evaluator.truths.get(&key).cloned()
    }

    fn remember(&mut self, rest: Interval, truth: Truth) {
        let key = (Arc::as_ptr(&self.whole.kind), rest);
        self.evaluator.truths.insert(key, truth);
    }
}
