//! A counterexample in the Informal Trace Format: the initial state, then a state for each segment.

use dashu_int::IBig;
use dashu_ratio::RBig;
use serde_json::{Map, Value as Json, json};

use super::names::Naming;
use super::origin::Origin;
use super::shape::{Shape, assemble};
use crate::model::{Sort, State, Symbol, Value};
use crate::verdict::{Counterexample, Ending, Segment};

pub fn itf(origin: &Origin, counterexample: &Counterexample) -> String {
    let Counterexample { trace, story, .. } = counterexample;
    let naming = Naming::among(trace.rigid.keys().chain(trace.initial.keys()));
    let segments: Vec<&Segment> = trace.past.iter().chain(&trace.segments).collect();
    // The abstract cells of a simulation have an initial value only, and every state must have every variable.
    let is_lasting = |cell: &Symbol| segments.iter().all(|each| each.state.contains_key(cell));
    let variables = |state: &State, kept: &dyn Fn(&Symbol) -> bool| {
        let bindings = naming.bindings(state.iter().filter(|(cell, _)| kept(cell)));
        let encoded = bindings
            .iter()
            .map(|own| (own.name.as_str(), encode(&own.value, &own.sort)));
        with_arrays(encoded.collect())
    };
    let params = variables(&trace.rigid, &|_| true);
    let vars = |state| {
        variables(state, &|cell| {
            trace.initial.contains_key(cell) && is_lasting(cell) && !trace.rigid.contains_key(cell)
        })
    };

    let states = [(&trace.initial, None)]
        .into_iter()
        .chain(segments.iter().map(|s| (&s.state, Some(&s.length))));
    let past = trace.past.iter();
    let mut now = past.fold(RBig::ZERO, |time, segment| time - &segment.length);
    let states = states.enumerate().map(|(index, (state, length))| {
        let mut object: Map<_, _> = params.iter().cloned().chain(vars(state)).collect();
        let phase = if index <= trace.past.len() {
            "before"
        } else {
            "during"
        };
        let start = length.map_or("-inf".to_owned(), |_| now.to_string());
        now += length.unwrap_or(&RBig::ZERO);
        let length = length.map_or("inf".to_owned(), RBig::to_string);
        object.insert(
            "#meta".to_owned(),
            json!({ "index": index, "start": start, "length": length, "interval": phase }),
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
    match trace.ending {
        Ending::Finite => {}
        Ending::RepeatsFrom(first) => document["loop"] = json!(1 + trace.past.len() + first),
        Ending::Open => document["#meta"]["goes_on"] = json!(true),
    }
    format!("{document:#}\n")
}

/// Each cell and record under its own name, and then each array as a whole.
fn with_arrays(cells: Vec<(&str, Json)>) -> Vec<(String, Json)> {
    let wholes = assemble(cells.clone())
        .into_iter()
        .filter(|(_, shape)| !matches!(shape, Shape::Element(_)))
        .map(|(name, shape)| (name, whole(shape)));
    let all = cells.into_iter().chain(wholes);
    all.map(|(name, value)| (name.to_owned(), value)).collect()
}

fn whole(shape: Shape<Json>) -> Json {
    match shape {
        Shape::Element(value) => value,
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
    }
}

/// The format has no reals and no infinities, so a real is a record and an infinity is a string.
fn encode(value: &Value, sort: &Sort) -> Json {
    let big = |digits: String| json!({ "#bigint": digits });
    let items = value.items().into_iter().enumerate();
    let items = items.map(|(at, item)| encode(item, sort.item(at)));
    match (value, sort) {
        (Value::Seq(_), _) => items.collect(),
        (Value::Set(_), _) => json!({ "#set": items.collect::<Json>() }),
        (_, Sort::Record(record)) => {
            let names = record.fields.iter().map(|field| field.name.clone());
            names.zip(items).collect()
        }
        (_, Sort::Array(indices, _)) => {
            let keys = indices
                .values()
                .map(|index| encode(&index, &indices.sort()));
            let pairs = keys.zip(items).map(|(key, item)| json!([key, item]));
            json!({ "#map": pairs.collect::<Json>() })
        }
        (Value::Bool(truth), _) => json!(truth),
        (Value::Num(n), Sort::Int | Sort::XInt) => big(n.to_string()),
        (Value::Num(n), Sort::Real) => {
            json!({ "numerator": big(n.numerator().to_string()), "denominator": big(n.denominator().to_string()) })
        }
        _ => json!(value.show(sort)),
    }
}
