//! What the `records` module needs of a stream, to place its faults and to share it among threads.

use rulemill_vm::Borrowed;

use super::{Position, Record, State, Stream};
use crate::Machine;

impl Stream {
    /// Makes it keep the start of the present line, so that [`Stream::context`] has that.
    pub(crate) fn keep_line_starts(&mut self) {
        self.buffer.keeps_line_start = true;
    }

    pub(crate) fn machine_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }

    /// Begins again, with input that starts at this place of a longer one.
    pub(crate) fn restart_at(&mut self, start: Position) {
        self.restart();
        self.buffer.start_at(start);
    }

    /// The record that [`Stream::step`] has come to.
    #[inline]
    pub(crate) fn record(&self, is_match: bool) -> Record<'_> {
        Record {
            stream: self,
            is_match,
        }
    }

    /// Where the next run will start, unless one is under way or a line is being passed over.
    #[inline]
    pub(crate) fn next_start(&self) -> Option<u64> {
        matches!(self.state, State::Ready).then(|| self.offset() + self.delivered as u64)
    }

    /// Gives up what it was doing, and makes the next run start at this offset, which has been fed.
    pub(crate) fn skip_to(&mut self, offset: u64) {
        self.state = State::Ready;
        self.delivered = (offset - self.offset()) as usize;
    }

    /// The place that lies this many bytes into what is [pending](Stream::pending).
    pub(crate) fn position_after(&self, length: usize) -> Position {
        self.buffer.position_after(length)
    }

    /// All that it holds, and the offset in that of what is [pending](Stream::pending).
    pub(crate) fn context(&self) -> (Borrowed<'_>, usize) {
        let all = self.buffer.all();
        (all, all.bytes().len() - self.pending().len())
    }

    /// Whether more text is to come of the last line, and that is near enough for a fault to lie in it.
    pub(crate) fn is_in_mid_line(&self) -> bool {
        let rest = self.buffer.rest();
        let is_near = rest.bytes().len() < super::WINDOW;
        rest.is_text()
            && is_near
            && self.accepts_more()
            && !rest.bytes().ends_with(&[self.buffer.line_end])
    }
}
