//! Where the arguments of calls go, and what is done with them there.
//!
//! Each number in a cell or an expression is a node. The elements of an array value or a collection share their nodes.
//! Nodes between which a value may be copied, or which are compared, are in one class. So values of different classes
//! never meet, and whatever tells two values of a class apart is recorded as its [`Use`]. Anything that is not
//! understood counts as computing. This is a type inference by unification, after Steensgaard, "Points-to analysis in
//! almost linear time" (1996).

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::IBig;

use crate::model::{
    BinaryOp, Comparison, Expr, ExprKind, Fold, Function, Place, Role, Sort, Statement,
    StatementKind, Symbol, System, Term, TermKind, Value, mentioned,
};
use crate::source::Span;

/// The most that is done with the values of a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    Copied,
    Equated,
    Ordered,
    Computed,
}

/// How many nodes a value of a sort has.
fn width(sort: &Sort) -> usize {
    match sort {
        Sort::Record(record) => record.each().map(width).sum(),
        Sort::Nothing => 0,
        _ => sort.element().map_or(1, width),
    }
}

fn has_set(sort: &Sort) -> bool {
    match sort {
        Sort::Set(_) => true,
        Sort::Record(record) => record.each().any(has_set),
        _ => sort.element().is_some_and(has_set),
    }
}

/// The nodes of one value.
type Nodes = Vec<usize>;

#[derive(Default)]
pub struct Survey {
    pub count: usize,
    pub symbols: BTreeMap<Symbol, Nodes>,
    pub links: Vec<(usize, usize)>,
    pub uses: Vec<(usize, Use)>,
    pub constants: Vec<(usize, IBig)>,
    /// Each is tested for being this number.
    pub tests: Vec<(usize, IBig)>,
    /// The cells of the arguments on both sides, each with the step that picks it.
    pub picked: BTreeSet<(Symbol, Span)>,
}

fn integer(expr: &Expr) -> Option<IBig> {
    match &*expr.kind {
        ExprKind::Literal(Value::Num(n)) if expr.sort == Sort::Int => Some(n.floor()),
        _ => None,
    }
}

impl Survey {
    fn fresh(&mut self, sort: &Sort) -> Nodes {
        let first = self.count;
        self.count += width(sort);
        let nodes = Vec::from_iter(first..self.count);
        // A set keeps only one of two equal members.
        if has_set(sort) {
            self.note(&nodes, Use::Equated);
        }
        nodes
    }

    fn note(&mut self, nodes: &[usize], how: Use) {
        self.uses.extend(nodes.iter().map(|&node| (node, how)));
    }

    /// Two values that meet have as many nodes, unless one has an empty `seq()` or `set()` in it.
    pub fn link(&mut self, a: &[usize], b: &[usize]) {
        if a.len() == b.len() {
            self.links.extend(a.iter().copied().zip(b.iter().copied()));
        } else if !a.is_empty() && !b.is_empty() {
            self.note(&[a, b].concat(), Use::Computed);
        }
    }

    pub fn symbol(&mut self, symbol: &Symbol) -> Nodes {
        if let Some(known) = self.symbols.get(symbol) {
            return known.clone();
        }
        let nodes = self.fresh(&symbol.ty.sort());
        if matches!(symbol.role, Role::Constant | Role::Observable) {
            self.note(&nodes, Use::Computed);
        }
        self.symbols.insert(symbol.clone(), nodes.clone());
        nodes
    }

    /// For a place of one cell.
    fn place(&mut self, place: &Place) -> Nodes {
        self.computed(place.indices());
        let nodes = self.symbol(&place.cells()[0]);
        for cell in &place.cells()[1..] {
            let other = self.symbol(cell);
            self.link(&nodes, &other);
        }
        nodes
    }

    pub fn computed<'e>(&mut self, all: impl IntoIterator<Item = &'e Expr>) {
        for expr in all {
            let nodes = self.expr(expr);
            self.note(&nodes, Use::Computed);
        }
    }

    /// Links each of the expressions to the nodes.
    fn gather<'e>(&mut self, nodes: &[usize], all: impl IntoIterator<Item = &'e Expr>) {
        for expr in all {
            let own = self.expr(expr);
            self.link(nodes, &own);
        }
    }

    fn literal(&mut self, nodes: &[usize], value: &Value, sort: &Sort) {
        match (value, sort) {
            (Value::Num(n), Sort::Int) => self.constants.push((nodes[0], n.floor())),
            (_, Sort::Record(record)) => {
                let mut rest = nodes;
                for (field, sort) in value.items().into_iter().zip(record.each()) {
                    let own = rest.split_off(..width(sort)).unwrap_or_default();
                    self.literal(own, field, sort);
                }
            }
            _ => match sort.element() {
                Some(element) => {
                    (value.items().into_iter()).for_each(|item| self.literal(nodes, item, element))
                }
                None => self.note(nodes, Use::Computed),
            },
        }
    }

    fn compare(&mut self, comparison: Comparison, a: &Expr, b: &Expr) {
        let how = match comparison {
            Comparison::Eq | Comparison::Ne => Use::Equated,
            _ => Use::Ordered,
        };
        let left = self.expr(a);
        let right = self.expr(b);
        self.link(&left, &right);
        match integer(a).or_else(|| integer(b)) {
            Some(n) if how == Use::Equated => self.tests.push((left[0], n)),
            _ => self.note(&[left, right].concat(), how),
        }
    }

    fn expr(&mut self, expr: &Expr) -> Nodes {
        let nodes = self.fresh(&expr.sort);
        match &*expr.kind {
            ExprKind::Literal(value) => self.literal(&nodes, value, &expr.sort),
            ExprKind::Read(place) => {
                let cell = self.place(place);
                self.link(&nodes, &cell);
            }
            ExprKind::Compare(comparison, a, b) => self.compare(*comparison, a, b),
            ExprKind::Conditional(condition, a, b) => {
                self.computed([condition]);
                self.gather(&nodes, [a, b]);
            }
            ExprKind::Binary(BinaryOp::Min | BinaryOp::Max, a, b) => {
                self.gather(&nodes, [a, b]);
                self.note(&nodes, Use::Ordered);
            }
            ExprKind::Apply(function, arguments) => self.apply(&nodes, expr, function, arguments),
            ExprKind::Fold {
                fold,
                bound,
                over,
                body,
            } => {
                let instance = self.symbol(bound);
                self.gather(&instance, [over]);
                // A binder takes the members of a set in rising order, and may stop before one that is undefined.
                if matches!(over.sort, Sort::Set(_)) {
                    self.note(&instance, Use::Ordered);
                }
                match fold {
                    Fold::Min | Fold::Max => {
                        self.gather(&nodes, [body]);
                        self.note(&nodes, Use::Ordered);
                    }
                    Fold::Filter => {
                        self.computed([body]);
                        self.link(&nodes, &instance);
                    }
                    Fold::Forall | Fold::Exists | Fold::Count | Fold::Sum => {
                        self.computed([body]);
                        self.note(&nodes, Use::Computed);
                    }
                }
            }
            other => {
                if let ExprKind::Quantified { bound, .. } = other {
                    self.spoil(bound);
                }
                self.computed(expr.children());
                self.note(&nodes, Use::Computed);
            }
        }
        nodes
    }

    fn apply(&mut self, nodes: &[usize], whole: &Expr, function: &Function, arguments: &[Expr]) {
        match (function, arguments) {
            (Function::Compose | Function::Whole(_), _)
                if matches!(whole.sort, Sort::Record(_)) =>
            {
                let mut rest = nodes;
                for (at, field) in arguments.iter().enumerate() {
                    let own = rest.split_off(..width(whole.sort.item(at)));
                    self.gather(own.unwrap_or_default(), [field]);
                }
            }
            (
                Function::Compose
                | Function::Whole(_)
                | Function::Alias(_)
                | Function::Head
                | Function::Tail
                | Function::Join
                | Function::Without,
                _,
            ) => self.gather(nodes, arguments),
            (Function::Field(position), [record]) => {
                let first: usize = (0..*position).map(|at| width(record.sort.item(at))).sum();
                let all = self.expr(record);
                self.link(nodes, &all[first..][..width(record.sort.item(*position))]);
            }
            (Function::Element, [collection, index]) => {
                self.gather(nodes, [collection]);
                self.computed([index]);
                if matches!(collection.sort, Sort::Set(_)) {
                    self.note(nodes, Use::Ordered);
                }
            }
            (Function::Size, [collection]) => {
                self.expr(collection);
                self.note(nodes, Use::Computed);
            }
            (Function::Contains, [collection, item]) => {
                let members = self.expr(collection);
                self.gather(&members, [item]);
                self.note(&members, Use::Equated);
            }
            _ => {
                self.computed(arguments);
                self.note(nodes, Use::Computed);
            }
        }
    }

    pub fn spoil(&mut self, symbol: &Symbol) {
        let nodes = self.symbol(symbol);
        self.note(&nodes, Use::Computed);
    }

    fn assign(&mut self, place: &Place, value: &Expr) {
        fn cells(nodes: &[usize], sort: &Sort, all: &mut Vec<Nodes>) {
            let mut rest = nodes;
            all.extend((sort.item_count() == 0).then(|| nodes.to_vec()));
            for item in (0..sort.item_count()).map(|at| sort.item(at)) {
                let own = match sort {
                    Sort::Record(_) => rest.split_off(..width(item)).unwrap_or_default(),
                    _ => nodes,
                };
                cells(own, item, all);
            }
        }
        let mut sources = Vec::new();
        cells(&self.expr(value), &value.sort, &mut sources);
        for (one, source) in place.each().iter().zip(sources) {
            let target = self.place(one);
            self.link(&target, &source);
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match &*statement.kind {
            StatementKind::Await(c)
            | StatementKind::Assert(c)
            | StatementKind::Delay(c)
            | StatementKind::Within(c, _)
            | StatementKind::Every(c, _) => self.computed([c]),
            StatementKind::Assign(place, value) => self.assign(place, value),
            StatementKind::Havoc(Place::Scalar(cell))
                if self.picked.contains(&(cell.clone(), statement.span)) => {}
            StatementKind::Havoc(place) => {
                self.computed(place.indices());
                place.cells().iter().for_each(|cell| self.spoil(cell));
            }
            StatementKind::If(arms) | StatementKind::Do(arms) => {
                self.computed(arms.iter().map(|(guard, _)| guard))
            }
            StatementKind::For(counting, _) => {
                self.spoil(&counting.counter);
                self.computed([&counting.lo, &counting.hi]);
            }
            StatementKind::Each(counter, over, _) => {
                self.spoil(counter);
                self.computed([over]);
            }
            StatementKind::Atomic(_)
            | StatementKind::Sequence(_)
            | StatementKind::Region(..)
            | StatementKind::Leave(_)
            | StatementKind::Repeat(_)
            | StatementKind::NoResult(_) => {}
        }
        for inner in statement.children() {
            self.statement(inner);
        }
    }

    fn term(&mut self, term: &Term) {
        match &*term.kind {
            TermKind::Assign(place, value) => self.assign(place, value),
            TermKind::Atomic(body) => self.statement(body),
            other => {
                if let TermKind::For(counting, _) = other {
                    self.spoil(&counting.counter);
                }
                self.computed(term.expressions());
            }
        }
    }

    /// Gives the shared cells that may start with any value.
    pub fn system(&mut self, system: &System) -> Vec<Symbol> {
        let terms = system.processes.iter().flat_map(|own| own.term.subterms());
        terms.for_each(|term| self.term(term));
        for (cell, value) in &system.initialisers {
            self.assign(&Place::Scalar(cell.clone()), value);
        }
        system.signals.iter().for_each(|signal| self.spoil(signal));
        let constrained = mentioned(&system.init);
        let given = BTreeSet::from_iter(system.initialisers.iter().map(|(cell, _)| cell));
        let shared = BTreeSet::from_iter(&system.vars);
        let mut unset = Vec::new();
        for cell in system.cells() {
            let is_set = given.contains(cell) || cell.is_temporary;
            let is_plain = shared.contains(cell) && cell.ty.sort() == Sort::Int;
            if constrained.contains(cell) || !is_set && !is_plain {
                self.spoil(cell);
            } else if !is_set {
                self.symbol(cell);
                unset.push(cell.clone());
            }
        }
        unset
    }
}
