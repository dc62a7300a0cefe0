//! The structures of the older commands. Each field stands for a string key, and counts if its change bit is set.

use crate::boundary::{Address, Parameter, Result};
use crate::config::{Value, Values};
use crate::constants::*;

/// The type of a field.
trait Field: Copy {
    fn to_value(self) -> Value;
    fn from_value(value: &Value) -> Option<Self>;
}

macro_rules! fields {
    ($($type:ty: $variant:ident),+) => {$(
        impl Field for $type {
            #[allow(clippy::useless_conversion, reason = "it widens the 16-bit fields")]
            fn to_value(self) -> Value {
                Value::$variant(self.into())
            }

            #[allow(clippy::useless_conversion, reason = "it narrows the 16-bit fields")]
            fn from_value(value: &Value) -> Option<Self> {
                if let Value::$variant(value) = value { (*value).try_into().ok() } else { None }
            }
        }
    )+};
}
fields!(i32: Number, i16: Number, [i32; 4]: Four, Address: Pointer);

/// Reads and writes one kind of structure.
pub trait Structure: Copy + Default {
    /// The keys whose change bits are set.
    fn changes(&self) -> Values;
    fn of(values: &Values) -> Self;
}

macro_rules! structure {
    ($(#[$doc:meta])+ $name:ident { $($field:ident: $type:ty $(=> $key:literal if $bit:expr)?,)+ }) => {
        $(#[$doc])+
        #[repr(C)]
        #[derive(Clone, Copy, Default)]
        pub struct $name {
            pub change: i32,
            $(pub $field: $type,)+
        }

        impl Structure for $name {
            fn changes(&self) -> Values {
                let mut values = Values::default();
                $($(if self.change & $bit != 0 {
                    values.set($key, self.$field.to_value());
                })?)+
                values
            }

            fn of(values: &Values) -> Self {
                let mut own = Self::default();
                $($(own.$field = values.0.get($key).and_then(Field::from_value).unwrap_or_default();)?)+
                own
            }
        }
    };
}

structure! {
    /// An `MppEncPrepCfg`.
    Preparation {
        width: i32 => "prep:width" if MPP_ENC_PREP_CFG_CHANGE_INPUT,
        height: i32 => "prep:height" if MPP_ENC_PREP_CFG_CHANGE_INPUT,
        hor_stride: i32 => "prep:hor_stride" if MPP_ENC_PREP_CFG_CHANGE_INPUT,
        ver_stride: i32 => "prep:ver_stride" if MPP_ENC_PREP_CFG_CHANGE_INPUT,
        format: i32 => "prep:format" if MPP_ENC_PREP_CFG_CHANGE_FORMAT,
        color: i32 => "prep:colorspace" if MPP_ENC_PREP_CFG_CHANGE_COLOR_SPACE,
        colorprim: i32 => "prep:colorprim" if MPP_ENC_PREP_CFG_CHANGE_COLOR_PRIME,
        colortrc: i32 => "prep:colortrc" if MPP_ENC_PREP_CFG_CHANGE_COLOR_TRC,
        range: i32 => "prep:colorrange" if MPP_ENC_PREP_CFG_CHANGE_COLOR_RANGE,
        format_out: i32 => "prep:format_out" if MPP_ENC_PREP_CFG_CHANGE_FORMAT,
        chroma_ds_mode: i32 => "prep:chroma_ds_mode" if MPP_ENC_PREP_CFG_CHANGE_FORMAT,
        range_out: i32 => "prep:range_out" if MPP_ENC_PREP_CFG_CHANGE_COLOR_RANGE,
        fix_chroma_en: i32 => "prep:fix_chroma_en" if MPP_ENC_PREP_CFG_CHANGE_FORMAT,
        fix_chroma_u: i32 => "prep:fix_chroma_u" if MPP_ENC_PREP_CFG_CHANGE_FORMAT,
        fix_chroma_v: i32 => "prep:fix_chroma_v" if MPP_ENC_PREP_CFG_CHANGE_FORMAT,
        rotation: i32,
        rotation_ext: i32 => "prep:rotation" if MPP_ENC_PREP_CFG_CHANGE_ROTATION,
        mirroring: i32,
        mirroring_ext: i32 => "prep:mirroring" if MPP_ENC_PREP_CFG_CHANGE_MIRRORING,
        flip: i32 => "prep:flip" if MPP_ENC_PREP_CFG_CHANGE_FLIP,
        denoise: i32,
        sharpen: [i32; 9],
    }
}

structure! {
    /// An `MppEncRcCfg`.
    Rate {
        rc_mode: i32 => "rc:mode" if MPP_ENC_RC_CFG_CHANGE_RC_MODE,
        quality: i32 => "rc:quality" if MPP_ENC_RC_CFG_CHANGE_QUALITY,
        bps_target: i32 => "rc:bps_target" if MPP_ENC_RC_CFG_CHANGE_BPS,
        bps_max: i32 => "rc:bps_max" if MPP_ENC_RC_CFG_CHANGE_BPS,
        bps_min: i32 => "rc:bps_min" if MPP_ENC_RC_CFG_CHANGE_BPS,
        fps_in_flex: i32 => "rc:fps_in_flex" if MPP_ENC_RC_CFG_CHANGE_FPS_IN,
        fps_in_num: i32 => "rc:fps_in_num" if MPP_ENC_RC_CFG_CHANGE_FPS_IN,
        fps_in_denom: i32 => "rc:fps_in_denom" if MPP_ENC_RC_CFG_CHANGE_FPS_IN,
        fps_out_flex: i32 => "rc:fps_out_flex" if MPP_ENC_RC_CFG_CHANGE_FPS_OUT,
        fps_out_num: i32 => "rc:fps_out_num" if MPP_ENC_RC_CFG_CHANGE_FPS_OUT,
        fps_out_denom: i32 => "rc:fps_out_denom" if MPP_ENC_RC_CFG_CHANGE_FPS_OUT,
        gop: i32 => "rc:gop" if MPP_ENC_RC_CFG_CHANGE_GOP,
        ref_cfg: Address => "rc:ref_cfg" if MPP_ENC_RC_CFG_CHANGE_GOP_REF_CFG,
        skip_cnt: i32,
        max_reenc_times: i32 => "rc:max_reenc_times" if MPP_ENC_RC_CFG_CHANGE_MAX_REENC,
        stats_time: i32 => "rc:stats_time" if MPP_ENC_RC_CFG_CHANGE_ST_TIME,
        drop_mode: i32 => "rc:drop_mode" if MPP_ENC_RC_CFG_CHANGE_DROP_FRM,
        drop_threshold: i32 => "rc:drop_thd" if MPP_ENC_RC_CFG_CHANGE_DROP_FRM,
        drop_gap: i32 => "rc:drop_gap" if MPP_ENC_RC_CFG_CHANGE_DROP_FRM,
        super_mode: i32 => "rc:super_mode" if MPP_ENC_RC_CFG_CHANGE_SUPER_FRM,
        super_i_thd: i32 => "rc:super_i_thd" if MPP_ENC_RC_CFG_CHANGE_SUPER_FRM,
        super_p_thd: i32 => "rc:super_p_thd" if MPP_ENC_RC_CFG_CHANGE_SUPER_FRM,
        rc_priority: i32 => "rc:priority" if MPP_ENC_RC_CFG_CHANGE_PRIORITY,
        debreath_en: i32 => "rc:debreath_en" if MPP_ENC_RC_CFG_CHANGE_DEBREATH,
        debre_strength: i32 => "rc:debreath_strength" if MPP_ENC_RC_CFG_CHANGE_DEBREATH,
        max_i_prop: i32 => "rc:max_i_prop" if MPP_ENC_RC_CFG_CHANGE_MAX_I_PROP,
        min_i_prop: i32 => "rc:min_i_prop" if MPP_ENC_RC_CFG_CHANGE_MIN_I_PROP,
        init_ip_ratio: i32 => "rc:init_ip_ratio" if MPP_ENC_RC_CFG_CHANGE_INIT_IP_RATIO,
        qp_init: i32 => "rc:qp_init" if MPP_ENC_RC_CFG_CHANGE_QP_INIT,
        qp_max: i32 => "rc:qp_max" if MPP_ENC_RC_CFG_CHANGE_QP_RANGE,
        qp_max_i: i32 => "rc:qp_max_i" if MPP_ENC_RC_CFG_CHANGE_QP_RANGE_I,
        qp_min: i32 => "rc:qp_min" if MPP_ENC_RC_CFG_CHANGE_QP_RANGE,
        qp_min_i: i32 => "rc:qp_min_i" if MPP_ENC_RC_CFG_CHANGE_QP_RANGE_I,
        qp_max_step: i32 => "rc:qp_step" if MPP_ENC_RC_CFG_CHANGE_QP_MAX_STEP,
        qp_delta_ip: i32 => "rc:qp_ip" if MPP_ENC_RC_CFG_CHANGE_QP_IP,
        qp_delta_vi: i32 => "rc:qp_vi" if MPP_ENC_RC_CFG_CHANGE_QP_VI,
        fqp_min_i: i32 => "rc:fqp_min_i" if MPP_ENC_RC_CFG_CHANGE_FQP,
        fqp_min_p: i32 => "rc:fqp_min_p" if MPP_ENC_RC_CFG_CHANGE_FQP,
        fqp_max_i: i32 => "rc:fqp_max_i" if MPP_ENC_RC_CFG_CHANGE_FQP,
        fqp_max_p: i32 => "rc:fqp_max_p" if MPP_ENC_RC_CFG_CHANGE_FQP,
        hier_qp_en: i32 => "rc:hier_qp_en" if MPP_ENC_RC_CFG_CHANGE_HIER_QP,
        hier_qp_delta: [i32; 4] => "rc:hier_qp_delta" if MPP_ENC_RC_CFG_CHANGE_HIER_QP,
        hier_frame_num: [i32; 4] => "rc:hier_frame_num" if MPP_ENC_RC_CFG_CHANGE_HIER_QP,
        refresh_en: i32 => "rc:refresh_en" if MPP_ENC_RC_CFG_CHANGE_REFRESH,
        refresh_mode: i32 => "rc:refresh_mode" if MPP_ENC_RC_CFG_CHANGE_REFRESH,
        refresh_num: i32 => "rc:refresh_num" if MPP_ENC_RC_CFG_CHANGE_REFRESH,
        refresh_length: i32,
    }
}

structure! {
    /// An `MppEncH264Cfg`.
    H264 {
        stream_type: i32 => "h264:stream_type" if MPP_ENC_H264_CFG_STREAM_TYPE,
        poc_type: i32 => "h264:poc_type" if MPP_ENC_H264_CFG_CHANGE_POC_TYPE,
        log2_max_poc_lsb: i32 => "h264:log2_max_poc_lsb" if MPP_ENC_H264_CFG_CHANGE_MAX_POC_LSB,
        log2_max_frame_num: i32 => "h264:log2_max_frm_num" if MPP_ENC_H264_CFG_CHANGE_MAX_FRM_NUM,
        gaps_not_allowed: i32 => "h264:gaps_not_allowed" if MPP_ENC_H264_CFG_CHANGE_GAPS_IN_FRM_NUM,
        hw_cfg: [i32; 2],
        profile: i32 => "h264:profile" if MPP_ENC_H264_CFG_CHANGE_PROFILE,
        level: i32 => "h264:level" if MPP_ENC_H264_CFG_CHANGE_PROFILE,
        entropy_coding_mode: i32,
        entropy_coding_mode_ex: i32 => "h264:cabac_en" if MPP_ENC_H264_CFG_CHANGE_ENTROPY,
        cabac_init_idc: i32,
        cabac_init_idc_ex: i32 => "h264:cabac_idc" if MPP_ENC_H264_CFG_CHANGE_ENTROPY,
        transform8x8_mode: i32,
        transform8x8_mode_ex: i32 => "h264:trans8x8" if MPP_ENC_H264_CFG_CHANGE_TRANS_8x8,
        constrained_intra_pred_mode: i32 => "h264:const_intra" if MPP_ENC_H264_CFG_CHANGE_CONST_INTRA,
        scaling_list_mode: i32 => "h264:scaling_list" if MPP_ENC_H264_CFG_CHANGE_SCALING_LIST,
        chroma_cb_qp_offset: i32 => "h264:cb_qp_offset" if MPP_ENC_H264_CFG_CHANGE_CHROMA_QP,
        chroma_cr_qp_offset: i32 => "h264:cr_qp_offset" if MPP_ENC_H264_CFG_CHANGE_CHROMA_QP,
        deblock_disable: i32 => "h264:dblk_disable" if MPP_ENC_H264_CFG_CHANGE_DEBLOCKING,
        deblock_offset_alpha: i32 => "h264:dblk_alpha" if MPP_ENC_H264_CFG_CHANGE_DEBLOCKING,
        deblock_offset_beta: i32 => "h264:dblk_beta" if MPP_ENC_H264_CFG_CHANGE_DEBLOCKING,
        use_longterm: i32,
        qp_init: i32 => "rc:qp_init" if MPP_ENC_H264_CFG_CHANGE_QP_LIMIT,
        qp_max: i16 => "rc:qp_max" if MPP_ENC_H264_CFG_CHANGE_QP_LIMIT,
        qp_max_i: i16 => "rc:qp_max_i" if MPP_ENC_H264_CFG_CHANGE_QP_LIMIT_I,
        qp_min: i16 => "rc:qp_min" if MPP_ENC_H264_CFG_CHANGE_QP_LIMIT,
        qp_min_i: i16 => "rc:qp_min_i" if MPP_ENC_H264_CFG_CHANGE_QP_LIMIT_I,
        qp_max_step: i16 => "rc:qp_step" if MPP_ENC_H264_CFG_CHANGE_QP_LIMIT | MPP_ENC_H264_CFG_CHANGE_MAX_QP_STEP,
        qp_delta_ip: i16 => "rc:qp_ip" if MPP_ENC_H264_CFG_CHANGE_QP_DELTA,
        intra_refresh_mode: i32,
        intra_refresh_arg: i32,
        max_ltr_frames: i32 => "h264:max_ltr" if MPP_ENC_H264_CFG_CHANGE_MAX_LTR,
        max_tid: i32 => "h264:max_tid" if MPP_ENC_H264_CFG_CHANGE_MAX_TID,
        prefix_mode: i32 => "h264:prefix_mode" if MPP_ENC_H264_CFG_CHANGE_ADD_PREFIX,
        base_layer_pid: i32 => "h264:base_layer_pid" if MPP_ENC_H264_CFG_CHANGE_BASE_LAYER_PID,
        constraint_set: i32 => "h264:constraint_set" if MPP_ENC_H264_CFG_CHANGE_CONSTRAINT_SET,
    }
}

structure! {
    /// An `MppEncH265Cfg` with its groups spelt out, but for its last two, which MPP never reads.
    H265 {
        profile: i32 => "h265:profile" if MPP_ENC_H265_CFG_PROFILE_LEVEL_TILER_CHANGE,
        level: i32 => "h265:level" if MPP_ENC_H265_CFG_PROFILE_LEVEL_TILER_CHANGE,
        tier: i32 => "h265:tier" if MPP_ENC_H265_CFG_PROFILE_LEVEL_TILER_CHANGE,
        // MPP reads nothing from `const_intra_pred` to `depend_slice_arg`.
        unread: [i32; 31],
        unit_sizes: [i32; 4],
        constrained_intra_pred_flag: i32 => "h265:const_intra" if MPP_ENC_H265_CFG_CU_CHANGE,
        strong_intra_smoothing_enabled_flag: i32,
        pcm_enabled_flag: i32,
        pcm_loop_filter_disabled_flag: i32,
        split_enable: i32,
        split: [i32; 3],
        cabac_init_flag: i32,
        transquant_bypass_enabled_flag: i32,
        transform_skip_enabled_flag: i32,
        default_scaling_lists: i32 => "h265:scaling_list" if MPP_ENC_H265_CFG_TRANS_CHANGE,
        cb_qp_offset: i32 => "h265:cb_qp_offset" if MPP_ENC_H265_CFG_TRANS_CHANGE,
        cr_qp_offset: i32 => "h265:cr_qp_offset" if MPP_ENC_H265_CFG_TRANS_CHANGE,
        slice_sao_luma_disable: i32 => "h265:sao_luma_disable" if MPP_ENC_H265_CFG_SAO_CHANGE,
        slice_sao_chroma_disable: i32 => "h265:sao_chroma_disable" if MPP_ENC_H265_CFG_SAO_CHANGE,
        slice_deblocking_filter_disabled_flag: i32 => "h265:dblk_disable" if MPP_ENC_H265_CFG_DBLK_CHANGE,
        slice_beta_offset_div2: i32 => "h265:dblk_alpha" if MPP_ENC_H265_CFG_DBLK_CHANGE,
        slice_tc_offset_div2: i32 => "h265:dblk_beta" if MPP_ENC_H265_CFG_DBLK_CHANGE,
        num_lt_ref_pic: i32,
        merge_cfg: [i32; 3],
        auto_tile: i32 => "h265:auto_tile" if MPP_ENC_H265_CFG_TILE_CHANGE,
        lpf_acs_sli_en: i32 => "h265:lpf_acs_sli_en" if MPP_ENC_H265_CFG_SLICE_LPFACS_CHANGE,
        lpf_acs_tile_disable: i32 => "h265:lpf_acs_tile_disable" if MPP_ENC_H265_CFG_TILE_LPFACS_CHANGE,
        vui: [i32; 6],
    }
}

structure! {
    /// An `MppEncJpegCfg`.
    Jpeg {
        quant: i32 => "jpeg:quant" if MPP_ENC_JPEG_CFG_CHANGE_QP,
        q_factor: i32 => "jpeg:q_factor" if MPP_ENC_JPEG_CFG_CHANGE_QFACTOR,
        qf_max: i32 => "jpeg:qf_max" if MPP_ENC_JPEG_CFG_CHANGE_QFACTOR,
        qf_min: i32 => "jpeg:qf_min" if MPP_ENC_JPEG_CFG_CHANGE_QFACTOR,
        qtable_y: Address => "jpeg:qtable_y" if MPP_ENC_JPEG_CFG_CHANGE_QTABLE,
        qtable_u: Address => "jpeg:qtable_u" if MPP_ENC_JPEG_CFG_CHANGE_QTABLE,
        qtable_v: Address => "jpeg:qtable_v" if MPP_ENC_JPEG_CFG_CHANGE_QTABLE,
    }
}

structure! {
    /// An `MppEncSliceSplit`.
    Split {
        mode: i32 => "split:mode" if MPP_ENC_SPLIT_CFG_CHANGE_MODE,
        arg: i32 => "split:arg" if MPP_ENC_SPLIT_CFG_CHANGE_ARG,
        out: i32 => "split:out" if MPP_ENC_SPLIT_CFG_CHANGE_OUTPUT,
    }
}

/// The start of an `MppEncCodecCfg`, with one member of its union. The union is aligned for a pointer.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Codec<T> {
    pub coding: i32,
    alignment: [Address; 0],
    pub member: T,
}

impl<T: Structure> Codec<T> {
    pub fn new(coding: i32, member: T) -> Self {
        Self { coding, alignment: [], member }
    }
}

/// Programs set one field of each pair, and which one depends on their age. Both get the value.
fn join_twins<const N: usize>(pairs: [(&mut i32, &mut i32); N]) {
    for (plain, newer) in pairs {
        let value = if *newer != 0 { *newer } else { *plain };
        (*plain, *newer) = (value, value);
    }
}

fn report_unused(fields: &[(&str, bool)]) {
    fields.iter().filter(|field| field.1).for_each(|(name, _)| log::warn!("{name} has no effect here"));
}

impl Preparation {
    pub fn tidied(mut self) -> Self {
        join_twins([(&mut self.rotation, &mut self.rotation_ext), (&mut self.mirroring, &mut self.mirroring_ext)]);
        report_unused(&[
            ("MppEncPrepCfg.denoise", self.change & MPP_ENC_PREP_CFG_CHANGE_DENOISE != 0 && self.denoise != 0),
            ("MppEncPrepCfg.sharpen", self.change & MPP_ENC_PREP_CFG_CHANGE_SHARPEN != 0 && self.sharpen != [0; 9]),
        ]);
        self
    }
}

impl Rate {
    /// The zero of an unfilled structure would be the worst quality, so that counts only if its bit is set by name.
    pub fn tidied(mut self) -> Self {
        let is_unfilled = self.change == MPP_ENC_RC_CFG_CHANGE_ALL && self.quality == MPP_ENC_RC_QUALITY_WORST;
        if is_unfilled || self.quality >= MPP_ENC_RC_QUALITY_AQ_ONLY {
            self.quality = -1;
        }
        if self.quality == MPP_ENC_RC_QUALITY_CQP && self.bps_target <= 0 {
            self.change &= !MPP_ENC_RC_CFG_CHANGE_BPS;
        }
        // It reads back as null, so null must leave the reference structure as it is.
        if self.ref_cfg.is_null() {
            self.change &= !MPP_ENC_RC_CFG_CHANGE_GOP_REF_CFG;
        }
        report_unused(&[(
            "MppEncRcCfg.skip_cnt",
            self.change & MPP_ENC_RC_CFG_CHANGE_SKIP_CNT != 0 && self.skip_cnt != 0,
        )]);
        self
    }
}

impl H264 {
    pub fn tidied(mut self) -> Self {
        join_twins([
            (&mut self.entropy_coding_mode, &mut self.entropy_coding_mode_ex),
            (&mut self.cabac_init_idc, &mut self.cabac_init_idc_ex),
            (&mut self.transform8x8_mode, &mut self.transform8x8_mode_ex),
        ]);
        let sets = |bit: i32, value: i32| self.change & bit != 0 && value != 0;
        report_unused(&[
            ("MppEncH264Cfg.use_longterm", sets(MPP_ENC_H264_CFG_CHANGE_LONG_TERM, self.use_longterm)),
            ("MppEncH264Cfg.intra_refresh_mode", sets(MPP_ENC_H264_CFG_CHANGE_INTRA_REFRESH, self.intra_refresh_mode)),
        ]);
        self
    }
}

impl H265 {
    pub fn tidied(self) -> Self {
        let sets = |bit: i32, value: i32| self.change & bit != 0 && value != 0;
        let [.., full_range, _] = self.vui;
        report_unused(&[
            ("MppEncH265Cfg.cu_cfg.pcm_enabled_flag", sets(MPP_ENC_H265_CFG_CU_CHANGE, self.pcm_enabled_flag)),
            (
                "MppEncH265Cfg.slice_cfg, unlike MPP_ENC_SET_SPLIT,",
                sets(MPP_ENC_H265_CFG_SLICE_CHANGE, self.split_enable),
            ),
            (
                "MppEncH265Cfg.trans_cfg.transquant_bypass_enabled_flag",
                sets(MPP_ENC_H265_CFG_TRANS_CHANGE, self.transquant_bypass_enabled_flag),
            ),
            (
                "MppEncH265Cfg.vui.full_range, unlike MppEncPrepCfg.range,",
                sets(MPP_ENC_H265_CFG_CHANGE_VUI, full_range),
            ),
        ]);
        self
    }
}

/// An `MppEncOSDPltCfg`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct PaletteCommand {
    pub change: i32,
    pub kind: i32,
    pub entries: Address,
}

impl PaletteCommand {
    /// # Safety
    ///
    /// `entries` must be null or an `MppEncOSDPlt`.
    pub unsafe fn entries(&self) -> Parameter {
        // SAFETY: the caller's promise.
        unsafe { self.entries.parameter() }
    }

    /// The value of the key `osd:palette`.
    ///
    /// # Safety
    ///
    /// As for [`Self::entries`].
    pub unsafe fn value(&self) -> Result<Value> {
        if self.kind == MPP_ENC_OSD_PLT_TYPE_DEFAULT {
            return Ok(Value::Text("default".into()));
        }
        // SAFETY: the caller's promise.
        let entries: [u32; 256] = unsafe { self.entries().read() }?;
        Ok(Value::Text(entries.map(|entry| entry.to_string()).join(",")))
    }
}
