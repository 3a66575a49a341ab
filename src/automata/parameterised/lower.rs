//! The cells of a template as arrays, with their reads and stores. A set is an array of booleans with
//! one more dimension, for its members.

use dashu_int::IBig;
use rustc_hash::FxHashMap;

use super::formula::{ArrayId, Formula, Node, Range, Var};
use super::substitution::Updates;
use super::system::{ArraySystem, Index, Origin, Values, placeholder};
use super::value::{Lowered, Set, unsupported};
use crate::budget::Stop;
use crate::model::{Axes, Expr, Place, Role, Symbol, Type};

const MOST_NODES: usize = 4000;
/// Of an ordinary array that is indexed at run time.
const MOST_TARGETS: usize = 64;

pub struct Lowerer<'a> {
    pub axes: &'a Axes,
    pub system: ArraySystem,
    pub arrays: FxHashMap<Symbol, ArrayId>,
    /// What each bound symbol stands for.
    pub bound: FxHashMap<Symbol, Formula>,
    /// Variables that are known to lie in a range, which spares them a check.
    pub ranged: Vec<Index>,
    /// For each gauge, the position of its process and what it shows of the instance that moves.
    pub gauges: FxHashMap<Symbol, (usize, Formula)>,
}

/// A cell that a place stands for under a condition.
pub struct Target {
    pub condition: Formula,
    pub cell: Symbol,
    pub indices: Vec<Formula>,
}

/// The conditions under which everything so far is defined.
pub type Needs = Vec<Formula>;

pub fn check_size(formula: &Formula) -> Result<(), Stop> {
    match formula.parts().len() {
        0..=MOST_NODES => Ok(()),
        _ => Err(Stop::TooLarge("an expression has too many cases".into())),
    }
}

pub fn number(value: &IBig) -> Result<Formula, Stop> {
    let small = i64::try_from(value)
        .ok()
        .filter(|n| n.unsigned_abs() < 1 << 48);
    small
        .map(Formula::from)
        .ok_or_else(|| unsupported("a number this large"))
}

impl<'a> Lowerer<'a> {
    pub fn new(axes: &'a Axes) -> Lowerer<'a> {
        Lowerer {
            axes,
            system: ArraySystem::empty(),
            arrays: FxHashMap::default(),
            bound: FxHashMap::default(),
            ranged: Vec::new(),
            gauges: FxHashMap::default(),
        }
    }

    /// The bounds of a type or an axis.
    pub fn range(&mut self, lo: &Expr, hi: &Expr) -> Result<Range, Stop> {
        let mut needs = Needs::new();
        let range = Range::new(self.scalar(lo, &mut needs)?, self.scalar(hi, &mut needs)?);
        if Formula::all(needs).is_true() {
            Ok(range)
        } else {
            Err(unsupported("a bound that may be undefined"))
        }
    }

    pub fn values(&mut self, ty: &Type) -> Result<Values, Stop> {
        Ok(match ty {
            Type::Bool => Values::Bool,
            Type::Int => Values::Int,
            Type::Nat => Values::Nat,
            Type::Range(lo, hi) => Values::Between(Range::new(number(lo)?, number(hi)?)),
            Type::Between(lo, hi) => Values::Between(self.range(lo, hi)?),
            Type::Enum(enumeration) => Values::Members(enumeration.clone()),
            _ => return Err(unsupported(&format!("the type `{ty}`"))),
        })
    }

    /// What `build` makes while the symbols of a cell's axes stand for these indices.
    pub fn over_axes<T>(
        &mut self,
        cell: &Symbol,
        indices: &[Index],
        build: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.bound.clone();
        for (axis, index) in self.axes.of_cell(cell).iter().zip(indices) {
            self.bound.insert(axis.index.clone(), index.var.into());
        }
        let built = build(self);
        self.bound = outer;
        built
    }

    /// The array of a cell, a constant or an observable, which is declared when it is first asked for.
    pub fn array(&mut self, cell: &Symbol) -> Result<ArrayId, Stop> {
        if let Some(known) = self.arrays.get(cell) {
            return Ok(*known);
        } else if cell.role == Role::Bound {
            return Err(unsupported(&format!("this use of `{}`", cell.name)));
        }
        let mut indices = Vec::new();
        let mut holes = Vec::new();
        for (at, axis) in self.axes.of_cell(cell).iter().enumerate() {
            indices.push(Index::fresh(self.range(&axis.lo, &axis.hi)?));
            let hole = Symbol::new(
                placeholder(at).into(),
                None,
                Type::Int,
                Role::Bound,
                cell.span,
            );
            holes.push(Expr::symbol(&hole, cell.span));
        }
        let mut spelling = self.axes.element(cell, holes, cell.span).to_string();
        if let Some(system) = &cell.system
            && self
                .system
                .arrays
                .iter()
                .any(|old| old.spelling == spelling)
        {
            spelling = format!("{system}.{spelling}");
        }
        let values = match &cell.ty {
            Type::Set(set) => {
                let members = self.values(&set.element)?;
                let range = self.system.range_of(&members);
                let range = range.filter(|range| self.system.is_rigid_range(range));
                let range = range.ok_or_else(|| unsupported(&format!("the type `{}`", cell.ty)))?;
                spelling = format!("({} in {spelling})", placeholder(indices.len()));
                indices.push(Index::fresh(range));
                Values::Bool
            }
            ty => self.over_axes(cell, &indices, |this| this.values(ty))?,
        };
        let origin = match cell.role {
            Role::Constant if indices.is_empty() => Origin::Constant,
            _ => Origin::Declared,
        };
        let id = self.system.declare(spelling, indices, values, origin);
        self.arrays.insert(cell.clone(), id);
        Ok(id)
    }

    /// That a value lies in a range, which its form may show.
    fn within(&self, value: &Formula, range: &Range) -> Formula {
        let is_known = match value.node() {
            Node::Free(var) => {
                (self.ranged.iter()).any(|own| own.var == *var && own.range == *range)
            }
            Node::Read(array, _) => {
                let own = self.system.range_of(&self.system.array(*array).values);
                own.as_ref() == Some(range) && self.system.is_rigid_range(range)
            }
            _ => false,
        };
        if is_known {
            true.into()
        } else {
            range.contains(value)
        }
    }

    /// The cells that a place of one cell may stand for, given the values of its indices.
    pub fn targets(
        &mut self,
        place: &Place,
        given: &[Formula],
        needs: &mut Needs,
    ) -> Result<Vec<Target>, Stop> {
        let first = &place.cells()[0];
        let axes = self.axes.of_cell(first);
        if let (Place::Element(variable, _), []) = (place, axes) {
            let mut conditions = vec![Formula::from(true)];
            for (index, (lo, length)) in given.iter().zip(&variable.dimensions) {
                let range = Range::new(number(lo)?, number(&(lo + length - 1))?);
                needs.push(self.within(index, &range));
                let picks =
                    (0..*length as i64).map(|at| index.equals(&(range.lo.clone() + at.into())));
                let picks: Vec<Formula> = picks.collect();
                let longer = |outer: &Formula| {
                    Vec::from_iter(picks.iter().map(|pick| outer.and(pick.clone())))
                };
                conditions = conditions.iter().flat_map(longer).collect();
            }
            let possible = conditions.into_iter().zip(&variable.cells);
            let possible = possible.filter(|(condition, _)| !condition.is_false());
            let targets = possible.map(|(condition, cell)| Target {
                condition,
                cell: cell.clone(),
                indices: Vec::new(),
            });
            let targets: Vec<Target> = targets.collect();
            return match targets.len() {
                0..=MOST_TARGETS => Ok(targets),
                _ => Err(Stop::TooLarge(format!(
                    "`{}` has too many cells",
                    variable.name
                ))),
            };
        }
        let mut indices = given.to_vec();
        if indices.len() < axes.len() {
            let own = self.bound.get(&axes[0].index).cloned();
            indices.insert(
                0,
                own.ok_or_else(|| unsupported(&format!("this use of `{}`", first.name)))?,
            );
        }
        for (index, axis) in indices.iter().zip(axes) {
            let range = self.range(&axis.lo, &axis.hi)?;
            needs.push(self.within(index, &range));
        }
        Ok(vec![Target {
            condition: true.into(),
            cell: first.clone(),
            indices,
        }])
    }

    pub fn indices(&mut self, place: &Place, needs: &mut Needs) -> Result<Vec<Formula>, Stop> {
        place
            .indices()
            .iter()
            .map(|index| self.scalar(index, needs))
            .collect()
    }

    fn cell(&mut self, cell: &Symbol, mut indices: Vec<Formula>) -> Result<Lowered, Stop> {
        if let Some(value) = self.bound.get(cell) {
            return Ok(Lowered::Scalar(value.clone()));
        } else if let Some((process, shown)) = self.gauges.get(cell) {
            let own = self.system.processes[*process]
                .instance
                .iter()
                .map(|own| own.var);
            return Ok(Lowered::Scalar(
                shown.substitute(&Vec::from_iter(own.zip(indices))),
            ));
        }
        let id = self.array(cell)?;
        let Some(members) = self.system.array(id).indices.get(indices.len()) else {
            return Ok(Lowered::Scalar(Formula::read(id, indices)));
        };
        let member = Var::fresh();
        indices.push(member.into());
        Ok(Lowered::Set(Set::filtered(
            member,
            &members.range,
            Formula::read(id, indices),
        )))
    }

    pub fn read(&mut self, place: &Place, needs: &mut Needs) -> Result<Lowered, Stop> {
        let indices = self.indices(place, needs)?;
        let mut targets = self.targets(place, &indices, needs)?;
        // With no target it is undefined, and any cell will do.
        let mut value = match targets.pop() {
            Some(last) => self.cell(&last.cell, last.indices)?,
            None => self.cell(&place.cells()[0], Vec::new())?,
        };
        for target in targets.into_iter().rev() {
            let own = self.cell(&target.cell, target.indices)?;
            value = Lowered::choice(&target.condition, own, value)?;
        }
        Ok(value)
    }

    /// Stores the value of one cell.
    pub fn store(
        &mut self,
        target: &Target,
        value: &Lowered,
        needs: &mut Needs,
    ) -> Result<Updates, Stop> {
        let id = self.array(&target.cell)?;
        let array = self.system.array(id);
        let (fits, value) = match (value, array.indices.get(target.indices.len())) {
            (Lowered::Set(set), Some(members)) => (
                set.all(&|member| self.within(member, &members.range)),
                set.contains(&members.var.into()),
            ),
            (Lowered::Scalar(value), None) => {
                let fits = match &array.values {
                    Values::Members(_) => true.into(),
                    Values::Between(range) => {
                        self.within(value, &range.map(|end| array.at(end, &target.indices)))
                    }
                    _ => self.system.fits(id, &target.indices, value),
                };
                (fits, value.clone())
            }
            _ => return Err(unsupported("this kind of assignment")),
        };
        needs.push(target.condition.implies(fits));
        Ok(array.store(&target.condition, &target.indices, value))
    }
}
