//! Datatypes and sets of them.

macro_rules! datatypes {
    ($($variant:ident = $name:literal,)*) => {
        /// A Red datatype. The order is the one in which a typeset molds.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Type {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Type {
            /// Every datatype.
            pub const ALL: &[Type] = &[$(Type::$variant,)*];

            /// The name as Red writes it, with its `!`.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Type::$variant => $name,)*
                }
            }

            /// The datatype with this name, in any letter case.
            pub fn from_name(name: &str) -> Option<Type> {
                match name {
                    $($name => Some(Type::$variant),)*
                    _ => Type::ALL.iter().copied().find(|datatype| datatype.name().eq_ignore_ascii_case(name)),
                }
            }
        }
    };
}

datatypes! {
    Datatype = "datatype!",
    Unset = "unset!",
    None = "none!",
    Logic = "logic!",
    Block = "block!",
    Paren = "paren!",
    String = "string!",
    File = "file!",
    Url = "url!",
    Char = "char!",
    Integer = "integer!",
    Float = "float!",
    Word = "word!",
    SetWord = "set-word!",
    LitWord = "lit-word!",
    GetWord = "get-word!",
    Refinement = "refinement!",
    Issue = "issue!",
    Native = "native!",
    Action = "action!",
    Op = "op!",
    Function = "function!",
    Path = "path!",
    LitPath = "lit-path!",
    SetPath = "set-path!",
    GetPath = "get-path!",
    Bitset = "bitset!",
    Object = "object!",
    Typeset = "typeset!",
    Error = "error!",
    Hash = "hash!",
    Pair = "pair!",
    Percent = "percent!",
    Tuple = "tuple!",
    Map = "map!",
    Binary = "binary!",
    Time = "time!",
    Tag = "tag!",
    Email = "email!",
    Date = "date!",
    Money = "money!",
    Ref = "ref!",
    Point2D = "point2D!",
    Point3D = "point3D!",
    Vector = "vector!",
    Image = "image!",
    Port = "port!",
    Handle = "handle!",
    Routine = "routine!",
    Long = "long!",
}

impl std::fmt::Display for Type {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}

/// A set of datatypes, one bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TypeSet(pub u64);

impl TypeSet {
    /// `number!`
    pub const NUMBER: Self = Self::of(&[Type::Integer, Type::Float, Type::Percent]);
    /// `any-point!`
    pub const ANY_POINT: Self = Self::of(&[Type::Point2D, Type::Point3D]);
    /// `scalar!`
    pub const SCALAR: Self = Self::of(&[
        Type::Char,
        Type::Pair,
        Type::Tuple,
        Type::Time,
        Type::Date,
        Type::Money,
    ])
    .union(Self::NUMBER)
    .union(Self::ANY_POINT);
    /// `any-word!`
    pub const ANY_WORD: Self = Self::of(&[Type::Word, Type::SetWord, Type::LitWord, Type::GetWord]);
    /// `all-word!`
    pub const ALL_WORD: Self = Self::of(&[Type::Refinement, Type::Issue]).union(Self::ANY_WORD);
    /// `any-string!`
    pub const ANY_STRING: Self = Self::of(&[
        Type::String,
        Type::File,
        Type::Url,
        Type::Tag,
        Type::Email,
        Type::Ref,
    ]);
    /// `any-list!`
    pub const ANY_LIST: Self = Self::of(&[Type::Block, Type::Paren, Type::Hash]);
    /// `any-path!`
    pub const ANY_PATH: Self = Self::of(&[Type::Path, Type::LitPath, Type::SetPath, Type::GetPath]);
    /// `any-block!`
    pub const ANY_BLOCK: Self = Self::ANY_LIST.union(Self::ANY_PATH);
    /// `series!`
    pub const SERIES: Self = Self::of(&[Type::Binary])
        .union(Self::ANY_BLOCK)
        .union(Self::ANY_STRING);
    /// `any-function!`
    pub const ANY_FUNCTION: Self =
        Self::of(&[Type::Native, Type::Action, Type::Op, Type::Function]);
    /// `immediate!`
    pub const IMMEDIATE: Self = Self::of(&[Type::None, Type::Logic, Type::Datatype, Type::Typeset])
        .union(Self::SCALAR)
        .union(Self::ALL_WORD);
    /// `any-type!`
    pub const ANY_TYPE: Self = Self::of(Type::ALL)
        .without(Self::VALUELESS)
        .without(Self::of(&[Type::Long]));
    /// The datatypes that scripts may name, but that have no values here.
    pub const VALUELESS: Self = Self::of(&[
        Type::Vector,
        Type::Image,
        Type::Port,
        Type::Handle,
        Type::Routine,
    ]);
    /// `default!`
    pub const DEFAULT: Self = Self(Self::ANY_TYPE.0 & !Self::of(&[Type::Unset]).0);

    /// The predefined typesets, by name.
    pub const NAMED: [(&str, TypeSet); 15] = [
        ("any-object!", Self::of(&[Type::Object, Type::Error])),
        ("number!", Self::NUMBER),
        ("any-point!", Self::ANY_POINT),
        ("scalar!", Self::SCALAR),
        ("any-word!", Self::ANY_WORD),
        ("all-word!", Self::ALL_WORD),
        ("any-string!", Self::ANY_STRING),
        ("any-list!", Self::ANY_LIST),
        ("any-path!", Self::ANY_PATH),
        ("any-block!", Self::ANY_BLOCK),
        ("series!", Self::SERIES),
        ("any-function!", Self::ANY_FUNCTION),
        ("immediate!", Self::IMMEDIATE),
        ("any-type!", Self::ANY_TYPE),
        ("default!", Self::DEFAULT),
    ];

    /// The set of the listed datatypes.
    pub const fn of(types: &[Type]) -> Self {
        let (mut bits, mut index) = (0, 0);
        while index < types.len() {
            bits |= 1 << types[index] as u8;
            index += 1;
        }
        Self(bits)
    }

    /// The datatypes in either set.
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The datatypes that are not in `other`.
    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// The datatypes that are not members.
    pub const fn complement(self) -> Self {
        Self::ANY_TYPE.without(self)
    }

    /// Whether some datatype is in both.
    #[inline]
    pub const fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether `datatype` is a member. A long passes wherever every `number!` does.
    #[inline]
    pub const fn has(self, datatype: Type) -> bool {
        self.lists(datatype)
            || matches!(datatype, Type::Long) && self.0 & Self::NUMBER.0 == Self::NUMBER.0
    }

    #[inline]
    const fn lists(self, datatype: Type) -> bool {
        self.0 >> datatype as u8 & 1 != 0
    }

    /// The listed members, in molding order.
    pub fn iter(self) -> impl Iterator<Item = Type> {
        Type::ALL
            .iter()
            .copied()
            .filter(move |&datatype| self.lists(datatype))
    }
}
