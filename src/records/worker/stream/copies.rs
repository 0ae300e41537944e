//! Copies of a stream's own text, as its file has it: the rejects, and the echo of what has been edited.

use super::Streamer;
use crate::records::fault::Scope;
use crate::records::frame::Writing;
use crate::records::product::Producer;
use crate::records::report::{LineAndColumn, Report};
use crate::records::source::Encoding;

impl Streamer {
    /// Notes that so many bytes of what is pending give no record, or else the rest of its first line.
    #[cold]
    pub(super) fn reject(&self, report: &mut Report, length: Option<usize>, line_end: u8) {
        let pending = self.stream.pending();
        if self.writing.is_none() {
            let length = length
                .filter(|_| !self.has_ended())
                .unwrap_or(pending.len());
            return report.rejects.extend_from_slice(&pending[..length]);
        }
        // The line that follows in the stream may be a later one in the file, after some that have been dropped.
        let line_after = |place: LineAndColumn| LineAndColumn {
            line: place.line + 1,
            column: 1,
        };
        let start = self.place_after(0);
        let end = match length {
            Some(length) if pending[..length].ends_with(&[line_end]) => {
                line_after(self.place_after(length - 1))
            }
            Some(length) => self.place_after(length),
            None => line_after(start),
        };
        report.passed_over.push(start..end);
    }

    /// Copies the rejects of a batch from the file's own bytes.
    pub fn copy_rejects(&mut self, report: &mut Report) {
        if let Some(writing) = self.writing.filter(|_| self.raw.is_some()) {
            let (rejects, reached) = (std::mem::take(&mut report.passed_over), self.place_after(0));
            report.rejects_mark = Encoding::needed_mark(writing.mark);
            if let Some(raw) = &mut self.raw {
                raw.copy(rejects, reached, &mut report.rejects);
            }
        }
    }

    /// Adds some text to what the sink has from `start` on, and puts all that as the file has its text.
    pub(super) fn echo(&self, producer: &mut Producer<'_>, start: usize, more: &[u8]) {
        let Some(out) = producer.sink.text() else {
            return;
        };
        out.extend_from_slice(more);
        let is_converted =
            |writing: &Writing| writing.encoding != Encoding::UTF_8 || writing.line_end != "\n";
        let Some(Writing {
            encoding, line_end, ..
        }) = self.writing.filter(is_converted)
        else {
            return;
        };
        let text = String::from_utf8_lossy(&out.split_off(start)).replace('\n', line_end);
        match encoding.encode(&text) {
            Some(bytes) => out.extend_from_slice(&bytes),
            None => {
                let mut error = encoding.unwritable(&producer.file.name);
                error.after_lines(self.place_after(0).line - 1);
                producer.error(error.ending(Scope::Source));
            }
        }
    }
}
