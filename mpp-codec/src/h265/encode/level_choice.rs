//! Finds the levels that a stream fits: A.4.

use crate::encode::video::level::{Excess, Levels, first_excess};
use crate::encode::{EncoderSettings, SettingError, SliceMode};
use crate::h265::Sps;

/// A row of tables A.8 and A.9. Pairs are for the Main and the High tier.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// Thirty times its number.
    pub idc: u8,
    luma_samples: u32,
    luma_rate: u32,
    /// `MaxCPB` and `MaxBR`.
    buffer: [u32; 2],
    bit_rate: [u32; 2],
    slices: u16,
    /// `MinCrBase`.
    compression: [u8; 2],
}

const fn level(
    idc: u8,
    [luma_samples, luma_rate]: [u32; 2],
    [buffer, bit_rate]: [[u32; 2]; 2],
    slices: u16,
    compression: [u8; 2],
) -> Level {
    Level { idc, luma_samples, luma_rate, buffer, bit_rate, slices, compression }
}

const LEVELS: [Level; 13] = [
    level(30, [36_864, 552_960], [[350; 2], [128; 2]], 16, [2, 2]),
    level(60, [122_880, 3_686_400], [[1500; 2]; 2], 16, [2, 2]),
    level(63, [245_760, 7_372_800], [[3000; 2]; 2], 20, [2, 2]),
    level(90, [552_960, 16_588_800], [[6000; 2]; 2], 30, [2, 2]),
    level(93, [983_040, 33_177_600], [[10_000; 2]; 2], 40, [2, 2]),
    level(120, [2_228_224, 66_846_720], [[12_000, 30_000]; 2], 75, [4, 4]),
    level(123, [2_228_224, 133_693_440], [[20_000, 50_000]; 2], 75, [4, 4]),
    level(150, [8_912_896, 267_386_880], [[25_000, 100_000]; 2], 200, [6, 4]),
    level(153, [8_912_896, 534_773_760], [[40_000, 160_000]; 2], 200, [8, 4]),
    level(156, [8_912_896, 1_069_547_520], [[60_000, 240_000]; 2], 200, [8, 4]),
    level(180, [35_651_584, 1_069_547_520], [[60_000, 240_000]; 2], 600, [8, 4]),
    level(183, [35_651_584, 2_139_095_040], [[120_000, 480_000]; 2], 600, [8, 4]),
    level(186, [35_651_584, 4_278_190_080], [[240_000, 800_000]; 2], 600, [6, 4]),
];

/// `CpbNalFactor` of both profiles: Table A.10.
const BITS_IN_UNIT: f64 = 1100.0;

impl Level {
    pub fn has_high_tier(&self) -> bool {
        self.idc >= 120
    }

    /// The limit that a stream exceeds, if any, and the key that sets it.
    pub fn passed_limit(&self, settings: &EncoderSettings, sps: &Sps, references: usize) -> Option<Excess> {
        let (width, height) = (f64::from(sps.pic_width_in_luma_samples), f64::from(sps.pic_height_in_luma_samples));
        let (samples, most_samples) = (width * height, f64::from(self.luma_samples));
        let (fps, bit_rate) =
            (settings.timing.output_rate().per_second(), settings.channel_bit_rate().map_or(0.0, f64::from));
        // MaxDpbSize: A.4.2.
        let shares = [(0.25, 16.0), (0.5, 12.0), (0.75, 8.0)];
        let pictures =
            shares.into_iter().find(|&(share, _)| samples <= share * most_samples).map_or(6.0, |(_, count)| count);
        let slices = if settings.slices.mode == SliceMode::Macroblocks {
            sps.size_in_ctbs().div_ceil(settings.slices.size)
        } else {
            1
        };
        let in_bits = |limits: [u32; 2]| BITS_IN_UNIT * f64::from(limits[usize::from(settings.h265.high_tier)]);
        let slice_rate = (f64::from(self.slices) * f64::from(self.luma_rate) / most_samples).max(fps);
        let limits = [
            ("prep:width", "samples in a picture", samples, most_samples),
            ("prep:width", "samples along a side", width.max(height), (8 * self.luma_samples).isqrt().into()),
            ("rc:fps_in_num", "samples a second", samples * fps, self.luma_rate.into()),
            ("rc:ref_cfg", "pictures in memory", references as f64 + 1.0, pictures),
            ("rc:bps_target", "bits a second", bit_rate, in_bits(self.bit_rate)),
            ("rc:buffer_ms", "bits of buffer", bit_rate * settings.buffer_seconds(), in_bits(self.buffer)),
            ("split:arg", "slices in a picture", slices.into(), self.slices.into()),
            ("split:arg", "slices a second", f64::from(slices) * fps, slice_rate),
        ];
        first_excess(f32::from(self.idc / 3) / 10.0, &limits)
    }

    /// The level that is set, or else the lowest that fits.
    pub fn choose(settings: &EncoderSettings, sps: &Sps, references: usize) -> Result<Self, SettingError> {
        let describe = |numbers: &str| format!("the levels, times 30, are {numbers}");
        let levels = Levels { all: &LEVELS, key: "h265:level", number: |level| level.idc, describe };
        levels.choose(settings, settings.h265.level, |level| level.passed_limit(settings, sps, references))
    }

    /// From `MinCr`: A.4.2.
    pub fn max_picture_bits(&self, sps: &Sps, is_high_tier: bool, seconds: f64, first: bool) -> f64 {
        let samples = f64::from(sps.pic_width_in_luma_samples * sps.pic_height_in_luma_samples);
        let in_time = f64::from(self.luma_rate) * if first { 1.0 / 300.0 } else { seconds };
        1.5 * f64::from(sps.bit_depth()) * in_time.max(samples) / f64::from(self.compression[usize::from(is_high_tier)])
    }
}
