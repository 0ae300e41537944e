//! What has come of one job, beside the records in its sink.

use std::ops::Range;
use std::sync::Arc;

use super::fault::Diagnostic;
use super::file::File;
use super::frame::{Job, Sequel};

pub(crate) struct Report {
    pub file: Arc<File>,
    pub faults: Vec<Marked>,
    pub counts: Counts,
    /// The counts of its source up to its end, once it has been delivered.
    pub totals: Counts,
    /// The inputs that gave no record, as their file has them, and the byte-order mark that they need.
    pub rejects: Vec<u8>,
    pub rejects_mark: &'static [u8],
    /// The rejects of a stream of text, which only the thread that takes the batches can copy.
    pub passed_over: Vec<Range<LineAndColumn>>,
    /// How many bytes of its source it has dealt with.
    pub size: usize,
    pub sequel: Sequel,
    /// Whether a fault has ended the source or the run.
    pub is_cut_short: bool,
}

/// A fault, and the part of the sink's batch that its input has given in spite of it.
pub(crate) struct Marked {
    pub given: Range<usize>,
    pub diagnostic: Box<Diagnostic>,
}

/// A place in a file. Both count from 1.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct LineAndColumn {
    pub line: usize,
    pub column: usize,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    /// All the lines or records, those that were passed over too.
    pub inputs: usize,
    pub matched: usize,
    pub unmatched: usize,
    pub failed: usize,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, more: Counts) {
        self.inputs += more.inputs;
        self.matched += more.matched;
        self.unmatched += more.unmatched;
        self.failed += more.failed;
    }
}

impl Report {
    /// An empty report on a job, or on a part of it that more is to follow.
    pub fn on(job: &Job) -> Report {
        Report {
            file: job.file.clone(),
            faults: Vec::new(),
            counts: Counts::default(),
            totals: Counts::default(),
            rejects: Vec::new(),
            rejects_mark: &[],
            passed_over: Vec::new(),
            size: 0,
            sequel: Sequel::Ready,
            is_cut_short: false,
        }
    }

    /// Makes it the last report on its job.
    pub fn conclude(&mut self, job: &Job) {
        self.size = job.size;
        self.sequel = job.sequel;
    }
}
