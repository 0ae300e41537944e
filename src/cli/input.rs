//! The files that a command line names.

use std::io;
use std::path::Path;

use same_file::Handle;

use super::Result;
use super::flags::ReadingFlags;
use super::output::Diagnostic;
use crate::records::Source;
use crate::records::source::{Access, Content, Inlet, Intake, Text};

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call a file.
pub fn name_of(path: &Path) -> String {
    if is_standard(path) {
        "<stdin>".into()
    } else {
        path.display().to_string()
    }
}

/// What tells a regular file from every other, whatever it is called. For `-` it is standard input's.
pub fn identity(path: &Path) -> Option<Handle> {
    if is_standard(path) {
        regular(Handle::stdin())
    } else {
        // Opening a pipe would wait for its other end.
        path.is_file().then(|| regular(Handle::from_path(path)))?
    }
}

/// A handle, if it is that of a regular file.
pub fn regular(handle: io::Result<Handle>) -> Option<Handle> {
    handle.ok().filter(|handle| {
        handle
            .as_file()
            .metadata()
            .is_ok_and(|metadata| metadata.is_file())
    })
}

/// Whether a file is where the output goes, so that reading it might never end.
fn is_output(path: &Path) -> bool {
    let is_filled = |handle: &Handle| {
        handle
            .as_file()
            .metadata()
            .is_ok_and(|metadata| metadata.len() > 0)
    };
    regular(Handle::stdout())
        .is_some_and(|output| is_filled(&output) && identity(path) == Some(output))
}

/// A file, or standard input for `-`. It is refused in its turn if the output goes to it.
pub fn source(path: &Path) -> Source {
    let source = if is_standard(path) {
        Source::opened(&name_of(path), Box::new(io::stdin()), Access::File)
    } else {
        Source::path(path)
    };
    let path = path.to_owned();
    source.guarded(move || {
        if !is_output(&path) {
            return Ok(());
        }
        let message = format!("{}: the output goes to this file too", name_of(&path));
        Err(Diagnostic::error(message).help("write to another file"))
    })
}

/// All of a file's contents, which are decompressed unless they are to be a binary.
pub fn read(path: &Path, flags: &ReadingFlags, is_binary: bool) -> Result<Vec<u8>> {
    let (
        Source {
            name,
            size,
            content,
            ..
        },
        reading,
    ) = (source(path), flags.reading());
    let Content::Bytes(open, access) = content else {
        return Ok(Vec::new());
    };
    Inlet::new(
        &name,
        (open()?, access),
        &reading,
        is_binary,
        Intake::Prompt,
    )?
    .read_to_end(size, &reading)
}

/// The name and the text of a file of Red, or of standard input if there is no path.
pub fn read_red(path: Option<&Path>, flags: &ReadingFlags) -> Result<(String, String)> {
    let path = path.unwrap_or(Path::new("-"));
    let name = name_of(path);
    let file = Text::decode(
        &name,
        read(path, flags, false)?,
        flags.encoding,
        flags.lossy,
    )?;
    Ok((name, file.with_newlines(flags.newlines(), true).text))
}
