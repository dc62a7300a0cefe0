//! Intra prediction from neighbours that are already in hand: 8.4.4.2.3 to 8.4.4.2.6.
//!
//! A block has `N` rows of `W` samples, so it has `W / N` components. The simple loops need no vector twin: their
//! lengths are constant, and the compiler vectorises them.

use mpp_simd::Target;

use super::{Depth, Values};
use crate::tables::{INTRA_ANGLES, INVERSE_ANGLES};

pub const PLANAR: u8 = 0;
pub const DC: u8 = 1;
pub const HORIZONTAL: u8 = 10;
pub const VERTICAL: u8 = 26;

/// Where a [`Side`] has the corner. Before it is room to project the other side.
pub const CORNER: usize = 32;

/// The neighbours along one side of a block, from the corner outwards, with room for a vector's load after them.
pub type Side = [i16; 160];

/// The neighbours above a block, and those to its left.
pub type Sides = [Side; 2];

pub trait IntraKernels: Target {
    /// Projects `main` along `angle`, row by row.
    #[inline(never)]
    fn project<const N: usize, const W: usize>(self, main: &Side, angle: i32, to: &mut Values) {
        for y in 0..N {
            let (start, fraction) = projection(y, angle, W / N);
            for x in 0..W {
                let [near, far] = [main[start + x], main[start + x + W / N]].map(i32::from);
                to.0[y * W + x] = (((32 - fraction) * near + fraction * far + 16) >> 5) as i16;
            }
        }
    }

    /// Swaps rows and columns.
    #[inline(always)]
    fn transpose<const N: usize, const W: usize>(self, from: &Values, to: &mut Values) {
        for (index, value) in to.0[..N * W].iter_mut().enumerate() {
            let (y, x, component) = (index / W, index % W / (W / N), index % (W / N));
            *value = from.0[x * W + y * (W / N) + component];
        }
    }

    /// Predicts a block. `filter_edges` blends the first row or column with the neighbours, where the mode does that.
    #[inline(always)]
    fn predict_intra<const N: usize, const W: usize>(
        self,
        sides: &mut Sides,
        mode: u8,
        filter_edges: bool,
        depth: Depth,
        [to, turned]: [&mut Values; 2],
    ) {
        if mode == PLANAR {
            return if depth.0 <= 10 { planar_in_words::<N, W>(sides, to) } else { planar::<N, W>(sides, to) };
        } else if mode == DC {
            return dc::<N, W>(sides, filter_edges, to);
        }
        let ([above, left], angle) = (sides, i32::from(INTRA_ANGLES[usize::from(mode) - 2]));
        let (main, other, out) = if mode >= 18 { (above, left, &mut *to) } else { (left, above, &mut *turned) };
        if angle < 0 {
            let (step, inverse) = (W / N, usize::from(INVERSE_ANGLES[usize::from(mode) - 11]));
            for back in 1..(N * angle.unsigned_abs() as usize).div_ceil(32).min(N) {
                let from = CORNER + ((back * inverse + 128) >> 8) % 64 * step;
                main[CORNER - back * step..][..step].copy_from_slice(&other[from..][..step]);
            }
        }
        self.project::<N, W>(main, angle, out);
        if W == N && angle == 0 && filter_edges {
            for y in 0..N {
                let value = main[CORNER + 1] + ((other[CORNER + 1 + y] - other[CORNER]) >> 1);
                out.0[y * W] = value.min(depth.max() as i16).max(0);
            }
        }
        if mode < 18 {
            self.transpose::<N, W>(turned, to);
        }
    }
}

/// Where in a [`Side`] row `y` starts, and `iFact`.
#[inline(always)]
pub(super) fn projection(y: usize, angle: i32, step: usize) -> (usize, i32) {
    let position = (y as i32 + 1) * angle;
    (((position >> 5) * step as i32 + (CORNER + step) as i32) as usize % 128, position & 31)
}

/// Defines planar prediction with sums of one type.
macro_rules! planar {
    ($(#[$doc:meta])* $name:ident: $sum:ty) => {
        $(#[$doc])*
        #[inline(always)]
        fn $name<const N: usize, const W: usize>([above, left]: &Sides, to: &mut Values) {
            let step = W / N;
            let at = |side: &Side, index: usize| side[CORNER + step + index] as $sum;
            let (mut sums, mut steps, mut left_weights) = ([0 as $sum; W], [0 as $sum; W], [0 as $sum; W]);
            for x in 0..W {
                let (top, column) = (at(above, x), (x / step) as $sum);
                sums[x] = N as $sum * (top + 1) + (column + 1) * at(above, W + x % step);
                steps[x] = at(left, W + x % step).wrapping_sub(top);
                left_weights[x] = N as $sum - 1 - column;
            }
            for (y, row) in to.0.as_chunks_mut::<W>().0[..N].iter_mut().enumerate() {
                let lefts = [at(left, y * step), at(left, y * step + step - 1)];
                for x in 0..W {
                    sums[x] = sums[x].wrapping_add(steps[x]);
                    row[x] = (sums[x].wrapping_add(left_weights[x].wrapping_mul(lefts[x % 2])) >> (N.ilog2() + 1)) as i16;
                }
            }
        }
    };
}

planar!(planar: u32);
planar! {
    /// For samples of up to ten bits.
    planar_in_words: u16
}

#[inline(always)]
fn dc<const N: usize, const W: usize>([above, left]: &Sides, filter_edges: bool, to: &mut Values) {
    let step = W / N;
    let (above, left) = (&above[CORNER + step..][..W], &left[CORNER + step..][..W]);
    let mut sums = [N as i32; 2];
    for x in 0..W {
        sums[x % step] += i32::from(above[x] + left[x]);
    }
    let means = [(sums[0] >> (N.ilog2() + 1)) as i16, (sums[step - 1] >> (N.ilog2() + 1)) as i16];
    to.0[..N * W].as_chunks_mut().0.fill(means);
    if W == N && filter_edges {
        for (to, above) in to.0.iter_mut().zip(above) {
            *to = (above + 3 * means[0] + 2) >> 2;
        }
        for (y, left) in left.iter().enumerate().skip(1) {
            to.0[y * W] = (left + 3 * means[0] + 2) >> 2;
        }
        to.0[0] = (above[0] + left[0] + 2 * means[0] + 2) >> 2;
    }
}

/// Whether a mode of an `N` by `N` block takes smoothed neighbours: Table 8-4.
#[inline(always)]
pub fn is_smoothed<const N: usize>(mode: u8) -> bool {
    let threshold = match N {
        4 => return false,
        8 => 7,
        16 => 1,
        _ => 0,
    };
    mode != DC && mode.abs_diff(HORIZONTAL).min(mode.abs_diff(VERTICAL)) > threshold
}

/// Smooths the neighbours of a block of one component. `strong` allows nearly straight ones to be replaced by lines.
#[inline(always)]
pub fn smooth<const N: usize>(from: &Sides, strong: bool, depth: Depth, to: &mut Sides) {
    let corner = from[0][CORNER];
    let is_straight = |side: &Side| (corner + side[CORNER + 2 * N] - 2 * side[CORNER + N]).abs() < 1 << (depth.0 - 5);
    let as_lines = N == 32 && strong && is_straight(&from[0]) && is_straight(&from[1]);
    let new_corner = (from[0][CORNER + 1] + 2 * corner + from[1][CORNER + 1] + 2) >> 2;
    for (from, to) in from.iter().zip(to) {
        let (from, to) = (&from[CORNER..], &mut to[CORNER..]);
        if as_lines {
            let slope = i32::from(from[64] - corner);
            for (at, to) in to[..64].iter_mut().enumerate() {
                *to = corner + ((at as i32 * slope + 32) >> 6) as i16;
            }
        } else {
            for at in 1..2 * N + 1 {
                to[at] = (from[at - 1] + 2 * from[at] + from[at + 1] + 2) >> 2;
            }
        }
        (to[0], to[2 * N]) = (if as_lines { corner } else { new_corner }, from[2 * N]);
    }
}
