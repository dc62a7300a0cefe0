//! The presets, as data. Searches make a shortlist by SAD or SATD, and the codings on it compete on bits and squared
//! error.
//!
//! | | `fastest` | `fast` | `quality` |
//! | --- | --- | --- | --- |
//! | References | 1 | 1 | Up to 3, chosen for each partition |
//! | Partitions | 16x16 | Down to 8x8, where 16x16 is poor | Down to 8x8, tried more often |
//! | Quarter samples | Estimated from gradients or whole-sample costs, and filtered on demand | Searched on half-sample planes | Searched longer |
//! | Inter transform | 8x8 | 8x8, and 4x4 where 8x8 gains much | 8x8, and 4x4 where 8x8 gains at all |
//! | Intra | 16x16; in intra pictures also 8x8 | 16x16, 8x8 and 4x4 | The same, with more modes on trial |
//! | Levels | Dead zone, rounding and a choice of the last | Trellis with one path | The same, with more candidates |
//! | Skip with no search | Small or unchanged error, or no large coefficient | The same, with tighter bounds | Small or unchanged error |
//! | B pictures | 16x16 and direct | Down to 8x8 | The same, and a pair of vectors is refined together |
//!
//! Without the 8x8 transform (Baseline and Main), 4x4 takes its place, and intra `fastest` is 16x16 alone. `fastest` also
//! prices a bit at up to three times the error, so at one QP its pictures are smaller and coarser than those of `fast`.
//!
//! Each preset has one table for a fixed QP, and one for the other modes, in which QPs adapt. At a fixed QP with no
//! look-ahead, the price of a bit follows the scene: once P pictures take less than a sixth of the bits of the key frame,
//! it rises in them, at most to double. That saves from 6% to 9% of the bits of a fixed camera or a screen at equal PSNR,
//! and costs up to 1% on a talking head.
//!
//! An `i64` is a cost in 256ths of a bit, and a margin is a ratio in sixteenths. Thresholds on coefficients are in
//! 8192ths of a step. Thresholds on search costs are in the bits that such a SAD or SATD is worth.

use mpp_codec::encode::{PictureKind, Preset, VideoJob};
use mpp_video::encode::Change;

const BIT: i64 = super::entropy::BIT as i64;

/// The most steps of each size that a search takes.
#[derive(Clone, Copy, Debug)]
pub struct SearchEffort {
    pub whole_steps: u8,
    pub half_steps: u8,
    pub quarter_steps: u8,
}

/// What differs between intra pictures and predicted ones.
#[derive(Clone, Copy, Debug)]
pub struct PictureEffort {
    /// The squared error that one bit is worth at QP 12. It doubles every three QPs.
    pub lambda: f32,
    /// Smaller coefficients get no level.
    pub candidate: u16,
    /// Levels are rounded, after this many 256ths of a step are added, instead of being chosen by the trellis.
    pub rounding: Option<u8>,
    /// Intra is tried if the best inter coding has luma levels and costs more than this.
    pub least: i64,
    /// The same if it has none.
    pub least_plain: i64,
    /// And only if the variance of the source is at most this many times that coding's error.
    pub variance_ratio: Option<u32>,
    /// The same if no neighbour is intra.
    pub lone_variance_ratio: Option<u32>,
    /// Intra 16x16 is tried if its SATD is within this margin of the search cost.
    pub whole_margin: u32,
    /// The same test, on the same SATD, for trying intra 8x8 and 4x4.
    pub directional_margin: u32,
    /// Neither margin is wider than this if no neighbour is intra.
    pub lone_margin: u32,
    /// Intra 8x8 and 4x4 are not tried against luma that costs less.
    pub least_8x8: i64,
    /// Intra 4x4 is not tried against luma that costs less.
    pub least_4x4: i64,
    /// How many 16x16 modes are coded on trial.
    pub whole_modes: usize,
    /// The same for each 8x8 block: up to 2.
    pub modes_8x8: usize,
    /// The same for each 4x4 block: up to 4.
    pub modes_4x4: usize,
    /// The same for chroma.
    pub chroma_modes: usize,
    /// A mode is coded on trial only within this margin of the best SATD.
    pub mode_margin: u32,
    /// The sixteenths of its rival's cost that intra 8x8 or 4x4 may have spent after each quadrant.
    pub pace: [i64; 4],
}

/// When a macroblock is skipped with no search.
#[derive(Clone, Copy, Debug)]
pub struct SkipEffort {
    /// Its error costs no more than this.
    pub small_error: i64,
    /// Or it is still, and costs at most this more than when it was last looked at.
    pub unchanged: i64,
    /// Or it costs less than this, and passes the next two tests.
    pub probed_error: i64,
    /// No coefficient of luma is larger.
    pub probe: u16,
    /// Chroma levels would gain less.
    pub probe_chroma: i64,
}

/// Which partitions are tried.
#[derive(Clone, Copy, Debug)]
pub struct SplitEffort {
    /// Quadrants are searched if the 16x16 search cost is higher, and the best coding has luma levels.
    pub least: u32,
    /// The same if it has none.
    pub least_plain: u32,
    /// What is added to both if no neighbour is split.
    pub lone_extra: u32,
    /// A quadrant whose error costs less keeps the 16x16 vector or takes the predicted one.
    pub easy_error: i64,
    /// Quadrants also try the references nearer than that of 16x16.
    pub mixed_references: bool,
    /// The search goes on while the quadrants cost at most this more than 16x16.
    pub allowance: u32,
    /// Both 16x8 and 8x16 are tried, and not only the one that the quadrants' vectors suggest.
    pub both_halves: bool,
    /// How many partitionings besides 16x16 are coded on trial.
    pub rivals: usize,
    /// They must be within this margin of the least search cost.
    pub rival_margin: u32,
}

/// When a step of optical flow from the skip vector takes the place of a search, and of trying intra.
/// Any one test is enough.
#[derive(Clone, Copy, Debug)]
pub struct FlowEffort {
    /// The error that it should leave costs less than this.
    pub small_error: i64,
    /// That error is within this margin of the neighbours' mean.
    pub neighbour_margin: u32,
    /// It is within this margin of the error before the step.
    pub own_margin: u32,
}

/// What differs in B pictures.
#[derive(Clone, Copy, Debug)]
pub struct BothWaysEffort {
    /// The squared error that one bit is worth at QP 12.
    pub lambda: f32,
    pub skip: SkipEffort,
    /// There is no search if direct prediction leaves a lower SATD than this.
    pub good_direct: u32,
    /// The same for a quadrant.
    pub good_quadrant: u32,
    /// Each of a pair of vectors takes at most this many steps to suit the other, or half as many in a partition.
    pub joint_steps: u8,
    /// They do so only if the pair is within this margin of the least search cost.
    pub joint_margin: u32,
    /// Direct prediction and the best 16x16 motion are each coded on trial within this margin of the other.
    pub rival_margin: u32,
    /// Quadrants are searched if the search cost is higher, and the best coding has luma levels.
    pub split: u32,
    /// The same if it has none.
    pub split_plain: u32,
    /// Intra is tried if the best inter coding costs more than this.
    pub least_intra: i64,
}

/// A preset.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// For intra pictures.
    pub key: PictureEffort,
    /// For predicted pictures.
    pub predicted: PictureEffort,
    /// At a fixed QP, the price of a bit in P pictures rises as [`Change::pace`] falls below this.
    pub calm_pace: f32,
    /// It rises to at most this many times its own.
    pub calm_factor: f32,
    pub both_ways: BothWaysEffort,
    pub skip: SkipEffort,
    /// References get half-sample planes, which searches in fractions need. Without them, a macroblock has one
    /// vector, whose fraction is estimated from whole samples.
    pub half_planes: bool,
    /// Without half-sample planes.
    pub flow: FlowEffort,
    /// The search for 16x16.
    pub whole: SearchEffort,
    /// The search for smaller partitions.
    pub parts: SearchEffort,
    /// With a higher SAD than this, the search looks further afield.
    pub poor: u32,
    /// At how many places it then looks: from 1 to 64.
    pub probes: usize,
    /// A further reference is searched in fractions if its SAD is within this margin of the first's.
    pub reference_margin: u32,
    pub split: SplitEffort,
    /// In a P picture, the header of a 16x16 coding that leads by more than this is priced roughly.
    pub clear_lead: i64,
    /// A block whose error costs less is not transformed.
    pub least_error: i64,
    /// The 4x4 transform is tried too if the 8x8 gains at least this.
    pub small_transform: i64,
    /// The same if no neighbour has levels of the 4x4 transform.
    pub lone_small_transform: i64,
}

const FAST_PREDICTED: PictureEffort = PictureEffort {
    lambda: 0.85,
    candidate: 5400,
    rounding: None,
    least: 30 * BIT,
    least_plain: 16 * BIT,
    variance_ratio: None,
    lone_variance_ratio: None,
    whole_margin: 22,
    directional_margin: 32,
    lone_margin: u32::MAX,
    least_8x8: 40 * BIT,
    least_4x4: 160 * BIT,
    whole_modes: 1,
    modes_8x8: 1,
    modes_4x4: 1,
    chroma_modes: 1,
    mode_margin: 20,
    pace: [8, 11, 14, 16],
};

const FAST_SKIP: SkipEffort = SkipEffort {
    small_error: 16 * BIT,
    unchanged: 6 * BIT,
    probed_error: 1000 * BIT,
    probe: 8192,
    probe_chroma: 8 * BIT,
};

const FAST: Effort = Effort {
    // What an intra picture gets right, the pictures after it inherit, so its bits count for less.
    key: PictureEffort {
        lambda: 0.2,
        candidate: 4200,
        least_4x4: 100 * BIT,
        modes_8x8: 2,
        modes_4x4: 2,
        ..FAST_PREDICTED
    },
    predicted: FAST_PREDICTED,
    calm_pace: 0.4,
    calm_factor: 2.0,
    both_ways: BothWaysEffort {
        lambda: 0.85,
        skip: SkipEffort { small_error: 24 * BIT, probe: 6500, ..FAST_SKIP },
        good_direct: 45,
        good_quadrant: 24,
        joint_steps: 0,
        joint_margin: 17,
        rival_margin: 16,
        split: 200,
        split_plain: 300,
        least_intra: 40 * BIT,
    },
    skip: FAST_SKIP,
    half_planes: true,
    flow: FlowEffort { small_error: 40 * BIT, neighbour_margin: 24, own_margin: 11 },
    whole: SearchEffort { whole_steps: 8, half_steps: 0, quarter_steps: 4 },
    parts: SearchEffort { whole_steps: 8, half_steps: 0, quarter_steps: 1 },
    poor: 300,
    probes: 32,
    reference_margin: 16,
    split: SplitEffort {
        least: 200,
        least_plain: 300,
        lone_extra: 0,
        easy_error: 40 * BIT,
        mixed_references: false,
        allowance: 0,
        both_halves: false,
        rivals: 1,
        rival_margin: 16,
    },
    clear_lead: i64::MAX,
    least_error: 8 * BIT,
    small_transform: 10 * BIT,
    lone_small_transform: 10 * BIT,
};

const FASTEST: Effort = Effort {
    key: PictureEffort { lambda: 0.4, candidate: 5400, rounding: Some(110), modes_8x8: 1, modes_4x4: 0, ..FAST.key },
    predicted: PictureEffort {
        lambda: 1.7,
        candidate: 8000,
        rounding: Some(85),
        least: 60 * BIT,
        least_plain: 24 * BIT,
        variance_ratio: Some(2),
        lone_variance_ratio: Some(2),
        whole_margin: 20,
        directional_margin: 0,
        ..FAST.predicted
    },
    skip: SkipEffort { small_error: 24 * BIT, unchanged: 16 * BIT, probe: 14000, ..FAST.skip },
    both_ways: BothWaysEffort {
        lambda: 1.4,
        skip: SkipEffort { small_error: 24 * BIT, unchanged: 16 * BIT, probe: 10000, ..FAST.skip },
        good_direct: 60,
        least_intra: 60 * BIT,
        ..FAST.both_ways
    },
    half_planes: false,
    poor: 300,
    probes: 48,
    clear_lead: 20 * BIT,
    least_error: 12 * BIT,
    small_transform: i64::MAX,
    lone_small_transform: i64::MAX,
    ..FAST
};

const QUALITY: Effort = Effort {
    key: PictureEffort {
        least_8x8: 0,
        least_4x4: 40 * BIT,
        whole_modes: 3,
        modes_4x4: 4,
        chroma_modes: 3,
        pace: [12, 14, 16, 16],
        ..FAST.key
    },
    predicted: PictureEffort {
        candidate: 5000,
        least: 15 * BIT,
        whole_margin: 28,
        directional_margin: 48,
        least_8x8: 30 * BIT,
        least_4x4: 60 * BIT,
        whole_modes: 2,
        modes_8x8: 2,
        modes_4x4: 3,
        chroma_modes: 2,
        ..FAST.predicted
    },
    skip: SkipEffort { small_error: 10 * BIT, unchanged: 3 * BIT, probed_error: 0, ..FAST.skip },
    both_ways: BothWaysEffort {
        skip: SkipEffort { small_error: 10 * BIT, unchanged: 3 * BIT, probed_error: 30 * BIT, ..FAST.skip },
        good_direct: 0,
        joint_steps: 2,
        rival_margin: 20,
        split: 80,
        split_plain: 120,
        least_intra: 30 * BIT,
        ..FAST.both_ways
    },
    whole: SearchEffort { half_steps: 1, ..FAST.whole },
    parts: SearchEffort { half_steps: 1, quarter_steps: 3, ..FAST.parts },
    poor: 150,
    probes: 64,
    reference_margin: 18,
    split: SplitEffort {
        least: 60,
        least_plain: 100,
        lone_extra: 0,
        easy_error: 24 * BIT,
        mixed_references: true,
        allowance: 12,
        both_halves: true,
        rivals: 2,
        rival_margin: 17,
    },
    least_error: 6 * BIT,
    small_transform: 0,
    lone_small_transform: 0,
    ..FAST
};

// At a fixed QP, the price of a bit that follows the scene saves bits, and these trade that for time.

const FASTEST_FIXED: Effort = Effort {
    predicted: PictureEffort {
        lambda: 2.3,
        candidate: 9300,
        rounding: Some(60),
        least: 100 * BIT,
        lone_variance_ratio: Some(1),
        whole_margin: 16,
        lone_margin: 14,
        ..FASTEST.predicted
    },
    calm_factor: 1.75,
    skip: SkipEffort {
        small_error: 32 * BIT,
        probed_error: 200 * BIT,
        probe: 15000,
        probe_chroma: 30 * BIT,
        ..FASTEST.skip
    },
    least_error: 15 * BIT,
    ..FASTEST
};

const FAST_FIXED: Effort = Effort {
    predicted: PictureEffort {
        candidate: 6500,
        lone_variance_ratio: Some(4),
        lone_margin: 20,
        least_4x4: 300 * BIT,
        pace: [6, 10, 13, 16],
        ..FAST.predicted
    },
    split: SplitEffort { least_plain: 500, lone_extra: 80, easy_error: 60 * BIT, ..FAST.split },
    small_transform: 30 * BIT,
    lone_small_transform: 70 * BIT,
    ..FAST
};

// Where QPs adapt, they allow for what later pictures inherit, so the prices of bits need not.

const FASTEST_ADAPTIVE: Effort = Effort {
    key: PictureEffort { lambda: 0.8, ..FASTEST.key },
    predicted: PictureEffort { lambda: 1.2, ..FASTEST.predicted },
    ..FASTEST
};

/// Adapting takes time, which this wins back.
const FAST_ADAPTIVE: Effort = Effort {
    key: PictureEffort { lambda: 0.5, modes_4x4: 1, ..FAST.key },
    predicted: PictureEffort {
        lambda: 0.75,
        whole_margin: 19,
        lone_margin: 20,
        least_4x4: 400 * BIT,
        ..FAST.predicted
    },
    skip: SkipEffort { small_error: 20 * BIT, probe: 7600, ..FAST.skip },
    split: SplitEffort { least: 240, lone_extra: 80, least_plain: 400, ..FAST.split },
    least_error: 12 * BIT,
    small_transform: 30 * BIT,
    lone_small_transform: 400 * BIT,
    ..FAST
};

const QUALITY_ADAPTIVE: Effort = Effort {
    key: PictureEffort { lambda: 0.5, ..QUALITY.key },
    predicted: PictureEffort { lambda: 0.75, ..QUALITY.predicted },
    ..QUALITY
};

impl Effort {
    /// `adaptive` says that QPs vary from macroblock to macroblock.
    pub fn of(preset: Preset, adaptive: bool) -> &'static Self {
        let efforts = match preset {
            Preset::Fastest => [&FASTEST_FIXED, &FASTEST_ADAPTIVE],
            Preset::Quality => [&QUALITY, &QUALITY_ADAPTIVE],
            _ => [&FAST_FIXED, &FAST_ADAPTIVE],
        };
        efforts[usize::from(adaptive)]
    }

    /// The preset with the values for one picture in their usual places.
    pub fn for_picture(mut self, job: &VideoJob, change: Change) -> Self {
        if let Some(pace) = change.pace().filter(|_| job.adaptive_qp.is_none() && !job.looked_ahead) {
            self.predicted.lambda *= (self.calm_pace / pace).clamp(1.0, self.calm_factor);
        }
        if job.kind == PictureKind::Bipredicted {
            let BothWaysEffort { lambda, skip, least_intra, .. } = self.both_ways;
            self.predicted = PictureEffort { lambda, least: least_intra, least_plain: least_intra, ..self.predicted };
            (self.skip, self.clear_lead) = (skip, i64::MAX);
        }
        self
    }
}
