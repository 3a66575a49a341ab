//! Random programs on sequences and sets compute what Rust's own collections do.
//!
//! A program is a few assignments that depend on one unknown input. It is run here for each input, and then asserts
//! the values that came out, or, in every third case, one that is wrong.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::tally::{Tally, batches};
use crate::verdicts::{Verdict, prove};

const INPUTS: [i64; 3] = [0, 1, 2];
/// Of the sequence `s` and the set `t`. The others hold any integers.
const ELEMENTS: std::ops::RangeInclusive<i64> = -1..=4;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Seq,
    Set,
}

impl Kind {
    fn word(self) -> &'static str {
        match self {
            Kind::Seq => "seq",
            Kind::Set => "set",
        }
    }

    fn normal(self, items: Vec<i64>) -> Vec<i64> {
        match self {
            Kind::Seq => items,
            Kind::Set => BTreeSet::from_iter(items).into_iter().collect(),
        }
    }

    fn literal(self, items: &[i64]) -> String {
        let items: Vec<_> = items.iter().map(i64::to_string).collect();
        format!("{}({})", self.word(), items.join(", "))
    }
}

/// Each with its kind, and whether its elements are limited to [`ELEMENTS`].
const VARIABLES: [(&str, Kind, bool); 4] = [
    ("s", Kind::Seq, true),
    ("t", Kind::Set, true),
    ("u", Kind::Seq, false),
    ("v", Kind::Set, false),
];

#[derive(Clone)]
struct State {
    input: i64,
    collections: [Vec<i64>; 4],
    /// The instance of each binder around.
    bound: Vec<i64>,
}

impl State {
    fn with(&self, instance: i64) -> State {
        let mut inner = self.clone();
        inner.bound.push(instance);
        inner
    }
}

/// A value in each state. `None` is undefined.
type Meaning<T> = Box<dyn Fn(&State) -> Option<T>>;

/// An expression's text, and its meaning.
struct Expr<T>(String, Meaning<T>);

fn expr<T>(text: String, value: impl Fn(&State) -> Option<T> + 'static) -> Expr<T> {
    Expr(text, Box::new(value))
}

struct Generator {
    rng: Rng,
    binders: usize,
}

impl Generator {
    fn kind(&mut self) -> Kind {
        [Kind::Seq, Kind::Set][self.rng.usize(..2)]
    }

    /// The text `j in R`, the instances, and the body.
    fn binder<T>(
        &mut self,
        depth: u8,
        body: fn(&mut Self, u8) -> Expr<T>,
    ) -> (String, Expr<Vec<i64>>, Expr<T>) {
        let over = if self.rng.u8(..4) == 0 {
            let Expr(text, last) = self.number(depth);
            expr(format!("0..{text}"), move |state| {
                Some((0..=last(state)?).collect())
            })
        } else {
            let kind = self.kind();
            self.variable_or(kind, depth)
        };
        let head = format!("j{} in {}", self.binders, over.0);
        self.binders += 1;
        let body = body(self, depth);
        self.binders -= 1;
        (head, over, body)
    }

    /// A collection whose elements have a type, which those of `seq()` do not.
    fn variable_or(&mut self, kind: Kind, depth: u8) -> Expr<Vec<i64>> {
        let Expr(first, a) = self.variable(kind);
        if self.rng.bool() {
            return Expr(first, a);
        }
        let Expr(second, b) = self.collection(kind, depth);
        expr(format!("({first} + {second})"), move |state| {
            Some(kind.normal([a(state)?, b(state)?].concat()))
        })
    }

    fn variable(&mut self, kind: Kind) -> Expr<Vec<i64>> {
        let at = 2 * self.rng.usize(..2) + usize::from(kind == Kind::Set);
        expr(VARIABLES[at].0.to_owned(), move |state| {
            Some(state.collections[at].clone())
        })
    }

    fn number(&mut self, depth: u8) -> Expr<i64> {
        let below = depth.saturating_sub(1);
        match self.rng.u8(..if depth == 0 { 4 } else { 10 }) {
            0 => expr("n".to_owned(), |state| Some(state.input)),
            1 | 2 if self.binders > 0 => {
                let at = self.rng.usize(..self.binders);
                expr(format!("j{at}"), move |state| Some(state.bound[at]))
            }
            1 => expr("(3 - n)".to_owned(), |state| Some(3 - state.input)),
            2 | 3 => {
                let number = self.rng.i64(-1..4);
                expr(number.to_string(), move |_| Some(number))
            }
            4 | 5 => {
                let kind = self.kind();
                let Expr(text, whole) = self.collection(kind, below);
                expr(format!("size({text})"), move |state| {
                    Some(whole(state)?.len() as i64)
                })
            }
            6 => {
                let Expr(text, whole) = self.variable_or(Kind::Seq, below);
                let Expr(index, at) = self.number(0);
                expr(format!("{text}[{index}]"), move |state| {
                    whole(state)?
                        .get(usize::try_from(at(state)?).ok()?)
                        .copied()
                })
            }
            7 => {
                let (head, over, Expr(text, body)) = self.binder(below, Self::condition);
                expr(format!("(count {head} :: {text})"), move |state| {
                    over.1(state)?
                        .into_iter()
                        .map(|j| body(&state.with(j)).map(i64::from))
                        .sum()
                })
            }
            _ => {
                let word = ["sum", "min", "max"][self.rng.usize(..3)];
                let (head, over, Expr(text, body)) = self.binder(below, Self::number);
                expr(format!("({word} {head} :: {text})"), move |state| {
                    let all: Option<Vec<_>> = over.1(state)?
                        .into_iter()
                        .map(|j| body(&state.with(j)))
                        .collect();
                    match word {
                        "sum" => Some(all?.into_iter().sum()),
                        "min" => all?.into_iter().min(),
                        _ => all?.into_iter().max(),
                    }
                })
            }
        }
    }

    fn condition(&mut self, depth: u8) -> Expr<bool> {
        let below = depth.saturating_sub(1);
        let kind = self.kind();
        match self.rng.u8(..if depth == 0 { 3 } else { 6 }) {
            0 | 1 => {
                let [Expr(first, a), Expr(second, b)] = [(); 2].map(|()| self.number(below));
                expr(format!("{first} < {second}"), move |state| {
                    Some(a(state)? < b(state)?)
                })
            }
            2 => {
                let Expr(item, a) = self.number(below);
                let Expr(text, whole) = self.collection(kind, below);
                expr(format!("{item} in {text}"), move |state| {
                    Some(whole(state)?.contains(&a(state)?))
                })
            }
            3 => {
                let [Expr(first, a), Expr(second, b)] =
                    [(); 2].map(|()| self.collection(kind, below));
                expr(format!("{first} == {second}"), move |state| {
                    Some(a(state)? == b(state)?)
                })
            }
            _ => {
                let (word, decisive) = [("forall", false), ("exists", true)][self.rng.usize(..2)];
                let (head, over, Expr(text, body)) = self.binder(below, Self::condition);
                expr(format!("({word} {head} :: {text})"), move |state| {
                    let mut bodies = over.1(state)?.into_iter().map(|j| body(&state.with(j)));
                    bodies
                        .find(|truth| *truth != Some(!decisive))
                        .unwrap_or(Some(!decisive))
                })
            }
        }
    }

    fn collection(&mut self, kind: Kind, depth: u8) -> Expr<Vec<i64>> {
        let below = depth.saturating_sub(1);
        match (self.rng.u8(..if depth == 0 { 2 } else { 7 }), kind) {
            (0, _) => self.variable(kind),
            (1, _) => {
                let items: Vec<_> = (0..self.rng.u8(..4)).map(|_| self.number(below)).collect();
                let texts: Vec<_> = items.iter().map(|item| item.0.as_str()).collect();
                expr(
                    format!("{}({})", kind.word(), texts.join(", ")),
                    move |state| {
                        items
                            .iter()
                            .map(|item| item.1(state))
                            .collect::<Option<_>>()
                            .map(|all| kind.normal(all))
                    },
                )
            }
            (2 | 3, _) => {
                let [Expr(first, a), Expr(second, b)] =
                    [(); 2].map(|()| self.collection(kind, below));
                expr(format!("({first} + {second})"), move |state| {
                    Some(kind.normal([a(state)?, b(state)?].concat()))
                })
            }
            (4, _) => {
                let Expr(test, c) = self.condition(below);
                let [Expr(first, a), Expr(second, b)] =
                    [(); 2].map(|()| self.collection(kind, below));
                expr(format!("({test} ? {first} : {second})"), move |state| {
                    if c(state)? { a(state) } else { b(state) }
                })
            }
            (_, Kind::Seq) => {
                let Expr(text, whole) = self.variable_or(kind, below);
                expr(format!("tail({text})"), move |state| {
                    Some(whole(state)?.get(1..)?.to_vec())
                })
            }
            (5, Kind::Set) => {
                let [Expr(first, a), Expr(second, b)] =
                    [(); 2].map(|()| self.collection(kind, below));
                expr(format!("({first} - {second})"), move |state| {
                    let taken = b(state)?;
                    Some(
                        a(state)?
                            .into_iter()
                            .filter(|x| !taken.contains(x))
                            .collect(),
                    )
                })
            }
            (_, Kind::Set) => {
                let (head, over, Expr(text, body)) = self.binder(below, Self::condition);
                expr(format!("set({head} :: {text})"), move |state| {
                    let kept = over.1(state)?
                        .into_iter()
                        .map(|j| Some(body(&state.with(j))?.then_some(j)));
                    Some(
                        kind.normal(
                            kept.collect::<Option<Vec<_>>>()?
                                .into_iter()
                                .flatten()
                                .collect(),
                        ),
                    )
                })
            }
        }
    }
}

struct Program {
    text: String,
    asserts_hold: bool,
    is_defined: bool,
}

fn program(seed: u64) -> Program {
    let mut generator = Generator {
        rng: Rng::with_seed(seed),
        binders: 0,
    };
    let first = [vec![1, 0], vec![0, 3], vec![2], vec![-1, 1]];
    let start = |input| State {
        input,
        collections: first.clone(),
        bound: Vec::new(),
    };
    let mut runs = Vec::from(INPUTS.map(start));
    let mut statements = Vec::new();
    let mut tries = 0;
    while statements.len() < 3 {
        let at = generator.rng.usize(..VARIABLES.len());
        let (name, kind, is_limited) = VARIABLES[at];
        let Expr(text, value) = generator.collection(kind, 2);
        let step = |state: &State| {
            let mut next = state.clone();
            next.collections[at] = value(state)
                .filter(|all| !is_limited || all.iter().all(|x| ELEMENTS.contains(x)))?;
            Some(next)
        };
        let next: Vec<State> = runs.iter().filter_map(step).collect();
        let is_small = next.iter().all(|state| state.collections[at].len() <= 6);
        // One program in four gets a statement that is undefined for some inputs, if one turns up.
        tries += 1;
        let wants_fault = seed % 4 == 1 && runs.len() == INPUTS.len() && tries < 2000;
        let has_fault = next.len() < runs.len();
        if is_small && !next.is_empty() && has_fault == wants_fault {
            runs = next;
            statements.push(match generator.rng.bool() {
                true => format!("atomic {{ {name} := {text} }}"),
                false => format!("{name} := {text}"),
            });
        }
    }
    let asserts_hold = !seed.is_multiple_of(3);
    if !asserts_hold {
        runs[0].collections[generator.rng.usize(..VARIABLES.len())].push(99);
    }
    for state in &runs {
        let each = VARIABLES.iter().zip(&state.collections);
        let equations: Vec<_> = each
            .map(|((name, kind, _), items)| format!("{name} == {}", kind.literal(items)))
            .collect();
        statements.push(format!(
            "assert n == {} ==> {}",
            state.input,
            equations.join(" && ")
        ));
    }
    let declare = |((name, kind, is_limited), items): (&(&str, Kind, bool), &Vec<i64>)| {
        let element = if *is_limited {
            format!("{}..{}", ELEMENTS.start(), ELEMENTS.end())
        } else {
            "int".to_owned()
        };
        format!(
            "  var {name}: {} of {element} = {};\n",
            kind.word(),
            kind.literal(items)
        )
    };
    let declarations: String = VARIABLES.iter().zip(&first).map(declare).collect();
    Program {
        text: format!(
            "system S {{\n  var n: 0..2;\n{declarations}  process p {{\n    {}\n  }}\n}}",
            statements.join(";\n    ")
        ),
        asserts_hold,
        is_defined: runs.len() == INPUTS.len(),
    }
}

#[test]
fn collections_agree_with_those_of_rust() {
    const FLAGS: &str = "--timeout 60";
    let mut tally = Tally::default();
    for seeds in batches(40) {
        let programs: Vec<_> = seeds.clone().map(program).collect();
        let specs: Vec<_> = programs
            .iter()
            .map(|program| program.text.clone())
            .collect();
        for ((seed, program), verdicts) in seeds.zip(&programs).zip(prove(FLAGS, &specs)) {
            let fault = |verdict: &Verdict| {
                tally.count(&verdict.name, verdict);
                verdict.fault(Some(match verdict.name.as_str() {
                    "S.assert" => program.asserts_hold,
                    "S.defined" => program.is_defined,
                    _ => true,
                }))
            };
            let faults: Vec<_> = verdicts.iter().filter_map(fault).collect();
            tally.report(seed, FLAGS, &faults, &program.text);
            let gaps: Vec<_> = verdicts.iter().filter_map(Verdict::gap).collect();
            tally.note_gaps(seed, &gaps, &program.text);
        }
    }
    tally.assert_agreement();
    tally.assert_few_gaps(1000);
    tally.assert_both_verdicts("S.assert");
    tally.assert_both_verdicts("S.defined");
}
