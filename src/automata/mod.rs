//! Terms as transition systems. They are immutable, threads can share them, and nothing here
//! searches one.

pub mod binder;
pub mod concolic;
pub mod localisation;
pub mod machine;
pub mod monitor;
pub mod order;
pub mod parameterised;
pub mod parts;
pub mod product;
pub mod symmetry;
pub mod timed;

const _: () = {
    const fn is_shared<T: Send + Sync>() {}
    is_shared::<product::Product>();
};
