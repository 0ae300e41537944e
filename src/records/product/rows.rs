//! Lists as rows under the names that a header has given.

use super::{Input, Producer, Stand, Verdict};
use crate::records::fault::{Diagnostic, Places, Setting};
use crate::records::header::Header;
use crate::records::source::is_blank;
use crate::{Outcome, Product, Type, Value, View};

impl<'a> Producer<'a> {
    /// Gives each result as a row. A collected block is one, or is its rows if all its values are blocks.
    #[inline(never)]
    pub(super) fn give_rows(
        &mut self,
        outcome: &Outcome<'_>,
        product: Product,
        input: &Input<'_>,
    ) -> Verdict {
        let mut places = None;
        let rows = match outcome
            .collected()
            .filter(|_| product == Product::Collected)
        {
            Some(block) if block.items().all(|row| row.datatype() == Type::Block) => block.items(),
            Some(row) => return self.give_row(row, input, &mut places),
            None => outcome.results(),
        };
        let mut verdict = Verdict::Sound;
        for row in rows {
            if self.give_row(row, input, &mut places) == Verdict::Faulty {
                verdict = Verdict::Faulty;
            }
            if self.report.is_cut_short {
                break;
            }
        }
        verdict
    }

    /// Gives one list as a row, or takes it for the header. `places` is kept from row to row, since making it counts lines.
    pub(super) fn give_row<'i>(
        &mut self,
        row: Value<'_>,
        input: &Input<'i>,
        places: &mut Option<Places<'i>>,
    ) -> Verdict
    where
        'a: 'i,
    {
        let (header, length) = (self.file.header.get(), row.items().count());
        let is_full = header.is_some_and(|header| header.names.as_slice().len() == length);
        let span = || match input.stand {
            Stand::Whole(_) => row.span_in(input.text),
            _ => Some(0..input.text.bytes().len()),
        };
        // A line of blanks may be a row of empty cells, if it has as many as the header.
        if !(is_full && length > 1)
            && is_blank_row(row, span().and_then(|span| input.text.bytes().get(span)))
        {
            return Verdict::Passed;
        }
        let mut place = |producer: &Producer<'a>| {
            let places = places.get_or_insert_with(|| producer.site(input).places());
            Some(places.of_span(span().unwrap_or(0..0)))
        };
        let Some(header) = header else {
            return match self.read_header(row) {
                Ok(()) => Verdict::Passed,
                Err(error) => {
                    let place = place(self);
                    self.error(error.at(place))
                }
            };
        };
        let is_first = !self.file.has_rows();
        if is_first {
            self.file.note_row();
        }
        if !is_full {
            let mut mismatch =
                miscounted(row, length, header.names.as_slice().len()).at(place(self));
            if is_first {
                let setting = Setting::Skip(self.plan.cutting.reading.skip + 1);
                mismatch = mismatch.advise(
                    "if a title stands above the header, drop it with {}",
                    setting,
                );
            }
            self.mismatch(|| mismatch);
            return Verdict::Faulty;
        }
        let mut origin = self.origin(input);
        match &header.order {
            None => self
                .sink
                .fields(&header.names, &mut row.items(), &mut origin),
            Some(order) => {
                let cells: Vec<_> = row.items().collect();
                self.sink.fields(
                    &header.names,
                    &mut order.iter().map(|&cell| cells[cell]),
                    &mut origin,
                );
            }
        }
        self.settle(origin, input)
    }

    fn read_header(&mut self, first: Value<'_>) -> crate::records::fault::Result<()> {
        let mut header = Header::of(first)?;
        let columns = self.plan.header.get_or_init(|| header.names.clone());
        if self.plan.medium.is_table() {
            header = header.under(columns)?;
        }
        self.file.header.get_or_init(|| header);
        Ok(())
    }
}

/// Whether a row is a line of blanks. If its text is not known, its cells must tell.
fn is_blank_row(row: Value<'_>, text: Option<&[u8]>) -> bool {
    match text {
        Some(text) => is_blank(text),
        None => {
            let is_blank_cell =
                |cell: Value<'_>| cell.as_text().is_some_and(|text| is_blank(text.as_bytes()));
            row.items().count() <= 1 && row.items().all(is_blank_cell)
        }
    }
}

fn miscounted(row: Value<'_>, length: usize, wanted: usize) -> Box<Diagnostic> {
    let counted =
        |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    Diagnostic::mismatch(match row.view() {
        View::Block(_) => format!(
            "this row has {}, but the header has {}",
            counted(length, "value"),
            counted(wanted, "name")
        ),
        _ => "this result is no list, and so no row under the header".into(),
    })
}
