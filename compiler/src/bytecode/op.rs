//! The instruction set, declared once.
//!
//! A program is a graph: each instruction names where to go when it succeeds and when it fails. After a failed match
//! the position means nothing until something restores it. An instruction that *raises* leaves a signal pending, and
//! fails to the code that unwinds it. If such an instruction reads a word that has no value, it raises `no-value`.

use super::declare::instructions;
use super::*;

instructions! {
    /// Ends the program.
    Halt "halt" { matched: bool as Outcome },
    /// Goes on.
    Jump "jump" {},

    /// Advances over `byte`, or fails.
    Byte "match.byte" { mark: Reg as Mark, byte: u8 as Byte },
    /// Advances one unit if the symbol is in `set`, or fails.
    Set "match.set" { mark: Reg as Mark, set: SetId as Set },
    /// Advances over `count` units whose symbols are in `set`, or fails.
    Sets "match.set.times" { mark: Reg as Mark, count: u8 as Detail, set: SetId as Set },
    /// [`Op::Set`] on a binary, then [`Op::SetWord`].
    SetByte "match.set.capture" { mark: Reg as Mark, set: SetId as Set, word: Var as Result },
    /// Advances over one character of `class`, or fails.
    Class "match.class" { class: ClassId as Class },
    /// Advances over `literal`, or fails.
    Literal "match.literal" { mark: Reg as Mark, literal: LiteralId as Literal },
    /// Advances over a word or lit-word named as `word` is, or fails.
    Word "match.word" { mark: Reg as Mark, cased: bool as Flag, word: Var as Value },
    /// Matches a value. A lit-word or lit-path stands for the plain form too, unless `quoted`.
    Value "match.value" { cased: bool as Flag, quoted: bool as Flag, value: Var as Value },
    /// Scans one value of these types from a binary, or fails.
    Scan "match.scan" { types: u64 as Types },
    /// Advances over `count` elements, or fails.
    Skip "match.skip" { mark: Reg as Mark, count: u32 as Detail },
    /// [`Op::Skip`] on a binary, then [`Op::CopyWord`].
    SkipCopy "match.skip.capture" { mark: Reg as Mark, count: u32 as Detail, word: Var as Result },
    /// Advances over as many elements as the integer in `count` says, or fails.
    SkipWord "match.skip" { mark: Reg as Mark, count: Var as Value },
    /// The same after a guard on the count. Fails without moving if that is no count, or the input is too short.
    SkipCount "match.skip.guarded" { mark: Reg as Mark, count: Var as Value },
    /// Moves to the tail.
    ToEnd "match.to-end" { mark: Reg as Mark },
    /// Advances over the longest run of symbols in `set`. Fails if it is `required` and empty.
    Span "match.span" { mark: Reg as Mark, required: bool as Flag, set: SetId as Set },
    /// [`Op::Span`], then [`Op::Byte`].
    SpanByte "match.span.byte" { mark: Reg as Mark, required: bool as Flag, set: SetId as Set, byte: u8 as Byte },
    /// [`Op::Span`], then [`Op::Literal`].
    SpanLiteral "match.span.literal" {
        mark: Reg as Mark, required: bool as Flag, set: SetId as Set, literal: LiteralId as Literal
    },
    /// [`Op::Span`], then [`Op::Table`] with `after` as its mark.
    SpanTable "match.span.choice" {
        mark: Reg as Mark, required: bool as Flag, set: SetId as Set, after: Reg as Writes, table: TableId as Table
    },
    /// Moves to the first place where one of `needles` stands, or `thru` it. Fails if there is none.
    Search "match.to" { mark: Reg as Mark, thru: bool as Flag, needles: NeedlesId as Needles },

    /// Fails unless the symbol is in `set`. Never moves.
    Test "choice.test" { mark: Reg as Mark, set: SetId as Set },
    /// Goes where `table` sends the symbol, advancing one unit if it says so; to `next` if it has no arm for it.
    Table "choice.table" { mark: Reg as Mark, table: TableId as Table },
    /// Fails where a search has begun, if the byte before that is in the charset `last` and the one before it in
    /// `second_last`, unless that is no charset.
    NotAfter "choice.not-after" { second_last: Var as Value, last: Var as Value },
    /// Pushes the position on the choice stack.
    Choice "choice" {},
    /// Drops the newest choice.
    Commit "commit" {},
    /// Pops the newest choice and returns to its position.
    Backtrack "restore.choice" {},
    /// Stores the position.
    Mark "mark" { mark: Reg as Mark },
    /// Returns to the position in `from`.
    Restore "restore" { from: Reg as Reads },
    /// Notes that the running search's match began at `start`, for memoizing.
    Found "mark.found" { start: Reg as Reads },

    /// Starts a loop in the registers from `base` on. Fails if `bounds` allows no pass.
    LoopEnter "loop-count.enter" { base: Reg as BeginsLoop, bounds: BoundsId as Bounds },
    /// Counts a pass. Fails at the most passes, after `break`, or when it needs `progress` and none was made.
    LoopCount "loop-count" { base: Reg as InLoop, progress: bool as Flag },
    /// Ends the loop. Fails if there were too few passes.
    LoopLeave "loop-count.leave" { base: Reg as InLoop },
    /// Starts a loop of `count` passes in `counter`. Fails if that is none.
    LoopFixed "loop-count.set" { counter: Reg as Writes, count: u32 as Detail },
    /// The same for as many passes as the integer in `count` says.
    LoopWord "loop-count.set" { counter: Reg as Writes, count: Var as Value },
    /// Counts a pass of such a loop. Fails after the last.
    LoopDown "loop-count.down" { counter: Reg as Reads },
    /// Tells the innermost running loop to stop after this pass.
    LoopStop "loop-count.stop" {},

    /// Runs the routine at `entry` above the caller's `frame` registers, and goes on as it returns.
    Call "call" { frame: u8 as Hidden, entry: Pc as Routine },
    /// Returns to the caller's `next` or `fail`.
    Return "return" { matched: bool as Outcome },
    /// Runs whatever `word` holds as a rule.
    CallWord "call.word" { cased: bool as Flag, word: Var as Value },
    /// Compiles rules from `place` on for the values that words now have, and runs them.
    /// Their block began at `start`, with the log at `log`.
    Recompile "call.fresh" {
        start: Reg as Reads, log: Reg as Reads, extent: Extent as Detail, cased: bool as Flag, place: Place as Place
    },
    /// Returns to where the block that is being recompiled began.
    Rewind "restore.block" {},
    /// Fails if a word or a series is no longer as the program assumes.
    Guard "guard" {},
    /// Fails unless the value of `word` is as expected.
    Expect "guard.word" { expectation: Expectation as Detail, word: Var as Value },
    /// Fails unless `value` is called as `shape` says. If it ended a path, `rest` less one steps must have been left.
    Shape "guard.shape" { rest: u16 as Hidden, value: Var as Value, shape: u64 as Hidden },

    /// Sets `word` to the element at `start`, or to none if the position is not past it.
    SetWord "capture.set" { start: Reg as Reads, word: Var as Result },
    /// Captures the span from `start` in `word`.
    CopyWord "capture.copy" { start: Reg as Reads, word: Var as Result },
    /// Captures the position in `word`.
    MarkWord "mark.word" { word: Var as Result },
    /// Moves to the position that `word` holds.
    Seek "restore.word" { word: Var as Value },
    /// Notes what `word` holds, so that rolling back can restore it.
    Remember "capture.remember" { word: Var as Value },

    /// Opens a plain `collect`.
    CollectOpen "collect-push.open" {},
    /// Closes it.
    CollectClose "collect-push.close" {},
    /// Opens a `collect` that gathers into `word`.
    GatherOpen "collect-push.open" { how: Gather as Detail, word: Var as Value },
    /// Closes it.
    GatherClose "collect-push.close" { word: Var as Result },
    /// Keeps the span from `start`.
    Keep "collect-push.span" { start: Reg as Reads, how: Keep as Detail },
    /// [`Op::CopyWord`], then keeps a copy. No action can tell that the two are not one series.
    KeepCopy "collect-push.copy" { start: Reg as Reads, word: Var as Result },
    /// Keeps `value`, or each of its elements if `pick`.
    KeepValue "collect-push.value" { pick: bool as Flag, value: Var as Value },

    /// Stores the length of the log of yielded values.
    LogMark "mark.log" { log: Reg as Writes },
    /// Undoes all that was logged since `log`.
    LogCut "restore.log" { log: Reg as Reads },
    /// The same if the running loop's pass made no progress, and the loop does not need it.
    LogIdle "restore.log.idle" { base: Reg as InLoop, log: Reg as Reads },
    /// Drops the values since `log`. Recorded errors stay.
    LogDrop "yield.drop" { log: Reg as Reads },
    /// Moves the fields that were set since `log` before the other values, and `log` past them.
    LogHoist "yield.hoist" { log: Reg as Reads },
    /// Begins a record whose fields are read before it ends.
    LogOpen "yield.open" {},
    /// Yields what `how` makes of the span from `start` and the values since `log`, as `field`. Fails if it cannot.
    Yield "yield" { start: Reg as Reads, log: Reg as Reads, how: Conversion as Detail, field: FieldTag as Field },
    /// Yields a record of the fields since `log`, whose names are the words of the context `shape`.
    YieldRecord "yield.record" { start: Reg as Reads, log: Reg as Reads, field: FieldTag as Field, shape: u32 as Shape },
    /// Yields `value` in place of the values since `log`.
    YieldValue "yield.value" { start: Reg as Reads, log: Reg as Reads, field: FieldTag as Field, value: Var as Value },
    /// Sets `word` to a field of the innermost record, or with no field to the last value.
    LoadField "yield.load" { word: Var as Result, field: FieldTag as Field },
    /// Sets `word` to a field that holds an integer, or fails.
    LoadCount "yield.load.count" { word: Var as Result, field: FieldTag as Field },
    /// Matches a field's value literally. Fails if it has none.
    FieldValue "match.value.field" { cased: bool as Flag, field: FieldTag as Field },

    /// Fails unless the left-recursive rule at `place` is growing at the position.
    Growing "grow.test" { cased: bool as Flag, place: Place as Place },
    /// Does as that rule's longest match so far did. Fails if it has none.
    Seed "grow.seed" { cased: bool as Flag, place: Place as Place },
    /// Begins to grow the rule at `place`. It is tried again only if its seed is used, or `always`.
    GrowEnter "grow.enter" { cased: bool as Flag, always: bool as Flag, place: Place as Place },
    /// Makes a longer match the seed, and returns to the start. Fails if there is no point in trying again.
    Grow "grow" {},
    /// Ends the growing with the seed as the match. Fails if there is none.
    GrowLeave "grow.leave" {},

    /// Gives up with an error at the position, unless the run is looking ahead. Always fails.
    GiveUp "expect" { message: Var as Value },
    /// Fails if the run is giving up.
    Proceed "expect.test" {},
    /// Begins or ends looking ahead, where `expect` is an ordinary failure.
    LookAhead "expect.ahead" { begins: bool as Flag },
    /// Records the error that the run is giving up with, and moves to its place. Fails if there is none.
    Recover "expect.recover" {},
    /// Gives up again with the error that was last recorded. Always fails.
    Relapse "expect.relapse" {},

    /// Makes the series at the position the input. Fails if that is no block.
    Enter "into" {},
    /// Returns to the outer input, past the series if `matched`.
    Leave "into.leave" { matched: bool as Outcome },
    /// Edits the span from `start`, or inserts at the position.
    Edit "edit" { start: Reg as Reads, kind: EditKind as Detail, only: bool as Flag, value: Var as Value },
    /// Edits between the position and the one in `mark`, or inserts there.
    EditAt "edit.at" { kind: EditKind as Detail, only: bool as Flag, mark: Var as Value, value: Var as Value },
    /// Makes an edit at any number of the next matches of `needles`, and moves past the last.
    Sweep "edit.sweep" { kind: EditKind as Detail, needles: NeedlesId as Needles, value: Var as Value },
    /// Ends the run with an error about the rule at `place`.
    Trap "trap" { trap: Trap as Detail, place: Place as Place },
    /// Reports an event about the rule at `place`.
    Event "event" { event: Event as Detail, place: Place as Place },

    /// Copies `value`, whatever it is.
    Move "action.move" { result: Var as Result, value: Var as Value },
    /// Copies `value`. Raises if it is unset.
    Assign "action.set" { result: Var as Result, value: Var as Value },
    /// Applies an operator, or raises.
    Binary "action.compute" {
        operator: Operator as Detail, result: Var as Result, left: Var as Value, right: Var as Value
    },
    /// Fails unless `value` is true.
    Branch "action.if" { value: Var as Value },
    /// Fails unless `switch` takes `value` for `case`.
    Case "action.case" { value: Var as Value, case: Var as Value },
    /// Raises unless `value` has one of these types.
    Check "action.check" { value: Var as Value, types: u64 as Types },
    /// Follows `steps` from the first of them, or raises. If it `calls`, it stops at a function.
    Path "action.path" { calls: bool as Flag, result: Var as Result, steps: ListId as List },
    /// Sets what `steps` lead to, or raises.
    SetPath "action.set-path" { steps: ListId as List, value: Var as Value },
    /// Sets the word in `word`, or the field of that name if `object` holds one. Raises if `value` is unset.
    SetNamed "action.set-named" { object: Var as Value, word: Var as Value, value: Var as Value },
    /// Makes an empty block, which is likely to get `room` values.
    NewBlock "action.block" { room: u16 as Hidden, result: Var as Result },
    /// Adds `value` to such a block, or raises.
    Append "action.append" { block: Var as Value, value: Var as Value },
    /// Makes an object with a field for each set-word in `spec`.
    NewObject "action.object" { result: Var as Result, spec: Var as Value },
    /// Adds one to `counter`. Fails instead once that has reached `limit`.
    Count "action.count" { counter: Var as Result, limit: Var as Value },
    /// Sets `words` to the next elements of `rest`, and moves that past them. Fails at its tail.
    Each "action.each" { rest: Var as Result, words: Var as Value },
    /// Removes the elements from `start` up to `rest`, and moves that back.
    RemoveTaken "action.remove" { rest: Var as Result, start: Var as Value },
    /// Moves the series in the word in `word` on by `step`, or at its tail back to `start`, and says which. May raise.
    Forall "action.forall" { step: bool as Flag, result: Var as Result, word: Var as Value, start: Var as Value },
    /// Calls a built-in function, which may raise.
    CallBuiltin "call.builtin" { result: Var as Result, call: CallId as Call },
    /// Calls a function of the action language, which may raise.
    CallFunction "call.function" { result: Var as Result, call: CallId as Call },
    /// Evaluates `block`, which may raise. A value that is no block is its own result.
    Evaluate "call.block" { mode: Mode as Detail, result: Var as Result, block: Var as Value },
    /// Compiles what is left of an action's block for the values that words now have, and runs that, which may raise.
    Deoptimize "call.fresh" { result: Var as Result, continuation: ContinuationId as Continuation },
    /// Returns `value` from the code of a block.
    Finish "return.value" { value: Var as Value },
    /// Raises an error about the value that the instruction came from.
    Raise "action.raise" { fault: Fault as Detail },
    /// Takes the pending signal's value, if it is one that it `catches`. Otherwise fails.
    Catch "action.catch" { catches: Catches as Detail, result: Var as Result, names: Var as Value },
    /// Notes that the pending signal has left `function`, whose body was compiled in place.
    Passes "action.passes" { function: Var as Value },
    /// Hands the pending signal to the caller, or ends the run with it.
    Unwind "return.unwind" {},

    /// Cuts a template's segment after a run of `set` and passes one delimiter. Gives it whole to `target`.
    CutSpan "match.cut-span" { target: u16 as Target, set: SetId as Set },
    /// Cuts the segment before `needles`, and gives it whole to `target`.
    CutLiteral "match.cut-literal" { target: u16 as Target, needles: NeedlesId as Needles },
    /// Cuts the segment at a position, and gives it whole to `target`.
    CutPosition "match.cut-position" { target: u16 as Target, anchor: Anchor as Detail, offset: u32 as Detail },
    /// Cuts all that is left, and gives it whole to `target`.
    CutEnd "match.cut-end" { target: u16 as Target },
    /// Does the work of a run of [`Op::CutPosition`]s at once. Fails unless the input is ASCII and long enough.
    CutColumns "match.cut-columns" { columns: ColumnsId as Columns },
    /// Gives the segment's next blank-delimited word to each of `count` targets from `target` on.
    TakeWords "match.take-words" { target: u16 as Target, count: u16 as Detail, set: SetId as Set },
    /// Gives what is left of the segment to `target`.
    TakeRest "match.take-rest" { target: u16 as Target },
    /// Does a step of a template that needs its host or a variable.
    Field "match.field" { step: FieldStepId as FieldStep },
}
