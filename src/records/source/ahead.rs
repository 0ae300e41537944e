//! Reads a stream on a thread of its own, so that decompressing and matching run side by side, as in a pipe.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver, Sender};

use super::{Intake, Stream};

/// How many pieces may wait to be read.
const WAITING: usize = 4;

/// A stream of the same bytes and the same first error. Each piece is handed on as soon as it has been read.
pub(super) fn read_ahead(stream: Stream) -> Stream {
    let (filled, pieces) = mpsc::sync_channel(WAITING);
    let (spent, spare) = mpsc::channel();
    let (hand_over, handed) = mpsc::channel::<Stream>();
    // The thread ends with its stream, or at its next piece once the reader is dropped.
    let work = move || {
        let Ok(mut stream) = handed.recv() else {
            return;
        };
        loop {
            let piece = read_piece(&mut stream, spare.try_recv().unwrap_or_default());
            let is_last = is_last(&piece);
            if filled.send(piece).is_err() || is_last {
                return;
            }
        }
    };
    // If no thread can be started, nothing takes the stream, and it comes back.
    _ = std::thread::Builder::new().spawn(work);
    match hand_over.send(stream) {
        Ok(()) => Box::new(Ahead {
            pieces,
            spent,
            present: Cursor::default(),
            has_ended: false,
        }),
        Err(unsent) => unsent.0,
    }
}

fn read_piece(stream: &mut Stream, mut piece: Vec<u8>) -> io::Result<Vec<u8>> {
    piece.resize(Intake::Prompt.size(), 0);
    let length = loop {
        match stream.read(&mut piece) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => break outcome?,
        }
    };
    piece.truncate(length);
    Ok(piece)
}

fn is_last(piece: &io::Result<Vec<u8>>) -> bool {
    !matches!(piece, Ok(bytes) if !bytes.is_empty())
}

struct Ahead {
    pieces: Receiver<io::Result<Vec<u8>>>,
    /// Takes back the memory of the pieces that have been read.
    spent: Sender<Vec<u8>>,
    present: Cursor<Vec<u8>>,
    has_ended: bool,
}

impl Read for Ahead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.present.position() == self.present.get_ref().len() as u64 {
            let piece = match self.pieces.recv() {
                Ok(piece) => piece,
                Err(_) if self.has_ended => return Ok(0),
                Err(_) => return Err(io::Error::other("the thread that reads it has panicked")),
            };
            self.has_ended = is_last(&piece);
            let spent = std::mem::replace(&mut self.present, Cursor::new(piece?));
            // After the last piece the thread has gone, and needs none.
            _ = self.spent.send(spent.into_inner());
        }
        self.present.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_no_end_of_the_stream() {
        struct Broken;
        impl Read for Broken {
            fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
                panic!("on purpose")
            }
        }
        let mut read = Vec::new();
        assert!(
            read_ahead(Box::new(b"rye".chain(Broken)))
                .read_to_end(&mut read)
                .is_err()
        );
        assert_eq!(read, b"rye");
    }
}
