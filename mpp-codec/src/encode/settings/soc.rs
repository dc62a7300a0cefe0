//! Settings that are particular to the SOC encoder core.

use std::path::PathBuf;

/// Where a core's registers are mapped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WindowSettings {
    /// A UIO device, or any file that can be mapped.
    pub device: Option<PathBuf>,
    /// The byte at which register 0 lies. In a UIO device, map N starts N pages in.
    pub offset: u64,
    /// The bytes from one register to the next: a multiple of 4.
    pub stride: u32,
}

impl Default for WindowSettings {
    fn default() -> Self {
        Self { device: None, offset: 0, stride: 4 }
    }
}

/// What a limit on skipping counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SkipUnit {
    /// Macroblocks.
    #[default]
    Macroblocks,
    /// Rows of them.
    Rows,
}

/// Which pictures are coded as interlaced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interlacing {
    /// None.
    #[default]
    Off,
    /// Those that are.
    AsInput,
    /// All.
    Forced,
}

/// What is particular to the SOC core. Other back ends take only the defaults.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SocSettings {
    /// Where the registers are.
    pub window: WindowSettings,
    /// How long the core may take over a picture.
    pub timeout_ms: u32,
    /// The core is paused, and frames give empty packets.
    pub paused: bool,
    /// Its channel is off, with the same effect.
    pub disabled: bool,
    /// The longest run of skipped macroblocks, or 0 for any.
    pub skip_limit: u16,
    /// The unit of that.
    pub skip_unit: SkipUnit,
    /// The regular key frames are intra pictures that are not IDR.
    pub non_idr_intra: bool,
    /// An IDR picture that is asked for within a GOP restarts the core, and does not wait for the GOP's end.
    pub idr_restarts: bool,
    /// Each P picture has an intra block at a random place.
    pub random_intra: bool,
    /// Its columns of macroblocks.
    pub random_intra_width: u8,
    /// Its rows of them.
    pub random_intra_height: u8,
    /// Interlaced coding.
    pub interlacing: Interlacing,
    /// Rows cut from the top, after rotation.
    pub crop_top: u16,
    /// Rows cut from the bottom, after rotation.
    pub crop_bottom: u16,
    /// The size of intra pictures is held to a multiple of that of P pictures.
    pub intra_balance: bool,
    /// Rate control does not count I slices.
    pub intra_uncounted: bool,
    /// The QP may change from one intra macroblock to the next.
    pub intra_adjustment: bool,
    /// The QP may change from one inter macroblock to the next.
    pub inter_adjustment: bool,
}

impl Default for SocSettings {
    fn default() -> Self {
        Self {
            window: WindowSettings::default(),
            timeout_ms: 1000,
            paused: false,
            disabled: false,
            skip_limit: 0,
            skip_unit: SkipUnit::default(),
            non_idr_intra: false,
            idr_restarts: true,
            random_intra: false,
            random_intra_width: 7,
            random_intra_height: 3,
            interlacing: Interlacing::default(),
            crop_top: 0,
            crop_bottom: 0,
            intra_balance: true,
            intra_uncounted: false,
            intra_adjustment: true,
            inter_adjustment: true,
        }
    }
}
