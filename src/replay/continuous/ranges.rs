//! Apparent states in which each continuous signal has any of the values that it passes through.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use dashu_ratio::RBig;

use super::motion::number;
use super::timeline::{Stretch, roundest};
use super::walls::{Affine, Forms, Walls, numbers};
use crate::model::{Expr, State, Symbol, Value};
use crate::replay::apparent::Window;
use crate::replay::expr::{Env, Reader};
use crate::verdict::Read;

type Range = (Bound<RBig>, Bound<RBig>);

/// Which times of a stretch count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    Start,
    /// All but its start.
    Inside,
    /// The same, on and on in a straight line.
    Onwards,
}

/// The values that each signal takes. The times that are added must make up one interval.
#[derive(Clone, Default)]
pub struct Ranges(BTreeMap<Symbol, Range>);

/// What is to be evaluated in an apparent state.
pub struct Probe<'a> {
    pub exprs: Vec<&'a Expr>,
    /// The values that matter if an expression has them.
    pub targets: Vec<Value>,
}

/// An apparent state that gave a result.
#[derive(Clone)]
pub struct Sighting<T> {
    pub result: T,
    pub reads: Vec<Read>,
    pub existed: bool,
}

fn end_of(bound: &Bound<RBig>) -> Option<&RBig> {
    match bound {
        Included(end) | Excluded(end) => Some(end),
        Unbounded => None,
    }
}

/// Of two ends on one side, the one that lets more in. `is_beyond` compares numbers on that side.
fn outer(a: Bound<RBig>, b: Bound<RBig>, is_beyond: fn(&RBig, &RBig) -> bool) -> Bound<RBig> {
    match (end_of(&a), end_of(&b)) {
        (Some(x), Some(y)) if is_beyond(x, y) || x == y && matches!(a, Included(_)) => a,
        (Some(_), Some(_)) => b,
        _ => Unbounded,
    }
}

impl Ranges {
    pub fn add(&mut self, stretch: &Stretch, coverage: Coverage) {
        for cell in stretch.first.keys().filter(|cell| cell.is_continuous) {
            let from = number(&stretch.first, cell);
            let to = number(&stretch.last, cell);
            let is_rising = from < to;
            let (lo, hi) = if coverage == Coverage::Start || from == to {
                (Included(from.clone()), Included(from))
            } else {
                let far = match coverage {
                    Coverage::Onwards => Unbounded,
                    _ => Excluded(to),
                };
                if is_rising {
                    (Excluded(from), far)
                } else {
                    (far, Excluded(from))
                }
            };
            let joined = match self.0.remove(cell) {
                Some((least, most)) => (outer(least, lo, RBig::lt), outer(most, hi, RBig::gt)),
                None => (lo, hi),
            };
            self.0.insert(cell.clone(), joined);
        }
    }

    /// Searches for an apparent state in which `test` gives a result. The other cells have their values from the
    /// stretches.
    pub fn find<T>(
        &self,
        stretches: &[&Stretch],
        probe: &Probe,
        env: &Env,
        mut test: impl FnMut(Reader) -> Option<T>,
    ) -> Option<Sighting<T>> {
        let is_continuous = probe.exprs.iter().any(|expr| expr.is_continuous());
        if is_continuous && self.0.is_empty() {
            return None;
        }
        let mut window = Window::over(stretches.iter().map(|own| (own.segment, &*own.first)));
        let ((result, sampled), mut reads) = window.find(env.context, |read| {
            if !is_continuous {
                return Some((test(read)?, State::new()));
            }
            let points = self.points(probe.walls(env, &mut *read));
            let mut points = points.into_iter().take_while(|_| env.context.goes_on());
            points.find_map(|point| {
                let mut sampled = State::new();
                let result = test(&mut |cell| match point.get(cell) {
                    Some(n) => Some(
                        sampled
                            .entry(cell.clone())
                            .or_insert(Value::Num(n.clone()))
                            .clone(),
                    ),
                    None => read(cell),
                })?;
                Some((result, sampled))
            })
        })?;
        let existed =
            window.existed(&reads) && (sampled.is_empty() || sampled.len() + reads.len() == 1);
        for (cell, value) in sampled {
            let passes = |stretch: &&&Stretch| {
                let [a, b] = [&stretch.first, &stretch.last].map(|state| &state[&cell]);
                *a == value || a.min(b) < &value && &value < a.max(b)
            };
            let segment = stretches.iter().find(passes).or(stretches.last())?.segment;
            reads.push(Read {
                cell,
                value,
                segment,
            });
        }
        Some(Sighting {
            result,
            reads,
            existed,
        })
    }

    /// A point within the ranges from each cell of the walls' arrangement that has one.
    fn points(&self, mut walls: Forms) -> Vec<BTreeMap<Symbol, RBig>> {
        let crossed = BTreeSet::from_iter(walls.iter().flat_map(|wall| wall.terms.keys().cloned()));
        // For each signal, its roots in terms of the signals that come after it.
        let mut roots = Vec::new();
        for (cell, (lo, hi)) in &self.0 {
            let ends = [lo, hi].into_iter().filter_map(end_of).cloned();
            let mut own = Forms::from_iter(ends.map(Affine::number));
            own.extend(walls.iter().filter_map(|wall| wall.solved_for(cell)));
            walls.retain(|wall| !wall.terms.contains_key(cell));
            let gaps = own.iter().flat_map(|a| own.range(..a).map(|b| a.minus(b)));
            walls.extend(gaps.filter(|gap| !gap.terms.is_empty()));
            roots.push(own);
        }
        let mut points = vec![BTreeMap::new()];
        for ((cell, range), own) in self.0.iter().zip(roots).rev() {
            let most = if crossed.contains(cell) {
                usize::MAX
            } else {
                1
            };
            let lift = |point: BTreeMap<Symbol, RBig>| {
                let value = |other: &Symbol| point.get(other).cloned().unwrap_or_default();
                let mut values = around(&own.iter().map(|root| root.at(value)).collect());
                values.retain(|value| range.contains(value));
                values.into_iter().take(most).map(move |value| {
                    let mut longer = point.clone();
                    longer.insert(cell.clone(), value);
                    longer
                })
            };
            points = points.into_iter().flat_map(lift).collect();
        }
        points
    }
}

/// The roots, and a number from each gap between and beyond them.
fn around(roots: &BTreeSet<RBig>) -> Vec<RBig> {
    let gaps = roots.iter().zip(roots.iter().skip(1));
    let below = roots.first().map_or(RBig::ZERO, |root| root - RBig::ONE);
    let above = roots.last().map(|root| root + RBig::ONE);
    let between = gaps.map(|(lo, hi)| roundest(lo, hi));
    roots
        .iter()
        .cloned()
        .chain(between)
        .chain([below])
        .chain(above)
        .collect()
}

impl<'a> Probe<'a> {
    pub fn of(condition: &'a Expr) -> Probe<'a> {
        Probe {
            exprs: vec![condition],
            targets: Vec::new(),
        }
    }

    fn walls(&self, env: &Env, read: Reader) -> Forms {
        let targets = self.targets.iter().flat_map(numbers).collect();
        let mut walls = Walls::new(read);
        for expr in &self.exprs {
            let forms = walls.visit(expr, env);
            walls.separate(&forms, &targets);
        }
        walls.found
    }
}
