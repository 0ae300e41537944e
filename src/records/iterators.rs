//! Records and faults, one after another.

use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;

use super::driver::Batch;
use super::fault::Fault;

type Supply<O> = Box<dyn Iterator<Item = Result<Batch<O>, Fault>> + Send>;

/// The records of some sources, and their faults in their turn. It holds one batch at a time.
///
/// It goes on after a fault as far as the fault's [scope](Fault::scope) allows. The mismatch for errors that a grammar
/// has recovered from comes just before the records that it has given in spite of them.
pub struct Records<T> {
    batches: Supply<Vec<T>>,
    records: std::vec::IntoIter<T>,
    /// How many records of the present batch have been given.
    given: usize,
    faults: VecDeque<(Range<usize>, Fault)>,
}

impl<T> Records<T> {
    pub(super) fn new(batches: Supply<Vec<T>>) -> Records<T> {
        Records {
            batches,
            records: Vec::new().into_iter(),
            given: 0,
            faults: VecDeque::new(),
        }
    }
}

impl<T> Iterator for Records<T> {
    type Item = Result<T, Fault>;

    fn next(&mut self) -> Option<Result<T, Fault>> {
        loop {
            if let Some((_, fault)) = self
                .faults
                .pop_front_if(|(records, _)| records.start <= self.given)
            {
                return Some(Err(fault));
            }
            if let Some(record) = self.records.next() {
                self.given += 1;
                return Some(Ok(record));
            }
            let mut batch = match self.batches.next()? {
                Ok(batch) => batch,
                Err(fault) => return Some(Err(fault)),
            };
            self.faults = batch.take_faults();
            self.records = batch.output.into_iter();
            self.given = 0;
        }
    }
}

impl<T> fmt::Debug for Records<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Records").finish_non_exhaustive()
    }
}

/// The records of some sources as Arrow's batches, and their faults.
///
/// The faults in records come before the batch that they lie in, and one that ends more comes after it.
#[cfg(feature = "arrow")]
pub struct Batches {
    batches: Supply<Vec<arrow_array::RecordBatch>>,
    schema: arrow_schema::SchemaRef,
    ready: VecDeque<Result<arrow_array::RecordBatch, Fault>>,
}

#[cfg(feature = "arrow")]
impl Batches {
    pub(super) fn new(
        batches: Supply<Vec<arrow_array::RecordBatch>>,
        schema: arrow_schema::SchemaRef,
    ) -> Batches {
        Batches {
            batches,
            schema,
            ready: VecDeque::new(),
        }
    }

    /// The schema of every batch.
    pub fn schema(&self) -> arrow_schema::SchemaRef {
        self.schema.clone()
    }
}

#[cfg(feature = "arrow")]
impl Iterator for Batches {
    type Item = Result<arrow_array::RecordBatch, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            let mut batch = match self.batches.next()? {
                Ok(batch) => batch,
                Err(fault) => return Some(Err(fault)),
            };
            let faults = batch.take_faults().into_iter().map(|(_, fault)| fault);
            let (before, after): (Vec<_>, Vec<_>) =
                faults.partition(|fault| fault.scope() == super::Scope::Record);
            self.ready.extend(before.into_iter().map(Err));
            self.ready.extend(batch.output.into_iter().map(Ok));
            self.ready.extend(after.into_iter().map(Err));
        }
        self.ready.pop_front()
    }
}

#[cfg(feature = "arrow")]
impl fmt::Debug for Batches {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Batches")
            .field("schema", &self.schema)
            .finish_non_exhaustive()
    }
}
