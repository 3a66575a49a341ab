//! Results as text, for people and for programs. Nothing here reads or writes a file.

mod chart;
mod decided;
pub mod diagnostic;
mod events;
mod excerpt;
mod history;
mod html;
pub mod human;
mod induction;
mod itf;
mod json;
mod junit;
mod lanes;
mod listing;
mod markup;
mod names;
mod narrative;
mod origin;
mod qualify;
mod shape;
mod show;
mod slice;
mod text;
mod timeline;
mod values;

pub use decided::{Decided, FileReport, Warnings, is_itemised};
pub use html::html;
pub use itf::itf;
pub use json::json;
pub use junit::junit;
pub use names::{Named, OBLIGATIONS, verdict_of};
pub use origin::{Evidence, Origin, sha256};
pub use show::show;
pub use text::{Style, WIDTH, clip, count};
