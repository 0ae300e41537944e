//! The names of the library's rules, each with a line about it and an example.

use super::{Family, LibraryRule};

macro_rules! families {
    ($($file:literal: { $($name:literal, $summary:literal, $example:literal;)* })*) => {
        &[$(Family {
            text: include_str!($file),
            rules: &[$(LibraryRule { name: $name, summary: $summary, example: $example }),*],
        }),*]
    };
}

pub(super) const FAMILIES: &[Family] = families! {
    "unicode.red": {
        "letter", "a letter of any script", "ß";
        "xid-start", "a character that may begin an identifier", "é";
        "xid-continue", "a character that may continue one", "_";
    }
    "tokens.red": {
        "ipv4", "an IPv4 address", "192.0.2.7";
        "ipv6", "an IPv6 address (RFC 3986)", "2001:db8::1";
        "ip", "either of those", "::1";
        "mac", "a hardware address", "00:1a:2b:3c:4d:5e";
        "hostname", "a host's name (RFC 1123)", "www.example.org";
        "email", "an email address (RFC 5322)", "ann@example.org";
        "url", "a URL that has :// (RFC 3986)", "https://example.org/a?b=1#c";
        "uuid", "a UUID with its hyphens", "123e4567-e89b-12d3-a456-426614174000";
        "semver", "a semantic version", "1.4.0-rc.1";
        "iso-date", "a date (RFC 3339)", "2026-02-28";
        "iso-timestamp", "a date, a time and an offset (RFC 3339)", "2026-02-28T13:45:00Z";
    }
    "text.red": {
        "quoted", "text in \" or ', with backslash escapes; yields the content", r#""say \"hi\"""#;
        "json", "a JSON text (RFC 8259); yields its value", r#"{"a": [1, 2.5, null]}"#;
        "csv-row", "a row of CSV (RFC 4180); yields a list of strings", r#"a,"b, c",d"#;
        "logfmt", "a line of key=value pairs; yields a map", r#"at=info msg="disk full" retry"#;
    }
    "logs.red": {
        "access-log", "a line of Apache's or nginx's log; yields a record",
            r#"192.0.2.1 - - [01/Jan/2026:00:00:00 +0000] "GET /a HTTP/1.1" 200 512"#;
        "syslog", "a line of syslog, in BSD's form or RFC 5424's; yields a record",
            "Jan  1 00:00:00 box sshd[12]: session opened";
    }
};

/// The compiler knows these itself. The example of a binary one is in hexadecimal.
pub(super) const NUMBERS: &[Family] = families! {
    "numbers.red": {
        "integer", "a sign and digits; yields the integer", "-42";
        "hex-integer", "hexadecimal digits; yields the integer", "ff";
        "float", "a sign, digits, a fraction and an exponent; yields the float", "1.5e3";
        "u8", "binary: an unsigned byte", "FE";
        "i8", "binary: a signed byte", "FE";
        "u16be", "binary: unsigned, 16 bits, big-endian", "FFFE";
        "u16le", "binary: unsigned, 16 bits, little-endian", "FEFF";
        "i16be", "binary: signed, 16 bits, big-endian", "FFFE";
        "i16le", "binary: signed, 16 bits, little-endian", "FEFF";
        "u24be", "binary: unsigned, 24 bits, big-endian", "FFFFFE";
        "u24le", "binary: unsigned, 24 bits, little-endian", "FEFFFF";
        "i24be", "binary: signed, 24 bits, big-endian", "FFFFFE";
        "i24le", "binary: signed, 24 bits, little-endian", "FEFFFF";
        "u32be", "binary: unsigned, 32 bits, big-endian", "FFFFFFFE";
        "u32le", "binary: unsigned, 32 bits, little-endian", "FEFFFFFF";
        "i32be", "binary: signed, 32 bits, big-endian", "FFFFFFFE";
        "i32le", "binary: signed, 32 bits, little-endian", "FEFFFFFF";
        "u64be", "binary: unsigned, 64 bits, big-endian", "FFFFFFFFFFFFFFFE";
        "u64le", "binary: unsigned, 64 bits, little-endian", "FEFFFFFFFFFFFFFF";
        "i64be", "binary: signed, 64 bits, big-endian", "FFFFFFFFFFFFFFFE";
        "i64le", "binary: signed, 64 bits, little-endian", "FEFFFFFFFFFFFFFF";
        "f32be", "binary: a float of 32 bits, big-endian", "3FC00000";
        "f32le", "binary: a float of 32 bits, little-endian", "0000C03F";
        "f64be", "binary: a float of 64 bits, big-endian", "3FF8000000000000";
        "f64le", "binary: a float of 64 bits, little-endian", "000000000000F83F";
        "varint", "binary: unsigned LEB128", "AC02";
    }
};
