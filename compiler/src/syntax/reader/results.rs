//! Reads the keywords of results, fields, and the rules for numbers.

use fxhash::FxHashSet;
use rulemill_values::{Heap, Purpose, Slot, Type, TypeSet, Value, Word};

use super::{Malformed, Part, Reader};
use crate::syntax::predefined::untouched_name;
use crate::syntax::{
    Alternative, Atom, Block, NumberRule, Operation, Prefix, Record, ResultKeyword, Source,
};
use crate::syntax::{Traits, Tree};
use crate::{Conversion, InputKind, Trap};

/// How deep `recover` may stand in the second rule of another, with no block between.
const DEEPEST: usize = 32;

impl Reader<'_> {
    pub(super) fn is_field(&self, word: Word) -> bool {
        self.record.is_some() || self.heap.purpose(word.slot) == Purpose::Record
    }

    /// The part that the value just taken begins, if that has to do with results.
    pub(super) fn result_part(
        &mut self,
        value: Value,
        index: u32,
    ) -> Result<Option<Part>, Malformed> {
        let part = match value {
            Value::Word(Type::SetWord, word) if self.is_field(word) => {
                Part::Prefix(Operation::Field(word))
            }
            Value::Word(Type::GetWord, Word { slot, .. })
                if self.heap.purpose(slot) == Purpose::Record =>
            {
                match self.peek() {
                    Some(_) if !self.literal_fields.contains(&slot) => {
                        Part::Prefix(Operation::FieldCount(slot))
                    }
                    _ => Part::Atom(Atom::FieldValue(slot)),
                }
            }
            Value::Word(Type::Word, word) => {
                let number = untouched_name(self.heap, word).and_then(NumberRule::named);
                match (ResultKeyword::of(self.heap, word), number) {
                    (None, None) => return Ok(None),
                    _ if self.constant(word.slot).is_none() => return Ok(None),
                    (Some(keyword), _) => Part::Prefix(self.result_keyword(keyword, index)?),
                    (_, Some(rule)) if rule.reads(self.request.kind) => {
                        Part::Atom(Atom::Number(rule))
                    }
                    _ => Part::Atom(Atom::Trap(Trap::NumberInWrongInput)),
                }
            }
            _ => return Ok(None),
        };
        self.tree.has_results = true;
        Ok(Some(part))
    }

    fn result_keyword(
        &mut self,
        keyword: ResultKeyword,
        index: u32,
    ) -> Result<Operation, Malformed> {
        Ok(match keyword {
            ResultKeyword::List => Operation::Convert(Conversion::List),
            ResultKeyword::Join => Operation::Convert(Conversion::Join),
            ResultKeyword::Recover => Operation::Recover(0),
            ResultKeyword::Object => {
                let block = self.take().and_then(|value| value.series_of(Type::Block));
                let (series, record) = (
                    block.ok_or((Trap::ObjectWithoutBlock, index))?,
                    self.tree.records.len(),
                );
                let outer = self.record.replace(record);
                let block = self.number(series, None);
                self.record = outer;
                // A block that is read again, from its middle or in the other case mode, is the same record.
                let record = self.tree.blocks[block].record.unwrap_or(record);
                if record == self.tree.records.len() {
                    self.tree.blocks[block].record = Some(record);
                    self.tree.records.push(Record {
                        block,
                        shape: None,
                        is_read: false,
                    });
                }
                Operation::Object(record)
            }
            ResultKeyword::Expect => match self.operand_value(index)? {
                (message, source) if TypeSet::ANY_STRING.has(message.datatype()) => {
                    Operation::Expect(source)
                }
                _ => return Err((Trap::ExpectWithoutText, index)),
            },
            ResultKeyword::As => match self.operand_value(index)? {
                (Value::Series(code), source @ Source::Written(_))
                    if code.datatype == Type::Paren =>
                {
                    Operation::Compute(self.paren(source, Some(code)))
                }
                (Value::Datatype(datatype), _) => Operation::Convert(match datatype {
                    Type::String => Conversion::String,
                    Type::Binary => Conversion::Binary,
                    Type::Integer => Conversion::Integer,
                    Type::Float => Conversion::Float,
                    Type::Map => Conversion::Map,
                    _ => return Err((Trap::NoConversion, index + 1)),
                }),
                (Value::Typeset(_), _) => return Err((Trap::NoConversion, index + 1)),
                (Value::Unset, Source::Slot(slot))
                    if self.tree.variables.get(self.heap, Slot(slot)).is_none() =>
                {
                    return Err((Trap::Undefined, index + 1));
                }
                (_, source) => Operation::Constant(source),
            },
        })
    }

    /// Takes a literal or a word, and gives what that stands for now.
    fn operand_value(&mut self, keyword: u32) -> Result<(Value, Source), Malformed> {
        Ok(match self.take().ok_or((Trap::MissingOperand, keyword))? {
            Value::Word(Type::Word, word) => {
                self.constant(word.slot);
                (self.heap.words.get(word.slot), Source::Slot(word.slot.0))
            }
            value => (value, Source::Written(self.last())),
        })
    }

    /// Reads the second rule of `recover`, as a block of its own.
    pub(super) fn second_rule(&mut self, recover: &Prefix) -> Result<usize, Malformed> {
        if self.peek().is_none() || self.nesting >= DEEPEST {
            return Err((Trap::MissingOperand, recover.index));
        }
        let (series, cased) = (
            self.rules,
            std::mem::replace(&mut self.cased, recover.cased),
        );
        let expectations = std::mem::take(&mut self.expectations);
        self.at_entry = false;
        self.nesting += 1;
        let items = vec![self.item()];
        self.nesting -= 1;
        self.expectations = expectations;
        self.cased = cased;
        let alternatives = vec![Alternative {
            items,
            end: self.rules.index,
        }];
        let (record, cased) = (self.record, recover.cased);
        self.tree.blocks.push(Block {
            series,
            cased,
            name: None,
            record,
            is_operand: true,
            alternatives,
        });
        Ok(self.tree.blocks.len() - 1)
    }
}

/// The fields that were read as counts, and whose rules never give an integer.
pub(super) fn miscounted_fields(tree: &Tree, heap: &Heap, kind: InputKind) -> FxHashSet<Slot> {
    let (mut counted, mut seen, mut integers) =
        <(FxHashSet<_>, FxHashSet<_>, FxHashSet<_>)>::default();
    for item in tree
        .blocks
        .iter()
        .filter(|_| tree.has_results)
        .flat_map(Block::items)
    {
        for (depth, prefix) in item.prefixes.iter().enumerate() {
            match prefix.operation {
                Operation::FieldCount(slot) => _ = counted.insert(slot),
                Operation::Field(word) => {
                    let traits = tree.analysis.of_part(item, depth + 1, heap, kind);
                    let excludes_integers = matches!(item.atom, Atom::Value { value, .. }
                        if !value.types().map_or(value.whole().is_some(), |types| types.has(Type::Integer)));
                    let is_element = kind == InputKind::Block
                        && !traits.has(Traits::YIELDS)
                        && !excludes_integers;
                    seen.insert(word.slot);
                    integers
                        .extend((traits.has(Traits::INTEGERS) || is_element).then_some(word.slot));
                }
                _ => {}
            }
        }
    }
    counted.retain(|slot| seen.contains(slot) && !integers.contains(slot));
    counted
}
