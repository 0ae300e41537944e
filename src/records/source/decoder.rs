//! Decodes a file's text as it comes, however its characters are cut.

use encoding_rs::DecoderResult;

use super::{Buffer, Encoding, Inlet};
use crate::records::fault::Result;

/// A part of the text.
pub(crate) enum Decoded<'a> {
    Text(&'a str),
    /// A sequence that is not valid. It comes with the bytes round it, and the offset in those at which it begins.
    Invalid(&'a [u8], usize),
}

pub(crate) struct TextDecoder {
    pub inlet: Inlet,
    pub encoding: Encoding,
    pub mark: &'static [u8],
    /// What has been read and not decoded.
    buffer: Buffer,
    /// Whether the buffer holds more than the start of a character.
    is_filled: bool,
    /// For any standard encoding but UTF-8, which is only checked.
    decoder: Option<encoding_rs::Decoder>,
    text: String,
}

impl TextDecoder {
    /// Reads just enough to tell the encoding. Without `has_lines`, EBCDIC's NL is a character like any other.
    pub fn new(mut inlet: Inlet, asked: Option<Encoding>, has_lines: bool) -> Result<TextDecoder> {
        let mut buffer = Buffer::default();
        let may_be_mark =
            |bytes: &[u8]| bytes.len() < 4 && matches!(bytes, [] | [0 | 0xEF | 0xFE | 0xFF, ..]);
        while !inlet.has_ended() && may_be_mark(buffer.bytes()) {
            inlet.fill(&mut buffer)?;
        }
        let (encoding, mark) = match asked {
            Some(page) if page.is_ebcdic() && !has_lines => (page, &[][..]),
            _ => Encoding::of(&inlet.name, buffer.bytes(), asked)?,
        };
        buffer.consume(mark.len());
        Ok(TextDecoder {
            inlet,
            encoding,
            mark,
            buffer,
            is_filled: true,
            decoder: encoding.decoder().filter(|_| encoding != Encoding::UTF_8),
            text: String::new(),
        })
    }

    /// Reads a piece and decodes it. It adds the bytes that it has decoded to `raw`, if there is one.
    pub fn next(
        &mut self,
        raw: Option<&mut Vec<u8>>,
        sink: &mut impl FnMut(Decoded<'_>),
    ) -> Result<()> {
        if !std::mem::take(&mut self.is_filled) {
            self.inlet.fill(&mut self.buffer)?;
        }
        let (bytes, is_last) = (self.buffer.bytes(), self.inlet.has_ended());
        let done = match &mut self.decoder {
            Some(decoder) => decode(decoder, &mut self.text, bytes, is_last, sink),
            None => check(self.encoding, bytes, is_last, sink),
        };
        if let Some(raw) = raw {
            raw.extend_from_slice(&bytes[..done]);
        }
        self.buffer.consume(done);
        Ok(())
    }
}

/// Decodes all the bytes, since the decoder itself keeps the start of a character. Gives their length.
fn decode(
    decoder: &mut encoding_rs::Decoder,
    text: &mut String,
    bytes: &[u8],
    is_last: bool,
    sink: &mut impl FnMut(Decoded<'_>),
) -> usize {
    let mut done = 0;
    loop {
        let rest = &bytes[done..];
        text.clear();
        text.reserve(decoder.max_utf8_buffer_length(rest.len()).unwrap_or(0));
        let (result, read) = decoder.decode_to_string_without_replacement(rest, text, is_last);
        sink(Decoded::Text(text));
        done += read;
        let DecoderResult::Malformed(length, after) = result else {
            return done;
        };
        sink(Decoded::Invalid(
            bytes,
            done.saturating_sub(usize::from(length + after)),
        ));
    }
}

/// Hands on the bytes of an encoding that has no state, up to a character that is cut short. Gives their length.
fn check(
    encoding: Encoding,
    bytes: &[u8],
    is_last: bool,
    sink: &mut impl FnMut(Decoded<'_>),
) -> usize {
    let mut done = 0;
    loop {
        let (text, valid, invalid) = encoding.valid_start(&bytes[done..]);
        sink(Decoded::Text(&text));
        done += valid;
        let cut_short = Some(bytes.len() - done).filter(|&left| left > 0 && is_last);
        let Some(invalid) = invalid.or(cut_short) else {
            return done;
        };
        sink(Decoded::Invalid(bytes, done));
        done += invalid;
    }
}
