//! Standard output and standard error: colour, the progress line, and readers that go away.

use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use clap::ColorChoice;

use crate::report::{self, Style};

const ERASE_LINE: &str = "\r\x1b[K";

pub struct Console {
    pub out_style: Style,
    pub err_style: Style,
    /// Whether the progress line is on the screen. Held while writing.
    progress_shown: Mutex<bool>,
    lost_output: AtomicBool,
}

fn is_screen(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// The option outranks `NO_COLOR`, which outranks `CLICOLOR_FORCE`.
fn style(stream: &impl IsTerminal, choice: ColorChoice) -> Style {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let colour = match choice {
        ColorChoice::Always => true,
        ColorChoice::Never => false,
        ColorChoice::Auto if variable("NO_COLOR").is_some() => false,
        ColorChoice::Auto => {
            variable("CLICOLOR_FORCE").is_some_and(|value| value != "0")
                || is_screen(stream) && variable("CLICOLOR").is_none_or(|value| value != "0")
        }
    };
    Style { colour }
}

/// There is nowhere to report a failure of standard error.
fn write_error(text: &str) {
    drop(std::io::stderr().write_all(text.as_bytes()));
}

impl Console {
    pub fn new(choice: ColorChoice) -> Console {
        Console {
            out_style: style(&std::io::stdout(), choice),
            err_style: style(&std::io::stderr(), choice),
            progress_shown: Mutex::new(false),
            lost_output: AtomicBool::new(false),
        }
    }

    /// A closed pipe is the reader's choice, and changes no status. Any other failure is an error.
    pub fn out(&self, text: &str) {
        let _screen = self.clear();
        let mut stdout = std::io::stdout().lock();
        if let Err(error) = stdout
            .write_all(text.as_bytes())
            .and_then(|()| stdout.flush())
            && error.kind() != ErrorKind::BrokenPipe
            && !self.lost_output.swap(true, Ordering::Relaxed)
        {
            let message = format!("cannot write to standard output: {error}");
            write_error(&report::diagnostic::placeless(&message, self.err_style));
        }
    }

    pub fn err(&self, text: &str) {
        let _screen = self.clear();
        write_error(text);
    }

    /// Reports an error that has no place in a spec.
    pub fn error(&self, message: &str) {
        self.err(&report::diagnostic::placeless(message, self.err_style));
    }

    pub fn lost_output(&self) -> bool {
        self.lost_output.load(Ordering::Relaxed)
    }

    /// Does the work. On a terminal, a line meanwhile says what `activity` says and how long it has taken.
    pub fn with_progress<T>(
        &self,
        mut activity: impl FnMut() -> String + Send,
        work: impl FnOnce() -> T,
    ) -> T {
        if !is_screen(&std::io::stderr()) {
            return work();
        }
        let (working, finished) = channel::<()>();
        let began = Instant::now();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while finished.recv_timeout(Duration::from_millis(250))
                    == Err(RecvTimeoutError::Timeout)
                {
                    let line = format!("{:>4} s  {}", began.elapsed().as_secs(), activity());
                    let mut shown = self.clear();
                    write_error(
                        &self
                            .err_style
                            .faint(&report::clip(&line, report::WIDTH - 1)),
                    );
                    *shown = true;
                }
                drop(self.clear());
            });
            let _working = working;
            work()
        })
    }

    fn clear(&self) -> MutexGuard<'_, bool> {
        let mut shown = self
            .progress_shown
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if std::mem::take(&mut *shown) {
            write_error(ERASE_LINE);
        }
        shown
    }
}
