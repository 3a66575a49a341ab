//! The `irv` command.

fn main() -> std::process::ExitCode {
    irv::run()
}
