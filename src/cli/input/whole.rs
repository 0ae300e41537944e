//! A file as one text.

use clap::ValueEnum;

use super::Encoding;
use crate::cli::Result;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Newlines {
    /// Read CRLF as LF if every line ends in it, unless the grammar mentions CR
    Auto,
    /// Change nothing
    Keep,
    /// Read every line end as LF
    Lf,
}

impl Newlines {
    /// What it comes to for a grammar.
    pub fn for_grammar(self, grammar: &rulemill::Grammar) -> Newlines {
        let is_kept = self == Newlines::Auto
            && grammar.input_kind() == rulemill::InputKind::Text
            && grammar.mentions('\r');
        if is_kept { Newlines::Keep } else { self }
    }
}

/// A text, and how its file wrote it.
pub struct Text {
    pub text: String,
    pub encoding: Encoding,
    mark: Vec<u8>,
    /// The file after its mark, unless it is UTF-8.
    bytes: Vec<u8>,

    /// What each LF stands for.
    line_end: &'static str,
}

impl Text {
    pub fn decode(
        name: &str,
        mut bytes: Vec<u8>,
        asked: Option<Encoding>,
        is_lossy: bool,
    ) -> Result<Text> {
        let (encoding, marked) = Encoding::of(name, &bytes, asked)?;
        let mark = bytes.drain(..marked).collect();
        // UTF-8 keeps its memory.
        let text = match encoding == Encoding::UTF_8 {
            true => {
                String::from_utf8(std::mem::take(&mut bytes)).map_err(|error| error.into_bytes())
            }
            false => encoding
                .decode(&bytes)
                .map(String::from)
                .ok_or_else(|| bytes.clone()),
        };
        Ok(Text {
            text: match text {
                Err(bytes) if is_lossy => encoding.decode_lossily(&bytes).into(),
                text => text.map_err(|bytes| encoding.undecodable(name, &bytes, &[]))?,
            },
            encoding,
            mark,
            bytes,
            line_end: "\n",
        })
    }

    /// Converts the line ends. In Red source, a file that has only CR is always converted, since comments end at LF.
    pub fn with_newlines(mut self, newlines: Newlines, is_red: bool) -> Text {
        let bytes = self.text.as_bytes();
        if newlines == Newlines::Keep || memchr::memchr(b'\r', bytes).is_none() {
            return self;
        }
        let is_forced = newlines == Newlines::Lf;
        if memchr::memchr(b'\n', bytes).is_none() {
            if is_forced || is_red {
                self.text = self.text.replace('\r', "\n");
                self.line_end = "\r";
            }
        } else if memchr::memchr_iter(b'\n', bytes).all(|at| bytes[..at].ends_with(b"\r")) {
            self.text = self.text.replace("\r\n", "\n");
            self.line_end = "\r\n";
        } else if is_forced {
            self.text = self.text.replace("\r\n", "\n");
        }
        self
    }

    /// Another text, as this one's file would hold it.
    pub fn written(&self, text: &str) -> Option<Vec<u8>> {
        let restored = (self.line_end != "\n").then(|| text.replace('\n', self.line_end));
        Some(
            [
                &self.mark[..],
                &self
                    .encoding
                    .encode_like(restored.as_deref().unwrap_or(text), &self.bytes)?,
            ]
            .concat(),
        )
    }
}

/// The text of a grammar. `--encoding` is mostly meant for the input, so it applies only if the grammar needs one.
pub fn source_text(name: &str, bytes: Vec<u8>, asked: Option<Encoding>) -> Result<String> {
    let text = Text::decode(name, bytes.clone(), None, false).or_else(|error| {
        if asked.is_some() {
            Text::decode(name, bytes, asked, false)
        } else {
            Err(error)
        }
    })?;
    Ok(text.with_newlines(Newlines::Lf, true).text)
}
