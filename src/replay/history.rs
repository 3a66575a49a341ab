//! The plain check that one history is not linearizable, after Wing and Gong, "Testing and verifying concurrent
//! objects" (1993).
//!
//! It tries every order of the calls that keeps those apart in time as they were, and runs the abstract operations one
//! by one. A call that has not returned may be left out, or have any result. Orders that have the same calls and lead
//! to the same state are followed once.

use std::collections::{BTreeSet, VecDeque};

use super::atomic::{Havocs, Path, Runner};
use super::context::{Context, require};
use super::expr::Env;
use super::system::{Extent, Run};
use crate::model::{Clients, Expr, Operation, Phase, Setting, State, Statement, System, Value};
use crate::verdict::{Call, DeadEnd, Finding, History, Misfit, Story, Trace};

/// How many dead ends a report lists.
const MOST_DEAD_ENDS: usize = 6;

/// A call, with what it takes to run it.
struct Made<'a> {
    call: Call,
    operation: &'a Operation,
    /// The cells of the abstract port, with the arguments.
    port: State,
    result: Option<Value>,
}

/// Checks that the trace is a run of the concrete object, and that the abstract one has no history like it.
pub fn replay_history(
    setting: &Setting,
    [concrete, abstraction]: [&System; 2],
    clients: &Clients,
    trace: &Trace,
    stopped: &dyn Fn() -> bool,
) -> Result<(Story, History), String> {
    let context = Context::new(setting, stopped);
    let env = Env {
        context: &context,
        rigid: trace.rigid.clone(),
    };
    let check = || {
        let run = Run::check(concrete, trace, &[], Extent::of(concrete), &env)?;
        let made = calls(clients, trace, &env)?;
        let mut dead_ends = dead_ends(&made, abstraction, &clients.start, &env)?;
        let omitted = dead_ends.len().saturating_sub(MOST_DEAD_ENDS);
        dead_ends.truncate(MOST_DEAD_ENDS);
        let mut story = run.story(finding(&made, abstraction, clients), |_| false);
        story.overflow = context.overflow.get().cloned();
        let history = History {
            specification: abstraction.name.clone(),
            calls: made.into_iter().map(|own| own.call).collect(),
            dead_ends,
            omitted,
        };
        Ok((story, history))
    };
    let checked = check();
    context.finish(checked)
}

/// A search stops at the first return that it cannot explain, so the last one is to blame.
fn finding(made: &[Made], abstraction: &System, clients: &Clients) -> Finding {
    let name = &abstraction.name;
    let last = made.iter().max_by_key(|own| own.call.returned);
    let Some(last) = last.filter(|own| own.call.returned.is_some()) else {
        return Finding::new(clients.span, None, format!("{name} has no initial state"));
    };
    let result: String = last
        .call
        .result
        .iter()
        .map(|own| format!(" {own}"))
        .collect();
    let message = format!(
        "`{}` returns{result}, and then no order of the calls fits {name}",
        last.call.text()
    );
    let mut finding = Finding::new(last.operation.concrete.entry, last.call.returned, message);
    let specified = last.operation.abstraction.entry;
    finding
        .notes
        .push((specified, "its specification".to_owned()));
    finding
}

/// Reads the history from the ports.
fn calls<'a>(clients: &'a Clients, trace: &Trace, env: &Env) -> Result<Vec<Made<'a>>, String> {
    let mut all = Vec::new();
    for (thread, own) in clients.threads.iter().enumerate() {
        for operation in &own.operations {
            let port = &operation.concrete;
            let mut open: Option<Made> = None;
            for (at, segment) in trace.segments.iter().enumerate() {
                let state = &segment.state;
                let value = |expr: &Expr| env.value_in(expr, state).map_err(|fault| fault.message);
                let text = |expr: &Expr| value(expr).map(|value| value.show(&expr.sort));
                let is_called = state.get(&port.phase) == Some(&Phase::Called.value());
                if let Some(mut made) = open.take_if(|_| !is_called) {
                    made.call.returned = Some(at);
                    made.call.result = port.result.as_ref().map(text).transpose()?;
                    made.result = port.result.as_ref().map(value).transpose()?;
                    all.push(made);
                } else if is_called && open.is_none() {
                    let values = port.cells.iter().map(|cell| state[cell].clone());
                    let twins = operation.abstraction.cells.iter().cloned();
                    let call = Call {
                        thread,
                        operation: operation.name.clone(),
                        arguments: port.arguments.iter().map(text).collect::<Result<_, _>>()?,
                        result: None,
                        called: at,
                        returned: None,
                    };
                    open = Some(Made {
                        call,
                        operation,
                        port: twins.zip(values).collect(),
                        result: None,
                    });
                }
            }
            all.extend(open);
        }
    }
    all.sort_by_key(|own| own.call.called);
    Ok(all)
}

/// Every state that a step can lead to.
fn after(step: &Statement, state: &State, env: &Env) -> Result<Vec<State>, String> {
    let mut runner = Runner::new(env, state, Havocs::Any);
    let paths = runner.run(step, Path::default());
    require(!runner.sampled, || {
        "the abstract object chooses among more values than can be tried".to_owned()
    })?;
    let next = |path: Path| state.clone().into_iter().chain(path.writes).collect();
    Ok(paths.into_iter().map(next).collect())
}

/// The states after a call in which it has the result that it really had, or why there are none.
fn outcomes(made: &Made, state: &State, env: &Env) -> Result<Result<Vec<State>, Misfit>, String> {
    let Operation {
        effect, outcome, ..
    } = made.operation;
    let mut called = state.clone();
    called.extend(made.port.clone());
    let mut others = BTreeSet::new();
    let mut fitting = Vec::new();
    for next in after(effect, &called, env)? {
        if let Some((outcome, real)) = outcome.as_ref().zip(made.result.as_ref()) {
            let value = env.value_in(outcome, &next);
            let value = value.map_err(|fault| fault.message)?;
            if value != *real {
                others.insert(value.show(&outcome.sort));
                continue;
            }
        }
        fitting.push(next);
    }
    Ok(match (fitting.is_empty(), others.is_empty()) {
        (false, _) => Ok(fitting),
        (true, true) => Err(Misfit::Stops),
        (true, false) => Err(Misfit::Gives(others.into_iter().collect())),
    })
}

/// Where each order fails, those that get furthest first. It is an error if one fits.
fn dead_ends(
    made: &[Made],
    abstraction: &System,
    start: &Statement,
    env: &Env,
) -> Result<Vec<DeadEnd>, String> {
    let given = abstraction.initialisers.iter().map(|(cell, value)| {
        let undefined = || format!("`{}` has no initial value", cell.name);
        Ok((cell.clone(), env.constant(value).ok_or_else(undefined)?))
    });
    let first = after(start, &given.collect::<Result<State, String>>()?, env)?;
    let mut open: VecDeque<(Vec<usize>, State)> =
        first.into_iter().map(|state| (Vec::new(), state)).collect();
    let mut seen = BTreeSet::new();
    let mut found: Vec<DeadEnd> = Vec::new();
    let has_returned = |at: &usize| made[*at].call.returned.is_some();
    while let Some((order, state)) = open.pop_front().filter(|_| env.context.goes_on()) {
        let left: Vec<usize> = (0..made.len()).filter(|at| !order.contains(at)).collect();
        require(left.iter().any(has_returned), || {
            "an order of its calls fits".to_owned()
        })?;
        for &call in &left {
            if left
                .iter()
                .any(|&at| made[at].call.precedes(&made[call].call))
            {
                continue;
            }
            match outcomes(&made[call], &state, env)? {
                Ok(states) => {
                    let longer = [&order[..], &[call]].concat();
                    let done: BTreeSet<usize> = longer.iter().copied().collect();
                    let is_new = |next: &State| seen.insert((done.clone(), next.clone()));
                    let fresh = states.into_iter().filter(is_new);
                    open.extend(fresh.map(|next| (longer.clone(), next)));
                }
                Err(misfit) if has_returned(&call) => found.push(DeadEnd {
                    order: order.clone(),
                    call,
                    misfit,
                }),
                Err(_) => {}
            }
        }
    }
    let progress = |end: &DeadEnd| end.order.iter().filter(|at| has_returned(at)).count();
    found.sort_by_key(|end| std::cmp::Reverse(progress(end)));
    Ok(found)
}
