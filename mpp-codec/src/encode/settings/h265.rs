//! Settings that are particular to H.265.

use super::{EncoderSettings, HeaderMode};

/// The set of tools that an H.265 decoder must have. The values are those of `general_profile_idc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum H265Profile {
    /// Samples of 8 bits.
    Main = 1,
    /// Samples of 10 bits.
    Main10 = 2,
}

/// What is particular to H.265.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct H265Settings {
    /// The profile: otherwise Main 10 if the input's format is YUV of more than 8 bits.
    pub profile: Option<H265Profile>,
    /// Thirty times the level: otherwise the lowest that fits.
    pub level: Option<u8>,
    /// The High tier, which allows higher rates. Levels below 4 have none.
    pub high_tier: bool,
    /// Intra prediction ignores inter blocks.
    pub constrained_intra: bool,
    /// The standard's default scaling lists rather than flat ones.
    pub default_scaling_lists: bool,
    /// What Cb adds to the QP.
    pub cb_qp_offset: i8,
    /// What Cr adds to the QP: otherwise the same as Cb.
    pub cr_qp_offset: Option<i8>,
    /// No deblocking.
    pub no_deblocking: bool,
    /// `pps_beta_offset_div2`: otherwise 4, which saves about half a percent.
    pub filter_beta: Option<i8>,
    /// `pps_tc_offset_div2`.
    pub filter_tc: i8,
    /// No sample adaptive offsets for luma.
    pub no_luma_offsets: bool,
    /// None for chroma.
    pub no_chroma_offsets: bool,
    /// The loop filters cross the edges of slices.
    pub filter_across_slices: bool,
    /// When the parameter sets are sent.
    pub header_mode: HeaderMode,
    /// Each IDR picture has user-data messages that name the encoder and its rate settings.
    pub info_sei: bool,
}

impl Default for H265Settings {
    fn default() -> Self {
        Self {
            profile: None,
            level: None,
            high_tier: false,
            constrained_intra: false,
            default_scaling_lists: false,
            cb_qp_offset: 0,
            cr_qp_offset: None,
            no_deblocking: false,
            filter_beta: None,
            filter_tc: 0,
            no_luma_offsets: false,
            no_chroma_offsets: false,
            filter_across_slices: true,
            header_mode: HeaderMode::default(),
            info_sei: false,
        }
    }
}

impl EncoderSettings {
    /// The bits of a sample in the software encoder's stream: 10 for H.265's Main 10 profile, and otherwise 8.
    pub fn bit_depth(&self) -> u8 {
        let has_deep_input = !self.input.format.is_rgb() && self.input.format.bit_depth() > 8;
        let is_deep = self.h265.profile.map_or(has_deep_input, |profile| profile == H265Profile::Main10);
        if is_deep && self.coding.encodes_deep_samples() { 10 } else { 8 }
    }
}
