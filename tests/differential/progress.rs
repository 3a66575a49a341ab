//! Properties and refinements of random fair programs get the verdicts of a plain search for fair cycles, with and
//! without reductions.
//!
//! The oracle takes one move at a time, or under true concurrency two steps. Each condition is about the cells or is one
//! label, so other changes at the same instant add no counterexample, in either time domain. A process may read the
//! cells of a guard at any times while it is at it, and only leaving a statement counts as moving.

use std::collections::BTreeSet;

use fastrand::Rng;
use indexmap::IndexSet;
use petgraph::graphmap::DiGraphMap;

use crate::tally::{Tally, batches};
use crate::verdicts::{possible_values, prove};

const CELLS: [&str; 2] = ["a", "b"];

/// It can follow any stream in which `b` changes again and again. Otherwise `answer` must have an excuse.
const RESPONDER: &str = "var a, b: bool = false;
  process ask { do true -> a := !a od }
  process noise { do true -> b := !b od }
  FAIRNESS process answer { do true -> await a; b := !b od }";

/// A cell, and the value that it is to have.
#[derive(Clone, Copy)]
struct Literal(usize, bool);

#[derive(Clone, Copy)]
enum Statement {
    Idle,
    Skip,
    Set(Literal),
    /// Gives the cell the truth of the literal.
    Copy(usize, Literal),
    /// For both cells to be seen with these values.
    AwaitBoth([bool; 2]),
    Await(Literal),
    /// `while … do skip od`.
    Spin(Literal),
    Atomic(Literal, Literal),
    /// An atomic step with a free choice of value.
    Havoc(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fairness {
    Unfair,
    Weak,
    Strong,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Repetition {
    Once,
    ForEver,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Concurrency {
    True,
    Interleaved,
}

struct Process {
    fairness: Fairness,
    repetition: Repetition,
    body: Vec<Statement>,
}

#[derive(Clone, Copy)]
enum Condition {
    Cell(Literal),
    /// Whether the two cells are equal. Only steps at the same instant can change both and keep that.
    Alike(bool),
    /// A process, and the position of a statement that is not `idle`.
    At(usize, usize),
}

#[derive(Clone, Copy)]
enum Property {
    LeadsTo(Condition, Condition),
    Settles(Condition),
    Sometime(Condition),
    /// The program refines [`RESPONDER`] with this fairness.
    Responds(Fairness),
}

/// For each process, its statement and what it has read for that. Past the last statement it has ended, or is at
/// the guard of its loop.
#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    cells: [bool; 2],
    places: Vec<(usize, u8)>,
}

impl Literal {
    fn random(random: &mut Rng) -> Literal {
        Literal(random.usize(..2), random.bool())
    }

    fn holds(self, state: &State) -> bool {
        state.cells[self.0] == self.1
    }

    fn text(self) -> String {
        format!("{}{}", if self.1 { "" } else { "!" }, CELLS[self.0])
    }
}

impl Statement {
    fn random(random: &mut Rng) -> Statement {
        let literal = Literal::random(random);
        let other = Literal::random(random);
        match random.u8(..14) {
            0 | 1 => Statement::Idle,
            2 => Statement::Skip,
            3..=5 => Statement::Set(literal),
            6 | 7 => Statement::Copy(other.0, literal),
            8 => Statement::AwaitBoth([literal.1, other.1]),
            9 | 10 => Statement::Await(literal),
            11 => Statement::Spin(literal),
            12 => Statement::Atomic(literal, other),
            _ => Statement::Havoc(literal.0),
        }
    }

    fn text(self) -> String {
        let set = |Literal(cell, value)| format!("{} := {value}", CELLS[cell]);
        match self {
            Statement::Idle => "idle".to_owned(),
            Statement::Skip => "skip".to_owned(),
            Statement::Set(literal) => set(literal),
            Statement::Copy(cell, literal) => format!("{} := {}", CELLS[cell], literal.text()),
            Statement::AwaitBoth([a, b]) => {
                format!("await {} && {}", Literal(0, a).text(), Literal(1, b).text())
            }
            Statement::Await(literal) => format!("await {}", literal.text()),
            Statement::Spin(literal) => format!("while {} do skip od", literal.text()),
            Statement::Atomic(guard, write) => {
                format!("atomic {{ await {}; {} }}", guard.text(), set(write))
            }
            Statement::Havoc(cell) => format!("havoc {}", CELLS[cell]),
        }
    }
}

impl Condition {
    fn holds(self, state: &State) -> bool {
        match self {
            Condition::Cell(literal) => literal.holds(state),
            Condition::Alike(truth) => (state.cells[0] == state.cells[1]) == truth,
            Condition::At(process, at) => state.places[process].0 == at,
        }
    }

    fn text(self) -> String {
        match self {
            Condition::Cell(literal) => literal.text(),
            Condition::Alike(truth) => format!("a {} b", if truth { "==" } else { "!=" }),
            Condition::At(process, at) => format!("p{process}@l{at}"),
        }
    }
}

impl Fairness {
    fn text(self) -> &'static str {
        match self {
            Fairness::Unfair => "",
            Fairness::Weak => "fair ",
            Fairness::Strong => "strongly fair ",
        }
    }
}

impl Process {
    fn random(random: &mut Rng) -> Process {
        let kinds = [
            Fairness::Unfair,
            Fairness::Weak,
            Fairness::Weak,
            Fairness::Strong,
            Fairness::Strong,
        ];
        Process {
            fairness: kinds[random.usize(..kinds.len())],
            repetition: if random.u8(..3) == 0 {
                Repetition::Once
            } else {
                Repetition::ForEver
            },
            body: (0..random.usize(1..=3))
                .map(|_| Statement::random(random))
                .collect(),
        }
    }

    fn text(&self, number: usize) -> String {
        let labelled = self
            .body
            .iter()
            .enumerate()
            .map(|(at, own)| format!("l{at}: {}", own.text()));
        let body = Vec::from_iter(labelled).join("; ");
        let fairness = self.fairness.text();
        match self.repetition {
            Repetition::Once => format!("  {fairness}process p{number} {{ {body} }}\n"),
            Repetition::ForEver => {
                format!("  {fairness}process p{number} {{ do true -> {body} od }}\n")
            }
        }
    }

    /// Whether it is blocked, idle or ended.
    fn rests(&self, number: usize, state: &State) -> bool {
        match self.body.get(state.places[number].0) {
            None => self.repetition == Repetition::Once,
            Some(Statement::Idle) => true,
            Some(Statement::Await(guard) | Statement::Atomic(guard, _)) => !guard.holds(state),
            Some(Statement::AwaitBoth(values)) => state.cells != *values,
            Some(_) => false,
        }
    }

    /// Whether its next move is a step that holds a permission on this cell alone.
    fn steps_on(&self, cell: usize, number: usize, state: &State) -> bool {
        let (at, read) = state.places[number];
        match self.body.get(at) {
            Some(&(Statement::Set(Literal(own, _)) | Statement::Havoc(own))) => own == cell,
            Some(&Statement::Copy(own, _)) => own == cell && read > 0,
            Some(Statement::Atomic(guard, write)) => guard.0 == cell && write.0 == cell,
            _ => false,
        }
    }

    /// Each state that it can lead to, and whether that is a move.
    fn successors(&self, number: usize, state: &State) -> Vec<(State, bool)> {
        let (at, read) = state.places[number];
        let to = |place, write: Option<Literal>| {
            let mut next = state.clone();
            next.places[number] = place;
            write
                .into_iter()
                .for_each(|Literal(cell, value)| next.cells[cell] = value);
            next
        };
        let leaves = |write| vec![(to((at + 1, 0), write), true)];
        let reads = |seen: u8| vec![(to((at, seen), None), false)];
        let Some(&statement) = self.body.get(at) else {
            return Vec::from_iter(
                (self.repetition == Repetition::ForEver).then(|| (to((0, 0), None), true)),
            );
        };
        match (statement, read) {
            (Statement::Idle | Statement::Skip, _)
            | (Statement::Await(_) | Statement::Spin(_), 1)
            | (Statement::AwaitBoth(_), 3) => leaves(None),
            (Statement::Set(write), _) => leaves(Some(write)),
            (Statement::Copy(_, source), 0) => reads(1 + u8::from(source.holds(state))),
            (Statement::Copy(cell, _), _) => leaves(Some(Literal(cell, read == 2))),
            (Statement::Await(guard), _) => reads(u8::from(guard.holds(state))),
            (Statement::AwaitBoth(values), _) => (0..2)
                .flat_map(|cell| reads(read | u8::from(state.cells[cell] == values[cell]) << cell))
                .collect(),
            (Statement::Spin(guard), _) if guard.holds(state) => vec![(state.clone(), true)],
            (Statement::Spin(_), _) => reads(1),
            (Statement::Atomic(guard, write), _) if guard.holds(state) => leaves(Some(write)),
            (Statement::Atomic(..), _) => Vec::new(),
            (Statement::Havoc(cell), _) => [false, true]
                .map(|value| leaves(Some(Literal(cell, value))))
                .concat(),
        }
    }
}

struct Oracle<'a> {
    processes: &'a [Process],
    states: IndexSet<State>,
    /// Two states, and a bit for each process that moves between them.
    links: Vec<(usize, usize, u8)>,
}

impl<'a> Oracle<'a> {
    fn of(processes: &'a [Process], concurrency: Concurrency) -> Oracle<'a> {
        let start = |own: &Process| {
            (
                if own.repetition == Repetition::Once {
                    0
                } else {
                    own.body.len()
                },
                0,
            )
        };
        let mut states = IndexSet::from([State {
            cells: [false; 2],
            places: processes.iter().map(start).collect(),
        }]);
        let mut links = Vec::new();
        let mut from = 0;
        while let Some(state) = states.get_index(from).cloned() {
            links.push((from, from, 0));
            for (number, process) in processes.iter().enumerate() {
                for (next, moves) in process.successors(number, &state) {
                    let joins = |&(other, own): &(usize, &Process)| {
                        concurrency == Concurrency::True
                            && process.steps_on(0, number, &state)
                            && own.steps_on(1, other, &state)
                    };
                    for (other, own) in processes.iter().enumerate().filter(joins) {
                        for (both, _) in own.successors(other, &next) {
                            links.push((
                                from,
                                states.insert_full(both).0,
                                1 << number | 1 << other,
                            ));
                        }
                    }
                    links.push((from, states.insert_full(next).0, u8::from(moves) << number));
                }
            }
            from += 1;
        }
        Oracle {
            processes,
            states,
            links,
        }
    }

    /// The states that can be reached from some, while a condition is false.
    fn avoiding(
        &self,
        starts: impl Iterator<Item = usize>,
        condition: Condition,
    ) -> BTreeSet<usize> {
        let mut reached = BTreeSet::new();
        let mut open = Vec::from_iter(starts);
        while let Some(at) = open.pop() {
            if !condition.holds(&self.states[at]) && reached.insert(at) {
                open.extend(
                    self.links
                        .iter()
                        .filter(|link| link.0 == at)
                        .map(|link| link.1),
                );
            }
        }
        reached
    }

    /// Whether some fair cycle among these states has one in which the condition is false. Each set of
    /// processes is tried as those that rest throughout.
    fn has_fair_cycle(&self, among: &BTreeSet<usize>, condition: Condition) -> bool {
        let numbers = 0..self.processes.len();
        let rests =
            |number: usize, at: usize| self.processes[number].rests(number, &self.states[at]);
        (0..1 << self.processes.len()).any(|asleep: usize| {
            let is_kept = |at| {
                among.contains(&at)
                    && numbers
                        .clone()
                        .all(|n| asleep >> n & 1 == 0 || rests(n, at))
            };
            let links = Vec::from_iter(
                self.links
                    .iter()
                    .filter(|link| is_kept(link.0) && is_kept(link.1)),
            );
            let graph: DiGraphMap<usize, ()> = links.iter().map(|link| (link.0, link.1)).collect();
            petgraph::algo::kosaraju_scc(&graph)
                .into_iter()
                .map(BTreeSet::from_iter)
                .any(|part| {
                    let moves = |n: usize| {
                        links.iter().any(|link| {
                            link.2 >> n & 1 == 1 && part.contains(&link.0) && part.contains(&link.1)
                        })
                    };
                    let is_fair_to = |n: usize| match self.processes[n].fairness {
                        Fairness::Unfair => true,
                        Fairness::Weak => part.iter().any(|&at| rests(n, at)) || moves(n),
                        Fairness::Strong => asleep >> n & 1 == 1 || moves(n),
                    };
                    part.iter().any(|&at| !condition.holds(&self.states[at]))
                        && numbers.clone().all(is_fair_to)
                })
        })
    }

    fn holds(&self, property: Property) -> bool {
        let all = 0..self.states.len();
        let (among, goal) = match property {
            Property::LeadsTo(cause, effect) => (
                self.avoiding(all.filter(|&at| cause.holds(&self.states[at])), effect),
                effect,
            ),
            Property::Settles(goal) => (all.collect(), goal),
            Property::Sometime(goal) => (self.avoiding(0..1, goal), goal),
            Property::Responds(fairness) => {
                let is_ignored = |b| {
                    let keeps = |&at: &usize| {
                        let cells = self.states[at].cells;
                        cells[1] == b && (cells[0] || fairness == Fairness::Strong)
                    };
                    let among = all.clone().filter(keeps).collect();
                    self.has_fair_cycle(&among, Condition::Cell(Literal(0, false)))
                };
                return !is_ignored(false) && !is_ignored(true);
            }
        };
        !self.has_fair_cycle(&among, goal)
    }
}

/// A spec, and whether each of its properties holds.
fn case(seed: u64) -> (String, Vec<bool>) {
    let random = &mut Rng::with_seed(seed);
    let processes =
        Vec::from_iter((0..2 + usize::from(seed % 4 == 3)).map(|_| Process::random(random)));
    let mut condition = || {
        let process = random.usize(..processes.len());
        let at = random.usize(..processes[process].body.len());
        match processes[process].body[at] {
            Statement::Idle => Condition::Cell(Literal::random(random)),
            _ if random.u8(..4) == 0 => Condition::Alike(random.bool()),
            _ if random.bool() => Condition::Cell(Literal::random(random)),
            _ => Condition::At(process, at),
        }
    };
    let mut properties = vec![
        Property::LeadsTo(condition(), condition()),
        Property::Settles(condition()),
        Property::Sometime(condition()),
    ];
    let time = if seed % 3 == 2 { "discrete" } else { "dense" };
    // In discrete time the abstract steps would have to keep pace.
    if time == "dense" {
        properties.extend([Fairness::Weak, Fairness::Strong].map(Property::Responds));
    }
    let (concurrency, word) = match random.bool() {
        true => (Concurrency::True, "true"),
        false => (Concurrency::Interleaved, "interleaved"),
    };
    let mut spec =
        format!("time {time};\nconcurrency {word};\nsystem S {{\n  var a, b: bool = false;\n");
    spec.extend(
        processes
            .iter()
            .enumerate()
            .map(|(number, own)| own.text(number)),
    );
    spec += "}\nsystem Endless extends S { behaviour goes_on { infinite } }\n";
    for (number, property) in properties.iter().enumerate() {
        let term = match property {
            Property::LeadsTo(cause, effect) => {
                format!("leadsto({}, {})", cause.text(), effect.text())
            }
            Property::Settles(goal) => format!("settles({})", goal.text()),
            Property::Sometime(goal) => format!("sometime({})", goal.text()),
            Property::Responds(fairness) => {
                let members = RESPONDER.replace("FAIRNESS ", fairness.text());
                let same = format!("Endless.a == R{number}.a && Endless.b == R{number}.b");
                spec += &format!(
                    "system R{number} {{ {members} }}\n\
                     refinement q{number}: Endless refines R{number} {{ relation {{ always({same}) }} }}\n"
                );
                continue;
            }
        };
        spec += &format!("property q{number} of S {{ {term} }}\n");
    }
    let oracle = Oracle::of(&processes, concurrency);
    (
        spec,
        properties.iter().map(|&own| oracle.holds(own)).collect(),
    )
}

#[test]
fn properties_of_fair_programs_get_the_verdicts_of_the_oracle() {
    const SUBJECTS: [&str; 5] = [
        "q0.holds",
        "q1.holds",
        "q2.holds",
        "q3.simulation",
        "q4.simulation",
    ];
    let unreduced = format!("--without {}", possible_values("--without").join(","));
    let mut tally = Tally::default();
    for seeds in batches(40) {
        let (specs, facts): (Vec<_>, Vec<_>) = seeds.clone().map(case).unzip();
        for flags in ["", &unreduced] {
            for (at, (seed, verdicts)) in seeds.clone().zip(prove(flags, &specs)).enumerate() {
                let held = Vec::from_iter(
                    verdicts
                        .iter()
                        .filter(|verdict| SUBJECTS.contains(&verdict.name.as_str())),
                );
                assert_eq!(held.len(), facts[at].len());
                let mut faults = Vec::new();
                for (verdict, &fact) in held.into_iter().zip(&facts[at]) {
                    tally.count(&verdict.name, verdict);
                    faults.extend(verdict.fault(Some(fact)).or_else(|| verdict.gap()));
                }
                tally.report(seed, flags, &faults, &specs[at]);
            }
        }
    }
    tally.assert_agreement();
    for subject in SUBJECTS {
        tally.assert_both_verdicts(subject);
    }
}
