//! The command line.

mod commands;
mod flags;
mod input;
mod output;
mod records;
mod subject;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use self::commands::{
    bench, check, compile, disasm, find, fuzz, generate, load, profile, rules, run, scan, schema,
    script, template, test,
};
use self::output::stdout;
use crate::records::fault::Result;

/// How a command ended, as grep has it. The worst of several is the greatest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    #[default]
    Matched,
    Unmatched,
    Failed,
}

/// A parse virtual machine for Red's Parse rules, REXX templates and Forth's parsing words
#[derive(Parser)]
#[command(name = "rulemill", version, after_help = EXAMPLES)]
enum Command {
    Run(run::Arguments),
    Find(find::Arguments),
    Template(template::Arguments),
    Compile(compile::Arguments),
    Schema(schema::Arguments),
    Disasm(disasm::Arguments),
    Check(check::Arguments),
    Test(test::Arguments),
    Rules(rules::Arguments),
    Bench(bench::Arguments),
    Profile(profile::Arguments),
    Generate(generate::Arguments),
    Fuzz(fuzz::Arguments),
    Load(load::Arguments),
    Scan(scan::Arguments),
    Do(script::Arguments),
    /// Print a completion script for a shell
    #[command(
        after_help = "Examples:\n  rulemill completions bash > ~/.local/share/bash-completion/completions/rulemill"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

const EXAMPLES: &str = r#"Examples:
  rulemill run grammar.red input.txt
  rulemill run -e 'thru "id=" copy id some digit to end' --lines server.log
  rulemill run --lines -e access-log access.log.gz -o access.parquet
  rulemill find -e ipv4 *.log
  rulemill template "user ':' . ':' uid:integer ':' ." /etc/passwd --format csv

Exit status: 0 if every input matched, 1 if some did not, 2 on an error."#;

/// Runs a command line, and gives its exit status. It may end the process instead.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let result = match Command::parse_from(arguments) {
        Command::Run(arguments) => run::run(arguments),
        Command::Find(arguments) => find::run(arguments),
        Command::Template(arguments) => template::run(arguments),
        Command::Compile(arguments) => compile::run(arguments),
        Command::Schema(arguments) => schema::run(arguments),
        Command::Disasm(arguments) => disasm::run(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Test(arguments) => test::run(arguments),
        Command::Rules(arguments) => rules::run(arguments),
        Command::Bench(arguments) => bench::run(arguments),
        Command::Profile(arguments) => profile::run(arguments),
        Command::Generate(arguments) => generate::run(arguments),
        Command::Fuzz(arguments) => fuzz::run(arguments),
        Command::Load(arguments) => load::run(arguments),
        Command::Scan(arguments) => scan::run(arguments),
        Command::Do(arguments) => script::run(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "rulemill", &mut script);
            stdout::write(&script);
            Ok(Status::Matched)
        }
    };
    if matches!(result, Err(_) | Ok(Status::Failed)) {
        stdout::note_failure();
    }
    stdout::flush();

    result
        .inspect_err(|diagnostic| diagnostic.print())
        .unwrap_or(Status::Failed) as u8
}
