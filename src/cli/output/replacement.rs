//! Replacing a file at once, or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use super::Diagnostic;
use crate::cli::Result;

/// The temporary files that exist. Ending the process drops nothing, so they must be removed before it.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn remove_unfinished() {
    for path in unfinished().drain(..) {
        // The process is ending, and can do nothing more about one that stays.
        _ = std::fs::remove_file(path);
    }
}

/// The new contents of a file, kept beside it under another name. Dropping it leaves the file as it was.
pub struct Replacement {
    name: String,
    /// The file to replace, and the one that is written; or the first thing that went wrong.
    files: io::Result<(PathBuf, BufWriter<NamedTempFile>)>,
}

impl Replacement {
    pub fn new(path: &Path) -> Replacement {
        Replacement {
            name: path.display().to_string(),
            files: begin(path),
        }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        if let Ok((_, file)) = &mut self.files
            && let Err(error) = file.write_all(bytes)
        {
            self.files = Err(error);
        }
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The first thing that has gone wrong.
    pub fn check(&self) -> Result<()> {
        self.files
            .as_ref()
            .map(drop)
            .map_err(|error| unwritable(&self.name, error))
    }

    pub fn commit(self) -> Result<()> {
        let result = self.files.and_then(|(path, file)| {
            let file = file.into_inner()?;
            file.as_file().sync_all()?;
            file.persist(path).map(drop).map_err(|error| error.error)
        });
        result.map_err(|error| unwritable(&self.name, &error))
    }
}

fn unwritable(name: &str, error: &io::Error) -> Box<Diagnostic> {
    Diagnostic::of_io(
        &format!("{name}: cannot write it, so it is unchanged"),
        error,
    )
}

fn begin(path: &Path) -> io::Result<(PathBuf, BufWriter<NamedTempFile>)> {
    let path = through_links(path)?;
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let file = tempfile::Builder::new()
        .prefix(".rulemill")
        .make_in(folder, |path| File::create_new(path))?;
    unfinished().retain(|earlier| earlier.exists());
    unfinished().push(file.path().into());
    if let Ok(old) = path.metadata() {
        // Only some users may give a file away. The others come to own the new one, as with any editor.
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            _ = std::os::unix::fs::fchown(file.as_file(), Some(old.uid()), Some(old.gid()));
        }
        file.as_file().set_permissions(old.permissions())?;
    }
    Ok((path, BufWriter::new(file)))
}

/// The file that a path leads to, which need not exist.
pub fn through_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.canonicalize().unwrap_or(path.into());
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else {
            return Ok(path);
        };
        path = path.with_file_name("").join(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}
