//! Small random timed systems, and their text.

use fastrand::Rng;

/// Two variables and a signal.
const CELLS: [&str; 3] = ["a", "b", "s"];
pub const SIGNAL: usize = 2;

/// A cell, and the value that it is to have.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Literal(pub usize, pub bool);

/// A conjunction over different cells. With none it is true.
pub type Condition = Vec<Literal>;

/// Gives a variable the truth of a condition, or the opposite if the literal's value is false.
#[derive(Clone)]
pub struct Assignment(pub Literal, pub Condition);

#[derive(Clone)]
pub enum Simple {
    Assign(Assignment),
    Await(Condition),
    Atomic(Condition, Assignment),
    Assert(Literal),
    Delay(u8),
}

pub enum Statement {
    /// With the number of its label.
    Simple(usize, Simple),
    If(Condition, Vec<Statement>),
    Within(u8, Vec<Statement>),
    Every(u8, Vec<Statement>),
    Loop(Vec<Statement>),
}

/// What a `behaviour` says of the stretches in which the signal has some value.
#[derive(Clone, Copy)]
pub enum Stretches {
    Free,
    AtMost(bool, u8),
    /// Only of those that lie between two others.
    AtLeast(bool, u8),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Time {
    Discrete,
    Dense,
}

impl Time {
    /// How many ticks of the oracle's grid make a unit.
    pub fn ticks(self) -> u8 {
        match self {
            Time::Discrete => 1,
            Time::Dense => 3,
        }
    }
}

pub struct System {
    pub time: Time,
    pub is_interleaved: bool,
    pub signal: Option<Stretches>,
    pub processes: Vec<Vec<Statement>>,
    /// The process of each label.
    pub labels: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Pace {
    Free,
    UnderDeadline,
}

struct Generator<'a> {
    random: &'a mut Rng,
    system: System,
}

impl Generator<'_> {
    fn literal(&mut self) -> Literal {
        let cells = 2 + usize::from(self.system.signal.is_some());
        Literal(self.random.usize(..cells), self.random.bool())
    }

    fn condition(&mut self) -> Condition {
        let first = self.literal();
        let second = self.literal();
        match first.0 != second.0 && self.random.u8(..3) == 0 {
            true => vec![first, second],
            false => vec![first],
        }
    }

    fn assignment(&mut self) -> Assignment {
        let target = Literal(self.random.usize(..2), self.random.u8(..3) > 0);
        let source = self.random.bool().then(|| self.condition());
        Assignment(target, source.unwrap_or_default())
    }

    fn statement(&mut self, pace: Pace, depth: u8) -> Statement {
        let simple = match self.random.u8(..16) {
            0..=3 if depth > 0 && pace == Pace::Free => {
                return self.deadline(Statement::Within, depth);
            }
            0 if depth > 0 => return self.deadline(Statement::Within, depth),
            4 | 5 if depth > 0 => {
                return Statement::If(self.condition(), self.block(pace, depth - 1));
            }
            6 if pace == Pace::Free => Simple::Await(self.condition()),
            7 if pace == Pace::Free => Simple::Atomic(self.condition(), self.assignment()),
            7 => Simple::Atomic(Vec::new(), self.assignment()),
            8 => Simple::Assert(self.literal()),
            9..=11 => Simple::Delay(self.random.u8(1..=6 / self.system.time.ticks())),
            _ => Simple::Assign(self.assignment()),
        };
        self.system.labels.push(self.system.processes.len());
        Statement::Simple(self.system.labels.len() - 1, simple)
    }

    fn block(&mut self, pace: Pace, depth: u8) -> Vec<Statement> {
        let length = self.random.usize(1..=2);
        (0..length).map(|_| self.statement(pace, depth)).collect()
    }

    /// Every path of the body can meet the deadline, and the longest often only just.
    fn deadline(&mut self, kind: fn(u8, Vec<Statement>) -> Statement, depth: u8) -> Statement {
        let body = self.block(Pace::UnderDeadline, depth - 1);
        let ticks = self.system.time.ticks();
        kind(
            needs(&body, ticks).div_ceil(ticks) + self.random.u8(..2),
            body,
        )
    }

    fn process(&mut self) -> Vec<Statement> {
        match self.random.u8(..6) {
            0 | 1 => vec![self.deadline(Statement::Every, 2)],
            2 => vec![Statement::Loop(self.block(Pace::Free, 1))],
            3 => vec![
                self.deadline(Statement::Within, 2),
                self.statement(Pace::Free, 1),
            ],
            4 => vec![
                self.statement(Pace::Free, 1),
                self.deadline(Statement::Every, 1),
            ],
            _ => (0..3).map(|_| self.statement(Pace::Free, 1)).collect(),
        }
    }
}

/// The ticks that the longest path through a body takes at its fastest.
fn needs(body: &[Statement], ticks: u8) -> u8 {
    let each = body.iter().map(|statement| match statement {
        Statement::Simple(_, Simple::Delay(time)) => time * ticks,
        Statement::Simple(..) => 2,
        Statement::If(_, body) => 1 + needs(body, ticks),
        Statement::Within(_, body) => needs(body, ticks),
        Statement::Every(..) | Statement::Loop(_) => unreachable!("no loop has a deadline"),
    });
    each.sum()
}

impl Literal {
    pub fn text(self) -> String {
        format!("{}{}", if self.1 { "" } else { "!" }, CELLS[self.0])
    }
}

fn conjunction(condition: &Condition) -> String {
    let literals = condition.iter().map(|literal| literal.text());
    literals
        .reduce(|a, b| format!("{a} && {b}"))
        .unwrap_or("true".to_owned())
}

impl Assignment {
    fn text(&self) -> String {
        let Assignment(Literal(cell, is_plain), source) = self;
        let sign = if *is_plain { "" } else { "!" };
        format!("{} := {sign}({})", CELLS[*cell], conjunction(source))
    }
}

fn text(body: &[Statement], unit: u32) -> String {
    let time = |time: &u8| u32::from(*time) * unit;
    let each = body.iter().map(|statement| match statement {
        Statement::Simple(label, simple) => {
            let own = match simple {
                Simple::Assign(assignment) => assignment.text(),
                Simple::Await(guard) => format!("await {}", conjunction(guard)),
                Simple::Atomic(guard, write) if guard.is_empty() => {
                    format!("atomic {{ {} }}", write.text())
                }
                Simple::Atomic(guard, write) => {
                    format!(
                        "atomic {{ await {}; {} }}",
                        conjunction(guard),
                        write.text()
                    )
                }
                Simple::Assert(literal) => format!("assert {}", literal.text()),
                Simple::Delay(length) => format!("delay {}", time(length)),
            };
            format!("l{label}: {own}")
        }
        Statement::If(guard, body) => {
            format!("if {} then {} fi", conjunction(guard), text(body, unit))
        }
        Statement::Within(bound, body) => {
            format!("within {} do {} od", time(bound), text(body, unit))
        }
        Statement::Every(period, body) => {
            format!("every {} do {} od", time(period), text(body, unit))
        }
        Statement::Loop(body) => format!("do true -> {} od", text(body, unit)),
    });
    Vec::from_iter(each).join("; ")
}

impl System {
    pub fn random(random: &mut Rng, time: Time) -> System {
        let length = random.u8(1..=6 / time.ticks());
        let system = System {
            time,
            is_interleaved: random.u8(..4) == 0,
            signal: match random.u8(..8) {
                0 => Some(Stretches::Free),
                1 => Some(Stretches::AtMost(random.bool(), length)),
                2 => Some(Stretches::AtLeast(random.bool(), length)),
                _ => None,
            },
            processes: Vec::new(),
            labels: Vec::new(),
        };
        let mut generator = Generator { random, system };
        for _ in 0..2 + u8::from(generator.random.u8(..5) == 0) {
            let body = generator.process();
            generator.system.processes.push(body);
        }
        generator.system
    }

    /// The system `S`, with each time multiplied by `unit`.
    pub fn text(&self, unit: u32) -> String {
        let time = if self.time == Time::Dense {
            "dense"
        } else {
            "discrete"
        };
        let concurrency = if self.is_interleaved {
            "interleaved"
        } else {
            "true"
        };
        let mut spec = format!(
            "time {time};\nconcurrency {concurrency};\nsystem S {{\n  var a, b: bool = false;\n"
        );
        spec.extend(self.signal.map(|_| "  signal s: bool;\n"));
        let stretch = |value| {
            format!(
                "finite && nonempty(always({}))",
                Literal(SIGNAL, value).text()
            )
        };
        let banned = match self.signal {
            None | Some(Stretches::Free) => None,
            Some(Stretches::AtMost(value, length)) => Some(format!(
                "(len > {} && {})",
                u32::from(length) * unit,
                stretch(value)
            )),
            Some(Stretches::AtLeast(value, length)) => {
                let other = stretch(!value);
                let length = u32::from(length) * unit;
                Some(format!(
                    "({other}) ; (len < {length} && {}) ; ({other})",
                    stretch(value)
                ))
            }
        };
        spec.extend(
            banned.map(|term| format!("  behaviour pulses {{ !(finite ; {term} ; true) }}\n")),
        );
        for (number, body) in self.processes.iter().enumerate() {
            spec += &format!("  process p{number} {{ {} }}\n", text(body, unit));
        }
        spec + "}\n"
    }
}
