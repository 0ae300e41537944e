//! `load`, `transcode` and `scan`.

use std::borrow::Cow;

use rulemill_values::lexer::{
    self, Event, Extent, Host, Label, LineCounter, LoadError, Reply, Rigor, SyntaxError,
};
use rulemill_values::{BufferView, Heap, Series, Type, Value};

use super::{Arguments, Native, contexts, function, given, native, series};
use crate::realm::Caller;
use crate::scan::{count_characters, skip_characters};
use crate::{Limit, Realm, Result, Signal};

pub(super) const NATIVES: &[Native] = &[
    native!(
        "transcode",
        "string!|binary! /one /next /into block! /trace any-function!",
        Reentrant(transcode)
    ),
    function!(
        "load",
        "string!|binary! /all /next word! /part integer!|series!",
        Plain(|realm, arguments @ &[source, _, _, part, ..]| {
            let mut arguments = *arguments;
            if given(part).is_some() {
                let range = super::forward(&realm.heap, series(source)?, part)?;
                arguments[0] = realm.heap.copy_range(series(source)?, range).into();
            }
            load(realm, &arguments)
        })
    ),
    function!("scan", "string!|binary! /fast /next", Plain(scan)),
];

/// How much of the input is read at first for one value. Reading all of it would make stepping quadratic.
const FIRST_WINDOW: usize = 256;
/// The lexer settles a token within this many bytes after it.
const LOOKAHEAD: usize = 64;

/// Up to `length` elements from a series' position on, as UTF-8.
fn window(heap: &Heap, input: Series, length: usize) -> Vec<u8> {
    let range = heap.range(input);
    heap.charge(length.min(range.len()));
    Cow::into_owned(
        heap.buffer(input.id)
            .slice(range.start..range.start.saturating_add(length))
            .view()
            .bytes(0),
    )
}

/// The position after the first `offset` bytes of `text`, which is the input from its position on.
fn advanced(heap: &Heap, input: Series, text: &[u8], offset: usize) -> Series {
    let is_wide = matches!(heap.buffer(input.id), BufferView::Wide(_));
    input.at(heap.range(input).start
        + if is_wide {
            count_characters(&text[..offset])
        } else {
            offset
        })
}

/// Enough of the input to hold its first value, or its first error.
fn first_value(heap: &Heap, input: Series, rigor: Rigor) -> Vec<u8> {
    let mut length = FIRST_WINDOW;
    loop {
        let text = window(heap, input, length);
        // An error may be only the window's end, as in an unclosed string.
        let settled = matches!(lexer::scan_value(&text, 0, rigor), Ok((Some(_), end)) if end + LOOKAHEAD < text.len());
        if settled || length >= heap.length(input) {
            return text;
        }
        length *= 4;
    }
}

fn syntax_error(error: SyntaxError, text: &[u8]) -> Signal {
    let (line, column) = LineCounter::default().locate(text, error.start);
    let near: String = String::from_utf8_lossy(&text[error.start.min(text.len())..])
        .chars()
        .take_while(|&letter| letter != '\n')
        .take(20)
        .collect();
    Signal::from(error).saying(format!(
        "{error}, at line {line}, column {column} of the loaded text: {near}"
    ))
}

/// The values of the text, and the offset where reading ended.
fn read<H: Host>(
    host: &mut H,
    text: &[u8],
    first_only: bool,
    depth: usize,
    stopped: fn(H::Error) -> Signal,
) -> Result<lexer::Loaded> {
    lexer::load(
        host,
        text,
        Extent {
            first_only,
            max_depth: Some(depth),
            ..Extent::default()
        },
    )
    .map_err(|error| match error {
        LoadError::Syntax(error) => syntax_error(error, text),
        LoadError::TooDeep(_) => Signal::stack_overflow(),
        LoadError::OutOfMemory(_) => Limit::Memory.into(),
        LoadError::Host(error) => stopped(error),
    })
}

/// A block of the values, and the input after them.
fn load_from(
    realm: &mut Realm,
    input: Series,
    first_only: bool,
) -> Result<(Option<Series>, Series)> {
    let text = if first_only {
        first_value(&realm.heap, input, Rigor::Full)
    } else {
        window(&realm.heap, input, usize::MAX)
    };
    let loaded = read(
        &mut realm.heap,
        &text,
        first_only,
        realm.max_depth,
        |never| match never {},
    )?;
    Ok((
        loaded.block,
        advanced(&realm.heap, input, &text, loaded.end),
    ))
}

/// The same, with each event handed to a function.
fn load_traced(
    caller: &mut dyn Caller,
    input: Series,
    first_only: bool,
    callback: Value,
) -> Result<(Option<Series>, Series)> {
    let (text, depth) = (
        window(&caller.realm().heap, input, usize::MAX),
        caller.realm().max_depth,
    );
    let loaded = read(
        &mut Tracer::new(caller, callback, input, &text),
        &text,
        first_only,
        depth,
        |signal| signal,
    )?;
    Ok((
        loaded.block,
        advanced(&caller.realm().heap, input, &text, loaded.end),
    ))
}

pub(super) fn load_all(realm: &mut Realm, input: Series) -> Result<Series> {
    series(
        load_from(realm, input, false)?
            .0
            .map_or(Value::None, Value::Series),
    )
}

/// The values of a script, after its header.
pub(super) fn load_script(realm: &mut Realm, input: Series) -> Result<Series> {
    let script = load_all(realm, input)?;
    Ok(realm.after_header(script))
}

impl Realm {
    /// A script from where its `Red [...]` header ends, if it has one.
    pub fn after_header(&self, script: Series) -> Series {
        match (
            self.heap.element(script, 0),
            self.heap.element(script, 1).map(|header| header.datatype()),
        ) {
            (Some(Value::Word(Type::Word, word)), Some(Type::Block))
                if self.heap.words.spelling(word.name) == "red" =>
            {
                script.at(script.index as usize + 2)
            }
            _ => script,
        }
    }
}

/// The first of the values; if there are none, their empty block.
fn first(heap: &Heap, block: Series) -> Value {
    heap.element(block, 0).unwrap_or(block.into())
}

fn transcode(
    caller: &mut dyn Caller,
    &[input, one, next, into, callback, ..]: &Arguments,
) -> Result<Value> {
    let first_only = one.is_true() || next.is_true();
    let loaded = match given(callback) {
        Some(callback) => load_traced(caller, series(input)?, first_only, callback)?,
        None => load_from(caller.realm(), series(input)?, first_only)?,
    };
    let (Some(block), rest) = loaded else {
        return Ok(Value::None);
    };
    let heap = &mut caller.realm().heap;
    let result = match into {
        Value::Series(target) => heap
            .put(
                target,
                heap.tail(target)..heap.tail(target),
                block.into(),
                false,
            )
            .map(|_| into)?,
        _ if first_only => first(heap, block),
        _ => block.into(),
    };
    Ok(if next.is_true() {
        heap.add_block(vec![result, rest.into()])
    } else {
        result
    })
}

fn load(realm: &mut Realm, &[input, all, next, ..]: &Arguments) -> Result<Value> {
    let (Some(block), rest) = load_from(realm, series(input)?, given(next).is_some())? else {
        return Ok(Value::None);
    };
    if let Some(next) = given(next) {
        realm
            .heap
            .words
            .set(contexts::word(next)?.slot, rest.into());
    }
    Ok(if !all.is_true() && realm.heap.length(block) == 1 {
        first(&realm.heap, block)
    } else {
        block.into()
    })
}

fn scan(realm: &mut Realm, &[input, fast, next, ..]: &Arguments) -> Result<Value> {
    let (input, rigor) = (
        series(input)?,
        if fast.is_true() {
            Rigor::Fast
        } else {
            Rigor::Full
        },
    );
    let text = first_value(&realm.heap, input, rigor);
    let (datatype, end) = lexer::scan_value(&text, 0, rigor).unwrap_or_else(|error| {
        (
            Some(Type::Error),
            error.end.max(error.start + 1).min(text.len()),
        )
    });
    let datatype = datatype.map_or(Value::None, Value::Datatype);
    Ok(if next.is_true() && !text.is_empty() {
        realm.heap.add_block(vec![
            datatype,
            advanced(&realm.heap, input, &text, end).into(),
        ])
    } else {
        datatype
    })
}

/// Hands the lexer's events to a function.
struct Tracer<'a> {
    caller: &'a mut dyn Caller,
    callback: Value,
    input: Series,
    text: &'a [u8],
    /// The events that the function's body lists, if it begins with a block.
    wanted: Option<Series>,
    lines: LineCounter,
    /// An offset in the text, and the number of elements before it.
    counted: (usize, usize),
}

impl<'a> Tracer<'a> {
    fn new(caller: &'a mut dyn Caller, callback: Value, input: Series, text: &'a [u8]) -> Self {
        let heap = &caller.realm().heap;
        let body = callback
            .id()
            .and_then(|id| heap.function(id))
            .map(|function| function.body);
        let wanted = body.and_then(|body| heap.element(body, 0)?.series_of(Type::Block));
        Tracer {
            input: input.at(heap.range(input).start),
            caller,
            callback,
            text,
            wanted,
            lines: LineCounter::default(),
            counted: (0, 0),
        }
    }

    /// The number of elements before an offset.
    fn count(&mut self, offset: usize) -> usize {
        if self.input.datatype == Type::Binary {
            return offset;
        }
        let (known, count) = self.counted;
        let between =
            count_characters(&self.text[known.min(offset)..known.max(offset).min(self.text.len())]);
        self.counted = (
            offset.min(self.text.len()),
            if offset < known {
                count - between
            } else {
                count + between
            },
        );
        self.counted.1
    }

    /// The offset of a position in the input.
    fn offset(&self, position: Series) -> usize {
        let (index, (known, count)) = (
            position.index.saturating_sub(self.input.index) as usize,
            self.counted,
        );
        match self.input.datatype {
            Type::Binary => Some(index),
            _ if index >= count => skip_characters(self.text, known, index - count),
            _ => skip_characters(self.text, 0, index),
        }
        .unwrap_or(self.text.len())
    }
}

impl Host for Tracer<'_> {
    type Error = Signal;

    fn heap(&mut self) -> &mut Heap {
        &mut self.caller.realm().heap
    }

    fn is_tracing(&self) -> bool {
        true
    }

    fn event(&mut self, event: Event) -> Result<Reply> {
        let heap = &mut self.caller.realm().heap;
        let name = heap.word(event.kind.name());
        if self.wanted.is_some_and(|wanted| {
            !heap
                .elements(wanted)
                .any(|other| heap.equal(other, name, rulemill_values::Equality::Loose))
        }) {
            return Ok(Reply {
                accept: true,
                move_to: None,
            });
        }
        let label = match event.label {
            Label::Value(datatype) => Value::Datatype(datatype),
            Label::Comment => heap.word("comment"),
            _ => heap.word("eof"),
        };
        let [start, end, index] =
            [event.token.start, event.token.end, event.position].map(|offset| self.count(offset));
        let token = event
            .value
            .unwrap_or(Value::Pair(start as i32 + 1, end as i32 + 1));
        let (input, line) = (
            self.input.at(self.input.index as usize + index),
            self.lines.locate(self.text, event.position).0,
        );
        let accept = self
            .caller
            .call(
                self.callback,
                &[name, input.into(), label, Value::from_count(line), token],
            )?
            .is_true();
        let moved = self
            .caller
            .second_argument()
            .series_in(rulemill_values::TypeSet::SERIES)
            .filter(|moved| moved.id == input.id && *moved != input);
        Ok(Reply {
            accept,
            move_to: moved.map(|moved| self.offset(moved)),
        })
    }
}
