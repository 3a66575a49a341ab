//! Specs of several files, some open and some only on disk.

use std::fs;
use std::path::PathBuf;

use serde_json::json;
use tempfile::TempDir;

use crate::editor::{Editor, IRV, apply, find, start};

const LIBRARY: &str = "type Two = 0..1;
system Lock { var held: Two = 0; procedure take() { held := 0 } process p { take() } invariant held == 0; }
";
const MAIN: &str = "import \"lib/locks.irv\";
system Mine extends Lock { var turn: Two; procedure take() { held := turn } }
";
const OTHER: &str =
    "import \"lib/locks.irv\"; system Theirs extends Lock { procedure take() { skip } }";
const UNRELATED: &str = "system Lock { procedure take() { skip } }";

struct Project {
    _folder: TempDir,
    root: PathBuf,
}

impl Project {
    /// With `main.irv` open.
    fn open() -> (Project, Editor) {
        let folder = TempDir::new().unwrap();
        let root = folder.path().canonicalize().unwrap().join("my é");
        fs::create_dir_all(root.join("lib")).unwrap();
        for (name, text) in [
            ("lib/locks.irv", LIBRARY),
            ("main.irv", MAIN),
            ("other.irv", OTHER),
            ("unrelated.irv", UNRELATED),
        ] {
            fs::write(root.join(name), text).unwrap();
        }
        let project = Project {
            _folder: folder,
            root,
        };
        let mut editor = Editor::start(IRV).initialized(json!({ "rootUri": project.raw("") }));
        editor.visit(&project.raw("main.irv"), MAIN);
        (project, editor)
    }

    /// As a careless editor spells it.
    fn raw(&self, name: &str) -> String {
        format!("file://{}", self.root.join(name).display())
    }

    /// As the server spells a file that is not open.
    fn escaped(&self, name: &str) -> String {
        self.raw(name).replace("my é", "my%20%C3%A9")
    }
}

#[test]
fn definitions_hover_and_completion_reach_into_imports() {
    let (project, mut editor) = Project::open();
    for (used, declared) in [
        ("Two", "Two"),
        ("held", "held"),
        ("Lock {", "Lock"),
        ("locks.irv", "type"),
    ] {
        let (line, column) = find(MAIN, used);
        let definition = editor.ask_at("textDocument/definition", line, column);
        assert_eq!(definition["uri"], project.escaped("lib/locks.irv"));
        assert_eq!(start(&definition), find(LIBRARY, declared));
    }
    editor.change(&MAIN.replace("turn }", "}"));
    let (line, column) = find(MAIN, "Two");
    assert_eq!(
        editor.ask_at("textDocument/hover", line, column)["contents"]["value"],
        "```irv\ntype Two = 0..1\n```"
    );
    let (line, column) = find(MAIN, "turn }");
    let items = editor.ask_at("textDocument/completion", line, column);
    assert!(
        items
            .as_array()
            .unwrap()
            .iter()
            .any(|item| item["label"] == "held")
    );
    editor.close();
}

#[test]
fn references_and_rename_reach_every_importer() {
    let (project, mut editor) = Project::open();
    let (line, column) = find(MAIN, "take");
    assert_eq!(
        editor
            .ask_at("textDocument/references", line, column)
            .as_array()
            .unwrap()
            .len(),
        4
    );
    let edits = editor.rename((line, column), "acquire").unwrap();
    assert_eq!(edits.as_object().unwrap().len(), 3);
    for (uri, text) in [
        (project.raw("main.irv"), MAIN),
        (project.escaped("lib/locks.irv"), LIBRARY),
        (project.escaped("other.irv"), OTHER),
    ] {
        assert_eq!(apply(text, &edits[uri]), text.replace("take", "acquire"));
    }
    let refusal = editor.rename(find(MAIN, "Lock {"), "Theirs").unwrap_err();
    assert!(refusal.contains("declared twice"), "{refusal}");
    editor.close();
}

#[test]
fn a_failure_in_an_inherited_member_shows_at_the_claim() {
    let (project, mut editor) = Project::open();
    let refuted = editor.diagnostics()[0].take();
    assert!(
        refuted["message"]
            .as_str()
            .unwrap()
            .starts_with("`Mine` is refuted (invariant)"),
        "{refuted}"
    );
    assert_eq!(start(&refuted), find(MAIN, "Mine"));
    let cause = &refuted["relatedInformation"][0]["location"];
    assert_eq!(cause["uri"], project.escaped("lib/locks.irv"));
    assert_eq!(start(cause), find(LIBRARY, "held == 0"));
    editor.close();
}

#[test]
fn an_importer_follows_an_unsaved_buffer_and_then_the_disk() {
    let (project, mut editor) = Project::open();
    editor.diagnostics();
    let library = project.raw("lib/locks.irv");
    editor.visit(&library, &LIBRARY.replace("0..1", "0.."));
    editor.uri = project.raw("main.irv");
    let error = editor.diagnostics()[0].take();
    assert_eq!(start(&error), find(MAIN, "\"lib"));
    assert_eq!(error["relatedInformation"][0]["location"]["uri"], library);

    fs::write(
        project.root.join("lib/locks.irv"),
        LIBRARY.replace("== 0", "<= 1"),
    )
    .unwrap();
    editor.tell(
        "textDocument/didClose",
        json!({ "textDocument": { "uri": library } }),
    );
    assert_eq!(editor.diagnostics()[0]["message"], "`Mine` is proved");

    fs::remove_file(project.root.join("lib/locks.irv")).unwrap();
    editor.tell(
        "workspace/didChangeWatchedFiles",
        json!({ "changes": [{ "uri": library, "type": 3 }] }),
    );
    assert_eq!(start(&editor.diagnostics()[0]), find(MAIN, "\"lib"));
    editor.close();
}
