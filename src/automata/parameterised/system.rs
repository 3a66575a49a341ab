//! An array-based transition system (Ghilardi and Ranise, "Backward reachability of array-based
//! systems by SMT solving", 2010): control and data are arrays over the index of a process, and a
//! transition is the move of any one instance.

use std::sync::Arc;

use super::formula::{ArrayId, Formula, Node, Range, Sort, Var};
use super::substitution::Updates;
use crate::model::{Enumeration, Shows};
use crate::source::Span;

/// A variable that runs over a range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Index {
    pub var: Var,
    pub range: Range,
}

/// The type of a cell, or of an input.
#[derive(Clone, Debug)]
pub enum Values {
    Bool,
    Int,
    Nat,
    Between(Range),
    Members(Arc<Enumeration>),
    /// The locations of the process at this position.
    Control(usize),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Constant,
    Declared,
    Control,
    /// The variable of a `for`.
    Counter,
    /// It holds the value of this formula, which mentions its indices, from the time of a read.
    Register(Formula),
    /// It tells whether its process has changed this counter in one direction, and not yet back.
    Ghost(ArrayId),
}

#[derive(Clone, Debug)]
pub struct Array {
    pub id: ArrayId,
    /// How a cell of it is written, with a [`placeholder`] for each index.
    pub spelling: String,
    pub indices: Vec<Index>,
    /// Bounds may mention the indices.
    pub values: Values,
    pub origin: Origin,
    /// For one that only its process reads: that process, and the locations where it may be read
    /// before it is written again.
    pub live: Option<(usize, Vec<i64>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Before,
    /// Some cells of the statement have been read.
    Reading,
    /// Between rounds of a `for`, where control spends no time.
    Passing,
    Faulted,
    Ended,
}

#[derive(Clone, Debug)]
pub struct Location {
    pub span: Span,
    pub stage: Stage,
    /// The gauges that are true here.
    pub shows: Vec<Shows>,
    /// That the instance that moves cannot go on from here. It is worked out only if a claim sees it.
    pub is_blocked: Formula,
    /// The locations that one move leads to from here, or from which one leads here.
    pub neighbours: Vec<i64>,
}

/// A family of processes, or a single one.
#[derive(Clone, Debug)]
pub struct Process {
    pub name: String,
    /// The instance that moves.
    pub instance: Option<Index>,
    pub control: ArrayId,
    pub locations: Vec<Location>,
}

/// A value that a transition chooses. The transition's guard keeps it in range.
#[derive(Clone, Debug)]
pub struct Input {
    pub var: Var,
    pub range: Option<Range>,
}

/// A process, and the locations between which it moves.
#[derive(Clone, Copy, Debug)]
pub struct Mover {
    pub process: usize,
    pub from: i64,
    pub to: i64,
}

#[derive(Clone, Debug)]
pub struct Transition {
    /// No process makes the start, or changes a signal.
    pub mover: Option<Mover>,
    pub inputs: Vec<Input>,
    pub guard: Formula,
    pub updates: Updates,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct ArraySystem {
    pub arrays: Vec<Array>,
    pub processes: Vec<Process>,
    /// What holds of the constants.
    pub assumptions: Formula,
    /// Leads from any well-typed state to an initial one.
    pub start: Transition,
    pub transitions: Vec<Transition>,
}

/// Stands for an index in a spelling. No name has such a character.
pub fn placeholder(position: usize) -> char {
    char::from_u32(0xE000 + position as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
}

impl Index {
    pub fn fresh(range: Range) -> Index {
        let var = Var::fresh();
        Index { var, range }
    }

    pub fn is_in_range(&self) -> Formula {
        self.range.contains(&self.var.into())
    }

    pub fn input(&self) -> Input {
        Input {
            var: self.var,
            range: Some(self.range.clone()),
        }
    }

    /// That a condition holds for all values of these.
    pub fn throughout(indices: &[Index], body: Formula) -> Formula {
        let bind = |body, index: &Index| Formula::forall(index.var, &index.range, body);
        indices.iter().rfold(body, bind)
    }
}

impl Values {
    pub fn sort(&self) -> Sort {
        match self {
            Values::Bool => Sort::Bool,
            _ => Sort::Int,
        }
    }
}

impl Array {
    pub fn vars(&self) -> Vec<Var> {
        self.indices.iter().map(|index| index.var).collect()
    }

    /// The cell at its own index variables.
    pub fn any_cell(&self) -> Formula {
        Formula::read(
            self.id,
            self.vars().into_iter().map(Formula::from).collect(),
        )
    }

    /// A formula about its index variables, at these indices.
    pub fn at(&self, formula: &Formula, indices: &[Formula]) -> Formula {
        formula.substitute(&Vec::from_iter(
            self.vars().into_iter().zip(indices.to_vec()),
        ))
    }

    /// Stores to the cells whose first indices are these. The value may mention the variables of the others.
    pub fn store(&self, condition: &Formula, indices: &[Formula], value: Formula) -> Updates {
        let pairs = self.vars().into_iter().zip(indices);
        let is_picked = Formula::all(pairs.map(|(var, index)| index.equals(&var.into())));
        self.assign(condition.and(is_picked).ite(value, self.any_cell()))
    }

    /// Gives every cell a value, which may mention the index variables.
    pub fn assign(&self, value: Formula) -> Updates {
        Updates([(self.id, (self.vars(), value))].into())
    }

    pub fn spell(&self, indices: &[String]) -> String {
        let fill =
            |text: String, (at, index): (usize, &String)| text.replace(placeholder(at), index);
        indices.iter().enumerate().fold(self.spelling.clone(), fill)
    }
}

impl Process {
    /// The index of the instance that moves, if it has one.
    pub fn own_index(&self) -> Vec<Formula> {
        self.instance.iter().map(|own| own.var.into()).collect()
    }

    /// The program counter of the instance that moves.
    pub fn counter(&self) -> Formula {
        Formula::read(self.control, self.own_index())
    }

    pub fn locations_where(&self, test: impl Fn(&Location) -> bool) -> Vec<i64> {
        let numbered = (0..).zip(&self.locations);
        numbered
            .filter_map(|(at, location)| test(location).then_some(at))
            .collect()
    }

    /// That a condition on the instance that moves holds of every instance.
    pub fn of_all(&self, condition: Formula) -> Formula {
        Index::throughout(self.instance.as_slice(), condition)
    }
}

impl ArraySystem {
    /// One with no arrays, which starts anywhere and never moves.
    pub fn empty() -> ArraySystem {
        ArraySystem {
            arrays: Vec::new(),
            processes: Vec::new(),
            assumptions: true.into(),
            start: Transition {
                mover: None,
                inputs: Vec::new(),
                guard: true.into(),
                updates: Updates::default(),
                span: Span::default(),
            },
            transitions: Vec::new(),
        }
    }

    pub fn array(&self, id: ArrayId) -> &Array {
        &self.arrays[id.position]
    }

    pub fn declare(
        &mut self,
        spelling: String,
        indices: Vec<Index>,
        values: Values,
        origin: Origin,
    ) -> ArrayId {
        let id = ArrayId {
            position: self.arrays.len(),
            sort: values.sort(),
        };
        self.arrays.push(Array {
            id,
            spelling,
            indices,
            values,
            origin,
            live: None,
        });
        id
    }

    /// Adds an array of which each instance of a process has a part. `ranges` are its further dimensions.
    pub fn declare_own(
        &mut self,
        process: usize,
        name: &str,
        ranges: &[Range],
        values: Values,
        origin: Origin,
    ) -> ArrayId {
        let process = &self.processes[process];
        let own = process.instance.iter().map(|own| &own.range);
        let indices: Vec<Index> = own.chain(ranges).cloned().map(Index::fresh).collect();
        let mut spelling = match process.instance {
            Some(_) => format!("{}({}).{name}", process.name, placeholder(0)),
            None => format!("{}.{name}", process.name),
        };
        for at in indices.len() - ranges.len()..indices.len() {
            spelling += &format!("[{}]", placeholder(at));
        }
        self.declare(spelling, indices, values, origin)
    }

    /// Adds a register of a process. What it holds mentions `vars`, for its further dimensions.
    pub fn declare_register(
        &mut self,
        process: usize,
        vars: &[Var],
        ranges: &[Range],
        holds: &Formula,
    ) -> ArrayId {
        let earlier = self
            .arrays
            .iter()
            .filter(|old| matches!(old.origin, Origin::Register(_)));
        let name = format!("read{}", earlier.count() + 1);
        let values = match holds.sort() {
            Sort::Bool => Values::Bool,
            Sort::Int => Values::Int,
        };
        let id = self.declare_own(process, &name, ranges, values, Origin::Declared);
        let own = self.processes[process].instance.iter().map(|own| own.var);
        let array = &mut self.arrays[id.position];
        let indices = array.vars().into_iter().map(Formula::from);
        let renaming: Vec<_> = own.chain(vars.iter().copied()).zip(indices).collect();
        array.origin = Origin::Register(holds.substitute(&renaming));
        id
    }

    /// The bounds of a type that has two.
    pub fn range_of(&self, values: &Values) -> Option<Range> {
        let below = |count: usize| Some(Range::new(0, count as i64 - 1));
        match values {
            Values::Bool | Values::Int | Values::Nat => None,
            Values::Between(range) => Some(range.clone()),
            Values::Members(enumeration) => below(enumeration.members.len()),
            Values::Control(process) => below(self.processes[*process].locations.len()),
        }
    }

    /// That a value is of the type of the cell at these indices.
    pub fn fits(&self, array: ArrayId, indices: &[Formula], value: &Formula) -> Formula {
        let array = self.array(array);
        match (&array.values, self.range_of(&array.values)) {
            (Values::Nat, _) => Formula::from(0).at_most(value),
            (_, Some(range)) => range.map(|end| array.at(end, indices)).contains(value),
            _ => true.into(),
        }
    }

    /// What its type says of a read. A temporary may have an empty type, and then has any value.
    pub fn type_axiom(&self, id: ArrayId, indices: &[Formula]) -> Formula {
        let array = self.array(id);
        let fits = self.fits(id, indices, &Formula::read(id, indices.to_vec()));
        if fits.is_true() {
            return fits;
        }
        let inhabited = self
            .range_of(&array.values)
            .map(|range| range.is_inhabited());
        let exists = Formula::all(
            array
                .indices
                .iter()
                .map(Index::is_in_range)
                .chain(inhabited),
        );
        array.at(&exists, indices).implies(fits)
    }

    /// Whether it mentions nothing but numbers and constants.
    pub fn is_rigid(&self, formula: &Formula) -> bool {
        !formula.has(&|node| match node {
            Node::Read(array, _) => self.array(*array).origin != Origin::Constant,
            Node::Free(_) | Node::Bound(_) => true,
            _ => false,
        })
    }

    pub fn is_rigid_range(&self, range: &Range) -> bool {
        self.is_rigid(&range.lo) && self.is_rigid(&range.hi)
    }

    /// The instance that makes a transition, if one of a family does.
    pub fn instance_of(&self, transition: &Transition) -> Option<&Index> {
        self.processes[transition.mover?.process].instance.as_ref()
    }
}
