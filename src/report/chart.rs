//! A counterexample as SVG. Time runs right, with a row for each process and for each cell that matters.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::events::{NEVER_EXISTED, Told, calls};
use super::markup::{event_key, place, prose};
use super::narrative::{Narrative, is_illusory};
use super::plot::plot;
use super::signals::turns_of_signals;
use super::slice::told;
use super::text::{clip, count, escape, line_label};
use super::values::text;
use crate::model::{State, Symbol};
use crate::source::Source;
use crate::verdict::{Action, Counterexample, Event, Following};

/// In pixels.
const ROW: usize = 26;
const CHARACTER: usize = 8;

const WIDEST_LABEL: usize = 18;

struct Tile {
    class: &'static str,
    label: String,
}

struct Column {
    /// From the top: the time, each lane, each cell, and then the abstract system's.
    tiles: Vec<Tile>,
    /// What is said when it is chosen.
    caption: String,
    places: Vec<String>,
    /// The keys of the concrete events in it.
    events: Vec<String>,
    fails: bool,
    /// The position of its moment, if it stands for one.
    moment: Option<usize>,
}

impl Column {
    fn fail(&mut self, source: &Source, narrative: &Narrative) {
        let finding = &narrative.story.finding;
        self.fails = true;
        self.caption += &format!("\nIt fails here: {}", finding.message);
        self.places.insert(0, place(source, finding.span));
    }
}

fn tile(class: &'static str, label: &str) -> Tile {
    Tile {
        class,
        label: clip(label, WIDEST_LABEL),
    }
}

/// The name of a row. Two often differ only at their ends.
fn heading(class: &'static str, name: &str) -> Tile {
    Tile {
        class,
        label: clip(name, 2 * WIDEST_LABEL),
    }
}

pub fn chart(source: &Source, counterexample: &Counterexample) -> String {
    let narrative = Narrative::new(source, counterexample);
    let mut opening = still(&narrative, 0, "before", "Before the run");
    if narrative.fails_initially() {
        opening.fail(source, &narrative);
    }
    let mut columns = vec![opening];
    let mut next = 0;
    for at in told(&narrative) {
        if next < at {
            columns.push(still(
                &narrative,
                at,
                "…",
                &format!("After {} left out", count(at - next, "segment")),
            ));
        }
        if !narrative.story.is_timed || narrative.is_eventful(at) {
            columns.push(moment(source, &narrative, at));
        }
        next = at + 1;
    }
    let lanes = narrative
        .story
        .lanes
        .iter()
        .map(|lane| heading("process", &lane.process));
    let cells = narrative
        .cells
        .iter()
        .map(|cell| heading("plain", &narrative.values.name(cell)));
    let following = narrative.trace.following.iter().flat_map(
        |Following {
             system,
             processes,
             initial,
             ..
         }| {
            let lanes = processes
                .iter()
                .map(move |process| heading("process", &format!("{system}.{process}")));
            lanes.chain(
                initial
                    .keys()
                    .map(move |cell| heading("plain", &format!("{system}.{}", cell.name))),
            )
        },
    );
    let headings: Vec<_> = [tile("time", "time")]
        .into_iter()
        .chain(lanes)
        .chain(cells)
        .chain(following)
        .collect();
    let mut svg = String::new();
    let mut x = 2;
    for Column {
        tiles,
        caption,
        places,
        events,
        fails,
        moment,
    } in &columns
    {
        let class = if *fails { "segment fails" } else { "segment" };
        let caption = escape(caption);
        let places = places.join(" ");
        let moment = moment.map_or(String::new(), |at| format!(r#" data-moment="{at}""#));
        let events = events.join(" ");
        svg += &format!(
            r#"<g class="{class}" tabindex="0" role="button" aria-label="{caption}" data-spans="{places}" data-events="{events}"{moment}>"#
        );
        svg += &draw(tiles, x);
        svg += &format!(
            r#"<rect class="frame" x="{x}" y="1" width="{}" height="{}"/></g>"#,
            width(tiles) - 1,
            tiles.len() * ROW
        );
        x += width(tiles);
    }
    let height = headings.len() * ROW + 3;
    // The headings are a picture of their own, so that they stay in view while the columns scroll.
    format!(
        "<figure>{}<div class=\"chart\"><svg width=\"{}\" height=\"{height}\">{}</svg>\
         <div class=\"strip\"><svg width=\"{}\" height=\"{height}\" role=\"group\" aria-label=\"Timeline\">{svg}</svg></div></div>\n\
         <figcaption>{}<output>Choose a segment, or move with the arrow keys.</output>{}</figcaption></figure>\n",
        plot(&narrative),
        width(&headings),
        draw(&headings, 0),
        x + 2,
        legend(&columns),
        prose(&frame(&narrative)),
    )
}

/// What the colours that the chart uses mean.
fn legend(columns: &[Column]) -> String {
    const MEANINGS: [(&str, &str); 7] = [
        ("step", "takes a step"),
        ("read", "reads"),
        ("delay", "delays"),
        ("illusory", "reads a state that never existed"),
        ("changed", "a new value"),
        ("lost", "cannot follow"),
        ("loop", "repeats for ever"),
    ];
    let tiles = || columns.iter().flat_map(|column| &column.tiles);
    let used = MEANINGS
        .into_iter()
        .filter(|(class, _)| tiles().any(|tile| tile.class == *class));
    let failure = columns.iter().any(|column| column.fails);
    let entries = used.chain(failure.then_some(("failure", "it fails here")));
    let entries = entries.map(|(class, meaning)| {
        format!(r#"<li><svg class="{class}" width="14" height="14"><rect width="14" height="14"/></svg>{meaning}</li>"#)
    });
    format!(r#"<ul class="legend">{}</ul>"#, entries.collect::<String>())
}

/// What the chart has no place for: the constants, the ending and the observation.
fn frame(narrative: &Narrative) -> String {
    let sentence = |title, state: &State| match narrative.values.all(state).join(", ") {
        none if none.is_empty() => none,
        bindings => format!("{title} {bindings}. "),
    };
    let given = sentence("Given", &narrative.trace.rigid);
    let observed = sentence("Observed:", &narrative.trace.observation);
    // After a failure, the chart stops before the trace does.
    let ending = narrative.ending().map(|ending| {
        let time = narrative.time(narrative.moments.len());
        format!("At time {time}, {ending}. ")
    });
    format!("{given}{}{observed}", ending.unwrap_or_default())
}

fn values<'a>(
    cells: impl IntoIterator<Item = &'a Symbol>,
    state: &State,
    before: &State,
) -> Vec<Tile> {
    let value = |cell: &Symbol| match state.get(cell) {
        Some(value) => tile(
            if cell.is_continuous || before.get(cell) == Some(value) {
                "same"
            } else {
                "changed"
            },
            &text(cell, value, &cell.ty.sort()),
        ),
        None => tile("plain", ""),
    };
    cells.into_iter().map(value).collect()
}

/// For each of so many lanes, its last step among the events, or else its last event.
fn lanes(narrative: &Narrative, count: usize, events: &[(usize, &Event)]) -> Vec<Tile> {
    let is_step = |(_, event): &&(usize, &Event)| matches!(event.action, Action::Step { .. });
    let last = |lane| {
        events
            .iter()
            .filter(|(owner, _)| *owner == lane)
            .max_by_key(is_step)
    };
    (0..count)
        .map(|lane| last(lane).map_or(tile("plain", ""), |(_, event)| event_tile(narrative, event)))
        .collect()
}

/// The rows of the abstract system over some moments. It has no state in one that it cannot follow.
fn following(narrative: &Narrative, moments: Range<usize>) -> Vec<Tile> {
    let Some(Following {
        processes,
        initial,
        turns,
        ..
    }) = &narrative.trace.following
    else {
        return Vec::new();
    };
    let state = |end| {
        turns
            .iter()
            .rfind(|turn| turn.segment < end)
            .map_or(initial, |turn| &turn.state)
    };
    let events = turns
        .iter()
        .filter(|turn| moments.contains(&turn.segment))
        .flat_map(|turn| &turn.events);
    let mut tiles = lanes(
        narrative,
        processes.len(),
        &events
            .map(|(lane, event)| (*lane, event))
            .collect::<Vec<_>>(),
    );
    tiles.extend(
        match narrative
            .failure()
            .is_some_and(|failure| failure < moments.end)
        {
            true => initial.keys().map(|_| tile("lost", "✗")).collect(),
            false => values(initial.keys(), state(moments.end), state(moments.start)),
        },
    );
    tiles
}

/// A column with no events, for the state before a moment.
fn still(narrative: &Narrative, at: usize, time: &str, caption: &str) -> Column {
    let state = &match at.checked_sub(1) {
        Some(earlier) => narrative.moments[earlier].last_state(),
        None => narrative.trace.initial.clone(),
    };
    let cells = values(narrative.cells.iter().copied(), state, state);
    let rows = [
        lanes(narrative, narrative.story.lanes.len(), &[]),
        cells,
        following(narrative, at..at),
    ];
    Column {
        tiles: [tile("time", time)]
            .into_iter()
            .chain(rows.into_iter().flatten())
            .collect(),
        caption: format!("{caption}: {}", narrative.values.state(state).join(", ")),
        places: Vec::new(),
        events: Vec::new(),
        fails: false,
        moment: None,
    }
}

fn moment(source: &Source, narrative: &Narrative, at: usize) -> Column {
    let moment = &narrative.moments[at];
    let story = narrative.story;
    let cells = values(
        narrative.cells.iter().copied(),
        &moment.segment.state,
        moment.before,
    );
    let rows = [
        lanes(narrative, story.lanes.len(), &moment.events),
        cells,
        following(narrative, at..at + 1),
    ];
    let repeats = narrative.loop_start().is_some_and(|start| start <= at);
    let class = if repeats { "loop" } else { "time" };
    let tiles = [tile(class, &narrative.time(at))]
        .into_iter()
        .chain(rows.into_iter().flatten())
        .collect();
    let mut caption = format!(
        "From time {} to {}",
        narrative.time(at),
        narrative.time(at + 1)
    );
    caption.extend(repeats.then_some(", in the loop"));
    caption.extend(
        turns_of_signals(narrative, at)
            .iter()
            .map(|turn| format!("\n{turn}")),
    );
    let mut places = Vec::new();
    let own = moment
        .events
        .iter()
        .map(|&(lane, event)| (story.lanes[lane].process.clone(), event, moment.before));
    let turns = moment.turns.iter().flat_map(|(before, turn)| {
        turn.events
            .iter()
            .map(|(process, event)| (narrative.abstract_process(*process), event, *before))
    });
    for (process, event, before) in own.chain(turns) {
        let told = Told {
            narrative,
            process,
            event,
            before,
        };
        caption += &format!("\n{}", sentence(&told));
        let spans = [event.span].into_iter().chain(calls(event));
        places.extend(spans.map(|span| place(source, span)));
    }
    let mut column = Column {
        tiles,
        caption,
        places,
        events: Vec::from_iter(
            moment
                .events
                .iter()
                .map(|&(lane, event)| event_key(lane, event)),
        ),
        fails: false,
        moment: Some(at),
    };
    if narrative.failure() == Some(at) {
        column.fail(source, narrative);
    }
    column
}

/// All that there is to say of an event, with code between backticks.
fn sentence(told: &Told) -> String {
    let Told {
        narrative, event, ..
    } = told;
    let headline = told.headline(usize::MAX);
    let mut words = match event.action {
        Action::Step { .. } => format!("{}: `{headline}`", told.actor()),
        _ => format!("{}: {headline}", told.actor()),
    };
    for (_, choice) in told.choices(usize::MAX) {
        words += &format!(", {choice}");
    }
    let details = told.details().join(", ");
    words.extend((!details.is_empty()).then(|| format!(" ({details})")));
    words.extend(is_illusory(event).then(|| format!("; {NEVER_EXISTED}")));
    for call in calls(event).filter(|call| *call != event.span) {
        let line = line_label(narrative.source, call);
        words += &format!("\n    in `{}` at line {line}", narrative.source.quote(call));
    }
    words
}

fn event_tile(narrative: &Narrative, event: &Event) -> Tile {
    let class = if is_illusory(event) {
        "illusory"
    } else {
        "read"
    };
    match event.action {
        Action::Step { .. } => match narrative.passes_to(event) {
            Some(call) => tile("step", &narrative.source.quote(call)),
            None => tile("step", &narrative.source.quote(event.span)),
        },
        Action::Guard { holds, .. } => tile(class, if holds { "guard ✓" } else { "guard ✗" }),
        Action::Evaluate { .. } => tile(class, "reads"),
        Action::Delay { .. } | Action::Period { .. } => tile("delay", "delay"),
    }
}

fn width(tiles: &[Tile]) -> usize {
    (tiles
        .iter()
        .map(|tile| tile.label.width())
        .max()
        .unwrap_or(0)
        + 2)
        * CHARACTER
}

fn draw(tiles: &[Tile], x: usize) -> String {
    let width = width(tiles);
    let height = ROW - 3;
    let drawn = tiles.iter().enumerate().map(|(row, Tile { class, label })| {
        let y = row * ROW + 3;
        let middle = x + width / 2;
        let baseline = row * ROW + 19;
        let label = escape(label);
        format!(
            r#"<g class="{class}"><rect x="{x}" y="{y}" width="{width}" height="{height}"/><text x="{middle}" y="{baseline}">{label}</text></g>"#
        )
    });
    drawn.collect()
}
