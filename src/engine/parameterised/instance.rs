//! An array-based transition system at one size, which can be run.
//!
//! Nothing that it says is trusted. So it may read a cell that does not exist as 0, let numbers wrap, and
//! try only a few values of an input.

use fastrand::Rng;

use crate::automata::parameterised::{
    Array, ArrayId, ArraySystem, Binder, Formula, Node, Range, Sort, Transition, Updates, Var,
};

/// Of the combinations of one transition's inputs.
const MOST_CHOICES: usize = 64;
const MOST_SLOTS: usize = 1 << 12;

pub type State = Box<[i32]>;

/// Where the cells of an array lie in a state.
struct Shape {
    offset: usize,
    /// The first index and the length of each dimension.
    dimensions: Vec<(i64, i64)>,
}

/// A transition of one instance, with one value of each input.
struct Action {
    guard: Formula,
    stores: Vec<(usize, Formula)>,
}

/// One process, or the environment.
struct Agent {
    counter: Option<usize>,
    /// For each location.
    actions: Vec<Vec<Action>>,
}

pub struct Instance<'a> {
    pub system: &'a ArraySystem,
    pub constants: Vec<(ArrayId, i64)>,
    shapes: Vec<Shape>,
    /// The array and the indices of each slot.
    pub cells: Vec<(ArrayId, Vec<i64>)>,
    agents: Vec<Agent>,
}

/// A state, and the values of the variables.
pub struct Point<'a> {
    pub state: &'a [i32],
    pub free: &'a [(Var, i64)],
}

/// Every way to pick one of each.
pub fn product<T: Clone>(choices: &[Vec<T>]) -> Vec<Vec<T>> {
    choices.iter().fold(vec![Vec::new()], |all, own| {
        let longer = |first: &Vec<T>| {
            Vec::from_iter(
                own.iter()
                    .map(|last| [&first[..], std::slice::from_ref(last)].concat()),
            )
        };
        all.iter().flat_map(longer).collect()
    })
}

pub fn numbers(values: &[i64]) -> Vec<Formula> {
    values.iter().map(|value| Formula::from(*value)).collect()
}

pub fn with_constants(formula: &Formula, constants: &[(ArrayId, i64)]) -> Formula {
    formula.rewrite(&mut |part| match part.node() {
        Node::Read(array, _) => constants
            .iter()
            .find(|(id, _)| id == array)
            .map(|(id, value)| literal(*id, *value)),
        _ => None,
    })
}

/// A value of a cell of this array.
pub fn literal(array: ArrayId, value: i64) -> Formula {
    match array.sort {
        Sort::Bool => (value != 0).into(),
        Sort::Int => value.into(),
    }
}

impl<'a> Instance<'a> {
    /// `None` if it is too large.
    pub fn new(system: &'a ArraySystem, constants: Vec<(ArrayId, i64)>) -> Option<Instance<'a>> {
        let mut instance = Instance {
            system,
            constants,
            shapes: Vec::new(),
            cells: Vec::new(),
            agents: Vec::new(),
        };
        for array in &system.arrays {
            let values = array
                .indices
                .iter()
                .map(|index| instance.bounds(&index.range));
            let dimensions: Vec<_> = values
                .map(|bounds| bounds.map(|(lo, hi)| (lo, (hi - lo + 1).max(0))))
                .collect::<Option<_>>()?;
            let count = dimensions
                .iter()
                .try_fold(1i64, |count, (_, length)| count.checked_mul(*length))?;
            if count as usize > MOST_SLOTS - instance.cells.len() {
                return None;
            }
            let indices: Vec<Vec<i64>> = dimensions
                .iter()
                .map(|(lo, length)| (*lo..lo + length).collect())
                .collect();
            instance.shapes.push(Shape {
                offset: instance.cells.len(),
                dimensions,
            });
            instance
                .cells
                .extend(product(&indices).into_iter().map(|at| (array.id, at)));
        }
        for (position, process) in system.processes.iter().enumerate() {
            for slot in instance.slots_of(process.control) {
                let own = process.instance.iter().map(|own| own.var);
                let own: Vec<_> = own.zip(numbers(&instance.cells[slot].1)).collect();
                let mut actions = Vec::from_iter(process.locations.iter().map(|_| Vec::new()));
                for transition in &system.transitions {
                    if let Some(mover) = transition.mover.filter(|mover| mover.process == position)
                    {
                        actions[mover.from as usize].extend(instance.actions(transition, &own));
                    }
                }
                instance.agents.push(Agent {
                    counter: Some(slot),
                    actions,
                });
            }
        }
        let changes = system
            .transitions
            .iter()
            .filter(|transition| transition.mover.is_none());
        let actions: Vec<Action> = changes
            .flat_map(|change| instance.actions(change, &[]))
            .collect();
        if !actions.is_empty() {
            instance.agents.push(Agent {
                counter: None,
                actions: vec![actions],
            });
        }
        Some(instance)
    }

    pub fn specialise(&self, formula: &Formula) -> Formula {
        with_constants(formula, &self.constants)
    }

    pub fn bounds(&self, range: &Range) -> Option<(i64, i64)> {
        self.specialise(&range.lo)
            .as_number()
            .zip(self.specialise(&range.hi).as_number())
    }

    fn slots_of(&self, array: ArrayId) -> std::ops::Range<usize> {
        let next = self.shapes.get(array.position + 1);
        self.shapes[array.position].offset..next.map_or(self.cells.len(), |next| next.offset)
    }

    pub fn cell(&self, slot: usize) -> Formula {
        let (array, indices) = &self.cells[slot];
        Formula::read(*array, numbers(indices))
    }

    /// Some values of a range, or some integers.
    pub fn samples(&self, range: Option<&Range>) -> Vec<i64> {
        let largest = self
            .constants
            .iter()
            .map(|(_, value)| *value)
            .fold(2, i64::max)
            .min(12);
        match range.and_then(|range| self.bounds(range)) {
            Some((lo, hi)) if hi - lo < 16 => (lo..=hi).collect(),
            Some((lo, hi)) => vec![lo, lo + 1, lo + 2, hi],
            None => (0..=largest).chain([-1]).collect(),
        }
    }

    fn actions(&self, transition: &Transition, own: &[(Var, Formula)]) -> Vec<Action> {
        let put = |formula: &Formula| self.specialise(&formula.substitute(own));
        let guard = put(&transition.guard);
        let updates = transition.updates.map(put);
        let mut choices = vec![(guard, Vec::new())];
        for input in &transition.inputs {
            let samples = self.samples(input.range.as_ref().map(|range| range.map(put)).as_ref());
            let longer =
                choices
                    .iter()
                    .flat_map(|(guard, values): &(Formula, Vec<(Var, Formula)>)| {
                        samples.iter().map(|value| {
                            (
                                guard.with(input.var, *value),
                                [&values[..], &[(input.var, Formula::from(*value))]].concat(),
                            )
                        })
                    });
            choices = longer.filter(|(guard, _)| !guard.is_false()).collect();
            let stride = choices.len().div_ceil(MOST_CHOICES).max(1) | 1;
            choices = choices.into_iter().step_by(stride).collect();
        }
        let action = |(guard, values): (Formula, Vec<(Var, Formula)>)| {
            let mut stores = self.stores(&updates.map(|value| value.substitute(&values)));
            stores.extend(
                self.dying(transition, own)
                    .map(|slot| (slot, Formula::from(0))),
            );
            Action { guard, stores }
        };
        choices
            .into_iter()
            .filter(|(guard, _)| !guard.is_false())
            .map(action)
            .collect()
    }

    /// The new value of each slot that may change.
    pub fn stores(&self, updates: &Updates) -> Vec<(usize, Formula)> {
        let mut stores = Vec::new();
        for (id, (_, value)) in &updates.0 {
            let array = self.system.array(*id);
            let each = self
                .slots_of(*id)
                .map(|slot| (slot, array.at(value, &numbers(&self.cells[slot].1))));
            stores.extend(each.filter(|(slot, value)| *value != self.cell(*slot)));
        }
        stores
    }

    /// The mover's cells that are dead after a transition. They are cleared, which makes fewer states.
    fn dying(
        &self,
        transition: &Transition,
        own: &[(Var, Formula)],
    ) -> impl Iterator<Item = usize> {
        let dies = move |array: &&Array| {
            let pair = transition.mover.zip(array.live.as_ref());
            pair.is_some_and(|(mover, (process, live))| {
                let was_set =
                    live.contains(&mover.from) || transition.updates.0.contains_key(&array.id);
                *process == mover.process && was_set && !live.contains(&mover.to)
            })
        };
        let index = own.first().and_then(|(_, index)| index.as_number());
        let slots = self
            .system
            .arrays
            .iter()
            .filter(dies)
            .flat_map(|array| self.slots_of(array.id));
        slots.filter(move |slot| index.is_none() || self.cells[*slot].1.first() == index.as_ref())
    }

    pub fn evaluate(&self, formula: &Formula, point: &Point) -> i64 {
        self.value(formula, point, &mut Vec::new())
    }

    pub fn holds(&self, formula: &Formula, point: &Point) -> bool {
        self.evaluate(formula, point) != 0
    }

    pub fn slot(
        &self,
        array: ArrayId,
        indices: &[Formula],
        point: &Point,
        bound: &mut Vec<i64>,
    ) -> Option<usize> {
        let shape = &self.shapes[array.position];
        let mut position = 0;
        for (index, (lo, length)) in indices.iter().zip(&shape.dimensions) {
            let offset = index
                .as_number()
                .unwrap_or_else(|| self.value(index, point, bound))
                .wrapping_sub(*lo);
            if offset < 0 || offset >= *length {
                return None;
            }
            position = position * length + offset;
        }
        Some(shape.offset + position as usize)
    }

    /// A boolean is 0 or 1. `bound` has the variables of the binders around it, by their heights.
    fn value(&self, formula: &Formula, point: &Point, bound: &mut Vec<i64>) -> i64 {
        let mut of = |part: &Formula| self.value(part, point, bound);
        match formula.node() {
            Node::Truth(truth) => (*truth).into(),
            Node::Number(number) => *number,
            Node::Free(var) => point
                .free
                .iter()
                .find(|(own, _)| own == var)
                .map_or(0, |(_, value)| *value),
            Node::Bound(height) => bound[*height],
            Node::Read(array, indices) => self
                .slot(*array, indices, point, bound)
                .map_or(0, |slot| point.state[slot].into()),
            Node::Not(a) | Node::Zero(a) => (of(a) == 0).into(),
            Node::And(parts) => parts.iter().all(|part| of(part) != 0).into(),
            Node::Or(parts) => parts.iter().any(|part| of(part) != 0).into(),
            Node::Tally(parts) => parts.iter().map(of).sum(),
            Node::Same(a, b) => (of(a) == of(b)).into(),
            Node::Among(counter, locations) => locations.contains(&of(counter)).into(),
            Node::NonPositive(a) => (of(a) <= 0).into(),
            Node::Sum(multiples, constant) => multiples.iter().fold(*constant, |sum, (atom, n)| {
                sum.wrapping_add(of(atom).wrapping_mul(*n))
            }),
            Node::Apply(operator, a, b) => operator.apply(of(a), of(b)).unwrap_or(0),
            Node::Ite(condition, a, b) => {
                let case = if of(condition) != 0 { a } else { b };
                of(case)
            }
            Node::Binder(binder, height, range, body) => {
                let values = (of(&range.lo)..=of(&range.hi)).take(MOST_SLOTS);
                bound.resize(bound.len().max(height + 1), 0);
                let mut instances = values.map(|value| {
                    bound[*height] = value;
                    self.value(body, point, bound)
                });
                match binder {
                    Binder::Forall => instances.all(|value| value != 0).into(),
                    Binder::Exists => instances.any(|value| value != 0).into(),
                    Binder::Count => instances.sum(),
                    Binder::Max => instances.max().unwrap_or(0),
                }
            }
        }
    }

    pub fn after(&self, stores: &[(usize, Formula)], state: &[i32]) -> State {
        let mut next: State = state.into();
        let point = Point { state, free: &[] };
        for (slot, value) in stores {
            next[*slot] = self.evaluate(value, &point) as i32;
        }
        next
    }

    pub fn agents(&self) -> usize {
        self.agents.len()
    }

    fn enabled(&self, agent: usize, state: &[i32]) -> impl Iterator<Item = &Action> {
        let agent = &self.agents[agent];
        let at = agent.counter.map_or(0, |slot| state[slot] as usize);
        let actions = agent.actions.get(at).into_iter().flatten();
        actions.filter(move |action| self.holds(&action.guard, &Point { state, free: &[] }))
    }

    pub fn successors(&self, state: &[i32]) -> Vec<State> {
        let enabled = (0..self.agents()).flat_map(|agent| self.enabled(agent, state));
        enabled
            .map(|action| self.after(&action.stores, state))
            .collect()
    }

    /// Makes one of an agent's moves, if it has any.
    pub fn move_at_random(&self, agent: usize, state: &mut State, random: &mut Rng) -> bool {
        let each = (1..).zip(self.enabled(agent, state));
        let chosen = each.filter(|(count, _)| random.u32(..*count) == 0).last();
        let next = chosen.map(|(_, action)| self.after(&action.stores, state));
        next.map(|next| *state = next).is_some()
    }

    /// A hash of where all the processes are.
    pub fn control(&self, state: &[i32]) -> u64 {
        let counters = self.agents.iter().filter_map(|agent| agent.counter);
        counters.fold(0, |hash, slot| {
            hash.wrapping_mul(1_000_003)
                .wrapping_add(state[slot] as u64)
        })
    }
}
