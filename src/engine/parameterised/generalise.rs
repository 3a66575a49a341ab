//! The cheapest cube that can be made of some literals, and that the oracle does not reach.
//!
//! Each reachable state that a cube lets in must be shut out by some literal, so this is a hitting set
//! problem. States are added to it one at a time, each found by trying the best cube so far. The cube is then
//! widened to all the locations at which it is still not reached.

use super::cube::{Cube, distinct};
use super::oracle::Oracle;
use super::preimage::Candidates;
use crate::automata::parameterised::{ArraySystem, Binder, Formula, Node, Process, Stage, Var};
use crate::budget::{Budget, Stop};

/// Of a cube with so many indices. The oracle knows least about those with many, so they come last.
const INDEX_COSTS: [u32; 6] = [0, 6, 12, 40, 80, 120];
const MOST_LITERALS: u32 = 9;
const MOST_ROUNDS: usize = 400;
const MOST_BRANCHES: usize = 5_000;

pub struct Generaliser<'a, 'b> {
    pub system: &'a ArraySystem,
    pub oracle: &'b mut Oracle<'a>,
    /// Cubes that could not be shown unreachable. Nothing that covers one is tried.
    pub banned: &'b [Cube],
    pub budget: &'b Budget,
}

/// Sets of literals, and of indices, are bits.
struct HittingSet {
    costs: Vec<u32>,
    indices: Vec<u32>,
    most_indices: u32,
    /// For each known state, the literals that shut it out.
    sets: Vec<u128>,
    /// No solution costs less. More sets can only raise it.
    floor: u32,
    best: Option<(u32, u128)>,
    branches: usize,
}

fn members(set: u128) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)));
    rests
        .take_while(|rest| *rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

impl HittingSet {
    fn solve(&mut self) -> Option<u128> {
        self.best = None;
        self.branches = MOST_BRANCHES;
        self.branch(0, 0, 0, u128::MAX, &self.sets.clone());
        let (cost, chosen) = self.best?;
        self.floor = cost;
        Some(chosen)
    }

    fn branch(&mut self, chosen: u128, indices: u32, cost: u32, mut allowed: u128, open: &[u128]) {
        let total = |at: usize| {
            let of = |indices: u32| {
                INDEX_COSTS[(indices.count_ones() as usize).min(INDEX_COSTS.len() - 1)]
            };
            cost + self.costs[at] + of(indices | self.indices[at]) - of(indices)
        };
        if open.is_empty() {
            self.best = Some((cost, chosen));
            return;
        }
        let bound = self.best.map_or(u32::MAX, |(best, _)| best);
        for at in members(allowed & open.iter().fold(0, |all, set| all | set)) {
            if total(at) >= bound || (indices | self.indices[at]).count_ones() > self.most_indices {
                allowed &= !(1 << at);
            }
        }
        let narrowest = open
            .iter()
            .map(|set| set & allowed)
            .min_by_key(|set| set.count_ones());
        let mut options: Vec<(u32, usize)> = members(narrowest.unwrap_or(0))
            .map(|at| (total(at), at))
            .collect();
        options.sort_unstable();
        for (cost, at) in options {
            let is_settled = self
                .best
                .is_some_and(|(best, _)| best <= cost.max(self.floor));
            if is_settled || self.branches == 0 || chosen.count_ones() == MOST_LITERALS {
                return;
            }
            self.branches -= 1;
            allowed &= !(1 << at);
            let rest: Vec<u128> = open
                .iter()
                .copied()
                .filter(|set| set >> at & 1 == 0)
                .collect();
            self.branch(
                chosen | 1 << at,
                indices | self.indices[at],
                cost,
                allowed,
                &rest,
            );
        }
    }
}

impl Generaliser<'_, '_> {
    fn is_reached(&mut self, cube: &Cube) -> bool {
        self.oracle.find(&cube.indices, &cube.literals).is_some()
            || self.banned.iter().any(|banned| cube.covers(banned))
    }

    pub fn generalise(
        &mut self,
        candidates: &Candidates,
        most_indices: u32,
    ) -> Result<Option<Cube>, Stop> {
        let indices = &candidates.indices;
        let vars_of = |literal: &Formula| {
            Vec::from_iter(
                indices
                    .iter()
                    .map(|index| index.var)
                    .filter(|var| literal.mentions(*var)),
            )
        };
        let mut ranked: Vec<(&Formula, &u32)> = candidates.literals.iter().collect();
        ranked.sort_by_key(|(_, cost)| **cost);
        ranked.truncate(u128::BITS as usize);
        let literals: Vec<(Formula, Vec<Var>)> = ranked
            .iter()
            .map(|(own, _)| ((*own).clone(), vars_of(own)))
            .collect();
        let bits = |vars: &Vec<Var>| {
            indices
                .iter()
                .enumerate()
                .map(|(at, index)| u32::from(vars.contains(&index.var)) << at)
                .sum()
        };
        let all = (0..literals.len()).fold(0u128, |all, at| all | 1 << at);
        let mut problem = HittingSet {
            costs: ranked.iter().map(|(_, cost)| **cost).collect(),
            indices: literals.iter().map(|(_, vars)| bits(vars)).collect(),
            most_indices,
            sets: vec![all],
            floor: 0,
            best: None,
            branches: 0,
        };
        for _ in 0..MOST_ROUNDS {
            self.budget.check()?;
            let Some(chosen) = problem.solve() else {
                break;
            };
            let picked: Vec<Formula> = members(chosen).map(|at| literals[at].0.clone()).collect();
            let used = Cube::new(indices, picked.clone()).indices;
            let parts = [
                distinct(&used),
                Formula::all(picked.clone()).conjuncts().to_vec(),
            ]
            .concat();
            let cube = Cube::new(&used, parts.clone());
            let met = match self.oracle.find(&used, &parts) {
                Some(witness) => self.oracle.met_by(&witness, indices, &literals),
                None if self.banned.iter().any(|banned| cube.covers(banned)) => chosen,
                None => return Ok(Some(self.widened(cube, &picked, candidates))),
            };
            problem.sets.push(all & !(met | chosen));
        }
        Ok(None)
    }

    /// Starts each process where it is in the state, and spreads from there along its moves, both ways.
    /// `picked` are the literals that the cube was made of. Those on a dead cell keep it from some locations.
    fn widened(&mut self, mut cube: Cube, picked: &[Formula], candidates: &Candidates) -> Cube {
        let provisos = picked
            .iter()
            .filter(|own| !matches!(own.node(), Node::Among(..)));
        let provisos = Formula::all(provisos.cloned());
        let mut places = Vec::new();
        for known in candidates.literals.keys().flat_map(Formula::conjuncts) {
            if let Node::Among(counter, own) = known.node()
                && let [own] = own[..]
                && let Some(at) = cube
                    .literals
                    .iter()
                    .position(|old| matches!(old.node(), Node::Among(same, _) if same == counter))
                && places.iter().all(|(earlier, _, _)| *earlier != at)
            {
                cube.literals[at] = known.clone();
                places.push((at, counter, own));
            }
        }
        // The mover comes first, and is spread last: a lemma is most use if it covers the others wherever they are.
        for (at, counter, own) in places.into_iter().rev() {
            let mover = Cube::new(&cube.indices, [cube.literals[at].clone()]).indices;
            cube.literals[at] = self.spread(counter, own, |this, there| {
                let mut moved = cube.clone();
                moved.literals[at] = counter.among(&[there]);
                !provisos.replacing(counter, &there.into()).is_false()
                    && this.oracle.find(&mover, &moved.literals[at..=at]).is_some()
                    && !this.is_reached(&moved)
            });
        }
        cube = Cube::new(&cube.indices, cube.literals.clone());
        for at in 0..cube.literals.len() {
            self.loosen(&mut cube, at);
        }
        for apart in distinct(&cube.indices) {
            let literals = cube
                .literals
                .iter()
                .filter(|literal| **literal != apart)
                .cloned();
            let wider = Cube {
                indices: cube.indices.clone(),
                literals: literals.collect(),
            };
            if !self.is_reached(&wider) {
                cube = wider;
            }
        }
        cube
    }

    /// That a process is at a location, or at one that it is joined to by locations that pass a test.
    fn spread(
        &mut self,
        counter: &Formula,
        first: i64,
        mut test: impl FnMut(&mut Self, i64) -> bool,
    ) -> Formula {
        let is_read = |process: &&Process| counter.reads(process.control);
        let process = self
            .system
            .processes
            .iter()
            .find(is_read)
            .expect("it is a program counter");
        let mut locations = vec![first];
        let mut tried = process.locations_where(|at| at.stage == Stage::Faulted);
        tried.push(first);
        let mut next = 0;
        while let Some(from) = locations
            .get(next)
            .and_then(|at| process.locations.get(*at as usize))
        {
            for &there in &from.neighbours {
                if !tried.contains(&there) && test(self, there) {
                    locations.push(there);
                }
                tried.push(there);
            }
            next += 1;
        }
        locations.sort_unstable();
        let is_anywhere = locations == process.locations_where(|at| at.stage != Stage::Faulted);
        counter.among(&locations).or(is_anywhere.into())
    }

    /// If a literal says that every index is of one of some kinds, makes the last kind as wide as it can be.
    fn loosen(&mut self, cube: &mut Cube, at: usize) {
        let literal = cube.literals[at].clone();
        let (Node::Binder(Binder::Forall, ..), Some((var, range, body))) =
            (literal.node(), literal.opened())
        else {
            return;
        };
        let Some((last, others)) = body.disjuncts().split_last() else {
            return;
        };
        let others = Formula::any(others.iter().cloned());
        let mut kind = last.conjuncts().to_vec();
        // Takes the wider kind if the cube is still not reached.
        let mut accept = |this: &mut Self, kind: &[Formula]| {
            let mut wider = cube.clone();
            wider.literals[at] =
                Formula::forall(var, range, others.or(Formula::all(kind.to_vec())));
            let is_apt = !kind.is_empty() && !this.is_reached(&wider);
            *cube = if is_apt { wider } else { cube.clone() };
            is_apt
        };
        for part in last
            .conjuncts()
            .iter()
            .filter(|part| !matches!(part.node(), Node::Among(..)))
        {
            let looser: Vec<Formula> = kind.iter().filter(|own| *own != part).cloned().collect();
            if accept(self, &looser) {
                kind = looser;
            }
        }
        if let [only] = &kind[..]
            && let Node::Among(counter, first) = only.node()
            && let [first] = first[..]
        {
            let mut locations = vec![first];
            self.spread(counter, first, |this, there| {
                let mut more = [&locations[..], &[there]].concat();
                more.sort_unstable();
                let is_apt = accept(this, &[counter.among(&more)]);
                locations.extend(is_apt.then_some(there));
                is_apt
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn problem(costs: &[u32], indices: &[u32], sets: &[u128]) -> HittingSet {
        HittingSet {
            costs: costs.to_vec(),
            indices: indices.to_vec(),
            most_indices: 2,
            sets: sets.to_vec(),
            floor: 0,
            best: None,
            branches: 0,
        }
    }

    #[test]
    fn one_dear_literal_beats_two_cheap_ones() {
        assert_eq!(
            problem(&[4, 4, 7], &[0, 0, 0], &[0b101, 0b110]).solve(),
            Some(0b100)
        );
    }

    #[test]
    fn an_index_costs_once_however_many_literals_have_it() {
        assert_eq!(
            problem(&[4, 4, 3], &[1, 1, 2], &[0b001, 0b110]).solve(),
            Some(0b011)
        );
    }

    #[test]
    fn a_cube_has_few_indices() {
        assert_eq!(
            problem(&[4, 4, 4], &[1, 2, 4], &[0b001, 0b010, 0b100]).solve(),
            None
        );
    }
}
