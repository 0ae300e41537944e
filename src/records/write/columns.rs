//! Arrow's IPC formats and Parquet.

use std::error::Error;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::SchemaRef;

use super::{Destination, Format, tell};
use crate::records::driver::Driver;
use crate::records::fault::{Diagnostic, Result, Scope};
use crate::records::plan::Plan;
use crate::records::settings::Settings;
use crate::records::sink::{ArrowSink, Medium, Table};
use crate::records::source::Source;

/// A row group is written once it takes this much memory, which bounds what a run needs.
#[cfg(feature = "parquet")]
const ROW_GROUP_BYTES: usize = 64 << 20;

/// The driver of Arrow's batches and their schema. With a header, it reads as far as that.
pub(in crate::records) fn drive(
    settings: Settings,
    sources: Vec<Source>,
) -> Result<(Driver<ArrowSink>, SchemaRef)> {
    let Some(schema) = settings.schema() else {
        let error =
            Diagnostic::error("these rules give no values, so there is nothing to put in a table");
        return Err(error.help("yield some, as in `object [name: RULE]`"));
    };
    let plan = Arc::new(Plan::new(settings, Medium::Columns)?);
    let table = Table::new(
        schema,
        plan.settings.has_header,
        plan.shapes(),
        plan.settings.labels,
    );
    let mut driver = Driver::new(plan, sources, || ArrowSink::new(&table))?;
    let schema = table.arrow_schema(driver.header().as_slice());
    Ok((driver, schema))
}

pub(super) fn write(
    settings: Settings,
    sources: Vec<Source>,
    format: Format,
    out: &mut dyn Destination,
) -> Result<()> {
    let (driver, schema) = drive(settings, sources)?;
    let mut writer = Writer::new(format, out, schema)?;
    for batch in driver {
        let mut batch = batch.map_err(|fault| fault.0)?;
        for records in &batch.output {
            writer.write(records)?;
        }
        for (_, fault) in batch.take_faults() {
            tell(writer.destination(), fault.0)?;
        }
        writer.destination().batch_ends(&batch.report)?;
    }
    writer.finish()
}

enum Writer<'a> {
    Stream(StreamWriter<&'a mut dyn Destination>),
    File(FileWriter<&'a mut dyn Destination>),
    #[cfg(feature = "parquet")]
    Parquet(parquet::arrow::ArrowWriter<&'a mut dyn Destination>),
}

impl<'a> Writer<'a> {
    fn new(format: Format, out: &'a mut dyn Destination, schema: SchemaRef) -> Result<Writer<'a>> {
        match format {
            Format::ArrowFile => FileWriter::try_new(out, &schema)
                .map(Writer::File)
                .map_err(unwritable),
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                let properties = parquet::file::properties::WriterProperties::builder();
                let snappy = properties
                    .set_compression(parquet::basic::Compression::SNAPPY)
                    .build();
                let writer = parquet::arrow::ArrowWriter::try_new(out, schema, Some(snappy));
                writer.map(Writer::Parquet).map_err(unwritable)
            }
            #[cfg(not(feature = "parquet"))]
            Format::Parquet => Err(super::lacks_feature("parquet")),
            _ => StreamWriter::try_new(out, &schema)
                .map(Writer::Stream)
                .map_err(unwritable),
        }
    }

    fn destination(&mut self) -> &mut dyn Destination {
        match self {
            Writer::Stream(writer) => *writer.get_mut(),
            Writer::File(writer) => *writer.get_mut(),
            #[cfg(feature = "parquet")]
            Writer::Parquet(writer) => *writer.inner_mut(),
        }
    }

    fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        match self {
            Writer::Stream(writer) => writer.write(batch).map_err(unwritable),
            Writer::File(writer) => writer.write(batch).map_err(unwritable),
            #[cfg(feature = "parquet")]
            Writer::Parquet(writer) => {
                writer.write(batch).map_err(unwritable)?;
                if writer.memory_size() >= ROW_GROUP_BYTES {
                    writer.flush().map_err(unwritable)?;
                }
                Ok(())
            }
        }
    }

    fn finish(self) -> Result<()> {
        match self {
            Writer::Stream(mut writer) => writer.finish().map_err(unwritable),
            Writer::File(mut writer) => writer.finish().map_err(unwritable),
            #[cfg(feature = "parquet")]
            Writer::Parquet(writer) => writer.close().map(drop).map_err(unwritable),
        }
    }
}

/// The message for a writer's error, in the operating system's own words if it has one of those for its cause.
fn unwritable(error: impl Error + 'static) -> Box<Diagnostic> {
    let outermost: &dyn Error = &error;
    let causes = std::iter::successors(Some(outermost), |&cause| cause.source());
    match causes
        .filter_map(|cause| cause.downcast_ref::<std::io::Error>())
        .last()
    {
        Some(cause) => super::unwritable(cause),
        None => Diagnostic::error(format!("cannot write the output: {error}")).ending(Scope::Run),
    }
}
