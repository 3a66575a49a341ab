//! A term as a deterministic automaton that reads one letter for each tick.
//!
//! Its states are Brzozowski's derivatives: what the rest of the interval has to satisfy. That is exact on finite
//! intervals. For infinite ones each state has a guess, [`Automaton::can_stay`]. The generator makes only *weak*
//! terms, those whose guess changes finitely often on any stream and is right from then on.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::evaluate::{MOST_CELLS, Scope, State, vary};
use crate::case::{Declarations, Expr, Modality, Operator, Quantifier, Term};

/// The concrete state and, in a relation, the abstract one.
pub type Letter = [State; 2];

/// An expression, with the value of the variable that a term around it binds.
#[derive(Clone, Copy)]
struct Probe<'a>(&'a Expr, i32);

/// A term with its quantifiers spelt out. Its parts are positions in a list.
#[derive(Clone)]
enum Node {
    /// A term that needs nothing from the past.
    Ready(Rest),
    Prev(usize),
    Stable(usize),
    Not(usize),
    All(Vec<usize>),
    Chop(usize, usize),
    Omega(usize),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Rest {
    Empty,
    Finite,
    /// The number of ticks left compares so with this number.
    Length(Operator, i32),
    /// The probe's holding is this, in every state.
    Always(usize, bool),
    /// The same in every apparent state. For each cell, as bits, the values seen so far.
    Definitely(usize, bool, Box<[[u8; MOST_CELLS]; 2]>),
    Stable(usize, Option<i32>),
    Not(Box<Rest>),
    /// Of nothing, it is true.
    All(BTreeSet<Rest>),
    /// At least one more tick of the first, and then the node.
    Then(Box<Rest>, usize),
    /// At least one more tick of a piece, and then the `omega` at that node again.
    Piece(Box<Rest>, usize),
}

impl Rest {
    fn truth(holds: bool) -> Rest {
        let always = Rest::All(BTreeSet::new());
        if holds { always } else { always.negated() }
    }

    fn negated(self) -> Rest {
        match self {
            Rest::Not(inner) => *inner,
            other => Rest::Not(Box::new(other)),
        }
    }

    fn all(parts: impl IntoIterator<Item = Rest>) -> Rest {
        let mut set = BTreeSet::new();
        for part in parts {
            match part {
                Rest::All(inner) => set.extend(inner),
                _ if part.is_false() => return part,
                _ => _ = set.insert(part),
            }
        }
        match set.len() {
            1 => set.pop_first().expect("there is one"),
            _ => Rest::All(set),
        }
    }

    fn any(parts: impl IntoIterator<Item = Rest>) -> Rest {
        Rest::all(parts.into_iter().map(Rest::negated)).negated()
    }

    fn is_false(&self) -> bool {
        matches!(self, Rest::Not(inner) if matches!(&**inner, Rest::All(set) if set.is_empty()))
    }

    fn can_end(&self) -> bool {
        match self {
            Rest::Empty | Rest::Finite => true,
            Rest::Always(..) | Rest::Definitely(..) | Rest::Stable(..) => true,
            Rest::Length(operator, bound) => operator.compares(0, *bound),
            Rest::Not(inner) => !inner.can_end(),
            Rest::All(parts) => parts.iter().all(Rest::can_end),
            Rest::Then(..) | Rest::Piece(..) => false,
        }
    }

    fn can_stay(&self) -> bool {
        match self {
            Rest::Empty | Rest::Finite => false,
            Rest::Always(..) | Rest::Definitely(..) | Rest::Stable(..) | Rest::Piece(..) => true,
            Rest::Length(operator, bound) => operator.compares(i32::MAX, *bound),
            Rest::Not(inner) => !inner.can_stay(),
            Rest::All(parts) => parts.iter().all(Rest::can_stay),
            Rest::Then(first, _) => first.can_stay(),
        }
    }
}

pub struct Automaton<'a> {
    declarations: &'a Declarations,
    /// In dense time, the length of a finite run, in halves. There `len` is only ever asked of the whole run.
    halves: i32,
    probes: Vec<Probe<'a>>,
    nodes: Vec<Node>,
    root: usize,
    states: IndexSet<Rest, FxBuildHasher>,
    /// Whether each state can end, and can stay.
    accepts: Vec<(bool, bool)>,
    moves: FxHashMap<(usize, Letter), Option<usize>>,
}

impl<'a> Automaton<'a> {
    pub fn new(declarations: &'a Declarations, term: &'a Term, halves: i32) -> Automaton<'a> {
        let mut automaton = Automaton {
            declarations,
            halves,
            probes: Vec::new(),
            nodes: Vec::new(),
            root: 0,
            states: IndexSet::default(),
            accepts: Vec::new(),
            moves: FxHashMap::default(),
        };
        automaton.root = automaton.compile(term, 0);
        automaton
    }

    /// The state before an interval that comes after this letter. `None` if the term is false whatever follows.
    pub fn start(&mut self, before: Letter) -> Option<usize> {
        self.number(self.begin(self.root, before))
    }

    pub fn next(&mut self, state: usize, letter: Letter) -> Option<usize> {
        if let Some(known) = self.moves.get(&(state, letter)) {
            return *known;
        }
        let next = self.number(self.derive(&self.states[state], letter));
        self.moves.insert((state, letter), next);
        next
    }

    /// Whether the term holds if the interval ends here.
    pub fn can_end(&self, state: usize) -> bool {
        self.accepts[state].0
    }

    /// The term holds on an infinite interval if this does from some tick on.
    pub fn can_stay(&self, state: usize) -> bool {
        self.accepts[state].1
    }

    pub fn size(&self) -> usize {
        self.states.len()
    }

    pub fn looks_back(&self) -> bool {
        let looks_back = |node: &Node| matches!(node, Node::Prev(_) | Node::Stable(_));
        self.nodes.iter().any(looks_back)
    }

    /// Whether every expression in the term has a value on this letter.
    pub fn is_defined(&self, letter: Letter) -> bool {
        (0..self.probes.len()).all(|probe| self.value(probe, letter).is_some())
    }

    fn number(&mut self, rest: Rest) -> Option<usize> {
        if rest.is_false() {
            return None;
        }
        let (number, _) = self.states.insert_full(rest);
        if number == self.accepts.len() {
            let rest = &self.states[number];
            self.accepts.push((rest.can_end(), rest.can_stay()));
        }
        Some(number)
    }

    fn scope(&self, [state, abstract_state]: Letter, witness: i32) -> Scope<'a> {
        Scope {
            abstract_state,
            witness,
            ..Scope::new(self.declarations, state)
        }
    }

    fn value(&self, probe: usize, letter: Letter) -> Option<i32> {
        let Probe(expr, witness) = self.probes[probe];
        self.scope(letter, witness).value(expr)
    }

    fn holds(&self, probe: usize, letter: Letter) -> bool {
        self.value(probe, letter) == Some(1)
    }

    fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn any(&mut self, parts: Vec<usize>) -> Node {
        let denied = parts
            .into_iter()
            .map(|part| self.add(Node::Not(part)))
            .collect();
        Node::Not(self.add(Node::All(denied)))
    }

    fn compile(&mut self, term: &'a Term, witness: i32) -> usize {
        let scope = self.scope(Letter::default(), witness);
        let constant = |expr| scope.value(expr).expect("a bound is total");
        let node = match term {
            Term::True => Node::Ready(Rest::truth(true)),
            Term::Empty => Node::Ready(Rest::Empty),
            Term::Finite => Node::Ready(Rest::Finite),
            Term::Infinite => Node::Ready(Rest::Finite.negated()),
            Term::Length(operator, bound) => Node::Ready(self.length(*operator, constant(bound))),
            Term::Atom(modality, expr) => {
                self.probes.push(Probe(expr, witness));
                atom(*modality, self.probes.len() - 1)
            }
            Term::Not(g) => Node::Not(self.compile(g, witness)),
            Term::NonEmpty(g) => {
                let has_a_tick = self.add(Node::Ready(Rest::Empty.negated()));
                Node::All(vec![has_a_tick, self.compile(g, witness)])
            }
            Term::Omega(g) => Node::Omega(self.compile(g, witness)),
            Term::And(both) => Node::All(both.iter().map(|g| self.compile(g, witness)).collect()),
            Term::Or(both) => {
                let parts = both.iter().map(|g| self.compile(g, witness)).collect();
                self.any(parts)
            }
            Term::Chop(both) => Node::Chop(
                self.compile(&both[0], witness),
                self.compile(&both[1], witness),
            ),
            Term::Quantified(quantifier, least, most, body) => {
                let values = *least..=constant(most);
                let instances = values.map(|value| self.compile(body, value)).collect();
                match quantifier {
                    Quantifier::Forall => Node::All(instances),
                    Quantifier::Exists => self.any(instances),
                }
            }
        };
        self.add(node)
    }

    fn length(&self, operator: Operator, bound: i32) -> Rest {
        if !self.declarations.is_dense {
            return Rest::Length(operator, bound);
        }
        let compares = |halves| Rest::truth(operator.compares(halves, 2 * bound));
        Rest::any([
            Rest::all([Rest::Finite, compares(self.halves)]),
            Rest::all([Rest::Finite.negated(), compares(i32::MAX)]),
        ])
    }

    /// What a node asks of an interval that comes after this letter.
    fn begin(&self, node: usize, before: Letter) -> Rest {
        match &self.nodes[node] {
            Node::Ready(rest) => rest.clone(),
            Node::Prev(probe) => Rest::truth(self.holds(*probe, before)),
            Node::Stable(probe) => Rest::Stable(*probe, self.value(*probe, before)),
            Node::Not(g) => self.begin(*g, before).negated(),
            Node::All(parts) => Rest::all(parts.iter().map(|g| self.begin(*g, before))),
            Node::Chop(g, h) => self.then(self.begin(*g, before), *h, before),
            Node::Omega(g) => {
                Rest::any([Rest::Empty, wrap(self.begin(*g, before), node, Rest::Piece)])
            }
        }
    }

    /// The first part goes on, or it ends here and the node begins.
    fn then(&self, first: Rest, node: usize, before: Letter) -> Rest {
        let cut = first.can_end().then(|| self.begin(node, before));
        Rest::any(cut.into_iter().chain([wrap(first, node, Rest::Then)]))
    }

    /// The piece goes on, or it ends here and the `omega` begins again.
    fn again(&self, piece: Rest, omega: usize, before: Letter) -> Rest {
        let cut = piece.can_end().then(|| self.begin(omega, before));
        Rest::any(cut.into_iter().chain([wrap(piece, omega, Rest::Piece)]))
    }

    /// What is left after one tick. In dense time a tick can be cut, and both parts are ticks with the same letter.
    fn derive(&self, rest: &Rest, letter: Letter) -> Rest {
        let keep_if = |holds| {
            if holds {
                rest.clone()
            } else {
                Rest::truth(false)
            }
        };
        let is_cut_inside = |first: &Rest| self.declarations.is_dense && first.can_end();
        let afresh = |node| self.derive(&self.begin(node, letter), letter);
        match rest {
            Rest::Empty => Rest::truth(false),
            Rest::Finite => Rest::Finite,
            Rest::Length(operator, bound) if *bound <= 0 => Rest::truth(operator.compares(1, 0)),
            Rest::Length(operator, bound) => Rest::Length(*operator, bound - 1),
            Rest::Always(probe, wanted) => keep_if(self.holds(*probe, letter) == *wanted),
            Rest::Stable(probe, value) => {
                keep_if(value.is_some() && self.value(*probe, letter) == *value)
            }
            Rest::Definitely(probe, wanted, seen) => self.see(*probe, *wanted, **seen, letter),
            Rest::Not(inner) => self.derive(inner, letter).negated(),
            Rest::All(parts) => Rest::all(parts.iter().map(|part| self.derive(part, letter))),
            Rest::Then(first, node) => {
                let first = self.derive(first, letter);
                let inside = is_cut_inside(&first).then(|| afresh(*node));
                Rest::any(inside.into_iter().chain([self.then(first, *node, letter)]))
            }
            Rest::Piece(piece, omega) => {
                let Node::Omega(body) = self.nodes[*omega] else {
                    unreachable!("a piece belongs to an `omega`")
                };
                let piece = self.derive(piece, letter);
                // A third piece in the same tick would be just like the second.
                let inside = is_cut_inside(&piece).then(|| afresh(body));
                let pieces = inside.into_iter().chain([piece]);
                Rest::any(pieces.map(|piece| self.again(piece, *omega, letter)))
            }
        }
    }

    /// Adds a letter's values to those seen, and judges every apparent letter.
    fn see(
        &self,
        probe: usize,
        wanted: bool,
        mut seen: [[u8; MOST_CELLS]; 2],
        letter: Letter,
    ) -> Rest {
        let Probe(expr, witness) = self.probes[probe];
        let mentioned = self.scope(letter, witness).mentions(expr);
        let [concrete, abstraction] = [0, 1].map(|side| {
            let mut states = vec![State::default()];
            for cell in (0..MOST_CELLS).filter(|cell| mentioned >> cell & 1 == 1) {
                seen[side][cell] |= 1 << letter[side][cell];
                let values = seen[side][cell];
                states = vary(
                    &states,
                    cell,
                    (0..8).filter(|value| values >> value & 1 == 1),
                );
            }
            states
        });
        let agrees = |state: &State| {
            abstraction
                .iter()
                .all(|other| self.holds(probe, [*state, *other]) == wanted)
        };
        if concrete.iter().all(agrees) {
            Rest::Definitely(probe, wanted, Box::new(seen))
        } else {
            Rest::truth(false)
        }
    }
}

fn atom(modality: Modality, probe: usize) -> Node {
    let definitely = |wanted| Rest::Definitely(probe, wanted, Box::default());
    match modality {
        Modality::Always => Node::Ready(Rest::Always(probe, true)),
        Modality::Sometime => Node::Ready(Rest::Always(probe, false).negated()),
        Modality::Definitely => Node::Ready(definitely(true)),
        Modality::Possibly => Node::Ready(definitely(false).negated()),
        Modality::Prev => Node::Prev(probe),
        Modality::Stable => Node::Stable(probe),
    }
}

/// A first part with what follows it, unless it is already false.
fn wrap(first: Rest, node: usize, constructor: fn(Box<Rest>, usize) -> Rest) -> Rest {
    if first.is_false() {
        first
    } else {
        constructor(Box::new(first), node)
    }
}
