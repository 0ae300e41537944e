//! The settings by which a file's bytes become text and lines.

use super::{Encoding, Newlines};
use crate::Limits;

#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    /// The encoding of text that has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// Whether invalid bytes are read as U+FFFD.
    pub lossy: bool,
    pub newlines: Newlines,
    /// Whether a binary is decompressed. Text always is.
    pub decompress: bool,
    /// How many of the first lines are dropped.
    pub skip: usize,
    pub skip_blank: bool,
    pub ends_at_nul: bool,
    pub limits: Limits,
}

impl Reading {
    /// The character that ends a line once the text is decoded and converted.
    pub fn line_end(&self) -> u8 {
        if self.ends_at_nul { 0 } else { b'\n' }
    }

    /// The encoding that is not to be guessed at. Text with NUL between its lines could be taken for UTF-16.
    pub fn asked_encoding(&self) -> Option<Encoding> {
        self.encoding
            .or(self.ends_at_nul.then_some(Encoding::UTF_8))
    }

    /// The most bytes that an input of this size may take, or come to when it is written.
    #[inline]
    pub fn most_bytes(&self, size: usize) -> usize {
        self.limits.budget(size).memory
    }
}
