//! Settings that are particular to H.264.

/// The set of tools that a decoder must have. The values are those of `profile_idc`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// Constrained Baseline.
    Baseline = 66,
    /// Adds CABAC.
    Main = 77,
    /// Adds the 8x8 transform and scaling lists.
    #[default]
    High = 100,
    /// Adds 10 bits. Software signals it, and codes 8.
    High10 = 110,
    /// Adds 4:2:2. Software signals it, and codes 4:2:0.
    High422 = 122,
}

impl Profile {
    /// Whether it has the tools of High.
    #[doc(hidden)]
    pub fn is_high(self) -> bool {
        !matches!(self, Self::Baseline | Self::Main)
    }
}

/// When the parameter sets go into the stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeaderMode {
    /// Before the first picture, and after a change of settings.
    OnChange = 0,
    /// Before every IDR picture and recovery point, so that a viewer can join there.
    #[default]
    EachIdr = 1,
}

/// Which edges the deblocking filter smooths: `disable_deblocking_filter_idc`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LoopFilter {
    /// Every edge.
    #[default]
    On = 0,
    /// None.
    Off = 1,
    /// All but those between slices.
    WithinSlices = 2,
}

/// What is particular to H.264.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct H264Settings {
    /// The profile.
    pub profile: Profile,
    /// Ten times the level, or 99 for 1b: otherwise the lowest that fits.
    pub level: Option<u8>,
    /// CABAC rather than CAVLC: otherwise if the profile has it.
    pub cabac: Option<bool>,
    /// `cabac_init_idc`.
    pub cabac_init_idc: u8,
    /// The 8x8 transform: otherwise if the profile has it.
    pub transform_8x8: Option<bool>,
    /// Intra prediction ignores inter macroblocks.
    pub constrained_intra: bool,
    /// The standard's default scaling lists rather than flat ones.
    pub default_scaling_lists: bool,
    /// What Cb adds to the QP.
    pub cb_qp_offset: i8,
    /// What Cr adds to the QP: otherwise the same as Cb.
    pub cr_qp_offset: Option<i8>,
    /// Where to deblock.
    pub loop_filter: LoopFilter,
    /// `slice_alpha_c0_offset_div2`.
    pub filter_alpha: i8,
    /// `slice_beta_offset_div2`.
    pub filter_beta: i8,
    /// `pic_order_cnt_type`: otherwise 2, or 0 if some pictures are no references.
    pub poc_type: Option<u8>,
    /// The least `log2_max_pic_order_cnt_lsb_minus4`. It is raised to fit the reference structure.
    pub log2_max_poc_lsb_minus4: Option<u8>,
    /// The least `log2_max_frame_num_minus4`. It is raised to fit the reference structure.
    pub log2_max_frame_num_minus4: Option<u8>,
    /// Gaps in `frame_num` are forbidden: otherwise unless dropping a temporal layer would leave some.
    pub forbid_gaps: Option<bool>,
    /// A prefix NAL unit with the temporal layer goes before each slice.
    pub prefix_units: bool,
    /// The `priority_id` of layer 0 in prefix NAL units. Each higher layer adds one.
    pub base_priority: u8,
    /// Bits 16 to 21 choose which of `constraint_set0_flag` to `constraint_set5_flag` to force; bits 0 to 5 give them.
    pub forced_constraints: u32,
    /// Whether the SPS has a VUI, which states the colour tags, the frame rate and the reordering. With `None` it has.
    pub vui: Option<bool>,
    /// When the parameter sets are sent.
    pub header_mode: HeaderMode,
    /// Each IDR picture has user-data messages that name the encoder and its rate settings.
    pub info_sei: bool,
}

impl H264Settings {
    /// Whether the stream uses CABAC.
    #[doc(hidden)]
    pub fn uses_cabac(&self) -> bool {
        self.cabac.unwrap_or(self.profile != Profile::Baseline)
    }

    /// Whether the stream may use the 8x8 transform.
    pub(crate) fn uses_transform_8x8(&self) -> bool {
        self.transform_8x8.unwrap_or(self.profile.is_high())
    }
}
