//! The bounds on input. They keep every later stage within its stack, and bad input quick to refuse.

use super::{Diagnostic, Span};

pub struct Limit {
    pub most: usize,
    /// What is counted.
    unit: &'static str,
}

pub const FILE_SIZE: Limit = Limit {
    most: 4 << 20,
    unit: "bytes in a file",
};
pub const IMPORTS: Limit = Limit {
    most: 250,
    unit: "imported files",
};
pub const IMPORTED_SIZE: Limit = Limit {
    most: FILE_SIZE.most,
    unit: "bytes in imported files",
};
pub const NESTING: Limit = Limit {
    most: 4_000,
    unit: "levels of nesting",
};
pub const CELLS: Limit = Limit {
    most: 100_000,
    unit: "cells in a file",
};
pub const INSTANCES: Limit = Limit {
    most: 1_000,
    unit: "process instances in a system",
};
pub const NAME: Limit = Limit {
    most: 250,
    unit: "characters in a name",
};
pub const DIGITS: Limit = Limit {
    most: 2_000,
    unit: "digits in a number",
};
pub const EXPANSION: Limit = Limit {
    most: 1_000_000,
    unit: "nodes once definitions and processes are expanded",
};

/// Checking stops after this many errors.
pub const ERRORS: usize = 50;

impl Limit {
    pub fn passed(&self, span: Span) -> Diagnostic {
        Diagnostic::error(
            span,
            format!("this passes the limit of {} {}", self.most, self.unit),
        )
    }
}
