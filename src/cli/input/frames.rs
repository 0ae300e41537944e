//! A file as records of bytes: of one length, or each with its own before it.

use super::{Buffer, Stream};
use crate::cli::Result;
use crate::cli::output::Diagnostic;

#[derive(Clone, Copy)]
pub enum Framing {
    Fixed(usize),
    /// Each record begins with a record descriptor word, whose first two bytes are its whole length.
    Described,
}

const DESCRIPTOR: usize = 4;

impl Framing {
    /// The value of `--record-length`.
    pub fn named(text: &str) -> std::result::Result<Framing, &'static str> {
        match text.parse() {
            Ok(length @ 1..) => Ok(Framing::Fixed(length)),
            _ if text.eq_ignore_ascii_case("rdw") => Ok(Framing::Described),
            _ => Err("write a length from 1 up, or rdw"),
        }
    }

    /// The lengths of the first record's descriptor and of all of it, once they are known.
    fn lengths(self, bytes: &[u8]) -> Option<(usize, usize)> {
        match self {
            Framing::Fixed(length) => Some((0, length)),
            Framing::Described => {
                Some((DESCRIPTOR, u16::from_be_bytes(*bytes.first_chunk()?).into()))
            }
        }
    }

    /// Takes the first record, if it is whole and sound.
    pub fn take<'a>(self, bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
        let (descriptor, length) = self.lengths(bytes)?;
        let record = bytes.get(descriptor..length)?;
        *bytes = &bytes[length..];
        Some(record)
    }
}

pub struct FrameReader {
    stream: Stream,
    framing: Framing,
    /// What has been read and not handed on.
    rest: Vec<u8>,
    count: usize,
    has_ended: bool,
}

impl FrameReader {
    pub fn new(stream: Stream, framing: Framing) -> FrameReader {
        FrameReader {
            stream,
            framing,
            rest: Vec::new(),
            count: 0,
            has_ended: false,
        }
    }

    /// Puts the next whole records in the buffer, and says how many they are.
    pub fn next(&mut self, name: &str, buffer: &mut Buffer) -> Result<usize> {
        buffer.set(&self.rest);
        loop {
            let mut rest = buffer.bytes();
            let count = std::iter::from_fn(|| self.framing.take(&mut rest)).count();
            if count > 0 {
                rest.clone_into(&mut self.rest);
                buffer.truncate(buffer.bytes().len() - self.rest.len());
                self.count += count;
                return Ok(count);
            }
            let (number, found) = (self.count + 1, rest.len());
            let fault = match (self.framing, self.framing.lengths(rest)) {
                (_, Some((descriptor, length))) if length < descriptor => {
                    format!(
                        "this record's descriptor gives the length {length}, which is less than its own four bytes"
                    )
                }
                _ if !self.has_ended => {
                    self.has_ended = !buffer.fill(name, &mut self.stream)?;
                    continue;
                }
                _ if rest.is_empty() => return Ok(0),
                (Framing::Fixed(_), _) if matches!(rest, b"\n" | b"\r\n") => return Ok(0),
                (_, Some((_, length))) => {
                    format!("the last record is short: it has {found} bytes, not {length}")
                }
                (_, None) => "the file ends inside a record's descriptor".into(),
            };
            return Err(Diagnostic::error(format!("{name}:{number}: {fault}")));
        }
    }
}
