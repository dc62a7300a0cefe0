//! The tables of CABAC (9.3).

use mpp_video::cabac::initial_state;

use super::cabac_init::SLOPE_AND_OFFSET;

/// Table 9-43: `ctxIdxInc` of `significant_coeff_flag` in 8x8 blocks, for frame and for field macroblocks.
pub const SIGNIFICANT_CONTEXT_8X8: [[u8; 63]; 2] = [
    [
        0, 1, 2, 3, 4, 5, 5, 4, 4, 3, 3, 4, 4, 4, 5, 5, 4, 4, 4, 4, 3, 3, 6, 7, 7, 7, 8, 9, 10, 9, 8, 7, 7, 6, 11, 12,
        13, 11, 6, 7, 8, 9, 14, 10, 9, 8, 6, 11, 12, 13, 11, 6, 9, 14, 10, 9, 11, 12, 13, 11, 14, 10, 12,
    ],
    [
        0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 7, 7, 7, 8, 4, 5, 6, 9, 10, 10, 8, 11, 12, 11, 9, 9, 10, 10, 8, 11, 12, 11, 9, 9,
        10, 10, 8, 11, 12, 11, 9, 9, 10, 10, 8, 13, 13, 9, 9, 10, 10, 8, 13, 13, 9, 9, 10, 10, 14, 14, 14, 14, 14,
    ],
];

/// Table 9-43: `ctxIdxInc` of `last_significant_coeff_flag` in 8x8 blocks.
pub const LAST_CONTEXT_8X8: [u8; 63] = [
    0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3,
    3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8,
];

/// Each context's `2 * pStateIdx + valMPS` at the start of a slice (9.3.1.1). `table` is 0 for I slices, else
/// `cabac_init_idc + 1`.
pub fn initial_states(table: usize, slice_qp: i32) -> [u8; 1024] {
    let mut states = [0; 1024];
    for (state, &(m, n)) in states.iter_mut().zip(&SLOPE_AND_OFFSET[table]) {
        *state = initial_state(m.into(), n.into(), slice_qp);
    }
    states
}
