//! A counterexample for the terminal. Time runs down, and each process has a lane.

use unicode_width::UnicodeWidthStr;

use super::narrative::{Moment, NEVER_EXISTED, Narrative, is_illusory};
use super::text::{Style, WIDTH, clip, count, pad, wrap};
use crate::source::Source;
use crate::verdict::{Action, Counterexample, Event};

const STEP: &str = "█";
const READ: &str = "░";
const QUIET: &str = "·";

/// The most columns that lanes may take. If their names need more, they go unnamed: each line names its process too.
const LANE_COLUMNS: usize = 24;

pub fn timeline(source: &Source, counterexample: &Counterexample, style: Style) -> String {
    let narrative = Narrative::new(source, counterexample);
    let mut sheet = Sheet::new(source, &narrative, style);
    sheet.opening();
    let mut next = 0;
    for at in narrative.told() {
        sheet.gap(next, at);
        sheet.moment(at);
        next = at + 1;
    }
    sheet.gap(next, narrative.moments.len());
    sheet.closing();
    sheet.text
}

struct Sheet<'a> {
    source: &'a Source,
    narrative: &'a Narrative<'a>,
    style: Style,
    /// The position and the heading of each lane that is drawn.
    lanes: Vec<(usize, &'a str)>,
    time_width: usize,
    /// The time to put on the next line, which only the first line of a moment has.
    time: String,
    /// What the lanes show on the lines of this moment.
    marks: String,
    text: String,
}

impl<'a> Sheet<'a> {
    fn new(source: &'a Source, narrative: &'a Narrative<'a>, style: Style) -> Sheet<'a> {
        let mut lanes: Vec<_> = narrative.story.lanes.iter().map(|lane| lane.process.as_str()).enumerate().collect();
        let too_wide =
            |lanes: &[(usize, &str)]| lanes.iter().map(|(_, name)| name.width() + 1).sum::<usize>() > LANE_COLUMNS;
        if too_wide(&lanes) {
            lanes.retain(|(lane, _)| !narrative.story.lanes[*lane].events.is_empty());
        }
        if too_wide(&lanes) {
            lanes = lanes.iter().take(LANE_COLUMNS / 2).map(|&(lane, _)| (lane, " ")).collect();
        }
        let times = narrative.told().into_iter().chain([narrative.moments.len()]).map(|at| narrative.time(at).len());
        let time_width = times.fold("before".len(), usize::max);
        Sheet {
            source,
            narrative,
            style,
            lanes,
            time_width,
            time: String::new(),
            marks: String::new(),
            text: String::new(),
        }
    }

    /// Starts the lines of a new time.
    fn begin(&mut self, time: &str, mark: impl Fn(usize) -> &'static str) {
        time.clone_into(&mut self.time);
        self.marks = self.lanes.iter().map(|(lane, name)| pad(mark(*lane), name.width() + 1)).collect();
    }

    /// The columns left for words.
    fn room(&self) -> usize {
        WIDTH.saturating_sub(self.time_width + self.marks.width() + 9).max(WIDTH / 4)
    }

    fn line(&mut self, source_line: &str, words: &str) {
        let (time, width) = (std::mem::take(&mut self.time), self.time_width);
        let source_line = self.style.faint(&format!("{source_line:>4}"));
        self.text += format!(" {time:>width$}  {}{source_line}  {words}", self.marks).trim_end();
        self.text.push('\n');
    }

    fn paragraph(&mut self, indent: usize, words: &str, paint: fn(Style, &str) -> String) {
        for line in wrap(words, self.room() - indent) {
            self.line("", &format!("{:indent$}{}", "", paint(self.style, &line).replace('\u{a0}', " ")));
        }
    }

    /// A list in which lines break between items where they can.
    fn list(&mut self, indent: usize, title: &str, items: &[String], paint: fn(Style, &str) -> String) {
        if !items.is_empty() {
            let items: Vec<_> = items.iter().map(|item| item.replace(' ', "\u{a0}")).collect();
            self.paragraph(indent, &format!("{title} {}", items.join(", ")), paint);
        }
    }

    fn opening(&mut self) {
        let Narrative { trace, .. } = self.narrative;
        let names: String = self.lanes.iter().map(|(_, name)| format!("{name} ")).collect();
        let legend = match names.is_empty() {
            true => "      state (* has just changed)".to_owned(),
            false => format!("line  ({READ} reads, {STEP} takes a step)"),
        };
        let heading = format!(" {:>width$}  {names}{legend}", "time", width = self.time_width);
        self.text += &format!("{}\n", self.style.faint(heading.trim_end()));
        self.begin("before", |_| "");
        self.list(0, "given", &self.narrative.bindings(&trace.rigid), plain);
        self.list(0, "", &self.narrative.values(&trace.initial), plain);
        if self.narrative.failure().is_none() && self.narrative.story.finding.fault.is_some() {
            self.paragraph(0, "✗ it fails here", Style::bad);
        }
    }

    fn gap(&mut self, from: usize, to: usize) {
        if from < to {
            self.begin("⋮", |_| "⋮");
            self.paragraph(0, &format!("{} left out", count(to - from, "segment")), Style::faint);
            self.list(0, "by then", &self.narrative.values(&self.narrative.moments[to - 1].segment.state), plain);
        }
    }

    fn moment(&mut self, at: usize) {
        let narrative = self.narrative;
        let moment = &narrative.moments[at];
        self.begin(&narrative.time(at), |lane| mark(moment, lane));
        if self.lanes.is_empty() {
            self.state(moment);
        } else {
            self.changes_of_signals(moment);
        }
        for &(lane, event) in &moment.events {
            let is_idle = matches!(&event.action, Action::Evaluate { reads, .. } | Action::Guard { reads, .. } if reads.is_empty());
            if narrative.moment_of(event.last) == at && !is_idle {
                self.event(&narrative.story.lanes[lane].process, event);
            }
        }
        if narrative.failure() == Some(at) {
            self.paragraph(0, "✗ it fails here", Style::bad);
            if !self.lanes.is_empty() {
                self.list(2, "with", &narrative.values(&moment.segment.state), plain);
            }
        }
        if !self.time.is_empty() && moment.events.iter().any(|(_, event)| event.first < event.last) {
            self.line("", "");
        }
    }

    /// With no process to follow, the values are the story. A star marks each that has just changed.
    fn state(&mut self, moment: &Moment) {
        let values = self.narrative.cells.iter().filter_map(|cell| {
            let binding = self.narrative.binding(cell, moment.segment.state.get(cell)?);
            Some(if moment.changes(cell) { format!("{binding}*") } else { binding })
        });
        self.list(0, "", &values.collect::<Vec<_>>(), plain);
    }

    fn changes_of_signals(&mut self, moment: &Moment) {
        let is_written = |cell| moment.segment.steps.iter().any(|step| step.writes.contains(cell));
        let changed = self.narrative.cells.iter().filter(|cell| moment.changes(cell) && !is_written(cell));
        let changes: Vec<_> =
            changed.map(|cell| self.narrative.change(cell, moment.before, &moment.segment.state[*cell])).collect();
        self.list(0, "", &changes, Style::notable);
    }

    fn event(&mut self, process: &str, event: &Event) {
        let process = clip(process, self.room() / 3);
        let headline = clip(&self.narrative.headline(event), self.room() - process.width() - 2);
        let start = format!("{}: {headline}", self.style.bold(&process));
        let source_line = self.source.position(event.span.start).0.to_string();
        let details = self.narrative.details(event);
        let (title, paint): (_, fn(Style, &str) -> String) =
            if matches!(event.action, Action::Step { .. }) { ("", Style::notable) } else { ("reads ", plain) };
        let brief = format!("({title}{})", details.join(", "));
        if !details.is_empty() && process.width() + headline.width() + brief.width() + 4 <= self.room() {
            self.line(&source_line, &format!("{start}  {}", paint(self.style, &brief)));
        } else {
            self.line(&source_line, &start);
            self.list(2, title, &details, paint);
        }
        if is_illusory(event) {
            self.paragraph(2, NEVER_EXISTED, Style::bad);
        }
    }

    fn closing(&mut self) {
        let narrative = self.narrative;
        self.begin(&narrative.time(narrative.moments.len()), |_| "");
        self.paragraph(0, &narrative.ending(), Style::faint);
        self.list(0, "observed:", &narrative.bindings(&narrative.trace.observation), plain);
    }
}

fn plain(_: Style, text: &str) -> String {
    text.to_owned()
}

fn mark(moment: &Moment, lane: usize) -> &'static str {
    let events = moment.events.iter().filter(|(owner, _)| *owner == lane);
    match events.map(|(_, event)| matches!(event.action, Action::Step { .. })).max() {
        None => QUIET,
        Some(false) => READ,
        Some(true) => STEP,
    }
}
