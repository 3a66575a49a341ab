//! Which declaration each name in a document stands for.
//!
//! The checker's answer is the true one. Where errors kept the checker from a name, the answer is
//! the nearest declaration with that spelling that is in sight there.

mod declared;
mod family;
mod sight;

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

pub use self::declared::{Declared, Reach, What};
use super::document::Document;
use crate::source::Span;
use crate::syntax::skeleton::{Role, Skeleton};

/// A piece of one of a document's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub file: usize,
    pub piece: usize,
}

impl Place {
    /// Another piece of the same file.
    pub fn at(self, piece: usize) -> Place {
        Place { piece, ..self }
    }
}

pub struct Names<'a> {
    pub document: &'a Document,
    pub skeletons: Vec<Skeleton<'a>>,
    declared: Vec<Vec<Declared>>,
    by_spelling: FxHashMap<Cow<'a, str>, Vec<Place>>,
    checked: FxHashMap<Place, Vec<Place>>,
    summaries: FxHashMap<Place, &'a str>,
}

/// An accent may be saved with its letter or after it. Both spell the same name.
fn composed(word: &str) -> Cow<'_, str> {
    match word.is_ascii() {
        true => word.into(),
        false => word.nfc().collect::<String>().into(),
    }
}

impl<'a> Names<'a> {
    pub fn new(document: &'a Document) -> Names<'a> {
        let contents = document.files.iter().map(|file| file.content.as_str());
        let skeletons: Vec<_> = contents.map(Skeleton::new).collect();
        let mut names = Names {
            document,
            declared: skeletons.iter().map(declared::declared).collect(),
            skeletons,
            by_spelling: FxHashMap::default(),
            checked: FxHashMap::default(),
            summaries: FxHashMap::default(),
        };
        let places: Vec<_> = names.declarations().map(|(place, _)| place).collect();
        for place in places {
            let spelling = names.spelling(place);
            names.by_spelling.entry(spelling).or_default().push(place);
        }
        for reference in &document.references {
            let declared = reference.declared.iter();
            let meanings: Vec<_> = declared
                .filter_map(|&span| names.last_piece(span))
                .collect();
            if let Some((&first, summary)) = meanings.first().zip(reference.summary.as_deref()) {
                names.summaries.entry(first).or_insert(summary);
            }
            if let Some(used) = names.last_piece(reference.used) {
                names.checked.insert(used, meanings);
            }
        }
        names
    }

    /// The checker gives `System.name` one span.
    fn last_piece(&self, span: Span) -> Option<Place> {
        let (file, span) = self.document.locate(span)?;
        let pieces = &self.skeletons[file].pieces;
        let piece = pieces
            .binary_search_by_key(&span.end, |piece| piece.span.end)
            .ok()?;
        Some(Place { file, piece })
    }

    /// The name in the document's own file that this offset is in or next to.
    pub fn at(&self, offset: usize) -> Option<Place> {
        let pieces = &self.skeletons[0].pieces;
        let first = pieces.partition_point(|piece| piece.span.end < offset);
        let mut touching = (first..pieces.len()).take_while(|&at| pieces[at].span.start <= offset);
        let piece = touching.find(|&at| pieces[at].role == Role::Name)?;
        Some(Place { file: 0, piece })
    }

    pub fn span(&self, place: Place) -> Span {
        self.skeletons[place.file].pieces[place.piece].span
    }

    pub fn spelling(&self, place: Place) -> Cow<'a, str> {
        composed(self.skeletons[place.file].text(place.piece))
    }

    /// Such as `var x: 0..3`, for a declaration that the checker has met a use of.
    pub fn summary(&self, place: Place) -> Option<&'a str> {
        self.summaries.get(&place).copied()
    }

    pub fn declaration(&self, place: Place) -> Option<&Declared> {
        let all = &self.declared[place.file];
        let position = all
            .binary_search_by_key(&place.piece, |each| each.piece)
            .ok()?;
        Some(&all[position])
    }

    /// The declarations that are spelt like the piece here.
    fn namesakes(&self, place: Place) -> &[Place] {
        let all = self.by_spelling.get(&*self.spelling(place));
        all.map_or(&[], Vec::as_slice)
    }

    pub fn what(&self, place: Place) -> Option<What> {
        Some(self.declaration(place)?.what)
    }

    pub fn owner(&self, place: Place) -> Option<Place> {
        Some(place.at(self.declaration(place)?.owner?))
    }

    pub fn declarations(&self) -> impl Iterator<Item = (Place, &Declared)> {
        self.declared.iter().enumerate().flat_map(|(file, all)| {
            all.iter().map(move |each| {
                (
                    Place {
                        file,
                        piece: each.piece,
                    },
                    each,
                )
            })
        })
    }

    /// Every name in every file.
    pub fn occurrences(&self) -> impl Iterator<Item = Place> {
        self.skeletons
            .iter()
            .enumerate()
            .flat_map(|(file, skeleton)| {
                (0..skeleton.pieces.len())
                    .filter(|&piece| skeleton.role(piece) == Some(Role::Name))
                    .map(move |piece| Place { file, piece })
            })
    }

    /// The declarations that the name here stands for. There is none for a built-in or an unknown
    /// name.
    pub fn meanings(&self, place: Place) -> Vec<Place> {
        if self.declaration(place).is_some() {
            return vec![place];
        }
        let is_qualifier = self.skeletons[place.file].text(place.piece + 1) == ".";
        match self.checked.get(&place) {
            Some(meanings) => meanings.clone(),
            None if self.document.spec.is_ok() && !is_qualifier => Vec::new(),
            None => self.guess(place).into_iter().collect(),
        }
    }

    /// The meaning of the name where it is written, whatever it has in systems that inherit it.
    pub fn meaning(&self, place: Place) -> Option<Place> {
        let meanings = self.meanings(place);
        let nearest = self.guess(place).filter(|guess| meanings.contains(guess));
        nearest.or(meanings.first().copied())
    }

    /// The text of a declaration, without its body.
    pub fn heading(&self, place: Place) -> &'a str {
        let skeleton = &self.skeletons[place.file];
        let piece = &skeleton.pieces[place.piece];
        let what = self.what(place);
        let (first, stops): (usize, &[&str]) = match what {
            Some(What::Parameter) => (place.piece, &[",", "::", "do", "where", ")"]),
            Some(What::Label) => (piece.item, &[]),
            Some(What::Enumerator) => {
                return self.owner(place).map_or("", |owner| self.heading(owner));
            }
            Some(What::Enumeration | What::Record) => (piece.item, &[";"]),
            Some(What::Definition) => (piece.item, &[]),
            Some(What::Field) => (piece.item, &[]),
            _ => (piece.item, &[";", "{"]),
        };
        let last = skeleton.pieces[piece.item].last;
        // The commas of `a, b: T` come before the type.
        let typed = (place.piece..last)
            .step_by(2)
            .find(|&at| skeleton.text(at + 1) != ",")
            .unwrap_or(last);
        let stop = (typed + 1..=last).find(|&at| {
            skeleton.pieces[at].block == piece.block && stops.contains(&skeleton.text(at))
        });
        let span = skeleton.pieces[first]
            .span
            .to(skeleton.pieces[stop.map_or(last, |at| at - 1)].span);
        self.document.files[place.file].content[span.start..span.end].trim_end_matches([',', ';'])
    }
}
