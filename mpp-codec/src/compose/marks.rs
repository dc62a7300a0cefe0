//! What is drawn over a picture: masks, other pictures and text.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::SystemTime;

use mpp_buffer::{BufferError, Colour, Frame, Layout, Rect};

use super::Blend;

/// Red, green, blue and straight alpha, of which 255 is opaque. On YUV it is converted by the canvas's tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rgba(pub [u8; 4]);

impl Rgba {
    /// Opaque black.
    pub const BLACK: Self = Self::opaque(0, 0, 0);
    /// Opaque white.
    pub const WHITE: Self = Self::opaque(255, 255, 255);
    /// Fully transparent black.
    pub const CLEAR: Self = Self([0; 4]);

    /// The colour with an alpha of 255.
    pub const fn opaque(red: u8, green: u8, blue: u8) -> Self {
        Self([red, green, blue, 255])
    }
}

impl Default for Rgba {
    /// Opaque black.
    fn default() -> Self {
        Self::BLACK
    }
}

/// How a region is hidden.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mask {
    /// It is filled with a colour. Nothing of the picture remains.
    Solid(Rgba),
    /// Each square of so many pixels a side gets its mean. An odd number is rounded up.
    Pixelate(usize),
}

impl Default for Mask {
    /// Solid black.
    fn default() -> Self {
        Self::Solid(Rgba::BLACK)
    }
}

/// A TrueType or OpenType font. Clones share its bytes.
///
/// The default is built in: a part of DejaVu Sans Mono, with Latin, Greek and Cyrillic letters.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Font(Option<Arc<[u8]>>);

impl Font {
    /// The font in these bytes of a `.ttf` or `.otf` file, or the first of a `.ttc`. They are checked when it is used.
    pub fn new(file: impl Into<Arc<[u8]>>) -> Self {
        Self(Some(file.into()))
    }

    /// Its file, unless it is the built-in one.
    #[doc(hidden)]
    pub fn file(&self) -> Option<&[u8]> {
        self.0.as_deref()
    }
}

impl fmt::Debug for Font {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Font").field("bytes", &self.file().map(<[u8]>::len)).finish()
    }
}

/// How text looks. The default is white on a half-transparent black box.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextStyle {
    /// The shapes of its letters.
    pub font: Font,
    /// The height of a line, from 4 to 1024 pixels. With `None`, it is a 24th of the canvas's height, and at least 16.
    pub size: Option<usize>,
    /// The colour of the letters.
    pub colour: Rgba,
    /// The colour of the box behind the letters.
    pub background: Rgba,
}

impl TextStyle {
    /// The legal heights of a line.
    #[doc(hidden)]
    pub const SIZES: RangeInclusive<usize> = 4..=1024;
}

impl Default for TextStyle {
    fn default() -> Self {
        Self { font: Font::default(), size: None, colour: Rgba::WHITE, background: Rgba([0, 0, 0, 128]) }
    }
}

/// Text that a processor writes on each picture.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Text {
    /// The column of the output at which its box starts.
    pub left: usize,
    /// The row of the output at which its box starts.
    pub top: usize,
    /// What is written. A line feed starts a new line.
    pub text: String,
    /// Whether `strftime` fields in it, such as `%H`, stand for the frame's time.
    pub has_time_fields: bool,
}

impl Text {
    /// Text that is written exactly as it is.
    pub fn new(left: usize, top: usize, text: impl Into<String>) -> Self {
        Self { left, top, text: text.into(), has_time_fields: false }
    }

    /// Text whose `strftime` fields are filled in. `%%` is a per cent sign, and a `%` that starts no field stays.
    pub fn clock(left: usize, top: usize, text: impl Into<String>) -> Self {
        Self { has_time_fields: true, ..Self::new(left, top, text) }
    }
}

/// Where the time of a frame comes from, for the time fields of a [`Text`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeOrigin {
    /// The system's clock when the frame is processed, in the system's time zone. This suits a live source.
    #[default]
    Now,
    /// The frame's time stamp, counted from midnight in no time zone, so that `%T` shows the position in a file.
    Zero,
    /// The frame's time stamp, counted from this moment, in the system's time zone.
    At(SystemTime),
}

/// A picture that a processor blends over each of its own. Clones share its pixels.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overlay {
    /// The column of the output at which it starts. What reaches past the output is left out.
    pub left: usize,
    /// The row of the output at which it starts.
    pub top: usize,
    /// How it is blended.
    pub blend: Blend,
    picture: (Layout, Colour, Arc<[u8]>),
}

impl Overlay {
    /// Takes a copy of `picture`, which has any format.
    pub fn new(left: usize, top: usize, picture: &Frame) -> Result<Self, BufferError> {
        let pixels = picture.read()?;
        let picture = (pixels.layout(), picture.colour, pixels.bytes().into());
        Ok(Self { left, top, blend: Blend::default(), picture })
    }

    /// Its layout, its tags and its bytes.
    #[doc(hidden)]
    pub fn picture(&self) -> (Layout, Colour, &[u8]) {
        (self.picture.0, self.picture.1, &self.picture.2)
    }
}

impl fmt::Debug for Overlay {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { left, top, blend, picture: (layout, ..) } = self;
        write!(formatter, "Overlay {{ left: {left}, top: {top}, blend: {blend:?}, layout: {layout:?} }}")
    }
}

/// What a processor draws over its pictures, in this order. The default is nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Marks {
    /// The regions to hide, in the input after the crop. They follow the scene through turning and scaling.
    pub masks: Vec<Rect>,
    /// How the regions are hidden. The size of a pixelated square counts pixels of the output.
    pub mask: Mask,
    /// Pictures such as logos.
    pub overlays: Vec<Overlay>,
    /// Captions and clocks.
    pub texts: Vec<Text>,
    /// How the texts look.
    pub text_style: TextStyle,
    /// Which time the texts' time fields show.
    pub time_origin: TimeOrigin,
    /// The ticks in a second of the frames' time stamps. The default is a million, for microseconds.
    pub time_base: u32,
}

impl Default for Marks {
    fn default() -> Self {
        Self {
            masks: Vec::new(),
            mask: Mask::default(),
            overlays: Vec::new(),
            texts: Vec::new(),
            text_style: TextStyle::default(),
            time_origin: TimeOrigin::default(),
            time_base: 1_000_000,
        }
    }
}
