//! HTTP requests, some with a body and some with header names in small letters.

use super::{Found, Pass, decimal, in_any_case, keeping, take};
use crate::inputs::{fill, name, pick, several};

pub fn input(size: usize) -> Vec<u8> {
    fill(size, ["", ""], |random| {
        let (method, target) = (
            pick(random, "GET GET POST PUT"),
            several(random, 1..5, "/", name),
        );
        let body = if method == "GET" {
            String::new()
        } else {
            several(random, 1..20, "&", name)
        };
        let others = several(random, 1..6, "", |random| {
            let header = pick(
                random,
                "Accept Cookie Cache-Control User-Agent Accept-Language Referer",
            );
            format!("{header}: {}\r\n", several(random, 1..6, "; ", name))
        });
        let headers = format!(
            "Host: {}.example.org\r\n{others}Content-Length: {}\r\n",
            name(random),
            body.len()
        );
        let headers = if random.bool() {
            headers.to_lowercase()
        } else {
            headers
        };
        format!("{method} /{target} HTTP/1.1\r\n{headers}\r\n{body}")
    })
}

with_lengths! {
    rule word(wanted: &[u8]) = #{|input, at| in_any_case(input, at, wanted)}
    rule method() = word(b"GET") / word(b"POST") / word(b"PUT") / word(b"DELETE") / word(b"HEAD")
    rule visible(found: &mut Found<'input>) = text:$([b'!'..=b'~']+) { found.push(text) }
    rule header(found: &mut Found<'input>, size: &mut usize)
        = word(b"content-length:") " "* digits:$([b'0'..=b'9']+) { *size = decimal(digits) }
        / word(b"host:") " "* visible(found)
        / [b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_']+ ":" [^ b'\r' | b'\n']*
    rule request(found: &mut Found<'input>, size: &mut usize) = method() " " visible(found) word(b" HTTP/1.")
        [b'0'..=b'9'] "\r\n" (header(found, size) "\r\n")* "\r\n" bytes(*size)
    pub rule all(found: &mut Found<'input>) = quiet!{ request(found, &mut 0)* }
}

pub fn with_peg(input: &[u8]) -> Pass<'_> {
    keeping(input, counting::all)
}

pub fn with_peg_and_rust(input: &[u8]) -> Pass<'_> {
    keeping(input, adding::all)
}
