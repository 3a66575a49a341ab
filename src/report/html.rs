//! The report as one self-contained page.

use super::text::{Style, escape};
use super::{FileReport, human};

pub fn html(files: &[FileReport], errors: &[String]) -> String {
    format!("<!doctype html><pre>{}{}</pre>", escape(&errors.join("\n")), escape(&human::summary(files, Style::PLAIN)))
}
