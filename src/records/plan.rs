//! What a reader's settings come to for one kind of sink.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::fault::Result;
use super::frame::{Cutting, Form, Framing, Pace};
use super::header::Names;
use super::settings::{Asked, Parser, Settings};
use super::sink::{Medium, Shapes};
use super::source::{Codec, Encoding, Intake, Newlines, Source};
use crate::template::Notation;
use crate::{Product, Schema};

/// Smaller input is not worth more threads.
const LARGE: u64 = 4 << 20;
/// More threads than this gain little and cost memory, so they must be asked for.
const USUAL_MOST_THREADS: usize = 16;
const MOST_THREADS: usize = 256;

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
        let (mut names, mut numeric_fields) = (Names::list(), Vec::new());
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
            echoes: settings.echoes() && medium.is_text(),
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
