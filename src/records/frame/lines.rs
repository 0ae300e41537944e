//! A source as chunks of whole lines, each handed on as soon as it has arrived.

use crate::Limit;
use crate::records::fault::{Diagnostic, Result};
use crate::records::source::{Buffer, Encoding, Inlet, LineStyle};

pub(super) struct LineCutter {
    inlet: Inlet,
    pub style: LineStyle,
    pub mark: &'static [u8],
    /// What has been read and not handed on.
    rest: Vec<u8>,
    /// The most bytes of one line.
    longest: usize,
}

impl LineCutter {
    /// Reads just enough to tell the style. `encoding_of` tells the encoding and the mark from the first bytes.
    pub fn new(
        mut inlet: Inlet,
        buffer: &mut Buffer,
        encoding_of: impl Fn(&[u8]) -> Result<(Encoding, &'static [u8])>,
        ends_at_nul: bool,
        longest: usize,
    ) -> Result<LineCutter> {
        buffer.set(&[]);
        loop {
            inlet.fill(buffer)?;
            let start = buffer.bytes();
            let is_all = inlet.has_ended() || start.len() >= LineStyle::SAMPLE;
            let (encoding, mark) = match encoding_of(start) {
                // The first few bytes of a line may look like UTF-16 by chance.
                Err(_) if !is_all && !start.contains(&b'\n') => continue,
                found => found?,
            };
            let style = LineStyle::of(start, encoding, ends_at_nul);
            // An LF may yet come, and make each CR before it a part of the line.
            if is_all || style.end != b'\r' && style.first_end(start).is_some() {
                let rest = start[mark.len()..].into();
                return Ok(LineCutter {
                    inlet,
                    style,
                    mark,
                    rest,
                    longest,
                });
            }
        }
    }

    /// Puts the next whole lines in the buffer, or none at the end.
    pub fn next(&mut self, buffer: &mut Buffer) -> Result<()> {
        buffer.set(&self.rest);
        let mut searched = 0;
        let end = loop {
            let length = buffer.bytes().len();
            if self.inlet.has_ended() {
                break length;
            } else if let Some(end) = self.style.last_end(buffer.bytes(), searched) {
                break end;
            } else if length > self.longest {
                let message = format!(
                    "{}: a line is longer than the limit on memory",
                    self.inlet.name
                );
                return Err(Diagnostic::error(message).limited(Limit::Memory));
            }
            searched = length;
            self.inlet.fill(buffer)?;
        };
        buffer.bytes()[end..].clone_into(&mut self.rest);
        buffer.truncate(end);
        Ok(())
    }
}
