//! What unwinds the machine: errors, jumps and limits.

use std::borrow::Cow;

use rulemill_compiler::{Place, TooLarge};
use rulemill_values::lexer::SyntaxError;
use rulemill_values::{AddError, Heap, Id, Marker, OutOfMemory, Style, Type, Value, Word};

/// The result of anything that evaluates.
pub type Result<T> = std::result::Result<T, Signal>;

/// Why evaluation is unwinding, and from where. Boxed, to keep results small.
#[derive(Debug)]
pub struct Signal(Box<Unwinding>);

#[derive(Debug)]
pub struct Unwinding {
    /// Why.
    pub cause: Cause,
    /// The code or rule that raised it, and the first few that it has passed through.
    places: Vec<Place>,
    /// The first few functions that it has left.
    functions: Vec<Id>,
    /// The rule that the outermost parse was running, and its position in the input.
    pub parsing: Option<(Option<Place>, usize)>,
    /// The part of a line that a template could not convert.
    pub field: Option<std::ops::Range<usize>>,
}

/// The reasons to unwind.
#[derive(Debug)]
pub enum Cause {
    /// An error, which `try` catches.
    Error(Raised),
    /// `break`, with the loop's result.
    Break(Value),
    /// `continue`
    Continue,
    /// `return` or `exit`
    Return(Value),
    /// `throw`, with its name.
    Throw(Value, Option<Word>),
    /// A limit, which nothing catches.
    Limit(Limit),
}

/// The limits that end a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// Too much work.
    Steps,
    /// Too much memory.
    Memory,
    /// Another thread asked to stop.
    Cancelled,
}

/// An error.
#[derive(Debug)]
pub struct Raised {
    /// Red's `type`.
    pub family: Cow<'static, str>,
    /// Red's `id`.
    pub id: Cow<'static, str>,
    /// Red's `arg1` to `arg3`.
    pub arguments: [Value; 3],
    /// A message that says more than the id's usual one.
    pub detail: Option<String>,
    /// The error value, if it was one before it was raised.
    pub(crate) object: Option<Id>,
}

impl std::ops::Deref for Signal {
    type Target = Unwinding;

    fn deref(&self) -> &Unwinding {
        &self.0
    }
}

impl std::ops::DerefMut for Signal {
    fn deref_mut(&mut self) -> &mut Unwinding {
        &mut self.0
    }
}

impl From<Cause> for Signal {
    #[cold]
    fn from(cause: Cause) -> Signal {
        Signal(Box::new(Unwinding {
            cause,
            places: Vec::new(),
            functions: Vec::new(),
            parsing: None,
            field: None,
        }))
    }
}

impl From<Limit> for Signal {
    fn from(limit: Limit) -> Signal {
        Cause::Limit(limit).into()
    }
}

impl From<OutOfMemory> for Signal {
    fn from(_: OutOfMemory) -> Signal {
        Limit::Memory.into()
    }
}

impl From<AddError> for Signal {
    fn from(error: AddError) -> Signal {
        match error {
            AddError::NotBytes(value) => Signal::script("invalid-arg", &[value]),
            AddError::OutOfMemory => Limit::Memory.into(),
        }
    }
}

impl From<TooLarge> for Signal {
    fn from(error: TooLarge) -> Signal {
        Signal::error("internal", "limit-hit", &[]).saying(error.to_string())
    }
}

impl From<SyntaxError> for Signal {
    fn from(error: SyntaxError) -> Signal {
        Signal::error("syntax", error.id(), &[Value::Datatype(error.datatype)])
            .saying(error.to_string())
    }
}

impl Signal {
    /// An error of Red's `family` and `id`.
    #[cold]
    pub fn error(
        family: impl Into<Cow<'static, str>>,
        id: impl Into<Cow<'static, str>>,
        arguments: &[Value],
    ) -> Signal {
        let arguments =
            std::array::from_fn(|index| arguments.get(index).copied().unwrap_or(Value::None));
        Cause::Error(Raised {
            family: family.into(),
            id: id.into(),
            arguments,
            detail: None,
            object: None,
        })
        .into()
    }

    /// An error of the family `script`.
    pub fn script(id: &'static str, arguments: &[Value]) -> Signal {
        Signal::error("script", id, arguments)
    }

    /// The error for calls or values that are nested too deep.
    #[cold]
    pub(crate) fn stack_overflow() -> Signal {
        Signal::error("internal", "stack-overflow", &[])
    }

    /// The error for a program that passed the verifier, but that no compiler made.
    #[cold]
    pub(crate) fn invalid_bytecode() -> Signal {
        Signal::error("internal", "bad-program", &[])
            .saying("the program's instructions make no sense")
    }

    /// Keeps the values that it carries through a collection.
    pub(crate) fn mark(&self, marker: &mut Marker) {
        match &self.cause {
            Cause::Error(raised) => marker.keep_all(
                raised
                    .arguments
                    .into_iter()
                    .chain(raised.object.map(Value::Error)),
            ),
            Cause::Break(value) | Cause::Return(value) => marker.keep(*value),
            Cause::Throw(value, name) => marker.keep_all(
                name.map(|name| Value::Word(Type::Word, name))
                    .into_iter()
                    .chain([*value]),
            ),
            Cause::Continue | Cause::Limit(_) => {}
        }
        self.functions
            .iter()
            .copied()
            .chain(self.places.iter().map(|place| Id(place.block)))
            .for_each(|id| marker.keep_object(id));
    }

    /// Notes code or a rule that it passes through.
    pub(crate) fn passes(&mut self, place: Place) {
        if self.places.len() < MOST_NOTED {
            self.places.push(place);
        }
    }

    pub(crate) fn leaves(&mut self, function: Id) {
        if self.functions.len() < MOST_NOTED && !matches!(self.cause, Cause::Return(_)) {
            self.functions.push(function);
        }
    }

    /// Where it came from, innermost first. A place in a function's body is given in the block that this copies.
    pub fn places<'a>(&'a self, heap: &'a Heap) -> impl Iterator<Item = Place> + 'a {
        let original = |place: Place, function: &Id| {
            let function = heap.function(*function)?;
            let number = heap
                .nested_blocks(function.body)
                .iter()
                .position(|block| block.id.0 == place.block)?;
            let source = *heap.nested_blocks(function.source).get(number)?;
            Some(Place::of(source.at((source.index + place.index) as usize)))
        };
        self.places.iter().map(move |&place| {
            self.functions.iter().fold(place, |place, function| {
                original(place, function).unwrap_or(place)
            })
        })
    }

    /// The same error with a message of its own.
    pub fn saying(mut self, detail: impl Into<String>) -> Signal {
        if let Cause::Error(raised) = &mut self.cause {
            raised.detail = Some(detail.into());
        }
        self
    }

    /// The error that this is if nothing catches it, unless it is a limit.
    ///
    /// # Errors
    /// The limit.
    pub fn into_raised(self) -> std::result::Result<Raised, Limit> {
        let (id, value) = match self.0.cause {
            Cause::Error(raised) => return Ok(raised),
            Cause::Limit(limit) => return Err(limit),
            Cause::Break(_) => ("break", Value::None),
            Cause::Continue => ("continue", Value::None),
            Cause::Return(_) => ("return", Value::None),
            Cause::Throw(value, _) => ("throw", value),
        };
        Signal::error("throw", id, &[value]).into_raised()
    }
}

const MOST_NOTED: usize = 16;

/// The usual message for each id. `%1` to `%3` stand for the arguments.
const MESSAGES: &[(&str, &str)] = &[
    ("no-value", "`%1` has no value"),
    ("unset-path", "`%2` has no value, in the path `%1`"),
    ("need-value", "`%1` needs a value"),
    ("no-arg", "`%1` lacks an argument"),
    ("no-op-arg", "`%1` needs a value on its left"),
    ("expect-arg", "`%1` does not take %2 for this argument"),
    ("no-refine", "`%1` has no refinement /%2"),
    (
        "dup-vars",
        "`%1` stands twice in the function's specification",
    ),
    (
        "bad-func-def",
        "`%1` cannot stand in a function's specification",
    ),
    ("invalid-arg", "`%1` is not a valid argument here"),
    ("invalid-path", "there is no `%2` in the path `%1`"),
    ("bad-path-set", "`%2` cannot be set, in the path `%1`"),
    (
        "bad-path-type",
        "the path `%1` steps into %2, which has no parts",
    ),
    ("out-of-range", "%1 is out of range"),
    ("invalid-compare", "`%1` and `%2` have no order"),
    ("bad-to-arg", "`%2` cannot be converted to %1"),
    ("type-limit", "the value does not fit %1"),
    ("invalid-chars", "the text is not one word"),
    ("invalid-utf8", "the bytes are not UTF-8"),
    ("wrong-denom", "`%1` and `%2` are in different currencies"),
    ("not-related", "this operation does not apply to %1 and %2"),
    ("zero-divide", "division by zero"),
    ("overflow", "the result is out of range"),
    ("stack-overflow", "calls or values are nested too deep"),
    (
        "parse-stack",
        "rules are nested too deep, perhaps by left recursion",
    ),
    ("parse-keep", "`keep` stands outside any `collect`"),
    (
        "parse-invalid-ref",
        "the word holds `%1`, which is no position in the input",
    ),
    (
        "parse-into-type",
        "`collect` cannot gather this input into `%1`",
    ),
    ("parse-rule", "`%1` is not a rule"),
    ("break", "`break` stands outside any loop"),
    ("continue", "`continue` stands outside any loop"),
    ("return", "`return` or `exit` stands outside any function"),
    ("throw", "nothing catches the throw of `%1`"),
];

impl Raised {
    /// What went wrong, in words.
    pub fn message(&self, heap: &Heap) -> String {
        if let Some(detail) = &self.detail {
            return detail.clone();
        }
        if self.id == "message" {
            return heap
                .write_value(self.arguments[0], Style::FORM)
                .unwrap_or_default();
        }
        let template = MESSAGES
            .iter()
            .find(|(id, _)| *id == self.id)
            .map_or("%1", |(_, template)| template);
        let mut pieces = template.split('%');
        let start = pieces.next().unwrap_or_default().to_string();
        pieces.fold(start, |text, piece| {
            text + &heap.excerpt(self.arguments[usize::from(piece.as_bytes()[0] - b'1')], 40)
                + &piece[1..]
        })
    }

    /// Whether it is the depth limit.
    pub fn is_depth(&self) -> bool {
        matches!(&*self.id, "parse-stack" | "stack-overflow")
    }

    /// The error as a value.
    pub(crate) fn into_value(self, heap: &mut Heap) -> Value {
        if let Some(object) = self.object {
            return Value::Error(object);
        }
        let [first, second, third] = self.arguments;
        let fields = [
            ("type", heap.word(&self.family)),
            ("id", heap.word(&self.id)),
            ("arg1", first),
            ("arg2", second),
            ("arg3", third),
        ];
        let fields = fields.map(|(name, value)| (heap.words.intern(name), value));
        Value::Error(heap.add_context(fields))
    }

    /// Raises an error value.
    pub(crate) fn raise(heap: &Heap, object: Id) -> Signal {
        let field = |index: usize| {
            heap.context(object)
                .fields
                .get(index)
                .map_or(Value::None, |word| heap.words.get(word.slot))
        };
        let [family, id] = [0, 1].map(|index| heap.excerpt(field(index), 64).into());
        Cause::Error(Raised {
            family,
            id,
            arguments: [2, 3, 4].map(field),
            detail: None,
            object: Some(object),
        })
        .into()
    }
}
