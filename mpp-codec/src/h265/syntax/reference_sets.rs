//! Reference picture sets as headers code them: 7.4.7.1 and 7.4.8.

/// A picture of a [`ShortTermSet`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ShortTermEntry {
    /// `DeltaPocS0` or `DeltaPocS1`. Never 0.
    pub delta_poc: i32,
    /// The current picture may refer to it.
    pub used_by_curr_pic: bool,
}

/// `st_ref_pic_set()`, after any prediction from another set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ShortTermSet {
    /// The earlier pictures, nearest first, then the later ones, nearest first. At most 16.
    pub entries: Vec<ShortTermEntry>,
    /// How the header that holds it predicted it, which hardware asks for.
    pub prediction: Option<SetPrediction>,
}

/// What follows `inter_ref_pic_set_prediction_flag`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SetPrediction {
    /// How many sets lie between the model and this one.
    pub delta_idx_minus1: u8,
    /// `NumDeltaPocs` of the model.
    pub model_entries: u8,
    /// `deltaRps`. Never 0.
    pub delta_rps: i32,
    /// `used_by_curr_pic_flag[j]` in bit `j`.
    pub used_by_curr_pic_flags: u32,
    /// `use_delta_flag[j]`, coded or inferred, in bit `j`.
    pub use_delta_flags: u32,
}

/// A long-term picture that a slice header or a sequence parameter set names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LongTermEntry {
    /// `PocLsbLt`.
    pub poc_lsb: u16,
    /// `DeltaPocMsbCycleLt`, if `delta_poc_msb_present_flag` is set.
    pub delta_poc_msb_cycle: Option<u32>,
    /// The current picture may refer to it.
    pub used_by_curr_pic: bool,
}
