//! On random laws over integers, no finder proves what another refutes.
//!
//! Each law is an implication between terms that are nearly the same, so that it is seldom far from being valid.

use fastrand::Rng;

use crate::tally::{Tally, batches};
use crate::verdicts::{Verdict, possible_values, prove};

/// A law costs far more than a pair of programs, so there is one for this many cases.
const STRIDE: u64 = 50;

const MODALITIES: &[&str] = &[
    "always",
    "sometime",
    "definitely",
    "possibly",
    "definitely",
    "possibly",
    "prev",
];
const OPERANDS: &[&str] = &["y", "y", "y + 1", "0", "1", "z", "y + z"];
const COMPARISONS: &[&str] = &["<", "<=", "==", "!=", ">=", ">"];
const LEAVES: &[&str] = &[
    "stable(x)",
    "stable(y)",
    "stable(x, y)",
    "stable(y, z)",
    "finite",
    "empty",
    "true",
    "len <= 2",
    "len > 1",
];
const PREFIXES: &[&str] = &["omega", "omega", "nonempty", "!", ""];
const CONNECTIVES: &[&str] = &[";", ";", "&&", "&&", "||"];

/// A piece of text, and others that could stand in its place.
#[derive(Clone)]
struct Word {
    text: &'static str,
    alternatives: &'static [&'static str],
}

fn fixed(text: &'static str) -> Vec<Word> {
    vec![Word {
        text,
        alternatives: &[],
    }]
}

fn one_of(alternatives: &'static [&'static str], rng: &mut Rng) -> Vec<Word> {
    vec![Word {
        text: alternatives[rng.usize(..alternatives.len())],
        alternatives,
    }]
}

fn bracketed(words: Vec<Word>) -> Vec<Word> {
    [fixed("("), words, fixed(")")].concat()
}

fn condition(rng: &mut Rng) -> Vec<Word> {
    let comparison = [
        one_of(&["x", "x", "x", "z"], rng),
        one_of(COMPARISONS, rng),
        one_of(OPERANDS, rng),
    ]
    .concat();
    if rng.u8(..5) == 0 {
        [comparison, one_of(&["&&", "||"], rng), condition(rng)].concat()
    } else {
        comparison
    }
}

fn term(depth: usize, rng: &mut Rng) -> Vec<Word> {
    match (depth, rng.u8(..6)) {
        (0, 0) => one_of(LEAVES, rng),
        (0, _) => [one_of(MODALITIES, rng), bracketed(condition(rng))].concat(),
        (_, 0..2) => [one_of(PREFIXES, rng), bracketed(term(depth - 1, rng))].concat(),
        _ => bracketed(
            [
                term(depth - 1, rng),
                one_of(CONNECTIVES, rng),
                term(rng.usize(..depth), rng),
            ]
            .concat(),
        ),
    }
}

/// The same words but for one.
fn neighbour(words: &[Word], rng: &mut Rng) -> Vec<Word> {
    loop {
        let at = rng.usize(..words.len());
        if let Some(text) = rng
            .choice(words[at].alternatives)
            .filter(|text| **text != words[at].text)
        {
            return [&words[..at], &fixed(text), &words[at + 1..]].concat();
        }
    }
}

fn text(words: &[Word]) -> String {
    words
        .iter()
        .map(|word| word.text)
        .collect::<Vec<_>>()
        .join(" ")
}

fn spec(seed: u64, parameter_type: &str) -> String {
    let rng = &mut Rng::with_seed(seed);
    let time = if rng.bool() { "dense" } else { "discrete" };
    let first = term(rng.usize(..3), rng);
    let g = text(&first);
    let h = text(&neighbour(&first, rng));
    let law = match rng.u8(..8) {
        0 => format!("{g} ; {g} ==> {h}"),
        1 => format!("nonempty(omega({g})) ==> {g} || {h}"),
        2 => format!("{g} ==> {g} ; {h}"),
        3..5 => format!(
            "{} && {} && {g} ==> {h}",
            text(&one_of(LEAVES, rng)),
            text(&term(0, rng))
        ),
        5 => format!("{h} ==> {g}"),
        _ => format!("{g} ==> {h}"),
    };
    format!("time {time};\nlaw l(x, y, z: {parameter_type}) {{ {law} }}")
}

/// The verdict on the validity of each law.
fn validity(seeds: &[u64], parameter_type: &str, flags: &str) -> Vec<Verdict> {
    let specs: Vec<_> = seeds
        .iter()
        .map(|seed| spec(*seed, parameter_type))
        .collect();
    let verdicts = prove(&format!("--timeout 0.3 {flags}"), &specs)
        .into_iter()
        .flatten();
    verdicts
        .filter(|verdict| verdict.name == "l.valid")
        .collect()
}

/// A refutation was replayed, so it is the proof beside it that is wrong. One on small numbers counts too.
fn check(seeds: &[u64], ways: &[String], tally: &mut Tally) {
    let on_small_numbers = validity(seeds, "0..2", "--finder automaton");
    let by_way: Vec<_> = ways
        .iter()
        .map(|flags| validity(seeds, "int", flags))
        .collect();
    for (at, seed) in seeds.iter().enumerate() {
        let is_refuted = by_way
            .iter()
            .chain([&on_small_numbers])
            .any(|verdicts| verdicts[at].holds == Some(false));
        for (flags, verdicts) in ways.iter().zip(&by_way) {
            tally.count(flags, &verdicts[at]);
            tally.count(&verdicts[at].name, &verdicts[at]);
            let fault = verdicts[at].fault(is_refuted.then_some(false));
            tally.report(*seed, flags, fault.as_slice(), &spec(*seed, "int"));
        }
    }
}

#[test]
fn no_finder_contradicts_another() {
    let alone = possible_values("--finder")
        .into_iter()
        .map(|name| format!("--finder {name}"));
    let ways: Vec<_> = alone.chain(["--jobs 2".to_owned()]).collect();
    let mut tally = Tally::default();
    for seeds in batches(8 * STRIDE) {
        check(
            &seeds
                .filter(|seed| seed.is_multiple_of(STRIDE))
                .collect::<Vec<_>>(),
            &ways,
            &mut tally,
        );
    }
    tally.assert_agreement();
    tally.assert_both_verdicts("l.valid");
}
