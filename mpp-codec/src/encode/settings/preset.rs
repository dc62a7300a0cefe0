//! The effort of the software encoder.

/// The effort of the software encoder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// The least time.
    Fastest,
    /// A balance of time and bits.
    #[default]
    Fast,
    /// The fewest bits.
    Quality,
}

impl Preset {
    /// How many reference pictures the preset searches, where the reference structure leaves the choice.
    pub(crate) fn references(self) -> usize {
        match self {
            Self::Fastest | Self::Fast => 1,
            Self::Quality => 3,
        }
    }
}
