//! A *family*: the declarations that must keep one name between them.

use super::{Names, Place, Reach, What};

impl Names<'_> {
    /// These declarations, and all that are tied to them: by `extends`, as labels of one process,
    /// or by a use that means both.
    pub fn family(&self, mut family: Vec<Place>) -> Vec<Place> {
        let mut next = 0;
        while let Some(&member) = family.get(next) {
            let declarations = self.namesakes(member).iter().copied();
            let tied = declarations
                .filter(|&other| self.replaces(member, other) || self.is_same_label(member, other));
            let shared = self
                .checked
                .values()
                .filter(|meanings| meanings.contains(&member));
            for relative in tied.chain(shared.flatten().copied()) {
                if !family.contains(&relative) {
                    family.push(relative);
                }
            }
            next += 1;
        }
        family.sort_unstable();
        family
    }

    /// The declarations of a family, and all their uses.
    pub fn mentions(&self, family: &[Place]) -> Vec<Place> {
        let spelling = family.first().map(|&first| self.spelling(first));
        self.occurrences()
            .filter(|&place| Some(self.spelling(place)) == spelling)
            .filter(|&place| {
                self.meanings(place)
                    .iter()
                    .any(|each| family.contains(each))
            })
            .collect()
    }

    /// Whether either of two namesakes is a member that replaces the other.
    fn replaces(&self, one: Place, other: Place) -> bool {
        let namespace = |place| {
            let declared = self
                .declaration(place)
                .filter(|each| each.reach == Reach::System)?;
            match declared.what {
                What::Definition | What::Procedure => Some(What::Procedure),
                What::Process | What::Behaviour => Some(What::Process),
                _ => None,
            }
        };
        namespace(one).is_some()
            && namespace(one) == namespace(other)
            && self.share_a_system(one, other)
    }

    /// A process may have one label at several statements, its own or those of procedures. Calls
    /// are not followed, so a label in a procedure counts for every process that could call it.
    fn is_same_label(&self, one: Place, other: Place) -> bool {
        let owner = |label| {
            self.owner(label)
                .filter(|_| self.what(label) == Some(What::Label))
        };
        let may_meet = |(one, other): (Place, Place)| {
            let has_procedure = [one, other]
                .iter()
                .any(|&each| self.what(each) == Some(What::Procedure));
            one == other || (has_procedure && self.share_a_system(one, other))
        };
        owner(one).zip(owner(other)).is_some_and(may_meet)
    }

    /// Whether one's system is the other's or extends it, either way. What a file declares is in
    /// every system.
    fn share_a_system(&self, one: Place, other: Place) -> bool {
        let extends = |heir: Place, ancestor: Place| self.lineage(vec![heir]).contains(&ancestor);
        let systems = self.owner(one).zip(self.owner(other));
        systems.is_none_or(|(one, other)| extends(one, other) || extends(other, one))
    }
}
