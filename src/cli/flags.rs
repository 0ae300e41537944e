//! The flags that several commands share.

use clap::{Args, ValueEnum};
use rulemill::template::{self, Case, Notation};
use rulemill::{Engine, InputKind, Limits, Machine, Product};

use crate::records::source::Reading;
use crate::records::{Encoding, Newlines};

#[derive(Args)]
pub struct GrammarFlags {
    /// The inside of one rule block, in place of GRAMMAR
    #[arg(short = 'e', value_name = "RULES", allow_hyphen_values = true)]
    pub rules: Option<String>,
    /// Make case matter
    #[arg(long)]
    pub case: bool,
    /// What the input is; a block is loaded by the lexer [default: text]
    #[arg(long = "as", value_name = "KIND")]
    pub kind: Option<Kind>,
    /// The start rule [default: main]
    #[arg(long, value_name = "NAME")]
    pub rule: Option<String>,
    /// Add definitions, after the grammar's own
    #[arg(long = "define", value_name = "CODE")]
    pub definitions: Vec<String>,
    #[command(flatten)]
    pub common: CommonFlags,
}

/// What every command that compiles something takes.
#[derive(Args)]
pub struct CommonFlags {
    /// Preset a word or a variable to some text
    #[arg(long = "set", value_name = "NAME=TEXT", value_parser = preset)]
    pub presets: Vec<(String, String)>,
    /// What runs the bytecode; auto compiles to native code once the work has earned it
    #[arg(long, default_value = "auto")]
    engine: EngineName,
    #[command(flatten)]
    pub reading: ReadingFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    Auto,
    Interpreter,
    Native,
}

impl CommonFlags {
    pub fn engine(&self) -> Engine {
        [Engine::Auto, Engine::Interpreter, Engine::Native][self.engine as usize]
    }
}

#[derive(Args)]
pub struct ReadingFlags {
    /// The encoding of text that has no byte-order mark, such as windows-1252, utf-16le or cp037 [default: utf-8]
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    pub encoding: Option<Encoding>,
    /// How a whole file's line ends are read
    #[arg(
        long,
        value_name = "HOW",
        default_value = "auto",
        help_heading = "Input"
    )]
    newlines: NewlinesName,
    /// Read bytes that are not valid text as U+FFFD
    #[arg(long, help_heading = "Input")]
    pub lossy: bool,
    /// Decompress gzip and zstd even --as binary; text always is
    #[arg(long, help_heading = "Input")]
    pub decompress: bool,
    /// The most work for one input; 0 is no limit [default: 100 million, plus 1,000 for each element]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_steps: Option<u64>,
    /// The deepest nesting of rules, calls or values; 0 is no limit [default: 1 million]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_depth: Option<usize>,
    /// The most memory for one input, such as 500M; 0 is no limit [default: 1G, plus 20 times the input]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_memory: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
enum NewlinesName {
    /// Read CRLF as LF if every line ends in it, unless the grammar mentions CR
    Auto,
    /// Change nothing
    Keep,
    /// Read every line end as LF
    Lf,
}

impl ReadingFlags {
    pub fn limits(&self) -> Limits {
        let limits = self
            .max_steps
            .map_or(Limits::default(), |steps| Limits::default().steps(steps));
        let limits = self.max_depth.map_or(limits, |depth| limits.depth(depth));
        self.max_memory.map_or(limits, |bytes| limits.memory(bytes))
    }

    pub fn newlines(&self) -> Newlines {
        [Newlines::Auto, Newlines::Keep, Newlines::Lf][self.newlines as usize]
    }

    /// How a file is read, if no line of it is skipped.
    pub fn reading(&self) -> Reading {
        Reading {
            encoding: self.encoding,
            lossy: self.lossy,
            newlines: self.newlines(),
            decompress: self.decompress,
            limits: self.limits(),
            ..Reading::default()
        }
    }
}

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

impl From<Print> for Product {
    fn from(print: Print) -> Product {
        match print {
            Print::Results => Product::Results,
            Print::Collected => Product::Collected,
            Print::Input => Product::Input,
            Print::Words => Product::Words,
            Print::None => Product::Nothing,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Kind {
    Text,
    Binary,
    Block,
}

impl From<Kind> for InputKind {
    fn from(kind: Kind) -> InputKind {
        [InputKind::Text, InputKind::Binary, InputKind::Block][kind as usize]
    }
}

/// How each input is matched.
#[derive(Args, Clone, Copy, Default)]
pub struct MatchFlags {
    /// Match each line on its own
    #[arg(long)]
    pub lines: bool,
    /// Read only the first N elements of each input
    #[arg(long, value_name = "N")]
    pub part: Option<usize>,
    /// Let a match stop before the end of the input
    #[arg(long)]
    pub partial: bool,
    /// Make backtracking undo keep, set and copy
    #[arg(long)]
    pub rollback: bool,
}

impl MatchFlags {
    pub fn prepare(self, machine: &mut Machine) {
        machine.set_part(self.part);
        machine.set_partial(self.partial);
        if self.rollback {
            machine.set_rollback(true);
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Templates")]
pub struct TemplateFlags {
    /// How the template is written
    #[arg(long, default_value = "rexx")]
    notation: NotationName,
    /// Put the input's ASCII letters in upper case first
    #[arg(long, conflicts_with = "lower")]
    upper: bool,
    /// Put them in lower case first
    #[arg(long)]
    lower: bool,
    /// Make patterns ignore case
    #[arg(long)]
    caseless: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum NotationName {
    Rexx,
    Lisp,
    Forth,
}

impl TemplateFlags {
    pub fn options(&self) -> template::Options {
        let notation = [Notation::Rexx, Notation::Lisp, Notation::Forth][self.notation as usize];
        let options = template::Options::new()
            .notation(notation)
            .caseless(self.caseless);
        match (self.upper, self.lower) {
            (true, _) => options.case(Case::Upper),
            (_, true) => options.case(Case::Lower),
            _ => options,
        }
    }
}

fn preset(text: &str) -> Result<(String, String), &'static str> {
    let (name, text) = text
        .split_once('=')
        .filter(|(name, _)| !name.is_empty())
        .ok_or("write it as NAME=TEXT")?;
    Ok((name.into(), text.into()))
}

fn size(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(
        text.find(|letter: char| letter.is_ascii_alphabetic())
            .unwrap_or(text.len()),
    );
    let unit = unit.to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T"].iter().position(|prefix| {
        unit.strip_prefix(prefix)
            .is_some_and(|rest| matches!(rest, "" | "B" | "IB"))
    });
    let (number, power) = number
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| *number >= 0.0)
        .zip(power)
        .ok_or("write a number of bytes, or one with K, M or G")?;
    Ok((number * 1024f64.powi(power as i32)).ceil() as usize)
}
