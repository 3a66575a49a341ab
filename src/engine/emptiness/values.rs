//! The alphabet in which each letter is one state. It needs no solver.

use super::negation::Negation;
use super::search::{Alphabet, Node, Reading};
use crate::budget::Stop;
use crate::logic::{Formula, Oracle, Point, Var, witnesses};

const MOST_LETTERS: usize = 1 << 12;
const MOST_CONSTANTS: usize = 1 << 8;

/// The states, for one value of the constants.
pub struct Values(Vec<Point>);

impl Values {
    /// The alphabets, and why they leave something out if they do. Then they can only refute.
    pub fn for_each_constant(negation: &Negation) -> (Vec<Values>, Option<Stop>) {
        let typing = negation.typing();
        let rigid = negation.rigid().flat_map(Var::of).collect::<Vec<_>>();
        let mut used = [negation.monitor.vars(), typing.vars()].concat();
        used.sort_unstable();
        used.dedup();
        let (constants, cells): (Vec<Var>, Vec<Var>) =
            used.into_iter().partition(|var| rigid.contains(var));
        let (mut settings, mut complete) = points(
            negation.assumed(),
            &rigid,
            &Point::default(),
            MOST_CONSTANTS,
        );
        if constants.is_empty() && !settings.is_empty() {
            settings.truncate(1);
            complete = true;
        }
        let mut alphabets = Vec::new();
        for setting in &settings {
            let typing = typing.substitute(&|var| setting.0.get(&var).copied());
            let (letters, all) = points(typing, &cells, setting, MOST_LETTERS);
            alphabets.push(Values(letters));
            complete &= all;
        }
        (
            alphabets,
            (!complete).then(|| {
                Stop::Inconclusive(
                    "the law holds on the values tried, but its types have more".into(),
                )
            }),
        )
    }
}

/// Extensions of a point that satisfy a condition, and whether they are all.
fn points(condition: Formula, vars: &[Var], base: &Point, limit: usize) -> (Vec<Point>, bool) {
    let ways = witnesses(condition, vars, &[Formula::num(2), Formula::num(-1)], limit);
    let settled = ways.found.iter().filter(|(_, rest)| rest.is_true());
    let extended = |values: &[Formula]| {
        base.0
            .clone()
            .into_iter()
            .chain(vars.iter().copied().zip(values.to_vec()))
            .collect()
    };
    let points: Vec<Point> = settled.map(|(values, _)| extended(values)).collect();
    let complete = ways.complete && points.len() == ways.found.len();
    (points, complete)
}

/// The oracle for formulas without free variables.
#[derive(Default)]
struct Concrete {
    /// Set once it was asked something that is not a constant, which makes the results worthless.
    stuck: bool,
}

impl Oracle for Concrete {
    fn decide(&mut self, condition: Formula) -> bool {
        self.stuck |= !condition.is_constant();
        condition.is_true()
    }

    fn same(&mut self, a: Formula, b: Formula) -> bool {
        a == b
    }
}

impl Alphabet for Values {
    fn moves(&mut self, facts: Formula, read: Reading) -> Result<Vec<(usize, Node)>, Stop> {
        let mut oracle = Concrete::default();
        let mut moves = Vec::new();
        for (letter, point) in self.0.iter().enumerate() {
            let runs = read(&|var| point.0.get(&var).copied(), &mut oracle)?;
            moves.extend(
                runs.into_iter()
                    .map(|(stage, run)| (letter, Node { stage, run, facts })),
            );
        }
        if oracle.stuck {
            Err(Stop::TooLarge(
                "a quantifier in a condition has too many instances".into(),
            ))
        } else {
            Ok(moves)
        }
    }

    fn spell(&mut self, path: &[usize], _: Option<usize>) -> Result<Option<Vec<Point>>, Stop> {
        Ok(Some(
            path.iter().map(|&letter| self.0[letter].clone()).collect(),
        ))
    }
}
