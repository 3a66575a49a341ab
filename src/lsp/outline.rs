//! The names that a file declares.

use lsp_types::SymbolKind;

use crate::syntax::tree::{Declaration, Member, Name};

pub struct Entry {
    pub name: Name,
    pub kind: SymbolKind,
    /// The system that it belongs to.
    pub container: Option<String>,
}

pub fn outline(file: &[Declaration]) -> Vec<Entry> {
    let mut entries = Vec::new();
    let mut add = |(names, kind): (&[Name], SymbolKind), container: Option<&Name>| {
        let container = container.map(|system| system.text.clone());
        entries.extend(names.iter().map(|name| Entry {
            name: name.clone(),
            kind,
            container: container.clone(),
        }));
    };
    for declaration in file {
        add(declared(declaration), None);
        if let Declaration::System(system) = declaration {
            system
                .members
                .iter()
                .for_each(|member| add(declared_within(member), Some(&system.name)));
        }
    }
    entries
}

fn one(name: &Name, kind: SymbolKind) -> (&[Name], SymbolKind) {
    (std::slice::from_ref(name), kind)
}

fn declared(declaration: &Declaration) -> (&[Name], SymbolKind) {
    match declaration {
        Declaration::Import(..) | Declaration::Time(_) | Declaration::Concurrency(..) => {
            (&[], SymbolKind::NULL)
        }
        Declaration::Constants(constants) => (&constants.names, SymbolKind::CONSTANT),
        Declaration::Observables(group) => (&group.names, SymbolKind::VARIABLE),
        Declaration::Enumeration(name, _) => one(name, SymbolKind::ENUM),
        Declaration::Alias(name, _) => one(name, SymbolKind::TYPE_PARAMETER),
        Declaration::Record(name, _) => one(name, SymbolKind::STRUCT),
        Declaration::Procedure(procedure) => one(&procedure.name, SymbolKind::FUNCTION),
        Declaration::Def(def) => one(&def.name, SymbolKind::FUNCTION),
        Declaration::Pred(pred) => one(&pred.name, SymbolKind::FUNCTION),
        Declaration::Law(law) => one(&law.name, SymbolKind::PROPERTY),
        Declaration::System(system) => one(&system.name, SymbolKind::MODULE),
        Declaration::Refinement(refinement) => one(&refinement.name, SymbolKind::INTERFACE),
    }
}

fn declared_within(member: &Member) -> (&[Name], SymbolKind) {
    match member {
        Member::Init(_) | Member::Final(_) | Member::Invariant(_) | Member::Reachable(_) => {
            (&[], SymbolKind::NULL)
        }
        Member::Vars(cells) | Member::Signals(cells) => (&cells.group.names, SymbolKind::FIELD),
        Member::Def(def) => one(&def.name, SymbolKind::FUNCTION),
        Member::Procedure(procedure) => one(&procedure.name, SymbolKind::FUNCTION),
        Member::Process(process) => one(&process.name, SymbolKind::METHOD),
        Member::Behaviour(name, _) => one(name, SymbolKind::METHOD),
    }
}
