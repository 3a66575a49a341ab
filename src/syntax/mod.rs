//! From text to a syntax tree. The grammar is in `grammar/`.

mod actions;
mod cures;
mod errors;
mod foreign;
mod imports;
pub mod lexer;
mod parser;
pub mod skeleton;
mod token;
pub mod tree;
pub mod words;

pub use imports::{Reader, parse_with_imports};
pub use parser::{parse, parse_value};
