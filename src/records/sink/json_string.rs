//! Strings in JSON. Most are short and need no escape, so they are tested and copied in pieces of a fixed size.

const PIECE: usize = 32;

/// From `PIECE - length` on, a piece whose first `length` bytes are set.
static LEADING: [[bool; PIECE]; 2] = [[true; PIECE], [false; PIECE]];

#[inline(always)]
fn is_special(byte: u8) -> bool {
    (byte < 0x20) | (byte == b'"') | (byte == b'\\')
}

/// Whether any of the bytes needs an escape. It has no early exit, so that it compiles to vector instructions.
#[inline(always)]
fn has_special<const LENGTH: usize>(bytes: &[u8; LENGTH]) -> bool {
    bytes
        .iter()
        .fold(false, |found, &byte| found | is_special(byte))
}

/// Writes a text that may be a part of `input`.
///
/// A short part is read together with what follows it there. That takes no branch on its length, which the processor
/// could not guess.
#[inline(always)]
pub(super) fn write_part(out: &mut Vec<u8>, text: &str, input: &[u8]) {
    let offset = text.as_ptr().addr().wrapping_sub(input.as_ptr().addr());
    let piece = input.get(offset..).and_then(<[u8]>::first_chunk::<PIECE>);
    let own = LEADING.as_flattened().get(PIECE.wrapping_sub(text.len())..);
    if let Some((piece, own)) = piece.zip(own.and_then(<[bool]>::first_chunk::<PIECE>))
        && !(0..PIECE).fold(false, |found, at| found | own[at] & is_special(piece[at]))
    {
        let end = out.len() + 1 + text.len();
        out.push(b'"');
        out.extend_from_slice(piece);
        out.truncate(end);
        out.push(b'"');
    } else {
        write_string(out, text);
    }
}

#[inline(never)]
pub(crate) fn write_string(out: &mut Vec<u8>, text: &str) {
    let bytes = text.as_bytes();
    out.push(b'"');
    let is_copied = match bytes.len() {
        PIECE.. => copy_long(out, bytes),
        16.. => copy_ends::<16>(out, bytes),
        8.. => copy_ends::<8>(out, bytes),
        4.. => copy_ends::<4>(out, bytes),
        _ => false,
    };
    if !is_copied {
        write_escaped(out, bytes);
    }
    out.push(b'"');
}

/// Copies a text of `LENGTH` to twice as many bytes as its two ends, which may overlap. False if it needs an escape.
#[inline(always)]
fn copy_ends<const LENGTH: usize>(out: &mut Vec<u8>, bytes: &[u8]) -> bool {
    let (Some(head), Some(tail)) = (bytes.first_chunk::<LENGTH>(), bytes.last_chunk::<LENGTH>())
    else {
        return false;
    };
    let is_plain = !(has_special(head) | has_special(tail));
    if is_plain {
        let start = out.len();
        out.extend_from_slice(head);
        out.truncate(start + bytes.len() - LENGTH);
        out.extend_from_slice(tail);
    }
    is_plain
}

/// Writes a text of a piece or more. Only the pieces that need an escape are taken byte by byte.
#[inline(always)]
fn copy_long(out: &mut Vec<u8>, bytes: &[u8]) -> bool {
    let ((pieces, rest), Some(last)) = (bytes.as_chunks::<PIECE>(), bytes.last_chunk::<PIECE>())
    else {
        return false;
    };
    for piece in pieces {
        if has_special(piece) {
            write_escaped(out, piece);
        } else {
            out.extend_from_slice(piece);
        }
    }
    if has_special(last) {
        write_escaped(out, rest);
    } else {
        // What it shares with the piece before needs no escape, and so stands at the end of the output as it is.
        out.truncate(out.len() - (PIECE - rest.len()));
        out.extend_from_slice(last);
    }
    true
}

#[inline(never)]
fn write_escaped(out: &mut Vec<u8>, bytes: &[u8]) {
    for &byte in bytes {
        match byte {
            b'"' | b'\\' => out.extend([b'\\', byte]),
            b'\n' => out.extend(b"\\n"),
            b'\r' => out.extend(b"\\r"),
            b'\t' => out.extend(b"\\t"),
            0..0x20 => out.extend(format!("\\u{byte:04x}").bytes()),
            _ => out.push(byte),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_are_written_as_serde_json_reads_them_at_every_length_and_place() {
        for length in 0..3 * PIECE + 2 {
            for (place, special) in
                (0..length + 2).flat_map(|place| ["\"", "\\", "\n", "\u{1}"].map(|it| (place, it)))
            {
                let mut input = "0123456789".repeat(14);
                input.replace_range(place..=place, special);
                for end in [length, input.len()] {
                    let (text, mut out) = (&input[..length], b"[".to_vec());
                    write_part(&mut out, text, &input.as_bytes()[..end]);
                    out.push(b']');
                    assert_eq!(serde_json::from_slice::<[String; 1]>(&out).unwrap(), [text]);
                }
            }
        }
    }
}
