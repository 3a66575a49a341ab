//! How far a search has got: for the race between finders, and for the user if it does not finish.

use rustc_hash::FxHashSet;

use super::bfs::Search;
use crate::budget::Standing;

/// So many of the latest states are looked at.
const SAMPLE: usize = 256;
const MOST_NAMED: usize = 3;

/// Watches for signs that a search will never end.
#[derive(Default)]
pub struct Outlook {
    /// The number of states when it last looked.
    looked_at: usize,
    /// The largest word seen in a slot of an unbounded type, and the number of states by then.
    largest: u64,
    grew_at: usize,
}

impl Outlook {
    pub fn standing(&mut self, search: &Search) -> Standing {
        let space = search.space;
        let states = search.len();
        if states > self.looked_at + self.looked_at / 8 + SAMPLE {
            let vars = &space.product.machine.vars;
            let unbounded: Vec<usize> = (space.processes()..vars.len())
                .filter(|&slot| vars[slot].domain.size().is_none())
                .collect();
            let sample = search.latest(if unbounded.is_empty() { 0 } else { SAMPLE });
            let largest = sample
                .flat_map(|state| {
                    unbounded
                        .iter()
                        .map(move |&slot| state[slot].unsigned_abs())
                })
                .max();
            if let Some(largest) = largest.filter(|&largest| largest > self.largest) {
                self.largest = largest;
                self.grew_at = states;
            }
            self.looked_at = states;
        }
        Standing {
            states: states as f64,
            may_prove: !space.is_sampled() && states > 4 * self.grew_at,
            cores: if search.is_wide { usize::MAX } else { 1 },
        }
    }
}

/// What an unfinished search has shown, and the variables that have most values in it.
pub fn established(search: &Search) -> String {
    let space = search.space;
    let mut text = format!("no counterexample in {} states", search.len());
    if search.has_all_first_states() {
        text += &format!(", nor within {} moves", search.depth.saturating_sub(1));
    }
    if space.is_sampled() {
        text += ", on sample values";
    }
    let stride = search.len().div_ceil(4 * SAMPLE).max(1);
    let sample: Vec<Vec<i64>> = search
        .ids()
        .step_by(stride)
        .map(|id| search.state(id))
        .collect();
    let vars = space
        .product
        .machine
        .vars
        .iter()
        .enumerate()
        .filter(|(_, var)| var.symbol.is_some());
    let values = |slot: usize| {
        sample
            .iter()
            .map(|state| state[slot])
            .collect::<FxHashSet<i64>>()
            .len()
    };
    let mut counts: Vec<(usize, &str)> = vars
        .map(|(slot, var)| (values(slot), var.name.as_str()))
        .collect();
    counts.sort_by_key(|&(count, _)| std::cmp::Reverse(count));
    let widest = counts
        .iter()
        .take(MOST_NAMED)
        .filter(|(count, _)| *count > 2);
    let widest: Vec<String> = widest
        .map(|(count, name)| format!("`{name}` has {count} or more"))
        .collect();
    if !widest.is_empty() {
        text += &format!("; the variables with most values: {}", widest.join(", "));
    }
    text
}
