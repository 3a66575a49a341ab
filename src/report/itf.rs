//! A counterexample in the Informal Trace Format: the initial state, then a state for each segment.

use dashu_ratio::RBig;
use serde_json::{Map, Value as Json, json};

use super::names::distinct;
use crate::model::{Sort, Symbol, Value};
use crate::source::Source;
use crate::verdict::{Counterexample, Ending, Segment};

pub fn itf(source: &Source, Counterexample { trace, story, .. }: &Counterexample) -> String {
    let symbols: Vec<_> = trace.rigid.keys().chain(trace.initial.keys()).collect();
    let names = distinct(symbols.iter().copied());
    // The abstract cells of a simulation have an initial value only, and every state must have every variable.
    let segments: Vec<&Segment> = trace.past.iter().chain(&trace.segments).collect();
    let is_param = |symbol: &Symbol| trace.rigid.contains_key(symbol);
    let is_var = |symbol: &Symbol| {
        !is_param(symbol)
            && segments
                .iter()
                .all(|segment| segment.state.contains_key(symbol))
    };
    let named = || symbols.iter().copied().zip(&names);
    let list = |test: &dyn Fn(&Symbol) -> bool| {
        named()
            .filter(|(symbol, _)| test(symbol))
            .map(|(_, name)| name)
            .collect::<Vec<_>>()
    };
    let kept: Vec<_> = named()
        .filter(|(symbol, _)| is_param(symbol) || is_var(symbol))
        .collect();

    let states = [(&trace.initial, None)]
        .into_iter()
        .chain(segments.iter().map(|s| (&s.state, Some(&s.length))));
    let states = states.enumerate().map(|(index, (state, length))| {
        let value = |symbol: &Symbol| {
            encode(
                trace.rigid.get(symbol).unwrap_or_else(|| &state[symbol]),
                &symbol.ty.sort(),
            )
        };
        let mut object: Map<_, _> = kept
            .iter()
            .map(|&(symbol, name)| (name.clone(), value(symbol)))
            .collect();
        let phase = if index <= trace.past.len() {
            "before"
        } else {
            "during"
        };
        let length = length.map_or("inf".to_owned(), RBig::to_string);
        object.insert(
            "#meta".to_owned(),
            json!({ "index": index, "length": length, "interval": phase }),
        );
        object
    });
    let mut document = json!({
        "#meta": { "format": "ITF", "source": source.path, "description": story.finding.message },
        "params": list(&is_param),
        "vars": list(&is_var),
        "states": states.collect::<Vec<_>>(),
    });
    if let Ending::RepeatsFrom(first) = trace.ending {
        document["loop"] = json!(1 + trace.past.len() + first);
    }
    format!("{document:#}\n")
}

/// The format has no reals and no infinities, so a real is a record and an infinity is a string.
fn encode(value: &Value, sort: &Sort) -> Json {
    let big = |digits: String| json!({ "#bigint": digits });
    match (value, sort) {
        (Value::Bool(truth), _) => json!(truth),
        (Value::Num(n), Sort::Int | Sort::XInt) => big(n.to_string()),
        (Value::Num(n), Sort::Real) => {
            json!({ "numerator": big(n.numerator().to_string()), "denominator": big(n.denominator().to_string()) })
        }
        _ => json!(value.show(sort)),
    }
}
