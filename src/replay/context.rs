//! What all parts of one replay share: the setting, and whether the replay has given up.

use std::cell::{Cell, OnceCell};

use crate::model::Setting;

/// Once the replay has given up, every loop ends early and no result counts.
pub struct Context<'a> {
    pub setting: &'a Setting,
    stopped: &'a dyn Fn() -> bool,
    /// `stopped` reads the clock, so it is asked only when this wraps round.
    calls: Cell<u8>,
    gave_up: OnceCell<String>,
    /// As in [`crate::verdict::Story`].
    pub overflow: OnceCell<String>,
}

impl<'a> Context<'a> {
    pub fn new(setting: &'a Setting, stopped: &'a dyn Fn() -> bool) -> Context<'a> {
        Context {
            setting,
            stopped,
            calls: Cell::new(0),
            gave_up: OnceCell::new(),
            overflow: OnceCell::new(),
        }
    }

    pub fn give_up(&self, reason: impl Into<String>) {
        self.gave_up.get_or_init(|| reason.into());
    }

    pub fn goes_on(&self) -> bool {
        if self.calls.replace(self.calls.get().wrapping_add(1)) == 0 && (self.stopped)() {
            self.give_up("the replay was stopped");
        }
        self.gave_up.get().is_none()
    }

    /// The result of the replay, unless it gave up on the way.
    pub fn finish<T>(self, result: Result<T, String>) -> Result<T, String> {
        self.gave_up.into_inner().map_or(result, Err)
    }
}

/// Rejects the trace with a message, unless the condition holds.
pub fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise()) }
}
