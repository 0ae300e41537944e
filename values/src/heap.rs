//! The store of everything that values refer to.

use std::borrow::Cow;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::pool::{Kind, Part, Pool};
use crate::{Bitset, Buffer, BufferView, Function, Map, Series, Symbol, Type, Value, Word, Words};

/// What making and later collecting an object costs.
const OBJECT_STEPS: usize = 8;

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
    /// Empty, with the memory that the pool had before it was last compacted.
    pub(crate) spare_pool: Pool,
    pub(crate) spare_table: crate::lexer::SpareTable,
    /// Empty, with the memory of the longest block that was cleared away, for the next text's values.
    pub(crate) spare_values: Vec<Value>,
    /// What the objects hold outside the pool, garbage included.
    pub(crate) footprint: usize,
    /// What survived the last collection.
    pub(crate) survivors: usize,

    /// Stamps each write, so that no two states of any objects share a version.
    pub(crate) clock: u64,
    work: Work,
    /// How often a series was refused for its size alone.
    oversized: Work,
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
    /// Why the compiler made it, if it did.
    pub purpose: Purpose,
}

/// What the words of a context are to the compiler.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// Ordinary words.
    #[default]
    Plain,
    /// The fields of an `object` rule.
    Record,
    /// The `it` of an `as` rule.
    Subject,
    /// The words of the rule library.
    Library,
}

#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub body: Body,
    /// The clock at the last write, with [`WATCHED`] and [`VOLATILE`] in its low bits.
    stamp: u64,
}

const WATCHED: u64 = 1;
const VOLATILE: u64 = 2;
/// The clock's step, which leaves those bits clear.
const TICK: u64 = 4;

// A large result is mostly objects, so their size decides its memory.
const _: () = assert!(size_of::<Object>() <= 32);

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Free,
    Pooled(Part),
    Buffer(Box<Buffer>),
    Bitset(Box<Bitset>),
    Map(Box<Map>),
    Context(Box<Context>),
    Function(Box<Function>),
}

impl Object {
    /// Records a write, and fires the watch.
    #[inline(always)]
    pub fn touch(&mut self, clock: &mut u64, words: &mut Words) {
        if self.stamp & WATCHED != 0 {
            std::hint::cold_path();
            words.advance_epoch();
        }
        *clock += TICK;
        self.stamp = *clock | self.stamp & VOLATILE;
    }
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
        self.fields
            .iter()
            .chain(&self.own_word)
            .copied()
            .find(|field| field.name == name)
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
    pub fn footprint(&self) -> usize {
        size_of::<Object>()
            + match self {
                Body::Free | Body::Pooled(_) => 0,
                Body::Function(_) => size_of::<Function>(),
                Body::Buffer(buffer) => size_of::<Buffer>() + buffer.footprint(),
                Body::Bitset(bitset) => size_of::<Bitset>() + bitset.bytes.capacity(),
                Body::Map(map) => map.footprint(),
                Body::Context(context) => {
                    size_of::<Context>() + context.fields.capacity() * size_of::<Word>()
                }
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
        self.body(id)
            .view(&self.pool)
            .unwrap_or(BufferView::Ascii([].as_slice().into()))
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

    /// The object `system/words`, which stands for all global words. It is the first that a heap with built-ins makes.
    pub const GLOBAL_CONTEXT: Id = Id(0);

    /// The word for a field of an object or an error.
    #[inline]
    pub fn field(&self, object: Id, word: Word) -> Option<Word> {
        if object == Heap::GLOBAL_CONTEXT {
            Some(self.words.global(word.spelling))
        } else {
            self.context(object).find(word.name)
        }
    }

    /// Whether a handle is that of an `any-block!`.
    pub fn is_block(&self, id: Id) -> bool {
        matches!(self.buffer(id), BufferView::Block(..))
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
        self.objects
            .get(id.0 as usize)
            .map_or(&Body::Free, |object| &object.body)
    }

    /// Changes an object. A pooled series first gets a buffer of its own.
    #[inline]
    pub(crate) fn write(&mut self, id: Id, change: impl FnOnce(&mut Body)) {
        let Some(object) = self.objects.get_mut(id.0 as usize) else {
            return;
        };
        let before = object.body.footprint();
        if let Body::Pooled(part) = &object.body {
            std::hint::cold_path();
            object.body = Body::Buffer(Box::new(self.pool.view(part).slice(0..usize::MAX)));
        }
        change(&mut object.body);
        self.footprint = (self.footprint + object.body.footprint()).saturating_sub(before);
        object.touch(&mut self.clock, &mut self.words);
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, body: Body) -> Id {
        self.add_made(body.footprint() - size_of::<Object>(), || body)
    }

    /// The same for a body of `bytes` that is best made in its place, since moving it there would stall the stores.
    #[inline(always)]
    pub(crate) fn add_made(&mut self, bytes: usize, make: impl FnOnce() -> Body) -> Id {
        self.charge(OBJECT_STEPS);
        self.footprint += size_of::<Object>() + bytes;
        self.clock += TICK;
        let stamp = self.clock;
        let object = move || Object {
            body: make(),
            stamp,
        };
        if let Some(id) = self.free.pop() {
            // A free object has nothing to drop.
            std::mem::forget(std::mem::replace(
                &mut self.objects[id.0 as usize],
                object(),
            ));
            return id;
        }
        self.objects.extend(std::iter::once_with(object));
        Id(self.objects.len() as u32 - 1)
    }

    /// Forgets every object and word, and keeps the largest allocations.
    pub fn clear(&mut self) {
        let Heap {
            mut words,
            mut objects,
            mut pool,
            spare_table,
            ..
        } = std::mem::take(self);
        objects.drain(..).for_each(|object| match object.body {
            // Most have nothing to drop, which is quicker to see here than in a call.
            body @ Body::Pooled(_) => std::mem::forget(body),
            Body::Buffer(buffer) => match *buffer {
                Buffer::Block(block) if block.values.len() > self.spare_values.capacity() => {
                    self.spare_values = block.values.into_room()
                }
                _ => {}
            },
            _ => {}
        });
        words.clear();
        pool.clear();
        self.words = words;
        self.objects = objects;
        self.pool = pool;
        self.spare_table = spare_table;
    }

    /// Makes room for what a text of this length usually holds, so that little is moved as it loads.
    pub(crate) fn expect_text(&mut self, length: usize) {
        let length = length.min(1 << 26);
        self.objects
            .reserve((length / 32).saturating_sub(self.free.len()));
        self.pool.expect(length);
    }

    /// A new `bitset!`.
    pub fn add_bitset(&mut self, bitset: Bitset) -> Value {
        Value::Bitset(self.add(Body::Bitset(Box::new(bitset))))
    }

    /// A new, empty map.
    pub fn add_map(&mut self) -> Id {
        self.add(Body::Map(Box::default()))
    }

    /// A new `function!`.
    pub fn add_function(&mut self, function: Function) -> Value {
        self.charge(24 * OBJECT_STEPS);
        Value::Function(self.add(Body::Function(Box::new(function))))
    }

    /// A new context with these fields, whose names must differ.
    pub fn add_context(&mut self, fields: impl IntoIterator<Item = (Word, Value)>) -> Id {
        let id = self.add(Body::Context(Box::default()));
        let bind = |(word, value)| Word {
            slot: self.words.new_slot(Some(id), value),
            ..word
        };
        let fields: Vec<_> = fields.into_iter().map(bind).collect();
        self.charge(4 * (2 + fields.len()));
        self.edit_context(id, |context| context.fields = fields);
        id
    }

    /// A new object with these fields and `self`.
    pub fn add_object(&mut self, fields: impl IntoIterator<Item = (Word, Value)>) -> Id {
        let id = self.add_context(fields);
        let own_word = Word {
            slot: self.words.new_slot(Some(id), Value::Object(id)),
            ..self.words.intern("self")
        };
        self.edit_context(id, |context| context.own_word = Some(own_word));
        id
    }

    /// What the context that owns a slot is for.
    pub fn purpose(&self, slot: crate::Slot) -> Purpose {
        self.words
            .owner(slot)
            .map_or(Purpose::Plain, |owner| self.context(owner).purpose)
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

    /// The text of a string from its index on, if it is ASCII and lies in one piece.
    #[inline(always)]
    pub fn ascii(&self, series: Series) -> Option<&[u8]> {
        let index = series.index as usize;
        match self.body(series.id) {
            Body::Pooled(
                part @ Part {
                    kind: Kind::Ascii, ..
                },
            ) => self.pool.bytes[part.range()].get(index..),
            Body::Buffer(buffer) if let Buffer::Ascii(bytes) = &**buffer => {
                match bytes.view().pieces(index..usize::MAX) {
                    [whole, []] | [[], whole] => Some(whole),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Moves a series' gap so that it can be read as a slice from `index` on. This is no edit.
    #[inline]
    pub fn expose(&mut self, id: Id, index: usize) {
        if let Some(Object {
            body: Body::Buffer(buffer),
            ..
        }) = self.objects.get_mut(id.0 as usize)
        {
            buffer.expose(index);
        }
    }

    /// Where an object lies, for a caller that fetches its neighbours into the cache.
    #[inline(always)]
    pub fn address(&self, id: Id) -> *const u8 {
        self.objects.as_ptr().wrapping_add(id.0 as usize).cast()
    }

    /// A number that changes whenever the object is written, or its handle reused.
    #[inline]
    pub fn version(&self, id: Id) -> u64 {
        self.objects
            .get(id.0 as usize)
            .map_or(0, |object| object.stamp / TICK)
    }

    /// Makes the next write to the object advance the words' epoch.
    pub fn watch(&mut self, id: Id) {
        if let Some(object) = self.objects.get_mut(id.0 as usize) {
            object.stamp |= WATCHED;
        }
    }

    /// Records that the object changes while rules run, so that compilers stop assuming its contents.
    pub fn mark_volatile(&mut self, id: Id) {
        if let Some(object) = self.objects.get_mut(id.0 as usize) {
            object.stamp |= VOLATILE;
        }
    }

    /// Whether the object has been marked volatile.
    pub fn is_volatile(&self, id: Id) -> bool {
        self.objects
            .get(id.0 as usize)
            .is_some_and(|object| object.stamp & VOLATILE != 0)
    }

    /// The memory in use, garbage included.
    #[inline]
    pub fn footprint(&self) -> usize {
        self.footprint + self.pool.footprint() + self.words.footprint()
    }

    /// Checks that `bytes` more would fit.
    ///
    /// # Errors
    /// If they would pass the limit, or what one series can hold.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> Result<(), OutOfMemory> {
        self.reserve_beside(bytes)?;
        if bytes <= u32::MAX as usize {
            Ok(())
        } else {
            Err(self.refuse_size())
        }
    }

    #[cold]
    pub(crate) fn refuse_size(&self) -> OutOfMemory {
        self.oversized.0.store(1, Ordering::Relaxed);
        OutOfMemory
    }

    /// Whether a series has been refused for passing 4 GiB, and not for the limit, since this was last asked.
    pub fn was_oversized(&self) -> bool {
        self.oversized.0.swap(0, Ordering::Relaxed) != 0
    }

    /// Checks that `bytes` which are held outside the heap fit the limit with it.
    ///
    /// # Errors
    /// If they do not.
    #[inline]
    pub fn reserve_beside(&self, bytes: usize) -> Result<(), OutOfMemory> {
        self.limit
            .is_none_or(|limit| self.footprint().saturating_add(bytes) <= limit)
            .then_some(())
            .ok_or(OutOfMemory)
    }

    /// Swaps the values of a function's words with `values`.
    #[inline]
    pub fn exchange_words(&mut self, function: Id, values: &mut [Value]) {
        let context = self
            .function(function)
            .map(|function| function.context.0 as usize);
        let context = context.and_then(|context| self.objects.get(context));
        let Some(Object {
            body: Body::Context(context),
            ..
        }) = context
        else {
            return;
        };
        for (field, value) in context.fields.iter().zip(values) {
            let old = self.words.get(field.slot);
            self.words.set(field.slot, std::mem::replace(value, old));
        }
    }

    /// Notes that `elements` were read or written.
    #[inline]
    pub fn charge(&self, elements: usize) {
        // One thread uses a heap at a time; the atomic only keeps a shared, unchanging heap `Sync`.
        self.work
            .0
            .store(self.work().wrapping_add(elements as u64), Ordering::Relaxed);
    }

    /// The total of all charges.
    #[inline]
    pub fn work(&self) -> u64 {
        self.work.0.load(Ordering::Relaxed)
    }
}
