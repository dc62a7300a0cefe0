//! The last few rows of a component, with room on both sides, so that filters need no special cases.

use std::ops::Range;

use mpp_osal::MemoryError;
use mpp_osal::scratch::zeroed;
use mpp_simd::lanes::WIDTH;

use crate::track::{Input, Sample};

const ROWS: usize = 16;

pub(crate) struct Window<'a, T = u8> {
    input: Input<'a>,
    /// Each row has [`WIDTH`] samples before and after it, which repeat its edges.
    samples: Vec<T>,
    /// The runs of [`WIDTH`] samples that cover a row.
    pub vectors: usize,
    next: usize,
    /// The rows that are not copied, and the frame's memory from the room before the first of them.
    in_place: (Range<usize>, &'a [T]),
}

/// A row of a window.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, T = u8>(&'a [T]);

impl<'a, T> Row<'a, T> {
    /// The row's vectors, taken from `shift` samples to the right.
    #[inline(always)]
    pub fn shifted<const N: usize>(self, shift: isize, vectors: usize) -> &'a [[T; N]] {
        &self.0[WIDTH.wrapping_add_signed(shift)..].as_chunks().0[..vectors]
    }

    pub fn samples(self) -> &'a [T] {
        &self.0[WIDTH..]
    }
}

impl<'a> Window<'a> {
    /// One that reads rows where they lie, if it can. Anything may then be beside a row, unless its width is odd.
    pub fn sparing_copies(input: Input<'a>) -> Result<Self, MemoryError> {
        let window = Self::new(input)?;
        let in_place = input.rows_in_place(WIDTH, window.stride()).filter(|_| input.width.is_multiple_of(2));
        Ok(Self { in_place: in_place.unwrap_or_default(), ..window })
    }
}

impl<'a, T: Sample> Window<'a, T> {
    pub fn new(input: Input<'a>) -> Result<Self, MemoryError> {
        let vectors = input.width.div_ceil(WIDTH);
        let samples = zeroed(ROWS * (vectors + 2) * WIDTH)?;
        Ok(Self { input, samples, vectors, next: 0, in_place: Default::default() })
    }

    fn stride(&self) -> usize {
        (self.vectors + 2) * WIDTH
    }

    /// Makes the rows from `first` to `last` ready. Neither may be less than in the call before.
    pub fn hold(&mut self, first: isize, last: usize) {
        let (stride, width) = (self.stride(), self.input.width);
        let end = (last + 1).min(self.input.height());
        for y in (self.next.max(first.max(0) as usize)..end).filter(|y| !self.in_place.0.contains(y)) {
            let (before, row) = self.samples[y % ROWS * stride..][..stride].split_at_mut(WIDTH);
            T::read(&self.input, y, row);
            before.fill(row[0]);
            let edge = row[width - 1];
            row[width..].fill(edge);
        }
        self.next = end;
    }

    /// Beyond the top and the bottom, it is the nearest row of the same field.
    #[inline(always)]
    pub fn row(&self, y: isize) -> Row<'_, T> {
        let (rows, memory) = &self.in_place;
        let from = |y: usize| match rows.contains(&y) {
            true => &memory[(y - rows.start) * self.input.stride()..],
            false => &self.samples[y % ROWS * self.stride()..],
        };
        let inside = if (y as usize) < self.input.height() { y as usize } else { self.nearest_in_field(y) };
        Row(&from(inside)[..self.stride()])
    }

    #[cold]
    fn nearest_in_field(&self, y: isize) -> usize {
        let last = self.input.height() as isize - 1;
        if y < 0 { y & 1 } else { last - ((y - last) & 1) }.clamp(0, last) as usize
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

    /// Repeats the first and the last of so many words twice.
    #[inline(always)]
    pub fn extend(&mut self, words: usize) {
        let (start, end) = (Self::MARGIN, Self::MARGIN + words);
        let (first, last) = (self.0[start], self.0[end - 1]);
        self.0[start - 2..start].fill(first);
        self.0[end..end + 2].fill(last);
    }
}
