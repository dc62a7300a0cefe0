//! The pixel work of H.265, for samples in bytes or in words.
//!
//! Each coding tool is a trait whose provided methods are the plain twins, which read like the standard. [`Scalar`]
//! uses those; [`Vector`](mpp_simd::Vector) overrides them in `vector/`, with the same result for any input.
//!
//! Chroma is interleaved, as in NV12, except in 4:4:4. A kernel's `STEP` is 2 for interleaved chroma and else 1, and
//! widths count the samples of both components.

pub mod deblock;
pub mod inter;
pub mod intra;
pub mod sao;
#[cfg(test)]
mod tests;
pub mod transform;
mod vector;

use deblock::DeblockKernels;
use inter::InterKernels;
use intra::IntraKernels;
use mpp_simd::Scalar;
use mpp_video::Sample;
use sao::SaoKernels;
use transform::TransformKernels;

/// All kernels, for one CPU level.
pub trait Kernels: DeblockKernels + InterKernels + IntraKernels + SaoKernels + TransformKernels {}

impl<K: DeblockKernels + InterKernels + IntraKernels + SaoKernels + TransformKernels> Kernels for K {}

impl DeblockKernels for Scalar {}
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
