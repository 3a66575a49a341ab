//! Matching a process against a trace when time matters: it has delays or deadlines, reads continuous signals, or
//! takes steps that span several segments.
//!
//! A trace fixes the times of steps, and not those of guards, delays and periods. So the process runs as a timed
//! automaton beside the trace, and a zone holds the values that its clocks may have (Alur and Dill; Dill, 1989). That is
//! exact, but for one thing: of a continuous signal, an evaluation is sure to see only what is so throughout a stretch
//! that it touches, and the values in the stretches that it covers.

mod arrival;
mod config;
mod lasso;
mod matcher;
mod moves;
mod need;
mod steps;
mod subject;
#[cfg(test)]
mod tests;
mod zone;

pub use matcher::matches;
