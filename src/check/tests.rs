//! Whole files, good and bad, through the parser and the checker.

use super::load;
use crate::source::Source;

#[test]
fn every_spec_loads() {
    for folder in std::fs::read_dir("specs").unwrap() {
        for file in std::fs::read_dir(folder.unwrap().path()).unwrap() {
            let path = file.unwrap().path();
            let source = Source::decode("a.irv", &std::fs::read(&path).unwrap()).unwrap();
            assert_eq!(load(&source, &[]).err(), None, "{path:?}");
        }
    }
}
