//! The slice header: 7.3.3.

use super::{NalHeader, NalType};

/// Which rows of a frame a picture holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PictureStructure {
    /// All.
    #[default]
    Frame,
    /// The even rows.
    TopField,
    /// The odd rows.
    BottomField,
}

impl PictureStructure {
    /// `field_pic_flag`.
    pub fn is_field(self) -> bool {
        self != Self::Frame
    }

    /// `bottom_field_flag`.
    pub fn is_bottom(self) -> bool {
        self == Self::BottomField
    }
}

/// `slice_type` modulo 5. SP and SI slices are refused.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SliceType {
    /// Predicts from list 0.
    P = 0,
    /// Predicts from both lists.
    B = 1,
    /// Intra only.
    #[default]
    I = 2,
}

/// `slice_header()`, with the NAL unit header that it depends on. What is not coded has its inferred value.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SliceHeader {
    /// The unit's type and `nal_ref_idc`.
    pub nal: NalHeader,
    /// As coded: in an MBAFF frame it counts pairs.
    pub first_mb_in_slice: u32,
    /// The slice's type.
    pub slice_type: SliceType,
    /// The picture parameter set.
    pub pic_parameter_set_id: u8,
    /// 0 to 2, with separate colour planes.
    pub colour_plane_id: u8,
    /// Counts reference frames.
    pub frame_num: u16,
    /// `field_pic_flag` and `bottom_field_flag`.
    pub structure: PictureStructure,
    /// Tells IDR pictures in a row apart.
    pub idr_pic_id: u16,
    /// For order count type 0.
    pub pic_order_cnt_lsb: u16,
    /// For order count type 0.
    pub delta_pic_order_cnt_bottom: i32,
    /// For order count type 1.
    pub delta_pic_order_cnt: [i32; 2],
    /// 0 in the primary picture.
    pub redundant_pic_cnt: u8,
    /// Direct prediction is spatial rather than temporal.
    pub direct_spatial_mv_pred_flag: bool,
    /// The lengths of both lists, after any override: 0 for a list that the slice type lacks.
    pub num_ref_idx_active: [u8; 2],
    /// The changes to both lists, without the closing `modification_of_pic_nums_idc` of 3.
    pub ref_pic_list_modification: [Vec<ListModification>; 2],
    /// The explicit weights, if the slice has them.
    pub pred_weight_table: Option<PredWeightTable>,
    /// `dec_ref_pic_marking()`.
    pub marking: Marking,
    /// 0 to 2.
    pub cabac_init_idc: u8,
    /// `SliceQPY`: 26 + `pic_init_qp_minus26` + `slice_qp_delta`. Negative only above 8 bits.
    pub slice_qp: i8,
    /// The deblocking controls.
    pub deblocking: Deblocking,
    /// Sizes slice group 0 of map types 3 to 5.
    pub slice_group_change_cycle: u32,
}

impl SliceHeader {
    /// `IdrPicFlag`.
    pub fn is_idr(&self) -> bool {
        self.nal.nal_unit_type == NalType::IDR_SLICE
    }

    /// Whether later pictures may predict from this one.
    pub fn is_reference(&self) -> bool {
        self.nal.nal_ref_idc != 0
    }
}

/// A step of `ref_pic_list_modification()`: Table 7-7.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListModification {
    /// 0, with `abs_diff_pic_num_minus1`.
    Subtract(u32),
    /// 1, with `abs_diff_pic_num_minus1`.
    Add(u32),
    /// 2, with `long_term_pic_num`.
    LongTerm(u32),
}

/// `pred_weight_table()`: 7.3.3.2.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PredWeightTable {
    /// 0 to 7.
    pub luma_log2_weight_denom: u8,
    /// 0 to 7.
    pub chroma_log2_weight_denom: u8,
    /// For both lists, an entry for every active index.
    pub weights: [Vec<Weights>; 2],
}

/// The weights of one reference. Those not coded have their defaults.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Weights {
    /// Luma's were coded.
    pub luma_weight_flag: bool,
    /// Chroma's were coded.
    pub chroma_weight_flag: bool,
    /// For Y, Cb and Cr.
    pub weight: [i16; 3],
    /// For Y, Cb and Cr, as coded: not yet scaled to the bit depth.
    pub offset: [i16; 3],
}

/// `dec_ref_pic_marking()`: 7.3.3.3.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Marking {
    /// The oldest short-term frame makes room. Also the value in a picture that is no reference.
    #[default]
    SlidingWindow,
    /// All earlier references go.
    Idr {
        /// Pictures not yet output may be dropped.
        no_output_of_prior_pics_flag: bool,
        /// The picture becomes long-term frame 0.
        long_term_reference_flag: bool,
    },
    /// The operations, without the closing 0.
    Adaptive(Vec<Mmco>),
}

/// A `memory_management_control_operation`: Table 7-9.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mmco {
    /// 1: drop a short-term picture.
    ForgetShortTerm {
        /// How far back it lies, less one.
        difference_of_pic_nums_minus1: u32,
    },
    /// 2: drop a long-term picture.
    ForgetLongTerm {
        /// Its number.
        long_term_pic_num: u32,
    },
    /// 3: make a short-term picture long-term.
    MakeLongTerm {
        /// How far back it lies, less one.
        difference_of_pic_nums_minus1: u32,
        /// The index it takes.
        long_term_frame_idx: u32,
    },
    /// 4: drop the long-term frames from an index up.
    LimitLongTerm {
        /// The first index to drop.
        max_long_term_frame_idx_plus1: u32,
    },
    /// 5: drop all references, and restart frame numbers and order counts.
    ForgetAll,
    /// 6: make the current picture long-term.
    CurrentToLongTerm {
        /// The index it takes.
        long_term_frame_idx: u32,
    },
}

/// The deblocking controls of a slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deblocking {
    /// `disable_deblocking_filter_idc` 1.
    Off,
    /// `disable_deblocking_filter_idc` 0 or 2.
    On {
        /// Edges with other slices are filtered too (0).
        across_slices: bool,
        /// `FilterOffsetA`: twice `slice_alpha_c0_offset_div2`.
        filter_offset_a: i8,
        /// `FilterOffsetB`: twice `slice_beta_offset_div2`.
        filter_offset_b: i8,
    },
}

impl Default for Deblocking {
    fn default() -> Self {
        Self::On { across_slices: true, filter_offset_a: 0, filter_offset_b: 0 }
    }
}
