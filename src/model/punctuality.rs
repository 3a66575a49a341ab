//! When processes can be relied on to meet their deadlines, so that a run can go on without a search for how.
//!
//! A path through a deadline's body fits if its process runs alone, or else it faults, which lifts the deadline. So only
//! the steps of other processes, and the ticks of discrete time, can stop a run.

use super::{Concurrency, Fairness, Process, Setting, Sort, System, Term, TermKind, Time};

impl System {
    /// Whether every initial state starts a fair run that goes on for ever, since only punctual processes bind it.
    pub fn runs_freely(&self, setting: &Setting) -> bool {
        self.behaviours.is_empty() && self.is_punctual(setting)
    }

    /// Whether each process that is between deadlines can meet all later ones, whatever the state. In dense time they
    /// can all be quick. In discrete time each period has to be whole, and the processes that cannot stall must never
    /// wait for each other.
    pub fn is_punctual(&self, setting: &Setting) -> bool {
        if setting.time == Time::Dense || !self.has_deadlines() {
            return true;
        }
        let is_bound = |own: &&Process| own.fairness != Fairness::Unfair || own.term.has_deadline();
        let bound = Vec::from_iter(self.processes.iter().filter(is_bound));
        let is_whole = |part: &Term| match &*part.kind {
            TermKind::Every(period, _) => period.sort == Sort::Int,
            _ => true,
        };
        let mut held = Vec::from_iter(bound.iter().flat_map(|own| own.term.step_cells()));
        held.retain(|cell| !self.signals.contains(cell));
        held.sort_unstable();
        let are_apart = setting.concurrency == Concurrency::True
            && held.windows(2).all(|pair| pair[0] != pair[1]);
        let mut parts = bound.iter().flat_map(|own| own.term.subterms());
        (bound.len() == 1 || are_apart) && parts.all(is_whole)
    }
}

#[cfg(test)]
mod tests {
    use crate::model::ClaimKind;
    use crate::testing::spec;

    fn is_punctual(header: &str, second: &str) -> bool {
        let spec = spec(&format!(
            "time discrete; {header}
            system S {{ var x, y: bool; process p {{ every 2 do x := y od }} {second} }}"
        ));
        let ClaimKind::System(system) = &spec.claims[0].kind else {
            panic!("not a system")
        };
        system.is_punctual(&spec.setting)
    }

    #[test]
    fn in_discrete_time_the_steps_under_deadlines_must_not_meet() {
        let other_cell = "process q { every 2 do y := x od }";
        assert!(is_punctual("", other_cell));
        assert!(!is_punctual("concurrency interleaved;", other_cell));
        assert!(!is_punctual("", "process q { every 2 do x := y od }"));
        assert!(!is_punctual(
            "",
            "process q { every 2 do atomic { y := x } od }"
        ));
        assert!(!is_punctual("", "process q { every 2.5 do y := x od }"));
    }

    #[test]
    fn a_process_that_may_stall_is_in_no_one_s_way() {
        assert!(is_punctual(
            "concurrency interleaved;",
            "process q { x := y }"
        ));
        assert!(!is_punctual("", "fair process q { x := y }"));
    }
}
