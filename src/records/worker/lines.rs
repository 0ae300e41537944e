//! The lines of a job, or its records of a given length, one after another.

use std::borrow::Cow;

use rulemill_vm::Borrowed;

use super::Runner;
use super::advice::{other_framing, with_advice};
use crate::records::frame::{Chunk, Form, Framing, Job, Lengths, Sequel, records_of};
use crate::records::product::{Input, Producer, Stand, Verdict};
use crate::records::source::{Encoding, Line, LineStyle, Listed, ListedLine, Reading, is_blank};

/// How much of a job is looked at to guess the encoding of a line that does not decode.
const SAMPLE: usize = 1 << 14;

pub(super) struct Lines<'a, 'p> {
    runner: &'a mut Runner,
    producer: Producer<'p>,
    job: &'a Job,
    reading: &'p Reading,
    /// Whether it matters if an input gives nothing: for the rejects, or for the row that each value of a column has.
    watches_sink: bool,
}

/// What has come of one line.
#[derive(Clone, Copy)]
struct Done {
    verdict: Verdict,
    /// Whether the sink is as it was before. It is known only if the sink is watched.
    gave_nothing: bool,
}

impl Done {
    fn is_reject(self) -> bool {
        self.verdict == Verdict::Faulty && self.gave_nothing
    }
}

impl<'a, 'p> Lines<'a, 'p> {
    pub fn new(runner: &'a mut Runner, producer: Producer<'p>, job: &'a Job) -> Self {
        let cutting = &producer.plan.cutting;
        let watches_sink = cutting.keeps_rejects;
        Lines {
            runner,
            producer,
            job,
            reading: &cutting.reading,
            watches_sink,
        }
    }

    pub fn run(&mut self, chunk: &Chunk) {
        let bytes = self.job.buffer.bytes();
        match *chunk {
            Chunk::Lines {
                style,
                mark,
                is_first,
            } => {
                self.producer.report.rejects_mark = Encoding::needed_mark(mark);
                if is_first {
                    self.echo(mark);
                }
                self.lines(style, bytes);
            }
            Chunk::Characters {
                length,
                encoding,
                mark,
            } => {
                self.producer.report.rejects_mark = Encoding::needed_mark(mark);
                self.characters(
                    &Encoding::UTF_8.decode(bytes).unwrap_or_default(),
                    length,
                    encoding,
                );
            }
            Chunk::Lengths(lengths) => self.records(lengths, bytes),
            Chunk::Listed {
                ref lines,
                is_column,
            } => self.listed(lines, is_column),
            _ => {}
        }
    }

    fn goes_on(&self) -> bool {
        !self.producer.report.is_cut_short
    }

    fn lines(&mut self, style: LineStyle, bytes: &[u8]) {
        let cutting = &self.producer.plan.cutting;
        // Rejects and echoes are copied from the file's own bytes, in which only UTF-8 has the offsets of its text.
        let needs_bytes =
            cutting.echoes || cutting.keeps_rejects && style.encoding != Encoding::UTF_8;
        let is_text = matches!(cutting.form, Form::Text | Form::Block);
        match (is_text && !needs_bytes)
            .then(|| style.encoding.decode(bytes))
            .flatten()
        {
            Some(text) if cutting.framing == Framing::LinesWithMatch => self.sift(style, &text),
            Some(text) => self.decoded_lines(style, &text),
            None => {
                for line in style.undecoded_lines(bytes) {
                    self.undecoded_line(style, line);
                    if !self.goes_on() {
                        break;
                    }
                }
            }
        }
    }

    /// The usual way from line to line.
    #[inline(never)]
    fn decoded_lines(&mut self, style: LineStyle, text: &str) {
        for Line { start, end, next } in style.lines(text.as_bytes()) {
            let done = self.input(&text[start..end]);
            if done.verdict == Verdict::Faulty {
                self.reject_line(done, style, &text.as_bytes()[start..next]);
                if !self.goes_on() {
                    break;
                }
            }
        }
    }

    /// Searches only the lines in which a match can begin.
    fn sift(&mut self, style: LineStyle, mut text: &str) {
        while let Runner::Machine(machine) = self.runner
            && !self.producer.report.is_cut_short
        {
            let before = &text.as_bytes()[..machine.earliest_match(text)];
            let passed = memchr::memrchr(style.end, before).map_or(0, |end| end + 1);
            self.producer.report.counts.inputs +=
                memchr::memchr_iter(style.end, &before[..passed]).count();
            text = &text[passed..];
            let Some(line) = style.first_line(text.as_bytes()) else {
                return;
            };
            self.input(&text[..line.end]);
            text = &text[line.next..];
        }
    }

    /// Runs a line that is given as the file has it, with its end.
    fn undecoded_line(&mut self, style: LineStyle, line: &[u8]) {
        let body = style.without_end(line);
        let start = self.producer.sink.length();
        let mut done = match self.producer.plan.cutting.form {
            Form::Binary | Form::Undecoded => self.input(body),
            Form::Text | Form::Block => self.undecoded(style.encoding, body),
        };
        if self.producer.plan.cutting.echoes {
            if done.verdict == Verdict::Sound && !self.encode_edit(start, style.encoding, body) {
                done = Done {
                    verdict: Verdict::Faulty,
                    gave_nothing: true,
                };
            }
            // A line that matched has been written in its edited form, so only its end is left to copy.
            let unwritten = if done.verdict == Verdict::Sound {
                &line[body.len()..]
            } else {
                line
            };
            self.echo(unwritten);
        }
        self.reject_line(done, style, line);
    }

    /// Puts the edited line, which the sink has from `start` on, in its file's encoding. False if that cannot be done.
    fn encode_edit(&mut self, start: usize, encoding: Encoding, original: &[u8]) -> bool {
        let Some(out) = self
            .producer
            .sink
            .text()
            .filter(|_| encoding != Encoding::UTF_8)
        else {
            return true;
        };
        let edited = String::from_utf8(out.split_off(start)).unwrap_or_default();
        if let Some(written) = encoding.encode_like(&edited, original) {
            out.extend_from_slice(&written);
            return true;
        }
        let mut error = encoding.unwritable(&self.producer.file.name);
        error.after_lines(self.producer.report.counts.inputs - 1);
        self.producer.error(error);
        false
    }

    fn echo(&mut self, bytes: &[u8]) {
        let is_wanted = self.producer.plan.cutting.echoes && self.goes_on();
        if let Some(out) = self.producer.sink.text().filter(|_| is_wanted) {
            out.extend_from_slice(bytes);
        }
    }

    #[cold]
    fn reject_line(&mut self, done: Done, style: LineStyle, line: &[u8]) {
        if done.is_reject() {
            style.copy_with_end(line, &mut self.producer.report.rejects);
        }
    }

    fn characters(&mut self, text: &str, length: usize, encoding: Encoding) {
        for record in records_of(text, length) {
            if self.input(record).is_reject() {
                let written = encoding.encode(record).unwrap_or(record.as_bytes().into());
                self.producer.report.rejects.extend_from_slice(&written);
            }
            if !self.goes_on() {
                break;
            }
        }
    }

    fn records(&mut self, lengths: Lengths, bytes: &[u8]) {
        for record in lengths.records(bytes) {
            if self.bytes(&record[lengths.descriptor()..]).is_reject() {
                self.producer.report.rejects.extend_from_slice(record);
            }
            if !self.goes_on() {
                break;
            }
        }
    }

    fn listed(&mut self, lines: &Listed, is_column: bool) {
        self.watches_sink = is_column;
        let cutting = &self.producer.plan.cutting;
        // With no encoding of its own, the reader leaves bytes to the template's.
        let template_decodes = matches!(self.runner, Runner::Splitter(_))
            && self.reading.encoding.is_none()
            && !self.reading.lossy;
        for line in lines.lines() {
            let line = if is_column && cutting.form == Form::Binary {
                line
            } else {
                line.without_end(self.line_index() == 0 && !is_column)
            };
            let done = match line {
                ListedLine::Text(text) if cutting.form == Form::Binary => {
                    self.input(text.as_bytes())
                }
                ListedLine::Text(text) => self.input(text),
                ListedLine::Bytes(bytes) if template_decodes => self.input(bytes),
                ListedLine::Bytes(bytes) => self.bytes(bytes),
                ListedLine::Null => self.pass(Verdict::Passed),
            };
            if !self.goes_on() {
                break;
            }
            if done.gave_nothing {
                self.producer.sink.null_row();
            }
        }
    }

    /// Runs a record of bytes, which are decoded unless the grammar or the template reads them as they are.
    fn bytes(&mut self, bytes: &[u8]) -> Done {
        match self.producer.plan.cutting.form {
            Form::Binary | Form::Undecoded => self.input(bytes),
            Form::Text | Form::Block => {
                self.undecoded(self.reading.encoding.unwrap_or(Encoding::UTF_8), bytes)
            }
        }
    }

    /// Decodes and runs a line. One that does not decode is an error, unless it is to be skipped.
    fn undecoded(&mut self, encoding: Encoding, line: &[u8]) -> Done {
        let text: Option<Cow<'_, str>> = if self.reading.lossy {
            Some(encoding.decode_lossily(line))
        } else {
            encoding.decode(line)
        };
        match text {
            Some(text) => self.input(&*text),
            None if self.line_index() < self.reading.skip => self.pass(Verdict::Passed),
            None => {
                let verdict = self.undecodable(encoding, line);
                self.pass(verdict)
            }
        }
    }

    #[cold]
    fn undecodable(&mut self, encoding: Encoding, line: &[u8]) -> Verdict {
        if !self.producer.tells_errors() {
            self.producer.report.counts.failed += 1;
            return Verdict::Faulty;
        }
        let all = self.job.buffer.bytes();
        // A sample that is valid tells nothing of this line's encoding.
        let sample = Some(&all[..all.len().min(SAMPLE)])
            .filter(|sample| Encoding::UTF_8.decode(sample).is_none());
        let mut error =
            encoding.undecodable(&self.producer.file.name, line, sample.unwrap_or(line));
        error.after_lines(self.producer.report.counts.inputs);
        self.producer.error(error)
    }

    /// Counts a line that is not run.
    fn pass(&mut self, verdict: Verdict) -> Done {
        self.producer.report.counts.inputs += 1;
        Done {
            verdict,
            gave_nothing: self.watches_sink,
        }
    }

    /// How many lines of the source come before the present one, or some number beyond those that are skipped.
    #[inline(always)]
    fn line_index(&self) -> usize {
        self.producer.first_line + self.producer.report.counts.inputs
    }

    /// Runs text or bytes. They go to the machine as the slice that they are: copying a larger value just after it
    /// has been stored would wait for all the stores of the record before.
    #[inline(always)]
    fn input<'t>(&mut self, text: impl Into<Borrowed<'t>> + Into<crate::Input<'t>> + Copy) -> Done {
        let input = &Input {
            text: text.into(),
            stand: Stand::Line(0),
        };
        if self.line_index() < self.reading.skip || self.reading.skip_blank && self.is_blank(input)
        {
            return self.pass(Verdict::Passed);
        }
        let length = self.watches_sink.then(|| self.producer.sink.length());
        let first_fault = self.producer.report.faults.len();
        let verdict = self.runner.run(&mut self.producer, text, input);
        if verdict == Verdict::Faulty {
            self.advise(first_fault, input);
        }
        self.producer.report.counts.inputs += 1;
        Done {
            verdict,
            gave_nothing: length.is_some_and(|length| length == self.producer.sink.length()),
        }
    }

    #[cold]
    fn advise(&mut self, first_fault: usize, input: &Input<'_>) {
        let (line, index, cutting) = (input.text, self.line_index(), &self.producer.plan.cutting);
        let has_more =
            self.job.sequel == Sequel::Ready || self.job.size > line.bytes().len() + "\r\n".len();
        let is_first_line =
            has_more && index == cutting.reading.skip && cutting.framing == Framing::Lines;
        self.producer.amend(first_fault, |fault| {
            if is_first_line
                && let Some((sentence, setting)) = other_framing(&fault, cutting.form, line)
            {
                return fault.advise(sentence, setting);
            }
            with_advice(
                fault,
                &cutting.reading,
                line.bytes(),
                has_more.then_some(index),
            )
        });
    }

    fn is_blank(&self, line: &Input<'_>) -> bool {
        let is_blank = |text: &str| is_blank(text.as_bytes()) && !text.contains('\0');
        match line.text {
            Borrowed::Text(text) => is_blank(text),
            Borrowed::Bytes(bytes) => {
                let encoding = self.reading.encoding.unwrap_or(Encoding::UTF_8);
                encoding.decode(bytes).is_some_and(|text| is_blank(&text))
            }
        }
    }
}
