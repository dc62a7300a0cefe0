//! The pixel kernels that study macroblocks. Each has a plain twin and a vector body that gives the same values.

use std::array::from_fn;

use mpp_simd::*;

/// Eight rows of sixteen samples: half a macroblock's luma, or all its chroma.
pub type Half = [[u8; 16]; 8];

/// A macroblock's luma.
pub type Luma = [[u8; 16]; 16];

/// An array of `$body` for each listed `$index`. A closure would lose the target's instructions, and a loop might not
/// be unrolled, which constant shuffles need.
#[macro_export]
macro_rules! each {
    ($index:ident in [$($value:expr),+] => $body:expr) => { [$({ let $index: usize = $value; $body }),+] };
}

/// The default bodies are the plain twins.
pub trait TileKernels: Target {
    /// Eight rows of Cb and of Cr as one block.
    fn interleave(self, cb: Block<'_, u8, 8, 8>, cr: Block<'_, u8, 8, 8>, out: &mut Half) {
        *out = from_fn(|y| from_fn(|x| [cb, cr][x % 2].row(y)[x / 2]));
    }

    /// The sum of absolute differences.
    fn distance(self, a: &Luma, b: Block<'_, u8, 16, 16>) -> u32 {
        (0..256).map(|at| u32::from(a[at / 16][at % 16].abs_diff(b.row(at / 16)[at % 16]))).sum()
    }

    /// The squared error of eight rows.
    fn error(self, a: &Half, b: &Half) -> u32 {
        a.as_flattened().iter().zip(b.as_flattened()).map(|(a, b)| u32::from(a.abs_diff(*b)).pow(2)).sum()
    }

    /// The squared error of each quadrant.
    fn errors(self, a: &Luma, b: &Luma) -> [u32; 4] {
        let squared = |x: usize, y: usize| u32::from(a[y][x].abs_diff(b[y][x])).pow(2);
        from_fn(|index| (0..64).map(|at| squared(index % 2 * 8 + at % 8, index / 2 * 8 + at / 8)).sum())
    }

    /// The squared error from its own mean of each of two 8x8 blocks. With `CHROMA`, rows hold them in turn.
    fn variances<const CHROMA: bool>(self, samples: &Half) -> [u32; 2] {
        [0, 1].map(|side| {
            let column = move |x: usize| if CHROMA { 2 * x + side } else { 8 * side + x };
            let values = || samples.iter().flat_map(|row| (0..8).map(move |x| u32::from(row[column(x)])));
            values().map(|value| value * value).sum::<u32>() - values().sum::<u32>().pow(2) / 64
        })
    }
}

impl TileKernels for Scalar {}

#[inline(always)]
fn load_32<S: Cpu>(s: S, rows: &[[u8; 16]], first: usize) -> u8x32<S> {
    u8x32::from_slice(s, rows[first..first + 2].as_flattened())
}

#[inline(always)]
fn squared_distances<S: Cpu>(s: S, a: &Half, b: &Half) -> u32x4<S> {
    s.squared_distances(each!(y in [0, 2, 4, 6] => [load_32(s, a, y), load_32(s, b, y)]))
}

impl<S: Cpu> TileKernels for Vector<S> {
    #[inline(always)]
    fn interleave(self, cb: Block<'_, u8, 8, 8>, cr: Block<'_, u8, 8, 8>, out: &mut Half) {
        let s = self.0;
        each!(y in [0, 1, 2, 3, 4, 5, 6, 7] => out[y] = *s.load(cb.row(y)).zip_low(s.load(cr.row(y))));
    }

    #[inline(always)]
    fn distance(self, a: &Luma, b: Block<'_, u8, 16, 16>) -> u32 {
        let s = self.0;
        let mut sums = Distances::zero(s);
        each!(y in [0, 2, 4, 6, 8, 10, 12, 14] => {
            sums = s.add_distances(sums, load_32(s, a, y), s.load_pair(b.row(y), b.row(y + 1)));
        });
        s.total_distances(sums).reduce_sum() as u32
    }

    #[inline(always)]
    fn error(self, a: &Half, b: &Half) -> u32 {
        squared_distances(self.0, a, b).reduce_sum()
    }

    #[inline(always)]
    fn errors(self, a: &Luma, b: &Luma) -> [u32; 4] {
        let [upper, lower] = each!(half in [0, 1] => {
            squared_distances(self.0, &a.as_chunks().0[half], &b.as_chunks().0[half])
        });
        *(upper.unzip_low(lower) + upper.unzip_high(lower))
    }

    #[inline(always)]
    fn variances<const CHROMA: bool>(self, samples: &Half) -> [u32; 2] {
        let s = self.0;
        let (mut sums, mut squares) = ([i16x16::splat(s, 0); 2], [i32x8::splat(s, 0); 2]);
        each!(y in [0, 2, 4, 6] => {
            let rows = load_32(s, samples, y);
            let sides: [i16x16<S>; 2] = if CHROMA {
                let pairs = rows.bitcast::<u16x16<S>>();
                [(pairs & 255).bitcast(), (pairs >> 8).bitcast()]
            } else {
                let sides = s.unpack_u8x32::<1>(rows, u8x32::splat(s, 0));
                [sides[0].bitcast(), sides[1].bitcast()]
            };
            each!(side in [0, 1] => {
                sums[side] += sides[side];
                squares[side] += s.squares_i16x16(sides[side]);
            });
        });
        each!(side in [0, 1] => {
            let [low, high] = s.unpack_u8x32::<4>(s.dot_i16x16(sums[side], i16x16::splat(s, 1)).bitcast(), squares[side].bitcast());
            let both = (low.bitcast::<u64x4<S>>() + high.bitcast::<u64x4<S>>()).reduce_sum();
            (both >> 32) as u32 - (both as u32).pow(2) / 64
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_match_their_plain_twins_at_every_level() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..600 {
            let mut sample = || [rng.u8(..), 255 * rng.u8(..2), rng.u8(100..104)][round % 3];
            let [a, b]: [Luma; 2] = from_fn(|_| from_fn(|_| from_fn(|_| sample())));
            let [upper, lower]: [Half; 2] = [a, b].map(|luma| luma.as_chunks().0[0]);
            let results = CpuLevel::supported().into_iter().map(|level| {
                dispatch!(level, kernels => {
                    let mut both = Half::default();
                    kernels.interleave(Block::of(&a).part(0, 0), Block::of(&b).part(8, 8), &mut both);
                    let variances = [kernels.variances::<false>(&upper), kernels.variances::<true>(&lower)];
                    (both, kernels.distance(&a, Block::of(&b)), kernels.errors(&a, &b), kernels.error(&upper, &lower), variances)
                })
            });
            let results: Vec<_> = results.collect();
            assert!(results.iter().all(|result| *result == results[0]), "{results:?}");
        }
    }
}
