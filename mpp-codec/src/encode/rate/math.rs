//! Powers and logarithms from the four basic operations, which give the same bits on every platform.

use std::f64::consts::LN_2;

/// 2 to the power of `x`, to about nine digits.
pub(crate) fn exp2(x: f64) -> f64 {
    let x = x.clamp(-1000.0, 1000.0);
    let whole = x.round();
    let rest = (x - whole) * LN_2;
    let series = (1..=8).rev().fold(1.0, |sum, term| 1.0 + sum * rest / f64::from(term));
    series * f64::from_bits(((whole as i64 + 1023) as u64) << 52)
}

/// The binary logarithm of `x`, to about nine digits. What is not above zero counts as tiny.
pub(crate) fn log2(x: f64) -> f64 {
    let bits = x.max(f64::MIN_POSITIVE).to_bits();
    let mantissa = f64::from_bits(bits & ((1 << 52) - 1) | 1023 << 52);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let series = (0..9).rev().fold(0.0, |sum, term| 1.0 / f64::from(2 * term + 1) + sum * ratio * ratio);
    (bits >> 52) as f64 - 1023.0 + 2.0 * ratio * series / LN_2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_agree_with_the_platform() {
        for step in -4000..4000 {
            let x = f64::from(step) / 97.0;
            assert!((exp2(x) / x.exp2() - 1.0).abs() < 1e-8, "{x}");
            assert!((log2(x.exp2()) - x).abs() < 1e-8, "{x}");
        }
    }
}
