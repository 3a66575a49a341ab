//! From a name to its declaration, and to its mentions in every file that can see it.

use std::path::Path;

use serde_json::Value as Json;

use super::document::Document;
use super::names::{Names, Place, What};
use super::workspace::{Workspace, imports};
use crate::source::Span;

/// The mentions of a name in one document.
pub struct Mentions {
    pub document: Document,
    pub places: Vec<Place>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Declarations {
    Included,
    LeftOut,
}

/// The declaration of the name here, or the start of the file that is imported here.
pub fn definition(names: &Names, offset: usize) -> Option<Json> {
    let files = &names.document.files;
    let Some(place) = names.at(offset) else {
        let (_, path) =
            imports(&files[0], &names.skeletons[0])
                .into_iter()
                .find(|&(piece, _)| {
                    let span = names.span(Place { file: 0, piece });
                    (span.start..span.end).contains(&offset)
                })?;
        let imported = files.iter().find(|file| file.path == path)?;
        return Some(imported.location(Span::default()));
    };
    let declared = names.meaning(place)?;
    Some(files[declared.file].location(names.span(declared)))
}

pub fn references(
    workspace: &Workspace,
    names: &Names,
    offset: usize,
    declarations: Declarations,
) -> Option<Json> {
    let mut locations = Vec::new();
    for Mentions { document, places } in mentions(workspace, names, names.at(offset)?) {
        let names = Names::new(&document);
        let wanted = places.into_iter().filter(|&place| {
            place.file == 0
                && (declarations == Declarations::Included || names.declaration(place).is_none())
        });
        locations.extend(wanted.map(|place| document.files[0].location(names.span(place))));
    }
    Some(locations.into())
}

/// The mentions of the name here, for each document that has some. Each file with one is the first
/// of some document.
pub fn mentions(workspace: &Workspace, names: &Names, place: Place) -> Vec<Mentions> {
    let files = &names.document.files;
    let family = names.family(names.meanings(place));
    let homes: Vec<&Path> = family
        .iter()
        .map(|member| files[member.file].path.as_path())
        .collect();
    let is_private = |&member: &Place| names.what(member) == Some(What::Parameter);
    let mut texts = match family.iter().all(is_private) {
        true => vec![files[0].clone()],
        false => workspace.dependents(&homes),
    };
    // A document's imports may lie outside the workspace's folders.
    for file in texts
        .clone()
        .into_iter()
        .flat_map(|text| workspace.with_imports(text))
    {
        if texts.iter().all(|known| known.path != file.path) {
            texts.push(file);
        }
    }
    let in_document = |text| {
        let document = Document::new(workspace, text);
        let other = Names::new(&document);
        let known = family.iter().zip(&homes).filter_map(|(member, home)| {
            let file = document.files.iter().position(|file| file.path == *home)?;
            Some(Place { file, ..*member })
        });
        let places = other.mentions(&other.family(known.collect()));
        drop(other);
        (!places.is_empty()).then_some(Mentions { document, places })
    };
    texts.into_iter().filter_map(in_document).collect()
}
