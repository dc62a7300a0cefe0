//! From MPP's encoder keys to the core's settings, with MPP's defaults and its tolerance.

use log::Level;
use mpp_core::encode::{RateMode, ReferencePattern};
use mpp_core::{Coding, Encoder, EncoderConfig, Error, Layout, PixelFormat, SettingError};

use super::jpeg;
use crate::boundary::{Failure, Result};
use crate::config::keys::{AUTOMATIC, H265_NUMBERS, Kind, QUANTISER_TABLES, Side, group_of};
use crate::config::references::References;
use crate::config::{Value, Values};
use crate::constants::*;

/// The defaults of two of MPP's commands, which are keys in the core.
#[rustfmt::skip]
const COMMAND_DEFAULTS: [(&str, i32); 4] = [
    ("h264:header_mode", MPP_ENC_HEADER_MODE_DEFAULT), ("h264:sei_mode", MPP_ENC_SEI_MODE_ONE_SEQ),
    ("h265:header_mode", MPP_ENC_HEADER_MODE_DEFAULT), ("h265:sei_mode", MPP_ENC_SEI_MODE_ONE_SEQ),
];

/// Keys that MPP never refuses. If the core does, they take its default.
#[rustfmt::skip]
const TOLERATED: &[&str] = &[
    "h264:profile", "h264:poc_type", "h264:cabac_idc", "h264:cb_qp_offset", "h264:dblk_alpha", "h264:dblk_beta",
    "h264:level", "h264:cabac_en", "h264:trans8x8", "h264:scaling_list", "h264:cr_qp_offset", "h264:vui_en",
    "h264:constraint_set", "h264:sei_mode", "h264:stream_type", "h264:max_tid", "prep:max_width", "prep:max_height",
    "rc:qp_init", "rc:qp_min", "rc:qp_max", "rc:qp_min_i", "rc:qp_max_i", "rc:qp_step", "rc:qp_ip", "rc:qp_vi",
    "rc:fqp_min_i", "rc:fqp_min_p", "rc:fqp_max_i", "rc:fqp_max_p", "rc:min_i_prop", "rc:max_i_prop", "rc:init_ip_ratio",
    "rc:fps_out_num", "rc:drop_mode", "rc:super_mode", "rc:max_reenc_times", "rc:stats_time", "rc:hier_frame_num",
    "rc:cu_qp_delta_depth", "rc:mt_st_swth_frm_qp", "prep:chroma_ds_mode",
    "h265:profile", "h265:level", "h265:tier", "h265:cb_qp_offset", "h265:cr_qp_offset", "h265:dblk_alpha",
    "h265:dblk_beta", "h265:sei_mode", "h265:sao_bit_ratio", "h265:diff_cu_qp_delta_depth", "h265:lcu_size",
    "h265:max_tid", "h265:base_layer_pid",
];

const JPEG_ONLY: [&str; 6] = [
    "prep:format_out",
    "prep:range_out",
    "prep:chroma_ds_mode",
    "prep:fix_chroma_en",
    "prep:fix_chroma_u",
    "prep:fix_chroma_v",
];

/// The bits of `prep:mirroring`.
const MIRROR_ACROSS: i32 = 1;
const MIRROR_DOWN: i32 = 2;

pub struct Settings {
    /// The core's defaults, with the coding and what runs it.
    base: EncoderConfig,
    /// What the program has set.
    stated: Values,
    /// What the encoder has.
    config: EncoderConfig,
}

fn refusal(key: &str, value: &Value, reason: &str) -> Error {
    SettingError::new(key, value, reason).into()
}

impl Settings {
    pub fn open(base: EncoderConfig) -> Result<(Self, Encoder)> {
        let mut settings = Self { config: base.clone(), base, stated: Values::default() };
        let (config, encoder) = settings.settle(&Values::default(), |config| Encoder::new(config.clone()))?;
        settings.config = config;
        Ok((settings, encoder))
    }

    pub fn coding(&self) -> Coding {
        self.base.coding
    }

    fn is_jpeg(&self) -> bool {
        !self.coding().is_video()
    }

    pub fn config(&self) -> &EncoderConfig {
        &self.config
    }

    /// The layout of a frame with these strides. For one that is 0, the configuration's holds.
    pub fn layout(&self, hor_stride: u32, ver_stride: u32) -> Result<Layout> {
        let usual = self.config.input.layout()?;
        let (format, width, height) = (usual.format(), usual.width(), usual.height());
        let across = if hor_stride == 0 { usual.hor_stride() } else { in_bytes(hor_stride as usize, format, width) };
        let down = if ver_stride == 0 { usual.ver_stride() } else { ver_stride as usize };
        Ok(Layout::with_strides(format, width, height, across, down)?)
    }

    /// Makes room for the long-term picture with this index, if there is none. That starts a new sequence and ends the
    /// earlier ones, so the room grows in steps.
    pub fn allow_long_term(&mut self, encoder: &Encoder, index: u8) -> Result<()> {
        let gop = &self.config.gop;
        let is_in_pattern = gop.pattern.long_term.iter().any(|rule| rule.index == index);
        if self.is_jpeg() || index < gop.long_term_frames || is_in_pattern {
            return Ok(());
        }
        let count = [2, 4, 8, 15].into_iter().find(|&count| count > index).map_or(i32::from(index) + 1, i32::from);
        self.change(encoder, Values::of_numbers(&[(&self.command_key("max_ltr"), count)]))
    }

    /// Room for any picture but the worst. Memory that is never written costs nothing.
    pub fn packet_size(&self) -> usize {
        (self.config.input.width * self.config.input.height).max(1 << 16)
    }

    /// How many frames the core may hold.
    pub fn look_ahead(&self) -> usize {
        self.config.gop.look_ahead.into()
    }

    /// MPP measures a variable input rate by the clock, since it does not know the unit of `pts`.
    pub fn runs_by_the_clock(&self) -> bool {
        self.config.timing.variable_input && !self.stated.0.contains_key("rc:time_base")
    }

    fn defaults(&self) -> Values {
        let own: &[_] = if self.coding().key_group() == "h265" { &H265_NUMBERS } else { &[] };
        Values::of_numbers(&[Side::Encoder.numbers(), &COMMAND_DEFAULTS, own].concat())
    }

    /// The key that stands for a command which every coding takes, although it has no effect on JPEG.
    pub fn command_key(&self, name: &str) -> String {
        format!("{}:{name}", if self.is_jpeg() { "h264" } else { self.coding().key_group() })
    }

    /// What `MPP_ENC_GET_CFG` shows.
    pub fn values(&self) -> Values {
        let own = |key| Some((key, self.config.get(key).ok()?.parse().ok()?));
        let ours = Side::Encoder.others().iter().filter(|key| key.1 == Kind::Ours).map(|key| key.0);
        let numbers: Vec<_> = ours.filter_map(own).collect();
        let zeros: Vec<_> = jpeg::ZERO_AT_FIRST.iter().filter(|_| self.is_jpeg()).map(|&key| (key, 0)).collect();
        let unstated = Values::of_numbers(&numbers).with(&self.defaults()).with(&Values::of_numbers(&zeros));
        let mut values = unstated.with(&self.stated);
        values.0.extend(Values::of_numbers(own("codec:type").as_slice()).0);
        // What pointers led to has been copied, and they are not kept.
        values.0.retain(|key, _| key != "rc:ref_cfg" && !QUANTISER_TABLES.contains(&key.as_str()));
        values
    }

    /// Applies changes. A group of keys that is refused stays as it was, while the others apply.
    pub fn change(&mut self, encoder: &Encoder, mut changes: Values) -> Result<()> {
        let mut first_failure = copy_references(&mut changes).and(jpeg::copy_tables(&mut changes)).err();
        while !changes.0.is_empty() {
            let mut stated = self.stated.clone().with(&changes);
            if self.is_jpeg() {
                jpeg::merge(&mut stated, &changes);
            }
            let apply = |config: &EncoderConfig| match *config == self.config {
                true => Ok(()),
                false => encoder.set_config(config.clone()),
            };
            match self.settle(&stated, apply) {
                Ok((config, ())) => {
                    (self.stated, self.config) = (stated, config);
                    break;
                }
                Err(error) => {
                    let group = if let Error::Setting(SettingError { key, .. }) = &error { group_of(key) } else { "" };
                    let is_to_blame = changes.0.keys().any(|key| group_of(key) == group);
                    changes.0.retain(|key, _| is_to_blame && group_of(key) != group);
                    first_failure.get_or_insert(Failure::from(error));
                }
            }
        }
        first_failure.map_or(Ok(()), Err)
    }

    /// Builds the settings that `stated` asks for, and gives way on tolerated keys until `apply` takes them.
    fn settle<T>(
        &self,
        stated: &Values,
        apply: impl Fn(&EncoderConfig) -> std::result::Result<T, Error>,
    ) -> std::result::Result<(EncoderConfig, T), Error> {
        let mut wanted = self.defaults();
        let has_jpeg_rule = |key: &str| self.is_jpeg() && (group_of(key) == "jpeg" || key == "rc:bps_target");
        wanted.0.retain(|key, _| !AUTOMATIC.contains(&key.as_str()) && !has_jpeg_rule(key));
        // With constant quality a rate is a cap, which only the program can ask for.
        if stated.number("rc:mode") == Some(RateMode::ConstantQuality as i32) {
            wanted.0.remove("rc:bps_target");
        }
        let mut wanted = wanted.with(stated);
        if self.is_jpeg() {
            jpeg::complete(&mut wanted);
        }
        wanted.0.retain(|key, _| self.concerns(key));
        loop {
            let attempt = self.build(&wanted).and_then(|config| apply(&config).map(|made| (config, made)));
            match &attempt {
                Err(error @ Error::Setting(SettingError { key, .. }))
                    if (TOLERATED.contains(&key.as_str()) || !stated.0.contains_key(key))
                        && wanted.0.remove(key).is_some() =>
                {
                    // Zeros are what a program leaves in the fields that it does not care about.
                    let is_meant = |value: &&Value| !matches!(value, Value::Number(0) | Value::Four([0, 0, 0, 0]));
                    let meant = stated.0.get(key).filter(is_meant);
                    let is_news = meant.is_some() && meant != self.stated.0.get(key);
                    log::log!(if is_news { Level::Warn } else { Level::Debug }, "{error}; it is left to the encoder");
                }
                _ => return attempt,
            }
        }
    }

    /// Programs set the keys of every coding, whichever they use.
    fn concerns(&self, key: &str) -> bool {
        match group_of(key) {
            "codec" => false,
            group @ ("h264" | "h265" | "jpeg") => group == self.coding().key_group(),
            "split" => self.coding().is_video(),
            _ => self.is_jpeg() || !JPEG_ONLY.contains(&key),
        }
    }

    fn build(&self, wanted: &Values) -> std::result::Result<EncoderConfig, Error> {
        let mut config = self.base.clone();
        let fixed_qp = wanted.number("rc:mode") == Some(MPP_ENC_RC_MODE_FIXQP);
        for (key, value) in &wanted.0 {
            let value = match (key.as_str(), value) {
                ("rc:bps_target" | "rc:bps_min" | "rc:bps_max", _) if fixed_qp => continue,
                ("rc:bps_target", &Value::Number(rate)) if !self.allows_rate(rate) => {
                    return Err(refusal(
                        key,
                        value,
                        "it is over 1024 and under 209715200, or for JPEG four times these",
                    ));
                }
                ("rc:fps_in_num" | "rc:fps_in_denom", Value::Number(0)) => continue,
                ("rc:mode", Value::Number(MPP_ENC_RC_MODE_SMTRC)) => &Value::Number(MPP_ENC_RC_MODE_AVBR),
                ("rc:gop", Value::Number(..0)) => &Value::Number(0),
                // FFmpeg's profiles carry constraint flags above `profile_idc`.
                ("h264:profile", Value::Number(profile @ 0x100..0x1000)) => &Value::Number(profile & 0xff),
                ("prep:mirroring", Value::Number(ways @ 2..=3)) => &Value::Number(ways & MIRROR_ACROSS),
                ("h265:scaling_list", Value::Number(1..)) => &Value::Number(1),
                ("tune:scene_mode", Value::Number(MPP_ENC_SCENE_MODE_IPC_PTZ)) => {
                    &Value::Number(MPP_ENC_SCENE_MODE_IPC)
                }
                ("prep:format", Value::Number(format)) if format & (MPP_FRAME_FBC_MASK | MPP_FRAME_TILE_FLAG) != 0 => {
                    return Err(refusal(key, value, "compressed and tiled frames are particular to Rockchip's chips"));
                }
                ("prep:format", Value::Number(format)) => &Value::Number(format & MPP_FRAME_FMT_MASK),
                _ => value,
            };
            config.set(key, &value.to_string())?;
        }
        config.input.flip ^= wanted.number("prep:mirroring").is_some_and(|ways| ways & MIRROR_DOWN != 0);
        config.slices.low_delay |= wanted.number("base:low_delay").is_some_and(|on| on != 0);
        config.slices.list_segments = self.coding().is_video();
        if config.delays() && config.timing.variable_input && !wanted.0.contains_key("rc:time_base") {
            let reason = "with rc:fps_in_flex, the packets' dts needs the unit of pts; set rc:time_base";
            return Err(SettingError::new("rc:lookahead", config.gop.look_ahead, reason).into());
        }
        reconcile(&mut config);
        // The core warns of keys without effect, but here they are MPP's defaults or its programs' habit.
        for (key, needs) in config.idle_keys() {
            log::debug!("{key}: no effect without {needs}");
            config.set(key, &self.base.get(key)?)?;
        }
        Ok(config)
    }

    fn allows_rate(&self, rate: i32) -> bool {
        let factor = if self.coding().is_video() { 1 } else { 4 };
        rate > factor * MPP_ENC_MIN_BPS && rate < factor * MPP_ENC_MAX_BPS
    }
}

/// Mends what MPP lets pass and the core does not.
fn reconcile(config: &mut EncoderConfig) {
    let settings = &mut config.settings;
    if let Some(target) = settings.rate.target {
        settings.rate.min = settings.rate.min.map(|min| min.min(target));
        settings.rate.max = settings.rate.max.map(|max| max.max(target));
    }
    if let (RateMode::FixedQp, Some(fixed)) = (settings.rate.effective_mode(), settings.qp.initial) {
        let qp = &mut settings.qp;
        // Programs pin intra pictures by their bounds, and leave the offset as it is under rate control.
        let bounds = qp.intra.or(&qp.inter.or(&(0..=51)));
        if bounds.contains(&fixed) {
            let [least, most] = [bounds.end(), bounds.start()].map(|&bound| fixed as i8 - bound as i8);
            qp.intra_offset = qp.intra_offset.map(|offset| offset.clamp(least, most));
        }
        (qp.inter, qp.intra, qp.inter_frame, qp.intra_frame) = Default::default();
    }
    let input = &mut settings.input;
    input.hor_stride = input.hor_stride.map(|stride| in_bytes(stride, input.format, input.width));
}

/// Older programs give the stride of packed formats in pixels.
fn in_bytes(stride: usize, format: PixelFormat, width: usize) -> usize {
    if (width..format.row_bytes(0, width)).contains(&stride) { format.row_bytes(0, stride) } else { stride }
}

/// Replaces the handle of a reference structure by a copy. One that is refused is left out of the changes.
fn copy_references(changes: &mut Values) -> Result<()> {
    const KEY: &str = "rc:ref_cfg";
    let Some(address) = changes.pointer(KEY) else { return Ok(()) };
    changes.0.remove(KEY);
    let pattern = match address.handle::<References>().non_null() {
        Some(references) => references.try_with(|own| own.pattern()).map_err(|failure| failure.about(KEY))?,
        None => ReferencePattern::default(),
    };
    changes.set(KEY, Value::Text(pattern.to_string()));
    Ok(())
}
