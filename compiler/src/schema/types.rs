//! The types of results, and how they are written.

use std::fmt;

use rulemill_values::{Type, TypeSet};

/// The type of a result. None fits every type.
///
/// `Display` writes it for people, with a field on each line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schema {
    /// Text. A value that is only ever none has this type, and so has a mixture of scalars.
    String,
    /// Bytes.
    Binary,
    /// True or false.
    Boolean,
    /// An integer.
    Integer,
    /// An integer that comes only from rules for 64 bits with no sign. Its name is `integer` too.
    Unsigned,
    /// A float, or a mixture of integers and floats.
    Float,
    /// A list of values of this type.
    List(Box<Schema>),
    /// A map from text to values of this type.
    Map(Box<Schema>),
    /// A record of these fields, of which there is at least one.
    Record(Vec<(String, Schema)>),
    /// Anything else. A typed column holds its JSON text.
    Json,
}

impl Schema {
    /// What the manual calls it, without the types of its parts.
    pub fn name(&self) -> &'static str {
        match self {
            Schema::String => "string",
            Schema::Binary => "binary",
            Schema::Boolean => "boolean",
            Schema::Integer | Schema::Unsigned => "integer",
            Schema::Float => "float",
            Schema::List(_) => "list",
            Schema::Map(_) => "map",
            Schema::Record(_) => "record",
            Schema::Json => "json",
        }
    }

    /// The type of a value of the action language; `None` for none.
    pub(super) fn of_datatype(datatype: Type) -> Option<Schema> {
        Some(match datatype {
            Type::None | Type::Unset => return None,
            Type::Logic => Schema::Boolean,
            Type::Integer | Type::Long => Schema::Integer,
            Type::Float | Type::Percent => Schema::Float,
            Type::Binary => Schema::Binary,
            Type::Map | Type::Object => Schema::Json,
            _ if TypeSet::ANY_LIST.has(datatype) => Schema::Json,
            _ => Schema::String,
        })
    }

    /// The type that holds two scalars.
    pub(super) fn with_scalar(self, other: &Schema) -> Schema {
        use Schema::{Float, Integer, Json, Unsigned};
        match (&self, other) {
            _ if self == *other => self,
            (Json, _) | (_, Json) => Json,
            (Integer | Unsigned, Integer | Unsigned) => Integer,
            (Integer | Unsigned | Float, Integer | Unsigned | Float) => Float,
            _ => Schema::String,
        }
    }

    fn write(&self, formatter: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        const STEP: usize = 4;
        formatter.write_str(self.name())?;
        match self {
            Schema::List(inner) | Schema::Map(inner) => {
                formatter.write_str(" of ")?;
                inner.write(formatter, indent)
            }
            Schema::Record(fields) => fields.iter().try_for_each(|(name, schema)| {
                write!(formatter, "\n{:width$}{name}: ", "", width = indent + STEP)?;
                schema.write(formatter, indent + STEP)
            }),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Schema {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(formatter, 0)
    }
}
