//! The string keys of a decoder's settings.

use mpp_buffer::PixelFormat;
use mpp_codec::Framing;
use mpp_osal::env::parse_number;

use super::{DecoderConfig, OutputFormat};
use crate::{Error, SettingError};

/// What a key stands for.
#[derive(Clone, Copy)]
enum Field {
    Switch(fn(&mut DecoderConfig) -> &mut bool),
    /// A switch between this framing and whole access units.
    Framing(Framing),
    OutputFormat,
    MaxPixels,
}

const KEYS: [(&str, Field); 11] = [
    ("base:split_parse", Field::Framing(Framing::Split)),
    ("base:nal_units", Field::Framing(Framing::NalUnits)),
    ("base:fast_out", Field::Switch(|config| &mut config.immediate_output)),
    ("base:key_frames", Field::Switch(|config| &mut config.key_frames_only)),
    ("base:enable_fast_play", Field::Switch(|config| &mut config.fast_play)),
    ("base:sort_pts", Field::Switch(|config| &mut config.sort_pts)),
    ("base:fast_parse", Field::Switch(|config| &mut config.fast_mode)),
    ("base:disable_error", Field::Switch(|config| &mut config.hide_damage)),
    ("base:enable_vproc", Field::Switch(|config| &mut config.deinterlace)),
    ("base:out_fmt", Field::OutputFormat),
    ("jpeg:max_pixels", Field::MaxPixels),
];

impl DecoderConfig {
    /// The keys that [`set`](Self::set) and [`get`](Self::get) take.
    pub fn keys() -> impl Iterator<Item = &'static str> {
        KEYS.into_iter().map(|(name, _)| name)
    }

    /// Changes the field that has this key. A switch takes a number, and is on unless it is 0.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let refuse = |reason: &str| SettingError::new(key, value, reason);
        let is_on = || parse_number::<u32>(value).map(|number| number != 0).ok_or_else(|| refuse("give 0 or 1"));
        match find(key, value)? {
            Field::Switch(field) => *field(self) = is_on()?,
            Field::Framing(framing) if is_on()? => self.framing = framing,
            Field::Framing(framing) if self.framing == framing => self.framing = Framing::AccessUnits,
            Field::Framing(_) => {}
            Field::OutputFormat => {
                self.output_format = output_format(value)
                    .ok_or_else(|| refuse("give native, planar, rockchip, or a pixel format's name or number"))?;
            }
            Field::MaxPixels => {
                let pixels = parse_number::<u32>(value).filter(|&pixels| pixels > 0);
                self.max_pixels = pixels.ok_or_else(|| refuse("give a number from 1 to 4294967295"))?.into();
            }
        }
        Ok(())
    }

    /// The field that has this key, in a form that [`set`](Self::set) takes.
    pub fn get(&self, key: &str) -> Result<String, Error> {
        Ok(match find(key, "read")? {
            Field::Switch(field) => u8::from(*field(&mut self.clone())).to_string(),
            Field::Framing(framing) => u8::from(self.framing == framing).to_string(),
            Field::OutputFormat => format_name(self.output_format).into(),
            // No JPEG picture has more pixels than this.
            Field::MaxPixels => self.max_pixels.min(u32::MAX.into()).to_string(),
        })
    }
}

fn find(key: &str, value: &str) -> Result<Field, SettingError> {
    KEYS.into_iter().find_map(|(name, field)| (name == key).then_some(field)).ok_or_else(|| {
        SettingError::new(key, value, format!("a decoder's keys are {}", KEYS.map(|(name, _)| name).join(", ")))
    })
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
