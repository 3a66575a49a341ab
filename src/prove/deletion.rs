//! Shrinking a core by deletion: each part in turn is left out, for good if the rest is still enough.
//!
//! What is known to be needless is left out with no proof of its own. The order stays the same, so the
//! result does not depend on which core Z3 found. This is `IVC_UCBF` of Ghassabani, Gacek and Whalen,
//! "Efficient generation of inductive validity cores for safety properties" (2016).

/// Whether the obligation is proved with these parts left out.
pub type Judge<'a, T> = &'a mut dyn FnMut(&[T]) -> bool;

/// Parts that can all be left out at once. So can those that are `needless`.
pub fn shrink<T: Copy + PartialEq>(parts: &[T], needless: &[T], is_proved: Judge<T>) -> Vec<T> {
    let mut dropped = Vec::new();
    // How many of those were last proved needless together, and how many parts had been tried by then.
    let mut last_proof = None;
    for (at, part) in parts.iter().enumerate() {
        dropped.push(*part);
        if needless.contains(part) {
            continue;
        } else if is_proved(&dropped) {
            last_proof = Some((dropped.len(), at + 1));
        } else {
            dropped.pop();
        }
    }
    let Some((count, tried)) = last_proof else {
        return dropped;
    };
    if count == dropped.len() || is_proved(&dropped) {
        return dropped;
    }
    // A part that was needless has taken the place of one that went before it.
    dropped.truncate(count);
    let dropped = extend(dropped, &parts[tried..], is_proved);
    match dropped.len() < needless.len() {
        true => needless.to_vec(),
        false => dropped,
    }
}

/// Adds as many of the parts as can go too.
pub fn extend<T: Copy + PartialEq>(
    mut dropped: Vec<T>,
    parts: &[T],
    is_proved: Judge<T>,
) -> Vec<T> {
    for part in parts {
        if !dropped.contains(part) && is_proved(&[&dropped[..], &[*part]].concat()) {
            dropped.push(*part);
        }
    }
    dropped
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::testing::seeded;

    const PARTS: [u8; 8] = [0, 1, 2, 3, 4, 5, 6, 7];

    /// Each of `proofs` has a bit for each part that it rests on.
    fn holds(proofs: &[u8], dropped: &[u8]) -> bool {
        (proofs.iter()).any(|proof| dropped.iter().all(|part| proof >> part & 1 == 0))
    }

    #[test]
    fn what_is_known_to_be_needless_costs_no_proof() {
        let mut asked = 0;
        let unused = shrink(&PARTS, &[0, 2, 3, 4, 6, 7], &mut |dropped| {
            asked += 1;
            holds(&[0b10_0010], dropped)
        });
        assert_eq!((unused, asked), (vec![0, 2, 3, 4, 6, 7], 2));
    }

    #[test]
    fn a_part_stays_if_it_took_the_place_of_another() {
        let unused = shrink(&PARTS[..3], &[1, 2], &mut |gone| holds(&[0b01, 0b10], gone));
        assert_eq!(unused, [0, 2]);
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn the_result_is_true_and_no_worse_than_plain_deletion(
            proofs in prop::collection::vec(any::<u8>(), 1..4),
            extra in any::<u8>(),
        ) {
            let core = proofs[0] | extra;
            let needless = Vec::from_iter(PARTS.into_iter().filter(|part| core >> part & 1 == 0));
            let unused = shrink(&PARTS, &needless, &mut |dropped| holds(&proofs, dropped));
            let plain = extend(Vec::new(), &PARTS, &mut |dropped| holds(&proofs, dropped));
            prop_assert!(holds(&proofs, &unused));
            prop_assert!(unused == plain || unused.len() > plain.len());
        }
    }
}
