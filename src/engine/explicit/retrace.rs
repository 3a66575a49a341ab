//! From the states that a search has stored back to the moves between them.

use super::Search;
use super::space::Successor;
use crate::automata::concolic::Concolic;
use crate::automata::product::Mark;
use crate::budget::Stop;
use crate::evidence::follow;
use crate::evidence::{End, Move, trace};
use crate::model::Setting;
use crate::smt::Solver;
use crate::verdict::Trace;

fn lost() -> Stop {
    Stop::Internal("the search could not retrace its path".into())
}

impl Search<'_> {
    /// The successor of one stored state that another stands for, and the swaps between the two.
    pub(super) fn link(
        &mut self,
        from: usize,
        to: usize,
        mark: Option<Mark>,
    ) -> Result<(Successor, Vec<usize>), Stop> {
        let target = self.store.get(to);
        let mut successors = Vec::new();
        self.space.tracing = true;
        self.space
            .successors(&self.store.get(from), &mut successors)?;
        let mut marked = successors
            .into_iter()
            .filter(|next| mark.is_none_or(|mark| mark == next.mark));
        let link = marked.find_map(|next| {
            let mut state = next.state.clone();
            let swaps = if state == target {
                Vec::new()
            } else {
                self.space.represent(&mut state)
            };
            (state == target).then_some((next, swaps))
        });
        link.ok_or_else(lost)
    }

    /// The moves of a run along stored states. After a swap, they are those of the instances that really make them.
    fn moves(&mut self, path: &[usize]) -> Result<Vec<Move>, Stop> {
        let mut moves = Vec::new();
        let mut swaps = Vec::new();
        let mut real = self.store.get(path[0]);
        for pair in path.windows(2) {
            let (next, more) = self.link(pair[0], pair[1], None)?;
            if swaps.is_empty() {
                moves.extend(next.moves);
                real = next.state;
            } else {
                for (state, (edge, _)) in next.between.iter().chain([&next.state]).zip(&next.moves)
                {
                    let wanted = self.space.unswapped(state, &swaps);
                    let mut successors = Vec::new();
                    self.space.forcing = false;
                    self.space.successors(&real, &mut successors)?;
                    self.space.forcing = true;
                    let is_twin = |twin: &Successor| {
                        twin.state.starts_with(&wanted) && twin.moves[0].0.is_like(edge)
                    };
                    let twin = successors.into_iter().find(is_twin).ok_or_else(lost)?;
                    moves.extend(twin.moves);
                    real = twin.state;
                }
            }
            swaps.extend(more);
        }
        Ok(moves)
    }

    pub fn trace(&mut self, setting: &Setting, last: usize, end: &End) -> Result<Trace, Stop> {
        let path = self.store.lineage(last);
        let moves = self.moves(&path)?;
        let product = self.space.product;
        let trace = trace(product, setting, &self.first[path[0]], &moves, end);
        let Some(subsets) = &product.subsets else {
            return Ok(trace);
        };
        // If the search left out abstract choices, the trace stands only once all of them are tried along it.
        let doubt = self.space.incomplete;
        let mut oracle = Concolic::default();
        oracle.solver = doubt.map(|_| Solver::new(self.budget));
        let followed = follow(subsets, &trace, &mut oracle, self.budget);
        let is_settled = matches!(followed, Ok(Some(_)))
            && oracle.incomplete.is_none()
            && oracle.path_condition().is_ok();
        if let Some(reason) = doubt.filter(|_| !is_settled) {
            return Err(Stop::Inconclusive(reason.into()));
        }
        match followed {
            Ok(Some((run, why))) => Ok(Trace {
                following: Some(run),
                mismatch: Some(why),
                ..trace
            }),
            Ok(None) => Err(Stop::Internal(
                "a counterexample was found but did not replay: the abstract system follows it"
                    .into(),
            )),
            // It stands even if there is no time left to explain it.
            Err(_) => Ok(trace),
        }
    }
}
