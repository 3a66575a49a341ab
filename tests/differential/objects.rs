//! Random pairs of small objects, against an oracle that lists the histories of each and compares the two lists.

use std::collections::HashSet;

use fastrand::Rng;

use crate::tally::{Tally, batches};
use crate::verdicts::prove;

/// Every cell, argument and result has one of so many values.
const VALUES: u8 = 2;
const OPERATIONS: usize = 2;

/// What a statement may read without racing: `r` and `a` belong to the call, and `mine` to the thread.
#[derive(Clone, Copy)]
enum Operand {
    Constant(u8),
    Register,
    Argument,
    Local,
    Parity,
}

/// Each touches one shared cell once, so it is as good as one step.
#[derive(Clone, Copy)]
enum Instruction {
    Load(usize),
    Store(usize, Operand),
    Swap(usize, Operand),
    Add(usize),
    Await(usize, Operand),
    /// Stores the opposite of the register if the cell still equals that, and else returns.
    Commit(usize),
    Remember,
    Guess,
    ReturnIf(Operand),
}

#[derive(Clone)]
struct Object {
    /// `None` is any value.
    initial: [Option<u8>; 2],
    /// The first takes an argument. Each returns its register.
    bodies: [Vec<Instruction>; OPERATIONS],
    /// Whether each body is one step.
    is_atomic: [bool; OPERATIONS],
}

/// A `threads` line.
struct Line {
    count: usize,
    operations: &'static [usize],
    limit: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Event {
    Call(usize, usize, u8),
    Return(usize, u8),
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Thread {
    calls: u8,
    local: u8,
    /// The operation, and how far it has got.
    running: Option<(usize, usize)>,
    argument: u8,
    register: u8,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct World {
    cells: [u8; 2],
    threads: Vec<Thread>,
    history: Vec<Event>,
}

impl Operand {
    fn random(rng: &mut Rng, operation: usize) -> Operand {
        match rng.u8(..8) {
            0 => Operand::Local,
            1 => Operand::Parity,
            2 | 3 => Operand::Register,
            4..=6 if operation == 0 => Operand::Argument,
            _ => Operand::Constant(rng.u8(..VALUES)),
        }
    }

    fn text(self) -> String {
        match self {
            Operand::Constant(value) => value.to_string(),
            Operand::Register => "r".to_owned(),
            Operand::Argument => "a".to_owned(),
            Operand::Local => "mine".to_owned(),
            Operand::Parity => format!("self % {VALUES}"),
        }
    }

    fn value(self, number: usize, thread: &Thread) -> u8 {
        match self {
            Operand::Constant(value) => value,
            Operand::Register => thread.register,
            Operand::Argument => thread.argument,
            Operand::Local => thread.local,
            Operand::Parity => number as u8 % VALUES,
        }
    }
}

impl Instruction {
    fn random(rng: &mut Rng, operation: usize) -> Instruction {
        let cell = usize::from(rng.u8(..4) == 0);
        let operand = Operand::random(rng, operation);
        match rng.u8(..14) {
            0..=3 => Instruction::Load(cell),
            4..=6 => Instruction::Store(cell, operand),
            7 => Instruction::Swap(cell, operand),
            8 => Instruction::Add(cell),
            9 => Instruction::Await(cell, operand),
            10 => Instruction::Commit(cell),
            11 => Instruction::Remember,
            12 => Instruction::Guess,
            _ => Instruction::ReturnIf(operand),
        }
    }

    fn text(self) -> String {
        match self {
            Instruction::Load(x) => format!("r := x{x}"),
            Instruction::Store(x, value) => format!("x{x} := {}", value.text()),
            Instruction::Swap(x, value) => format!("r := swap(x{x}, {})", value.text()),
            Instruction::Add(x) => format!("atomic {{ x{x} := (x{x} + 1) % {VALUES} }}"),
            Instruction::Await(x, value) => format!("await x{x} == {}", value.text()),
            Instruction::Commit(x) => {
                format!("if !cas(x{x}, r, (r + 1) % {VALUES}) then return r fi")
            }
            Instruction::Remember => "mine := r".to_owned(),
            Instruction::Guess => "havoc r".to_owned(),
            Instruction::ReturnIf(value) => format!("if r == {} then return r fi", value.text()),
        }
    }
}

impl Object {
    fn text(&self, name: &str) -> String {
        let mut text = format!("object {name} {{\n  local mine: Value = 0;\n");
        for (cell, initial) in self.initial.iter().enumerate() {
            let value: String = initial.iter().map(|value| format!(" = {value}")).collect();
            text += &format!("  var x{cell}: Value{value};\n");
        }
        for (at, body) in self.bodies.iter().enumerate() {
            let statements: String = body.iter().map(|own| own.text() + "; ").collect();
            let mut body = format!("var r: Value := 0; {statements}return r");
            if self.is_atomic[at] {
                body = format!("atomic {{ {body} }}");
            }
            let parameter = if at == 0 { "a: Value" } else { "" };
            text += &format!("  operation f{at}({parameter}): Value {{ {body} }}\n");
        }
        text + "}\n"
    }

    /// Where one instruction of a thread can lead.
    fn instruction(&self, world: &World, number: usize) -> Vec<World> {
        let old = world.threads[number];
        let (operation, at) = old.running.unwrap();
        let end = self.bodies[operation].len();
        let value = |operand: Operand| operand.value(number, &old);
        let mut next = world.clone();
        let World { cells, threads, .. } = &mut next;
        let thread = &mut threads[number];
        thread.running = Some((operation, at + 1));
        match self.bodies[operation][at] {
            Instruction::Load(x) => thread.register = cells[x],
            Instruction::Store(x, new) => cells[x] = value(new),
            Instruction::Swap(x, new) => {
                thread.register = std::mem::replace(&mut cells[x], value(new))
            }
            Instruction::Add(x) => cells[x] = (cells[x] + 1) % VALUES,
            Instruction::Await(x, wanted) if cells[x] != value(wanted) => return Vec::new(),
            Instruction::Commit(x) if cells[x] == old.register => {
                cells[x] = (cells[x] + 1) % VALUES
            }
            Instruction::Commit(_) => thread.running = Some((operation, end)),
            Instruction::ReturnIf(wanted) if old.register == value(wanted) => {
                thread.running = Some((operation, end))
            }
            Instruction::Remember => thread.local = old.register,
            Instruction::Guess => {
                let guess = |value| {
                    let mut guessed = next.clone();
                    guessed.threads[number].register = value;
                    guessed
                };
                return (0..VALUES).map(guess).collect();
            }
            Instruction::Await(..) | Instruction::ReturnIf(_) => {}
        }
        vec![next]
    }

    fn is_over(&self, thread: &Thread) -> bool {
        matches!(thread.running, Some((operation, at)) if at == self.bodies[operation].len())
    }

    fn rest_of_body(&self, world: World, number: usize) -> Vec<World> {
        if self.is_over(&world.threads[number]) {
            return vec![world];
        }
        let next = self.instruction(&world, number).into_iter();
        next.flat_map(|world| self.rest_of_body(world, number))
            .collect()
    }

    fn moves(&self, world: &World, number: usize, line: &Line) -> Vec<World> {
        let thread = world.threads[number];
        let with = |event, changed| {
            let mut next = world.clone();
            next.history.push(event);
            next.threads[number] = changed;
            next
        };
        let call = |operation, argument| {
            let called = Thread {
                calls: thread.calls + 1,
                running: Some((operation, 0)),
                argument,
                ..thread
            };
            with(Event::Call(number, operation, argument), called)
        };
        let idle = Thread {
            calls: thread.calls,
            local: thread.local,
            ..Thread::default()
        };
        match thread.running {
            None if thread.calls == line.limit => Vec::new(),
            None => (line.operations.iter())
                .flat_map(|&at| (0..if at == 0 { VALUES } else { 1 }).map(move |a| call(at, a)))
                .collect(),
            _ if self.is_over(&thread) => vec![with(Event::Return(number, thread.register), idle)],
            Some((operation, _)) if self.is_atomic[operation] => {
                self.rest_of_body(world.clone(), number)
            }
            Some(_) => self.instruction(world, number),
        }
    }

    fn histories(&self, lines: &[Line]) -> HashSet<Vec<Event>> {
        let threads: Vec<&Line> = lines
            .iter()
            .flat_map(|line| std::iter::repeat_n(line, line.count))
            .collect();
        let [first, second] = self.initial.map(|own| own.map_or(0..VALUES, |n| n..n + 1));
        let start = |cells| World {
            cells,
            threads: vec![Thread::default(); threads.len()],
            history: Vec::new(),
        };
        let starts = first.flat_map(|a| second.clone().map(move |b| [a, b]));
        let mut open: Vec<World> = starts.map(start).collect();
        let mut seen: HashSet<World> = open.iter().cloned().collect();
        while let Some(world) = open.pop() {
            for (number, line) in threads.iter().enumerate() {
                let next = self.moves(&world, number, line).into_iter();
                open.extend(next.filter(|world| seen.insert(world.clone())));
            }
        }
        seen.into_iter().map(|world| world.history).collect()
    }
}

fn lines(rng: &mut Rng) -> Vec<Line> {
    let line = |count, operations, limit| Line {
        count,
        operations,
        limit,
    };
    match rng.u8(..5) {
        0 => vec![line(2, &[0, 1], 1)],
        1 => vec![line(1, &[0, 1], 2), line(1, &[0, 1], 1)],
        2 => vec![line(1, &[0], 2), line(1, &[1], 2)],
        3 => vec![line(2, &[1], 1), line(1, &[0], 1)],
        _ => vec![line(2, &[1], 2)],
    }
}

/// A spec, and whether its object is linearizable. The abstract object is the concrete one, perhaps a little changed.
fn case(seed: u64) -> (String, bool) {
    let rng = &mut Rng::with_seed(seed);
    let initial = |rng: &mut Rng| (rng.u8(..5) > 0).then_some(0);
    let concrete = Object {
        initial: [initial(rng), initial(rng)],
        bodies: [0, 1].map(|at| {
            (0..rng.u8(1..=4))
                .map(|_| Instruction::random(rng, at))
                .collect()
        }),
        is_atomic: [0, 1].map(|_| rng.u8(..6) == 0),
    };
    let mut abstraction = Object {
        is_atomic: [true; OPERATIONS],
        ..concrete.clone()
    };
    match rng.usize(..6) {
        at @ 0..OPERATIONS => abstraction.bodies[at][0] = Instruction::random(rng, at),
        2 => abstraction.initial[0] = concrete.initial[0].xor(Some(0)),
        _ => {}
    }
    let lines = lines(rng);
    let holds = concrete
        .histories(&lines)
        .is_subset(&abstraction.histories(&lines));
    let threads = lines.iter().map(|line| {
        let names: Vec<String> = line.operations.iter().map(|at| format!("f{at}")).collect();
        format!(
            "threads {} call {} limit {}; ",
            line.count,
            names.join(", "),
            line.limit
        )
    });
    abstraction.is_atomic = [false; OPERATIONS];
    let spec = format!(
        "time {};\ntype Value = 0..{};\n{}{}refinement r: C refines A {{ {}}}\n",
        if rng.bool() { "dense" } else { "discrete" },
        VALUES - 1,
        concrete.text("C"),
        abstraction.text("A"),
        threads.collect::<String>()
    );
    (spec, holds)
}

#[test]
fn linearizability_agrees_with_the_listed_histories() {
    const SUBJECT: &str = "r.linearizable";
    let mut tally = Tally::default();
    for seeds in batches(30) {
        let (specs, facts): (Vec<String>, Vec<bool>) = seeds.clone().map(case).unzip();
        for flags in [
            "",
            "--without priority --without symmetry --without stubborn",
        ] {
            let results = prove(&format!("--timeout 300 {flags}"), &specs);
            for (((seed, spec), &holds), verdicts) in
                seeds.clone().zip(&specs).zip(&facts).zip(results)
            {
                let verdict = verdicts.iter().find(|own| own.name == SUBJECT).unwrap();
                let faults = verdict.fault(Some(holds)).into_iter().chain(verdict.gap());
                tally.count(SUBJECT, verdict);
                tally.report(seed, flags, &faults.collect::<Vec<_>>(), spec);
            }
        }
    }
    tally.assert_agreement();
    tally.assert_both_verdicts(SUBJECT);
}
