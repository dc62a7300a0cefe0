//! Fetches a block at any place of a picture, by bilinear interpolation.

use std::array::from_fn;

use mpp_buffer::Plane;

use super::BLOCK;
use crate::Sample;

/// Rows of a block.
pub(super) type Samples = [[u16; BLOCK]];

/// Fills `to` from `corner` on, which is in eighths of a sample. `STEP` is 2 for interleaved chroma, else 1.
pub(super) fn interpolate<T: Sample, const STEP: usize>(plane: Plane<'_, T>, corner: [i32; 2], to: &mut Samples) {
    let (x, y) = ((corner[0] >> 3) as isize * STEP as isize, (corner[1] >> 3) as isize);
    let (right, down) = ((corner[0] & 7) as u16, (corner[1] & 7) as u32);
    let across = |y: isize| -> [u16; BLOCK] {
        let row = plane.row(y.max(0).cast_unsigned().min(plane.height() - 1));
        let nearest =
            |at: usize| (x + (at - at % STEP).cast_signed()).max(0).cast_unsigned().min(row.len() - STEP) + at % STEP;
        let inside = row.get(x.cast_unsigned()..).and_then(<[T]>::first_chunk::<{ BLOCK + 2 }>);
        let samples = inside.copied().unwrap_or_else(|| from_fn(|at| row[nearest(at)]));
        let sample = |at: usize| samples[at].into() as u16;
        from_fn(|at| sample(at).wrapping_mul(8 - right).wrapping_add(sample(at + STEP).wrapping_mul(right)))
    };
    let mut upper = across(y);
    for (y, to) in (y + 1..).zip(to) {
        let lower = across(y);
        *to = from_fn(|at| ((u32::from(upper[at]) * (8 - down) + u32::from(lower[at]) * down + 32) >> 6) as u16);
        upper = lower;
    }
}
