//! The string keys of a decoder's settings.

use std::time::Duration;

use mpp_buffer::PixelFormat;
use mpp_codec::Framing;
use mpp_codec::keys::{Key, KeyTable, Legal, Number};
use mpp_osal::env::parse_number;

use super::{DecoderConfig, OutputFormat};
use crate::Error;

const SWITCH: &str = "0 or 1";

macro_rules! switch {
    ($name:literal, $field:ident) => {
        Key::text(
            &[$name],
            SWITCH,
            |config| u8::from(config.$field).to_string(),
            |config, text| is_on(text).map(|on| config.$field = on),
        )
    };
}

/// A switch between a framing and whole access units.
macro_rules! framing {
    ($name:literal, $framing:expr) => {
        Key::text(
            &[$name],
            SWITCH,
            |config| u8::from(config.framing == $framing).to_string(),
            |config, text| is_on(text).map(|on| switch_framing(config, $framing, on)),
        )
    };
}

const TABLE: KeyTable<DecoderConfig> = KeyTable {
    keys: KEYS,
    unknown: |_| format!("a decoder's keys are {}", Vec::from_iter(DecoderConfig::keys()).join(", ")),
};

const KEYS: &[Key<DecoderConfig>] = &[
    framing!("base:split_parse", Framing::Split),
    framing!("base:nal_units", Framing::NalUnits),
    switch!("base:fast_out", immediate_output),
    switch!("base:key_frames", key_frames_only),
    switch!("base:enable_fast_play", fast_play),
    switch!("base:sort_pts", sort_pts),
    switch!("base:fast_parse", fast_mode),
    switch!("base:disable_error", hide_damage),
    switch!("base:enable_vproc", deinterlace),
    switch!("base:check_hash", check_hashes),
    switch!("base:motion", motion),
    Key::text(
        &["base:out_fmt"],
        "native, planar, rockchip, or a pixel format's name or number",
        |config| format_name(config.output_format).into(),
        |config, text| output_format(text).map(|format| config.output_format = format),
    ),
    Key::number(
        &["jpeg:max_pixels"],
        Legal::Range(1, u32::MAX as i64),
        // No JPEG picture has more pixels than this.
        |config| config.max_pixels.min(u32::MAX.into()).to_number(),
        |config, number| u64::from_number(number).map(|pixels| config.max_pixels = pixels),
    ),
    Key::text(
        &["v4l2:device"],
        "auto, or a video node such as /dev/video0",
        |config| config.device.as_ref().map_or("auto".into(), |path| path.display().to_string()),
        |config, text| (!text.is_empty()).then(|| config.device = (text != "auto").then(|| text.into())),
    ),
    Key::number(
        &["v4l2:timeout_ms"],
        Legal::Range(1, 600_000),
        |config| i64::try_from(config.device_timeout.as_millis()).ok(),
        |config, number| u64::from_number(number).map(|time| config.device_timeout = Duration::from_millis(time)),
    ),
];

impl DecoderConfig {
    /// The keys that [`set`](Self::set) and [`get`](Self::get) take.
    pub fn keys() -> impl Iterator<Item = &'static str> {
        TABLE.names()
    }

    /// Changes the field that has this key. A switch takes a number, and is on unless it is 0.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        Ok(TABLE.set(self, key, value)?)
    }

    /// The field that has this key, in a form that [`set`](Self::set) takes.
    pub fn get(&self, key: &str) -> Result<String, Error> {
        Ok(TABLE.get(self, key)?)
    }
}

fn is_on(text: &str) -> Option<bool> {
    parse_number::<u32>(text).map(|number| number != 0)
}

fn switch_framing(config: &mut DecoderConfig, framing: Framing, on: bool) {
    if on {
        config.framing = framing;
    } else if config.framing == framing {
        config.framing = Framing::AccessUnits;
    }
}

fn format_name(format: OutputFormat) -> &'static str {
    match format {
        OutputFormat::Native => "native",
        OutputFormat::Planar => "planar",
        OutputFormat::Rockchip => "rockchip",
        OutputFormat::Fixed(format) => format.name(),
    }
}

fn output_format(text: &str) -> Option<OutputFormat> {
    let mut unfixed = [OutputFormat::Native, OutputFormat::Planar, OutputFormat::Rockchip].into_iter();
    let fixed = || PixelFormat::from_name(text).or_else(|| PixelFormat::from_code(parse_number(text)?));
    unfixed.find(|&format| format_name(format).eq_ignore_ascii_case(text)).or_else(|| fixed().map(OutputFormat::Fixed))
}
