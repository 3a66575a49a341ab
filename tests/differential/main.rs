//! Seeded random specs, on which irv's finders must agree with each other and with brute force.
//!
//! `IRV_CASES=10000 cargo test --release --test differential -- --nocapture` is the long mode. `IRV_FIRST_CASE` picks
//! the first seed, and `IRV_BINARY` another build of irv. With `IRV_THINNING=20` each pair is still run with default
//! options, but in each other way a twentieth as often.

mod arguments;
mod case;
mod every_n;
mod formulas;
mod laws;
mod objects;
mod oracle;
mod programs;
mod progress;
mod random;
mod tally;
mod text;
mod timed;
mod values;
mod variants;
mod verdicts;
