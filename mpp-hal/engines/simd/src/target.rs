//! Compiling a piece of code for one CPU level.

use crate::{Cpu, Kernel};

/// A CPU level as a type. Engines implement their kernel traits for these.
pub trait Target: Copy + Send + Sync + 'static {
    /// Whether the level has bit instructions beyond the architecture's baseline. Where it has not, code with no vector
    /// operations can share the copy that was compiled for [`Scalar`].
    const EXTENDED: bool = false;

    /// Calls `body` in a function of its own that has this level's instructions. Use [`outlined!`](crate::outlined).
    #[doc(hidden)]
    #[inline(always)]
    fn call<K: Kernel, A, B, C, D, E, F, R>(
        self,
        _: K,
        with: (A, B, C, D, E, F),
        body: impl FnOnce(A, B, C, D, E, F) -> R,
    ) -> R {
        K::plain(body, with.0, with.1, with.2, with.3, with.4, with.5)
    }
}

/// Tells the compiler that the branch which calls this is seldom taken.
#[cold]
#[inline(always)]
pub fn rarely() {}

/// Selects the plain twins.
#[derive(Clone, Copy, Debug)]
pub struct Scalar;

impl Target for Scalar {}

/// Selects the vector kernels, compiled for `S`.
#[derive(Clone, Copy, Debug)]
pub struct Vector<S>(pub S);

impl<S: Cpu> Target for Vector<S> {
    const EXTENDED: bool = S::EXTENDED;

    #[inline(always)]
    fn call<K: Kernel, A, B, C, D, E, F, R>(
        self,
        kernel: K,
        with: (A, B, C, D, E, F),
        body: impl FnOnce(A, B, C, D, E, F) -> R,
    ) -> R {
        self.0.call(kernel, with, body)
    }
}

/// Compiles `$body` as a function of its own with the instructions of `$target`, a [`Target`] or a [`Cpu`], and calls
/// it. Up to six variables named between the bars are moved into it in registers; others are moved in through memory.
///
/// The body exists once per level and per generic instance of the function that holds it, however often that function
/// is inlined. A profile shows it under the name of that function: see [`Kernel`].
#[macro_export]
macro_rules! outlined {
    ($target:expr, || $body:expr) => { $crate::outlined!(@pad $target, $body, [] [] [x x x x x x]) };
    ($target:expr, |$($name:ident),+| $body:expr) => {
        $crate::outlined!(@named $target, $body, [$($name)+] [] [] [x x x x x x])
    };
    (@named $target:expr, $body:expr, [$name:ident $($rest:ident)*] [$($p:tt)*] [$($v:tt)*] [x $($free:tt)*]) => {
        $crate::outlined!(@named $target, $body, [$($rest)*] [$($p)* $name,] [$($v)* $name,] [$($free)*])
    };
    (@named $target:expr, $body:expr, [] $p:tt $v:tt $free:tt) => { $crate::outlined!(@pad $target, $body, $p $v $free) };
    (@pad $target:expr, $body:expr, [$($p:tt)*] [$($v:tt)*] [x $($free:tt)*]) => {
        $crate::outlined!(@pad $target, $body, [$($p)* (),] [$($v)* (),] [$($free)*])
    };
    (@pad $target:expr, $body:expr, [$($p:tt)*] [$($v:tt)*] []) => {
        $target.call($crate::kernel!(), ($($v)*), #[inline(always)] move |$($p)*| $body)
    };
}
