//! The built-in functions, a file for each family.

mod arithmetic;
mod bitsets;
mod compare;
mod contexts;
mod control;
mod convert;
mod editing;
mod encodings;
mod functions;
mod lexing;
mod numbers;
mod ordering;
mod output;
mod parsing;
mod positions;
mod search;
mod spelling;
mod strings;
mod table;

use rulemill_compiler::{Operator, Shortcut};
use rulemill_values::{Heap, Id, NativeId, Parameter, Passing, Series, Symbol, Type, TypeSet, Value};

pub(crate) use self::bitsets::{bitset_has, bitset_set};
pub(crate) use self::control::deliver;
pub(crate) use self::search::Search;
pub use self::spelling::nearest_word;
pub(crate) use self::spelling::{no_value, suggestion};
use self::table::TABLE;
use crate::eval::Next;
use crate::{Result, Signal, Vm};

const NATIVE_STEPS: usize = 10;

/// The object `system/words`, which stands for all global words. It holds the word that `collect` binds `keep` to.
pub(crate) const GLOBAL_CONTEXT: Id = Id(0);

/// The most arguments that a native takes.
pub const MOST_ARGUMENTS: usize = 10;

/// A native's arguments and refinements, in order. A refinement with an argument stands as that, unset if unused.
pub(crate) type Arguments = [Value; MOST_ARGUMENTS];

#[derive(Clone, Copy)]
enum Body {
    Plain(fn(&mut Vm, &Arguments) -> Result<Value>),
    /// One that may need blocks evaluated.
    Control(fn(&mut Vm, &Arguments) -> Result<Next>),
    Test(TypeSet),
    Convert(Type),
}

/// A native's names, each with the type that it shows; its parameters; and its body.
///
/// The parameters are written as `types|types`, where `_` is any value but unset, after `'` or `:` as in Red, and as
/// `/refinement`.
struct Native(&'static [(&'static str, Type)], &'static str, Body);

/// A `native!`.
macro_rules! native {
    ($name:literal, $parameters:expr, $kind:ident($body:expr)) => {
        $crate::natives::Native(
            &[($name, rulemill_values::Type::Native)],
            $parameters,
            $crate::natives::Body::$kind($body),
        )
    };
}
/// An `action!`.
macro_rules! action {
    ($name:literal, $parameters:expr, $kind:ident($body:expr)) => {
        $crate::natives::Native(
            &[($name, rulemill_values::Type::Action)],
            $parameters,
            $crate::natives::Body::$kind($body),
        )
    };
}
/// What Red defines as a `function!`.
macro_rules! function {
    ($name:literal, $parameters:expr, $kind:ident($body:expr)) => {
        $crate::natives::Native(
            &[($name, rulemill_values::Type::Function)],
            $parameters,
            $crate::natives::Body::$kind($body),
        )
    };
}
/// An `op!`, and the same as a prefix function of the given type.
macro_rules! infix {
    ($symbol:literal $(, $name:literal: $datatype:ident)?; $parameters:expr, $body:expr) => {
        $crate::natives::Native(
            &[($symbol, rulemill_values::Type::Op) $(, ($name, rulemill_values::Type::$datatype))?],
            $parameters,
            $crate::natives::Body::Plain($body),
        )
    };
}
use {action, function, infix, native};

/// The body of a function that the host supplies.
pub type HostBody = Box<dyn FnMut(&mut Vm, &[Value]) -> Result<Value> + Send>;

/// A function that the host supplies.
pub(crate) struct Host {
    arity: usize,
    /// Taken while it runs.
    body: Option<HostBody>,
}

impl Vm {
    /// A function of `arity` arguments, at most [`MOST_ARGUMENTS`], that runs `body`.
    pub fn add_host(&mut self, arity: usize, body: HostBody) -> Value {
        self.hosts.push(Host { arity: arity.min(MOST_ARGUMENTS), body: Some(body) });
        Value::Native(Type::Native, NativeId((TABLE.natives.len() + self.hosts.len() - 1) as u32))
    }
}

/// Whether a native only reads its arguments, so that calling it leaves nothing behind but a new value.
pub fn is_pure(native: NativeId) -> bool {
    const WRITERS: &str = "set unset bind do load transcode append insert change repend put extend remove remove-each \
        clear take move poke reverse sort replace trim uppercase lowercase pad new-line print prin probe parse \
        parse-trace on-parse-event foreach forall repeat reduce compose collect keep get in context object make";
    TABLE.natives.get(native.0 as usize).is_some_and(|native| !WRITERS.split(' ').any(|name| name == native.name))
}

/// A heap with the built-in words.
pub(crate) fn fresh_heap() -> Heap {
    TABLE.heap.clone()
}

/// Which built-in function a value is, if it is one that the compiler has a short cut for.
pub(crate) fn shortcut(value: Value) -> Option<Shortcut> {
    let Value::Native(datatype, id) = value else { return None };
    let native = TABLE.natives.get(id.0 as usize)?;
    match native.body {
        _ if datatype == Type::Op => native.shortcut.map(Shortcut::Infix),
        Body::Convert(Type::Integer) => Some(Shortcut::ToInteger),
        Body::Convert(Type::String) => Some(Shortcut::ToString),
        Body::Plain(_) if native.name == "to" => Some(Shortcut::To),
        _ if native.name == "reverse" => Some(Shortcut::Reverse),
        _ if native.name == "copy" => Some(Shortcut::Copy),
        _ if native.name == "load" => Some(Shortcut::Load),
        _ if native.name == "length?" => Some(Shortcut::Length),
        _ => None,
    }
}

/// The short cut on integers of an infix operator, if it has one.
pub(crate) fn operator(NativeId(id): NativeId) -> Option<Operator> {
    TABLE.natives.get(id as usize)?.shortcut
}

#[inline]
pub(crate) fn parameters<'a>(heap: &'a Heap, hosts: &[Host], function: Value) -> &'a [Parameter] {
    static UNTYPED: [Parameter; MOST_ARGUMENTS] =
        [Parameter { name: Symbol(0), passing: Passing::Evaluated, types: TypeSet::DEFAULT }; _];
    match function {
        Value::Native(_, NativeId(id)) => match TABLE.natives.get(id as usize) {
            Some(native) => &native.parameters,
            None => &UNTYPED[..hosts.get(id as usize - TABLE.natives.len()).map_or(0, |host| host.arity)],
        },
        _ => function.id().and_then(|id| heap.function(id)).map_or(&[], |function| &function.parameters),
    }
}

/// Whether a native's parameter has a place among its [`Arguments`].
#[inline]
pub(crate) fn is_passed(parameters: &[Parameter], index: usize) -> bool {
    parameters[index].passing != Passing::Refinement
        || parameters.get(index + 1).is_none_or(|next| next.passing == Passing::Refinement)
}

#[inline]
pub(crate) fn call(vm: &mut Vm, NativeId(id): NativeId, arguments: &Arguments) -> Result<Next> {
    vm.heap.charge(NATIVE_STEPS);
    match TABLE.natives.get(id as usize).map(|native| native.body) {
        Some(Body::Control(body)) => return body(vm, arguments),
        Some(Body::Plain(body)) => body(vm, arguments),
        Some(Body::Test(types)) => Ok(types.has(arguments[0].datatype()).into()),
        Some(Body::Convert(datatype)) => convert::to(vm, datatype, arguments[0]),
        None => call_host(vm, id as usize - TABLE.natives.len(), arguments),
    }
    .map(Next::Give)
}

fn call_host(vm: &mut Vm, index: usize, arguments: &Arguments) -> Result<Value> {
    let taken = vm.hosts.get_mut(index).and_then(|host| Some((host.body.take()?, host.arity)));
    let (mut body, arity) =
        taken.ok_or_else(|| Signal::error("user", "host", &[]).saying("the host's function is not available"))?;
    let result = body(vm, &arguments[..arity]);
    vm.hosts[index].body = Some(body);
    result
}

/// Applies an infix operator.
pub(crate) fn operate(vm: &mut Vm, id: NativeId, left: Value, right: Value) -> Result<Value> {
    let native = &TABLE.natives[id.0 as usize];
    let mut arguments = Arguments::default();
    for ((argument, parameter), value) in arguments.iter_mut().zip(&native.parameters).zip([left, right]) {
        if !parameter.types.has(value.datatype()) {
            return Err(Signal::script("expect-arg", &[vm.heap.word(native.name), Value::Datatype(value.datatype())]));
        }
        *argument = value;
    }
    if let Body::Plain(body) = native.body { body(vm, &arguments) } else { Err(invalid(left)) }
}

#[cold]
fn invalid(value: Value) -> Signal {
    Signal::script("invalid-arg", &[value])
}

/// An argument whose type the native's parameters have settled, as a series.
#[inline]
fn series(value: Value) -> Result<Series> {
    if let Value::Series(series) = value { Ok(series) } else { Err(invalid(value)) }
}

/// An argument as an integer: a number truncated, or a char's code.
#[inline]
fn integer(value: Value) -> Result<i32> {
    match value {
        Value::Integer(number) => Ok(number),
        Value::Char(code) => Ok(code as i32),
        _ => value.number().map(|number| number as i32).ok_or_else(|| invalid(value)),
    }
}

/// A refinement's argument, if the call gave one.
#[inline]
fn given(argument: Value) -> Option<Value> {
    Some(argument).filter(|argument| !matches!(argument, Value::Unset))
}

/// The argument of `/skip` or `/size`, which must be positive.
fn positive(argument: Value) -> Result<Option<usize>> {
    let check = |value| {
        usize::try_from(integer(value)?)
            .ok()
            .filter(|&size| size > 0)
            .ok_or_else(|| Signal::script("out-of-range", &[value]))
    };
    given(argument).map(check).transpose()
}

/// How far `/part`, a count or a position, reaches from a series' position. It may be negative.
fn reach(from: Series, part: Value) -> Result<Option<isize>> {
    match part {
        Value::Unset => Ok(None),
        Value::Series(end) if end.id == from.id => Ok(Some(end.index as isize - from.index as isize)),
        Value::Series(_) => {
            Err(Signal::script("invalid-part", &[part]).saying("`/part` has a position in another series"))
        }
        _ => Ok(Some(integer(part)? as isize)),
    }
}

/// The indexes from a series' position to where `/part` reaches, or to the tail.
fn extent(heap: &Heap, from: Series, part: Value) -> Result<std::ops::Range<usize>> {
    let all = heap.range(from);
    let Some(reach) = reach(from, part)? else { return Ok(all) };
    let end = all.start.saturating_add_signed(reach).min(all.end);
    Ok(all.start.min(end)..all.start.max(end))
}

/// As [`extent`], but empty where that would reach backward.
fn forward(heap: &Heap, from: Series, part: Value) -> Result<std::ops::Range<usize>> {
    Ok(heap.range(from).start..extent(heap, from, part)?.end)
}
