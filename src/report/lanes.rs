//! The lanes of a timeline in the terminal: which are drawn, under what headings, and with what marks.

use dashu_ratio::RBig;
use unicode_width::UnicodeWidthStr;

use super::chronology::doing;
use super::moment::Doing;
use super::narrative::Narrative;
use super::text::{WIDTH, clip, wrap};
use crate::verdict::Action;

const STEP: &str = "█";
const READ: &str = "░";
const DELAY: &str = "~";
pub const QUIET: &str = "·";

/// The most columns that lanes may take. If their names need more, they are numbered: each line names its process too.
const LANE_COLUMNS: usize = 22;

/// The position and the heading of each lane that is drawn. The abstract system has one, after the processes'.
pub fn headings(narrative: &Narrative) -> Vec<(usize, String)> {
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

/// Lines that say whose the lanes are, where their headings could not.
pub fn legend(narrative: &Narrative, headings: &[(usize, String)]) -> Vec<String> {
    let all = &narrative.story.lanes;
    let drawn = |lane: usize| headings.iter().find(|(at, _)| *at == lane);
    let numbered = all.iter().enumerate().filter_map(|(at, lane)| {
        let (_, heading) = drawn(at).filter(|(_, heading)| *heading != lane.process)?;
        Some(format!("{heading}\u{a0}is\u{a0}{}", lane.process))
    });
    let mut words: Vec<_> = numbered.collect();
    let undrawn = (0..all.len()).filter(|at| drawn(*at).is_none());
    let (idle, busy): (Vec<_>, Vec<_>) = undrawn.partition(|at| all[*at].events.is_empty());
    words.extend((!busy.is_empty()).then(|| format!("no room for {} more", busy.len())));
    words.extend((!idle.is_empty()).then(|| format!("none for {} with nothing to do", idle.len())));
    if words.is_empty() {
        return Vec::new();
    }
    let lines = wrap(&format!("lanes: {}", words.join(", ")), WIDTH - 3);
    lines
        .iter()
        .map(|line| line.replace('\u{a0}', " "))
        .collect()
}

/// What a lane shows at a time of a moment.
pub fn mark(narrative: &Narrative, at: usize, lane: usize, time: &RBig) -> &'static str {
    let abstract_lane = narrative.story.lanes.len();
    let turns = narrative.moments[at]
        .turns
        .iter()
        .filter(|_| lane == abstract_lane)
        .flat_map(|(_, turn)| &turn.events);
    let doings = turns.map(|(_, event)| Doing::of(event));
    doings
        .chain(doing(narrative, at, lane, time))
        .max()
        .map_or(QUIET, symbol)
}

pub fn symbol(doing: Doing) -> &'static str {
    match doing {
        Doing::Delay => DELAY,
        Doing::Read => READ,
        Doing::Step => STEP,
    }
}

/// What the marks in the lanes mean.
pub fn key(narrative: &Narrative) -> String {
    let mut events = narrative.story.lanes.iter().flat_map(|lane| &lane.events);
    match events.any(|event| matches!(event.action, Action::Delay { .. })) {
        true => format!("{READ} reads, {STEP} steps, {DELAY} delays, {QUIET} is quiet"),
        false => format!("{READ} reads, {STEP} takes a step, {QUIET} is quiet"),
    }
}
