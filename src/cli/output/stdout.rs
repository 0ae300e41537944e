//! Standard output, buffered. A failed write ends the process, since nothing more can be delivered.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use super::{Diagnostic, progress, replacement};
use crate::cli::Status;

const CAPACITY: usize = 1 << 15;

static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
static HAS_FAILED: AtomicBool = AtomicBool::new(false);
static PENDING: Mutex<Vec<u8>> = Mutex::new(Vec::new());

pub fn write(bytes: &[u8]) {
    let mut pending = PENDING.lock().unwrap_or_else(PoisonError::into_inner);
    if pending.len() + bytes.len() < CAPACITY {
        pending.extend(bytes);
        // Someone who is watching should not wait for a buffer to fill.
        if !*IS_TERMINAL {
            return;
        }
        drop(pending);
        return flush();
    }
    send(&pending);
    pending.clear();
    send(bytes);
}

/// Makes the status that of an error, even if the pipe closes.
pub fn note_failure() {
    HAS_FAILED.store(true, Ordering::Relaxed);
}

pub fn line(text: impl std::fmt::Display) {
    write(format!("{text}\n").as_bytes());
}

pub fn flush() {
    let mut pending = PENDING.lock().unwrap_or_else(PoisonError::into_inner);
    send(&pending);
    pending.clear();
}

fn send(bytes: &[u8]) {
    if bytes.is_empty() {
        return;
    }
    let mut stdout = io::stdout().lock();
    match progress::aside(*IS_TERMINAL, || {
        stdout.write_all(bytes).and_then(|()| stdout.flush())
    }) {
        Ok(()) => {}
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => end_at_closed_pipe(),
        Err(error) => end_with(&Diagnostic::of_io("cannot write the output", &error)),
    }
}

/// Ends the process quietly.
pub fn end_at_closed_pipe() -> ! {
    let has_failed = HAS_FAILED.load(Ordering::Relaxed);
    end(if has_failed {
        Status::Failed
    } else {
        Status::Matched
    })
}

/// Ends the process for an error in writing.
pub fn end_with(error: &Diagnostic) -> ! {
    error.print_now();
    end(Status::Failed)
}

fn end(status: Status) -> ! {
    replacement::remove_unfinished();
    std::process::exit(status as i32)
}
