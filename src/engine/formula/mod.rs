//! Terms as formulas with quantifiers over time. This route covers real lengths and unbounded signals, and has no
//! processes. It sees only a few pieces of an `omega`.

mod encode;
mod ground;
mod problem;
mod segments;

pub use ground::prove;
pub use problem::suits;
pub use segments::refute;
