//! Where tokens start and end in a stretch of text, as a bit for each byte.
//!
//! The index knows nothing of strings and comments: whoever reads one asks for what comes [after](Index::after) it.

use fearless_simd::Simd;

use crate::lexer::window::{Lanes, WIDTH};
use crate::prefetch::prefetch;

/// The bytes that are indexed at once.
const STRETCH: usize = 1 << 12;

const CHUNK: usize = u64::BITS as usize;

/// The bits that one read of a bitmap gives at least.
const READ: usize = CHUNK - 8;

/// The bits of a stretch, and a chunk of zeros.
struct Bitmap([u8; (STRETCH + CHUNK) / 8]);

pub(super) struct Index {
    /// Where the stretch starts in the text. Offsets count from there.
    base: usize,
    end: usize,
    /// The stretch and a little more, with NUL past the end of the text.
    bytes: [u8; STRETCH + 2 * CHUNK],
    /// Brackets, and the first byte after a blank or a bracket that is neither.
    starts: Bitmap,
    /// Blanks and brackets.
    ends: Bitmap,
    /// The starts that come after blanks with a line feed among them.
    lines: Bitmap,
}

impl Bitmap {
    const EMPTY: Bitmap = Bitmap([0; _]);

    #[inline(always)]
    fn from(&self, offset: usize) -> u64 {
        let offset = offset % STRETCH;
        self.0[offset / 8..]
            .first_chunk()
            .map_or(0, |bytes| u64::from_le_bytes(*bytes))
            >> (offset % 8)
    }
}

impl Index {
    pub const EMPTY: Index = Index {
        base: 0,
        end: 0,
        bytes: [0; _],
        starts: Bitmap::EMPTY,
        ends: Bitmap::EMPTY,
        lines: Bitmap::EMPTY,
    };

    /// Indexes the stretch from `base` on, which must not be inside a token.
    #[inline(always)]
    pub fn move_to<S: Simd>(&mut self, simd: S, text: &[u8], base: usize) {
        let length = self.bytes.len().min(text.len() - base);
        self.base = base;
        self.end = base + STRETCH;
        self.bytes[..length].copy_from_slice(&text[base..base + length]);
        self.bytes[length..].fill(0);
        let [starts, ends, lines] =
            [&mut self.starts, &mut self.ends, &mut self.lines].map(|map| map.0.as_chunks_mut().0);
        let (mut in_token, mut after_line_feed, chunks) =
            (0, false, (length / CHUNK + 1).min(STRETCH / CHUNK));
        for (number, chunk) in self.bytes.as_chunks::<CHUNK>().0[..chunks]
            .iter()
            .enumerate()
        {
            text.get(self.end + number * CHUNK)
                .into_iter()
                .for_each(prefetch);
            let window = chunk.window(simd);
            let blanks = window.within(1, b' ').bits();
            let brackets =
                (window.equal(b'[') | window.equal(b']') | window.within(b'(', b')')).bits();
            let inside = !(blanks | brackets);
            // Adding a line feed to its run of blanks carries a bit to the byte after them.
            let (sum, carry) = blanks.carrying_add(window.equal(b'\n').bits(), after_line_feed);
            starts[number] = (inside & !(inside << 1 | in_token) | brackets).to_le_bytes();
            (ends[number], lines[number]) = ((!inside).to_le_bytes(), sum.to_le_bytes());
            in_token = inside >> 63;
            after_line_feed = carry;
        }
        starts[chunks..].fill([0; _]);
        ends[chunks..].fill([0; _]);
    }

    #[inline(always)]
    pub fn base(&self) -> usize {
        self.base
    }

    /// Whether enough of the stretch is left after this place in the text.
    pub fn reaches_past(&self, at: usize) -> bool {
        at + 2 * CHUNK < self.end
    }

    /// The `N` bytes at `offset`.
    #[inline(always)]
    pub fn bytes<const N: usize>(&self, offset: usize) -> &[u8; N] {
        const { assert!(N <= 2 * CHUNK) };
        self.bytes[offset % STRETCH..]
            .first_chunk()
            .unwrap_or(const { &[0; N] })
    }

    /// A bit for each token that starts shortly after the one at `offset`.
    #[inline(always)]
    pub fn starts_after(&self, offset: usize) -> u64 {
        self.starts.from(offset) & !1
    }

    /// The start of the next token, given the end of the last.
    #[inline(always)]
    pub fn after(&self, end: usize) -> Option<usize> {
        let found = match self.starts.from(end) | !self.ends.from(end) & ((1 << READ) - 1) {
            0 => self.far_start(end + READ)?,
            later => end + later.trailing_zeros() as usize,
        };
        (found < STRETCH).then_some(found)
    }

    /// The first start from `offset` on.
    #[cold]
    pub fn far_start(&self, offset: usize) -> Option<usize> {
        let found = |offset| {
            Some(
                offset
                    + std::num::NonZero::new(self.starts.from(offset))?.trailing_zeros() as usize,
            )
        };
        (offset..STRETCH).step_by(READ).find_map(found)
    }

    /// How many bytes come before a blank or a bracket, or sixteen if they are more.
    #[inline(always)]
    pub fn length(&self, offset: usize) -> usize {
        (self.ends.from(offset) | 1 << WIDTH).trailing_zeros() as usize
    }

    /// From `offset` on, a bit for each start that begins a line, among others.
    #[inline(always)]
    pub fn lines_from(&self, offset: usize) -> u64 {
        self.lines.from(offset)
    }
}
