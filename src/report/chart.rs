//! A counterexample as SVG. Time runs right, with a row for each process and for each cell that matters.

use unicode_width::UnicodeWidthStr;

use super::html::place;
use super::narrative::{NEVER_EXISTED, Narrative, is_illusory};
use super::text::{clip, count, escape};
use crate::model::State;
use crate::source::Source;
use crate::verdict::{Action, Counterexample, Event};

/// In pixels.
const ROW: usize = 26;
const CHARACTER: usize = 8;

const WIDEST_LABEL: usize = 18;

struct Tile {
    class: &'static str,
    label: String,
}

struct Column {
    /// From the top: the time, each lane, each cell.
    tiles: Vec<Tile>,
    /// What is said when it is chosen.
    caption: String,
    places: Vec<String>,
    fails: bool,
}

fn tile(class: &'static str, label: &str) -> Tile {
    Tile { class, label: clip(label, WIDEST_LABEL) }
}

pub fn chart(source: &Source, counterexample: &Counterexample) -> String {
    let narrative = Narrative::new(source, counterexample);
    let mut columns = vec![still(&narrative, "before", &narrative.trace.initial, "Before the run")];
    let mut next = 0;
    for at in narrative.told() {
        if next < at {
            let caption = format!("After {} left out", count(at - next, "segment"));
            columns.push(still(&narrative, "…", narrative.moments[at].before, &caption));
        }
        columns.push(moment(source, &narrative, at));
        next = at + 1;
    }
    let lanes = narrative.story.lanes.iter().map(|lane| tile("process", &lane.process));
    let cells = narrative.cells.iter().map(|cell| tile("plain", narrative.name(cell)));
    let headings: Vec<_> = [tile("time", "time")].into_iter().chain(lanes).chain(cells).collect();
    let (mut svg, mut x) = (draw(&headings, 0), width(&headings));
    for Column { tiles, caption, places, fails } in &columns {
        let (class, caption, places) =
            (if *fails { "segment fails" } else { "segment" }, escape(caption), places.join(" "));
        svg +=
            &format!(r#"<g class="{class}" tabindex="0" role="button" aria-label="{caption}" data-spans="{places}">"#);
        svg += &draw(tiles, x);
        svg += &format!(
            r#"<rect class="frame" x="{x}" y="1" width="{}" height="{}"/></g>"#,
            width(tiles) - 1,
            tiles.len() * ROW
        );
        x += width(tiles);
    }
    format!(
        "<figure><div><svg width=\"{}\" height=\"{}\" role=\"group\" aria-label=\"Timeline\">{svg}</svg></div>\n\
         <figcaption>{}<output>Choose a segment, or move with the arrow keys.</output></figcaption></figure>\n",
        x + 2,
        headings.len() * ROW + 3,
        escape(&frame(&narrative)),
    )
}

/// What the chart has no place for: the constants, the ending and the observation.
fn frame(narrative: &Narrative) -> String {
    let sentence = |title, state: &State| match narrative.bindings(state).join(", ") {
        none if none.is_empty() => none,
        bindings => format!("{title} {bindings}. "),
    };
    let (given, observed) =
        (sentence("Given", &narrative.trace.rigid), sentence("Observed:", &narrative.trace.observation));
    format!("{given}At time {}, {}. {observed}", narrative.time(narrative.moments.len()), narrative.ending())
}

fn values<'a>(narrative: &'a Narrative, state: &'a State, before: &'a State) -> impl Iterator<Item = Tile> {
    narrative.cells.iter().map(|cell| match state.get(cell) {
        Some(value) => {
            tile(if before.get(cell) == Some(value) { "same" } else { "changed" }, &value.show(&cell.ty.sort()))
        }
        None => tile("plain", ""),
    })
}

/// A column with a state and no events.
fn still(narrative: &Narrative, time: &str, state: &State, caption: &str) -> Column {
    let lanes = narrative.story.lanes.iter().map(|_| tile("plain", ""));
    let tiles = [tile("time", time)].into_iter().chain(lanes).chain(values(narrative, state, state)).collect();
    Column {
        tiles,
        caption: format!("{caption}: {}", narrative.values(state).join(", ")),
        places: Vec::new(),
        fails: false,
    }
}

fn moment(source: &Source, narrative: &Narrative, at: usize) -> Column {
    let (moment, story) = (&narrative.moments[at], narrative.story);
    let lanes = (0..story.lanes.len()).map(|lane| {
        let event = moment.events.iter().rfind(|(owner, _)| *owner == lane);
        event.map_or(tile("plain", ""), |(_, event)| event_tile(narrative, event))
    });
    let cells = values(narrative, &moment.segment.state, moment.before);
    let tiles = [tile("time", &narrative.time(at))].into_iter().chain(lanes).chain(cells).collect();
    let mut caption = format!("From time {} to {}", narrative.time(at), narrative.time(at + 1));
    let mut places = Vec::new();
    for &(lane, event) in &moment.events {
        caption += &format!("\n{}: {}", story.lanes[lane].process, narrative.headline(event));
        let details = narrative.details(event).join(", ");
        caption.extend((!details.is_empty()).then(|| format!(" ({details})")));
        caption.extend(is_illusory(event).then(|| format!("; {NEVER_EXISTED}")));
        places.push(place(source, event.span));
    }
    let fails = narrative.failure() == Some(at);
    if fails {
        caption += &format!("\nIt fails here: {}", story.finding.message);
        places.push(place(source, story.finding.span));
    }
    Column { tiles, caption, places, fails }
}

fn event_tile(narrative: &Narrative, event: &Event) -> Tile {
    let class = if is_illusory(event) { "illusory" } else { "read" };
    match event.action {
        Action::Step { .. } => tile("step", &narrative.headline(event)),
        Action::Guard { holds, .. } => tile(class, if holds { "guard ✓" } else { "guard ✗" }),
        Action::Evaluate { .. } => tile(class, "reads"),
    }
}

fn width(tiles: &[Tile]) -> usize {
    (tiles.iter().map(|tile| tile.label.width()).max().unwrap_or(0) + 2) * CHARACTER
}

fn draw(tiles: &[Tile], x: usize) -> String {
    let (width, height) = (width(tiles), ROW - 3);
    let drawn = tiles.iter().enumerate().map(|(row, Tile { class, label })| {
        let (y, middle, baseline, label) = (row * ROW + 3, x + width / 2, row * ROW + 19, escape(label));
        format!(
            r#"<g class="{class}"><rect x="{x}" y="{y}" width="{width}" height="{height}"/><text x="{middle}" y="{baseline}">{label}</text></g>"#
        )
    });
    drawn.collect()
}
