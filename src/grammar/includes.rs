//! Where included files come from.

use std::collections::HashMap;
use std::io;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;

type Read = dyn Fn(&str) -> io::Result<String> + Send + Sync;

/// Gives the text of the files that a grammar names with `#include`. A grammar can reach nothing else.
///
/// A name is relative to the grammar's own folder, with `/` between its parts. It begins with `..` or `/` only if
/// the grammar asks for a file outside that folder.
///
/// ```
/// use rulemill::{Machine, Options, Resolver};
///
/// let files = Resolver::embedded([("lib/net.red", r#"address: [ipv4 ":" some digit]"#)]);
/// let grammar = Options::new().resolver(files).compile("net: context [#include %lib/net.red]  main: [net/address]")?;
/// assert!(Machine::new(&grammar).run("192.0.2.1:80")?.is_match());
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone)]
pub struct Resolver(Arc<AssertUnwindSafe<Box<Read>>>);

impl Resolver {
    /// Reads each file with a function of the host's.
    pub fn new(read: impl Fn(&str) -> io::Result<String> + Send + Sync + 'static) -> Resolver {
        Resolver(Arc::new(AssertUnwindSafe(Box::new(read))))
    }

    /// Reads files of UTF-8 in a folder and below it. Neither `..` nor a symbolic link leads out of it.
    pub fn folder(folder: impl Into<PathBuf>) -> Resolver {
        let folder = folder.into();
        Resolver::new(move |name| {
            let outside = || {
                io::Error::new(
                    io::ErrorKind::PermissionDenied,
                    "it lies outside the grammar's folder",
                )
            };
            // Refused before the look-up, so that a grammar cannot learn which files exist.
            if name.starts_with('/') || name.starts_with("../") {
                return Err(outside());
            }
            let folder = if folder.as_os_str().is_empty() {
                ".".as_ref()
            } else {
                folder.as_path()
            }
            .canonicalize()?;
            match folder.join(name).canonicalize()? {
                path if !path.starts_with(&folder) => Err(outside()),
                path if !path.is_file() => Err(io::Error::other("it is no regular file")),
                path => std::fs::read_to_string(path),
            }
        })
    }

    /// Has these names and texts, as `include_str!` gives them.
    pub fn embedded(
        files: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Resolver {
        let files: HashMap<String, String> = files
            .into_iter()
            .map(|(name, text)| (name.into(), text.into()))
            .collect();
        Resolver::new(move |name| {
            files
                .get(name)
                .cloned()
                .ok_or(io::ErrorKind::NotFound.into())
        })
    }

    pub(super) fn read(&self, name: &str) -> io::Result<String> {
        (self.0.0)(name)
    }
}

impl Default for Resolver {
    /// Has no files.
    fn default() -> Resolver {
        Resolver::new(|_| {
            Err(io::Error::other(
                "the host has given no resolver for included files",
            ))
        })
    }
}

impl std::fmt::Debug for Resolver {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Resolver").finish_non_exhaustive()
    }
}

/// The name of the file that `including` calls `written`.
pub(super) fn beside(including: &str, written: &str) -> String {
    let folder = including
        .rfind('/')
        .filter(|_| !written.starts_with('/'))
        .map_or("", |slash| &including[..=slash]);
    let path = format!("{folder}{written}");
    let mut parts = Vec::new();
    for part in path.split('/') {
        match (part, parts.last()) {
            ("" | ".", _) => {}
            ("..", Some(&last)) if last != ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    format!(
        "{}{}",
        if path.starts_with('/') { "/" } else { "" },
        parts.join("/")
    )
}
