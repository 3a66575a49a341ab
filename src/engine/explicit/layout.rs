//! Bit-packed states. Each slot has a field just wide enough for the values met so far, and fields
//! grow when a value does not fit.
//!
//! A state also has a sum, which is linear in its values. So a successor's sum follows from its
//! writes, and no sum changes when the fields do. It picks the state's shard in the store.

use super::code::Write;
use crate::source::Span;

/// Of a slot with a large domain.
const FIRST_BITS: u32 = 3;

/// What is known of a slot before the search.
#[derive(Clone, Copy)]
pub struct SlotType {
    pub default: i64,
    /// Its least and its greatest word.
    pub bounds: Option<(i64, i64)>,
    /// Slots of one declaration are widened together.
    pub declaration: Option<Span>,
}

/// The values from `base` up that have so many bits.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Width {
    base: i64,
    bits: u32,
}

#[derive(Clone, Copy)]
struct Field {
    base: i64,
    mask: u64,
    multiplier: u64,
    word: u32,
    shift: u32,
}

pub struct Layout {
    types: Vec<SlotType>,
    widths: Vec<Width>,
    fields: Vec<Field>,
    /// For each packed word, the end of its slots.
    ends: Vec<usize>,
}

/// A state as words, kept in step with its packed form.
pub struct Unpacked {
    pub state: Vec<i64>,
    pub packed: Vec<u64>,
    pub sum: u64,
}

fn bits_between(least: i64, most: i64) -> u32 {
    u64::BITS - most.abs_diff(least).leading_zeros()
}

impl Width {
    fn most(self) -> i64 {
        self.base
            .saturating_add_unsigned(u64::MAX.unbounded_shr(u64::BITS - self.bits))
    }

    /// At least half as wide again, so that a counter is widened only a few times.
    fn including(self, word: i64, bounds: Option<(i64, i64)>) -> Width {
        let most = self.most().max(word);
        if word >= self.base && most == self.most() {
            return self;
        }
        let (lowest, highest) = bounds.unwrap_or((i64::MIN, i64::MAX));
        let bits = bits_between(self.base.min(word), most).max(self.bits + self.bits.div_ceil(2));
        let whole = bits_between(lowest, highest);
        let base = match word < self.base {
            _ if bits >= whole => lowest,
            true => most.saturating_sub_unsigned((1 << bits) - 1).max(lowest),
            false => self.base,
        };
        Width {
            base,
            bits: bits.min(whole),
        }
    }
}

impl Layout {
    pub fn new(types: Vec<SlotType>) -> Layout {
        let width = |ty: &SlotType| match ty
            .bounds
            .map(|(least, most)| (least, bits_between(least, most)))
        {
            Some((base, bits @ ..=4)) => Width { base, bits },
            _ => Width {
                base: ty.default,
                bits: FIRST_BITS,
            },
        };
        let widths = types.iter().map(width).collect();
        Layout::arranged(types, widths)
    }

    /// No field lies across two words.
    fn arranged(types: Vec<SlotType>, widths: Vec<Width>) -> Layout {
        let mut random = fastrand::Rng::with_seed(0);
        let mut fields = Vec::new();
        let mut ends = Vec::new();
        let mut used = 0;
        for (slot, &Width { base, bits }) in widths.iter().enumerate() {
            if used + bits > u64::BITS {
                ends.push(slot);
                used = 0;
            }
            let mask = u64::MAX.unbounded_shr(u64::BITS - bits);
            fields.push(Field {
                base,
                mask,
                multiplier: random.u64(..) | 1,
                word: ends.len() as u32,
                shift: used % u64::BITS,
            });
            used += bits;
        }
        ends.push(widths.len());
        Layout {
            types,
            widths,
            fields,
            ends,
        }
    }

    /// A layout that also has room for these values, unless one is outside its slot's bounds.
    pub fn widened(&self, misfits: &[Write]) -> Option<Layout> {
        let mut widths = self.widths.clone();
        for &Write { slot, word } in misfits {
            let SlotType {
                bounds,
                declaration,
                ..
            } = self.types[slot];
            bounds
                .is_none_or(|(least, most)| (least..=most).contains(&word))
                .then_some(())?;
            if widths[slot].including(word, bounds) == widths[slot] {
                continue;
            }
            for (other, ty) in self.types.iter().enumerate() {
                if other == slot
                    || declaration.is_some() && (ty.declaration, ty.bounds) == (declaration, bounds)
                {
                    widths[other] = widths[other].including(word, bounds);
                }
            }
        }
        Some(Layout::arranged(self.types.clone(), widths))
    }

    /// The length of a packed state.
    pub fn words(&self) -> usize {
        self.ends.len()
    }

    /// The state that is packed as zeros.
    pub fn origin(&self) -> Unpacked {
        let term = |field: &Field| (field.base as u64).wrapping_mul(field.multiplier);
        Unpacked {
            state: self.fields.iter().map(|field| field.base).collect(),
            packed: vec![0; self.words()],
            sum: self.fields.iter().map(term).fold(0, u64::wrapping_add),
        }
    }

    /// Only the words that differ from those of the state before are decoded.
    #[inline]
    pub fn unpack(&self, packed: &[u64], into: &mut Unpacked) {
        let mut start = 0;
        for ((&new, old), &end) in packed.iter().zip(&mut into.packed).zip(&self.ends) {
            if new != *old {
                *old = new;
                for (field, value) in self.fields[start..end]
                    .iter()
                    .zip(&mut into.state[start..end])
                {
                    let now = field
                        .base
                        .wrapping_add_unsigned((new >> field.shift) & field.mask);
                    let change = now.wrapping_sub(std::mem::replace(value, now)) as u64;
                    into.sum = into.sum.wrapping_add(change.wrapping_mul(field.multiplier));
                }
            }
            start = end;
        }
    }

    /// Makes the writes in a packed state, and gives its new sum, or a write that does not fit.
    #[inline]
    pub fn patch(&self, packed: &mut [u64], mut sum: u64, writes: &[Write]) -> Result<u64, Write> {
        for write in writes {
            let field = &self.fields[write.slot];
            let new = write.word.wrapping_sub(field.base) as u64;
            if new > field.mask {
                return Err(*write);
            }
            let word = &mut packed[field.word as usize];
            let old = (*word >> field.shift) & field.mask;
            *word ^= (old ^ new) << field.shift;
            sum = sum.wrapping_add(new.wrapping_sub(old).wrapping_mul(field.multiplier));
        }
        Ok(sum)
    }

    /// Appends a state, which must fit.
    pub fn pack(&self, state: &[i64], into: &mut Vec<u64>) {
        let start = into.len();
        into.resize(start + self.words(), 0);
        for (field, value) in self.fields.iter().zip(state) {
            into[start + field.word as usize] |=
                (value.wrapping_sub(field.base) as u64) << field.shift;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn widening_keeps_every_state_and_its_sum(
            writes in prop::collection::vec((0..5_usize, prop_oneof![-20..20_i64, any::<i64>()]), 1..30)
        ) {
            let bounds = [Some((0, 1)), Some((-7, 1000)), None, None, Some((3, 3))];
            let types = bounds.map(|bounds| SlotType { default: bounds.map_or(0, |(least, _)| least.max(0)), bounds, declaration: None });
            let mut layout = Layout::new(types.to_vec());
            let mut now = layout.origin();
            for (slot, word) in writes {
                let word = bounds[slot].map_or(word, |(least, most)| word.clamp(least, most));
                let write = [Write { slot, word }];
                layout = layout.widened(&write).unwrap();
                let mut packed = Vec::new();
                layout.pack(&now.state, &mut packed);
                let sum = layout.patch(&mut packed, now.sum, &write).unwrap();
                now.state[slot] = word;
                let mut next = layout.origin();
                layout.unpack(&packed, &mut next);
                prop_assert_eq!((&next.state, next.sum), (&now.state, sum));
                now = next;
            }
        }
    }
}
