//! Small rectangles of a plane whose bounds are checked once, and whose rows are arrays.
//!
//! A [`Block`] has a fixed height, so row indices that the compiler knows cost nothing. A [`Strip`] has its height at
//! run time, for kernels that serve several partition heights with one loop.

use std::marker::PhantomData;

use mpp_buffer::{Plane, PlaneMut};

/// Rows of `W` samples. `start + y * stride` is a valid `[T; W]` for every `y` below `height`.
#[derive(Debug)]
pub struct Strip<'a, T, const W: usize> {
    start: *const T,
    stride: usize,
    height: usize,
    borrow: PhantomData<&'a [T]>,
}

/// A writable [`Strip`]. Its rows do not overlap.
#[derive(Debug)]
pub struct StripMut<'a, T, const W: usize> {
    start: *mut T,
    stride: usize,
    height: usize,
    borrow: PhantomData<&'a mut [T]>,
}

/// `H` rows of `W` samples. It fits two registers.
#[derive(Debug)]
pub struct Block<'a, T, const W: usize, const H: usize> {
    start: *const T,
    stride: usize,
    borrow: PhantomData<&'a [T]>,
}

/// A writable [`Block`].
#[derive(Debug)]
pub struct BlockMut<'a, T, const W: usize, const H: usize> {
    start: *mut T,
    stride: usize,
    borrow: PhantomData<&'a mut [T]>,
}

impl<T, const W: usize> Clone for Strip<'_, T, W> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, const W: usize> Copy for Strip<'_, T, W> {}

impl<T, const W: usize, const H: usize> Clone for Block<'_, T, W, H> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, const W: usize, const H: usize> Copy for Block<'_, T, W, H> {}

/// Whether `length` items from `start` end by `limit`. A negative start that was cast to `usize` does not.
#[inline(always)]
fn fits(start: usize, length: usize, limit: usize) -> bool {
    start.checked_add(length).is_some_and(|end| end <= limit)
}

/// One cold function with no arguments keeps the checks from spilling registers.
#[cold]
#[inline(never)]
fn outside() -> ! {
    panic!("a block must lie inside its plane")
}

#[inline(always)]
fn require(inside: bool) {
    if !inside {
        outside()
    }
}

impl<'a, T, const W: usize> Strip<'a, T, W> {
    /// The strip at `(x, y)`, unless it reaches outside the plane.
    #[inline(always)]
    pub fn get(plane: Plane<'a, T>, x: usize, y: usize, height: usize) -> Option<Self> {
        if !(fits(x, W, plane.width()) && fits(y, height, plane.height())) {
            return None;
        }
        let start = plane.as_ptr().wrapping_add(y * plane.stride() + x);
        Some(Self { start, stride: plane.stride(), height, borrow: PhantomData })
    }

    /// The strip at `(x, y)`. Panics if it reaches outside the plane.
    #[inline(always)]
    pub fn at(plane: Plane<'a, T>, x: usize, y: usize, height: usize) -> Self {
        Self::get(plane, x, y, height).unwrap_or_else(|| outside())
    }

    /// All of `rows`.
    #[inline(always)]
    pub fn of(rows: &'a [[T; W]]) -> Self {
        Self { start: rows.as_ptr().cast(), stride: W, height: rows.len(), borrow: PhantomData }
    }

    /// Rows.
    #[inline(always)]
    pub fn height(self) -> usize {
        self.height
    }

    /// A strip inside this one. Panics if it reaches outside.
    #[inline(always)]
    pub fn part<const N: usize>(self, x: usize, y: usize, height: usize) -> Strip<'a, T, N> {
        require(fits(x, N, W) && fits(y, height, self.height));
        Strip { start: self.start.wrapping_add(y * self.stride + x), stride: self.stride, height, borrow: PhantomData }
    }

    /// A block inside this strip. Panics if it reaches outside.
    #[inline(always)]
    pub fn block<const N: usize, const H: usize>(self, x: usize, y: usize) -> Block<'a, T, N, H> {
        Block { start: self.part::<N>(x, y, H).start, stride: self.stride, borrow: PhantomData }
    }

    /// Drops the first `rows` rows. Panics if there are fewer.
    #[inline(always)]
    pub fn advance(&mut self, rows: usize) {
        require(rows <= self.height);
        self.start = self.start.wrapping_add(rows * self.stride);
        self.height -= rows;
    }

    /// Splits off the first `H` rows, while there are that many.
    #[inline(always)]
    pub fn take<const H: usize>(&mut self) -> Option<Block<'a, T, W, H>> {
        self.height = self.height.checked_sub(H)?;
        let start = self.start;
        self.start = start.wrapping_add(H * self.stride);
        Some(Block { start, stride: self.stride, borrow: PhantomData })
    }

    /// Row `y`. Panics if there is none.
    #[inline(always)]
    pub fn row(self, y: usize) -> &'a [T; W] {
        require(y < self.height);
        // SAFETY: every row below the height is valid, and borrowed for `'a`.
        unsafe { &*self.start.add(y * self.stride).cast() }
    }
}

impl<'a, T, const W: usize> StripMut<'a, T, W> {
    /// The strip at `(x, y)`. Panics if it reaches outside the plane.
    #[inline(always)]
    pub fn at(plane: &'a mut PlaneMut<'_, T>, x: usize, y: usize, height: usize) -> Self {
        require(fits(x, W, plane.width()) && fits(y, height, plane.height()));
        let start = plane.as_mut_ptr().wrapping_add(y * plane.stride() + x);
        Self { start, stride: plane.stride(), height, borrow: PhantomData }
    }

    /// All of `rows`.
    #[inline(always)]
    pub fn of(rows: &'a mut [[T; W]]) -> Self {
        Self { start: rows.as_mut_ptr().cast(), stride: W, height: rows.len(), borrow: PhantomData }
    }

    /// Rows.
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.height
    }

    /// The same samples, read-only.
    #[inline(always)]
    pub fn as_strip(&self) -> Strip<'_, T, W> {
        Strip { start: self.start, stride: self.stride, height: self.height, borrow: PhantomData }
    }

    /// A strip inside this one. Panics if it reaches outside.
    #[inline(always)]
    pub fn part<const N: usize>(&mut self, x: usize, y: usize, height: usize) -> StripMut<'_, T, N> {
        let start = self.as_strip().part::<N>(x, y, height).start.cast_mut();
        StripMut { start, stride: self.stride, height, borrow: PhantomData }
    }

    /// A block inside this strip. Panics if it reaches outside.
    #[inline(always)]
    pub fn block<const N: usize, const H: usize>(&mut self, x: usize, y: usize) -> BlockMut<'_, T, N, H> {
        BlockMut { start: self.part::<N>(x, y, H).start, stride: self.stride, borrow: PhantomData }
    }

    /// Splits off the first `H` rows, while there are that many.
    #[inline(always)]
    pub fn take<const H: usize>(&mut self) -> Option<BlockMut<'a, T, W, H>> {
        self.height = self.height.checked_sub(H)?;
        let start = self.start;
        self.start = start.wrapping_add(H * self.stride);
        Some(BlockMut { start, stride: self.stride, borrow: PhantomData })
    }

    /// Row `y`. Panics if there is none.
    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut [T; W] {
        require(y < self.height);
        // SAFETY: every row below the height is valid, and `&mut self` holds it exclusively.
        unsafe { &mut *self.start.add(y * self.stride).cast() }
    }
}

impl<'a, T, const W: usize, const H: usize> Block<'a, T, W, H> {
    /// The block at `(x, y)`. Panics if it reaches outside the plane.
    #[inline(always)]
    pub fn at(plane: Plane<'a, T>, x: usize, y: usize) -> Self {
        Strip::<T, W>::at(plane, x, y, H).block(0, 0)
    }

    /// All of `rows`.
    #[inline(always)]
    pub fn of(rows: &'a [[T; W]; H]) -> Self {
        Strip::of(rows).block(0, 0)
    }

    /// The same samples with their height at run time.
    #[inline(always)]
    pub fn strip(self) -> Strip<'a, T, W> {
        Strip { start: self.start, stride: self.stride, height: H, borrow: PhantomData }
    }

    /// A block inside this one. Panics if it reaches outside.
    #[inline(always)]
    pub fn part<const N: usize, const M: usize>(self, x: usize, y: usize) -> Block<'a, T, N, M> {
        self.strip().block(x, y)
    }

    /// Row `y`. Panics if there is none.
    #[inline(always)]
    pub fn row(self, y: usize) -> &'a [T; W] {
        self.strip().row(y)
    }

    /// `N` samples of row `y`, from `x`. Panics if they reach outside.
    #[inline(always)]
    pub fn run<const N: usize>(self, x: usize, y: usize) -> &'a [T; N] {
        self.part::<N, 1>(x, y).row(0)
    }
}

impl<'a, T, const W: usize, const H: usize> BlockMut<'a, T, W, H> {
    #[inline(always)]
    fn from_strip(mut strip: StripMut<'a, T, W>) -> Self {
        strip.take().unwrap_or_else(|| outside())
    }

    /// The block at `(x, y)`. Panics if it reaches outside the plane.
    #[inline(always)]
    pub fn at(plane: &'a mut PlaneMut<'_, T>, x: usize, y: usize) -> Self {
        Self::from_strip(StripMut::at(plane, x, y, H))
    }

    /// All of `rows`.
    #[inline(always)]
    pub fn of(rows: &'a mut [[T; W]; H]) -> Self {
        Self::from_strip(StripMut::of(rows))
    }

    /// The same samples, read-only.
    #[inline(always)]
    pub fn as_block(&self) -> Block<'_, T, W, H> {
        Block { start: self.start, stride: self.stride, borrow: PhantomData }
    }

    /// A strip inside this block. Panics if it reaches outside.
    #[inline(always)]
    pub fn strip<const N: usize>(&mut self, x: usize, y: usize, height: usize) -> StripMut<'_, T, N> {
        let start = self.as_block().strip().part::<N>(x, y, height).start.cast_mut();
        StripMut { start, stride: self.stride, height, borrow: PhantomData }
    }

    /// A block inside this one. Panics if it reaches outside.
    #[inline(always)]
    pub fn part<const N: usize, const M: usize>(&mut self, x: usize, y: usize) -> BlockMut<'_, T, N, M> {
        BlockMut::from_strip(self.strip(x, y, M))
    }

    /// Row `y`. Panics if there is none.
    #[inline(always)]
    pub fn row(&self, y: usize) -> &[T; W] {
        self.as_block().row(y)
    }

    /// Row `y`. Panics if there is none.
    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut [T; W] {
        require(y < H);
        // SAFETY: every row below `H` is valid, and `&mut self` holds it exclusively.
        unsafe { &mut *self.start.add(y * self.stride).cast() }
    }
}

/// Every block of a stretch of samples, by the index of its first sample. One comparison checks a block, where a
/// plane needs four. A block that starts near the end of a row runs on into the next.
#[derive(Clone, Copy, Debug)]
pub struct Blocks<'a, T, const W: usize, const H: usize> {
    start: *const T,
    stride: usize,
    /// The block at any index below this lies inside the samples.
    count: usize,
    borrow: PhantomData<&'a [T]>,
}

// SAFETY: it stands for a shared slice.
unsafe impl<T: Sync, const W: usize, const H: usize> Sync for Blocks<'_, T, W, H> {}

impl<T, const W: usize, const H: usize> Default for Blocks<'_, T, W, H> {
    fn default() -> Self {
        Self { start: std::ptr::dangling(), stride: 0, count: 0, borrow: PhantomData }
    }
}

impl<'a, T, const W: usize, const H: usize> Blocks<'a, T, W, H> {
    /// The blocks of `samples`, whose rows are `stride` apart.
    pub fn new(samples: &'a [T], stride: usize) -> Self {
        let span = stride.saturating_mul(H.saturating_sub(1)).saturating_add(W);
        let count = samples.len().checked_sub(span).map_or(0, |last| last.saturating_add(1));
        Self { start: samples.as_ptr(), stride, count, borrow: PhantomData }
    }

    /// The samples from one row to the next.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The block that starts at `index`. Panics if it reaches outside.
    #[inline(always)]
    pub fn at(&self, index: usize) -> Block<'a, T, W, H> {
        require(index < self.count);
        Block { start: self.start.wrapping_add(index), stride: self.stride, borrow: PhantomData }
    }
}

/// Asks for the cache line at `(x, y)`, which may lie anywhere: outside the plane it is a wasted hint.
#[inline(always)]
pub fn prefetch<T>(plane: Plane<'_, T>, x: isize, y: isize) {
    let address = plane.as_ptr().wrapping_offset(y.wrapping_mul(plane.stride().cast_signed()).wrapping_add(x));
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch reads nothing and never faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address.addr(), options(nostack, nomem, preserves_flags));
    }
    let _ = address;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_strip_exists_exactly_where_it_fits() {
        let samples: Vec<u8> = (0..38).collect();
        let plane = Plane::new(&samples, 8, 6, 5);
        for (x, y) in (-2..8_isize).flat_map(|x| (-2..8_isize).map(move |y| (x, y))) {
            let corner = Strip::<u8, 4>::get(plane, x as usize, y as usize, 3).map(|strip| strip.row(2)[3]);
            let inside = (0..=2).contains(&x) && (0..=2).contains(&y);
            assert_eq!(corner, inside.then(|| (8 * (y + 2) + x + 3) as u8), "at {x}, {y}");
        }
    }

    #[test]
    #[should_panic(expected = "inside its plane")]
    fn the_last_of_all_blocks_ends_with_the_samples() {
        let samples: Vec<u8> = (0..20).collect();
        let blocks = Blocks::<u8, 3, 2>::new(&samples, 8);
        assert_eq!(*blocks.at(9).row(1), [17, 18, 19]);
        blocks.at(10);
    }

    #[test]
    fn rows_that_were_taken_leave_the_strip() {
        let mut rows = [[0_u8; 2]; 5];
        let mut strip = StripMut::of(&mut rows);
        while let Some(mut pair) = strip.take::<2>() {
            pair.part::<1, 1>(1, 1).row_mut(0)[0] += 1;
        }
        assert_eq!(rows, [[0, 0], [0, 1], [0, 0], [0, 1], [0, 0]]);
    }

    #[test]
    #[should_panic(expected = "inside its plane")]
    fn a_part_that_reaches_outside_panics() {
        Block::of(&[[0_u8; 4]; 4]).part::<2, 2>(3, 0);
    }
}
