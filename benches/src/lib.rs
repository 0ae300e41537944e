//! The workloads: each a grammar or a template, an input, and the Rust peers that do the same work.

mod formats;
pub mod inputs;
mod peers;
mod timing;
mod with_peg;

use std::any::Any;
use std::hint::black_box;
use std::path::Path;

use formats::{bencode, chunks, frames, markup, message_pack, queries, requests, settings};
use rulemill::template::{Splitter, Template};
use rulemill::{Engine, InputKind, Machine, Options, Step, lexer};
pub use timing::best_times;

/// One pass over an input. It gives what it made, so that dropping that need not be timed.
pub type Pass<'a> = Box<dyn FnMut() -> Box<dyn Any> + 'a>;

/// A peer's way to do a workload: from an input, a pass that gives how many values it kept.
type Peer = for<'a> fn(&'a [u8]) -> Box<dyn FnMut() -> usize + 'a>;

/// What rulemill runs.
#[derive(Clone, Copy)]
pub enum Subject {
    /// A grammar, what it runs on, and whether case matters.
    Grammar(&'static str, InputKind, bool),
    /// A grammar on each line.
    Lines(&'static str),
    /// A template on each line.
    Template(&'static str),
    /// The lexer.
    Lexer,
}

/// One thing to time.
#[derive(Clone, Copy)]
pub struct Workload {
    /// Its name.
    pub name: &'static str,
    /// What rulemill runs.
    pub subject: Subject,
    /// The name of its input in a folder.
    file: &'static str,
    /// Makes an input of about so many bytes.
    pub generate: fn(usize) -> Vec<u8>,
    peers: &'static [(&'static str, Peer)],
}

macro_rules! grammar {
    ($name:literal) => {
        grammar!($name, Text, true)
    };
    ($name:literal, $kind:ident, $cased:literal) => {
        Subject::Grammar(
            include_str!(concat!("../grammars/", $name, ".red")),
            InputKind::$kind,
            $cased,
        )
    };
}

const fn workload(
    name: &'static str,
    subject: Subject,
    file: &'static str,
    generate: fn(usize) -> Vec<u8>,
    peers: &'static [(&'static str, Peer)],
) -> Workload {
    Workload {
        name,
        subject,
        file,
        generate,
        peers,
    }
}

const JSON_PEERS: &[(&str, Peer)] = &[("rust-peg", with_peg::json), ("serde_json", peers::json)];

/// The template of the `template-literals` workload.
pub const LOG_TEMPLATE: &str =
    r#"host ' ' . '[' stamp ']' . '"' method ' ' target ' ' . '" ' status ' ' size ' ' ."#;

/// Every workload.
#[rustfmt::skip]
pub const WORKLOADS: &[Workload] = &[
    workload("json-strings", grammar!("json"), "twitter-x3.json", inputs::records, JSON_PEERS),
    workload("json-numbers", grammar!("json"), "canada.json", inputs::coordinates, JSON_PEERS),
    workload("json-tree", grammar!("json-tree"), "twitter-x3.json", inputs::records, &[("rust-peg", with_peg::json_tree)]),
    workload("csv", grammar!("csv"), "airport-frequencies.csv", inputs::table, &[("rust-peg", with_peg::csv)]),
    workload("arithmetic", grammar!("arithmetic"), "expressions.txt", inputs::expressions, &[("rust-peg", with_peg::arithmetic)]),
    workload("keywords", grammar!("keywords"), "source.txt", inputs::source, &[("rust-peg", with_peg::keywords)]),
    workload("actions", grammar!("actions"), "source.txt", inputs::source, &[("rust-peg", with_peg::actions)]),
    workload("frames", grammar!("frames", Binary, true), "frames.bin", frames::input, &[("rust-peg", frames::with_peg), ("rust-peg with Rust", frames::with_peg_and_rust)]),
    workload("chunks", grammar!("chunks", Binary, true), "chunks.png", chunks::input, &[("rust-peg", chunks::with_peg), ("rust-peg with Rust", chunks::with_peg_and_rust)]),
    workload("message-pack", grammar!("message-pack", Binary, true), "values.msgpack", message_pack::input, &[("rust-peg", message_pack::with_peg), ("rust-peg with Rust", message_pack::with_peg_and_rust)]),
    workload("bencode", grammar!("bencode", Text, true), "values.bencode", bencode::input, &[("rust-peg", bencode::with_peg), ("rust-peg with Rust", bencode::with_peg_and_rust)]),
    workload("requests", grammar!("requests", Text, false), "requests.http", requests::input, &[("rust-peg", requests::with_peg), ("rust-peg with Rust", requests::with_peg_and_rust)]),
    workload("queries", grammar!("queries", Text, false), "queries.sql", queries::input, &[("rust-peg", queries::with_peg)]),
    workload("settings", grammar!("settings", Text, false), "settings.ini", settings::input, &[("rust-peg", settings::with_peg)]),
    workload("markup", grammar!("markup", Text, true), "markup.xml", markup::input, &[("rust-peg", markup::with_peg)]),
    workload("build-json", grammar!("build-json"), "twitter-x3.json", inputs::records, &[]),
    workload("build-rows", grammar!("build-rows"), "airport-frequencies.csv", inputs::table, &[]),
    workload("build-tally", grammar!("build-tally"), "access.log", inputs::log, &[]),
    workload("build-tree", grammar!("build-tree"), "expressions.txt", inputs::expressions, &[]),
    workload("build-visits", grammar!("build-visits"), "access.log", inputs::log, &[]),
    workload("build-tokens", grammar!("build-tokens"), "source.txt", inputs::source, &[]),
    workload("build-markup", grammar!("build-markup"), "markup.xml", markup::input, &[]),
    workload("yield-json", grammar!("yield-json"), "twitter-x3.json", inputs::records, &[]),
    workload("ready-json", Subject::Grammar("main: [json]", InputKind::Text, true), "twitter-x3.json", inputs::records, &[]),
    workload("yield-log", grammar!("yield-log"), "access.log", inputs::log, &[]),
    workload("ready-log", Subject::Grammar("main: [list any access-log]", InputKind::Text, true), "access.log", inputs::log, &[]),
    workload("yield-tree", grammar!("yield-tree"), "expressions.txt", inputs::expressions, &[]),
    workload("log-fields", Subject::Lines(include_str!("../grammars/log-fields.red")), "access.log", inputs::log, &[("regex", peers::log_fields)]),
    workload("search-literal", grammar!("search-literal"), "access.log", inputs::log, &[("memmem", peers::search_literal)]),
    workload("search-caseless", grammar!("search-caseless", Text, false), "access.log", inputs::log, &[("regex", peers::search_caseless)]),
    workload("search-alternatives", grammar!("search-alternatives"), "access.log", inputs::log, &[("regex", peers::search_alternatives)]),
    workload("replace", grammar!("replace"), "access.log", inputs::log, &[("regex", peers::replace)]),
    workload("replace-non-ascii", grammar!("replace"), "accented.log", inputs::accented_log, &[("regex", peers::replace)]),
    workload("template-words", Subject::Template("host ident user stamp zone method target rest"), "access.log", inputs::log, &[("by hand", peers::words)]),
    workload("template-literals", Subject::Template(LOG_TEMPLATE), "access.log", inputs::log, &[("by hand", peers::literals)]),
    workload("template-columns", Subject::Template("1 host 17 stamp 38 method +8 status +4 size +10 target"), "columns.txt", inputs::columns, &[("by hand", peers::columns)]),
    workload("block-dialect", grammar!("block-dialect", Block, false), "drawing.red", inputs::drawing, &[]),
    workload("lexer", Subject::Lexer, "data.red", inputs::drawing, &[]),
];

/// The engine that `RULEMILL_ENGINE` names; by default, the one that the product chooses.
fn engine() -> Engine {
    match std::env::var("RULEMILL_ENGINE").as_deref() {
        Ok("interpreter") => Engine::Interpreter,
        Ok("native") => Engine::Native,
        Ok("auto") | Err(_) => Engine::Auto,
        Ok(other) => panic!("RULEMILL_ENGINE is {other}, and not auto, interpreter or native"),
    }
}

fn text(input: &[u8]) -> &str {
    str::from_utf8(input).expect("the input is UTF-8")
}

/// The lines of a text that ends in LF.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let mut start = 0;
    memchr::memchr_iter(b'\n', text.as_bytes())
        .map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
}

impl Workload {
    /// Its file in the folder, or 2 MB made up if that has none.
    pub fn input(&self, folder: Option<&Path>) -> Vec<u8> {
        folder
            .and_then(|folder| std::fs::read(folder.join(self.file)).ok())
            .unwrap_or_else(|| (self.generate)(2 << 20))
    }

    /// rulemill's pass, and how many values that keeps.
    pub fn rulemill<'a>(&self, input: &'a [u8]) -> (Pass<'a>, usize) {
        let machine = |source, kind, cased| {
            let grammar = Options::new()
                .input(kind)
                .case_sensitive(cased)
                .compile(source)
                .expect("it compiles");
            let mut machine = Machine::new(&grammar);
            machine
                .set_engine(engine())
                .expect("this machine can run it");
            machine
        };
        match self.subject {
            Subject::Grammar(source, kind, cased) => {
                let mut machine = machine(source, kind, cased);
                let input = match kind {
                    InputKind::Text => text(input).into(),
                    InputKind::Binary => input.into(),
                    _ => lexer::load(text(input)).expect("it loads"),
                };
                let outcome = machine.run(&input).expect("it runs");
                assert!(outcome.is_match(), "{} does not match its input", self.name);
                let collected = outcome.collected();
                let kept = collected.map_or(0, |block| {
                    block
                        .walk()
                        .filter(|step| matches!(step, Step::Leaf(_)))
                        .count()
                });
                (
                    Box::new(move || {
                        Box::new(black_box(machine.run(&input).expect("it runs")).is_match())
                    }),
                    kept,
                )
            }
            Subject::Lines(source) => {
                let (mut machine, text) = (machine(source, InputKind::Text, true), text(input));
                let mut pass = move || {
                    lines(text)
                        .filter(|line| {
                            black_box(&machine.run(*line))
                                .as_ref()
                                .is_ok_and(|outcome| outcome.is_match())
                        })
                        .count()
                };
                let kept = pass();
                (Box::new(move || Box::new(pass())), kept)
            }
            Subject::Template(source) => {
                let (mut splitter, text) = (
                    Splitter::new(&Template::new(source).expect("it compiles")),
                    text(input),
                );
                splitter
                    .set_engine(engine())
                    .expect("this machine can run it");
                (
                    Box::new(move || {
                        Box::new(
                            lines(text)
                                .filter(|line| black_box(&splitter.split(line)).is_ok())
                                .count(),
                        )
                    }),
                    lines(text).count(),
                )
            }
            Subject::Lexer => {
                let (text, mut loader) = (text(input), lexer::Loader::new());
                (
                    Box::new(move || Box::new(loader.load(text).expect("it loads").datatype())),
                    0,
                )
            }
        }
    }

    /// rulemill and then each peer, which must keep as many values as it does.
    pub fn contestants<'a>(&self, input: &'a [u8]) -> Vec<(&'static str, Pass<'a>)> {
        let (own, kept) = self.rulemill(input);
        let peers = self.peers.iter().map(|&(name, peer)| {
            let mut pass = peer(input);
            assert_eq!(
                pass(),
                kept,
                "{name} and rulemill disagree on {}",
                self.name
            );
            (
                name,
                Box::new(move || Box::new(pass()) as Box<dyn Any>) as Pass<'a>,
            )
        });
        [("rulemill", own)].into_iter().chain(peers).collect()
    }
}
