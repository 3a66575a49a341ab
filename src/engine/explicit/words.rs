//! Values as machine words. A number that is too large for one, or not whole, gets a word that names it.

use std::sync::{Mutex, PoisonError};

use dashu_base::BitTest;
use indexmap::IndexSet;

use super::code::{BOXED, is_plain};
use crate::budget::Stop;
use crate::logic::{Formula, Var};

const MOST_BITS: usize = 1 << 14;

#[derive(Default)]
pub struct Words(Mutex<IndexSet<Formula>>);

impl Words {
    /// Fails unless the formula is a constant of a bearable size.
    pub fn word(&self, value: Formula) -> Result<i64, Stop> {
        if let Some(word) = value.as_word().filter(|&word| is_plain(word)) {
            return Ok(word);
        }
        let Some(number) = value.as_num() else {
            return Err(Stop::TooLarge(
                "a quantifier ranges over too many values to try".into(),
            ));
        };
        if number
            .numerator()
            .bit_len()
            .max(number.denominator().bit_len())
            > MOST_BITS
        {
            return Err(Stop::TooLarge(
                "numbers grow too large to follow one by one".into(),
            ));
        }
        let mut boxed = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(BOXED + boxed.insert_full(value).0 as i64)
    }

    pub fn constant(&self, var: Var, word: i64) -> Formula {
        if is_plain(word) {
            return var.domain.constant(word);
        }
        self.0.lock().unwrap_or_else(PoisonError::into_inner)[(word - BOXED) as usize]
    }
}
