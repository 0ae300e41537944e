//! Where one rule ends and the next begins.

use rulemill_values::{Heap, Series, Type, Value, Word};

use super::{Matcher, Walk, error};

const KEYWORDS: &str = "ahead any break case change collect copy end fail if insert into keep none not opt quote reject remove set skip some thru to while";
/// The keywords that a grammar's own words hide.
const RESULT_KEYWORDS: &str = "object list join as expect recover";
const NUMBERS: &str = "integer hex-integer float varint u8 i8 u16be u16le i16be i16le u24be u24le i24be i24le \
    u32be u32le i32be i32le u64be u64le i64be i64le f32be f32le f64be f64le";

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}

/// A block as it was when it was entered.
pub(super) struct Rules {
    series: Series,
    pub values: Vec<Value>,
    /// For each value, its name if it is a plain word.
    words: Vec<String>,
    /// The fields of the record that it is written in.
    pub fields: Option<Vec<Word>>,
}

impl Rules {
    pub fn new(heap: &Heap, series: Series, fields: Option<Vec<Word>>) -> Rules {
        let values = heap.to_vec(series);
        let name = |value: &Value| {
            let Value::Word(Type::Word, word) = *value else {
                return String::new();
            };
            let name = heap.words.spelling(word.name);
            let is_own = heap.words.owner(word.slot).is_some()
                || !matches!(heap.words.get(word.slot), Value::Unset | Value::Native(..));
            if is_own && (lists(RESULT_KEYWORDS, name) || lists(NUMBERS, name)) {
                format!("own {name}")
            } else {
                name.into()
            }
        };
        Rules {
            series,
            words: values.iter().map(name).collect(),
            values,
            fields,
        }
    }

    pub fn is_number(&self, index: usize) -> bool {
        lists(NUMBERS, self.word(index))
    }

    /// Whether a set-word or a get-word names a field.
    pub fn is_field(&self, index: usize) -> bool {
        matches!(self.get(index), Some(Value::Word(Type::SetWord | Type::GetWord, word))
            if self.fields.iter().flatten().any(|field| field.name == word.name))
    }

    pub fn place(&self, index: usize) -> Series {
        self.series.at(self.series.index as usize + index)
    }

    pub fn word(&self, index: usize) -> &str {
        self.words.get(index).map_or("", String::as_str)
    }

    pub fn is_keyword(&self, index: usize) -> bool {
        [KEYWORDS, RESULT_KEYWORDS, NUMBERS]
            .iter()
            .any(|names| lists(names, self.word(index)))
    }

    /// The value at `index`, unless the alternative has ended.
    pub fn get(&self, index: usize) -> Option<Value> {
        self.values
            .get(index)
            .copied()
            .filter(|_| self.word(index) != "|")
    }

    /// The index of the operand that may have set-words before it from `index` on.
    pub fn after_marks(&self, index: usize) -> usize {
        let is_mark = |at: &usize| {
            self.get(*at)
                .is_some_and(|value| value.datatype() == Type::SetWord && !self.is_field(*at))
        };
        Some(index + (index..).take_while(is_mark).count())
            .filter(|&at| self.get(at).is_some())
            .unwrap_or(index)
    }

    pub fn next_alternative(&self, mut index: usize) -> Option<usize> {
        while self.values.get(index).map(|_| self.word(index))? != "|" {
            index += if self.word(index) == "quote" { 2 } else { 1 };
        }
        Some(index + 1)
    }
}

/// Where the parts of `insert`, `remove` or `change` stand.
pub(super) struct EditParts {
    pub only: bool,
    pub mark: Option<usize>,
    pub rule: Option<usize>,
    /// Where the value is, if the keyword takes one.
    pub value: usize,
}

impl Matcher<'_> {
    /// The index after the rule that starts at `index`.
    pub(super) fn end_of(&self, rules: &Rules, index: usize) -> Walk<usize> {
        let require = |holds: bool, end: usize| if holds { Ok(end) } else { error("parse-end") };
        let after_word = |at: usize| {
            require(
                rules.get(at).is_some() && !rules.word(at).is_empty(),
                at + 1,
            )
        };
        require(rules.get(index).is_some(), 0)?;
        match (rules.word(index), rules.word(index + 1)) {
            _ if rules.is_field(index) => match rules.values[index].datatype() {
                Type::GetWord if !self.counts_by_field(rules, index) => Ok(index + 1),
                _ => self.end_of(rules, index + 1),
            },
            ("object", _) => require(rules.get(index + 1).is_some(), index + 2),
            ("list" | "join", _) => self.end_of(rules, index + 1),
            ("as" | "expect", _) => {
                self.end_of(rules, require(rules.get(index + 1).is_some(), index + 2)?)
            }
            ("recover", _) => self.end_of(rules, self.end_of(rules, index + 1)?),
            ("quote", _) => require(index + 1 < rules.values.len(), index + 2),
            ("if", _) => require(
                rules
                    .get(index + 1)
                    .is_some_and(|test| test.datatype() == Type::Paren),
                index + 2,
            ),
            ("case", _) if matches!(rules.get(index + 1), Some(Value::Logic(_))) => {
                self.end_of(rules, index + 2)
            }
            ("case", _) => self.end_of(rules, after_word(index + 1)?),
            ("set" | "copy", _) => self.end_of(rules, rules.after_marks(after_word(index + 1)?)),
            ("collect", "set" | "into" | "after") => {
                self.end_of(rules, rules.after_marks(after_word(index + 2)?))
            }
            ("keep", "pick") => self.end_of(rules, rules.after_marks(index + 2)),
            ("not" | "ahead" | "collect" | "keep", _) => {
                self.end_of(rules, rules.after_marks(index + 1))
            }
            ("any" | "some" | "opt" | "while" | "to" | "thru" | "into", _) => {
                self.end_of(rules, index + 1)
            }
            ("remove", _) => Ok(self.edit_parts(rules, index)?.value),
            ("insert" | "change", _) => {
                let at = self.edit_parts(rules, index)?.value;
                match rules.get(at) {
                    Some(value) if value.datatype() == Type::Path => error("parse-rule"),
                    value => require(value.is_some(), at + 1),
                }
            }
            _ => match self.counts(rules, index).len() {
                0 => Ok(index + 1),
                counts => self.end_of(rules, index + counts),
            },
        }
    }

    /// The one or two counts that stand at `index`.
    pub(super) fn counts(&self, rules: &Rules, index: usize) -> Vec<i32> {
        let count = |at| {
            if let (Value::Integer(count), false) = (self.resolved(rules, at), rules.is_keyword(at))
            {
                Some(count)
            } else {
                None
            }
        };
        (index..index + 2).map_while(count).collect()
    }

    pub(super) fn edit_parts(&self, rules: &Rules, index: usize) -> Walk<EditParts> {
        let only = rules.word(index) != "remove" && rules.word(index + 1) == "only";
        let at = index + 1 + usize::from(only);
        let mark = match rules.get(at) {
            Some(Value::Word(Type::Word | Type::GetWord, word)) if !rules.is_keyword(at) => {
                self.mark(self.vm.heap.words.get(word.slot))
            }
            _ => None,
        };
        Ok(match (mark, rules.word(index)) {
            (Some(_), _) => EditParts {
                only,
                mark,
                rule: None,
                value: at + 1,
            },
            (None, "insert") => EditParts {
                only,
                mark,
                rule: None,
                value: at,
            },
            (None, _) => EditParts {
                only,
                mark,
                rule: Some(at),
                value: self.end_of(rules, rules.after_marks(at))?,
            },
        })
    }
}
