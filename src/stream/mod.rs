//! Input that comes in pieces: the records of a file or a socket, or the matches in one.
//!
//! A run that would look past what has come waits at that instruction, and goes on when there is more. So nothing is
//! done twice, and the results never depend on how the input was cut.
//!
//! ```
//! use rulemill::stream::Stream;
//! use rulemill::{Grammar, Machine};
//!
//! let mut stream = Stream::records(Machine::new(&Grammar::from_rules("csv-row")?));
//! let mut file: &[u8] = b"a,\"two\nlines\"\nb,c\n";
//! let mut rows = Vec::new();
//! while let Some(record) = stream.read(&mut file)? {
//!     rows.extend(record.matched()?.results().map(|row| row.mold()));
//! }
//! assert_eq!(rows, [r#"["a" "two^/lines"]"#, r#"["b" "c"]"#]);
//! # Ok::<(), rulemill::Error>(())
//! ```

mod buffer;
mod position;
mod record;
#[cfg(feature = "records")]
mod steering;

use std::io::{self, Read};

use rulemill_values::Series;
use rulemill_vm::{Borrowed, Outside};

use self::buffer::Buffer;
pub(crate) use self::position::Position;
pub use self::record::Record;
use crate::machine::Search;
use crate::{Error, ErrorKind, InputKind, Limit, Location, Machine, Result};

/// How much a run is shown at first, and how much is read at once.
const WINDOW: usize = 1 << 16;
/// The same for a run that copies what it is shown, in order to edit it.
const EDITED_WINDOW: usize = 128;
/// An instruction that has waited starts again. Beyond this many bytes read again, and some for each byte of the
/// record, it waits until the record has doubled, so that the work stays linear.
const FREE_REREADING: usize = 1 << 24;

/// Applies a machine's start rule again and again to input that comes in pieces.
///
/// It holds one record and what has been fed beyond that. The exception is a grammar whose actions or edits use a
/// mark, through which they could see all that follows: for that it first waits for the end of the input.
///
/// ```
/// use rulemill::stream::Stream;
///
/// let mut stream = Stream::matches(rulemill::Machine::new(&rulemill::Grammar::from_rules("ipv4")?));
/// stream.feed(b"from 192.0.2.1");
/// assert!(stream.next_record()?.is_none());
/// stream.feed(b"7 to");
/// assert_eq!(stream.next_record()?.unwrap().as_str(), Some("192.0.2.17"));
/// # Ok::<(), rulemill::Error>(())
/// ```
pub struct Stream {
    machine: Machine,
    buffer: Buffer,
    state: State,
    /// Whether a failure moves on by one element, in silence.
    search: Option<Search>,
    /// Whether no more input is to come.
    is_finished: bool,
    /// How many bytes the present run has been shown.
    window: usize,
    edits: bool,
    /// The length of the record that was last given, which is taken from the buffer only when the next is asked for.
    delivered: usize,
    needs_all: bool,
    /// For a grammar that needs all the input: the copy of what is left, and its length.
    copy: Option<(Series, usize)>,
    scratch: Vec<u8>,
}

#[derive(Clone, Copy)]
enum State {
    Ready,
    /// A run waits for more input, having read this much again so far.
    Starved {
        reread: usize,
    },
    /// A run has failed, and this much of its line is known to hold no end. It is given once the line has come.
    Failed {
        searched: usize,
    },
    /// A run has raised an error, and its line is to be passed over.
    Skipping,
    Ended,
}

impl Stream {
    /// Each match is a record, and the next begins where it ends.
    ///
    /// Where the rule fails or takes nothing, that is a record too. Text then goes on at the next line, and a binary
    /// ends. The input is text unless the grammar was compiled for a binary.
    pub fn records(machine: Machine) -> Stream {
        Stream::new(machine, None)
    }

    /// Each match that is not empty is a record, wherever it begins. Matches do not overlap.
    pub fn matches(machine: Machine) -> Stream {
        Stream::new(machine, Some(Search::default()))
    }

    fn new(mut machine: Machine, search: Option<Search>) -> Stream {
        machine.set_part(None);
        machine.set_partial(true);
        let grammar = &machine.grammar;
        Stream {
            buffer: Buffer::new(grammar.input_kind() != InputKind::Binary, b'\n'),
            state: State::Ready,
            search,
            is_finished: false,
            window: 0,
            edits: grammar.edits(),
            delivered: 0,
            needs_all: grammar.exposes_input(),
            copy: None,
            scratch: Vec::new(),
            machine,
        }
    }

    /// Makes NUL end a line, in place of LF.
    pub fn end_lines_at_nul(&mut self) {
        self.buffer.line_end = 0;
    }

    /// The machine, with what its actions have changed.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// Begins another input. What the actions have changed stays.
    pub fn restart(&mut self) {
        self.buffer.clear();
        self.state = State::Ready;
        self.search
            .iter_mut()
            .for_each(|search| *search = Search::default());
        self.is_finished = false;
        self.delivered = 0;
        self.copy = None;
    }

    /// Adds a piece, which for text is UTF-8 and may end inside a character. After [`Stream::finish`] it is ignored.
    pub fn feed(&mut self, piece: &[u8]) {
        if self.accepts_more() {
            self.buffer.push(piece);
        }
    }

    /// The same for a piece that is known to be text.
    pub fn feed_text(&mut self, piece: &str) {
        if self.accepts_more() {
            self.buffer.push_text(piece);
        }
    }

    fn accepts_more(&self) -> bool {
        !self.is_finished && !self.has_ended()
    }

    /// Says that no more is to come.
    pub fn finish(&mut self) {
        self.buffer.end_character();
        self.is_finished = true;
    }

    /// Whether there will be no further record.
    pub fn has_ended(&self) -> bool {
        matches!(self.state, State::Ended)
    }

    /// The next record; `None` if that needs more input, or there is none.
    ///
    /// # Errors
    /// If a rule or an action raises one, text goes on at the next line. A limit, cancelling, text that is not UTF-8
    /// and any error in a binary end the stream. A record's limit on memory does not grow with its length.
    #[inline]
    pub fn next_record(&mut self) -> Result<Option<Record<'_>>> {
        Ok(self.step()?.map(|is_match| Record {
            stream: self,
            is_match,
        }))
    }

    /// The next record, for which it reads as much as it needs; `None` at the end.
    ///
    /// # Errors
    /// As for [`Stream::next_record`], or if reading fails.
    pub fn read(&mut self, reader: &mut impl Read) -> Result<Option<Record<'_>>> {
        loop {
            match self.step()? {
                Some(is_match) => {
                    return Ok(Some(Record {
                        stream: self,
                        is_match,
                    }));
                }
                None if self.has_ended() => return Ok(None),
                None => self.scratch.resize(WINDOW, 0),
            }
            match reader.read(&mut self.scratch) {
                Ok(0) => self.finish(),
                Ok(length) => self.buffer.push(&self.scratch[..length]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    return Err(Error::new(
                        ErrorKind::Input,
                        format!("cannot read the input: {error}"),
                    ));
                }
            }
        }
    }

    /// What has been fed, from the start of the last record or error on.
    pub fn pending(&self) -> &[u8] {
        self.buffer.rest().bytes()
    }

    /// How many bytes lie before that.
    #[inline]
    pub fn offset(&self) -> u64 {
        self.buffer.offset()
    }

    /// The place that lies this many characters or bytes into it. A binary is one line.
    pub fn locate(&self, position: usize) -> Location {
        self.buffer.locate(position)
    }

    /// Comes to the next record, and says whether it is a match.
    #[inline]
    pub(crate) fn step(&mut self) -> Result<Option<bool>> {
        let delivered = std::mem::take(&mut self.delivered);
        self.take(delivered);
        loop {
            let state = self.state;
            let has_moved = match state {
                State::Ready => self.begin(),
                State::Starved { reread } => self.resume(reread),
                State::Failed { searched } if self.has_line(searched) => return Ok(Some(false)),
                State::Failed { .. } => Ok(false),
                State::Skipping => Ok(self.skip_line()),
                State::Ended => return Ok(None),
            };
            match has_moved {
                Ok(true) if self.delivered > 0 => return Ok(Some(true)),
                Ok(true) => {}
                Ok(false) => return self.wait().map(|()| None),
                Err(error) => return Err(self.fail(error)),
            }
        }
    }

    #[inline]
    fn take(&mut self, length: usize) {
        if let Some((series, left)) = &mut self.copy {
            *left -= self.buffer.rest().elements_before(length);
            let heap = &mut self.machine.vm.heap;
            heap.remove(*series, 0..heap.length(*series).saturating_sub(*left));
        }
        self.buffer.take(length);
    }

    fn is_closed(&self) -> bool {
        self.is_finished && !self.buffer.is_malformed
    }

    /// Starts a run. False if that needs more input.
    #[inline]
    fn begin(&mut self) -> Result<bool> {
        let is_closed = self.is_closed();
        if let Some(search) = &mut self.search {
            let passed = self
                .machine
                .sift(self.buffer.before(), self.buffer.rest(), !is_closed);
            search.advance(passed);
            self.take(passed);
        }
        let length = self.pending().len();
        if length == 0 && is_closed {
            self.state = State::Ended;
            return Ok(true);
        } else if length == 0 || self.needs_all && !is_closed {
            return Ok(false);
        }
        let copy = if self.needs_all {
            Some(self.copied()?)
        } else {
            None
        };
        let version = copy.map(|series| self.machine.vm.heap.version(series.id));
        let input = self.buffer.rest().up_to(if self.needs_all {
            length
        } else if self.edits {
            EDITED_WINDOW
        } else {
            WINDOW
        });
        self.window = input.bytes().len();
        let series = copy.or_else(|| {
            self.edits
                .then(|| input.copy(&mut self.machine.vm.heap, 0..self.window))
        });
        series
            .into_iter()
            .for_each(|series| self.machine.hold(series));
        let mut outside = Outside {
            is_open: self.window < length || !is_closed,
            ..Outside::new(input)
        };
        let mut budget = rulemill_vm::Budget {
            memory: self.most_memory(),
            ..self.machine.limits().budget(self.window)
        };
        if let Some(search) = &mut self.search {
            outside.before = Some(self.buffer.before());
            search.prepare(&self.machine, &mut outside, &mut budget);
        }
        let result = self.machine.attempt(&mut outside, series, budget);
        if version.is_some() && !(result.is_ok() && self.machine.run.matched()) {
            // What a run has edited before it failed must not reach the next.
            self.copy = self
                .copy
                .filter(|(series, _)| Some(self.machine.vm.heap.version(series.id)) == version);
        }
        result.map(|()| self.conclude(0))
    }

    fn most_memory(&self) -> usize {
        self.machine
            .limits()
            .budget(if self.needs_all {
                self.offset() as usize + self.pending().len()
            } else {
                0
            })
            .memory
    }

    fn copied(&mut self) -> Result<Series> {
        if let Some((series, _)) = self.copy {
            return Ok(series);
        }
        let (rest, length) = (self.buffer.rest(), self.pending().len());
        if length > u32::MAX as usize / 4 {
            return Err(Error::limit(Limit::Memory));
        }
        let series = rest.copy(&mut self.machine.vm.heap, 0..length);
        self.copy = Some((series, self.machine.vm.heap.length(series)));
        Ok(series)
    }

    /// Goes on with a run that has starved. False if that needs more input.
    fn resume(&mut self, reread: usize) -> Result<bool> {
        let (rest, shown) = (self.buffer.rest(), self.window);
        let input = rest.up_to(2 * shown);
        let length = input.bytes().len();
        let is_open = length < rest.bytes().len() || !self.is_closed();
        let reread = reread + shown.saturating_sub(self.machine.run.position());
        let must_double = reread > FREE_REREADING + 4 * shown && !self.buffer.is_malformed;
        if is_open && (length == shown || must_double && length < 2 * shown) {
            return Ok(false);
        } else if shown > self.most_memory() {
            return Err(self.overflow());
        }
        self.window = length;
        let before = self.search.as_ref().map(|_| self.buffer.before());
        self.machine.resume(
            &mut Outside {
                is_open,
                before,
                ..Outside::new(input)
            },
            input.from(shown),
        )?;
        Ok(self.conclude(reread))
    }

    /// Decides what follows from the way in which the run has stopped.
    #[inline]
    fn conclude(&mut self, reread: usize) -> bool {
        let (run, input) = (&self.machine.run, self.buffer.rest().up_to(self.window));
        self.delivered = match self.copy {
            _ if run.is_starved() || !run.matched() => 0,
            Some((_, length)) => self.machine.taken_of(input, length).0,
            None => self.machine.taken(input),
        };
        self.state = State::Ready;
        match &mut self.search {
            _ if run.is_starved() => self.state = State::Starved { reread },
            Some(search) if self.delivered > 0 => *search = Search::default(),
            Some(search) => {
                let length = input.first_length();
                search.advance(length);
                self.take(length);
            }
            None if self.delivered == 0 => self.state = State::Failed { searched: 0 },
            None => {}
        }
        true
    }

    /// Makes the line of a failed run the record, if it has come whole.
    fn has_line(&mut self, searched: usize) -> bool {
        let Borrowed::Text(text) = self.buffer.rest() else {
            self.state = State::Ended;
            return true;
        };
        let end = memchr::memchr(self.buffer.line_end, &text.as_bytes()[searched..])
            .map(|end| searched + end + 1);
        self.delivered = end.unwrap_or(if self.is_closed() { text.len() } else { 0 });
        self.state = if self.delivered > 0 {
            State::Ready
        } else {
            State::Failed {
                searched: text.len(),
            }
        };
        self.delivered > 0
    }

    /// Takes what has come of the present line, and says whether that was all of it.
    fn skip_line(&mut self) -> bool {
        let end = memchr::memchr(self.buffer.line_end, self.pending());
        self.take(end.map_or(self.pending().len(), |end| end + 1));
        let has_ended = end.is_some() || self.is_closed();
        if has_ended {
            self.state = State::Ready;
        }
        has_ended
    }

    /// Checks that it is worth waiting for more input.
    fn wait(&mut self) -> Result<()> {
        let length = self.pending().len();
        if self.buffer.is_malformed {
            self.state = State::Ended;
            let location = self.locate(length);
            return Err(
                Error::new(ErrorKind::Input, "the text is not valid UTF-8").in_stream(location)
            );
        }
        if length > self.most_memory() {
            Err(self.fail(self.overflow()))
        } else {
            Ok(())
        }
    }

    fn overflow(&self) -> Error {
        let message = "the limit on memory is reached: the record that begins here does not end";
        Error::new(ErrorKind::Limit(Limit::Memory), message).or_in_rule(self.machine.grammar.rule())
    }

    #[cold]
    fn fail(&mut self, error: Error) -> Error {
        let goes_on = error.kind() == ErrorKind::Raised && self.buffer.rest().is_text();
        self.state = if goes_on {
            State::Skipping
        } else {
            State::Ended
        };
        self.search
            .iter_mut()
            .for_each(|search| *search = Search::default());
        self.placed(error)
    }

    fn placed(&self, error: Error) -> Error {
        let location = self.locate(error.position().unwrap_or(0));
        error.in_stream(location)
    }
}

impl std::fmt::Debug for Stream {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Stream")
            .field("machine", &self.machine)
            .field("offset", &self.offset())
            .finish()
    }
}
