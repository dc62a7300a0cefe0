//! Which instruction set to use.

use std::sync::LazyLock;

use crate::Vector;

/// An instruction set that this machine has. A value is the proof of that.
#[derive(Clone, Copy, Debug)]
pub enum CpuLevel {
    /// The plain twins of the kernels.
    Scalar,
    /// SSE4.2, as in Atom and Celeron boxes. On bare SSE2, which cannot shuffle bytes, the plain twins serve.
    #[cfg(target_arch = "x86_64")]
    Sse4(Vector<fearless_simd::Sse4_2>),
    /// AVX2 with BMI2 and LZCNT.
    #[cfg(target_arch = "x86_64")]
    Avx2(Vector<fearless_simd::Avx2>),
    /// Every aarch64. It uses the dot-product instructions where the CPU has them.
    #[cfg(target_arch = "aarch64")]
    Neon(Vector<fearless_simd::Neon>),
}

/// The values of `MPP_CPU`, each with its rank. A cap allows the levels of its rank and below.
const CAPS: [(&str, u8); 6] = [("scalar", 0), ("sse2", 0), ("sse4", 1), ("neon", 1), ("avx2", 2), ("avx512", 3)];

fn rank(name: &str) -> Option<u8> {
    CAPS.iter().find(|(cap, _)| cap.eq_ignore_ascii_case(name)).map(|&(_, rank)| rank)
}

impl CpuLevel {
    /// Every level of this machine, the plainest first.
    pub fn supported() -> Vec<Self> {
        let mut levels = vec![Self::Scalar];
        #[cfg(target_arch = "x86_64")]
        {
            let best = fearless_simd::Level::new();
            levels.extend(best.as_sse4_2().map(|cpu| Self::Sse4(Vector(cpu))));
            levels.extend(best.as_avx2().map(|cpu| Self::Avx2(Vector(cpu))));
        }
        #[cfg(target_arch = "aarch64")]
        {
            crate::neon::detect_extensions();
            levels.extend(fearless_simd::Level::new().as_neon().map(|cpu| Self::Neon(Vector(cpu))));
        }
        levels
    }

    /// The best level that `MPP_CPU` allows. The variable is read once.
    pub fn current() -> Self {
        static CURRENT: LazyLock<CpuLevel> = LazyLock::new(|| {
            let cap = std::env::var_os("MPP_CPU").unwrap_or_default();
            CpuLevel::best_under(&cap.to_string_lossy())
        });
        *CURRENT
    }

    fn best_under(cap: &str) -> Self {
        let limit = rank(cap);
        if limit.is_none() && !cap.is_empty() {
            log::warn!("MPP_CPU={cap:?} is ignored: it must be scalar, sse2, sse4, avx2, avx512 or neon");
        }
        let allowed = |level: &Self| limit.is_none() || rank(level.name()) <= limit;
        Self::supported().into_iter().rfind(allowed).unwrap_or(Self::Scalar)
    }

    /// The level as `MPP_CPU` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Sse4(_) => "sse4",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }
}

/// Evaluates `$body` with `$target` bound to the level's [`Target`](crate::Target): [`Scalar`](crate::Scalar) or a
/// [`Vector`]. The body is compiled once per level, with that level's instructions.
#[macro_export]
macro_rules! dispatch {
    ($level:expr, $target:ident => $body:expr) => {
        match $level {
            $crate::CpuLevel::Scalar => $crate::dispatch!(@run $crate::Scalar, $target, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::CpuLevel::Sse4(vector) => $crate::dispatch!(@run vector, $target, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::CpuLevel::Avx2(vector) => $crate::dispatch!(@run vector, $target, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::CpuLevel::Neon(vector) => $crate::dispatch!(@run vector, $target, $body),
        }
    };
    (@run $value:expr, $target:ident, $body:expr) => {{
        let $target = $value;
        // Unlike `outlined!`, the body borrows what it uses.
        $crate::Target::call(
            $target,
            $crate::kernel!(),
            ((), (), (), (), (), ()),
            #[inline(always)] |(), (), (), (), (), ()| $body,
        )
    }};
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cap_lowers_the_level_and_an_unknown_one_does_not() {
        let best = CpuLevel::supported().last().unwrap().name();
        assert_eq!(CpuLevel::best_under("SCALAR").name(), "scalar");
        assert!(rank(CpuLevel::best_under("sse4").name()) <= Some(1));
        for cap in ["avx512", "", "fastest"] {
            assert_eq!(CpuLevel::best_under(cap).name(), best);
        }
    }
}
