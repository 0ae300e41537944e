//! Where tokens start and end in a stretch of text, as a bit for each byte.
//!
//! Finding the next token in the text itself takes three times as long, and nothing else can go on meanwhile. The
//! index knows nothing of strings and comments: whoever reads one asks for what comes [after](Index::after) it.

use crate::lexer::window::bits;

/// The bytes that are indexed at once.
pub(super) const STRETCH: usize = 1 << 12;

const CHUNK: usize = u64::BITS as usize;

/// The bits that one read gives at least.
const REACH: usize = CHUNK - 8;

/// The bits of a stretch, and of a chunk more.
struct Bitmap([u8; (STRETCH + CHUNK) / 8]);

pub(super) struct Index {
    /// Where the stretch starts in the text. Other offsets count from there.
    pub base: usize,
    /// Brackets, and the first byte after a blank or a bracket that is neither.
    starts: Bitmap,
    /// Blanks and brackets.
    ends: Bitmap,
    /// The starts that come after blanks with a line feed among them.
    lines: Bitmap,
}

impl Bitmap {
    #[inline(always)]
    fn from(&self, offset: usize) -> u64 {
        let offset = offset % STRETCH;
        self.0[offset / 8..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes)) >> (offset % 8)
    }
}

impl Index {
    pub fn new(text: &[u8], base: usize) -> Index {
        let [starts, ends, lines] = [(); 3].map(|()| Bitmap([0; _]));
        let mut index = Index { base, starts, ends, lines };
        index.move_to(text, base);
        index
    }

    /// Indexes the stretch from `base` on, which must not be inside a token.
    #[inline(never)]
    pub fn move_to(&mut self, text: &[u8], base: usize) {
        self.base = base;
        let [starts, ends, lines] =
            [&mut self.starts, &mut self.ends, &mut self.lines].map(|map| map.0.as_chunks_mut().0);
        let (mut in_token, mut after_line_feed) = (0, false);
        let mut index = |number: usize, chunk: &[u8; CHUNK]| {
            let blanks = bits(chunk, |window| window.within(1, b' '));
            let brackets = bits(chunk, |window| window.equal(b'[') | window.equal(b']') | window.within(b'(', b')'));
            let inside = !(blanks | brackets);
            // Adding a line feed to its run of blanks carries a bit to the byte after them.
            let (sum, carry) = blanks.carrying_add(bits(chunk, |window| window.equal(b'\n')), after_line_feed);
            starts[number] = (inside & !(inside << 1 | in_token) | brackets).to_le_bytes();
            (ends[number], lines[number]) = ((!inside).to_le_bytes(), sum.to_le_bytes());
            (in_token, after_line_feed) = (inside >> 63, carry);
        };
        let (whole, rest) = text[base..].as_chunks();
        whole.iter().take(STRETCH / CHUNK + 1).enumerate().for_each(|(number, chunk)| index(number, chunk));
        if whole.len() <= STRETCH / CHUNK {
            // NUL is no blank, so a token at the very end has no end here.
            let mut last = [0; CHUNK];
            last[..rest.len()].copy_from_slice(rest);
            index(whole.len(), &last);
        }
    }

    /// The start of the next token, if the one at `offset` ends at a blank or a bracket. It may fall short on a blank.
    #[inline(always)]
    pub fn next(&self, offset: usize) -> usize {
        offset + (self.starts.from(offset) & !1 | 1 << REACH).trailing_zeros() as usize
    }

    /// The same for any token, given its end.
    #[inline(always)]
    pub fn after(&self, end: usize) -> usize {
        if end >= STRETCH {
            return end;
        }
        end + (self.starts.from(end) | !self.ends.from(end) | 1 << REACH).trailing_zeros() as usize
    }

    /// How many bytes come before a blank or a bracket, or sixteen if they are more.
    #[inline(always)]
    pub fn length(&self, offset: usize) -> usize {
        (self.ends.from(offset) | 1 << 16).trailing_zeros() as usize
    }

    /// 1 if the token at `offset` begins a line.
    #[inline(always)]
    pub fn begins_line(&self, offset: usize) -> u8 {
        self.lines.from(offset) as u8 & 1
    }
}
