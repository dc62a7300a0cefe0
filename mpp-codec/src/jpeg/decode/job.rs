//! A parsed JPEG picture.

use std::ops::Range;
use std::sync::Arc;

use mpp_buffer::{Damage, PixelFormat};

use crate::jpeg::{ColourModel, FrameHeader, HuffmanTable, QuantTable};

/// All that is needed to decode one picture.
#[derive(Clone, Debug)]
pub struct DecodeJob {
    /// The size and the components.
    pub frame: FrameHeader,
    /// What the components stand for.
    pub colour_model: ColourModel,
    /// Each component's quantisation table.
    pub steps: Vec<QuantTable>,
    /// The scans, in the file's order.
    pub scans: Vec<Scan>,
    /// The entropy-coded bytes of all scans, without stuffing and markers.
    pub data: Vec<u8>,
    /// What the parser found wrong.
    pub damage: Damage,
}

/// Which part of each block a scan holds: G.1.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// All of it.
    Sequential,
    /// The DC coefficient, without its lowest `shift` bits.
    FirstDc,
    /// Bit `shift` of the DC coefficient.
    RefineDc,
    /// A band of AC coefficients, without their lowest `shift` bits.
    FirstAc,
    /// Bit `shift` of a band of AC coefficients.
    RefineAc,
}

/// A component in a scan, with the tables that the scan's pass needs.
#[derive(Clone, Debug)]
pub struct ScanComponent {
    /// Its place in the frame header.
    pub index: usize,
    /// The table of DC differences.
    pub dc: Option<Arc<HuffmanTable>>,
    /// The table of AC coefficients.
    pub ac: Option<Arc<HuffmanTable>>,
}

/// The coded bytes between two markers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interval {
    /// How many restart intervals come before it, lost ones included.
    pub number: u32,
    /// Where it is in [`DecodeJob::data`].
    pub bytes: Range<u32>,
}

/// One scan: B.2.3.
#[derive(Clone, Debug)]
pub struct Scan {
    /// From one to four, each at most once. A pass over AC coefficients has one.
    pub components: Vec<ScanComponent>,
    /// What it holds of each block.
    pub pass: Pass,
    /// Its first and last places in the zigzag sequence.
    pub band: (u8, u8),
    /// The point transform, at most 13.
    pub shift: u8,
    /// MCUs in a restart interval, or 0.
    pub restart_interval: u16,
    /// The intervals that arrived, by ascending number.
    pub intervals: Vec<Interval>,
}

impl DecodeJob {
    /// The format that holds every sample of the file in the least room.
    pub fn own_format(&self) -> PixelFormat {
        let (across, down) = self.frame.max_factors();
        let mut chroma = self.frame.components.iter().skip(1);
        let half_across = chroma.clone().all(|own| across % (2 * own.across) == 0);
        let half_down = chroma.all(|own| down % (2 * own.down) == 0);
        match (self.colour_model, half_across, half_down) {
            (ColourModel::Grey, ..) => PixelFormat::Grey,
            (ColourModel::YCbCr, true, true) => PixelFormat::Nv12,
            (ColourModel::YCbCr, true, false) => PixelFormat::Nv16,
            (ColourModel::YCbCr, false, _) => PixelFormat::Nv24,
            (ColourModel::Rgb | ColourModel::Cmyk | ColourModel::Ycck, ..) => PixelFormat::Rgb888,
        }
    }
}
