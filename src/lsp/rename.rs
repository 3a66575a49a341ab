//! Renaming. The edited files are checked before the edits are handed over, and every name must
//! keep its meaning.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::document::Document;
use super::names::{Names, Place};
use super::navigation::{Mentions, mentions};
use super::text::Text;
use super::workspace::Workspace;
use crate::source::Span;
use crate::syntax::lexer::{Token, tokens};
use crate::syntax::words::RESERVED;

/// The range of the name here, if it can be renamed.
pub fn prepare(names: &Names, offset: usize) -> Result<Json, String> {
    let place = renamable(names, offset)?;
    Ok(json!(names.document.files[0].range(names.span(place))))
}

fn renamable(names: &Names, offset: usize) -> Result<Place, String> {
    let place = names.at(offset).ok_or("there is no name here")?;
    require_no_errors(names.document)?;
    if names.meanings(place).is_empty() {
        return Err(format!("`{}` is built in", names.spelling(place)));
    }
    Ok(place)
}

/// Past an error the checker may skip names, and a mention could be missed.
fn require_no_errors(document: &Document) -> Result<(), String> {
    match document.spec {
        Ok(_) => Ok(()),
        Err(_) => Err(format!(
            "correct the errors in {} first",
            document.files[0].path.display()
        )),
    }
}

pub fn rename(
    workspace: &Workspace,
    names: &Names,
    offset: usize,
    new: &str,
) -> Result<Json, String> {
    let place = renamable(names, offset)?;
    require_name(new)?;
    let found = mentions(workspace, names, place);
    let mut changes: BTreeMap<&str, (&Text, BTreeSet<Span>)> = BTreeMap::new();
    for Mentions { document, places } in &found {
        require_no_errors(document)?;
        let names = Names::new(document);
        for &place in places {
            let text = &*document.files[place.file];
            let (_, spans) = changes.entry(&text.uri).or_insert((text, BTreeSet::new()));
            spans.insert(names.span(place));
            if names.what(place).is_some_and(|what| what.is_claim()) {
                spans.extend(expectations(&text.content, &names.spelling(place)));
            }
        }
    }
    let mut edited = workspace.clone();
    for (text, spans) in changes.values() {
        let mut content = text.content.clone();
        for span in spans.iter().rev() {
            content.replace_range(span.start..span.end, new);
        }
        edited.open(Arc::new(Text::open(text.uri.clone(), &content)));
    }
    for mentions in &found {
        let text = edited
            .read(&mentions.document.files[0].path)
            .map_err(|error| error.to_string())?;
        require_same_meaning(mentions, &Document::new(&edited, text), new)?;
    }
    let edits = changes.into_iter().map(|(uri, (text, spans))| {
        (
            uri,
            spans.into_iter().map(|span| text.edit(span, new)).collect(),
        )
    });
    Ok(json!({ "changes": edits.collect::<BTreeMap<_, Json>>() }))
}

fn require_name(new: &str) -> Result<(), String> {
    match tokens(new).as_deref() {
        _ if RESERVED.contains(&new) => Err(format!("`{new}` is a reserved word")),
        Ok([(_, Token::Name(word) | Token::Fixed(word), _)])
            if *word == new && new.ends_with(unicode_ident::is_xid_continue) =>
        {
            Ok(())
        }
        _ => Err(format!("`{new}` is not a name")),
    }
}

/// The claim's name in each `// expect: CLAIM VERDICT` line.
fn expectations(content: &str, claim: &str) -> Vec<Span> {
    let name = |(at, _): (usize, &str)| {
        let rest = content[at + "//".len()..].trim_start_matches([' ', '\t']);
        let rest = rest
            .strip_prefix("expect:")?
            .trim_start_matches([' ', '\t']);
        let start = content.len() - rest.len();
        let is_whole = rest.strip_prefix(claim)?.starts_with([' ', '\t']);
        is_whole.then(|| Span::new(start, start + claim.len()))
    };
    content.match_indices("//").filter_map(name).collect()
}

/// A rename moves no piece, so the places of the two documents correspond.
fn require_same_meaning(mentions: &Mentions, after: &Document, new: &str) -> Result<(), String> {
    if let Some(error) = after.spec.as_ref().err().and_then(|errors| errors.first()) {
        return Err(format!(
            "renaming it to `{new}` would be an error: {}",
            error.message
        ));
    }
    let before = &mentions.document;
    let old_names = Names::new(before);
    let new_names = Names::new(after);
    let family = |names: &Names| names.family(names.meanings(mentions.places[0]));
    if family(&new_names).len() > family(&old_names).len() {
        return Err(format!(
            "renaming it to `{new}` would make it one with another `{new}`"
        ));
    }
    let mut places = old_names.occurrences();
    match places.find(|&place| old_names.meanings(place) != new_names.meanings(place)) {
        None => Ok(()),
        Some(place) => {
            let text = &before.files[place.file];
            let line = text.range(old_names.span(place)).start.line + 1;
            Err(format!(
                "renaming it to `{new}` would change what `{}` means at {}:{line}",
                old_names.spelling(place),
                text.path.display()
            ))
        }
    }
}
