//! Sample adaptive offsets: 8.7.3.2.

use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::Target;
use mpp_video::Sample;

use super::Depth;

/// What is added to a sample of an even column and of an odd one, by its class: from 0 to 4.
pub type Offsets = [[i8; 8]; 2];

/// How samples are classed.
#[derive(Clone, Copy)]
pub enum Classes<'a, T> {
    /// By their distance from a first band, for even and for odd columns. Class 4 is for all past the fourth.
    Bands([u8; 2]),
    /// By `edgeIdx` before it is reordered, against the samples at the same place in these two planes.
    Edges([Plane<'a, T>; 2]),
}

pub trait SaoKernels: Target {
    /// Fills `to` from `from`, which has its size. Where even and odd columns differ, the width is even.
    #[inline(always)]
    fn apply_offsets<T: Sample>(
        self,
        from: Plane<'_, T>,
        classes: &Classes<'_, T>,
        offsets: &Offsets,
        depth: Depth,
        to: PlaneMut<'_, T>,
    ) {
        apply_offsets(from, classes, offsets, depth, to);
    }
}

/// The plain twin of [`SaoKernels::apply_offsets`].
#[inline(never)]
pub(super) fn apply_offsets<T: Sample>(
    from: Plane<'_, T>,
    classes: &Classes<'_, T>,
    offsets: &Offsets,
    depth: Depth,
    to: PlaneMut<'_, T>,
) {
    for (y, (from, to)) in from.rows().zip(to.into_rows()).enumerate() {
        for (x, (&from, to)) in from.iter().zip(to).enumerate() {
            let sample: i32 = from.into();
            let class = match classes {
                Classes::Bands(first) => (((sample >> (depth.0 - 5)) - i32::from(first[x % 2])) & 31).min(4),
                Classes::Edges(beside) => {
                    beside.iter().fold(2, |sum, at| sum + (sample - at.row(y)[x].into()).signum())
                }
            };
            *to = depth.clip(sample + i32::from(offsets[x % 2][class as usize]));
        }
    }
}
