//! A source as records of a fixed number of characters.

use crate::records::fault::{Diagnostic, Result};
use crate::records::source::{Buffer, Decoded, TextDecoder};

/// The whole records of a text.
pub(crate) fn records_of(mut text: &str, length: usize) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = rulemill_vm::scan::skip_characters(text.as_bytes(), 0, length)?;
        let record;
        (record, text) = text.split_at(end);
        Some(record)
    })
}

pub(super) struct CharacterCutter {
    pub decoder: TextDecoder,
    pub length: usize,
    is_lossy: bool,
    /// What has been decoded and not handed on.
    text: String,
    count: usize,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Reading,
    /// Invalid bytes follow the text, after which there is no telling where records begin.
    Malformed,
    Ended,
}

impl CharacterCutter {
    pub fn new(decoder: TextDecoder, length: usize, is_lossy: bool) -> CharacterCutter {
        CharacterCutter {
            decoder,
            length,
            is_lossy,
            text: String::new(),
            count: 0,
            state: State::Reading,
        }
    }

    /// Puts the next whole records in the buffer, as UTF-8, and says how many they are.
    pub fn next(&mut self, buffer: &mut Buffer) -> Result<usize> {
        loop {
            let records = records_of(&self.text, self.length);
            let (count, end) = records.fold((0, 0), |(count, end), record| {
                (count + 1, end + record.len())
            });
            buffer.set(self.text.drain(..end).as_str().as_bytes());
            self.count += count;
            match self.state {
                _ if count > 0 => return Ok(count),
                State::Reading => self.decode()?,
                State::Ended if matches!(&*self.text, "" | "\n" | "\r\n") => return Ok(0),
                State::Ended => return Err(self.short_record()),
                State::Malformed => {
                    let error = self.error(
                        "this record is not valid text, so the rest of the file is not read",
                    );
                    return Err(error.help("name the file's encoding, as in --encoding cp037 or --encoding windows-1252"));
                }
            }
        }
    }

    fn decode(&mut self) -> Result<()> {
        self.decoder.next(None, &mut |decoded| match decoded {
            _ if self.state == State::Malformed => {}
            Decoded::Text(text) => self.text.push_str(text),
            Decoded::Invalid(..) if self.is_lossy => self.text.push(char::REPLACEMENT_CHARACTER),
            Decoded::Invalid(..) => self.state = State::Malformed,
        })?;
        if self.state == State::Reading && self.decoder.inlet.has_ended() {
            self.state = State::Ended;
        }
        Ok(())
    }

    fn short_record(&self) -> Box<Diagnostic> {
        let (found, length) = (self.text.chars().count(), self.length);
        let start: String = self.text.chars().take(60).collect();
        self.error(&format!(
            "the last record is short: it has {found} characters, not {length}"
        ))
        .note(format!("it reads {start:?}"))
    }

    fn error(&self, message: &str) -> Box<Diagnostic> {
        Diagnostic::error(format!(
            "{}:{}: {message}",
            self.decoder.inlet.name,
            self.count + 1
        ))
    }
}
