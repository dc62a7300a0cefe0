//! How samples are stored.

use std::fmt::Debug;

use bytemuck::Pod;
use mpp_buffer::Plane;

/// A sample in memory: a byte, or the low bits of a word.
pub trait Sample: Pod + Default + Debug + PartialEq + Into<i32> + Send + Sync {
    /// Whether it is a word.
    const WIDE: bool = size_of::<Self>() == 2;

    /// The low bits of `value`.
    fn wrap(value: i32) -> Self;

    /// The plane, if its samples are bytes.
    #[inline(always)]
    fn as_bytes(_: Plane<'_, Self>) -> Option<Plane<'_>> {
        None
    }

    /// The top eight bits of a sample that an encoder takes: a byte, or ten bits in a word.
    #[inline(always)]
    fn top_bits(self) -> u8 {
        (self.into() >> if Self::WIDE { 2 } else { 0 }) as u8
    }
}

impl Sample for u8 {
    #[inline(always)]
    fn as_bytes(plane: Plane<'_>) -> Option<Plane<'_>> {
        Some(plane)
    }

    #[inline(always)]
    fn wrap(value: i32) -> Self {
        value as Self
    }
}

impl Sample for u16 {
    #[inline(always)]
    fn wrap(value: i32) -> Self {
        value as Self
    }
}
