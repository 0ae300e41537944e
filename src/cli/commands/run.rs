//! `rulemill run`

use std::path::PathBuf;

use clap::Args;
use rulemill::records::Framing;
use rulemill::{InputKind, Product};

use crate::cli::flags::{GrammarFlags, MatchFlags, Print};
use crate::cli::output::{Diagnostic, warn_of_idle_flag};
use crate::cli::records::{InputFlags, OutputFlags, Task};
use crate::cli::subject::{Origin, Subject};
use crate::cli::{Result, Status};
use crate::records::settings::{Asked, Watch};

/// Match files, or their lines, against a grammar or a saved program
#[derive(Args)]
#[command(override_usage = "rulemill run [OPTIONS] <GRAMMAR | -e RULES> [FILE]...", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar, unless -e gives it, and then the files; none, or -, is standard input
    #[arg(value_name = "GRAMMAR [FILE]")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    matching: MatchFlags,
    /// Apply the start rule again and again; each match is a record, which may span lines
    #[arg(long, conflicts_with_all = ["lines", "part", "tree", "trace"])]
    each: bool,
    /// Replace each file that matches with its edited input
    #[arg(long, conflicts_with_all = ["print", "tree", "lossy", "output", "header"])]
    in_place: bool,
    #[command(flatten)]
    grammar: GrammarFlags,
    /// With a saved template: a line does not match if a pattern is not found or a position lies past its end
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    output: OutputFlags,
    /// What to print for an input that matches [default: the first of these that applies]
    #[arg(long, value_name = "WHAT")]
    print: Option<Print>,
    /// Print the named rules that matched, as nested JSON
    #[arg(long, conflicts_with_all = ["print", "trace"])]
    tree: bool,
    /// Print each step of the match
    #[arg(long)]
    trace: bool,
}

const EXAMPLES: &str = r#"Examples:
  rulemill run examples/access-log.red examples/access.log --lines
  rulemill run --lines -e access-log access.log.gz -o access.parquet --rejects bad.log
  rulemill run --each --header -e csv-row table.csv
  rulemill run -e 'collect any [keep some digit | skip]' notes.txt
  rulemill run -e 'any [to "colour" change "colour" "color"] to end' draft.txt"#;

pub fn run(mut arguments: Arguments) -> Result<Status> {
    let mut paths = std::mem::take(&mut arguments.paths);
    let flags = &arguments.grammar;
    let grammar_file = Origin::file(flags, &paths);
    let subject = Origin::take(flags, &mut paths)?.build(flags, &[])?;
    arguments.refuse_conflicts(&subject)?;
    arguments.warn_of_idle_flags(&subject);
    let is_template = matches!(subject, Subject::Template(_));
    let framing = if arguments.each {
        Framing::Each
    } else if arguments.matching.lines || is_template {
        Framing::Lines
    } else {
        Framing::Whole
    };
    let mut task = Task::new(
        subject,
        framing,
        &flags.common,
        &arguments.input,
        &arguments.output,
    );
    task.grammar_file = grammar_file;
    task.settings.is_strict = arguments.strict;
    task.settings.in_place = arguments.in_place;
    if let Some(print) = arguments.print {
        task.settings.product = Asked::Only(print.into());
    } else if arguments.in_place {
        task.settings.product = Asked::Only(Product::Input);
    } else if arguments.tree && !is_template {
        task.settings.product = Asked::Only(Product::Nothing);
        task.settings.watch = Some(Watch::Tree);
    }
    if arguments.trace {
        task.trace();
    }
    let matching = arguments.matching;
    task.run(paths, move |machine| matching.prepare(machine))
}

impl Arguments {
    /// Refuses the flags that cannot work together, or would lose a part of the input.
    fn refuse_conflicts(&self, subject: &Subject) -> Result<()> {
        let refusal = match subject {
            Subject::Template(named) if self.each || self.in_place => &format!(
                "{}: --each and --in-place need a grammar, not a template",
                named.name
            ),
            Subject::Grammar(named)
                if self.in_place && named.compiled.input_kind() == InputKind::Block =>
            {
                "--in-place would lose a block's comments and layout; print it to another file"
            }
            _ if self.in_place && self.input.skip_blank && !self.matching.lines => {
                "--skip-blank needs --lines with --in-place, or the blank lines would be lost"
            }
            _ => return Ok(()),
        };
        Err(Diagnostic::error(refusal))
    }

    fn warn_of_idle_flags(&self, subject: &Subject) {
        if let Subject::Grammar(_) = subject {
            if self.strict {
                warn_of_idle_flag("--strict", "but on a saved template");
            }
            if self.each && self.matching.partial {
                warn_of_idle_flag(
                    "--partial",
                    "with --each, whose matches may always stop early",
                );
            }
            return;
        }
        let for_grammars = [
            ("--part", self.matching.part.is_some()),
            ("--partial", self.matching.partial),
            ("--rollback", self.matching.rollback),
            ("--tree", self.tree),
            (
                "--print",
                self.print.is_some_and(|print| print != Print::None),
            ),
        ];
        for (flag, _) in for_grammars.into_iter().filter(|&(_, is_given)| is_given) {
            warn_of_idle_flag(flag, "on a template");
        }
    }
}
