//! The one table from string keys to typed fields. docs/settings.md says what each means.

use std::ops::RangeInclusive;
use std::sync::Arc;

use mpp_buffer::{AspectRatio, Colour, ColourRange, PixelFormat};
use mpp_osal::env::parse_number;

use super::{
    CapAction, DropMode, EncoderSettings, FileLayout, FrameRate, H265Profile, HeaderMode, Interlacing, LoopFilter,
    Palette, Preset, Profile, Quality, RateMode, RefreshAxis, Rotation, Sampling, SkipUnit, SliceMode,
};
use crate::Coding;
use crate::encode::look_ahead::MOST_B_FRAMES;
use crate::jpeg::QuantTables;
use crate::keys::{Access, KeyTable, Legal, Number, SettingError};

/// The string key of an encoder's setting, such as `rc:bps_target`.
pub type Key = crate::keys::Key<EncoderSettings>;

pub(super) const TABLE: KeyTable<EncoderSettings> =
    KeyTable { keys: KEYS, unknown: |_| "an encoder has no such key; docs/settings.md lists them".into() };

impl Key {
    /// Every key.
    pub fn all() -> &'static [Self] {
        KEYS
    }

    /// The values that it takes, in words.
    pub fn values(&self) -> String {
        self.describe(&EncoderSettings::new(Coding::default(), 0, 0))
    }
}

impl EncoderSettings {
    /// Changes the field that has this key. How it fits with the others is checked when an encoder is given them.
    #[doc(hidden)]
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), SettingError> {
        TABLE.set(self, key, value)
    }

    /// The field that has this key, in a form that [`set`](Self::set) takes.
    #[doc(hidden)]
    pub fn get(&self, key: &str) -> Result<String, SettingError> {
        TABLE.get(self, key)
    }
}

/// Gives an enum MPP's numbers, and makes the list of them and their names.
macro_rules! choices {
    ($list:ident, $type:ty: $($variant:ident = $number:literal $name:literal),+) => {
        const $list: Legal = Legal::Names(&[$(($number, $name)),+]);

        impl Number for $type {
            fn to_number(&self) -> Option<i64> {
                Some(match self { $(Self::$variant => $number),+ })
            }

            fn from_number(number: Option<i64>) -> Option<Self> {
                match number? { $($number => Some(Self::$variant),)+ _ => None }
            }
        }
    };
}

choices!(CODINGS, Coding: H264 = 7 "h264", Jpeg = 8 "jpeg", H265 = 0x100_0004 "h265");
choices!(PRESETS, Preset: Fastest = 0 "fastest", Fast = 1 "fast", Quality = 2 "quality");
choices!(RATE_MODES, RateMode: Vbr = 0 "vbr", Cbr = 1 "cbr", FixedQp = 2 "fixqp", Avbr = 3 "avbr", ConstantQuality = 16 "crf");
choices!(QUALITIES, Quality:
    Worst = 0 "worst", Worse = 1 "worse", Medium = 2 "medium", Better = 3 "better", Best = 4 "best",
    ConstantQp = 5 "cqp");
choices!(DROP_MODES, DropMode: Off = 0 "off", Drop = 1 "drop", Skip = 2 "skip");
choices!(CAP_ACTIONS, CapAction: Off = 0 "off", Drop = 1 "drop", Reencode = 2 "reencode", Skip = 3 "skip");
choices!(AXES, RefreshAxis: Rows = 0 "rows", Columns = 1 "columns");
choices!(RANGES, ColourRange: Unspecified = 0 "unspecified", Limited = 1 "limited", Full = 2 "full");
choices!(ROTATIONS, Rotation: None = 0 "none", Quarter = 1 "90", Half = 2 "180", ThreeQuarters = 3 "270");
choices!(PROFILES, Profile:
    Baseline = 66 "baseline", Main = 77 "main", High = 100 "high", High10 = 110 "high10", High422 = 122 "high422");
choices!(FILTERS, LoopFilter: On = 0 "on", Off = 1 "off", WithinSlices = 2 "within-slices");
choices!(HEADER_MODES, HeaderMode: OnChange = 0 "on-change", EachIdr = 1 "each-idr");
choices!(SLICE_MODES, SliceMode: Whole = 0 "none", Bytes = 1 "bytes", Macroblocks = 2 "macroblocks");
choices!(SKIP_UNITS, SkipUnit: Macroblocks = 0 "macroblocks", Rows = 1 "rows");
choices!(INTERLACINGS, Interlacing: Off = 0 "off", AsInput = 1 "input", Forced = 2 "force");
choices!(SAMPLINGS, Sampling: Grey = 1 "grey", Yuv420 = 4 "420", Yuv422 = 5 "422", Yuv444 = 7 "444");
choices!(LAYOUTS, FileLayout: Interleaved = 0 "interleaved", Separate = 1 "separate", Ti = 2 "ti");

/// Programs for MPP also ask for Main Still Picture and, with grey input, for the range extensions. Both get Main.
const H265_PROFILES: Legal = Legal::Names(&[(1, "main"), (2, "main10"), (3, "main-still"), (4, "rext")]);
const CTU_SIZES: Legal = Legal::Names(&[(0, "default"), (32, "32x32"), (64, "64x64")]);
const SWITCH: Legal = Legal::Range(0, 1);
const QP: Legal = Legal::Range(1, 51);
const BIT_RATE: Legal = Legal::Range(1000, 800_000_000);
const COUNT: Legal = Legal::Range(1, 1_000_000_000);
const SIDE: Legal = Legal::Range(1, 65_500);
const STRIDE: Legal = Legal::Range(1, 1 << 20);
const QUALITY: Legal = Legal::Range(1, 100);
const CRF: RangeInclusive<f32> = 1.0..=51.0;
const STEPS: &str = "auto, or 64 of 1 to 255 with commas between";

macro_rules! field {
    ($($name:literal)|+, $($field:ident).+, $legal:expr $(, $refused:expr)?) => {
        Key {
            names: &[$($name),+],
            access: Access::Number {
                legal: $legal,
                refused: &[$($refused[0], $refused[1])?],
                get: |settings| settings.$($field).+.to_number(),
                set: |settings, number| Number::from_number(number).map(|value| settings.$($field).+ = value),
            },
        }
    };
}

/// Keys that could have no effect here, and so take only the value that asks for none.
const fn unused(names: &'static [&'static str], reason: &'static str) -> Key {
    Key::number(names, Legal::Unused(reason), |_| Some(0), |_, number| number.map(drop))
}

/// A colour tag, for which H.273's "unspecified" is "auto".
macro_rules! tag {
    ($name:literal, $field:ident) => {
        Key::number(
            &[$name],
            Legal::Range(1, 255),
            |settings| Some(settings.input.colour.$field.into()),
            |settings, number| {
                settings.input.colour.$field = u8::from_number(number).unwrap_or(Colour::UNSPECIFIED);
                Some(())
            },
        )
    };
}

const REFUSED_PROFILES: [(i64, &str); 2] =
    [(44, "the CAVLC 4:4:4 Intra profile is not supported"), (88, "the Extended profile is not supported")];

static KEYS: &[Key] = &[
    field!("codec:type", coding, CODINGS),
    field!("base:preset", preset, PRESETS),
    field!("base:low_delay", slices.low_delay, SWITCH),
    field!("prep:width", input.width, SIDE),
    field!("prep:height", input.height, SIDE),
    Key::text(&["prep:format"], "a pixel format's name or number", get_format, set_format),
    field!("prep:hor_stride", input.hor_stride, STRIDE),
    field!("prep:ver_stride", input.ver_stride, STRIDE),
    tag!("prep:colorspace", matrix),
    tag!("prep:colorprim", primaries),
    tag!("prep:colortrc", transfer),
    field!("prep:colorrange" | "prep:range", input.colour.range, RANGES),
    Key::text(&["prep:aspect_ratio"], "auto, WIDTH:HEIGHT", get_aspect_ratio, set_aspect_ratio),
    field!("prep:chroma_location", input.chroma_location, Legal::Range(0, 5)),
    field!("prep:rotation", input.rotation, ROTATIONS),
    field!("prep:mirroring", input.mirror, SWITCH),
    field!("prep:flip", input.flip, SWITCH),
    Key::text(&["osd:palette"], "default, or up to 256 numbers with commas between", get_palette, set_palette),
    field!("rc:fps_in_num", timing.input.frames, COUNT),
    field!("rc:fps_in_denom" | "rc:fps_in_denorm", timing.input.seconds, COUNT),
    field!("rc:fps_in_flex", timing.variable_input, SWITCH),
    Key::number(&["rc:fps_out_num"], COUNT, |settings| Some(settings.timing.output?.frames.into()), set_output_frames),
    Key::number(
        &["rc:fps_out_denom", "rc:fps_out_denorm"],
        COUNT,
        |settings| Some(settings.timing.output?.seconds.into()),
        set_output_seconds,
    ),
    field!("rc:fps_out_flex", timing.variable_output, SWITCH),
    field!("rc:fps_chg_no_idr", timing.change_without_idr, SWITCH),
    field!("rc:time_base", timing.time_base, COUNT),
    field!("rc:mode", rate.mode, RATE_MODES),
    field!("rc:quality", rate.quality, QUALITIES),
    Key {
        names: &["rc:crf"],
        access: Access::Text {
            values: "1 to 51, which may have a fraction",
            get: |settings| settings.rate.crf.to_string(),
            set: |settings, text| text.parse().ok().filter(|crf| CRF.contains(crf)).map(|crf| settings.rate.crf = crf),
            is_legal: |settings| CRF.contains(&settings.rate.crf),
        },
    },
    field!("rc:bps_target", rate.target, BIT_RATE),
    field!("rc:bps_min", rate.min, Legal::Range(1, 800_000_000)),
    field!("rc:bps_max", rate.max, BIT_RATE),
    field!("rc:buffer_ms", rate.buffer_ms, Legal::Range(0, 60_000)),
    Key::number(
        &["rc:stats_time"],
        Legal::Range(1, 60),
        |settings| settings.rate.window_seconds.to_number(),
        |settings, number| {
            let usual = super::RateSettings::default().window_seconds;
            settings.rate.window_seconds = u32::from_number(number).unwrap_or(usual);
            Some(())
        },
    ),
    field!("rc:max_reenc_times", rate.max_reencodes, Legal::Range(0, 8)),
    field!("rc:min_i_prop", rate.min_intra_ratio, Legal::Range(1, 100)),
    field!("rc:max_i_prop", rate.max_intra_ratio, Legal::Range(1, 100)),
    field!("rc:init_ip_ratio", rate.initial_intra_ratio, Legal::Range(16, 1600)),
    field!("tune:scene_mode", rate.surveillance, Legal::Names(&[(0, "general"), (1, "surveillance")])),
    field!("rc:drop_mode", rate.drop.mode, DROP_MODES),
    field!("rc:drop_thd", rate.drop.threshold, Legal::Range(0, 1000)),
    field!("rc:drop_gap", rate.drop.max_run, COUNT),
    field!("rc:super_mode", rate.cap.action, CAP_ACTIONS),
    field!("rc:super_i_thd", rate.cap.intra_bits, COUNT),
    field!("rc:super_p_thd", rate.cap.inter_bits, COUNT),
    field!("rc:priority", rate.cap.overrides_qp, Legal::Names(&[(0, "qp"), (1, "size")])),
    field!("rc:qp_init" | "h264:qp_init" | "h265:qp_init", qp.initial, QP),
    field!("rc:qp_min" | "h264:qp_min" | "h265:qp_min", qp.inter.min, QP),
    field!("rc:qp_max" | "h264:qp_max" | "h265:qp_max", qp.inter.max, QP),
    field!("rc:qp_min_i" | "h264:qp_min_i" | "h265:qp_min_i", qp.intra.min, QP),
    field!("rc:qp_max_i" | "h264:qp_max_i" | "h265:qp_max_i", qp.intra.max, QP),
    field!("rc:fqp_min_p", qp.inter_frame.min, QP),
    field!("rc:fqp_max_p", qp.inter_frame.max, QP),
    field!("rc:fqp_min_i", qp.intra_frame.min, QP),
    field!("rc:fqp_max_i", qp.intra_frame.max, QP),
    field!("rc:qp_step" | "h264:qp_step" | "h265:qp_step", qp.step, QP),
    field!("rc:qp_ip" | "h264:qp_delta_ip" | "h265:qp_delta_ip", qp.intra_offset, Legal::Range(-8, 8)),
    field!("rc:qp_vi", qp.virtual_intra_offset, Legal::Range(-6, 6)),
    field!("rc:debreath_en", qp.debreath, SWITCH),
    field!("rc:debreath_strength", qp.debreath_strength, Legal::Range(0, 35)),
    field!("rc:hier_qp_en", qp.use_layer_offsets, SWITCH),
    Key::text(&["rc:hier_qp_delta"], "four of -51 to 51 with commas between", get_layer_offsets, set_layer_offsets),
    field!("rc:gop", gop.length, Legal::Range(0, i32::MAX as i64)),
    field!("rc:lookahead", gop.look_ahead, Legal::Range(0, 250)),
    field!("rc:b_frames", gop.b_frames, Legal::Range(0, MOST_B_FRAMES as i64)),
    field!("rc:scene_cut", gop.keys_at_cuts, SWITCH),
    Key::text(
        &["rc:ref_cfg"],
        "ippp, layers2, layers3, layers4, smartN, or a pattern",
        |settings| settings.gop.pattern.to_string(),
        |settings, text| crate::encode::ReferencePattern::parse(text).map(|pattern| settings.gop.pattern = pattern),
    ),
    field!("h264:max_ltr" | "h265:max_ltr", gop.long_term_frames, Legal::Range(0, 15)),
    field!("rc:refresh_en", gop.refresh.enabled, SWITCH),
    field!("rc:refresh_mode", gop.refresh.axis, AXES),
    field!("rc:refresh_num", gop.refresh.per_picture, Legal::Range(1, 1055)),
    field!("split:mode", slices.mode, SLICE_MODES),
    field!("split:arg", slices.size, Legal::Range(0, 1_000_000_000)),
    Key::number(
        &["split:out"],
        Legal::Range(0, 3),
        |settings| Some(i64::from(settings.slices.low_delay) | i64::from(settings.slices.list_segments) << 1),
        |settings, number| {
            (settings.slices.low_delay, settings.slices.list_segments) = (number? & 1 != 0, number? & 2 != 0);
            Some(())
        },
    ),
    field!("h264:profile", h264.profile, PROFILES, REFUSED_PROFILES),
    field!("h264:level", h264.level, Legal::Range(10, 99)),
    field!("h264:cabac_en", h264.cabac, SWITCH),
    field!("h264:cabac_idc", h264.cabac_init_idc, Legal::Range(0, 2)),
    field!("h264:trans8x8", h264.transform_8x8, SWITCH),
    field!("h264:const_intra", h264.constrained_intra, SWITCH),
    field!("h264:scaling_list", h264.default_scaling_lists, Legal::Names(&[(0, "flat"), (1, "default")])),
    field!("h264:cb_qp_offset", h264.cb_qp_offset, Legal::Range(-12, 12)),
    field!("h264:cr_qp_offset", h264.cr_qp_offset, Legal::Range(-12, 12)),
    field!("h264:dblk_disable", h264.loop_filter, FILTERS),
    field!("h264:dblk_alpha", h264.filter_alpha, Legal::Range(-6, 6)),
    field!("h264:dblk_beta", h264.filter_beta, Legal::Range(-6, 6)),
    field!("h264:poc_type", h264.poc_type, Legal::Names(&[(0, "coded"), (2, "implied")])),
    field!("h264:log2_max_poc_lsb", h264.log2_max_poc_lsb_minus4, Legal::Range(0, 12)),
    field!("h264:log2_max_frm_num", h264.log2_max_frame_num_minus4, Legal::Range(0, 12)),
    field!("h264:gaps_not_allowed", h264.forbid_gaps, SWITCH),
    field!("h264:prefix_mode", h264.prefix_units, SWITCH),
    field!("h264:base_layer_pid", h264.base_priority, Legal::Range(0, 60)),
    field!("h264:constraint_set", h264.forced_constraints, Legal::Range(0, 0x3f_003f)),
    field!("h264:vui_en", h264.vui, SWITCH),
    field!("h264:header_mode", h264.header_mode, HEADER_MODES),
    field!("h264:sei_mode", h264.info_sei, Legal::Range(0, 2)),
    Key::number(&["h265:profile"], H265_PROFILES, |settings| Some(settings.h265.profile? as i64), set_h265_profile),
    field!("h265:level", h265.level, Legal::Range(30, 186)),
    field!("h265:tier", h265.high_tier, Legal::Names(&[(0, "main"), (1, "high")])),
    field!("h265:const_intra", h265.constrained_intra, SWITCH),
    field!("h265:scaling_list", h265.default_scaling_lists, Legal::Names(&[(0, "flat"), (1, "default")])),
    field!("h265:cb_qp_offset", h265.cb_qp_offset, Legal::Range(-12, 12)),
    field!("h265:cr_qp_offset", h265.cr_qp_offset, Legal::Range(-12, 12)),
    field!("h265:dblk_disable", h265.no_deblocking, SWITCH),
    field!("h265:dblk_alpha", h265.filter_beta, Legal::Range(-6, 6)),
    field!("h265:dblk_beta", h265.filter_tc, Legal::Range(-6, 6)),
    field!("h265:sao_luma_disable", h265.no_luma_sao, SWITCH),
    field!("h265:sao_chroma_disable", h265.no_chroma_sao, SWITCH),
    field!("h265:lpf_acs_sli_en", h265.filter_across_slices, SWITCH),
    field!("h265:header_mode", h265.header_mode, HEADER_MODES),
    field!("h265:sei_mode", h265.info_sei, Legal::Range(0, 2)),
    // A picture is always one tile, and each macroblock can have a QP, which satisfies any of these values.
    Key::number(&["h265:auto_tile", "h265:lpf_acs_tile_disable"], SWITCH, |_| Some(0), |_, on| on.map(drop)),
    Key::number(&["h265:diff_cu_qp_delta_depth"], Legal::Range(0, 2), |_| Some(2), |_, depth| depth.map(drop)),
    Key::number(&["h265:lcu_size"], CTU_SIZES, |settings| Some(settings.h265.ctu_size.into()), set_ctu_size),
    field!("h265:zones", h265.zones, Legal::Range(1, 8)),
    Key::text(&["soc:device"], "a file's name", get_device, set_device),
    field!("soc:offset", soc.window.offset, Legal::Range(0, 1 << 48)),
    field!("soc:stride", soc.window.stride, Legal::Range(4, 65_536)),
    field!("soc:timeout_ms", soc.timeout_ms, Legal::Range(1, 60_000)),
    field!("soc:pause", soc.paused, SWITCH),
    field!("soc:disable", soc.disabled, SWITCH),
    field!("soc:skip_limit", soc.skip_limit, Legal::Range(0, 0x7fff)),
    field!("soc:skip_unit", soc.skip_unit, SKIP_UNITS),
    field!("soc:non_idr_intra", soc.non_idr_intra, SWITCH),
    field!("soc:idr_restarts", soc.idr_restarts, SWITCH),
    field!("soc:random_intra", soc.random_intra, SWITCH),
    field!("soc:random_width", soc.random_intra_width, Legal::Range(1, 255)),
    field!("soc:random_height", soc.random_intra_height, Legal::Range(1, 255)),
    field!("soc:interlace", soc.interlacing, INTERLACINGS),
    field!("soc:crop_top", soc.crop_top, Legal::Range(0, 0xffff)),
    field!("soc:crop_bottom", soc.crop_bottom, Legal::Range(0, 0xffff)),
    field!("soc:i_balance", soc.intra_balance, SWITCH),
    field!("soc:i_uncounted", soc.intra_uncounted, SWITCH),
    field!("soc:i_adjust", soc.intra_adjustment, SWITCH),
    field!("soc:p_adjust", soc.inter_adjustment, SWITCH),
    Key::number(&["jpeg:q_factor"], QUALITY, |settings| settings.jpeg.quality.to_number(), set_quality),
    Key::number(&["jpeg:quant"], Legal::Range(0, 10), get_coarse_quality, set_coarse_quality),
    field!("jpeg:qf_min", jpeg.min_quality, QUALITY),
    field!("jpeg:qf_max", jpeg.max_quality, QUALITY),
    Key::text(&["jpeg:qtable_y"], STEPS, get_steps::<0>, set_steps::<0>),
    Key::text(&["jpeg:qtable_u"], STEPS, get_steps::<1>, set_steps::<1>),
    Key::text(&["jpeg:qtable_v"], STEPS, get_steps::<2>, set_steps::<2>),
    field!("jpeg:max_bytes", jpeg.max_bytes, COUNT),
    field!("jpeg:layout", jpeg.layout, LAYOUTS),
    field!("jpeg:restart_interval", jpeg.restart_interval, Legal::Range(1, 65_535)),
    field!("jpeg:optimise" | "jpeg:optimize", jpeg.optimise_huffman, SWITCH),
    field!("prep:format_out" | "jpeg:sampling", jpeg.sampling, SAMPLINGS),
    field!("prep:range_out", jpeg.output_range, RANGES),
    field!("prep:fix_chroma_en", jpeg.fixed_chroma.enabled, SWITCH),
    field!("prep:fix_chroma_u", jpeg.fixed_chroma.cb, Legal::Range(0, 255)),
    field!("prep:fix_chroma_v", jpeg.fixed_chroma.cr, Legal::Range(0, 255)),
    Key::number(
        &["prep:chroma_ds_mode"],
        Legal::Names(&[(0, "default"), (1, "average")]),
        |_| Some(1),
        |_, mode| mode.map(drop),
    ),
    unused(&["h264:stream_type"], "the output is always Annex B"),
    unused(&["h264:max_tid", "h265:max_tid", "rc:hier_frame_num"], "the temporal layers are those of rc:ref_cfg"),
    unused(&["prep:max_width", "prep:max_height"], "memory follows the size, which can change at any time"),
    unused(&["rc:cu_qp_delta_depth"], "each macroblock can have a QP in any case"),
    unused(&["h265:base_layer_pid"], "H.265 has no prefix units"),
    unused(&["h265:sao_bit_ratio"], "offsets are chosen by their price in bits"),
    unused(&["rc:mt_st_swth_frm_qp"], "it tunes a rate mode that this encoder lacks"),
];

fn get_format(settings: &EncoderSettings) -> String {
    let format = settings.input.format;
    format.code().map_or_else(|| format.to_string(), |code| code.to_string())
}

fn set_format(settings: &mut EncoderSettings, text: &str) -> Option<()> {
    let by_number = || PixelFormat::from_code(parse_number(text)?);
    PixelFormat::from_name(text).or_else(by_number).map(|format| settings.input.format = format)
}

fn get_aspect_ratio(settings: &EncoderSettings) -> String {
    settings.input.aspect_ratio.map_or_else(|| "auto".into(), |ratio| format!("{}:{}", ratio.width, ratio.height))
}

fn set_aspect_ratio(settings: &mut EncoderSettings, text: &str) -> Option<()> {
    settings.input.aspect_ratio = match text.split_once(':') {
        Some((width, height)) => Some(AspectRatio { width: width.parse().ok()?, height: height.parse().ok()? }),
        None => (text == "auto").then_some(None)?,
    };
    Some(())
}

fn set_ctu_size(settings: &mut EncoderSettings, number: Option<i64>) -> Option<()> {
    settings.h265.ctu_size = if number? == 32 { 32 } else { 64 };
    Some(())
}

fn set_h265_profile(settings: &mut EncoderSettings, number: Option<i64>) -> Option<()> {
    settings.h265.profile = number.map(|number| if number == 2 { H265Profile::Main10 } else { H265Profile::Main });
    Some(())
}

fn get_device(settings: &EncoderSettings) -> String {
    settings.soc.window.device.as_ref().map_or_else(String::new, |path| path.to_string_lossy().into_owned())
}

fn set_device(settings: &mut EncoderSettings, text: &str) -> Option<()> {
    settings.soc.window.device = (!text.is_empty()).then(|| text.into());
    Some(())
}

fn list<T: TryFrom<i64>>(text: &str) -> Option<Vec<T>> {
    text.split(',').map(|item| parse_number(item.trim())).collect()
}

fn get_palette(settings: &EncoderSettings) -> String {
    if settings.input.palette == Palette::default() {
        return "default".into();
    }
    settings.input.palette.0.map(|entry| format!("{:#010x}", u32::from_le_bytes(entry))).join(",")
}

fn set_palette(settings: &mut EncoderSettings, text: &str) -> Option<()> {
    let entries = if text == "default" { Vec::new() } else { list::<u32>(text).filter(|list| list.len() <= 256)? };
    let mut palette = *Palette::default().0;
    palette.iter_mut().zip(entries).for_each(|(slot, entry)| *slot = entry.to_le_bytes());
    settings.input.palette = Palette(Arc::new(palette));
    Some(())
}

fn get_layer_offsets(settings: &EncoderSettings) -> String {
    settings.qp.layer_offsets.map(|offset| offset.to_string()).join(",")
}

fn set_layer_offsets(settings: &mut EncoderSettings, text: &str) -> Option<()> {
    list::<i8>(text)?.try_into().ok().map(|offsets| settings.qp.layer_offsets = offsets)
}

fn set_output_frames(settings: &mut EncoderSettings, number: Option<i64>) -> Option<()> {
    let seconds = settings.timing.output.map_or(1, |rate| rate.seconds);
    settings.timing.output = u32::from_number(number).map(|frames| FrameRate { frames, seconds });
    Some(())
}

fn set_output_seconds(settings: &mut EncoderSettings, number: Option<i64>) -> Option<()> {
    let frames = settings.timing.output.unwrap_or(settings.timing.input).frames;
    settings.timing.output = u32::from_number(number).map(|seconds| FrameRate { frames, seconds });
    Some(())
}

/// As in MPP, a quality and tables replace each other.
fn set_quality(settings: &mut EncoderSettings, number: Option<i64>) -> Option<()> {
    settings.jpeg.quality = u8::from_number(number);
    settings.jpeg.tables.take_if(|_| number.is_some());
    Some(())
}

/// A quality between the tens has no level, and is not undone by setting none.
fn get_coarse_quality(settings: &EncoderSettings) -> Option<i64> {
    (0..=10).find(|level| Some((10 * level).max(1)) == settings.jpeg.quality.to_number())
}

fn set_coarse_quality(settings: &mut EncoderSettings, number: Option<i64>) -> Option<()> {
    if number.or(get_coarse_quality(settings)).is_none() {
        return Some(());
    } else if number.is_some() && !settings.coding.is_video() {
        settings.rate.mode = RateMode::FixedQp;
    }
    set_quality(settings, number.map(|level| (10 * level).max(1)))
}

fn get_steps<const COMPONENT: usize>(settings: &EncoderSettings) -> String {
    let listed = |tables: &QuantTables| tables.each()[COMPONENT].map(|step| step.to_string()).join(",");
    settings.jpeg.tables.as_deref().map_or_else(|| "auto".into(), listed)
}

/// Cr's table follows Cb's until it is given one that differs.
fn set_steps<const COMPONENT: usize>(settings: &mut EncoderSettings, text: &str) -> Option<()> {
    if text == "auto" {
        settings.jpeg.tables = None;
        return Some(());
    }
    let steps: [u8; 64] = list(text).filter(|steps| !steps.contains(&0))?.try_into().ok()?;
    let tables = Arc::make_mut(settings.jpeg.tables.get_or_insert_default());
    match COMPONENT {
        0 => tables.luma = steps,
        1 if tables.cr == tables.cb => (tables.cb, tables.cr) = (steps, steps),
        1 => tables.cb = steps,
        _ => tables.cr = steps,
    }
    settings.jpeg.quality = None;
    Some(())
}
