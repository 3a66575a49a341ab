//! Specs of several files, some open and some only on disk.

use std::fs;
use std::path::PathBuf;

use serde_json::json;
use tempfile::TempDir;

use crate::editor::{Editor, IRV, find, start};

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
