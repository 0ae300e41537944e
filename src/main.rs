//! The `rulemill` command. Only this touches files, the terminal and the process.
#![forbid(unsafe_code)]

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
