//! The ways to run irv on a case.
//!
//! The reductions and the finders come from irv's help, so a new one is tested unasked. A row here gives one of them
//! more cases, more time, or a disguise.

use crate::tally::setting;
use crate::text::Disguise;
use crate::verdicts::possible_values;

#[derive(Clone, Copy, PartialEq)]
pub enum Demand {
    /// It must decide every obligation. It takes only the cases that automata cover.
    Decides,
    /// It must not be wrong. It takes only the cases that automata do not cover.
    Attempts,
    /// It must prove something and refute something, over all the cases.
    Contributes,
    /// It must not be wrong. A finder may not apply.
    Sound,
}

pub struct Variant {
    pub flags: String,
    pub disguise: Disguise,
    pub demand: Demand,
    /// It takes one case in this many, so that the long mode stays short.
    pub stride: u64,
    /// Which of them, so that the variants do not all take the same ones.
    pub phase: u64,
}

type Row = (Demand, Disguise, u64, &'static str);

const FOR_PROGRAMS: &[Row] = &[
    (Demand::Decides, Disguise::Plain, 1, "--timeout 20"),
    (
        Demand::Decides,
        Disguise::Mirrored,
        3,
        "--timeout 20 --seed 99 --jobs 3",
    ),
    (Demand::Decides, Disguise::Plain, 5, "--timeout 20 --jobs 1"),
    (Demand::Contributes, Disguise::Packed, 3, "--timeout 3"),
    (Demand::Decides, Disguise::Plain, 9, "--timeout 20 --jobs 8"),
    (
        Demand::Contributes,
        Disguise::Plain,
        7,
        "--timeout 5 --finder search",
    ),
    (
        Demand::Contributes,
        Disguise::Plain,
        2,
        "--timeout 5 --finder diagrams",
    ),
    (
        Demand::Contributes,
        Disguise::Unbounded,
        2,
        "--timeout 0.3 --finder search",
    ),
    (
        Demand::Contributes,
        Disguise::Unbounded,
        13,
        "--timeout 0.5 --finder infer",
    ),
    (
        Demand::Contributes,
        Disguise::Unbounded,
        29,
        "--timeout 0.5",
    ),
];

const FOR_TERMS: &[Row] = &[
    (Demand::Decides, Disguise::Plain, 1, "--timeout 20"),
    (Demand::Attempts, Disguise::Plain, 1, "--timeout 0.9"),
    (
        Demand::Contributes,
        Disguise::Mirrored,
        2,
        "--timeout 1 --seed 99 --jobs 4",
    ),
    (
        Demand::Contributes,
        Disguise::Plain,
        5,
        "--timeout 1 --jobs 1",
    ),
    (Demand::Sound, Disguise::Packed, 5, "--timeout 1"),
    (Demand::Sound, Disguise::Unbounded, 7, "--timeout 0.5"),
    (
        Demand::Sound,
        Disguise::Unbounded,
        9,
        "--timeout 0.5 --finder infer",
    ),
];

pub fn for_programs() -> Vec<Variant> {
    variants(FOR_PROGRAMS, 4)
}

pub fn for_terms() -> Vec<Variant> {
    variants(FOR_TERMS, 8)
}

/// The disguises know nothing of procedures.
pub fn for_structure() -> Vec<Variant> {
    variants(&FOR_PROGRAMS[..1], 5)
}

/// A way that takes every case always does.
fn thinned(stride: u64) -> u64 {
    match stride {
        1 => 1,
        _ => stride * setting("IRV_THINNING", 1),
    }
}

/// The rows, each reduction off for one case in `stride`, all of them off, and each other finder alone.
fn variants(rows: &[Row], stride: u64) -> Vec<Variant> {
    let plain = |demand, stride, flags| Variant {
        flags,
        disguise: Disguise::Plain,
        demand,
        stride,
        phase: 0,
    };
    let listed = rows
        .iter()
        .map(|&(demand, disguise, stride, flags)| Variant {
            disguise,
            ..plain(demand, stride, flags.to_owned())
        });
    let switches = |option| {
        let names = possible_values(option).into_iter();
        names
            .map(|name| format!("{option} {name}"))
            .collect::<Vec<_>>()
    };
    let reductions = switches("--without");
    let unreduced = |switch: &String, stride| {
        plain(Demand::Contributes, stride, format!("--timeout 1 {switch}"))
    };
    let mut finders = switches("--finder");
    finders.retain(|switch| {
        let has_it = |row: &Row| row.1 == Disguise::Plain && row.3.ends_with(switch.as_str());
        !rows.iter().any(has_it)
    });
    let alone = |switch: &String| plain(Demand::Sound, 17, format!("--timeout 0.3 {switch}"));
    listed
        .chain(reductions.iter().map(|switch| unreduced(switch, stride)))
        .chain([unreduced(&reductions.join(" "), 11)])
        .chain(finders.iter().map(alone))
        .zip(0..)
        .map(|(variant, phase)| Variant {
            phase,
            stride: thinned(variant.stride),
            ..variant
        })
        .collect()
}
