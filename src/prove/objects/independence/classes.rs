//! The classes of values that arguments are in, where few of their values can stand for all.

use std::collections::BTreeSet;

use dashu_int::IBig;
use petgraph::unionfind::UnionFind;

use super::flows::{Survey, Use};
use crate::model::{Clients, Expr, Sort, Symbol, System, Thread, Type, mentioned};
use crate::prove::objects::encoding::{Objects, only_order_counts};

/// With more arguments than this, one value for each is too many.
const MOST_ARGUMENTS: usize = 64;

/// The integers of a type. An end that is absent is infinite.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bounds(pub Option<IBig>, pub Option<IBig>);

impl Bounds {
    pub fn of(ty: &Type) -> Option<Bounds> {
        match ty {
            Type::Int => Some(Bounds(None, None)),
            Type::Nat => Some(Bounds(Some(IBig::ZERO), None)),
            Type::Range(lo, hi) => Some(Bounds(Some(lo.clone()), Some(hi.clone()))),
            _ => None,
        }
    }

    pub fn admits(&self, n: &IBig) -> bool {
        self.0.as_ref().is_none_or(|lo| lo <= n) && self.1.as_ref().is_none_or(|hi| n <= hi)
    }

    fn includes(&self, other: &Bounds) -> bool {
        let reaches = |own: &Option<IBig>, end: &Option<IBig>| match end {
            Some(end) => self.admits(end),
            None => own.is_none(),
        };
        reaches(&self.0, &other.0) && reaches(&self.1, &other.1)
    }
}

/// A class that some argument is in, and in which nothing is computed. Every value in it is one of its `constants`, an
/// argument, or the first value of a cell that is `unset`.
#[derive(Debug)]
pub struct Class {
    pub used: Use,
    /// The type of each argument and unset cell. Every place has room for all of it, so no store can tell them apart.
    pub bounds: Bounds,
    /// Cells of the concrete ports.
    pub arguments: BTreeSet<Symbol>,
    /// Shared cells of the concrete object that start with any value.
    pub unset: Vec<Symbol>,
    pub constants: BTreeSet<IBig>,
    /// Symbols of both objects, each with a position among the [`scalars`] of its type.
    pub places: Vec<(Symbol, usize)>,
}

/// The scalar types in a type. Those of an array's or a collection's elements count once.
pub fn scalars(ty: &Type) -> Vec<&Type> {
    match &ty.children()[..] {
        [] => vec![ty],
        children => children.iter().flat_map(|own| scalars(own)).collect(),
    }
}

impl Class {
    pub fn has_more_values_than(&self, count: usize) -> bool {
        match &self.bounds {
            Bounds(Some(lo), Some(hi)) => hi - lo >= IBig::from(count),
            _ => true,
        }
    }

    /// A value of its type. If that has two, the next one up is another.
    pub fn plain(&self) -> IBig {
        self.bounds.0.clone().unwrap_or_default()
    }

    /// How many of its arguments a run can have, if that is few. It has at most so many `calls` in all, if that is given.
    pub fn most_arguments(&self, clients: &Clients, calls: Option<usize>) -> Option<usize> {
        let in_one_call = |thread: &Thread| {
            let ports = thread.operations.iter().map(|own| &own.concrete.cells);
            let own = |cell: &&Symbol| self.arguments.contains(cell);
            ports.map(|cells| cells.iter().filter(own).count()).max()
        };
        let of_thread = |thread: &Thread| match in_one_call(thread)? {
            0 => Some(0),
            each => thread.limit?.checked_mul(each),
        };
        let mut all = clients.threads.iter().map(of_thread);
        let by_limits = all.try_fold(0, |total: usize, own| total.checked_add(own?));
        let each = clients.threads.iter().filter_map(in_one_call).max();
        let by_calls = calls
            .zip(each)
            .map(|(calls, each)| calls.saturating_mul(each));
        let total = by_limits.into_iter().chain(by_calls).min();
        total.filter(|&total| total <= MOST_ARGUMENTS)
    }

    /// How many shared cells of the system hold its values.
    pub fn homes(&self, system: &System) -> usize {
        let symbols = self.places.iter().map(|(symbol, _)| symbol);
        symbols.filter(|own| system.vars.contains(own)).count()
    }

    /// The first of so many numbers in a row that are none of its constants, such that no place gains one of those by
    /// being given room for them.
    pub fn spare_numbers(&self, count: usize) -> Option<IBig> {
        let above = self.constants.last()? + IBig::ONE;
        let below = self.constants.first()? - IBig::from(count);
        [above, below].into_iter().find(|first| {
            self.places.iter().all(|(symbol, at)| {
                let old = scalars(&symbol.ty)[*at];
                let [old, new] = [old, &widened(old, first, count)].map(Bounds::of);
                let admits = |own: &Option<Bounds>, n| own.iter().any(|own| own.admits(n));
                (self.constants.iter()).all(|n| admits(&old, n) == admits(&new, n))
            })
        })
    }
}

/// The type, with room for so many numbers from `first` up.
pub fn widened(ty: &Type, first: &IBig, count: usize) -> Type {
    let last = first + IBig::from(count) - IBig::ONE;
    match ty {
        Type::Range(lo, hi) => Type::Range(lo.min(first).clone(), last.max(hi.clone())),
        Type::Nat if *first < IBig::ZERO => Type::Int,
        _ => ty.clone(),
    }
}

/// `stated` are more conditions that look at the concrete object. There is no class if it matters
/// when steps are taken.
pub fn classes(objects: Objects, stated: &[Expr]) -> Vec<Class> {
    if !only_order_counts(objects.concrete) {
        return Vec::new();
    }
    let mut survey = Survey::default();
    let mut arguments = BTreeSet::new();
    for own in objects.clients.operations() {
        arguments.extend(mentioned(&own.concrete.arguments));
        for port in [&own.concrete, &own.abstraction] {
            let cells = mentioned(&port.arguments).into_iter();
            survey.picked.extend(cells.map(|cell| (cell, port.entry)));
        }
        for (cell, twin) in own.concrete.cells.iter().zip(&own.abstraction.cells) {
            let [a, b] = [cell, twin].map(|symbol| survey.symbol(symbol));
            survey.link(&a, &b);
        }
    }
    let unset = survey.system(objects.concrete);
    for cell in survey.system(objects.abstraction) {
        survey.spoil(&cell);
    }
    // A collection as an argument is any number of values.
    for cell in arguments.iter().filter(|own| own.ty.sort() != Sort::Int) {
        survey.spoil(cell);
    }
    survey.computed(stated);

    let mut sets = UnionFind::new(survey.count);
    survey.links.iter().for_each(|&(a, b)| _ = sets.union(a, b));
    let roots = sets.into_labeling();
    let root_of = |cell: &Symbol| survey.symbols[cell].first().map(|&node| roots[node]);
    let class = |root: usize| {
        let is_in = |cell: &&Symbol| root_of(cell) == Some(root);
        let numbers = |all: &[(usize, IBig)]| -> BTreeSet<IBig> {
            let own = all.iter().filter(|(node, _)| roots[*node] == root);
            own.map(|(_, n)| n.clone()).collect()
        };
        let places = survey.symbols.iter().flat_map(|(symbol, nodes)| {
            let own = (0..nodes.len()).filter(|&at| roots[nodes[at]] == root);
            own.map(|at| (symbol.clone(), at))
        });
        let bounds = Bounds::of(&arguments.iter().find(is_in)?.ty)?;
        // A number that no argument can be tells none from another.
        let is_tested = numbers(&survey.tests).iter().any(|n| bounds.admits(n));
        let uses = survey.uses.iter().filter(|(node, _)| roots[*node] == root);
        let uses = uses.map(|(_, how)| *how);
        let used = uses.chain(is_tested.then_some(Use::Equated)).max();
        let class = Class {
            used: used.unwrap_or(Use::Copied),
            bounds,
            arguments: arguments.iter().filter(is_in).cloned().collect(),
            unset: unset.iter().filter(is_in).cloned().collect(),
            constants: numbers(&survey.constants),
            places: places.collect(),
        };
        let has_room = |(symbol, at): &(Symbol, usize)| {
            Bounds::of(scalars(&symbol.ty)[*at]).is_some_and(|own| own.includes(&class.bounds))
        };
        let mut sources = class.arguments.iter().chain(&class.unset);
        let is_fine = class.used != Use::Computed
            && class.places.iter().all(has_room)
            && sources.all(|cell| Bounds::of(&cell.ty).as_ref() == Some(&class.bounds));
        is_fine.then_some(class)
    };
    let supplied: BTreeSet<usize> = arguments.iter().filter_map(root_of).collect();
    supplied.into_iter().filter_map(class).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{ClaimKind, Evidence};

    /// What is done with the argument of `put`, unless it is in no class.
    fn used(members: &str, body: &str) -> Option<Use> {
        let spec = crate::testing::spec(&format!(
            "type Pair = record {{ a: int, b: int }};
            object A {{ operation put(v: 1..9) {{ skip }} }}
            object C {{ var x: int = 0; {members} operation put(v: 1..9) {{ {body} }} }}
            refinement r: C refines A {{ threads 1 call put; }}"
        ));
        let ClaimKind::Refinement {
            concrete,
            abstraction,
            evidence: Evidence::Histories(clients),
        } = &spec.claims[0].kind
        else {
            panic!("not between objects")
        };
        let objects = Objects {
            concrete,
            abstraction,
            clients,
        };
        classes(objects, &[]).first().map(|class| class.used)
    }

    #[test]
    fn a_class_has_the_most_that_is_done_with_any_copy() {
        let pairs = "var s: seq of Pair = seq();";
        let queued = |test| format!("s := s + seq(Pair(v, x + 1)); await {test}");
        assert_eq!(
            used(pairs, &queued("head(s).b > size(s)")),
            Some(Use::Copied)
        );
        assert_eq!(used(pairs, &queued("head(s).a != 0")), Some(Use::Copied));
        assert_eq!(used(pairs, &queued("head(s).a != 3")), Some(Use::Equated));
        assert_eq!(used(pairs, &queued("s == tail(s)")), Some(Use::Equated));
        assert_eq!(used(pairs, &queued("s[0].a < v")), Some(Use::Ordered));
        assert_eq!(used(pairs, &queued("s[v].b == 0")), None);
        assert_eq!(used("", "await size(set(v, x)) == 1"), Some(Use::Equated));
        assert_eq!(used("", "x := max(x, v)"), Some(Use::Ordered));
    }

    #[test]
    fn values_from_elsewhere_and_narrow_cells_leave_no_class() {
        assert_eq!(used("", "x := v; x := x + 1"), None);
        assert_eq!(used("", "x := v; havoc x"), None);
        assert_eq!(used("signal s: 1..9;", "x := v; x := s"), None);
        assert_eq!(used("var y: 1..8 = 1;", "y := v"), None);
        assert_eq!(used("var y: 1..9; init y > 2;", "y := v"), None);
        assert_eq!(used("var y: 1..9;", "y := v"), Some(Use::Copied));
    }
}
