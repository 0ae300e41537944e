//! The built-in functions, a file for each family.

mod arithmetic;
mod bitsets;
mod compare;
mod contexts;
mod control;
mod convert;
mod dates;
mod editing;
mod encodings;
mod fast_paths;
mod files;
mod functions;
mod lexing;
mod longs;
mod mathematics;
mod numbers;
mod ordering;
mod output;
mod parsing;
pub(crate) mod path;
mod positions;
mod reflection;
mod search;
mod spelling;
mod strings;
mod table;
mod traits;

use rulemill_compiler::{Builtin, Environment, Form, Operator};
use rulemill_values::{
    Heap, Id, NativeId, Parameter, Passing, Series, Symbol, Type, TypeSet, Value,
};

use self::bitsets::{bitset_has, bitset_set};
pub(crate) use self::contexts::new_object;
pub(crate) use self::control::HALT;
pub(crate) use self::fast_paths::{FastPath, Operands, integer_in, make_ready, text_in};
use self::search::Search;
pub use self::spelling::nearest_word;
pub(crate) use self::spelling::{no_value, suggestion};
use self::table::TABLE;
use crate::realm::Caller;
use crate::{HostBody, ParseCall, Realm, Result, Signal};

const NATIVE_STEPS: usize = 6;

/// Set in the id of a host's function, which holds its index and then, in four bits, its arity.
const HOST: u32 = 1 << 30;

/// The most arguments that a host's function takes.
pub const MOST_ARGUMENTS: usize = 10;

/// The most arguments and refinements that a built-in has.
pub(crate) const MOST_PLACES: usize = 11;

/// A native's arguments and refinements, in order. A refinement with an argument stands as that, unset if unused.
pub(crate) type Arguments = [Value; MOST_PLACES];

/// What a built-in leaves the machine to do.
pub(crate) enum Next {
    /// Nothing: this is its result.
    Give(Value),
    /// Evaluate a block for its result.
    Evaluate(Series),
    /// Evaluate the block of an object.
    Object(Series, Id),
    /// Evaluate the body of a `collect` into a series.
    Collect(Series, Series),
    Parse(ParseCall),
    /// Call it again with [`call_reentrant`], from outside the dispatch loop.
    Reenter,
}

#[derive(Clone, Copy)]
enum Body {
    Plain(fn(&mut Realm, &Arguments) -> Result<Value>),
    /// One that may need a block evaluated.
    Control(fn(&mut Realm, &Arguments) -> Result<Next>),
    /// One that calls functions, and waits for each.
    Reentrant(fn(&mut dyn Caller, &Arguments) -> Result<Value>),
    /// One that exists only in the compiler.
    Compiled(()),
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
        $crate::builtins::Native(
            &[($name, rulemill_values::Type::Native)],
            $parameters,
            $crate::builtins::Body::$kind($body),
        )
    };
}
/// An `action!`.
macro_rules! action {
    ($name:literal, $parameters:expr, $kind:ident($body:expr)) => {
        $crate::builtins::Native(
            &[($name, rulemill_values::Type::Action)],
            $parameters,
            $crate::builtins::Body::$kind($body),
        )
    };
}
/// What Red defines as a `function!`.
macro_rules! function {
    ($name:literal, $parameters:expr, $kind:ident($body:expr)) => {
        $crate::builtins::Native(
            &[($name, rulemill_values::Type::Function)],
            $parameters,
            $crate::builtins::Body::$kind($body),
        )
    };
}
/// An `op!`, and the same as a prefix function of the given type.
macro_rules! infix {
    ($symbol:literal $(, $name:literal: $datatype:ident)?; $parameters:expr, $body:expr) => {
        $crate::builtins::Native(
            &[($symbol, rulemill_values::Type::Op) $(, ($name, rulemill_values::Type::$datatype))?],
            $parameters,
            $crate::builtins::Body::Plain($body),
        )
    };
}
use {action, function, infix, native};

impl Realm {
    /// A function of `arity` arguments, at most [`MOST_ARGUMENTS`], that runs `body`.
    pub fn add_host(&mut self, arity: usize, body: HostBody) -> Value {
        self.hosts.push(Some(body));
        Value::Native(
            Type::Native,
            NativeId(HOST | ((self.hosts.len() - 1) << 4 | arity.min(MOST_ARGUMENTS)) as u32),
        )
    }
}

#[inline]
pub(crate) fn is_host(NativeId(id): NativeId) -> bool {
    id & HOST != 0
}

/// What the compiler needs to know of a heap, and of the series that is being parsed.
pub fn environment(heap: &Heap, input: Option<Id>) -> Environment<'_> {
    Environment {
        heap,
        input,
        builtin: describe,
    }
}

/// What the compiler knows of a built-in, or of a host's function.
pub(crate) fn describe(NativeId(id): NativeId) -> Builtin {
    static UNTYPED: [Parameter; MOST_ARGUMENTS] = [Parameter {
        name: Symbol(0),
        passing: Passing::Evaluated,
        types: TypeSet::DEFAULT,
    }; _];
    match TABLE.natives.get(id as usize) {
        Some(native) => Builtin {
            parameters: &native.parameters,
            form: native.form,
            writes: native.writes,
            result: native.result,
        },
        None => Builtin {
            parameters: &UNTYPED[..(id as usize & 15).min(MOST_ARGUMENTS)],
            form: Form::Call,
            writes: true,
            result: TypeSet::ANY_TYPE,
        },
    }
}

/// Whether calling a native leaves nothing behind but a new value, apart from what the blocks written in its call do.
pub fn is_pure(native: NativeId) -> bool {
    use Form::*;
    let Builtin { form, writes, .. } = describe(native);
    !writes
        || matches!(
            form,
            If | Unless | Either | Case | Switch | All | Any | Loop | While | Until | Forever
        )
        || matches!(form, Break | Continue | Return | Try | Attempt | Catch)
}

/// Whether a pure native may make a block out of text.
pub fn may_load(native @ NativeId(id): NativeId) -> bool {
    let converts =
        |it: &table::Definition| matches!(it.body, Body::Convert(to) if TypeSet::ANY_BLOCK.has(to));
    original("to") == Value::Native(Type::Action, native)
        || TABLE.natives.get(id as usize).is_some_and(converts)
}

/// Whether a pure native may evaluate a block that is no argument of its own.
pub fn may_evaluate(native: NativeId) -> bool {
    matches!(describe(native).form, Form::Switch | Form::Case)
}

/// Whether a native prints.
pub fn may_print(native: NativeId) -> bool {
    is_one_of(native, &["print", "prin", "probe"])
}

/// Whether a native may run text as code, or come to a function by a name that is not written in the rules.
pub fn may_make_code(native: NativeId) -> bool {
    is_one_of(native, &["do", "load", "transcode", "get"])
}

fn is_one_of(native: NativeId, names: &[&str]) -> bool {
    names
        .iter()
        .any(|name| matches!(original(name), Value::Native(_, own) if own == native))
}

/// The built-in of this name, whatever the word has come to hold.
fn original(name: &str) -> Value {
    TABLE
        .heap
        .words
        .find(name)
        .map_or(Value::Unset, |word| TABLE.heap.words.get(word.slot))
}

/// A paren that gives a value as it is.
fn quoted(heap: &mut Heap, value: Value) -> Value {
    heap.add_series(Type::Paren, vec![original("quote"), value])
        .into()
}

/// A heap with the built-in words.
pub(crate) fn fresh_heap() -> Heap {
    TABLE.heap.clone()
}

/// The fast path for a call that names these refinements, with a bit for the index of each.
pub(crate) fn fast_path(NativeId(id): NativeId, refinements: u32) -> Option<FastPath> {
    let listed = TABLE
        .natives
        .get(id as usize)?
        .fast_paths
        .iter()
        .find(|fast| fast.0 == refinements);
    listed
        .map(|fast| fast.1)
        .or(tested_types(NativeId(id)).map(|_| fast_paths::TYPE_TEST))
}

/// The types that a built-in such as `integer?` tests for.
pub(crate) fn tested_types(NativeId(id): NativeId) -> Option<TypeSet> {
    if let Body::Test(types) = TABLE.natives.get(id as usize)?.body {
        Some(types)
    } else {
        None
    }
}

/// Whether a built-in is `to-integer`.
pub(crate) fn makes_integer(NativeId(id): NativeId) -> bool {
    TABLE
        .natives
        .get(id as usize)
        .is_some_and(|native| matches!(native.body, Body::Convert(Type::Integer)))
}

/// Whether a native's parameter has a place among its [`Arguments`].
#[inline]
pub(crate) fn is_passed(parameters: &[Parameter], index: usize) -> bool {
    parameters[index].passing != Passing::Refinement
        || parameters
            .get(index + 1)
            .is_none_or(|next| next.passing == Passing::Refinement)
}

#[inline]
pub(crate) fn call(
    realm: &mut Realm,
    NativeId(id): NativeId,
    arguments: &Arguments,
) -> Result<Next> {
    realm.heap.charge(NATIVE_STEPS);
    match TABLE.natives.get(id as usize).map(|native| native.body) {
        Some(Body::Control(body)) => return body(realm, arguments),
        Some(Body::Reentrant(_)) => return Ok(Next::Reenter),
        Some(Body::Plain(body)) => body(realm, arguments),
        Some(Body::Test(types)) => Ok(types.has(arguments[0].datatype()).into()),
        Some(Body::Convert(datatype)) => convert::to(realm, datatype, arguments[0]),
        Some(Body::Compiled(())) => Err(Signal::invalid_bytecode()),
        None => call_host(realm, id & !HOST, arguments),
    }
    .map(Next::Give)
}

pub(crate) fn call_reentrant(
    caller: &mut dyn Caller,
    NativeId(id): NativeId,
    arguments: &Arguments,
) -> Result<Value> {
    match TABLE.natives.get(id as usize).map(|native| native.body) {
        Some(Body::Reentrant(body)) => body(caller, arguments),
        _ => Err(Signal::invalid_bytecode()),
    }
}

fn call_host(realm: &mut Realm, id: u32, arguments: &Arguments) -> Result<Value> {
    let (index, arity) = (id as usize >> 4, (id as usize & 15).min(MOST_ARGUMENTS));
    let taken = realm.hosts.get_mut(index).and_then(Option::take);
    let mut body = taken.ok_or_else(|| {
        Signal::error("user", "host", &[]).saying("the host's function is not available")
    })?;
    let result = body(realm, &arguments[..arity]);
    realm.hosts[index] = Some(body);
    result
}

/// Applies an operator.
pub(crate) fn operate(
    realm: &mut Realm,
    operator: Operator,
    left: Value,
    right: Value,
) -> Result<Value> {
    let native = &TABLE.natives[TABLE.operators[operator as usize]];
    let mut arguments = Arguments::default();
    for ((argument, parameter), value) in arguments
        .iter_mut()
        .zip(&native.parameters)
        .zip([left, right])
    {
        if !parameter.types.has(value.datatype()) {
            return Err(Signal::script(
                "expect-arg",
                &[
                    realm.heap.word(native.name),
                    Value::Datatype(value.datatype()),
                ],
            ));
        }
        *argument = value;
    }
    if let Body::Plain(body) = native.body {
        body(realm, &arguments)
    } else {
        Err(invalid(left))
    }
}

#[cold]
fn invalid(value: Value) -> Signal {
    Signal::script("invalid-arg", &[value])
}

/// An argument whose type the native's parameters have settled, as a series.
#[inline]
fn series(value: Value) -> Result<Series> {
    if let Value::Series(series) = value {
        Ok(series)
    } else {
        Err(invalid(value))
    }
}

/// An argument as an integer: a number truncated, or a char's code.
#[inline]
fn integer(value: Value) -> Result<i32> {
    match value {
        Value::Integer(number) => Ok(number),
        Value::Char(code) => Ok(code as i32),
        _ => value
            .number()
            .map(|number| number as i32)
            .ok_or_else(|| invalid(value)),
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
        Value::Series(end) if end.id == from.id => {
            Ok(Some(end.index as isize - from.index as isize))
        }
        Value::Series(_) => Err(Signal::script("invalid-part", &[part])
            .saying("`/part` has a position in another series")),
        _ => Ok(Some(integer(part)? as isize)),
    }
}

/// The indexes from a series' position to where `/part` reaches, or to the tail.
fn extent(heap: &Heap, from: Series, part: Value) -> Result<std::ops::Range<usize>> {
    let all = heap.range(from);
    let Some(reach) = reach(from, part)? else {
        return Ok(all);
    };
    let end = all.start.saturating_add_signed(reach).min(all.end);
    Ok(all.start.min(end)..all.start.max(end))
}

/// As [`extent`], but empty where that would reach backward.
fn forward(heap: &Heap, from: Series, part: Value) -> Result<std::ops::Range<usize>> {
    Ok(heap.range(from).start..extent(heap, from, part)?.end)
}
