//! Reading files as people save them.

mod ebcdic;
mod encoding;
mod lines;
mod records;
mod whole;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use same_file::Handle;

pub use self::encoding::Encoding;
pub use self::lines::{Buffer, LineReader, LineStyle};
pub use self::records::{RecordReader, records};
pub use self::whole::{Newlines, Text, source_text};
use super::Result;
use super::output::Diagnostic;

pub type Stream = Box<dyn Read + Send>;

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call a file.
pub fn name_of(path: &Path) -> String {
    if is_standard(path) { "<stdin>".into() } else { path.display().to_string() }
}

pub fn unreadable(name: &str, error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::error(format!("{name}: cannot read it: {error}"))
}

/// Whether a file is where the output goes, so that reading it might never end.
fn is_output(path: &Path) -> bool {
    let is_filled = |handle: &Handle| handle.as_file().metadata().is_ok_and(|it| it.is_file() && it.len() > 0);
    let input = || {
        if is_standard(path) { Handle::stdin().ok() } else { path.is_file().then(|| Handle::from_path(path).ok())? }
    };
    Handle::stdout().is_ok_and(|output| is_filled(&output) && input() == Some(output))
}

pub fn open(path: &Path) -> Result<Stream> {
    if is_output(path) {
        return Err(Diagnostic::error(format!("{}: the output goes to this file too", name_of(path)))
            .help("write to another file"));
    }
    Ok(if is_standard(path) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).map_err(|error| unreadable(&name_of(path), &error))?)
    })
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open(path)?.read_to_end(&mut bytes).map_err(|error| unreadable(&name_of(path), &error))?;
    Ok(bytes)
}

/// The name and the text of a file of Red, or of standard input if there is no path.
pub fn read_red(path: Option<&Path>, flags: &super::flags::ReadingFlags) -> Result<(String, String)> {
    let path = path.unwrap_or(Path::new("-"));
    let name = name_of(path);
    let text = Text::decode(&name, read(path)?, flags.encoding)?.with_newlines(flags.newlines, true).text;
    Ok((name, text))
}
