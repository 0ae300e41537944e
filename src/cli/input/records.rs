//! A file as records of a fixed number of characters.

use encoding_rs::{Decoder, DecoderResult};

use super::{Buffer, Encoding, Stream};
use crate::cli::Result;
use crate::cli::output::Diagnostic;

pub struct RecordReader {
    stream: Stream,
    length: usize,
    encoding: Encoding,
    decoder: Option<Decoder>,
    /// What has been decoded and not handed on.
    text: String,
    count: usize,
    has_ended: bool,
    is_lossy: bool,
    is_malformed: bool,
}

/// The whole records of a text.
pub fn records(mut text: &str, length: usize) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = if text.as_bytes().get(..length)?.is_ascii() {
            length
        } else {
            text.char_indices()
                .map(|(at, _)| at)
                .chain([text.len()])
                .nth(length)?
        };
        let record;
        (record, text) = text.split_at(end);
        Some(record)
    })
}

impl RecordReader {
    pub fn new(
        name: &str,
        mut stream: Stream,
        length: usize,
        asked: Option<Encoding>,
        is_lossy: bool,
    ) -> Result<RecordReader> {
        let mut start = Buffer::default();
        let may_be_mark =
            |bytes: &[u8]| bytes.len() < 4 && matches!(bytes, [] | [0 | 0xEF | 0xFE | 0xFF, ..]);
        while (start.bytes().len() < length.min(4) || may_be_mark(start.bytes()))
            && start.fill(name, &mut stream)?
        {}
        let (encoding, marked) = match asked {
            // With no line ends, NL is a character like any other.
            Some(page @ Encoding::Ebcdic(_)) => (page, 0),
            _ => Encoding::of(name, start.bytes(), asked)?,
        };
        let decoder = if let Encoding::Standard(encoding) = encoding {
            Some(encoding.new_decoder_without_bom_handling())
        } else {
            None
        };
        let mut reader = RecordReader {
            stream,
            length,
            encoding,
            decoder,
            text: String::new(),
            count: 0,
            has_ended: false,
            is_lossy,
            is_malformed: false,
        };
        reader.decode(&start.bytes()[marked..]);
        Ok(reader)
    }

    fn decode(&mut self, bytes: &[u8]) {
        let Some(decoder) = &mut self.decoder else {
            let valid = if self.encoding == Encoding::Ascii && !self.is_lossy {
                bytes.iter().take_while(|it| it.is_ascii()).count()
            } else {
                bytes.len()
            };
            self.is_malformed = valid < bytes.len();
            return self
                .text
                .push_str(&self.encoding.decode_lossily(&bytes[..valid]));
        };
        self.text
            .reserve(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
        if self.is_lossy {
            _ = decoder.decode_to_string(bytes, &mut self.text, self.has_ended);
            return;
        }
        self.is_malformed = decoder
            .decode_to_string_without_replacement(bytes, &mut self.text, self.has_ended)
            .0
            != DecoderResult::InputEmpty;
    }

    /// Puts the next whole records in the buffer, as UTF-8, and says how many they are.
    pub fn next(&mut self, name: &str, buffer: &mut Buffer) -> Result<usize> {
        loop {
            let (count, end) = records(&self.text, self.length)
                .fold((0, 0), |(count, end), record| {
                    (count + 1, end + record.len())
                });
            self.count += count;
            if end > 0 {
                buffer.set(self.text.drain(..end).as_str().as_bytes());
                return Ok(count);
            }
            let number = self.count + 1;
            if self.is_malformed {
                let message = format!(
                    "{name}:{number}: this record is not valid text, so the rest of the file is not read"
                );
                return Err(Diagnostic::error(message).help(
                    "name the file's encoding, as in --encoding cp037 or --encoding windows-1252",
                ));
            } else if self.has_ended && matches!(&*self.text, "" | "\n" | "\r\n") {
                return Ok(0);
            } else if self.has_ended {
                let (found, length, start) = (
                    self.text.chars().count(),
                    self.length,
                    self.text.chars().take(60).collect::<String>(),
                );
                return Err(Diagnostic::error(format!(
                    "{name}:{number}: the last record is short: it has {found} characters, not {length}"
                ))
                .note(format!("it reads {start:?}")));
            }
            buffer.set(&[]);
            self.has_ended = !buffer.fill(name, &mut self.stream)?;
            self.decode(buffer.bytes());
        }
    }
}
