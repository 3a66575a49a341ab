//! Order abstraction: finitely many states for tags, tickets and other unbounded integers that are only
//! copied, compared, and moved by small constants.
//!
//! Such variables fall into classes that never meet. Of the values in a class, a state need only
//! keep those near the constants that it is compared with, and the order of the rest. Two states that
//! agree on that pass the same tests, so one of them, the [`NormalForm`], stands for both. What is lost
//! is the width of the gaps. So `x + 1` becomes a choice between a value in the gap above `x` and the
//! next value up, and a free choice has finitely many places to go.
//!
//! Each move of the real machine is then matched by one of the abstract machine between the normal
//! forms, with the same control, faults and visible cells. So the abstraction keeps every
//! counterexample, finite or not. It may add some, and therefore only proves. See Lazić and Nowak, "A
//! unifying approach to data-independence" (2000), and Bozzelli and Pinchinat, "Verification of
//! gap-order constraint abstractions of counter systems" (2012).

mod classes;
mod grid;
mod rewrite;
mod tokens;

pub use grid::NormalForm;

use rustc_hash::FxHashSet;

use self::classes::Classes;
use self::rewrite::{Rewriter, with_input};
use self::tokens::name_tokens;
use crate::automata::machine::{Edge, Location, Priority};
use crate::automata::product::Product;
use crate::budget::Stop;
use crate::logic::{Formula, Var};

/// Of an input by whose values an edge is split.
const MOST_ARMS: usize = 16;

/// Makes the product abstract. It is right only if every state is put in normal form before it is moved on
/// from. `margin` more values on each side of the constants are kept as they are.
pub fn abstract_order(product: &mut Product, margin: i64) -> Result<NormalForm, Stop> {
    if product.machine.ticked {
        return Err(Stop::Unsupported("the ticks of time are counted".into()));
    }
    drop_dead_stores(product);
    let mut is_changed = name_tokens(product);
    let mut classes = Classes::of(product, margin);
    if split_choices(product, &classes) {
        classes = Classes::of(product, margin);
    }
    let mut room = 0;
    while let Some(more) = Some(most_new_values(product, &classes)).filter(|&most| most > room) {
        room = more;
        classes.make_room(room);
    }
    let machine = product.machine.edit();
    for location in machine.processes.iter_mut().flatten() {
        is_changed |= rewrite_location(location, &classes);
    }
    let mut rewriter = Rewriter::new(&classes);
    machine.environment = rewriter.edge(&machine.environment);
    is_changed |= rewriter.new_values() > 0;
    let within = |&var| {
        Some(
            classes
                .class_of(var)?
                .0
                .choices(&var.domain)
                .admits(Formula::var(var)),
        )
    };
    let first = Formula::all(product.unknowns.iter().filter_map(within));
    if !is_changed && first.is_true() {
        let reason = "no unbounded variable is only copied, compared and counted";
        return Err(Stop::Unsupported(reason.into()));
    }
    product.start = product.start.and(first);
    Ok(classes.normal_form(&product.machine))
}

/// What is done to a variable that is then forgotten must not count against its sources.
fn drop_dead_stores(product: &mut Product) {
    let machine = product.machine.edit();
    let unread: FxHashSet<Var> = machine.unread.iter().copied().collect();
    for locations in &mut machine.processes {
        for at in 0..locations.len() {
            let mut edges = std::mem::take(&mut locations[at].edges);
            for edge in &mut edges {
                for (var, value) in &mut edge.updates {
                    if locations[edge.target].is_dead(machine.slots[var]) || unread.contains(var) {
                        *value = var.domain.default_value();
                    }
                }
            }
            locations[at].edges = edges;
        }
    }
}

/// Makes an edge of each arm of a block that brings in new values, so that no arm multiplies the choices of
/// another. Tells whether there was such a block.
fn split_choices(product: &mut Product, classes: &Classes) -> bool {
    let mut is_split = false;
    for location in product.machine.edit().processes.iter_mut().flatten() {
        for edge in std::mem::take(&mut location.edges) {
            let few = |input: &&Var| input.domain.size().is_some_and(|size| size <= MOST_ARMS);
            let picked = edge
                .inputs
                .iter()
                .find(few)
                .filter(|_| new_values(&edge, classes) > 0);
            let Some(&input) = picked else {
                location.edges.push(edge);
                continue;
            };
            let values = input.domain.values(MOST_ARMS).into_iter().flatten();
            let arms = values.map(|value| with_input(&edge, input, value));
            location
                .edges
                .extend(arms.filter(|arm| !arm.guard.is_false()));
            is_split = true;
        }
    }
    is_split
}

fn new_values(edge: &Edge, classes: &Classes) -> usize {
    let mut rewriter = Rewriter::new(classes);
    rewriter.edge(edge);
    rewriter.new_values()
}

/// The most values that one move can bring into a class. Visible edges may all be taken together.
fn most_new_values(product: &Product, classes: &Classes) -> usize {
    let machine = &product.machine;
    let count = |edge: &Edge| new_values(edge, classes);
    let of_process = |locations: &Vec<Location>| {
        let edges = locations.iter().flat_map(|location| &location.edges);
        edges.filter(|edge| edge.visible).map(count).max()
    };
    let together: usize = machine.processes.iter().filter_map(of_process).sum();
    let alone = machine.edges().map(count).max().unwrap_or(0);
    alone.max(together + count(&machine.environment))
}

/// Tells whether anything there had to change. An edge that brings in no new value is exact as it is.
fn rewrite_location(location: &mut Location, classes: &Classes) -> bool {
    let mut edges = Vec::new();
    let mut is_changed = false;
    for edge in &location.edges {
        let mut rewriter = Rewriter::new(classes);
        edges.push(rewriter.edge(edge));
        is_changed |= rewriter.new_values() > 0;
        // A move that is forced in the normal form has to be possible in every state that it stands for.
        if rewriter.formula(edge.guard) != edge.guard {
            location.priority = Priority::None;
        }
    }
    if is_changed {
        location.edges = edges;
    }
    is_changed
}
