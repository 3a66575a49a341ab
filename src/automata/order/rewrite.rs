//! Rewrites one edge, so that each value that it brings into a class is a finite choice.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::classes::{Classes, Difference, as_step};
use super::grid::Grid;
use crate::automata::machine::Edge;
use crate::logic::{Formula, Node, Var};

pub struct Rewriter<'a> {
    classes: &'a Classes,
    done: FxHashMap<Formula, Formula>,
    /// One for each new value.
    inputs: Vec<Var>,
    /// What the inputs have to meet.
    conditions: Vec<Formula>,
}

impl<'a> Rewriter<'a> {
    pub fn new(classes: &'a Classes) -> Rewriter<'a> {
        Rewriter {
            classes,
            done: FxHashMap::default(),
            inputs: Vec::new(),
            conditions: Vec::new(),
        }
    }

    pub fn new_values(&self) -> usize {
        self.inputs.len()
    }

    /// The result has only its formulas, and no statement that it could be run by.
    pub fn edge(&mut self, old: &Edge) -> Edge {
        let mut edge = Edge {
            origin: None,
            ..old.clone()
        };
        edge.inputs.retain(|&input| !self.narrow(input));
        let mut guards = vec![self.formula(old.guard)];
        for (var, value) in &mut edge.updates {
            let new = self.formula(*value);
            if std::mem::replace(value, new) != new {
                guards.push(var.domain.admits(new));
            }
        }
        map_permissions(&mut edge, &mut |when| self.formula(when));
        edge.guard = Formula::all(guards).and(Formula::all(self.conditions.iter().copied()));
        edge.inputs.extend(&self.inputs);
        edge
    }

    /// Puts a finite input in the place of one of a class. Tells whether it is of one.
    fn narrow(&mut self, input: Var) -> bool {
        let Some((grid, vars)) = self.classes.class_of(input) else {
            return false;
        };
        let finite = Var::fresh(&input.name, grid.choices(&input.domain));
        self.conditions
            .push(grid.is_near(Formula::var(finite), vars));
        self.done.insert(Formula::var(input), Formula::var(finite));
        self.inputs.push(finite);
        true
    }

    pub fn formula(&mut self, old: Formula) -> Formula {
        if let Some(&known) = self.done.get(&old) {
            return known;
        }
        let new = self.with_step(old);
        let new = new.unwrap_or_else(|| old.map_children(&mut |child| self.formula(child)));
        self.done.insert(old, new);
        new
    }

    /// For a term that is a step from another, or a comparison with such a step in it.
    fn with_step(&mut self, old: Formula) -> Option<Formula> {
        let Node::Compare(relation, sum, bound) = old.node() else {
            let (term, step) = as_step(old)?;
            return Some(self.step(self.classes.grid_of(term)?, term, step));
        };
        let pair = Difference::of(*sum, bound).filter(|pair| !pair.is_plain(*relation))?;
        self.classes.grid_of(pair.left)?;
        let right = self.step(self.classes.grid_of(pair.right)?, pair.right, pair.step);
        let difference = self.formula(pair.left) - right;
        Some(Formula::compare(*relation, difference, &0.into()))
    }

    fn step(&mut self, grid: Grid, term: Formula, step: i64) -> Formula {
        let sum = term + Formula::num(step);
        if let Some(&known) = self.done.get(&sum) {
            return known;
        }
        let distance = Var::fresh("distance", grid.distances(step));
        let (result, condition) = grid.stepped(self.formula(term), step, Formula::var(distance));
        self.inputs.push(distance);
        self.conditions.push(condition);
        self.done.insert(sum, result);
        result
    }
}

/// The edge for one value of an input, without the other inputs that it then has no use for.
pub fn with_input(old: &Edge, input: Var, value: Formula) -> Edge {
    let fixed = |formula: Formula| formula.with(&[(input, value)]);
    let guard = fixed(old.guard);
    let mut edge = Edge {
        id: Edge::new(guard).id,
        guard,
        origin: None,
        ..old.clone()
    };
    edge.updates
        .iter_mut()
        .for_each(|(_, value)| *value = fixed(*value));
    map_permissions(&mut edge, &mut |when| fixed(when));
    let used: FxHashSet<Var> = edge
        .formulas()
        .chain(edge.conditions())
        .flat_map(Formula::vars)
        .collect();
    edge.inputs.retain(|input| used.contains(input));
    edge
}

fn map_permissions(edge: &mut Edge, change: &mut dyn FnMut(Formula) -> Formula) {
    for step in edge.steps.iter_mut().map(Arc::make_mut) {
        let held = step.writes.iter_mut().chain(&mut step.reads);
        held.for_each(|(_, when)| *when = change(*when));
    }
}
