//! The last few rows of a component, with their edges repeated, so that filters need no special cases.

use mpp_osal::MemoryError;
use mpp_osal::scratch::zeroed;
use mpp_simd::lanes::WIDTH;

use crate::track::Input;

const ROWS: usize = 16;

pub(crate) struct Window<'a> {
    input: Input<'a>,
    /// Each row has a vector's width before and after it.
    samples: Vec<u8>,
    /// The vectors that cover a row.
    pub vectors: usize,
    next: usize,
}

/// A row of a window.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a>(&'a [u8]);

impl<'a> Row<'a> {
    /// The row's vectors, taken from `shift` samples to the right.
    #[inline(always)]
    pub fn shifted(self, shift: isize, vectors: usize) -> &'a [[u8; WIDTH]] {
        &self.0[WIDTH.wrapping_add_signed(shift)..].as_chunks().0[..vectors]
    }

    pub fn samples(self) -> &'a [u8] {
        &self.0[WIDTH..]
    }
}

impl<'a> Window<'a> {
    pub fn new(input: Input<'a>) -> Result<Self, MemoryError> {
        let vectors = input.width.div_ceil(WIDTH);
        Ok(Self { input, samples: zeroed(ROWS * (vectors + 2) * WIDTH)?, vectors, next: 0 })
    }

    fn stride(&self) -> usize {
        (self.vectors + 2) * WIDTH
    }

    /// Makes the rows from `first` to `last` ready. Neither may be less than in the call before.
    pub fn hold(&mut self, first: isize, last: usize) {
        let (stride, width) = (self.stride(), self.input.width);
        let end = (last + 1).min(self.input.height());
        for y in self.next.max(first.max(0) as usize)..end {
            let (before, row) = self.samples[y % ROWS * stride..][..stride].split_at_mut(WIDTH);
            self.input.read(y, row);
            before.fill(row[0]);
            let edge = row[width - 1];
            row[width..].fill(edge);
        }
        self.next = end;
    }

    /// Beyond the top and the bottom, it is the nearest row of the same field.
    #[inline(always)]
    pub fn row(&self, y: isize) -> Row<'_> {
        let last = self.input.height() as isize - 1;
        let inside = if y < 0 {
            y & 1
        } else if y > last {
            last - ((y - last) & 1)
        } else {
            y
        };
        Row(&self.samples[inside.clamp(0, last) as usize % ROWS * self.stride()..][..self.stride()])
    }
}

/// A row of words with some repeated before and after it.
#[derive(Default)]
pub(crate) struct Line(Vec<i16>);

impl Line {
    const MARGIN: usize = 16;

    pub fn new(vectors: usize) -> Result<Self, MemoryError> {
        zeroed(16 * vectors + 2 * Self::MARGIN).map(Self)
    }

    #[inline(always)]
    pub fn shifted(&self, shift: isize, vectors: usize) -> &[[i16; 16]] {
        &self.0[Self::MARGIN.wrapping_add_signed(shift)..].as_chunks().0[..vectors]
    }

    #[inline(always)]
    pub fn vectors_mut(&mut self, vectors: usize) -> &mut [[i16; 16]] {
        &mut self.0[Self::MARGIN..].as_chunks_mut().0[..vectors]
    }

    /// Repeats the first and the last word twice.
    #[inline(always)]
    pub fn extend(&mut self) {
        let (start, end) = (Self::MARGIN, self.0.len() - Self::MARGIN);
        let (first, last) = (self.0[start], self.0[end - 1]);
        self.0[start - 2..start].fill(first);
        self.0[end..end + 2].fill(last);
    }
}
