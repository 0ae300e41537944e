//! The public way in.

use std::io::{self, Write};
use std::sync::Arc;

use super::driver::Driver;
use super::fault::{self, Diagnostic, Fault};
use super::frame::Pace;
use super::plan::Plan;
use super::settings::{Asked, Parser, Settings};
use super::sink::{Gather, Medium, Owning, ValueSink};
use super::write::{Destination, unwritable, write};
use super::{Encoding, Format, Framing, Newlines, Records, Source};
use crate::template::Template;
use crate::{Engine, Grammar, Limits, Machine, OwnedValue, Product, Schema};

/// A grammar or a template, and how it is to read files. It is cheap to clone, and can read any number of times.
///
/// Each reading starts from the words as the grammar's definitions left them.
#[derive(Clone)]
#[must_use]
pub struct Reader(pub(crate) Settings);

impl Reader {
    /// Applies a grammar to each line.
    pub fn new(grammar: &Grammar) -> Reader {
        Reader(Settings::new(Parser::Grammar(grammar.clone()), "grammar"))
    }

    /// Applies a template to each line.
    pub fn with_template(template: &Template) -> Reader {
        Reader(Settings::new(
            Parser::Template(template.clone()),
            "template",
        ))
    }

    /// What one input is, in place of a line.
    pub fn by(mut self, framing: Framing) -> Reader {
        self.0.framing = framing;
        self
    }

    /// What is taken from each match, in place of the first that the grammar can make.
    pub fn product(mut self, product: Product) -> Reader {
        self.0.product = Asked::Only(product);
        self
    }

    /// The encoding of text that has no byte-order mark, in place of UTF-8.
    pub fn encoding(mut self, encoding: Encoding) -> Reader {
        self.0.reading.encoding = Some(encoding);
        self
    }

    /// Reads invalid bytes as U+FFFD. Otherwise they are an error for their record.
    pub fn lossy(mut self, lossy: bool) -> Reader {
        self.0.reading.lossy = lossy;
        self
    }

    /// How the line ends of a whole file or a stream are read.
    pub fn newlines(mut self, newlines: Newlines) -> Reader {
        self.0.reading.newlines = newlines;
        self
    }

    /// Decompresses gzip and zstd for a grammar of binaries too. Text always is.
    pub fn decompress(mut self, decompress: bool) -> Reader {
        self.0.reading.decompress = decompress;
        self
    }

    /// Drops this many of the first lines of each source.
    pub fn skip(mut self, lines: usize) -> Reader {
        self.0.reading.skip = lines;
        self
    }

    /// Drops the lines that hold only blanks.
    pub fn skip_blank(mut self, skip_blank: bool) -> Reader {
        self.0.reading.skip_blank = skip_blank;
        self
    }

    /// Takes the first result of each source for a list of names, and each later list for a record with those names.
    pub fn header(mut self, has_header: bool) -> Reader {
        self.0.has_header = has_header;
        self
    }

    /// For a template: makes a line a mismatch if a pattern is not found in it, or a position lies past its end.
    pub fn strict(mut self, is_strict: bool) -> Reader {
        self.0.is_strict = is_strict;
        self
    }

    /// Shares the work among this many threads. The records and the faults are the same on any number.
    ///
    /// The default is the cores for files of 4 MB or more, and otherwise one. [`Framing::Find`] and a grammar that is
    /// not [stateless](Grammar::is_stateless) always run on one.
    pub fn threads(mut self, threads: usize) -> Reader {
        self.0.threads = Some(threads);
        self
    }

    /// The limits of each input.
    pub fn limits(mut self, limits: Limits) -> Reader {
        self.0.reading.limits = limits;
        self
    }

    /// What runs the bytecode.
    pub fn engine(mut self, engine: Engine) -> Reader {
        self.0.engine = engine;
        self
    }

    /// Is given each machine before its first run, to add the host's functions or to set words. Each thread has one.
    ///
    /// With threads, an input may be run more than once, and in any order.
    pub fn prepare(mut self, prepare: impl Fn(&mut Machine) + Send + Sync + 'static) -> Reader {
        self.0.prepare = Some(Arc::new(prepare));
        self
    }

    /// In CSV and TSV, whether text that a spreadsheet would run as a formula gets a leading `'`. It does by default.
    pub fn formula_guard(mut self, guards_formulas: bool) -> Reader {
        self.0.guards_formulas = guards_formulas;
        self
    }

    /// The type of each value that the inputs give, before a header names its parts; `None` if they give none.
    pub fn schema(&self) -> Option<Schema> {
        self.0.schema()
    }

    /// The records as values. Words and a template's fields make a map, and a match that gives no value its text.
    ///
    /// # Errors
    /// If the settings cannot work together, or native code is asked for and cannot be had.
    pub fn values(
        &self,
        sources: impl IntoIterator<Item = Source>,
    ) -> Result<Records<OwnedValue>, Fault> {
        Ok(Records::new(Box::new(
            self.drive(sources, ValueSink::<Owning>::default)?,
        )))
    }

    /// The records as any type that serde can make. One that does not fit the type is a fault at its place.
    ///
    /// # Errors
    /// As for [`Reader::values`].
    #[cfg(feature = "serde")]
    pub fn deserialize<T>(
        &self,
        sources: impl IntoIterator<Item = Source>,
    ) -> Result<Records<T>, Fault>
    where
        T: serde::de::DeserializeOwned + Send + 'static,
    {
        let make_sink = ValueSink::<super::sink::Deserializing<T>>::default;
        Ok(Records::new(Box::new(self.drive(sources, make_sink)?)))
    }

    /// The records as Arrow's batches. With a header, this reads as far as the first.
    ///
    /// # Errors
    /// As for [`Reader::values`], or if the grammar gives no values.
    #[cfg(feature = "arrow")]
    pub fn batches(
        &self,
        sources: impl IntoIterator<Item = Source>,
    ) -> Result<super::Batches, Fault> {
        let sources = sources.into_iter().collect();
        let (driver, schema) =
            super::write::columns::drive(self.0.clone(), sources).map_err(Fault)?;
        Ok(super::Batches::new(Box::new(driver), schema))
    }

    /// Writes the records in a format. Each fault goes to `on_fault`, which ends the run by giving it back.
    ///
    /// ```
    /// use rulemill::records::{Format, Reader, Source};
    ///
    /// let reader = Reader::new(&rulemill::Grammar::from_rules(r#"object [grain: some alpha "=" kg: integer]"#)?);
    /// let mut table = Vec::new();
    /// reader.write([Source::reader("harvest", &b"rye=12\n"[..])], Format::Csv, &mut table, Err)?;
    /// assert_eq!(table, b"grain,kg\nrye,12\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Reader::values`]; or the fault that has ended the run, which leaves the output unfinished.
    pub fn write(
        &self,
        sources: impl IntoIterator<Item = Source>,
        format: Format,
        out: impl Write + Send,
        on_fault: impl FnMut(Fault) -> Result<(), Fault> + Send,
    ) -> Result<(), Fault> {
        let mut out = Written { out, on_fault };
        write(
            self.0.clone(),
            sources.into_iter().collect(),
            format,
            &mut out,
        )
        .map_err(Fault)?;
        out.flush().map_err(|error| Fault(unwritable(&error)))
    }
}

/// What the Python package builds on. It is no part of the library's interface.
#[doc(hidden)]
impl Reader {
    /// The batches that sinks of the host's own values gather.
    pub fn drive<S: Gather>(
        &self,
        sources: impl IntoIterator<Item = Source>,
        make_sink: impl Fn() -> S,
    ) -> Result<Driver<S>, Fault> {
        let plan = Plan::new(self.0.clone(), Medium::Values).map_err(Fault)?;
        Driver::new(Arc::new(plan), sources.into_iter().collect(), make_sink).map_err(Fault)
    }

    /// Is asked often, on the thread that takes the batches, whether to stop.
    pub fn stop_when(mut self, should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Reader {
        self.0.should_stop = Some(Arc::new(should_stop));
        self
    }

    /// Makes each input a batch, so that what it gives is taken before the next runs.
    pub fn one_by_one(mut self) -> Reader {
        self.0.pace = Pace::OneByOne;
        self
    }

    /// Makes it a plain stream: a search too gives a collected block, and no fault waits for the rest of its line.
    pub fn as_a_stream(mut self) -> Reader {
        self.0.product = Asked::OfEachRun;
        self.0.awaits_lines = false;
        self.threads(1)
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Reader")
            .field("framing", &self.0.framing)
            .finish_non_exhaustive()
    }
}

/// The caller's writer, with the caller's closure for faults.
struct Written<W, F> {
    out: W,
    on_fault: F,
}

impl<W: Write, F> Write for Written<W, F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl<W: Write + Send, F: FnMut(Fault) -> Result<(), Fault> + Send> Destination for Written<W, F> {
    fn fault(&mut self, fault: Box<Diagnostic>) -> fault::Result<()> {
        (self.on_fault)(Fault(fault)).map_err(|fault| fault.0)
    }
}
