//! The report as one JSON object. Values of cells are strings, so that numbers of any size stay exact.

use std::ops::Range;

use serde_json::{Value as Json, json};

use super::decided::{Decided, FileReport};
use super::history::history_json;
use super::human::why_needless;
use super::names::{Named, Naming};
use super::narrative::Narrative;
use super::text::path;
use crate::model::{ClaimKind, Evidence, Region, RegionKind, Symbol, Value};
use crate::source::{Diagnostic, Source, Span};
use crate::verdict::{
    Action, Attempt, Certificate, Choice, Chosen, Counterexample, Ending, Event, Following, Lane,
    Method, Obligation, Outcome, Proof, Read, Segment,
};

/// `errors` are those that belong to no file.
pub fn json(files: &[FileReport], errors: &[String]) -> String {
    let files = each(files, |file| {
        let writer = Writer(file.source);
        json!({
            "path": file.source.path,
            "claims": each(&file.claims, |decided| writer.claim(decided)),
            "diagnostics": each(file.diagnostics(), |diagnostic| writer.diagnostic(diagnostic)),
        })
    });
    format!(
        "{:#}\n",
        json!({ "version": 1, "files": files, "errors": errors })
    )
}

fn each<T>(items: impl IntoIterator<Item = T>, write: impl FnMut(T) -> Json) -> Json {
    items.into_iter().map(write).collect()
}

fn merge(mut object: Json, more: Json) -> Json {
    if let (Json::Object(keys), Json::Object(more)) = (&mut object, more) {
        keys.extend(more.into_iter().filter(|(_, value)| !value.is_null()));
    }
    object
}

fn state<'a>(cells: impl IntoIterator<Item = (&'a Symbol, &'a Value)>) -> Json {
    let cells: Vec<_> = cells.into_iter().collect();
    let bindings = Naming::among(cells.iter().map(|(cell, _)| *cell)).bindings(cells);
    bindings
        .iter()
        .map(|own| (own.name.clone(), own.text()))
        .collect()
}

fn segments(narrative: &Narrative, moments: Range<usize>) -> Json {
    each(moments, |at| {
        let Segment {
            length,
            state: cells,
            ..
        } = narrative.moments[at].segment;
        let start = narrative.start(at).to_string();
        json!({ "start": start, "length": length.to_string(), "state": state(cells) })
    })
}

fn reads(reads: &[Read]) -> Json {
    each(
        reads,
        |Read {
             cell,
             value,
             segment,
         }| json!({ "cell": cell.name, "value": value.show(&cell.ty.sort()), "segment": segment }),
    )
}

/// The bounds of a claim about objects.
fn threads(claim: &ClaimKind) -> Option<Json> {
    let ClaimKind::Refinement {
        evidence: Evidence::Histories(clients),
        ..
    } = claim
    else {
        return None;
    };
    Some(each(&clients.threads, |thread| {
        let operations = each(&thread.operations, |own| json!(own.name));
        json!({ "operations": operations, "limit": thread.limit })
    }))
}

struct Writer<'a>(&'a Source);

impl Writer<'_> {
    /// The keys of a span, and those of `rest` that are not null.
    fn at(&self, span: Span, rest: Json) -> Json {
        let (line, column) = self.0.position(span.start);
        let (end_line, end_column) = self.0.position(span.end);
        merge(
            json!({ "line": line, "column": column, "end_line": end_line, "end_column": end_column }),
            merge(
                rest,
                json!({ "path": span.is_imported().then(|| path(self.0, span)) }),
            ),
        )
    }

    fn quoted(&self, spans: &[Span]) -> Json {
        each(spans, |&span| {
            self.at(span, json!({ "text": self.0.quote(span) }))
        })
    }

    fn notes(&self, notes: &[(Span, String)]) -> Json {
        each(notes, |(span, message)| {
            self.at(*span, json!({ "message": message }))
        })
    }

    fn diagnostic(&self, diagnostic: &Diagnostic) -> Json {
        let Diagnostic {
            severity,
            name,
            message,
            span,
            labels,
            help,
        } = diagnostic;
        self.at(
            *span,
            json!({ "severity": severity.name(), "name": name, "message": message, "help": help, "notes": self.notes(labels) }),
        )
    }

    fn claim(&self, Decided { claim, result, .. }: &Decided) -> Json {
        let keys = json!({
            "name": claim.name,
            "kind": claim.kind.name(),
            "verdict": result.verdict.name(),
            "reason": result.reason,
            "threads": threads(&claim.kind),
            "warnings_incomplete": result.warnings_gap,
            "seconds": result.time.as_secs_f64(),
            "obligations": each(&result.obligations, |obligation| self.obligation(obligation, None)),
        });
        let attempt = result.attempt.as_ref().map(|own| self.attempt(own));
        self.at(claim.span, merge(keys, attempt.unwrap_or_default()))
    }

    fn attempt(&self, Attempt { proved, induction }: &Attempt) -> Json {
        let values = |all: &[(String, String)]| Json::from_iter(all.iter().cloned());
        let quoted = |span: Span| self.at(span, json!({ "text": self.0.quote(span) }));
        let proved = each(proved, |valuation| {
            let sizes = valuation.0.iter();
            Json::from_iter(sizes.map(|(size, value)| (size.name.clone(), value.to_string())))
        });
        let induction = induction.as_ref().map(|own| {
            let control = own.control.iter();
            let control = control.map(|(process, place)| (process.clone(), place.map(quoted)));
            json!({
                "perhaps_unreachable": true,
                "constants": values(&own.constants),
                "control": Json::from_iter(control),
                "state": values(&own.before),
                "process": own.process,
                "step": quoted(own.step),
                "writes": values(&own.after),
                "broken": quoted(own.broken),
            })
        });
        json!({ "proved_for": proved, "failed_induction": induction })
    }

    fn obligation(&self, obligation: &Obligation, whole: Option<&Outcome>) -> Json {
        let Obligation {
            kind,
            outcome,
            parts,
            subject,
            time,
        } = obligation;
        let evidence = match outcome {
            Outcome::Proved(proof) | Outcome::Unreachable(proof) => self.proof(proof),
            Outcome::Reached(run) => {
                json!({ "method": run.finder, "run": self.counterexample(run) })
            }
            Outcome::Refuted(found) => {
                json!({ "method": found.finder, "counterexample": self.counterexample(found) })
            }
            Outcome::Unknown(reason) => {
                json!({ "reason": why_needless(outcome, whole).unwrap_or(reason) })
            }
        };
        let parts =
            (!parts.is_empty()).then(|| each(parts, |part| self.obligation(part, Some(outcome))));
        let keys = json!({ "kind": kind.name(), "verdict": outcome.name(), "seconds": time.as_secs_f64(), "parts": parts });
        let keys = merge(evidence, keys);
        match *subject {
            Some(span) => self.at(span, merge(keys, json!({ "text": self.0.quote(span) }))),
            None => keys,
        }
    }

    fn proof(&self, proof: &Proof) -> Json {
        let premises = each(&proof.premises, |(text, premise)| {
            merge(self.proof(premise), json!({ "statement": text }))
        });
        let points = each(
            &proof.points,
            |point| json!({ "operation": point.operation, "statements": self.quoted(&point.statements) }),
        );
        let optional = json!({
            "points": (!proof.points.is_empty()).then_some(points),
            "rule": if let Method::Rule(name) = proof.method { Some(name) } else { None },
            "premises": (!proof.premises.is_empty()).then_some(premises),
            "invariant": (!proof.invariant.is_empty()).then_some(&proof.invariant),
            "no_certificate": if let Some(Certificate::Withheld(reason)) = &proof.certificate { Some(reason) } else { None },
        });
        let core = self.quoted(&proof.core);
        let unused = self.quoted(&proof.unused);
        merge(
            json!({ "method": proof.method.name(), "detail": proof.detail, "core": core, "unused": unused }),
            optional,
        )
    }

    fn counterexample(&self, counterexample: &Counterexample) -> Json {
        let Counterexample { trace, story, .. } = counterexample;
        let narrative = Narrative::new(self.0, counterexample);
        let first = narrative.moment_of(0);
        let keys = json!({
            "message": story.finding.message,
            "segment": story.finding.segment,
            "time": narrative.instant_of_failure().map(|time| time.to_string()),
            "notes": self.notes(&story.finding.notes),
            "constants": state(&trace.rigid),
            "initial": state(&trace.initial),
            "past": segments(&narrative, 0..first),
            "segments": segments(&narrative, first..narrative.moments.len()),
            "repeats_from": if let Ending::RepeatsFrom(first) = trace.ending { Some(first) } else { None },
            "goes_on": (trace.ending == Ending::Open).then_some(true),
            "observation": (!trace.observation.is_empty()).then(|| state(&trace.observation)),
            "history": trace.history.as_ref().map(history_json),
            "lanes": self.lanes(&story.lanes),
            "abstract": trace.following.as_ref().map(|following| self.following(following)),
        });
        self.at(story.finding.span, keys)
    }

    fn following(
        &self,
        Following {
            system,
            processes,
            initial,
            turns,
        }: &Following,
    ) -> Json {
        let moves = each(turns, |turn| {
            let events = each(&turn.events, |(at, event)| {
                merge(self.event(event), json!({ "process": processes[*at] }))
            });
            json!({ "segment": turn.segment, "events": events, "state": state(&turn.state) })
        });
        json!({ "system": system, "initial": state(initial), "moves": moves })
    }

    fn lanes(&self, lanes: &[Lane]) -> Json {
        each(lanes, |lane| {
            let in_loop = lane
                .conduct
                .map(|own| self.at(own.span, json!({ "kind": own.activity.name() })));
            let keys = json!({ "process": lane.process, "events": each(&lane.events, |event| self.event(event)) });
            merge(keys, json!({ "in_loop": in_loop }))
        })
    }

    fn choice(&self, Choice { span, chosen }: &Choice) -> Json {
        let keys = match chosen {
            Chosen::Value(cell, value) => {
                json!({ "kind": "value", "cell": cell.name, "value": value.show(&cell.ty.sort()) })
            }
            Chosen::Arm { holds } => json!({ "kind": "arm", "holds": holds }),
        };
        self.at(*span, merge(keys, json!({ "text": self.0.quote(*span) })))
    }

    fn region(&self, region: &Region) -> Option<Json> {
        let (kind, name) = match &region.kind {
            RegionKind::Label(name) => ("label", name),
            RegionKind::Call(name) => ("call", name),
            RegionKind::Loop | RegionKind::Round | RegionKind::Idle => return None,
        };
        Some(self.at(region.span, json!({ "kind": kind, "name": &**name })))
    }

    fn event(&self, event: &Event) -> Json {
        let action = match &event.action {
            Action::Guard {
                holds,
                reads: read,
                existed,
            } => {
                json!({ "kind": "guard", "holds": holds, "reads": reads(read), "existed": existed })
            }
            Action::Evaluate {
                reads: read,
                existed,
            } => {
                json!({ "kind": "evaluation", "reads": reads(read), "existed": existed })
            }
            Action::Delay { offset } => json!({ "kind": "delay", "offset": offset.to_string() }),
            Action::Period { offset } => json!({ "kind": "period", "offset": offset.to_string() }),
            Action::Step { writes } => {
                json!({ "kind": "step", "writes": state(writes.iter().map(|(cell, value)| (cell, value))) })
            }
        };
        let choices = &event.inside.choices;
        let within: Vec<_> = event
            .within
            .iter()
            .filter_map(|region| self.region(region))
            .collect();
        let keys = json!({
            "text": self.0.quote(event.span),
            "choices": (!choices.is_empty()).then(|| each(choices, |choice| self.choice(choice))),
            "within": (!within.is_empty()).then_some(within),
            "first": event.first,
            "last": event.last,
        });
        self.at(event.span, merge(action, keys))
    }
}
