//! Settings that are particular to H.265.

use super::{EncoderSettings, HeaderMode};

/// The set of tools that an H.265 decoder must have. The values are those of `general_profile_idc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum H265Profile {
    /// Samples of 8 bits.
    Main = 1,
    /// Samples of 10 bits.
    /// An input sample above 1023 counts as 1023. The reconstruction and the squared error have 10 bits too.
    Main10 = 2,
}

/// The encoder's settings that are particular to H.265.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct H265Settings {
    /// The profile. With `None`, it is Main 10 if the input is YUV of more than 8 bits, and otherwise Main.
    pub profile: Option<H265Profile>,
    /// The level times thirty, such as 123 for level 4.1. With `None`, it is the lowest that fits.
    ///
    /// A level limits the slices in a picture, to 75 at level 4 and 600 at most. The automatic choice allows for slices
    /// by count, but cannot foresee the number of slices by bytes.
    pub level: Option<u8>,
    /// Uses the High tier, which allows higher bit rates. Levels below 4 have none.
    pub high_tier: bool,
    /// The side of a coding tree unit: 64 or 32. Units of 32 cost about 3% more bits, but let more threads share a
    /// picture.
    pub ctu_size: u8,
    /// P and B pictures are decided in this many zones across, and three quarters as many down, which threads can work
    /// on side by side. The seams cost some bits and time. With `None`, it is 4 from 1.5 million pixels on unless the
    /// preset is `quality` or there is look-ahead, and otherwise 1.
    pub zones: Option<u8>,
    /// Intra prediction ignores inter blocks.
    pub constrained_intra: bool,
    /// Uses the standard's default scaling lists in place of flat ones.
    pub default_scaling_lists: bool,
    /// What is added to the QP for Cb.
    pub cb_qp_offset: i8,
    /// What is added to the QP for Cr. With `None`, it is the same as for Cb.
    pub cr_qp_offset: Option<i8>,
    /// Turns the deblocking filter off.
    pub no_deblocking: bool,
    /// The deblocking filter's `pps_beta_offset_div2`. With `None` it is 4, which saves about half a percent of the
    /// bits.
    pub filter_beta: Option<i8>,
    /// The deblocking filter's `pps_tc_offset_div2`.
    pub filter_tc: i8,
    /// Turns sample adaptive offset (SAO) off for luma.
    pub no_luma_sao: bool,
    /// Turns sample adaptive offset (SAO) off for chroma.
    pub no_chroma_sao: bool,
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
            ctu_size: 64,
            zones: None,
            constrained_intra: false,
            default_scaling_lists: false,
            cb_qp_offset: 0,
            cr_qp_offset: None,
            no_deblocking: false,
            filter_beta: None,
            filter_tc: 0,
            no_luma_sao: false,
            no_chroma_sao: false,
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
