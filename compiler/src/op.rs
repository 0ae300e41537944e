//! The instruction set.
//!
//! A program is a graph: each instruction names where to go when it succeeds and when it fails. After a failure the
//! position means nothing until something restores it. The verifier checks every label and table index.

use rulemill_values::{Type, TypeSet, Value};
use serde::{Deserialize, Serialize};

use crate::Notation;

/// The index of an instruction.
pub type Pc = u32;

/// A register of the running call's frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Reg(pub u8);

impl Reg {
    /// Written and never read: where a `mark` operand points when nothing needs the position.
    pub const SCRATCH: Reg = Reg(0);
    /// The registers of a counted loop: its count, the pass's start and the input's length then, its least and most.
    pub const PER_LOOP: u8 = 5;
}

/// An operation and its two successors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Instr {
    /// What to do.
    pub op: Op,
    /// Where to go on success.
    pub next: Pc,
    /// Where to go on failure.
    pub fail: Pc,
}

const _: () = assert!(size_of::<Instr>() == 16);

/// An operation.
///
/// One with a `mark` operand first stores the position there, which costs less than a `mark` instruction would.
/// `set`, `table`, `word` and the like index the [`Program`](crate::Program)'s tables of those names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each operation's comment covers its operands")]
#[repr(u8)]
pub enum Op {
    /// Ends the program.
    Halt { matched: bool },
    /// Goes on.
    Jump,
    /// Advances over `byte`, or fails.
    Byte { mark: Reg, byte: u8 },
    /// Advances one unit if the symbol is in `set`, or fails.
    Set { mark: Reg, set: u16 },
    /// Advances over `count` units whose symbols are in `set`, or fails.
    Sets { mark: Reg, count: u8, set: u16 },
    /// [`Op::Set`], then [`Op::SetWord`]. Fails, with no effect, unless both plainly succeed.
    SetOne { mark: Reg, set: u16, word: u16 },
    /// Captures `width` bytes in `from`, and sets `word` to their number. Fails, with no effect, unless all is plain.
    Bytes { mark: Reg, width: u8, notation: Notation, from: u16, word: u16 },
    /// The same for a few decimal digits, which `literal` must follow.
    Digits { mark: Reg, literal: u16, from: u16, word: u16 },
    /// Advances over one character of `class`, or fails.
    Class { class: u32 },
    /// Advances over `literal`, or fails.
    Literal { mark: Reg, literal: u32 },
    /// Advances over a word or lit-word named as the constant of `chore` is, or fails.
    Word { mark: Reg, cased: bool, chore: u32 },
    /// Advances over as many elements as `count` says, or fails.
    Skip { mark: Reg, count: u32 },
    /// Advances over as many elements as the integer in `word` says, or fails.
    SkipWord { mark: Reg, word: u16 },
    /// [`Op::Expect`] of a count, then [`Op::SkipWord`]. Fails, with no effect, unless both plainly succeed.
    /// `captured` says that `copy` or a mark assigns the word too.
    SkipCount { mark: Reg, captured: bool, word: u16 },
    /// Moves to the tail.
    ToEnd { mark: Reg },
    /// Advances over the longest run of symbols in `set`. Fails if it is `required` and empty.
    Span { mark: Reg, required: bool, set: u16 },
    /// [`Op::Span`], then [`Op::Byte`].
    SpanByte { mark: Reg, required: bool, byte: u8, set: u16 },
    /// [`Op::Span`], then [`Op::Literal`].
    SpanLiteral { mark: Reg, required: bool, set: u16, literal: u16 },
    /// [`Op::Span`], then [`Op::Table`] with `after` as its mark.
    SpanTable { mark: Reg, required: bool, after: Reg, set: u16, table: u16 },
    /// Moves to the first place where one of `needles` stands, or `thru` it. Fails if there is none.
    Search { mark: Reg, thru: bool, needles: u32 },
    /// Fails unless the symbol is in `set`. Never moves.
    Test { mark: Reg, set: u16 },
    /// Goes where `table` sends the symbol, advancing one unit if it says so; to `next` if it has no arm for it.
    Table { mark: Reg, table: u16 },
    /// Pushes the position on the choice stack.
    Choice,
    /// Drops the newest choice.
    Commit,
    /// Pops the newest choice and returns to its position.
    Backtrack,
    /// Stores the position.
    Mark { mark: Reg },
    /// Returns to the position in `from`.
    Restore { from: Reg },
    /// Notes that the running search's match began at `start`, for memoizing.
    Found { start: Reg },
    /// Starts a loop in the registers from `base` on. Fails if `bounds` allows no pass.
    LoopEnter { base: Reg, bounds: u32 },
    /// Counts a pass. Fails at the most passes, after `break`, or when it needs `progress` and none was made.
    LoopCount { base: Reg, progress: bool },
    /// Ends the loop. Fails if there were too few passes.
    LoopLeave { base: Reg },
    /// Starts a loop of `count` passes in `counter`. Fails if that is none.
    LoopFixed { counter: Reg, count: u32 },
    /// The same for as many passes as the integer in `word` says.
    LoopWord { counter: Reg, word: u16 },
    /// Counts a pass of such a loop. Fails after the last.
    LoopDown { counter: Reg },
    /// Tells the innermost running loop to stop after this pass.
    Signal,
    /// Runs the routine at `entry` above the caller's `frame` registers, and goes on as it returns.
    Call { frame: u8, entry: Pc },
    /// Returns to the caller's `next` or `fail`.
    Return { matched: bool },
    /// Sets `word` to the element at `start`, or to none if the position is not past it.
    SetWord { start: Reg, word: u16 },
    /// Captures the span from `start` in `word`.
    CopyWord { start: Reg, word: u16 },
    /// Captures the position in `word`.
    MarkWord { word: u16 },
    /// Moves to the position that `word` holds.
    Seek { word: u16 },
    /// Opens a plain `collect`.
    CollectOpen,
    /// Closes it.
    CollectClose,
    /// Keeps the span from `start`.
    Keep { start: Reg, how: Keep },
    /// [`Op::CopyWord`], then keeps the copy.
    KeepCopy { start: Reg, word: u16 },
    /// Keeps the last action's result. Fails, with no effect, unless that is an integer and the log has room.
    KeepNumber,
    /// Fails if a word or a series that the program assumed may have changed.
    Guard,
    /// Fails unless the value of `word` is as expected.
    Expect { expectation: Expectation, word: u16 },
    /// Adds `amount` to the integer in `word`. Fails, with no effect, on another type or on overflow.
    Add { word: u16, amount: i32 },
    /// Computes `formula` on integers. Fails, with no effect, on another type or on overflow.
    Compute { formula: u32 },
    /// Sets `word` to what `linear` gives. Fails, with no effect, if that gives nothing.
    Linear { word: u16, linear: u32 },
    /// Sets `word` to the number in the short span that `from` has captured. Fails, with no effect, on anything else.
    Convert { notation: Notation, from: u16, word: u16 },
    /// Fails unless the last [`Op::Compute`] gave a true value.
    Holds,
    /// Does rare work out of line, on the span from `start` if it needs one.
    Chore { start: Reg, chore: u32 },
    /// Cuts a template's segment after a run of `set` and passes one delimiter. Gives it whole to the target `word`.
    CutSpan { word: u16, set: u16 },
    /// Cuts the segment before `needles`, and gives it whole to `word`.
    CutLiteral { word: u16, needles: u32 },
    /// Cuts the segment at a position, and gives it whole to `word`.
    CutPosition { anchor: crate::template::Anchor, word: u16, offset: u32 },
    /// Cuts all that is left, and gives it whole to `word`.
    CutEnd { word: u16 },
    /// Does the work of a run of [`Op::CutPosition`]s at once. Fails unless the input is ASCII and long enough.
    CutColumns { columns: u32 },
    /// Gives the segment's next blank-delimited word to each of `count` targets from `word` on.
    TakeWords { word: u16, count: u16, set: u16 },
    /// Gives what is left of the segment to `word`.
    TakeRest { word: u16 },
}

/// What `keep` makes of a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Keep {
    /// Nothing for no element, the element for one, a series for more.
    Fitting,
    /// Each element.
    Each,
}

/// What a word's value is to the rules round it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    /// An integer.
    Count,
    /// Something that is matched directly.
    Literal,
    /// An action.
    Paren,
    /// A block, a type, or something that is an error.
    Rule,
}

impl Kind {
    /// The kind of a word's value.
    #[inline]
    pub fn of(value: &Value) -> Kind {
        const RULES: TypeSet = TypeSet::of(&[Type::Block, Type::Datatype, Type::Typeset, Type::Unset, Type::Path])
            .union(TypeSet::of(&[Type::Word, Type::SetWord, Type::GetWord]))
            .union(TypeSet::ANY_FUNCTION);
        match value.datatype() {
            Type::Integer => Kind::Count,
            Type::Paren => Kind::Paren,
            other if RULES.has(other) => Kind::Rule,
            _ => Kind::Literal,
        }
    }
}

/// What the compiler took a variable word to hold, when that decided how the rules round it read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Expectation {
    /// A value of this kind.
    Is(Kind),
    /// An integer, or not.
    Count(bool),
    /// A position in the input, or not.
    Mark(bool),
    /// A true value, or not.
    True(bool),
    /// A block or a paren, or not.
    Rules(bool),
}

impl Expectation {
    /// Whether `value` meets it, while `input` is being parsed.
    #[inline]
    pub fn holds(self, value: &Value, input: Option<rulemill_values::Id>) -> bool {
        match self {
            Expectation::Is(kind) => Kind::of(value) == kind,
            Expectation::Count(expected) => matches!(value, Value::Integer(_)) == expected,
            Expectation::Mark(expected) => matches!(value, Value::Series(mark) if Some(mark.id) == input) == expected,
            Expectation::True(expected) => value.is_true() == expected,
            Expectation::Rules(expected) => matches!(value.datatype(), Type::Block | Type::Paren) == expected,
        }
    }
}

/// How many passes a loop needs and allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Bounds {
    /// The least.
    pub min: Count,
    /// The most.
    pub max: Count,
}

/// A number of passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Count {
    /// Known when compiling.
    Fixed(i32),
    /// Read from this slot as the loop starts.
    Slot(u32),
    /// No limit.
    Endless,
}

impl Op {
    /// The greatest count of [`Op::Sets`], which is charged as one step.
    pub const MOST_SETS: u8 = 16;

    /// The register that receives the position first.
    pub(crate) fn mark_mut(&mut self) -> Option<&mut Reg> {
        match self {
            Op::Byte { mark, .. }
            | Op::Set { mark, .. }
            | Op::Sets { mark, .. }
            | Op::SetOne { mark, .. }
            | Op::Bytes { mark, .. }
            | Op::Digits { mark, .. }
            | Op::Literal { mark, .. }
            | Op::Word { mark, .. }
            | Op::Skip { mark, .. }
            | Op::SkipWord { mark, .. }
            | Op::SkipCount { mark, .. }
            | Op::ToEnd { mark }
            | Op::Span { mark, .. }
            | Op::SpanByte { mark, .. }
            | Op::SpanLiteral { mark, .. }
            | Op::SpanTable { mark, .. }
            | Op::Search { mark, .. }
            | Op::Test { mark, .. }
            | Op::Table { mark, .. }
            | Op::Mark { mark } => Some(mark),
            _ => None,
        }
    }

    /// The registers that it reads, and those that it writes.
    pub(crate) fn registers(mut self) -> [std::ops::Range<u32>; 2] {
        let from = |first: Reg, count: u8| u32::from(first.0)..u32::from(first.0) + u32::from(count);
        match self {
            Op::Restore { from: start }
            | Op::Found { start }
            | Op::LoopDown { counter: start }
            | Op::SetWord { start, .. }
            | Op::CopyWord { start, .. }
            | Op::Keep { start, .. }
            | Op::KeepCopy { start, .. }
            | Op::Chore { start, .. } => [from(start, 1), 0..0],
            Op::LoopFixed { counter, .. } | Op::LoopWord { counter, .. } => [0..0, from(counter, 1)],
            Op::LoopEnter { base, .. } => [0..0, from(base, Reg::PER_LOOP)],
            Op::LoopCount { base, .. } | Op::LoopLeave { base } => [from(base, Reg::PER_LOOP), 0..0],
            _ => [0..0, self.mark_mut().map_or(0..0, |mark| from(*mark, 1))],
        }
    }

    pub(crate) fn set_mut(&mut self) -> Option<&mut u16> {
        match self {
            Op::Set { set, .. }
            | Op::Sets { set, .. }
            | Op::SetOne { set, .. }
            | Op::Span { set, .. }
            | Op::SpanByte { set, .. }
            | Op::SpanLiteral { set, .. }
            | Op::SpanTable { set, .. }
            | Op::Test { set, .. }
            | Op::CutSpan { set, .. }
            | Op::TakeWords { set, .. } => Some(set),
            _ => None,
        }
    }

    /// The last entry of the program's words that it names.
    pub fn word(self) -> Option<usize> {
        match self {
            Op::SkipWord { word, .. }
            | Op::SkipCount { word, .. }
            | Op::SetOne { word, .. }
            | Op::Bytes { word, .. }
            | Op::Digits { word, .. }
            | Op::LoopWord { word, .. }
            | Op::Linear { word, .. }
            | Op::Convert { word, .. }
            | Op::SetWord { word, .. }
            | Op::CopyWord { word, .. }
            | Op::MarkWord { word }
            | Op::Seek { word }
            | Op::KeepCopy { word, .. }
            | Op::Expect { word, .. }
            | Op::Add { word, .. }
            | Op::CutSpan { word, .. }
            | Op::CutLiteral { word, .. }
            | Op::CutPosition { word, .. }
            | Op::CutEnd { word }
            | Op::TakeRest { word } => Some(word.into()),
            Op::TakeWords { word, count, .. } => Some(usize::from(word) + usize::from(count)),
            _ => None,
        }
    }

    /// The entry of the program's sets that it names.
    pub fn set(mut self) -> Option<usize> {
        self.set_mut().map(|set| usize::from(*set))
    }

    /// The entry of the program's literals that it names.
    pub fn literal(self) -> Option<usize> {
        match self {
            Op::Literal { literal, .. } => Some(literal as usize),
            Op::SpanLiteral { literal, .. } | Op::Digits { literal, .. } => Some(literal.into()),
            _ => None,
        }
    }

    /// The entry of the program's tables that it names.
    pub fn table(self) -> Option<usize> {
        match self {
            Op::Table { table, .. } | Op::SpanTable { table, .. } => Some(table.into()),
            _ => None,
        }
    }
}
