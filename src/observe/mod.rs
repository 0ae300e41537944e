//! What can be learnt from the events of an instrumented program.

mod explain;
mod profile;
mod trace;
mod tree;

use fxhash::FxHashMap;
use rulemill_compiler::{Instrument, Place};
use rulemill_values::{Heap, Symbol, Value};

pub use self::explain::Explanation;
pub use self::profile::{Profile, RuleCost};
pub use self::trace::TraceEvent;
pub(crate) use self::trace::Tracer;
pub use self::tree::{Node, Tree};
use crate::Grammar;

const RULES: Instrument = Instrument {
    trace: false,
    rules: true,
    attempts: false,
};

/// The names of rules, by number. The start rule is 0.
#[derive(Clone, Debug)]
struct Names {
    all: Vec<String>,
    numbers: FxHashMap<Symbol, usize>,
}

impl Names {
    fn new(grammar: &Grammar) -> Names {
        let start = grammar
            .rule()
            .and_then(|rule| grammar.0.heap.words.find(rule));
        Names {
            all: vec![grammar.rule().unwrap_or("main").into()],
            numbers: start.map(|word| (word.name, 0)).into_iter().collect(),
        }
    }

    /// The number of the rule that the word or the path at a place names.
    fn number(&mut self, heap: &Heap, place: Place) -> usize {
        let written = place.value(heap);
        let last_step = written
            .series_of(rulemill_values::Type::Path)
            .and_then(|path| heap.elements(path).last());
        let Value::Word(_, word) = last_step.unwrap_or(written) else {
            return 0;
        };
        *self.numbers.entry(word.name).or_insert_with(|| {
            self.all.push(heap.spelling(word).into());
            self.all.len() - 1
        })
    }
}
