//! Reading files as people save them.

mod ahead;
mod compression;
mod decoder;
mod ebcdic;
mod encoding;
mod filter;
mod frames;
mod lines;
mod records;
mod whole;

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::Path;

use same_file::Handle;

pub use self::decoder::{Decoded, TextReader};
pub use self::encoding::{Codec, Encoding};
pub use self::filter::{DroppedLines, Filter, Piece, is_blank};
pub use self::frames::{FrameReader, Framing};
pub use self::lines::{Buffer, LineReader, LineStyle};
pub use self::records::{RecordReader, records};
pub use self::whole::{Newlines, Text, source_text};
use super::Result;
use super::flags::ReadingFlags;
use super::output::Diagnostic;

pub type Stream = Box<dyn Read + Send>;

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

pub fn unreadable(name: &str, error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::error(format!("{name}: cannot read it: {error}"))
}

/// Whether a file is where the output goes, so that reading it might never end.
fn is_output(path: &Path) -> bool {
    let is_filled = |handle: &Handle| {
        handle
            .as_file()
            .metadata()
            .is_ok_and(|it| it.is_file() && it.len() > 0)
    };
    let input = || {
        if is_standard(path) {
            Handle::stdin().ok()
        } else {
            path.is_file().then(|| Handle::from_path(path).ok())?
        }
    };
    Handle::stdout().is_ok_and(|output| is_filled(&output) && input() == Some(output))
}

fn open_as_it_is(path: &Path) -> Result<Stream> {
    if is_output(path) {
        return Err(Diagnostic::error(format!(
            "{}: the output goes to this file too",
            name_of(path)
        ))
        .help("write to another file"));
    }
    Ok(if is_standard(path) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).map_err(|error| unreadable(&name_of(path), &error))?)
    })
}

/// A file's contents, which are decompressed unless they are to be a binary; and the format, if they were.
pub fn open(
    path: &Path,
    flags: &ReadingFlags,
    is_binary: bool,
) -> Result<(Stream, Option<&'static str>)> {
    let stream = open_as_it_is(path)?;
    if is_binary && !flags.decompress {
        Ok((stream, None))
    } else {
        compression::decompressed(&name_of(path), stream, !is_binary)
    }
}

/// All of what [`open`] gave. A compressed file may not grow beyond the limit on memory.
pub fn read_all(
    path: &Path,
    (stream, format): (Stream, Option<&str>),
    flags: &ReadingFlags,
) -> Result<Vec<u8>> {
    let (name, size) = (
        name_of(path),
        path.metadata().map_or(0, |found| found.len() as usize),
    );
    let most = if format.is_some() {
        flags.most_bytes(size)
    } else {
        usize::MAX
    };
    let mut bytes = Vec::new();
    // If the size is wrong or too large, reading will tell.
    _ = bytes.try_reserve_exact(size);
    stream
        .take((most as u64).saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(&name, &error))?;
    if bytes.len() > most {
        let error = Diagnostic::error(format!(
            "{name}: decompressed, it is larger than the limit on memory"
        ));
        return Err(error
            .help("--lines and --each read it as a stream")
            .limited(rulemill::Limit::Memory));
    }
    Ok(bytes)
}

pub fn read(path: &Path, flags: &ReadingFlags, is_binary: bool) -> Result<Vec<u8>> {
    read_all(path, open(path, flags, is_binary)?, flags)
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
    Ok((name, file.with_newlines(flags.newlines, true).text))
}

/// Reads the first lines of a binary, and gives them.
pub fn skip_lines(
    name: &str,
    stream: &mut Stream,
    flags: super::flags::LineFlags,
) -> Result<Vec<u8>> {
    let mut skipped = Vec::new();
    if flags.skip > 0 {
        let mut reader = io::BufReader::new(std::mem::replace(stream, Box::new(io::empty())));
        for _ in 0..flags.skip {
            if reader
                .read_until(flags.line_end(), &mut skipped)
                .map_err(|error| unreadable(name, &error))?
                == 0
            {
                break;
            }
        }
        *stream = Box::new(reader);
    }
    Ok(skipped)
}
