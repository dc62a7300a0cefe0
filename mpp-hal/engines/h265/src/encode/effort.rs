//! What each preset tries.
//!
//! A preset is a table of thresholds here, together with the tools that the headers must name, which are in
//! `mpp-codec`'s `Tools`. All presets choose levels by rate and distortion, and use temporal vectors and edge offsets.
//!
//! | | `fastest` | `fast` | `quality` |
//! | --- | --- | --- | --- |
//! | References of a P picture | 1 | 1 | Up to 3 |
//! | Merge candidates | 2 | 4 | 5, and the best two are coded on trial |
//! | Inter partitions | Squares, split seldom | Squares down to 8x8 | Also halves |
//! | A split of the inter transform | No | No | Yes |
//! | Intra modes in P pictures | The likely ones and one from the gradients | The same, refined by one step | Refined further, with three on trial |
//! | Sign hiding and transform skip | No | Yes | Yes |
//!
//! Each tool below was weighed by taking it from a preset or adding it. The figures are BD-rates by PSNR at fixed QPs,
//! on parts of the five clips of `docs/performance.md`, and are rough.
//!
//! | Tool | Saves |
//! | --- | --- |
//! | Intra blocks in P pictures | 5% |
//! | Sample adaptive offsets | 4.6% |
//! | Levels chosen by rate and distortion | 3 to 4% |
//! | A split of the inter transform | 1.4% in `quality` |
//! | Halves | 0.6%, for 5% of the time of `fast` |
//! | A second reference | 0.6%, for 15% of the time of `fast` |
//! | A deblocking beta offset of 4 | 0.6% |
//! | Sign hiding | 0.5% |
//! | Transform skip | 0.4% on a screen's intra pictures |
//!
//! Arrays go by the size of a coding unit: 8, 16, 32 and 64. A block's *excess* is the bits by which its error is over
//! the one that the reference has in its place.

use mpp_codec::encode::{PictureKind, Preset};

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The price of a bit in SATD, over the square root of its price in squared error.
    pub motion_lambda: f32,
    /// Coefficients that would not pay for so many bits are not looked at.
    pub level_bits: f32,
    /// A block of luma, or of chroma, is not transformed if its error is worth under so many bits.
    pub quiet: [f32; 2],
    /// A still macroblock is skipped at once if its error has grown by less than so many bits, and such a share.
    pub unchanged: [f32; 2],
    /// The second best merge candidate is coded on trial if its SATD cost is under this share of the best one's.
    pub second_merge: f32,
    /// From this excess on, the best is coded with a residual only if no searched vector beats skipping.
    pub one_trial_from: [f32; 4],
    /// Under this excess, a block that is best skipped gets no search.
    pub search_from: [f32; 4],
    /// A searched vector is coded on trial if its SATD cost is under this share of the best merge candidate's.
    pub search_trial: f32,
    /// The most rounds of quarter-sample steps.
    pub quarter_rounds: [usize; 4],
    /// The earlier references that are searched.
    pub references: [usize; 4],
    /// The most rounds in which the vectors of two predictions are refined together.
    pub joint_rounds: usize,
    /// An inter unit's transform is split on trial if the unit has so many bits.
    pub transform_split_from: [f32; 3],
    /// A block of 4x4 skips its transform on trial if it has so many bits.
    pub transform_skip_from: f32,
    /// Intra prediction is tried if the best inter unit has so many bits.
    pub intra_from: [f32; 3],
    /// It gets no further modes if the SATD cost of its likely ones is over this share of inter prediction's, and is
    /// not coded on trial if that of its best is over this.
    pub intra_limits: [f32; 2],
    /// The steps by which the best angle is refined.
    pub angle_steps: &'static [u8],
    /// How many intra modes are coded on trial, if their SATD cost is under this share of the best.
    pub intra_trials: usize,
    pub intra_trial_share: f32,
    /// Chroma may have an intra mode of its own.
    pub chroma_modes: bool,
    /// A unit is split on trial if it has so many bits. For 8x8, that is into four intra blocks.
    pub split_from: [f32; 4],
    /// Or if it has this excess.
    pub split_excess: [f32; 4],
    /// A block is split with no trial if the units beside it and before it are all so many sizes smaller.
    pub split_gap: [usize; 4],
    /// How many of the two ways to cut a unit in halves are tried, where its quarters were.
    pub halvings: usize,
    /// Sample adaptive offsets look at every other row of a plane that has fewer groups of levels.
    pub sparse_offsets_under: usize,
}

const NEVER: f32 = 1e9;
/// A gap that no sizes have.
const NO_GAP: usize = 4;

const FAST: Effort = Effort {
    motion_lambda: 1.0,
    level_bits: 2.8,
    quiet: [6.0, 6.0],
    unchanged: [8.0, 0.15],
    second_merge: 0.0,
    one_trial_from: [15.0, 30.0, 60.0, 150.0],
    search_from: [4.0, 8.0, 20.0, 60.0],
    search_trial: 0.97,
    quarter_rounds: [1, 1, 2, 2],
    references: [1; 4],
    joint_rounds: 0,
    transform_split_from: [NEVER; 3],
    transform_skip_from: 20.0,
    intra_from: [12.0, 8.0, 8.0],
    intra_limits: [2.0, 1.4],
    angle_steps: &[1],
    intra_trials: 1,
    intra_trial_share: 1.15,
    chroma_modes: false,
    split_from: [40.0, 30.0, 18.0, 12.0],
    split_excess: [NEVER, 30.0, 40.0, 80.0],
    split_gap: [NO_GAP, 2, 1, 1],
    halvings: 0,
    sparse_offsets_under: 8,
};

const FASTEST: Effort = Effort {
    level_bits: 3.5,
    quiet: [14.0, 20.0],
    unchanged: [18.0, 0.3],
    one_trial_from: [10.0, 20.0, 40.0, 100.0],
    search_from: [20.0, 30.0, 60.0, 150.0],
    search_trial: 0.95,
    quarter_rounds: [1; 4],
    intra_from: [60.0, 30.0, 20.0],
    intra_limits: [1.2, 1.3],
    angle_steps: &[],
    split_from: [NEVER, 140.0, 70.0, 45.0],
    split_excess: [NEVER, 80.0, 100.0, 160.0],
    split_gap: [NO_GAP, 1, 1, 1],
    sparse_offsets_under: usize::MAX,
    ..FAST
};

const QUALITY: Effort = Effort {
    level_bits: 1.8,
    quiet: [3.0, 3.0],
    unchanged: [2.0, 0.03],
    second_merge: 1.1,
    one_trial_from: [NEVER; 4],
    search_from: [0.0; 4],
    search_trial: 1.05,
    quarter_rounds: [2, 2, 3, 3],
    references: [1, 3, 3, 3],
    joint_rounds: 2,
    transform_split_from: [12.0, 8.0, 8.0],
    transform_skip_from: 8.0,
    intra_from: [6.0, 2.0, 2.0],
    intra_limits: [3.0, 2.5],
    angle_steps: &[4, 2, 1],
    intra_trials: 3,
    intra_trial_share: 1.3,
    chroma_modes: true,
    split_from: [25.0, 15.0, 10.0, 5.0],
    split_excess: [NEVER, 10.0, 10.0, 20.0],
    split_gap: [NO_GAP, NO_GAP, 2, 2],
    halvings: 2,
    sparse_offsets_under: 0,
    ..FAST
};

const FAST_B: Effort =
    Effort { quarter_rounds: [1; 4], intra_from: [60.0, 40.0, 30.0], split_from: [NEVER, 60.0, 40.0, 30.0], ..FAST };

const FAST_INTRA: Effort = Effort {
    motion_lambda: 1.5,
    level_bits: 2.2,
    angle_steps: &[2, 1],
    intra_trials: 2,
    chroma_modes: true,
    split_from: [25.0, 30.0, 40.0, 0.0],
    split_gap: [NO_GAP, NO_GAP, 2, NO_GAP],
    ..FAST
};

const FASTEST_INTRA: Effort = Effort {
    motion_lambda: 1.5,
    level_bits: 3.0,
    quiet: [12.0, 16.0],
    angle_steps: &[1],
    split_from: [70.0, 70.0, 90.0, 0.0],
    split_gap: FAST_INTRA.split_gap,
    ..FASTEST
};

const QUALITY_INTRA: Effort = Effort {
    motion_lambda: 1.5,
    level_bits: 1.5,
    intra_trial_share: 1.5,
    split_from: [15.0, 15.0, 15.0, 0.0],
    split_gap: [NO_GAP; 4],
    ..QUALITY
};

impl Effort {
    pub fn of(preset: Preset, kind: PictureKind) -> &'static Self {
        let [intra, predicted, bipredicted] = match preset {
            Preset::Fastest => [&FASTEST_INTRA, &FASTEST, &FASTEST],
            Preset::Quality => [&QUALITY_INTRA, &QUALITY, &QUALITY],
            _ => [&FAST_INTRA, &FAST, &FAST_B],
        };
        match kind {
            PictureKind::Intra => intra,
            PictureKind::Predicted | PictureKind::Skipped => predicted,
            PictureKind::Bipredicted => bipredicted,
        }
    }
}
