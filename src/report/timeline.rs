//! A counterexample for the terminal. Time runs down, and each process has a lane.

use rustc_hash::FxHashMap;
use unicode_width::UnicodeWidthStr;

use super::narrative::{Moment, NEVER_EXISTED, Narrative, calls, is_illusory};
use super::slice::told;
use super::text::{Style, WIDTH, clip, count, line_label, pad, wrap};
use crate::model::{State, Symbol};
use crate::source::{Source, Span};
use crate::verdict::{Action, Counterexample, Event};

const STEP: &str = "█";
const READ: &str = "░";
const QUIET: &str = "·";

/// The most columns that lanes may take. If their names need more, they are numbered: each line names its process too.
const LANE_COLUMNS: usize = 22;

pub fn timeline(source: &Source, counterexample: &Counterexample, style: Style) -> String {
    let narrative = Narrative::new(source, counterexample);
    let told = told(&narrative);
    let mut sheet = Sheet::new(source, &narrative, &told, style);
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
    /// The position and the heading of each lane that is drawn. The abstract system has one, after the processes'.
    lanes: Vec<(usize, String)>,
    time_width: usize,
    line_width: usize,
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
        let times = told
            .iter()
            .copied()
            .chain([narrative.moments.len()])
            .map(|at| narrative.time(at).len());
        let time_width = times.fold("before".len(), usize::max);
        let moments = told.iter().map(|&at| &narrative.moments[at]);
        let events = moments.flat_map(|moment| {
            let turns = moment.turns.iter().flat_map(|(_, turn)| &turn.events);
            let own = moment.events.iter().map(|(_, event)| *event);
            own.chain(turns.map(|(_, event)| event))
        });
        let spans = events.flat_map(|event| calls(event).map(|call| call.span).chain([event.span]));
        let labels = spans.map(|span| line_label(source, span).width());
        let line_width = labels.fold("line".len(), usize::max);
        Sheet {
            source,
            narrative,
            style,
            lanes: headings(narrative),
            time_width,
            line_width,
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

    /// Says whose the lanes are, where their headings could not.
    fn legend(&mut self) {
        let all = &self.narrative.story.lanes;
        let drawn = |lane: usize| self.lanes.iter().find(|(at, _)| *at == lane);
        let numbered = all.iter().enumerate().filter_map(|(at, lane)| {
            let (_, heading) = drawn(at).filter(|(_, heading)| *heading != lane.process)?;
            Some(format!("{heading}\u{a0}is\u{a0}{}", lane.process))
        });
        let mut words: Vec<_> = numbered.collect();
        let undrawn = (0..all.len()).filter(|at| drawn(*at).is_none());
        let (idle, busy): (Vec<_>, Vec<_>) = undrawn.partition(|at| all[*at].events.is_empty());
        words.extend((!busy.is_empty()).then(|| format!("no room for {} more", busy.len())));
        words.extend(
            (!idle.is_empty()).then(|| format!("none for {} with nothing to do", idle.len())),
        );
        if !words.is_empty() {
            for line in wrap(&format!("lanes: {}", words.join(", ")), WIDTH - 3) {
                self.text += &format!("   {}\n", self.style.faint(&line.replace('\u{a0}', " ")));
            }
        }
    }

    fn opening(&mut self) {
        let Narrative { trace, story, .. } = self.narrative;
        let names: String = self
            .lanes
            .iter()
            .map(|(_, name)| format!("{name} "))
            .collect();
        self.legend();
        let legend = match story.lanes.is_empty() {
            true => format!(
                "{}  state (* has just changed)",
                if names.is_empty() { "    " } else { "line" }
            ),
            false => format!("line  ({READ} reads, {STEP} takes a step, {QUIET} is quiet)"),
        };
        let heading = format!(
            " {:>width$}  {names}{}{legend}",
            "time",
            " ".repeat(self.line_width - "line".len()),
            width = self.time_width
        );
        self.text += &format!("{}\n", self.style.faint(heading.trim_end()));
        self.begin("before", |_| "");
        self.list(0, "given", &self.narrative.values(&trace.rigid), plain);
        self.list(0, "", &self.narrative.values(&trace.initial), plain);
        if let Some(following) = &trace.following {
            self.list(
                0,
                &format!("{}:", following.system),
                &self.narrative.bindings(&following.initial),
                plain,
            );
        }
        if self.narrative.fails_initially() {
            self.paragraph(0, "✗ it fails here", Style::bad);
        }
    }

    fn gap(&mut self, from: usize, to: usize) {
        if from < to {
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
                    .values(&self.narrative.moments[to - 1].segment.state),
                plain,
            );
        }
    }

    fn moment(&mut self, at: usize) {
        let narrative = self.narrative;
        let moment = &narrative.moments[at];
        let lanes = &narrative.story.lanes;
        let fails = narrative.failure() == Some(at);
        self.begin(&narrative.time(at), |lane| mark(moment, lane, lanes.len()));
        if !lanes.is_empty() {
            let signals =
                |cell: &Symbol| narrative.story.cells.contains(cell) && !moment.writes(cell);
            self.changes("", moment.before, &moment.segment.state, &signals);
        } else if fails || self.is_new(at) {
            self.state(moment);
        }
        for &(lane, event) in &moment.events {
            if narrative.moment_of(event.last) == at && !narrative.is_routine(lane, event) {
                self.event(&lanes[lane].process, event, moment.before);
            }
        }
        self.turns(moment);
        if fails {
            let following = narrative.trace.following.as_ref();
            let words = following.map_or("it fails here".to_owned(), |run| {
                format!("{} cannot follow this", run.system)
            });
            self.paragraph(0, &format!("✗ {words}"), Style::bad);
        }
        if !self.time.is_empty() && moment.events.iter().any(|(_, event)| is_illusory(event)) {
            self.line("", "");
        }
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
                let writes = |event: &Event| matches!(&event.action, Action::Step { writes } if writes.iter().any(|(c, _)| c == cell));
                turn.events.iter().any(|(_, event)| writes(event))
            };
            self.changes(
                &format!("{}:", following.system),
                before,
                &turn.state,
                &|cell| !is_written(cell),
            );
            for (process, event) in &turn.events {
                self.event(&self.narrative.abstract_process(*process), event, before);
            }
        }
    }

    /// With no process to follow, the values are the story. A star marks each that has just changed.
    fn state(&mut self, moment: &Moment) {
        let values = self.narrative.cells.iter().filter_map(|cell| {
            let binding = self
                .narrative
                .binding(cell, moment.segment.state.get(cell)?);
            Some(if moment.changes(cell) {
                format!("{binding}*")
            } else {
                binding
            })
        });
        self.list(0, "", &values.collect::<Vec<_>>(), plain);
    }

    fn changes(
        &mut self,
        title: &str,
        before: &State,
        after: &State,
        shown: &dyn Fn(&Symbol) -> bool,
    ) {
        let changed = after
            .iter()
            .filter(|(cell, value)| before.get(cell) != Some(value) && shown(cell));
        let changes = self.narrative.changes(before, changed);
        self.list(0, title, &changes, Style::notable);
    }

    /// A line for each call that an event is in, and the last one of its process was not.
    fn enter(&mut self, process: &str, event: &Event) {
        let now: Vec<_> = calls(event).map(|call| call.span).collect();
        let earlier = self
            .calls
            .insert(process.to_owned(), now.clone())
            .unwrap_or_default();
        let shared = now.iter().zip(&earlier).take_while(|(a, b)| a == b).count();
        for &call in now[shared..].iter().filter(|call| **call != event.span) {
            let words = format!("{process}: calls `{}`", self.source.quote(call));
            let words = self.style.faint(&clip(&words, self.room()));
            self.line(&line_label(self.source, call), &words);
        }
    }

    fn event(&mut self, process: &str, event: &Event, before: &State) {
        self.enter(process, event);
        let details = self.narrative.details(process, event, before);
        let choices = self.narrative.choices(process, event, self.room() - 2);
        let process = clip(&self.narrative.actor(process, event), self.room() / 2);
        let headline = self
            .narrative
            .headline(event, self.room() - process.width() - 2);
        let start = format!("{}: {headline}", self.style.bold(&process));
        let source_line = line_label(self.source, event.span);
        let (title, paint): (_, fn(Style, &str) -> String) =
            if matches!(event.action, Action::Step { .. }) {
                ("", Style::notable)
            } else {
                ("reads ", plain)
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
                self.line(
                    &line_label(self.source, span),
                    &format!("  {}", clip(&choice, self.room() - 2)),
                );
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
        self.list(
            0,
            "observed:",
            &narrative.bindings(&narrative.trace.observation),
            plain,
        );
    }
}

fn plain(_: Style, text: &str) -> String {
    text.to_owned()
}

fn headings(narrative: &Narrative) -> Vec<(usize, String)> {
    let all = &narrative.story.lanes;
    let following = narrative
        .trace
        .following
        .iter()
        .filter(|following| !following.processes.is_empty());
    let names = all
        .iter()
        .map(|lane| lane.process.clone())
        .chain(following.map(|following| clip(&following.system, 8)));
    let mut lanes: Vec<_> = names.enumerate().collect();
    let too_wide = |lanes: &[(usize, String)]| {
        lanes
            .iter()
            .map(|(_, name)| name.width() + 1)
            .sum::<usize>()
            > LANE_COLUMNS
    };
    if too_wide(&lanes) {
        lanes.retain(|(lane, _)| all.get(*lane).is_none_or(|lane| !lane.events.is_empty()));
    }
    if too_wide(&lanes) {
        lanes
            .iter_mut()
            .filter(|(lane, _)| *lane < all.len())
            .for_each(|(lane, name)| *name = (*lane + 1).to_string());
    }
    while too_wide(&lanes) {
        lanes.pop();
    }
    lanes
}

fn mark(moment: &Moment, lane: usize, abstract_lane: usize) -> &'static str {
    let own = moment
        .events
        .iter()
        .filter(|(owner, _)| *owner == lane)
        .map(|(_, event)| *event);
    let turns = moment
        .turns
        .iter()
        .filter(|_| lane == abstract_lane)
        .flat_map(|(_, turn)| &turn.events);
    match own
        .chain(turns.map(|(_, event)| event))
        .map(|event| matches!(event.action, Action::Step { .. }))
        .max()
    {
        None => QUIET,
        Some(false) => READ,
        Some(true) => STEP,
    }
}
