//! One harness that compares each kernel, at every CPU level, with its plain twin. Outputs are whole canvases, so a
//! stray write shows too.

use std::array::from_fn;

use fastrand::Rng;
use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::{Block, BlockMut, CpuLevel, Strip, StripMut, dispatch, outlined};

use super::*;

const SIDE: usize = 32;

struct Canvas<T>([T; SIDE * SIDE]);

impl<T: Sample> Canvas<T> {
    /// Noise of a random depth round a random level, or only the extremes.
    fn random(kernels: impl Depth<Sample = T>, rng: &mut Rng) -> Self {
        let most = (256 << kernels.extra_bits()) - 1;
        let (level, depth) = (rng.i32(0..=most), most * [2, 4, 12, 40, 255, 0][rng.usize(..6)] / 255);
        Self(from_fn(|_| T::wrap(if depth == 0 { most * rng.i32(0..2) } else { (level + rng.i32(0..=depth)) & most })))
    }

    fn plane(&self) -> Plane<'_, T> {
        Plane::new(&self.0, SIDE, SIDE, SIDE)
    }

    fn plane_mut(&mut self) -> PlaneMut<'_, T> {
        PlaneMut::new(&mut self.0, SIDE, SIDE, SIDE)
    }
}

/// Declares a test whose body draws its input from `$rng`, calls `$kernels`, and leaves its output in `$canvas`.
macro_rules! agrees {
    ($name:ident, |$kernels:ident, $rng:ident, $canvas:ident| $body:block) => {
        #[test]
        fn $name() {
            fn case<K: Kernels>($kernels: K, seed: u64) -> [K::Sample; SIDE * SIDE] {
                let $rng = &mut Rng::with_seed(seed);
                let mut canvas = Canvas::random($kernels, $rng);
                let $canvas = &mut canvas;
                outlined!($kernels, |$rng, $canvas| $body);
                canvas.0
            }
            for seed in 0..1500 {
                let extra_bits = 1 + u32::from(seed % 4 > 0);
                let expected = (case(Scalar, seed), case(Deep { target: Scalar, extra_bits }, seed));
                for level in CpuLevel::supported().into_iter().skip(1) {
                    let found = dispatch!(level, target => (case(target, seed), case(Deep { target, extra_bits }, seed)));
                    assert_eq!(found.0, expected.0, "case {seed} on {level:?}");
                    assert_eq!(found.1, expected.1, "deep case {seed} on {level:?}");
                }
            }
        }
    };
}

macro_rules! inter_tests {
    ($module:ident, $width:literal, $luma_window:literal) => {
        mod $module {
            use super::*;

            agrees!(luma, |kernels, rng, canvas| {
                let (source, height) = (Canvas::random(kernels, rng), 4 << rng.usize(..3));
                let source = Strip::<_, $luma_window>::at(source.plane(), 1, 1, height + 5);
                let fraction = (rng.usize(..4), rng.usize(..4));
                kernels.interpolate_luma(
                    source,
                    StripMut::<_, $width>::at(&mut canvas.plane_mut(), 3, 3, height),
                    fraction,
                );
            });

            agrees!(chroma, |kernels, rng, canvas| {
                let (source, height) = (Canvas::random(kernels, rng), 2 << rng.usize(..4));
                let source = Strip::<_, { $width + 2 }>::at(source.plane(), 1, 1, height + 1);
                let fraction = (rng.usize(..8), rng.usize(..8));
                kernels.interpolate_chroma(
                    source,
                    StripMut::<_, $width>::at(&mut canvas.plane_mut(), 3, 3, height),
                    fraction,
                );
            });

            agrees!(weights, |kernels, rng, canvas| {
                let (other, height, plane) =
                    (Canvas::random(kernels, rng), 2 << rng.usize(..4), &mut canvas.plane_mut());
                let (to, other) =
                    (StripMut::<_, $width>::at(plane, 3, 3, height), Strip::at(other.plane(), 1, 1, height));
                let weighting = Weighting {
                    weights: from_fn(|_| from_fn(|_| rng.i16(-128..=128))),
                    offset: from_fn(|_| rng.i16(-128..128) << kernels.extra_bits()),
                    log2_denominator: rng.u8(..8),
                };
                match rng.u8(..3) {
                    0 => kernels.average(to, other),
                    1 => kernels.weigh(to, &weighting),
                    _ => kernels.blend(to, other, &weighting),
                }
            });
        }
    };
}

inter_tests!(width_16, 16, 24);
inter_tests!(width_8, 8, 16);
inter_tests!(width_4, 4, 16);

agrees!(gathering_past_the_border, |kernels, rng, canvas| {
    let (source, corner) = (Canvas::random(kernels, rng), (rng.isize(-30..30), rng.isize(-40..40)));
    let (plane, rows) = (source.plane().part(0, 0, 16 << rng.usize(..2), 9), &mut canvas.0.as_chunks_mut().0[..21]);
    if rng.bool() {
        kernels.gather::<1>(plane, corner, rows)
    } else {
        kernels.gather::<2>(plane, (2 * corner.0, corner.1), rows)
    }
});

fn coefficients<C: Coefficient, const N: usize>(rng: &mut Rng) -> [C; N] {
    let shift = rng.u32(32 - 8 * size_of::<C>() as u32..28);
    from_fn(|_| C::wrap(rng.i32(..) >> shift))
}

agrees!(transforms, |kernels, rng, canvas| {
    let (mut luma, mut chroma, mut large) = (coefficients(rng), coefficients(rng), coefficients(rng));
    let plane = &mut canvas.plane_mut();
    kernels.add_rows(BlockMut::at(plane, 1, 1), &kernels.inverse_4x4::<false>(&mut luma));
    kernels.add_rows(BlockMut::at(plane, 1, 6), &kernels.inverse_4x4::<true>(&mut chroma));
    kernels.add_rows(BlockMut::at(plane, 1, 11), &kernels.inverse_8x8(&mut large));
    assert!(luma.iter().chain(&chroma).chain(&large).all(|&left| left == Default::default()));
});

agrees!(intra_blocks, |kernels, rng, canvas| {
    let (around, residual) = (Canvas::random(kernels, rng), from_fn::<[i16; 8], 8, _>(|_| coefficients(rng)));
    let (mode, available) = (NxnMode(rng.u8(..9)), Available::from_bits_truncate(rng.u8(..) | rng.u8(..)));
    let small = kernels.predict_4x4(Block::at(around.plane(), 1, 1), mode, available);
    let large = kernels.predict_8x8(Block::at(around.plane(), 1, 1), mode, available);
    kernels.construct(BlockMut::at(&mut canvas.plane_mut(), 1, 1), &small, Block::of(&residual).part(0, 0));
    kernels.construct(BlockMut::at(&mut canvas.plane_mut(), 1, 6), &large, Block::of(&residual));
    canvas.0[512..528].copy_from_slice(small.as_flattened());
    canvas.0[528..592].copy_from_slice(large.as_flattened());
});

agrees!(intra_planes, |kernels, rng, canvas| {
    let (around, mode, available) = (Canvas::random(kernels, rng), WholeMode::Plane, Available::all());
    let [luma, short, tall, _] = bytemuck::cast_mut::<_, [[[K::Sample; 16]; 16]; 4]>(&mut canvas.0);
    kernels.predict_16x16(Block::at(around.plane(), 1, 1), mode, available, luma);
    kernels.predict_chroma::<8, 9>(Block::at(around.plane(), 1, 1), mode, available, short.first_chunk_mut().unwrap());
    kernels.predict_chroma::<16, 17>(Block::at(around.plane(), 1, 1), mode, available, tall);
});

agrees!(edges, |kernels, rng, canvas| {
    let (vertical, strong) = (rng.bool(), rng.bool());
    let dropped =
        if strong { Strengths::outer(vertical) } else { 0 } | if rng.bool() { Strengths::odd(vertical) } else { 0 };
    let strengths = Strengths { low: rng.u16(..), high: rng.u16(..), strong }.only(!dropped);
    let [a, b, c, d] = from_fn(|_| Thresholds::new(rng.i32(10..52), [rng.i8(-12..=12), rng.i8(-12..=12)]));
    let plane = &mut canvas.plane_mut();
    if vertical {
        kernels.filter_luma_vertical(BlockMut::at(plane, 1, 1), strengths, a, b);
        kernels.filter_chroma::<true>(BlockMut::at(plane, 1, 22), strengths, [a, b], [c, d]);
    } else {
        kernels.filter_luma_horizontal(BlockMut::at(plane, 1, 1), strengths, a, b);
        kernels.filter_chroma::<false>(BlockMut::at(plane, 1, 22), strengths, [a, b], [c, d]);
    }
});

agrees!(median, |kernels, rng, canvas| {
    let reach = [1, 300, i16::MAX][rng.usize(..3)];
    let vectors = from_fn(|_| Mv { x: rng.i16(!reach..=reach), y: rng.i16(!reach..=reach) });
    canvas.0[..4].copy_from_slice(&kernels.median(vectors).bits().to_le_bytes().map(|byte| Sample::wrap(byte.into())));
});

agrees!(motion, |kernels, rng, canvas| {
    let (reach, pictures) = ([1, 3, i16::MAX][rng.usize(..3)], rng.u8(..2));
    let [current, left, top] = from_fn(|_| Facts {
        pictures: from_fn(|_| from_fn(|_| rng.u8(..=pictures))),
        traits: if rng.bool() { Traits::FIELD } else { Traits::empty() },
        vectors: from_fn(|_| from_fn(|_| from_fn(|_| Mv { x: rng.i16(-reach..=reach), y: rng.i16(-reach..=reach) }))),
        ..Facts::BLANK
    });
    canvas.0[0] = Sample::wrap(kernels.quads_that_move(&current, &left, &top).into());
});
