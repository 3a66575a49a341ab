//! Cuts an evaluation over apparent states into reads at single instants.
//!
//! By the paper's lemma on stable variables, what has one unstable cell is a test at one instant. Beyond that,
//! `possibly` distributes over `||`, and over `&&` where the operands share no unstable cell.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;

use crate::logic::{Domain, Formula, Node, Var};
use crate::model::Symbol;

/// Knows which cells may change while its process is quiet.
#[derive(Clone, Copy)]
pub struct Reader<'a>(pub &'a dyn Fn(&Symbol) -> bool);

/// What a test within one operand of `||` does to the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Alternatives {
    Keep,
    /// Gives them up, which makes fewer locations and more runs that stall.
    Commit,
}

/// The ways to get on with a condition.
#[derive(Default)]
pub struct Progress {
    /// A test at one instant, and what is still open after it.
    pub tests: Vec<(Formula, Formula)>,
    /// Cells that have to be copied to registers.
    pub copies: BTreeSet<Symbol>,
}

impl Reader<'_> {
    pub fn unstable(self, formulas: &[Formula]) -> BTreeSet<Symbol> {
        let vars = match formulas {
            [only] => only.vars(),
            several => Formula::vars_in(several.iter().copied()),
        };
        let cells = vars.iter().filter_map(|var| var.symbol.as_ref());
        cells.filter(|cell| self.0(cell)).cloned().collect()
    }

    /// Whether it reads no unstable cell.
    pub fn is_stable(self, formula: Formula) -> bool {
        let mut cells = formula.free().iter().filter_map(|var| var.symbol.as_ref());
        !cells.any(self.0)
    }

    /// Whether, given the stable cells, at most one unstable cell bears on the formulas.
    pub fn is_instant(self, formulas: &[Formula]) -> bool {
        let moving: Vec<Formula> = formulas
            .iter()
            .copied()
            .filter(|&f| !self.is_stable(f))
            .collect();
        self.unstable(&moving).len() <= 1
            || matches!(moving[..], [only] if match only.node() {
                Node::Ite(c, a, b) if self.is_stable(*c) => self.is_instant(&[*a]) && self.is_instant(&[*b]),
                Node::Forall(..) => false,
                _ => self.is_instant(&only.children()),
            })
    }

    /// An unstable cell with few values that picks between others, as an index does. Guessing it spares copying those.
    pub fn selector(self, formulas: &[Formula]) -> Option<(Var, Vec<Formula>)> {
        let selecting =
            formulas
                .iter()
                .flat_map(|f| f.subformulas())
                .flat_map(|f| match f.node() {
                    Node::Ite(condition, ..) => condition.vars(),
                    Node::Var(var) if var.domain == Domain::Bool => vec![*var],
                    _ => Vec::new(),
                });
        let whole = |var: &Var| {
            var.symbol
                .as_ref()
                .is_some_and(|cell| self.0(cell) && Var::of(cell).len() == 1)
        };
        selecting
            .filter(whole)
            .find_map(|var| Some((var, var.domain.values(8)?)))
    }

    /// A stable variable with few values that picks between unstable cells. Given its value, fewer have to be read.
    pub fn stable_selector(self, formulas: &[Formula]) -> Option<(Var, Vec<Formula>)> {
        let selecting =
            formulas
                .iter()
                .flat_map(|f| f.subformulas())
                .flat_map(|f| match f.node() {
                    Node::Ite(condition, a, b) if !self.unstable(&[*a, *b]).is_empty() => {
                        condition.vars()
                    }
                    _ => Vec::new(),
                });
        let is_stable = |var: &Var| var.symbol.as_ref().is_some_and(|cell| !self.0(cell));
        selecting
            .filter(is_stable)
            .find_map(|var| Some((var, var.domain.values(12)?)))
    }

    pub fn progress(self, goal: Formula, alternatives: Alternatives) -> Progress {
        if self.is_instant(&[goal]) {
            return Progress {
                tests: vec![(goal, Formula::truth(true))],
                ..Progress::default()
            };
        }
        let either = |all: &[Formula]| {
            let join = |open: Vec<Formula>, at: usize| {
                if alternatives == Alternatives::Commit {
                    open[at]
                } else {
                    Formula::any(open)
                }
            };
            self.in_any_order(all, Formula::truth(true), alternatives, &join)
        };
        let disjuncts = goal.disjuncts();
        if disjuncts.len() > 1 {
            return either(&disjuncts);
        }
        let (stable, groups) = self.independent(goal);
        if groups.len() > 1 || !stable.is_true() {
            return self.in_any_order(&groups, stable, alternatives, &|open, _| Formula::all(open));
        }
        match self.selector(&[goal]) {
            Some((var, values)) => {
                let case = |k| {
                    Formula::var(var)
                        .equals(k)
                        .and(goal.substitute(&|v| (v == var).then_some(k)))
                };
                either(
                    &values
                        .into_iter()
                        .map(case)
                        .filter(|case| !case.is_false())
                        .collect::<Vec<_>>(),
                )
            }
            None => Progress {
                copies: self.unstable(&[goal]),
                ..Progress::default()
            },
        }
    }

    /// `join` gives what is open, from the operands as they stand once the one at a position has got on.
    fn in_any_order(
        self,
        operands: &[Formula],
        stable: Formula,
        alternatives: Alternatives,
        join: &dyn Fn(Vec<Formula>, usize) -> Formula,
    ) -> Progress {
        let mut all = Progress::default();
        for (at, &operand) in operands.iter().enumerate() {
            let progress = self.progress(operand, alternatives);
            all.copies.extend(progress.copies);
            all.tests
                .extend(progress.tests.into_iter().map(|(test, rest)| {
                    let mut open = operands.to_vec();
                    open[at] = rest;
                    (stable.and(test), join(open, at))
                }));
        }
        all
    }

    /// The conjuncts with no unstable cell, and the others in groups that share none.
    pub fn independent(self, goal: Formula) -> (Formula, Vec<Formula>) {
        let mut stable = Vec::new();
        let mut moving = Vec::new();
        let mut first_with = BTreeMap::new();
        let mut sets = UnionFind::new(goal.conjuncts().len());
        for conjunct in goal.conjuncts() {
            let cells = self.unstable(&[conjunct]);
            if cells.is_empty() {
                stable.push(conjunct);
                continue;
            }
            for cell in cells {
                sets.union(
                    *first_with.entry(cell).or_insert(moving.len()),
                    moving.len(),
                );
            }
            moving.push(conjunct);
        }
        let mut groups = IndexMap::<usize, Vec<Formula>>::new();
        for (at, conjunct) in moving.into_iter().enumerate() {
            groups.entry(sets.find_mut(at)).or_default().push(conjunct);
        }
        (
            Formula::all(stable),
            groups.into_values().map(Formula::all).collect(),
        )
    }
}
