//! A source as records of bytes: of one length, or each with its own before it.

use crate::records::fault::{Diagnostic, Result};
use crate::records::source::{Buffer, Inlet};

/// The size of a record descriptor word.
const DESCRIPTOR: usize = 4;

/// How the length of a record is known.
#[derive(Clone, Copy)]
pub(crate) enum Lengths {
    Fixed(usize),
    /// Each record begins with a record descriptor word, whose first two bytes are its whole length.
    Described,
}

impl Lengths {
    /// How many bytes of each record come before its data.
    pub fn descriptor(self) -> usize {
        match self {
            Lengths::Fixed(_) => 0,
            Lengths::Described => DESCRIPTOR,
        }
    }

    /// The whole length of the first record, once it is known.
    fn first(self, bytes: &[u8]) -> Option<usize> {
        match self {
            Lengths::Fixed(length) => Some(length),
            Lengths::Described => Some(u16::from_be_bytes(*bytes.first_chunk()?).into()),
        }
    }

    /// The records with their descriptors, for as long as they are whole and sound.
    pub fn records(self, mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
        std::iter::from_fn(move || {
            let length = self
                .first(bytes)
                .filter(|&length| length >= self.descriptor())?;
            bytes.split_off(..length)
        })
    }
}

pub(super) struct LengthCutter {
    inlet: Inlet,
    pub lengths: Lengths,
    /// What has been read and not handed on.
    rest: Vec<u8>,
    count: usize,
}

impl LengthCutter {
    pub fn new(inlet: Inlet, lengths: Lengths) -> LengthCutter {
        LengthCutter {
            inlet,
            lengths,
            rest: Vec::new(),
            count: 0,
        }
    }

    /// Puts the next whole records in the buffer, and says how many they are.
    pub fn next(&mut self, buffer: &mut Buffer) -> Result<usize> {
        buffer.set(&self.rest);
        loop {
            let bytes = buffer.bytes();
            let records = self.lengths.records(bytes);
            let (count, end) = records.fold((0, 0), |(count, end), record| {
                (count + 1, end + record.len())
            });
            if count > 0 {
                bytes[end..].clone_into(&mut self.rest);
                buffer.truncate(end);
                self.count += count;
                return Ok(count);
            }
            let is_last_line_end =
                matches!((self.lengths, bytes), (Lengths::Fixed(_), b"\n" | b"\r\n"));
            let fault = match self.lengths.first(bytes) {
                Some(length) if length < self.lengths.descriptor() => {
                    format!(
                        "this record's descriptor gives the length {length}, which is less than its own four bytes"
                    )
                }
                _ if !self.inlet.has_ended() => {
                    self.inlet.fill(buffer)?;
                    continue;
                }
                _ if bytes.is_empty() || is_last_line_end => {
                    buffer.set(&[]);
                    return Ok(0);
                }
                Some(length) => format!(
                    "the last record is short: it has {} bytes, not {length}",
                    bytes.len()
                ),
                None => "the file ends inside a record's descriptor".into(),
            };
            return Err(Diagnostic::error(format!(
                "{}:{}: {fault}",
                self.inlet.name,
                self.count + 1
            )));
        }
    }
}
