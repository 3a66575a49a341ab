//! The successors of a state in full, for traces and certificates. The search itself needs only their writes.

use super::code::Write;
use super::sink::{Hop, Sink};
use super::space::Space;
use super::successors::Expander;
use crate::automata::product::Mark;
use crate::budget::Stop;

/// A successor in full, with the edges that lead to it.
pub struct Successor {
    pub state: Vec<i64>,
    pub mark: Mark,
    pub hops: Vec<Hop>,
}

struct Tracer {
    from: Vec<i64>,
    found: Vec<Successor>,
}

impl Sink for Tracer {
    const TRACES: bool = true;

    fn successor(&mut self, writes: &[Write], mark: Mark, hops: &[Hop]) {
        let mut state = self.from.clone();
        writes
            .iter()
            .for_each(|write| state[write.slot] = write.word);
        self.found.push(Successor {
            state,
            mark,
            hops: hops.to_vec(),
        });
    }

    fn is_last_deeper(&self) -> bool {
        false
    }
}

/// The successors of a state, with no symmetry or stubborn sets. A counterexample has none.
pub fn successors(space: &Space, state: &[i64]) -> Result<Vec<Successor>, Stop> {
    let mut tracer = Tracer {
        from: state.to_vec(),
        found: Vec::new(),
    };
    Expander::new(space).expand(&mut state.to_vec(), &mut tracer)?;
    Ok(tracer.found)
}
