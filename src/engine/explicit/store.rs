//! The states found so far, whole, each with the state from which it was first reached.
//!
//! The store is split into shards. In one phase of a search all threads only read them, and in the
//! next each shard is filled by one thread. So it needs no locks, and a batch of look-ups can wait
//! for memory all at once.

use super::layout::Layout;

pub const SHARDS: usize = 16;
/// So many look-ups are started before the first is finished.
const BATCH: usize = 32;

/// A state's position in its shard, and then the shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(pub u32);

impl StateId {
    /// The parent of a first state.
    pub const NONE: StateId = StateId(u32::MAX);
    /// A search stops before a shard has more states than this, so that the ids suffice.
    pub const MOST_IN_SHARD: usize = u32::MAX as usize / SHARDS / 8 * 7;

    pub fn new(shard: usize, position: usize) -> StateId {
        StateId((position * SHARDS + shard) as u32)
    }

    /// Its number in a graph of links.
    pub fn node(self) -> u32 {
        self.0
    }

    pub fn shard(self) -> usize {
        self.0 as usize % SHARDS
    }

    pub fn position(self) -> usize {
        self.0 as usize / SHARDS
    }
}

/// The shard of a state with this sum.
#[inline]
pub fn shard_of(sum: u64) -> usize {
    (sum >> (u64::BITS - SHARDS.ilog2())) as usize
}

#[inline]
fn hash(packed: &[u64]) -> u64 {
    let fold = |hash: u64, &word: &u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    };
    packed
        .iter()
        .fold(0x243f_6a88_85a3_08d3, fold)
        .wrapping_mul(0xd6e8_feb8_6659_fd93)
}

pub struct Shard {
    /// The length of a packed state.
    words: usize,
    states: Vec<u64>,
    parents: Vec<StateId>,
    /// Open addressing, with a power of two of entries. The bits of an entry that could index the
    /// table hold a position plus one, and the rest hold more of the hash. Zero is free.
    table: Vec<u32>,
}

impl Shard {
    pub fn new(words: usize) -> Shard {
        Shard {
            words,
            states: Vec::new(),
            parents: Vec::new(),
            table: vec![0; 16],
        }
    }

    pub fn len(&self) -> usize {
        self.parents.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.states[..])
            + size_of_val(&self.parents[..])
            + size_of_val(&self.table[..])
    }

    #[inline]
    pub fn packed(&self, position: usize) -> &[u64] {
        &self.states[position * self.words..][..self.words]
    }

    pub fn parent(&self, position: usize) -> StateId {
        self.parents[position]
    }

    /// The first entry to look at, and the bits of the hash that a matching entry has.
    #[inline]
    fn home(&self, hash: u64) -> (usize, u32) {
        let mask = self.table.len() - 1;
        ((hash >> 32) as usize & mask, hash as u32 & !(mask as u32))
    }

    /// The state's position, or else the free entry where it belongs.
    #[inline]
    fn probe(&self, packed: &[u64], hash: u64) -> Result<usize, usize> {
        let mask = self.table.len() - 1;
        let (mut at, tag) = self.home(hash);
        loop {
            let entry = self.table[at];
            if entry == 0 {
                return Err(at);
            }
            if entry & !(mask as u32) == tag {
                let position = (entry as usize & mask) - 1;
                if self
                    .packed(position)
                    .iter()
                    .zip(packed)
                    .all(|(a, b)| a == b)
                {
                    return Ok(position);
                }
            }
            at = (at + 1) & mask;
        }
    }

    pub fn find(&self, packed: &[u64]) -> Option<usize> {
        self.probe(packed, hash(packed)).ok()
    }

    /// Hashes a batch of states, and has the processor fetch their entries.
    #[inline]
    fn prefetch<'a>(&self, states: impl Iterator<Item = &'a [u64]>) -> [u64; BATCH] {
        let mut hashes = [0; BATCH];
        let mut count = 0;
        for (hashed, state) in hashes.iter_mut().zip(states) {
            *hashed = hash(state);
            count += 1;
        }
        let entries = hashes[..count]
            .iter()
            .map(|&hash| self.table[self.home(hash).0]);
        std::hint::black_box(entries.fold(0, |all, entry| all | entry));
        hashes
    }

    /// Has the processor fetch the states that those entries name, since most candidates are known.
    /// There is no branch to mispredict: an entry that does not match fetches the first state.
    #[inline]
    fn prefetch_matches(&self, hashes: &[u64]) {
        let mask = self.table.len() - 1;
        let first_word = |&hash: &u64| {
            let (at, tag) = self.home(hash);
            let position =
                |entry: u32| (entry as usize & mask) * usize::from(entry & !(mask as u32) == tag);
            let found = position(self.table[at]).max(position(self.table[(at + 1) & mask]));
            self.states
                .get(found.saturating_sub(1) * self.words)
                .map_or(0, |word| *word)
        };
        std::hint::black_box(
            hashes
                .iter()
                .map(first_word)
                .fold(0, |all, word| all | word),
        );
    }

    /// Each candidate is a packed state and then its parent. `found` is told the parent and the
    /// position of each, whether it is new or not.
    pub fn insert(&mut self, candidates: &[u64], mut found: impl FnMut(StateId, usize)) {
        let words = self.words;
        for batch in candidates.chunks(BATCH * (words + 1)) {
            while 4 * (self.len() + BATCH) > 3 * self.table.len() {
                self.rebuild(2 * self.table.len());
            }
            let batch = batch.chunks_exact(words + 1);
            let hashes = self.prefetch(batch.clone().map(|candidate| &candidate[..words]));
            self.prefetch_matches(&hashes[..batch.len()]);
            for (candidate, hash) in batch.zip(hashes) {
                let parent = StateId(candidate[words] as u32);
                let position = self
                    .probe(&candidate[..words], hash)
                    .unwrap_or_else(|free| {
                        self.states.extend(candidate[..words].iter().copied());
                        self.parents.push(parent);
                        self.table[free] = self.home(hash).1 | self.len() as u32;
                        self.len() - 1
                    });
                found(parent, position);
            }
        }
    }

    fn rebuild(&mut self, entries: usize) {
        self.table = Vec::new();
        self.table.resize(entries, 0);
        let mut count = 0;
        for batch in self.states.chunks(BATCH * self.words) {
            let hashes = self.prefetch(batch.chunks_exact(self.words));
            for &hash in &hashes[..batch.len() / self.words] {
                let (mut at, tag) = self.home(hash);
                while self.table[at] != 0 {
                    at = (at + 1) & (entries - 1);
                }
                count += 1;
                self.table[at] = tag | count;
            }
        }
    }

    /// Packs its states anew. Their positions stay.
    pub fn repack(&mut self, old: &Layout, new: &Layout) {
        let mut unpacked = old.origin();
        let mut states = Vec::with_capacity(self.len() * new.words());
        for packed in self.states.chunks_exact(self.words) {
            old.unpack(packed, &mut unpacked);
            new.pack(&unpacked.state, &mut states);
        }
        self.states = states;
        self.words = new.words();
        self.rebuild(self.table.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_keeps_its_first_position_and_parent_as_the_table_grows() {
        let mut shard = Shard::new(2);
        let state = |n: u64| [n % 7, n / 7];
        let candidates: Vec<u64> = (0..6000)
            .flat_map(|n| [state(n % 2000)[0], state(n % 2000)[1], n])
            .collect();
        let mut positions = Vec::new();
        shard.insert(&candidates, |_, position| positions.push(position));
        assert!(positions.into_iter().eq((0..6000).map(|n| n % 2000)));
        assert_eq!(shard.len(), 2000);
        assert_eq!(shard.find(&state(1234)), Some(1234));
        assert_eq!(shard.parent(1234), StateId(1234));
        assert_eq!(shard.find(&state(2000)), None);
    }
}
