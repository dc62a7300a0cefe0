//! The NAL unit header: 7.3.1.2 and Table 7-1.

/// `nal_unit_type`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NalType(pub u8);

impl NalType {
    /// A trailing picture that its own sub-layer does not refer to.
    pub const TRAIL_N: Self = Self(0);
    /// A trailing picture that its own sub-layer may refer to.
    pub const TRAIL_R: Self = Self(1);
    /// The last of the three kinds of broken link access picture.
    pub const BLA_N_LP: Self = Self(18);
    /// An IDR picture that may have decodable leading pictures.
    pub const IDR_W_RADL: Self = Self(19);
    /// An IDR picture with no leading pictures.
    pub const IDR_N_LP: Self = Self(20);
    /// A clean random access picture.
    pub const CRA: Self = Self(21);
    /// A video parameter set.
    pub const VPS: Self = Self(32);
    /// A sequence parameter set.
    pub const SPS: Self = Self(33);
    /// A picture parameter set.
    pub const PPS: Self = Self(34);
    /// An access unit delimiter.
    pub const DELIMITER: Self = Self(35);
    /// The end of a sequence.
    pub const END_OF_SEQUENCE: Self = Self(36);
    /// The end of the bit stream.
    pub const END_OF_BITSTREAM: Self = Self(37);
    /// Filler data.
    pub const FILLER: Self = Self(38);
    /// Supplemental enhancement information before a picture's slices.
    pub const PREFIX_SEI: Self = Self(39);
    /// Supplemental enhancement information after a picture's slices.
    pub const SUFFIX_SEI: Self = Self(40);
    /// A type that the standard leaves free, in which Dolby Vision sends a picture's metadata after its slices.
    pub const DOLBY_VISION: Self = Self(62);

    /// A slice segment of a kind that is not reserved.
    pub fn is_slice(self) -> bool {
        matches!(self.0, 0..=9 | 16..=21)
    }

    /// An intra random access point: IDR, CRA or BLA.
    pub fn is_irap(self) -> bool {
        matches!(self.0, 16..=23)
    }

    /// An instantaneous decoding refresh picture.
    pub fn is_idr(self) -> bool {
        matches!(self, Self::IDR_W_RADL | Self::IDR_N_LP)
    }

    /// A leading picture that refers to nothing before its random access point.
    pub fn is_radl(self) -> bool {
        matches!(self.0, 6 | 7)
    }

    /// A leading picture that is skipped when decoding starts at its random access point.
    pub fn is_rasl(self) -> bool {
        matches!(self.0, 8 | 9)
    }

    /// A picture that no other of its own sub-layer refers to.
    pub fn is_sub_layer_non_reference(self) -> bool {
        self.0 <= 14 && self.0.is_multiple_of(2)
    }
}

/// The first two bytes of a NAL unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NalHeader {
    /// What the unit holds.
    pub nal_unit_type: NalType,
    /// 0 for the base layer.
    pub nuh_layer_id: u8,
    /// `TemporalId`: 0 to 6.
    pub temporal_id: u8,
}

impl NalHeader {
    /// Reads the start of a unit; `None` if it is cut short or breaks the rules of 7.4.2.2.
    pub fn read(unit: &[u8]) -> Option<Self> {
        let &[first, second] = unit.first_chunk()?;
        let (nal_unit_type, nuh_layer_id) = (NalType(first >> 1), (first & 1) << 5 | second >> 3);
        let temporal_id = (second & 7).checked_sub(1)?;
        (first < 0x80).then_some(Self { nal_unit_type, nuh_layer_id, temporal_id })
    }

    /// The bytes as coded.
    pub fn to_bytes(self) -> [u8; 2] {
        [self.nal_unit_type.0 << 1 | self.nuh_layer_id >> 5, self.nuh_layer_id << 3 | (self.temporal_id + 1)]
    }
}
