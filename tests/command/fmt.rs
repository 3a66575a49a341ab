//! `irv fmt`.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::{Folder, GOOD, Run};

const UNTIDY: &str = "// Why.\nconst N=1;\n";
const TIDY: &str = "// Why.\nconst N = 1;\n";

#[test]
fn check_names_the_files_that_formatting_then_changes() {
    let folder = Folder::with(&[
        ("good.irv", GOOD),
        ("in/a.irv", UNTIDY),
        ("in/notes.txt", UNTIDY),
    ]);
    assert_eq!(
        folder.run("fmt --check .").exits(1).out,
        "./in/a.irv:2: not formatted\n"
    );
    assert_eq!(folder.read("in/a.irv"), UNTIDY);
    assert_eq!(folder.run("fmt .").exits(0).out, "");
    assert_eq!(folder.read("in/a.irv"), TIDY);
    assert_eq!(folder.read("in/notes.txt"), UNTIDY);
    assert_eq!(folder.run("fmt --check .").exits(0).out, "");
}

#[test]
fn a_bad_file_is_left_alone_and_the_others_are_formatted() {
    let folder = Folder::with(&[
        ("a.irv", "const N=;"),
        ("b.irv", UNTIDY),
        ("empty/notes.txt", ""),
    ]);
    folder.run("fmt --check .").exits(2).prints("b.irv:2");
    folder.run("fmt .").exits(2).says("a.irv:1:9");
    assert_eq!(folder.read("a.irv"), "const N=;");
    assert_eq!(folder.read("b.irv"), TIDY);
    folder
        .run("fmt missing.irv")
        .exits(2)
        .says("cannot read this file");
    folder.run("fmt empty").exits(2).says("nothing to format");
}

#[test]
fn a_dash_formats_standard_input() {
    let folder = Folder::with(&[("a.irv", UNTIDY)]);
    let input = fs::File::open(folder.path("a.irv")).unwrap();
    assert_eq!(
        Run::of(folder.command("fmt -").stdin(input)).exits(0).out,
        TIDY
    );
}

#[test]
fn a_file_keeps_its_mark_line_endings_permissions_and_links() {
    let saved = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let folder = Folder::with(&[("a.irv", &saved(UNTIDY))]);
    symlink("a.irv", folder.path("link.irv")).unwrap();
    fs::set_permissions(folder.path("a.irv"), fs::Permissions::from_mode(0o444)).unwrap();
    folder.run("fmt link.irv").exits(2).says("read-only");
    fs::set_permissions(folder.path("a.irv"), fs::Permissions::from_mode(0o664)).unwrap();
    folder.run("fmt link.irv").exits(0);
    assert_eq!(folder.read("a.irv"), saved(TIDY));
    assert_eq!(
        folder
            .path("a.irv")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o664
    );
    assert!(folder.path("link.irv").is_symlink());
}
