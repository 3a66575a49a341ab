//! The cells and expressions of a template, as arrays and formulas.
//!
//! An expression has a value, and a condition under which it is defined. Both are exact. A set is an
//! array of booleans with one more dimension, for its members.

use dashu_int::IBig;
use rustc_hash::FxHashMap;

use super::formula::{ArrayId, Binder, Formula, Node, Operator, Range, Var};
use super::substitution::Updates;
use super::system::{ArraySystem, Index, Origin, Values, placeholder};
use super::value::{Lowered, Set, unsupported};
use crate::budget::Stop;
use crate::model::{
    Axes, BinaryOp, Comparison, Expr, ExprKind, Fold, Function, Place, Quantifier, Role, Sort,
    Symbol, Type, UnaryOp, Value,
};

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

fn number(value: &IBig) -> Result<Formula, Stop> {
    let small = i64::try_from(value)
        .ok()
        .filter(|n| n.unsigned_abs() < 1 << 48);
    small
        .map(Formula::from)
        .ok_or_else(|| unsupported("a number this large"))
}

fn literal(value: &Value) -> Result<Lowered, Stop> {
    let items = || {
        value
            .items()
            .into_iter()
            .map(literal)
            .collect::<Result<Vec<_>, _>>()
    };
    Ok(match value {
        Value::Bool(truth) => Lowered::Scalar((*truth).into()),
        Value::Num(n) if n.is_int() => Lowered::Scalar(number(n.numerator())?),
        Value::Tuple(_) => Lowered::Tuple(items()?),
        Value::Set(_) => Lowered::Set(Set::of(items()?)?),
        Value::Seq(_) => return Err(unsupported("a sequence")),
        _ => return Err(unsupported("a number that is no integer")),
    })
}

/// `a <= b`. A count against a number up to 2 is said with quantifiers, which needs no arithmetic.
fn at_most(a: &Formula, b: &Formula) -> Formula {
    let at_least = |count: &Formula, least: i64| {
        let Node::Binder(Binder::Count, ..) = count.node() else {
            return None;
        };
        let (first, range, body) = count.opened()?;
        let second = Var::fresh();
        let another = (!Formula::from(first).equals(&second.into())).and(body.with(first, second));
        match least {
            ..=0 => Some(true.into()),
            1 => Some(Formula::exists(first, range, body)),
            2 => Some(Formula::exists(
                first,
                range,
                body.and(Formula::exists(second, range, another)),
            )),
            _ => None,
        }
    };
    let quantified = match (a.as_number(), b.as_number()) {
        (Some(least), _) => at_least(b, least),
        (_, Some(most)) => at_least(a, most.saturating_add(1)).map(|more| !more),
        _ => None,
    };
    quantified.unwrap_or_else(|| a.at_most(b))
}

fn compare(comparison: Comparison, a: Lowered, b: Lowered) -> Result<Formula, Stop> {
    let is_count = |value: &Lowered| matches!(value, Lowered::Scalar(own) if matches!(own.node(), Node::Binder(Binder::Count, ..)));
    Ok(match comparison {
        Comparison::Eq if is_count(&a) || is_count(&b) => {
            compare(Comparison::Le, a.clone(), b.clone())?.and(compare(Comparison::Ge, a, b)?)
        }
        Comparison::Eq => a.equals(&b)?,
        Comparison::Ne => !compare(Comparison::Eq, a, b)?,
        Comparison::Le => at_most(&a.scalar()?, &b.scalar()?),
        Comparison::Ge => at_most(&b.scalar()?, &a.scalar()?),
        Comparison::Lt => !compare(Comparison::Ge, a, b)?,
        Comparison::Gt => !compare(Comparison::Le, a, b)?,
    })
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

    fn read(&mut self, place: &Place, needs: &mut Needs) -> Result<Lowered, Stop> {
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

    pub fn scalar(&mut self, expr: &Expr, needs: &mut Needs) -> Result<Formula, Stop> {
        self.expr(expr, needs)?.scalar()
    }

    /// A condition's value, and where it is defined.
    pub fn condition(&mut self, expr: &Expr) -> Result<(Formula, Formula), Stop> {
        let mut needs = Needs::new();
        let value = self.scalar(expr, &mut needs)?;
        Ok((value, Formula::all(needs)))
    }

    /// An operand that is evaluated only under a condition.
    fn protected(
        &mut self,
        condition: &Formula,
        expr: &Expr,
        needs: &mut Needs,
    ) -> Result<Lowered, Stop> {
        let mut own = Needs::new();
        let value = self.expr(expr, &mut own)?;
        let known = Formula::all(needs.iter().cloned());
        let own = Formula::all(own);
        let further = own
            .conjuncts()
            .iter()
            .filter(|need| !known.conjuncts().contains(need));
        needs.push(condition.implies(Formula::all(further.cloned())));
        Ok(value)
    }

    pub fn expr(&mut self, expr: &Expr, needs: &mut Needs) -> Result<Lowered, Stop> {
        if matches!(expr.sort, Sort::Real | Sort::XInt) {
            return Err(unsupported(&format!("a value of type `{}`", expr.sort)));
        }
        let scalar = match &*expr.kind {
            ExprKind::Literal(value) => return literal(value),
            ExprKind::Read(place) => return self.read(place, needs),
            ExprKind::Unary(UnaryOp::Not, a) => !self.scalar(a, needs)?,
            ExprKind::Unary(UnaryOp::Negate, a) => self.scalar(a, needs)?.times(-1),
            ExprKind::Binary(operator, a, b) => self.binary(*operator, a, b, needs)?,
            ExprKind::Compare(comparison, a, b) => {
                compare(*comparison, self.expr(a, needs)?, self.expr(b, needs)?)?
            }
            ExprKind::Conditional(condition, a, b) => {
                let condition = self.scalar(condition, needs)?;
                let a = self.protected(&condition, a, needs)?;
                let b = self.protected(&!condition.clone(), b, needs)?;
                return Lowered::choice(&condition, a, b);
            }
            ExprKind::Quantified {
                quantifier,
                bound,
                lo,
                hi,
                body,
            } => {
                let range = Range::new(self.scalar(lo, needs)?, self.scalar(hi, needs)?);
                let fold = match quantifier {
                    Quantifier::Forall => Fold::Forall,
                    Quantifier::Exists => Fold::Exists,
                };
                self.fold(fold, bound, Set::span(range), body, needs)?
                    .scalar()?
            }
            ExprKind::Fold {
                fold,
                bound,
                over,
                body,
            } => {
                let over = self.expr(over, needs)?.set()?;
                return self.fold(*fold, bound, over, body, needs);
            }
            ExprKind::Apply(function, arguments) => {
                return self.apply(function, arguments, &expr.sort, needs);
            }
        };
        check_size(&scalar)?;
        Ok(Lowered::Scalar(scalar))
    }

    fn binary(
        &mut self,
        operator: BinaryOp,
        a: &Expr,
        b: &Expr,
        needs: &mut Needs,
    ) -> Result<Formula, Stop> {
        let a = self.scalar(a, needs)?;
        let is_evaluated = match operator {
            BinaryOp::And | BinaryOp::Implies => a.clone(),
            BinaryOp::Or => !a.clone(),
            _ => true.into(),
        };
        let b = self.protected(&is_evaluated, b, needs)?.scalar()?;
        if matches!(operator, BinaryOp::Divide | BinaryOp::Remainder) {
            needs.push(!b.equals(&0.into()));
        }
        Ok(match operator {
            BinaryOp::And => a.and(b),
            BinaryOp::Or => a.or(b),
            BinaryOp::Implies => a.implies(b),
            BinaryOp::Add => a + b,
            BinaryOp::Subtract => a - b,
            BinaryOp::Multiply => a.apply(Operator::Times, &b),
            BinaryOp::Divide => a.apply(Operator::Quotient, &b),
            BinaryOp::Remainder => a.apply(Operator::Remainder, &b),
            BinaryOp::Min => a.at_most(&b).ite(a, b),
            BinaryOp::Max => b.at_most(&a).ite(a, b),
        })
    }

    fn fold(
        &mut self,
        fold: Fold,
        bound: &Symbol,
        over: Set,
        body: &Expr,
        needs: &mut Needs,
    ) -> Result<Lowered, Stop> {
        if !matches!(bound.ty.sort(), Sort::Int | Sort::Enum(_)) {
            return Err(unsupported(&format!("a binder over `{}`", bound.ty)));
        }
        let var = Var::fresh();
        self.bound.insert(bound.clone(), var.into());
        if let Ok(range) = over.range() {
            self.ranged.push(Index { var, range });
        }
        let (body, defined) = self.condition(body)?;
        let at = |member: &Formula| body.with(var, member.clone());
        // A quantifier stops at the first instance that decides it.
        let goes_past = |member: &Formula| match fold {
            Fold::Forall => at(member),
            Fold::Exists => !at(member),
            _ => true.into(),
        };
        if !defined.is_true() {
            needs.push(over.all(&|member| {
                let is_reached =
                    over.all(&|earlier| earlier.below(member).implies(goes_past(earlier)));
                is_reached.implies(defined.with(var, member.clone()))
            }));
        }
        Ok(Lowered::Scalar(match fold {
            Fold::Forall => over.all(&at),
            Fold::Exists => !over.all(&|member| !at(member)),
            Fold::Filter => return Ok(Lowered::Set(over.such_that(&at))),
            Fold::Count => over.such_that(&at).size()?,
            Fold::Sum => over.sum(var, &body)?,
            Fold::Max | Fold::Min => {
                let range = over.as_span()?;
                let sign = if fold == Fold::Max { 1 } else { -1 };
                needs.push(range.is_inhabited());
                Formula::bind(Binder::Max, var, &range, body.times(sign)).times(sign)
            }
        }))
    }

    fn apply(
        &mut self,
        function: &Function,
        arguments: &[Expr],
        sort: &Sort,
        needs: &mut Needs,
    ) -> Result<Lowered, Stop> {
        let values = arguments.iter().map(|argument| self.expr(argument, needs));
        let values = values.collect::<Result<Vec<_>, _>>()?;
        Ok(match (function, &values[..], sort) {
            (_, _, Sort::Seq(_)) => return Err(unsupported("a sequence")),
            (Function::Compose, _, Sort::Set(_)) => Lowered::Set(Set::of(values)?),
            (Function::Compose | Function::Whole(_), _, Sort::Array(..) | Sort::Record(_)) => {
                Lowered::Tuple(values)
            }
            (Function::Alias(_), [only], _) => only.clone(),
            (Function::Field(position), [Lowered::Tuple(fields)], _) => fields[*position].clone(),
            (Function::Element, [Lowered::Tuple(items), Lowered::Scalar(index)], _) => {
                let Sort::Array(indices, _) = &arguments[0].sort else {
                    return Err(unsupported("this use of an index"));
                };
                let position = index.clone() - number(&indices.first())?;
                needs.push(Range::new(0, items.len() as i64 - 1).contains(&position));
                let mut value = items[0].clone();
                for (at, item) in (0..).zip(items).skip(1) {
                    value =
                        Lowered::choice(&position.equals(&Formula::from(at)), item.clone(), value)?;
                }
                value
            }
            (Function::Size, [Lowered::Set(set)], _) => Lowered::Scalar(set.size()?),
            (Function::Contains, [Lowered::Set(set), Lowered::Scalar(item)], _) => {
                Lowered::Scalar(set.contains(item))
            }
            (Function::Join, [Lowered::Set(a), Lowered::Set(b)], _) => Lowered::Set(a.union(b)),
            (Function::Without, [Lowered::Set(a), Lowered::Set(b)], _) => {
                Lowered::Set(a.such_that(&|member| !b.contains(member)))
            }
            (Function::Span(_), [Lowered::Scalar(lo), Lowered::Scalar(hi)], _) => {
                Lowered::Set(Set::span(Range::new(lo.clone(), hi.clone())))
            }
            _ => return Err(unsupported("this operation on a collection")),
        })
    }
}
