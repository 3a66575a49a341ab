//! A timing diagram as SVG: each continuous signal against time, above the lanes and the cells, on one axis.

use std::ops::Range;

use dashu_ratio::RBig;
use unicode_width::UnicodeWidthStr;

use super::moment::Doing;
use super::narrative::Narrative;
use super::slice::told;
use super::text::{clip, escape};
use super::waveform::{Curve, Row, Waveform};
use crate::model::{Symbol, Value, show_time};

/// In the picture's own units, which are about a pixel.
const CHARACTER: f64 = 8.0;
const ROW: f64 = 24.0;
const CURVE: f64 = 150.0;
const AXIS: f64 = 640.0;

const WIDEST_NAME: usize = 18;

/// Empty if the run has no timing diagram.
pub fn plot(narrative: &Narrative) -> String {
    let Some(waveform) = Waveform::of(narrative) else {
        return String::new();
    };
    let curves = waveform.curves.iter().map(|curve| &curve.name);
    let lanes = waveform.lanes.iter().map(|row| &row.name);
    let cells = waveform.cells.iter().map(|(_, row)| &row.name);
    let names = curves.chain(lanes).chain(cells).map(|name| name.width());
    let mut canvas = Canvas {
        waveform: &waveform,
        left: (names.fold(8, usize::max).min(WIDEST_NAME) + 2) as f64 * CHARACTER,
        top: ROW,
        svg: String::new(),
    };
    waveform.curves.iter().for_each(|curve| canvas.curve(curve));
    waveform.lanes.iter().for_each(|row| canvas.lane(row));
    waveform
        .cells
        .iter()
        .for_each(|(cell, row)| canvas.cell(cell, row));
    let rows = std::mem::take(&mut canvas.svg);
    canvas.axis();
    canvas.svg += &rows;
    canvas.landmarks();
    canvas.bands(narrative);
    let width = canvas.left + AXIS + 4.0 * CHARACTER;
    format!(
        r#"<svg class="plot" viewBox="0 0 {width} {}" width="{width}" role="img" aria-label="The run against time">{}</svg>"#,
        canvas.top + ROW + 4.0,
        canvas.svg
    )
}

struct Canvas<'a> {
    waveform: &'a Waveform<'a>,
    /// Where the axis starts.
    left: f64,
    /// Where the next row starts.
    top: f64,
    svg: String,
}

impl Canvas<'_> {
    fn x(&self, time: &RBig) -> f64 {
        self.left + AXIS * self.waveform.place(time).to_f64_fast()
    }

    fn text(&mut self, class: &str, x: f64, y: f64, words: &str) {
        let words = escape(words);
        self.svg += &format!(r#"<text class="{class}" x="{x:.1}" y="{y:.1}">{words}</text>"#);
    }

    /// A label in the margin, level with `y`.
    fn margin(&mut self, class: &str, y: f64, words: &str) {
        let room = (self.left / CHARACTER) as usize - 2;
        self.text(class, self.left - CHARACTER, y + 4.0, &clip(words, room));
    }

    fn line(&mut self, class: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let points: Vec<_> = points
            .into_iter()
            .map(|(x, y)| format!("{x:.1},{y:.1}"))
            .collect();
        self.svg += &format!(
            r#"<polyline class="{class}" points="{}"/>"#,
            points.join(" ")
        );
    }

    /// The attributes of a rectangle over a stretch of time. However short that is, it can be seen.
    fn area(&self, times: &Range<RBig>, y: f64, height: f64) -> String {
        let x = self.x(&times.start);
        let width = (self.x(&times.end) - x).max(2.0);
        format!(r#"x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}""#)
    }

    fn tile(&mut self, class: &str, times: &Range<RBig>) {
        let area = self.area(times, self.top + 3.0, ROW - 6.0);
        self.svg += &format!(r#"<g class="{class}"><rect {area}/></g>"#);
    }

    fn curve(&mut self, curve: &Curve) {
        let bottom = self.top + CURVE;
        let y = |value: &RBig| bottom - (CURVE - ROW / 2.0) * curve.height(value).to_f64_fast();
        self.margin("name", self.top - 4.0, &curve.name);
        for tick in curve.ticks() {
            self.margin("scale", y(&tick), &show_time(&tick));
            self.line(
                "grid",
                [(self.left, y(&tick)), (self.left + AXIS, y(&tick))],
            );
        }
        for bound in &curve.bounds {
            self.line(
                "bound",
                [(self.left, y(bound)), (self.left + AXIS, y(bound))],
            );
            let label = format!("{} = {}", curve.name, show_time(bound));
            self.text("bound", self.left + CHARACTER, y(bound) - 4.0, &label);
        }
        let corners = curve.corners.iter();
        let points: Vec<_> = corners
            .map(|(time, value)| (self.x(time), y(value)))
            .collect();
        self.line("curve", points);
        if let Some(time) = &self.waveform.failure
            && let value = curve.value(time)
            && curve.bounds.contains(&value)
        {
            let x = self.x(time);
            self.svg += &format!(r#"<circle cx="{x:.1}" cy="{:.1}" r="4"/>"#, y(&value));
        }
        self.top = bottom + ROW;
    }

    fn lane(&mut self, row: &Row<Doing>) {
        self.margin("name", self.top + ROW / 2.0, &row.name);
        for (times, doing) in &row.stretches {
            self.tile(class(*doing), times);
        }
        self.top += ROW;
    }

    /// A boolean is high or low. Any other value is written in its stretch, as far as it fits.
    fn cell(&mut self, cell: &Symbol, row: &Row<&Value>) {
        self.margin("name", self.top + ROW / 2.0, &row.name);
        let mut wave = Vec::new();
        for (times, value) in &row.stretches {
            let from = self.x(&times.start);
            let to = self.x(&times.end);
            if let Value::Bool(is_high) = value {
                let y = self.top + if *is_high { 5.0 } else { ROW - 5.0 };
                wave.extend([(from, y), (to, y)]);
                continue;
            }
            self.tile("same", times);
            let room = ((to - from) / CHARACTER) as usize;
            if room > 0 {
                let words = clip(&value.show(&cell.ty.sort()), room);
                self.text(
                    "value",
                    (from + to) / 2.0,
                    self.top + ROW / 2.0 + 4.0,
                    &words,
                );
            }
        }
        if !wave.is_empty() {
            self.line("wave", wave);
        }
        self.top += ROW;
    }

    fn upright(&mut self, class: &str, time: &RBig) {
        let x = self.x(time);
        self.line(class, [(x, ROW - 4.0), (x, self.top + 4.0)]);
    }

    fn axis(&mut self) {
        self.line(
            "grid",
            [(self.left, self.top), (self.left + AXIS, self.top)],
        );
        self.margin("scale", self.top + 14.0, "time");
        for tick in &self.waveform.ticks {
            self.upright("grid", tick);
            self.text("tick", self.x(tick), self.top + 18.0, &show_time(tick));
        }
    }

    fn landmarks(&mut self) {
        let Waveform {
            failure, repeats, ..
        } = self.waveform;
        for (class, verb, time) in [
            ("loop", "repeats from", repeats),
            ("fault", "fails at", failure),
        ] {
            if let Some(time) = time {
                let label = format!("{verb} {}", show_time(time));
                let half = label.len() as f64 * CHARACTER / 2.0;
                self.upright(class, time);
                let x = self.x(time).min(self.left + AXIS - half).max(half);
                self.text(class, x, ROW - 9.0, &label);
            }
        }
    }

    /// A band for each segment that the chart below has a column for. Choosing either marks both.
    fn bands(&mut self, narrative: &Narrative) {
        for at in told(narrative)
            .into_iter()
            .filter(|&at| narrative.is_eventful(at))
        {
            let times = narrative.start(at).clone()..narrative.start(at + 1).clone();
            let area = self.area(&times, ROW, self.top - ROW);
            self.svg += &format!(r#"<rect class="band" data-moment="{at}" {area}/>"#);
        }
    }
}

/// The colour of what a process does, as a class of the style sheet.
fn class(doing: Doing) -> &'static str {
    match doing {
        Doing::Delay => "delay",
        Doing::Read => "read",
        Doing::Step => "step",
    }
}
