//! Scaling lists: 7.4.5.

/// The lists in force, in raster order (row by row), by `matrixId`: intra Y, Cb and Cr, then inter Y, Cb and Cr.
///
/// The 16x16 and 32x32 matrices are 8x8 ones whose entries each cover 2x2 and 4x4 coefficients, but for the first
/// coefficient, which has a value of its own. No value is 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScalingLists {
    /// For 4x4 blocks.
    pub matrices_4x4: [[u8; 16]; 6],
    /// For 8x8, 16x16 and 32x32 blocks. Those for 32x32 chroma blocks are filled in too.
    pub matrices_8x8: [[[u8; 64]; 6]; 3],
    /// The first coefficient's value in 16x16 and 32x32 blocks.
    pub dc: [[u8; 6]; 2],
}
