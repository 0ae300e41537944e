//! The value: small, `Copy`, and a handle into a [`Heap`](crate::Heap) where it has parts.

use crate::{Date, Id, Long, Money, Slot, Symbol, Type, TypeSet};

/// Any Red value.
///
/// `==` on values is identity; Red's comparisons are methods of the heap.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(u8)]
pub enum Value {
    /// The absence of a value.
    #[default]
    Unset,
    /// What `copy` has taken from the input, not yet made a series. Only the slot of a word holds this.
    Capture(Capture),
    /// A position in the input, not yet made a series. Only the slot of a word holds this.
    Mark(usize),
    /// `none`
    None,
    /// `true` or `false`
    Logic(bool),
    /// A datatype.
    Datatype(Type),
    /// A typeset.
    Typeset(TypeSet),
    /// An integer.
    Integer(i32),
    /// A float.
    Float(f64),
    /// A percent, where 1.0 is 100%.
    Percent(f64),
    /// A code point. Red allows surrogates, so this is no `char`.
    Char(u32),
    /// A pair.
    Pair(i32, i32),
    /// A point in a plane.
    Point2D(f32, f32),
    /// A point in space.
    Point3D(f32, f32, f32),
    /// A time, in seconds.
    Time(f64),
    /// A date.
    Date(Date),
    /// A tuple.
    Tuple(Tuple),
    /// An amount of money.
    Money(Money),
    /// One of the `all-word!` types.
    Word(Type, Word),
    /// One of the `series!` types.
    Series(Series),
    /// A bitset.
    Bitset(Id),
    /// A map.
    Map(Id),
    /// An object.
    Object(Id),
    /// An error, whose fields are held as an object's are.
    Error(Id),
    /// A function made by `func` or its kin.
    Function(Id),
    /// Such a function, made infix by `make op!`.
    Op(Id),
    /// A function written in Rust, and the `any-function!` type that it shows.
    Native(Type, NativeId),
    /// An integer that may need more than 32 bits.
    Long(Long),
}

/// A part of the input. Packed, so that it fits in a [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(2))]
pub struct Capture {
    length_high: u16,
    length_low: u32,
    start: u64,
}

impl Capture {
    /// The part between two positions, in either order.
    #[inline(always)]
    pub fn between(first: usize, second: usize) -> Capture {
        let length = first.abs_diff(second) as u64;
        Capture {
            length_high: (length >> 32) as u16,
            length_low: length as u32,
            start: first.min(second) as u64,
        }
    }

    /// Its positions.
    #[inline(always)]
    pub fn range(self) -> std::ops::Range<usize> {
        let length = u64::from(self.length_high) << 32 | u64::from(self.length_low);
        self.start as usize..self.start.wrapping_add(length) as usize
    }
}

/// Names a function written in Rust. The evaluator gives the numbers their meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NativeId(pub u32);

/// A position in shared data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Series {
    /// One of the `series!` types.
    pub datatype: Type,
    /// The data.
    pub id: Id,
    /// Counted from 0. An edit may leave it past the tail.
    pub index: u32,
}

/// A name, and the place where its value is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Word {
    /// The name as written.
    pub spelling: Symbol,
    /// The name that all its spellings share.
    pub name: Symbol,
    /// The binding.
    pub slot: Slot,
}

/// Three to twelve bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tuple {
    length: u8,
    parts: [u8; 12],
}

impl Value {
    /// The value's datatype.
    #[inline(always)]
    pub fn datatype(&self) -> Type {
        if let Some(datatype) = self.implied_type() {
            return datatype;
        }
        match *self {
            Value::Word(datatype, _)
            | Value::Native(datatype, _)
            | Value::Series(Series { datatype, .. }) => datatype,
            _ => Type::Unset,
        }
    }

    /// The datatype, unless the value holds it in a field.
    #[inline(always)]
    pub fn implied_type(&self) -> Option<Type> {
        // Numbering the variants in order and looking the number up compiles to no jump, where a plain `match` would
        // be a wrong guess for most values of a block.
        macro_rules! by_table {
            ($($variant:ident)*) => {{
                enum Number { $($variant,)* }
                const TYPES: [Option<Type>; 28] = [$(by_table!(@type $variant),)*];
                TYPES[match self { $(Value::$variant { .. } => Number::$variant,)* } as usize]
            }};
            (@type Capture) => { Some(Type::Unset) };
            (@type Mark) => { Some(Type::Unset) };
            (@type Word) => { None };
            (@type Series) => { None };
            (@type Native) => { None };
            (@type $variant:ident) => { Some(Type::$variant) };
        }
        by_table!(
            Unset Capture Mark None Logic Datatype Typeset Integer Float Percent Char Pair Point2D Point3D
            Time Date Tuple Money Word Series Bitset Map Object Error Function Op Native Long
        )
    }

    /// Whether a condition holds for this value: all but `none` and `false` do.
    #[inline]
    pub fn is_true(&self) -> bool {
        !matches!(self, Value::None | Value::Logic(false))
    }

    /// Whether evaluating a word that holds this value makes a call.
    #[inline]
    pub fn is_function(&self) -> bool {
        matches!(self, Value::Function(_) | Value::Op(_) | Value::Native(..))
    }

    /// Whether it stands for a part of the input, and must be made a series before anything else reads it.
    #[inline(always)]
    pub fn is_deferred(&self) -> bool {
        matches!(self, Value::Capture(_) | Value::Mark(_))
    }

    /// Whether it is neither unset nor deferred.
    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        !matches!(self, Value::Unset | Value::Capture(_) | Value::Mark(_))
    }

    /// The series, if this is one of the given types.
    #[inline]
    pub fn series_in(&self, types: TypeSet) -> Option<Series> {
        match *self {
            Value::Series(series) if types.has(series.datatype) => Some(series),
            _ => None,
        }
    }

    /// The series, if this is one of the given type.
    #[inline]
    pub fn series_of(&self, datatype: Type) -> Option<Series> {
        self.series_in(TypeSet::of(&[datatype]))
    }

    /// The number, if this is a `number!`. A long is rounded.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Value::Integer(number) => Some(number.into()),
            Value::Long(long) => Some(long.get() as f64),
            Value::Float(number) | Value::Percent(number) => Some(number),
            _ => None,
        }
    }

    /// The one number that a value is: a number, a char, a time or an amount of money.
    pub fn magnitude(&self) -> Option<f64> {
        match *self {
            Value::Char(code) => Some(code.into()),
            Value::Time(seconds) => Some(seconds),
            Value::Money(money) => Some(money.to_float()),
            _ => self.number(),
        }
    }

    /// The types that this datatype or typeset stands for.
    pub fn types(&self) -> Option<TypeSet> {
        match *self {
            Value::Datatype(datatype) => Some(TypeSet::of(&[datatype])),
            Value::Typeset(types) => Some(types),
            _ => None,
        }
    }

    /// The heap object that holds this value's parts.
    pub fn id(&self) -> Option<Id> {
        match *self {
            Value::Series(Series { id, .. })
            | Value::Bitset(id)
            | Value::Map(id)
            | Value::Object(id)
            | Value::Error(id)
            | Value::Function(id)
            | Value::Op(id) => Some(id),
            _ => None,
        }
    }

    /// The same kind of value, held in another heap object.
    pub(crate) fn with_id(self, id: Id) -> Value {
        match self {
            Value::Series(series) => Value::Series(Series { id, ..series }),
            Value::Bitset(_) => Value::Bitset(id),
            Value::Map(_) => Value::Map(id),
            Value::Object(_) => Value::Object(id),
            Value::Error(_) => Value::Error(id),
            Value::Function(_) => Value::Function(id),
            Value::Op(_) => Value::Op(id),
            other => other,
        }
    }

    /// A length or an index as an integer, or as a float beyond 32 bits.
    pub fn from_count(count: usize) -> Value {
        i32::try_from(count).map_or(Value::Float(count as f64), Value::Integer)
    }
}

impl From<Series> for Value {
    fn from(series: Series) -> Value {
        Value::Series(series)
    }
}

impl From<bool> for Value {
    fn from(logic: bool) -> Value {
        Value::Logic(logic)
    }
}

impl Series {
    /// The same series at another index.
    #[inline]
    pub fn at(self, index: usize) -> Series {
        Series {
            index: index as u32,
            ..self
        }
    }

    /// The same data and index under another type of the same family.
    pub fn as_type(self, datatype: Type) -> Series {
        Series { datatype, ..self }
    }
}

impl Tuple {
    /// A tuple of these parts, padded to three; `None` for more than twelve.
    pub fn new(bytes: &[u8]) -> Option<Tuple> {
        let mut parts = [0; 12];
        parts.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Tuple {
            length: bytes.len().max(3) as u8,
            parts,
        })
    }

    /// The first `length` of these bytes, at least three. The others must be zero.
    pub(crate) fn from_padded(bytes: [u8; 8], length: usize) -> Tuple {
        let mut parts = [0; 12];
        parts[..bytes.len()].copy_from_slice(&bytes);
        Tuple {
            length: length as u8,
            parts,
        }
    }

    /// The parts.
    pub fn parts(&self) -> &[u8] {
        &self.parts[..self.length.into()]
    }

    /// The parts, padded with zeros.
    pub fn padded(&self) -> [u8; 12] {
        self.parts
    }
}

/// The character for a code point, or U+FFFD for a surrogate.
#[inline]
pub fn lossy_char(code: u32) -> char {
    char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
}

const _: () = assert!(size_of::<Value>() == 16);
