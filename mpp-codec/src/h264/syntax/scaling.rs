//! Scaling matrices: 7.3.2.1.1.1 and Tables 7-2 to 7-4.

/// Table 7-3: intra, then inter.
const DEFAULT_4X4: [[u8; 16]; 2] = [
    [6, 13, 13, 20, 20, 20, 28, 28, 28, 28, 32, 32, 32, 37, 37, 42],
    [10, 14, 14, 20, 20, 20, 24, 24, 24, 24, 27, 27, 27, 30, 30, 34],
];

/// Table 7-4: intra, then inter.
const DEFAULT_8X8: [[u8; 64]; 2] = [
    [
        6, 10, 10, 13, 11, 13, 16, 16, 16, 16, 18, 18, 18, 18, 18, 23, 23, 23, 23, 23, 23, 25, 25, 25, 25, 25, 25, 25,
        27, 27, 27, 27, 27, 27, 27, 27, 29, 29, 29, 29, 29, 29, 29, 31, 31, 31, 31, 31, 31, 33, 33, 33, 33, 33, 36, 36,
        36, 36, 38, 38, 38, 40, 40, 42,
    ],
    [
        9, 13, 13, 15, 13, 15, 17, 17, 17, 17, 19, 19, 19, 19, 19, 21, 21, 21, 21, 21, 21, 22, 22, 22, 22, 22, 22, 22,
        24, 24, 24, 24, 24, 24, 24, 24, 25, 25, 25, 25, 25, 25, 25, 27, 27, 27, 27, 27, 27, 28, 28, 28, 28, 28, 30, 30,
        30, 30, 32, 32, 32, 33, 33, 35,
    ],
];

/// All twelve scaling lists, each in zig-zag order as coded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScalingLists {
    /// Intra Y, Cb, Cr, then inter Y, Cb, Cr.
    pub list_4x4: [[u8; 16]; 6],
    /// Intra Y, inter Y, intra Cb, inter Cb, intra Cr, inter Cr.
    pub list_8x8: [[u8; 64]; 6],
}

impl ScalingLists {
    /// The lists of a stream that sends none.
    pub const FLAT: Self = Self { list_4x4: [[16; 16]; 6], list_8x8: [[16; 64]; 6] };

    /// The default lists.
    pub const DEFAULT: Self = {
        let ([intra, inter], [large_intra, large_inter]) = (DEFAULT_4X4, DEFAULT_8X8);
        Self {
            list_4x4: [intra, intra, intra, inter, inter, inter],
            list_8x8: [large_intra, large_inter, large_intra, large_inter, large_intra, large_inter],
        }
    };
}

impl Default for ScalingLists {
    fn default() -> Self {
        Self::FLAT
    }
}
