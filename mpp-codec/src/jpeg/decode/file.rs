//! Gathers one file's segments and scans into a job.

use std::sync::Arc;

use mpp_buffer::Damage;

use super::application::Application;
use super::segment::{ScanHeader, Segment};
use super::{DecodeJob, Interval, Pass, Scan, ScanComponent, restarts};
use crate::error::reserve;
use crate::jpeg::{ColourModel, FrameHeader, HuffmanTable, JpegInfo, JpegProcess, QuantTable, TableClass};
use crate::{StreamError, SyntaxError};

const MAX_SCANS: usize = 1000;
const MAX_FILE_BYTES: usize = 256 << 20;

/// The tables that scans can name.
#[derive(Clone, Debug)]
pub(super) struct Tables {
    pub steps: [Option<QuantTable>; 4],
    /// By class, then by number.
    pub huffman: [[Option<Arc<HuffmanTable>>; 4]; 2],
}

impl Default for Tables {
    /// Webcams leave out the Huffman tables, and mean those of annex K.
    fn default() -> Self {
        let standard = |class| std::array::from_fn(|number| HuffmanTable::standard(class).get(number).cloned());
        Self { steps: [None; 4], huffman: [TableClass::Dc, TableClass::Ac].map(standard) }
    }
}

/// A file that has been read to its end.
pub(super) struct Picture {
    pub job: DecodeJob,
    pub info: JpegInfo,
    pub pixel_shape: Option<(u16, u16)>,
}

/// A file that is being read.
#[derive(Debug, Default)]
pub(super) struct File {
    pub tables: Tables,
    /// It has a table of its own.
    pub has_tables: bool,
    pub restart_interval: u16,
    frame: Option<(FrameHeader, JpegProcess)>,
    /// Each component's table as it was at the component's first scan: B.2.2.
    steps: [Option<QuantTable>; 4],
    scans: Vec<Scan>,
    /// Coded bytes belong to the last scan.
    scan_is_open: bool,
    data: Vec<u8>,
    restarts: usize,
    notes: Vec<Application>,
    /// The first thing that had to be skipped.
    fault: Option<SyntaxError>,
}

fn check_limit(what: &'static str, value: u64, limit: u64) -> Result<(), StreamError> {
    if value <= limit { Ok(()) } else { Err(StreamError::OverLimit { what, value, limit }) }
}

impl File {
    /// A file that starts with these tables, and will have about this many coded bytes.
    pub fn new(tables: Tables, likely_bytes: usize) -> Self {
        let mut data = Vec::new();
        // A guess that cannot be met costs nothing: the bytes ask again as they come.
        let _ = data.try_reserve(likely_bytes);
        Self { tables, data, ..Self::default() }
    }

    pub fn has_frame(&self) -> bool {
        self.frame.is_some()
    }

    pub fn note_fault(&mut self, fault: SyntaxError) {
        self.fault.get_or_insert(fault);
    }

    /// After an error the file cannot be decoded.
    pub fn add_segment(&mut self, segment: Segment) -> Result<(), StreamError> {
        self.scan_is_open = false;
        self.has_tables |= matches!(segment, Segment::QuantTables(_) | Segment::HuffmanTables(_));
        match segment {
            Segment::Frame(frame, process) => self.frame = Some((frame, process)),
            Segment::Unsupported(feature) => return Err(StreamError::Unsupported { feature }),
            Segment::QuantTables(tables) => {
                tables.into_iter().for_each(|(number, table)| self.tables.steps[number] = Some(table));
            }
            Segment::HuffmanTables(tables) => {
                for (class, number, table) in tables {
                    self.tables.huffman[class as usize][number] = Some(Arc::new(table));
                }
            }
            Segment::RestartInterval(mcus) => self.restart_interval = mcus,
            Segment::Lines(lines) => {
                if let (Some((frame, _)), 1, 1..) = (&mut self.frame, self.scans.len(), lines) {
                    frame.height = lines.into();
                }
            }
            Segment::Scan(header) => {
                check_limit("the number of scans", self.scans.len() as u64 + 1, MAX_SCANS as u64)?;
                self.open_scan(&header).unwrap_or_else(|fault| self.note_fault(fault));
            }
            Segment::Application(note) => {
                let is_repeat = |earlier: &Application| match (earlier, &note) {
                    (Application::Profile(earlier, _), Application::Profile(part, _)) => earlier >= part,
                    _ => std::mem::discriminant(earlier) == std::mem::discriminant(&note),
                };
                if !self.notes.iter().any(is_repeat) {
                    self.notes.push(note);
                }
            }
            Segment::Other => {}
        }
        Ok(())
    }

    fn open_scan(&mut self, header: &ScanHeader) -> Result<(), SyntaxError> {
        let (frame, process) = self.frame.as_ref().ok_or(SyntaxError::Inconsistent("a scan has no frame header"))?;
        let pass = if *process == JpegProcess::Progressive { progressive_pass(header)? } else { Pass::Sequential };
        let (mut components, mut steps) = (Vec::<ScanComponent>::new(), self.steps);
        for &[id, dc, ac] in &header.components {
            let is_free = |index| components.iter().all(|taken| taken.index != index);
            let index = (0..frame.components.len())
                .find(|&index| frame.components[index].id == id && is_free(index))
                .ok_or(SyntaxError::Inconsistent("a scan names a component that the frame lacks"))?;
            if pass == Pass::Sequential && steps[index].is_some() {
                return Err(SyntaxError::Inconsistent("a component of a sequential frame has two scans"));
            }
            let table = steps[index].or(self.tables.steps[usize::from(frame.components[index].table)]);
            steps[index] = Some(table.ok_or(SyntaxError::Inconsistent("a scan's quantisation table was not sent"))?);
            let huffman = |class: TableClass, number: u8, needed: bool| {
                let table = self.tables.huffman[class as usize].get(usize::from(number)).cloned().flatten();
                needed
                    .then(|| table.ok_or(SyntaxError::Inconsistent("a scan's Huffman table was not sent")))
                    .transpose()
            };
            components.push(ScanComponent {
                index,
                dc: huffman(TableClass::Dc, dc, matches!(pass, Pass::Sequential | Pass::FirstDc))?,
                ac: huffman(TableClass::Ac, ac, !matches!(pass, Pass::FirstDc | Pass::RefineDc))?,
            });
        }
        // Some cameras write nonsense in the fields that a sequential scan does not use.
        let (band, shift) = if pass == Pass::Sequential { ((0, 63), 0) } else { (header.band, header.shift) };
        let (restart_interval, intervals) = (self.restart_interval, vec![self.new_interval(0)]);
        self.scans.push(Scan { components, pass, band, shift, restart_interval, intervals });
        (self.steps, self.scan_is_open) = (steps, true);
        Ok(())
    }

    fn new_interval(&self, number: u8) -> Interval {
        Interval { number: number.into(), bytes: self.data.len() as u32..self.data.len() as u32 }
    }

    fn check_size(&self, more: usize) -> Result<(), StreamError> {
        let bytes = self.data.len() + self.restarts * size_of::<Interval>() + more;
        check_limit("the size in bytes of a JPEG file", bytes as u64, MAX_FILE_BYTES as u64)
    }

    pub fn add_data(&mut self, bytes: &[u8]) -> Result<(), StreamError> {
        self.check_size(bytes.len())?;
        let scan = self.scans.last_mut().filter(|_| self.scan_is_open);
        if let Some(interval) = scan.and_then(|scan| scan.intervals.last_mut()) {
            reserve(&mut self.data, bytes.len())?;
            self.data.extend_from_slice(bytes);
            interval.bytes.end = self.data.len() as u32;
        }
        Ok(())
    }

    pub fn add_restart(&mut self, number: u8) -> Result<(), StreamError> {
        let interval = self.new_interval(number);
        if let Some(scan) = self.scans.last_mut().filter(|_| self.scan_is_open) {
            reserve(&mut scan.intervals, 1)?;
            scan.intervals.push(interval);
            self.restarts += 1;
        }
        self.check_size(0)
    }

    /// T.872 6.1, and for files with neither JFIF's segment nor Adobe's, the names of the components.
    fn colour_model(&self, frame: &FrameHeader) -> ColourModel {
        let jfif = self.notes.iter().any(|note| matches!(note, Application::Jfif(_)));
        let adobe = (0..=2).find(|&transform| self.notes.contains(&Application::AdobeTransform(transform)));
        match (frame.components.len(), adobe) {
            (1, _) => ColourModel::Grey,
            (4, Some(2)) => ColourModel::Ycck,
            (4, _) => ColourModel::Cmyk,
            _ if jfif => ColourModel::YCbCr,
            (_, Some(0)) => ColourModel::Rgb,
            (_, None) if frame.components.iter().map(|own| own.id).eq(*b"RGB") => ColourModel::Rgb,
            _ => ColourModel::YCbCr,
        }
    }

    /// The picture, if the file has one. `ended` says that its EOI marker came.
    pub fn finish(mut self, ended: bool, max_pixels: u64) -> Result<Option<Picture>, StreamError> {
        let Some((frame, process)) = self.frame.take() else {
            let cut = (self.has_tables && !ended).then_some(SyntaxError::Truncated { element: "the headers" });
            return self.fault.or(cut).map_or(Ok(None), |fault| Err(fault.into()));
        };
        check_limit("the number of pixels (jpeg:max_pixels)", frame.width as u64 * frame.height as u64, max_pixels)?;
        if self.scans.is_empty() {
            return Err(self.fault.unwrap_or(SyntaxError::Truncated { element: "the headers" }).into());
        } else if frame.height == 0 {
            return Err(SyntaxError::Inconsistent("the picture's height is 0, and no DNL segment follows").into());
        }
        let steps = &self.steps[..frame.components.len()];
        let mut damage = Damage::empty();
        damage.set(Damage::MISSING_SLICES, !ended || steps.contains(&None));
        damage.set(Damage::CORRUPT_DATA, self.fault.is_some());
        for scan in &mut self.scans {
            damage |= if restarts::number(&mut scan.intervals) { Damage::empty() } else { Damage::CORRUPT_DATA };
        }
        let colour_model = self.colour_model(&frame);
        let mut info = JpegInfo { process, ..JpegInfo::new(&frame, colour_model) };
        info.interleaved = self.scans.iter().any(|scan| scan.components.len() > 1);
        info.restart_interval = Some(self.scans[0].restart_interval).filter(|&mcus| mcus > 0);
        let (mut pixel_shape, mut profile) = (None, Vec::new());
        for note in &self.notes {
            match *note {
                Application::Jfif(shape) => pixel_shape = shape,
                Application::Exif(ref exif, orientation) => (info.exif, info.orientation) = (exif.clone(), orientation),
                Application::Profile(_, ref part) => profile.extend_from_slice(part),
                Application::AdobeTransform(_) | Application::Attachments(_) => {}
            }
        }
        info.icc_profile = profile.into();
        let steps = steps.iter().map(|table| table.unwrap_or([1; 64])).collect();
        let job = DecodeJob { frame, colour_model, steps, scans: self.scans, data: self.data, damage };
        Ok(Some(Picture { job, info, pixel_shape }))
    }
}

/// G.1.1.1.
fn progressive_pass(header: &ScanHeader) -> Result<Pass, SyntaxError> {
    let (first, last) = header.band;
    let is_ac_band = first > 0 && first <= last && last < 64 && header.components.len() == 1;
    match (header.band, header.previous_shift) {
        _ if header.shift > 13 => Err(SyntaxError::Inconsistent("a progressive scan leaves out more than 13 bits")),
        ((0, 0), 0) => Ok(Pass::FirstDc),
        ((0, 0), _) => Ok(Pass::RefineDc),
        (_, 0) if is_ac_band => Ok(Pass::FirstAc),
        _ if is_ac_band => Ok(Pass::RefineAc),
        _ => Err(SyntaxError::Inconsistent("a progressive scan has an impossible band of coefficients")),
    }
}
