//! A file as one text.

use super::{Encoding, Newlines};
use crate::records::fault::{Fault, Result};

/// A text, and how its file wrote it.
pub(crate) struct Text {
    pub text: String,
    pub encoding: Encoding,
    mark: &'static [u8],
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
        let (encoding, mark) = Encoding::of(name, &bytes, asked)?;
        bytes.drain(..mark.len());
        // UTF-8 keeps its memory.
        let decoded = if encoding == Encoding::UTF_8 {
            String::from_utf8(std::mem::take(&mut bytes)).map_err(|error| error.into_bytes())
        } else {
            encoding
                .decode(&bytes)
                .map(String::from)
                .ok_or_else(|| bytes.clone())
        };
        let text = match decoded {
            Ok(text) => text,
            Err(bytes) if is_lossy => encoding.decode_lossily(&bytes).into(),
            Err(bytes) => return Err(encoding.undecodable(name, &bytes, &[])),
        };
        Ok(Text {
            text,
            encoding,
            mark,
            bytes,
            line_end: "\n",
        })
    }

    /// Converts the line ends.
    pub fn with_newlines(mut self, newlines: Newlines, is_red: bool) -> Text {
        self.line_end = newlines.convert(&mut self.text, is_red);
        self
    }

    /// Another text, as this one's file would hold it; `None` if the encoding lacks one of its characters.
    pub fn written(&self, text: &str) -> Option<Vec<u8>> {
        let restored = (self.line_end != "\n").then(|| text.replace('\n', self.line_end));
        let encoded = self
            .encoding
            .encode_like(restored.as_deref().unwrap_or(text), &self.bytes)?;
        Some([self.mark, &encoded].concat())
    }
}

/// The text of a grammar. The encoding is mostly meant for the input, so it applies only if the grammar needs one.
pub(crate) fn source_text(name: &str, bytes: Vec<u8>, asked: Option<Encoding>) -> Result<String> {
    let text = match Text::decode(name, bytes.clone(), None, false) {
        Err(_) if asked.is_some() => Text::decode(name, bytes, asked, false),
        decoded => decoded,
    };
    Ok(text?.with_newlines(Newlines::Lf, true).text)
}

/// The text of a grammar's file, which is UTF-8 or has a byte-order mark.
///
/// # Errors
/// If it does not decode.
pub fn grammar_text(name: &str, bytes: Vec<u8>) -> std::result::Result<String, Fault> {
    source_text(name, bytes, None).map_err(Fault)
}
