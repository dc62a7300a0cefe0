//! The numeric tables of the standard.

pub mod contexts;
pub mod scan;

/// Table 8-3: the chroma mode of 4:2:2, whose samples are not square.
pub const MODES_422: [u8; 35] = [
    0, 1, 2, 2, 2, 2, 3, 5, 7, 8, 10, 12, 13, 15, 17, 18, 19, 20, 21, 22, 23, 23, 24, 24, 25, 25, 26, 27, 27, 28, 28,
    29, 29, 30, 31,
];

/// Table 8-5: `intraPredAngle`, from mode 2.
pub const INTRA_ANGLES: [i8; 33] = [
    32, 26, 21, 17, 13, 9, 5, 2, 0, -2, -5, -9, -13, -17, -21, -26, -32, -26, -21, -17, -13, -9, -5, -2, 0, 2, 5, 9,
    13, 17, 21, 26, 32,
];

/// Table 8-6: `-invAngle`, from mode 11.
pub const INVERSE_ANGLES: [u16; 15] = [4096, 1638, 910, 630, 482, 390, 315, 256, 315, 390, 482, 630, 910, 1638, 4096];

/// Table 8-7: the two merge candidates that make each combined one.
pub const COMBINED_CANDIDATES: [[u8; 2]; 12] =
    [[0, 1], [1, 0], [0, 2], [2, 0], [1, 2], [2, 1], [0, 3], [3, 0], [1, 3], [3, 1], [2, 3], [3, 2]];

/// The weights of the samples from three before a position to four after it.
pub type Taps = [i8; 8];

/// 8.5.3.3.3.2, by quarter sample.
pub static LUMA_TAPS: [Taps; 4] = [
    [0, 0, 0, 64, 0, 0, 0, 0],
    [-1, 4, -10, 58, 17, -5, 1, 0],
    [-1, 4, -11, 40, 40, -11, 4, -1],
    [0, 1, -5, 17, 58, -10, 4, -1],
];

/// 8.5.3.3.3.3, by eighth sample.
pub static CHROMA_TAPS: [Taps; 8] = [
    [0, 0, 0, 64, 0, 0, 0, 0],
    [0, 0, -2, 58, 10, -2, 0, 0],
    [0, 0, -4, 54, 16, -2, 0, 0],
    [0, 0, -6, 46, 28, -4, 0, 0],
    [0, 0, -4, 36, 36, -4, 0, 0],
    [0, 0, -4, 28, 46, -6, 0, 0],
    [0, 0, -2, 16, 54, -4, 0, 0],
    [0, 0, -2, 10, 58, -2, 0, 0],
];

/// 8.6.3: `levelScale`.
pub const LEVEL_SCALES: [u8; 6] = [40, 45, 51, 57, 64, 72];

/// Table 8-12: beta', by Q.
pub const BETAS: [u8; 52] = [
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20, 22, 24, 26, 28,
    30, 32, 34, 36, 38, 40, 42, 44, 46, 48, 50, 52, 54, 56, 58, 60, 62, 64,
];

/// Table 8-12: tc', by Q.
pub const TCS: [u8; 54] = [
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4,
    5, 5, 6, 6, 7, 8, 9, 10, 11, 13, 14, 16, 18, 20, 22, 24,
];

/// Equation 8-316, by frequency and sample.
pub const DST: [[i16; 4]; 4] = [[29, 55, 74, 84], [74, 74, 0, -74], [84, -29, -74, 55], [55, -84, 74, -29]];

/// The first column of the matrix of equation 8-319. Every other entry is one of these, or its negative.
const COSINES: [i16; 32] = [
    64, 90, 90, 90, 89, 88, 87, 85, 83, 82, 80, 78, 75, 73, 70, 67, 64, 61, 57, 54, 50, 46, 43, 38, 36, 31, 25, 22, 18,
    13, 9, 4,
];

/// The matrix of the DCT of `size` points (8.6.4.2).
pub const fn dct(size: usize, frequency: usize, sample: usize) -> i16 {
    let turn = frequency * (32 / size) * (2 * sample + 1) % 128;
    let angle = if turn > 64 { 128 - turn } else { turn };
    if angle > 32 { -COSINES[64 - angle] } else { COSINES[angle] }
}

/// `QpC` for `qPi`: Table 8-10 in 4:2:0, and a plain limit otherwise.
#[inline(always)]
pub fn chroma_qp(index: i32, is_420: bool) -> i32 {
    const BENT: [u8; 14] = [29, 30, 31, 32, 33, 33, 34, 34, 35, 35, 36, 36, 37, 37];
    match index {
        _ if !is_420 => index.min(51),
        ..30 => index,
        30..44 => BENT[(index - 30) as usize].into(),
        _ => index - 6,
    }
}
