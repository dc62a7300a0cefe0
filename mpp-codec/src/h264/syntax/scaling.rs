//! Scaling matrices: 7.3.2.1.1.1 and Tables 7-2 to 7-4.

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
}

impl Default for ScalingLists {
    fn default() -> Self {
        Self::FLAT
    }
}
