//! Seeded random input: printing and parsing again changes nothing, and no damage to a file causes a panic.

use fastrand::Rng;

use super::{all_specs, last_term, load_with, spec};
use crate::model::{Spec, TermKind};

/// Productions for random text. Each capital is a hole, and the first few of each list have none.
const FORMS: &[(char, usize, &[&str])] = &[
    (
        'N',
        4,
        &[
            "x",
            "2",
            "(-3)",
            "a[1]",
            "a[N]",
            "(-N)",
            "(N + N)",
            "(N - N)",
            "(N * N)",
            "(N / N)",
            "(N % N)",
            "min(N, N)",
            "(B ? N : N)",
        ],
    ),
    (
        'B',
        4,
        &[
            "b",
            "true",
            "(r < 0.25)",
            "(u != -inf)",
            "(!B)",
            "(B && B)",
            "(B || B)",
            "(B ==> B)",
            "(B <==> B)",
            "(N <= N)",
            "(N == N)",
            "(B ? B : B)",
            "(forall j in N..N :: (j > x || B))",
        ],
    ),
    (
        'T',
        4,
        &[
            "empty",
            "finite",
            "false",
            "(len > 1.5)",
            "always(B)",
            "possibly(B)",
            "prev(B)",
            "stable(N, a)",
            "before(T)",
            "omega(T)",
            "nonempty(T)",
            "(!T)",
            "(T ; T)",
            "(T && T)",
            "(T || T)",
            "(T ==> T)",
            "(T <==> T)",
            "(exists k: 0..2 :: T)",
        ],
    ),
    (
        'S',
        2,
        &[
            "skip",
            "havoc x",
            "x := N",
            "a[N] := N",
            "await B",
            "assert B",
            "S; S",
            "if B -> S [] B -> S fi",
            "if b then S fi",
        ],
    ),
];

fn generate(hole: char, depth: usize, rng: &mut Rng) -> String {
    let Some((_, leaves, forms)) = FORMS.iter().find(|(name, ..)| *name == hole) else {
        return hole.to_string();
    };
    let form = forms[rng.usize(..if depth == 0 { *leaves } else { forms.len() })];
    form.chars()
        .map(|c| generate(c, depth.saturating_sub(1), rng))
        .collect()
}

/// The whole tree of the last term, without its spans.
pub fn shape(spec: &Spec) -> String {
    let tree = format!("{:?}", last_term(spec));
    tree.split("Span {")
        .map(|part| {
            part.trim_start_matches(|c: char| " startend:,".contains(c) || c.is_ascii_digit())
        })
        .collect()
}

#[test]
fn a_printed_term_parses_to_the_same_tree() {
    let law = |term: &str| {
        spec(format!(
            "law l(x: int, b: bool, r: real, u: xint, a: array 0..1 of int) {{ {term} }}"
        ))
    };
    for seed in 0..500 {
        let first = law(&generate('T', 5, &mut Rng::with_seed(seed)));
        let printed = last_term(&first).to_string();
        assert_eq!(
            shape(&law(&printed)),
            shape(&first),
            "seed {seed}: {printed}"
        );
    }
}

#[test]
fn a_printed_statement_parses_to_the_same_tree() {
    let cells = "var x: int; var b: bool; var r: real; var u: xint; var a: array 0..1 of int;";
    let system = |body: &str| {
        spec(format!(
            "system S {{ {cells} process p {{ atomic {{ {body} }} }} }}"
        ))
    };
    for seed in 0..300 {
        let first = system(&generate('S', 4, &mut Rng::with_seed(seed)));
        let TermKind::Atomic(body) = &*last_term(&first).children()[1].kind else {
            panic!("no atomic step")
        };
        assert_eq!(
            shape(&system(&body.to_string())),
            shape(&first),
            "seed {seed}: {body}"
        );
    }
}

/// Deletes a piece, changes a byte, or puts a word or a piece of the donor in a new place.
fn damage(bytes: &mut Vec<u8>, donor: &[u8], rng: &mut Rng) {
    let mut piece = |length: usize| {
        let start = rng.usize(..length);
        start..length.min(start + rng.usize(..12))
    };
    let here = piece(bytes.len());
    let there = piece(donor.len());
    match rng.u8(..4) {
        0 => drop(bytes.drain(here)),
        1 => bytes[here.start] = rng.u8(..),
        2 => drop(bytes.splice(here, donor[there].iter().copied())),
        _ => {
            let mut words: Vec<_> = bytes.split(|byte| *byte == b' ').collect();
            let from = rng.usize(..words.len());
            let to = rng.usize(..words.len());
            words[to] = words[from];
            *bytes = words.join(&b' ');
        }
    }
}

#[test]
fn a_damaged_spec_loads_or_has_an_error_with_a_place() {
    let specs = all_specs();
    let mut rng = Rng::with_seed(1);
    let rounds = std::env::var("IRV_MUTATIONS").map_or(2_000, |rounds| rounds.parse().unwrap());
    let mut refused = 0;
    for _ in 0..rounds {
        let [text, donor] = [(); 2].map(|()| specs[rng.usize(..specs.len())].as_bytes());
        let mut bytes = text.to_vec();
        (0..rng.usize(1..4)).for_each(|_| damage(&mut bytes, donor, &mut rng));
        if let Err(errors) = load_with(&bytes, &[]) {
            assert!(
                !errors.is_empty(),
                "refused in silence:\n{}",
                String::from_utf8_lossy(&bytes)
            );
            refused += 1;
        }
    }
    assert!(0 < refused && refused < rounds);
}
