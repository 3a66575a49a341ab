//! Random bodies of deadlines have their faults just where a walk through their paths puts them.
//!
//! Each body writes marks. The claims ask which marks can be written at all, and whether a fault can come without a
//! mark, or after it.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::tally::{Tally, batches};
use crate::verdicts::{Facts, prove};

/// Of the oracle's times. A moment in dense time is one of these parts of it.
const UNIT: u32 = 1000;

/// Where a `for` gets its number of rounds, which is two.
#[derive(Clone, Copy, PartialEq)]
enum Bound {
    Number,
    Constant,
    Cell,
}

enum Statement {
    Mark(u8),
    Skip,
    Undefined,
    Delay(u32),
    /// A guard that is always true, always false, or a signal.
    If(Option<bool>, Vec<Statement>, Vec<Statement>),
    For(Bound, Vec<Statement>),
    Break,
    Within(u32, Vec<Statement>),
}

struct Generator {
    random: Rng,
    marks: u8,
    /// What a deadline is multiplied by, since guards and steps take ticks in discrete time.
    scale: u32,
}

impl Generator {
    fn block(&mut self, depth: u8, may_break: bool) -> Vec<Statement> {
        let length = self.random.usize(1..=3);
        let mut all = Vec::from_iter((0..length).map(|_| self.statement(depth, may_break)));
        if may_break && depth == 0 && self.random.u8(..3) == 0 {
            all.push(Statement::Break);
        }
        all
    }

    fn statement(&mut self, depth: u8, may_break: bool) -> Statement {
        match self.random.u8(..if depth == 0 { 12 } else { 26 }) {
            0..6 => {
                self.marks += 1;
                Statement::Mark(self.marks)
            }
            6 => Statement::Skip,
            7 if self.random.u8(..3) == 0 => Statement::Undefined,
            7..12 => Statement::Delay(self.random.u32(0..4)),
            12..19 => Statement::If(
                [None, None, Some(true), Some(false)][self.random.usize(..4)],
                self.block(depth - 1, may_break),
                self.block(depth - 1, may_break),
            ),
            19..24 => Statement::For(
                [Bound::Number, Bound::Constant, Bound::Cell][self.random.usize(..3)],
                self.block(depth - 1, true),
            ),
            _ => self.within(depth - 1),
        }
    }

    fn within(&mut self, depth: u8) -> Statement {
        let bound = self.random.u32(1..=self.scale * (3 + u32::from(depth)));
        Statement::Within(bound, self.block(depth, false))
    }
}

fn text(block: &[Statement], depth: usize) -> String {
    let inner = |block| text(block, depth + 1);
    let each = block.iter().map(|statement| match statement {
        Statement::Mark(mark) => format!("m := {mark}"),
        Statement::Skip => "skip".to_owned(),
        Statement::Undefined => "x := 2".to_owned(),
        Statement::Delay(amount) => format!("delay {amount}"),
        Statement::If(truth, then, otherwise) => {
            let guard = truth.map_or("s", |truth| if truth { "ONE == 1" } else { "ONE == 0" });
            let [then, otherwise] = [then, otherwise].map(|arm| inner(arm));
            format!("if {guard} then {then} else {otherwise} fi")
        }
        Statement::For(bound, body) => {
            let last = ["2", "TWO", "two"][*bound as usize];
            format!("for j{depth} in 1..{last} do {} od", inner(body))
        }
        Statement::Break => "break".to_owned(),
        Statement::Within(bound, body) => format!("within {bound} do {} od", inner(body)),
    });
    Vec::from_iter(each).join("; ")
}

/// What is still to be done, the next thing last.
#[derive(Clone, Copy)]
enum Item<'a> {
    Run(&'a Statement),
    Rounds(u8, Bound, &'a [Statement]),
    Exit,
}

/// What control comes to next.
enum Next<'a> {
    End,
    Enter(u32),
    Exit,
    Act(&'a Statement),
}

#[derive(Clone)]
struct Rest<'a>(Vec<Item<'a>>);

impl<'a> Rest<'a> {
    fn push(&mut self, block: &'a [Statement]) {
        self.0.extend(block.iter().rev().map(Item::Run));
    }

    fn next(&mut self, counts: impl Fn(Bound) -> bool) -> Next<'a> {
        loop {
            match self.0.pop() {
                None => return Next::End,
                Some(Item::Exit) => return Next::Exit,
                Some(Item::Rounds(left, bound, body)) if left > 0 && counts(bound) => {
                    self.0.push(Item::Rounds(left - 1, bound, body));
                    self.push(body);
                }
                Some(Item::Rounds(..)) => {}
                Some(Item::Run(Statement::Break)) => {
                    while !matches!(self.0.pop(), Some(Item::Rounds(..))) {}
                }
                Some(Item::Run(Statement::Within(bound, body))) => {
                    self.0.push(Item::Exit);
                    self.push(body);
                    return Next::Enter(*bound);
                }
                Some(Item::Run(statement @ Statement::For(bound, body))) => {
                    self.0.push(Item::Rounds(2, *bound, body));
                    if *bound == Bound::Cell {
                        return Next::Act(statement);
                    }
                }
                Some(Item::Run(statement)) => return Next::Act(statement),
            }
        }
    }

    /// After a statement, by each arm that is wanted.
    fn branches(self, statement: &'a Statement, wants: impl Fn(bool) -> bool) -> Vec<Rest<'a>> {
        let Statement::If(_, then, otherwise) = statement else {
            return vec![self];
        };
        let arms = [(true, then), (false, otherwise)].into_iter();
        let through = |(_, arm): (bool, &'a Vec<Statement>)| {
            let mut rest = self.clone();
            rest.push(arm);
            rest
        };
        arms.filter(|(arm, _)| wants(*arm)).map(through).collect()
    }
}

struct Walk {
    moment: u32,
    /// The marks of each path, and whether it ends in a fault.
    paths: BTreeSet<(BTreeSet<u8>, bool)>,
}

impl Walk {
    fn cost(&self, statement: &Statement) -> u32 {
        match statement {
            Statement::Delay(amount) => amount * UNIT,
            Statement::Skip | Statement::If(..) => self.moment,
            _ => 2 * self.moment,
        }
    }

    /// To get out of so many bodies, by the form of the program.
    fn least(&self, mut rest: Rest, bodies: usize) -> u32 {
        match rest.next(|bound| bound != Bound::Cell) {
            Next::End => 0,
            Next::Exit if bodies == 1 => 0,
            Next::Exit => self.least(rest, bodies - 1),
            Next::Enter(_) => self.least(rest, bodies + 1),
            Next::Act(statement) => {
                let branches = rest.branches(statement, |_| true).into_iter();
                let after = branches.map(|rest| self.least(rest, bodies)).min();
                self.cost(statement) + after.unwrap()
            }
        }
    }

    /// `left` has the time that is left of each deadline.
    fn walk(&mut self, mut rest: Rest, mut left: Vec<u32>, mut marks: BTreeSet<u8>) {
        let statement = loop {
            match rest.next(|_| true) {
                Next::End => {
                    self.paths.insert((marks, false));
                    return;
                }
                Next::Enter(bound) => left.push(bound * UNIT),
                Next::Exit => _ = left.pop(),
                Next::Act(statement) => break statement,
            }
        };
        let need = |bodies| {
            let branches = rest.clone().branches(statement, |_| true).into_iter();
            let after = branches.map(|rest| self.least(rest, bodies)).min();
            self.cost(statement) + after.unwrap()
        };
        let overruns = (left.iter().rev().zip(1..)).any(|(&left, bodies)| need(bodies) > left);
        if overruns || matches!(statement, Statement::Undefined) {
            self.paths.insert((marks, true));
            return;
        }
        left.iter_mut().for_each(|own| *own -= self.cost(statement));
        if let Statement::Mark(mark) = statement {
            marks.insert(*mark);
        }
        let is_open = |arm| !matches!(statement, Statement::If(Some(truth), ..) if *truth != arm);
        for rest in rest.branches(statement, is_open) {
            self.walk(rest, left.clone(), marks.clone());
        }
    }
}

fn case(seed: u64) -> (String, Facts) {
    let (time, moment, scale) = [("discrete", UNIT, 4), ("dense", 1, 1)][seed as usize % 2];
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        marks: 0,
        scale,
    };
    let body = [generator.within(2)];
    let mut walk = Walk {
        moment,
        paths: BTreeSet::new(),
    };
    walk.walk(Rest(vec![Item::Run(&body[0])]), Vec::new(), BTreeSet::new());
    let mut spec = format!(
        "time {time}; const ONE = 1; const TWO: 0..2 where TWO == 2;
system S {{
  signal s: bool; var go: bool; var m: 0..{} = 0; var x: 0..1 = 0; var two: 0..2 = 2;
  process p {{ if go then {} fi }}
}}\n",
        generator.marks + 1,
        text(&body, 0)
    );
    let faults = || walk.paths.iter().filter(|(_, faults)| *faults);
    let mut facts = Facts::from([("S.defined".to_owned(), Some(faults().count() == 0))]);
    let mark = generator.random.u8(1..=generator.marks.max(1));
    let has_mark = |(marks, _): &(BTreeSet<u8>, bool)| marks.contains(&mark);
    spec += &format!(
        "system Written extends S {{ invariant m != {mark}; }}
system Without extends S {{ behaviour b {{ always(m != {mark}) }} }}
system After extends S {{ behaviour b {{ always(!go) || sometime(m == {mark}) }} }}\n"
    );
    let claims = [
        ("Written.invariant", !walk.paths.iter().any(has_mark)),
        ("Without.defined", faults().all(has_mark)),
        ("After.defined", !faults().any(has_mark)),
    ];
    facts.extend(claims.map(|(name, holds)| (name.to_owned(), Some(holds))));
    (spec, facts)
}

#[test]
fn the_fault_of_an_overrun_comes_when_every_way_on_is_too_slow() {
    let mut tally = Tally::default();
    for seeds in batches(40) {
        let (specs, facts): (Vec<_>, Vec<_>) = seeds.clone().map(case).unzip();
        let answers = prove("--timeout 20", &specs).into_iter().zip(facts);
        for ((seed, spec), (verdicts, facts)) in seeds.zip(&specs).zip(answers) {
            let mut faults = Vec::new();
            let mut gaps = Vec::new();
            for (name, fact) in facts {
                let verdict = verdicts.iter().find(|verdict| verdict.name == name);
                let verdict = verdict.unwrap_or_else(|| panic!("{name} is missing:\n{spec}"));
                tally.count(&name, verdict);
                faults.extend(verdict.contradiction(fact));
                gaps.extend(verdict.gap());
            }
            tally.report(seed, "default options", &faults, spec);
            tally.note_gaps(seed, &gaps, spec);
        }
    }
    tally.assert_agreement();
    tally.assert_few_gaps(20);
    for name in ["Written.invariant", "Without.defined", "After.defined"] {
        tally.assert_both_verdicts(name);
    }
}
