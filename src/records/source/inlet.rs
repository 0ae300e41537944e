//! An open source, read piece by piece.

use std::io::{self, BufRead, Read};

use super::compression::decompressed;
use super::{Access, Reading, Stream, unreadable};
use crate::Limit;
use crate::records::fault::{Diagnostic, Result, Setting};

/// How much is read at once.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Intake {
    /// What has arrived, up to a size that stays in the processor's cache while it is matched.
    Prompt,
    /// Enough for a batch of columns, however long that takes to arrive.
    Bulk,
}

impl Intake {
    pub(super) const fn size(self) -> usize {
        match self {
            Intake::Prompt => 1 << 18,
            Intake::Bulk => 1 << 20,
        }
    }
}

/// Bytes whose memory is used again without being cleared.
#[derive(Default)]
pub(crate) struct Buffer {
    storage: Vec<u8>,
    length: usize,
}

impl Buffer {
    pub fn bytes(&self) -> &[u8] {
        &self.storage[..self.length]
    }

    pub fn set(&mut self, bytes: &[u8]) {
        self.length = 0;
        self.room(bytes.len()).copy_from_slice(bytes);
        self.length = bytes.len();
    }

    pub fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }

    /// Drops this many of the first bytes.
    pub fn consume(&mut self, count: usize) {
        self.storage.copy_within(count..self.length, 0);
        self.length -= count;
    }

    fn room(&mut self, size: usize) -> &mut [u8] {
        let end = self.length + size;
        if self.storage.is_empty() {
            // Zeroed pages cost nothing until they are used, which for a small file most are not.
            self.storage = vec![0; end];
        } else if self.storage.len() < end {
            self.storage.resize(end, 0);
        }
        &mut self.storage[self.length..end]
    }
}

pub(crate) struct Inlet {
    pub name: String,
    /// The format that it is being decompressed from.
    pub compression: Option<&'static str>,
    stream: Stream,
    intake: Intake,
    has_ended: bool,
    /// An error that has come after some bytes of a piece, and is given once those have been.
    deferred: Option<io::Error>,
}

impl Inlet {
    /// Begins to read. A binary is decompressed only if `reading` asks for that.
    pub fn new(
        name: &str,
        (stream, access): (Stream, Access),
        reading: &Reading,
        is_binary: bool,
        intake: Intake,
    ) -> Result<Inlet> {
        let (stream, compression) =
            if access == Access::Verbatim || is_binary && !reading.decompress {
                (stream, None)
            } else {
                decompressed(name, stream, access, !is_binary)?
            };
        Ok(Inlet {
            name: name.into(),
            compression,
            stream,
            intake,
            has_ended: false,
            deferred: None,
        })
    }

    /// Whether all that it holds has been given.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Adds the next piece to a buffer, or finds that there is none.
    pub fn fill(&mut self, buffer: &mut Buffer) -> Result<()> {
        let (room, mut filled) = (buffer.room(self.intake.size()), 0);
        // A terminal would wait again if it were asked again after its end.
        while filled < room.len() && !self.has_ended && self.deferred.is_none() {
            match self.stream.read(&mut room[filled..]) {
                Ok(0) => self.has_ended = true,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.deferred = Some(error),
            }
            if filled > 0 && self.intake == Intake::Prompt {
                break;
            }
        }
        buffer.length += filled;
        match self.deferred.take_if(|_| filled == 0) {
            Some(error) => Err(unreadable(&self.name, &error)),
            None => Ok(()),
        }
    }

    /// Reads all that is left of a file of this size. Decompressed, it may not grow beyond the limit on memory.
    pub fn read_to_end(self, size: Option<u64>, reading: &Reading) -> Result<Vec<u8>> {
        let (name, size) = (self.name, size.unwrap_or(0) as usize);
        let most = self
            .compression
            .map_or(usize::MAX, |_| reading.most_bytes(size));
        let mut bytes = Vec::new();
        // If the size is wrong or too large, reading will tell.
        _ = bytes.try_reserve_exact(size);
        let mut stream = self.stream.take((most as u64).saturating_add(1));
        stream
            .read_to_end(&mut bytes)
            .map_err(|error| unreadable(&name, &error))?;
        if bytes.len() > most {
            let message = format!("{name}: decompressed, it is larger than the limit on memory");
            return Err(Diagnostic::error(message)
                .advise("to read it as a stream, use {}", Setting::Streaming)
                .limited(Limit::Memory));
        }
        Ok(bytes)
    }

    /// Reads the lines that are to be skipped at the start of a binary, and gives them.
    pub fn skip_lines(&mut self, reading: &Reading) -> Result<Vec<u8>> {
        let mut skipped = Vec::new();
        if reading.skip == 0 {
            return Ok(skipped);
        }
        let mut reader =
            io::BufReader::new(std::mem::replace(&mut self.stream, Box::new(io::empty())));
        for _ in 0..reading.skip {
            let read = reader.read_until(reading.line_end(), &mut skipped);
            if read.map_err(|error| unreadable(&self.name, &error))? == 0 {
                break;
            }
        }
        self.stream = Box::new(reader);
        Ok(skipped)
    }
}
