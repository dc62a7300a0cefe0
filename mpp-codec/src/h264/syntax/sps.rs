//! The sequence parameter set: 7.3.2.1.1.

use mpp_buffer::ChromaFormat;

use super::{ScalingLists, Vui};

/// Values of `profile_idc`: A.2.
pub mod profile {
    /// Baseline, and Constrained Baseline with `constraint_set1_flag`.
    pub const BASELINE: u8 = 66;
    /// Main.
    pub const MAIN: u8 = 77;
    /// Extended.
    pub const EXTENDED: u8 = 88;
    /// High.
    pub const HIGH: u8 = 100;

    /// Whether the profile's sequence parameter sets code the chroma format, the depths and scaling lists.
    pub fn codes_chroma_format(profile_idc: u8) -> bool {
        matches!(profile_idc, 100 | 110 | 122 | 244 | 44 | 83 | 86 | 118 | 128 | 138 | 139 | 134 | 135)
    }
}

/// `seq_parameter_set_data()`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sps {
    /// See [`profile`].
    pub profile_idc: u8,
    /// `constraint_set0_flag` in the top bit down to `reserved_zero_2bits`: the byte as coded.
    pub constraint_flags: u8,
    /// Ten times the level.
    pub level_idc: u8,
    /// 0 to 31.
    pub seq_parameter_set_id: u8,
    /// `chroma_format_idc`.
    pub chroma_format: ChromaFormat,
    /// The three planes of 4:4:4 are coded as monochrome pictures.
    pub separate_colour_plane_flag: bool,
    /// Bits in a luma sample, less eight.
    pub bit_depth_luma_minus8: u8,
    /// Bits in a chroma sample, less eight.
    pub bit_depth_chroma_minus8: u8,
    /// Macroblocks whose QP' is 0 are lossless.
    pub qpprime_y_zero_transform_bypass_flag: bool,
    /// The lists after fall-back rule A, if `seq_scaling_matrix_present_flag` is set.
    pub scaling_lists: Option<Box<ScalingLists>>,
    /// Bits in `frame_num`, less four.
    pub log2_max_frame_num_minus4: u8,
    /// `pic_order_cnt_type` and what depends on it.
    pub pic_order_cnt: PicOrderCnt,
    /// 0 to 16.
    pub max_num_ref_frames: u8,
    /// A jump in `frame_num` is no loss.
    pub gaps_in_frame_num_value_allowed_flag: bool,
    /// The width in macroblocks, less one.
    pub pic_width_in_mbs_minus1: u16,
    /// The height in macroblocks, or in pairs of them if there may be fields, less one.
    pub pic_height_in_map_units_minus1: u16,
    /// There are no fields and no field macroblocks.
    pub frame_mbs_only_flag: bool,
    /// Frame pictures are MBAFF.
    pub mb_adaptive_frame_field_flag: bool,
    /// Direct prediction takes the motion of corner blocks.
    pub direct_8x8_inference_flag: bool,
    /// The offsets, if `frame_cropping_flag` is set.
    pub frame_cropping: Option<FrameCropping>,
    /// The usability information, if present.
    pub vui: Option<Vui>,
}

/// How picture order counts are coded: 8.2.1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum PicOrderCnt {
    /// Slices carry the count's low bits.
    Type0 {
        /// Bits in `pic_order_cnt_lsb`, less four.
        log2_max_pic_order_cnt_lsb_minus4: u8,
    },
    /// Counts follow a cycle, from which slices may differ.
    Type1 {
        /// Slices never differ from the cycle.
        delta_pic_order_always_zero_flag: bool,
        /// Added for a picture that is no reference.
        offset_for_non_ref_pic: i32,
        /// Added for a bottom field.
        offset_for_top_to_bottom_field: i32,
        /// The cycle's steps, at most 255.
        offset_for_ref_frame: Vec<i32>,
    },
    /// Output order is decoding order.
    #[default]
    Type2,
}

/// The `frame_crop_*_offset` elements, in units of [`Sps::crop_units`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FrameCropping {
    /// From the left edge.
    pub left: u32,
    /// From the right edge.
    pub right: u32,
    /// From the top edge.
    pub top: u32,
    /// From the bottom edge.
    pub bottom: u32,
}

impl Sps {
    /// `constraint_setN_flag`, for `n` from 0 to 5.
    pub fn constraint_set(&self, n: u8) -> bool {
        self.constraint_flags & (0x80 >> n) != 0
    }

    /// `ChromaArrayType`.
    pub fn chroma_array_type(&self) -> u8 {
        if self.separate_colour_plane_flag { 0 } else { self.chroma_format as u8 }
    }

    /// `BitDepthY`.
    pub fn bit_depth(&self) -> u8 {
        self.bit_depth_luma_minus8 + 8
    }

    /// `PicWidthInMbs`.
    pub fn width_in_mbs(&self) -> u32 {
        u32::from(self.pic_width_in_mbs_minus1) + 1
    }

    /// `PicHeightInMapUnits`.
    pub fn height_in_map_units(&self) -> u32 {
        u32::from(self.pic_height_in_map_units_minus1) + 1
    }

    /// `FrameHeightInMbs`.
    pub fn frame_height_in_mbs(&self) -> u32 {
        self.height_in_map_units() << u32::from(!self.frame_mbs_only_flag)
    }

    /// The macroblocks in a frame.
    pub fn frame_size_in_mbs(&self) -> u32 {
        self.width_in_mbs() * self.frame_height_in_mbs()
    }

    /// `MaxFrameNum`.
    pub fn max_frame_num(&self) -> u32 {
        16 << self.log2_max_frame_num_minus4
    }

    /// `CropUnitX` and `CropUnitY`.
    pub fn crop_units(&self) -> (u32, u32) {
        let (x, y) = match self.chroma_array_type() {
            1 => (2, 2),
            2 => (2, 1),
            _ => (1, 1),
        };
        (x, y << u32::from(!self.frame_mbs_only_flag))
    }
}
