//! The conversions of `as`, and the rules for numbers.

use rulemill_values::{Style, Type, Value};

use super::{Matcher, Walk, error};

/// The text without its outer blanks, and without the separators between digits.
fn plain(text: &str) -> String {
    let letters: Vec<_> = text.trim_ascii().chars().collect();
    let is_digit = |index: usize| letters.get(index).is_some_and(char::is_ascii_digit);
    let separates = |index: usize| {
        "_'".contains(letters[index]) && is_digit(index.wrapping_sub(1)) && is_digit(index + 1)
    };
    (0..letters.len())
        .filter(|&index| !separates(index))
        .map(|index| letters[index])
        .collect()
}

impl Matcher<'_> {
    fn bytes_from(&mut self, start: usize) -> Walk<Vec<u8>> {
        Ok(match self.copy_from(start) {
            Value::Series(part) if part.datatype == Type::Binary => {
                self.vm.heap.buffer(part.id).bytes(0).into()
            }
            Value::Series(part) if self.is_text() => self.vm.heap.text(part).as_bytes().into(),
            part => self.vm.heap.write_value(part, Style::FORM)?.into(),
        })
    }

    /// The input from `start` as a string, a binary, an integer or a float.
    pub(super) fn conversion(&mut self, target: Type, start: usize) -> Walk<Option<Value>> {
        let bytes = self.bytes_from(start)?;
        Ok(match (target, str::from_utf8(&bytes)) {
            (Type::Binary, _) => Some(self.vm.heap.add_binary(bytes)),
            (_, Err(_)) => None,
            (Type::String, Ok(text)) => Some(self.vm.heap.add_string(text)),
            (Type::Integer, Ok(text)) => plain(text).parse().ok().and_then(Value::from_whole),
            (_, Ok(text)) => plain(text)
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite())
                .map(Value::Float),
        })
    }

    fn takes(&mut self, is_wanted: impl Fn(u8) -> bool) -> bool {
        self.step_if(|_, found| match found {
            Value::Char(code @ ..0x80) => is_wanted(code as u8),
            Value::Integer(byte) => is_wanted(byte as u8),
            _ => false,
        })
    }

    fn takes_some(&mut self, is_wanted: fn(&u8) -> bool) -> bool {
        std::iter::from_fn(|| self.takes(|byte| is_wanted(&byte)).then_some(())).count() > 0
    }

    fn takes_integer(&mut self) -> bool {
        self.takes(|byte| b"+-".contains(&byte));
        self.takes_some(u8::is_ascii_digit)
    }

    fn optionally(&mut self, part: fn(&mut Self) -> bool) {
        let start = self.at();
        if !part(self) {
            self.go(start);
        }
    }

    pub(super) fn number(&mut self, name: &str) -> Walk<Option<Value>> {
        let start = self.at();
        match name {
            _ if self.is_block() => error("parse-unsupported"),
            "integer" if self.takes_integer() => self.conversion(Type::Integer, start),
            "float" if self.takes_integer() => {
                self.optionally(|it| {
                    it.takes(|byte| byte == b'.') && it.takes_some(u8::is_ascii_digit)
                });
                self.optionally(|it| it.takes(|byte| b"eE".contains(&byte)) && it.takes_integer());
                self.conversion(Type::Float, start)
            }
            "hex-integer" if self.takes_some(u8::is_ascii_hexdigit) => {
                let digits = String::from_utf8(self.bytes_from(start)?).unwrap_or_default();
                Ok(i128::from_str_radix(&digits, 16)
                    .ok()
                    .and_then(Value::from_whole))
            }
            "integer" | "float" | "hex-integer" => Ok(None),
            _ if self.is_text() => error("parse-unsupported"),
            "varint" => {
                self.takes_some(|byte| *byte >= 0x80);
                let is_whole = self.takes(|_| true);
                let add = |number: i128, byte: &u8| {
                    Some(number.checked_mul(128)? + i128::from(byte & 0x7F))
                };
                Ok(self
                    .bytes_from(start)?
                    .iter()
                    .rev()
                    .try_fold(0, add)
                    .filter(|_| is_whole)
                    .and_then(Value::from_whole))
            }
            _ => self.fixed_number(name),
        }
    }

    fn fixed_number(&mut self, name: &str) -> Walk<Option<Value>> {
        let (start, bits) = (
            self.at(),
            name.trim_matches(char::is_alphabetic).parse().unwrap_or(8),
        );
        if !(0..bits / 8).all(|_| self.takes(|_| true)) {
            return Ok(None);
        }
        let mut bytes = self.bytes_from(start)?;
        if name.ends_with("le") {
            bytes.reverse();
        }
        let number = bytes
            .iter()
            .fold(0, |number, &byte| 256 * number + i128::from(byte));
        Ok(match (&name[..1], bits) {
            ("f", 32) => Some(Value::Float(f32::from_bits(number as u32).into())),
            ("f", _) => Some(Value::Float(f64::from_bits(number as u64))),
            ("i", _) if bytes[0] >= 0x80 => Value::from_whole(number - (1 << bits)),
            _ => Value::from_whole(number),
        })
    }
}
