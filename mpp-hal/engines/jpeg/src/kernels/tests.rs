use std::array::from_fn;
use std::f64::consts::PI;

use mpp_simd::{CpuLevel, dispatch};

use super::*;

const WEAVES: [Weave; 2] = [Weave::SideBySide, Weave::Alternating];

/// The tile, with a margin that must stay as it is.
fn inverse(level: CpuLevel, mut pair: Pair, steps: &Pair, weave: Weave) -> [[u8; 24]; 10] {
    let mut picture = [[7; 24]; 10];
    let tiles = PlaneMut::new(picture.as_flattened_mut(), 24, 24, 10).part(4, 1, 16, 8);
    dispatch!(level, target => target.inverse(std::slice::from_mut(&mut pair), steps, weave, tiles));
    assert_eq!(pair, Pair::zeroed());
    picture
}

fn forward(level: CpuLevel, tile: &[u8; 128], divisors: &Divisors, weave: Weave) -> ([Pair; 1], [[u64; 2]; 1]) {
    let (mut pairs, mut masks) = ([Pair::zeroed()], [[0; 2]]);
    dispatch!(level, target => target.forward(Plane::new(tile, 16, 16, 8), weave, divisors, &mut pairs, &mut masks));
    (pairs, masks)
}

#[test]
fn the_inverse_matches_its_twin_even_on_impossible_coefficients() {
    let mut dice = fastrand::Rng::with_seed(1);
    for round in 0..3000 {
        let (coded, most) = ([1, 3, 10, 11, 15, 25, 64][round % 7], [1, 40, 1000, i16::MAX][round % 4]);
        let levels: [[i16; 64]; 2] =
            from_fn(|_| from_fn(|place| if place < coded { dice.i16(-most..=most) } else { 0 }));
        let pair = Pair::from_zigzag(&INVERSE_PLACES, |side, place| levels[side][place]);
        let tables: [QuantTable; 2] = from_fn(|_| from_fn(|_| dice.u16(1..[4, 256, u16::MAX][round % 3])));
        let (steps, weave) = (Pair::steps(tables.each_ref()), WEAVES[dice.usize(..2)]);
        let expected = inverse(CpuLevel::Scalar, pair, &steps, weave);
        for level in CpuLevel::supported() {
            assert_eq!(inverse(level, pair, &steps, weave), expected, "round {round} on {level:?}");
        }
    }
}

#[test]
fn the_forward_transform_matches_its_twin() {
    let mut dice = fastrand::Rng::with_seed(2);
    for round in 0..3000 {
        let (u, v) = (dice.usize(..8), dice.usize(..8));
        let tile = from_fn(|at| match round % 4 {
            0 => dice.u8(..),
            1 => dice.u8(100..110),
            2 => 255 * dice.u8(..2),
            // The extremes of one frequency.
            _ => 255 * u8::from((cosine(u, at % 8) * cosine(v, at / 16) > 0.0) == (at % 16 < 8)),
        });
        let tables: [[u8; 64]; 2] = from_fn(|_| from_fn(|_| dice.u8(1..=[1, 16, 255][round % 3])));
        let (divisors, weave) = (Divisors::new(tables.each_ref()), WEAVES[dice.usize(..2)]);
        let expected = forward(CpuLevel::Scalar, &tile, &divisors, weave);
        for level in CpuLevel::supported() {
            assert_eq!(forward(level, &tile, &divisors, weave), expected, "round {round} on {level:?}");
        }
    }
}

#[test]
fn two_multiplications_divide_exactly() {
    for step in 1..=255 {
        let Divisors { reciprocals, scales, .. } = Divisors::new([&[step; 64]; 2]);
        let ([reciprocal, scale], step) = ([reciprocals, scales].map(|pair| i32::from(pair.0[0][0])), i32::from(step));
        let level = |value: i32| (((value * reciprocal) >> 16) * scale + (1 << 14)) >> 15;
        assert!((-10_000..10_000).all(|value| level(value) == (value + 4 * step * value.signum()) / (8 * step)));
    }
}

fn cosine(frequency: usize, x: usize) -> f64 {
    ((2 * x + 1) as f64 * frequency as f64 * PI / 16.0).cos() * if frequency == 0 { 0.125_f64.sqrt() } else { 0.5 }
}

/// `weights` applied across and down.
fn exact(weights: &[[f64; 8]; 8], block: &[f64; 64]) -> [f64; 64] {
    let pass = |block: &[f64; 64]| from_fn(|at| (0..8).map(|k| weights[at / 8][k] * block[at % 8 * 8 + k]).sum());
    pass(&pass(block))
}

/// The standard's residuals span -256 to 255, and a JPEG block half of that. So each is decoded three times, with the
/// DC coefficient moved to bring another part of the range into view, which changes no rounding.
fn residuals(coefficients: &[f64; 64]) -> [f64; 64] {
    let steps = Pair::steps([&[1; 64]; 2]);
    let [upper, middle, lower] = [-1024, 0, 1024].map(|moved| {
        let level = |_, place: usize| coefficients[usize::from(ZIGZAG[place])] as i16 + moved * i16::from(place == 0);
        inverse(CpuLevel::current(), Pair::from_zigzag(&INVERSE_PLACES, level), &steps, Weave::SideBySide)
    });
    from_fn(|at| match [upper, middle, lower].map(|picture| f64::from(picture[1 + at / 8][4 + at % 8])) {
        [upper, 255.0, _] => upper,
        [_, 0.0, lower] => lower - 256.0,
        [_, middle, _] => middle - 128.0,
    })
}

#[test]
fn the_inverse_is_within_the_limits_of_ieee_1180() {
    const BLOCKS: f64 = 10_000.0;
    let (analysis, synthesis) = (from_fn(|u| from_fn(|x| cosine(u, x))), from_fn(|x| from_fn(|u| cosine(u, x))));
    for (low, high, sign) in [(256, 255), (5, 5), (300, 300)].into_iter().flat_map(|(l, h)| [(l, h, 1.0), (l, h, -1.0)])
    {
        let mut seed = 1_u32;
        let mut random = || {
            seed = seed.wrapping_mul(1_103_515_245).wrapping_add(12_345);
            (f64::from(seed & 0x7FFF_FFFE) / f64::from(i32::MAX) * f64::from(low + high + 1)).floor() - f64::from(low)
        };
        let (mut sums, mut squares) = ([0.0; 64], [0.0; 64]);
        for _ in 0..BLOCKS as usize {
            let coefficients =
                exact(&analysis, &from_fn(|_| sign * random())).map(|c| c.round().clamp(-2048.0, 2047.0));
            for (at, (got, ideal)) in residuals(&coefficients).iter().zip(exact(&synthesis, &coefficients)).enumerate()
            {
                let error = got - ideal.round().clamp(-256.0, 255.0);
                assert!(error.abs() <= 1.0);
                sums[at] += error / BLOCKS;
                squares[at] += error * error / BLOCKS;
            }
        }
        assert!(squares.iter().all(|&square| square <= 0.06) && squares.iter().sum::<f64>() / 64.0 <= 0.02);
        assert!(sums.iter().all(|sum| sum.abs() <= 0.015) && (sums.iter().sum::<f64>() / 64.0).abs() <= 0.0015);
    }
    assert_eq!(residuals(&[0.0; 64]), [0.0; 64]);
}
