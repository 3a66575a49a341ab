//! A timing diagram for the terminal. Time runs right, to scale, under an axis.

use std::ops::Range;

use dashu_ratio::RBig;
use unicode_width::UnicodeWidthStr;

use super::lanes::{QUIET, symbol};
use super::moment::Doing;
use super::text::{Style, WIDTH, clip, pad};
use super::waveform::{Curve, Row, Waveform};
use crate::model::{Symbol, Value, show_time};

const WIDEST_NAME: usize = 14;
/// The columns from the start of the axis to its end. They leave room for a name and for the last tick's label.
const COLUMNS: usize = WIDTH - WIDEST_NAME - 10;
const LEVELS: [&str; 8] = ["▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];

pub fn diagram(waveform: &Waveform, style: Style) -> String {
    let mut rows = vec![
        ("time", style.faint(&labels(waveform))),
        ("", style.faint(&rule(waveform))),
    ];
    let curves = waveform.curves.iter();
    rows.extend(curves.map(|own| (&*own.name, curve(waveform, own))));
    let lanes = waveform.lanes.iter();
    rows.extend(lanes.map(|row| (&*row.name, lane(waveform, row))));
    let cells = waveform.cells.iter();
    rows.extend(cells.map(|(cell, row)| (&*row.name, values(waveform, cell, row))));
    let indent = |time| " ".repeat(column(waveform, time).min(COLUMNS - 1));
    if let Some(time) = &waveform.repeats {
        let indent = indent(time);
        let line = "─".repeat(COLUMNS - indent.len() - 1);
        rows.push(("repeats", style.faint(&format!("{indent}└{line}┘"))));
    }
    if let Some(time) = &waveform.failure {
        rows.push(("", indent(time) + &style.bad("✗")));
    }
    let names = rows.iter().map(|(name, _)| name.width());
    let width = names.max().unwrap_or(0).min(WIDEST_NAME);
    let lines = rows.iter().map(|(name, drawing)| {
        let name = pad(&clip(name, width), width);
        format!("   {name}  {}\n", drawing.trim_end())
    });
    lines.collect::<String>() + "\n"
}

/// The whole part of a share of so many.
fn share(fraction: RBig, of: usize) -> usize {
    usize::try_from((fraction * RBig::from(of)).floor()).unwrap_or(0)
}

fn column(waveform: &Waveform, time: &RBig) -> usize {
    share(waveform.place(time), COLUMNS)
}

/// The columns of a stretch. However short it is, it has one.
fn columns(waveform: &Waveform, times: &Range<RBig>) -> Range<usize> {
    let first = column(waveform, &times.start).min(COLUMNS - 1);
    first..column(waveform, &times.end).max(first + 1)
}

fn labels(waveform: &Waveform) -> String {
    let mut line = String::new();
    for tick in &waveform.ticks {
        let column = column(waveform, tick);
        let label = show_time(tick);
        if (line.is_empty() || line.len() < column) && column + label.len() <= COLUMNS + 5 {
            line = pad(&line, column) + &label;
        }
    }
    line
}

fn rule(waveform: &Waveform) -> String {
    let mut marks = ["─"; COLUMNS + 1];
    for tick in &waveform.ticks {
        marks[column(waveform, tick)] = "┴";
    }
    marks.concat()
}

fn curve(waveform: &Waveform, curve: &Curve) -> String {
    let Range { start, end } = &waveform.times;
    let level = |column: usize| {
        let time = start + (end - start) * RBig::from(2 * column + 1) / RBig::from(2 * COLUMNS);
        LEVELS[share(curve.height(&curve.value(&time)), LEVELS.len()).min(LEVELS.len() - 1)]
    };
    (0..COLUMNS).map(level).collect()
}

fn lane(waveform: &Waveform, row: &Row<Doing>) -> String {
    let mut marks = [None; COLUMNS];
    for (times, doing) in &row.stretches {
        for mark in &mut marks[columns(waveform, times)] {
            *mark = Some(*doing).max(*mark);
        }
    }
    marks.map(|doing| doing.map_or(QUIET, symbol)).concat()
}

/// A boolean is high or low. Any other value is written after a bar, as far as it fits.
fn values(waveform: &Waveform, cell: &Symbol, row: &Row<&Value>) -> String {
    let mut line = String::new();
    for (times, value) in &row.stretches {
        // A short stretch may have pushed this one on.
        let room = columns(waveform, times).end.saturating_sub(line.width());
        let room = room.max(1).min(COLUMNS - line.width());
        line += &match value {
            Value::Bool(true) => "▔".repeat(room),
            Value::Bool(false) => "▁".repeat(room),
            _ if room < 2 => "│".repeat(room),
            _ => pad(
                &format!("│{}", clip(&value.show(&cell.ty.sort()), room - 1)),
                room,
            ),
        };
    }
    line
}
