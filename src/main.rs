//! The `rulemill` command.

fn main() -> std::process::ExitCode {
    rulemill::cli::main(std::env::args_os()).into()
}
