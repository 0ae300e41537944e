//! A file that a flag names for output.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;

use same_file::Handle;

use super::{Diagnostic, Replacement, stdout};
use crate::cli::Result;
use crate::cli::input::{identity, is_standard, regular};

/// Writing never fails by itself: the first thing that goes wrong is kept for [`OutputFile::check`].
pub enum OutputFile {
    Standard,
    /// A regular file, which is written whole or not at all.
    Replaced(Replacement),
    /// A pipe or a device, which must be written to and not replaced.
    Direct {
        name: String,
        file: io::Result<BufWriter<File>>,
    },
}

impl OutputFile {
    /// Whether a path names standard output, or the file that it goes to.
    pub fn is_standard(path: &Path) -> bool {
        is_standard(path) || is_same(path, Handle::stdout()) || is_pipe_of_stdout(path)
    }

    pub fn create(path: &Path) -> Result<OutputFile> {
        let is_special = path.metadata().is_ok_and(|old| !old.is_file());
        let output = if OutputFile::is_standard(path) {
            OutputFile::Standard
        } else if is_special || is_same(path, Handle::stderr()) {
            let file = File::options().append(true).open(path).map(BufWriter::new);
            OutputFile::Direct {
                name: path.display().to_string(),
                file,
            }
        } else {
            OutputFile::Replaced(Replacement::new(path))
        };
        output.check().map(|()| output)
    }

    pub fn is_terminal(&self) -> bool {
        match self {
            OutputFile::Standard => io::stdout().is_terminal(),
            OutputFile::Replaced(_) => false,
            OutputFile::Direct { file, .. } => {
                file.as_ref().is_ok_and(|file| file.get_ref().is_terminal())
            }
        }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        match self {
            OutputFile::Standard => stdout::write(bytes),
            OutputFile::Replaced(replacement) => replacement.write(bytes),
            OutputFile::Direct { file, .. } => attempt(file, |file| file.write_all(bytes)),
        }
    }

    /// Hands on what someone may be waiting for.
    pub fn flush(&mut self) {
        stdout::flush();
        if let OutputFile::Direct { file, .. } = self {
            attempt(file, Write::flush);
        }
    }

    /// The first thing that has gone wrong.
    pub fn check(&self) -> Result<()> {
        match self {
            OutputFile::Replaced(replacement) => replacement.check(),
            OutputFile::Direct {
                name,
                file: Err(error),
            } => Err(Diagnostic::of_io(
                &format!("{name}: cannot write it"),
                error,
            )),
            _ => Ok(()),
        }
    }

    pub fn commit(mut self) -> Result<()> {
        self.flush();
        match self {
            OutputFile::Replaced(replacement) => replacement.commit(),
            _ => self.check(),
        }
    }
}

fn is_same(path: &Path, stream: io::Result<Handle>) -> bool {
    regular(stream).is_some_and(|stream| identity(path) == Some(stream))
}

/// It asks for no handle of the path, since opening a pipe would wait for its other end.
#[cfg(unix)]
fn is_pipe_of_stdout(path: &Path) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let (Ok(found), Ok(stdout)) = (path.metadata(), Handle::stdout()) else {
        return false;
    };
    found.file_type().is_fifo() && (found.dev(), found.ino()) == (stdout.dev(), stdout.ino())
}

#[cfg(not(unix))]
fn is_pipe_of_stdout(_: &Path) -> bool {
    false
}

fn attempt(
    file: &mut io::Result<BufWriter<File>>,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) {
    match file.as_mut().map(write) {
        Ok(Err(error)) if error.kind() == io::ErrorKind::BrokenPipe => stdout::end_at_closed_pipe(),
        Ok(Err(error)) => *file = Err(error),
        _ => {}
    }
}
