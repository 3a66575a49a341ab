//! Which declarations are in sight at a place, judged from the skeletons alone.

use super::{Names, Place, Reach, What};
use crate::syntax::skeleton::{Kind, Role};

/// How many declarations are followed in the search for the record that an expression has.
const STEPS: usize = 16;

impl Names<'_> {
    /// The declarations whose names could be written after this piece. One comes before those that
    /// it hides.
    pub fn in_sight(&self, previous: Place) -> Vec<Place> {
        let all: Vec<_> = self.declarations().map(|(place, _)| place).collect();
        self.sight(&all, previous, &mut { STEPS })
    }

    /// The likeliest meaning of the name here.
    pub(super) fn guess(&self, place: Place) -> Option<Place> {
        self.guess_within(place, &mut { STEPS })
    }

    fn guess_within(&self, place: Place, steps: &mut usize) -> Option<Place> {
        *steps = steps.checked_sub(1)?;
        let skeleton = &self.skeletons[place.file];
        let previous = place.piece.checked_sub(1)?;
        let is_type = self.wants_type(place.at(previous))
            && skeleton.role(place.piece + 1) != Some(Role::Tight);
        let is_called = skeleton.text(place.piece + 1) == "(";
        let fits = |what: What| match what {
            What::Variable
            | What::Parameter
            | What::Constant
            | What::Observable
            | What::Enumerator => !is_type && !is_called,
            What::Definition | What::Procedure | What::Process | What::System => !is_type,
            What::Refinement | What::Law | What::Behaviour => false,
            _ => is_type || is_called,
        };
        self.sight(self.namesakes(place), place.at(previous), steps)
            .into_iter()
            .min_by_key(|&each| !self.what(each).is_some_and(fits))
    }

    /// Whether a type comes after this piece.
    pub fn wants_type(&self, previous: Place) -> bool {
        let skeleton = &self.skeletons[previous.file];
        let piece = &skeleton.pieces[previous.piece];
        let is_label = skeleton.kind_around(previous.piece).holds_statements()
            && piece.item + 1 == previous.piece;
        match (piece.role, piece.text, skeleton.text(piece.item)) {
            (_, _, "refinement" | "property") => false,
            (Role::Separator, ":", _) => !is_label,
            (Role::Keyword, "of" | "array", _) | (_, "=", "type") => true,
            _ => false,
        }
    }

    /// Those `among` the declarations that are in sight after a piece.
    fn sight(&self, among: &[Place], previous: Place, steps: &mut usize) -> Vec<Place> {
        let skeleton = &self.skeletons[previous.file];
        let piece = &skeleton.pieces[previous.piece];
        let head = skeleton.text(piece.item);
        let is_keyword = piece.role == Role::Keyword;
        match (piece.text, head) {
            (".", _) => self.parts(among, self.subject(previous, steps), steps),
            ("@", _) => self.labels(among, self.subject(previous, steps)),
            (":", "refinement") | ("of", "property") => self.all(among, What::System),
            ("refines" | "extends", _) if is_keyword => self.all(among, What::System),
            (_, "by")
                if piece.text != ";" && skeleton.kind_around(previous.piece) == Kind::Members =>
            {
                self.all(among, What::Refinement)
            }
            _ => self.unqualified(among, previous),
        }
    }

    fn all(&self, among: &[Place], what: What) -> Vec<Place> {
        such(among, |place| self.what(place) == Some(what))
    }

    fn reach(&self, place: Place) -> Option<&Reach> {
        Some(&self.declaration(place)?.reach)
    }

    fn unqualified(&self, among: &[Place], previous: Place) -> Vec<Place> {
        let mut all = such(among, |place| {
            place.file == previous.file
                && matches!(self.reach(place), Some(Reach::Pieces(pieces)) if pieces.contains(&previous.piece))
        });
        all.reverse();
        all.extend(self.members(among, self.systems_around(previous)));
        all.extend(such(among, |place| self.reach(place) == Some(&Reach::File)));
        all
    }

    fn members(&self, among: &[Place], systems: Vec<Place>) -> Vec<Place> {
        let of = |system: Place| {
            such(among, |place| {
                self.owner(place) == Some(system) && self.reach(place) == Some(&Reach::System)
            })
        };
        self.lineage(systems).into_iter().flat_map(of).collect()
    }

    /// The system that this piece is in, or those that the claim around it is about.
    fn systems_around(&self, place: Place) -> Vec<Place> {
        let skeleton = &self.skeletons[place.file];
        let mut outermost = place.piece;
        while let Some(opener) = skeleton.blocks[skeleton.pieces[outermost].block].opener {
            outermost = opener;
        }
        let head = skeleton.pieces[outermost].item;
        let has_ended =
            place.piece == skeleton.pieces[head].last && skeleton.text(place.piece) == "}";
        let named = match skeleton.text(head) {
            _ if has_ended => vec![],
            "system" | "object" => vec![head + 1],
            "property" => vec![head + 3],
            "refinement" => vec![head + 3, head + 5],
            _ => vec![],
        };
        named
            .into_iter()
            .filter_map(|piece| self.system_named(place.at(piece)))
            .collect()
    }

    fn system_named(&self, name: Place) -> Option<Place> {
        let systems = self.all(self.namesakes(name), What::System);
        systems.into_iter().min_by_key(|&each| each != name)
    }

    /// The systems, and then those that they extend.
    pub(super) fn lineage(&self, mut systems: Vec<Place>) -> Vec<Place> {
        let mut next = 0;
        while let Some(&system) = systems.get(next) {
            if self.skeletons[system.file].text(system.piece + 1) == "extends" {
                let parent = self.system_named(system.at(system.piece + 2));
                systems.extend(parent.filter(|parent| !systems.contains(parent)));
            }
            next += 1;
        }
        systems
    }

    /// The declaration of the name that the expression before this `.` or `@` ends in, past any
    /// indices or arguments.
    fn subject(&self, selector: Place, steps: &mut usize) -> Option<Place> {
        let skeleton = &self.skeletons[selector.file];
        let mut at = selector.piece.checked_sub(1)?;
        while skeleton.role(at) == Some(Role::Closer) {
            at = skeleton.blocks[skeleton.pieces[at].block]
                .opener?
                .checked_sub(1)?;
        }
        self.guess_within(selector.at(at), steps)
    }

    /// What may follow a `.` after something so declared. If its record is not known, any field
    /// may.
    fn parts(&self, among: &[Place], subject: Option<Place>, steps: &mut usize) -> Vec<Place> {
        match subject.and_then(|subject| self.what(subject)) {
            Some(What::System) => self.members(among, subject.into_iter().collect()),
            Some(What::Process) => such(among, |place| {
                let skeleton = &self.skeletons[place.file];
                self.owner(place) == subject
                    && self.what(place) == Some(What::Variable)
                    && skeleton.text(place.piece + 1) != ":="
            }),
            _ => {
                let record = subject.and_then(|subject| self.record_of(subject, steps));
                such(among, |place| {
                    self.what(place) == Some(What::Field)
                        && (record.is_none() || self.owner(place) == record)
                })
            }
        }
    }

    /// The labels of a process, and then those of the procedures that it may call.
    fn labels(&self, among: &[Place], process: Option<Place>) -> Vec<Place> {
        let system = process.and_then(|process| self.owner(process));
        let systems = self.lineage(system.into_iter().collect());
        let may_be_called = |owner: Place| {
            self.what(owner) == Some(What::Procedure)
                && self
                    .owner(owner)
                    .is_none_or(|system| systems.contains(&system))
        };
        let mut labels = self.all(among, What::Label);
        labels.retain(|&label| {
            process.is_none()
                || self.owner(label) == process
                || self.owner(label).is_some_and(may_be_called)
        });
        labels.sort_by_key(|&label| self.owner(label) != process);
        labels
    }

    /// The record that a declaration's type, or else its value, ends in: `Node` for
    /// `var a: array Id of Node`.
    fn record_of(&self, declared: Place, steps: &mut usize) -> Option<Place> {
        let what = self.what(declared)?;
        if what == What::Record {
            return Some(declared);
        }
        let skeleton = &self.skeletons[declared.file];
        let piece = &skeleton.pieces[declared.piece];
        let level = (declared.piece + 1..=skeleton.pieces[piece.item].last)
            .filter(|&at| skeleton.pieces[at].block == piece.block);
        let written = level
            .skip_while(|&at| !matches!(skeleton.text(at), ":" | ":=" | "=" | "in"))
            .skip(1);
        let last_name = written
            .take_while(|&at| {
                !matches!(skeleton.text(at), "=" | ":=" | "," | "::" | "where" | "do")
            })
            .filter(|&at| skeleton.role(at) == Some(Role::Name))
            .last()?;
        self.record_of(self.guess_within(declared.at(last_name), steps)?, steps)
    }
}

fn such(among: &[Place], test: impl Fn(Place) -> bool) -> Vec<Place> {
    among.iter().copied().filter(|&place| test(place)).collect()
}
