//! Random programs for any number of processes: whatever is proved for every N holds at N = 1 to 5.
//!
//! Many of the claims hold of one or two processes and fail for more, as those about neighbours, counts and triples do.

use fastrand::Rng;

use crate::tally::{Tally, batches};
use crate::verdicts::{Verdict, prove};

/// That finder takes on only laws. So no instance is searched, and no counterexample can hide a false proof.
const PROOF_ALONE: &str = "--finder automaton --timeout 20";

struct Writer(Rng);

impl Writer {
    fn pick(&mut self, options: &[&str]) -> String {
        options[self.0.usize(..options.len())].to_owned()
    }

    fn index(&mut self) -> String {
        self.pick(&["i", "i", "i", "0", "N - 1", "(i + 1) % N", "turn", "seen"])
    }

    /// Of the process `j`.
    fn about_other(&mut self) -> String {
        let own = self.pick(&["j == i || ", "j == i || ", "j >= i || ", "j <= i || ", ""]);
        own + &self.pick(&[
            "!flag[j]",
            "!flag[j]",
            "stage[j] == 0",
            "stage[j] <= stage[i]",
        ])
    }

    fn condition(&mut self) -> String {
        match self.0.u8(..9) {
            0 | 1 => format!("(forall j in Id :: {})", self.about_other()),
            2 => format!("(exists j in Id :: !({}))", self.about_other()),
            3 => format!("!flag[{}]", self.index()),
            4 => format!("stage[{}] != {}", self.index(), self.0.u8(..3)),
            5 => format!("{} || {}", self.condition(), self.condition()),
            _ => self.pick(&[
                "!lock",
                "turn == i",
                "turn != i",
                "tally < 2",
                "tally == 0",
                "seen == turn",
            ]),
        }
    }

    fn assignment(&mut self) -> String {
        match self.0.u8(..8) {
            0 => format!("flag[{}] := {}", self.index(), self.0.bool()),
            1 => format!("stage[{}] := {}", self.index(), self.0.u8(..3)),
            2 => format!("stage[i] := stage[{}]", self.index()),
            3 => format!("lock := {}", self.condition()),
            _ => self.pick(&[
                "flag[i] := true",
                "stage[i] := 1",
                "turn := i",
                "seen := turn",
                "turn := (turn + 1) % N",
                "tally := min(tally + 1, 3)",
                "tally := tally + 1",
                "turn := min(turn + 1, 3)",
            ]),
        }
    }

    fn statement(&mut self) -> String {
        match self.0.u8(..14) {
            0 | 1 => format!("await {}", self.condition()),
            2 | 3 => format!(
                "atomic {{ await {}; {} }}",
                self.condition(),
                self.assignment()
            ),
            4 => format!("if {} then {} fi", self.condition(), self.assignment()),
            5 => format!("for j in Id do await {} od", self.about_other()),
            6 => format!(
                "choose j in Id where {} do seen := j od",
                self.about_other()
            ),
            7 => format!(
                "atomic {{ for j in Id do if {} then stage[j] := 0 fi od }}",
                self.about_other()
            ),
            8 => format!("if cas(lock, false, true) then {} fi", self.assignment()),
            9 => format!("assert {}", self.condition()),
            _ => self.assignment(),
        }
    }

    fn statements(&mut self, most: usize) -> String {
        let count = self.0.usize(..=most);
        (0..count).map(|_| self.statement() + "; ").collect()
    }

    /// The way in and the way out of something that is a lock, or nearly one.
    fn protocol(&mut self) -> (String, &'static str) {
        match self.0.u8(..6) {
            0 => (
                "atomic { await !lock; lock := true }".into(),
                "lock := false",
            ),
            1 => ("await turn == i".into(), "turn := (i + 1) % N"),
            2 => (
                format!(
                    "atomic {{ await tally < {}; tally := tally + 1 }}",
                    self.0.u8(1..=3)
                ),
                "atomic { tally := max(tally - 1, 0) }",
            ),
            3 => (
                format!("flag[i] := true; await {}", self.condition()),
                "flag[i] := false",
            ),
            _ => (
                format!(
                    "flag[i] := true; await forall j in Id :: {}",
                    self.about_other()
                ),
                "flag[i] := false",
            ),
        }
    }

    fn invariant(&mut self) -> String {
        let about = |this: &mut Self, name: &str| {
            let facts = [
                "inside[_]",
                "inside[_]",
                "p(_)@work",
                "flag[_]",
                "stage[_] == 2",
                "ended(p(_))",
            ];
            this.pick(&facts).replace('_', name)
        };
        let [a, b] = ["a", "b"].map(|name| about(self, name));
        match self.0.u8(..9) {
            0..=2 => format!("forall a, b in Id :: inside[a] && {b} ==> a == b"),
            3 => {
                "forall a, b, c in Id :: a < b && b < c ==> !(inside[a] && inside[b] && inside[c])"
                    .into()
            }
            4 => format!("(count a in Id :: {a}) <= {}", self.0.u8(1..=3)),
            5 => format!("N < 2 || (exists a in Id :: !({a}))"),
            6 => format!("forall a, b in Id :: {a} && {b} ==> p(a).seen <= b + 2"),
            _ => {
                let facts = [
                    "lock",
                    "flag[a]",
                    "turn == a",
                    "tally > 0",
                    "a < 3",
                    "stage[a] < 2",
                ];
                format!("forall a in Id :: {a} ==> {}", self.pick(&facts))
            }
        }
    }

    fn spec(&mut self) -> String {
        let (enter, leave) = self.protocol();
        let [before, within] = [2, 1].map(|most| self.statements(most));
        let round = format!(
            "{before}{enter};\n    inside[i] := true; work: skip; {within}inside[i] := false; {leave}"
        );
        let body = match self.0.u8(..3) {
            0 => round,
            _ => format!("do true -> {round} od"),
        };
        let other = match self.0.u8(..5) {
            0 => format!(
                "process q {{ var seen: Id = 0; var i: Id = 0; {} }}",
                self.statement()
            ),
            _ => String::new(),
        };
        let refinement = match self.0.u8(..3) {
            0 => LOCK,
            _ => "",
        };
        format!(
            "time {}; concurrency {};
const N: nat where N >= 1;
type Id = 0..N-1;
system S {{
  var flag, inside: array Id of bool = false;
  var stage: array Id of 0..2 = 0;
  var lock: bool = false;
  var turn: Id{};
  var tally: 0..3 = 0;
  process p(i in Id) {{
    var seen: Id = {};
    {body}
  }}
  {other}
  invariant {};
}}
{refinement}",
            self.pick(&["dense", "discrete"]),
            self.pick(&["true", "true", "interleaved"]),
            self.pick(&[" = 0", " = 0", ""]),
            self.pick(&["0", "i"]),
            self.invariant(),
        )
    }
}

const LOCK: &str = "system Lock {
  var holds: array Id of bool = false;
  process p(i in Id) {
    do true -> atomic { await forall j in Id :: !holds[j]; holds[i] := true }; holds[i] := false od
  }
}
refinement r: S refines Lock { relation { always(holds == inside) } }
";

#[test]
fn what_is_proved_for_every_n_holds_of_small_instances() {
    let mut tally = Tally::default();
    let mut true_of_five = 0;
    let mut proved = 0;
    for seeds in batches(16) {
        let specs: Vec<String> = seeds
            .clone()
            .map(|seed| Writer(Rng::with_seed(seed)).spec())
            .collect();
        let general = prove(PROOF_ALONE, &specs);
        let instances = [1, 2, 3, 4, 5].map(|n| prove(&format!("-D N={n} --timeout 5"), &specs));
        for (at, seed) in seeds.enumerate() {
            let mut faults = Vec::new();
            for verdict in &general[at] {
                let fact = |all: &Vec<Vec<Verdict>>| {
                    all[at].iter().find(|own| own.name == verdict.name)?.holds
                };
                let facts = instances.each_ref().map(fact);
                let failure = facts.iter().position(|fact| *fact == Some(false));
                let contradiction = failure.and_then(|below| {
                    let fault = verdict.contradiction(Some(false))?;
                    Some(format!("{fault} at N = {}", below + 1))
                });
                faults.extend(verdict.breakdown().or(contradiction));
                tally.count(&verdict.name, verdict);
                if failure.is_none() && ["S.invariant", "r.simulation"].contains(&&*verdict.name) {
                    true_of_five += 1;
                    proved += usize::from(verdict.holds == Some(true));
                }
            }
            tally.report(seed, PROOF_ALONE, &faults, &specs[at]);
        }
    }
    tally.assert_agreement();
    println!("{proved} of the {true_of_five} claims that hold up to N = 5 are proved for every N");
    assert!(2 * proved >= true_of_five, "too few are proved");
}
