//! `rulemill compile`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::flags::{GrammarFlags, TemplateFlags};
use crate::cli::input::is_standard;
use crate::cli::output::{Diagnostic, stdout};
use crate::cli::subject::{Origin, Subject};
use crate::cli::{Result, Status};

/// Save a grammar or a template as a program, which works wherever a grammar does
#[derive(Args)]
#[command(override_usage = "rulemill compile [OPTIONS] <GRAMMAR | -e RULES | --template TEXT> -o <FILE>", after_help = EXAMPLES)]
pub struct Arguments {
    /// The grammar file
    #[arg(value_name = "GRAMMAR")]
    paths: Vec<PathBuf>,
    /// Where to save the program
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// A template, in place of GRAMMAR
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, conflicts_with = "rules")]
    template: Option<String>,
    #[command(flatten)]
    grammar: GrammarFlags,
    #[command(flatten)]
    options: TemplateFlags,
}

const EXAMPLES: &str = "Examples:
  rulemill compile examples/json.red --case -o json.rmp
  rulemill compile --template \"key '=' value\" -o pairs.rmp";

pub fn run(Arguments { mut paths, output, template, grammar, options }: Arguments) -> Result<Status> {
    let is_source = |path: &PathBuf| {
        path.canonicalize().is_ok_and(|source| output.canonicalize().is_ok_and(|output| output == source))
    };
    let overwrites_source = paths.iter().any(is_source);
    let origin = Origin::take_either(template.as_ref().zip(Some(options.options())), &grammar, &mut paths)?;
    super::no_more(&paths)?;
    if overwrites_source && matches!(origin, Origin::Definitions(..)) {
        return Err(Diagnostic::error(format!("{}: saving there would overwrite the grammar", output.display())));
    }
    let bytes = match origin.build(&grammar, &[])? {
        Subject::Grammar(named) => {
            named.warn();
            named.compiled.save()
        }
        Subject::Template(named) => named.compiled.save(),
    };
    if is_standard(&output) {
        stdout::write(&bytes);
    } else {
        replace(&output, &bytes)
            .map_err(|error| Diagnostic::error(format!("{}: cannot write it: {error}", output.display())))?;
    }
    Ok(Status::Matched)
}

/// Replaces a file at once, or not at all.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = path.metadata().ok();

    // A device or a pipe must be written to, not replaced.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return std::fs::write(path, bytes);
    }
    let path = through_links(path)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(bytes)?;
    old.map_or(Ok(()), |old| file.as_file().set_permissions(old.permissions()))?;
    file.as_file().sync_all()?;
    file.persist(path).map(drop).map_err(|error| error.error)
}

/// The file that a path leads to, which need not exist.
fn through_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.canonicalize().unwrap_or(path.into());
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path = path.with_file_name("").join(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}
