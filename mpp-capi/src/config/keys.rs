//! MPP's string keys: their types, their other spellings, and their values after `mpp_init`.

use std::sync::OnceLock;

use mpp_core::{EncoderConfig, ProcessorConfig};

use super::Value;
use crate::boundary::{Address, Failure, Result};
use crate::constants::MPP_NOK;

/// Which of MPP's two sets of keys.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Decoder,
    Encoder,
}

/// What a key holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// 32 bits, signed or not.
    Number,
    Pointer,
    /// A structure of four 32-bit numbers.
    Four,
    /// A setting that Rockchip's library lacks: a number, or a string by pointer.
    Ours,
    /// It tunes Rockchip's chips, takes any type, and has no effect.
    Tuning,
}

const UNSET: i32 = i32::MAX;

#[rustfmt::skip]
const ENCODER_NUMBERS: &[(&str, i32)] = &[
    ("base:low_delay", 0), ("codec:type", 0), ("tune:scene_mode", 0),
    ("rc:mode", 0), ("rc:bps_target", 2_000_000), ("rc:bps_max", 2_500_000), ("rc:bps_min", 1_500_000),
    ("rc:fps_in_flex", 0), ("rc:fps_in_num", 30), ("rc:fps_in_denom", 1),
    ("rc:fps_out_flex", 0), ("rc:fps_out_num", 30), ("rc:fps_out_denom", 1), ("rc:fps_chg_no_idr", 0),
    ("rc:gop", 60), ("rc:max_reenc_times", 1), ("rc:priority", 0), ("rc:stats_time", 0),
    ("rc:drop_mode", 0), ("rc:drop_thd", 0), ("rc:drop_gap", 0),
    ("rc:max_i_prop", 30), ("rc:min_i_prop", 10), ("rc:init_ip_ratio", 160),
    ("rc:super_mode", 0), ("rc:super_i_thd", 0), ("rc:super_p_thd", 0),
    ("rc:debreath_en", 0), ("rc:debreath_strength", 0),
    ("rc:qp_init", 26), ("rc:qp_min", 8), ("rc:qp_max", 48), ("rc:qp_min_i", 0), ("rc:qp_max_i", 0),
    ("rc:qp_step", 0), ("rc:qp_ip", 2), ("rc:qp_vi", 0), ("rc:hier_qp_en", 0),
    ("rc:fqp_min_i", UNSET), ("rc:fqp_min_p", UNSET), ("rc:fqp_max_i", UNSET), ("rc:fqp_max_p", UNSET),
    ("rc:refresh_en", 0), ("rc:refresh_mode", 0), ("rc:refresh_num", 0),
    ("rc:cu_qp_delta_depth", 0), ("rc:mt_st_swth_frm_qp", 0),
    ("prep:width", 1280), ("prep:height", 720), ("prep:hor_stride", 1280), ("prep:ver_stride", 720),
    ("prep:max_width", 0), ("prep:max_height", 0), ("prep:format", 0), ("prep:format_out", 0),
    ("prep:chroma_ds_mode", 0), ("prep:fix_chroma_en", 0), ("prep:fix_chroma_u", 0), ("prep:fix_chroma_v", 0),
    ("prep:colorspace", 2), ("prep:colorprim", 2), ("prep:colortrc", 2), ("prep:colorrange", 0), ("prep:range_out", 0),
    ("prep:rotation", 0), ("prep:mirroring", 0), ("prep:flip", 0),
    ("h264:stream_type", 0), ("h264:profile", 66), ("h264:level", 31),
    ("h264:poc_type", 0), ("h264:log2_max_poc_lsb", 12), ("h264:log2_max_frm_num", 12), ("h264:gaps_not_allowed", 0),
    ("h264:cabac_en", 0), ("h264:cabac_idc", 0), ("h264:trans8x8", 0), ("h264:const_intra", 0),
    ("h264:scaling_list", 0), ("h264:cb_qp_offset", 0), ("h264:cr_qp_offset", 0),
    ("h264:dblk_disable", 0), ("h264:dblk_alpha", 0), ("h264:dblk_beta", 0),
    ("h264:max_tid", 0), ("h264:max_ltr", 0), ("h264:prefix_mode", 0), ("h264:base_layer_pid", 0),
    ("h264:constraint_set", 0), ("h264:vui_en", 1),
    ("h265:profile", 1), ("h265:level", 120), ("h265:tier", 0), ("h265:const_intra", 0),
    ("h265:scaling_list", 0), ("h265:cb_qp_offset", 0), ("h265:cr_qp_offset", 0),
    ("h265:dblk_disable", 0), ("h265:dblk_alpha", 0), ("h265:dblk_beta", 0),
    ("h265:sao_luma_disable", 0), ("h265:sao_chroma_disable", 0), ("h265:sao_bit_ratio", 0),
    ("h265:lpf_acs_sli_en", 0), ("h265:lpf_acs_tile_disable", 0), ("h265:auto_tile", 0),
    ("h265:diff_cu_qp_delta_depth", 0), ("h265:lcu_size", 0),
    ("h265:max_tid", 0), ("h265:max_ltr", 0), ("h265:base_layer_pid", 0),
    ("jpeg:quant", 10), ("jpeg:q_factor", 0), ("jpeg:qf_max", 0), ("jpeg:qf_min", 0),
    ("split:mode", 0), ("split:arg", 0), ("split:out", 0),
];

/// The first values that are different in an H.265 encoder.
pub const H265_NUMBERS: [(&str, i32); 5] =
    [("rc:qp_min", 10), ("rc:qp_max", 51), ("rc:qp_min_i", 15), ("rc:qp_max_i", 51), ("rc:qp_ip", 4)];

#[rustfmt::skip]
const DECODER_NUMBERS: &[(&str, i32)] = &[
    ("base:type", 3), ("base:coding", 0), ("base:hw_type", -1), ("base:batch_mode", 0), ("base:codec_mode", 0),
    ("base:out_fmt", 0), ("base:fast_out", 0), ("base:fast_parse", 1), ("base:split_parse", 0),
    ("base:internal_pts", 0), ("base:sort_pts", 0), ("base:disable_error", 0), ("base:disable_dpb_chk", 0),
    ("base:enable_vproc", 0), ("base:enable_fast_play", 1), ("base:enable_hdr_meta", 0), ("base:enable_thumbnail", 0),
    ("base:enable_mvc", 0), ("base:disable_thread", 0), ("cb:pkt_rdy_cmd", 0), ("cb:frm_rdy_cmd", 0),
];

/// The keys outside `hw:` and `tune:` that only tune Rockchip's chips.
const TUNING: [&str; 4] = ["base:smart_en", "base:smt1_en", "base:smt3_en", "rc:inst_br_lvl"];

/// It is fixed when a decoder is made.
pub const DEVICE: &str = "v4l2:device";
/// It can only be read: whether a device has the latest picture.
pub const DEVICE_IN_USE: &str = "v4l2:in_use";

pub const QUANTISER_TABLES: [&str; 3] = ["jpeg:qtable_y", "jpeg:qtable_u", "jpeg:qtable_v"];

/// Keys that show MPP's default, but that the core chooses for itself until they are set, even to that value.
#[rustfmt::skip]
pub const AUTOMATIC: &[&str] = &[
    "rc:bps_min", "rc:bps_max", "rc:qp_init", "rc:qp_ip", "rc:min_i_prop", "rc:max_i_prop",
    "h264:poc_type", "h264:log2_max_poc_lsb", "h264:log2_max_frm_num", "h264:gaps_not_allowed", "h264:vui_en",
    "h265:profile", "h265:cr_qp_offset", "h265:dblk_alpha",
];

/// What is not zero in a new `MppEncCfg`.
pub const BARE_ENCODER: [(&str, i32); 4] =
    [("rc:max_reenc_times", 1), ("prep:colorspace", 2), ("prep:colorprim", 2), ("prep:colortrc", 2)];

fn usual_spelling(name: &str) -> &str {
    match name {
        "rc:fps_in_denorm" => "rc:fps_in_denom",
        "rc:fps_out_denorm" => "rc:fps_out_denom",
        "prep:range" => "prep:colorrange",
        "h264:qp_init" | "h265:qp_init" => "rc:qp_init",
        "h264:qp_min" | "h265:qp_min" => "rc:qp_min",
        "h264:qp_max" | "h265:qp_max" => "rc:qp_max",
        "h264:qp_min_i" | "h265:qp_min_i" => "rc:qp_min_i",
        "h264:qp_max_i" | "h265:qp_max_i" => "rc:qp_max_i",
        "h264:qp_step" | "h265:qp_step" => "rc:qp_step",
        "h264:qp_delta_ip" | "h265:qp_delta_ip" => "rc:qp_ip",
        name => name,
    }
}

impl Side {
    /// MPP's keys that hold a number, each with its first value.
    pub fn numbers(self) -> &'static [(&'static str, i32)] {
        if self == Self::Decoder { DECODER_NUMBERS } else { ENCODER_NUMBERS }
    }

    /// The keys of other kinds that are known by name.
    pub fn others(self) -> &'static [(&'static str, Kind)] {
        static LISTS: [OnceLock<Vec<(&str, Kind)>>; 2] = [const { OnceLock::new() }; 2];
        LISTS[self as usize].get_or_init(|| self.list_others())
    }

    fn list_others(self) -> Vec<(&'static str, Kind)> {
        let named = |names: &'static [&'static str], kind| names.iter().map(move |&name| (name, kind));
        if self == Self::Decoder {
            let callbacks =
                named(&["cb:pkt_rdy_cb", "cb:pkt_rdy_ctx", "cb:frm_rdy_cb", "cb:frm_rdy_ctx"], Kind::Pointer);
            let ours =
                ["base:nal_units", "base:key_frames", "jpeg:max_pixels", DEVICE, "v4l2:timeout_ms", DEVICE_IN_USE]
                    .into_iter()
                    .chain(ProcessorConfig::keys());
            return callbacks.chain(ours.map(|name| (name, Kind::Ours))).collect();
        }
        let mut keys: Vec<_> = named(&["rc:hier_qp_delta", "rc:hier_frame_num"], Kind::Four).collect();
        keys.extend(named(&["rc:ref_cfg"], Kind::Pointer).chain(named(&QUANTISER_TABLES, Kind::Pointer)));
        for name in EncoderConfig::keys() {
            if self.default_of(name).is_none() && keys.iter().all(|key| key.0 != name) {
                keys.push((name, Kind::Ours));
            }
        }
        keys
    }

    pub fn default_of(self, name: &str) -> Option<i32> {
        self.numbers().iter().find(|key| key.0 == name).map(|key| key.1)
    }

    /// The key's usual spelling and its kind.
    pub fn find(self, name: &str) -> Result<(&str, Kind)> {
        let name = usual_spelling(name);
        let named = self.default_of(name).map(|_| Kind::Number);
        let named = named.or_else(|| self.others().iter().find(|key| key.0 == name).map(|key| key.1));
        let kind = match (named, self, group_of(name)) {
            (Some(kind), ..) => kind,
            (None, Self::Encoder, "hw" | "tune") => Kind::Tuning,
            (None, Self::Encoder, _) if TUNING.contains(&name) => Kind::Tuning,
            (None, Self::Encoder, "vp8") => {
                return Err(Failure::new(MPP_NOK, format!("{name} is for a coding that this library cannot encode")));
            }
            _ => return Err(Failure::new(MPP_NOK, format!("there is no key {name}"))),
        };
        Ok((name, kind))
    }
}

impl Kind {
    pub fn zero(self) -> Value {
        match self {
            Self::Pointer => Value::Pointer(Address::default()),
            Self::Four => Value::Four([0; 4]),
            Self::Number | Self::Ours | Self::Tuning => Value::Number(0),
        }
    }
}

/// The part of a key before its colon.
pub fn group_of(name: &str) -> &str {
    name.split_once(':').map_or(name, |(group, _)| group)
}
