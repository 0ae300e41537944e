//! Made-up inputs of about a given size. The same size gives the same bytes.
#![expect(missing_docs, reason = "each function's name says what it makes")]

use fastrand::Rng;

const NAMES: &str =
    "n i total grain offset buffer_length sieve flour_price x2 wheel state café_au_lait";

pub(crate) fn pick<'a>(random: &mut Rng, choices: &'a str) -> &'a str {
    random
        .choice(choices.split(' ').collect::<Vec<_>>())
        .unwrap_or_default()
}

pub(crate) fn name(random: &mut Rng) -> String {
    pick(random, NAMES).replace('é', "e")
}

pub(crate) fn several(
    random: &mut Rng,
    counts: std::ops::Range<usize>,
    separator: &str,
    mut make: impl FnMut(&mut Rng) -> String,
) -> String {
    (0..random.usize(counts))
        .map(|_| make(random))
        .collect::<Vec<_>>()
        .join(separator)
}

pub(crate) fn prose(random: &mut Rng) -> String {
    several(random, 1..8, " ", |random| pick(random, NAMES).into())
}

pub(crate) fn fill(
    size: usize,
    [start, end]: [&str; 2],
    mut make: impl FnMut(&mut Rng) -> String,
) -> Vec<u8> {
    let (mut random, mut text) = (Rng::with_seed(1), start.to_string());
    while text.len() < size {
        text += &make(&mut random);
    }
    (text + end).into()
}

pub fn records(size: usize) -> Vec<u8> {
    fill(size, ["[\n", "null]"], |random| {
        let (id, text, tags) = (
            random.u32(..),
            prose(random),
            several(random, 0..4, ", ", |random| format!("\"{}\"", name(random))),
        );
        format!(
            "  {{\n    \"id\": {id},\n    \"text\": \"{text}\\n\",\n    \"owner\": {{\"tags\": [{tags}], \"active\": {}}}\n  }},\n",
            random.bool()
        )
    })
}

pub fn coordinates(size: usize) -> Vec<u8> {
    fill(size, ["[", "[0,0]]"], |random| {
        format!("[{},{}],", -180.0 * random.f64(), 90.0 * random.f64())
    })
}

pub fn table(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| {
        format!(
            "{},{},\"{}\",\"{}\",{:.2}\n",
            random.u32(..99_999),
            random.u16(..),
            name(random),
            prose(random),
            200.0 * random.f64()
        )
    })
}

fn expression(random: &mut Rng, depth: usize) -> String {
    let operand = |random: &mut Rng| match random.u8(..if depth < 3 { 8 } else { 6 }) {
        0..3 => name(random),
        3..6 => random.u16(..5000).to_string(),
        6 => format!("({})", expression(random, depth + 1)),
        _ => format!(
            "{}({})",
            name(random),
            several(random, 1..3, ", ", |random| expression(random, depth + 1))
        ),
    };
    (0..random.u8(..4)).fold(operand(random), |text, _| {
        format!("{text} {} {}", pick(random, "+ - * / %"), operand(random))
    })
}

pub fn expressions(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| expression(random, 0) + "\n")
}

pub fn source(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| match random.u8(..5) {
        0 => format!(
            "    {} ({}) {{\n",
            pick(random, "if while switch"),
            expression(random, 2)
        ),
        1 => format!("    }} // {}\n", prose(random)),
        2 => format!("    return show(\"{}\\n\");\n", prose(random)),
        _ => {
            format!(
                "    {} {} = {};\n",
                pick(random, "int double char unsigned"),
                name(random),
                expression(random, 2)
            )
        }
    })
}

/// The host, time, method, status, size and target of a request.
fn request(random: &mut Rng) -> [String; 6] {
    let (host, time) = (
        format!("10.{}.{}.{}", random.u8(..), random.u8(..), random.u8(..)),
        format!("21/Dec/2026:10:{}:{}", random.u8(10..60), random.u8(10..60)),
    );
    [
        host,
        time,
        pick(random, "GET GET GET POST").into(),
        pick(random, "200 200 304 404").into(),
        random.u16(..).to_string(),
        several(random, 1..6, "/", name),
    ]
}

pub fn log(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| {
        let [host, time, method, status, length, target] = request(random);
        let agent = if random.u8(..12) == 0 {
            pick(random, "Googlebot/2.1 bingbot/2.0")
        } else {
            pick(random, "Firefox/133.0 Chrome/131.0 Safari/605.1 Edg/131.0")
        };
        format!(
            "{host} - - [{time} +0000] \"{method} /{target} HTTP/1.1\" {status} {length} \"http://example.org/{}\" \"Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 {agent}\"\n",
            name(random)
        )
    })
}

/// The same with a letter beyond ASCII in each line.
pub fn accented_log(size: usize) -> Vec<u8> {
    crate::text(&log(size))
        .replace("example.org", "exämple.org")
        .into_bytes()
}

pub fn columns(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| {
        let [host, time, method, status, length, target] = request(random);
        format!("{host:16}{time:21}{method:8}{status:4}{length:>9} /{target}\n")
    })
}

fn command(random: &mut Rng, depth: usize) -> String {
    let pair = |random: &mut Rng| format!("{}x{}", random.u16(..1920), random.u16(..1080));
    match random.u8(..if depth < 3 { 9 } else { 8 }) {
        0 => format!("pen {}.{}.{}", random.u8(..), random.u8(..), random.u8(..)),
        1 => format!("fill {}", name(random)),
        2 | 3 => format!("line {}", several(random, 2..7, " ", pair)),
        4 | 5 => format!("box {} {}", pair(random), pair(random)),
        6 => format!("circle {} {:.2}", pair(random), 200.0 * random.f64()),
        7 => format!("text {} \"{}\"", pair(random), prose(random)),
        _ => format!(
            "group [\n{}\n]",
            several(random, 1..6, "\n", |random| command(random, depth + 1))
        ),
    }
}

pub fn drawing(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| command(random, 0) + "\n")
}
