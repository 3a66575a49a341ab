//! The command as its users meet it: arguments, statuses, reports, files and processes.

mod browser;
mod every_n;
mod files;
mod fmt;
mod horizon;
mod input;
mod limits;
mod objects;
#[cfg(target_os = "linux")]
mod processes;
mod progress;
mod reports;
mod size;
mod timed;
mod warnings;
mod wording;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const GOOD: &str = "system Good {
  var x: 0..3 = 0;
  invariant x <= 1;
  process p { x := 1 }
}
";

const BAD: &str = "type Light = {red, green};
system Bad {
  var light: Light = red;
  var n: nat = 0;
  invariant n < 1 || light == red;
  process p { light := green }
  process q { n := n + 1 }
}
";

/// False, but the smallest counterexample has sixteen digits.
const HARD: &str = "law hard(x, y, z: int) { always(x * x * x + y * y * y + z * z * z != 33) }\n";

/// A folder of its own in which to run irv.
struct Folder(TempDir);

struct Run {
    status: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(TempDir::new().unwrap());
        for (name, text) in files {
            fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
            fs::write(folder.path(name), text).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, in order.
    fn list(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.collect();
        names.sort();
        names
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_irv"));
        command
            .args(arguments.split_whitespace())
            .env_remove("CLICOLOR_FORCE")
            .env_remove("NO_COLOR")
            .current_dir(&self.0);
        command
    }

    fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }
}

/// Runs irv beside one spec, `a.irv`.
fn run(spec: &str, arguments: &str) -> Run {
    Folder::with(&[("a.irv", spec)]).run(arguments)
}

impl Run {
    fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    #[track_caller]
    fn exits(self, status: i32) -> Run {
        assert_eq!(self.status, Some(status), "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    fn prints(self, text: &str) -> Run {
        assert!(self.out.contains(text), "no `{text}` in:\n{}", self.out);
        self
    }

    #[track_caller]
    fn says(self, text: &str) -> Run {
        assert!(self.err.contains(text), "no `{text}` in:\n{}", self.err);
        self
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }

    /// `path claim verdict` for each claim of a JSON report.
    fn verdicts(&self) -> Vec<String> {
        let mut verdicts = Vec::new();
        for file in self.json()["files"].as_array().unwrap() {
            for claim in file["claims"].as_array().unwrap() {
                verdicts.push(
                    [&file["path"], &claim["name"], &claim["verdict"]]
                        .map(|word| word.as_str().unwrap())
                        .join(" "),
                );
            }
        }
        verdicts
    }
}
