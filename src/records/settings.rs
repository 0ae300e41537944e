//! What a reader has been asked to do.

use std::sync::Arc;

use super::fault::{Diagnostic, Result, Setting};
use super::frame::{Form, Framing, Pace};
use super::sink::Labels;
use super::source::Reading;
use crate::template::Template;
use crate::{Engine, Error, Grammar, InputKind, Machine, Product, Schema, TraceEvent};

#[derive(Clone)]
pub(crate) enum Parser {
    Grammar(Grammar),
    Template(Template),
}

/// How a run is watched.
#[derive(Clone)]
#[cfg_attr(
    not(feature = "cli"),
    expect(dead_code, reason = "only the command line watches runs")
)]
pub(crate) enum Watch {
    /// The tree of the named rules is written in place of the product.
    Tree,
    Trace(fn(&TraceEvent<'_>)),
}

pub(crate) type Prepare = Arc<dyn Fn(&mut Machine) + Send + Sync>;
pub(crate) type ShouldStop = Arc<dyn Fn() -> bool + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Settings {
    pub parser: Parser,
    /// What messages call the source of the grammar or the template.
    pub parser_name: String,
    pub framing: Framing,
    pub reading: Reading,
    pub product: Asked,
    pub has_header: bool,
    /// Whether a line that a template does not fit is a mismatch.
    pub is_strict: bool,
    pub threads: Option<usize>,
    pub engine: Engine,
    pub prepare: Option<Prepare>,
    /// It is asked on the thread that takes the batches.
    pub should_stop: Option<ShouldStop>,
    pub pace: Pace,
    pub watch: Option<Watch>,
    pub labels: Labels,
    pub guards_formulas: bool,
    pub keeps_rejects: bool,
    pub in_place: bool,
    /// Whether a fault in a stream waits for the rest of its line, so that it has all of that.
    pub awaits_lines: bool,
    /// How many of each are told for one source. The rest are only counted.
    pub most_mismatches: usize,
    pub most_errors: usize,
}

/// Which product is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Asked {
    /// The first product that the grammar can make. A search passes over a collected block.
    Usual,
    /// The first product that each run has made.
    OfEachRun,
    Only(Product),
}

impl Settings {
    pub fn new(parser: Parser, parser_name: &str) -> Settings {
        Settings {
            parser,
            parser_name: parser_name.into(),
            framing: Framing::Lines,
            reading: Reading::default(),
            product: Asked::Usual,
            has_header: false,
            is_strict: false,
            threads: None,
            engine: Engine::Auto,
            prepare: None,
            should_stop: None,
            pace: Pace::Batches,
            watch: None,
            labels: Labels::default(),
            guards_formulas: true,
            keeps_rejects: false,
            in_place: false,
            awaits_lines: true,
            most_mismatches: usize::MAX,
            most_errors: usize::MAX,
        }
    }

    /// What the inputs give, as far as that can be told before they run.
    pub fn product(&self) -> Product {
        let grammar = match (self.product, &self.parser) {
            (Asked::Only(Product::Nothing), _) => return Product::Nothing,
            (_, Parser::Template(_)) => return Product::Words,
            (_, Parser::Grammar(grammar)) => grammar,
        };
        match (self.framing, self.product) {
            (Framing::LinesWithMatch | Framing::LinesWithoutMatch, _) => Product::Input,
            (_, Asked::Only(product)) => product,
            (Framing::Find, Asked::Usual) if grammar.yields() => Product::Results,
            (Framing::Find, Asked::Usual) if grammar.words().len() > 0 => Product::Words,
            (Framing::Find, Asked::Usual) => Product::Input,
            _ => grammar.product(),
        }
    }

    /// Whether the product is the input itself, as the rules have edited it.
    pub fn echoes(&self) -> bool {
        self.product() == Product::Input && !self.framing.is_search()
    }

    /// The type of each value that the inputs give; `None` if they give none.
    pub fn schema(&self) -> Option<Schema> {
        match (&self.parser, self.product()) {
            (_, Product::Nothing) => None,
            (Parser::Grammar(grammar), product) => grammar.schema_of(product),
            (Parser::Template(template), _) => Some(template.schema()),
        }
    }

    /// The message for an error that the grammar or the template has raised.
    pub fn describe(&self, error: &Error) -> Box<Diagnostic> {
        let source = match &self.parser {
            Parser::Grammar(grammar) => grammar.source(),
            Parser::Template(template) => template.source(),
        };
        Diagnostic::of(error, &self.parser_name, source)
    }

    #[cfg(feature = "cli")]
    pub fn is_binary(&self) -> bool {
        self.form() == Form::Binary
    }

    pub(super) fn form(&self) -> Form {
        match &self.parser {
            Parser::Template(template) if template.reads_bytes() => Form::Undecoded,
            Parser::Grammar(grammar) if grammar.input_kind() == InputKind::Binary => Form::Binary,
            Parser::Grammar(grammar) if grammar.input_kind() == InputKind::Block => Form::Block,
            _ => Form::Text,
        }
    }

    /// Refuses what cannot work together.
    pub(super) fn check(&self) -> Result<()> {
        let needs_grammar = self.framing.is_stream() || self.framing.is_search();
        let is_cut_by_grammar = self.framing.is_stream() || self.framing == Framing::Whole;
        let lists_rows = || matches!(self.schema(), Some(Schema::List(_) | Schema::Json));
        Err(match self.form() {
            _ if needs_grammar && matches!(self.parser, Parser::Template(_)) => {
                Diagnostic::error("streams and searches need a grammar, not a template")
            }
            Form::Block if needs_grammar => {
                Diagnostic::error("a stream or a search is of text or a binary, and no block")
            }
            Form::Binary if is_cut_by_grammar && self.reading.skip_blank => {
                Diagnostic::error("a binary has blank lines only if it is read by lines")
                    .advise("leave {} out", Setting::SkipBlank)
            }
            _ if self.has_header && !lists_rows() => {
                Diagnostic::error("a header names the values of lists, and none are given here")
                    .advise(
                        "leave {} out, or yield a list for each row, as `csv-row` does",
                        Setting::Header,
                    )
            }
            _ => return Ok(()),
        })
    }
}
