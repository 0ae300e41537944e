//! Logging values: the everyday conversions, which need only borrowed input and the log itself.

use rulemill_compiler::{Conversion, NumberClass};
use rulemill_values::Value;

use super::log::{Kind, Log, Placing, pair};
use super::read::Item;
use crate::{Borrowed, numbers};

impl Log {
    /// Logs what `how` makes of the input and the values. False, with no value logged, if that takes more than this.
    ///
    /// There must be room for an entry.
    #[inline(always)]
    pub(crate) fn convert(
        &mut self,
        how: Conversion,
        input: Borrowed<'_>,
        placing: Placing,
    ) -> bool {
        let fits = placing.end.wrapping_sub(placing.start) < u32::MAX as usize;
        match how {
            Conversion::Input | Conversion::String if input.is_text() && fits => {
                self.push(Kind::InputText, 0, placing)
            }
            Conversion::Input | Conversion::Binary if fits => {
                self.push(Kind::InputBytes, 0, placing)
            }
            Conversion::Single | Conversion::Join
                if self.is_one_text(placing) || how == Conversion::Single =>
            {
                return self.tag_only_value(placing) || self.convert_values(how, input, placing);
            }
            Conversion::Shared
                if self.entries.last().is_some_and(|last| {
                    last.is_value() && last.before as usize == placing.mark
                }) =>
            {
                self.push_copy(self.entries.len() - 1, placing.mark, placing.field)
            }
            Conversion::Integer
                if let Some(number) =
                    numbers::few_digits(input.bytes(), placing.start..placing.end) =>
            {
                self.push(Kind::Signed, number, placing)
            }
            Conversion::Float
                if let Some(number) =
                    numbers::few_digits(input.bytes(), placing.start..placing.end) =>
            {
                self.push(Kind::Float, (number as i64 as f64).to_bits(), placing)
            }
            Conversion::Integer
            | Conversion::Float
            | Conversion::Hex
            | Conversion::Number(_)
            | Conversion::Varint => {
                let Some(bytes) = input.bytes().get(placing.start..placing.end) else {
                    return false;
                };
                return self.convert_number(how, bytes, placing);
            }
            Conversion::String
                if fits
                    && input
                        .bytes()
                        .get(placing.start..placing.end)
                        .is_some_and(is_text) =>
            {
                self.push(Kind::InputText, 0, placing)
            }
            _ => return self.convert_values(how, input, placing),
        }
        true
    }

    #[inline(always)]
    fn is_one_text(&self, placing: Placing) -> bool {
        self.entries.last().is_some_and(|last| {
            last.kind == Kind::InputText && last.before as usize == placing.mark
        })
    }

    /// Logs the number in `bytes`. False if they are none of that kind.
    #[inline(never)]
    pub(crate) fn convert_number(
        &mut self,
        how: Conversion,
        bytes: &[u8],
        placing: Placing,
    ) -> bool {
        let float = |number: f64| (Kind::Float, number.to_bits());
        let found = match how {
            Conversion::Integer => match numbers::short_integer(bytes) {
                Some(number) => Some((Kind::Signed, number as u64)),
                None => numbers::parse_integer(bytes).and_then(whole),
            },
            Conversion::Float => numbers::parse_float(bytes).map(float),
            Conversion::Hex => numbers::parse_hex(bytes).and_then(|number| whole(number.into())),
            Conversion::Varint => {
                numbers::parse_varint(bytes).and_then(|number| whole(number.into()))
            }
            Conversion::Number(format) if (1..=8).contains(&bytes.len()) => {
                let (bits, unused) = (numbers::bits(bytes, format), 64 - 8 * bytes.len());
                match format.class {
                    NumberClass::Unsigned => whole(bits.into()),
                    NumberClass::Signed => {
                        Some((Kind::Signed, ((bits << unused) as i64 >> unused) as u64))
                    }
                    NumberClass::Float if bytes.len() == 4 => {
                        Some(float(f32::from_bits(bits as u32).into()))
                    }
                    NumberClass::Float => Some((Kind::Float, bits)),
                }
            }
            _ => None,
        };
        found
            .map(|(kind, data)| self.push(kind, data, placing))
            .is_some()
    }

    /// The conversions of values that have been logged.
    #[inline(never)]
    pub(crate) fn convert_values(
        &mut self,
        how: Conversion,
        input: Borrowed<'_>,
        placing: Placing,
    ) -> bool {
        let part = placing.mark..self.length();
        match how {
            Conversion::List => {
                let (first, count) = self.link(placing.mark);
                self.push(Kind::List, pair(first, count), placing);
            }
            Conversion::Map => {
                let (first, count) = self.link(placing.mark);
                let mut keys = self.linked(first).step_by(2);
                if count % 2 == 1
                    || !keys
                        .all(|key| matches!(self.entries[key].kind, Kind::InputText | Kind::Text))
                {
                    return false;
                }
                drop(keys);
                self.push(Kind::Map, pair(first, count), placing);
            }
            Conversion::Single | Conversion::Shared | Conversion::SingleOrInput => {
                let (last, earlier) = {
                    let mut values = self.chain(part);
                    (values.next(), values.next())
                };
                match (last, earlier) {
                    (Some(only), None) => self.push_copy(only, placing.mark, placing.field),
                    (None, _) if how != Conversion::SingleOrInput => {
                        self.push(Kind::None, 0, placing)
                    }
                    _ => return false,
                }
            }
            Conversion::Join => {
                return self.with_chain(part, |log, pieces| log.join(pieces, input, placing));
            }
            _ => return false,
        }
        true
    }

    /// Joins pieces that are all text.
    fn join(&mut self, pieces: &[u32], input: Borrowed<'_>, placing: Placing) -> bool {
        let start = self.texts.len();
        for &piece in pieces {
            let entry = self.entries[piece as usize];
            match (entry.kind, entry.halves()) {
                (Kind::Text, (offset, length)) => self
                    .texts
                    .extend_from_within(offset as usize..offset as usize + length as usize),
                _ => match entry.plain_item(input) {
                    Some(Item::Text(text)) => self.texts.push_str(text),
                    Some(Item::Char(letter)) => self.texts.push(letter),
                    _ => {
                        self.texts.truncate(start);
                        return false;
                    }
                },
            }
        }
        self.push_text_from(start, placing)
    }

    /// Logs the end of [`Log::texts`]. False if that has outgrown what an entry can name.
    fn push_text_from(&mut self, start: usize, placing: Placing) -> bool {
        let fits = u32::try_from(self.texts.len()).is_ok();
        if fits {
            self.push(
                Kind::Text,
                pair(start as u32, (self.texts.len() - start) as u32),
                placing,
            );
        }
        fits
    }

    pub(crate) fn push_text(&mut self, text: &str, placing: Placing) -> bool {
        let start = self.texts.len();
        self.texts.push_str(text);
        self.push_text_from(start, placing)
    }

    pub(crate) fn push_bytes(&mut self, bytes: &[u8], placing: Placing) -> bool {
        let start = self.bytes.len();
        self.bytes.extend(bytes);
        self.push(Kind::Bytes, pair(start as u32, bytes.len() as u32), placing);
        u32::try_from(self.bytes.len()).is_ok()
    }

    /// Logs a value of the heap. Short text is copied, so that it can be joined and read without the heap.
    #[inline(always)]
    pub(crate) fn push_value(
        &mut self,
        heap: &rulemill_values::Heap,
        value: Value,
        placing: Placing,
    ) {
        match value {
            Value::None | Value::Unset => self.push(Kind::None, 0, placing),
            Value::Logic(logic) => self.push(Kind::Logic, logic.into(), placing),
            _ => self.push_other_value(heap, value, placing),
        }
    }

    #[inline(never)]
    fn push_other_value(&mut self, heap: &rulemill_values::Heap, value: Value, placing: Placing) {
        const SHORT: usize = 64;
        let (kind, data) = match value {
            Value::Char(code) if char::from_u32(code).is_some() => (Kind::Char, code.into()),
            Value::Integer(number) => (Kind::Signed, i64::from(number) as u64),
            Value::Float(number) => (Kind::Float, number.to_bits()),
            Value::Series(text)
                if text.datatype == rulemill_values::Type::String
                    && let Some(ascii) = heap.ascii(text).filter(|ascii| ascii.len() <= SHORT)
                    && self.push_text(str::from_utf8(ascii).unwrap_or_default(), placing) =>
            {
                return;
            }
            _ => {
                self.values.push(value);
                (Kind::Stored, self.values.len() as u64 - 1)
            }
        };
        self.push(kind, data, placing);
    }
}

/// The entry for an integer, if it is in range.
fn whole(number: i128) -> Option<(Kind, u64)> {
    let signed = i64::try_from(number).map(|number| (Kind::Signed, number as u64));
    signed
        .or_else(|_| u64::try_from(number).map(|number| (Kind::Unsigned, number)))
        .ok()
}

#[inline(never)]
fn is_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok()
}
