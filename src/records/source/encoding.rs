//! Telling, decoding and encoding the encodings of text.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE};
use fxhash::FxHashMap;

use super::ebcdic::{NEW_LINE, Page};
use crate::records::fault::{Diagnostic, Place, Result, Setting};
use crate::{Error, ErrorKind};

/// The code pages of Windows that the Encoding Standard knows only by other names.
const WINDOWS_PAGES: [(&str, &str); 6] = [
    ("874", "windows-874"),
    ("932", "shift_jis"),
    ("936", "gbk"),
    ("949", "euc-kr"),
    ("950", "big5"),
    ("65001", "utf-8"),
];

const UTF_8_MARK: &[u8] = b"\xEF\xBB\xBF";
const MARKS: [&[u8]; 3] = [UTF_8_MARK, b"\xFF\xFE", b"\xFE\xFF"];

/// An encoding of text: one of the web's, ASCII, or EBCDIC's code page 037 or 1047.
///
/// ```
/// let encoding: rulemill::records::Encoding = "latin1".parse()?;
/// assert_eq!(encoding.name(), "windows-1252");
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Encoding(Kind);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Standard(&'static encoding_rs::Encoding),
    Ascii,
    Ebcdic(Page),
}

impl std::str::FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> crate::Result<Encoding> {
        let advice = "try utf-8, utf-16le, utf-16be, windows-1252, shift_jis, cp037 or cp1047";
        let unknown = || {
            Error::new(
                ErrorKind::Input,
                format!("it is no known encoding; {advice}"),
            )
        };
        Encoding::named(name).map(Encoding).ok_or_else(unknown)
    }
}

impl std::fmt::Debug for Encoding {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}

impl Encoding {
    /// UTF-8.
    pub const UTF_8: Encoding = Encoding(Kind::Standard(UTF_8));

    fn named(name: &str) -> Option<Kind> {
        let name = name.to_ascii_lowercase();
        let page = ["ebcdic", "ibm", "windows", "ms", "cp", "-", "_", "0"]
            .iter()
            .fold(name.as_str(), |rest, prefix| {
                rest.trim_start_matches(prefix)
            });
        let ebcdic = |is_1047| {
            Some(Kind::Ebcdic(Page {
                is_1047,
                ..Page::default()
            }))
        };
        match (name.as_str(), page) {
            ("ebcdic", _) | (_, "37") => return ebcdic(false),
            (_, "1047") => return ebcdic(true),
            ("ascii" | "us-ascii" | "us_ascii" | "ansi_x3.4-1968", _) => {
                return Some(Kind::Ascii);
            }
            _ => {}
        }
        let spellings = [
            WINDOWS_PAGES
                .iter()
                .find(|(number, _)| *number == page)
                .map_or("", |(_, label)| label)
                .into(),
            name.clone(),
            name.replace('_', "-"),
            name.replace(['-', '_'], ""),
            name.replace("utf16", "utf-16"),
            name.replace("16-", "16").replace("-sig", ""),
        ];
        let known = spellings
            .iter()
            .find_map(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()));
        known.map(Kind::Standard)
    }

    /// The encoding of a file that starts so, and its byte-order mark.
    pub(crate) fn of(
        name: &str,
        start: &[u8],
        asked: Option<Encoding>,
    ) -> Result<(Encoding, &'static [u8])> {
        if start.starts_with(b"\xFF\xFE\0\0") || start.starts_with(b"\0\0\xFE\xFF") {
            let message = format!("{name}:1: the text is UTF-32, which is not read");
            return Err(Diagnostic::error(message)
                .help("convert it to UTF-8; --encoding cannot name UTF-32"));
        }
        if let Some((marked, _)) = encoding_rs::Encoding::for_bom(start) {
            let mark = MARKS.into_iter().find(|mark| start.starts_with(mark));
            return Ok((Encoding(Kind::Standard(marked)), mark.unwrap_or_default()));
        }
        let encoding = match asked {
            Some(Encoding(Kind::Ebcdic(page))) => Encoding(Kind::Ebcdic(Page {
                ends_in_new_line: start.contains(&NEW_LINE),
                has_lines: true,
                ..page
            })),
            Some(asked) => asked,
            None if let Some(likely) = unmarked_utf16(start) => {
                let message =
                    format!("{name}:1: the text looks like UTF-16 with no byte-order mark");
                return Err(suggest(Diagnostic::error(message), likely));
            }
            None => Encoding::UTF_8,
        };
        Ok((encoding, &[]))
    }

    /// Its usual name.
    pub fn name(self) -> &'static str {
        match self.0 {
            Kind::Standard(encoding) => encoding.name(),
            Kind::Ascii => "ASCII",
            Kind::Ebcdic(page) => ["cp037", "cp1047"][usize::from(page.is_1047)],
        }
    }

    pub(crate) fn is_ebcdic(self) -> bool {
        matches!(self.0, Kind::Ebcdic(_))
    }

    /// The part of a file's byte-order mark without which its lines could not be read again.
    pub(crate) fn needed_mark(mark: &'static [u8]) -> &'static [u8] {
        if mark == UTF_8_MARK { &[] } else { mark }
    }

    /// A decoder, if it is one of the web's encodings. In the others each byte is a character.
    pub(crate) fn decoder(self) -> Option<encoding_rs::Decoder> {
        match self.0 {
            Kind::Standard(encoding) => Some(encoding.new_decoder_without_bom_handling()),
            _ => None,
        }
    }

    /// For UTF-8, ASCII or EBCDIC: the valid start of some bytes, its length in them, and the length of the invalid
    /// sequence after it if there is one.
    pub(super) fn valid_start(self, bytes: &[u8]) -> (Cow<'_, str>, usize, Option<usize>) {
        let (valid, invalid) = match self.0 {
            Kind::Ebcdic(_) => (bytes.len(), None),
            Kind::Ascii => {
                let first_invalid = bytes.iter().position(|byte| !byte.is_ascii());
                first_invalid.map_or((bytes.len(), None), |at| (at, Some(1)))
            }
            Kind::Standard(_) => match simdutf8::compat::from_utf8(bytes) {
                Ok(text) => return (text.into(), bytes.len(), None),
                Err(error) => (error.valid_up_to(), error.error_len()),
            },
        };
        (
            self.decode(&bytes[..valid]).unwrap_or_default(),
            valid,
            invalid,
        )
    }

    /// The text, unless the bytes are not in this encoding.
    #[inline]
    pub(crate) fn decode(self, bytes: &[u8]) -> Option<Cow<'_, str>> {
        match self.0 {
            _ if self == Encoding::UTF_8 => {
                simdutf8::basic::from_utf8(bytes).ok().map(Cow::Borrowed)
            }
            Kind::Standard(encoding) => {
                encoding.decode_without_bom_handling_and_without_replacement(bytes)
            }
            Kind::Ascii => Encoding::UTF_8.decode(bytes).filter(|text| text.is_ascii()),
            Kind::Ebcdic(page) => Some(page.decode(bytes).into()),
        }
    }

    /// The text, with U+FFFD for whatever is not in this encoding.
    pub(crate) fn decode_lossily(self, bytes: &[u8]) -> Cow<'_, str> {
        self.decode(bytes).unwrap_or_else(|| match self.0 {
            Kind::Standard(encoding) => encoding.decode_without_bom_handling(bytes).0,
            _ => bytes
                .iter()
                .map(|&byte| {
                    if byte.is_ascii() {
                        byte.into()
                    } else {
                        char::REPLACEMENT_CHARACTER
                    }
                })
                .collect(),
        })
    }

    /// The bytes, unless the encoding lacks one of the characters.
    pub(crate) fn encode(self, text: &str) -> Option<Cow<'_, [u8]>> {
        match self.0 {
            Kind::Standard(encoding) if encoding == UTF_16LE => {
                Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect())
            }
            Kind::Standard(encoding) if encoding == UTF_16BE => {
                Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect())
            }
            Kind::Standard(encoding) => Some(encoding.encode(text))
                .filter(|&(_, _, is_lossy)| !is_lossy)
                .map(|(bytes, ..)| bytes),
            Kind::Ascii => text.is_ascii().then_some(text.as_bytes().into()),
            Kind::Ebcdic(page) => page.encode(text).map(Cow::Owned),
        }
    }

    /// The bytes, with each character spelt as `model` spells it. Some encodings read more than they write.
    pub(crate) fn encode_like<'a>(self, text: &'a str, model: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        let Some(read) = self.decode(model).filter(|_| self != Encoding::UTF_8) else {
            return self.encode(text);
        };
        if read == text {
            return Some(model.into());
        }
        if self.encode(&read).as_deref() == Some(model) {
            return self.encode(text);
        }
        let (mut spellings, mut rest) = (FxHashMap::default(), model);
        for letter in read.chars() {
            let is_spelt = |&length: &usize| {
                rest.get(..length)
                    .and_then(|it| self.decode(it))
                    .is_some_and(|it| it.chars().eq([letter]))
            };
            // An encoding with shift states has no spelling for a character alone.
            let Some(spelling) = (1..=4)
                .find(is_spelt)
                .and_then(|length| rest.split_off(..length))
            else {
                return self.encode(text);
            };
            spellings.entry(letter).or_insert(spelling);
        }
        let mut bytes = Vec::new();
        for letter in text.chars() {
            match spellings.get(&letter) {
                Some(spelling) => bytes.extend_from_slice(spelling),
                None => bytes.extend_from_slice(&self.encode(letter.encode_utf8(&mut [0; 4]))?),
            }
        }
        Some(bytes.into())
    }

    /// The error for an edit that cannot be written, at the first line of the source with this name.
    pub(crate) fn unwritable(self, name: &str) -> Box<Diagnostic> {
        let message = format!("the edited text has a character that {} lacks", self.name());
        Diagnostic::error(message).at(Some(Place::new(name, "", 0..0)))
    }

    /// The error for bytes that do not decode. `context` is more of the file, from which to guess its encoding.
    pub(crate) fn undecodable(self, name: &str, bytes: &[u8], context: &[u8]) -> Box<Diagnostic> {
        /// How many bytes on each side of the invalid ones are looked at.
        const NEAR: usize = 1 << 15;
        let bad = self.first_invalid(bytes);
        let byte = bytes.get(bad).copied().unwrap_or(0);
        let mut text = self.decode_lossily(&bytes[..bad]).into_owned();
        let start = text.len();
        text += &self.decode_lossily(&bytes[bad..bytes.len().min(bad + NEAR)]);
        let line_start = text[..start].rfind('\n').map_or(0, |end| end + 1);
        let place = Some(Place {
            line_text: text[line_start..].lines().next().map(Into::into),
            ..Place::new(name, &text, start..start + 1)
        });
        if self.0 == Kind::Ascii {
            return Diagnostic::error(format!("the byte {byte:02X} is not ASCII")).at(place);
        }
        let error = Diagnostic::error(format!(
            "the byte {byte:02X} is not valid {} here",
            self.name()
        ))
        .at(place);
        // The start is even, so that UTF-16's units stay whole.
        let near = &bytes[bad.saturating_sub(NEAR) & !1..bytes.len().min(bad + NEAR)];
        let error = match guess(if context.len() > bytes.len() {
            context
        } else {
            near
        }) {
            Some(likely) if likely != self.name() => suggest(error, likely),
            Some(_) => error,
            None => {
                return error.advise(
                    "it does not look like text; to parse its bytes, add {}",
                    Setting::Binary,
                );
            }
        };
        error.advise("to read such bytes as U+FFFD, add {}", Setting::Lossy)
    }

    /// How many of some bytes make this many characters. An invalid sequence counts as one, as U+FFFD does.
    pub(crate) fn length_of(self, bytes: &[u8], characters: usize) -> usize {
        const LONGEST_STEP: usize = 1 << 10;
        let Some(mut decoder) = self.decoder() else {
            return characters.min(bytes.len());
        };
        let (mut text, mut done, mut left) =
            (String::with_capacity(8 * LONGEST_STEP), 0, characters);
        while left > 0 && done < bytes.len() {
            // No byte completes more than one character of valid text, so this cannot pass the last one wanted.
            let step = &bytes[done..bytes.len().min(done + left.min(LONGEST_STEP))];
            text.clear();
            let (result, read) =
                decoder.decode_to_string_without_replacement(step, &mut text, false);
            let is_invalid = matches!(result, DecoderResult::Malformed(..));
            left = left.saturating_sub(text.chars().count() + usize::from(is_invalid));
            done += read;
        }
        done
    }

    /// The offset of the first bytes that do not decode.
    fn first_invalid(self, bytes: &[u8]) -> usize {
        let Some(mut decoder) = self.decoder() else {
            return self.valid_start(bytes).1;
        };
        let mut text =
            String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
        match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
            (DecoderResult::Malformed(length, after), read) => {
                read.saturating_sub(usize::from(length + after))
            }
            (_, read) => read,
        }
    }
}

/// How a template reads the text of records in this encoding.
pub fn template_codec(encoding: Encoding) -> impl crate::template::Codec {
    Codec {
        encoding,
        is_lossy: false,
    }
}

/// How a template reads the text among a record's bytes.
pub(crate) struct Codec {
    pub encoding: Encoding,
    pub is_lossy: bool,
}

impl crate::template::Codec for Codec {
    fn decode<'a>(&self, bytes: &'a [u8]) -> Option<Cow<'a, str>> {
        self.encoding.decode(bytes)
    }

    fn replace_invalid<'a>(&self, bytes: &'a [u8]) -> Option<Cow<'a, str>> {
        self.is_lossy.then(|| self.encoding.decode_lossily(bytes))
    }

    fn width(&self, character: char) -> usize {
        self.encoding
            .encode(character.encode_utf8(&mut [0; 4]))
            .map_or(1, |bytes| bytes.len())
    }
}

fn suggest(error: Box<Diagnostic>, likely: &str) -> Box<Diagnostic> {
    let setting = Setting::Encoding(likely.to_ascii_lowercase());
    error.advise(
        &format!("it is probably {likely}; if so, add {{}}"),
        setting,
    )
}

/// Which UTF-16 the bytes are, if their every other one is NUL or as low as the alphabets' high bytes are.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static str> {
    let pairs = bytes[..bytes.len().min(4096)].chunks_exact(2);
    let count = |side: usize, below: u8| pairs.clone().filter(|pair| pair[side] < below).count();
    let is_high = |side: usize| {
        // In NUL-separated text, a line feed has no NUL of its own.
        let is_paired = |(at, &byte): (usize, &u8)| {
            byte != b'\n' || at % 2 == side || bytes.get(at ^ 1).is_some_and(|&high| high < 9)
        };
        pairs.len() > 1
            && bytes.iter().take(4096).enumerate().all(is_paired)
            && !(bytes.len() % 2 == 1 && bytes.ends_with(b"\n"))
            && count(side, 1) > 0
            && 10 * count(side, 9) >= 7 * pairs.len()
            && 10 * count(1 - side, 1) <= pairs.len()
    };
    [(1, "UTF-16LE"), (0, "UTF-16BE")]
        .into_iter()
        .find(|&(side, _)| is_high(side))
        .map(|(_, name)| name)
}

/// The likeliest encoding; `None` if the bytes are plainly no text.
fn guess(bytes: &[u8]) -> Option<&'static str> {
    let count = |wanted: u8, side: usize, step: usize| {
        bytes
            .iter()
            .skip(side)
            .step_by(step)
            .filter(|&&byte| byte == wanted)
            .count()
    };
    let is_ebcdic_alphanumeric =
        |byte: &&u8| matches!(byte, 0x40 | 0x81..=0xA9 | 0xC1..=0xE9 | 0xF0..=0xF9);
    let controls = bytes
        .iter()
        .filter(|byte| matches!(byte, 0..=8 | 0x0E..=0x1A))
        .count();
    Some(match (count(0, 0, 2), count(0, 1, 2)) {
        _ if count(0x40, 0, 1) > count(b' ', 0, 1)
            && 10 * bytes.iter().filter(is_ebcdic_alphanumeric).count() > 7 * bytes.len() =>
        {
            "cp037"
        }
        (even, odd) if odd > 4 * even + 1 => "UTF-16LE",
        (even, odd) if even > 4 * odd + 1 => "UTF-16BE",
        _ if 50 * controls > bytes.len() => return None,
        _ => {
            let mut detector =
                chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
            detector.feed(bytes, true);
            detector.guess(None, chardetng::Utf8Detection::Deny).name()
        }
    })
}
