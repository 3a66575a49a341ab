//! Definitions, hover, references, rename, completion and the outline, within one file.

use serde_json::{Value, json};

use crate::editor::{Editor, IRV, URI, apply, find, start};

const CORE: &str = "// expect: Spec proved
const N = 2;
type Light = {red, green};
def low(x: int) = x < N;
system Spec { var x: 0..N = 0; process p(i in 0..1) { var own: Light = red; x := i } }
system Impl { var x, y: 0..N = 0; invariant forall j in 0..1 :: low(j) || y == j; }
refinement r: Impl refines Spec { relation { always(Impl.x == Spec.x && y >= 0) } }
";

pub const STRUCTURED: &str = "type Id = 0..1;
type Node = record { value: int, next: Id };
type Link = record { next: Id, mark: bool };
procedure bump(var cell: int, by: int): int { cell := cell + by; return cell }
system S {
  var node: array Id of Node = Node(0, 0);
  var link: Link = Link(0, false);
  procedure step(k: Id) { var seen := node[k]; link.next := seen.next }
  process p(i in Id) {
    var got: int = 0;
    for j in Id do step(j) od;
    critical: got := bump(node[i].value, 1)
  }
  invariant p(0)@critical ==> p(0).got >= 0 && (count m in Id :: node[m].next == 0) <= 2;
}
system T extends S { procedure step(k: Id) { node[k].next := 1 } }
";

/// Without a save, so that no claim is decided.
fn typing(text: &str) -> Editor {
    let mut editor = Editor::open("");
    editor.change(text);
    editor
}

/// `marked` is the text with each mention of one name in `‹›`. Each mention must find them all, and
/// rename them all.
#[track_caller]
fn check_mentions(marked: &str) {
    let text = marked.replace(['‹', '›'], "");
    let places: Vec<_> = marked
        .match_indices('‹')
        .map(|(at, _)| find(&(marked[..at].replace(['‹', '›'], "") + "‸"), "‸"))
        .collect();
    let renamed: String = marked
        .split(['‹', '›'])
        .step_by(2)
        .collect::<Vec<_>>()
        .join("fresh");
    let mut editor = typing(&text);
    assert!(!places.is_empty());
    for &(line, column) in &places {
        let found = editor.ask_at("textDocument/references", line, column);
        assert_eq!(
            found
                .as_array()
                .unwrap()
                .iter()
                .map(start)
                .collect::<Vec<_>>(),
            places
        );
        let edits = editor.rename((line, column), "fresh").unwrap();
        assert_eq!(apply(&text, &edits[URI]), renamed);
    }
    editor.close();
}

/// Marks the name in each of the phrases.
#[track_caller]
fn marking(text: &str, phrases: &[&str]) -> String {
    phrases.iter().fold(text.to_owned(), |text, phrase| {
        let plain = phrase.replace(['‹', '›'], "");
        assert!(text.contains(&plain), "{plain}");
        text.replace(&plain, phrase)
    })
}

#[test]
fn mentions_follow_scopes_and_qualifiers() {
    check_mentions(&marking(CORE, &["Spec { var ‹x›", "‹x› := i", "Spec.‹x›"]));
    check_mentions(&marking(CORE, &["low(‹x›", "‹x› < N"]));
    check_mentions(&marking(CORE, &["‹N›"]));
    check_mentions(&marking(CORE, &["‹j›"]));
    check_mentions(&marking(CORE, &["‹red›"]));
    check_mentions(&marking(CORE, &["‹Impl›"]));
    check_mentions(&marking(CORE, &["‹own›"]));
}

#[test]
fn mentions_of_procedures_records_fields_and_labels() {
    for name in [
        "‹Node›",
        "‹Id›",
        "‹step›",
        "‹bump›",
        "‹critical›",
        "‹got›",
        "‹cell›",
        "‹seen›",
        "‹value›",
        "‹j›",
    ] {
        check_mentions(&marking(STRUCTURED, &[name]));
    }
    check_mentions(&marking(
        STRUCTURED,
        &["int, ‹next›", "seen.‹next›", "].‹next›"],
    ));
    check_mentions(&marking(STRUCTURED, &["{ ‹next›", "link.‹next›"]));
    check_mentions(&marking(STRUCTURED, &["process ‹p›", "‹p›(0)"]));
    check_mentions(&marking(STRUCTURED, &["‹S›"]));
}

#[test]
fn mentions_of_continuous_signals_and_bounds() {
    let text = "const T = 2;
system S {
  continuous h: real;
  behaviour b { always(rate(h) == 1) && 2 * dur(h > T) <= len }
  process p { every T do within T / 2 do delay T / 4; assert h > 0 od od }
}
";
    check_mentions(&text.replace('T', "‹T›"));
    let signal = text.replace(" h", " ‹h›").replace("(h", "(‹h›");
    check_mentions(&signal);
}

#[test]
fn a_replacement_keeps_the_names_that_inherited_members_use() {
    check_mentions(
        "system S { process p { ‹here›: skip } reachable p@‹here›; }
         system T extends S { process p { skip; ‹here›: skip } }
         system U { process p { here: skip } }",
    );
    check_mentions(
        "system S { process ‹p› { skip } } system T extends S { process ‹p› { skip } }
         system U extends S { process ‹p› { skip } } system V { process p { skip } }",
    );
}

#[test]
fn a_label_may_mark_several_statements() {
    check_mentions(
        "system S {
           procedure f() { ‹here›: skip }
           process p { ‹here›: skip; ‹here›: skip; f() }
           reachable p@‹here›;
         }",
    );
    check_mentions("system S { process p { ‹here›: skip } process q { here: skip } }");
}

#[test]
fn a_rename_may_not_merge_labels_or_make_a_replacement() {
    let text = "system S { process p { first: skip; second: skip } reachable p@first; }
                system T extends S { process q { first: skip } }";
    let mut editor = typing(text);
    for (old, new) in [("second", "first"), ("q {", "p")] {
        let refusal = editor.rename(find(text, old), new).unwrap_err();
        assert!(refusal.contains("one with another"), "{refusal}");
    }
    editor.close();
}

#[test]
fn references_may_leave_the_declaration_out() {
    let mut editor = typing(CORE);
    let mut parameters = editor.place(find(CORE, "low(x"));
    parameters["context"] = json!({ "includeDeclaration": false });
    let found = editor.ask("textDocument/references", parameters)["result"].take();
    assert_eq!(
        found
            .as_array()
            .unwrap()
            .iter()
            .map(start)
            .collect::<Vec<_>>(),
        [find(CORE, "low(j")]
    );
    editor.close();
}

#[test]
fn renaming_a_claim_renames_its_expectation() {
    let mut editor = typing(CORE);
    let edits = editor.rename(find(CORE, "Spec {"), "Abstract").unwrap();
    assert_eq!(apply(CORE, &edits[URI]), CORE.replace("Spec", "Abstract"));
    editor.close();
}

#[test]
fn a_rename_that_would_change_the_spec_is_refused() {
    let mut editor = typing(CORE);
    for (old, new, reason) in [
        ("j in", "y", "would change what `y` means at /specs/a.irv:6"),
        ("own", "x", "renaming it to `x` would"),
        ("y:", "x", "`x` is declared twice"),
        ("N =", "while", "reserved word"),
        ("N =", "a b", "not a name"),
        ("N =", "", "not a name"),
        ("N =", "==", "not a name"),
        ("always", "ever", "`always` is built in"),
        ("system", "part", "no name here"),
    ] {
        let refusal = editor.rename(find(CORE, old), new).unwrap_err();
        assert!(refusal.contains(reason), "{refusal}");
    }
    editor.change(&format!("{CORE} const"));
    assert!(
        editor
            .rename(find(CORE, "N ="), "M")
            .unwrap_err()
            .contains("correct the errors")
    );
    editor.close();
}

#[test]
fn definitions_and_hover_with_and_without_a_syntax_error() {
    for ending in ["", "system {"] {
        let text = format!("{STRUCTURED}{ending}");
        let mut editor = typing(&text);
        for (used, declared, shown) in [
            (
                "bump(node",
                "bump(var",
                "procedure bump(var cell: int, by: int): int",
            ),
            ("step(j", "step(k", "procedure step(k: Id)"),
            (
                "Node(0",
                "Node =",
                "type Node = record { value: int, next: Id }",
            ),
            ("next := seen", "next: Id, mark", "next: Id"),
            ("next }\n  process", "next: Id }", "next: Id"),
            ("critical ==>", "critical:", "critical:"),
            ("got >=", "got: int", "var got: int"),
            ("p(0)", "p(i", "process p(i in Id)"),
            ("S { procedure", "S {\n", "system S"),
        ] {
            let (line, column) = find(&text, used);
            let definition = editor.ask_at("textDocument/definition", line, column);
            assert_eq!(start(&definition), find(&text, declared), "{used} {ending}");
            let hover =
                editor.ask_at("textDocument/hover", line, column)["contents"]["value"].take();
            assert!(
                hover
                    .as_str()
                    .unwrap()
                    .starts_with(&format!("```irv\n{shown}")),
                "{used}: {hover}"
            );
        }
        editor.close();
    }
}

#[test]
fn the_term_of_an_assignment_includes_its_call() {
    let mut editor = typing(STRUCTURED);
    let (line, column) = find(STRUCTURED, ":= bump");
    let hover = editor.ask_at("textDocument/hover", line, column)["contents"]["value"].take();
    let term = hover.as_str().unwrap();
    assert!(
        term.contains("call bump") && term.contains(".got =="),
        "{term}"
    );
    assert!(!term.contains("call step"), "{term}");
    editor.close();
}

/// Completes at the end of `typed`, which is put in front of `before`. Gives the names, and then
/// the keywords.
fn complete(editor: &mut Editor, text: &str, before: &str, typed: &str) -> (String, Vec<Value>) {
    let marked = text.replacen(before, &format!("{typed}‸ {before}"), 1);
    let (line, column) = find(&marked, "‸");
    editor.change(&marked.replace('‸', ""));
    let items = editor.ask_at("textDocument/completion", line, column);
    let (words, names): (Vec<_>, Vec<_>) = items
        .as_array()
        .unwrap()
        .iter()
        .partition(|item| item["kind"] == 14);
    let names: Vec<_> = names
        .iter()
        .map(|item| item["label"].as_str().unwrap())
        .collect();
    (
        names.join(" "),
        words.iter().map(|item| item["label"].clone()).collect(),
    )
}

#[test]
fn completion_offers_what_is_in_sight_and_fits() {
    let mut editor = typing("");
    for (text, before, typed, names, word) in [
        (CORE, "x := i", "o", "own i x", Some("await")),
        (
            CORE,
            "x := i",
            "await ",
            "own i x p N Light red green low Spec Impl",
            Some("forall"),
        ),
        (
            CORE,
            "y == j",
            "",
            "j x y N Light red green low Spec Impl",
            Some("min"),
        ),
        (CORE, "y >= 0", "Impl.", "x y", None),
        (CORE, "always", "al", "N low", Some("always")),
        (CORE, "process", "var z: ", "N Light", Some("nat")),
        (CORE, "process", "var ", "", None),
        (CORE, "process", "inv", "", Some("invariant")),
        (CORE, "process", "con", "", Some("continuous")),
        (CORE, "x := i", "o", "own i x", Some("within")),
        (
            CORE,
            "refinement r",
            "refinement s: Impl refines ",
            "Spec Impl",
            None,
        ),
        (
            CORE,
            "refinement r",
            "refinement s: Impl refines Spec { by ",
            "s r",
            None,
        ),
        (CORE, "system Impl", "", "", Some("law")),
        (CORE, "Spec proved", "x", "", None),
        (STRUCTURED, "link.next :=", "seen.", "value next", None),
        (STRUCTURED, "link.next :=", "link.m", "next mark", None),
        (
            STRUCTURED,
            "link.next :=",
            "await node[link.next].",
            "value next",
            None,
        ),
        (STRUCTURED, "p(0)@", "p(1)@", "critical", None),
        (STRUCTURED, "p(0)@", "p(1).", "got", None),
        (
            STRUCTURED,
            "critical:",
            "",
            "got i node link step bump",
            Some("return"),
        ),
        (
            STRUCTURED,
            "node[k].next := 1",
            "",
            "k step node link bump",
            Some("for"),
        ),
    ] {
        let (offered, words) = complete(&mut editor, text, before, typed);
        assert_eq!(offered, names, "`{typed}` before `{before}`");
        match word {
            Some(word) => assert!(
                words.contains(&word.into()),
                "`{typed}` before `{before}`: {words:?}"
            ),
            None => assert!(words.is_empty(), "`{typed}` before `{before}`: {words:?}"),
        }
    }
    editor.close();
}

fn tree(symbols: &Value) -> String {
    let shown = symbols.as_array().unwrap().iter().map(|symbol| {
        let name = symbol["name"].as_str().unwrap();
        match tree(&symbol["children"]).as_str() {
            "" => name.to_owned(),
            children => format!("{name}({children})"),
        }
    });
    shown.collect::<Vec<_>>().join(" ")
}

#[test]
fn the_outline_nests_for_an_editor_that_can_show_it() {
    let symbols = json!({ "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } });
    let mut editor =
        Editor::start(IRV).initialized(json!({ "capabilities": { "textDocument": symbols } }));
    editor.visit(
        URI,
        &format!("{STRUCTURED}type Light = {{red, green}}; system"),
    );
    let outline = editor.ask_at("textDocument/documentSymbol", 0, 0);
    assert_eq!(
        tree(&outline),
        "Id Node(value next) Link(next mark) bump S(node link step p(critical)) T(step) Light(red green)"
    );
    assert_eq!(
        outline[4]["range"]["end"],
        json!({ "line": 14, "character": 1 })
    );
    editor.close();
}
