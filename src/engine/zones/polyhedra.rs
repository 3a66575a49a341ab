//! Convex polyhedra, for networks with symbolic bounds, durations or continuous signals.
//!
//! Images are exact, but for what is not linear, which is left out, and for integers, which are taken as reals. See Alur
//! and others, "The algorithmic analysis of hybrid systems" (1995). There may be infinitely many, and widening then ends
//! the search: Halbwachs, Proy and Roumanoff, "Verification of real-time systems using linear relation analysis" (1997).

use dashu_ratio::RBig;
use indexmap::IndexSet;

use super::domain::{Domain, Shape};
use super::polyhedron::{Comparison, Constraint, Direction, Polyhedron};
use crate::automata::timed::{Network, Transition, linear_form};
use crate::budget::Stop;
use crate::logic::{self, Formula, Relation, Var};

pub struct Polyhedra<'a> {
    pub network: &'a Network,
}

pub struct Step {
    constraints: Vec<Constraint>,
    dimensions: usize,
    kept: Vec<usize>,
}

pub struct Limits {
    rays: Vec<(usize, Direction)>,
    /// What holds of every value, and the rays may have undone.
    bounds: Vec<Constraint>,
}

/// The variables of some constraints, by their dimensions.
struct Columns(IndexSet<Var>);

impl Columns {
    fn of(network: &Network, shape: &Shape) -> Columns {
        Columns(
            shape
                .dimensions
                .iter()
                .map(|&own| network.variables.var(own))
                .collect(),
        )
    }

    /// `None` if it is not linear.
    fn constraint(&mut self, literal: Formula) -> Option<Constraint> {
        let (sum, relation) = linear_form(literal)?;
        let (constant, terms) = sum.linear();
        let terms: Vec<(Var, RBig)> = terms
            .into_iter()
            .map(|(factor, term)| Some((term.as_var()?, factor)))
            .collect::<Option<_>>()?;
        Some(Constraint {
            terms: terms
                .into_iter()
                .map(|(var, factor)| (self.0.insert_full(var).0, factor))
                .collect(),
            comparison: match relation {
                Relation::Le => Comparison::Le,
                Relation::Lt => Comparison::Lt,
                Relation::Eq => Comparison::Eq,
            },
            bound: -constant,
        })
    }

    /// The bounds of the integers among them, which formulas take for granted.
    fn ranges(&self) -> Vec<Constraint> {
        let mut all = Vec::new();
        for (at, var) in self.0.iter().enumerate() {
            if let logic::Domain::Int { lo, hi } = &var.domain {
                let ends = lo
                    .iter()
                    .map(|lo| (-1, -lo))
                    .chain(hi.iter().map(|hi| (1, hi.clone())));
                all.extend(ends.map(|(sign, bound)| Constraint {
                    terms: vec![(at, RBig::from(sign))],
                    comparison: Comparison::Le,
                    bound: bound.into(),
                }));
            }
        }
        all
    }
}

impl Domain for Polyhedra<'_> {
    type Zone = Polyhedron;
    type Step = Step;
    type Limits = Limits;

    const NAME: &'static str = "polyhedra";

    fn network(&self) -> &Network {
        self.network
    }

    fn origin(&self) -> Polyhedron {
        Polyhedron::universe(0)
    }

    fn limits(&self, shape: &Shape) -> Result<Limits, Stop> {
        let rays =
            shape
                .uses
                .iter()
                .enumerate()
                .filter_map(|(at, own)| match (own.lower, own.upper) {
                    (Some(_), None) => Some((at, Direction::Down)),
                    (None, Some(_)) => Some((at, Direction::Up)),
                    _ => None,
                });
        let clocks = shape.dimensions.iter().filter(|own| own.is_clock());
        let signs = clocks.map(|&clock| Formula::num(0).le(self.network.variables.of(clock)));
        let mut columns = Columns::of(self.network, shape);
        let bounds = signs
            .chain(shape.invariants.iter().copied())
            .filter_map(|bound| columns.constraint(bound));
        Ok(Limits {
            rays: rays.collect(),
            bounds: bounds.collect(),
        })
    }

    fn step(&self, source: &Shape, transition: &Transition, target: &Shape) -> Result<Step, Stop> {
        let (conditions, values) =
            self.network
                .image(transition, &target.dimensions, &target.invariants);
        let mut columns = Columns::of(self.network, source);
        let mut constraints = Vec::from_iter(
            conditions
                .into_iter()
                .filter_map(|literal| columns.constraint(literal)),
        );
        let mut kept = Vec::new();
        for value in values {
            let var = value
                .as_var()
                .unwrap_or_else(|| Var::fresh("next", logic::Domain::Real));
            constraints.extend(columns.constraint(Formula::var(var).equals(value)));
            kept.push(columns.0.insert_full(var).0);
        }
        constraints.extend(columns.ranges());
        Ok(Step {
            constraints,
            dimensions: columns.0.len(),
            kept,
        })
    }

    fn post(&self, zone: &Polyhedron, step: &Step, limits: &Limits) -> Option<Polyhedron> {
        let image = zone.image(&step.constraints, step.dimensions, &step.kept)?;
        if limits.rays.is_empty() {
            return Some(image);
        }
        let all = Vec::from_iter(0..step.kept.len());
        image
            .relax(&limits.rays)
            .image(&limits.bounds, all.len(), &all)
    }

    fn includes(&self, larger: &Polyhedron, zone: &Polyhedron) -> bool {
        larger.includes(zone)
    }

    fn widen(
        &self,
        zones: &[&Polyhedron],
        shape: &Shape,
        thresholds: &[Formula],
    ) -> Option<Polyhedron> {
        let (new, old) = zones.split_last()?;
        let hull = old
            .iter()
            .map(|&zone| zone.clone())
            .reduce(|hull, zone| hull.join(&zone))?;
        let mut columns = Columns::of(self.network, shape);
        let is_inside =
            |own: &Constraint| own.terms.iter().all(|(at, _)| *at < shape.dimensions.len());
        let thresholds = thresholds
            .iter()
            .filter_map(|&literal| columns.constraint(literal));
        Some(hull.widen(
            &hull.join(new),
            &Vec::from_iter(thresholds.filter(is_inside)),
        ))
    }

    fn contains(&self, zone: &Polyhedron, values: &[Formula]) -> Formula {
        Formula::all(zone.constraints().into_iter().map(
            |Constraint {
                 terms,
                 comparison,
                 bound,
             }| {
                let sum = Formula::sum(
                    RBig::ZERO,
                    terms.into_iter().map(|(at, factor)| (factor, values[at])),
                );
                let relation = match comparison {
                    Comparison::Le => Relation::Le,
                    Comparison::Lt => Relation::Lt,
                    Comparison::Eq => Relation::Eq,
                };
                Formula::compare(relation, sum, &bound)
            },
        ))
    }
}
