//! Doing jobs: decoding their inputs, running each, and handing the outcomes to the producer.

mod advice;
mod lines;
mod raw_text;
mod stream;
mod whole;

use rulemill_vm::Borrowed;

use self::lines::Lines;
pub(super) use self::stream::{Stop, Streamer};
use super::fault::Result;
use super::frame::{Chunk, Form, Framing, Job};
use super::plan::Plan;
use super::product::{Input, Producer, Stand, Verdict};
use super::report::Report;
use super::settings::{Parser, ShouldStop, Watch};
use super::sink::{Sink, write_tree};
use crate::stream::Stream;
use crate::template::Splitter;
use crate::{Grammar, Machine, OwnedValue, TraceEvent, lexer};

/// All that one thread keeps from job to job.
pub(super) enum Worker {
    /// For inputs that the framing cuts.
    Inputs(Runner),
    /// For those that the grammar cuts.
    Stream(Box<Streamer>),
}

/// Runs one input at a time.
pub(super) enum Runner {
    Machine(Box<Machine>),
    Splitter(Box<Splitter>),
}

impl Worker {
    pub fn new(plan: &Plan, should_stop: Option<ShouldStop>) -> Result<Worker> {
        let settings = &plan.settings;
        let worker = match &settings.parser {
            Parser::Grammar(grammar) => {
                machine(grammar, plan, should_stop).map(|machine| match settings.framing {
                    Framing::Each => {
                        Worker::Stream(Box::new(Streamer::new(Stream::records(machine), plan)))
                    }
                    Framing::Find => {
                        Worker::Stream(Box::new(Streamer::new(Stream::matches(machine), plan)))
                    }
                    _ => Worker::Inputs(Runner::Machine(Box::new(machine))),
                })
            }
            Parser::Template(template) => {
                let mut splitter = Splitter::new(template);
                splitter.set_limits(settings.reading.limits);
                let chosen = splitter.set_engine(settings.engine);
                chosen.map(|()| Worker::Inputs(Runner::Splitter(Box::new(splitter))))
            }
        };
        worker.map_err(|error| settings.describe(&error))
    }

    /// Tells the machine how much work follows a job, so that it need not find out slowly that native code will pay.
    pub fn begin(&mut self, plan: &Plan, job: &Job) {
        let repeats = plan.begin_job(job.size);
        match self {
            Worker::Inputs(Runner::Machine(machine)) => machine.foresee(repeats),
            Worker::Inputs(Runner::Splitter(_)) => {}
            Worker::Stream(streamer) => streamer.machine_mut().foresee(repeats),
        }
    }

    /// Does a job that is no segment of a stream.
    pub fn work(&mut self, plan: &Plan, job: &mut Job, sink: &mut dyn Sink) -> Report {
        let mut report = Report::on(job);
        report.conclude(job);
        let chunk = std::mem::replace(&mut job.chunk, Chunk::Empty);
        let mut producer = Producer::new(plan, job, sink, &mut report);
        match (self, chunk) {
            (_, Chunk::Unreadable(error)) => {
                producer.error(error);
            }
            (Worker::Inputs(runner), Chunk::Whole { skipped, bytes }) => {
                whole::run(runner, &mut producer, &skipped, bytes)
            }
            (Worker::Inputs(runner), chunk) => Lines::new(runner, producer, job).run(&chunk),
            (Worker::Stream(_), _) => {}
        }
        report
    }
}

fn machine(
    grammar: &Grammar,
    plan: &Plan,
    should_stop: Option<ShouldStop>,
) -> crate::Result<Machine> {
    let (settings, mut machine) = (&plan.settings, Machine::new(grammar));
    machine.set_limits(settings.reading.limits);
    machine.set_engine(settings.engine)?;
    if let Some(encoding) = settings.reading.encoding {
        machine.set_decoder(move |bytes| encoding.decode(bytes).map(String::from));
    }
    if let Some(should_stop) = should_stop {
        machine.stop_when(move || should_stop());
    }
    if let Some(prepare) = &settings.prepare {
        prepare(&mut machine);
    }
    Ok(machine)
}

impl Runner {
    /// Runs an input, whose text is `given`.
    #[inline(always)]
    fn run<'t>(
        &mut self,
        producer: &mut Producer<'_>,
        given: impl Into<crate::Input<'t>>,
        input: &Input<'t>,
    ) -> Verdict {
        let plan = producer.plan;
        match self {
            Runner::Splitter(splitter) => split(splitter, producer, input),
            Runner::Machine(machine) if plan.settings.framing.is_search() => {
                search(machine, producer, input)
            }
            Runner::Machine(machine)
                if plan.settings.watch.is_some() || plan.cutting.form == Form::Block =>
            {
                load_and_watch(machine, producer, input)
            }
            Runner::Machine(machine) => match machine.run(given.into()) {
                Ok(outcome) => producer.outcome(&outcome, outcome.is_match(), input),
                Err(error) => producer.raised(&error, input),
            },
        }
    }
}

/// Runs an input that must be loaded as a block first, or whose run is watched.
#[inline(never)]
fn load_and_watch(
    machine: &mut Machine,
    producer: &mut Producer<'_>,
    input: &Input<'_>,
) -> Verdict {
    let plan = producer.plan;
    let block: Option<OwnedValue> = match input.text {
        Borrowed::Text(text) if plan.cutting.form == Form::Block => {
            match lexer::load_within(text, plan.cutting.reading.limits) {
                Ok(block) => Some(block),
                Err(error) => return producer.unloadable(&error, text, input),
            }
        }
        _ => None,
    };
    let given = block
        .as_ref()
        .map_or(crate::Input::borrowing(input.text), crate::Input::from);
    let result = match plan.settings.watch {
        Some(Watch::Tree) => machine.tree(given).map(|(outcome, tree)| {
            if let Some(out) = producer.sink.text().filter(|_| outcome.is_match()) {
                write_tree(out, &tree);
            }
            outcome
        }),
        Some(Watch::Trace(trace)) => machine.trace(given, tracer(trace)),
        None => machine.run(given),
    };
    match result {
        Ok(outcome) => producer.outcome(&outcome, outcome.is_match(), input),
        Err(error) => producer.raised(&error, input),
    }
}

/// Looks for a match in one line.
#[inline(never)]
fn search(machine: &mut Machine, producer: &mut Producer<'_>, line: &Input<'_>) -> Verdict {
    let wants_match = producer.plan.settings.framing == Framing::LinesWithMatch;
    match machine.find(crate::Input::borrowing(line.text)) {
        Ok(Some((found, outcome))) if wants_match => producer.outcome(
            &outcome,
            true,
            &Input {
                stand: Stand::Line(found.start),
                ..*line
            },
        ),
        Ok(None) if !wants_match => producer.line_without_match(line),
        Ok(_) => Verdict::Passed,
        Err(error) => producer.raised(&error, line),
    }
}

#[inline(never)]
fn split(splitter: &mut Splitter, producer: &mut Producer<'_>, input: &Input<'_>) -> Verdict {
    let result = match (input.text, &producer.plan.settings.watch) {
        (Borrowed::Text(line), &Some(Watch::Trace(trace))) => splitter.trace(line, tracer(trace)),
        (Borrowed::Bytes(bytes), &Some(Watch::Trace(trace))) => {
            splitter.trace_bytes(bytes, tracer(trace))
        }
        (Borrowed::Text(line), _) => splitter.split(line),
        (Borrowed::Bytes(bytes), _) => splitter.split_bytes(bytes),
    };
    match result {
        Ok(record) => producer.fields(&record, input),
        Err(error) => producer.raised(&error, input),
    }
}

fn tracer(trace: fn(&TraceEvent<'_>)) -> impl FnMut(&TraceEvent<'_>) -> bool {
    move |event| {
        trace(event);
        true
    }
}
