//! A counterexample for the terminal. Time runs down, and each process has a lane.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;
use unicode_width::UnicodeWidthStr;

use super::axis::diagram;
use super::events::{NEVER_EXISTED, Told, calls};
use super::lanes::{headings, key, legend, mark};
use super::moment::{Doing, Moment};
use super::narrative::{Narrative, is_illusory};
use super::signals::{failure_in_words, turns_of_signals};
use super::slice::{Entry, entries, told};
use super::text::{Style, WIDTH, clip, count, line_label, pad, wrap};
use super::waveform::Waveform;
use crate::model::{State, Symbol, show_time};
use crate::source::{Source, Span};
use crate::verdict::{Action, Counterexample, Event};

pub fn timeline(source: &Source, counterexample: &Counterexample, style: Style) -> String {
    let narrative = Narrative::new(source, counterexample);
    let told = told(&narrative);
    let mut sheet = Sheet::new(source, &narrative, &told, style);
    sheet
        .text
        .extend(Waveform::of(&narrative).map(|waveform| diagram(&waveform, style)));
    sheet.opening();
    let mut next = 0;
    for at in told {
        sheet.gap(next, at);
        sheet.moment(at);
        next = at + 1;
    }
    sheet.gap(next, narrative.length());
    sheet.closing();
    sheet.text
}

struct Sheet<'a> {
    source: &'a Source,
    narrative: &'a Narrative<'a>,
    style: Style,
    lanes: Vec<(usize, String)>,
    time_width: usize,
    line_width: usize,
    /// The time that the lines have got to.
    now: RBig,
    /// The time to put on the next line, which only the first line of a moment has.
    time: String,
    /// What the lanes show on the lines of this moment.
    marks: String,
    /// For each process, the calls that its last line was in.
    calls: FxHashMap<String, Vec<Span>>,
    text: String,
}

impl<'a> Sheet<'a> {
    fn new(
        source: &'a Source,
        narrative: &'a Narrative<'a>,
        told: &[usize],
        style: Style,
    ) -> Sheet<'a> {
        let starts = told.iter().copied().chain([narrative.moments.len()]);
        let inside = told.iter().flat_map(|&at| entries(narrative, at));
        let times = starts
            .map(|at| narrative.start(at).clone())
            .chain(inside.map(|entry| entry.time))
            .chain(narrative.instant_of_failure())
            .map(|time| show_time(&time).len());
        let time_width = times.fold("before".len(), usize::max);
        let moments = told.iter().map(|&at| &narrative.moments[at]);
        let events = moments.flat_map(|moment| {
            let turns = moment.turns.iter().flat_map(|(_, turn)| &turn.events);
            let own = moment.events.iter().map(|(_, event)| *event);
            own.chain(turns.map(|(_, event)| event))
        });
        let spans = events.flat_map(|event| calls(event).chain([event.span]));
        let labels = spans.map(|span| line_label(source, span).width());
        let line_width = labels.fold("line".len(), usize::max);
        Sheet {
            source,
            narrative,
            style,
            lanes: headings(narrative),
            time_width,
            line_width,
            now: RBig::ZERO,
            time: String::new(),
            marks: String::new(),
            calls: FxHashMap::default(),
            text: String::new(),
        }
    }

    /// Starts the lines of a new time.
    fn begin(&mut self, time: &str, mark: impl Fn(usize) -> &'static str) {
        time.clone_into(&mut self.time);
        self.marks = self
            .lanes
            .iter()
            .map(|(lane, name)| pad(mark(*lane), name.width() + 1))
            .collect();
    }

    /// The columns left for words.
    fn room(&self) -> usize {
        WIDTH
            .saturating_sub(self.time_width + self.marks.width() + self.line_width + 5)
            .max(WIDTH / 4)
    }

    fn line(&mut self, source_line: &str, words: &str) {
        let time = std::mem::take(&mut self.time);
        let width = self.time_width;
        let source_line = format!("{source_line:>0$}", self.line_width);
        let source_line = self.style.faint(&source_line);
        self.text += format!(" {time:>width$}  {}{source_line}  {words}", self.marks).trim_end();
        self.text.push('\n');
    }

    fn paragraph(&mut self, indent: usize, words: &str, paint: fn(Style, &str) -> String) {
        for line in wrap(words, self.room() - indent) {
            self.line(
                "",
                &format!(
                    "{:indent$}{}",
                    "",
                    paint(self.style, &line).replace('\u{a0}', " ")
                ),
            );
        }
    }

    /// A list in which lines break between items where they can.
    fn list(
        &mut self,
        indent: usize,
        title: &str,
        items: &[String],
        paint: fn(Style, &str) -> String,
    ) {
        if !items.is_empty() {
            let room = self.room() - indent;
            let unbroken = |item: &String| match item.width() < room {
                true => item.replace(' ', "\u{a0}"),
                false => item.clone(),
            };
            let items: Vec<_> = items.iter().map(unbroken).collect();
            self.paragraph(indent, &format!("{title} {}", items.join(", ")), paint);
        }
    }

    fn opening(&mut self) {
        let Narrative { trace, story, .. } = self.narrative;
        let names: String = self
            .lanes
            .iter()
            .map(|(_, name)| format!("{name} "))
            .collect();
        for line in legend(self.narrative, &self.lanes) {
            self.text += &format!("   {}\n", self.style.faint(&line));
        }
        let legend = match story.lanes.is_empty() {
            true => format!(
                "{}  state (* has just changed)",
                if names.is_empty() { "    " } else { "line" }
            ),
            false => format!("line  ({})", key(self.narrative)),
        };
        let heading = format!(
            " {:>width$}  {names}{}{legend}",
            "time",
            " ".repeat(self.line_width - "line".len()),
            width = self.time_width
        );
        self.text += &format!("{}\n", self.style.faint(heading.trim_end()));
        self.begin("before", |_| "");
        self.list(
            0,
            "given",
            &self.narrative.values.state(&trace.rigid),
            plain,
        );
        self.list(0, "", &self.narrative.values.initial(&trace.initial), plain);
        if let Some(following) = &trace.following {
            self.list(
                0,
                &format!("{}:", following.system),
                &self.narrative.values.all(&following.initial),
                plain,
            );
        }
        if self.narrative.fails_initially() {
            self.paragraph(0, "✗ it fails here", Style::bad);
        }
    }

    fn gap(&mut self, from: usize, to: usize) {
        if (from..to).any(|at| !self.narrative.story.is_timed || self.narrative.is_eventful(at)) {
            self.calls.clear();
            self.begin("⋮", |_| "⋮");
            self.paragraph(
                0,
                &format!("{} left out", count(to - from, "segment")),
                Style::faint,
            );
            self.list(
                0,
                "by then",
                &self
                    .narrative
                    .values
                    .state(&self.narrative.moments[to - 1].last_state()),
                plain,
            );
        }
    }

    /// Goes on to a time of a moment.
    fn advance(&mut self, at: usize, time: RBig) {
        let narrative = self.narrative;
        self.begin(&show_time(&time), |lane| mark(narrative, at, lane, &time));
        self.now = time;
    }

    fn moment(&mut self, at: usize) {
        let narrative = self.narrative;
        let moment = &narrative.moments[at];
        let lanes = &narrative.story.lanes;
        let fails = narrative.failure() == Some(at) && !narrative.fails_later();
        self.advance(at, moment.start.clone());
        if narrative.loop_start() == Some(at) {
            self.paragraph(0, "the loop starts here", Style::faint);
        }
        let (steps, readings): (Vec<_>, Vec<_>) = entries(narrative, at)
            .into_iter()
            .partition(|entry| matches!(entry.event.action, Action::Step { .. }));
        // Steps move labels too, and evaluations see both.
        for Entry { lane, event, .. } in steps {
            self.event(lanes[lane].process.clone(), event, moment.before);
        }
        if !lanes.is_empty() {
            let signals =
                |cell: &Symbol| narrative.story.cells.contains(cell) && !moment.writes(cell);
            self.changes("", moment.before, &moment.segment.state, &signals);
        } else if fails || self.is_new(at) {
            self.state(moment);
        }
        self.list(0, "", &turns_of_signals(narrative, at), Style::notable);
        for Entry {
            lane,
            event,
            time,
            skipped,
        } in readings
        {
            if skipped > 0 {
                self.begin("⋮", |_| "⋮");
                self.paragraph(
                    0,
                    &format!("{} left out", count(skipped, "repeat")),
                    Style::faint,
                );
            }
            if skipped > 0 || time > self.now {
                self.advance(at, time);
            }
            self.event(lanes[lane].process.clone(), event, moment.before);
        }
        self.turns(moment);
        if fails {
            if let Some(later) = narrative
                .instant_of_failure()
                .filter(|time| *time > self.now)
            {
                self.advance(at, later);
            }
            self.failure();
        }
        if !self.time.is_empty() && moment.events.iter().any(|(_, event)| is_illusory(event)) {
            self.line("", "");
        }
    }

    fn failure(&mut self) {
        let words = match &self.narrative.trace.following {
            Some(run) => format!("{} cannot follow this", run.system),
            None => failure_in_words(self.narrative),
        };
        self.paragraph(0, &format!("✗ {words}"), Style::bad);
    }

    /// Whether a moment starts the interval or its loop, or changes a cell that matters.
    fn is_new(&self, at: usize) -> bool {
        let narrative = self.narrative;
        narrative.landmarks().any(|landmark| landmark == at)
            || narrative
                .cells
                .iter()
                .any(|cell| narrative.moments[at].changes(cell))
    }

    fn turns(&mut self, moment: &Moment) {
        let Some(following) = &self.narrative.trace.following else {
            return;
        };
        for (before, turn) in &moment.turns {
            let is_written = |cell: &Symbol| {
                let mut writes = turn.events.iter().flat_map(|(_, event)| event.writes());
                writes.any(|(written, _)| written == cell)
            };
            self.changes(
                &format!("{}:", following.system),
                before,
                &turn.state,
                &|cell| !is_written(cell),
            );
            for (process, event) in &turn.events {
                self.event(self.narrative.abstract_process(*process), event, before);
            }
        }
    }

    /// With no process to follow, the values are the story. A star marks each that has just changed.
    fn state(&mut self, moment: &Moment) {
        let narrative = self.narrative;
        let state = &moment.segment.state;
        let told = |state: &State| {
            let cells = narrative.cells.iter().filter(|cell| !cell.flows());
            narrative
                .values
                .each(cells.filter_map(|cell| state.get_key_value(cell)))
        };
        let before = told(moment.before);
        let starred = told(state)
            .into_iter()
            .map(|now| match before.contains(&now) {
                true => now,
                false => now + "*",
            });
        self.list(0, "", &starred.collect::<Vec<_>>(), plain);
    }

    fn changes(
        &mut self,
        title: &str,
        before: &State,
        after: &State,
        shown: &dyn Fn(&Symbol) -> bool,
    ) {
        let changed = after.iter().filter(|(cell, value)| {
            before.get(cell) != Some(value) && !cell.flows() && shown(cell)
        });
        let changes = self.narrative.values.changes(before, changed);
        self.list(0, title, &changes, Style::notable);
    }

    /// A line for each call that an event is in, and the last one of its process was not.
    fn enter(&mut self, process: &str, event: &Event) {
        let within: Vec<_> = calls(event).collect();
        let passed = self
            .narrative
            .passes_to(event)
            .filter(|_| !event.writes().is_empty());
        let now = within.iter().copied().chain(passed).collect();
        let earlier = self
            .calls
            .insert(process.to_owned(), now)
            .unwrap_or_default();
        let shared = within
            .iter()
            .zip(&earlier)
            .take_while(|(a, b)| a == b)
            .count();
        for &call in within[shared..].iter().filter(|call| **call != event.span) {
            let words = format!("{process}: calls {}", self.source.quote(call));
            self.line(&line_label(self.source, call), &clip(&words, self.room()));
        }
    }

    fn event(&mut self, process: String, event: &Event, before: &State) {
        self.enter(&process, event);
        let told = Told {
            narrative: self.narrative,
            process,
            event,
            before,
        };
        let details = told.details();
        let choices = told.choices(self.room() - 2);
        let process = clip(&told.actor(), self.room() / 2);
        let headline = told.headline(self.room() - process.width() - 2);
        let start = format!("{}: {headline}", self.style.bold(&process));
        let source_line = line_label(self.source, event.span);
        let (title, paint): (_, fn(Style, &str) -> String) = match Doing::of(event) {
            Doing::Delay => ("", plain),
            Doing::Read => ("reads ", plain),
            Doing::Step => ("", Style::notable),
        };
        let brief = format!("({title}{})", details.join(", "));
        if !details.is_empty()
            && choices.is_empty()
            && process.width() + headline.width() + brief.width() + 4 <= self.room()
        {
            self.line(
                &source_line,
                &format!("{start}  {}", paint(self.style, &brief)),
            );
        } else {
            self.line(&source_line, &start);
            for (span, choice) in choices {
                let words = format!("  {}", clip(&choice, self.room() - 2));
                self.line(&line_label(self.source, span), &words);
            }
            self.list(2, title, &details, paint);
        }
        if is_illusory(event) {
            self.paragraph(2, NEVER_EXISTED, Style::bad);
        }
    }

    fn closing(&mut self) {
        let narrative = self.narrative;
        self.begin(&narrative.time(narrative.moments.len()), |_| "");
        if let Some(ending) = narrative.ending() {
            self.paragraph(0, &ending, Style::faint);
        }
        self.time.clear();
        if let Some(time) = narrative
            .instant_of_failure()
            .filter(|_| narrative.fails_later())
        {
            self.time = show_time(&time);
            self.failure();
        }
        self.list(
            0,
            "observed:",
            &narrative.values.all(&narrative.trace.observation),
            plain,
        );
    }
}

fn plain(_: Style, text: &str) -> String {
    text.to_owned()
}
