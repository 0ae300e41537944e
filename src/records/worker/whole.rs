//! A source as one input.

use std::borrow::Cow;

use rulemill_vm::Borrowed;

use super::Runner;
use crate::records::fault::{DroppedLines, Scope};
use crate::records::frame::Form;
use crate::records::product::{Input, Producer, Stand, Verdict};
use crate::records::source::{Filter, Newlines, Piece, Reading, Text};

/// Runs all the bytes of a source, after the lines of a binary that have been `skipped`.
pub(super) fn run(
    runner: &mut Runner,
    producer: &mut Producer<'_>,
    skipped: &[u8],
    bytes: Vec<u8>,
) {
    let cutting = &producer.plan.cutting;
    if let Form::Binary | Form::Undecoded = cutting.form {
        let input = Input {
            text: Borrowed::Bytes(&bytes),
            stand: Stand::Whole(&DroppedLines::default()),
        };
        if runner.run(producer, crate::Input::borrowing(input.text), &input) == Verdict::Sound
            && let Some(out) = producer.sink.text().filter(|_| cutting.echoes)
        {
            out.splice(..0, skipped.iter().copied());
        }
    } else {
        let reading = producer.file.reading(&cutting.reading);
        match Text::decode(
            &producer.file.name,
            bytes,
            reading.asked_encoding(),
            reading.lossy,
        ) {
            Ok(file) => run_text(
                runner,
                producer,
                &file.with_newlines(reading.newlines, cutting.form == Form::Block),
            ),
            Err(error) => {
                producer.error(error.ending(Scope::Source));
            }
        }
    }
    producer.report.counts.inputs += 1;
}

fn run_text(runner: &mut Runner, producer: &mut Producer<'_>, file: &Text) {
    let cutting = &producer.plan.cutting;
    let (skipped, kept, dropped) = without_skipped_lines(&file.text, &cutting.reading);
    let input = Input {
        text: Borrowed::Text(&kept),
        stand: Stand::Whole(&dropped),
    };
    if runner.run(producer, crate::Input::borrowing(input.text), &input) == Verdict::Sound
        && let Some(out) = producer.sink.text().filter(|_| cutting.echoes)
    {
        let mut edited = String::from_utf8(std::mem::take(out)).unwrap_or_default();
        edited.insert_str(0, &skipped);
        match file.written(&edited) {
            Some(bytes) => *out = bytes,
            None => {
                producer.error(
                    file.encoding
                        .unwritable(&producer.file.name)
                        .ending(Scope::Source),
                );
            }
        }
    }
}

/// The first lines that are skipped, the text that is kept, and which lines are not in that.
fn without_skipped_lines<'a>(
    text: &'a str,
    reading: &Reading,
) -> (String, Cow<'a, str>, DroppedLines) {
    let (mut skipped, mut dropped) = (String::new(), DroppedLines::default());
    if reading.skip == 0 && !reading.skip_blank {
        return (skipped, text.into(), dropped);
    }
    let (mut kept, mut kept_lines) = (String::new(), 0);
    Filter::new(reading, Newlines::Keep).push(text, true, &mut |piece| match piece {
        Piece::Text(part) => {
            kept += part;
            kept_lines += memchr::memchr_iter(reading.line_end(), part.as_bytes()).count();
        }
        Piece::Skipped(part) => skipped += part,
        Piece::Dropped => dropped.add(kept_lines),
    });
    (skipped, kept.into(), dropped)
}
