//! Forth's parsing words, as a cursor over a buffer.
//!
//! For a fixed series of them over many lines, a [`Template`](crate::template::Template) in Forth's notation does
//! the same.

/// A buffer and an offset into it, which Forth calls `>IN`.
///
/// ```
/// let mut cursor = rulemill::forth::Cursor::new("  dup ( n -- n n) swap");
/// assert_eq!(cursor.parse_name(), "dup");
/// let before_comment = cursor.offset();
/// assert_eq!(cursor.parse(')'), "( n -- n n");
/// cursor.set_offset(before_comment);
/// assert_eq!(cursor.word('('), " n -- n n) swap");
/// ```
#[derive(Clone, Debug)]
pub struct Cursor<'a> {
    buffer: &'a str,
    /// The parse area.
    rest: &'a str,
    offset: usize,
}

impl<'a> Cursor<'a> {
    /// A cursor at the start of the buffer.
    pub fn new(buffer: &'a str) -> Cursor<'a> {
        Cursor {
            buffer,
            rest: buffer,
            offset: 0,
        }
    }

    /// `>IN`: how many characters have been passed.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// Sets `>IN`, in characters. An offset past the end is the end.
    pub fn set_offset(&mut self, offset: usize) {
        if offset < self.offset {
            let passed = &self.buffer[..self.buffer.len() - self.rest.len()];
            let start = passed
                .char_indices()
                .nth_back(self.offset - offset - 1)
                .map_or(0, |(start, _)| start);
            self.rest = &self.buffer[start..];
            self.offset = offset;
        } else {
            self.pass(
                self.rest
                    .char_indices()
                    .nth(offset - self.offset)
                    .map_or(self.rest.len(), |(start, _)| start),
            );
        }
    }

    /// The parse area: the buffer from `>IN` on.
    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// `PARSE`: the text up to the next delimiter, which is passed too, or to the end.
    pub fn parse(&mut self, delimiter: char) -> &'a str {
        self.take(self.rest.find(delimiter))
    }

    /// `WORD`: as [`Cursor::parse`], after leading delimiters. A space stands for every control character too.
    pub fn word(&mut self, delimiter: char) -> &'a str {
        let delimits = |letter: char| letter == delimiter || delimiter == ' ' && letter < ' ';
        self.pass(self.rest.len() - self.rest.trim_start_matches(delimits).len());
        self.take(self.rest.find(delimits))
    }

    /// `PARSE-NAME`: the next word between blanks.
    pub fn parse_name(&mut self) -> &'a str {
        self.word(' ')
    }

    fn take(&mut self, delimiter: Option<usize>) -> &'a str {
        let field = &self.rest[..delimiter.unwrap_or(self.rest.len())];
        self.pass(self.rest.ceil_char_boundary(field.len() + 1));
        field
    }

    fn pass(&mut self, bytes: usize) {
        let (passed, rest) = self.rest.split_at(bytes);
        self.rest = rest;
        self.offset += passed.chars().count();
    }
}
