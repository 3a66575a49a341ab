//! The formulas of small programs, evaluated at schedules that are written by hand. No solver runs.

use std::time::Duration;

use super::events::{Cut, Walk};
use super::extent::{Extent, Length};
use super::run::Run;
use super::stream::{Approximation, Values};
use super::switches::Switches;
use super::task::admit;
use crate::budget::{Allowance, Budget, Stop};
use crate::logic::{Domain, Formula, Point, Var};
use crate::model::{ClaimKind, Setting, System};
use crate::source::{Source, Span};

/// A run of the system `S`, and what makes it a behaviour on an infinite interval.
struct Encoded {
    run: Run,
    behaviour: Formula,
}

fn system(text: &str) -> (Setting, System) {
    let source = Source::decode("a.irv", text.as_bytes()).unwrap();
    let spec = crate::check::load(&source, &[]).unwrap();
    let ClaimKind::System(system) = &spec.claims[0].kind else {
        panic!("not a system")
    };
    (spec.setting.clone(), System::clone(system))
}

impl Encoded {
    fn new(text: &str, entry: Cut, switches: &Switches) -> Encoded {
        let (setting, system) = system(text);
        let budget = &Budget::new(Allowance::default(), Duration::MAX);
        let walk = Walk {
            entry,
            switches,
            approximation: Approximation::Over,
            budget,
        };
        let run = Run::new(&setting, &system, walk).unwrap();
        let extent = Extent::new(Length::Infinite, setting.time);
        let mut signals = |_| Ok((Values::default(), Formula::truth(true)));
        let conditions = run.conditions(extent, &mut signals, budget).unwrap();
        let behaviour = Formula::all(conditions.assertions.iter().map(|a| a.formula));
        Encoded { run, behaviour }
    }

    fn of(text: &str) -> Encoded {
        Encoded::new(text, Cut::Start, Switches::none())
    }

    /// Each word is `name=number`, without the system's name. An event that is named is done, and
    /// all else is 0 or false.
    fn point(&self, schedule: &str) -> Point {
        let unknowns = self.run.unknowns.iter().map(|unknown| unknown.var);
        let vars: Vec<Var> = unknowns.chain(self.behaviour.vars()).collect();
        let named = |name: &str| vars.iter().find(|var| var.name == format!("S.{name}"));
        let mut point = Point::default();
        for word in schedule.split_whitespace() {
            let (name, number) = word.split_once('=').unwrap();
            let var = *named(name).unwrap_or_else(|| panic!("{name} is not among {vars:?}"));
            point.insert(
                var,
                match var.domain {
                    Domain::Bool => Formula::truth(number == "1"),
                    _ => Formula::num(number.parse::<i32>().unwrap()),
                },
            );
            let event = name.split_once('@').unwrap().0;
            if let Some(&done) = named(&format!("{event}@done")) {
                point.insert(done, Formula::truth(true));
            }
        }
        point
    }

    fn allows(&self, schedule: &str) -> bool {
        self.point(schedule).eval(self.behaviour).is_true()
    }
}

#[test]
fn a_guard_reads_each_cell_at_a_time_of_its_own() {
    let encoded = Encoded::of(
        "system S { var u, v: int; process w { u := 1; v := 1 } process r { await u < v } }",
    );
    let writes = "w.step1@time=1 w.step2@time=2";
    assert!(encoded.allows(&format!("{writes} r.test1@reads.u=0 r.test1@reads.v=2")));
    for time in 0..3 {
        let at_once = format!("{writes} r.test1@reads.u={time} r.test1@reads.v={time}");
        assert!(!encoded.allows(&at_once));
    }
}

#[test]
fn steps_begin_together_unless_their_permissions_conflict() {
    let together = |setting: &str, first: &str, second: &str| {
        let text = format!(
            "{setting} system S {{ var x, y: int; process p {{ {first} }} process q {{ {second} }} }}"
        );
        Encoded::of(&text).allows("p.step1@time=1 q.step1@time=1")
    };
    assert!(together("", "x := 1", "y := 1"));
    assert!(together("", "x := y", "y := 1"));
    assert!(!together("", "x := 1", "x := 1"));
    assert!(!together("", "atomic { x := y }", "y := 1"));
    assert!(together("", "atomic { if x > 0 then x := y fi }", "y := 1"));
    assert!(!together("concurrency interleaved;", "x := 1", "y := 1"));
}

#[test]
fn in_discrete_time_an_assignment_takes_two_ticks() {
    let encoded =
        Encoded::of("time discrete; system S { var x: int; process p { x := 1; x := 2 } }");
    let first = "p.step1@waits=0 p.step1@time=1";
    assert!(encoded.allows(&format!("{first} p.step2@waits=2 p.step2@time=3")));
    assert!(!encoded.allows(&format!("{first} p.step2@waits=1 p.step2@time=2")));
    assert!(!encoded.allows("p.step2@waits=2 p.step2@time=3"));
}

#[test]
fn an_undefined_store_goes_no_further() {
    let encoded = Encoded::of("system S { var x: 0..1; process p { x := x + 1 } }");
    assert!(encoded.allows("x@0=0 p.step1@time=1 p.step1@x=1"));
    assert!(!encoded.allows("x@0=1 p.step1@time=1 p.step1@x=1"));
}

#[test]
fn an_assignment_that_is_switched_off_writes_anything() {
    let text = "system S { var x: int; process p { x := 3 } }";
    let start = text.find("x := 3").unwrap();
    let switches = Switches::at(&[Span::new(start, start + 6)]);
    let encoded = Encoded::new(text, Cut::Start, &switches);
    let x = *encoded.run.history.last_state().values().next().unwrap();
    let mut point = encoded.point("p.step1@time=1 p.step1@any1=8");
    assert_eq!(point.eval(x), Formula::num(8));
    point.insert(switches.literals()[0], Formula::truth(true));
    assert_eq!(point.eval(x), Formula::num(3));
}

#[test]
fn a_piece_runs_from_one_cut_point_to_the_next() {
    let text = "system S { var x: int; process p { x := 0; while x < 9 do x := 1 od; x := 2 } }";
    let ends = |entry, schedule| {
        let encoded = Encoded::new(text, entry, Switches::none());
        let point = encoded.point(schedule);
        [Cut::Head(0), Cut::End].map(|cut| point.eval(encoded.run.ends_at(cut)).is_true())
    };
    assert_eq!(ends(Cut::Start, "p.step1@time=1"), [true, false]);
    assert_eq!(ends(Cut::Head(0), "p.step2@time=1"), [true, false]);
    assert_eq!(ends(Cut::Head(0), "p.step3@time=1"), [false, true]);
}

#[test]
fn a_label_changes_when_a_step_begins() {
    let encoded = Encoded::of(
        "system S { var x: int; process p { x := 1; a: x := 2 } invariant p@a ==> x == 1; }",
    );
    let gauge = *encoded.run.history.gauges.keys().next().unwrap();
    let point = encoded.point("p.step1@time=2 p.step2@time=4");
    let reads = |time: i32| {
        let now = super::stream::Moment::At(Formula::num(time));
        point.eval(encoded.run.history.state(now)[&gauge]).is_true()
    };
    assert_eq!([1, 2, 3, 4].map(reads), [false, true, true, false]);
}

#[test]
fn what_has_no_formula_is_declined_by_its_form() {
    let admits = |members: &str| admit(&system(&format!("system S {{ var x: int; {members} }}")).1);
    assert_eq!(admits("process p { while true do x := 1 od }"), Ok(()));
    for members in [
        "process p(i in 0..1) { while true do x := 1 od }",
        "process p { for j in 0..x do skip od }",
        "process p { while true do a: x := 1 od } invariant p@a;",
    ] {
        assert!(
            matches!(admits(members), Err(Stop::Unsupported(_))),
            "{members}"
        );
    }
    let many = admits("process p(i in 0..99) { x := i }");
    assert!(matches!(many, Err(Stop::TooLarge(_))));
}
