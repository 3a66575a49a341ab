//! The names and words that may be written at the cursor.

use lsp_types::CompletionItemKind;
use rustc_hash::FxHashSet;
use serde_json::{Value as Json, json};

use super::names::{Names, Place, What};
use crate::report::clip;
use crate::syntax::lexer::COMMENT_ENDS;
use crate::syntax::skeleton::{Kind, Role, Skeleton};
use crate::syntax::words::DECLARATIONS;

const LONGEST_DETAIL: usize = 100;

const MEMBERS: &str = "behaviour continuous def fair final init invariant local operation procedure process reachable signal strongly var";
const EVIDENCE: &str = "by progress relation threads";
const STATEMENTS: &str = "assert atomic await break cas choose continue delay do elif else every fetch_add fi for havoc idle if od return skip swap var while within";
const TYPES: &str = "array bool int nat real record seq set xint";
const EXPRESSIONS: &str = "cas count deadlocked ended exists false fetch_add forall head inf max min rate self seq set size sum swap tail true";
const TERMS: &str = "always before definitely dur empty exists false finite forall infinite leadsto len nonempty omega possibly prev settles sometime stable true";
const CONNECTIVES: &str = "call do elif else extends fi in limit od of refines then where";

/// What the text before the cursor leaves open.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Slot {
    Declaration,
    Member,
    Evidence,
    Statement,
    Type,
    Expression,
    Term,
    /// A word that follows an operand.
    Connective,
    /// One of few names, as after a `.` or `refines`.
    Selection,
    /// A name that is being declared.
    Fresh,
}

pub fn complete(names: &Names, offset: usize) -> Json {
    let skeleton = &names.skeletons[0];
    let content = &names.document.files[0].content;
    let count = skeleton
        .pieces
        .partition_point(|piece| piece.span.start < offset);
    let touched = count.checked_sub(1).map(|at| &skeleton.pieces[at]);
    let end = touched.map_or(0, |piece| piece.span.end);
    let is_typing = end >= offset
        && touched.is_some_and(|piece| piece.text.ends_with(unicode_ident::is_xid_continue));
    let in_literal = end >= offset
        && touched.is_some_and(|piece| {
            piece
                .text
                .starts_with(|first: char| first == '"' || first.is_ascii_digit())
        });
    if in_literal || ends_in_comment(content.get(end..offset).unwrap_or_default()) {
        return json!([]);
    }
    let previous = count
        .checked_sub(1 + usize::from(is_typing))
        .map(|piece| Place { file: 0, piece });
    let slot = previous.map_or(Slot::Declaration, |previous| slot(names, previous));
    let mut seen = FxHashSet::default();
    let mut items = Vec::new();
    for place in previous
        .iter()
        .flat_map(|&previous| names.in_sight(previous))
    {
        if let Some(what) = names.what(place).filter(|&what| slot.takes(what))
            && seen.insert(names.spelling(place))
        {
            let detail = names.summary(place).unwrap_or_else(|| names.heading(place));
            items.push(json!({
                "label": names.spelling(place),
                "kind": kind(what),
                "detail": clip(detail.lines().next().unwrap_or_default(), LONGEST_DETAIL),
            }));
        }
    }
    let words = slot
        .words()
        .into_iter()
        .filter(|&word| seen.insert(word.into()));
    items.extend(words.map(|word| json!({ "label": word, "kind": CompletionItemKind::KEYWORD })));
    items.into()
}

/// The text lies between tokens.
fn ends_in_comment(mut text: &str) -> bool {
    while let Some((_, comment)) = text.split_once('/') {
        let after = match comment.strip_prefix('*') {
            Some(inside) => inside.split_once("*/"),
            None => comment.split_once(COMMENT_ENDS),
        };
        match after {
            Some((_, after)) => text = after,
            None => return true,
        }
    }
    false
}

fn slot(names: &Names, previous: Place) -> Slot {
    let skeleton = &names.skeletons[0];
    let piece = &skeleton.pieces[previous.piece];
    let block = &skeleton.blocks[match piece.role {
        Role::Opener(inner) => inner,
        Role::Closer => skeleton.blocks[piece.block].parent,
        _ => piece.block,
    }];
    let head = skeleton.text(piece.item);
    let is_label = piece.text == ":" && piece.item + 1 == previous.piece;
    let starts_item = match piece.role {
        Role::Separator => piece.text == ";" || (is_label && block.kind.holds_statements()),
        Role::Closer => piece.text == "}" && !block.kind.holds_statements(),
        Role::Opener(_) => {
            piece.text == "{" || (piece.text == "do" && piece.item != previous.piece)
        }
        _ => matches!(piece.text, "->" | "then" | "else"),
    };
    let owner = block
        .opener
        .map_or("", |opener| skeleton.text(skeleton.pieces[opener].item));
    match block.kind {
        Kind::File if starts_item => Slot::Declaration,
        Kind::Members if starts_item && owner == "refinement" => Slot::Evidence,
        Kind::Members if starts_item => Slot::Member,
        kind if starts_item && kind.holds_statements() => Slot::Statement,
        _ if piece.ends_operand() => Slot::Connective,
        _ if matches!(piece.text, "." | "@" | "refines" | "extends") => Slot::Selection,
        Kind::Members if head == "by" => Slot::Selection,
        Kind::File if head == "refinement" && piece.text == ":" => Slot::Selection,
        _ if names.wants_type(previous) => Slot::Type,
        _ if is_declaring(skeleton, previous.piece, block.kind) => Slot::Fresh,
        Kind::Term => Slot::Term,
        Kind::File if head == "pred" => Slot::Term,
        Kind::Parentheses if holds_term(skeleton, block.opener) => Slot::Term,
        _ => Slot::Expression,
    }
}

fn is_declaring(skeleton: &Skeleton, previous: usize, kind: Kind) -> bool {
    let piece = &skeleton.pieces[previous];
    let is_condition = matches!(
        skeleton.text(piece.item),
        "init" | "final" | "invariant" | "reachable"
    );
    let in_heading = piece.item == previous || (piece.text == "," && piece.role == Role::Separator);
    match kind {
        Kind::File | Kind::Members if in_heading && !is_condition => true,
        Kind::Enumeration | Kind::Record => matches!(piece.text, "{" | ","),
        _ => {
            piece.role == Role::Keyword
                && matches!(piece.text, "var" | "for" | "choose" | "forall" | "exists")
        }
    }
}

/// Whether these parentheses group a term, or follow a word that takes one.
fn holds_term(skeleton: &Skeleton, mut opener: Option<usize>) -> bool {
    while let Some(at) = opener {
        let word = at.wrapping_sub(1);
        if skeleton.role(word) == Some(Role::Name)
            && !matches!(skeleton.text(word), "before" | "nonempty" | "omega")
        {
            return false;
        }
        let piece = &skeleton.pieces[at];
        match skeleton.kind_around(at) {
            Kind::Parentheses => opener = skeleton.blocks[piece.block].opener,
            kind => return kind == Kind::Term || skeleton.text(piece.item) == "pred",
        }
    }
    false
}

impl Slot {
    fn takes(self, what: What) -> bool {
        match self {
            Slot::Selection => true,
            Slot::Statement => matches!(what, What::Variable | What::Parameter | What::Procedure),
            Slot::Type => what.is_type() || what == What::Constant,
            Slot::Term => matches!(what, What::Definition | What::Constant | What::Parameter),
            Slot::Expression => !matches!(what, What::Refinement | What::Law | What::Behaviour),
            Slot::Declaration | Slot::Member | Slot::Evidence | Slot::Connective | Slot::Fresh => {
                false
            }
        }
    }

    fn words(self) -> Vec<&'static str> {
        let words = match self {
            Slot::Declaration => return DECLARATIONS.to_vec(),
            Slot::Member => MEMBERS,
            Slot::Evidence => EVIDENCE,
            Slot::Statement => STATEMENTS,
            Slot::Type => TYPES,
            Slot::Expression => EXPRESSIONS,
            Slot::Term => TERMS,
            Slot::Connective => CONNECTIVES,
            Slot::Selection | Slot::Fresh => "",
        };
        words.split_whitespace().collect()
    }
}

fn kind(what: What) -> CompletionItemKind {
    match what {
        What::Constant => CompletionItemKind::CONSTANT,
        What::Observable | What::Variable | What::Parameter => CompletionItemKind::VARIABLE,
        What::Alias => CompletionItemKind::TYPE_PARAMETER,
        What::Enumeration => CompletionItemKind::ENUM,
        What::Enumerator => CompletionItemKind::ENUM_MEMBER,
        What::Record => CompletionItemKind::STRUCT,
        What::Field => CompletionItemKind::FIELD,
        What::Definition | What::Procedure => CompletionItemKind::FUNCTION,
        What::System => CompletionItemKind::MODULE,
        What::Refinement | What::Law => CompletionItemKind::INTERFACE,
        What::Process | What::Behaviour => CompletionItemKind::METHOD,
        What::Label => CompletionItemKind::REFERENCE,
    }
}
