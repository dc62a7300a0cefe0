//! A processor's string keys, and the legal values of each setting. The manual says what each means.

use std::time::{Duration, SystemTime};

use mpp_buffer::{Colour, ColourRange, FieldOrder, PixelFormat, Rect};

use super::template::LARGEST_SIDE;
use super::{Compression, Curve, Deinterlace, Denoise, Expansion, ProcessorSettings, SkinOutput, Tiling, Transform};
use crate::compose::{self, Filter, Mask, Rgba, TextStyle, TimeOrigin, ToneMap};
use crate::encode::Rotation;
use crate::keys::{Access, Key, KeyTable, SettingError};

/// A setting as text.
trait Text: Sized {
    fn parse(text: &str) -> Option<Self>;
    fn show(&self) -> String;
}

macro_rules! numbers {
    ($($type:ty),+) => {$(
        impl Text for $type {
            fn parse(text: &str) -> Option<Self> {
                text.trim().parse().ok()
            }

            fn show(&self) -> String {
                self.to_string()
            }
        }
    )+};
}
numbers!(u8, u32, usize, f64);

/// The first name of a value is the one that is shown.
macro_rules! names {
    ($($type:ty: $($value:expr => $name:literal $(| $other:literal)*),+;)+) => {$(
        impl Text for $type {
            fn parse(text: &str) -> Option<Self> {
                match text {
                    $($name $(| $other)* => Some($value),)+
                    _ => None,
                }
            }

            fn show(&self) -> String {
                [$(($value, $name)),+].iter().find(|known| known.0 == *self).map_or("", |known| known.1).into()
            }
        }
    )+};
}

names! {
    bool: false => "0" | "off", true => "1" | "on";
    Deinterlace: Self::Off => "off" | "0", Self::Always => "always" | "1" | "on", Self::Interlaced => "interlaced";
    FieldOrder: Self::Progressive => "progressive", Self::TopFirst => "top", Self::BottomFirst => "bottom";
    SkinOutput: Self::Picture => "picture", Self::Score => "score", Self::Mask => "mask";
    Compression: Self::Off => "off" | "0", Self::Auto => "auto", Self::Basic => "basic", Self::Advanced => "advanced";
    Expansion: Self::Off => "off" | "0", Self::Basic => "basic", Self::Advanced => "advanced";
    ColourRange: Self::Unspecified => "auto", Self::Limited => "limited", Self::Full => "full";
    Tiling: Self::Linear => "linear", Self::X => "x", Self::Y => "y";
    Rotation: Self::None => "0", Self::Quarter => "90", Self::Half => "180", Self::ThreeQuarters => "270";
    Filter: Self::Auto => "auto", Self::Linear => "linear", Self::Cubic => "cubic", Self::Average => "average";
    ToneMap: Self::Off => "off" | "0", Self::Auto => "8bit", Self::Bt2446 => "bt2446" | "1" | "on", Self::Bt2390 => "bt2390";
}

impl<T: Text> Text for Option<T> {
    fn parse(text: &str) -> Option<Self> {
        if matches!(text, "none" | "off" | "auto") { Some(None) } else { T::parse(text).map(Some) }
    }

    fn show(&self) -> String {
        self.as_ref().map_or_else(|| "none".into(), T::show)
    }
}

impl<T: Text, const N: usize> Text for [T; N] {
    fn parse(text: &str) -> Option<Self> {
        text.split(',').map(T::parse).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    fn show(&self) -> String {
        self.each_ref().map(T::show).join(",")
    }
}

impl Text for Vec<Rect> {
    fn parse(text: &str) -> Option<Self> {
        if text == "none" { Some(Self::new()) } else { text.split(',').map(Rect::parse).collect() }
    }

    fn show(&self) -> String {
        if self.is_empty() { "none".into() } else { self.iter().map(Rect::show).collect::<Vec<_>>().join(",") }
    }
}

/// The key holds one text, since any separator could be part of it.
impl Text for Vec<compose::Text> {
    fn parse(text: &str) -> Option<Self> {
        if text == "none" {
            return Some(Self::new());
        }
        let (left, rest) = text.split_once(',')?;
        let (top, words) = rest.split_once(',')?;
        Some(vec![compose::Text::clock(Text::parse(left)?, Text::parse(top)?, words)])
    }

    fn show(&self) -> String {
        self.first().map_or("none".into(), |compose::Text { left, top, text, has_time_fields }| {
            format!("{left},{top},{}", if *has_time_fields { text.clone() } else { text.replace('%', "%%") })
        })
    }
}

macro_rules! forms {
    ($($type:ty: |$text:ident| $parse:expr, |$value:pat_param| $show:expr;)+) => {$(
        impl Text for $type {
            fn parse($text: &str) -> Option<Self> {
                $parse
            }

            fn show(&self) -> String {
                let $value = *self;
                $show
            }
        }
    )+};
}

fn two<T: Text>(text: &str, between: char) -> Option<(T, T)> {
    let (first, second) = text.split_once(between)?;
    T::parse(first).zip(T::parse(second))
}

forms! {
    (usize, usize): |text| two(text, 'x'), |(width, height)| format!("{width}x{height}");
    (u8, u8): |text| two(text, ':'), |(input, output)| format!("{input}:{output}");
    Curve: |text| Text::parse(text).map(Self), |Self(points)| points.show();
    Rect: |text| {
        let (size, corner) = text.split_once('+').unwrap_or((text, "0+0"));
        two(size, 'x').zip(two(corner, '+')).map(|((width, height), (left, top))| Self { left, top, width, height })
    }, |rect| rect.to_string();
    PixelFormat: |text| Self::from_name(text).or_else(|| Self::from_code(text.parse().ok()?)), |format| format.to_string();
    Denoise: |text| match text {
        "off" => Some(Self::Off),
        "auto" => Some(Self::Auto),
        _ => u8::parse(text).map(Self::Strength),
    }, |denoise| match denoise {
        Self::Off => "off".into(),
        Self::Auto => "auto".into(),
        Self::Strength(strength) => strength.to_string(),
    };
    Rgba: |text| {
        let digits = text.strip_prefix('#').unwrap_or(text);
        let number = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
        matches!(digits.len(), 6 | 8).then(|| Self(if digits.len() == 6 { number << 8 | 255 } else { number }.to_be_bytes()))
    }, |Self(bytes)| format!("{:08x}", u32::from_be_bytes(bytes));
    Mask: |text| match text.strip_prefix("pixelate") {
        Some("") => Some(Self::Pixelate(16)),
        Some(cell) => usize::parse(cell.strip_prefix(':')?).map(Self::Pixelate),
        None => Rgba::parse(text).map(Self::Solid),
    }, |mask| match mask {
        Self::Solid(colour) => colour.show(),
        Self::Pixelate(cell) => format!("pixelate:{cell}"),
    };
    TimeOrigin: |text| match text {
        "now" => Some(Self::Now),
        "zero" => Some(Self::Zero),
        _ => SystemTime::UNIX_EPOCH.checked_add(Duration::try_from_secs_f64(f64::parse(text)?).ok()?).map(Self::At),
    }, |origin| match origin {
        Self::Now => "now".into(),
        Self::Zero => "zero".into(),
        Self::At(time) => time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64().show(),
    };
    Transform: |text| {
        let numbers = <[f64; 15]>::parse(text)?;
        Some(Self { matrix: *numbers.first_chunk()?, before: *numbers[9..].first_chunk()?, after: *numbers.last_chunk()? })
    }, |Self { matrix, before, after }| [matrix.show(), before.show(), after.show()].join(",");
}

/// Makes the table. An entry is a name, a field, the values in words, and perhaps a test of the field.
macro_rules! keys {
    ($($name:literal: $($field:ident).+ $(as $respell:ident)?, $values:expr $(, |$value:ident| $legal:expr)?;)+) => {
        const KEYS: &[Key<ProcessorSettings>] = &[$(Key {
            names: &[$name],
            access: Access::Text {
                values: $values,
                get: |settings| settings.$($field).+.show(),
                set: |settings, text| {
                    let _respell: fn(&str) -> String = str::to_ascii_lowercase;
                    $(let _respell = $respell;)?
                    Text::parse(&_respell(text)).map(|value| settings.$($field).+ = value)
                },
                is_legal: |_settings| {
                    let _value = Clone::clone(&_settings.$($field).+);
                    true $(&& { let $value = _value; $legal })?
                },
            },
        }),+];
    };
}

/// The number of a matrix that may be given by name.
fn matrix_number(text: &str) -> String {
    let number = match text.to_ascii_lowercase().as_str() {
        "bt709" => Colour::BT709,
        "auto" => Colour::UNSPECIFIED,
        "bt601" => Colour::BT601,
        "bt2020" => Colour::BT2020,
        _ => return text.into(),
    };
    number.to_string()
}

/// Users' text keeps its letter case.
fn typed(text: &str) -> String {
    text.into()
}

fn within(values: &[f64], lowest: f64, highest: f64) -> bool {
    values.iter().all(|value| (lowest..=highest).contains(value))
}

fn fits(rect: Rect) -> bool {
    let fits = |start: usize, len: usize| len > 0 && start.saturating_add(len) <= LARGEST_SIDE;
    fits(rect.left, rect.width) && fits(rect.top, rect.height)
}

fn is_transform(Transform { matrix, before, after }: Transform) -> bool {
    within(&matrix, -4.0, 3.999) && within(&[before, after].concat(), -255.0, 255.0)
}

const COLOUR: &str = "RRGGBB or RRGGBBAA, in hexadecimal";
const TRANSFORM: &str =
    "none, or nine weights from -4 to 3.999, then three offsets before and three after, from -255 to 255";

keys! {
    "vpp:crop": crop, "none, or WxH+X+Y within 16384x16384", |crop| crop.is_none_or(fits);
    "vpp:field_order": field_order, "auto, progressive, top or bottom";
    "vpp:tone_map": tone_map, "off, bt2446 (or on), bt2390, or 8bit for bt2446 if the output has 8 bits";
    "vpp:denoise": denoise, "off, auto, or 0 to 64", |denoise| !matches!(denoise, Denoise::Strength(65..));
    "vpp:denoise_luma_only": denoise_luma_only, "0 or 1";
    "vpp:deinterlace": deinterlace, "off, always or interlaced";
    "vpp:film": film, "0 or 1";
    "vpp:black_level": colour.black_level, "three numbers from -255 to 255", |levels| within(&levels, -255.0, 255.0);
    "vpp:correction": colour.correction, "none, or nine weights from -16 to 16",
        |matrix| matrix.is_none_or(|matrix| within(&matrix, -16.0, 16.0));
    "vpp:forward_gamma": colour.forward_gamma,
        "none, or eleven points IN:OUT that are monotonic, with no slope above 16",
        |curve| curve.is_none_or(Curve::is_legal);
    "vpp:front_end": colour.front_end, TRANSFORM, |transform| transform.is_none_or(is_transform);
    "vpp:skin": colour.skin, "off, or 0 to 9", |strength| strength <= Some(9);
    "vpp:skin_output": colour.skin_output, "picture, score or mask";
    "vpp:compression": colour.compression, "off, auto, basic or advanced";
    "vpp:auto_contrast": colour.auto_contrast, "0 or 1";
    "vpp:area": colour.area, "none, or WxH+X+Y in multiples of 4",
        |area| area.is_none_or(|area| fits(area) && (area.left | area.top | area.width | area.height) % 4 == 0);
    "vpp:colours": colour.colours, "six numbers from 0 to 255, for red, green, blue, cyan, magenta and yellow";
    "vpp:brightness": colour.brightness, "-100 to 100", |value| within(&[value], -100.0, 100.0);
    "vpp:contrast": colour.contrast, "0 to 10", |value| within(&[value], 0.0, 10.0);
    "vpp:hue": colour.hue, "-180 to 180", |value| within(&[value], -180.0, 180.0);
    "vpp:saturation": colour.saturation, "0 to 10", |value| within(&[value], 0.0, 10.0);
    "vpp:matrix": colour.matrix as matrix_number, "1 (bt709), 2 (the input's), 4 to 7 (6 is bt601) or 9 (bt2020)",
        |matrix| Colour { matrix, ..Colour::default() }.luma_shares().is_some();
    "vpp:range": colour.range, "auto, limited or full";
    "vpp:transform": colour.transform, TRANSFORM, |transform| transform.is_none_or(is_transform);
    "vpp:expansion": colour.expansion, "off, basic or advanced";
    "vpp:expansion_matrix": colour.expansion_matrix, "nine weights from -4 to 3.999",
        |matrix| within(&matrix, -4.0, 3.999);
    "vpp:expansion_weight": colour.expansion_weight, "0 to 1", |value| within(&[value], 0.0, 1.0);
    "vpp:expansion_gamma": colour.expansion_gamma,
        "eleven points IN:OUT that are monotonic, with slopes from 1/16 to 16",
        |curve| curve.is_legal() && curve.inverse().is_legal();
    "vpp:alpha": colour.alpha, "none, or 0 to 255";
    "vpp:mirror": mirror, "0 or 1";
    "vpp:flip": flip, "0 or 1";
    "vpp:rotation": rotation, "0, 90, 180 or 270";
    "vpp:size": size, "none, or WxH from 1x1 to 16384x16384",
        |size| size.is_none_or(|(width, height)| fits(Rect { left: 0, top: 0, width, height }));
    "vpp:fit": fit, "0 or 1";
    "vpp:padding": padding, COLOUR;
    "vpp:filter": filter, "auto, linear, cubic or average";
    "vpp:masks": marks.masks, "none, or WxH+X+Y within 16384x16384, with commas between several",
        |masks| masks.into_iter().all(fits);
    "vpp:mask_style": marks.mask, "a colour as RRGGBB, pixelate, or pixelate:N for cells of 2 to 256 pixels",
        |mask| !matches!(mask, Mask::Pixelate(..2 | 257..));
    "vpp:text": marks.texts as typed, "none, or X,Y,TEXT";
    "vpp:text_size": marks.text_style.size, "auto, or 4 to 1024",
        |size| size.is_none_or(|size| TextStyle::SIZES.contains(&size));
    "vpp:text_colour": marks.text_style.colour, COLOUR;
    "vpp:text_background": marks.text_style.background, COLOUR;
    "vpp:time_origin": marks.time_origin, "now, zero, or seconds since 1970";
    "vpp:time_base": marks.time_base, "1 to 4294967295 ticks a second", |ticks| ticks > 0;
    "vpp:format": format, "auto, or a pixel format's name or number";
    "vpp:strides": strides, "none, or BYTESxROWS up to 131072x16384",
        |strides| strides.is_none_or(|(across, down)| across <= 8 * LARGEST_SIDE && down <= LARGEST_SIDE);
    "vpp:statistics": statistics, "0 or 1";
    "vebox:tiling": vebox.tiling, "linear, x or y";
    "vebox:commands": vebox.commands, "1 to 4", |commands| (1..=4).contains(&commands);
    "vebox:dump_batch": vebox.dump_batch, "0 or 1";
}

const TABLE: KeyTable<ProcessorSettings> = KeyTable {
    keys: KEYS,
    unknown: |name| match name {
        "vpp:demosaic" => "the capture pipe's demosaic is not supported; give the processor RGB or YUV".into(),
        _ => "a processor has no such key; docs/enhancement.md and docs/composition.md list them".into(),
    },
};

impl ProcessorSettings {
    /// Every key.
    #[doc(hidden)]
    pub fn keys() -> impl Iterator<Item = &'static str> {
        TABLE.names()
    }

    /// Changes the field that has this key. After an error it is as it was.
    #[doc(hidden)]
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), SettingError> {
        TABLE.set(self, key, value)
    }

    /// The field that has this key, in a form that [`set`](Self::set) takes.
    #[doc(hidden)]
    pub fn get(&self, key: &str) -> Result<String, SettingError> {
        TABLE.get(self, key)
    }

    /// Refuses the first field that is out of its range.
    pub fn check(&self) -> Result<(), SettingError> {
        TABLE.check(self)
    }
}
