//! What the threads that work on one source know of it together.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::header::Header;
use super::source::{Encoding, Reading, Source};

pub(crate) struct File {
    pub name: String,
    encoding: Option<Encoding>,
    /// The names that its first result has given, if it has a header.
    pub header: OnceLock<Header>,
    has_rows: AtomicBool,
    is_explained: AtomicBool,
    is_abandoned: AtomicBool,
}

impl File {
    pub fn new(source: &Source) -> File {
        File {
            name: source.name.clone(),
            encoding: source.encoding,
            header: OnceLock::new(),
            has_rows: AtomicBool::new(false),
            is_explained: AtomicBool::new(false),
            is_abandoned: AtomicBool::new(false),
        }
    }

    /// How it is read by a reader with these settings.
    pub fn reading(&self, reading: &Reading) -> Reading {
        Reading {
            encoding: self.encoding.or(reading.encoding),
            ..*reading
        }
    }

    /// Whether a row has followed its header. From then on, its jobs can be done in any order.
    #[inline]
    pub fn has_rows(&self) -> bool {
        self.has_rows.load(Ordering::Acquire)
    }

    pub fn note_row(&self) {
        self.has_rows.store(true, Ordering::Release);
    }

    /// Whether as many of its mismatches have been explained as are wanted.
    pub fn is_explained(&self) -> bool {
        self.is_explained.load(Ordering::Relaxed)
    }

    pub fn note_explained(&self) {
        self.is_explained.store(true, Ordering::Relaxed);
    }

    /// Whether the rest of it is not to be read.
    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }

    pub fn abandon(&self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
    }
}
