//! The store of everything that values refer to.

use std::borrow::Cow;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::pool::{Part, Pool};
use crate::{Bitset, Buffer, BufferView, Function, GapBuffer, Map, Series, Symbol, Type, Value, Word, Words};

/// What making and later collecting an object costs.
const OBJECT_STEPS: usize = 24;

/// A handle to an object in a [`Heap`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub u32);

/// Series, maps, objects and words. Flat, so that cycles and depth cost nothing to drop.
#[derive(Clone, Debug, Default)]
pub struct Heap {
    /// The names and values of words.
    pub words: Words,
    /// The most memory, in bytes, that growth may reach; `None` for no limit.
    pub limit: Option<usize>,
    pub(crate) objects: Vec<Object>,
    pub(crate) free: Vec<Id>,
    pub(crate) pool: Pool,
    pub(crate) spare_table: crate::lexer::SpareTable,
    /// Empty, with the memory of the longest block that was cleared away, for the next text's values.
    pub(crate) spare_values: Vec<Value>,
    /// What the objects hold, garbage included.
    pub(crate) footprint: usize,
    /// What survived the last collection.
    pub(crate) survivors: usize,
    /// Stamps each write, so that no two states of any objects share a version.
    clock: u64,
    work: Work,
}

/// The heap would pass its limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

/// The words of an object, an error or a function.
#[derive(Clone, Debug, Default)]
pub struct Context {
    /// The fields, in order.
    pub fields: Vec<Word>,
    /// The word `self`, which an object has beside its fields.
    pub own_word: Option<Word>,
}

#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub body: Body,
    version: u64,
    watched: bool,
    volatile: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Free,
    Buffer(Buffer),
    Pooled(Part),
    Bitset(Bitset),
    Map(Box<Map>),
    Context(Context),
    Function(Function),
}

/// Elements visited by comparisons, copies and molding, which a step limit must count.
#[derive(Debug, Default)]
struct Work(AtomicU64);

impl Clone for Work {
    fn clone(&self) -> Work {
        Work::default()
    }
}

impl Context {
    /// The field with this name, or `self`.
    pub fn find(&self, name: Symbol) -> Option<Word> {
        self.fields.iter().chain(&self.own_word).copied().find(|field| field.name == name)
    }
}

impl Body {
    /// The data, if this is a series.
    #[inline(always)]
    pub fn view<'a>(&'a self, pool: &'a Pool) -> Option<BufferView<'a>> {
        match self {
            Body::Buffer(buffer) => Some(buffer.view()),
            Body::Pooled(part) => Some(pool.view(part)),
            _ => None,
        }
    }

    #[inline(always)]
    fn bytes(&mut self) -> Option<&mut GapBuffer<u8>> {
        if let Body::Buffer(Buffer::Ascii(bytes) | Buffer::Bytes(bytes)) = self { Some(bytes) } else { None }
    }

    #[inline(always)]
    pub fn footprint(&self) -> usize {
        size_of::<Object>()
            + match self {
                Body::Free | Body::Function(_) => 0,
                Body::Buffer(buffer) => buffer.footprint(),
                Body::Pooled(part) => part.footprint(),
                Body::Bitset(bitset) => bitset.bytes.capacity(),
                Body::Map(map) => map.footprint(),
                Body::Context(context) => context.fields.capacity() * (size_of::<Word>() + 2 * size_of::<Value>()),
            }
    }
}

/// Defines a reader and a writer for one kind of object. A handle of the wrong kind reads as empty.
macro_rules! accessors {
    ($variant:ident, $kind:ty, $empty:expr, $read:ident, $write:ident) => {
        #[doc = concat!("The [`", stringify!($kind), "`] behind a handle.")]
        #[inline]
        pub fn $read(&self, id: Id) -> &$kind {
            static EMPTY: LazyLock<$kind> = LazyLock::new(|| $empty);
            match self.body(id) {
                Body::$variant(inner) => inner,
                _ => &EMPTY,
            }
        }

        #[doc = concat!("Changes the [`", stringify!($kind), "`] behind a handle.")]
        #[inline]
        pub fn $write(&mut self, id: Id, change: impl FnOnce(&mut $kind)) {
            self.write(id, |body| {
                if let Body::$variant(inner) = body {
                    change(inner);
                }
            });
        }
    };
}

impl Heap {
    accessors!(Bitset, Bitset, Bitset::default(), bitset, edit_bitset);
    accessors!(Map, Map, Map::default(), map, edit_map);
    accessors!(Context, Context, Context::default(), context, edit_context);

    /// The data behind a series' handle. A handle of another kind reads as empty text.
    #[inline(always)]
    pub fn buffer(&self, id: Id) -> BufferView<'_> {
        self.body(id).view(&self.pool).unwrap_or(BufferView::Ascii([].as_slice().into()))
    }

    /// Changes the data behind a series' handle.
    #[inline]
    pub fn edit(&mut self, id: Id, change: impl FnOnce(&mut Buffer)) {
        self.write(id, |body| {
            if let Body::Buffer(buffer) = body {
                change(buffer);
            }
        });
    }

    /// The function behind a handle.
    #[inline]
    pub fn function(&self, id: Id) -> Option<&Function> {
        match self.body(id) {
            Body::Function(function) => Some(function),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn body(&self, id: Id) -> &Body {
        self.objects.get(id.0 as usize).map_or(&Body::Free, |object| &object.body)
    }

    #[inline]
    pub(crate) fn write(&mut self, id: Id, change: impl FnOnce(&mut Body)) {
        let Some(object) = self.objects.get_mut(id.0 as usize) else { return };
        self.footprint += self.pool.move_out(&mut object.body);
        let before = object.body.footprint();
        change(&mut object.body);
        self.footprint = (self.footprint + object.body.footprint()).saturating_sub(before);
        self.clock += 1;
        object.version = self.clock;
        if object.watched {
            self.words.advance_epoch();
        }
    }

    /// Lends out the bytes of a binary or of ASCII text, for changes that stay within their room.
    ///
    /// The series reads as empty meanwhile. `None` if it holds something else, or is watched.
    #[inline(always)]
    pub fn lend_bytes<T>(&mut self, id: Id, change: impl FnOnce(&mut GapBuffer<u8>, &mut Heap) -> T) -> Option<T> {
        let object = self.objects.get_mut(id.0 as usize).filter(|object| !object.watched)?;
        let mut bytes = std::mem::take(object.body.bytes()?);
        self.clock += 1;
        object.version = self.clock;
        let result = change(&mut bytes, self);
        *self.objects.get_mut(id.0 as usize)?.body.bytes()? = bytes;
        Some(result)
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, body: Body) -> Id {
        self.add_made(body.footprint(), || body)
    }

    /// The same for a body that is best made in its place, since moving it there would stall the stores.
    #[inline(always)]
    pub(crate) fn add_made(&mut self, footprint: usize, make: impl FnOnce() -> Body) -> Id {
        self.charge(OBJECT_STEPS);
        self.footprint += footprint;
        self.clock += 1;
        let version = self.clock;
        let object = move || Object { body: make(), version, watched: false, volatile: false };
        if let Some(id) = self.free.pop() {
            self.objects[id.0 as usize] = object();
            return id;
        }
        self.objects.extend(std::iter::once_with(object));
        Id(self.objects.len() as u32 - 1)
    }

    /// Forgets every object and word, and keeps the largest allocations.
    pub fn clear(&mut self) {
        let Heap { mut words, mut objects, mut pool, spare_table, .. } = std::mem::take(self);
        objects.drain(..).for_each(|object| match object.body {
            // Most have nothing to drop, which is quicker to see here than in a call.
            body @ Body::Pooled(_) => std::mem::forget(body),
            Body::Buffer(Buffer::Block(block)) if block.values.len() > self.spare_values.capacity() => {
                self.spare_values = block.values.into_room();
            }
            _ => {}
        });
        words.clear();
        pool.clear();
        (self.words, self.objects, self.pool, self.spare_table) = (words, objects, pool, spare_table);
    }

    /// Makes room for what a text of this length usually holds, so that little is moved as it loads.
    pub(crate) fn expect_text(&mut self, length: usize) {
        let length = length.min(1 << 26);
        self.objects.reserve((length / 32).saturating_sub(self.free.len()));
        self.pool.expect(length);
    }

    #[inline]
    pub(crate) fn add_buffer(&mut self, buffer: Buffer) -> Id {
        self.add(Body::Buffer(buffer))
    }

    /// A new series, at its head.
    #[inline]
    pub fn add_series(&mut self, datatype: Type, buffer: impl Into<Buffer>) -> Series {
        Series { datatype, id: self.add_buffer(buffer.into()), index: 0 }
    }

    /// A new `string!`.
    pub fn add_string(&mut self, text: &str) -> Value {
        self.add_series(Type::String, text).into()
    }

    /// A new `block!`.
    pub fn add_block(&mut self, values: Vec<Value>) -> Value {
        self.add_series(Type::Block, values).into()
    }

    /// A new `binary!`.
    pub fn add_binary(&mut self, bytes: Vec<u8>) -> Value {
        self.add_series(Type::Binary, bytes).into()
    }

    /// A new `bitset!`.
    pub fn add_bitset(&mut self, bitset: Bitset) -> Value {
        Value::Bitset(self.add(Body::Bitset(bitset)))
    }

    /// A new, empty map.
    pub fn add_map(&mut self) -> Id {
        self.add(Body::Map(Box::default()))
    }

    /// A new `function!`.
    pub fn add_function(&mut self, function: Function) -> Value {
        self.charge(8 * OBJECT_STEPS);
        Value::Function(self.add(Body::Function(function)))
    }

    /// A new context with these fields, whose names must differ.
    pub fn add_context(&mut self, fields: impl IntoIterator<Item = (Word, Value)>) -> Id {
        let id = self.add(Body::Context(Context::default()));
        let bind = |(word, value)| Word { slot: self.words.new_slot(Some(id), value), ..word };
        let fields: Vec<_> = fields.into_iter().map(bind).collect();
        self.charge(OBJECT_STEPS * (2 + fields.len()));
        self.edit_context(id, |context| context.fields = fields);
        id
    }

    /// A new object with these fields and `self`.
    pub fn add_object(&mut self, fields: impl IntoIterator<Item = (Word, Value)>) -> Id {
        let id = self.add_context(fields);
        let own_word = Word { slot: self.words.new_slot(Some(id), Value::Object(id)), ..self.words.intern("self") };
        self.edit_context(id, |context| context.own_word = Some(own_word));
        id
    }

    /// The global `word!` with this spelling.
    pub fn word(&mut self, spelling: &str) -> Value {
        Value::Word(Type::Word, self.words.intern(spelling))
    }

    /// A word's text, as written.
    #[inline]
    pub fn spelling(&self, word: Word) -> &str {
        self.words.spelling(word.spelling)
    }

    /// The text of a string from its index on.
    pub fn text(&self, series: Series) -> Cow<'_, str> {
        self.buffer(series.id).text(series.index as usize)
    }

    /// Moves a series' gap so that it can be read as a slice from `index` on. This is no edit.
    #[inline]
    pub fn expose(&mut self, id: Id, index: usize) {
        if let Some(Object { body: Body::Buffer(buffer), .. }) = self.objects.get_mut(id.0 as usize) {
            buffer.expose(index);
        }
    }

    /// A series' data to read, beside the words to write.
    #[inline(always)]
    pub fn buffer_and_words(&mut self, id: Id) -> Option<(BufferView<'_>, &mut Words)> {
        Some((self.objects.get(id.0 as usize)?.body.view(&self.pool)?, &mut self.words))
    }

    /// Where an object lies, for a caller that fetches its neighbours into the cache.
    #[inline(always)]
    pub fn address(&self, id: Id) -> *const u8 {
        self.objects.as_ptr().wrapping_add(id.0 as usize).cast()
    }

    /// A number that changes whenever the object is written, or its handle reused.
    #[inline]
    pub fn version(&self, id: Id) -> u64 {
        self.objects.get(id.0 as usize).map_or(0, |object| object.version)
    }

    /// Makes writes to the object advance the words' epoch.
    pub fn watch(&mut self, id: Id) {
        if let Some(object) = self.objects.get_mut(id.0 as usize) {
            object.watched = true;
        }
    }

    /// Records that the object changes while rules run, so that compilers stop assuming its contents.
    pub fn mark_volatile(&mut self, id: Id) {
        if let Some(object) = self.objects.get_mut(id.0 as usize) {
            object.volatile = true;
        }
    }

    /// Whether the object has been marked volatile.
    pub fn is_volatile(&self, id: Id) -> bool {
        self.objects.get(id.0 as usize).is_some_and(|object| object.volatile)
    }

    /// The memory in use, garbage included.
    #[inline]
    pub fn footprint(&self) -> usize {
        self.footprint + self.words.footprint()
    }

    /// Checks that `bytes` more would fit.
    ///
    /// # Errors
    /// If they would pass the limit, or what one series can hold.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> Result<(), OutOfMemory> {
        let fits = self.limit.is_none_or(|limit| self.footprint().saturating_add(bytes) <= limit);
        if fits && bytes <= u32::MAX as usize { Ok(()) } else { Err(OutOfMemory) }
    }

    /// Notes that `elements` were read or written.
    #[inline]
    pub fn charge(&self, elements: usize) {
        // One thread uses a heap at a time; the atomic only keeps a shared, unchanging heap `Sync`.
        self.work.0.store(self.work().wrapping_add(elements as u64), Ordering::Relaxed);
    }

    /// The total of all charges.
    #[inline]
    pub fn work(&self) -> u64 {
        self.work.0.load(Ordering::Relaxed)
    }
}
