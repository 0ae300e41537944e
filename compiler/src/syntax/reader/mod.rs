//! Reads rule blocks into a [`Tree`].

mod results;

use fxhash::{FxHashMap, FxHashSet};
use rulemill_values::{Heap, Purpose, Series, Slot, Type, Value, Word};

use super::keyword::plain_word;
use super::{
    Alternative, Analysis, Atom, Block, Edit, Item, Keyword, Operation, Paren, Prefix, Source,
    Tree, Variables,
};
use crate::{
    Bounds, Count, EditKind, Entry, Environment, Expectation, Gather, InputKind, Kind, Place,
    Request, Trap,
};

pub(crate) fn read(environment: Environment<'_>, request: Request) -> Tree {
    let tree = read_with(environment, request, FxHashSet::default());
    // Whether `:name` is a count depends on the field's rule, which is known only now.
    let literal_fields = results::miscounted_fields(&tree, environment.heap, request.kind);
    if literal_fields.is_empty() {
        tree
    } else {
        read_with(environment, request, literal_fields)
    }
}

fn read_with(
    environment: Environment<'_>,
    request: Request,
    literal_fields: FxHashSet<Slot>,
) -> Tree {
    let heap = environment.heap;
    let mut reader = Reader {
        heap,
        environment,
        request,
        tree: Tree {
            variables: Variables::find(heap, request.rules, request.shallow),
            ..Tree::default()
        },
        numbers: FxHashMap::default(),
        outputs: FxHashSet::default(),
        expectations: Vec::new(),
        rules: request.rules,
        cased: request.cased,
        record: None,
        literal_fields,
        nesting: 0,
        at_entry: true,
    };
    reader.number(request.rules, None);
    if request.entry != Entry::Block {
        // The start is not what a word that names the same block would run.
        reader.numbers.clear();
    }
    let mut next = 0;
    while let Some(block) = reader.tree.blocks.get(next) {
        if !block.is_operand {
            reader.rules = block.series;
            reader.record = block.record;
            let (cased, one_rule) = (block.cased, next == 0 && request.entry == Entry::Operand);
            reader.tree.blocks[next].alternatives = reader.alternatives(cased, one_rule);
        }
        next += 1;
    }
    let mut tree = reader.tree;
    if tree.has_results {
        tree.find_bindings(heap);
    }
    if !request.shallow || tree.has_results {
        tree.analysis = Analysis::of(&tree, heap, request.kind);
    }
    tree
}

struct Reader<'a> {
    heap: &'a Heap,
    environment: Environment<'a>,
    request: Request,
    tree: Tree,
    numbers: FxHashMap<(Series, bool), usize>,
    outputs: FxHashSet<Slot>,
    /// The block being read, at the next value.
    rules: Series,
    cased: bool,
    expectations: Vec<(u32, Slot, Expectation)>,
    /// The record that the block is written in.
    record: Option<usize>,
    /// The fields that never hold an integer.
    literal_fields: FxHashSet<Slot>,
    /// How many second rules of `recover` are being read.
    nesting: usize,
    /// Whether this is the program's first item, for which variables hold now what they will hold when it runs.
    at_entry: bool,
}

/// The fault that makes a whole item an error, and the index of the value to blame.
type Malformed = (Trap, u32);

enum Part {
    Prefix(Operation),
    Atom(Atom),
}

impl Reader<'_> {
    fn number(&mut self, series: Series, name: Option<Word>) -> usize {
        let (blocks, cased) = (&mut self.tree.blocks, self.cased);
        let number = *self.numbers.entry((series, cased)).or_insert(blocks.len());
        if let Some(known) = blocks.get_mut(number) {
            known.name = known.name.or(name);
            self.tree.has_shared_blocks = true;
        } else {
            let record = self.record.filter(|_| name.is_none());
            blocks.push(Block {
                series,
                cased,
                name,
                record,
                is_operand: false,
                alternatives: Vec::new(),
            });
        }
        number
    }

    /// The next value of the alternative.
    fn peek(&self) -> Option<Value> {
        self.heap
            .element(self.rules, 0)
            .filter(|&value| Keyword::of(self.heap, value) != Some(Keyword::Bar))
    }

    fn take(&mut self) -> Option<Value> {
        let value = self.peek()?;
        self.rules.index += 1;
        Some(value)
    }

    fn take_word(&mut self, name: &str) -> bool {
        let found = self.peek().and_then(|value| plain_word(self.heap, value)) == Some(name);
        self.rules.index += u32::from(found);
        found
    }

    /// The place of the value just taken.
    fn last(&self) -> Place {
        Place {
            index: self.rules.index - 1,
            ..Place::of(self.rules)
        }
    }

    fn alternatives(&mut self, cased: bool, one_rule: bool) -> Vec<Alternative> {
        let mut alternatives = Vec::new();
        loop {
            let mut items = Vec::new();
            while self.peek().is_some() && (!one_rule || items.is_empty()) {
                self.cased = cased;
                items.push(self.item());
                self.at_entry = false;
            }
            alternatives.push(Alternative {
                items,
                end: self.rules.index,
            });
            if one_rule || self.heap.element(self.rules, 0).is_none() {
                return alternatives;
            }
            self.at_entry = false;
            self.rules.index += 1;
        }
    }

    fn item(&mut self) -> Item {
        let index = self.rules.index;
        let mut prefixes = Vec::new();
        let (atom, atom_index) = self.parts(&mut prefixes).unwrap_or_else(|(trap, index)| {
            prefixes.clear();
            (Atom::Trap(trap), index)
        });
        let expectations = std::mem::take(&mut self.expectations);
        Item {
            index,
            prefixes,
            atom,
            atom_index,
            cased: self.cased,
            expectations,
        }
    }

    fn parts(&mut self, prefixes: &mut Vec<Prefix>) -> Result<(Atom, u32), Malformed> {
        let atom = loop {
            let index = self.rules.index;
            let value = self.take().ok_or((
                Trap::MissingOperand,
                prefixes.last().map_or(index, |last| last.index),
            ))?;
            match self.part(value, index)? {
                Part::Atom(atom) => break (atom, index),
                Part::Prefix(operation) => {
                    // The position is the same before the keyword, where the marks are out of its way.
                    let marks = self
                        .marks_before_operand(operation)
                        .into_iter()
                        .map(Operation::Mark);
                    prefixes.extend(marks.map(|operation| Prefix {
                        index,
                        operand: index,
                        cased: self.cased,
                        operation,
                    }));
                    let operand = if let Operation::Object(_) = operation {
                        index + 1
                    } else {
                        self.rules.index
                    };
                    prefixes.push(Prefix {
                        index,
                        operand,
                        cased: self.cased,
                        operation,
                    });
                    if let Operation::Object(record) = operation {
                        break (Atom::Block(self.tree.records[record].block), operand);
                    }
                }
            }
        };
        for prefix in prefixes.iter_mut().rev() {
            match prefix.operation {
                Operation::Edit(
                    edit @ Edit {
                        kind: EditKind::Change,
                        ..
                    },
                    _,
                ) => {
                    let (edit, paren) = self.with_value(edit, prefix.index)?;
                    prefix.operation = Operation::Edit(edit, paren);
                }
                Operation::Recover(_) => {
                    prefix.operation = Operation::Recover(self.second_rule(prefix)?)
                }
                _ => {}
            }
        }
        Ok(atom)
    }

    /// Takes the set-words that stand between a keyword and its rule. With no rule after them, they are the operand.
    fn marks_before_operand(&mut self, operation: Operation) -> Vec<Slot> {
        use Operation::{Ahead, Collect, Copy, Edit, Keep, Not, Set};
        let (start, mut marks) = (self.rules, Vec::new());
        while let Set(_) | Copy(_) | Keep { .. } | Collect(_) | Not | Ahead | Edit(..) = operation
            && let Some(Value::Word(Type::SetWord, word)) = self.peek()
            && !self.is_field(word)
        {
            marks.push(word.slot);
            self.rules.index += 1;
        }
        if self.peek().is_none() {
            self.rules = start;
            marks.clear();
        }
        marks
    }

    fn part(&mut self, value: Value, index: u32) -> Result<Part, Malformed> {
        if let Some(keyword) = Keyword::of(self.heap, value) {
            return self.keyword(keyword, index);
        }
        if let Some(part) = self.result_part(value, index)? {
            return Ok(part);
        }
        let value = value
            .series_of(Type::Path)
            .and_then(|path| self.field_at(path))
            .unwrap_or(value);
        let (value, source, name) = match value {
            Value::Word(Type::SetWord, word) => return Ok(Part::Atom(Atom::Mark(word.slot))),
            Value::Word(Type::GetWord, word) => {
                self.tree.seeks = true;
                return Ok(Part::Atom(Atom::Seek(word.slot)));
            }
            Value::Word(Type::Word, word) if self.is_not_after(word) => {
                return self.not_after(index);
            }
            Value::Word(Type::Word, word) => match self.constant(word.slot) {
                Some(value) => (value, Source::Slot(word.slot.0), Some(word)),
                None => return Ok(self.variable(word.slot, index)),
            },
            _ => (value, Source::Written(self.last()), None),
        };
        Ok(Part::Atom(match value {
            Value::Integer(min) => return Ok(self.counted(Count::Fixed(min))),
            Value::Series(series) if series.datatype == Type::Block => {
                Atom::Block(self.number(series, name))
            }
            Value::Series(series) if series.datatype == Type::Paren => {
                Atom::Action(self.paren(source, Some(series)))
            }
            Value::Unset => Atom::Trap(Trap::Undefined),
            _ if Kind::of(&value) == Kind::Literal || value.types().is_some() => Atom::Value {
                value,
                source,
                quoted: false,
            },
            _ => Atom::Trap(Trap::NotARule),
        }))
    }

    /// The word that a path leads to through objects that are taken to be constant.
    fn field_at(&mut self, path: Series) -> Option<Value> {
        let heap = self.heap;
        let mut steps = heap.elements(path).map(|step| {
            if let Value::Word(Type::Word, it) = step {
                Some(it)
            } else {
                None
            }
        });
        let head = steps.next()??;
        let field = steps.try_fold(head, |word, step| match heap.words.get(word.slot) {
            Value::Object(object) => {
                self.tree.assumed.push(word.slot);
                heap.field(object, step?)
            }
            _ => None,
        })?;
        Some(Value::Word(Type::Word, field))
    }

    fn is_not_after(&self, word: Word) -> bool {
        self.heap.purpose(word.slot) == Purpose::Library
            && self.heap.words.spelling(word.name) == "not-after"
    }

    /// The operand of `not-after`: a word that holds a charset, or a block of two.
    fn not_after(&mut self, index: u32) -> Result<Part, Malformed> {
        let operand = self.take().unwrap_or_default();
        match operand
            .series_of(Type::Block)
            .map_or_else(|| vec![operand], |block| self.heap.to_vec(block))[..]
        {
            [Value::Word(_, last)] => Ok(Part::Atom(Atom::NotAfter(None, last.slot))),
            [Value::Word(_, first), Value::Word(_, last)] => {
                Ok(Part::Atom(Atom::NotAfter(Some(first.slot), last.slot)))
            }
            _ => Err((Trap::MissingOperand, index)),
        }
    }

    /// The value of a word that is taken to be constant.
    fn constant(&mut self, slot: Slot) -> Option<Value> {
        let value = self.heap.words.get(slot);
        let deferred = self.request.shallow && value.datatype() == Type::Block;
        (!deferred && self.tree.variables.get(self.heap, slot).is_none()).then(|| {
            self.tree.assumed.push(slot);
            value
        })
    }

    fn variable(&mut self, slot: Slot, index: u32) -> Part {
        let kind = self.likely_kind(slot);
        self.expectations.push((index, slot, Expectation::Is(kind)));
        match kind {
            Kind::Count => self.counted(Count::Slot(slot.0)),
            Kind::Literal => Part::Atom(Atom::Literal(slot)),
            Kind::Paren => Part::Atom(Atom::Action(self.paren(Source::Slot(slot.0), None))),
            Kind::Rule => Part::Atom(Atom::Rule(slot)),
        }
    }

    fn knows_values(&self) -> bool {
        self.at_entry && self.request.entry.is_resumed()
    }

    /// The kind that the variable word just taken is likely to have when it is reached.
    fn likely_kind(&self, slot: Slot) -> Kind {
        let value = self.heap.words.get(slot);
        let assigned = self.tree.variables.get(self.heap, slot).unwrap_or_default();
        if self.knows_values() || !matches!(value, Value::Unset | Value::None | Value::Native(..)) {
            return Kind::of(&value);
        }
        let may_be_integer =
            assigned.by_action || assigned.by_set && self.request.kind != InputKind::Text;
        match self.peek() {
            Some(_) if may_be_integer => Kind::Count,
            _ if assigned.by_copy || assigned.by_set => Kind::Literal,
            _ => Kind::Rule,
        }
    }

    /// A loop whose first count has been read.
    fn counted(&mut self, min: Count) -> Part {
        let max = match self.peek() {
            Some(Value::Integer(max)) => Some(Count::Fixed(max)),
            Some(value @ Value::Word(Type::Word, word))
                if Keyword::of(self.heap, value).is_none() =>
            {
                match self.constant(word.slot) {
                    Some(Value::Integer(max)) => Some(Count::Fixed(max)),
                    Some(_) => None,
                    None => {
                        let is_count = Kind::of(&self.heap.words.get(word.slot)) == Kind::Count;
                        self.expectations.push((
                            self.rules.index,
                            word.slot,
                            Expectation::Count(is_count),
                        ));
                        is_count.then_some(Count::Slot(word.slot.0))
                    }
                }
            }
            _ => None,
        };
        self.rules.index += u32::from(max.is_some());
        Part::Prefix(Operation::Repeat {
            bounds: Bounds {
                min,
                max: max.unwrap_or(min),
            },
            progress: true,
        })
    }

    fn paren(&mut self, source: Source, series: Option<Series>) -> Paren {
        self.tree.acts = true;
        Paren { source, series }
    }

    fn keyword(&mut self, keyword: Keyword, index: u32) -> Result<Part, Malformed> {
        let missing = (Trap::MissingOperand, index);
        let repeat = |min, max, progress| Operation::Repeat {
            bounds: Bounds {
                min: Count::Fixed(min),
                max,
            },
            progress,
        };
        self.tree.signals |= matches!(keyword, Keyword::Break | Keyword::Reject);
        Ok(Part::Prefix(match keyword {
            Keyword::Bar => return Err(missing),
            Keyword::Skip => return Ok(Part::Atom(Atom::Skip)),
            Keyword::End => return Ok(Part::Atom(Atom::End)),
            Keyword::None => return Ok(Part::Atom(Atom::None)),
            Keyword::Fail => return Ok(Part::Atom(Atom::Fail)),
            Keyword::Break => return Ok(Part::Atom(Atom::Break)),
            Keyword::Reject => return Ok(Part::Atom(Atom::Reject)),
            Keyword::Quote => {
                let value = self.heap.element(self.rules, 0).ok_or(missing)?;
                self.rules.index += 1;
                return Ok(Part::Atom(Atom::Value {
                    value,
                    source: Source::Written(self.last()),
                    quoted: true,
                }));
            }
            Keyword::If => {
                let series = self
                    .take()
                    .and_then(|value| value.series_of(Type::Paren))
                    .ok_or(missing)?;
                return Ok(Part::Atom(Atom::If(
                    self.paren(Source::Written(self.last()), Some(series)),
                )));
            }
            Keyword::Insert => return self.edit(EditKind::Insert, index),
            Keyword::Remove => return self.edit(EditKind::Remove, index),
            Keyword::Change => return self.edit(EditKind::Change, index),
            Keyword::Any => repeat(0, Count::Endless, true),
            Keyword::Some => repeat(1, Count::Endless, true),
            Keyword::Opt => repeat(0, Count::Fixed(1), true),
            Keyword::While => repeat(0, Count::Endless, false),
            Keyword::To => Operation::Search { thru: false },
            Keyword::Thru => Operation::Search { thru: true },
            Keyword::Not => Operation::Not,
            Keyword::Ahead => Operation::Ahead,
            Keyword::Into => Operation::Into,
            Keyword::Set => Operation::Set(self.output().ok_or(missing)?),
            Keyword::Copy => Operation::Copy(self.output().ok_or(missing)?),
            Keyword::Keep => Operation::Keep {
                pick: self.take_word("pick"),
            },
            Keyword::Case => {
                self.cased = self.flag().ok_or(missing)?;
                Operation::Case
            }
            Keyword::Collect if self.take_word("set") => {
                Operation::Collect(Some((Gather::Set, self.output().ok_or(missing)?)))
            }
            Keyword::Collect if self.take_word("into") => {
                Operation::Collect(Some((Gather::Into, self.word().ok_or(missing)?)))
            }
            Keyword::Collect if self.take_word("after") => {
                Operation::Collect(Some((Gather::After, self.word().ok_or(missing)?)))
            }
            Keyword::Collect => Operation::Collect(None),
        }))
    }

    fn word(&mut self) -> Option<Slot> {
        match self.take()? {
            Value::Word(Type::Word, word) => Some(word.slot),
            _ => None,
        }
    }

    fn output(&mut self) -> Option<Slot> {
        let slot = self.word()?;
        if self.outputs.insert(slot) {
            self.tree.outputs.push(self.last());
        }
        Some(slot)
    }

    fn flag(&mut self) -> Option<bool> {
        let slot = match self.take()? {
            Value::Logic(flag) => return Some(flag),
            Value::Word(Type::Word, word) => word.slot,
            _ => return None,
        };
        let flag = self.heap.words.get(slot).is_true();
        if self.constant(slot).is_none() {
            self.expectations
                .push((self.last().index, slot, Expectation::True(flag)));
        }
        Some(flag)
    }

    fn edit(&mut self, kind: EditKind, index: u32) -> Result<Part, Malformed> {
        self.tree.edits = true;
        let only = kind != EditKind::Remove && self.take_word("only");
        let edit = Edit {
            kind,
            mark: self.mark().map(|slot| slot.0),
            value: None,
            only,
        };
        Ok(match (kind, edit.mark) {
            (EditKind::Remove | EditKind::Change, None) => {
                Part::Prefix(Operation::Edit(edit, None))
            }
            (EditKind::Remove, Some(_)) => Part::Atom(Atom::Edit(edit, None)),
            _ => self
                .with_value(edit, index)
                .map(|(edit, paren)| Part::Atom(Atom::Edit(edit, paren)))?,
        })
    }

    /// Takes a word that is likely to hold a position in the input. Any series may be one: the input is not known.
    fn mark(&mut self) -> Option<Slot> {
        let value @ Value::Word(Type::Word | Type::GetWord, Word { slot, .. }) = self.peek()?
        else {
            return None;
        };
        if Keyword::of(self.heap, value).is_some() || self.heap.purpose(slot) == Purpose::Record {
            return None;
        }
        let held = self.heap.words.get(slot);
        let assigned = self.tree.variables.get(self.heap, slot);
        let may_be_input = matches!(held, Value::Series(series) if InputKind::of(series.datatype) == self.request.kind);
        if !may_be_input && self.constant(slot).is_some() {
            return None;
        }
        let is_mark = Expectation::Mark(true).holds(&held, self.environment.input)
            || !self.knows_values() && assigned.is_some_and(|assigned| assigned.by_mark);
        self.expectations
            .push((self.rules.index, slot, Expectation::Mark(is_mark)));
        self.rules.index += u32::from(is_mark);
        is_mark.then_some(slot)
    }

    fn with_value(&mut self, edit: Edit, index: u32) -> Result<(Edit, Option<Paren>), Malformed> {
        let value = self.take().ok_or((Trap::MissingOperand, index))?;
        let written = Source::Written(self.last());
        Ok(match value {
            Value::Word(Type::Word, word) => (
                Edit {
                    value: Some(Source::Slot(word.slot.0)),
                    ..edit
                },
                None,
            ),
            Value::Series(series) if series.datatype == Type::Paren => {
                (edit, Some(self.paren(written, Some(series))))
            }
            _ if value.datatype() == Type::Path => return Err((Trap::NotARule, self.last().index)),
            _ => (
                Edit {
                    value: Some(written),
                    ..edit
                },
                None,
            ),
        })
    }
}
