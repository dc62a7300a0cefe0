//! Finds the levels that a stream fits: A.3.

use crate::encode::{EncoderSettings, Profile, SettingError, SliceMode};
use crate::h264::{LEVELS, Level};

/// What the settings call level 1b.
const LEVEL_1B: u8 = 99;

/// The number by which the settings name a level.
fn number(level: &Level) -> u8 {
    if level.name == "1b" { LEVEL_1B } else { level.level_idc }
}

/// The limit of `level` that the stream passes, if any, and the key that sets it.
pub(super) fn passed_limit(
    level: &Level,
    settings: &EncoderSettings,
    references: usize,
) -> Option<(&'static str, String)> {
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
    let (key, what, needed, limit) = limits.into_iter().find(|&(_, _, needed, limit)| needed > limit)?;
    Some((key, format!("the stream has {needed:.0} {what}, and level {} allows {limit:.0}", level.name)))
}

/// The level that is set, or else the lowest that fits.
pub(super) fn choose(settings: &EncoderSettings, references: usize) -> Result<Level, SettingError> {
    if let Some((key, reason)) = passed_limit(&Level::HIGHEST, settings, references) {
        return Err(settings.refusal(key, reason));
    }
    let fitting = LEVELS.into_iter().find(|level| passed_limit(level, settings, references).is_none());
    let lowest = fitting.unwrap_or(Level::HIGHEST);
    let Some(set) = settings.h264.level else { return Ok(lowest) };
    let Some(level) = LEVELS.into_iter().find(|level| number(level) == set) else {
        let numbers = LEVELS.map(|level| number(&level).to_string()).join(", ");
        return Err(settings.refusal("h264:level", format!("the levels are {numbers}, of which 99 is 1b")));
    };
    match passed_limit(&level, settings, references) {
        Some((_, reason)) => Err(settings.refusal("h264:level", format!("{reason}; use {} or auto", number(&lowest)))),
        None => Ok(level),
    }
}

/// MaxMvsPer2Mb: Table A-1.
pub(super) fn vectors_per_two_macroblocks(level: &Level) -> u32 {
    if level.level_idc > 30 { 16 } else { 32 }
}
