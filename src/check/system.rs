//! Checking systems, and making the instances of their processes.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::Checker;
use super::checker::Sight;
use super::context::Context;
use super::declared::{Family, Home, Instance};
use super::frame::Frame;
use super::literals::is_total;
use super::members::routines;
use super::part::Part;
use super::scope::{Binding, Scope};
use crate::model::{
    Behaviour, Expr, ExprKind, Function, Gauge, Indices, Process, Role, Symbol, System, UnaryOp,
    mentioned,
};
use crate::source::{Diagnostic, limits};
use crate::syntax::tree::{self, Cells, Member, Name};

/// A system in which all that belongs to processes is still hidden, and the names that a relation may
/// use. If there were errors, the system lacks the faulty parts.
pub struct Checked {
    pub system: System,
    pub scope: Scope<'static>,
    pub home: usize,
}

/// A system or an object whose shared cells are declared, and nothing else.
pub struct Opened<'file> {
    pub system: System,
    pub members: Vec<&'file Member>,
    pub cells: Scope<'static>,
    pub home: usize,
}

impl<'file> Checker<'file> {
    pub(super) fn open(&mut self, lineage: &[&'file tree::System]) -> Option<Opened<'file>> {
        let name = &lineage.last()?.name;
        let members = self.members(lineage)?;
        let mut system = System {
            name: name.text.clone(),
            span: name.span,
            ..System::default()
        };
        let home = self.homes.len();
        let routines = routines(&members);
        // An inherited member may name a cell by the system that it was written in.
        let ancestors: Vec<&Name> = lineage.iter().map(|system| &system.name).collect();
        // A type or an initialiser may use a `def`, though not one that mentions a cell.
        let bare = Scope::default().of_system(home, &[]);
        self.homes.push(Home {
            name,
            lineage: ancestors.clone(),
            scope: Rc::new(bare.clone()),
            routines: routines
                .iter()
                .map(|&(name, member)| (name.text.as_str(), member))
                .collect(),
            families: Default::default(),
            gauges: Vec::new(),
        });
        let cells = self.shared_cells(&members, &mut system, bare);
        for (routine, _) in &routines {
            if let Some((cell, _)) = cells.entry(&routine.text) {
                self.redeclared(routine, *cell);
            }
        }
        self.count_nodes(
            cells.names().count().saturating_mul(lineage.len() - 1),
            name.span,
        )?;
        self.homes[home].scope = Rc::new(cells.of_system(home, &ancestors));
        Some(Opened {
            system,
            members,
            cells,
            home,
        })
    }

    /// Checks the last system of a lineage.
    pub(super) fn system(&mut self, lineage: &[&'file tree::System]) -> Option<Checked> {
        let Opened {
            mut system,
            members,
            cells,
            home,
        } = self.open(lineage)?;
        let name = self.homes[home].name;
        let scope = self.homes[home].scope.clone();
        for member in &members {
            match member {
                // Another process is no less out of sight for being checked later.
                Member::Process(process) => {
                    let families = &mut self.homes[home].families;
                    families.insert(&process.name.text, Family::unchecked(process));
                }
                Member::Operation(operation) => self.report(
                    Diagnostic::error(operation.name.span, "only an object has operations")
                        .with_help(
                            "write `object` in place of `system`, or make this a `procedure`",
                        ),
                ),
                Member::Locals(cells) => self.report(
                    Diagnostic::error(cells.group.names[0].span, "only an object has `local`s")
                        .with_help("declare it with `var` at the head of a process"),
                ),
                _ => {}
            }
        }
        for member in &members {
            if let Member::Process(process) = member
                && let Some(family) = self.family(process, &mut system, &scope)
            {
                self.homes[home].families.insert(&process.name.text, family);
            }
        }
        for member in members {
            self.stated(member, &mut system, &scope);
        }
        Some(Checked {
            system,
            scope: cells.of_system(home, &[name]),
            home,
        })
    }

    /// Checks a member that is neither a cell nor a process.
    pub(super) fn stated(&mut self, member: &Member, system: &mut System, scope: &Scope) {
        self.observing = matches!(member, Member::Init(_) | Member::Final(_));
        self.sight = match member {
            Member::Final(_) | Member::Invariant(_) | Member::Reachable(_) | Member::Def(_) => {
                Sight::Processes
            }
            _ => Sight::Cells,
        };
        match member {
            Member::Vars(_) | Member::Signals(_) | Member::Continuous(_) | Member::Locals(_) => {}
            Member::Process(_) | Member::Operation(_) => {}
            Member::Init(c) => system.init.extend(self.condition(c, scope)),
            Member::Final(c) => system.finals.extend(self.condition(c, scope)),
            Member::Invariant(c) => system.invariants.extend(self.condition(c, scope)),
            Member::Reachable(c) => system.reachable.extend(self.condition(c, scope)),
            Member::Def(def) => self.check_alone(def, Some(scope), Self::expr),
            Member::Procedure(procedure) => self.check_uncalled(procedure, Some(scope)),
            Member::Behaviour(name, term) => {
                let term = self.term(term, scope);
                system.behaviours.extend(term.map(|term| Behaviour {
                    name: name.text.clone(),
                    span: name.span,
                    term,
                }));
            }
        }
        self.observing = false;
        self.sight = Sight::Cells;
    }

    /// The system, with those gauges and processes' variables among its `var`s that are in `seen`.
    pub(super) fn revealed(&self, system: &System, home: usize, seen: &BTreeSet<Symbol>) -> System {
        let mut gauges = self.homes[home].gauges.clone();
        gauges.retain(|gauge| seen.contains(&gauge.cell));
        // Those of one label lie side by side, as the cells of an array do.
        gauges.sort_by_key(|gauge| (gauge.cell.span, gauge.process));
        let mut system = system.exposing(seen);
        system
            .vars
            .extend(gauges.iter().map(|gauge| gauge.cell.clone()));
        system.gauges = gauges;
        system
    }

    /// The system as its own claim sees it.
    pub(super) fn claimed(&self, checked: &Checked) -> System {
        let system = &checked.system;
        let stated = [&system.invariants, &system.finals, &system.reachable];
        self.revealed(
            system,
            checked.home,
            &mentioned(stated.into_iter().flatten()),
        )
    }

    /// The system as the concrete side of a refinement, whose relation mentions `related`.
    pub(super) fn refining(&self, checked: &Checked, related: &BTreeSet<Symbol>) -> System {
        let mut system = checked.system.clone();
        // Nothing has to be reached here, but the conditions fall under `defined`.
        system.reachable.retain(|condition| !is_total(condition));
        // `!deadlocked` is no use as a lemma, and to see it takes more states.
        system.invariants.retain(|invariant| {
            !matches!(&*invariant.kind, ExprKind::Unary(UnaryOp::Not, denied)
                if matches!(&*denied.kind, ExprKind::Apply(Function::Alias(text), _) if text == "deadlocked"))
        });
        let stated = [&system.invariants, &system.finals, &system.reachable];
        let stated = mentioned(stated.into_iter().flatten());
        self.revealed(&system, checked.home, &(&stated | related))
    }

    /// The system as the abstract side. A variable that only its own claims mention stays hidden.
    pub(super) fn refined(&self, checked: &Checked, related: &BTreeSet<Symbol>) -> System {
        let home = &self.homes[checked.home];
        let gauges: BTreeSet<&Symbol> = home.gauges.iter().map(|gauge| &gauge.cell).collect();
        let mut system = checked.system.clone();
        let is_shared =
            |symbol: &Symbol| system.vars.contains(symbol) || system.signals.contains(symbol);
        let sees_process =
            |c: &Expr| c.mentions(&|symbol| symbol.role == Role::Cell && !is_shared(symbol));
        let invariants = system
            .invariants
            .iter()
            .filter(|c| !sees_process(c))
            .cloned()
            .collect();
        system.invariants = invariants;
        system.reachable.clear();
        let mut seen = mentioned(&system.finals);
        seen.retain(|cell| gauges.contains(cell));
        seen.extend(related.iter().cloned());
        // Whether a process starts blocked may depend on the first values of its variables.
        let shown = home
            .gauges
            .iter()
            .filter(|gauge| seen.contains(&gauge.cell));
        let sources: Vec<Symbol> = shown.flat_map(Gauge::first_sources).collect();
        seen.extend(sources.into_iter().filter(|cell| !cell.is_temporary));
        self.revealed(&system, checked.home, &seen)
    }

    fn shared_cells(
        &mut self,
        members: &[&Member],
        system: &mut System,
        mut scope: Scope<'static>,
    ) -> Scope<'static> {
        for member in members {
            match member {
                Member::Vars(cells) => {
                    let cells = self.cells(cells, None, Binding::Var, system, &mut scope);
                    system.vars.extend(cells);
                }
                Member::Signals(cells) => {
                    let cells = self.cells(cells, None, Binding::Signal, system, &mut scope);
                    system.signals.extend(cells);
                }
                Member::Continuous(cells) => self.continuous_signals(cells, system, &mut scope),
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
    pub(super) fn cells<'a>(
        &mut self,
        cells: &Cells,
        process: Option<&str>,
        bind: fn(Part) -> Binding<'a>,
        system: &mut System,
        scope: &mut Scope<'a>,
    ) -> Vec<Symbol> {
        let declaring = Scope::declaring_cells(scope);
        let ty = self.shape(&cells.group.ty, &declaring);
        let values = cells.initialiser.as_ref().and_then(|written| match &ty {
            Some(ty) if self.has_columns(ty, Role::Cell) => {
                self.column_values(written, ty, 0, &declaring)
            }
            _ => {
                let value = self.expr(written, &declaring)?;
                let value = self.initial_value(value, ty.as_ref()?)?;
                self.cell_values(value)
            }
        });
        let values = values.unwrap_or_default();
        let mut symbols = Vec::new();
        for name in &cells.group.names {
            let shown = process.map_or(name.clone(), |process| {
                name.within(&Name::new(process, name.span))
            });
            let part = ty
                .as_ref()
                .and_then(|ty| self.variable(&shown, Some(&system.name), ty, Role::Cell));
            let own = part.as_ref().map_or(&[][..], Part::cells);
            symbols.extend_from_slice(own);
            system
                .initialisers
                .extend(own.iter().cloned().zip(values.iter().cloned()));
            self.bind(scope, name, part.map_or(Binding::Faulty, bind));
        }
        symbols
    }

    fn family(
        &mut self,
        process: &tree::Process,
        system: &mut System,
        scope: &Scope,
    ) -> Option<Family> {
        let name = &process.name;
        let mut family = Family::unchecked(process);
        let Some((parameter, domain)) = &process.parameter else {
            self.within(&limits::INSTANCES, system.processes.len() + 1, name.span)?;
            let only =
                self.instance_of(process, name.text.clone(), system, Scope::inside(scope))?;
            family.instances.push(only);
            return Some(family);
        };
        let indices = self.indices(domain, scope)?;
        let total = system.processes.len().saturating_add(indices.count());
        self.within(&limits::INSTANCES, total, domain.span())?;
        if let Indices::Symbolic(_) = indices {
            let axis = self.axis(&indices, &parameter.text, parameter.span);
            let inner = scope.binding(parameter, Expr::symbol(&axis.index, parameter.span));
            let text = format!("{}({})", name.text, parameter.text);
            self.symbolic.begin_family(&system.name, &name.text, axis);
            let any = self.instance_of(process, text, system, inner);
            self.symbolic.family = None;
            family.instances.push(any?);
            family.indices = Some(indices);
            system.processes.last_mut()?.name = name.text.clone();
            return Some(family);
        }
        for index in indices.values() {
            let text = format!("{}({})", name.text, index.show(&indices.sort()));
            let inner = scope.binding(
                parameter,
                Expr::literal(index, indices.sort(), parameter.span),
            );
            family
                .instances
                .push(self.instance_of(process, text, system, inner)?);
        }
        family.indices = Some(indices);
        Some(family)
    }

    fn instance_of(
        &mut self,
        process: &tree::Process,
        name: String,
        system: &mut System,
        mut scope: Scope,
    ) -> Option<Instance> {
        let mut locals = Vec::new();
        for cells in &process.locals {
            locals.extend(self.cells(cells, Some(&name), Binding::Var, system, &mut scope));
        }
        let head = Rc::new(scope.own_variables());
        self.frame = Frame::new(Some(&system.name), &name, head.names());
        let changed = self.changed(&process.body, &scope);
        let body = self.block_in(
            &process.body,
            process.name.span,
            scope,
            Context::new(&changed),
        );
        let frame = std::mem::take(&mut self.frame);
        let term = body?.process_term();
        locals.extend(frame.cells);
        system.initialisers.extend(frame.initialisers);
        system.processes.push(Process {
            name: name.clone(),
            fairness: process.fairness,
            locals,
            term: term.clone(),
        });
        Some(Instance {
            position: system.processes.len() - 1,
            name,
            term,
            head,
            labels: Rc::new(frame.labels),
        })
    }
}
