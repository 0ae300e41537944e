//! Flags that would do nothing, or would do harm.

use std::path::{Path, PathBuf};

use super::Task;
use crate::Product;
use crate::cli::Result;
use crate::cli::input::{identity, is_standard};
use crate::cli::output::{Diagnostic, Level, OutputFile, through_links, warn_of_idle_flag};
use crate::records::settings::Watch;
use crate::records::{Format, Framing, Newlines};

impl Task<'_> {
    /// Refuses the flags of tables where they would do nothing.
    pub(super) fn refuse_idle_flags(&self, format: Format) -> Result<()> {
        let (settings, flags) = (&self.settings, self.output);
        let writes_tree = matches!(settings.watch, Some(Watch::Tree));
        let prints_nothing = settings.product() == Product::Nothing && !writes_tree && !self.counts;
        let refusal = if flags.rejects.is_some() && settings.framing.is_search() {
            "--rejects does not apply to find, which passes over all but its matches"
        } else if flags.rejects.is_some() && settings.framing == Framing::Whole {
            "--rejects needs --lines or --each"
        } else if format.syntax().is_none() && (self.counts || writes_tree || settings.echoes()) {
            "Arrow and Parquet hold values, and this output is a count, a tree or the input itself"
        } else if flags.output.is_some() && prints_nothing && format.syntax().is_some() {
            "-o would write an empty file, since nothing is printed for a match"
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(refusal))
    }

    /// Refuses an output that is an input, the grammar, or the other output.
    pub(super) fn refuse_overwriting(&self, inputs: &[PathBuf]) -> Result<()> {
        let (output, rejects) = (
            self.output.output.as_deref(),
            self.output.rejects.as_deref(),
        );
        for (flag, path) in [("-o", output), ("--rejects", rejects)] {
            let Some(path) = path.filter(|path| !is_standard(path)) else {
                continue;
            };
            if inputs
                .iter()
                .chain(&self.grammar_file)
                .any(|input| is_one_file(path, input))
            {
                let error = Diagnostic::error(format!(
                    "{}: {flag} names a file that is read",
                    path.display()
                ));
                return Err(error.help("write to another file"));
            }
        }
        let Some(rejects) = rejects else {
            return Ok(());
        };
        let is_shared = match output.filter(|output| !OutputFile::is_standard(output)) {
            Some(output) => !is_standard(rejects) && is_one_file(output, rejects),
            None => OutputFile::is_standard(rejects) && self.settings.product() != Product::Nothing,
        };
        if is_shared {
            return Err(Diagnostic::error(format!(
                "{}: --rejects names the file of the output",
                rejects.display()
            )));
        }
        Ok(())
    }

    pub(super) fn warn_of_idle_flags(&self, format: Format) {
        let (settings, flags) = (&self.settings, self.output);
        let prints_values = !matches!(settings.product(), Product::Input | Product::Nothing);
        if flags.has_format() && !prints_values && format.syntax().is_some() {
            warn_of_idle_flag("--format", "here, since no values are printed");
        }
        if let Some(ending) = flags.false_ending() {
            let message =
                format!("-o names a .{ending} file, but the output is not in that format");
            let help = "the endings .csv, .tsv, .parquet and .arrow choose a format; to compress, use a pipe";
            Diagnostic::new(Level::Warning, message).help(help).print();
        }
        if flags.no_formula_guard && !(prints_values && matches!(format, Format::Csv | Format::Tsv))
        {
            warn_of_idle_flag("--no-formula-guard", "but on values in csv and tsv");
        }
        let is_binary = settings.is_binary();
        let sees_line_ends =
            !is_binary && (settings.framing.is_stream() || settings.framing == Framing::Whole);
        if settings.reading.newlines != Newlines::Auto && !sees_line_ends {
            warn_of_idle_flag("--newlines", "but on a whole text or a stream of text");
        }
        if settings.reading.lossy && is_binary {
            warn_of_idle_flag("--lossy", "on a binary");
        }
        if settings.reading.decompress && !is_binary {
            warn_of_idle_flag("--decompress", "on text, which always is");
        }
    }
}

/// Whether two paths lead to one regular file, or to one that is yet to be made.
fn is_one_file(output: &Path, other: &Path) -> bool {
    if output.exists() {
        return identity(output).is_some_and(|output| identity(other) == Some(output));
    }
    let resolved = |path: &Path| {
        let path = std::path::absolute(through_links(path).ok()?).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    resolved(output).is_some_and(|output| resolved(other) == Some(output))
}
