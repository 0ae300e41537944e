//! Calls: passing and checking arguments, and a function's words while it runs.

use rulemill_values::{Id, Parameter, Passing, Value};

use super::code::{Site, Supply};
use super::{Frame, Mode, Next, Running};
use crate::natives::{self, Arguments};
use crate::{Result, Signal, Vm};

impl Vm {
    /// Calls the function that is on the stack below the site's arguments, and drops them all.
    #[inline]
    pub(super) fn call_site(&mut self, running: &Running, site: u32) -> Result<Next> {
        let Site { passings, native, .. } = &self.evaluator.codes[running.code].sites[site as usize];
        let base = self.evaluator.stack.len() - passings.len() - 1;
        if let Some(native) = native {
            let (id, mut arguments) = (native.id, native.arguments);
            for (value, &(place, types)) in self.evaluator.stack[base + 1..].iter().zip(&native.places) {
                if !types.has(value.datatype()) {
                    return Err(unexpected(self.written(*running), *value));
                }
                arguments[place] = *value;
            }
            self.evaluator.stack.truncate(base);
            return natives::call(self, id, &arguments);
        }
        let supply = |vm: &Vm, index: usize| vm.evaluator.codes[running.code].sites[site as usize].supplies[index];
        self.invoke(base, supply, |vm| vm.written(*running))
    }

    /// Calls a function with as many of the arguments as it takes, and no refinement.
    pub(crate) fn apply(&mut self, function: Value, arguments: &[Value]) -> Result<Next> {
        let base = self.evaluator.stack.len();
        let parameters = natives::parameters(&self.heap, &self.hosts, function);
        let required = parameters.iter().take_while(|parameter| parameter.passing != Passing::Refinement).count();
        if required > arguments.len() {
            return Err(Signal::script("no-arg", &[function]));
        }
        self.evaluator.stack.push(function);
        self.evaluator.stack.extend(arguments);
        let supply = |vm: &Vm, index: usize| match natives::parameters(&vm.heap, &vm.hosts, function)[index].passing {
            _ if index < required => Supply::Argument(index as u32),
            Passing::Refinement => Supply::Flag(false),
            _ => Supply::Missing,
        };
        self.invoke(base, supply, |_| function).inspect_err(|_| {
            if !matches!(self.evaluator.frames.last(), Some(&Frame::Call { base: own, .. }) if own == base) {
                self.evaluator.stack.truncate(base);
            }
        })
    }

    #[inline]
    fn invoke(
        &mut self,
        base: usize,
        supply: impl Fn(&Vm, usize) -> Supply,
        name: impl Fn(&Vm) -> Value,
    ) -> Result<Next> {
        let function = self.evaluator.stack[base];
        let value = |vm: &Vm, index: usize, parameter: &Parameter| match supply(vm, index) {
            Supply::Argument(number) => match vm.evaluator.stack[base + 1 + number as usize] {
                value if parameter.types.has(value.datatype()) => Ok(Some(value)),
                value => Err(unexpected(name(vm), value)),
            },
            Supply::Flag(flag) => Ok(Some(flag.into())),
            Supply::Missing => Ok(None),
        };
        if let Value::Native(_, native) = function {
            let (mut arguments, mut count) = (Arguments::default(), 0);
            let parameters = natives::parameters(&self.heap, &self.hosts, function);
            for (index, parameter) in parameters.iter().enumerate() {
                if natives::is_passed(parameters, index) {
                    arguments[count] = value(self, index, parameter)?.unwrap_or_default();
                    count += 1;
                }
            }
            self.evaluator.stack.truncate(base);
            return natives::call(self, native, &arguments);
        }
        let Some((id, callee)) = function.id().and_then(|id| Some((id, self.heap.function(id)?))) else {
            return Err(unexpected(name(self), function));
        };
        let (context, body, first) = (callee.context, callee.body, self.evaluator.stack.len());
        for (index, parameter) in callee.parameters.iter().enumerate() {
            let value = value(self, index, parameter)?.unwrap_or(Value::None);
            self.evaluator.stack.push(value);
        }
        self.evaluator.stack.drain(base..first);
        self.exchange_words(context, base);
        self.evaluator.frames.push(Frame::Call { function: id, base });
        self.deepen(1)?;
        Ok(Next::Run(body, Mode::Do))
    }

    /// Swaps the values of a function's words with those on the stack from `base` on.
    #[inline]
    fn exchange_words(&mut self, context: Id, base: usize) {
        let values = &mut self.evaluator.stack[base..];
        self.heap.charge(4 + values.len());
        for (index, value) in values.iter_mut().enumerate() {
            let Some(slot) = self.heap.context(context).fields.get(index).map(|field| field.slot) else { break };
            let old = self.heap.words.get(slot);
            self.heap.words.set(slot, std::mem::replace(value, old));
        }
    }

    pub(super) fn leave_function(&mut self, function: Id, base: usize) {
        if let Some(function) = self.heap.function(function) {
            self.exchange_words(function.context, base);
        }
        self.evaluator.second_argument = self.evaluator.stack.get(base + 1).copied().unwrap_or_default();
        self.evaluator.stack.truncate(base);
        self.evaluator.depth -= 1;
    }
}

#[cold]
fn unexpected(function: Value, argument: Value) -> Signal {
    Signal::script("expect-arg", &[function, Value::Datatype(argument.datatype())])
}
