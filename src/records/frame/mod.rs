//! Where one input ends and the next begins. Sources are cut into jobs, each of which one thread can do.

mod characters;
mod jobs;
mod lengths;
mod lines;
mod segments;

use std::num::NonZeroUsize;

pub(super) use self::characters::records_of;
pub(crate) use self::jobs::{Chunk, Cutting, Form, Job, Jobs, Pace, Sequel};
pub(super) use self::lengths::Lengths;
pub(super) use self::segments::{Contents, Flaw, FlawReport, Segment, Writing};

/// What one input of a grammar or a template is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Framing {
    /// All of a source.
    Whole,
    /// A line, without its end.
    Lines,
    /// So many characters, or bytes if the grammar or the template reads those.
    Fixed(NonZeroUsize),
    /// A record that begins with a record descriptor word: four bytes, of which the first two are its big-endian
    /// length, themselves included.
    Rdw,
    /// What the start rule matches, again and again. Where it fails, text goes on at the next line, and a binary ends.
    Each,
    /// A match anywhere in the source. Matches do not overlap.
    Find,
    /// A line that holds a match. It gives its own text.
    LinesWithMatch,
    /// A line that holds no match. It gives its own text.
    LinesWithoutMatch,
}

impl Framing {
    /// Whether an input that does not match is passed over in silence.
    pub(crate) fn is_search(self) -> bool {
        matches!(
            self,
            Framing::Find | Framing::LinesWithMatch | Framing::LinesWithoutMatch
        )
    }

    /// Whether only the grammar can tell where an input ends.
    pub(crate) fn is_stream(self) -> bool {
        matches!(self, Framing::Each | Framing::Find)
    }

    pub(crate) fn is_by_line(self) -> bool {
        matches!(
            self,
            Framing::Lines | Framing::LinesWithMatch | Framing::LinesWithoutMatch
        )
    }
}
