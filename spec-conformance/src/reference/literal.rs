//! Matching one value against the input.

use rulemill_values::lexer::{Rigor, scan_value};
use rulemill_values::{Equality, Type, TypeSet, Value, case};

use super::{Matcher, Walk, error};

impl Matcher<'_> {
    pub(super) fn is_block(&self) -> bool {
        TypeSet::ANY_BLOCK.has(self.input.datatype)
    }

    pub(super) fn is_text(&self) -> bool {
        TypeSet::ANY_STRING.has(self.input.datatype)
    }

    pub(super) fn equal(&self, found: Value, wanted: Value) -> bool {
        self.vm.heap.equal(
            found,
            wanted,
            if self.cased {
                Equality::Strict
            } else {
                Equality::Loose
            },
        )
    }

    pub(super) fn step_if(&mut self, test: impl FnOnce(&Self, Value) -> bool) -> bool {
        let passed = self.current().is_some_and(|found| test(self, found));
        self.go(self.at() + usize::from(passed));
        passed
    }

    pub(super) fn literal(&mut self, value: Value) -> Walk<bool> {
        if value.is_function()
            || matches!(
                value.datatype(),
                Type::Unset | Type::Word | Type::SetWord | Type::GetWord | Type::Path
            )
        {
            return error("parse-rule");
        }
        Ok(match value.types() {
            Some(_) if self.is_text() => return error("parse-unsupported"),
            Some(types) if self.is_block() => self.step_if(|_, found| types.has(found.datatype())),
            Some(types) => {
                match scan_value(
                    &self.vm.heap.buffer(self.input.id).bytes(0)[self.at()..self.tail()],
                    0,
                    Rigor::Full,
                ) {
                    Ok((Some(found), length)) if types.has(found) => {
                        self.go(self.at() + length);
                        true
                    }
                    _ => false,
                }
            }
            None if self.is_block() => self.step_if(|matcher, found| match (value, found) {
                (Value::Bitset(_), _) => false,
                (Value::Word(Type::LitWord, _), Value::Word(Type::Word | Type::LitWord, word)) => {
                    matcher.equal(Value::Word(Type::LitWord, word), value)
                }
                (Value::Word(Type::LitWord, _), _) => false,
                (_, Value::Series(path))
                    if (value.datatype(), path.datatype) == (Type::LitPath, Type::Path) =>
                {
                    matcher.equal(path.as_type(Type::LitPath).into(), value)
                }
                _ => matcher.equal(found, value),
            }),
            None => self.text(value),
        })
    }

    /// Matches a value in text or in a binary.
    pub(super) fn text(&mut self, value: Value) -> bool {
        let (heap, is_text) = (&self.vm.heap, self.is_text());
        let units = |text: &str| {
            if is_text {
                text.chars().map(u32::from).collect()
            } else {
                text.bytes().map(u32::from).collect()
            }
        };
        let wanted: Vec<u32> = match value {
            Value::Bitset(id) => {
                let is_member = heap
                    .buffer(self.input.id)
                    .code(self.at())
                    .is_some_and(|code| heap.bitset(id).contains(code));
                return self.step_if(|_, _| is_member);
            }
            Value::Char(code) => vec![code],
            Value::Series(tag) if tag.datatype == Type::Tag => {
                units(&format!("<{}>", heap.text(tag)))
            }
            Value::Series(text) if TypeSet::ANY_STRING.has(text.datatype) => {
                units(&heap.text(text))
            }
            Value::Series(bytes) if bytes.datatype == Type::Binary && !is_text => {
                heap.buffer(bytes.id).codes(bytes.index as usize).collect()
            }
            _ => return false,
        };
        let fold = |code: u32| {
            if is_text && !self.cased {
                case::upper(code)
            } else {
                code
            }
        };
        let found = heap
            .buffer(self.input.id)
            .codes(self.at())
            .take(wanted.len().min(self.tail() - self.at()));
        let matched = found.map(fold).eq(wanted.iter().copied().map(fold));
        self.go(self.at() + if matched { wanted.len() } else { 0 });
        matched
    }
}
