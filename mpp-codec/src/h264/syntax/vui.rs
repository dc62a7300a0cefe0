//! Video usability information: E.1.

use crate::Appearance;

/// `vui_parameters()`. An `Option` stands for a presence flag and what it guards.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Vui {
    /// Shape and colour.
    pub appearance: Appearance,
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
