//! What a reader has been asked to do, and what that comes to for one kind of sink.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use super::fault::{Diagnostic, Result, Setting};
use super::frame::{Cutting, Form, Framing, Pace};
use super::header::Names;
use super::sink::{Labels, Medium, Shapes};
use super::source::{Codec, Encoding, Intake, Newlines, Reading, Source};
use crate::template::{Notation, Template};
use crate::{Engine, Error, Grammar, InputKind, Machine, Product, Schema, TraceEvent};

/// Smaller input is not worth more threads.
const LARGE: u64 = 4 << 20;
/// More threads than this gain little and cost memory, so they must be asked for.
const USUAL_MOST_THREADS: usize = 16;
const MOST_THREADS: usize = 256;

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
    /// The first that the grammar can make, but for a search, which takes no collected block.
    Usual,
    /// The first that each run has made.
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

    fn form(&self) -> Form {
        match &self.parser {
            Parser::Template(template) if template.reads_bytes() => Form::Undecoded,
            Parser::Grammar(grammar) if grammar.input_kind() == InputKind::Binary => Form::Binary,
            Parser::Grammar(grammar) if grammar.input_kind() == InputKind::Block => Form::Block,
            _ => Form::Text,
        }
    }

    /// Refuses what cannot work together.
    fn check(&self) -> Result<()> {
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

/// All that the threads of one run share.
pub(crate) struct Plan {
    pub settings: Settings,
    pub cutting: Cutting,
    pub medium: Medium,
    /// What each match gives; `None` if that depends on whether its run has collected.
    pub product: Option<Product>,
    /// The names of the grammar's words, or of the template's fields.
    pub names: Names,
    /// For typed columns, whether each of a template's fields is a number.
    pub numeric_fields: Vec<bool>,
    /// The names of a table's columns, once the first header has given them.
    pub header: OnceLock<Names>,
    /// Whether the batches are no longer wanted, so that the threads may stop.
    pub is_dropped: AtomicBool,
    /// How many bytes the sources are known to hold, and how many have gone into jobs.
    pub known_size: AtomicU64,
    begun: AtomicU64,
}

impl Plan {
    pub fn new(mut settings: Settings, medium: Medium) -> Result<Plan> {
        settings.check()?;
        let (form, mut reading) = (settings.form(), settings.reading);
        let (mut names, mut numeric_fields) = (Names::none(), Vec::new());
        match settings.parser.clone() {
            Parser::Grammar(grammar) => {
                reading.newlines = reading.newlines.for_grammar(&grammar);
                names = Names::new(grammar.words());
            }
            Parser::Template(template) => {
                reading.newlines = Newlines::Keep;
                if template.notation() != Notation::Forth {
                    names = Names::new(template.names());
                }
                if let (Medium::Columns, Schema::Record(fields)) = (medium, template.schema()) {
                    numeric_fields = fields
                        .iter()
                        .map(|(_, schema)| *schema != Schema::String)
                        .collect();
                }
                if form == Form::Undecoded && (reading.encoding.is_some() || reading.lossy) {
                    let encoding = reading.encoding.unwrap_or(Encoding::UTF_8);
                    let recoded = template.recoded(Codec {
                        encoding,
                        is_lossy: reading.lossy,
                    });
                    settings.parser =
                        Parser::Template(recoded.map_err(|error| settings.describe(&error))?);
                }
            }
        }
        let usual = settings.product();
        let is_of_run = match settings.product {
            Asked::Usual => usual == Product::Collected,
            Asked::OfEachRun => usual != Product::Results,
            Asked::Only(_) => false,
        };
        let cutting = Cutting {
            reading,
            framing: settings.framing,
            form,
            intake: if medium == Medium::Columns {
                Intake::Bulk
            } else {
                Intake::Prompt
            },
            pace: settings.pace,
            echoes: usual == Product::Input && medium.is_text() && !settings.framing.is_search(),
            in_place: settings.in_place,
            numbers_lines: settings.labels.line,
            keeps_rejects: settings.keeps_rejects,
            most_errors: settings.most_errors,
        };
        Ok(Plan {
            settings,
            cutting,
            medium,
            product: (!is_of_run).then_some(usual),
            names,
            numeric_fields,
            header: OnceLock::new(),
            is_dropped: AtomicBool::new(false),
            known_size: AtomicU64::new(0),
            begun: AtomicU64::new(0),
        })
    }

    pub fn shapes(&self) -> Shapes {
        match &self.settings.parser {
            Parser::Grammar(grammar) => Shapes::of(grammar),
            Parser::Template(_) => Shapes::default(),
        }
    }

    /// The names of the columns of CSV, as far as the rules tell them.
    pub fn columns(&self) -> Vec<String> {
        match (self.product, &self.settings.parser) {
            _ if self.settings.has_header => Vec::new(),
            (Some(Product::Results), Parser::Grammar(grammar)) => {
                grammar.fields().into_iter().map(String::from).collect()
            }
            (Some(Product::Words), _) => self.names.as_slice().into(),
            _ => Vec::new(),
        }
    }

    /// Counts a job of this size, and says how many times as much as all so far is still to come.
    pub fn begin_job(&self, size: usize) -> u64 {
        let begun = self.begun.fetch_add(size as u64, Ordering::Relaxed) + size as u64;
        let ahead = self
            .known_size
            .load(Ordering::Relaxed)
            .saturating_sub(begun);
        ahead.checked_div(begun).unwrap_or(0)
    }

    /// How many threads are to work on these sources.
    pub fn threads(&self, sources: &[Source]) -> usize {
        let is_large = || {
            sources
                .iter()
                .map(|source| source.size)
                .sum::<Option<u64>>()
                >= Some(LARGE)
        };
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let wanted = match self.settings.threads {
            Some(threads) => threads.clamp(1, MOST_THREADS),
            None if is_large() => cores().min(USUAL_MOST_THREADS),
            None => 1,
        };
        match self.settings.framing {
            _ if wanted == 1 || !self.can_share() => 1,
            Framing::Whole => wanted.min(sources.len()),
            _ => wanted,
        }
    }

    /// Whether inputs can be run apart from each other, and in any order.
    fn can_share(&self) -> bool {
        let is_free = match (&self.settings.parser, self.settings.framing) {
            (_, Framing::Find) => false,
            (Parser::Grammar(grammar), Framing::Each) => {
                grammar.is_stateless() && !grammar.exposes_input()
            }
            (Parser::Grammar(grammar), _) => grammar.is_stateless(),
            (Parser::Template(_), _) => true,
        };
        is_free && self.settings.pace == Pace::Batches && !self.takes_columns_from_a_map()
    }

    /// Whether the first map that is written may give CSV its header.
    fn takes_columns_from_a_map(&self) -> bool {
        let has_no_columns =
            self.medium == Medium::Cells && !self.settings.has_header && self.columns().is_empty();
        let may_be_map = |schema: &Schema| matches!(schema, Schema::Map(_) | Schema::Json);
        has_no_columns
            && self.product == Some(Product::Results)
            && self.settings.schema().is_some_and(|schema| match &schema {
                Schema::List(item) => may_be_map(item),
                schema => may_be_map(schema),
            })
    }
}
