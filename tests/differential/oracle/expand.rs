//! Statements in the few forms that the oracle runs, as the definition of the language spells them out.

use super::evaluate::Scope;
use crate::case::{Arm, Call, Expr, Jump, Operator, Place, Primitive, Statement, Temporary, Usage};

#[derive(Clone)]
pub enum Core {
    Await(Expr),
    Assert(Expr),
    Havoc(Place),
    Assign(Place, Expr),
    Atomic(Vec<Core>),
    If(Vec<(Expr, Vec<Core>)>),
    Do(Vec<(Expr, Vec<Core>)>),
    Repeat(Vec<Core>),
    /// The nearest of its kind around a `Leave` is the one that is left.
    Region(Jump, Vec<Core>),
    Leave(Jump),
    Labelled(Vec<Core>),
    /// The round of a `for` with this number. It is run if the bound is no lower, and that takes no time.
    Round(i32, Expr, Vec<Core>),
}

/// `scope` is that of the process.
pub fn expand(block: &[Statement], scope: &Scope) -> Vec<Core> {
    block
        .iter()
        .flat_map(|next| statement(next, scope))
        .collect()
}

fn either(guard: Expr, body: Vec<Core>, otherwise: Vec<Core>) -> Core {
    Core::If(vec![(guard.clone(), body), (guard.negated(), otherwise)])
}

fn statement(written: &Statement, scope: &Scope) -> Vec<Core> {
    let place = |temporary| scope.declarations.temporary(temporary);
    let block = |body: &[Statement]| expand(body, scope);
    let round = |body: &[Statement]| vec![Core::Region(Jump::Continue, block(body))];
    let arms = |arms: &[Arm], body: &dyn Fn(&[Statement]) -> Vec<Core>| {
        arms.iter()
            .map(|(guard, own)| (guard.clone(), body(own)))
            .collect()
    };
    match written {
        Statement::Await(c) => vec![Core::Await(c.clone())],
        Statement::Assert(c) => vec![Core::Assert(c.clone())],
        Statement::Havoc(x) => vec![Core::Havoc(x.clone())],
        Statement::Assign(x, e) => vec![Core::Assign(x.clone(), e.clone())],
        Statement::Atomic(body) => vec![Core::Atomic(block(body))],
        Statement::If(all) => vec![Core::If(arms(all, &block))],
        Statement::Do(all) => vec![Core::Region(Jump::Break, vec![Core::Do(arms(all, &round))])],
        Statement::IfElse(c, body, otherwise) => {
            vec![either(c.clone(), block(body), block(otherwise))]
        }
        Statement::Jump(jump, result) => {
            let given = result
                .iter()
                .map(|e| Core::Assign(place(Temporary::Result), e.clone()));
            given.chain([Core::Leave(*jump)]).collect()
        }
        Statement::Labelled(body) => vec![Core::Labelled(statement(body, scope))],
        Statement::For(last, body) => {
            let held = place(Temporary::Held);
            let (first, bound) = match scope.mentions(last) {
                0 => (None, last.clone()),
                _ => (
                    Some(Core::Assign(held.clone(), last.clone())),
                    Expr::Read(held.clone()),
                ),
            };
            let numbers = 0..scope.declarations.variables[held.variable].values;
            let rounds = numbers.map(|number| Core::Round(number, bound.clone(), round(body)));
            first
                .into_iter()
                .chain([Core::Region(Jump::Break, rounds.collect())])
                .collect()
        }
        Statement::Choose(last, condition, body) => {
            let chosen = place(Temporary::Named);
            let fits = Expr::Read(chosen.clone()).join(Operator::AtMost, last.clone());
            let pick = vec![
                Core::Havoc(chosen),
                Core::Await(fits),
                Core::Await(condition.clone()),
            ];
            [vec![Core::Atomic(pick)], block(body)].concat()
        }
        Statement::Declare(_, value, rest) => [
            vec![Core::Assign(place(Temporary::Named), value.clone())],
            block(rest),
        ]
        .concat(),
        Statement::Call(call) => self::call(call, scope),
        Statement::Primitive(cell, value, primitive) => {
            self::primitive(cell, value, primitive, scope)
        }
    }
}

fn call(call: &Call, scope: &Scope) -> Vec<Core> {
    let place = |temporary| scope.declarations.temporary(temporary);
    let mut body = expand(&call.body, scope);
    if !matches!(call.usage, Usage::Alone) {
        let fault = Expr::Number(1).join(Operator::Divide, Expr::Number(0));
        body.push(Core::Assert(fault.join(Operator::Equal, Expr::Number(0))));
    }
    let mut all = vec![
        Core::Assign(place(Temporary::Named), call.argument.clone()),
        Core::Region(Jump::Return, body),
    ];
    let result = Expr::Read(place(Temporary::Result));
    match &call.usage {
        Usage::Alone => {}
        Usage::If(then) => all.push(either(result, expand(then, scope), Vec::new())),
        Usage::Until(again) => {
            let round = vec![Core::Region(Jump::Continue, expand(again, scope))];
            all.push(either(
                result.negated(),
                round,
                vec![Core::Leave(Jump::Break)],
            ));
            return vec![Core::Region(Jump::Break, vec![Core::Repeat(all)])];
        }
    }
    all
}

fn primitive(cell: &Place, value: &Expr, primitive: &Primitive, scope: &Scope) -> Vec<Core> {
    let [first, second, result] = [Temporary::Named, Temporary::Held, Temporary::Result]
        .map(|one| scope.declarations.temporary(one));
    let read = |place: &Place| Expr::Read(place.clone());
    let assign = |place: &Place, value| Core::Assign(place.clone(), value);
    let passed = assign(&first, value.clone());
    let exchange = |target: &Place, new| {
        let step = Core::Atomic(vec![assign(&second, read(cell)), assign(cell, new)]);
        vec![passed.clone(), step, assign(target, read(&second))]
    };
    match primitive {
        Primitive::Cas(new, then) => {
            let wrote = vec![
                assign(cell, read(&second)),
                assign(&result, Expr::Truth(true)),
            ];
            let is_old = read(cell).join(Operator::Equal, read(&first));
            vec![
                passed.clone(),
                assign(&second, new.clone()),
                Core::Atomic(vec![either(
                    is_old,
                    wrote,
                    vec![assign(&result, Expr::Truth(false))],
                )]),
                either(read(&result), expand(then, scope), Vec::new()),
            ]
        }
        Primitive::Swap(target) => exchange(target, read(&first)),
        Primitive::FetchAdd(target) => {
            exchange(target, read(cell).join(Operator::Add, read(&first)))
        }
    }
}
