//! The number of states on the progress line, and how fast it grows.

use std::time::Instant;

#[derive(Default)]
pub struct Speedometer {
    /// The first reading of the search at hand, and the last count.
    first: Option<(usize, Instant)>,
    last: usize,
}

/// To three digits, as `1.25 million`.
fn rounded(count: f64) -> String {
    match count {
        ..1e4 => format!("{count:.0}"),
        ..1e6 => format!("{:.0} thousand", count / 1e3),
        ..1e9 => format!("{:.2} million", count / 1e6),
        _ => format!("{count:.2e}"),
    }
}

impl Speedometer {
    /// What to add to the line. A count that falls belongs to a new search.
    pub fn read(&mut self, states: usize, now: Instant) -> String {
        if std::mem::replace(&mut self.last, states) > states || states == 0 {
            self.first = None;
        }
        if states == 0 {
            return String::new();
        }
        let (earlier, then) = *self.first.get_or_insert((states, now));
        let mut text = format!(": {} states", rounded(states as f64));
        if now > then {
            let rate = (states - earlier) as f64 / (now - then).as_secs_f64();
            text += &format!(", {} a second", rounded(rate));
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn the_rate_is_that_of_the_search_at_hand() {
        let start = Instant::now();
        let mut speedometer = Speedometer::default();
        let mut read =
            |states, seconds| speedometer.read(states, start + Duration::from_secs(seconds));
        assert_eq!(read(0, 0), "");
        assert_eq!(read(500_000, 1), ": 500 thousand states");
        assert_eq!(
            read(4_500_000, 3),
            ": 4.50 million states, 2.00 million a second"
        );
        assert_eq!(read(70, 4), ": 70 states");
    }
}
