//! The command line and the library give the same records, and the same faults at the same places, whatever the
//! encoding, the line ends, the pieces and the threads. `python/tests/test_agreement.py` holds Python to the same.

use std::io::{self, Read, Write};

use fastrand::Rng;
use rulemill::Grammar;
use rulemill::records::{Format, Framing, Reader, Source};

use crate::shell::{Folder, rulemill};

const SEEDS: u64 = 120;

/// A grammar, the framings that it suits, and lines of which some fit it.
struct Family {
    rules: &'static str,
    framings: &'static [Framing],
    has_header: bool,
    lines: &'static [&'static str],
}

const FAMILIES: [Family; 5] = [
    Family {
        rules: r#"object [key: to "=" skip value: recover [expect "a number" integer] [any alpha] opt lf]"#,
        framings: &[Framing::Lines],
        has_header: false,
        lines: &["a=1", "é=-22", "b=x", "ü=4294967296", "c=1 ", "", "no"],
    },
    Family {
        rules: r#"object [name: some alpha lf parts: list any [tab as (60 / it) integer lf] "." opt lf]"#,
        framings: &[Framing::Each],
        has_header: false,
        lines: &[
            "ab\n.",
            "cd\n\t1\n\t5\n.",
            "e\n\t2\n.f\n.",
            "g\n\té\n.",
            "h\n\t3\n.",
            "",
            "i\n\t0\n.",
        ],
    },
    Family {
        rules: "csv-row",
        framings: &[Framing::Each],
        has_header: true,
        lines: &[
            "a,b",
            "é,\"x\"\"y\"",
            "\"1,2\",3",
            "\"p,q\n\"\"r\"\",s\nt\",u",
            "1,2,3",
            "",
            "\"a\"b,c",
        ],
    },
    Family {
        rules: r#"object ["<" recover [n: expect "a number" integer] [any alpha] ">"]"#,
        framings: &[Framing::Find],
        has_header: false,
        lines: &["<1> é <2>", "none", "<3", "", "é <x> <4>"],
    },
    Family {
        rules: "any [recover [copy line [expect {a letter} alpha digit]] [to [lf | end]] [lf | end]]",
        framings: &[Framing::Lines, Framing::Whole],
        has_header: false,
        lines: &["a1", "b2", "é3"],
    },
];

/// The same text as some program or person might save it, and the encoding that must then be named.
fn saved(text: &str, rng: &mut Rng) -> (Vec<u8>, Option<&'static str>) {
    let text = if rng.bool() {
        text.replace('\n', "\r\n")
    } else {
        text.into()
    };
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let (bytes, encoding): (Vec<u8>, _) = match rng.usize(..6) {
        0 => (format!("\u{FEFF}{text}").into(), None),
        1 => (utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes), None),
        2 => (utf16(&text, u16::to_be_bytes), Some("utf-16be")),
        3 => (
            text.chars().map(|letter| letter as u8).collect(),
            Some("latin1"),
        ),
        _ => (text.into(), None),
    };
    if rng.usize(..4) > 0 {
        return (bytes, encoding);
    }
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&bytes).unwrap();
    (gzip.finish().unwrap(), encoding)
}

/// Gives its bytes in pieces of random sizes.
struct Pieces {
    bytes: io::Cursor<Vec<u8>>,
    longest: usize,
    rng: Rng,
}

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.rng.usize(1..=self.longest).min(buffer.len());
        self.bytes.read(&mut buffer[..length])
    }
}

/// The JSON Lines, and each fault in words with the text of its line.
fn read(reader: &Reader, source: Source) -> (String, Vec<(String, Option<String>)>) {
    let (mut out, mut faults) = (Vec::new(), Vec::new());
    let written = reader.write([source], Format::JsonLines, &mut out, |fault| {
        let all = std::iter::once(fault.clone()).chain(fault.further_errors());
        faults.extend(all.map(|fault| (fault.to_string(), fault.text().map(String::from))));
        Ok(())
    });
    written.unwrap();
    (String::from_utf8(out).unwrap(), faults)
}

fn check(seed: u64) -> (usize, usize) {
    let mut rng = Rng::with_seed(seed);
    let family = &FAMILIES[seed as usize % FAMILIES.len()];
    let framing = family.framings[rng.usize(..family.framings.len())];
    // A few are long enough for the command line to share them among threads. Most of their lines are sound.
    let is_long = seed.is_multiple_of(12);
    let line = |rng: &mut Rng| {
        let is_sound = is_long && rng.u16(..2000) > 0;
        family.lines[rng.usize(..if is_sound { 2 } else { family.lines.len() })]
    };
    let lines: Vec<_> = (0..if is_long { 90_000 } else { rng.usize(1..400) })
        .map(|_| line(&mut rng))
        .collect();
    let (skip, skip_blank) = (rng.usize(..3), rng.bool());
    let text = format!(
        "{}{}\n{}",
        "title é\n".repeat(skip),
        family.lines[0],
        lines.join("\n")
    );

    let grammar = Grammar::from_rules(family.rules).unwrap();
    let plain = Reader::new(&grammar)
        .by(framing)
        .header(family.has_header)
        .skip(skip)
        .skip_blank(skip_blank)
        .threads(1);
    let expected = read(
        &plain,
        Source::reader("<stdin>", io::Cursor::new(text.clone())),
    );

    let (bytes, encoding) = saved(&text, &mut rng);
    let threads = rng.usize(1..=4);
    let reader = encoding
        .iter()
        .fold(plain, |reader, name| reader.encoding(name.parse().unwrap()))
        .threads(threads);
    let longest = if is_long {
        100_000
    } else {
        [1, 7, 300, 3000][rng.usize(..4)]
    };
    let pieces = Pieces {
        bytes: io::Cursor::new(bytes.clone()),
        longest,
        rng: rng.fork(),
    };
    assert!(
        read(&reader, Source::reader("<stdin>", pieces)) == expected,
        "the library, with the seed {seed}"
    );

    let folder = Folder::new();
    let (skip, rejects) = (skip.to_string(), folder.file("rejects", ""));
    let mut arguments = match framing {
        Framing::Lines => vec!["run", "--lines", "--rejects", &rejects],
        Framing::Each => vec!["run", "--each", "--rejects", &rejects],
        Framing::Find => vec!["find"],
        _ => vec!["run"],
    };
    arguments.extend(["-e", family.rules, "--skip", &skip]);
    arguments.extend(
        skip_blank
            .then_some("--skip-blank")
            .into_iter()
            .chain(family.has_header.then_some("--header")),
    );
    arguments.extend(encoding.into_iter().flat_map(|name| ["--encoding", name]));
    let [alone, shared] = ["1", "3"].map(|threads| {
        let ran = rulemill(&[&arguments[..], &["--threads", threads]].concat(), &bytes);
        (
            ran.status,
            ran.out,
            headings(&ran.err),
            std::fs::read(&rejects).unwrap(),
        )
    });
    assert!(
        alone == shared,
        "the command line's threads, with the seed {seed}"
    );
    let (_, out, told, _) = alone;
    assert!(
        out == expected.0,
        "the command line's records, with the seed {seed}"
    );
    // It shows only the first few of each kind.
    let mut faults = expected
        .1
        .iter()
        .map(|(message, _)| message.replace("grammar: ", "-e: "));
    assert!(
        told.iter()
            .all(|heading| faults.any(|fault| fault == *heading)),
        "{told:?}, with the seed {seed}"
    );
    assert!(
        told.len() >= expected.1.len().min(5),
        "{told:?}, with the seed {seed}"
    );
    (expected.0.lines().count(), expected.1.len())
}

/// The first line of each message that has a place in the input.
fn headings(messages: &str) -> Vec<String> {
    let headings = messages.lines().filter_map(|line| {
        line.strip_prefix("no match: ")
            .or(line.strip_prefix("error: "))
    });
    headings
        .filter(|heading| !heading.starts_with("<stdin>: "))
        .map(String::from)
        .collect()
}

#[test]
fn every_front_and_every_form_of_a_file_agree() {
    let totals = (0..SEEDS)
        .map(check)
        .fold((0, 0), |total, more| (total.0 + more.0, total.1 + more.1));
    assert!(
        totals.0 > 100_000 && totals.1 > 1_000,
        "only {totals:?} records and faults were compared"
    );
}
