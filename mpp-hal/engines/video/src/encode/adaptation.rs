//! The QP of each macroblock: by how much its errors show, and by how long they will last.

use std::ops::RangeInclusive;

use super::{Grid, Tile, TileKernels, Tiles, log2};

/// The steps of QP for each doubling of the variance.
const MASKING: f32 = 2.0;
/// The variance under which errors show no more than they do in a flat block.
const FLAT_VARIANCE: f32 = 29.0;
/// How much a chroma block counts beside a luma block.
const CHROMA_SHARE: f32 = 0.5;
/// A change of QP costs bits, so none is made for fewer sixteenths than this.
const LEAST_CHANGE: i32 = 32;

/// How far the price of a quadrant's errors follows its own texture, and not the macroblock's.
const LUMA_EMPHASIS: f32 = 0.6;
/// The same for chroma.
const CHROMA_EMPHASIS: f32 = 0.7;

/// How much errors show in each luma quadrant of a macroblock, in its chroma, and in all of it.
struct Visibility {
    parts: [f32; 5],
    mean: f32,
}

impl Visibility {
    #[inline(always)]
    fn of(kernels: impl TileKernels, tile: &Tile) -> Self {
        let ([a, b], [c, d]) = (kernels.variances::<false>(tile.half(0)), kernels.variances::<false>(tile.half(1)));
        let [cb, cr] = kernels.variances::<true>(&tile.chroma);
        let shows = |error: u32| 1.0 / (error.cast_signed() as f32 + 64.0 * FLAT_VARIANCE);
        let parts = [shows(a), shows(b), shows(c), shows(d), shows((cb + cr) / 2)];
        let sum = (parts[0] + parts[1]) + (parts[2] + parts[3]) + 2.0 * CHROMA_SHARE * parts[4];
        Self { parts, mean: sum * (1.0 / (4.0 + 2.0 * CHROMA_SHARE)) }
    }

    /// Sixteenths of a QP, higher the better the texture hides errors.
    #[inline(always)]
    fn masking(&self) -> i32 {
        (-16.0 * MASKING * log2(self.mean)) as i32
    }

    #[inline(always)]
    fn emphasis(&self) -> [u32; 5] {
        let (scale, mut emphasis) = (16.0 / self.mean, [0; 5]);
        for (index, (emphasis, part)) in emphasis.iter_mut().zip(self.parts).enumerate() {
            let share = if index < 4 { LUMA_EMPHASIS } else { CHROMA_EMPHASIS };
            *emphasis = (16.5 - 16.0 * share + share * scale * part) as u32;
        }
        emphasis
    }
}

/// How one macroblock is to be quantised.
#[derive(Clone, Copy, Debug)]
pub struct Aim {
    /// Its QP.
    pub qp: u8,
    /// The sixteenths by which that QP is below the ideal.
    pub lean: i32,
    /// By how many steps it differs from the QP that was coded last, if that is known.
    pub change: u8,
    /// How much the errors of each luma quadrant and of the chroma count, in sixteenths.
    pub emphasis: [u32; 5],
}

/// Gives a lower QP to flat macroblocks, where errors show most, and to those that later pictures will draw on.
#[derive(Clone, Copy, Debug)]
pub struct Adaptation<'a> {
    /// The masking that keeps the row's QP: the picture's mean.
    middle: i32,
    /// Each macroblock's offset in sixteenths, for how long it will last.
    lasting: &'a [i16],
    qp_range: [i32; 2],
}

impl<'a> Adaptation<'a> {
    /// For one picture. `lasting` comes from the look-ahead or from [`Background`](super::Background).
    #[inline(always)]
    pub fn new(
        kernels: impl TileKernels,
        source: &impl Tiles,
        grid: Grid,
        lasting: &'a [i16],
        qp_range: &RangeInclusive<u8>,
    ) -> Self {
        let (mut tile, mut sum, mut count) = (Tile::BLACK, 0, 0);
        for (_, at) in grid.survey() {
            source.load(kernels, at, &mut tile);
            (sum, count) = (sum + Visibility::of(kernels, &tile).masking(), count + 1);
        }
        Self { middle: sum / count, lasting, qp_range: [*qp_range.start(), *qp_range.end()].map(i32::from) }
    }

    /// For macroblock `index`, whose QP may be the one that was `coded` last.
    #[inline(always)]
    pub fn aim(&self, kernels: impl TileKernels, tile: &Tile, index: usize, row_qp: u8, coded: Option<u8>) -> Aim {
        let visibility = Visibility::of(kernels, tile);
        let ([lowest, highest], offset) =
            (self.qp_range, visibility.masking() - self.middle + i32::from(self.lasting[index]));
        let ideal = (16 * i32::from(row_qp) + offset).max(16 * lowest).min(16 * highest);
        let qp = coded.map(i32::from).filter(|qp| (ideal - 16 * qp).abs() < LEAST_CHANGE).unwrap_or((ideal + 8) >> 4);
        Aim {
            change: coded.map_or(0, |coded| coded.abs_diff(qp as u8)),
            qp: qp as u8,
            lean: ideal - 16 * qp,
            emphasis: visibility.emphasis(),
        }
    }
}
