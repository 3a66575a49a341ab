//! A counterexample in the Informal Trace Format: the initial state, then a state for each segment.

use dashu_int::IBig;
use dashu_ratio::RBig;
use serde_json::{Map, Value as Json, json};

use super::names::{distinct, owners};
use super::origin::Origin;
use super::shape::{Shape, assemble};
use crate::model::{Sort, State, Symbol, Value};
use crate::verdict::{Counterexample, Ending, Segment};

pub fn itf(origin: &Origin, counterexample: &Counterexample) -> String {
    let Counterexample { trace, story, .. } = counterexample;
    let symbols: Vec<_> = trace.rigid.keys().chain(trace.initial.keys()).collect();
    let names = distinct(symbols.iter().copied());
    let segments: Vec<&Segment> = trace.past.iter().chain(&trace.segments).collect();
    let owners = owners(counterexample);
    // The abstract cells of a simulation have an initial value only, and every state must have every variable.
    let is_lasting = |cell: &Symbol| segments.iter().all(|each| each.state.contains_key(cell));
    let variables = |state: &State, kept: &dyn Fn(&Symbol) -> bool| {
        let named = symbols.iter().zip(&names).filter(|(cell, _)| kept(cell));
        let cells = named.filter_map(|(cell, name)| {
            Some((name.as_str(), encode(state.get(cell)?, &cell.ty.sort())))
        });
        with_wholes(cells.collect(), &owners)
    };
    let params = variables(&trace.rigid, &|_| true);
    let vars = |state| {
        variables(state, &|cell| {
            is_lasting(cell) && !trace.rigid.contains_key(cell)
        })
    };

    let states = [(&trace.initial, None)]
        .into_iter()
        .chain(segments.iter().map(|s| (&s.state, Some(&s.length))));
    let states = states.enumerate().map(|(index, (state, length))| {
        let mut object: Map<_, _> = params.iter().cloned().chain(vars(state)).collect();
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
    let list =
        |all: &[(String, Json)]| -> Json { all.iter().map(|(name, _)| json!(name)).collect() };
    let mut document = json!({
        "#meta": origin.to_json(),
        "params": list(&params),
        "vars": list(&vars(&trace.initial)),
        "states": states.collect::<Vec<_>>(),
    });
    document["#meta"]["format"] = json!("ITF");
    document["#meta"]["description"] = json!(story.finding.message);
    if let Ending::RepeatsFrom(first) = trace.ending {
        document["loop"] = json!(1 + trace.past.len() + first);
    }
    format!("{document:#}\n")
}

/// Each cell under its own name, and then each array and record as a whole.
fn with_wholes(cells: Vec<(&str, Json)>, owners: &[&str]) -> Vec<(String, Json)> {
    let wholes = assemble(cells.clone(), owners)
        .into_iter()
        .filter(|(_, shape)| !matches!(shape, Shape::Cell(_)))
        .map(|(name, shape)| (name, whole(shape)));
    let all = cells.into_iter().chain(wholes);
    all.map(|(name, value)| (name.to_owned(), value)).collect()
}

fn whole(shape: Shape<Json>) -> Json {
    match shape {
        Shape::Cell(value) => value,
        Shape::Array(elements) => {
            let index = |text: &str| match text.parse::<IBig>() {
                Ok(_) => json!({ "#bigint": text }),
                Err(_) => text.parse::<bool>().map_or(json!(text), Json::Bool),
            };
            let pairs = elements
                .into_iter()
                .map(|(at, part)| json!([index(at), whole(part)]));
            json!({ "#map": pairs.collect::<Json>() })
        }
        Shape::Record(fields) => fields
            .into_iter()
            .map(|(name, part)| (name, whole(part)))
            .collect(),
    }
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
