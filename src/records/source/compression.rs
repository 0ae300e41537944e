//! Telling compressed files by their first bytes, and reading them.

use std::io::{self, BufReader, Cursor, Read};

use super::ahead::read_ahead;
use super::{Access, Stream, unreadable};
use crate::records::fault::{Diagnostic, Result, Setting};

const GZIP: &[u8] = b"\x1F\x8B\x08";
const ZSTD: &[u8] = b"\x28\xB5\x2F\xFD";
/// A frame that zstd passes over, with which its parallel form begins a file.
const ZSTD_SKIPPABLE: &[u8] = b"\x50\x2A\x4D\x18";

/// The formats that are not read: the offset of a mark, the mark, the name, and a command that reads it.
const OTHERS: [(usize, &[u8], &str, &str); 8] = [
    (0, b"\xFD7zXZ\0", "xz", "xz -dc"),
    (4, b"1AY&SY", "bzip2", "bzip2 -dc"),
    (0, b"PK\x03\x04", "zip", "unzip -p"),
    (0, b"7z\xBC\xAF\x27\x1C", "7z", "7z x -so"),
    (0, b"\x04\x22\x4D\x18", "lz4", "lz4 -dc"),
    (0, b"\x1F\x9D\x90", "compress (.Z)", "uncompress -c"),
    (0, b"Rar!\x1A\x07", "rar", "unrar p"),
    (257, b"ustar", "tar", "tar -xOf"),
];

const BUFFER: usize = 1 << 16;

/// The contents of a stream, and the name of its format if it is compressed.
///
/// If it must be text, a format that is not read is an error.
pub(super) fn decompressed(
    name: &str,
    stream: Stream,
    access: Access,
    is_text: bool,
) -> Result<(Stream, Option<&'static str>)> {
    let (start, stream) = peek(name, stream)?;
    let buffered = |stream| BufReader::with_capacity(BUFFER, stream);
    let (format, decoder): (_, Stream) = if start.starts_with(GZIP) {
        (
            "gzip",
            Box::new(flate2::bufread::MultiGzDecoder::new(buffered(stream))),
        )
    } else if start.starts_with(ZSTD) || start.starts_with(ZSTD_SKIPPABLE) {
        (
            "zstd",
            Box::new(
                zstd::Decoder::with_buffer(buffered(stream))
                    .map_err(|error| unreadable(name, &error))?,
            ),
        )
    } else {
        return refuse_others(name, &start).map(|()| (stream, None));
    };
    let (start, stream) = peek(name, Box::new(Decompressor { format, decoder }))?;
    if is_text {
        refuse_others(name, &start)?;
    }
    let stream = if access == Access::File {
        read_ahead(stream)
    } else {
        stream
    };
    Ok((stream, Some(format)))
}

fn refuse_others(name: &str, start: &[u8]) -> Result<()> {
    // The marks that do not come first are plain words, which a text may have at that place too.
    let is_framed = |offset: usize| match offset {
        4 => start.starts_with(b"BZh"),
        257 => start[..offset].contains(&0),
        _ => true,
    };
    let has = |offset: usize, mark| {
        start
            .get(offset..)
            .is_some_and(|rest| rest.starts_with(mark))
            && is_framed(offset)
    };
    match OTHERS.iter().find(|(offset, mark, ..)| has(*offset, mark)) {
        Some((_, _, format, command)) => Err(Diagnostic::error(format!(
            "{name}: it is in the {format} format, which is not read"
        ))
        .advise(
            &format!("pipe it in from `{command}`; to parse its own bytes, add {{}}"),
            Setting::Binary,
        )),
        None => Ok(()),
    }
}

/// The first bytes of a stream, and all of it. It waits for more only while they could be the start of a mark.
fn peek(name: &str, mut stream: Stream) -> Result<(Vec<u8>, Stream)> {
    let (mut start, mut piece) = (Vec::new(), vec![0; BUFFER]);
    let marks = || {
        OTHERS
            .iter()
            .filter(|other| other.0 == 0)
            .map(|other| other.1)
            .chain([GZIP, ZSTD, ZSTD_SKIPPABLE])
    };
    while marks().any(|mark| mark.len() > start.len() && mark.starts_with(&start)) {
        match stream.read(&mut piece) {
            // A terminal would wait again if it were asked again.
            Ok(0) => return Ok((start.clone(), Box::new(Cursor::new(start)))),
            Ok(length) => start.extend(&piece[..length]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(unreadable(name, &error)),
        }
    }
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

/// Names the format in a decoder's errors.
struct Decompressor {
    format: &'static str,
    decoder: Stream,
}

impl Read for Decompressor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder
            .read(buffer)
            .map_err(|error| match error.kind() {
                _ if error.raw_os_error().is_some() => error,
                io::ErrorKind::UnexpectedEof => {
                    io::Error::other(format!("its {} stream is cut short", self.format))
                }
                _ => io::Error::other(format!("its {} stream is damaged ({error})", self.format)),
            })
    }
}
