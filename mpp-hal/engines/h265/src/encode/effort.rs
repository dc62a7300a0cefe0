//! What each preset tries. Arrays go by the size of a coding unit: 8, 16, 32 and 64.

use mpp_codec::encode::{PictureKind, Preset};

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The squared error that a bit is worth at QP 12. It doubles in three steps.
    pub lambda: f32,
    /// The price of a bit in SATD, over the square root of that.
    pub motion_lambda: f32,
    /// Coefficients that would not pay for so many bits are not looked at.
    pub level_bits: f32,
    pub cascade: [f32; 4],
    /// If merging promises so many bits, it is coded with a residual only if it ranks above the searched vector.
    pub one_trial_from: [f32; 4],
    /// A block is split with no trial if the units beside it and before it are all so many sizes smaller.
    pub split_gap: [usize; 4],
    /// A block of luma, or of chroma, is not transformed if its error is worth under so many bits.
    pub quiet: [f32; 2],
    /// A still macroblock is skipped at once if its error has grown by less than so many bits, and such a share.
    pub unchanged: [f32; 2],
    /// How many merge candidates are coded on trial.
    pub merge_trials: usize,
    /// No vector is searched for if merging leaves no residual, and its error is within so many bits of the usual.
    pub search_from: [f32; 4],
    /// A searched vector is coded on trial if its SATD cost is under this share of the best merge candidate's.
    pub search_trial: f32,
    /// A wide search is made where the SAD for each sample is over so many times the price of a bit.
    pub wide_from: [f32; 4],
    /// The most rounds of quarter-sample steps.
    pub quarter_rounds: [usize; 4],
    /// The references that are searched.
    pub references: [usize; 4],
    /// The most rounds in which the vectors of two predictions are refined together.
    pub joint_rounds: usize,
    /// An inter unit's transform is split on trial if the unit has so many bits.
    pub transform_split_from: [f32; 4],
    /// A block of 4x4 skips its transform on trial if it has so many bits.
    pub transform_skip_from: f32,
    /// Intra prediction is tried if the best inter unit has so many bits.
    pub intra_from: [f32; 4],
    /// It is given up if the SATD cost of its likely modes is over this share of inter prediction's, or that of its
    /// best mode over this.
    pub intra_limits: [f32; 2],
    /// The distance between the angles that are tried first.
    pub angle_step: usize,
    /// How many intra modes are coded on trial, if their SATD cost is under this share of the best.
    pub intra_trials: usize,
    pub intra_trial_share: f32,
    /// Chroma may have an intra mode of its own.
    pub chroma_modes: bool,
    /// A unit is split on trial if it has so many bits. For 8x8, that is into four intra blocks.
    pub split_from: [f32; 4],
    /// Or if its error is so many bits over the usual.
    pub split_excess: [f32; 4],
    /// A split is given up once its cost is over its share of the whole unit's by this part of that.
    pub split_slack: f32,
    /// How many of the two ways to cut a unit in halves are tried, where its quarters were.
    pub halvings: usize,
    /// Sample adaptive offsets look at every other row.
    pub sparse_offsets: bool,
}

const NEVER: f32 = 1e9;

const FAST: Effort = Effort {
    lambda: 0.62,
    motion_lambda: 1.0,
    level_bits: 3.0,
    cascade: [1.0; 4],
    one_trial_from: [NEVER; 4],
    split_gap: [9; 4],
    quiet: [10.0, 10.0],
    unchanged: [3.0, 0.06],
    merge_trials: 1,
    search_from: [4.0, 8.0, 20.0, 60.0],
    search_trial: 1.0,
    wide_from: [NEVER, 1.5, 1.0, 1.0],
    quarter_rounds: [1, 1, 1, 1],
    references: [1, 2, 2, 2],
    joint_rounds: 0,
    transform_split_from: [NEVER, 30.0, 30.0, NEVER],
    transform_skip_from: 20.0,
    intra_from: [20.0, 20.0, 20.0, NEVER],
    intra_limits: [1.3, 1.1],
    angle_step: 8,
    intra_trials: 1,
    intra_trial_share: 1.15,
    chroma_modes: false,
    split_from: [40.0, 40.0, 25.0, 20.0],
    split_excess: [NEVER, 30.0, 40.0, 80.0],
    split_slack: 0.25,
    halvings: 1,
    sparse_offsets: true,
};

const FASTEST: Effort = Effort { ..FAST };

const QUALITY: Effort = Effort { ..FAST };

impl Effort {
    pub fn of(preset: Preset, kind: PictureKind, position: usize) -> Self {
        let mut effort = match preset {
            Preset::Fastest => FASTEST,
            Preset::Quality => QUALITY,
            _ => FAST,
        };
        effort.knobs("E"); // TEMP
        effort.lambda *= effort.cascade[position % 4];
        if kind == PictureKind::Intra {
            effort = Self {
                lambda: 0.4,
                angle_step: 4,
                intra_trials: 2,
                chroma_modes: true,
                split_from: [20.0, 20.0, 20.0, 0.0],
                split_slack: 1.0,
                ..effort
            };
            effort.knobs("I"); // TEMP
        }
        if kind == PictureKind::Bipredicted {
            effort.knobs("B");
        } // TEMP
        effort
    }
}

// TEMP
trait Knob {
    fn set(&mut self, text: &str);
}
impl Knob for f32 {
    fn set(&mut self, text: &str) {
        *self = if text == "N" { NEVER } else { text.parse().unwrap() }
    }
}
impl Knob for usize {
    fn set(&mut self, text: &str) {
        *self = text.parse().unwrap()
    }
}
impl Knob for bool {
    fn set(&mut self, text: &str) {
        *self = text == "1"
    }
}
impl<K: Knob, const N: usize> Knob for [K; N] {
    fn set(&mut self, text: &str) {
        self.iter_mut().zip(text.split('/')).filter(|(_, t)| !t.is_empty()).for_each(|(k, t)| k.set(t))
    }
}
impl Effort {
    fn knobs(&mut self, name: &str) {
        for item in std::env::var(name).unwrap_or_default().split(',').filter(|item| !item.is_empty()) {
            let (key, value) = item.split_once('=').unwrap();
            macro_rules! all { ($($f:ident)*) => { match key { $(stringify!($f) => self.$f.set(value),)* _ => panic!("{key}") } } }
            all!(level_bits cascade one_trial_from split_gap lambda motion_lambda quiet unchanged merge_trials search_from search_trial wide_from quarter_rounds references joint_rounds transform_split_from transform_skip_from intra_from intra_limits angle_step intra_trials intra_trial_share chroma_modes split_from split_excess split_slack halvings sparse_offsets);
        }
    }
}
