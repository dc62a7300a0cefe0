//! What callers are told of a JPEG file.

use bytes::Bytes;

use super::{ColourModel, FrameHeader};

/// How a file's coefficients are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JpegProcess {
    /// Each block at once, with the limits that every decoder supports.
    Baseline,
    /// Each block at once, with more or wider tables.
    Extended,
    /// Several passes over each block.
    Progressive,
}

/// One component of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct JpegComponent {
    /// Samples in a line.
    pub samples: usize,
    /// Lines.
    pub lines: usize,
    /// The sampling factors, across and down.
    pub factors: (u8, u8),
}

/// A description of a JPEG file. It is in the meta of decoded frames and of encoded packets.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct JpegInfo {
    /// Columns.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// Bits in a sample.
    pub precision: u8,
    /// How the coefficients are sent.
    pub process: JpegProcess,
    /// What the components stand for.
    pub colour_model: ColourModel,
    /// The components, in the file's order.
    pub components: Vec<JpegComponent>,
    /// How many quantisation tables they use.
    pub quant_tables: usize,
    /// Whether some scan holds several components.
    pub interleaved: bool,
    /// MCUs from one restart marker to the next in the first scan, if there are any.
    pub restart_interval: Option<u16>,
    /// How a viewer should turn the picture, if the file says: EXIF's number from 1 to 8. It is not applied.
    pub orientation: Option<u8>,
    /// The file's EXIF data, from TIFF's byte-order mark on. Empty if it has none.
    pub exif: Bytes,
    /// The file's ICC profile, which is not applied. Empty if it has none.
    pub icc_profile: Bytes,
    /// The quality from 1 to 100 that the encoder used. A decoder does not know it.
    pub quality: Option<u8>,
    /// The size of the file.
    pub bytes: usize,
}

impl JpegInfo {
    /// The description of an empty baseline file with this header.
    pub(crate) fn new(frame: &FrameHeader, colour_model: ColourModel) -> Self {
        let component = |index: usize| {
            let ((samples, lines), own) = (frame.samples(index), frame.components[index]);
            JpegComponent { samples, lines, factors: (own.across as u8, own.down as u8) }
        };
        Self {
            width: frame.width,
            height: frame.height,
            precision: 8,
            process: JpegProcess::Baseline,
            colour_model,
            components: (0..frame.components.len()).map(component).collect(),
            quant_tables: (0..4).filter(|&table| frame.components.iter().any(|own| own.table == table)).count(),
            interleaved: false,
            restart_interval: None,
            orientation: None,
            exif: Bytes::new(),
            icc_profile: Bytes::new(),
            quality: None,
            bytes: 0,
        }
    }

    /// Whether the file has no colour.
    pub fn is_grey(&self) -> bool {
        self.colour_model == ColourModel::Grey
    }
}
