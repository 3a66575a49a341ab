//! Guessing a file's encoding.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub fn text(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    if encoding == UTF_8 {
        mostly_utf8(&bytes[mark..]).into()
    } else {
        encoding.decode_without_bom_handling(&bytes[mark..]).0
    }
}

/// A spec starts with an ASCII character, which UTF-16 pairs with a zero byte.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}

/// Bytes that are not UTF-8 are read as Windows-1252, so that a file may mix the two.
fn mostly_utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}
