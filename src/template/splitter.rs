//! Running a template.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use rulemill_values::Heap;
use rulemill_vm::Vm;
use rulemill_vm::{Borrowed, Converted, Extensions, Observer, Outside, Run, Unit, UnitId};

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
}

/// What the host adds to one split.
struct Host<'a> {
    options: &'a Options,
    /// The caller's variables, which win over the presets.
    variables: &'a [(String, String)],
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
        }
    }

    /// Sets the limits of each split.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Splits one line. A template never fails to match; [`Record::is_complete`] tells whether the line fitted it.
    ///
    /// # Errors
    /// If a transform refuses its text, a variable is no position, or a limit is reached.
    #[inline(always)]
    pub fn split<'a>(&'a mut self, line: &'a str) -> Result<Record<'a>> {
        self.split_with(line, self.unit, &[], None)
    }

    /// Splits as [`Splitter::split`] does, and tells the closure before and after each group of targets is cut.
    ///
    /// # Errors
    /// As for [`Splitter::split`], or if the closure gives false.
    pub fn trace<'a>(&'a mut self, line: &'a str, tracer: impl FnMut(&TraceEvent<'_>) -> bool) -> Result<Record<'a>> {
        let template = self.template.clone();
        let unit = match self.traced {
            Some(unit) => unit,
            None => {
                let unit = Unit::link(template.0.options.program(template.source(), true)?, None, &mut self.vm.heap);
                *self.traced.insert(self.vm.adopt(Arc::new(unit)))
            }
        };
        self.split_with(line, unit, &[], Some(&mut Tracer(&template.0.source, tracer)))
    }

    pub(super) fn split_reading<'a>(&'a mut self, line: &'a str, variables: &[(String, String)]) -> Result<Record<'a>> {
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
        let Splitter { template, vm, run, limits, folded, .. } = self;
        if let Some(case) = template.0.options.case {
            line = fold(line, case, folded);
        }
        if vm.cut_columns_again(run, unit, line.as_bytes()) {
            return Ok(Record { template, run, line });
        }
        let host = Host { options: &template.0.options, variables };
        let observer = observer.map(|observer| observer as &mut dyn Observer);
        let outside = &mut Outside { observer, extensions: &host, ..Outside::new(Borrowed::Text(line)) };
        vm.run_borrowed(run, unit, outside, limits.budget(line.len()))
            .map_err(|signal| Error::uncaught(signal, &vm.heap, &template.0.source))?;
        if !run.matched() {
            return Err(stopped());
        }
        Ok(Record { template, run, line })
    }
}

#[cold]
fn stopped() -> Error {
    Error::new(ErrorKind::Cancelled, "the split was stopped")
}

#[inline(never)]
fn fold<'a>(line: &str, case: Case, folded: &'a mut String) -> &'a str {
    line.clone_into(folded);
    match case {
        Case::Upper => folded.make_ascii_uppercase(),
        Case::Lower => folded.make_ascii_lowercase(),
    }
    folded
}

impl Extensions for Host<'_> {
    fn preset(&self, name: &str) -> Option<&str> {
        lookup(self.variables, name).or_else(|| lookup(&self.options.presets, name)).map(String::as_str)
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

    fn trims(&self, character: char) -> bool {
        self.options.trimmed.contains(character)
    }
}

impl std::fmt::Debug for Splitter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Splitter").field(&self.template).finish()
    }
}
