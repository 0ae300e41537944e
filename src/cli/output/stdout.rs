//! Standard output, buffered. A failed write ends the process, since nothing more can be delivered.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use super::{Diagnostic, progress, replacement};
use crate::cli::Status;

const CAPACITY: usize = 1 << 15;

static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
static UNBUFFERED: LazyLock<Option<File>> = LazyLock::new(unbuffered);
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

/// Standard output as a plain file. `Stdout` would search all that it writes for line ends.
#[cfg(unix)]
fn unbuffered() -> Option<File> {
    let copy = std::os::fd::AsFd::as_fd(&io::stdout())
        .try_clone_to_owned()
        .ok()?;
    // In a pipe that holds a whole batch, the reader takes one while the next is made. Any other file refuses this.
    #[cfg(target_os = "linux")]
    {
        const PIPE_SIZE: usize = 1 << 20;
        _ = rustix::pipe::fcntl_setpipe_size(&copy, PIPE_SIZE);
    }
    Some(copy.into())
}

#[cfg(not(unix))]
fn unbuffered() -> Option<File> {
    None
}

fn send(bytes: &[u8]) {
    if bytes.is_empty() {
        return;
    }
    let write_all = || match UNBUFFERED.as_ref() {
        Some(mut file) => file.write_all(bytes),
        None => io::stdout()
            .write_all(bytes)
            .and_then(|()| io::stdout().flush()),
    };
    match progress::aside(*IS_TERMINAL, write_all) {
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
