//! A file as chunks of whole lines, each handed on as soon as it has arrived.

use std::io::{ErrorKind, Read};

use rulemill::Limit;

use super::ebcdic::{LINE_FEED, NEW_LINE};
use super::{Encoding, Stream, unreadable};
use crate::cli::Result;
use crate::cli::output::Diagnostic;

pub(super) const CHUNK: usize = 1 << 18;
/// CR ends lines if this much of a file holds one and no LF.
const SAMPLE: usize = 1 << 16;

/// Bytes whose memory is used again without being cleared.
#[derive(Default)]
pub struct Buffer {
    storage: Vec<u8>,
    length: usize,
}

impl Buffer {
    pub fn bytes(&self) -> &[u8] {
        &self.storage[..self.length]
    }

    pub fn set(&mut self, bytes: &[u8]) {
        self.storage.resize(self.storage.len().max(bytes.len()), 0);
        self.storage[..bytes.len()].copy_from_slice(bytes);
        self.length = bytes.len();
    }

    pub(super) fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }

    /// Adds what the stream has ready. False at its end.
    pub fn fill(&mut self, name: &str, stream: &mut Stream) -> Result<bool> {
        self.storage
            .resize(self.storage.len().max(self.length + CHUNK), 0);
        loop {
            match stream.read(&mut self.storage[self.length..self.length + CHUNK]) {
                Ok(count) => {
                    self.length += count;
                    return Ok(count > 0);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(unreadable(name, &error)),
            }
        }
    }
}

/// How one file writes its lines.
#[derive(Clone)]
pub struct LineStyle {
    pub encoding: Encoding,
    pub mark: Vec<u8>,
    /// The character that ends a line, and its bytes in the file.
    end: u8,
    written_end: Vec<u8>,
}

impl LineStyle {
    /// The style of a file that starts so. `asked` is `None` for bytes that are no text.
    pub fn of(
        name: &str,
        start: &[u8],
        asked: Option<Option<Encoding>>,
        ends_at_nul: bool,
    ) -> Result<LineStyle> {
        let (encoding, marked) = asked.map_or(Ok((Encoding::UTF_8, 0)), |asked| {
            Encoding::of(name, start, asked)
        })?;
        let style = |end: &str| LineStyle {
            encoding,
            mark: start[..marked].into(),
            end: end.as_bytes()[0],
            written_end: encoding.encode(end).unwrap_or_default().into(),
        };
        if ends_at_nul {
            return Ok(style("\0"));
        }
        let (by_feed, by_return, sample) =
            (style("\n"), style("\r"), &start[..start.len().min(SAMPLE)]);
        Ok(
            if by_feed.last_end(sample, 0).is_none() && by_return.last_end(sample, 0).is_some() {
                by_return
            } else {
                by_feed
            },
        )
    }

    #[inline]
    fn is_end(&self, unit: &[u8]) -> bool {
        let has_two_ends = matches!(self.encoding, Encoding::Ebcdic(_)) && self.end == b'\n';
        unit == self.written_end || has_two_ends && matches!(unit, [NEW_LINE | LINE_FEED])
    }

    /// The offset after the last line end of the file's bytes, looking no further back than `from`.
    fn last_end(&self, bytes: &[u8], from: usize) -> Option<usize> {
        let width = self.written_end.len();
        let first = from / width * width;
        bytes[first..]
            .chunks_exact(width)
            .rposition(|unit| self.is_end(unit))
            .map(|index| first + (index + 1) * width)
    }

    /// How many lines end in the file's bytes.
    pub fn count(&self, bytes: &[u8]) -> usize {
        match self.encoding == Encoding::UTF_8 {
            true => memchr::memchr_iter(self.end, bytes).count(),
            false => bytes
                .chunks_exact(self.written_end.len())
                .filter(|unit| self.is_end(unit))
                .count(),
        }
    }

    /// How many whole lines decoded text has, and their length.
    pub fn whole_lines(&self, text: &[u8]) -> (usize, usize) {
        memchr::memrchr(self.end, text).map_or((0, 0), |last| {
            (memchr::memchr_iter(self.end, text).count(), last + 1)
        })
    }

    /// A line of the file's bytes without its end.
    pub fn without_end<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        let (body, end) = line.split_at(line.len().saturating_sub(self.written_end.len()));
        match self.encoding.encode("\r") {
            _ if !self.is_end(end) => line,
            Some(written) if self.end != 0 => body.strip_suffix(&*written).unwrap_or(body),
            _ => body,
        }
    }

    /// The lines of the file's bytes, with their ends.
    pub fn undecoded_lines<'a>(&'a self, mut bytes: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        std::iter::from_fn(move || {
            let width = self.written_end.len();
            let end = match self.encoding == Encoding::UTF_8 {
                true => memchr::memchr(self.end, bytes),
                false => bytes.chunks(width).position(|unit| self.is_end(unit)),
            };
            let length = end.map_or(bytes.len(), |index| (index + 1) * width);
            bytes.split_off(..length).filter(|line| !line.is_empty())
        })
    }

    /// For each line of decoded text: where it starts, where its end starts, and where that ends.
    #[inline]
    pub fn lines<'a>(
        &self,
        bytes: &'a [u8],
    ) -> impl Iterator<Item = (usize, usize, usize)> + use<'a> {
        let (mut ends, mut next) = (rulemill_vm::scan::Places::new(self.end, bytes), 0);
        let has_pairs = self.end != 0;
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let start = next;
                let Some(end) = ends.next() else {
                    next = bytes.len();
                    return (start < next).then_some((start, next, next));
                };
                next = end + 1;
                Some((
                    start,
                    end - usize::from(end > start && bytes[end - 1] == b'\r' && has_pairs),
                    next,
                ))
            },
        )
    }
}

pub struct LineReader {
    stream: Stream,
    pub style: LineStyle,
    /// What has been read and not handed on.
    rest: Vec<u8>,
    has_ended: bool,
}

impl LineReader {
    /// Reads just enough to tell the file's style.
    pub fn new(
        name: &str,
        mut stream: Stream,
        asked: Option<Option<Encoding>>,
        ends_at_nul: bool,
    ) -> Result<LineReader> {
        let (mut start, mut has_ended) = (Buffer::default(), false);
        let feeds: &[u8] = if let Some(Some(Encoding::Ebcdic(_))) = asked {
            &[NEW_LINE, LINE_FEED]
        } else {
            b"\n"
        };
        // In UTF-16 the byte of LF is half of a unit, so the style must confirm it.
        let is_settled = |bytes: &[u8]| {
            ends_at_nul && bytes.contains(&0)
                || bytes.iter().any(|byte| feeds.contains(byte))
                    && LineStyle::of(name, bytes, asked, false).map_or(true, |style| {
                        style.end == b'\n' && style.last_end(bytes, 0).is_some()
                    })
        };
        while !has_ended && start.length < SAMPLE && !is_settled(start.bytes()) {
            has_ended = !start.fill(name, &mut stream)?;
        }
        let style = LineStyle::of(name, start.bytes(), asked, ends_at_nul)?;
        Ok(LineReader {
            stream,
            rest: start.bytes()[style.mark.len()..].into(),
            style,
            has_ended,
        })
    }

    /// Puts the next whole lines in the buffer. False if there are none.
    pub fn next(&mut self, name: &str, buffer: &mut Buffer, longest: usize) -> Result<bool> {
        buffer.set(&self.rest);
        let mut searched = 0;
        let end = loop {
            if let Some(end) = if self.has_ended {
                Some(buffer.length)
            } else {
                self.style.last_end(buffer.bytes(), searched)
            } {
                break end;
            }
            if buffer.length > longest {
                return Err(Diagnostic::error(format!(
                    "{name}: a line is longer than the limit on memory"
                ))
                .limited(Limit::Memory));
            }
            searched = buffer.length;
            self.has_ended = !buffer.fill(name, &mut self.stream)?;
        };
        buffer.bytes()[end..].clone_into(&mut self.rest);
        buffer.length = end;
        Ok(end > 0)
    }
}
