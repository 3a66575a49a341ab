//! The cells that an expression mentions, on which a step that evaluates it holds read permission.

use dashu_ratio::RBig;

use super::formula::Formula;
use super::lower::Instance;
use crate::model::{Expr, ExprKind, Place, Role, Symbol};

/// The cells that a position may pick, each with the condition under which it does.
pub fn targets(place: &Place, position: Formula) -> Vec<(Symbol, Formula)> {
    let (least, most) = position.range();
    let index = |end: &RBig| usize::try_from(end.floor()).ok();
    let first = least.and_then(index).unwrap_or(0);
    let last = most.and_then(index).unwrap_or(usize::MAX);
    let cells = place
        .cells()
        .iter()
        .enumerate()
        .take(last.saturating_add(1));
    cells
        .skip(first)
        .map(|(at, cell)| (cell.clone(), position.equals(Formula::num(at))))
        .filter(|(_, when)| !when.is_false())
        .collect()
}

/// A step that is being run on a symbolic state.
pub trait Permissions {
    /// A formula about the state as the step has left it so far, as one about the state before the step.
    fn now(&self, formula: Formula) -> Formula;

    fn permit(&mut self, cell: &Symbol, when: Formula);

    /// Takes the permissions of a binder's body, for each value between the two ends.
    fn mention_between(
        &mut self,
        binding: (&Symbol, &Expr),
        ends: [Formula; 2],
        when: Formula,
        instance: &Instance,
    );

    /// Takes read permission, and no more than it must: one too many would rule out a run.
    fn mention(&mut self, expr: &Expr, when: Formula, instance: &Instance) {
        let is_cell = |symbol: &Symbol| symbol.role == Role::Cell;
        match &*expr.kind {
            ExprKind::Read(place)
                if place.indices().iter().any(|index| index.mentions(&is_cell)) =>
            {
                let cells = place.cells().iter().filter(|cell| is_cell(cell));
                cells.for_each(|cell| self.permit(cell, when));
            }
            ExprKind::Read(place) if is_cell(&place.cells()[0]) => {
                let position = instance.locate(place);
                let when = when.and(self.now(position.defined));
                for (cell, is_picked) in targets(place, self.now(position.scalar())) {
                    self.permit(&cell, when.and(is_picked));
                }
            }
            ExprKind::Quantified {
                bound,
                lo,
                hi,
                body,
                ..
            } => {
                self.mention(lo, when, instance);
                self.mention(hi, when, instance);
                let ends = [lo, hi].map(|end| instance.lower(end));
                let when = when.and(self.now(ends[0].defined.and(ends[1].defined)));
                let ends = ends.map(|end| self.now(end.scalar()));
                return self.mention_between((bound, body), ends, when, instance);
            }
            ExprKind::Fold {
                bound, over, body, ..
            } => {
                self.mention(over, when, instance);
                for (is_there, inner) in instance.over(bound, over) {
                    self.mention(body, when.and(self.now(is_there)), &inner);
                }
                return;
            }
            _ => {}
        }
        for child in expr.children() {
            self.mention(child, when, instance);
        }
    }
}
