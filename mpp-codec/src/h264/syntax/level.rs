//! The limits of each level: Table A-1.

/// A row of Table A-1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level {
    /// As the standard writes it, such as "3.1".
    pub name: &'static str,
    /// `level_idc`. Level 1b has 9 here; Baseline, Main and Extended code it as 11 with `constraint_set3_flag`.
    pub level_idc: u8,
    /// Macroblocks a second.
    pub max_mbps: u32,
    /// Macroblocks in a frame.
    pub max_fs: u32,
    /// Macroblocks in the decoded picture buffer.
    pub max_dpb_mbs: u32,
    /// Bit rate, in units of the profile's `cpbBrVclFactor` (1000 for Baseline and Main) bits a second.
    pub max_br: u32,
    /// Size of the coded picture buffer, in units of `cpbBrVclFactor` bits.
    pub max_cpb: u32,
    /// Vertical motion vectors lie in `-max_vmv_r..max_vmv_r` luma samples.
    pub max_vmv_r: u32,
    /// The least compression ratio.
    pub min_cr: u32,
}

const fn level(name: &'static str, level_idc: u8, limits: [u32; 7]) -> Level {
    let [max_mbps, max_fs, max_dpb_mbs, max_br, max_cpb, max_vmv_r, min_cr] = limits;
    Level { name, level_idc, max_mbps, max_fs, max_dpb_mbs, max_br, max_cpb, max_vmv_r, min_cr }
}

/// Every level, lowest first.
pub const LEVELS: [Level; 20] = [
    level("1", 10, [1_485, 99, 396, 64, 175, 64, 2]),
    level("1b", 9, [1_485, 99, 396, 128, 350, 64, 2]),
    level("1.1", 11, [3_000, 396, 900, 192, 500, 128, 2]),
    level("1.2", 12, [6_000, 396, 2_376, 384, 1_000, 128, 2]),
    level("1.3", 13, [11_880, 396, 2_376, 768, 2_000, 128, 2]),
    level("2", 20, [11_880, 396, 2_376, 2_000, 2_000, 128, 2]),
    level("2.1", 21, [19_800, 792, 4_752, 4_000, 4_000, 256, 2]),
    level("2.2", 22, [20_250, 1_620, 8_100, 4_000, 4_000, 256, 2]),
    level("3", 30, [40_500, 1_620, 8_100, 10_000, 10_000, 256, 2]),
    level("3.1", 31, [108_000, 3_600, 18_000, 14_000, 14_000, 512, 4]),
    level("3.2", 32, [216_000, 5_120, 20_480, 20_000, 20_000, 512, 4]),
    level("4", 40, [245_760, 8_192, 32_768, 20_000, 25_000, 512, 4]),
    level("4.1", 41, [245_760, 8_192, 32_768, 50_000, 62_500, 512, 2]),
    level("4.2", 42, [522_240, 8_704, 34_816, 50_000, 62_500, 512, 2]),
    level("5", 50, [589_824, 22_080, 110_400, 135_000, 135_000, 512, 2]),
    level("5.1", 51, [983_040, 36_864, 184_320, 240_000, 240_000, 512, 2]),
    level("5.2", 52, [2_073_600, 36_864, 184_320, 240_000, 240_000, 512, 2]),
    level("6", 60, [4_177_920, 139_264, 696_320, 240_000, 240_000, 8_192, 2]),
    level("6.1", 61, [8_355_840, 139_264, 696_320, 480_000, 480_000, 8_192, 2]),
    level("6.2", 62, [16_711_680, 139_264, 696_320, 800_000, 800_000, 8_192, 2]),
];

impl Level {
    /// The highest level, whose limits are also the decoder's.
    pub const HIGHEST: Self = LEVELS[LEVELS.len() - 1];

    /// The level with this `level_idc`.
    pub fn from_idc(level_idc: u8) -> Option<Self> {
        LEVELS.iter().find(|level| level.level_idc == level_idc).copied()
    }
}
