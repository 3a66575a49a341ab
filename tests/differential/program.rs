//! Small random programs over two cells, and their text.

use fastrand::Rng;

/// Each cell ranges over `0..VALUES`, and starts at 0.
pub const VALUES: u8 = 3;
pub type Cells = [u8; 2];
pub type Names = [&'static str; 2];

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Number {
    Literal(u8),
    Cell(usize),
    /// Wraps round.
    Sum(Box<[Number; 2]>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Condition {
    True,
    Equal(Number, Number),
    Less(Number, Number),
    Not(Box<Condition>),
    And(Box<[Condition; 2]>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Statement {
    Await(Condition),
    Assert(Condition),
    Havoc(usize),
    Assign(usize, Number),
    Atomic(Condition, Vec<(usize, Number)>),
    If(Condition, Block, Block),
    While(Condition, Block),
}

pub type Block = Vec<Statement>;

#[derive(Clone, PartialEq, Eq)]
pub struct Program {
    pub processes: Vec<Block>,
    /// The invariant says that this state is never reached.
    pub forbidden: Cells,
}

impl Number {
    fn random(rng: &mut Rng) -> Number {
        match rng.u8(..7) {
            0..3 => Number::Literal(rng.u8(..VALUES)),
            3..6 => Number::Cell(rng.usize(..2)),
            _ => Number::Sum(Box::new([Number::Cell(rng.usize(..2)), Number::random(rng)])),
        }
    }

    pub fn value(&self, cells: Cells) -> u8 {
        match self {
            Number::Literal(n) => *n,
            Number::Cell(cell) => cells[*cell],
            Number::Sum(both) => (both[0].value(cells) + both[1].value(cells)) % VALUES,
        }
    }

    fn text(&self, names: Names) -> String {
        match self {
            Number::Literal(n) => n.to_string(),
            Number::Cell(cell) => names[*cell].to_owned(),
            Number::Sum(both) => format!("({} + {}) % {VALUES}", both[0].text(names), both[1].text(names)),
        }
    }
}

impl Condition {
    fn random(rng: &mut Rng) -> Condition {
        match rng.u8(..8) {
            0 => Condition::True,
            1..4 => Condition::Equal(Number::Cell(rng.usize(..2)), Number::random(rng)),
            4 => Condition::Less(Number::Cell(rng.usize(..2)), Number::random(rng)),
            5..7 => Condition::Not(Box::new(Condition::random(rng))),
            _ => Condition::And(Box::new([Condition::random(rng), Condition::random(rng)])),
        }
    }

    pub fn holds(&self, cells: Cells) -> bool {
        match self {
            Condition::True => true,
            Condition::Equal(a, b) => a.value(cells) == b.value(cells),
            Condition::Less(a, b) => a.value(cells) < b.value(cells),
            Condition::Not(inner) => !inner.holds(cells),
            Condition::And(both) => both.iter().all(|each| each.holds(cells)),
        }
    }

    fn text(&self, names: Names) -> String {
        match self {
            Condition::True => "true".to_owned(),
            Condition::Equal(a, b) => format!("{} == {}", a.text(names), b.text(names)),
            Condition::Less(a, b) => format!("{} < {}", a.text(names), b.text(names)),
            Condition::Not(inner) => format!("!({})", inner.text(names)),
            Condition::And(both) => format!("{} && {}", both[0].text(names), both[1].text(names)),
        }
    }
}

impl Statement {
    fn random(may_nest: bool, rng: &mut Rng) -> Statement {
        let write = |rng: &mut Rng| (rng.usize(..2), Number::random(rng));
        match rng.u8(..if may_nest { 18 } else { 13 }) {
            0..2 => Statement::Await(Condition::random(rng)),
            2 => Statement::Assert(Condition::random(rng)),
            3 => Statement::Havoc(rng.usize(..2)),
            4..10 => Statement::Assign(rng.usize(..2), Number::random(rng)),
            10..13 => Statement::Atomic(Condition::random(rng), (0..rng.u8(1..3)).map(|_| write(rng)).collect()),
            13..16 => {
                Statement::If(Condition::random(rng), random_block(1..3, false, rng), random_block(0..2, false, rng))
            }
            _ => Statement::While(Condition::random(rng), random_block(1..3, false, rng)),
        }
    }

    fn text(&self, names: Names) -> String {
        let write = |cell: usize, value: &Number| format!("{} := {}", names[cell], value.text(names));
        match self {
            Statement::Await(c) => format!("await {}", c.text(names)),
            Statement::Assert(c) => format!("assert {}", c.text(names)),
            Statement::Havoc(cell) => format!("havoc {}", names[*cell]),
            Statement::Assign(cell, value) => write(*cell, value),
            Statement::Atomic(c, writes) => {
                let writes: Vec<_> = writes.iter().map(|(cell, value)| write(*cell, value)).collect();
                format!("atomic {{ await {}; {} }}", c.text(names), writes.join("; "))
            }
            Statement::If(c, s, t) => {
                format!("if {} then {} else {} fi", c.text(names), text(s, names), text(t, names))
            }
            Statement::While(c, body) => format!("while {} do {} od", c.text(names), text(body, names)),
        }
    }
}

fn random_block(length: std::ops::Range<u8>, may_nest: bool, rng: &mut Rng) -> Block {
    (0..rng.u8(length)).map(|_| Statement::random(may_nest, rng)).collect()
}

pub fn text(block: &Block, names: Names) -> String {
    block.iter().map(|statement| statement.text(names)).collect::<Vec<_>>().join("; ")
}

impl Program {
    pub fn random(rng: &mut Rng) -> Program {
        Program {
            processes: vec![random_block(1..4, true, rng), random_block(1..3, true, rng)],
            forbidden: [rng.u8(..VALUES), rng.u8(1..VALUES)],
        }
    }

    /// The same program, or one that differs in one place, so that refinement neither always holds nor always fails.
    pub fn neighbour(&self, rng: &mut Rng) -> Program {
        let mut neighbour = self.clone();
        let body = &mut neighbour.processes[rng.usize(..2)];
        let at = rng.usize(..body.len());
        match (rng.u8(..6), body[at].clone()) {
            (0, _) => {}
            (1, _) => body.insert(at, Statement::random(false, rng)),
            (2, _) => body.rotate_left(1),
            (3 | 4, Statement::Assign(cell, value)) => {
                body[at] = Statement::Atomic(Condition::True, vec![(cell, value)])
            }
            (3 | 4, Statement::Atomic(guard, writes)) => {
                let assignments = writes.into_iter().map(|(cell, value)| Statement::Assign(cell, value));
                body.splice(at..=at, [Statement::Await(guard)].into_iter().chain(assignments));
            }
            _ => body[at] = Statement::random(true, rng),
        }
        neighbour
    }
}
