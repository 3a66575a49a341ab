//! The names that one file declares, read off its skeleton, so that they are known while the file
//! does not parse.

use std::ops::Range;

use crate::syntax::skeleton::{Kind, Role, Skeleton};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum What {
    Constant,
    Observable,
    Alias,
    Enumeration,
    Enumerator,
    Record,
    Field,
    /// A `def` or a `pred`.
    Definition,
    /// Or an operation.
    Procedure,
    /// Or an object.
    System,
    Refinement,
    /// Or a property.
    Law,
    Variable,
    Process,
    Behaviour,
    Label,
    /// Or the variable of a binder.
    Parameter,
}

/// Where a name may be written on its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reach {
    /// In its file, and those that import it.
    File,
    /// In its system, those that extend it, and the claims about them.
    System,
    /// After each of these pieces.
    Pieces(Range<usize>),
    /// Only after a `.` or an `@`.
    Selected,
}

#[derive(Clone, Debug)]
pub struct Declared {
    pub piece: usize,
    pub what: What,
    pub reach: Reach,
    /// The piece that names the innermost declaration around it.
    pub owner: Option<usize>,
}

impl What {
    pub fn is_type(self) -> bool {
        matches!(self, What::Alias | What::Enumeration | What::Record)
    }

    pub fn is_claim(self) -> bool {
        matches!(self, What::System | What::Refinement | What::Law)
    }
}

/// In the order of the text.
pub fn declared(skeleton: &Skeleton) -> Vec<Declared> {
    let mut all = Vec::new();
    let mut owners: Vec<usize> = Vec::new();
    let mut arm_ends = vec![0; skeleton.blocks.len()];
    let mut at = 0;
    while at < skeleton.pieces.len() {
        let names = list_at(skeleton, at);
        if let Some((what, reach)) = classify(skeleton, &names, &mut arm_ends) {
            owners.retain(|&owner| skeleton.pieces[skeleton.pieces[owner].item].last >= at);
            let owner = owners.last().copied();
            all.extend(names.clone().step_by(2).map(|piece| Declared {
                piece,
                what,
                reach: reach.clone(),
                owner,
            }));
            if matches!(reach, Reach::File | Reach::System) && what != What::Enumerator {
                owners.push(at);
            }
            at = names.end;
        } else if skeleton.text(at.wrapping_sub(1)) == "," {
            at = names.end.max(at + 1);
        } else {
            at += 1;
        }
    }
    all
}

/// The pieces of `a, b, c`. None, if no name is here.
fn list_at(skeleton: &Skeleton, start: usize) -> Range<usize> {
    let is_name = |at: usize| skeleton.role(at) == Some(Role::Name);
    if !is_name(start) {
        return start..start;
    }
    let mut end = start + 1;
    while skeleton.text(end) == "," && is_name(end + 1) {
        end += 2;
    }
    start..end
}

/// `arm_ends` has, for each block, the end of the last arm that declared a variable. Each arm is
/// then scanned once.
fn classify(
    skeleton: &Skeleton,
    names: &Range<usize>,
    arm_ends: &mut [usize],
) -> Option<(What, Reach)> {
    let at = names.clone().next()?;
    let piece = &skeleton.pieces[at];
    let kind = skeleton.kind_around(at);
    let before = skeleton.text(at.wrapping_sub(1));
    let after = skeleton.text(names.end);
    let is_typed = after == ":" && skeleton.pieces[names.end].role == Role::Separator;
    let in_header = kind == Kind::Parentheses
        && skeleton.blocks[piece.block]
            .opener
            .is_some_and(|opener| opener >= 2 && introduced(skeleton, opener - 1).is_some());
    Some(match kind {
        Kind::File | Kind::Members if introduced(skeleton, at).is_some() => {
            let reach = if kind == Kind::File {
                Reach::File
            } else {
                Reach::System
            };
            (introduced(skeleton, at)?, reach)
        }
        Kind::Enumeration if skeleton.starts_item(at) => (What::Enumerator, Reach::File),
        Kind::Record if skeleton.starts_item(at) && is_typed => (What::Field, Reach::Selected),
        _ if kind.holds_statements() && skeleton.starts_item(at) && is_typed => {
            (What::Label, Reach::Selected)
        }
        _ if kind.holds_statements() && before == "var" && piece.item + 1 == at => {
            if arm_ends[piece.block] < at {
                arm_ends[piece.block] = end_of_run(skeleton, at, &[]);
            }
            let end = arm_ends[piece.block];
            (
                What::Variable,
                Reach::Pieces(skeleton.pieces[piece.item].last.min(end)..end),
            )
        }
        _ if in_header && matches!(before, "(" | "," | "var") && (is_typed || after == "in") => (
            What::Parameter,
            Reach::Pieces(at..end_of_item(skeleton, at)),
        ),
        _ if after == "in" && matches!(before, "for" | "choose") => (
            What::Parameter,
            Reach::Pieces(at..end_of_item(skeleton, at)),
        ),
        _ if (after == "in" || is_typed) && is_bound(skeleton, at) => (
            What::Parameter,
            Reach::Pieces(at..end_of_run(skeleton, at, &[";", "->"])),
        ),
        _ => return None,
    })
}

/// What the word before this name declares, if it is at the head of a declaration.
fn introduced(skeleton: &Skeleton, at: usize) -> Option<What> {
    let word = at.checked_sub(1)?;
    let is_head = skeleton.starts_item(word) || skeleton.text(word.wrapping_sub(1)) == "fair";
    if !is_head || !matches!(skeleton.kind_around(word), Kind::File | Kind::Members) {
        return None;
    }
    Some(match skeleton.text(word) {
        "const" => What::Constant,
        "observable" => What::Observable,
        "type" => match (skeleton.text(at + 2), skeleton.text(at + 3)) {
            ("{", _) => What::Enumeration,
            ("record", "{") => What::Record,
            _ => What::Alias,
        },
        "def" | "pred" => What::Definition,
        "procedure" | "operation" => What::Procedure,
        "system" | "object" => What::System,
        "refinement" => What::Refinement,
        "law" | "property" => What::Law,
        "var" | "signal" | "local" | "continuous" => What::Variable,
        "process" => What::Process,
        "behaviour" => What::Behaviour,
        _ => return None,
    })
}

/// Whether a binder starts before this name. In `[j in R :: e]` and `set(j in R :: c)` only the
/// `::` tells.
fn is_bound(skeleton: &Skeleton, at: usize) -> bool {
    match skeleton.text(at.wrapping_sub(1)) {
        "forall" | "exists" | "count" | "sum" | "min" | "max" => true,
        "(" | "[" => {
            let end = end_of_run(skeleton, at, &["::", "&&", "||", "==>", "<==>", "?", ","]);
            skeleton.text(end) == "::"
        }
        _ => false,
    }
}

/// The first later piece that ends the run of the block in which this one lies: a divider, the
/// closer, or a `stop`.
fn end_of_run(skeleton: &Skeleton, at: usize, stops: &[&str]) -> usize {
    let block = skeleton.pieces[at].block;
    let ends = |later: &usize| {
        let piece = &skeleton.pieces[*later];
        let is_chop = piece.text == ";" && piece.role == Role::Infix;
        let is_stop = stops.contains(&piece.text) && !is_chop;
        // Blocks are numbered as they open, so a lower number is a block outside.
        piece.block < block
            || (piece.block == block
                && (is_stop || matches!(piece.role, Role::Divider | Role::Closer)))
    };
    (at..skeleton.pieces.len())
        .find(ends)
        .unwrap_or(skeleton.pieces.len())
}

/// The piece that ends the item around this one, or the one after the item if that is not complete.
fn end_of_item(skeleton: &Skeleton, at: usize) -> usize {
    let last = skeleton.pieces[skeleton.pieces[at].item].last;
    last + usize::from(!matches!(skeleton.text(last), ";" | "}" | "od"))
}
