//! The command line.

use std::convert::Infallible;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, Args, ColorChoice, Parser, Subcommand, ValueEnum};
use unicode_normalization::UnicodeNormalization;

use crate::budget::{Reduction, affordable};
use crate::portfolio::Finder;
use crate::prove::Options;

const STATUSES: &str = "Exit status: 2 if any input is bad, else 1 if any claim is refuted or vacuous, \
                        else 3 if any is unknown, else 0.";
const FMT_STATUSES: &str =
    "Exit status: 2 if any input is bad, else 1 if --check finds a file to format, else 0.";

/// A refinement verifier for truly concurrent programs.
#[derive(Parser)]
#[command(
    name = "irv",
    disable_version_flag = true,
    arg_required_else_help = true
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Log the engines' work to standard error; repeat for more
    #[arg(short, long, action = ArgAction::Count, global = true)]
    pub verbose: u8,
    /// When to colour the output. `auto` follows the terminal, NO_COLOR and CLICOLOR_FORCE
    #[arg(long, value_name = "WHEN", default_value_t = ColorChoice::Auto, global = true)]
    pub color: ColorChoice,
    /// Print the versions of irv and Z3
    #[arg(short = 'V', long)]
    pub version: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Decide the claims of specs
    #[command(after_help = STATUSES)]
    Prove(Box<Prove>),
    /// Compare verdicts with the specs' `// expect: CLAIM VERDICT [OBLIGATION]` lines
    Test(Test),
    /// Print each process's term, and the obligations
    Show(Show),
    /// Lay specs out in the standard way, in place
    #[command(after_help = FMT_STATUSES)]
    Fmt(Fmt),
    /// Serve an editor over standard input and output, with the Language Server Protocol
    Lsp(Lsp),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Run Z3 for a parent irv
    #[command(hide = true)]
    Solver,
}

#[derive(Args)]
pub struct Prove {
    #[command(flatten)]
    pub selection: Selection,
    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Human)]
    pub format: Format,
    /// Say why each proof holds: rules, invariants, and the assumptions used and not needed
    #[arg(long)]
    pub explain: bool,
    /// Exit with status 1 if there is a warning
    #[arg(long)]
    pub deny_warnings: bool,
    #[command(flatten)]
    pub effort: Effort,
    #[command(flatten)]
    pub exports: Exports,
}

#[derive(Args)]
pub struct Test {
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub effort: Effort,
}

#[derive(Args)]
pub struct Show {
    /// A spec
    pub file: PathBuf,
    #[command(flatten)]
    pub defines: Defines,
}

#[derive(Args)]
pub struct Fmt {
    /// Specs, folders of .irv files, or - to format standard input to standard output
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Change nothing, and name each file that is not formatted
    #[arg(long)]
    pub check: bool,
}

#[derive(Args)]
pub struct Lsp {
    /// Has no effect. Some editors always pass it
    #[arg(long)]
    stdio: bool,
    #[command(flatten)]
    pub effort: Effort,
}

#[derive(Args)]
pub struct Defines {
    /// Give a constant another value
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = define)]
    pub pairs: Vec<(String, String)>,
}

#[derive(Args)]
pub struct Selection {
    /// Specs, or folders of .irv files
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub defines: Defines,
    /// Decide only the claims with these names
    #[arg(long = "claim", value_name = "NAME", value_parser = name)]
    pub claims: Vec<String>,
    /// Decide only the K-th of N equal shares of the claims
    #[arg(long, value_name = "K/N", value_parser = shard, default_value = "1/1")]
    pub shard: Shard,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct Effort {
    /// The time for one claim
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "60")]
    timeout: Duration,
    /// How many cores to use [default: the number of cores]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// The memory for one finder or solver: mebibytes, or a number with K, M or G
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "2G")]
    memory: usize,
    /// The solver's random seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u32,
    /// Run only the finders with these names
    #[arg(long = "finder", value_name = "NAME", value_delimiter = ',')]
    finders: Vec<Finder>,
    /// Switch these reductions off
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    without: Vec<Reduction>,
}

#[derive(Args)]
#[command(next_help_heading = "Files")]
pub struct Exports {
    /// Write one page with the verdicts, the source and the timelines
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write the verdicts as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Write each counterexample in the Informal Trace Format
    #[arg(long, value_name = "DIR")]
    pub itf: Option<PathBuf>,
    /// Write each proof as SMT-LIB in which every check-sat must be unsat
    #[arg(long, value_name = "DIR")]
    pub certificate: Option<PathBuf>,
    /// Write the solver's queries as SMT-LIB
    #[arg(long, value_name = "DIR")]
    pub emit_smt: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// Verdicts, with timelines and source lines
    Human,
    /// One object on standard output
    Json,
    /// A `file:line:column: error: message` line for each failure
    Short,
}

#[derive(Clone, Copy)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// Claims are dealt out in turn, by their position in the whole run.
    pub fn holds(self, position: usize) -> bool {
        position % self.count == self.index
    }
}

impl Effort {
    /// The options of a run that wants nothing but verdicts.
    pub fn options(&self) -> Options {
        Options {
            timeout: self.timeout,
            jobs: self
                .jobs
                .or_else(|| std::thread::available_parallelism().ok())
                .map_or(1, NonZeroUsize::get),
            memory: affordable(self.memory),
            states: Default::default(),
            explain: false,
            certificates: false,
            keep_queries: false,
            warnings: false,
            seed: self.seed,
            finders: self.finders.clone(),
            without: self.without.clone(),
            cancelled: Default::default(),
        }
    }
}

fn define(text: &str) -> Result<(String, String), &'static str> {
    match text
        .split_once('=')
        .map(|(name, value)| (name.trim(), value.trim()))
    {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => {
            Ok((name.nfc().collect(), value.to_owned()))
        }
        _ => Err("write NAME=VALUE, as in N=4"),
    }
}

/// Names in a spec have their accents composed, however it was saved.
fn name(text: &str) -> Result<String, Infallible> {
    Ok(text.nfc().collect())
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(k, n)| k.parse::<usize>().ok().zip(n.parse().ok()));
    match numbers {
        Some((k, count)) if (1..=count).contains(&k) => Ok(Shard {
            index: k - 1,
            count,
        }),
        _ => Err("write K/N with K from 1 to N, as in 2/4"),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    const YEAR: f64 = 365.0 * 86_400.0;
    let seconds = text.parse::<f64>().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(YEAR)))
        .ok_or("write a positive number of seconds")
}

fn size(text: &str) -> Result<usize, &'static str> {
    const CURE: &str = "write a positive size, as in 512M or 2G";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.to_lowercase().as_str() {
        "k" | "kb" | "kib" => 10,
        "" | "m" | "mb" | "mib" => 20,
        "g" | "gb" | "gib" => 30,
        _ => return Err(CURE),
    };
    let number = number
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|&number| number > 0.0)
        .ok_or(CURE)?;
    Ok((number * f64::from(1u32 << shift)) as usize)
}
