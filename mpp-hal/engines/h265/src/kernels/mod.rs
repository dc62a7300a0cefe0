//! The pixel work of H.265, for samples in bytes or in words.
//!
//! Each coding tool is a trait whose provided methods are the plain twins, which read like the standard. [`Scalar`]
//! uses those; [`Vector`](mpp_simd::Vector) overrides them in `vector/`, with the same result for any input.
//!
//! Chroma is interleaved, as in NV12, except in 4:4:4. A kernel's `STEP` is 2 for interleaved chroma and else 1, and
//! widths count the samples of both components.
//!
//! Each kernel is written once for bytes and words, and a test compares it with its plain twin at every CPU level. All
//! depths from 8 to 12 bits take the vector kernels. Transform skip, lossless blocks, cross-component prediction and
//! the vertical chroma edges of 4:4:4 use plain code.

pub mod deblock;
pub mod forward;
pub mod inter;
pub mod intra;
pub mod measure;
pub mod sao;
#[cfg(test)]
mod tests;
pub mod transform;
mod vector;

use deblock::DeblockKernels;
use forward::ForwardKernels;
use inter::InterKernels;
use intra::IntraKernels;
use measure::MeasureKernels;
use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::{Scalar, Strip, StripMut};
use mpp_video::Sample;
use sao::SaoKernels;
use transform::TransformKernels;

/// All kernels, for one CPU level.
pub trait Kernels:
    DeblockKernels + ForwardKernels + InterKernels + IntraKernels + MeasureKernels + SaoKernels + TransformKernels
{
}

impl<K: DeblockKernels + ForwardKernels + InterKernels + IntraKernels + MeasureKernels + SaoKernels + TransformKernels>
    Kernels for K
{
}

impl DeblockKernels for Scalar {}
impl ForwardKernels for Scalar {}
impl MeasureKernels for Scalar {}
impl InterKernels for Scalar {}
impl IntraKernels for Scalar {}
impl SaoKernels for Scalar {}
impl TransformKernels for Scalar {}

/// The bits of a sample: 8 to 12.
#[derive(Clone, Copy, Debug)]
pub struct Depth(pub u32);

impl Depth {
    /// The same, as a constant where samples are bytes.
    #[inline(always)]
    pub fn of<T: Sample>(self) -> Self {
        if T::WIDE { self } else { Self(8) }
    }

    #[inline(always)]
    pub fn max(self) -> i32 {
        (1 << self.0) - 1
    }

    /// The middle of the range.
    #[inline(always)]
    pub fn grey(self) -> i32 {
        1 << (self.0 - 1)
    }

    /// `Clip1`.
    #[inline(always)]
    pub fn clip<T: Sample>(self, value: i32) -> T {
        T::wrap(value.min(self.max()).max(0))
    }
}

/// Up to 1,024 values of a block, row after row with no gaps.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Values(pub [i16; 1024]);

/// Copies a block, with no call for each row where its width is a usual one.
#[inline(always)]
pub fn copy<T: Sample>(from: Plane<'_, T>, mut to: PlaneMut<'_, T>) {
    #[inline(always)]
    fn column<T: Sample, const W: usize>(from: Plane<'_, T>, to: &mut PlaneMut<'_, T>) {
        let (from, mut to) = (Strip::<T, W>::at(from, 0, 0, from.height()), StripMut::at(to, 0, 0, from.height()));
        for y in 0..from.height() {
            *to.row_mut(y) = *from.row(y);
        }
    }
    match from.width() {
        64 => column::<T, 64>(from, &mut to),
        32 => column::<T, 32>(from, &mut to),
        16 => column::<T, 16>(from, &mut to),
        8 => column::<T, 8>(from, &mut to),
        4 => column::<T, 4>(from, &mut to),
        _ => to.into_rows().zip(from.rows()).for_each(|(to, from)| to.copy_from_slice(from)),
    }
}
