//! The sink of the formats that are text.

use super::csv::Csv;
use super::json::Json;
use super::{Gather, Labels, Origin, Shapes, Sink, red};
use crate::records::header::Names;
use crate::{Product, Value};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Syntax {
    JsonLines,
    Red,
    /// CSV with this delimiter.
    Delimited(u8),
}

/// All that a [`TextSink`] is planned from.
#[derive(Clone)]
pub(crate) struct TextPlan {
    pub syntax: Syntax,
    /// What the values are, which decides how they make the rows of a table.
    pub product: Product,
    pub shapes: Shapes,
    /// The names of a table's columns, as far as the rules tell them.
    pub columns: Vec<String>,
    pub labels: Labels,
    pub guards_formulas: bool,
}

/// A batch of text.
#[derive(Default)]
pub(crate) struct Text {
    pub bytes: Vec<u8>,
    /// How many cells the formula guard has changed.
    pub guarded: usize,
}

pub(crate) struct TextSink {
    out: Text,
    writer: Writer,
    product: Product,
    labels: Labels,
}

enum Writer {
    Json(Json),
    Red,
    Csv(Box<Csv>),
}

impl TextSink {
    pub fn new(plan: &TextPlan) -> TextSink {
        TextSink {
            out: Text::default(),
            writer: match plan.syntax {
                Syntax::JsonLines => Writer::Json(Json::new(&plan.shapes)),
                Syntax::Red => Writer::Red,
                Syntax::Delimited(delimiter) => Writer::Csv(Box::new(Csv::new(plan, delimiter))),
            },
            product: plan.product,
            labels: plan.labels,
        }
    }

    /// Writes the row of these names, in a format that has one.
    pub fn header(&mut self, names: &[String]) {
        if let Writer::Csv(csv) = &mut self.writer {
            csv.header(&mut self.out, names);
        }
    }
}

/// Writes one line after its labels, or nothing if `write` says that it is too large.
#[inline(always)]
fn write_line(
    out: &mut Vec<u8>,
    labels: Labels,
    origin: &mut Origin<'_>,
    write: impl FnOnce(&mut Vec<u8>) -> bool,
) {
    let start = out.len();
    labels.write(out, origin);
    if write(out) {
        out.push(b'\n');
    } else {
        out.truncate(start);
        origin.too_large();
    }
}

impl Sink for TextSink {
    fn value(&mut self, value: Value<'_>, origin: &mut Origin<'_>) {
        let (out, most) = (&mut self.out, origin.most_bytes);
        match (&mut self.writer, self.product) {
            (Writer::Json(json), _) => write_line(&mut out.bytes, self.labels, origin, |out| {
                json.value(out, value, most)
            }),
            (Writer::Red, _) => write_line(&mut out.bytes, self.labels, origin, |out| {
                out.extend(value.mold().bytes());
                true
            }),
            (Writer::Csv(csv), Product::Results) => csv.result(out, value, origin),
            (Writer::Csv(csv), Product::Input) => csv.datum(out, value, origin),
            (Writer::Csv(csv), _) => csv.collected(out, value, origin),
        }
    }

    fn fields<'a>(
        &mut self,
        names: &Names,
        values: &mut dyn Iterator<Item = Value<'a>>,
        origin: &mut Origin<'_>,
    ) {
        let (out, most) = (&mut self.out, origin.most_bytes);
        match &mut self.writer {
            Writer::Json(json) => {
                write_line(&mut out.bytes, self.labels, origin, |out| {
                    json.fields(out, names, values, most)
                });
            }
            Writer::Red => write_line(&mut out.bytes, self.labels, origin, |out| {
                red::write_fields(out, names, values);
                true
            }),
            Writer::Csv(csv) => csv.cells(out, values, origin),
        }
    }

    fn length(&self) -> usize {
        self.out.bytes.len()
    }

    fn text(&mut self) -> Option<&mut Vec<u8>> {
        Some(&mut self.out.bytes)
    }
}

impl Gather for TextSink {
    type Output = Text;

    fn take(&mut self, Text { mut bytes, .. }: Text) -> Text {
        bytes.clear();
        std::mem::replace(&mut self.out, Text { bytes, guarded: 0 })
    }
}
