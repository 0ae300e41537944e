//! Telling, decoding and encoding the encodings of text.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE};
use fxhash::FxHashMap;

use super::ebcdic::{NEW_LINE, Page};
use crate::cli::Result;
use crate::cli::output::{Diagnostic, Place};

/// The code pages of Windows that the Encoding Standard knows only by other names.
const WINDOWS_PAGES: [(&str, &str); 6] = [
    ("874", "windows-874"),
    ("932", "shift_jis"),
    ("936", "gbk"),
    ("949", "euc-kr"),
    ("950", "big5"),
    ("65001", "utf-8"),
];

const LOSSY: &str = "to read such bytes as U+FFFD, add --lossy";

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Standard(&'static encoding_rs::Encoding),
    Ascii,
    Ebcdic(Page),
}

impl Encoding {
    pub const UTF_8: Encoding = Encoding::Standard(UTF_8);

    /// The encoding that `--encoding` names.
    pub fn named(name: &str) -> std::result::Result<Encoding, &'static str> {
        let name = name.to_ascii_lowercase();
        let page = ["ebcdic", "ibm", "windows", "ms", "cp", "-", "_", "0"]
            .iter()
            .fold(name.as_str(), |rest, prefix| {
                rest.trim_start_matches(prefix)
            });
        let ebcdic = |is_1047| {
            Ok(Encoding::Ebcdic(Page {
                is_1047,
                ..Page::default()
            }))
        };
        match (name.as_str(), page) {
            ("ebcdic", _) | (_, "37") => return ebcdic(false),
            (_, "1047") => return ebcdic(true),
            ("ascii" | "us-ascii" | "us_ascii" | "ansi_x3.4-1968", _) => {
                return Ok(Encoding::Ascii);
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
        known
            .map(Encoding::Standard)
            .ok_or("it is no known encoding; try utf-8, utf-16le, utf-16be, windows-1252, shift_jis, cp037 or cp1047")
    }

    /// The encoding of a file that starts so, and the length of its byte-order mark.
    pub fn of(name: &str, start: &[u8], asked: Option<Encoding>) -> Result<(Encoding, usize)> {
        if start.starts_with(b"\xFF\xFE\0\0") || start.starts_with(b"\0\0\xFE\xFF") {
            return Err(Diagnostic::error(format!(
                "{name}:1: the text is UTF-32, which is not read"
            ))
            .help("convert it to UTF-8; --encoding cannot name UTF-32"));
        }
        match (encoding_rs::Encoding::for_bom(start), asked) {
            (Some((marked, length)), _) => Ok((Encoding::Standard(marked), length)),
            (_, Some(Encoding::Ebcdic(page))) => Ok((
                Encoding::Ebcdic(Page {
                    ends_in_new_line: start.contains(&NEW_LINE),
                    has_lines: true,
                    ..page
                }),
                0,
            )),
            (_, Some(asked)) => Ok((asked, 0)),
            (None, None) => match unmarked_utf16(start) {
                Some(likely) => Err(Diagnostic::error(format!(
                    "{name}:1: the text looks like UTF-16 with no byte-order mark"
                ))
                .help(advice(likely))),
                None => Ok((Encoding::UTF_8, 0)),
            },
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Encoding::Standard(encoding) => encoding.name(),
            Encoding::Ascii => "ASCII",
            Encoding::Ebcdic(page) => ["cp037", "cp1047"][usize::from(page.is_1047)],
        }
    }

    /// The text, unless the bytes are not in this encoding.
    #[inline]
    pub fn decode(self, bytes: &[u8]) -> Option<Cow<'_, str>> {
        match self {
            _ if self == Encoding::UTF_8 => {
                simdutf8::basic::from_utf8(bytes).ok().map(Cow::Borrowed)
            }
            Encoding::Standard(encoding) => {
                encoding.decode_without_bom_handling_and_without_replacement(bytes)
            }
            Encoding::Ascii => Encoding::UTF_8.decode(bytes).filter(|text| text.is_ascii()),
            Encoding::Ebcdic(page) => Some(page.decode(bytes).into()),
        }
    }

    /// The text, with U+FFFD for whatever is not in this encoding.
    pub fn decode_lossily(self, bytes: &[u8]) -> Cow<'_, str> {
        self.decode(bytes).unwrap_or_else(|| match self {
            Encoding::Standard(encoding) => encoding.decode_without_bom_handling(bytes).0,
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
    pub fn encode(self, text: &str) -> Option<Cow<'_, [u8]>> {
        match self {
            Encoding::Standard(encoding) if encoding == UTF_16LE => {
                Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect())
            }
            Encoding::Standard(encoding) if encoding == UTF_16BE => {
                Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect())
            }
            Encoding::Standard(encoding) => Some(encoding.encode(text))
                .filter(|&(_, _, is_lossy)| !is_lossy)
                .map(|(bytes, ..)| bytes),
            Encoding::Ascii => text.is_ascii().then_some(text.as_bytes().into()),
            Encoding::Ebcdic(page) => page.encode(text).map(Cow::Owned),
        }
    }

    /// The same, with each character spelt as `model` spells it. Some encodings read more than they write.
    pub fn encode_like<'a>(self, text: &'a str, model: &'a [u8]) -> Option<Cow<'a, [u8]>> {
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

    pub fn unwritable(self, name: &str) -> Box<Diagnostic> {
        Diagnostic::error(format!(
            "the edited text has a character that {} lacks",
            self.name()
        ))
        .at(Some(Place::new(name, "", 0..0)))
    }

    /// The error for bytes that do not decode. `context` is more of the file, from which to guess its encoding.
    pub fn undecodable(self, name: &str, bytes: &[u8], context: &[u8]) -> Box<Diagnostic> {
        let Encoding::Standard(encoding) = self else {
            let bad = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
            return Diagnostic::error(format!(
                "the byte {:02X} is not ASCII",
                bytes.get(bad).copied().unwrap_or(0)
            ))
            .at(Some(Place::new(
                name,
                &String::from_utf8_lossy(bytes),
                bad..bad + 1,
            )));
        };
        let mut decoder = encoding.new_decoder_without_bom_handling();
        let mut text =
            String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
        let bad = if let DecoderResult::Malformed(length, after) = result {
            read.saturating_sub(usize::from(length + after))
        } else {
            read
        };
        let start = text.len();
        text += &encoding
            .decode_without_bom_handling(&bytes[bad..bytes.len().min(bad + 200)])
            .0;
        let message = format!(
            "the byte {:02X} is not valid {} here",
            bytes.get(bad).copied().unwrap_or(0),
            encoding.name()
        );
        let near = if context.len() > bytes.len() {
            context
        } else {
            &bytes[bad.saturating_sub(1 << 15) & !1..bytes.len().min(bad + (1 << 15))]
        };
        let error = Diagnostic::error(message).at(Some(Place::new(name, &text, start..start + 1)));
        match guess(near) {
            Some(likely) if likely != encoding.name() => error.help(advice(likely)).help(LOSSY),
            Some(_) => error.help(LOSSY),
            None => error.help("it does not look like text; to parse its bytes, add --as binary"),
        }
    }
}

/// How a template reads the text among a record's bytes.
pub struct Codec {
    pub encoding: Encoding,
    pub is_lossy: bool,
}

impl rulemill::template::Codec for Codec {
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

fn advice(likely: &str) -> String {
    format!(
        "it is probably {likely}; if so, add --encoding {}",
        likely.to_ascii_lowercase()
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
