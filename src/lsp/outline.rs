//! The list of a file's declarations.

use lsp_types::SymbolKind;
use serde_json::{Value as Json, json};

use super::names::{Names, Place, Reach, What};

/// What the editor said that it can show.
#[derive(Clone, Copy)]
pub enum Shape {
    Flat,
    Nested,
}

pub fn outline(names: &Names, shape: Shape) -> Json {
    let text = &names.document.files[0];
    let listed = names
        .declarations()
        .filter(|(place, declared)| place.file == 0 && !matches!(declared.reach, Reach::Pieces(_)));
    match shape {
        Shape::Flat => listed
            .map(|(place, declared)| {
                json!({
                    "name": names.spelling(place),
                    "kind": kind(declared.what),
                    "containerName": names.owner(place).map(|owner| names.spelling(owner)),
                    "location": text.location(names.span(place)),
                })
            })
            .collect(),
        Shape::Nested => {
            let places: Vec<_> = listed.map(|(place, _)| place).collect();
            children(names, None, &mut &places[..])
        }
    }
}

/// Takes from the front of `places` those that `owner` owns, each with its own.
fn children(names: &Names, owner: Option<Place>, places: &mut &[Place]) -> Json {
    let text = &names.document.files[0];
    let pieces = &names.skeletons[0].pieces;
    let mut symbols = Vec::new();
    while let [place, rest @ ..] = *places
        && (owner.is_none() || names.owner(*place) == owner)
    {
        *places = rest;
        let first = &pieces[pieces[place.piece].item];
        symbols.push(json!({
            "name": names.spelling(*place),
            "kind": names.what(*place).map(kind),
            "range": text.range(first.span.to(pieces[first.last].span)),
            "selectionRange": text.range(names.span(*place)),
            "children": children(names, Some(*place), places),
        }));
    }
    symbols.into()
}

fn kind(what: What) -> SymbolKind {
    match what {
        What::Constant => SymbolKind::CONSTANT,
        What::Observable | What::Parameter => SymbolKind::VARIABLE,
        What::Alias => SymbolKind::TYPE_PARAMETER,
        What::Enumeration => SymbolKind::ENUM,
        What::Enumerator => SymbolKind::ENUM_MEMBER,
        What::Record => SymbolKind::STRUCT,
        What::Field | What::Variable => SymbolKind::FIELD,
        What::Definition | What::Procedure => SymbolKind::FUNCTION,
        What::System => SymbolKind::MODULE,
        What::Refinement => SymbolKind::INTERFACE,
        What::Law => SymbolKind::PROPERTY,
        What::Process | What::Behaviour => SymbolKind::METHOD,
        What::Label => SymbolKind::KEY,
    }
}
