//! Borrowed rectangles of samples.
//!
//! A view owns only its own rows, not the gaps between them. That is what lets the two fields of a frame be lent
//! out at once, which slices cannot express.

use std::marker::PhantomData;

use crate::Rect;

/// Where a view's samples are. Every `(x, y)` inside `width` by `height` is a valid `T` at `start + y * stride + x`,
/// and `stride >= width`, so that no two rows overlap.
#[derive(Debug)]
struct Grid<T> {
    start: *mut T,
    stride: usize,
    width: usize,
    height: usize,
}

impl<T> Clone for Grid<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Grid<T> {}

impl<T> Grid<T> {
    const EMPTY: Self = Self { start: std::ptr::dangling_mut(), stride: 0, width: 0, height: 0 };

    #[inline]
    #[track_caller]
    fn over(samples: *mut [T], stride: usize, width: usize, height: usize) -> Self {
        let end = height.checked_sub(1).map_or(Some(0), |last| last.checked_mul(stride)?.checked_add(width));
        assert!(width <= stride && end.is_some_and(|end| end <= samples.len()), "a plane must fit its memory");
        Self { start: samples.cast(), stride, width, height }
    }

    #[inline(always)]
    #[track_caller]
    fn part(self, x: usize, y: usize, width: usize, height: usize) -> Self {
        let inside = x <= self.width && width <= self.width - x && y <= self.height && height <= self.height - y;
        assert!(inside, "a part must lie inside its plane");
        Self { start: self.start.wrapping_add(y * self.stride + x), stride: self.stride, width, height }
    }

    #[inline(always)]
    fn field(self, bottom: bool) -> Self {
        let skipped = usize::from(bottom);
        let height = (self.height + 1 - skipped) / 2;
        Self { start: self.start.wrapping_add(skipped * self.stride), stride: 2 * self.stride, height, ..self }
    }

    fn joined(self) -> Self {
        assert!(self.stride == self.width, "only rows without gaps can be joined");
        let width = self.width * self.height;
        Self { start: self.start, stride: width, width, height: self.height.min(1) }
    }

    #[inline(always)]
    #[track_caller]
    fn row(self, y: usize) -> *mut [T] {
        assert!(y < self.height, "a row must lie inside its plane");
        std::ptr::slice_from_raw_parts_mut(self.start.wrapping_add(y * self.stride), self.width)
    }
}

/// A read-only rectangle of samples. Sizes and the stride count samples, not bytes.
#[derive(Debug)]
pub struct Plane<'a, T = u8> {
    grid: Grid<T>,
    borrow: PhantomData<&'a [T]>,
}

/// A writable rectangle of samples. Sizes and the stride count samples, not bytes.
#[derive(Debug)]
pub struct PlaneMut<'a, T = u8> {
    grid: Grid<T>,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: a `Plane` is a set of shared slices.
unsafe impl<T: Sync> Send for Plane<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Plane<'_, T> {}
// SAFETY: a `PlaneMut` is a set of exclusive slices.
unsafe impl<T: Send> Send for PlaneMut<'_, T> {}
// SAFETY: as above; `&PlaneMut` only reads.
unsafe impl<T: Sync> Sync for PlaneMut<'_, T> {}

impl<T> Clone for Plane<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Plane<'_, T> {}

impl<T> Default for Plane<'_, T> {
    fn default() -> Self {
        Self::of(Grid::EMPTY)
    }
}

impl<T> Default for PlaneMut<'_, T> {
    fn default() -> Self {
        Self::of(Grid::EMPTY)
    }
}

impl<'a, T> Plane<'a, T> {
    #[inline(always)]
    fn of(grid: Grid<T>) -> Self {
        Self { grid, borrow: PhantomData }
    }

    /// Views `samples` as `height` rows. Panics if they do not fit.
    #[inline]
    #[track_caller]
    #[doc(hidden)]
    pub fn new(samples: &'a [T], stride: usize, width: usize, height: usize) -> Self {
        Self::of(Grid::over(std::ptr::from_ref(samples).cast_mut(), stride, width, height))
    }

    /// Samples in a row.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.grid.width
    }

    /// Rows.
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.grid.height
    }

    /// Samples from the start of one row to the start of the next.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.grid.stride
    }

    /// The top left sample.
    #[inline(always)]
    pub fn as_ptr(&self) -> *const T {
        self.grid.start
    }

    /// Row `y`. Panics if there is none.
    #[inline(always)]
    #[track_caller]
    pub fn row(&self, y: usize) -> &'a [T] {
        // SAFETY: the row is inside the grid, which is borrowed for `'a`.
        unsafe { &*self.grid.row(y) }
    }

    /// The rows from top to bottom.
    pub fn rows(self) -> impl ExactSizeIterator<Item = &'a [T]> + DoubleEndedIterator {
        (0..self.height()).map(move |y| self.row(y))
    }

    /// A rectangle of this plane. Panics if it reaches outside.
    #[inline(always)]
    #[track_caller]
    #[doc(hidden)]
    pub fn part(self, x: usize, y: usize, width: usize, height: usize) -> Self {
        Self::of(self.grid.part(x, y, width, height))
    }

    /// The even rows, or with `bottom` the odd ones.
    #[inline(always)]
    #[doc(hidden)]
    pub fn field(self, bottom: bool) -> Self {
        Self::of(self.grid.field(bottom))
    }
}

impl<'a, T> PlaneMut<'a, T> {
    #[inline(always)]
    fn of(grid: Grid<T>) -> Self {
        Self { grid, borrow: PhantomData }
    }

    /// Views `samples` as `height` rows. Panics if they do not fit.
    #[inline]
    #[track_caller]
    #[doc(hidden)]
    pub fn new(samples: &'a mut [T], stride: usize, width: usize, height: usize) -> Self {
        Self::of(Grid::over(samples, stride, width, height))
    }

    /// Samples in a row.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.grid.width
    }

    /// Rows.
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.grid.height
    }

    /// Samples from the start of one row to the start of the next.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.grid.stride
    }

    /// The top left sample.
    #[inline(always)]
    pub fn as_mut_ptr(&mut self) -> *mut T {
        self.grid.start
    }

    /// The same samples, read-only.
    #[inline(always)]
    pub fn as_plane(&self) -> Plane<'_, T> {
        Plane::of(self.grid)
    }

    /// Gives up writing for good.
    #[inline(always)]
    #[doc(hidden)]
    pub fn into_plane(self) -> Plane<'a, T> {
        Plane::of(self.grid)
    }

    /// The same samples for a shorter time.
    #[inline(always)]
    pub fn reborrow(&mut self) -> PlaneMut<'_, T> {
        PlaneMut::of(self.grid)
    }

    /// Row `y`. Panics if there is none.
    #[inline(always)]
    #[track_caller]
    pub fn row_mut(&mut self, y: usize) -> &mut [T] {
        // SAFETY: the row is inside the grid, which `&mut self` holds exclusively.
        unsafe { &mut *self.grid.row(y) }
    }

    /// The rows from top to bottom.
    pub fn into_rows(self) -> impl ExactSizeIterator<Item = &'a mut [T]> + DoubleEndedIterator {
        // SAFETY: the view is consumed, rows do not overlap, and each is handed out once.
        (0..self.height()).map(move |y| unsafe { &mut *self.grid.row(y) })
    }

    /// A rectangle of this plane. Panics if it reaches outside.
    #[inline(always)]
    #[track_caller]
    #[doc(hidden)]
    pub fn part(self, x: usize, y: usize, width: usize, height: usize) -> Self {
        Self::of(self.grid.part(x, y, width, height))
    }

    /// Rectangles of this plane, unless two of them overlap. Panics if one reaches outside.
    #[doc(hidden)]
    pub fn parts(self, areas: &[Rect]) -> Option<Vec<Self>> {
        let grids: Vec<_> =
            areas.iter().map(|area| self.grid.part(area.left, area.top, area.width, area.height)).collect();
        let overlap = |a: &Rect, b: &Rect| {
            a.left.max(b.left) < (a.left + a.width).min(b.left + b.width)
                && a.top.max(b.top) < (a.top + a.height).min(b.top + b.height)
        };
        let are_apart = (0..areas.len()).all(|at| !areas[..at].iter().any(|other| overlap(other, &areas[at])));
        are_apart.then(|| grids.into_iter().map(Self::of).collect())
    }

    /// The rows above `y`, and the rest.
    #[inline(always)]
    #[track_caller]
    #[doc(hidden)]
    pub fn split_at_row(self, y: usize) -> (Self, Self) {
        let Grid { width, height, .. } = self.grid;
        (Self::of(self.grid.part(0, 0, width, y)), Self::of(self.grid.part(0, y, width, height - y)))
    }

    /// Bands of `rows` rows, the last perhaps of fewer, each with the number of its first row.
    #[doc(hidden)]
    pub fn into_bands(mut self, rows: usize) -> impl Iterator<Item = (usize, Self)> {
        (0..self.height()).step_by(rows).map(move |top| {
            let rows = rows.min(self.height());
            let band;
            (band, self) = std::mem::take(&mut self).split_at_row(rows);
            (top, band)
        })
    }

    /// The even rows, or with `bottom` the odd ones.
    #[inline(always)]
    #[doc(hidden)]
    pub fn field(self, bottom: bool) -> Self {
        Self::of(self.grid.field(bottom))
    }

    /// Each row of `source` with that of this plane. Where neither has gaps, all their rows come as one.
    #[doc(hidden)]
    pub fn rows_beside<'b, U>(self, source: Plane<'b, U>) -> impl Iterator<Item = (&'b [U], &'a mut [T])> {
        let joins =
            self.stride() == self.width() && source.stride() == source.width() && self.height() == source.height();
        let (from, to) = if joins { (source.grid.joined(), self.grid.joined()) } else { (source.grid, self.grid) };
        Plane::of(from).rows().zip(Self::of(to).into_rows())
    }

    /// The even rows and the odd rows.
    #[inline(always)]
    #[doc(hidden)]
    pub fn split_fields(self) -> [Self; 2] {
        [Self::of(self.grid.field(false)), Self::of(self.grid.field(true))]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_and_cuts_are_disjoint() {
        let mut samples = [0_u8; 5 * 4 - 1];
        let [top, bottom] = PlaneMut::new(&mut samples, 4, 3, 5).split_fields();
        let (first, rest) = top.split_at_row(1);
        for (mark, part) in [(1, first), (2, rest), (3, bottom.part(1, 0, 2, 2))] {
            part.into_rows().flatten().for_each(|sample| *sample += mark);
        }
        assert_eq!(samples, [1, 1, 1, 0, 0, 3, 3, 0, 2, 2, 2, 0, 0, 3, 3, 0, 2, 2, 2]);
    }

    #[test]
    fn rows_are_joined_only_where_they_have_no_gaps() {
        for (stride, height, expected) in [(2, 2, &[4][..]), (3, 2, &[2, 2]), (2, 1, &[2])] {
            let mut samples = [0_u8; 4];
            let rows = PlaneMut::new(&mut samples, 2, 2, 2).rows_beside(Plane::new(&[0_u8; 5], stride, 2, height));
            assert_eq!(rows.map(|(from, to)| from.len().max(to.len())).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn parts_may_touch_but_not_overlap() {
        let (mut samples, area) = ([0_u8; 8], |left, top, width, height| Rect { left, top, width, height });
        assert!(PlaneMut::new(&mut samples, 4, 4, 2).parts(&[area(0, 0, 2, 2), area(1, 1, 3, 1)]).is_none());
        let parts = PlaneMut::new(&mut samples, 4, 4, 2).parts(&[area(0, 0, 2, 2), area(2, 1, 2, 1)]).unwrap();
        for (mark, part) in (1..).zip(parts) {
            part.into_rows().flatten().for_each(|sample| *sample += mark);
        }
        assert_eq!(samples, [1, 1, 0, 0, 1, 1, 2, 2]);
    }

    #[test]
    #[should_panic(expected = "must fit its memory")]
    fn a_plane_longer_than_its_memory_is_refused() {
        Plane::new(&[0_u8; 18], 4, 3, 5);
    }

    #[test]
    #[should_panic(expected = "inside its plane")]
    fn a_part_that_wraps_round_is_refused() {
        Plane::new(&[0_u8; 16], 4, 4, 4).part(2, 0, usize::MAX, 1);
    }
}
