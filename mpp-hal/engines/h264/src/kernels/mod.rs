//! The pixel work that the decoder and the encoder share.
//!
//! Each coding tool is a trait whose provided methods are the plain twins, which read like the standard. [`Scalar`]
//! uses those. [`Vector`](mpp_simd::Vector) overrides them in `vector/`, and for [`Deep`] samples in `deep/`, with the
//! same result for any input. Chroma is interleaved, as in NV12, except in 4:4:4, where each plane is treated as luma.

mod deep;
mod depth;
mod edge;
mod facts;
mod inter;
pub(crate) mod intra;
mod strength;
#[cfg(test)]
mod tests;
pub(crate) mod transform;
pub(crate) mod vector;

pub use depth::{Coefficient, Deep, Depth};
pub use edge::{EdgeKernels, Strengths, Thresholds, filter_line};
pub use facts::{Facts, Mv, Traits};
pub use inter::{InterKernels, Weighting};
pub use intra::{Available, IntraKernels, NxnMode, WholeMode};
use mpp_simd::Scalar;
pub use mpp_video::Sample;
pub use strength::{MotionKernels, strengths};
pub use transform::{TransformKernels, position};

/// All kernels, for one sample depth and CPU level.
pub trait Kernels: EdgeKernels + InterKernels + IntraKernels + MotionKernels + TransformKernels {}

impl<K: EdgeKernels + InterKernels + IntraKernels + MotionKernels + TransformKernels> Kernels for K {}

macro_rules! use_plain_twins {
    ($($tool:ident),*) => {$(
        impl $tool for Scalar {}
        impl $tool for Deep<Scalar> {}
    )*};
}

use_plain_twins!(EdgeKernels, InterKernels, IntraKernels, TransformKernels);
