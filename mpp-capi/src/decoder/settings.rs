//! From MPP's decoder keys to the core's settings.

use mpp_core::{Coding, DecoderConfig, InfoChange, OutputFormat};

use super::CDecoder;
use crate::boundary::{Failure, Result};
use crate::config::keys::{DEVICE_IN_USE, Side};
use crate::config::{Value, Values};
use crate::constants::*;
use crate::objects::frame::pixel_format;
use crate::objects::group::{OWN_MEMORY, OWN_TYPE};

pub struct Settings {
    pub values: Values,
    /// The `MppBufferType` of the group that frames come from.
    pub buffer_type: i32,
}

impl Settings {
    /// Gives `config` MPP's defaults.
    pub fn new(config: &mut DecoderConfig) -> Self {
        (config.memory, config.output_format, config.fast_play) = (OWN_MEMORY, OutputFormat::Rockchip, true);
        config.info_change = if config.coding.is_video() { InfoChange::Handshake } else { InfoChange::Automatic };
        Self { values: Values::of_numbers(Side::Decoder.numbers()), buffer_type: OWN_TYPE }
    }

    pub fn number(&self, key: &str) -> i32 {
        self.values.number(key).unwrap_or(0)
    }
}

/// Compression and tiling are dropped, as on chips that lack them. For video, programs say NV12 beside those flags
/// whatever the stream holds, so there it means the stream's own format. MPP itself converts only JPEG.
fn output_format(coding: Coding, format: i32, is_exact: bool) -> Result<OutputFormat> {
    match coding.is_video() && (is_exact || format & MPP_FRAME_FMT_MASK == MPP_FMT_YUV420SP) {
        true => Ok(OutputFormat::Rockchip),
        false => pixel_format(format).map(OutputFormat::Fixed),
    }
}

/// Whether the format of HDR frames has `MPP_FRAME_HDR`. Programs that decode H.264 compare formats without a mask.
#[deny(clippy::wildcard_enum_match_arm, reason = "a new coding must choose")]
pub fn marks_hdr(coding: Coding) -> bool {
    match coding {
        Coding::H265 => true,
        Coding::H264 | Coding::Jpeg | _ => false,
    }
}

fn apply_key(config: &mut DecoderConfig, key: &str, value: &Value, is_exact: bool) -> Result<()> {
    let refuse = |reason: &str| Err(Failure::new(MPP_NOK, format!("{key} cannot be {value}: {reason}")));
    let &Value::Number(number) = value else {
        return if key.starts_with("cb:") { Ok(()) } else { Ok(config.set(key, &value.to_string())?) };
    };
    match key {
        "base:out_fmt" => config.output_format = output_format(config.coding, number, is_exact)?,
        DEVICE_IN_USE => return refuse("it can only be read"),
        "base:enable_mvc" if number != 0 => return refuse("only the base view is decoded"),
        "base:enable_thumbnail" if number != 0 => return refuse("scale frames with an MPP_CTX_ISP context"),
        "base:enable_hdr_meta" if number != 0 => return refuse("a frame's getters give its HDR metadata"),
        "base:enable_mvc" | "base:enable_thumbnail" | "base:enable_hdr_meta" => {}
        "base:disable_dpb_chk" | "cb:pkt_rdy_cmd" | "cb:frm_rdy_cmd" => {}
        "base:type"
        | "base:coding"
        | "base:hw_type"
        | "base:batch_mode"
        | "base:codec_mode"
        | "base:internal_pts"
        | "base:disable_thread" => log::debug!("{key} is stored, and has no effect here"),
        _ => config.set(key, &number.cast_unsigned().to_string())?,
    }
    Ok(())
}

/// Applies all of `changes` or none.
pub fn apply(config: &mut DecoderConfig, changes: &Values, is_exact: bool) -> Result<()> {
    changes.0.iter().try_for_each(|(key, value)| apply_key(config, key, value, is_exact))
}

impl CDecoder {
    pub(super) fn change(&self, changes: &Values) -> Result<()> {
        let (mut settings, mut config) = (self.settings.lock(), self.decoder.config());
        apply(&mut config, changes, self.is_exact)?;
        self.decoder.set_config(config)?;
        settings.values.0.extend(changes.0.clone());
        drop(settings);
        self.start_callbacks()
    }

    /// A packet that comes with its own frame is one file. In split mode, a bad one would run into the next frame.
    pub(super) fn take_whole_files(&self) -> Result<()> {
        const KEY: &str = "base:split_parse";
        let is_split = self.settings.lock().number(KEY) != 0;
        if is_split { self.change(&Values::of_numbers(&[(KEY, 0)])) } else { Ok(()) }
    }
}
