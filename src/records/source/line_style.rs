//! Where the lines of a file end, in its own bytes and in its decoded text.

use rulemill_vm::scan::Places;

use super::Encoding;
use super::ebcdic::{LINE_FEED, NEW_LINE};

/// How one file writes its lines.
#[derive(Clone, Copy)]
pub(crate) struct LineStyle {
    pub encoding: Encoding,
    /// The character that ends a line: LF, CR or NUL.
    pub end: u8,
    /// That character and CR in the file's bytes, of which each takes the first `width`.
    written_end: [u8; 2],
    written_return: [u8; 2],
    width: usize,
}

/// The offsets of a line in decoded text.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub start: usize,
    /// Where its end begins.
    pub end: usize,
    /// Where the next line starts.
    pub next: usize,
}

impl LineStyle {
    /// CR ends lines if this much of a file holds one and no LF.
    pub const SAMPLE: usize = 1 << 16;

    pub fn new(encoding: Encoding, end: u8) -> LineStyle {
        let written = |letter: u8| {
            let letter = char::from(letter).to_string();
            let bytes = encoding.encode(&letter).unwrap_or_default();
            let mut unit = [0; 2];
            unit[..bytes.len()].copy_from_slice(&bytes);
            (unit, bytes.len())
        };
        let (written_end, width) = written(end);
        LineStyle {
            encoding,
            end,
            written_end,
            written_return: written(b'\r').0,
            width,
        }
    }

    /// The style of a file that starts so.
    pub fn of(start: &[u8], encoding: Encoding, ends_at_nul: bool) -> LineStyle {
        if ends_at_nul {
            return LineStyle::new(encoding, 0);
        }
        let sample = &start[..start.len().min(LineStyle::SAMPLE)];
        let [by_feed, by_return] = [b'\n', b'\r'].map(|end| LineStyle::new(encoding, end));
        if by_feed.first_end(sample).is_none() && by_return.first_end(sample).is_some() {
            by_return
        } else {
            by_feed
        }
    }

    /// The bytes that end a line.
    pub fn written_end(&self) -> &[u8] {
        &self.written_end[..self.width]
    }

    /// Whether just one byte ends a line, so that it can be searched for.
    fn is_plain(&self) -> bool {
        self.width == 1 && !self.encoding.is_ebcdic()
    }

    /// Whether one unit of the file's bytes ends a line.
    #[inline]
    pub fn is_end(&self, unit: &[u8]) -> bool {
        let has_two_ends = self.encoding.is_ebcdic() && self.end == b'\n';
        unit == self.written_end() || has_two_ends && matches!(unit, [NEW_LINE | LINE_FEED])
    }

    /// The offset after the first line end in the file's bytes.
    pub fn first_end(&self, bytes: &[u8]) -> Option<usize> {
        let index = if self.is_plain() {
            memchr::memchr(self.end, bytes)
        } else {
            bytes
                .chunks_exact(self.width)
                .position(|unit| self.is_end(unit))
        };
        Some((index? + 1) * self.width)
    }

    /// The offset after the last line end in the file's bytes, looking no further back than `from`.
    pub fn last_end(&self, bytes: &[u8], from: usize) -> Option<usize> {
        let first = from / self.width * self.width;
        let index = if self.is_plain() {
            memchr::memrchr(self.end, &bytes[first..])
        } else {
            bytes[first..]
                .chunks_exact(self.width)
                .rposition(|unit| self.is_end(unit))
        };
        Some(first + (index? + 1) * self.width)
    }

    /// How many lines end in the file's bytes.
    pub fn count(&self, bytes: &[u8]) -> usize {
        if self.is_plain() {
            memchr::memchr_iter(self.end, bytes).count()
        } else {
            bytes
                .chunks_exact(self.width)
                .filter(|unit| self.is_end(unit))
                .count()
        }
    }

    /// A line of the file's bytes without its end.
    pub fn without_end<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        if !self.has_end(line) {
            return line;
        }
        let body = &line[..line.len() - self.width];
        let before_return = body.strip_suffix(&self.written_return[..self.width]);
        before_return.filter(|_| self.end != 0).unwrap_or(body)
    }

    /// Whether some of the file's bytes end with a line end.
    pub fn has_end(&self, bytes: &[u8]) -> bool {
        self.is_end(&bytes[bytes.len().saturating_sub(self.width)..])
    }

    /// Copies some of the file's bytes, and adds a line end unless they have one.
    pub fn copy_with_end(&self, bytes: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(bytes);
        if !self.has_end(bytes) {
            out.extend_from_slice(self.written_end());
        }
    }

    /// The lines of the file's bytes, with their ends.
    pub fn undecoded_lines(self, mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
        std::iter::from_fn(move || {
            let length = self.first_end(bytes).unwrap_or(bytes.len());
            bytes.split_off(..length).filter(|line| !line.is_empty())
        })
    }

    /// The first line of decoded text.
    pub fn first_line(&self, bytes: &[u8]) -> Option<Line> {
        self.line(bytes, 0, memchr::memchr(self.end, bytes))
    }

    /// The lines of decoded text, or of a binary.
    #[inline]
    pub fn lines(self, bytes: &[u8]) -> impl Iterator<Item = Line> {
        let (mut ends, mut start) = (Places::new(self.end, bytes), 0);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let line = self.line(bytes, start, ends.next())?;
                start = line.next;
                Some(line)
            },
        )
    }

    /// The line from `start` to the character that ends it, or to the end of the text if none does.
    #[inline(always)]
    fn line(&self, bytes: &[u8], start: usize, end: Option<usize>) -> Option<Line> {
        let Some(end) = end else {
            return (start < bytes.len()).then_some(Line {
                start,
                end: bytes.len(),
                next: bytes.len(),
            });
        };
        let is_pair = end > start && bytes[end - 1] == b'\r' && self.end != 0;
        Some(Line {
            start,
            end: end - usize::from(is_pair),
            next: end + 1,
        })
    }
}
