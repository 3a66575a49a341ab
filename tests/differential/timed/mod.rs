//! Random timed systems get the verdicts of a plain search on a grid of ticks.
//!
//! In discrete time the grid is exact. In dense time its runs are only some of the behaviours, so a fault on it must be
//! refuted, and a refutation beyond it rests on irv's replay. There the unit of time must not matter either.
//!
//! Random claims would mostly be far from their bounds. So the claims are picked from what the grid shows: invariants
//! that hold or that fail at few ticks, and the least bound of a `leadsto` with the one below it.

mod grid;
mod overruns;
mod system;

use std::collections::BTreeSet;

use fastrand::Rng;

use self::grid::{Grid, Observation};
use self::system::{Literal, SIGNAL, System, Time};
use crate::tally::{Tally, batches};
use crate::verdicts::{Facts, Verdict, possible_values, prove};

/// In ticks.
const LONGEST_LATENCY: u32 = 24;

enum Claim {
    Never(Observation, Observation),
    LeadsTo(Observation, Observation, u32),
}

struct Case {
    system: System,
    claims: Vec<Claim>,
    facts: Facts,
}

/// Everything that is so at some time, with its ticks.
fn observations(system: &System, grid: &Grid) -> Vec<(Observation, BTreeSet<usize>)> {
    let cells = 0..SIGNAL + usize::from(system.signal.is_some());
    let literals = cells.flat_map(|cell| [Literal(cell, false), Literal(cell, true)]);
    let labels = (0..system.labels.len()).map(Observation::Label);
    let all = literals.map(Observation::Cell).chain(labels);
    let seen = all.map(|observation| (observation, grid.ticks_with(observation)));
    seen.filter(|(_, ticks)| !ticks.is_empty()).collect()
}

/// Claims, each with whether it holds on the grid.
fn claims(system: &System, grid: &Grid, random: &mut Rng) -> Vec<(Claim, bool)> {
    let seen = observations(system, grid);
    let is_trivial = |a: Observation, b: Observation| match (a, b) {
        (Observation::Cell(a), Observation::Cell(b)) => a.0 == b.0,
        (Observation::Label(a), Observation::Label(b)) => system.labels[a] == system.labels[b],
        _ => false,
    };
    let mut pairs = Vec::from_iter(seen.iter().flat_map(|a| seen.iter().map(move |b| (a, b))));
    pairs.retain(|(a, b)| !is_trivial(a.0, b.0));
    random.shuffle(&mut pairs);
    let unordered = pairs.iter().filter(|(a, b)| a.0 < b.0);
    let overlaps = unordered.map(|(a, b)| (a.1.intersection(&b.1).count(), a.0, b.0));
    let (apart, meeting): (Vec<_>, Vec<_>) = overlaps.partition(|(ticks, ..)| *ticks == 0);
    let rarest = meeting.iter().min_by_key(|(ticks, ..)| ticks);
    let invariants = apart.iter().take(2).chain(rarest);
    let mut claims =
        Vec::from_iter(invariants.map(|&(ticks, a, b)| (Claim::Never(a, b), ticks == 0)));
    let latencies = pairs
        .iter()
        .take(16)
        .map(|(a, b)| (grid.latency(&a.1, &b.1, LONGEST_LATENCY), a.0, b.0));
    let ticks = u32::from(system.time.ticks());
    match latencies.max_by_key(|(latency, ..)| *latency) {
        Some((Some(latency), a, b)) => {
            let least = latency.div_ceil(ticks);
            claims.push((Claim::LeadsTo(a, b, least), true));
            claims.extend(
                least
                    .checked_sub(1)
                    .map(|less| (Claim::LeadsTo(a, b, less), false)),
            );
        }
        Some((None, a, b)) => claims.push((Claim::LeadsTo(a, b, 3), false)),
        None => {}
    }
    claims
}

impl Case {
    fn new(seed: u64) -> Case {
        let random = &mut Rng::with_seed(seed);
        let time = [Time::Discrete, Time::Dense][usize::from(seed % 2 == 1)];
        loop {
            let system = System::random(random, time);
            let Some(grid) = Grid::of(&system) else {
                continue;
            };
            let fact = |holds: bool| (time == Time::Discrete || !holds).then_some(holds);
            let mut facts = Facts::from([
                ("S.assert".to_owned(), grid.assertions_hold().and_then(fact)),
                ("S.defined".to_owned(), Some(true)),
            ]);
            let (claims, truths): (Vec<_>, Vec<_>) =
                claims(&system, &grid, random).into_iter().unzip();
            for (number, (claim, holds)) in claims.iter().zip(truths).enumerate() {
                let obligation = match claim {
                    Claim::Never(..) => "invariant",
                    Claim::LeadsTo(..) => "holds",
                };
                facts.insert(format!("c{number}.{obligation}"), fact(holds));
            }
            return Case {
                system,
                claims,
                facts,
            };
        }
    }

    fn text(&self, unit: u32) -> String {
        let told = |observation: &Observation| match *observation {
            Observation::Cell(literal) => literal.text(),
            Observation::Label(label) => format!("p{}@l{label}", self.system.labels[label]),
        };
        let mut spec = self.system.text(unit);
        for (number, claim) in self.claims.iter().enumerate() {
            spec += &match claim {
                Claim::Never(a, b) => {
                    format!(
                        "system c{number} extends S {{ invariant !({} && {}); }}\n",
                        told(a),
                        told(b)
                    )
                }
                Claim::LeadsTo(a, b, bound) => {
                    let bound = bound * unit;
                    format!(
                        "property c{number} of S {{ leadsto({}, {}, {bound}) }}\n",
                        told(a),
                        told(b)
                    )
                }
            };
        }
        spec
    }

    /// What is wrong with the verdicts. Each one that the grid left open becomes a fact for the later runs.
    fn judge(&mut self, verdicts: &[Verdict], tally: &mut Tally) -> Vec<String> {
        let mut faults = Vec::from_iter(verdicts.iter().filter_map(Verdict::breakdown));
        for (name, fact) in &mut self.facts {
            let Some(verdict) = verdicts.iter().find(|verdict| verdict.name == *name) else {
                faults.push(format!("{name} has no verdict"));
                continue;
            };
            let time = if self.system.time == Time::Dense {
                "dense"
            } else {
                "discrete"
            };
            tally.count(
                &format!("{time} {}", name.split_once('.').unwrap().1),
                verdict,
            );
            faults.extend(verdict.contradiction(*fact).or_else(|| verdict.gap()));
            *fact = fact.or(verdict.holds);
        }
        faults
    }
}

#[test]
fn timed_systems_get_the_verdicts_of_a_grid_of_ticks() {
    let unreduced = format!("--without {}", possible_values("--without").join(","));
    let mut tally = Tally::default();
    for seeds in batches(24) {
        let mut cases = Vec::from_iter(seeds.map(|seed| (seed, Case::new(seed))));
        for (flags, unit) in [("", 1), (&unreduced, 1), ("", 1000)] {
            cases.retain(|(_, case)| unit == 1 || case.system.time == Time::Dense);
            let specs = Vec::from_iter(cases.iter().map(|(_, case)| case.text(unit)));
            let verdicts = prove(flags, &specs);
            for (((seed, case), spec), verdicts) in cases.iter_mut().zip(&specs).zip(verdicts) {
                let faults = case.judge(&verdicts, &mut tally);
                tally.report(*seed, flags, &faults, spec);
            }
        }
    }
    tally.assert_agreement();
    for time in ["dense", "discrete"] {
        for obligation in ["invariant", "assert", "holds"] {
            tally.assert_both_verdicts(&format!("{time} {obligation}"));
        }
    }
}
