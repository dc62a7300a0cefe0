//! The frames that go into an encoder.

use std::sync::Arc;

use mpp_buffer::{
    AspectRatio, Colour, ColourRange, ContentLight, Frame, Layout, LayoutError, MasteringDisplay, PixelFormat,
};

/// A clockwise turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rotation {
    /// None.
    #[default]
    None = 0,
    /// 90 degrees.
    Quarter = 1,
    /// 180 degrees.
    Half = 2,
    /// 270 degrees.
    ThreeQuarters = 3,
}

/// The colours of the on-screen display. Each is Y, Cb, Cr and alpha, of which 255 is opaque.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Palette(pub Arc<[[u8; 4]; 256]>);

impl Default for Palette {
    /// White, yellow, cyan, green, transparent, red, blue and black in BT.601, repeated.
    fn default() -> Self {
        const COLOURS: [[u8; 4]; 8] = [
            [235, 128, 128, 255],
            [210, 16, 146, 255],
            [170, 166, 16, 255],
            [145, 54, 34, 255],
            [16, 128, 128, 0],
            [81, 90, 240, 255],
            [41, 240, 110, 255],
            [16, 128, 128, 255],
        ];
        Self(Arc::new(std::array::from_fn(|index| COLOURS[index % COLOURS.len()])))
    }
}

/// The frames that go in. Each must have this size, but may have any format and strides: its layout says which.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputSettings {
    /// Columns, before rotation.
    pub width: usize,
    /// Rows, before rotation.
    pub height: usize,
    /// The format of the frames that the encoder allocates for its caller.
    pub format: PixelFormat,
    /// Their bytes from one row to the next.
    pub hor_stride: Option<usize>,
    /// Their rows from one plane to the next.
    pub ver_stride: Option<usize>,
    /// The stream's colour tags, with which RGB is converted too. Those that are unspecified are the frame's.
    pub colour: Colour,
    /// The shape of an input pixel, if not the frame's.
    pub aspect_ratio: Option<AspectRatio>,
    /// Where the coded pictures' chroma samples sit, if the stream is to say: the location type of ITU-T H.273, from 0
    /// to 5. It is only signalled; no sample is moved.
    pub chroma_location: Option<u8>,
    /// Left becomes right, before rotation.
    pub mirror: bool,
    /// Top becomes bottom, before rotation.
    pub flip: bool,
    /// The turn.
    pub rotation: Rotation,
    /// The colours of [`Osd`](crate::encode::Osd) regions.
    pub palette: Palette,
}

impl InputSettings {
    pub(super) fn new(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            format: PixelFormat::Nv12,
            hor_stride: None,
            ver_stride: None,
            colour: Colour::default(),
            aspect_ratio: None,
            chroma_location: None,
            mirror: false,
            flip: false,
            rotation: Rotation::None,
            palette: Palette::default(),
        }
    }

    /// The layout that the format, size and strides describe.
    pub fn layout(&self) -> Result<Layout, LayoutError> {
        let tight = Layout::new(self.format, self.width, self.height)?;
        let hor_stride = self.hor_stride.unwrap_or(tight.hor_stride());
        Layout::with_strides(self.format, self.width, self.height, hor_stride, self.ver_stride.unwrap_or(self.height))
    }

    /// The width and height of the stream's pictures: those of the input, after rotation.
    pub fn coded_size(&self) -> (usize, usize) {
        self.turned(self.width, self.height)
    }

    fn turned<T>(&self, across: T, down: T) -> (T, T) {
        match self.rotation {
            Rotation::None | Rotation::Half => (across, down),
            Rotation::Quarter | Rotation::ThreeQuarters => (down, across),
        }
    }

    /// What the stream says of pictures made from frames with these tags.
    #[doc(hidden)]
    pub fn signalled(&self, tags: FrameTags) -> (Colour, Option<AspectRatio>) {
        let own = match tags.colour {
            colour if tags.rgb => Colour { range: ColourRange::Limited, matrix: Colour::BT601, ..colour },
            // Subsampled chroma cannot be green, blue and red.
            colour if colour.matrix == Colour::IDENTITY => Colour { matrix: Colour::UNSPECIFIED, ..colour },
            colour => colour,
        };
        let either = |set, own| if set == Colour::UNSPECIFIED { own } else { set };
        let colour = Colour {
            range: if self.colour.range == ColourRange::Unspecified { own.range } else { self.colour.range },
            primaries: either(self.colour.primaries, own.primaries),
            transfer: either(self.colour.transfer, own.transfer),
            matrix: either(self.colour.matrix, own.matrix),
        };
        let aspect_ratio = self.aspect_ratio.or(tags.aspect_ratio).map(|ratio| {
            let (width, height) = self.turned(ratio.width, ratio.height);
            AspectRatio { width, height }
        });
        (colour, aspect_ratio)
    }

    /// Whether RGB can be converted with the matrix that is set.
    pub(crate) fn converts_rgb(&self) -> bool {
        matches!(self.colour.matrix, Colour::UNSPECIFIED | Colour::BT709 | 4..=7 | Colour::BT2020)
    }

    /// The tags that are assumed until a frame is seen.
    #[doc(hidden)]
    pub fn assumed_tags(&self) -> FrameTags {
        FrameTags {
            rgb: self.format.is_rgb(),
            colour: Colour::default(),
            aspect_ratio: None,
            mastering_display: None,
            content_light: None,
        }
    }
}

/// What a frame contributes to a stream's headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameTags {
    rgb: bool,
    colour: Colour,
    aspect_ratio: Option<AspectRatio>,
    pub(crate) mastering_display: Option<MasteringDisplay>,
    pub(crate) content_light: Option<ContentLight>,
}

impl FrameTags {
    /// The tags of `frame`.
    pub fn of(frame: &Frame) -> Self {
        let rgb = frame.layout().is_some_and(|layout| layout.format().is_rgb());
        let (mastering_display, content_light) = (frame.meta.get().copied(), frame.meta.get().copied());
        Self { rgb, colour: frame.colour, aspect_ratio: frame.aspect_ratio, mastering_display, content_light }
    }
}
