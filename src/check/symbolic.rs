//! What one check of a file finds out about its sizes, and which claims depend on them.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::model::{Axes, Axis, Expr, Symbol, mentioned};
use crate::source::Span;
use crate::syntax::tree::Name;

/// What a claim, or a part of a file, has to do with sizes.
#[derive(Clone, Debug, Default)]
pub enum Dependence {
    #[default]
    None,
    Template,
    /// It has something there that a template cannot express.
    Instances(Span, String),
}

impl Dependence {
    pub fn add(&mut self, other: &Dependence) {
        if let (Dependence::None, _) | (Dependence::Template, Dependence::Instances(..)) =
            (&*self, other)
        {
            *self = other.clone();
        }
    }
}

/// Whether symbolic bounds are accepted.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Bounds {
    #[default]
    Symbolic,
    Known,
}

/// What one check has found out about sizes.
#[derive(Default)]
pub struct Symbolic {
    pub bounds: Bounds,
    /// The constants that are taken as symbolic in spite of their values.
    pub generalised: Vec<String>,
    pub sizes: IndexSet<Symbol>,
    /// Those of the sizes that bound a family.
    pub family_sizes: IndexSet<Symbol>,
    pub axes: Axes,
    /// Of the process at hand.
    pub family: Option<Axis>,
    /// Of the system or the claim at hand.
    pub at_hand: Dependence,
    /// Of the constants and observables, which all claims share.
    pub of_file: Dependence,
    pub of_systems: FxHashMap<String, Dependence>,
    pub of_claims: Vec<Dependence>,
    /// The bounds of every range type that has a symbolic one.
    pub ranges: Vec<(Expr, Expr)>,
    /// Whether the constants' values leave a range empty, or break a `where` clause.
    pub is_excluded: bool,
    /// The bounds of each [`Indices::Symbolic`].
    pub spans: FxHashMap<Arc<str>, (Expr, Expr)>,
    /// By the text of the indices, and how many dimensions lie outside them.
    pub shared: FxHashMap<(String, usize), Axis>,
}

impl Symbolic {
    pub fn begin_family(&mut self, system: &str, process: &str, axis: Axis) {
        self.at_hand.add(&Dependence::Template);
        self.family_sizes.extend(mentioned([&axis.lo, &axis.hi]));
        self.axes.add_family(system, process, axis.clone());
        self.family = Some(axis);
    }

    /// In the order of their declarations.
    pub fn ordered_sizes(&self) -> Vec<Symbol> {
        let mut sizes = Vec::from_iter(self.sizes.iter().cloned());
        sizes.sort_by_key(|size| size.span);
        sizes
    }

    /// Adds a claim. It depends on the sizes as it does itself, and as these systems or objects do.
    pub fn add_claim(&mut self, mut own: Dependence, systems: &[&Name]) {
        own.add(&self.of_file);
        let known = systems
            .iter()
            .filter_map(|name| self.of_systems.get(&name.text));
        known.for_each(|system| own.add(system));
        self.of_claims.push(own);
    }
}
