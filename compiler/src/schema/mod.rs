//! The type of what rules give, worked out from the rules alone.
//!
//! [`graph`] has a node for each place that makes a value, and for each set of places whose values can meet. [`mix`]
//! reads a type off that graph.

mod code;
mod graph;
mod mix;
mod parity;
mod types;

use rulemill_values::Slot;

use self::graph::Graph;
use self::mix::Mixer;
pub use self::types::Schema;
use crate::{Environment, Request, syntax};

/// The type of each value that the rules yield.
pub fn schema_of_results(environment: Environment<'_>, request: Request) -> Schema {
    let tree = syntax::read(environment, request);
    let graph = Graph::new(&tree, environment, request.kind);
    Mixer::new(&graph).mix(&[graph.results()], 0)
}

/// A word that rules capture in.
#[derive(Clone, Copy)]
pub struct CapturedWord<'a> {
    /// Its spelling.
    pub name: &'a str,
    /// Its slot.
    pub slot: Slot,
    /// Whether the grammar defines it, so that it has that value in a run that does not assign it.
    pub is_defined: bool,
}

/// The type of the record that these words make.
pub fn schema_of_words(
    environment: Environment<'_>,
    request: Request,
    words: &[CapturedWord<'_>],
) -> Schema {
    let tree = syntax::read(environment, request);
    let mut graph = Graph::new(&tree, environment, request.kind);
    let record = graph.record_of_words(words);
    Mixer::new(&graph).mix(&[record], 0)
}
