//! What native code calls, to share the interpreter's routines for scanning, logging and working on the heap.
//!
//! Each helper is given the run, the instruction and the position. It gives the new position, or one of the
//! negative outcomes. None of them moves the run's registers, calls or log, or an input that is a series.

use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use rulemill_compiler::{Keep, Op, Reg};
use rulemill_values::{Capture, Heap, TypeSet, Value};

use crate::builtins::integer_in;
use crate::input::element;
use crate::link::Threaded;
use crate::results::{Kind, Log, Placing};
use crate::run::NOT_A_POSITION;
use crate::runtime::everyday;
use crate::runtime::matching::may_begin;
use crate::runtime::results::count_of;
use crate::scan::{Element, Kernel, Task, skip_text};
use crate::{Borrowed, Kept, KeptSpan, Outside, Run, Unit, Vm};

/// The instruction has failed.
pub const FAILED: isize = -1;
/// The interpreter must do it; or, if the state says that it is done, the driver must see to what follows.
const DECLINED: isize = -2;

pub type Helper = unsafe extern "C" fn(*mut Run, *const Threaded, usize) -> isize;

/// All that a helper may touch.
struct Call<'a> {
    run: &'a mut Run,
    step: &'a Threaded,
    at: usize,
}

macro_rules! helpers {
    ($($(#[$doc:meta])* $name:ident($call:ident) $body:block)*) => {$(
        $(#[$doc])*
        ///
        /// # Safety
        /// Only code that [`enter`](super::enter) is running may call it, with its run and one of its unit's steps.
        pub unsafe extern "C" fn $name(run: *mut Run, step: *const Threaded, at: usize) -> isize {
            #[allow(unused_mut)]
            #[inline(always)]
            fn work(mut $call: Call<'_>) -> Option<isize> $body
            // SAFETY: `enter` has lent the run and holds the unit, and native code keeps no reference to either.
            work(unsafe { Call { run: &mut *run, step: &*step, at } }).unwrap_or(DECLINED)
        }
    )*};
}

impl<'a> Call<'a> {
    #[inline(always)]
    fn vm(&self) -> &'a mut Vm {
        // SAFETY: `enter` has lent it, and no helper holds two of these at once.
        unsafe { &mut *with_exposed_provenance_mut(self.run.native.vm) }
    }

    #[inline(always)]
    fn unit(&self) -> &'a Unit {
        // SAFETY: `enter` holds it.
        unsafe { &*with_exposed_provenance(self.run.native.unit) }
    }

    #[inline(always)]
    fn outside(&self) -> &'a Outside<'a> {
        // SAFETY: `enter` holds it.
        unsafe { &*with_exposed_provenance(self.run.native.outside) }
    }

    #[inline(always)]
    fn input(&self) -> &'a [u8] {
        // SAFETY: `enter` took these from a slice, which is borrowed or in a heap whose series no helper then changes.
        unsafe {
            std::slice::from_raw_parts(
                with_exposed_provenance(self.run.native.input),
                self.run.native.length,
            )
        }
    }

    /// The input, if nothing that is done to the heap can move it.
    #[inline(always)]
    fn borrowed(&self) -> Option<Borrowed<'a>> {
        self.run
            .input
            .series
            .is_none()
            .then(|| self.outside().borrowed)
    }

    #[inline(always)]
    fn register(&self, register: Reg) -> usize {
        // SAFETY: a register is a byte, and native code keeps `FRAME_ROOM` registers above the frame.
        unsafe { *with_exposed_provenance::<usize>(self.run.native.frame).add(register.0.into()) }
    }

    #[inline(always)]
    fn done(&self) -> Option<isize> {
        Some(self.at as isize)
    }

    #[inline(always)]
    fn branch(&self, succeeded: bool) -> Option<isize> {
        Some(if succeeded { self.at as isize } else { FAILED })
    }

    /// The outcome of a match. Whether a failure is final in an open input is for the interpreter to say.
    #[inline(always)]
    fn moved(&self, end: Option<usize>, may_change: impl FnOnce() -> bool) -> Option<isize> {
        end.map(|end| end as isize)
            .or_else(|| (!(self.outside().is_open && may_change())).then_some(FAILED))
    }

    /// Does work that adds one entry to the log, at most.
    #[inline(always)]
    fn logging<T>(&mut self, work: impl FnOnce(&mut Log) -> Option<T>) -> Option<T> {
        if self.run.native.log_length >= self.run.native.log_limit {
            return None;
        }
        // SAFETY: native code has filled each entry that it counts.
        unsafe { self.run.log.entries.set_len(self.run.native.log_length) };
        let result = work(&mut self.run.log);
        self.run.native.log_length = self.run.log.length();
        result
    }

    #[inline(always)]
    fn placing(&self, start: Reg, log: Reg, field: rulemill_compiler::FieldTag) -> Placing {
        let mark = if log == Reg::SCRATCH {
            self.run.native.log_length
        } else {
            self.register(log) & !NOT_A_POSITION
        };
        Placing {
            mark,
            field,
            start: self.register(start),
            end: self.at,
        }
    }

    /// Does work on the heap, unless that declines.
    #[inline(always)]
    fn on_heap(&mut self, work: impl FnOnce(&mut Heap, Borrowed<'_>) -> bool) -> Option<isize> {
        let (input, vm) = (self.borrowed()?, self.vm());
        let is_done = work(&mut vm.realm.heap, input);
        self.run.native.cells = vm.realm.heap.words.cells().0.expose_provenance();
        if is_done
            && (vm.is_due()
                || self
                    .run
                    .input
                    .mirror
                    .as_ref()
                    .is_some_and(|mirror| mirror.is_edited(&vm.heap)))
        {
            self.run.native.is_done = true;
            return None;
        }
        is_done.then_some(self.at as isize)
    }

    /// Sets a template's target, and moves the cursor.
    #[inline(always)]
    fn assign(&mut self, target: u16, field: crate::Target) -> Option<isize> {
        let is_assigned = self
            .run
            .fields
            .targets
            .get_mut(usize::from(target))
            .map(|it| *it = field)
            .is_some();
        self.branch(is_assigned)
    }
}

/// The work of the helpers that need the best vector kernel.
struct Scanning<'c, 'a, const KIND: u8>(&'c mut Call<'a>);

const SKIP: u8 = 0;
const CUT: u8 = 1;

impl<const KIND: u8> Task for Scanning<'_, '_, KIND> {
    type Output = Option<isize>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Option<isize> {
        let call = self.0;
        let (input, step, at, unit) = (call.input(), call.step, call.at, call.unit());
        let run = &mut *call.run;
        match (KIND, step.op) {
            (SKIP, Op::Skip { count, .. }) => {
                skip_text(kernel, input, at, count as usize, &mut run.fuel).map(|it| it as isize)
            }
            (SKIP, Op::SkipWord { count, .. } | Op::SkipCount { count, .. }) => {
                let count = call
                    .vm()
                    .heap
                    .words
                    .integer(count.slot())?
                    .try_into()
                    .ok()?;
                skip_text(kernel, input, at, count, &mut call.run.fuel).map(|it| it as isize)
            }
            (CUT, Op::CutLiteral { target, needles }) => {
                let found = unit.finders[needles.index()].find_near(
                    kernel,
                    run.level,
                    input,
                    at,
                    &mut run.fuel,
                );
                let field = run.fields.split.before(found, &mut call.at, input.len());
                call.assign(target, field)
            }
            (CUT, Op::TakeWords { target, count, .. }) => {
                let targets = usize::from(target)..usize::from(target) + usize::from(count);
                let targets = run.fields.targets.get_mut(targets).unwrap_or_default();
                run.fields
                    .split
                    .words(kernel, input, step.set(), targets, &mut run.fuel);
                call.done()
            }
            _ => None,
        }
    }
}

helpers! {
    /// Skips characters, if the text has as many.
    skip(call) {
        call.run.level.run(Scanning::<SKIP>(&mut call))
    }

    /// A step of a template.
    cut(call) {
        let (input, unit, fields) = (call.input(), call.unit(), &mut call.run.fields);
        match call.step.op {
            Op::CutEnd { target } => {
                let field = fields.split.rest(&mut call.at, input.len());
                call.assign(target, field)
            }
            Op::TakeRest { target } => {
                let field = fields.split.remainder();
                call.assign(target, field)
            }
            Op::CutColumns { columns } => {
                let end = fields.split.columns(input, &unit.columns[columns.index()], &mut fields.targets);
                call.moved(end, || true)
            }
            _ => call.run.level.run(Scanning::<CUT>(&mut call)),
        }
    }

    /// Matches the instruction's literal.
    literal(call) {
        let (literal, input, at) = (call.step.literal(), call.input(), call.at);
        let end = literal.match_at(input, at, &mut call.run.fuel);
        call.moved(end, || literal.is_cut_short(input, at))
    }

    /// [`Op::Class`]
    class(call) {
        let Op::Class { class } = call.step.op else { return None };
        let (code, end) = u8::decode(call.input(), call.at, true)?;
        Some(if call.unit().program.classes[class.index()].contains(code) { end as isize } else { FAILED })
    }

    /// [`Op::Search`]
    search(call) {
        let Op::Search { thru, needles, .. } = call.step.op else { return None };
        if call.run.memo.is_on {
            return None;
        }
        let (finder, input) = (&call.unit().finders[needles.index()], call.input());
        let found = finder.find(call.run.level, input, call.at, &mut call.run.fuel);
        if call.outside().is_open && finder.may_change(input, call.at, found.as_ref()) {
            return None;
        }
        Some(found.map_or(FAILED, |found| if thru { found.end } else { found.start } as isize))
    }

    /// Assigns a word as a rule does.
    capture(call) {
        let (word, value) = match call.step.op {
            Op::CopyWord { start, word } => (word, Value::Capture(Capture::between(call.register(start), call.at))),
            Op::MarkWord { word } => (word, Value::Mark(call.at)),
            Op::SetWord { start, word } if call.register(start) < call.at => {
                (word, element(call.input(), call.register(start), call.step.is_text))
            }
            _ => return None,
        };
        call.vm().realm.heap.words.capture(word.slot(), value);
        call.done()
    }

    /// [`Op::CollectOpen`] and [`Op::CollectClose`]
    collect(call) {
        let collector = &mut call.run.collector;
        match call.step.op {
            Op::CollectOpen {} if collector.can_open() => collector.open(),
            Op::CollectClose {} if collector.diverted == 0 => _ = collector.close(),
            _ => return None,
        }
        call.done()
    }

    /// Keeps a span or a value.
    keep(call) {
        if !call.run.collector.can_log() {
            return None;
        }
        let span = |start: Reg, series: bool| {
            let start = call.register(start);
            Some(KeptSpan { start, length: call.at.wrapping_sub(start).try_into().ok()?, series })
        };
        let kept = match call.step.op {
            Op::Keep { start, how: Keep::Fitting } => match span(start, false)? {
                KeptSpan { length: 0, .. } => return call.done(),
                span => Kept::Span(span),
            },
            Op::KeepCopy { start, word } => {
                let span = call.borrowed().and(span(start, true))?;
                call.vm().realm.heap.words.capture(word.slot(), Value::Capture(Capture::between(span.start, call.at)));
                Kept::Span(span)
            }
            Op::KeepValue { pick: false, value } => {
                Kept::Value(Some(call.vm().heap.words.get(value.slot())).filter(Value::is_ready)?)
            }
            _ => return None,
        };
        call.run.collector.log.push(kept);
        call.done()
    }

    /// [`Op::Yield`]
    convert(call) {
        let Op::Yield { start, log, how, field } = call.step.op else { return None };
        let (placing, input) = (call.placing(start, log, field), call.outside().borrowed);
        call.logging(|log| log.convert(how, input, placing).then_some(()))?;
        call.done()
    }

    /// [`Op::YieldRecord`]
    record(call) {
        let Op::YieldRecord { start, log, field, shape } = call.step.op else { return None };
        let placing = call.placing(start, log, field);
        call.logging(|log| {
            log.push_record(shape, placing);
            Some(())
        })?;
        call.done()
    }

    /// The other instructions on the log.
    results(call) {
        let (heap, input) = (&mut call.vm().realm.heap, call.outside().borrowed);
        match call.step.op {
            Op::LogOpen {} => call.logging(|log| {
                log.push_marker(Kind::Open, log.length());
                Some(())
            })?,
            Op::YieldValue { start, log, field, value } => {
                let (placing, value) = (call.placing(start, log, field), heap.words.get(value.slot()));
                call.logging(|log| value.is_ready().then(|| log.push_value(heap, value, placing)))?;
            }
            Op::LoadCount { word, field } => {
                let (count, steps) = call.logging(|log| {
                    let (found, steps) = log.find_field(field);
                    Some((found.and_then(|index| count_of(log.item(index, input))), steps))
                })?;
                call.run.fuel -= steps as isize;
                let Some(count @ 0..) = count else { return Some(FAILED) };
                heap.words.set(word.slot(), Value::Integer(count));
            }
            _ => return None,
        }
        call.done()
    }

    /// The tests of what a word holds.
    test(call) {
        let heap = &call.vm().heap;
        match call.step.op {
            Op::Expect { expectation, word } => call.branch(expectation.holds(heap.words.peek(word.slot()), call.run.input.id())),
            Op::NotAfter { second_last, last } => call.branch(may_begin(heap, [second_last, last], call.outside().before)),
            Op::Case { value, case } => call.branch(everyday::are_equal(heap, call.borrowed()?, value.slot(), case.slot())?),
            Op::Check { value, types } => {
                let value = heap.words.peek(value.slot());
                call.done().filter(|_| value.is_ready() && TypeSet(types).has(value.datatype()))
            }
            _ => None,
        }
    }

    /// [`Op::Move`] and [`Op::Assign`]
    assign(call) {
        let (Op::Move { result, value } | Op::Assign { result, value }) = call.step.op else { return None };
        let words = &mut call.vm().realm.heap.words;
        if words.peek(value.slot()).is_ready() {
            words.copy(value.slot(), result.slot());
            return call.done();
        }
        call.on_heap(|heap, input| everyday::assign(heap, input, value.slot(), result.slot()))
    }

    /// [`Op::Binary`] on what is not two integers.
    compare(call) {
        let Op::Binary { operator, result, left, right } = call.step.op else { return None };
        let (input, slots) = (call.borrowed()?, [left, right, result].map(|operand| operand.slot()));
        call.done().filter(|_| everyday::compare(&mut call.vm().realm.heap, input, operator, slots))
    }

    /// [`Op::NewBlock`]
    new_block(call) {
        let Op::NewBlock { room, result } = call.step.op else { return None };
        call.on_heap(|heap, _| everyday::new_block(heap, room.into(), result.slot()))
    }

    /// [`Op::Append`]
    append(call) {
        let Op::Append { block, value } = call.step.op else { return None };
        call.on_heap(|heap, input| everyday::append(heap, input, block.slot(), value.slot()))
    }

    /// [`Op::Path`] and [`Op::SetPath`]
    path(call) {
        let lists = &call.unit().lists;
        match call.step.op {
            Op::Path { result, steps, .. } => {
                call.run.path_rest = 0;
                call.on_heap(|heap, _| everyday::get_path(heap, &lists[steps.index()], result.slot()))
            }
            Op::SetPath { steps, value } => call.on_heap(|heap, _| everyday::set_path(heap, &lists[steps.index()], value.slot())),
            _ => None,
        }
    }

    /// [`Op::CallBuiltin`] with a fast path.
    builtin(call) {
        let Op::CallBuiltin { result, call: site } = call.step.op else { return None };
        let site = &call.unit().calls[site.index()];
        let fast_path = site.fast_path?;
        call.on_heap(|heap, input| fast_path(heap, input, &site.operands, result.slot()))
    }

    /// The same for `to-integer`, which is mostly given a capture.
    to_integer(call) {
        let Op::CallBuiltin { result, call: site } = call.step.op else { return None };
        let (site, words) = (&call.unit().calls[site.index()], &mut call.vm().realm.heap.words);
        if let Value::Capture(capture) = words.peek(site.operands.slots[0])
            && let Some(number) = call.input().get(capture.range()).and_then(|it| integer_in(it, call.step.is_text))
        {
            words.set(result.slot(), Value::Integer(number));
            return call.done();
        }
        let fast_path = site.fast_path?;
        call.on_heap(|heap, input| fast_path(heap, input, &site.operands, result.slot()))
    }
}

/// The first byte of a value, which tells its variant.
pub fn tag(value: Value) -> u8 {
    // SAFETY: `Value` is `repr(u8)`, so it begins with its tag.
    unsafe { *std::ptr::from_ref(&value).cast::<u8>() }
}
