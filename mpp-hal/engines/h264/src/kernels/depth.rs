//! The types of samples and coefficients at each bit depth.

use std::fmt::Debug;

use bytemuck::Pod;
use mpp_simd::{Cpu, Kernel, Scalar, Target, Vector};
use mpp_video::Sample;

/// A transform coefficient. A sound stream keeps every step of the transform within the type (8.5.12);
/// a damaged one wraps, at every CPU level alike.
pub trait Coefficient: Pod + Default + Debug + PartialEq + Into<i32> {
    /// The low bits of `value`.
    fn wrap(value: i32) -> Self;
}

impl Coefficient for i16 {
    #[inline(always)]
    fn wrap(value: i32) -> Self {
        value as Self
    }
}

impl Coefficient for i32 {
    #[inline(always)]
    fn wrap(value: i32) -> Self {
        value
    }
}

/// A CPU level together with a bit depth.
pub trait Depth: Target {
    /// How a sample is stored.
    type Sample: Sample;
    /// How a coefficient is stored.
    type Coefficient: Coefficient;

    /// Bits of a sample beyond eight.
    #[inline(always)]
    fn extra_bits(self) -> u32 {
        0
    }

    /// `Clip1`.
    #[inline(always)]
    fn clip(self, value: i32) -> Self::Sample {
        Sample::wrap(value.max(0).min((256 << self.extra_bits()) - 1))
    }

    /// The middle of the range.
    #[inline(always)]
    fn grey(self) -> Self::Sample {
        Sample::wrap(128 << self.extra_bits())
    }
}

impl Depth for Scalar {
    type Sample = u8;
    type Coefficient = i16;
}

impl<S: Cpu> Depth for Vector<S> {
    type Sample = u8;
    type Coefficient = i16;
}

/// A CPU level, for samples of 9 or 10 bits.
#[derive(Clone, Copy, Debug)]
pub struct Deep<T> {
    /// The level.
    pub target: T,
    /// The bit depth less eight.
    pub extra_bits: u32,
}

impl<T: Target> Target for Deep<T> {
    const EXTENDED: bool = T::EXTENDED;

    #[inline(always)]
    fn call<K: Kernel, A, B, C, D, E, F, R>(
        self,
        kernel: K,
        with: (A, B, C, D, E, F),
        body: impl FnOnce(A, B, C, D, E, F) -> R,
    ) -> R {
        self.target.call(kernel, with, body)
    }
}

impl<T: Target> Depth for Deep<T> {
    type Sample = u16;
    type Coefficient = i32;

    #[inline(always)]
    fn extra_bits(self) -> u32 {
        self.extra_bits
    }
}
