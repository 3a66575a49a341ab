use std::path::{Path, PathBuf};

use proptest::prelude::*;

use super::{format, gaps::gaps, lay_out};
use crate::syntax::skeleton::Skeleton;

/// Tokens as they were written, and comments, in their order.
fn content(text: &str) -> Vec<&str> {
    let skeleton = Skeleton::new(text);
    let mut all = Vec::new();
    for (at, gap) in gaps(&skeleton, text).iter().enumerate() {
        all.extend(gap.comments.iter().map(|comment| comment.text));
        let piece = skeleton.pieces.get(at);
        all.extend(piece.map(|piece| &text[piece.span.start..piece.span.end]));
    }
    all
}

/// Lays the text out, and checks what must hold of every text.
#[track_caller]
fn checked(text: &str) -> String {
    let formatted = lay_out(text);
    let visible = |text: &str| text.split_whitespace().collect::<String>();
    assert_eq!(visible(&formatted), visible(text));
    assert_eq!(content(&formatted), content(text));
    assert_eq!(lay_out(&formatted), formatted, "from\n{text}");
    formatted
}

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(checked(text), expected);
}

/// The text with its own line breaks, no indentation, and wide spaces between all tokens.
fn loosened(text: &str) -> String {
    let mut loose = String::new();
    let mut end = 0;
    for piece in Skeleton::new(text).pieces {
        let gap = &text[end..piece.span.start];
        loose += gap.trim_end_matches(' ');
        loose += if gap.contains('\n') { "" } else { " \t " };
        loose += &text[piece.span.start..piece.span.end];
        end = piece.span.end;
    }
    loose + &text[end..]
}

#[track_caller]
fn check_restored(text: &str) {
    check(&loosened(text), text);
}

fn specs_in(folder: &Path) -> Vec<PathBuf> {
    let entries = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| match path.is_dir() {
            true => specs_in(&path),
            false => vec![path],
        })
        .filter(|path| path.extension().is_some_and(|ending| ending == "irv"))
        .collect()
}

#[test]
fn every_spec_keeps_its_tokens_and_comments_whatever_its_layout() {
    let specs = specs_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("specs"));
    assert!(!specs.is_empty());
    for path in specs {
        let text = std::fs::read_to_string(&path).unwrap();
        assert_eq!(format(&text), Ok(checked(&text)), "{}", path.display());
        let skeleton = Skeleton::new(&text);
        let words: Vec<_> = skeleton.pieces.iter().map(|piece| piece.text).collect();
        checked(&words.join(" "));
        checked(&words.join("\n"));
    }
}

#[test]
fn the_core_language_is_spaced_and_indented() {
    check_restored(
        "const K: nat where K > -1;
type Light = {red, green};
def clip(n: int) = n < 0 ? -n : n > 9 ? 9 : n % 2;
pred twice(c: bool) = always(c) ; (empty ; always(c));

system S {
  var a: array -1..2*N-1 of 0..(N - 2)-1 = 0;
  init (a[N - 1] == 0);
  invariant -a[0] <= 0 && !(exists j in P+1..P+C :: a[j] == j - 1);
  process p(i in 0..N-1) {
    do true -> atomic {
      if a[i] == 0 -> skip
      [] a[i] > 0 &&
        a[i] < 3 ->
        havoc a[i]
      fi
    } od;
    while a[0] > 0
    do
      if a[1] > 0
      then a[1] := -1 else skip fi
    od
  }
  process idle {}
  behaviour b { forall k: 0..1 ::
    !(finite ; len > 1) }
}

law l(x: int) {
  always(x ≤ 1) ∧ finite ==>
    omega(len <= 1 ;
      true)
}
",
    );
}

#[test]
fn data_and_structure_are_spaced_and_indented() {
    check_restored(
        "type Node = record { value: int, next: Id };
type Wide = record {
  low: 0..1,
  high: 0..1
};

system T extends S {
  var start: array 0..2 of nat = [1, -1, 0];
  var squares: array 0..2 of nat = [j in 0..2 :: j * j];
  var free: set of Id = set(j in Id :: j > 0);
  procedure take(var from: nat, most: nat): 0..N-1 {
    for j in -1..N-1 do
      if j in (free - set()) then continue
      elif (j > 1) then return -1
      elif !cas(node[j].next, 0, 1) then return
      elif -j > 0 then return [1, 2]
      else
        here: choose k in free where (k > 0) do break od
      fi
    od;
    return (sum j in Id :: j)
  }
  reachable (count j in Id :: p(j)@here) <= 1 && T.p(0).x[1] == 0;
}
",
    );
}

#[test]
fn objects_progress_and_time_are_spaced_and_indented() {
    check_restored(
        "object Stack {
  local hint: -1..1 = 0;
  operation pop(): 0..2 { idle; return hint }
}
refinement r: Treiber refines Stack { threads N - 1 call push, pop limit (K + 1); progress lock_free; }
system Tank {
  continuous level: real;
  strongly fair process p {
    every (2 * T) do
      within 1.5 do delay -A + B; skip od
    od
  }
  behaviour plant { always(rate(level) == (pump ? 1 : -2)) ; dur(pump) <= len / 20 }
}
property served of Tank { forall i: Id :: finite ; leadsto(p(i)@trying, ended(p(i))) }
",
    );
}

#[test]
fn words_of_the_language_may_be_names() {
    check_restored(
        "system record {
  var in, of: array 0..1 of 0..9 = 0;
  process process {
    return[0] := delay - 1;
    if elif - 1 == in[0] then elif := elif - 1; elif[0] := of[1] fi;
    assert type in system && limit(1) - where > 0
  }
}
",
    );
}

#[test]
fn comments_stay_with_their_code() {
    check(
        "\n\n// Top.  \nconst T=2;     // thieves\nconst OPS=4;   // operations,\n               // all of them\n\n\n\
         system S{//why\n\n// First.\nprocess p{do a->skip\n    // Ends an arm.\n// Starts one.\n[]b->x:=f(/*k*/1) /* c */\n\
         // Last.\n\nod}\n/* Two\n      lines. */\n}// End.",
        "// Top.
const T = 2;     // thieves
const OPS = 4;   // operations,
                 // all of them

system S { //why
  // First.
  process p { do a -> skip
    // Ends an arm.
  // Starts one.
  [] b -> x := f( /*k*/1) /* c */
    // Last.
  od }
  /* Two
      lines. */
} // End.
",
    );
    check("// a\u{2028}const N=1;", "// a\nconst N = 1;\n");
    check(" \n", "");
}

#[test]
fn stray_breaks_go_and_missing_ones_come() {
    check(
        "system S\n{\nvar x\n, y: int\n;\nprocess p { if x > 0 then\nskip fi } }",
        "system S {\n  var x, y: int;\n  process p { if x > 0 then\n    skip\n  fi }\n}\n",
    );
}

#[test]
fn a_very_long_line_is_split_from_the_outside_in() {
    let step = format!("{0} := {0} + 1", "x".repeat(30));
    check(
        &format!(
            "system S {{ var y: int; process p {{ {step}; {step}; if y > 0 then {step} fi }} }}"
        ),
        &format!(
            "system S {{\n  var y: int;\n  process p {{\n    {step};\n    {step};\n    if y > 0 then {step} fi\n  }}\n}}\n"
        ),
    );
}

#[test]
fn a_syntax_error_is_refused_at_its_place() {
    let errors = format("const N = ;").unwrap_err();
    assert_eq!(errors[0].span.start, 10);
}

const SAMPLE: &str = "type C = { a , b } ; pred q = empty ; finite ; system S { var x : 0 .. N - 1 = - 1 ; \
    process p ( i in 0 .. 1 ) { do x > 0 -> atomic { x := f ( x [ i ] , ! b ? 1 : 2 ) } [] true -> here : skip od ; \
    while b do if b then return elif c then skip else x := 1 ; skip fi od } behaviour b { true ; ( empty ; len > 1 ) } }";

proptest! {
    #[test]
    fn any_white_space_and_comments_between_tokens_survive(
        fillers in prop::collection::vec(
            prop::sample::select(&[" ", " ", " ", " ", " ", " ", "\n", "\n   ", "\n\n\n", " // r\n", "\n // o\n", " /* b */ ", "/* m\n */"][..]),
            SAMPLE.split(' ').count(),
        )
    ) {
        let parts = SAMPLE.split(' ').zip(fillers).flat_map(|(token, filler)| [token, filler]);
        checked(&parts.collect::<String>());
    }

    #[test]
    fn broken_text_has_a_skeleton_and_a_layout(
        tokens in prop::collection::vec(prop::sample::select(SAMPLE.split(' ').chain(["\n"]).collect::<Vec<_>>()), 0..60)
    ) {
        let text = tokens.join(" ");
        prop_assert_eq!(lay_out(&text).replace([' ', '\n'], ""), text.replace([' ', '\n'], ""));
    }
}
