//! Compares each kernel, at every CPU level, with its plain twin.

use std::array::from_fn;

use fastrand::Rng;
use mpp_simd::{CpuLevel, Scalar, dispatch, outlined};

use super::*;

/// Noise of a random depth round a random level, or only the extremes.
fn noise<const W: usize, const H: usize>(rng: &mut Rng) -> [[u8; W]; H] {
    let (level, depth) = (rng.u8(..), [2, 12, 255, 0][rng.usize(..4)]);
    let mut sample = || if depth == 0 { 255 * rng.u8(..2) } else { level.wrapping_add(rng.u8(..=depth)) };
    from_fn(|_| from_fn(|_| sample()))
}

fn thresholds(rng: &mut Rng) -> (Thresholds, u16) {
    let most = 1 << rng.u32(4..16);
    (from_fn(|_| from_fn(|_| rng.u16(..most))), rng.u16(..))
}

/// Declares a test whose body draws its input from `$rng`, calls `$kernels`, and gives a value of `$type`.
macro_rules! agrees {
    ($name:ident, |$kernels:ident, $rng:ident| -> $type:ty $body:block) => {
        #[test]
        fn $name() {
            fn case<K: Kernels>($kernels: K, seed: u64) -> $type {
                let $rng = &mut Rng::with_seed(seed);
                outlined!($kernels, |$rng| $body)
            }
            for seed in 0..300 {
                let expected = case(Scalar, seed);
                for level in CpuLevel::supported().into_iter().skip(1) {
                    assert_eq!(dispatch!(level, kernels => case(kernels, seed)), expected, "case {seed} on {level:?}");
                }
            }
        }
    };
}

macro_rules! partition_agrees {
    ($name:ident, $width:literal, $height:literal) => {
        agrees!($name, |kernels, rng| -> ([u32; 3], [u32; 4], [[u8; 16]; 16]) {
            let (source, a, b, mut out, mut pattern) = (noise(rng), noise(rng), noise(rng), noise(rng), Pattern::EMPTY);
            let blend = [Block::of(&a), Block::of(&b)];
            kernels.prepare::<$width, $height>(Block::of(&source), &mut pattern);
            kernels.mean::<$width, $height>(blend, BlockMut::of(&mut out).part(0, 0));
            let sad = kernels.sad::<$width, $height, 1>(&pattern, [blend[0]]);
            let blended = kernels.sad::<$width, $height, 2>(&pattern, blend);
            let around = kernels.sads_around::<$width, $height>(&pattern, Block::of(&noise(rng)));
            ([sad, blended, kernels.satd::<$width, $height, 2>(&pattern, blend)], around, out)
        });
    };
}

partition_agrees!(partition_16x16, 16, 16);
partition_agrees!(partition_16x8, 16, 8);
partition_agrees!(partition_8x16, 8, 16);
partition_agrees!(partition_8x8, 8, 8);

agrees!(distinct_starts, |kernels, rng| -> [([Vector; 8], u8); 2] {
    let all: [Vector; 8] = from_fn(|_| Vector::new(rng.i16(-12..12), rng.i16(-7..7)));
    let (mut few, corners) = (all, [Vector::new(-8, -4), Vector::new(4, 8)]);
    few[4..].fill(all[0]);
    [kernels.distinct_starts::<7>(all, corners), kernels.distinct_starts::<3>(few, corners)]
});

agrees!(interpolate_whole, |kernels, rng| -> [[u8; 16]; 16] {
    let mut out = noise(rng);
    kernels.interpolate_whole(Block::of(&noise(rng)), (rng.usize(..4), rng.usize(..4)), &mut out);
    out
});

agrees!(gradients, |kernels, rng| -> Gradients { kernels.gradients(&noise(rng), &noise(rng)) });

agrees!(transform_4x4, |kernels, rng| -> ([Spectrum<4>; 2], [u16; 4]) {
    let (mut spectra, (steps, factor)) = ([[[0; 16]; 4]; 2], thresholds(rng));
    kernels.forward_4x4::<false>(&noise(rng), &noise(rng), &mut spectra[0]);
    kernels.forward_4x4::<true>(&noise(rng), &noise(rng), &mut spectra[1]);
    (spectra, kernels.survivors_4x4(&spectra[0], &steps, factor))
});

agrees!(transform_8x8, |kernels, rng| -> (Spectrum<8>, [u64; 2]) {
    let (mut spectrum, (steps, factor)) = ([[0; 16]; 8], thresholds(rng));
    kernels.forward_8x8(&noise(rng), &noise(rng), &mut spectrum);
    (spectrum, kernels.survivors_8x8(&spectrum, &steps, factor))
});

macro_rules! directions_agree {
    ($name:ident, $size:literal) => {
        agrees!($name, |kernels, rng| -> [([u8; 64], u32); 9] {
            let ([edge], mut out) = (noise(rng), Directions::EMPTY);
            kernels.directions::<$size>(&Edge(edge), Block::of(&noise(rng)), &mut out);
            from_fn(|mode| (out.samples[mode], out.costs[mode]))
        });
    };
}

directions_agree!(directions_4x4, 4);
directions_agree!(directions_8x8, 8);

agrees!(half_samples, |kernels, rng| -> [[[u8; 32]; 16]; 3] {
    let (mut samples, mut planes) = (noise(rng), [[[0; 32]; 16]; 3]);
    if rng.bool() {
        // Lines of the filter's signs drive its sums to their limits.
        let (peak, flip) = (|at: usize| at % 3 != 1, rng.bool());
        samples = from_fn(|y| from_fn(|x| 255 * u8::from((peak(x) == peak(y)) != flip)));
    }
    kernels.half_samples(Block::of(&samples), planes.each_mut().map(BlockMut::of));
    planes
});
