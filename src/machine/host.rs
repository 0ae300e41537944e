//! Rust closures as actions.

use rulemill_vm::{Realm, Signal};

use super::history::Reply;
use crate::{Machine, OwnedValue, Value};

/// What a closure of the host sees while rules call it.
pub struct Action<'a> {
    realm: &'a mut Realm,
    arguments: &'a [rulemill_values::Value],
    assigned: Vec<(String, OwnedValue)>,
}

impl Action<'_> {
    /// How many characters, bytes or values lie before the position.
    pub fn position(&self) -> usize {
        self.realm.position
    }

    /// The value of a global word, if it has one. What the rules have captured so far is there.
    pub fn get(&self, word: &str) -> Option<Value<'_>> {
        super::global(&self.realm.heap, word)
    }

    /// Sets a global word, which rules see from the next time that they reach it.
    pub fn set(&mut self, word: &str, value: impl Into<OwnedValue>) {
        let value = value.into();
        value.assign(&mut self.realm.heap, word);
        self.assigned.push((word.into(), value));
    }

    /// An argument of a [`Machine::function`], from 0.
    pub fn argument(&self, index: usize) -> Option<Value<'_>> {
        self.arguments
            .get(index)
            .map(|&argument| Value::stored(&self.realm.heap, argument))
    }
}

impl std::fmt::Debug for Action<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Action")
            .field("position", &self.position())
            .finish_non_exhaustive()
    }
}

impl Machine {
    /// Makes `(name)` in a rule call the closure.
    ///
    /// ```
    /// use rulemill::{Grammar, Machine};
    ///
    /// let mut machine = Machine::new(&Grammar::from_rules("any [copy word some alpha if (is-long) (found) | skip]")?);
    /// let (sender, found) = std::sync::mpsc::channel();
    /// machine.test("is-long", |action| action.get("word").is_some_and(|word| word.to_string().len() > 3));
    /// machine.action("found", move |action| sender.send(action.position()).unwrap());
    /// machine.run("a rule or two words")?;
    /// assert_eq!(found.try_iter().collect::<Vec<_>>(), [6, 19]);
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    pub fn action(&mut self, name: &str, mut body: impl FnMut(&mut Action<'_>) + Send + 'static) {
        self.function(name, 0, move |action| {
            body(action);
            Ok(OwnedValue::NONE)
        });
    }

    /// Makes `if (name)` in a rule ask the closure.
    pub fn test(
        &mut self,
        name: &str,
        mut body: impl FnMut(&mut Action<'_>) -> bool + Send + 'static,
    ) {
        self.function(name, 0, move |action| Ok(body(action).into()));
    }

    /// Defines a function of the action language that takes `arity` arguments, ten at most.
    ///
    /// A message that the closure gives as its error is raised as `user/message`.
    pub fn function(
        &mut self,
        name: &str,
        arity: usize,
        mut body: impl FnMut(&mut Action<'_>) -> Result<OwnedValue, String> + Send + 'static,
    ) {
        let replies = self.history.replies();
        let function = OwnedValue::scalar(self.vm.add_host(
            arity,
            Box::new(move |realm, arguments| {
                let mut action = Action {
                    realm,
                    arguments,
                    assigned: Vec::new(),
                };
                let reply = Reply {
                    result: body(&mut action),
                    assigned: action.assigned,
                };
                let result = reply.result(realm);
                replies.push(reply);
                result
            }),
        ));
        self.history.note_function(name, arity, function.clone());
        self.set(name, function);
    }
}

impl Reply {
    pub(super) fn result(&self, realm: &mut Realm) -> rulemill_vm::Result<rulemill_values::Value> {
        match &self.result {
            Ok(value) => Ok(value.put_in(&mut realm.heap)),
            Err(message) => Err(Signal::error(
                "user",
                "message",
                &[realm.heap.add_string(message)],
            )),
        }
    }
}
