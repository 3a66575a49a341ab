//! One inference, at one precision: the facts of each case weaken until no move escapes from them.
//!
//! Every point that has been reached meets the facts of its case. A point that weakens them is moved on from, and
//! once there is none the solver is asked for a move that they do not account for.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::facts::{Facts, Templates};
use super::measures::Ranking;
use super::path::{self, Transition};
use super::regions::{ControlGraph, Exit, Location, Region, Spelling, Target};
use super::templates::{Candidates, Precision};
use crate::automata::machine::Edge;
use crate::automata::product::Product;
use crate::automata::symmetry::Symmetry;
use crate::budget::{Budget, Stop};
use crate::evidence::Guide;
use crate::logic::{Formula, Point, witnesses};
use crate::smt::Solver;

/// What is known of a location. The first site stands for the time before the run, and has no location.
pub struct Site {
    templates: Templates,
    pub exits: Vec<Way>,
    cases: FxHashMap<Formula, usize>,
}

pub struct Way {
    pub exit: Exit,
    pub guard: Formula,
    pub regions: Vec<Arc<Region>>,
}

pub struct Case {
    pub site: usize,
    /// The move by which it was first reached.
    origin: Option<Transition>,
    facts: Facts,
    /// For each exit and region that it has taken, the cases that each target has led to.
    pub reaches: BTreeMap<(usize, usize), Vec<BTreeSet<usize>>>,
}

pub struct Inference<'a> {
    pub graph: ControlGraph<'a>,
    pub candidates: Candidates<'a>,
    pub budget: &'a Budget,
    pub lemmas: Formula,
    pub sites: Vec<Site>,
    pub cases: Vec<Case>,
    pub most_cases: usize,
    /// Points that weakened a case, and have yet to be moved on from.
    fresh: VecDeque<(usize, Point)>,
    /// The queries found unsatisfiable.
    pub shown: FxHashSet<Formula>,
    /// The move that made a counterexample.
    fatal: Option<Transition>,
    pub ranking: Ranking,
}

impl<'a> Inference<'a> {
    pub fn new(
        product: &'a Product,
        symmetry: Option<&'a Symmetry>,
        detail: Precision,
        lemmas: Formula,
        budget: &'a Budget,
    ) -> Inference<'a> {
        let copies = if detail == Precision::Orders { 2 } else { 1 };
        let graph = ControlGraph {
            spelling: Spelling::Small,
            product,
            symmetry,
            locations: Default::default(),
            copies,
            ghosts: FxHashMap::default(),
        };
        let candidates = Candidates::new(product, detail);
        let templates = Templates {
            terms: Vec::new(),
            sums: Vec::new(),
            guesses: Vec::new(),
            splits: Vec::new(),
        };
        let facts = Facts::at(
            &Point::default(),
            Formula::truth(true),
            &templates,
            &candidates.numbers,
        );
        let start = Way {
            exit: Exit::Start,
            guard: product.start,
            regions: Vec::new(),
        };
        let sites = vec![Site {
            templates,
            exits: vec![start],
            cases: FxHashMap::default(),
        }];
        let cases = vec![Case {
            site: 0,
            origin: None,
            facts,
            reaches: BTreeMap::new(),
        }];
        Inference {
            graph,
            candidates,
            budget,
            lemmas,
            sites,
            cases,
            most_cases: usize::MAX,
            fresh: VecDeque::new(),
            shown: FxHashSet::default(),
            fatal: None,
            ranking: Ranking::default(),
        }
    }

    /// Whether the facts exclude every counterexample.
    pub fn run(&mut self, solver: &mut Solver) -> Result<bool, Stop> {
        let start = self.graph.product.start;
        let unknowns = Vec::from_iter(self.graph.product.unknowns.clone());
        let firsts = witnesses(start, &unknowns, &[], 1)
            .found
            .into_iter()
            .filter(|(_, rest)| rest.is_true());
        for (values, _) in firsts {
            if !self.spread(0, unknowns.iter().copied().zip(values).collect())? {
                return Ok(false);
            }
        }
        let mut settled = false;
        while !std::mem::replace(&mut settled, true) {
            let mut case = 0;
            while case < self.cases.len() {
                self.budget.check()?;
                let query = self.escape(case);
                let Some(point) = (if self.shown.contains(&query) {
                    None
                } else {
                    solver.solve(query)?
                }) else {
                    self.shown.insert(query);
                    case += 1;
                    continue;
                };
                settled = false;
                if !self.spread(case, point)? {
                    return Ok(false);
                }
            }
        }
        Ok(self
            .rank(solver)?
            .map(|ranking| self.ranking = ranking)
            .is_some())
    }

    /// Runs the machine from a point, for as long as that weakens facts. False if it meets a counterexample.
    pub fn spread(&mut self, case: usize, point: Point) -> Result<bool, Stop> {
        self.fresh.push_back((case, point));
        while let Some((from, point)) = self.fresh.pop_front() {
            if !self.move_on(from, &point)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn guide(&self, solver: &mut Solver) -> Result<Option<Guide>, Stop> {
        let mut path: Vec<&Transition> = std::iter::successors(self.fatal.as_ref(), |last| {
            self.cases[last.from].origin.as_ref()
        })
        .collect();
        path.reverse();
        if path.is_empty() {
            Ok(None)
        } else {
            path::guide(&path, solver)
        }
    }

    pub fn facts(&self, case: usize) -> Formula {
        self.cases[case]
            .facts
            .formula(&self.sites[self.cases[case].site].templates)
    }

    /// That some move leads from a case to a point that is not accounted for. What the case itself
    /// states is not asked again.
    pub fn escape(&self, case: usize) -> Formula {
        let Case { site, reaches, .. } = &self.cases[case];
        let facts = self.facts(case);
        let known: FxHashSet<Formula> = facts.conjuncts().into_iter().collect();
        let news = |formula: Formula| {
            Formula::all(
                formula
                    .conjuncts()
                    .into_iter()
                    .filter(|fact| !known.contains(fact)),
            )
        };
        let arrives = |(target, cases): (&Target, &BTreeSet<usize>)| {
            let update = |var| {
                target
                    .updates
                    .iter()
                    .find(|(updated, _)| *updated == var)
                    .map(|(_, value)| *value)
            };
            Formula::any(
                cases
                    .iter()
                    .map(|&to| news(self.facts(to).substitute(&update))),
            )
        };
        let escapes = self.sites[*site]
            .exits
            .iter()
            .enumerate()
            .map(|(exit, way)| {
                let covered =
                    reaches
                        .range((exit, 0)..(exit + 1, 0))
                        .map(|(&(_, region), reached)| {
                            let Region {
                                condition, targets, ..
                            } = &*way.regions[region];
                            news(*condition)
                                .and(Formula::all(targets.iter().zip(reached).map(arrives)))
                        });
                way.guard.and(!Formula::any(covered))
            });
        let state = site
            .checked_sub(1)
            .map(|at| &self.graph.locations[at].state);
        let lemmas = state.map(|state| {
            self.lemmas
                .substitute(&self.graph.product.machine.lookup(state))
        });
        Formula::all([Formula::any(escapes), facts].into_iter().chain(lemmas))
    }

    /// Takes every move that is enabled at a point. False if one makes a counterexample.
    fn move_on(&mut self, case: usize, point: &Point) -> Result<bool, Stop> {
        self.budget.check()?;
        let site = self.cases[case].site;
        for exit in 0..self.sites[site].exits.len() {
            let way = &mut self.sites[site].exits[exit];
            match point.eval(way.guard).as_bool() {
                Some(true) => {}
                Some(false) => continue,
                None => {
                    return Err(Stop::TooLarge(
                        "a quantifier ranges over too many values to try".into(),
                    ));
                }
            }
            let known = way
                .regions
                .iter()
                .position(|region| point.eval(region.condition).is_true());
            if known.is_none() {
                way.regions.push(Arc::new(self.graph.region(
                    site.checked_sub(1),
                    &way.exit,
                    point,
                )?));
            }
            let at = known.unwrap_or(way.regions.len() - 1);
            let region = way.regions[at].clone();
            let guard = way.guard;
            let taken = way.exit.clone();
            let transition = |target| Transition {
                from: case,
                exit: taken.clone(),
                guard,
                region: region.clone(),
                target,
            };
            if region.fatal {
                self.fatal = Some(transition(0));
                return Ok(false);
            }
            for (index, target) in region.targets.iter().enumerate() {
                let to = self.arrive(target, point)?;
                self.cases[to]
                    .origin
                    .get_or_insert_with(|| transition(index));
                let reached = self.cases[case].reaches.entry((exit, at));
                reached.or_insert_with(|| vec![BTreeSet::new(); region.targets.len()])[index]
                    .insert(to);
            }
            self.cases[case].reaches.entry((exit, at)).or_default();
        }
        Ok(true)
    }

    /// Admits the image of a point to its case.
    fn arrive(&mut self, target: &Target, from: &Point) -> Result<usize, Stop> {
        let site = target.location + 1;
        if site == self.sites.len() {
            self.sites.push(self.site(target)?);
        }
        let point: Point = target
            .updates
            .iter()
            .map(|&(var, value)| (var, from.eval(value)))
            .collect();
        if !point.0.values().all(|value| value.is_constant()) {
            return Err(Stop::TooLarge(
                "a quantifier ranges over too many values to try".into(),
            ));
        }
        let Site {
            templates, cases, ..
        } = &mut self.sites[site];
        let truths = Formula::all(
            templates
                .splits
                .iter()
                .map(|&split| split.is(point.eval(split).is_true())),
        );
        let case = *cases.entry(truths).or_insert(self.cases.len());
        if case > self.most_cases {
            return Err(Stop::TooLarge("the invariant has too many cases".into()));
        } else if case == self.cases.len() {
            self.cases.push(Case {
                site,
                origin: None,
                facts: Facts::at(&point, truths, templates, &self.candidates.numbers),
                reaches: BTreeMap::new(),
            });
        } else if !self.cases[case]
            .facts
            .admit(&point, templates, &self.candidates.numbers)
        {
            return Ok(case);
        }
        self.fresh.push_back((case, point));
        Ok(case)
    }

    /// Those that leave a location, though its values may block them.
    pub fn edges(&self, location: &Location) -> Result<Vec<Edge>, Stop> {
        let product = self.graph.product;
        let machine = &product.machine;
        let mut edges = if location.observer.begun {
            machine.moves(&location.state, self.budget)?
        } else {
            machine.openings(self.budget)?.to_vec()
        };
        if product.needs_lassos() && !machine.ticked && machine.environment.inputs.is_empty() {
            edges.push(machine.environment.clone());
        }
        Ok(edges)
    }

    fn site(&self, target: &Target) -> Result<Site, Stop> {
        let location = &self.graph.locations[target.location];
        let machine = &self.graph.product.machine;
        let state = &location.state;
        let ways = self.edges(location)?.into_iter().map(|edge| {
            (
                edge.guard.substitute(&machine.lookup(state)),
                Exit::Edge(edge),
            )
        });
        let ways = ways.chain([(
            Formula::truth(machine.ended(&machine.control(state))),
            Exit::End,
        )]);
        let exits = ways
            .filter(|(guard, _)| !guard.is_false())
            .map(|(guard, exit)| Way {
                exit,
                guard,
                regions: Vec::new(),
            });
        let templates = self
            .candidates
            .templates(state, target.updates.iter().map(|(var, _)| *var).collect());
        Ok(Site {
            templates,
            exits: exits.collect(),
            cases: FxHashMap::default(),
        })
    }
}
