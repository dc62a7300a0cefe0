//! One picture for a JPEG back end to code.

use std::sync::Arc;

use mpp_buffer::{AspectRatio, ChromaFormat, PixelFormat};

use super::QuantTables;
use crate::encode::{EncoderSettings, FileLayout, FixedChroma, Sampling};
use crate::jpeg::{ColourModel, Component, FrameHeader, HuffmanTable, JpegInfo};

/// The Huffman tables of a file: DC and then AC, each for luma and for chroma.
pub type HuffmanTables = [[Arc<HuffmanTable>; 2]; 2];

/// The most bytes that a block can take: 64 codes of 16 bits with values of 10, each byte stuffed, and a restart.
const MAX_BLOCK_BYTES: usize = 2 * (64 * 26 / 8 + 1) + 2;
const MAX_HEADER_BYTES: usize = 1024;

/// All that decides a file, but for the pixels.
#[derive(Clone, Debug)]
pub struct EncodeJob {
    /// The size, and the components: Y, or Y, Cb and Cr.
    pub frame: FrameHeader,
    /// The semi-planar format with the file's sampling.
    pub format: PixelFormat,
    /// The quantisation tables.
    pub tables: QuantTables,
    /// The segments and scans.
    pub layout: FileLayout,
    /// MCUs in a restart interval, or 0.
    pub restart_interval: u16,
    /// The Huffman tables are to be made for the picture.
    pub optimise_huffman: bool,
    /// The shape of a pixel.
    pub aspect_ratio: Option<AspectRatio>,
    /// Samples are first made full-range BT.601, from what the plan says they are.
    pub to_jfif_colour: bool,
    /// One colour in place of the input's.
    pub fixed_chroma: FixedChroma,
    /// The decoded picture is wanted too.
    pub reconstruction: bool,
}

impl EncodeJob {
    /// The job for a frame in the format `input`, with square pixels whose samples need no change.
    pub fn new(settings: &EncoderSettings, input: PixelFormat, tables: QuantTables) -> Self {
        let jpeg = &settings.jpeg;
        let usual = if input.chroma() == ChromaFormat::Grey { Sampling::Grey } else { Sampling::Yuv420 };
        let (format, count) = match jpeg.sampling.unwrap_or(usual) {
            Sampling::Grey => (PixelFormat::Grey, 1),
            Sampling::Yuv420 => (PixelFormat::Nv12, 3),
            Sampling::Yuv422 => (PixelFormat::Nv16, 3),
            Sampling::Yuv444 => (PixelFormat::Nv24, 3),
        };
        let ((across, down), (width, height)) = (format.chroma().subsampling(), settings.input.coded_size());
        let components = [
            Component { id: 1, across, down, table: 0 },
            Component { id: 2, across: 1, down: 1, table: 1 },
            Component { id: 3, across: 1, down: 1, table: if tables.cr == tables.cb { 1 } else { 2 } },
        ];
        Self {
            frame: FrameHeader { width, height, components: components[..count].to_vec() },
            format,
            tables,
            layout: jpeg.layout,
            restart_interval: jpeg.restart_interval.unwrap_or(0),
            optimise_huffman: jpeg.optimise_huffman,
            aspect_ratio: None,
            to_jfif_colour: false,
            fixed_chroma: jpeg.fixed_chroma,
            reconstruction: false,
        }
    }

    /// A component's quantisation table.
    pub fn steps(&self, component: usize) -> &[u8; 64] {
        self.tables.each()[component]
    }

    /// The components of each scan.
    pub fn scans(&self) -> impl Iterator<Item = &'static [usize]> {
        let all = &[0, 1, 2][..self.frame.components.len()];
        all.chunks(if self.layout == FileLayout::Interleaved { 3 } else { 1 })
    }

    /// A size that the file cannot pass, whatever its pixels and tables.
    pub fn max_bytes(&self) -> usize {
        MAX_HEADER_BYTES + MAX_BLOCK_BYTES * self.frame.total_blocks()
    }

    /// What the file will be like, but for its size and quality.
    pub fn info(&self) -> JpegInfo {
        let colour_model = if self.format == PixelFormat::Grey { ColourModel::Grey } else { ColourModel::YCbCr };
        JpegInfo {
            interleaved: self.scans().any(|components| components.len() > 1),
            restart_interval: Some(self.restart_interval).filter(|&mcus| mcus > 0),
            ..JpegInfo::new(&self.frame, colour_model)
        }
    }
}
