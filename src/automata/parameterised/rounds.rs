//! A `for` over any number of indices inside `atomic`, as one update.
//!
//! That is exact when its rounds are independent: each reads and writes only the cells at its own index,
//! or tallies into a scalar that no round looks at. Any other such loop is declined.

use super::atomic::{Access, Certainty, Executor, Path};
use super::formula::{Binder, Formula, Node, Sort, Var};
use super::substitution::Updates;
use super::system::{Index, Input};
use super::value::{Set, unsupported};
use crate::budget::Stop;
use crate::model::{Statement, Symbol};

impl Executor<'_, '_> {
    pub fn each(
        &mut self,
        counter: &Symbol,
        over: &Set,
        body: &Statement,
        mut path: Path,
    ) -> Result<Vec<Path>, Stop> {
        let range = over.as_span()?;
        if let Some(values) = range.listed() {
            return values.into_iter().try_fold(vec![path], |paths, value| {
                self.lowerer.bound.insert(counter.clone(), value.into());
                self.run_all(body, paths)
            });
        }
        let round = Index::fresh(range);
        self.lowerer.bound.insert(counter.clone(), round.var.into());
        self.lowerer.ranged.push(round.clone());
        let mut inner = Executor::new(self.lowerer, self.own);
        let rounds = inner.run(body, Path::empty())?;
        let is_open = |path: &Path| path.exit.is_some() || !path.inputs.is_empty();
        if inner.open_choices > 0 || rounds.iter().any(is_open) {
            return Err(unsupported(
                "a choice or a jump in a `for` over any number of indices inside `atomic`",
            ));
        }
        let faults = inner.faults;
        let looked_at = faults.iter().map(|fault| fault.condition.clone());
        let looked_at = looked_at.chain(rounds.iter().map(Path::guard)).collect();
        let updates = self.summary(&round, &rounds, looked_at).ok_or_else(|| {
            unsupported("a `for` inside `atomic` whose rounds depend on each other")
        })?;
        for mut fault in faults {
            fault.inputs.extend(path.inputs.iter().cloned());
            fault.inputs.push(Input {
                var: round.var,
                range: None,
            });
            let in_round = round.is_in_range().and(fault.condition);
            fault.condition = path.guard().and(path.updates.before(&in_round));
            self.faults.push(fault);
        }
        // A path that surely blocks is not among the rounds, so one of the others has to be taken.
        let goes_on = Formula::any(rounds.iter().map(Path::guard));
        if !is_valid(&goes_on) {
            path.require(&Formula::forall(round.var, &round.range, goes_on));
        }
        path.updates = path.updates.then(&updates);
        let accesses = rounds.into_iter().flat_map(|round| round.accesses);
        path.accesses.extend(accesses.map(|access| Access {
            certainty: Certainty::Perhaps,
            ..access
        }));
        Ok(vec![path])
    }

    /// What all the rounds do together, if they are independent. `looked_at` has their conditions.
    fn summary(
        &self,
        round: &Index,
        paths: &[Path],
        mut looked_at: Vec<Formula>,
    ) -> Option<Updates> {
        let index = Formula::from(round.var);
        let own = self.own.and_then(|own| self.lowerer.bound.get(own));
        let mut summary = Updates::default();
        // For each array, the dimension in which a round keeps to its index.
        let mut dimensions = Vec::new();
        for id in paths.iter().flat_map(|path| path.updates.0.keys()) {
            if summary.0.contains_key(id) {
                continue;
            }
            let array = self.lowerer.system.array(*id);
            let old = array.any_cell();
            let new = |path: &Path| {
                path.updates
                    .0
                    .get(id)
                    .map_or(old.clone(), |(_, value)| value.clone())
            };
            let keeps_to = |var: Var, index: &Formula| {
                let mut elsewhere = |part: &Formula| {
                    (part.solved_for(&var.into()).as_ref() == Some(index)).then(|| false.into())
                };
                paths
                    .iter()
                    .all(|path| new(path).rewrite(&mut elsewhere) == old)
            };
            let vars = array.vars();
            if let Some(dimension) = vars.iter().position(|var| keeps_to(*var, &index)) {
                let var = vars[dimension];
                let value = paths.iter().fold(old.with(var, round.var), |others, path| {
                    path.branches.ite(new(path).with(var, round.var), others)
                });
                looked_at.push(value.clone());
                let value = round
                    .is_in_range()
                    .ite(value, old.clone())
                    .with(round.var, var);
                summary.0.extend(array.assign(value).0);
                dimensions.push((*id, Some(dimension)));
                continue;
            }
            let indices = match (&vars[..], own) {
                ([], _) => Vec::new(),
                ([var], Some(own)) if keeps_to(*var, own) => vec![own.clone()],
                _ => return None,
            };
            let cases = paths
                .iter()
                .map(|path| (path.branches.clone(), array.at(&new(path), &indices)));
            let value = tallied(
                round,
                &array.at(&old, &indices),
                cases.collect(),
                &mut looked_at,
            );
            summary
                .0
                .extend(array.store(&true.into(), &indices, value).0);
            dimensions.push((*id, None));
        }
        let strays = |node: &Node| {
            let Node::Read(read, indices) = node else {
                return false;
            };
            let strays =
                |dimension: &Option<usize>| dimension.is_none_or(|at| indices[at] != index);
            dimensions
                .iter()
                .any(|(id, dimension)| id == read && strays(dimension))
        };
        (!looked_at.iter().any(|formula| formula.has(&strays))).then_some(summary)
    }
}

/// The last value of a scalar, given what each path of a round makes of the old one. Either each adds
/// a number, or the last round that writes it decides. What that depends on is added to `looked_at`.
fn tallied(
    round: &Index,
    old: &Formula,
    mut cases: Vec<(Formula, Formula)>,
    looked_at: &mut Vec<Formula>,
) -> Formula {
    cases.retain(|(_, new)| new != old);
    let bind = |binder, body| Formula::bind(binder, round.var, &round.range, body);
    let added = cases.iter().map(|(taken, new)| {
        let step = (old.sort() == Sort::Int).then(|| new.clone() - old.clone())?;
        Some(bind(Binder::Count, taken.clone()).times(step.as_number()?))
    });
    if let Some(added) = added.collect::<Option<Vec<_>>>() {
        return added.into_iter().fold(old.clone(), |sum, next| sum + next);
    }
    looked_at.extend(cases.iter().map(|(_, new)| new.clone()));
    let writes = Formula::any(cases.iter().map(|(taken, _)| taken.clone()));
    let value = (cases.iter()).fold(cases[0].1.clone(), |others, (taken, new)| {
        taken.ite(new.clone(), others)
    });
    let last = bind(
        Binder::Max,
        writes.ite(round.var.into(), round.range.lo.clone()),
    );
    bind(Binder::Exists, writes).ite(value.with(round.var, last), old.clone())
}

/// Whether a condition with few atoms is true for all their values.
fn is_valid(condition: &Formula) -> bool {
    const MOST_ATOMS: usize = 64;
    let atoms = condition.atoms();
    if condition.is_true()
        || condition.is_false()
        || atoms.len() > MOST_ATOMS
        || condition.has_binder()
    {
        return condition.is_true();
    }
    let opposite = !atoms[0].clone();
    [true, false].into_iter().all(|truth| {
        let rest = condition.replacing(&opposite, &(!truth).into());
        let rest = rest.replacing(atoms[0], &truth.into());
        rest.atoms().len() <= atoms.len() && rest != *condition && is_valid(&rest)
    })
}
