//! Block noise estimates, and their sum over the picture.

use std::ops::Range;

use mpp_codec::enhance::NOISE_BLOCK;
use mpp_codec::enhance::state::Dndi;
use mpp_simd::{Cpu, Scalar, SimdBase, Vector};

use crate::track::Input;

const COLUMNS: usize = NOISE_BLOCK.0;
const ROWS: usize = NOISE_BLOCK.1;
/// About this many strips of blocks are looked at. Each stands for those that are not.
const STRIPS: usize = 24;

type Samples = [u8; COLUMNS];

/// Arithmetic on a row of a block.
pub(crate) trait Kernels: Copy {
    /// The sum of absolute differences.
    fn difference(self, a: Samples, b: Samples) -> u32;
    /// Rounded up.
    fn mean(self, a: Samples, b: Samples) -> Samples;
}

impl Kernels for Scalar {
    fn difference(self, a: Samples, b: Samples) -> u32 {
        a.into_iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(b))).sum()
    }

    fn mean(self, a: Samples, b: Samples) -> Samples {
        std::array::from_fn(|x| (u16::from(a[x]) + u16::from(b[x])).div_ceil(2) as u8)
    }
}

impl<S: Cpu> Kernels for Vector<S> {
    #[inline(always)]
    fn difference(self, a: Samples, b: Samples) -> u32 {
        self.0.sad_u8x16(self.0.load(&a), self.0.load(&b)).reduce_sum() as u32
    }

    #[inline(always)]
    fn mean(self, a: Samples, b: Samples) -> Samples {
        *self.0.average_u8x16(self.0.load(&a), self.0.load(&b))
    }
}

/// Ten times the standard deviation of a block's noise, unless it is blank or has a structure.
#[inline(always)]
fn estimate(k: impl Kernels, dndi: &Dndi, now: [&[u8]; ROWS], before: Option<[&[u8]; ROWS]>, x: usize) -> Option<u32> {
    let at = |row: &[u8], x: usize| -> Samples { row[x..x + COLUMNS].try_into().unwrap_or_default() };
    let pairs = if dndi.progressive_dn { [(0, 1), (2, 3)] } else { [(0, 2), (1, 3)] };
    let (mut fine, mut coarse) = (0, 0);
    for (upper, lower) in pairs.map(|(upper, lower)| (now[upper], now[lower])) {
        // Half the difference of the diagonals of 2x2 samples: slopes and upright or level edges leave none.
        fine += k.difference(k.mean(at(upper, x), at(lower, x + 1)), k.mean(at(upper, x + 1), at(lower, x)));
        coarse += k.difference(at(upper, x), at(lower, x + 2));
    }
    // White noise gives 0.8 standard deviations for each fine difference, and 1.13 for each coarse one.
    let structured = 2 * coarse > 5 * fine + 64 * dndi.bne_edge_threshold as u32;
    let mut change = u32::MAX;
    if let Some(before) = before {
        change = 0;
        for y in 0..ROWS {
            change += k.difference(at(now[y], x), at(before[y], x));
        }
    }
    (coarse > 0 && !structured).then_some((fine * 25 / 64).min(change / 5))
}

/// The sum and the count of the estimates that pass, for the blocks that start in `columns` of the luma.
#[inline(always)]
pub(crate) fn measure(
    kernels: impl Kernels,
    dndi: &Dndi,
    now: Input<'_>,
    before: Option<Input<'_>>,
    columns: &Range<usize>,
) -> (u32, u32) {
    let (strips, across) = (now.height() / ROWS, now.subsampling().0);
    let every = (strips / STRIPS).max(1);
    let end = columns.end.div_ceil(across).min(now.width.saturating_sub(COLUMNS + 1));
    let (mut spare, mut sum, mut count) = (<[[Vec<u8>; ROWS]; 2]>::default(), 0_u32, 0_u32);
    for top in (every / 2..strips).step_by(every).map(|strip| ROWS * strip) {
        let [own, other] = &mut spare;
        let (rows, before) = (now.rows(top, own), before.map(|before| before.rows(top, other)));
        for x in (columns.start / across..end).step_by(COLUMNS) {
            if let Some(estimate) =
                estimate(kernels, dndi, rows, before, x).filter(|&e| e <= dndi.bne_noise_threshold as u32)
            {
                (sum, count) = (sum + estimate, count + 1);
            }
        }
    }
    (sum * every as u32, count * every as u32)
}
