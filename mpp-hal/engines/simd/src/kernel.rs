//! The functions that outlined code is compiled into, which give it its name in a profile.

/// One use of [`outlined!`](crate::outlined) or [`dispatch!`](crate::dispatch). Each method only calls `body`, and is
/// never inlined.
///
/// A symbol's name leaves out generic arguments, so one function for all uses would show every kernel under one name.
/// Instead each use declares a type of its own inside the function that holds it, and a profile shows
/// `<path::of::that_function::Outlined as Kernel>::avx2::run`.
///
/// # Safety
///
/// An implementation must enable no instructions beyond those that its method is documented to need.
pub unsafe trait Kernel {
    /// With the architecture's baseline.
    fn plain<A, B, C, D, E, F, R>(body: impl FnOnce(A, B, C, D, E, F) -> R, a: A, b: B, c: C, d: D, e: E, f: F) -> R;

    /// With SSE4.2.
    ///
    /// # Safety
    ///
    /// The CPU must have the features that [`fearless_simd::Sse4_2`] proves.
    #[cfg(target_arch = "x86_64")]
    unsafe fn sse4<A, B, C, D, E, F, R>(
        body: impl FnOnce(A, B, C, D, E, F) -> R,
        a: A,
        b: B,
        c: C,
        d: D,
        e: E,
        f: F,
    ) -> R;

    /// With AVX2.
    ///
    /// # Safety
    ///
    /// The CPU must have the features that [`fearless_simd::Avx2`] proves.
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx2<A, B, C, D, E, F, R>(
        body: impl FnOnce(A, B, C, D, E, F) -> R,
        a: A,
        b: B,
        c: C,
        d: D,
        e: E,
        f: F,
    ) -> R;
}

/// A value of a new [`Kernel`] type. None of the caller's code is inside its `unsafe` items.
#[doc(hidden)]
#[macro_export]
macro_rules! kernel {
    () => {{
        struct Outlined;

        // SAFETY: the features are exactly those that `fearless_simd` detects for each token.
        unsafe impl $crate::Kernel for Outlined {
            $crate::kernel!(@method #[inline(never)] fn plain);
            #[cfg(target_arch = "x86_64")]
            $crate::kernel!(@extended sse4 "fxsr,sse4.2,cmpxchg16b,popcnt");
            #[cfg(target_arch = "x86_64")]
            $crate::kernel!(@extended avx2 "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave");
        }

        Outlined
    }};
    // The compiler ignores `inline(never)` on a function with target features, so a plain one goes between. It must
    // hand its arguments straight on to be a mere jump. Through a closure the large ones are copied, by wide loads that
    // wait for the caller's narrow stores.
    (@extended $name:ident $features:literal) => {
        #[inline(never)]
        unsafe fn $name<A, B, C, D, E, F, R>(
            body: impl FnOnce(A, B, C, D, E, F) -> R,
            a: A, b: B, c: C, d: D, e: E, f: F,
        ) -> R {
            $crate::kernel!(@method #[target_feature(enable = $features)] fn run);
            // SAFETY: the caller has proved these features.
            unsafe { run(body, a, b, c, d, e, f) }
        }
    };
    (@method $($head:tt)+) => {
        $($head)+ <A, B, C, D, E, F, R>(
            body: impl FnOnce(A, B, C, D, E, F) -> R,
            a: A, b: B, c: C, d: D, e: E, f: F,
        ) -> R {
            body(a, b, c, d, e, f)
        }
    };
}
