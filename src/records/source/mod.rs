//! Reading files as people save them: compressed or not, in any encoding, with any line ends.

mod ahead;
mod compression;
mod decoder;
mod ebcdic;
mod encoding;
mod filter;
mod inlet;
mod line_ends;
mod line_style;
mod listed;
mod reading;
mod whole;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(crate) use self::decoder::{Decoded, TextDecoder};
pub(crate) use self::encoding::Codec;
pub use self::encoding::{Encoding, template_codec};
pub(crate) use self::filter::{Filter, Piece, is_blank};
pub(crate) use self::inlet::{Buffer, Inlet, Intake};
pub use self::line_ends::Newlines;
pub(crate) use self::line_style::{Line, LineStyle};
pub(crate) use self::listed::ListedLine;
pub use self::listed::{ListLines, Listed};
pub(crate) use self::reading::Reading;
pub(crate) use self::whole::Text;
pub use self::whole::grammar_text;
#[cfg(feature = "cli")]
pub(crate) use self::whole::source_text;
use super::fault::{Diagnostic, Result};

pub(crate) type Stream = Box<dyn Read + Send>;

/// A file or a reader. It is opened when its turn comes.
pub struct Source {
    pub(crate) name: String,
    /// How many bytes it has, if it is a regular file.
    pub(crate) size: Option<u64>,
    /// Its own encoding, which wins over the reader's.
    pub(crate) encoding: Option<Encoding>,
    pub(crate) content: Content,
}

pub(crate) enum Content {
    Bytes(Box<dyn FnOnce() -> Result<Stream> + Send>, Access),
    Lines(Box<dyn ListLines>),
}

/// What may be done with the bytes of a source.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    /// They may be read ahead on another thread.
    File,
    /// They are read only when they are needed, since the reader may run the host's own code.
    Reader,
    /// They are matched just as they are.
    Verbatim,
}

impl Source {
    /// The file at a path.
    pub fn path(path: impl AsRef<Path>) -> Source {
        let path = path.as_ref().to_owned();
        let name = path.display().to_string();
        let metadata = path.metadata().ok().filter(|metadata| metadata.is_file());
        let open = move || match File::open(&path) {
            Ok(file) => Ok(Box::new(file) as Stream),
            Err(error) => Err(unreadable(&path.display().to_string(), &error)),
        };
        Source {
            name,
            size: metadata.map(|metadata| metadata.len()),
            encoding: None,
            content: Content::Bytes(Box::new(open), Access::File),
        }
    }

    /// The bytes of a reader, which are read as a file's are. Faults call it by this name.
    pub fn reader(name: &str, reader: impl Read + Send + 'static) -> Source {
        Source::opened(name, Box::new(reader), Access::Reader)
    }

    /// Bytes for [`Framing::Each`](super::Framing::Each) or `Find` that are not decompressed, decoded or converted.
    #[doc(hidden)]
    pub fn verbatim(name: &str, reader: impl Read + Send + 'static) -> Source {
        Source::opened(name, Box::new(reader), Access::Verbatim)
    }

    /// The same source, in this encoding unless it has a byte-order mark, whatever the reader's.
    #[doc(hidden)]
    #[must_use]
    pub fn in_encoding(self, encoding: Encoding) -> Source {
        Source {
            encoding: Some(encoding),
            ..self
        }
    }

    /// Lines that the host has split already.
    #[doc(hidden)]
    pub fn lines(name: &str, lines: impl ListLines + 'static) -> Source {
        Source {
            name: name.into(),
            size: None,
            encoding: None,
            content: Content::Lines(Box::new(lines)),
        }
    }

    /// The same source, which is opened only if `check` allows it when its turn comes.
    #[cfg(feature = "cli")]
    pub(crate) fn guarded(self, check: impl FnOnce() -> Result<()> + Send + 'static) -> Source {
        let content = match self.content {
            Content::Bytes(open, access) => {
                Content::Bytes(Box::new(|| check().and_then(|()| open())), access)
            }
            lines => lines,
        };
        Source { content, ..self }
    }

    pub(crate) fn opened(name: &str, stream: Stream, access: Access) -> Source {
        Source {
            name: name.into(),
            size: None,
            encoding: None,
            content: Content::Bytes(Box::new(|| Ok(stream)), access),
        }
    }
}

impl std::fmt::Debug for Source {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Source").field(&self.name).finish()
    }
}

fn unreadable(name: &str, error: &std::io::Error) -> Box<Diagnostic> {
    Diagnostic::of_io(&format!("{name}: cannot read it"), error)
}
