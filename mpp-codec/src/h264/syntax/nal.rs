//! The NAL unit header: 7.3.1 and Table 7-1.

/// `nal_unit_type`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NalType(pub u8);

impl NalType {
    /// A slice of a picture that is not IDR.
    pub const SLICE: Self = Self(1);
    /// Slice data partition A.
    pub const PARTITION_A: Self = Self(2);
    /// Slice data partition B.
    pub const PARTITION_B: Self = Self(3);
    /// Slice data partition C.
    pub const PARTITION_C: Self = Self(4);
    /// A slice of an IDR picture.
    pub const IDR_SLICE: Self = Self(5);
    /// Supplemental enhancement information.
    pub const SEI: Self = Self(6);
    /// A sequence parameter set.
    pub const SPS: Self = Self(7);
    /// A picture parameter set.
    pub const PPS: Self = Self(8);
    /// An access unit delimiter.
    pub const DELIMITER: Self = Self(9);
    /// The end of a sequence.
    pub const END_OF_SEQUENCE: Self = Self(10);
    /// The end of the stream.
    pub const END_OF_STREAM: Self = Self(11);
    /// Filler data.
    pub const FILLER: Self = Self(12);
    /// The prefix of a base-layer slice in an SVC or MVC stream.
    pub const PREFIX: Self = Self(14);
}

/// The first byte of a NAL unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NalHeader {
    /// 0 to 3; not 0 for parameter sets and reference pictures.
    pub nal_ref_idc: u8,
    /// What the unit holds.
    pub nal_unit_type: NalType,
}

impl NalHeader {
    /// Reads the byte; `None` if `forbidden_zero_bit` is set.
    pub fn from_byte(byte: u8) -> Option<Self> {
        (byte < 0x80).then_some(Self { nal_ref_idc: byte >> 5, nal_unit_type: NalType(byte & 31) })
    }

    /// The byte as coded.
    pub fn to_byte(self) -> u8 {
        self.nal_ref_idc << 5 | self.nal_unit_type.0
    }
}
