//! The moves between states, each with its mark, kept in little room as a search finds them.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::automata::product::Mark;

/// Nodes are numbered densely, and those with low numbers are near the start.
pub type Node = u32;

/// Marks, each known by its position. There are far fewer of them than there are moves.
pub type Palette = IndexSet<Mark, FxBuildHasher>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Link {
    pub from: Node,
    pub to: Node,
    pub mark: Mark,
}

/// A link, as the node that it leaves keeps it.
#[derive(Clone, Copy, Default)]
pub struct Arrow {
    pub to: Node,
    /// A position in the graph's palette.
    pub mark: u32,
}

#[derive(Default)]
pub struct Graph {
    pub palette: Palette,
    /// For each node, where its arrows are.
    spans: Vec<Range<u32>>,
    arrows: Vec<Arrow>,
}

impl Graph {
    /// A search stops before it has more links than this, so that positions in `arrows` suffice.
    pub const MOST_LINKS: usize = u32::MAX as usize / 8 * 7;

    /// How many links it has.
    pub fn len(&self) -> usize {
        self.arrows.len()
    }

    /// One more than the highest node.
    pub fn nodes(&self) -> usize {
        self.spans.len()
    }

    /// With room for a search for cycles, which takes no more than the arrows do.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.spans[..])
            + 2 * size_of_val(&self.arrows[..])
            + 2 * size_of::<Mark>() * self.palette.len()
    }

    /// The position of a mark in the palette.
    pub fn position(&mut self, mark: Mark) -> u32 {
        self.palette.insert_full(mark).0 as u32
    }

    /// Adds all the links of some nodes that have none so far. Those of one node keep their order.
    pub fn extend(&mut self, lists: &[Vec<(Node, Arrow)>]) {
        let mut sources = Vec::new();
        for list in lists {
            for &(from, arrow) in list {
                let highest = from.max(arrow.to) as usize;
                if highest >= self.spans.len() {
                    self.spans.resize(highest + 1, 0..0);
                }
                let count = &mut self.spans[from as usize].end;
                sources.extend((*count == 0).then_some(from));
                *count += 1;
            }
        }
        let mut end = self.arrows.len() as u32;
        for from in sources {
            end += std::mem::replace(&mut self.spans[from as usize], end..end).end;
        }
        self.arrows.resize(end as usize, Arrow::default());
        for list in lists {
            for &(from, arrow) in list {
                let next = &mut self.spans[from as usize].end;
                self.arrows[*next as usize] = arrow;
                *next += 1;
            }
        }
    }

    #[inline]
    pub fn arrows(&self, from: Node) -> &[Arrow] {
        let span = &self.spans[from as usize];
        &self.arrows[span.start as usize..span.end as usize]
    }

    #[inline]
    pub fn mark(&self, arrow: Arrow) -> &Mark {
        &self.palette[arrow.mark as usize]
    }

    pub fn leaving(&self, from: Node) -> impl Iterator<Item = Link> {
        self.arrows(from).iter().map(move |&arrow| Link {
            from,
            to: arrow.to,
            mark: *self.mark(arrow),
        })
    }

    pub fn links(&self) -> impl Iterator<Item = Link> {
        (0..self.nodes() as Node).flat_map(|from| self.leaving(from))
    }
}

impl FromIterator<Link> for Graph {
    fn from_iter<I: IntoIterator<Item = Link>>(links: I) -> Graph {
        let mut graph = Graph::default();
        let kept = |Link { from, to, mark }| {
            let mark = graph.position(mark);
            (from, Arrow { to, mark })
        };
        let list = links.into_iter().map(kept).collect();
        graph.extend(&[list]);
        graph
    }
}
