//! The one-dimensional forward transforms, on single values or on vectors of them.

use std::ops::{Add, Sub};

use crate::kernels::transform::Lanes;

#[inline(always)]
pub fn hadamard_4<T: Copy + Add<Output = T> + Sub<Output = T>>([a, b, c, d]: [T; 4]) -> [T; 4] {
    let (outer, inner, outer_step, inner_step) = (a + d, b + c, a - d, b - c);
    [outer + inner, outer_step + inner_step, outer - inner, outer_step - inner_step]
}

#[inline(always)]
pub fn forward_4<T: Lanes>([a, b, c, d]: [T; 4]) -> [T; 4] {
    let (outer, inner, outer_step, inner_step) = (a + d, b + c, a - d, b - c);
    [outer + inner, outer_step + outer_step + inner_step, outer - inner, outer_step - inner_step - inner_step]
}

/// The transpose of H.264 8.5.13.2.
#[inline(always)]
pub fn forward_8<T: Lanes>(x: [T; 8]) -> [T; 8] {
    let s = [x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]];
    let d = [x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4]];
    let even = [s[0] + s[3], s[1] + s[2], s[0] - s[3], s[1] - s[2]];
    let odd = [
        d[1] + d[2] + d[0] + (d[0] >> 1),
        d[0] - d[3] - d[2] - (d[2] >> 1),
        d[0] + d[3] - d[1] - (d[1] >> 1),
        d[1] - d[2] + d[3] + (d[3] >> 1),
    ];
    [
        even[0] + even[1],
        odd[0] + (odd[3] >> 2),
        even[2] + (even[3] >> 1),
        odd[1] + (odd[2] >> 2),
        even[0] - even[1],
        odd[2] - (odd[1] >> 2),
        (even[2] >> 1) - even[3],
        (odd[0] >> 2) - odd[3],
    ]
}
