//! Functions written in the action language.

use std::sync::Arc;

use crate::{Id, Series, Symbol, TypeSet};

/// A function's source and its words.
#[derive(Clone, Debug)]
pub struct Function {
    /// The specification block.
    pub spec: Series,
    /// The body, bound to the context.
    pub body: Series,
    /// The block that the body is a copy of.
    pub source: Series,
    /// One word for each parameter, holding the latest running call's values.
    pub context: Id,
    /// The parameters, refinements and locals, in order.
    pub parameters: Arc<[Parameter]>,
    /// Equal for two functions whose calls are written alike.
    pub shape: u64,
}

/// One word of a function's specification.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Parameter {
    /// The word's name.
    pub name: Symbol,
    /// How a call supplies it.
    pub passing: Passing,
    /// What it accepts.
    pub types: TypeSet,
}

/// How a call supplies a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Passing {
    /// `a`: the value of an expression.
    Evaluated,
    /// `'a`: the value as written, unless it is a paren or a get-word.
    Quoted,
    /// `:a`: the value as written.
    Literal,
    /// `/a`: whether the call names it.
    Refinement,
}
