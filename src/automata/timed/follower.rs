//! An abstract system with processes, which follows a timed one. It does not measure time itself, so the subset
//! construction for untimed streams serves.

use std::cell::Cell;

use crate::automata::concolic::Concolic;
use crate::automata::monitor::Letter;
use crate::automata::product::{ConcreteState, Config, Configs, Crossing, SubsetAutomaton};
use crate::budget::Stop;
use crate::logic::Formula;

pub struct Follower {
    pub subsets: SubsetAutomaton,
    /// Whether some abstract choices were left out. A run that it cannot follow then shows nothing.
    pub is_incomplete: Cell<bool>,
}

impl Follower {
    fn sorted(
        &self,
        now: Letter,
        work: impl FnOnce(ConcreteState, &mut Concolic) -> Result<Configs, Stop>,
    ) -> Result<Vec<Config>, Stop> {
        let read = self.subsets.monitor.vars().into_iter();
        let hints: Vec<Formula> = read.filter_map(now).collect();
        let mut oracle = Concolic::on_constants();
        let concrete = ConcreteState {
            value: now,
            hints: &hints,
        };
        let mut configs = Vec::from_iter(work(concrete, &mut oracle)?);
        if !hints.iter().all(|value| value.is_constant()) {
            return Err(Stop::Unsupported(
                "the abstract system has processes, and the relation reads data that cannot be listed".into(),
            ));
        }
        self.is_incomplete
            .set(self.is_incomplete.get() || !oracle.is_exact());
        configs.sort_unstable();
        Ok(configs)
    }

    /// `initial` gives the first values of both systems' cells.
    pub fn start(&self, initial: Letter) -> Result<Vec<Config>, Stop> {
        self.sorted(initial, |concrete, oracle| {
            self.subsets.start(concrete, oracle)
        })
    }

    /// Where it can get to in a segment that starts now.
    pub fn pass(
        &self,
        configs: &[Config],
        crossing: Crossing,
        now: Letter,
    ) -> Result<Vec<Config>, Stop> {
        self.sorted(now, |concrete, oracle| {
            let before = configs.iter().cloned().collect();
            let crossed = Vec::from_iter(self.subsets.cross(&before, crossing, concrete, oracle)?);
            Ok(Configs::clone(
                &*self.subsets.close(&crossed, concrete, oracle)?,
            ))
        })
    }
}
