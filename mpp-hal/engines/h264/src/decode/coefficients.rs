//! Where coefficients wait between parsing and construction. At all other times this memory is zero.
//!
//! Its types do not name the depth, so that one parser serves all. They are windows that may reach into what follows.

use bytemuck::{Pod, Zeroable, cast_mut, cast_slice_mut};

use crate::kernels::Coefficient;

/// The room that a plane of a macroblock takes at 8 bits. At more, it takes two.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Slot([i16; 256]);

/// The coefficients of one plane of a macroblock.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Coeffs([Slot; 2]);

impl Coeffs {
    /// In the order of [`position`](crate::kernels::position).
    #[inline(always)]
    pub fn of<C: Coefficient>(&mut self) -> &mut [C; 256] {
        cast_slice_mut(&mut self.0).first_chunk_mut().expect("no coefficient is wider than 32 bits")
    }
}

/// The coefficients of a macroblock.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct CoeffPlanes([Slot; CoeffPlanes::SLOTS]);

impl CoeffPlanes {
    /// The most that a macroblock takes, and so the slack that a list needs after its last.
    pub const SLOTS: usize = 6;

    /// Those of macroblock `number`, where each takes `stride` slots.
    #[inline(always)]
    pub fn at(slots: &mut [Slot], number: u8, stride: usize) -> &mut Self {
        cast_mut::<[Slot; 6], _>(slots[usize::from(number) * stride..].first_chunk_mut().expect("a list has slack"))
    }

    #[inline(always)]
    pub fn plane(&mut self, plane: usize, is_deep: bool) -> &mut Coeffs {
        let slots = &mut self.0[plane.min(2) << u8::from(is_deep)..];
        cast_mut::<[Slot; 2], _>(slots.first_chunk_mut().expect("there is room for three planes"))
    }
}

/// Evaluates `$body` with `$coeffs` bound to its coefficients, which are `i32` if it `$is_deep` and else `i16`.
macro_rules! at_depth {
    ($is_deep:expr, |$coeffs:ident| $body:expr) => {
        if $is_deep {
            let $coeffs = $coeffs.of::<i32>();
            $body
        } else {
            let $coeffs = $coeffs.of::<i16>();
            $body
        }
    };
}
pub(super) use at_depth;
