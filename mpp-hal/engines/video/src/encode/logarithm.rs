//! A logarithm that may decide output.

/// The binary logarithm, to within 0.01, from operations that give the same bits on every platform.
#[inline(always)]
pub fn log2(value: f32) -> f32 {
    let fraction = (value.to_bits() & 0x7f_ffff).cast_signed() as f32 / (1 << 23) as f32;
    ((value.to_bits() >> 23).cast_signed() - 127) as f32 + fraction + 0.345 * fraction * (1.0 - fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_is_near_the_platforms() {
        for value in (1..3000).map(|step| step as f32 / 37.0) {
            assert!((log2(value) - value.log2()).abs() < 0.01, "{value}");
        }
    }
}
