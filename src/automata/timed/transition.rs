//! One transition of the network, and what it means for the real values.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::case::mentions;
use super::dimension::{Dimension, Variables};
use super::lapse::Lapse;
use crate::automata::machine::Deadline;
use crate::logic::{Formula, Node, Operator, Relation, Var};
use crate::model::Fairness;

/// How much time passes after the instant.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Delay {
    /// More happens at the same instant.
    #[default]
    None,
    Any,
    Positive,
    OneTick,
    Ticks,
}

/// Streett's acceptance condition. A cycle counts if each bit is `good` on one of its transitions, or is `spared` on all
/// those on which time passes.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    pub good: u128,
    pub spared: u128,
}

impl Marks {
    /// Time passes, and the term is out of debt.
    pub const BREAKPOINT: u128 = 1;
    /// Time passes, and the monitor's oldest clock is given up. Each has a bound, so time could not otherwise diverge.
    pub const RENEWAL: u128 = 2;
    pub const MOST_PROCESSES: usize = 126;

    /// The process moves, or need not.
    pub fn process(position: usize) -> u128 {
        4 << position
    }

    /// Those that a cycle needs among so many processes.
    pub fn all(processes: usize) -> u128 {
        u128::MAX >> (Marks::MOST_PROCESSES - processes)
    }

    /// Notes that a process could stay where it is. A strongly fair one has to be so excused for good.
    pub(super) fn excuse(&mut self, process: usize, fairness: Fairness) {
        let set = if fairness == Fairness::Strong {
            &mut self.spared
        } else {
            &mut self.good
        };
        *set |= Marks::process(process);
    }
}

#[derive(Clone)]
pub struct Action {
    /// `None` for the start and the signals.
    pub process: Option<usize>,
    pub deed: Deed,
}

#[derive(Clone)]
pub enum Deed {
    /// The values of the network's `first_vars`.
    Start(Vec<Formula>),
    /// The inputs of the machine's `environment`.
    Signals(Vec<Formula>),
    /// Takes an edge at the instant, by its location and its position there, with these inputs.
    Move((usize, usize), Vec<Formula>),
    /// Takes one that no one else notices, at some time before its next move.
    Silent((usize, usize)),
    /// The statement that it ran last is over only at the next `Finish`.
    Linger,
    Finish,
    /// A deadline ends or begins as that statement is over.
    Pass(Deadline),
    /// Its next edge ends a delay of this length.
    Wait(Lapse),
    /// It is quiet from here on.
    Fault,
}

/// The formulas are over the dimensions of the source. Any other variable in them is chosen freely.
#[derive(Clone, Default)]
pub struct Transition {
    /// Comparisons, and their negations. Those on rates speak of the time after the instant.
    pub guard: Vec<Formula>,
    /// Made at the instant, all at once. Of two for one dimension, the later counts.
    pub updates: Vec<(Dimension, Formula)>,
    pub delay: Delay,
    /// Of the totals. A clock's is 1, and a continuous signal's is its rate.
    pub slopes: Vec<(Dimension, RBig)>,
    /// What holds after the delay.
    pub afterwards: Vec<Formula>,
    /// Dimensions of the target, each with the name that it has had until then.
    pub renamed: Vec<(Dimension, Dimension)>,
    pub marks: Marks,
    pub actions: Vec<Action>,
}

/// The value of each dimension, by its variable.
pub type Valuation = FxHashMap<Var, Formula>;

/// A literal as a sum that is compared with zero, if it is convex.
pub fn linear_form(literal: Formula) -> Option<(Formula, Relation)> {
    let excess = |sum: &Formula, bound: &RBig| *sum - Formula::num(bound.clone());
    match literal.node() {
        Node::Bool(truth) => Some((Formula::num(u8::from(!truth)), Relation::Le)),
        Node::Compare(relation, sum, bound) => Some((excess(sum, bound), *relation)),
        Node::Not(atom) => match atom.node() {
            Node::Compare(Relation::Le, sum, bound) if sum.is_integer() => {
                Some((Formula::num(1) - excess(sum, bound), Relation::Le))
            }
            Node::Compare(Relation::Le, sum, bound) => Some((-excess(sum, bound), Relation::Lt)),
            Node::Compare(Relation::Lt, sum, bound) => Some((-excess(sum, bound), Relation::Le)),
            _ => None,
        },
        _ => None,
    }
}

impl Transition {
    pub fn is_start(&self) -> bool {
        self.actions
            .first()
            .is_some_and(|first| matches!(first.deed, Deed::Start(_)))
    }

    pub fn update_of(&self, dimension: Dimension) -> Option<Formula> {
        let update = self
            .updates
            .iter()
            .rfind(|(updated, _)| *updated == dimension);
        update.map(|(_, value)| *value)
    }

    /// The name that a dimension of the target has during the transition.
    pub fn source_of(&self, dimension: Dimension) -> Dimension {
        let renamed = self.renamed.iter().find(|(new, _)| *new == dimension);
        renamed.map_or(dimension, |(_, old)| *old)
    }

    /// The conditions for taking it from these values with this delay, and the values of the target's dimensions then.
    /// `chosen` stands in for each free variable. For a rate it gives how far the signal moves in all, which keeps the
    /// conditions linear. `rates` pairs each continuous signal with its rate.
    pub(super) fn unfold(
        &self,
        (variables, rates): (&Variables, &[(Var, Var)]),
        before: &Valuation,
        delay: Formula,
        target: &[Dimension],
        chosen: &dyn Fn(Var) -> Formula,
    ) -> (Vec<Formula>, Valuation) {
        let old = |var: Var| before.get(&var).copied().unwrap_or_else(|| chosen(var));
        let at_instant = |formula: Formula| formula.substitute(&|var| Some(old(var)));
        let [zero, one] = [0, 1].map(Formula::num);
        let mut conditions = vec![match self.delay {
            Delay::None => delay.equals(zero),
            Delay::Any => zero.le(delay),
            Delay::Positive => zero.lt(delay),
            Delay::OneTick => delay.equals(one),
            Delay::Ticks => one.le(delay),
        }];
        for &literal in &self.guard {
            if !mentions(literal, |cell| cell.rate_of.is_some()) {
                conditions.push(at_instant(literal));
            } else if let Some((sum, relation)) = linear_form(literal) {
                let (constant, terms) = sum.linear();
                let scaled = terms.into_iter().map(|(factor, term)| {
                    let is_rate =
                        term.as_var().is_some() && mentions(term, |cell| cell.rate_of.is_some());
                    (
                        factor,
                        if is_rate {
                            at_instant(term)
                        } else {
                            times(term, delay, &old, rates)
                        },
                    )
                });
                let sum = Formula::sum(RBig::ZERO, scaled.chain([(constant, delay)]));
                conditions.push(Formula::compare(relation, sum, &RBig::ZERO));
            }
        }
        let later = |dimension: Dimension| {
            let var = variables.var(dimension);
            let start = self
                .update_of(dimension)
                .map_or_else(|| old(var), at_instant);
            let slope = self.slopes.iter().find(|(own, _)| *own == dimension);
            match (slope, rates.iter().find(|(signal, _)| *signal == var)) {
                _ if self.delay == Delay::None => start,
                (Some((_, slope)), _) => start + delay.scaled(slope.clone()),
                (_, Some((_, rate))) => start + chosen(*rate),
                _ if dimension.is_clock() => start + delay,
                _ => start,
            }
        };
        let afterwards = self.afterwards.iter();
        conditions.extend(
            afterwards.map(|condition| {
                condition.substitute(&|var| Some(later(variables.dimension(var))))
            }),
        );
        let values = target
            .iter()
            .map(|&dimension| (variables.var(dimension), later(self.source_of(dimension))));
        (conditions, values.collect())
    }
}

/// The product of the delay and a term that is not a plain rate.
fn times(
    term: Formula,
    delay: Formula,
    old: &dyn Fn(Var) -> Formula,
    rates: &[(Var, Var)],
) -> Formula {
    let value = |var: Var| match rates.iter().any(|(_, rate)| *rate == var) {
        true => Formula::arith(Operator::Ratio, old(var), delay),
        false => old(var),
    };
    term.substitute(&|var| Some(value(var))) * delay
}
