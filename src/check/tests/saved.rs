//! Files as people save them read like clean ones, with the same lines and columns.

use super::{errors, last_term, spec};

const GOOD: &str = "// naïve\nlaw l(é: bool) {\n  always(é) }\n";
const BAD: &str = "// naïve\nlaw l(é: bool) {\n  always(é && z) }\n";

fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        marked.into(),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
        [b"/* \x93 */", text.as_bytes()].concat(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\t").into(),
        text.replace(' ', "\u{a0}").into(),
        text.replace(' ', "\u{200e}").into(),
        text.replacen('é', "e\u{301}", 1).into(),
        text.trim_end().into(),
    ]
}

#[test]
fn every_saving_gives_the_same_model() {
    for bytes in savings(GOOD) {
        assert_eq!(last_term(&spec(bytes)).to_string(), "always(é)");
    }
}

#[test]
fn every_saving_gives_the_same_places() {
    for bytes in savings(BAD) {
        assert_eq!(errors(bytes), ["3:15: unknown name `z`"]);
    }
}

#[test]
fn symbols_from_a_paper_are_operators() {
    let pasted =
        spec("law l(u: xint) { ¬always(u ≤ ∞ ∧ u ≥ −∞ ∨ u ≠ 0) ⇒ ∃ k: bool :: true ⇔ false }");
    let expected =
        "!always(u <= inf && u >= -inf || u != 0) ==> (exists k: bool :: true <==> false)";
    assert_eq!(last_term(&pasted).to_string(), expected);
}

#[test]
fn symbols_that_a_pdf_splits_in_two_are_operators() {
    let pasted =
        spec("law l(x: int) { always(x =\u{338} x – 1) =⇒ always(x \u{338}= 2 ∗ x) ⇐⇒ true }");
    assert_eq!(
        last_term(&pasted).to_string(),
        "always(x != x - 1) ==> always(x != 2 * x) <==> true"
    );
}
