//! One machine for all who ask for the same: the finders of a race, and the stages before and after it.
//!
//! Only the last one built is kept, so that it costs no more memory than the race does.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::automata::machine::{Machine, Needs};
use crate::budget::{Budget, Reduction, Stop};
use crate::logic::{Context, Var};
use crate::model::{Concurrency, Setting, System};
use crate::verdict::FaultKind;

/// All that a machine depends on, but for its system and its faults.
#[derive(PartialEq)]
struct Recipe {
    rigid: Vec<Var>,
    concurrency: Concurrency,
    visible: FxHashSet<Var>,
    switches: [bool; 5],
    without: Vec<Reduction>,
}

struct Built {
    /// It is known by its address, which this keeps from being used again.
    system: Arc<System>,
    recipe: Recipe,
    faults: Vec<FaultKind>,
    machine: Arc<Machine>,
}

impl Recipe {
    fn new(setting: &Setting, needs: &Needs, budget: &Budget) -> Recipe {
        let Needs {
            ticked,
            visible,
            faults: _,
            reduced,
            watched,
            repeats,
            late,
        } = *needs;
        let rigid = setting.constants.iter().chain(&setting.observables);
        Recipe {
            rigid: rigid.flat_map(Var::of).collect(),
            concurrency: setting.concurrency,
            visible: visible.clone(),
            switches: [ticked, reduced, watched, repeats, late],
            without: budget.allowance.without.clone(),
        }
    }
}

impl Built {
    /// Whether its edges report just these faults. No edge reports an invariant's, and a kind that was
    /// asked for and cannot happen has left no trace.
    fn reports(&self, faults: &[FaultKind]) -> bool {
        let is_covered =
            |kind: &FaultKind| *kind == FaultKind::Invariant || self.faults.contains(kind);
        let mut reported = self.machine.edges().filter_map(|edge| edge.fault);
        faults.iter().all(is_covered) && reported.all(|kind| faults.contains(&kind))
    }
}

/// Nobody waits for a machine that another is building, since the race may have paused that one.
pub fn shared_machine(
    setting: &Setting,
    system: &Arc<System>,
    needs: &Needs,
    budget: &Budget,
) -> Result<Arc<Machine>, Stop> {
    let recipe = Recipe::new(setting, needs, budget);
    let known = Context::kept(|last: &mut Option<Built>| {
        last.take_if(|built| {
            let is_alike = Arc::ptr_eq(&built.system, system) && built.recipe == recipe;
            !(is_alike && built.reports(needs.faults))
        });
        last.as_ref().map(|built| built.machine.clone())
    });
    if let Some(machine) = known {
        return Ok(machine);
    }
    let machine = Arc::new(Machine::new(setting, system, needs, budget)?);
    let built = Built {
        system: system.clone(),
        recipe,
        faults: needs.faults.to_vec(),
        machine: machine.clone(),
    };
    Context::kept(|last: &mut Option<Built>| last.replace(built));
    Ok(machine)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::product::{Interleavings, Product};
    use crate::testing::safety_goal;
    use crate::verdict::Question;

    /// Whether a machine with the first faults serves for the second. `edit` is done to it in between.
    fn is_shared(first: &[FaultKind], second: &[FaultKind], edit: fn(&mut Arc<Machine>)) -> bool {
        let goal = safety_goal("var x: 0..3 = 0; process p { x := 2; assert x == 1 }");
        let Question::Safe { system, .. } = &goal.question else {
            unreachable!()
        };
        let machine = |faults| {
            let reduced = Interleavings::Reduced;
            let product = Product::of(
                &goal.setting,
                system,
                faults,
                None,
                reduced,
                &Budget::ample(),
            );
            product.unwrap().machine
        };
        let compare = || {
            let mut earlier = machine(first);
            edit(&mut earlier);
            Arc::ptr_eq(&earlier, &machine(second))
        };
        // SAFETY: only a truth value leaves the scope.
        unsafe { Context::scope(compare) }
    }

    #[test]
    fn a_machine_serves_for_just_the_faults_that_it_reports() {
        use FaultKind::{Assert, Defined, Invariant};
        assert!(is_shared(&[Assert, Defined], &[Invariant, Assert], |_| ()));
        assert!(!is_shared(&[Assert, Defined], &[Defined], |_| ()));
        assert!(!is_shared(&[Defined], &[Assert], |_| ()));
    }

    #[test]
    fn one_who_edits_a_machine_has_a_copy() {
        assert!(!is_shared(&[], &[], |machine| _ = machine.edit()));
    }
}
