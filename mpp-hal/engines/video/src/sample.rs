//! How samples are stored.

use std::fmt::Debug;

use bytemuck::Pod;

/// A sample in memory: a byte, or the low bits of a word.
pub trait Sample: Pod + Default + Debug + PartialEq + Into<i32> + Send + Sync {
    /// Whether it is a word.
    const WIDE: bool = size_of::<Self>() == 2;

    /// The low bits of `value`.
    fn wrap(value: i32) -> Self;
}

impl Sample for u8 {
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
