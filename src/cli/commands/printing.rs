//! What is printed for an input that matches.

use clap::ValueEnum;
use rulemill::{Grammar, Outcome, View};

use crate::cli::Result;
use crate::cli::output::{FormatFlags, Printer, stdout};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Print {
    /// The values that the start rule yields
    Results,
    /// The block of the outermost collect
    Collected,
    /// The input, as the rules edited it
    Input,
    /// The words that set and copy assign
    Words,
    /// Nothing
    None,
}

/// What to print for a grammar's matches.
#[derive(Clone)]
pub struct Choice<'a> {
    /// `None` for the collected block, or the fallback in a run that collects none.
    pub print: Option<Print>,
    fallback: Print,
    format: FormatFlags,
    names: Vec<&'a str>,
}

impl<'a> Choice<'a> {
    /// What is asked for, or else the first that applies. It prints a table's header.
    pub fn begin(grammar: &'a Grammar, asked: Option<Print>, format: FormatFlags) -> Choice<'a> {
        let fallback = match (grammar.edits(), grammar.words().len()) {
            (true, _) => Print::Input,
            (_, 1..) => Print::Words,
            _ => Print::None,
        };
        let print = asked
            .or(grammar.yields().then_some(Print::Results))
            .or((!grammar.collects()).then_some(fallback));
        let names = if print == Some(Print::Results) {
            grammar.fields()
        } else {
            grammar.words().collect()
        };
        if matches!(print, Some(Print::Words | Print::Results)) {
            stdout::write(&Printer::header(format, names.iter().copied()));
        }
        Choice {
            print,
            fallback,
            format,
            names,
        }
    }

    /// Whether the first map that is printed is to give a table its header.
    pub fn awaits_header(&self) -> bool {
        self.print == Some(Print::Results) && self.format.is_table() && self.names.is_empty()
    }

    pub fn printer(&self) -> Printer {
        Printer::new(self.format, self.names.iter().copied())
    }

    #[inline]
    pub fn of(&self, outcome: &Outcome<'_>) -> Print {
        self.print.unwrap_or_else(|| {
            if outcome.collected().is_some() {
                Print::Collected
            } else {
                self.fallback
            }
        })
    }
}

#[inline]
pub fn write(
    printer: &mut Printer,
    outcome: &Outcome<'_>,
    print: Print,
    is_line: bool,
    out: &mut Vec<u8>,
) -> Result<()> {
    match print {
        Print::Results => {
            return outcome
                .results()
                .try_for_each(|value| printer.result(out, value));
        }
        Print::Collected => {
            return outcome
                .collected()
                .map_or(Ok(()), |block| printer.value(out, block, true));
        }
        Print::Words => return printer.record(out, outcome.words(), false),
        Print::Input => match outcome.input().view() {
            View::Text(text) => out.extend_from_slice(text.as_bytes()),
            View::Bytes(bytes) => out.extend_from_slice(&bytes),
            _ => {
                let molded = outcome.input().mold();
                out.extend(
                    molded
                        .strip_prefix('[')
                        .and_then(|rest| rest.strip_suffix(']'))
                        .unwrap_or(&molded)
                        .bytes(),
                );
                out.extend((!is_line).then_some(b'\n'));
            }
        },
        Print::None => {}
    }
    Ok(())
}
