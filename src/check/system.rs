//! Checking systems, and making the instances of their processes.

use std::sync::Arc;

use super::Checker;
use super::part::Part;
use super::scope::{Binding, Scope};
use super::statement::Context;
use crate::model::{Behaviour, Expr, Process, Role, Symbol, System};
use crate::source::limits;
use crate::syntax::tree::{self, Cells, Member, Name};

/// A system, and the names that a relation may use. If there were errors, the system lacks the faulty parts.
pub struct Checked {
    pub system: Arc<System>,
    pub scope: Scope<'static>,
}

/// Who declares a cell.
#[derive(Clone, Copy)]
enum Owner<'a> {
    System(&'a Name),
    Process(&'a str),
}

impl Checker<'_> {
    pub(super) fn system(&mut self, written: &tree::System) -> Checked {
        let mut system = System {
            name: written.name.text.clone(),
            span: written.name.span,
            ..System::default()
        };
        if let Some(parent) = &written.parent {
            self.fail::<()>(parent.span, "this is not supported yet");
        }
        let scope = self.shared_cells(written, &mut system);
        for member in &written.members {
            self.observing = matches!(member, Member::Init(_) | Member::Final(_));
            match member {
                Member::Vars(_) | Member::Signals(_) => {}
                Member::Reachable(_) | Member::Def(_) | Member::Procedure(_) => {
                    _ = self.fail::<()>(written.name.span, "this is not supported yet")
                }
                Member::Init(c) => system.init.extend(self.condition(c, &scope)),
                Member::Final(c) => system.finals.extend(self.condition(c, &scope)),
                Member::Invariant(c) => system.invariants.extend(self.condition(c, &scope)),
                Member::Process(process) => _ = self.instances(process, &mut system, &scope),
                Member::Behaviour(name, term) => {
                    let term = self.term(term, &scope);
                    system.behaviours.extend(term.map(|term| Behaviour {
                        name: name.text.clone(),
                        span: name.span,
                        term,
                    }));
                }
            }
        }
        self.observing = false;
        self.distinct(written.members.iter().filter_map(|member| match member {
            Member::Process(tree::Process { name, .. }) | Member::Behaviour(name, _) => Some(name),
            _ => None,
        }));
        Checked {
            system: Arc::new(system),
            scope,
        }
    }

    fn shared_cells(&mut self, written: &tree::System, system: &mut System) -> Scope<'static> {
        let mut scope = Scope::default();
        let owner = Owner::System(&written.name);
        for member in &written.members {
            match member {
                Member::Vars(cells) => {
                    let cells = self.cells(cells, owner, Binding::Var, system, &mut scope);
                    system.vars.extend(cells);
                }
                Member::Signals(cells) => {
                    let cells = self.cells(cells, owner, Binding::Signal, system, &mut scope);
                    system.signals.extend(cells);
                }
                Member::Process(process) => {
                    let names = process.locals.iter().flat_map(|cells| &cells.group.names);
                    self.private.extend(names.map(|name| name.text.clone()));
                }
                _ => {}
            }
        }
        scope
    }

    /// Declares the names, adds their initialisers to the system, and gives their cells.
    fn cells<'a>(
        &mut self,
        cells: &Cells,
        owner: Owner,
        bind: fn(Part) -> Binding<'a>,
        system: &mut System,
        scope: &mut Scope<'a>,
    ) -> Vec<Symbol> {
        let declaring = Scope::declaring_cells(scope);
        let shape = self.shape(&cells.group.ty, &declaring);
        let value = cells
            .initialiser
            .as_ref()
            .and_then(|value| self.expr(value, &declaring));
        let values = value
            .zip(shape.as_ref())
            .and_then(|(value, shape)| self.initial_value(value, shape))
            .and_then(|value| self.cell_values(value));
        let mut symbols = Vec::new();
        for name in &cells.group.names {
            let shown = match owner {
                Owner::System(_) => name.clone(),
                Owner::Process(process) => name.within(&Name::new(process, name.span)),
            };
            let variable = shape
                .as_ref()
                .and_then(|shape| self.variable(&shown, Some(&system.name), shape, Role::Cell));
            symbols.extend(
                variable
                    .iter()
                    .flat_map(|variable| variable.cells().to_vec()),
            );
            let binding = variable.map_or(Binding::Faulty, bind);
            if let Owner::System(system) = owner {
                scope.insert(&name.within(system), binding.clone());
            }
            self.bind(scope, name, binding);
        }
        let values = values.iter().flatten().cloned().cycle();
        system
            .initialisers
            .extend(symbols.iter().cloned().zip(values));
        symbols
    }

    fn instances(
        &mut self,
        process: &tree::Process,
        system: &mut System,
        scope: &Scope,
    ) -> Option<()> {
        let Some((parameter, range)) = &process.parameter else {
            self.within(
                &limits::INSTANCES,
                system.processes.len() + 1,
                process.name.span,
            )?;
            return self.instance(
                process,
                process.name.text.clone(),
                system,
                Scope::inside(scope),
            );
        };
        let indices = self.indices(range, scope)?;
        self.within(
            &limits::INSTANCES,
            system.processes.len().saturating_add(indices.count()),
            range.span(),
        )?;
        indices.values().try_for_each(|index| {
            let index = Expr::literal(index, indices.sort(), parameter.span);
            let name = format!("{}({index})", process.name.text);
            let inner = scope.binding(parameter, index);
            self.instance(process, name, system, inner)
        })
    }

    fn instance(
        &mut self,
        process: &tree::Process,
        name: String,
        system: &mut System,
        mut scope: Scope,
    ) -> Option<()> {
        let span = process.name.span;
        let locals = process.locals.iter().flat_map(|cells| {
            self.cells(
                cells,
                Owner::Process(&name),
                Binding::Var,
                system,
                &mut scope,
            )
        });
        let locals = locals.collect();
        let body = self.block(
            &process.body,
            span,
            Context {
                scope: &scope,
                atomic: false,
            },
        )?;
        system.processes.push(Process {
            name,
            locals,
            term: body.process_term(),
        });
        Some(())
    }
}
