//! The states seen so far, packed, in the order in which they were found.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

#[derive(Default)]
pub struct Store {
    bytes: Vec<u8>,
    /// Where each state's bytes end.
    ends: Vec<usize>,
    /// The state from which each was first reached. A first state is its own.
    parents: Vec<u32>,
    table: HashTable<u32>,
}

fn packed<'a>(bytes: &'a [u8], ends: &[usize], id: usize) -> &'a [u8] {
    &bytes[id.checked_sub(1).map_or(0, |before| ends[before])..ends[id]]
}

impl Store {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// About how many bytes it has taken.
    pub fn size(&self) -> usize {
        self.bytes.capacity() + 12 * self.ends.capacity() + 6 * self.table.capacity()
    }

    /// The state's number, and whether it is new.
    pub fn insert(&mut self, state: &[i64], parent: Option<usize>) -> (usize, bool) {
        let Store {
            bytes,
            ends,
            parents,
            table,
        } = self;
        let start = bytes.len();
        for &word in state {
            let mut rest = ((word << 1) ^ (word >> 63)) as u64;
            while rest >= 0x80 {
                bytes.push(rest as u8 | 0x80);
                rest >>= 7;
            }
            bytes.push(rest as u8);
        }
        let hash = FxBuildHasher.hash_one(&bytes[start..]);
        if let Some(&id) = table.find(hash, |&id| {
            *packed(bytes, ends, id as usize) == bytes[start..]
        }) {
            bytes.truncate(start);
            return (id as usize, false);
        }
        let id = ends.len();
        ends.push(bytes.len());
        parents.push(parent.unwrap_or(id) as u32);
        table.insert_unique(hash, id as u32, |&id| {
            FxBuildHasher.hash_one(packed(bytes, ends, id as usize))
        });
        (id, true)
    }

    pub fn get(&self, id: usize) -> Vec<i64> {
        let bytes = packed(&self.bytes, &self.ends, id);
        let mut state = Vec::with_capacity(bytes.len());
        for word in bytes.split_inclusive(|byte| byte & 0x80 == 0) {
            let word = word
                .iter()
                .rfold(0, |rest, byte| rest << 7 | u64::from(byte & 0x7f));
            state.push((word >> 1) as i64 ^ -((word & 1) as i64));
        }
        state
    }

    /// The states on a shortest path to this one, first to last.
    pub fn lineage(&self, id: usize) -> Vec<usize> {
        let mut path: Vec<usize> = std::iter::successors(Some(id), |&id| {
            Some(self.parents[id] as usize).filter(|&p| p != id)
        })
        .collect();
        path.reverse();
        path
    }
}
