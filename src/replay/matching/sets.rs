//! Sets of intervals, as unions of polygons of which none lies in another.

use dashu_ratio::RBig;

use super::polygon::{Inequality, Polygon};
use crate::model::Comparison;
use crate::replay::context::Context;

#[derive(Clone, Debug, Default)]
pub struct Set(Vec<Polygon>);

impl FromIterator<Polygon> for Set {
    fn from_iter<All: IntoIterator<Item = Polygon>>(all: All) -> Set {
        let mut set = Set::default();
        set.extend(all);
        set
    }
}

impl Extend<Polygon> for Set {
    fn extend<All: IntoIterator<Item = Polygon>>(&mut self, all: All) {
        for polygon in all {
            self.add(polygon);
        }
    }
}

impl IntoIterator for Set {
    type Item = Polygon;
    type IntoIter = std::vec::IntoIter<Polygon>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl Set {
    pub fn of(polygon: &Polygon) -> Set {
        Set(vec![polygon.clone()])
    }

    /// The part of a polygon in which `start * s + end * e` compares so with a limit.
    pub fn compared(
        within: &Polygon,
        [start, end]: [&RBig; 2],
        comparison: Comparison,
        limit: &RBig,
    ) -> Set {
        let side = |order| Inequality::new(start.clone(), end.clone(), order, limit.clone());
        let cases = match comparison {
            Comparison::Eq => vec![vec![side(Comparison::Le), side(Comparison::Ge)]],
            Comparison::Ne => vec![vec![side(Comparison::Lt)], vec![side(Comparison::Gt)]],
            order => vec![vec![side(order)]],
        };
        cases
            .iter()
            .filter_map(|sides| within.with(sides))
            .collect()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Tells whether it may have grown.
    pub fn add(&mut self, polygon: Polygon) -> bool {
        if self.0.iter().any(|known| known.contains(&polygon)) {
            return false;
        }
        self.0.retain(|known| !polygon.contains(known));
        self.0.push(polygon);
        true
    }

    pub fn hull(&self) -> Option<Polygon> {
        Polygon::around(&self.0)
    }

    pub fn with(&self, sides: &[Inequality]) -> Set {
        self.0.iter().filter_map(|own| own.with(sides)).collect()
    }

    fn each<'s>(&'s self, context: &'s Context) -> impl Iterator<Item = &'s Polygon> {
        self.0.iter().take_while(|_| context.goes_on())
    }

    pub fn meet(&self, other: &Set, context: &Context) -> Set {
        let parts = self.each(context);
        parts
            .flat_map(|own| other.0.iter().filter_map(|next| own.meet(next)))
            .collect()
    }

    pub fn complement(&self, within: &Polygon, context: &Context) -> Set {
        self.each(context).fold(Set::of(within), |rest, hole| {
            let (hit, apart): (Vec<_>, Vec<_>) =
                rest.into_iter().partition(|own| own.meet(hole).is_some());
            let mut rest = Set(apart);
            rest.extend(hit.iter().flat_map(|own| own.outside(hole)));
            rest
        })
    }

    /// The intervals of a polygon that split into one of these and one of those.
    pub fn then(&self, next: &Set, within: &Polygon, context: &Context) -> Set {
        let after = |first| {
            next.0
                .iter()
                .filter_map(move |second| within.chopped(first, Some(second)))
        };
        self.each(context).flat_map(after).collect()
    }

    /// The intervals of a polygon that start where one of these does.
    pub fn starts(&self, within: &Polygon) -> Set {
        self.0
            .iter()
            .filter_map(|own| within.chopped(own, None))
            .collect()
    }
}
