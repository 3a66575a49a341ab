//! A checked file, and how its claims depend on its *sizes*: the constants that bound processes or an array's indices.

use std::fmt::{self, Debug, Display, Formatter};
use std::sync::Arc;

use dashu_int::IBig;

use super::{Claim, Setting, Symbol, Template};
use crate::source::Diagnostic;

#[derive(Clone, Debug)]
pub struct Spec {
    pub setting: Setting,
    /// In source order, those of imported files last. One that depends on a size is only an instance here.
    pub claims: Vec<Claim>,
    /// The name of every `const`, which is what `-D` may name.
    pub named_constants: Vec<String>,
    pub sizing: Option<Arc<Sizing>>,
}

pub struct Sizing {
    /// For each claim that depends on a size, its template or why it has none.
    pub templates: Vec<Option<Result<Template, String>>>,
    /// The first values that the sizes may have, least first.
    pub valuations: Vec<Valuation>,
    pub generality: Generality,
    /// Checks the file again, as `-D` would with these values. The result has no sizing.
    pub instantiate: Box<Instantiate>,
}

type Instantiate = dyn Fn(&Valuation) -> Result<Spec, Refusal> + Send + Sync;

/// A value for each size.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Valuation(pub Vec<(Symbol, IBig)>);

/// Which values of the sizes a claim is about.
#[derive(Clone, Debug)]
pub enum Generality {
    /// All that the `where` clauses allow, of which only the first are listed.
    Unbounded,
    /// Exactly those that are listed.
    Listed,
    /// These alone, and the spec's claims are that instance. It is large, so a proof for all values may be quicker.
    Fixed(Valuation),
    /// These alone, which are too large to expand. The error says which limit that would pass.
    Vast(Valuation, Diagnostic),
}

/// Why a file has no instance for some values of its sizes.
#[derive(Clone, Debug)]
pub enum Refusal {
    /// They break a `where` clause, or leave a range empty, which only a template can express.
    Excluded(Vec<Diagnostic>),
    Errors(Vec<Diagnostic>),
}

impl Spec {
    /// The claims to decide. An imported one is decided only as a link of a chain.
    pub fn own_claims(&self) -> &[Claim] {
        let count = self
            .claims
            .partition_point(|claim| !claim.span.is_imported());
        &self.claims[..count]
    }
}

impl Debug for Sizing {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.generality.fmt(f)
    }
}

impl Valuation {
    pub fn values(&self) -> impl Iterator<Item = &IBig> {
        self.0.iter().map(|(_, value)| value)
    }
}

impl Display for Valuation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let each = self.0.iter();
        let each = each.map(|(size, value)| format!("{} = {value}", size.name));
        f.write_str(&Vec::from_iter(each).join(", "))
    }
}
