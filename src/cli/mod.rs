//! The `irv` command: arguments, files, the terminal and the exit status.

mod args;
mod console;
mod expectation;
mod export;
mod fmt;
mod input;
mod interrupt;
mod output;
mod prove;
mod speedometer;
mod test;

use std::process::ExitCode;

use clap::{ColorChoice, CommandFactory, Parser};
use tracing::Level;

use self::args::{Arguments, Command};
use self::console::Console;
use crate::budget::{grow_heaps_in_large_steps, stack_size};
use crate::{lsp, report, smt};

/// In bytes. The work on such a spec is mostly that of building its tree, its terms and its machine.
const LARGE_SPEC: u64 = 1 << 16;

#[derive(Clone, Copy)]
enum Status {
    Success = 0,
    Failed = 1,
    BadInput = 2,
    Unknown = 3,
}

/// Runs `irv` on the arguments of this process.
pub fn run() -> ExitCode {
    let status = match Arguments::try_parse() {
        Ok(arguments) => on_large_stack(&arguments),
        Err(error) => refuse(&error),
    };
    ExitCode::from(status as u8)
}

fn proves_large_spec(arguments: &Arguments) -> bool {
    let Some(Command::Prove(prove)) = &arguments.command else {
        return false;
    };
    let mut files = prove.selection.paths.iter().flat_map(std::fs::metadata);
    files.any(|file| file.is_file() && file.len() > LARGE_SPEC)
}

fn on_large_stack(arguments: &Arguments) -> Status {
    if proves_large_spec(arguments) {
        grow_heaps_in_large_steps();
    }
    std::thread::scope(|scope| {
        match std::thread::Builder::new()
            .stack_size(stack_size())
            .spawn_scoped(scope, || dispatch(arguments))
        {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            // A tight cap on address space leaves only the stack that we have.
            Err(_) => dispatch(arguments),
        }
    })
}

fn dispatch(arguments: &Arguments) -> Status {
    start_log(arguments.verbose);
    let console = Console::new(arguments.color);
    let status = match &arguments.command {
        Some(Command::Prove(prove)) => prove::run(prove, &console),
        Some(Command::Test(test)) => test::run(test, &console),
        Some(Command::Show(show)) => self::show(show, &console),
        Some(Command::Fmt(fmt)) => fmt::run(fmt, &console),
        Some(Command::Lsp(lsp)) => match lsp::serve(&lsp.effort.options(), stack_size()) {
            Ok(()) => Status::Success,
            Err(error) => {
                console.error(error);
                Status::Failed
            }
        },
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "irv", &mut script);
            console.out(&String::from_utf8_lossy(&script));
            Status::Success
        }
        Some(Command::Solver) => {
            smt::serve();
            Status::Success
        }
        None if arguments.version => {
            let z3 = smt::version();
            console.out(&format!(
                "irv {} (Z3 {})\n",
                env!("CARGO_PKG_VERSION"),
                z3.trim_start_matches("Z3 ")
            ));
            Status::Success
        }
        None => {
            console.err(&Arguments::command().render_help().to_string());
            Status::BadInput
        }
    };
    if console.lost_output() {
        Status::BadInput
    } else {
        status
    }
}

fn show(show: &args::Show, console: &Console) -> Status {
    let inputs = input::Inputs::load(std::slice::from_ref(&show.file), &show.defines.pairs);
    inputs.complain(console, args::Format::Human);
    if inputs.is_bad() {
        return Status::BadInput;
    }
    inputs
        .specs()
        .for_each(|spec| console.out(&report::show(spec)));
    Status::Success
}

/// Prints help or a complaint about the arguments. A caller that asked for JSON gets an object even now.
fn refuse(error: &clap::Error) -> Status {
    drop(error.print());
    if !error.use_stderr() {
        return Status::Success;
    }
    let words: Vec<_> = std::env::args_os().collect();
    if words
        .windows(2)
        .any(|pair| pair[0] == "--format" && pair[1] == "json" || pair[1] == "--format=json")
    {
        let message = error
            .to_string()
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("error: ")
            .to_owned();
        Console::new(ColorChoice::Never).out(&report::json(&[], &[message]));
    }
    Status::BadInput
}

fn start_log(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => Level::DEBUG,
        _ => Level::TRACE,
    };
    let log = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_timer(tracing_subscriber::fmt::time::uptime());
    log.with_writer(std::io::stderr)
        .log_internal_errors(false)
        .init();
}
