//! Decodes a file's text as it comes, however its characters are cut.

use encoding_rs::DecoderResult;

use super::{Buffer, Encoding, Stream};
use crate::cli::Result;

/// A part of the text.
pub enum Decoded<'a> {
    Text(&'a str),
    /// A sequence that is not valid. It comes with the bytes round it, and the offset in those at which it begins.
    Invalid(&'a [u8], usize),
}

pub struct TextReader {
    stream: Stream,
    pub encoding: Encoding,
    pub mark: Vec<u8>,
    buffer: Buffer,
    /// How much of the buffer has been decoded.
    done: usize,
    /// For any standard encoding but UTF-8, which is only checked.
    decoder: Option<encoding_rs::Decoder>,
    text: String,
    has_ended: bool,
}

impl TextReader {
    /// Reads just enough to tell the encoding.
    pub fn new(name: &str, mut stream: Stream, asked: Option<Encoding>) -> Result<TextReader> {
        let (mut buffer, mut has_ended) = (Buffer::default(), false);
        let may_be_mark =
            |bytes: &[u8]| bytes.len() < 4 && matches!(bytes, [] | [0 | 0xEF | 0xFE | 0xFF, ..]);
        while !has_ended && may_be_mark(buffer.bytes()) {
            has_ended = !buffer.fill(name, &mut stream)?;
        }
        let (encoding, done) = Encoding::of(name, buffer.bytes(), asked)?;
        let decoder = match encoding {
            Encoding::Standard(standard) if encoding != Encoding::UTF_8 => {
                Some(standard.new_decoder_without_bom_handling())
            }
            _ => None,
        };
        let mark = buffer.bytes()[..done].into();
        Ok(TextReader {
            stream,
            encoding,
            mark,
            buffer,
            done,
            decoder,
            text: String::new(),
            has_ended,
        })
    }

    /// Decodes what has been read. True if that was the last of the file.
    pub fn decode(&mut self, sink: &mut impl FnMut(Decoded<'_>)) -> bool {
        let bytes = self.buffer.bytes();
        loop {
            let rest = &bytes[self.done..];
            let (valid, invalid) = match &mut self.decoder {
                Some(decoder) => {
                    self.text.clear();
                    self.text
                        .reserve(decoder.max_utf8_buffer_length(rest.len()).unwrap_or(0));
                    let (result, read) = decoder.decode_to_string_without_replacement(
                        rest,
                        &mut self.text,
                        self.has_ended,
                    );
                    sink(Decoded::Text(&self.text));
                    let DecoderResult::Malformed(length, after) = result else {
                        self.done += read;
                        return self.has_ended;
                    };
                    self.done += read;
                    sink(Decoded::Invalid(
                        bytes,
                        self.done.saturating_sub(usize::from(length + after)),
                    ));
                    continue;
                }
                None => sink_valid_start(self.encoding, rest, sink),
            };
            self.done += valid;
            let cut_short = Some(rest.len() - valid).filter(|&left| left > 0 && self.has_ended);
            let Some(invalid) = invalid.or(cut_short) else {
                return self.has_ended;
            };
            sink(Decoded::Invalid(bytes, self.done));
            self.done += invalid;
        }
    }

    /// Waits for more of the file.
    pub fn fill(&mut self, name: &str) -> Result<()> {
        let rest = self.buffer.bytes()[self.done..].to_vec();
        self.buffer.set(&rest);
        self.done = 0;
        self.has_ended = !self.buffer.fill(name, &mut self.stream)?;
        Ok(())
    }
}

/// Hands on the valid start of some bytes. Gives its length, and that of the invalid sequence after it if one is.
fn sink_valid_start(
    encoding: Encoding,
    bytes: &[u8],
    sink: &mut impl FnMut(Decoded<'_>),
) -> (usize, Option<usize>) {
    let (valid, invalid) = match encoding {
        Encoding::Ebcdic(_) => (bytes.len(), None),
        Encoding::Ascii => bytes
            .iter()
            .position(|byte| !byte.is_ascii())
            .map_or((bytes.len(), None), |at| (at, Some(1))),
        Encoding::Standard(_) => match simdutf8::compat::from_utf8(bytes) {
            Ok(text) => {
                sink(Decoded::Text(text));
                return (bytes.len(), None);
            }
            Err(error) => (error.valid_up_to(), error.error_len()),
        },
    };
    sink(Decoded::Text(
        &encoding.decode(&bytes[..valid]).unwrap_or_default(),
    ));
    (valid, invalid)
}
