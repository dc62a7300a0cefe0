//! Arithmetic that gives the same bits on every platform.

/// The sine and the cosine of an angle from -180 to 180 degrees, to about twelve digits.
pub(super) fn sin_cos(degrees: f64) -> (f64, f64) {
    let x = degrees.to_radians();
    let series = |odd: i32| {
        (1..=14).rev().fold(1.0, |sum, term| 1.0 - sum * x * x / f64::from((2 * term + odd - 1) * (2 * term + odd)))
    };
    (x * series(1), series(0))
}

/// `value` with this many fraction bits. Halves round away from zero.
pub(super) fn fixed(value: f64, bits: u32) -> i32 {
    (value * f64::from(1 << bits)).round() as i32
}

#[cfg(test)]
mod tests {
    #[test]
    fn sine_and_cosine_agree_with_the_platform() {
        for degrees in (-180..=180).map(f64::from) {
            let (ours, theirs) = (super::sin_cos(degrees), degrees.to_radians().sin_cos());
            assert!((ours.0 - theirs.0).abs() + (ours.1 - theirs.1).abs() < 1e-12, "{degrees}");
        }
    }
}
