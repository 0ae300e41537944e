//! `load` and `transcode`: values from text.

use std::convert::Infallible;
use std::ops::Range;

use fxhash::FxHashMap;

use super::fast_path::{FastPath, Instructions};
use super::scan::Scanned;
use super::walker::{Consumer, Item, Walker};
use super::{Event, Lexeme, Reply, SyntaxError};
use crate::block::line_bits;
use crate::{Block, Buffer, Heap, Id, Series, Type, Value};

/// Fewer values than this cost less to copy than a new stack costs to grow.
const MANY: usize = 1 << 12;

/// Supplies the heap that values are built in, and may trace the lexer.
pub trait Host {
    /// Why a tracer stops the lexer.
    type Error;

    /// The heap. It must not be collected while text is loading.
    fn heap(&mut self) -> &mut Heap;

    /// Whether [`Host::event`] is to be called.
    fn is_tracing(&self) -> bool {
        false
    }

    /// Answers an event.
    ///
    /// # Errors
    /// To stop the lexer.
    fn event(&mut self, _event: Event) -> Result<Reply, Self::Error> {
        Ok(Reply {
            accept: true,
            move_to: None,
        })
    }
}

impl Host for Heap {
    type Error = Infallible;

    fn heap(&mut self) -> &mut Heap {
        self
    }
}

/// What to load.
#[derive(Debug, Default)]
pub struct Extent<'a> {
    /// The byte offset to start from.
    pub start: usize,
    /// Whether to stop after the first value.
    pub first_only: bool,
    /// The deepest nesting allowed.
    pub max_depth: Option<usize>,
    /// Where to record the place of each value.
    pub source_map: Option<&'a mut SourceMap>,
    /// The vector instructions to use.
    pub instructions: Instructions,
}

/// The result of loading.
#[derive(Clone, Copy, Debug)]
pub struct Loaded {
    /// The values; `None` if a tracer dropped the error for an unclosed container.
    pub block: Option<Series>,
    /// The byte offset where reading ended.
    pub end: usize,
}

/// Why text did not load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoadError<E> {
    /// It is not Red.
    Syntax(SyntaxError),
    /// The nesting is too deep at this byte offset.
    TooDeep(usize),
    /// The heap filled up at this byte offset.
    OutOfMemory(usize),
    /// The tracer stopped it.
    Host(E),
}

impl<E> From<SyntaxError> for LoadError<E> {
    fn from(error: SyntaxError) -> Self {
        LoadError::Syntax(error)
    }
}

/// Where the values of loaded blocks stood in their text.
#[derive(Clone, Debug, Default)]
pub struct SourceMap(FxHashMap<Id, Vec<Range<usize>>>);

impl SourceMap {
    /// The byte offsets of the value at a position, if it was loaded there.
    pub fn span(&self, position: Series) -> Option<Range<usize>> {
        self.0
            .get(&position.id)?
            .get(position.index as usize)
            .cloned()
    }

    /// Sets the offsets of a block's values.
    pub fn set(&mut self, block: Id, spans: Vec<Range<usize>>) {
        self.0.insert(block, spans);
    }

    /// Takes in the map of another text, with `base` added to its offsets.
    pub fn absorb(&mut self, other: SourceMap, base: usize) {
        for (block, spans) in other.0 {
            self.set(
                block,
                spans
                    .into_iter()
                    .map(|span| span.start + base..span.end + base)
                    .collect(),
            );
        }
    }

    /// The blocks that it knows, which must outlive it.
    pub fn blocks(&self) -> impl Iterator<Item = Id> {
        self.0.keys().copied()
    }
}

/// Loads values from UTF-8 text.
///
/// # Errors
/// The leftmost error in the text, a limit, or the tracer's.
pub fn load<H: Host>(
    host: &mut H,
    text: &[u8],
    extent: Extent<'_>,
) -> Result<Loaded, LoadError<H::Error>> {
    if !extent.first_only {
        host.heap().expect_text(text.len() - extent.start);
    }
    let is_unwatched = !(extent.first_only || host.is_tracing() || extent.source_map.is_some());
    let mut fast_path = if is_unwatched {
        FastPath::new(host.heap(), text, extent.start, extent.instructions)
    } else {
        None
    };
    let values = std::mem::take(&mut host.heap().spare_values);
    let loader = Loader {
        host,
        text,
        values,
        lines: Vec::new(),
        spans: Vec::new(),
        map: extent.source_map,
    };
    let mut walker = Walker::new(text, extent.start, loader);
    let max_depth = extent.max_depth.unwrap_or(usize::MAX);
    while !(extent.first_only && walker.count > 0) {
        if let Some(fast_path) = &mut fast_path {
            walker.load_quickly(fast_path, max_depth)?;
        }
        if !walker.step()? {
            break;
        }
        if walker.depth() > max_depth {
            return Err(LoadError::TooDeep(walker.at - 1));
        }
    }
    fast_path
        .into_iter()
        .for_each(|fast_path| fast_path.finish(walker.consumer.host.heap()));
    let block = walker
        .consumer
        .series(walker.count, Type::Block, walker.at)?;
    Ok(Loaded {
        block: Some(block).filter(|_| !walker.abandoned),
        end: walker.at,
    })
}

/// Holds the values of all open containers on one stack, so that each is allocated once, at its size.
pub(super) struct Loader<'a, H> {
    pub host: &'a mut H,
    pub text: &'a [u8],
    pub values: Vec<Value>,
    pub lines: Vec<bool>,
    spans: Vec<Range<usize>>,
    map: Option<&'a mut SourceMap>,
}

impl<H: Host> Loader<'_, H> {
    #[inline(always)]
    fn series(
        &mut self,
        count: usize,
        datatype: Type,
        end: usize,
    ) -> Result<Series, LoadError<H::Error>> {
        let first = self.values.len() - count;
        let heap = self.host.heap();
        heap.reserve(count * size_of::<Value>())
            .map_err(|_| LoadError::OutOfMemory(end))?;

        let lines = &self.lines[first..];
        let id = match line_bits(lines) {
            Some(lines) => heap.pool_values(&self.values[first..], count, lines),
            None => heap.add_buffer(Buffer::Block(Block::with_lines(
                split_off(&mut self.values, first),
                lines,
            ))),
        };
        let series = Series {
            datatype,
            id,
            index: 0,
        };
        if let Some(map) = &mut self.map {
            map.0.insert(series.id, self.spans.drain(first..).collect());
        }
        self.values.truncate(first);
        self.lines.truncate(first);
        Ok(series)
    }
}

/// Takes the values from `first` on. If they are many and fill much of the stack's memory, they keep that memory, since a
/// copy would need as much again from the system.
fn split_off(stack: &mut Vec<Value>, first: usize) -> Vec<Value> {
    if stack.len() - first < MANY.max(stack.capacity() / 4) {
        return stack.drain(first..).collect();
    }
    let below = stack.drain(..first).collect();
    let mut values = std::mem::replace(stack, below);
    // A little is left over, so that it need not grow when it is the stack for a like text.
    values.shrink_to(values.len() + values.len() / 64);
    values
}

impl<H: Host> Consumer for Loader<'_, H> {
    type Stop = LoadError<H::Error>;

    #[inline]
    fn is_tracing(&self) -> bool {
        self.host.is_tracing()
    }

    fn event(&mut self, event: Event) -> Result<Reply, Self::Stop> {
        self.host.event(event).map_err(LoadError::Host)
    }

    #[inline(always)]
    fn load(&mut self, lexeme: Lexeme, scanned: Scanned) -> Value {
        super::load::load(self.host.heap(), self.text, lexeme, scanned)
    }

    #[inline(always)]
    fn value(&mut self, value: Value, item: Item) {
        self.values.push(value);
        self.lines.push(item.begins_line);
        if self.map.is_some() {
            self.spans.push(item.span);
        }
    }

    #[inline(always)]
    fn container(&mut self, count: usize, item: Item) -> Result<(), Self::Stop> {
        let value = if item.datatype == Type::Map {
            let pairs = self.series(count, Type::Block, item.span.end)?;
            self.host.heap().map_from(pairs)
        } else {
            self.series(count, item.datatype, item.span.end)?.into()
        };
        self.value(value, item);
        Ok(())
    }
}
