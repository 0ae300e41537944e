//! Running a template.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use rulemill_values::Heap;
use rulemill_vm::Vm;
use rulemill_vm::{Borrowed, Converted, Extensions, Observer, Outside, Run, Unit, UnitId};

use super::bytes::View;
use super::{Case, Options, Record, Scan, Template, lookup};
use crate::observe::Tracer;
use crate::{Error, ErrorKind, Limits, Result, TraceEvent};

/// All that changes while a template runs. Keep one for each thread and reuse it: once it is warm, a split with no
/// transform allocates nothing.
pub struct Splitter {
    pub(super) template: Template,
    vm: Vm,
    run: Box<Run>,
    unit: UnitId,
    traced: Option<UnitId>,
    limits: Limits,
    /// The line, if it is put in one case first.
    folded: String,
    view: View,
}

/// What the host adds to one split.
struct Host<'a> {
    options: &'a Options,
    /// The caller's variables, which win over the presets.
    variables: &'a [(String, String)],
    /// The record, if the line is a view of one.
    record: Option<(&'a [u8], &'a View)>,
}

impl Splitter {
    /// A splitter for a template.
    pub fn new(template: &Template) -> Splitter {
        let mut vm = Vm::on(Heap::default());
        let unit = vm.adopt(template.0.unit.clone());
        Splitter {
            template: template.clone(),
            vm,
            run: Box::default(),
            unit,
            traced: None,
            limits: Limits::default(),
            folded: String::new(),
            view: View::default(),
        }
    }

    /// Sets the limits of each split.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Chooses what runs the bytecode. The default is [`Engine::Auto`](crate::Engine::Auto).
    ///
    /// # Errors
    /// If native code is asked for and cannot be had. The engine then stays as it was.
    pub fn set_engine(&mut self, engine: crate::Engine) -> Result<()> {
        self.vm
            .set_engine(engine, Some(self.unit))
            .map_err(Error::no_native_code)
    }

    /// Splits one line. A template never fails to match; [`Record::is_complete`] tells whether the line fitted it.
    ///
    /// # Errors
    /// If a transform refuses its text, a variable is no position, or a limit is reached.
    #[inline(always)]
    pub fn split<'a>(&'a mut self, line: &'a str) -> Result<Record<'a>> {
        self.split_with(line, self.unit, &[], None)
    }

    /// Splits a record of bytes, whose text is in the template's [codec](Options::codec). Only the fields that are
    /// text need be valid.
    ///
    /// ```
    /// use rulemill::template::{Options, Splitter};
    ///
    /// let mut splitter = Splitter::new(&Options::new().count_bytes(true).compile("name +4 price:packed.2")?);
    /// let record = splitter.split_bytes(b"Th\xC3\xA9\x12\x34\x5C")?;
    /// assert_eq!((record.text("name"), record.parse::<f64>("price")?), (Some("Thé"), 123.45));
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Splitter::split`], or if a field is not valid text.
    pub fn split_bytes<'a>(&'a mut self, record: &[u8]) -> Result<Record<'a>> {
        self.split_record(record, self.unit, &[], None)
    }

    #[inline(never)]
    fn split_record<'a>(
        &'a mut self,
        record: &[u8],
        unit: UnitId,
        variables: &[(String, String)],
        observer: Option<&mut dyn Observer>,
    ) -> Result<Record<'a>> {
        let Splitter {
            template,
            vm,
            run,
            limits,
            view,
            ..
        } = self;
        let options = &template.0.options;
        view.set(record, &*options.codec, options.counts_bytes);
        options
            .case
            .into_iter()
            .for_each(|case| fold_in_place(&mut view.text, case));
        let (host, line) = (
            Host {
                options,
                variables,
                record: Some((record, view)),
            },
            &*view.text,
        );
        let observer = observer.map(|observer| observer as &mut dyn Observer);
        let outside = &mut Outside {
            observer,
            extensions: &host,
            ..Outside::new(Borrowed::Text(line))
        };
        let result = vm.run_borrowed(run, unit, outside, limits.budget(line.len()));
        result
            .and_then(|()| run.decode_fields(&template.0.layout, &host, line))
            .map_err(|mut signal| {
                signal.field = signal.field.take().and_then(|field| view.bytes_of(field));
                Error::uncaught(signal, &vm.heap, &template.0.source)
            })?;
        if run.matched() {
            Ok(Record {
                template,
                run,
                line,
            })
        } else {
            Err(stopped())
        }
    }

    /// Splits as [`Splitter::split`] does, and tells the closure before and after each group of targets is cut.
    ///
    /// # Errors
    /// As for [`Splitter::split`], or if the closure gives false.
    pub fn trace<'a>(
        &'a mut self,
        line: &'a str,
        tracer: impl FnMut(&TraceEvent<'_>) -> bool,
    ) -> Result<Record<'a>> {
        let (template, unit) = (self.template.clone(), self.traced_unit()?);
        self.split_with(
            line,
            unit,
            &[],
            Some(&mut Tracer(&template.0.source, tracer)),
        )
    }

    /// The same for [`Splitter::split_bytes`].
    ///
    /// # Errors
    /// As for that, or if the closure gives false.
    pub fn trace_bytes<'a>(
        &'a mut self,
        record: &[u8],
        tracer: impl FnMut(&TraceEvent<'_>) -> bool,
    ) -> Result<Record<'a>> {
        let (template, unit) = (self.template.clone(), self.traced_unit()?);
        self.split_record(
            record,
            unit,
            &[],
            Some(&mut Tracer(&template.0.source, tracer)),
        )
    }

    fn traced_unit(&mut self) -> Result<UnitId> {
        if let Some(unit) = self.traced {
            return Ok(unit);
        }
        let unit = Unit::link(
            self.template
                .0
                .options
                .program(self.template.source(), true)?,
            None,
            &mut self.vm.heap,
        );
        Ok(*self.traced.insert(self.vm.adopt(Arc::new(unit))))
    }

    pub(super) fn split_reading<'a>(
        &'a mut self,
        line: &'a str,
        variables: &[(String, String)],
    ) -> Result<Record<'a>> {
        self.split_with(line, self.unit, variables, None)
    }

    #[inline(always)]
    fn split_with<'a>(
        &'a mut self,
        mut line: &'a str,
        unit: UnitId,
        variables: &[(String, String)],
        observer: Option<&mut dyn Observer>,
    ) -> Result<Record<'a>> {
        if self.template.0.options.counts_bytes {
            return self.split_record(line.as_bytes(), unit, variables, observer);
        }
        let Splitter {
            template,
            vm,
            run,
            limits,
            folded,
            ..
        } = self;
        if let Some(case) = template.0.options.case {
            line = fold(line, case, folded);
        }
        if vm.cut_columns_again(run, unit, line.as_bytes()) {
            return Ok(Record {
                template,
                run,
                line,
            });
        }
        let host = Host {
            options: &template.0.options,
            variables,
            record: None,
        };
        let observer = observer.map(|observer| observer as &mut dyn Observer);
        let outside = &mut Outside {
            observer,
            extensions: &host,
            ..Outside::new(Borrowed::Text(line))
        };
        vm.run_borrowed(run, unit, outside, limits.budget(line.len()))
            .map_err(|signal| Error::uncaught(signal, &vm.heap, &template.0.source))?;
        if !run.matched() {
            return Err(stopped());
        }
        Ok(Record {
            template,
            run,
            line,
        })
    }
}

#[cold]
fn stopped() -> Error {
    Error::new(ErrorKind::Cancelled, "the split was stopped")
}

#[inline(never)]
fn fold<'a>(line: &str, case: Case, folded: &'a mut String) -> &'a str {
    line.clone_into(folded);
    fold_in_place(folded, case);
    folded
}

fn fold_in_place(text: &mut str, case: Case) {
    match case {
        Case::Upper => text.make_ascii_uppercase(),
        Case::Lower => text.make_ascii_lowercase(),
    }
}

impl Extensions for Host<'_> {
    fn preset(&self, name: &str) -> Option<&str> {
        lookup(self.variables, name)
            .or_else(|| lookup(&self.options.presets, name))
            .map(String::as_str)
    }

    fn unmatched(&self, name: &str) -> Cow<'_, str> {
        lookup(self.variables, name)
            .map(Cow::from)
            .or_else(|| self.options.unmatched.as_value().as_text())
            .unwrap_or_default()
    }

    fn transform(&self, name: &str, text: &str) -> Option<Result<Converted, String>> {
        lookup(&self.options.transforms, name).map(|transform| transform(text))
    }

    fn scan(&self, name: &str, argument: &str, text: &str, from: usize) -> Option<Range<usize>> {
        lookup(&self.options.scanners, name)?.find(&Scan {
            argument,
            text,
            from,
            caseless: self.options.caseless,
            case: self.options.case,
        })
    }

    fn has_transform(&self, name: &str) -> bool {
        lookup(&self.options.transforms, name).is_some()
    }

    fn bytes(&self, part: Range<usize>) -> Option<&[u8]> {
        self.record
            .and_then(|(record, view)| record.get(view.bytes_of(part)?))
    }

    fn decode(&self, bytes: &[u8]) -> Option<String> {
        let mut text = self
            .options
            .codec
            .decode(bytes)
            .or_else(|| self.options.codec.replace_invalid(bytes))?
            .into_owned();
        self.options
            .case
            .into_iter()
            .for_each(|case| fold_in_place(&mut text, case));
        Some(text)
    }

    fn trims(&self, character: char) -> bool {
        self.options.trimmed.contains(character)
    }
}

impl std::fmt::Debug for Splitter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_tuple("Splitter")
            .field(&self.template)
            .finish()
    }
}
