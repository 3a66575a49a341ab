//! Checking objects, and the refinements between them. Each refinement makes a system of each of its objects.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Checker;
use super::declared::Family;
use super::literals::integer;
use super::scope::{Binding, Scope};
use super::system::{Checked, Opened};
use super::threads::{Client, Expanded, Side, Stopping, blank, set, step};
use crate::model::{
    ClaimKind, Clients, Evidence, Expr, Fairness, Guarantee, Operation, Place, Process, Role, Sort,
    Statement, StatementKind, Symbol, System, Thread, Type, Value,
};
use crate::source::{Diagnostic, Span, limits, suggestion};
use crate::syntax::tree::{self, Member, Name, Procedure, Refinement, Threads, Usage};

/// An object and those that it extends, the oldest first.
pub type Lineage<'a, 'file> = &'a [&'file tree::System];

/// An object with its threads.
struct Called {
    checked: Checked,
    /// For each thread.
    operations: Vec<Vec<Expanded>>,
    /// The cells of all the threads' `local`s.
    locals: Vec<Symbol>,
}

fn operations<'file>(members: &[&'file Member]) -> Vec<&'file Procedure> {
    let operation = |member: &&'file Member| match *member {
        Member::Operation(operation) => Some(operation),
        _ => None,
    };
    members.iter().filter_map(operation).collect()
}

/// Such as `(1..2, bool): int`.
fn signature(operation: &Expanded) -> String {
    let types: Vec<String> = operation.types.iter().map(Type::to_string).collect();
    let (parameters, result) = types.split_at(operation.port.arguments.len());
    let result: String = result.iter().map(|ty| format!(": {ty}")).collect();
    format!("({}){result}", parameters.join(", "))
}

/// Gives the abstract object one initial state, from which a new process goes to any of the real ones in a step. A
/// simulation has to hold from every initial state, but a history needs only one. Also gives that step.
fn choosing_start(system: &System, locals: &[Symbol], ready: &Symbol) -> (System, Statement) {
    let span = system.span;
    let given: BTreeSet<&Symbol> = system.initialisers.iter().map(|(cell, _)| cell).collect();
    let lasting = system.vars.iter().chain(locals);
    let free: BTreeSet<Symbol> = lasting
        .filter(|cell| !given.contains(cell))
        .cloned()
        .collect();
    let mut system = system.exposing(&free);
    let chosen = free
        .iter()
        .map(|cell| StatementKind::Havoc(Place::Scalar(cell.clone())));
    let required = std::mem::take(&mut system.init).into_iter();
    let all = chosen.chain(required.map(StatementKind::Await));
    let all = all.map(|kind| Statement::new(kind, span));
    let begun = set(ready, Expr::truth(true, span), span);
    let start = step(all.chain([begun]).collect(), span);
    system.vars.push(ready.clone());
    for cell in free.iter().chain([ready]) {
        let first = blank(cell).map(|value| (cell.clone(), value));
        system.initialisers.extend(first);
    }
    system.processes.push(Process {
        name: "start".to_owned(),
        fairness: Fairness::Unfair,
        locals: Vec::new(),
        term: start.process_term(),
    });
    (system, start)
}

impl<'file> Checker<'file> {
    /// Checks every member, whether or not a refinement calls it.
    pub(super) fn object(&mut self, lineage: Lineage<'_, 'file>) -> Option<()> {
        let name = &lineage.last()?.name;
        let members = self.members(lineage)?;
        for member in &members {
            if let Member::Process(process) = member {
                let error = Diagnostic::error(process.name.span, "an object has no processes");
                self.report(error.with_help("write an `operation`, which threads then call"));
            }
        }
        let all = operations(&members).into_iter();
        let client = Client {
            span: name.span,
            limit: None,
            stopping: Stopping::Stalls,
            operations: all.map(|own| (&own.name, own)).collect(),
        };
        self.called(lineage, &[client], Side::Concrete).map(drop)
    }

    pub(super) fn linearizability(
        &mut self,
        refinement: &Refinement,
        usage: &'file [Usage],
        [concrete, abstraction]: [Lineage<'_, 'file>; 2],
    ) -> Option<ClaimKind> {
        let mut lines = Vec::new();
        let mut kinds = Vec::new();
        for line in usage {
            match line {
                Usage::Threads(threads) => lines.push(threads),
                Usage::Progress(kind) => kinds.push(kind),
            }
        }
        let progress = self.each(&kinds, |this, kind| this.guarantee(kind));
        if let Some(second) = kinds.get(1) {
            return self.fail(second.span, "a refinement has at most one `progress`");
        }
        let lines = &lines[..];
        let span = lines
            .iter()
            .map(|line| line.span)
            .reduce(Span::to)
            .unwrap_or(refinement.name.span);
        let mut members = concrete.iter().flat_map(|own| &own.members);
        let stopping = match members.any(|own| matches!(own, Member::Behaviour(..))) {
            true => Stopping::Ends,
            false => Stopping::Stalls,
        };
        let clients = self.clients(lines, concrete, stopping);
        let (clients, mut mirrors) = clients.zip(self.clients(lines, abstraction, stopping))?;
        if clients.is_empty() {
            return self.fail(span, "there is no thread to make a call");
        }
        let concrete = self.called(concrete, &clients, Side::Concrete)?;
        // A count of calls would only split the abstract states.
        mirrors.iter_mut().for_each(|client| client.limit = None);
        let name = &refinement.abstraction;
        let owner = Some(name.text.clone());
        let ready = Symbol::new("ready".to_owned(), owner, Type::Bool, Role::Cell, name.span);
        let known = self.errors.len();
        let abstraction = self.called(abstraction, &mirrors, Side::Abstract(&ready));
        for error in &mut self.errors[known..] {
            let why = "each operation of the abstract object is one `atomic` step";
            error.labels.push((name.span, why.to_owned()));
        }
        let abstraction = abstraction?;
        let sides = concrete.operations.into_iter().zip(abstraction.operations);
        let threads = self.each(clients.iter().zip(sides), |this, (client, (own, other))| {
            let pairs = client.operations.iter().zip(own.into_iter().zip(other));
            let operations = this.each(pairs, |this, ((asked, _), (own, other))| {
                this.paired(&asked.text, own, other, name)
            })?;
            Some(Thread {
                span: client.span,
                limit: client.limit,
                operations,
            })
        })?;
        let bare = System {
            invariants: Vec::new(),
            finals: Vec::new(),
            reachable: Vec::new(),
            ..abstraction.checked.system
        };
        let (specification, start) = choosing_start(&bare, &abstraction.locals, &ready);
        let clients = Clients {
            span,
            progress: progress?.pop(),
            threads,
            start,
        };
        Some(ClaimKind::Refinement {
            concrete: self.claimed(&concrete.checked).into(),
            abstraction: specification.into(),
            evidence: Evidence::Histories(Arc::new(clients)),
        })
    }

    fn guarantee(&mut self, kind: &Name) -> Option<(Guarantee, Span)> {
        let known = Guarantee::ALL
            .into_iter()
            .find(|own| own.name() == kind.text);
        known.map(|own| (own, kind.span)).or_else(|| {
            let error =
                Diagnostic::error(kind.span, format!("`{}` is no kind of progress", kind.text));
            self.reject(error.with_help(format!(
                "the kinds are {}",
                Guarantee::ALL.map(Guarantee::name).join(", ")
            )))
        })
    }

    fn paired(
        &mut self,
        name: &str,
        concrete: Expanded,
        abstraction: Expanded,
        specification: &Name,
    ) -> Option<Operation> {
        let own = signature(&concrete);
        let wanted = signature(&abstraction);
        if own != wanted {
            let message = format!(
                "`{name}{own}` differs from `{name}{wanted}` of `{}`",
                specification.text
            );
            let error = Diagnostic {
                labels: vec![(abstraction.port.entry, "it is declared here".to_owned())],
                ..Diagnostic::error(concrete.port.entry, message)
            };
            return self.reject(error.with_help("give both the same parameter and result types"));
        }
        Some(Operation {
            name: name.to_owned(),
            concrete: concrete.port,
            abstraction: abstraction.port,
            effect: abstraction.body,
            outcome: abstraction.outcome,
        })
    }

    /// One for each thread.
    fn clients(
        &mut self,
        lines: &[&'file Threads],
        lineage: Lineage<'_, 'file>,
        stopping: Stopping,
    ) -> Option<Vec<Client<'file>>> {
        let object = &lineage.last()?.name.text;
        let members = self.members(lineage)?;
        let known: FxHashMap<&str, &Procedure> = operations(&members)
            .into_iter()
            .map(|own| (own.name.text.as_str(), own))
            .collect();
        let mut total = 0usize;
        let groups = self.each(lines, |this, line| {
            this.distinct(&line.operations);
            let operations = this.each(&line.operations, |this, name| {
                let Some(&operation) = known.get(name.text.as_str()) else {
                    let message = format!("`{object}` has no operation `{}`", name.text);
                    return this.reject(Diagnostic {
                        help: suggestion(&name.text, known.keys().copied()),
                        ..Diagnostic::error(name.span, message)
                    });
                };
                this.refer(name, operation.name.span, None);
                Some((name, operation))
            });
            let limit = this.each(&line.limit, |this, limit| this.amount(limit, "calls"));
            let count = this.amount(&line.count, "threads")?;
            total = total.saturating_add(count);
            this.within(&limits::INSTANCES, total, line.count.span)?;
            let client = Client {
                span: line.span,
                limit: limit?.pop(),
                stopping,
                operations: operations?,
            };
            Some(vec![client; count])
        })?;
        Some(groups.concat())
    }

    fn amount(&mut self, written: &tree::Expr, things: &str) -> Option<usize> {
        let value = self.typed(written, &Sort::Int, &Scope::default())?;
        let Some(number) = integer(&value) else {
            if self.are_sizes([&value]) {
                // Only its instances are decided, so here any number will do.
                self.obstacle(written.span, &format!("a symbolic number of {things}"));
                return Some(1);
            }
            let message = format!("the number of {things} must be a known constant");
            let error = Diagnostic::error(written.span, message);
            return self.reject(error.with_help("give each constant in it a value, or use `-D`"));
        };
        usize::try_from(number)
            .ok()
            .or_else(|| self.fail(written.span, format!("there cannot be {number} {things}")))
    }

    fn called(
        &mut self,
        lineage: Lineage<'_, 'file>,
        clients: &[Client],
        side: Side,
    ) -> Option<Called> {
        let mut opened = self.open(lineage)?;
        let home = opened.home;
        let shared = self.homes[home].scope.clone();
        let mut locals = Vec::new();
        let threads = self.each(clients.iter().enumerate(), |this, (number, client)| {
            let name = format!("thread({number})");
            let (scope, own) = this.thread_scope(&name, number, &shared, &mut opened)?;
            locals.extend_from_slice(&own);
            // The object's procedures and `def`s see what its operations do.
            this.homes[home].scope = scope.clone();
            this.thread(name, client, side, own, &mut opened.system, &scope)
        });
        let (instances, operations) = threads.map(|all| all.into_iter().unzip()).unzip();
        let family = Family {
            span: opened.system.span,
            indices: None,
            instances: instances.unwrap_or_default(),
        };
        // No user can write this name, but `deadlocked` counts the threads.
        self.homes[home].families.insert("(threads)", family);
        let (routines, rest): (Vec<&Member>, Vec<&Member>) = (opened.members.iter().copied())
            .partition(|member| matches!(member, Member::Def(_) | Member::Procedure(_)));
        let of_thread = self.homes[home].scope.clone();
        for (members, scope) in [(routines, of_thread), (rest, shared)] {
            self.homes[home].scope = scope.clone();
            for member in members {
                self.stated(member, &mut opened.system, &scope);
            }
        }
        Some(Called {
            checked: Checked {
                system: opened.system,
                scope: opened.cells,
                home,
            },
            operations: operations?,
            locals,
        })
    }

    /// What a thread's statements see, and the cells of its `local`s.
    fn thread_scope(
        &mut self,
        name: &str,
        number: usize,
        shared: &Scope<'static>,
        opened: &mut Opened,
    ) -> Option<(Rc<Scope<'static>>, Vec<Symbol>)> {
        const SELF: &str = "self";
        let start = opened.system.span.start;
        let nowhere = Name::new(SELF, Span::new(start, start));
        self.count_nodes(1 + shared.names().count(), opened.system.span)?;
        let mut scope = shared.clone();
        let declarations = opened.members.iter().filter_map(|member| match member {
            Member::Locals(cells) => Some(cells),
            _ => None,
        });
        let mut names = declarations.clone().flat_map(|cells| &cells.group.names);
        if !self.is_value(&nowhere, &scope) && names.all(|own| own.text != SELF) {
            let value = Expr::literal(Value::int(number), Sort::Int, nowhere.span);
            scope.insert(&nowhere, Binding::Value(value));
        }
        let mut locals = Vec::new();
        for cells in declarations {
            let names = cells.group.names.iter();
            self.private.extend(names.map(|own| own.text.clone()));
            let system = &mut opened.system;
            locals.extend(self.cells(cells, Some(name), Binding::Var, system, &mut scope));
        }
        Some((Rc::new(scope), locals))
    }
}
