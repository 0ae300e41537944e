//! A place in a stream.

use rulemill_vm::Borrowed;

/// How many bytes lie before a place, and its line and column from 1. A binary is one line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Position {
    pub offset: u64,
    pub line: usize,
    pub column: usize,
}

impl Position {
    pub const START: Position = Position {
        offset: 0,
        line: 1,
        column: 1,
    };

    /// The place after some input that begins here.
    pub fn after(self, input: Borrowed<'_>, line_end: u8) -> Position {
        let bytes = input.bytes();
        let last_end = input.is_text().then(|| memchr::memrchr(line_end, bytes));
        let (lines, column, last_line) = match last_end.flatten() {
            Some(end) => (
                memchr::memchr_iter(line_end, bytes).count(),
                1,
                input.from(end + 1),
            ),
            None => (0, self.column, input),
        };
        Position {
            offset: self.offset + bytes.len() as u64,
            line: self.line + lines,
            column: column + last_line.elements_before(last_line.bytes().len()),
        }
    }
}
