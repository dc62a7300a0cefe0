//! The angle of a colour.

use super::{greater, lesser, nearest};

/// The steps in a turn.
pub(super) const HUES: usize = 1024;

/// From +U towards +V, within a step.
#[inline(always)]
pub(super) fn hue(u: f32, v: f32) -> usize {
    let tangent = lesser(u.abs(), v.abs()) / greater(greater(u.abs(), v.abs()), 1e-6);
    let octant = tangent * (128.0 + (1.0 - tangent) * (39.9 + 10.8 * tangent));
    let quadrant = if v.abs() > u.abs() { 256.0 - octant } else { octant };
    let half = if u < 0.0 { 512.0 - quadrant } else { quadrant };
    nearest(if v < 0.0 { -half } else { half }) as usize % HUES
}

#[test]
fn hues_are_within_a_step() {
    for step in 0..HUES {
        let (sin, cos) = (step as f32 * std::f32::consts::TAU / HUES as f32).sin_cos();
        assert_eq!(hue(300.0 * cos, 300.0 * sin), step);
    }
}
