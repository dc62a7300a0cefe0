//! Each vector kernel against its plain twin, at every level and depth, with the samples around the block.

use std::array::from_fn;

use bytemuck::{Zeroable, zeroed_box};
use fastrand::Rng;
use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::{CpuLevel, dispatch};

use super::deblock::{Edge, LumaLimits};
use super::inter::{Prediction, Weighting, Window};
use super::sao::Classes;
use super::transform::Coefficients;
use super::*;
use crate::tables::{CHROMA_TAPS, LUMA_TAPS};

const SIDE: usize = 80;

/// One call of a kernel on input that the dice choose.
trait Trial {
    fn run<K: Kernels, T: Sample>(kernels: K, dice: &mut Rng, depth: Depth) -> Vec<impl Into<i32>>;
}

fn agree<R: Trial>(trials: u64) {
    for seed in 0..trials {
        let depth = Depth(8 + (seed / 2 % 5) as u32);
        let outcome = |level| {
            let dice = &mut Rng::with_seed(seed);
            dispatch!(level, kernels => match seed % 2 {
                0 => R::run::<_, u8>(kernels, dice, Depth(8)).into_iter().map(Into::into).collect::<Vec<i32>>(),
                _ => R::run::<_, u16>(kernels, dice, depth).into_iter().map(Into::into).collect(),
            })
        };
        let plain = outcome(CpuLevel::Scalar);
        for level in CpuLevel::supported().into_iter().skip(1) {
            assert!(outcome(level) == plain, "seed {seed} at {}", level.name());
        }
    }
}

/// Noise, extremes or a nearly flat field.
fn picture<T: Sample>(dice: &mut Rng, depth: Depth) -> Vec<T> {
    let (kind, base, spread) = (dice.u8(..3), dice.i32(0..=depth.max()), 1 << dice.u32(..depth.0 - 3));
    let mut sample = || match kind {
        0 => dice.i32(0..=depth.max()),
        1 => depth.max() * dice.i32(0..2),
        _ => base + dice.i32(0..=spread),
    };
    (0..SIDE * SIDE).map(|_| depth.clip(sample())).collect()
}

fn view<T>(samples: &[T]) -> Plane<'_, T> {
    Plane::new(samples, SIDE, SIDE, SIDE)
}

fn view_mut<T>(samples: &mut [T]) -> PlaneMut<'_, T> {
    PlaneMut::new(samples, SIDE, SIDE, SIDE)
}

/// Calls `$call` with the sizes of one kind of transform block.
macro_rules! for_some_size {
    ($dice:expr, $call:ident) => {
        match $dice.u8(..7) {
            0 => $call!(4, 4),
            1 => $call!(8, 8),
            2 => $call!(16, 16),
            3 => $call!(32, 32),
            4 => $call!(4, 8),
            5 => $call!(8, 16),
            _ => $call!(16, 32),
        }
    };
}

#[test]
fn inter_prediction_matches_its_twin() {
    struct Inter;
    impl Trial for Inter {
        fn run<K: Kernels, T: Sample>(kernels: K, dice: &mut Rng, depth: Depth) -> Vec<impl Into<i32>> {
            let [mut first, second, mut to] = from_fn(|_| picture::<T>(dice, depth));
            if dice.u8(..4) == 0 {
                // The pattern that takes the half-sample filters to their highest value.
                let is_high = |at: usize| LUMA_TAPS[2][at % 8] > 0;
                first = (0..SIDE * SIDE)
                    .map(|at| T::wrap(depth.max() * i32::from(is_high(at) == is_high(at / SIDE))))
                    .collect();
            }
            let is_chroma = dice.bool();
            let filters: &'static [_] = if is_chroma { &CHROMA_TAPS } else { &LUMA_TAPS };
            let [first, second] = [&first, &second].map(|samples| {
                let taps = from_fn(|_| (dice.u8(..3) > 0).then(|| &filters[dice.usize(1..filters.len())]));
                Window { plane: view(samples), x: 6, y: 3, taps }
            });
            let (second, shift) = (dice.bool().then_some(second), 14 - depth.0 + dice.u32(..9));
            let weights = from_fn(|_| from_fn(|_| dice.i16(-127..=255)));
            let offsets = from_fn(|_| dice.i32(-depth.grey()..depth.grey()) << shift);
            let weighting = (dice.u8(..3) == 0).then_some(Weighting { weights, offsets, shift });
            let block = view_mut(&mut to).part(4, 2, 4 * dice.usize(1..=16), 2 * dice.usize(1..=32));
            let (prediction, mut scratch) = (Prediction { first, second, weighting, depth }, zeroed_box());
            match is_chroma {
                true => kernels.predict_inter::<T, 2>(&prediction, block, &mut scratch),
                false => kernels.predict_inter::<T, 1>(&prediction, block, &mut scratch),
            }
            to
        }
    }
    agree::<Inter>(1500);
}

#[test]
fn transforms_and_reconstruction_match_their_twins() {
    struct Transform;
    impl Trial for Transform {
        fn run<K: Kernels, T: Sample>(kernels: K, dice: &mut Rng, depth: Depth) -> Vec<impl Into<i32>> {
            let (mut to, mut residuals) = (picture::<T>(dice, depth), [Values::zeroed(); 2]);
            let prediction = dice.bool().then(|| Values(from_fn(|_| dice.i16(0..=depth.max() as i16))));
            macro_rules! transform {
                ($size:literal, $width:literal) => {{
                    for residual in &mut residuals {
                        let (columns, rows, shift) = (dice.usize(1..=$size), dice.usize(1..=$size), dice.u32(..12));
                        let is_coded = |at: usize| at / $size < columns && at % $size < rows;
                        let values = &Values(from_fn(|at| if is_coded(at) { dice.i16(..) >> shift } else { 0 }));
                        let coefficients = Coefficients { values, columns, rows, sine: $size == 4 && dice.bool() };
                        kernels.inverse_transform::<$size>(coefficients, depth, residual, &mut Values([77; 1024]));
                    }
                    let (block, residuals) =
                        (view_mut(&mut to).part(4, 4, $width, $size), dice.bool().then_some(residuals.each_ref()));
                    kernels.reconstruct::<T, $size, $width>(block, prediction.as_ref(), residuals, depth);
                }};
            }
            for_some_size!(dice, transform);
            to.into_iter().map(Into::into).chain(residuals[0].0.map(i32::from)).collect::<Vec<i32>>()
        }
    }
    agree::<Transform>(600);
}

#[test]
fn intra_prediction_matches_its_twin() {
    struct Intra;
    impl Trial for Intra {
        fn run<K: Kernels, T: Sample>(kernels: K, dice: &mut Rng, depth: Depth) -> Vec<impl Into<i32>> {
            let mut sides = from_fn(|_| from_fn(|_| dice.i16(0..=depth.max() as i16)));
            let (mut memory, mode, filters_edges) = ([Values::zeroed(); 2], dice.u8(..35), dice.bool());
            macro_rules! predict {
                ($size:literal, $width:literal) => {
                    kernels.predict_intra::<$size, $width>(&mut sides, mode, filters_edges, depth, memory.each_mut())
                };
            }
            for_some_size!(dice, predict);
            memory[0].0.to_vec()
        }
    }
    agree::<Intra>(3000);
}

#[test]
fn deblocking_matches_its_twin() {
    struct Deblock;
    impl Trial for Deblock {
        fn run<K: Kernels, T: Sample>(kernels: K, dice: &mut Rng, depth: Depth) -> Vec<impl Into<i32>> {
            let mut samples = picture::<T>(dice, depth);
            let plane = &mut view_mut(&mut samples);
            for _ in 0..12 {
                let edge = Edge { x: 8 * dice.usize(1..8), y: 8 * dice.usize(1..8), depth };
                let luma = LumaLimits { tc: from_fn(|_| dice.u8(..=24)), beta: from_fn(|_| dice.u8(..=64)) };
                let chroma = from_fn(|_| from_fn(|_| dice.u8(..=24)));
                match dice.u8(..5) {
                    0 => kernels.filter_luma::<T, true>(plane, edge, luma),
                    1 => kernels.filter_luma::<T, false>(plane, edge, luma),
                    2 => kernels.filter_chroma::<T, true, 2>(plane, edge, chroma),
                    3 => kernels.filter_chroma::<T, false, 2>(plane, edge, chroma),
                    _ => kernels.filter_chroma::<T, false, 1>(plane, edge, chroma),
                }
            }
            samples
        }
    }
    agree::<Deblock>(600);
}

#[test]
fn sample_adaptive_offsets_match_their_twin() {
    struct Offsets;
    impl Trial for Offsets {
        fn run<K: Kernels, T: Sample>(kernels: K, dice: &mut Rng, depth: Depth) -> Vec<impl Into<i32>> {
            let [from, mut to] = from_fn(|_| picture::<T>(dice, depth));
            let (width, height) = (2 * dice.usize(1..=32), dice.usize(1..=64));
            let at = |x, y| view(&from).part(x, y, width, height);
            let bands = from_fn(|_| dice.u8(..32));
            let classes = if dice.bool() { Classes::Bands(bands) } else { Classes::Edges([at(0, 0), at(4, 2)]) };
            let offsets = from_fn(|_| from_fn(|_| dice.i8(-124..=124)));
            kernels.apply_offsets(at(2, 1), &classes, &offsets, depth, view_mut(&mut to).part(3, 3, width, height));
            to
        }
    }
    agree::<Offsets>(300);
}

#[test]
fn measures_match_their_twins() {
    struct Measures;
    impl Trial for Measures {
        fn run<K: Kernels, T: Sample>(kernels: K, dice: &mut Rng, depth: Depth) -> Vec<impl Into<i32>> {
            let [a, b] = encoder_pictures::<T>(dice, Depth(depth.0.min(10)));
            let both = |width, height| (view(&a).part(0, 8, width, height), view(&b).part(8, 8, width, height));
            let (wide, small) =
                (both(8 << dice.u8(..4), 4 * dice.usize(1..=16)), both(8 << dice.u8(..3), 4 * dice.usize(1..=8)));
            let square = if dice.u8(..4) == 0 { both(4, 4) } else { both(8 << dice.u8(..4), 8 * dice.usize(1..=8)) };
            let sums = [
                kernels.sad(wide.0, wide.1),
                kernels.squared_error(small.0, small.1),
                kernels.satd(square.0, square.1),
            ];
            let (width, height) = (16 * dice.usize(..=4), dice.usize(1..=64));
            let ((source, own), beside) = (both(width, height), [7, 9].map(|at| view(&b).part(at, at, width, height)));
            let edges = kernels.edge_sums(source, own, beside);
            [&sums.map(u32::cast_signed), edges.as_flattened().as_flattened()].concat()
        }
    }
    agree::<Measures>(400);
}

#[test]
fn residuals_and_forward_transforms_match_their_twins() {
    struct Forward;
    impl Trial for Forward {
        fn run<K: Kernels, T: Sample>(kernels: K, dice: &mut Rng, depth: Depth) -> Vec<impl Into<i32>> {
            let depth = Depth(if T::WIDE { 10 } else { depth.0 });
            let ([a, b], mut residuals, mut outcome) =
                (encoder_pictures::<T>(dice, depth), [Values::zeroed(); 2], Vec::new());
            macro_rules! transform {
                ($size:literal, $width:literal) => {{
                    let (source, prediction) = (view(&a).part(4, 4, $width, $size), view(&b).part(4, 4, $width, $size));
                    outcome.extend(
                        kernels.subtract::<T, $size, $width>(source, prediction, &mut residuals).map(u32::cast_signed),
                    );
                    let samples = Values(from_fn(|_| dice.i16(0..1 << depth.0)));
                    outcome.extend(kernels.gradients::<$size>(&samples, depth));
                    for residual in &residuals[..$width / $size] {
                        let (mut memory, mut found) = ([Values([77; 1024]); 2], [0; 32]);
                        kernels.transform::<$size>(residual, $size == 4 && dice.bool(), depth, memory.each_mut());
                        let squares =
                            kernels.survivors::<$size>(&memory[0], dice.i16(0..) >> dice.u8(..15), &mut found);
                        let values = [residual, &memory[0]].into_iter().flat_map(|values| &values.0[..$size * $size]);
                        outcome.extend(values.map(|&value| i32::from(value)));
                        outcome.extend(found.into_iter().chain(squares).map(u32::cast_signed));
                    }
                }};
            }
            for_some_size!(dice, transform);
            outcome
        }
    }
    agree::<Forward>(600);
}

/// A source and its prediction. Some are opposites in stripes or squares, which gives the largest sums.
fn encoder_pictures<T: Sample>(dice: &mut Rng, depth: Depth) -> [Vec<T>; 2] {
    if dice.bool() {
        return from_fn(|_| picture(dice, depth));
    }
    let (across, down) = (dice.usize(..8), dice.usize(..8));
    let sample =
        |at: usize, side: u32| (((at % SIDE) & across).count_ones() + ((at / SIDE) & down).count_ones() + side) % 2;
    [0, 1].map(|side| (0..SIDE * SIDE).map(|at| T::wrap(depth.max() * sample(at, side).cast_signed())).collect())
}
