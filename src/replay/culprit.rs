//! Words a false condition: which instance and which conjunct of it fail, as written, and on what values.

use indexmap::IndexSet;

use super::expr::{Env, listed};
use crate::model::{
    BinaryOp, Expr, ExprKind, Fold, Function, Quantifier, Role, Sort, State, Status, Symbol,
    UnaryOp, Value, shown,
};
use crate::source::Span;

/// A longer list of values helps nobody, and the trace has them all.
const MOST_VALUES: usize = 12;

/// The smallest part of a false condition that is enough to make it false.
pub struct Culprit<'a> {
    part: &'a Expr,
    /// The truth that the part has. It is `true` under a `!`.
    truth: bool,
    /// The variables of the quantifiers around the part, outermost first.
    instance: Vec<&'a Symbol>,
    /// With their values.
    env: Env<'a>,
    state: &'a State,
    whole: Span,
}

impl<'a> Culprit<'a> {
    pub fn of(condition: &'a Expr, state: &'a State, env: &Env<'a>) -> Culprit<'a> {
        let mut culprit = Culprit {
            part: condition,
            truth: false,
            instance: Vec::new(),
            env: env.clone(),
            state,
            whole: condition.span,
        };
        while let Some(part) = culprit.narrow() {
            culprit.part = part;
        }
        culprit
    }

    /// An operand or an instance that settles the part by itself.
    fn narrow(&mut self) -> Option<&'a Expr> {
        let state = self.state;
        let truth = self.truth;
        let settles = |part: &Expr, env: &Env| matches!(env.value_in(part, state), Ok(Value::Bool(found)) if found == truth);
        match &*self.part.kind {
            ExprKind::Binary(_, a, b) if is_settled_by_one(self.part, truth) => {
                Some(if settles(a, &self.env) { a } else { b })
            }
            ExprKind::Quantified {
                bound,
                lo,
                hi,
                body,
                ..
            } if is_settled_by_one(self.part, truth) => {
                let mut read = |cell: &Symbol| state.get(cell).cloned();
                let mut instances = self.env.instances(bound, lo, hi, &mut read).ok()?;
                let found = instances.find(|instance| settles(body, instance))?;
                drop(instances);
                self.env = found;
                self.instance.push(bound);
                Some(body)
            }
            ExprKind::Fold {
                bound, over, body, ..
            } if is_settled_by_one(self.part, truth) => {
                let members = self.env.value_in(over, state).ok()?;
                let instance = |member: &Value| self.env.with([(bound.clone(), member.clone())]);
                let found = members
                    .items()
                    .into_iter()
                    .map(instance)
                    .find(|instance| settles(body, instance))?;
                self.env = found;
                self.instance.push(bound);
                Some(body)
            }
            // A short implication or negation reads best whole.
            ExprKind::Binary(BinaryOp::Implies, _, b) if !truth && is_settled_by_one(b, false) => {
                Some(b)
            }
            ExprKind::Unary(UnaryOp::Not, a) if is_settled_by_one(a, !truth) => {
                self.truth = !truth;
                Some(a)
            }
            _ => None,
        }
    }

    /// Where the part is, if it is less than the whole.
    fn place(&self) -> Option<Span> {
        Some(self.part.span).filter(|span| *span != self.whole)
    }

    pub fn note(&self) -> Option<(Span, String)> {
        Some((self.place()?, format!("this part is {}", self.truth)))
    }

    /// That `subject` fails, how, and on what values. `time` goes after the verb.
    pub fn sentence(&self, subject: &str, time: &str) -> String {
        let values = values_of(self.part, self.state, &self.env, &self.instance);
        let Some(span) = self.place() else {
            return format!("{subject} fails{time}{values}");
        };
        let bound = self
            .instance
            .iter()
            .map(|&bound| (bound, &self.env.rigid[bound]));
        let instance = match listed(bound) {
            none if none.is_empty() => none,
            some => format!(" for {some}"),
        };
        let part = self.env.quote(span);
        format!(
            "{subject} fails{time}{instance}: {part} is {}{values}",
            self.truth
        )
    }

    /// The same for a declaration or a statement, which is quoted unless a part of it is.
    pub fn sentence_about(&self, noun: &str, time: &str) -> String {
        match self.place() {
            Some(_) => self.sentence(&format!("the {noun}"), time),
            None => self.sentence(&format!("the {noun} {}", self.env.quote(self.whole)), time),
        }
    }
}

/// Whether, when an expression has this truth, one of its operands or instances is to blame.
fn is_settled_by_one(expr: &Expr, truth: bool) -> bool {
    match &*expr.kind {
        ExprKind::Binary(BinaryOp::And, ..) => !truth,
        ExprKind::Binary(BinaryOp::Or, ..) => truth,
        ExprKind::Quantified { quantifier, .. } => truth == (*quantifier == Quantifier::Exists),
        ExprKind::Fold {
            fold: Fold::Forall, ..
        } => !truth,
        ExprKind::Fold {
            fold: Fold::Exists, ..
        } => truth,
        _ => false,
    }
}

/// The cells that evaluating an expression reads in a state, with their values.
pub fn reads(expr: &Expr, state: &State, env: &Env) -> State {
    let mut values = State::new();
    _ = env.value(expr, &mut |cell| {
        let value = state.get(cell)?;
        values.insert(cell.clone(), value.clone());
        Some(value.clone())
    });
    values
}

/// ` when x = 1, K = 2`: the values that an expression depends on in a state. Empty if there are none.
pub fn when_clause(expr: &Expr, state: &State, env: &Env) -> String {
    values_of(expr, state, env, &[])
}

/// The same, without the symbols whose values have been given already.
fn values_of(expr: &Expr, state: &State, env: &Env, given: &[&Symbol]) -> String {
    let mut values = reads(expr, state, env);
    let constants = env.rigid.iter().filter(|(constant, _)| {
        constant.role != Role::Cell && expr.mentions(&|symbol| symbol == *constant)
    });
    values.extend(constants.map(|(constant, value)| (constant.clone(), value.clone())));

    // Notes say what each process of a deadlock waits for.
    let status = Sort::Enum(Status::enumeration());
    values.retain(|cell, _| cell.ty.sort() != status && !given.contains(&cell));

    let mut said = IndexSet::new();
    let mut open = vec![expr];
    let mut aliased = State::new();
    while let Some(part) = open.pop() {
        // `p(i)@label` reads the label of every instance, and only one is meant.
        if let ExprKind::Apply(Function::Alias(text), _) = &*part.kind {
            if is_closed(part, state, env)
                && let Ok(value) = env.value_in(part, state)
            {
                said.insert(format!("{text} = {}", value.show(&part.sort)));
                aliased.extend(reads(part, state, env));
            }
            continue;
        }
        open.extend(part.children().into_iter().rev());
        let folded = part.constants.iter().flat_map(|all| all.iter());
        said.extend(folded.map(|(name, value)| format!("{name} = {value}")));
        if let Some(symbol) = symbol_read(part, state, env)
            && symbol.record.is_none()
            && let Some(value) = values.remove(symbol)
        {
            let shown = value.show(&symbol.ty.sort());
            said.insert(format!("{} = {shown}", as_written(symbol, part.span, env)));
        }
    }
    values.retain(|cell, _| !aliased.contains_key(cell));
    let rest = shown(&values).into_iter();
    said.extend(rest.map(|own| format!("{} = {}", own.name, own.text())));

    let more = said.len().saturating_sub(MOST_VALUES);
    let mut said: Vec<_> = said.into_iter().take(MOST_VALUES).collect();
    said.extend((more > 0).then(|| format!("and {more} more")));
    if said.is_empty() {
        String::new()
    } else {
        format!(" when {}", said.join(", "))
    }
}

/// Whether an expression has a value without the binders that stand around it inside the condition.
fn is_closed(expr: &Expr, state: &State, env: &Env) -> bool {
    !expr.mentions(&|symbol| !env.rigid.contains_key(symbol) && !state.contains_key(symbol))
}

/// The symbol that an expression names, unless that depends on a binder inside the condition.
fn symbol_read<'e>(expr: &'e Expr, state: &State, env: &Env) -> Option<&'e Symbol> {
    let ExprKind::Read(place) = &*expr.kind else {
        return None;
    };
    if !place
        .indices()
        .iter()
        .all(|index| is_closed(index, state, env))
    {
        return None;
    }
    let mut read = |cell: &Symbol| state.get(cell).cloned();
    env.locate(place, expr.span, &mut read).ok()
}

/// A symbol's name, with its system if that was written, and after the parameter of a `def` that stands for it.
fn as_written(symbol: &Symbol, span: Span, env: &Env) -> String {
    let name = Symbol::without_line(&symbol.name);
    let written = env.context.setting.source.quote(span);
    let is_word = written.chars().all(unicode_ident::is_xid_continue);
    let qualifier = symbol.system.as_ref().map(|system| format!("{system}."));
    match qualifier.filter(|qualifier| written.starts_with(qualifier)) {
        Some(qualifier) => format!("{qualifier}{name}"),
        None if is_word && !written.is_empty() && name.rsplit('.').next() != Some(&written) => {
            format!("{written} = {name}")
        }
        None => name,
    }
}
