//! The presets, as data.
//!
//! Costs (`i64`) are in 256ths of a bit, margins in sixteenths, and thresholds on coefficients in 8192ths of a step.

use mpp_codec::h264::encode::Preset;

/// How hard to search for one partition's vector.
#[derive(Clone, Copy, Debug)]
pub struct SearchEffort {
    pub whole_steps: u8,
    pub half_steps: u8,
    pub quarter_steps: u8,
    pub satd: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct IntraEffort {
    pub lambda: f32,
    pub candidate: u16,
    pub least: i64,
    pub least_plain: i64,
    pub whole_margin: u32,
    pub directional_margin: u32,
    pub least_8x8: i64,
    pub least_4x4: i64,
    pub whole_modes: usize,
    pub modes_8x8: usize,
    pub modes_4x4: usize,
    pub chroma_modes: usize,
    pub mode_margin: u32,
    pub pace: [i64; 4],
}

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub search_lambda: f32,
    pub least_error: i64,
    pub unchanged: i64,
    pub small_error: i64,
    pub probed_error: i64,
    pub probe: u16,
    pub probe_chroma: i64,
    pub poor: u32,
    pub probes: usize,
    pub poor_gain: u32,
    pub fractions: bool,
    pub whole: SearchEffort,
    pub parts: SearchEffort,
    pub reference_margin: u32,
    pub mixed_references: bool,
    pub partitions: bool,
    pub split: u32,
    pub split_plain: u32,
    pub quadrant_bits: u32,
    pub half_bits: u32,
    pub halves_margin: u32,
    pub both_halves: bool,
    pub rivals: usize,
    pub rival_margin: u32,
    pub small_transform: i64,
    pub key: IntraEffort,
    pub intra: IntraEffort,
}

const BIT: i64 = super::entropy::BIT as i64;

const SEARCH: SearchEffort = SearchEffort { whole_steps: 8, half_steps: 0, quarter_steps: 4, satd: true };
const INTRA: IntraEffort = IntraEffort {
    lambda: 0.8,
    candidate: 5400,
    least: 30 * BIT,
    least_plain: 16 * BIT,
    whole_margin: 22,
    directional_margin: 32,
    least_8x8: 40 * BIT,
    least_4x4: 160 * BIT,
    whole_modes: 1,
    modes_8x8: 1,
    modes_4x4: 1,
    chroma_modes: 1,
    mode_margin: 20,
    pace: [8, 11, 14, 16],
};

const FAST: Effort = Effort {
    search_lambda: 1.0,
    least_error: 8 * BIT,
    unchanged: 6 * BIT,
    small_error: 16 * BIT,
    probed_error: 1000 * BIT,
    probe: 8192,
    probe_chroma: 8 * BIT,
    poor: 300,
    probes: 32,
    poor_gain: 20,
    fractions: true,
    whole: SEARCH,
    parts: SearchEffort { quarter_steps: 1, ..SEARCH },
    reference_margin: 18,
    mixed_references: false,
    partitions: true,
    split: 160,
    split_plain: 300,
    quadrant_bits: 4,
    half_bits: 2,
    halves_margin: 0,
    both_halves: false,
    rivals: 1,
    rival_margin: 16,
    small_transform: 10,
    key: IntraEffort { lambda: 0.2, candidate: 4400, modes_8x8: 2, modes_4x4: 2, least_4x4: 100 * BIT, ..INTRA },
    intra: INTRA,
};

const FASTEST: Effort = Effort {
    fractions: false,
    partitions: false,
    small_transform: 1 << 30,
    whole: SearchEffort { satd: false, ..SEARCH },
    key: IntraEffort { lambda: 0.2, candidate: 4400, modes_4x4: 0, ..INTRA },
    intra: IntraEffort { directional_margin: 0, ..INTRA },
    ..FAST
};

const QUALITY: Effort = Effort {
    probe: 5500,
    whole: SearchEffort { quarter_steps: 4, half_steps: 1, ..SEARCH },
    parts: SearchEffort { quarter_steps: 3, ..SEARCH },
    mixed_references: true,
    split: 40,
    split_plain: 60,
    halves_margin: 20,
    both_halves: true,
    rivals: 3,
    rival_margin: 17,
    small_transform: 0,
    key: IntraEffort {
        lambda: 0.2,
        candidate: 4400,
        modes_8x8: 2,
        modes_4x4: 4,
        whole_modes: 3,
        chroma_modes: 3,
        least_4x4: 40 * BIT,
        least_8x8: 0,
        pace: [12, 14, 16, 16],
        ..INTRA
    },
    intra: IntraEffort {
        modes_8x8: 2,
        modes_4x4: 2,
        whole_modes: 2,
        chroma_modes: 2,
        directional_margin: 32,
        whole_margin: 22,
        least: 15 * BIT,
        least_plain: 15 * BIT,
        ..INTRA
    },
    ..FAST
};

impl Effort {
    pub fn of(preset: Preset) -> &'static Self {
        match preset {
            Preset::Fastest => &FASTEST,
            Preset::Quality => &QUALITY,
            _ => &FAST,
        }
    }
}
