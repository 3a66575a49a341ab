//! A wide guard as marks in registers, where a location for each part that is left would be too many.
//!
//! `possibly` distributes over `||`, and over `&&` where the operands share no unstable cell (see
//! `reading`). So such a guard is a monotone function of tests at single instants: it has held once the
//! tests that have been passed, at any times, make it true. A mark records that one has. The runs are
//! those of the locations that it replaces, so it keeps everything. Every mark is clear between evaluations.

use rustc_hash::FxHashMap;

use super::reading::Reader;
use crate::logic::{Formula, Var};

/// With fewer tests that can be passed in any order, locations are cheaper.
pub const FEWEST_MARKS: usize = 5;

enum Tree {
    Test(Formula),
    /// Under a condition on stable cells.
    All(Formula, Vec<Tree>),
    Any(Vec<Tree>),
}

pub struct Marking {
    /// Each mark, and where it can be set and still matters.
    pub tests: Vec<(Var, Formula)>,
    /// That the marks are enough.
    pub is_done: Formula,
}

/// The register for a test, given its first unstable variable and how many earlier tests have the same.
pub type MarkOf<'a> = &'a mut dyn FnMut(Var, usize) -> Var;

impl Marking {
    /// `None` if the goal is narrow, or if it needs the value of a cell to be copied.
    pub fn of(goal: Formula, reader: Reader, mark_of: MarkOf) -> Option<Marking> {
        if reader.unstable(&[goal]).len() < FEWEST_MARKS {
            return None;
        }
        let tree = Tree::of(goal, reader).filter(|tree| tree.tests() >= FEWEST_MARKS)?;
        let mut earlier = FxHashMap::<Var, usize>::default();
        Some(tree.marking(&mut |test| {
            let is_unstable = |var: &Var| var.symbol.as_ref().is_some_and(reader.0);
            let first = test.vars().into_iter().find(is_unstable);
            let first = first.unwrap_or_else(|| goal.vars()[0]);
            let count = earlier.entry(first).or_default();
            *count += 1;
            mark_of(first, *count - 1)
        }))
    }
}

impl Tree {
    fn of(goal: Formula, reader: Reader) -> Option<Tree> {
        if reader.is_instant(&[goal]) {
            return Some(Tree::Test(goal));
        }
        let each = |parts: Vec<Formula>| -> Option<Vec<Tree>> {
            parts
                .into_iter()
                .map(|part| Tree::of(part, reader))
                .collect()
        };
        let disjuncts = goal.disjuncts();
        if disjuncts.len() > 1 {
            return each(disjuncts).map(Tree::any);
        }
        let (stable, groups) = reader.independent(goal);
        if groups.len() > 1 || !stable.is_true() {
            return Some(Tree::All(stable, each(groups)?));
        }
        None
    }

    /// Alternatives that are single tests become one: some holds at some time if at some time some does.
    fn any(alternatives: Vec<Tree>) -> Tree {
        let mut tests = Vec::new();
        let mut others = Vec::new();
        for alternative in alternatives {
            match alternative {
                Tree::Test(test) => tests.push(test),
                Tree::All(stable, parts) => match parts[..] {
                    [Tree::Test(test)] => tests.push(stable.and(test)),
                    _ => others.push(Tree::All(stable, parts)),
                },
                Tree::Any(_) => others.push(alternative),
            }
        }
        others.extend((!tests.is_empty()).then(|| Tree::Test(Formula::any(tests))));
        Tree::Any(others)
    }

    fn tests(&self) -> usize {
        match self {
            Tree::Test(_) => 1,
            Tree::All(_, parts) | Tree::Any(parts) => parts.iter().map(Tree::tests).sum(),
        }
    }

    fn marking(&self, mark_of: &mut dyn FnMut(Formula) -> Var) -> Marking {
        let parts = match self {
            Tree::Test(test) => {
                let mark = mark_of(*test);
                return Marking {
                    tests: vec![(mark, (!Formula::var(mark)).and(*test))],
                    is_done: Formula::var(mark),
                };
            }
            Tree::All(_, parts) | Tree::Any(parts) => parts,
        };
        let parts: Vec<Marking> = parts.iter().map(|part| part.marking(mark_of)).collect();
        let each = parts.iter().map(|part| part.is_done);
        let (is_done, matters) = match self {
            Tree::All(stable, _) => (Formula::all(each), *stable),
            _ => (Formula::any(each.clone()), !Formula::any(each)),
        };
        let tests = parts.into_iter().flat_map(|part| part.tests);
        Marking {
            tests: tests
                .map(|(mark, test)| (mark, matters.and(test)))
                .collect(),
            is_done,
        }
    }
}
