//! The HTML report in headless Chromium.

use std::fs;
use std::process::Command;

use crate::{BAD, Folder};

/// Goes to the last segment by keyboard, and puts what is highlighted and said in the title.
const DRIVER: &str = r#"<script>
document.querySelector(".segment").focus();
document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key: "End", bubbles: true }));
// A window with no focus gets no focus events.
document.activeElement.dispatchEvent(new FocusEvent("focusin", { bubbles: true }));
const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
document.title = JSON.stringify([texts("mark"), texts("output"), performance.getEntriesByType("resource")]);
</script>"#;

#[test]
fn choosing_a_segment_by_keyboard_highlights_its_statement() {
    let folder = Folder::with(&[("a.irv", BAD)]);
    folder.run("prove a.irv --html a.html").exits(1);
    fs::write(folder.path("driven.html"), folder.read("a.html") + DRIVER).unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
        "--dump-dom",
    ]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
    ]);
    // SAFETY: `geteuid` has no preconditions. Chromium's sandbox does not start as root.
    chromium.args((unsafe { libc::geteuid() } == 0).then_some("--no-sandbox"));
    chromium
        .arg(format!(
            "--user-data-dir={}",
            folder.path("profile").display()
        ))
        .arg(folder.path("driven.html"));
    let Ok(output) = chromium.output() else {
        assert!(
            std::env::var_os("CI").is_none(),
            "chromium is not installed"
        );
        return eprintln!("not checked: chromium is not installed");
    };
    let page = String::from_utf8(output.stdout).unwrap();
    let title = page
        .split_once("<title>")
        .and_then(|(_, rest)| rest.split_once("</title>"))
        .expect("a page")
        .0;
    let [marks, captions, loaded]: [Vec<String>; 3] = serde_json::from_str(title).unwrap();
    assert_eq!(marks, ["n &lt; 1 || light == red", "n := n + 1"]);
    assert!(
        captions[0].contains("n: 0 → 1") && captions[0].contains("It fails here"),
        "{captions:?}"
    );
    assert_eq!(loaded, [""; 0]);
}
