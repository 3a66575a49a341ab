//! A history that is not linearizable: its calls as bars in time, and why no order of them fits.

use dashu_ratio::RBig;
use serde_json::{Value as Json, json};
use unicode_width::UnicodeWidthStr;

use super::markup::{event_key, place, prose};
use super::text::{Style, WIDTH, clip, count, escape, hang, line_label, pad};
use crate::model::show_time;
use crate::source::Source;
use crate::verdict::{Call, Counterexample, DeadEnd, Event, History, Misfit};

/// In pixels.
const ROW: usize = 30;
const CHARACTER: usize = 8;

const WIDEST_LABEL: usize = 36;

/// What is said of an operation for which no linearization point was found.
pub const NO_POINT: &str = "at no fixed statement that was found";

struct Told<'a> {
    run: &'a Counterexample,
    history: &'a History,
    /// The segments at which a call is made or returns. Only their order counts, so each gets one column.
    instants: Vec<usize>,
}

impl<'a> Told<'a> {
    fn of(run: &'a Counterexample) -> Option<Told<'a>> {
        let history = run.trace.history.as_ref()?;
        let ends = |call: &Call| [Some(call.called), call.returned];
        let mut instants: Vec<usize> = history.calls.iter().flat_map(ends).flatten().collect();
        instants.sort_unstable();
        instants.dedup();
        Some(Told {
            run,
            history,
            instants,
        })
    }

    /// The first and the last column of a bar. One that is still open goes past all the others.
    fn columns(&self, call: &Call) -> (usize, usize) {
        let column = |segment| self.instants.partition_point(|&other| other < segment);
        let last = call.returned.map_or(self.instants.len(), column);
        (column(call.called), last)
    }

    fn thread(&self, call: &Call) -> &str {
        &self.run.story.lanes[call.thread].process
    }

    fn time(&self, segment: usize) -> String {
        let earlier = self.run.trace.segments[..segment].iter();
        show_time(&earlier.fold(RBig::ZERO, |sum, own| sum + &own.length))
    }

    fn when(&self, call: &Call) -> String {
        let called = self.time(call.called);
        match call.returned {
            Some(end) => format!("from {called} to {}", self.time(end)),
            None => format!("from {called}, still open"),
        }
    }

    /// What its thread did during a call.
    fn events(&self, call: &Call) -> impl Iterator<Item = &Event> {
        let during = call.called..=call.returned.unwrap_or(usize::MAX);
        let all = self.run.story.lanes[call.thread].events.iter();
        all.filter(move |event| during.contains(&event.last))
    }

    fn name(&self, call: usize) -> String {
        format!("#{}\u{a0}{}", call + 1, self.history.calls[call].text())
    }

    fn label(&self, at: usize) -> String {
        let result = self.history.calls[at].result.iter();
        let result: String = result.map(|own| format!(" → {own}")).collect();
        clip(&(self.name(at) + &result), WIDEST_LABEL).replace('\u{a0}', " ")
    }

    fn heading(&self) -> String {
        format!(
            "No order fits {}. A call that returned before another was made comes first.",
            self.history.specification
        )
    }

    fn reason(&self, end: &DeadEnd) -> String {
        let order: Vec<String> = end.order.iter().map(|&at| self.name(at)).collect();
        let after = match order.is_empty() {
            true => "at the start".to_owned(),
            false => format!("after {}", order.join(", ")),
        };
        let real = self.history.calls[end.call].result.as_deref();
        let misfit = match &end.misfit {
            Misfit::Stops => "cannot take effect".to_owned(),
            Misfit::Gives(results) => format!(
                "would return {}, not {}",
                clip(&results.join(" or "), WIDTH),
                real.unwrap_or_default()
            ),
        };
        format!("{after}: {} {misfit}", self.name(end.call))
    }

    fn reasons(&self) -> impl Iterator<Item = String> {
        let omitted = self.history.omitted;
        let more = (omitted > 0).then(|| format!("and {}", count(omitted, "more dead end")));
        let listed = self.history.dead_ends.iter().map(|end| self.reason(end));
        listed.chain(more)
    }

    /// The positions of the calls, with those of each thread together.
    fn by_thread(&self) -> Vec<usize> {
        let mut all: Vec<usize> = (0..self.history.calls.len()).collect();
        all.sort_by_key(|&at| self.history.calls[at].thread);
        all
    }
}

/// For the terminal. Empty if the counterexample has no history.
pub fn history_text(run: &Counterexample, style: Style) -> String {
    let Some(told) = Told::of(run) else {
        return String::new();
    };
    let calls = &told.history.calls;
    let widest = |width: &dyn Fn(usize) -> usize| (0..calls.len()).map(width).max().unwrap_or(0);
    let threads = widest(&|at| told.thread(&calls[at]).width());
    let labels = widest(&|at| told.label(at).width());
    let times = widest(&|at| told.when(&calls[at]).width());
    let room = WIDTH.saturating_sub(threads + labels + times + 10);
    let stride = (room / told.instants.len().max(1)).clamp(1, 3);
    let heading = format!("history of {}", count(calls.len(), "call"));
    let mut text = format!("   {}\n", style.bold(&heading));
    let mut previous = None;
    for at in told.by_thread() {
        let call = &calls[at];
        let (first, last) = told.columns(call);
        let end = if call.returned.is_some() {
            '┤'
        } else {
            '┄'
        };
        let line = "─".repeat(((last - first) * stride).saturating_sub(1));
        let bar = format!("{:1$}├{line}{end}", "", first * stride);
        let is_same = previous.replace(call.thread) == Some(call.thread);
        let thread = if is_same { "" } else { told.thread(call) };
        text += &format!(
            "   {}  {}  {}  {}\n",
            pad(thread, threads),
            style.notable(&pad(&bar, told.instants.len() * stride + 1)),
            pad(&told.label(at), labels),
            style.faint(&told.when(call))
        );
    }
    text += &format!("\n   {}\n", hang(&told.heading(), 3));
    for reason in told.reasons() {
        text += &format!("   - {}\n", hang(&reason, 5).replace('\u{a0}', " "));
    }
    text + "\n"
}

/// For the page. Choosing a bar lists the steps of its call, and highlights them in the source and the timeline.
pub fn history_figure(source: &Source, run: &Counterexample) -> String {
    let Some(told) = Told::of(run) else {
        return String::new();
    };
    let calls = &told.history.calls;
    let mut threads: Vec<&Call> = told.by_thread().into_iter().map(|at| &calls[at]).collect();
    threads.dedup_by_key(|call| call.thread);
    let needed = |(at, call): (usize, &Call)| {
        let (first, last) = told.columns(call);
        ((told.label(at).width() + 2) * CHARACTER).div_ceil((last - first).max(1))
    };
    let stride = calls.iter().enumerate().map(needed).max().unwrap_or(0);
    let names = threads.iter().map(|call| told.thread(call).width());
    let margin = (names.max().unwrap_or(0) + 2) * CHARACTER;
    let words = |x: usize, row: usize, text: &str| {
        let y = row * ROW + ROW * 2 / 3;
        format!(r#"<text x="{x}" y="{y}">{}</text>"#, escape(text))
    };
    let mut svg = String::new();
    for (row, first) in threads.iter().enumerate() {
        let name = words(margin / 2, row, told.thread(first));
        svg += &format!(r#"<g class="process">{name}</g>"#);
        let all = calls.iter().enumerate();
        for (at, call) in all.filter(|(_, call)| call.thread == first.thread) {
            let (from, to) = told.columns(call);
            let x = margin + from * stride;
            let width = (to - from) * stride;
            let class = match call.returned {
                None => "read",
                end if end == run.story.finding.segment => "lost",
                Some(_) => "step",
            };
            let mut caption = format!(
                "{}: {}, {}",
                told.thread(call),
                told.label(at),
                told.when(call)
            );
            let mut places = Vec::new();
            for event in told.events(call) {
                let line = line_label(source, event.span);
                let quoted = clip(&source.quote(event.span), WIDTH);
                caption += &format!("\ntime {}, line {line}: `{quoted}`", told.time(event.last));
                places.push(place(source, event.span));
            }
            let keys = told.events(call).map(|event| event_key(call.thread, event));
            places.sort();
            places.dedup();
            svg += &format!(
                r#"<g class="segment {class}" tabindex="0" role="button" aria-label="{}" data-spans="{}" data-selects="{}"><rect class="frame" x="{x}" y="{}" width="{width}" height="{}" rx="4"/>{}</g>"#,
                escape(&caption),
                places.join(" "),
                Vec::from_iter(keys).join(" "),
                row * ROW + 3,
                ROW - 6,
                words(x + width / 2, row, &told.label(at)),
            );
        }
    }
    let reasons: String = told
        .reasons()
        .map(|reason| format!("<li>{}</li>", prose(&reason)))
        .collect();
    format!(
        "<figure><div class=\"strip\"><svg width=\"{}\" height=\"{}\" role=\"group\" aria-label=\"History\">{svg}</svg></div>\n\
         <figcaption><output>Choose a call to see its steps.</output></figcaption></figure>\n\
         <p>{}</p>\n<ul>{reasons}</ul>\n",
        margin + told.instants.len() * stride + 2,
        threads.len() * ROW,
        prose(&told.heading()),
    )
}

pub fn history_json(history: &History) -> Json {
    let call = |call: &Call| {
        json!({
            "thread": call.thread,
            "operation": call.operation,
            "arguments": call.arguments,
            "result": call.result,
            "called": call.called,
            "returned": call.returned,
        })
    };
    let dead_end = |end: &DeadEnd| {
        let results = match &end.misfit {
            Misfit::Gives(results) => &results[..],
            Misfit::Stops => &[],
        };
        json!({ "order": end.order, "call": end.call, "results": results })
    };
    json!({
        "calls": history.calls.iter().map(call).collect::<Json>(),
        "dead_ends": history.dead_ends.iter().map(dead_end).collect::<Json>(),
        "omitted": history.omitted,
    })
}
