//! Checking claims: laws, refinements and their chains.

use std::sync::Arc;

use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::Checker;
use super::checker::Sight;
use super::scope::Scope;
use super::symbolic::Dependence;
use super::system::Checked;
use crate::model::{Claim, ClaimKind, Evidence, Role, Spec, Term, mentioned};
use crate::source::{Diagnostic, suggestion};
use crate::syntax::tree::{self, Declaration, Definition, Name, Refinement};

/// The claims that other claims may name.
#[derive(Default)]
struct Index<'file> {
    /// `None` for one whose members are not known.
    systems: FxHashMap<&'file str, Option<Checked>>,
    /// Each with those that it extends, the oldest first. `None` for one that has an error.
    objects: FxHashMap<&'file str, Option<Vec<&'file tree::System>>>,
    /// With their positions among the claims.
    refinements: FxHashMap<&'file str, (usize, &'file Refinement)>,
}

fn claim_name(declaration: &Declaration) -> Option<&Name> {
    match declaration {
        Declaration::System(tree::System { name, .. })
        | Declaration::Refinement(Refinement { name, .. })
        | Declaration::Property(tree::Property { name, .. })
        | Declaration::Law(Definition { name, .. }) => Some(name),
        _ => None,
    }
}

impl<'file> Checker<'file> {
    pub(super) fn file(&mut self, file: &'file [Declaration]) -> Result<Spec, Vec<Diagnostic>> {
        let named_constants = self.declare_globals(file);
        self.check_globals(file);
        let claims = self.claims(file);
        for declaration in file {
            if let Declaration::Procedure(procedure) = declaration {
                self.check_uncalled(procedure, None);
            }
        }
        match claims {
            Some(claims) if self.errors.is_empty() => Ok(Spec {
                setting: self.setting.clone(),
                claims,
                named_constants,
                sizing: None,
            }),
            _ => {
                self.errors.sort_by_key(|error| error.span);
                Err(self.errors.clone())
            }
        }
    }

    fn claims(&mut self, file: &'file [Declaration]) -> Option<Vec<Claim>> {
        let written: Vec<_> = file
            .iter()
            .filter_map(|declaration| Some((claim_name(declaration)?, declaration)))
            .collect();
        self.distinct(file.iter().filter_map(|declaration| match declaration {
            Declaration::Object(object) => Some(&object.name),
            _ => claim_name(declaration),
        }));
        let systems = written
            .iter()
            .filter_map(|(name, declaration)| match declaration {
                Declaration::System(system) => Some((name.text.as_str(), system)),
                _ => None,
            });
        let systems = systems.collect();
        let mut index = Index::default();
        let objects = file.iter().filter_map(|declaration| match declaration {
            Declaration::Object(object) => Some((object.name.text.as_str(), object)),
            _ => None,
        });
        let all = objects.clone().collect();
        for (name, object) in objects {
            let lineage = self.lineage("object", object, &all);
            let (checked, dependence) =
                self.apart(|this| lineage.filter(|line| this.object(line).is_some()));
            self.symbolic.of_systems.insert(name.to_owned(), dependence);
            index.objects.insert(name, checked);
        }
        for (position, (name, declaration)) in written.iter().enumerate() {
            match declaration {
                Declaration::System(system) => {
                    let lineage = self.lineage("system", system, &systems);
                    let (checked, dependence) = self.apart(|this| this.system(&lineage?));
                    self.symbolic
                        .of_systems
                        .insert(name.text.clone(), dependence);
                    index.systems.insert(&name.text, checked);
                }
                Declaration::Refinement(refinement) => {
                    _ = index.refinements.insert(&name.text, (position, refinement))
                }
                _ => {}
            }
        }
        self.no_circular_chain(&index);
        self.each(written, |this, (name, declaration)| {
            let (kind, mut dependence) = this.apart(|this| match declaration {
                Declaration::Law(law) => this.law(law),
                Declaration::Property(property) => this.property(property, &index),
                Declaration::Refinement(refinement) => this.refinement(refinement, &index),
                _ => {
                    let checked = index.systems[name.text.as_str()].as_ref()?;
                    Some(ClaimKind::System(this.claimed(checked).into()))
                }
            });
            let systems = match declaration {
                Declaration::Property(property) => vec![&property.system],
                Declaration::Refinement(refinement) => {
                    // A link may pass through a system that has a size.
                    if let tree::Evidence::Chain(_) = refinement.evidence {
                        dependence.add(&Dependence::Template);
                    }
                    vec![&refinement.concrete, &refinement.abstraction]
                }
                _ => vec![name],
            };
            this.symbolic.add_claim(dependence, &systems);
            Some(Claim {
                name: name.text.clone(),
                span: name.span,
                kind: kind?,
            })
        })
    }

    fn law(&mut self, law: &Definition<tree::Term>) -> Option<ClaimKind> {
        let mut scope = Scope::default();
        let parameters = self.parameters(&law.parameters, Role::Cell, &mut scope);
        let term = self.term(&law.body, &scope)?;
        Some(ClaimKind::Law {
            parameters: parameters?,
            term,
        })
    }

    fn property(&mut self, property: &tree::Property, index: &Index) -> Option<ClaimKind> {
        let checked = self
            .find("system", &property.system, &index.systems)?
            .as_ref()?;
        self.refer(&property.system, checked.system.span, None);
        self.sight = Sight::Processes;
        let term = self.term(&property.body, &checked.scope);
        self.sight = Sight::Cells;
        let term = term?;
        let seen = mentioned(term.subterms().into_iter().flat_map(Term::stated));
        Some(ClaimKind::Property {
            system: self.refining(checked, &seen).into(),
            term,
        })
    }

    fn refinement(
        &mut self,
        refinement: &'file Refinement,
        index: &Index<'file>,
    ) -> Option<ClaimKind> {
        let names = [&refinement.concrete, &refinement.abstraction];
        if let tree::Evidence::Threads(lines) = &refinement.evidence {
            let [concrete, abstraction] = names.map(|name| self.find_object(name, index));
            return self.linearizability(refinement, lines, [concrete?, abstraction?]);
        }
        let is_object = |name: &&Name| index.objects.contains_key(name.text.as_str());
        if let Some(name) = names.into_iter().find(is_object) {
            let message = format!("`{}` is an object, so threads have to call it", name.text);
            let help = "say which, as in `{ threads 2 call push, pop limit 3; }`";
            return self.reject(Diagnostic::error(name.span, message).with_help(help));
        }
        let concrete = self.find("system", &refinement.concrete, &index.systems);
        let (concrete, abstraction) =
            concrete.zip(self.find("system", &refinement.abstraction, &index.systems))?;
        let (concrete, abstraction) = concrete.as_ref().zip(abstraction.as_ref())?;
        self.refer(&refinement.concrete, concrete.system.span, None);
        self.refer(&refinement.abstraction, abstraction.system.span, None);
        let evidence = match &refinement.evidence {
            tree::Evidence::Observations | tree::Evidence::Threads(_) => Evidence::Observations,
            tree::Evidence::Chain(links) => Evidence::Chain(self.chain(refinement, links, index)?),
            tree::Evidence::Relation(_)
                if refinement.concrete.text == refinement.abstraction.text =>
            {
                let name = &refinement.abstraction;
                let message = format!(
                    "a relation cannot tell `{0}` from itself: `{0}.x` would name both sides",
                    name.text
                );
                let error = Diagnostic::error(name.span, message);
                return self
                    .reject(error.with_help(
                        "copy the system under another name, or leave the relation out",
                    ));
            }
            tree::Evidence::Relation(term) => {
                self.count_nodes(
                    concrete
                        .scope
                        .names()
                        .chain(abstraction.scope.names())
                        .count(),
                    term.span,
                )?;
                self.sight = Sight::Processes;
                let relation = self.term(term, &concrete.scope.joined(&abstraction.scope));
                self.sight = Sight::Cells;
                Evidence::Relation(relation?)
            }
        };
        let related = match &evidence {
            Evidence::Relation(relation) => {
                mentioned(relation.subterms().into_iter().flat_map(Term::stated))
            }
            _ => Default::default(),
        };
        let refining = Arc::new(self.refining(concrete, &related));
        let refined = match &evidence {
            _ if concrete.home == abstraction.home => refining.clone(),
            Evidence::Observations => self
                .refined(abstraction, &mentioned(&abstraction.system.finals))
                .into(),
            _ => self.refined(abstraction, &related).into(),
        };
        Some(ClaimKind::Refinement {
            concrete: refining,
            abstraction: refined,
            evidence,
        })
    }

    fn find_object<'a>(
        &mut self,
        name: &Name,
        index: &'a Index<'file>,
    ) -> Option<&'a [&'file tree::System]> {
        if index.systems.contains_key(name.text.as_str()) {
            let message = format!("`{}` is a system, and threads call only objects", name.text);
            return self.fail(name.span, message);
        }
        let lineage = self.find("object", name, &index.objects)?.as_deref()?;
        self.refer(name, lineage.last()?.name.span, None);
        Some(lineage)
    }

    fn find<'a, T>(
        &mut self,
        what: &str,
        name: &Name,
        known: &'a FxHashMap<&str, T>,
    ) -> Option<&'a T> {
        known.get(name.text.as_str()).or_else(|| {
            self.unknown(what, name, |_| {
                suggestion(&name.text, known.keys().copied())
            })
        })
    }

    fn chain(&mut self, whole: &Refinement, names: &[Name], index: &Index) -> Option<Vec<usize>> {
        let links = self.each(names, |this, name| {
            this.find("refinement", name, &index.refinements)
        })?;
        let mut reached = &whole.concrete.text;
        for (name, (_, link)) in names.iter().zip(&links) {
            self.refer(name, link.name.span, None);
            if link.concrete.text != *reached {
                let message = format!(
                    "the chain has reached `{reached}`, but `{}` starts from `{}`",
                    name.text, link.concrete.text
                );
                return self.reject(
                    Diagnostic::error(name.span, message)
                        .with_help("list the links from the concrete end"),
                );
            }
            reached = &link.abstraction.text;
        }
        if *reached != whole.abstraction.text {
            return self.fail(
                names.last()?.span,
                format!(
                    "the chain ends at `{reached}`, not at `{}`",
                    whole.abstraction.text
                ),
            );
        }
        Some(links.iter().map(|(position, _)| *position).collect())
    }

    fn no_circular_chain(&mut self, index: &Index) {
        let mut uses = DiGraphMap::<&str, ()>::new();
        for (name, (_, refinement)) in &index.refinements {
            if let tree::Evidence::Chain(links) = &refinement.evidence {
                uses.extend(links.iter().map(|link| (*name, link.text.as_str())));
            }
        }
        for group in petgraph::algo::kosaraju_scc(&uses) {
            if group.len() > 1 || uses.contains_edge(group[0], group[0]) {
                for name in group {
                    let span = index.refinements[name].1.name.span;
                    self.report(Diagnostic::error(
                        span,
                        format!("the chain of `{name}` is circular: it rests on itself"),
                    ));
                }
            }
        }
    }
}
