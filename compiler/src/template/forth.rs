//! The Forth notation: `PARSE`, `WORD` and `PARSE-NAME`, with their delimiters.

use super::{Part, Parts, TemplateError, error};

pub(super) fn read(source: &str) -> Result<Parts, TemplateError> {
    let mut offset = 0;
    let pieces = source.split(|letter| letter <= ' ').map(|word| {
        offset += word.len() + 1;
        (word, offset - word.len() - 1..offset - 1)
    });
    let mut words = pieces.filter(|(word, _)| !word.is_empty());
    let mut parts = Vec::new();
    while let Some((word, span)) = words.next() {
        let delimiter = match word.to_ascii_uppercase().as_str() {
            "PARSE-NAME" => {
                parts.push((
                    Part::Delimited {
                        delimiter: ' ',
                        skip_leading: true,
                    },
                    span,
                ));
                continue;
            }
            "PARSE" | "WORD" => {
                return error(
                    format!("`{word}` needs a delimiter before it, such as `BL` or `CHAR ,`"),
                    span,
                );
            }
            "CHAR" | "[CHAR]" => words.next().and_then(|(next, _)| next.chars().next()),
            "BL" => Some(' '),
            _ => character(word),
        };
        let Some(delimiter) = delimiter else {
            return error(
                format!("`{word}` gives no delimiter, and is no parsing word"),
                span,
            );
        };
        match words.next() {
            Some((parser, end))
                if parser.eq_ignore_ascii_case("PARSE") || parser.eq_ignore_ascii_case("WORD") =>
            {
                let skip_leading = parser.eq_ignore_ascii_case("WORD");
                parts.push((
                    Part::Delimited {
                        delimiter,
                        skip_leading,
                    },
                    span.start..end.end,
                ));
            }
            _ => return error("a delimiter needs `PARSE` or `WORD` after it", span),
        }
    }
    Ok(parts)
}

/// `'c'`, or a code in one of Forth's bases.
fn character(word: &str) -> Option<char> {
    let (digits, base) = match word.split_at_checked(1)? {
        ("'", quoted) => return quoted.strip_suffix('\'')?.parse().ok(),
        ("#", digits) => (digits, 10),
        ("$", digits) => (digits, 16),
        ("%", digits) => (digits, 2),
        _ => (word, 10),
    };
    char::from_u32(
        u32::from_str_radix(digits, base)
            .ok()
            .filter(|_| !digits.starts_with('+'))?,
    )
}
