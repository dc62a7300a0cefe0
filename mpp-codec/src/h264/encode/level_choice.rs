//! Finds the levels that a stream fits: A.3.

use crate::encode::video::level::{Excess, Levels, first_excess};
use crate::encode::{EncoderSettings, Profile, SettingError, SliceMode};
use crate::h264::{LEVELS, Level};

/// What the settings call level 1b.
const LEVEL_1B: u8 = 99;

/// The number by which the settings name a level.
fn number(level: &Level) -> u8 {
    if level.name == "1b" { LEVEL_1B } else { level.level_idc }
}

/// The limit of `level` that the stream exceeds, if any, and the key that sets it.
pub(super) fn passed_limit(level: &Level, settings: &EncoderSettings, references: usize) -> Option<Excess> {
    let (width, height) = settings.input.coded_size();
    let (columns, rows) = (width.div_ceil(16) as f64, height.div_ceil(16) as f64);
    let (macroblocks, fps) = (columns * rows, settings.timing.output_rate().per_second());
    // cpbBrNalFactor: Table A-2.
    let unit = match settings.h264.profile {
        Profile::Baseline | Profile::Main => 1200.0,
        Profile::High => 1500.0,
        Profile::High10 => 3600.0,
        Profile::High422 => 4800.0,
    };
    let bit_rate = settings.channel_bit_rate().map_or(0.0, f64::from);
    let longest_side = (8 * level.max_fs).isqrt();
    let slices = match settings.slices.mode {
        SliceMode::Macroblocks => (macroblocks / f64::from(settings.slices.size)).ceil(),
        _ => 1.0,
    };
    // SliceRate: Table A-4. Baseline has none.
    let slice_rate = match level.level_idc {
        _ if settings.h264.profile == Profile::Baseline => 0.0,
        ..30 => 0.0,
        30 => 22.0,
        31..=40 => 60.0,
        _ => 24.0,
    };
    let limits = [
        ("prep:width", "macroblocks in a picture", macroblocks, f64::from(level.max_fs)),
        ("prep:width", "macroblocks along a side", columns.max(rows), f64::from(longest_side)),
        ("rc:fps_in_num", "macroblocks a second", macroblocks * fps, f64::from(level.max_mbps)),
        ("rc:ref_cfg", "macroblocks of references", macroblocks * references as f64, f64::from(level.max_dpb_mbs)),
        ("rc:bps_target", "bits a second", bit_rate, unit * f64::from(level.max_br)),
        ("rc:buffer_ms", "bits of buffer", bit_rate * settings.buffer_seconds(), unit * f64::from(level.max_cpb)),
        ("split:arg", "slices a second", slices * fps, f64::from(level.max_mbps) / slice_rate),
    ];
    first_excess(level.name, &limits)
}

/// The level that is set, or else the lowest that fits.
pub(super) fn choose(settings: &EncoderSettings, references: usize) -> Result<Level, SettingError> {
    let describe = |numbers: &str| format!("the levels are {numbers}, of which 99 is 1b");
    let levels = Levels { all: &LEVELS, key: "h264:level", number, describe };
    levels.choose(settings, settings.h264.level, |level| passed_limit(level, settings, references))
}

/// MaxMvsPer2Mb: Table A-1.
pub(super) fn vectors_per_two_macroblocks(level: &Level) -> u32 {
    if level.level_idc > 30 { 16 } else { 32 }
}
