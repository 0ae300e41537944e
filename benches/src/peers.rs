//! Special-purpose libraries, and code written by hand on memchr.

use std::hint::black_box;

use memchr::{memchr, memchr_iter, memmem};
use regex::bytes::{NoExpand, Regex};

pub type Pass<'a> = Box<dyn FnMut() -> usize + 'a>;

fn regex(pattern: &str) -> Regex {
    Regex::new(&format!("(?-u){pattern}")).unwrap()
}

pub fn json(input: &[u8]) -> Pass<'_> {
    let text = crate::text(input);
    Box::new(|| {
        serde_json::from_str::<serde::de::IgnoredAny>(text)
            .map(|_| 0)
            .unwrap()
    })
}

fn per_line<'a, T>(input: &'a [u8], mut split: impl FnMut(&'a [u8]) -> Option<T> + 'a) -> Pass<'a> {
    Box::new(move || {
        let mut start = 0;
        memchr_iter(b'\n', input)
            .filter(|&end| {
                black_box(&split(&input[std::mem::replace(&mut start, end + 1)..end])).is_some()
            })
            .count()
    })
}

pub fn log_fields(input: &[u8]) -> Pass<'_> {
    let pattern =
        regex(r#"^([^ ]*) [^\[]*\[([^\]]*)\] "([A-Z]+) ([^ ]*) [^"]*" ([0-9]{3}) ([0-9]+|-)"#);
    let mut groups = pattern.capture_locations();
    per_line(input, move |line| pattern.captures_read(&mut groups, line))
}

/// How many version numbers follow the hits.
fn versions(input: &[u8], ends: impl Iterator<Item = usize>) -> usize {
    let version = |at: usize| {
        &input[at..at
            + input[at..]
                .iter()
                .take_while(|byte| matches!(byte, b'0'..=b'9' | b'.'))
                .count()]
    };
    black_box(ends.map(version).collect::<Vec<_>>()).len()
}

pub fn search_literal(input: &[u8]) -> Pass<'_> {
    let finder = memmem::Finder::new("Googlebot/");
    Box::new(move || {
        versions(
            input,
            finder.find_iter(input).map(|at| at + finder.needle().len()),
        )
    })
}

fn search<'a>(input: &'a [u8], pattern: &str) -> Pass<'a> {
    let pattern = regex(pattern);
    Box::new(move || versions(input, pattern.find_iter(input).map(|found| found.end())))
}

pub fn search_caseless(input: &[u8]) -> Pass<'_> {
    search(input, "(?i)firefox/")
}

pub fn search_alternatives(input: &[u8]) -> Pass<'_> {
    search(
        input,
        "Googlebot/|bingbot/|msnbot/|Baiduspider/|YandexBot/|Ezooms/",
    )
}

pub fn replace(input: &[u8]) -> Pass<'_> {
    let pattern = regex("http://");
    Box::new(move || {
        usize::from(black_box(pattern.replace_all(input, NoExpand(b"https://"))).is_empty())
    })
}

/// The text before `byte`; as in REXX, all that is left if there is none.
#[inline(always)]
fn before<'a>(rest: &mut &'a [u8], byte: u8) -> &'a [u8] {
    let (all, at) = (*rest, memchr(byte, rest).unwrap_or(rest.len()));
    *rest = all.get(at + 1..).unwrap_or_default();
    &all[..at]
}

pub fn words(input: &[u8]) -> Pass<'_> {
    per_line(input, |mut line| {
        let words: [_; 7] = std::array::from_fn(|_| {
            while let [b' ', rest @ ..] = line {
                line = rest;
            }
            before(&mut line, b' ')
        });
        Some((words, line))
    })
}

pub fn literals(input: &[u8]) -> Pass<'_> {
    per_line(input, |mut line| {
        let [host, _, stamp, _, method, target] = b" []\"  ".map(|byte| before(&mut line, byte));
        while !line.is_empty() {
            before(&mut line, b'"');
            if let [b' ', rest @ ..] = line {
                line = rest;
                break;
            }
        }
        Some([
            host,
            stamp,
            method,
            target,
            before(&mut line, b' '),
            before(&mut line, b' '),
        ])
    })
}

pub fn columns(input: &[u8]) -> Pass<'_> {
    per_line(input, |line| {
        let cut = |start: usize, end: usize| &line[start.min(line.len())..end.min(line.len())];
        Some([
            cut(0, 16),
            cut(16, 37),
            cut(37, 45),
            cut(45, 49),
            cut(49, 59),
            cut(59, usize::MAX),
        ])
    })
}
