//! Fetches the neighbours of an intra block, and substitutes for those that it may not use: 8.4.4.2.2.

use mpp_buffer::Plane;
use mpp_simd::Strip;
use mpp_video::Sample;

use super::Neighbours;
use crate::kernels::Depth;
use crate::kernels::intra::{CORNER, Sides};

/// An intra block in its plane's samples.
#[derive(Clone, Copy)]
pub struct IntraBlock {
    pub x: usize,
    pub y: usize,
    pub neighbours: Neighbours,
    /// More than the first sample below its left side is needed.
    pub looks_below: bool,
}

/// For a block of `N` rows of `W` samples in `plane`. `above` is the row above it.
#[inline(always)]
pub fn gather<T: Sample, const N: usize, const W: usize>(
    block: IntraBlock,
    plane: Plane<'_, T>,
    above: &[T],
    depth: Depth,
    sides: &mut Sides,
) {
    let (x, y, step) = (block.x, block.y, W / N);
    let Neighbours { above: top, left, corner } = block.neighbours;
    let (near, all) = ((1 << (N / 4)) - 1, ((1_u32 << (N / 2)) - 1) as u16);
    if !(corner & ((top == near) | (top == all)) & ((left == near) | (left == all))) {
        return gather_any(block, [N, step], plane, above, depth, sides);
    }
    let widen = |sample: T| sample.into() as i16;
    let [to_above, to_left] = sides;
    let (to_above, to_left) = (&mut to_above[CORNER..][..step + 2 * W], &mut to_left[CORNER..][..step + 2 * W]);
    let from = &above[x - step..][..step + W];
    for at in 0..step {
        (to_above[at], to_left[at]) = (widen(from[at]), widen(from[at]));
    }
    for at in step..step + W {
        to_above[at] = widen(from[at]);
    }
    // Taking the near half again, and then masking it, saves a branch that nothing predicts.
    let (far, kept) = (&above[x + if top == all { W } else { 0 }..][..W], -i16::from(top == all));
    let last = [widen(from[W]), widen(from[W + step - 1])];
    for at in 0..W {
        to_above[step + W + at] = widen(far[at]) & kept | last[at % 2] & !kept;
    }

    let column = |first: usize, to: &mut [i16]| {
        // The sample after a lone neighbour is the block's own first, so two can always be read.
        let from = Strip::<T, 2>::at(plane, x - step, first, N);
        for (at, to) in to[..W].iter_mut().enumerate() {
            *to = widen(from.row(at / step)[at % step]);
        }
    };
    column(y, &mut to_left[step..]);
    if left == all && block.looks_below {
        column(y + N, &mut to_left[step + W..]);
    } else {
        let last = [to_left[W], to_left[W + step - 1]];
        to_left[step + W..].as_chunks_mut().0.fill(last);
        if left == all && W == N && N > 4 {
            to_left[step + W] = widen(plane.row(y + N)[x - 1]);
        }
    }
}

/// For any set of neighbours.
#[inline(never)]
fn gather_any<T: Sample>(
    block: IntraBlock,
    [size, step]: [usize; 2],
    plane: Plane<'_, T>,
    above: &[T],
    depth: Depth,
    [to_above, to_left]: &mut Sides,
) {
    let (x, y, reach) = (block.x, block.y, 2 * size);
    let Neighbours { above: top, left, corner } = block.neighbours;
    let has = |units: u16, at: usize| units >> (at / 4) & 1 != 0;
    for component in 0..step {
        let of_left = |at: usize| plane.row(y + at)[x - step + component].into();
        let of_above = |at: usize| above[x + at * step + component - step].into();
        let mut last = match (left, corner, top) {
            (0, false, 0) => depth.grey(),
            (0, false, _) => of_above(1 + 4 * top.trailing_zeros() as usize),
            (0, true, _) => of_above(0),
            _ => of_left(4 * left.ilog2() as usize + 3),
        };
        for at in (0..reach).rev() {
            last = if has(left, at) { of_left(at) } else { last };
            to_left[CORNER + (at + 1) * step + component] = last as i16;
        }
        last = if corner { of_above(0) } else { last };
        (to_left[CORNER + component], to_above[CORNER + component]) = (last as i16, last as i16);
        for at in 0..reach {
            last = if has(top, at) { of_above(at + 1) } else { last };
            to_above[CORNER + (at + 1) * step + component] = last as i16;
        }
    }
}
