//! Video usability information: E.1.

use mpp_buffer::Colour;

/// `vui_parameters()`. An `Option` stands for a presence flag and what it guards.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Vui {
    /// A sample's width and height, from `aspect_ratio_idc` or as coded.
    pub sample_aspect_ratio: Option<(u16, u16)>,
    /// Whether the edges may be hidden.
    pub overscan_appropriate_flag: Option<bool>,
    /// Range and colour.
    pub video_signal_type: Option<VideoSignalType>,
    /// `chroma_sample_loc_type_top_field` and `chroma_sample_loc_type_bottom_field`.
    pub chroma_sample_loc_type: Option<[u8; 2]>,
    /// The clock.
    pub timing: Option<Timing>,
    /// The buffer model of the whole stream.
    pub nal_hrd: Option<Hrd>,
    /// The buffer model of the slices alone.
    pub vcl_hrd: Option<Hrd>,
    /// Coded only with a buffer model.
    pub low_delay_hrd_flag: bool,
    /// Picture timing messages hold `pic_struct`.
    pub pic_struct_present_flag: bool,
    /// Promises that let a decoder output sooner.
    pub bitstream_restriction: Option<BitstreamRestriction>,
}

impl Vui {
    /// The ratios of `aspect_ratio_idc` 1 to 16: Table E-1.
    #[rustfmt::skip]
    pub const SAMPLE_ASPECT_RATIOS: [(u16, u16); 16] = [
        (1, 1), (12, 11), (10, 11), (16, 11), (40, 33), (24, 11), (20, 11), (32, 11),
        (80, 33), (18, 11), (15, 11), (64, 33), (160, 99), (4, 3), (3, 2), (2, 1),
    ];
    /// The `aspect_ratio_idc` after which the ratio is coded.
    pub const EXTENDED_SAR: u8 = 255;
}

/// What follows `video_signal_type_present_flag`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VideoSignalType {
    /// Table E-2.
    pub video_format: u8,
    /// `video_full_range_flag`, and the colour description, all of which is unspecified if it is absent.
    pub colour: Colour,
}

impl VideoSignalType {
    /// The `video_format` that says nothing.
    pub const UNSPECIFIED_FORMAT: u8 = 5;

    /// Primaries, transfer and matrix, if one of them is specified.
    pub fn colour_description(self) -> Option<[u8; 3]> {
        let codes = [self.colour.primaries, self.colour.transfer, self.colour.matrix];
        (codes != [Colour::UNSPECIFIED; 3]).then_some(codes)
    }
}

/// What follows `timing_info_present_flag`. A frame lasts two ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timing {
    /// The length of a tick.
    pub num_units_in_tick: u32,
    /// Units in a second.
    pub time_scale: u32,
    /// Pictures are evenly spaced.
    pub fixed_frame_rate_flag: bool,
}

/// `hrd_parameters()`: E.1.2.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hrd {
    /// The exponent of the bit rates.
    pub bit_rate_scale: u8,
    /// The exponent of the buffer sizes.
    pub cpb_size_scale: u8,
    /// One to 32 delivery schedules.
    pub cpbs: Vec<Cpb>,
    /// Bits in `initial_cpb_removal_delay`, less one.
    pub initial_cpb_removal_delay_length_minus1: u8,
    /// Bits in `cpb_removal_delay`, less one.
    pub cpb_removal_delay_length_minus1: u8,
    /// Bits in `dpb_output_delay`, less one.
    pub dpb_output_delay_length_minus1: u8,
    /// Bits in `time_offset`.
    pub time_offset_length: u8,
}

/// A delivery schedule of [`Hrd`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cpb {
    /// The mantissa of the bit rate, less one.
    pub bit_rate_value_minus1: u32,
    /// The mantissa of the buffer size, less one.
    pub cpb_size_value_minus1: u32,
    /// The rate is constant.
    pub cbr_flag: bool,
}

/// What follows `bitstream_restriction_flag`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BitstreamRestriction {
    /// Motion vectors may point outside the picture.
    pub motion_vectors_over_pic_boundaries_flag: bool,
    /// Bounds a picture's size; 0 for no bound.
    pub max_bytes_per_pic_denom: u8,
    /// Bounds a macroblock's size; 0 for no bound.
    pub max_bits_per_mb_denom: u8,
    /// Bounds horizontal motion.
    pub log2_max_mv_length_horizontal: u8,
    /// Bounds vertical motion.
    pub log2_max_mv_length_vertical: u8,
    /// The most frames that precede a frame in decoding order and follow it in output order.
    pub max_num_reorder_frames: u8,
    /// The frames that the decoded picture buffer must hold.
    pub max_dec_frame_buffering: u8,
}
