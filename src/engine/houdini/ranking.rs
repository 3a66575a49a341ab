//! Shows that no run goes round a fair cycle of cases for ever, by a lexicographic ranking.
//!
//! The cases and their moves are a finite graph, of which every run is a path. An endless path stays in one
//! strongly connected component in the end. If a measure rises on no move of the component, then those
//! on which it falls by 1 or more, while it is above a bound, are taken only finitely often. They are left
//! out, and the rest of the graph is looked at again. Measures are guessed from the spec's variables and
//! comparisons, and each fact about one is a plain query. See Bradley, Manna and Sipma, "Linear ranking with
//! reachability" (2005).

use indexmap::IndexSet;

use super::inference::Inference;
use super::measures::Ranking;
use super::regions::Exit;
use crate::automata::concolic::is_small;
use crate::automata::machine::FairSet;
use crate::automata::product::Mark;
use crate::budget::Stop;
use crate::evidence::lasso::{Link, Node as Case, bad_cycle, components};
use crate::logic::{Formula, Node, Var};
use crate::smt::Solver;

const MOST_MEASURES: usize = 48;

/// A move from one case to another.
struct Move<'a> {
    link: Link,
    /// What holds of the values before it, and of its inputs.
    condition: Formula,
    updates: &'a [(Var, Formula)],
}

impl Inference<'_> {
    /// `None` if some bad cycle is left.
    pub(super) fn rank(&self, solver: &mut Solver) -> Result<Option<Ranking>, Stop> {
        let mut ranking = Ranking::default();
        if !self.graph.product.needs_lassos() {
            return Ok(Some(ranking));
        }
        let mut moves = self.moves_between_cases(solver, &mut ranking)?;
        loop {
            let links = Vec::from_iter(moves.iter().map(|own| own.link));
            let scheduling = &self.graph.product.machine.scheduling;
            let graph = links.iter().copied().collect();
            let Some(cycle) = bad_cycle(&graph, scheduling, self.budget)? else {
                return Ok(Some(ranking));
            };
            let component = components(&links.iter().map(|link| (link.from, link.to)).collect());
            let is_inside = |case: Case| component[&case] == component[&cycle[0].from];
            let inner =
                moves.extract_if(.., |own| is_inside(own.link.from) && is_inside(own.link.to));
            let inner = inner.collect();
            match self.without_falling(inner, solver, &mut ranking)? {
                Some(rest) => moves.extend(rest),
                None => return Ok(None),
            }
        }
    }

    fn moves_between_cases(
        &self,
        solver: &mut Solver,
        ranking: &mut Ranking,
    ) -> Result<Vec<Move<'_>>, Stop> {
        let scheduling = &self.graph.product.machine.scheduling;
        let facts = Vec::from_iter((0..self.cases.len()).map(|case| self.facts(case)));
        let mut moves = Vec::new();
        for (from, case) in self.cases.iter().enumerate().skip(1) {
            let resting = self.may_rest(from, solver, ranking)?;
            for (&(exit, region), reached) in &case.reaches {
                let way = &self.sites[case.site].exits[exit];
                let Exit::Edge(edge) = &way.exit else {
                    continue;
                };
                let region = &way.regions[region];
                for (target, cases) in region.targets.iter().zip(reached) {
                    let mark = Mark {
                        moved: scheduling.moved(edge),
                        resting,
                        ..target.mark
                    };
                    moves.extend(cases.iter().map(|&to| Move {
                        link: Link {
                            from: from as Case,
                            to: to as Case,
                            mark,
                        },
                        condition: Formula::all([
                            facts[from],
                            way.guard,
                            region.condition,
                            facts[to].with(&target.updates),
                        ]),
                        updates: &target.updates,
                    }));
                }
            }
        }
        Ok(moves)
    }

    /// A formula about the machine's variables, as one about those of a case.
    fn in_case(&self, formula: Formula, case: usize) -> Formula {
        let state = &self.graph.locations[self.cases[case].site - 1].state;
        formula.substitute(&self.graph.product.machine.lookup(state))
    }

    /// The fair processes that rest in some state of a case. To count one too many only adds cycles.
    fn may_rest(
        &self,
        case: usize,
        solver: &mut Solver,
        ranking: &mut Ranking,
    ) -> Result<FairSet, Stop> {
        let product = self.graph.product;
        let control = product
            .machine
            .control(&self.graph.locations[self.cases[case].site - 1].state);
        product.machine.scheduling.select(|process| {
            let Some(rests) = product.machine.processes[process][control[process]].resting else {
                return Ok(false);
            };
            let rests = self.in_case(rests, case);
            if let Some(truth) = rests.as_bool() {
                return Ok(truth);
            }
            let query = self.facts(case).and(rests);
            let may = solver.solve(query)?.is_some();
            let name = &product.system.processes[process].name;
            let claim = format!("fairness: {name} is not blocked in case{}", case - 1);
            ranking.checks.extend((!may).then_some((claim, query)));
            Ok(may)
        })
    }

    /// The large variables, and how far each comparison is from changing its truth.
    fn measures(&self) -> IndexSet<Formula> {
        let product = self.graph.product;
        let machine = &product.machine;
        let data = machine.vars[machine.processes.len()..]
            .iter()
            .filter(|var| !is_small(**var));
        let atoms = product.formulas.iter().flat_map(|formula| formula.atoms());
        let gaps = atoms.filter_map(|atom| match atom.node() {
            Node::Compare(_, sum, bound) => Some(*sum - Formula::num(bound.clone())),
            _ => None,
        });
        let is_of_state = |gap: &Formula| {
            let vars = gap.vars();
            vars.iter().all(|var| machine.slots.contains_key(var))
                && !vars.into_iter().all(is_small)
        };
        let gaps = gaps.filter(is_of_state).flat_map(|gap| [gap, -gap]);
        data.map(|&var| Formula::var(var)).chain(gaps).collect()
    }

    /// The moves of a component but for those that lower some measure. `None` if no measure has any.
    fn without_falling<'m>(
        &self,
        mut moves: Vec<Move<'m>>,
        solver: &mut Solver,
        ranking: &mut Ranking,
    ) -> Result<Option<Vec<Move<'m>>>, Stop> {
        let one = Formula::num(1);
        for measure in self.measures().into_iter().take(MOST_MEASURES) {
            self.budget.check()?;
            let values = |own: &Move| {
                let after = self
                    .in_case(measure, own.link.to as usize)
                    .with(own.updates);
                (self.in_case(measure, own.link.from as usize), after)
            };
            let values = Vec::from_iter(moves.iter().map(values));
            let each = moves.iter().zip(&values);
            let rises = Formula::any(
                each.clone()
                    .map(|(own, &(before, after))| own.condition.and(before.lt(after))),
            );
            if solver.solve(rises)?.is_some() {
                continue;
            }
            let mut falling = Vec::new();
            for (at, (own, &(before, after))) in each.enumerate() {
                let stays = own
                    .condition
                    .and(!(after + one).le(before).and((-one).le(before)));
                if before != after && solver.solve(stays)?.is_none() {
                    let [from, to] = [own.link.from, own.link.to].map(|case| case - 1);
                    let claim = format!(
                        "ranking: {measure} is at least -1, and falls from case{from} to case{to}"
                    );
                    ranking.checks.push((claim, stays));
                    falling.push(at);
                }
            }
            if let Some(&first) = falling.first() {
                ranking.checks.push((
                    format!("ranking: {measure} rises on no move of that component"),
                    rises,
                ));
                ranking
                    .measures
                    .push((measure, moves[first].link.from as usize));
                for at in falling.into_iter().rev() {
                    moves.swap_remove(at);
                }
                return Ok(Some(moves));
            }
        }
        Ok(None)
    }
}
