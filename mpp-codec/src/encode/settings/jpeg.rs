//! What is particular to JPEG.

use std::ops::RangeInclusive;
use std::sync::Arc;

use mpp_buffer::ColourRange;

use super::{EncoderSettings, SettingError, SliceMode};
use crate::jpeg::QuantTables;

/// How much colour a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// None: one component.
    Grey,
    /// Half the columns and half the rows.
    Yuv420,
    /// Half the columns.
    Yuv422,
    /// All of it.
    Yuv444,
}

/// How a file is put together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileLayout {
    /// JFIF with one scan.
    #[default]
    Interleaved,
    /// JFIF with a scan for each component.
    Separate,
    /// The only layout that TI's TMS320C6000 decoder reads: SOI, SOF0, one DQT, one DHT with the standard tables, a
    /// scan for each component, and EOI. The first scan header ends within 590 bytes.
    Ti,
}

/// One colour in place of the input's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FixedChroma {
    /// Whether it is used.
    pub enabled: bool,
    /// The value of every Cb sample.
    pub cb: u8,
    /// The value of every Cr sample.
    pub cr: u8,
}

/// The settings of the JPEG encoder. Qualities are from 1 to 100, on libjpeg's scale.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct JpegSettings {
    /// The quality: otherwise 80. With a bit rate it is that of the first try, and with `max_bytes` the highest.
    pub quality: Option<u8>,
    /// The lowest quality that rate control may choose: otherwise 1.
    pub min_quality: Option<u8>,
    /// The highest: otherwise 99.
    pub max_quality: Option<u8>,
    /// Tables in place of the standard ones. They are used as they are, unless a quality other than 50 scales them.
    pub tables: Option<Arc<QuantTables>>,
    /// The size of a file. Each gets about the highest quality that fits.
    pub max_bytes: Option<u32>,
    /// The files' sampling: otherwise 4:2:0, or grey for grey frames.
    pub sampling: Option<Sampling>,
    /// Their segments and scans.
    pub layout: FileLayout,
    /// MCUs from one restart marker to the next.
    pub restart_interval: Option<u16>,
    /// Each file has Huffman tables made for it, which takes a second pass.
    pub optimise_huffman: bool,
    /// With `Limited`, samples keep the input's range and matrix, although viewers expect full-range BT.601.
    pub output_range: ColourRange,
    /// One colour for the whole picture.
    pub fixed_chroma: FixedChroma,
}

impl JpegSettings {
    /// The qualities that rate control may choose. An end that is not set gives way to the other.
    pub(crate) fn quality_bounds(&self) -> RangeInclusive<u8> {
        let min = self.min_quality.unwrap_or(1);
        min..=self.max_quality.unwrap_or(min.max(99))
    }

    /// Whether the layout has room for these tables.
    pub(crate) fn can_hold(&self, tables: &QuantTables) -> bool {
        self.layout != FileLayout::Ti || tables.cb == tables.cr
    }
}

impl EncoderSettings {
    pub(crate) fn check_jpeg(&self) -> Result<(), SettingError> {
        self.check_common(1..=65_500)?;
        let (jpeg, bounds) = (&self.jpeg, self.jpeg.quality_bounds());
        self.require(!bounds.is_empty(), "jpeg:qf_min", format!("it is over jpeg:qf_max, {}", bounds.end()))?;
        let no_slices = "JPEG has no slices; use jpeg:restart_interval";
        self.require(self.slices.mode == SliceMode::Whole, "split:mode", no_slices)?;
        if let Some(tables) = &jpeg.tables {
            for (key, table) in ["jpeg:qtable_y", "jpeg:qtable_u", "jpeg:qtable_v"].into_iter().zip(tables.each()) {
                self.require(!table.contains(&0), key, "each step is from 1 to 255")?;
            }
            self.require(jpeg.can_hold(tables), "jpeg:qtable_v", "in the ti layout, Cb and Cr share one table")?;
        }
        if jpeg.layout == FileLayout::Ti {
            let reason = "the ti layout has no place for it; the separate layout has";
            self.require(jpeg.restart_interval.is_none(), "jpeg:restart_interval", reason)?;
            self.require(!jpeg.optimise_huffman, "jpeg:optimise", reason)?;
        }
        Ok(())
    }
}
