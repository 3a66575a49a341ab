//! The HTML report in headless Chromium.

use std::fs;
use std::process::Command;

use crate::{BAD, Folder};

/// Notes what the page opens on, goes to the first segment by keyboard and back to the last, and puts what is
/// highlighted and said in the title.
const DRIVER: &str = r#"<script>
const opening = document.querySelector("output").textContent;
document.querySelector(".segment").focus();
document.activeElement.dispatchEvent(new FocusEvent("focusin", { bubbles: true }));
const first = document.querySelector("output").textContent;
document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key: "End", bubbles: true }));
// A window with no focus gets no focus events.
document.activeElement.dispatchEvent(new FocusEvent("focusin", { bubbles: true }));
const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
document.title = JSON.stringify([texts("mark"), [opening, first, ...texts("output")], performance.getEntriesByType("resource")]);
</script>"#;

#[test]
fn the_page_opens_on_the_failure_and_follows_the_keyboard() {
    // The guard leaves the two steps only one order.
    let spec = BAD.replace("{ n :=", "{ await light == green; n :=");
    let folder = Folder::with(&[("a.irv", &spec)]);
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
    let [opening, first, last] = &captions[..] else {
        panic!("{captions:?}")
    };
    assert!(first.starts_with("Before the run"), "{first}");
    assert!(
        last.contains("n: 0 → 1") && last.contains("It fails here"),
        "{last}"
    );
    assert_eq!(opening, last);
    assert_eq!(loaded, [""; 0]);
}
