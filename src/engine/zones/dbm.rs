//! Zones of clock values, as difference-bound matrices (Dill, 1989; Bengtsson and Yi, "Timed
//! automata: semantics, algorithms and tools", 2004).
//!
//! Entry (i, j) bounds `x_i - x_j`, and clock 0 is a reference that is always zero. A matrix is
//! never empty and always canonical: no sum of entries along a path is tighter than the entry for
//! its ends. So equal zones have equal matrices, and inclusion compares them entry by entry.

/// An upper bound on a difference. The tighter of two bounds is the smaller.
///
/// It holds twice the constant, plus one unless it is strict. Constants stay under 2^40, so sums
/// along a path do not overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bound(i64);

impl Bound {
    const INFINITE: Bound = Bound(i64::MAX);
    const ZERO: Bound = Bound::le(0);

    pub const fn le(value: i64) -> Bound {
        Bound(2 * value + 1)
    }

    pub const fn lt(value: i64) -> Bound {
        Bound(2 * value)
    }

    pub fn value(self) -> i64 {
        self.0 >> 1
    }

    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    /// The bound on a sum, which is strict if either part is.
    fn plus(self, other: Bound) -> Bound {
        if self.0 == i64::MAX || other.0 == i64::MAX {
            return Bound::INFINITE;
        }
        Bound(self.0 + other.0 - ((self.0 | other.0) & 1))
    }
}

/// How much time passes.
#[derive(Clone, Copy, Debug)]
pub enum Delay {
    Any,
    Positive,
    AtLeast(i64),
    Exactly(i64),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dbm {
    /// The number of clocks, with the reference.
    size: usize,
    /// Row by row.
    bounds: Box<[Bound]>,
}

impl Dbm {
    /// The zone in which every clock is zero. `clocks` does not count the reference.
    pub fn zero(clocks: usize) -> Dbm {
        let size = clocks + 1;
        let bounds = vec![Bound::ZERO; size * size].into();
        Dbm { size, bounds }
    }

    fn at(&self, i: usize, j: usize) -> Bound {
        self.bounds[i * self.size + j]
    }

    /// Keeps the values at which `x_i - x_j` is within `bound`. If there are none, it returns
    /// false and leaves the zone as it was.
    pub fn constrain(&mut self, i: usize, j: usize, bound: Bound) -> bool {
        if bound >= self.at(i, j) {
            return true;
        }
        if bound.plus(self.at(j, i)) < Bound::ZERO {
            return false;
        }
        // A shortest path takes the new edge at most once. Row j and column i do not change.
        for from in 0..self.size {
            let to_j = self.at(from, i).plus(bound);
            if to_j < self.at(from, j) {
                self.tighten_row(from, j, to_j);
            }
        }
        true
    }

    /// Tightens the row of `from` by the paths that reach `via` within `first`, and go on.
    fn tighten_row(&mut self, from: usize, via: usize, first: Bound) {
        for to in 0..self.size {
            let path = first.plus(self.bounds[via * self.size + to]);
            let entry = &mut self.bounds[from * self.size + to];
            if path.0 < entry.0 {
                *entry = path;
            }
        }
    }

    /// The zone whose clock `k + 1` is this one's `sources[k]`. A source of 0 resets the clock.
    pub fn remap(&self, sources: &[usize]) -> Dbm {
        let size = sources.len() + 1;
        let mut bounds = Vec::with_capacity(size * size);
        for &i in [0].iter().chain(sources) {
            let row = &self.bounds[i * self.size..][..self.size];
            bounds.push(row[0]);
            bounds.extend(sources.iter().map(|&j| row[j]));
        }
        let bounds = bounds.into();
        Dbm { size, bounds }
    }

    /// Advances all the clocks together.
    pub fn elapse(&mut self, delay: Delay) {
        let (shortest, longest) = match delay {
            Delay::Any => (Bound::ZERO, Bound::INFINITE),
            Delay::Positive => (Bound::lt(0), Bound::INFINITE),
            Delay::AtLeast(time) => (Bound::le(-time), Bound::INFINITE),
            Delay::Exactly(time) => (Bound::le(-time), Bound::le(time)),
        };
        for i in 1..self.size {
            self.bounds[i] = self.at(0, i).plus(shortest);
            self.bounds[i * self.size] = self.at(i, 0).plus(longest);
        }
    }

    /// Forgets what no guard can observe, so that only finitely many zones arise. This is Extra⁺_LU
    /// of Behrmann, Bouyer, Larsen and Pelánek, "Lower and upper bounds in zone-based abstractions
    /// of timed automata" (2006).
    ///
    /// `lower[k]` is the largest `c` in a guard `x > c` or `x >= c` on clock `k + 1`, and `upper[k]`
    /// the largest in `x < c` or `x <= c`. `None` says that there is no such guard.
    pub fn extrapolate(&mut self, lower: &[Option<i64>], upper: &[Option<i64>]) {
        let size = self.size;
        let exceeds = |value: i64, limit: Option<i64>| limit.is_none_or(|limit| value > limit);
        let mut loosened = Vec::new();
        // Row 0 comes last, because the other rows read the clocks' least values from it.
        for i in (0..size).rev() {
            let mut changed = false;
            for j in 0..size {
                let old = self.at(i, j);
                if i == j || old == Bound::INFINITE {
                    continue;
                }
                let past_upper = j > 0 && exceeds(-self.at(0, j).value(), upper[j - 1]);
                let new = if i == 0 && past_upper {
                    upper[j - 1].map_or(Bound::ZERO, |limit| Bound::lt(-limit).min(Bound::ZERO))
                } else if past_upper
                    || i > 0 && exceeds(old.value().max(-self.at(0, i).value()), lower[i - 1])
                {
                    Bound::INFINITE
                } else {
                    old
                };
                changed |= new != old;
                self.bounds[i * size + j] = new;
            }
            if changed {
                loosened.push(i);
            }
        }
        self.close(&loosened);
    }

    /// Floyd and Warshall's closure, after entries of `rows` were loosened. The other rows were
    /// tight for a smaller zone, so they still are.
    fn close(&mut self, rows: &[usize]) {
        for via in 0..self.size {
            if (0..self.size).all(|to| to == via || self.at(via, to) == Bound::INFINITE) {
                continue;
            }
            for &from in rows {
                let first = self.at(from, via);
                if from != via && first != Bound::INFINITE {
                    self.tighten_row(from, via, first);
                }
            }
        }
    }

    pub fn includes(&self, other: &Dbm) -> bool {
        debug_assert_eq!(self.size, other.size);
        let mut pairs = self.bounds.iter().zip(&other.bounds);
        pairs.all(|(mine, theirs)| mine.0 >= theirs.0)
    }

    /// The sums of clock `i`'s row and of its column, which do not depend on the order of the other
    /// clocks. If one clock is never behind another, its row's sum is at least the other's.
    pub fn signature(&self, i: usize) -> (i64, i64) {
        let weight = |bound: Bound| bound.0.min(1 << 50);
        let row = (0..self.size).map(|j| weight(self.at(i, j)));
        let column = (0..self.size).map(|j| weight(self.at(j, i)));
        (row.sum(), column.sum())
    }

    /// Few bounds on `x_i - x_j` that describe the zone, given that no clock is negative (Larsen,
    /// Larsson, Pettersson and Yi, "Efficient verification of real-time systems", 1997).
    pub fn constraints(&self) -> Vec<(usize, usize, Bound)> {
        // Clocks at fixed distances form a class. One cycle ties it, and its first stands for it.
        let mut classes: Vec<Vec<usize>> = Vec::new();
        for i in 0..self.size {
            let is_tied = |j: usize| self.at(i, j).plus(self.at(j, i)) == Bound::ZERO;
            match classes.iter_mut().find(|class| is_tied(class[0])) {
                Some(class) => class.push(i),
                None => classes.push(vec![i]),
            }
        }
        let leaders = || classes.iter().map(|class| class[0]);
        let mut edges = Vec::new();
        for class in &classes {
            let i = class[0];
            if class.len() > 1 {
                let successors = class.iter().copied().cycle().skip(1);
                edges.extend(class.iter().copied().zip(successors));
            }
            for j in leaders().filter(|&j| j != i && self.at(i, j) != Bound::INFINITE) {
                let mut others = leaders().filter(|&k| k != i && k != j);
                if others.all(|k| self.at(i, k).plus(self.at(k, j)) > self.at(i, j)) {
                    edges.push((i, j));
                }
            }
        }
        edges
            .into_iter()
            .map(|(i, j)| (i, j, self.at(i, j)))
            .filter(|&(i, _, bound)| i != 0 || bound != Bound::ZERO)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;

    /// Constants are multiples of this, so the even points meet every region of two clocks, and an
    /// odd point lies between any two of them.
    const UNIT: i64 = 6;

    fn grid() -> impl Iterator<Item = [i64; 3]> {
        let axis = || (0..=4 * UNIT).step_by(2);
        axis().flat_map(move |x| axis().map(move |y| [0, x, y]))
    }

    fn within(difference: i64, bound: Bound) -> bool {
        Bound::le(difference) <= bound
    }

    fn contains(zone: &Dbm, point: &[i64]) -> bool {
        (0..zone.size).all(|i| (0..zone.size).all(|j| within(point[i] - point[j], zone.at(i, j))))
    }

    fn closed(mut zone: Dbm) -> Dbm {
        let size = zone.size;
        for k in 0..size {
            for i in 0..size {
                for j in 0..size {
                    let path = zone.at(i, k).plus(zone.at(k, j));
                    zone.bounds[i * size + j] = zone.at(i, j).min(path);
                }
            }
        }
        zone
    }

    fn random_bound(rng: &mut Rng) -> Bound {
        [Bound::le, Bound::lt][rng.usize(..2)](UNIT * rng.i64(-2..=2))
    }

    fn random_delay(rng: &mut Rng) -> Delay {
        let time = UNIT * rng.i64(0..2);
        let delays = [
            Delay::Any,
            Delay::Positive,
            Delay::AtLeast(time),
            Delay::Exactly(time),
        ];
        delays[rng.usize(..4)]
    }

    fn random_zone(rng: &mut Rng, clocks: usize) -> Dbm {
        let mut zone = Dbm::zero(clocks);
        for _ in 0..rng.usize(..3 * clocks) {
            let mut sources: Vec<usize> = (1..=clocks).collect();
            sources[rng.usize(..clocks)] = 0;
            zone = zone.remap(&sources);
            zone.elapse(random_delay(rng));
            zone.constrain(
                rng.usize(..=clocks),
                rng.usize(..=clocks),
                random_bound(rng),
            );
        }
        zone
    }

    fn random_limits(rng: &mut Rng, clocks: usize) -> Vec<Option<i64>> {
        let limit = |_| (rng.u8(..4) > 0).then(|| UNIT * rng.i64(0..3));
        (0..clocks).map(limit).collect()
    }

    #[test]
    fn bounds_are_ordered_by_tightness() {
        assert!(Bound::lt(-3) < Bound::le(-3) && Bound::le(-3) < Bound::lt(-2));
        assert_eq!((Bound::le(-3).value(), Bound::lt(-3).value()), (-3, -3));
        assert!(Bound::lt(-3).is_strict() && !Bound::le(-3).is_strict());
        assert_eq!(Bound::le(2).plus(Bound::lt(-3)), Bound::lt(-1));
    }

    #[test]
    fn time_passes_without_clocks() {
        let mut zone = Dbm::zero(0);
        zone.elapse(Delay::Positive);
        zone.elapse(Delay::Exactly(3));
        zone.extrapolate(&[], &[]);
        assert_eq!(zone, Dbm::zero(0));
    }

    #[test]
    fn operations_agree_with_a_grid() {
        let rng = &mut Rng::with_seed(1);
        for _ in 0..200 {
            let zone = random_zone(rng, 2);
            let i = rng.usize(..3);
            let j = rng.usize(..3);
            let bound = random_bound(rng);
            let mut cut = zone.clone();
            let is_inhabited = cut.constrain(i, j, bound);
            assert!(zone.includes(&cut));
            assert_eq!(cut.includes(&zone), cut == zone);
            let delay = random_delay(rng);
            let mut later = zone.clone();
            later.elapse(delay);
            let moved = zone.remap(&[2, 0, 1]);
            for point @ [_, x, y] in grid() {
                let expected = contains(&zone, &point) && within(point[i] - point[j], bound);
                assert_eq!(is_inhabited && contains(&cut, &point), expected);
                let mut times = match delay {
                    Delay::Any => 0..=x,
                    Delay::Positive => 1..=x,
                    Delay::AtLeast(time) => time..=x,
                    Delay::Exactly(time) => time..=time,
                };
                let expected = times.any(|time| contains(&zone, &[0, x - time, y - time]));
                assert_eq!(contains(&later, &point), expected);
                assert_eq!(contains(&moved, &[0, y, 0, x]), contains(&zone, &point));
            }
        }
    }

    #[test]
    fn extrapolation_adds_only_values_that_the_zone_simulates() {
        let rng = &mut Rng::with_seed(2);
        for _ in 0..100 {
            let zone = random_zone(rng, 2);
            let lower = random_limits(rng, 2);
            let upper = random_limits(rng, 2);
            let mut wide = zone.clone();
            wide.extrapolate(&lower, &upper);
            let stand_ins = |clock: usize, value: i64| {
                (0..12 * UNIT).filter({
                    let lower = lower[clock];
                    let upper = upper[clock];
                    move |&other| {
                        (other >= value || Some(other) > lower)
                            && (other <= value || Some(value) > upper)
                    }
                })
            };
            for [_, x, y] in grid().filter(|point| contains(&wide, point)) {
                let mut xs = stand_ins(0, x);
                assert!(xs.any(|x| stand_ins(1, y).any(|y| contains(&zone, &[0, x, y]))));
            }
        }
    }

    #[test]
    fn extrapolation_forgets_how_far_a_clock_is_past_its_guards() {
        let mut zone = Dbm::zero(2);
        zone.elapse(Delay::Exactly(9));
        zone.extrapolate(&[Some(5), None], &[Some(3), None]);
        assert_eq!(zone.constraints(), [(0, 1, Bound::lt(-3))]);
    }

    #[test]
    fn zones_stay_canonical_and_their_constraints_describe_them() {
        let rng = &mut Rng::with_seed(3);
        for _ in 0..500 {
            let zone = random_zone(rng, 5);
            let mut wide = zone.clone();
            wide.extrapolate(&random_limits(rng, 5), &random_limits(rng, 5));
            assert!(wide.includes(&zone));
            for zone in [zone, wide] {
                assert_eq!(closed(zone.clone()), zone);
                let mut rebuilt = Dbm::zero(5);
                rebuilt.extrapolate(&[None; 5], &[None; 5]);
                for (i, j, bound) in zone.constraints() {
                    assert!(rebuilt.constrain(i, j, bound));
                }
                assert_eq!(rebuilt, zone);
                assert_eq!(zone.remap(&[3, 5, 1, 2, 4]).signature(2), zone.signature(5));
            }
        }
    }
}
