//! The observer's states as words, and its moves, which are each worked out once for all threads.

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::automata::concolic::Concolic;
use crate::automata::product::{Mark, Memo, Observer};
use crate::budget::Stop;

/// The low bits of an observer's word. The rest is its number.
const BEGUN: i64 = 1;
const VIOLATED: i64 = 2;
const FLAG_BITS: u32 = 2;

pub fn has_begun(observer: i64) -> bool {
    observer & BEGUN != 0
}

pub fn is_violated(observer: i64) -> bool {
    observer & VIOLATED != 0
}

/// The first word of a key. The rest are what the answer depends on.
#[derive(Clone, Copy)]
pub enum Query {
    Start,
    Advance,
    /// It has an answer if the run ends badly.
    End,
    Violate,
    Mirror,
}

/// Observers, each with the mark of the move to it.
pub type Answers = Arc<[(i64, Mark)]>;

#[derive(Default)]
pub struct Observers {
    numbered: RwLock<IndexSet<Arc<Observer>, FxBuildHasher>>,
    memo: Memo<Box<[i64]>, Answers>,
    /// Why some abstract choices were left out. If so, the search alone cannot refute.
    pub incomplete: OnceLock<&'static str>,
}

impl Observers {
    pub fn get(&self, word: i64) -> Arc<Observer> {
        let numbered = self.numbered.read().unwrap_or_else(PoisonError::into_inner);
        numbered[(word >> FLAG_BITS) as usize].clone()
    }

    fn word(&self, observer: Observer) -> i64 {
        let flags = (BEGUN * i64::from(observer.begun)) | (VIOLATED * i64::from(observer.violated));
        let mut numbered = self
            .numbered
            .write()
            .unwrap_or_else(PoisonError::into_inner);
        ((numbered.insert_full(Arc::new(observer)).0 as i64) << FLAG_BITS) | flags
    }

    /// The answers for a key.
    pub fn ask(
        &self,
        key: &[i64],
        work: impl FnOnce(&mut Concolic) -> Result<Vec<(Observer, Mark)>, Stop>,
    ) -> Result<Answers, Stop> {
        if let Some(known) = self.memo.get(key) {
            return Ok(known);
        }
        let mut oracle = Concolic::on_constants();
        let observers = work(&mut oracle)?;
        oracle.path_condition()?;
        if let Some(reason) = oracle.incomplete {
            self.incomplete.get_or_init(|| reason);
        }
        let answers: Answers = observers
            .into_iter()
            .map(|(observer, mark)| (self.word(observer), mark))
            .collect();
        self.memo.insert(key.into(), answers.clone());
        Ok(answers)
    }

    /// The observer that a function makes of another. `detail` tells functions of one kind apart.
    pub fn map(
        &self,
        query: Query,
        detail: usize,
        word: i64,
        change: impl FnOnce(&Observer) -> Observer,
    ) -> Result<i64, Stop> {
        let key = [query as i64, detail as i64, word];
        Ok(self.ask(&key, |_| Ok(vec![(change(&self.get(word)), Mark::NONE)]))?[0].0)
    }

    pub fn violated(&self, word: i64) -> Result<i64, Stop> {
        self.map(Query::Violate, 0, word, |observer| {
            let mut observer = observer.clone();
            observer.violate();
            observer
        })
    }

    /// About how much memory it has taken.
    pub fn bytes(&self) -> usize {
        let moves = self.memo.len();
        1000 * self
            .numbered
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .len()
            + 200 * moves
    }
}
