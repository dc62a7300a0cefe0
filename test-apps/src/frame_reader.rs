//! Frames from a Y4M file, or from a raw one: tightly packed pictures, one after another.

use std::path::Path;

use mpp_core::{Frame, Layout};

use crate::y4m::{FRAME_MARK, SIGNATURE};
use crate::{Failure, Input, Y4mHeader};

const LONGEST_LINE: u64 = 4096;

/// Reads frames straight into the caller's buffers.
#[derive(Debug)]
pub struct FrameReader {
    input: Input,
    header: Option<Y4mHeader>,
    /// Since the start of the file.
    frames: u64,
    warned: bool,
}

impl FrameReader {
    /// Opens a file, or for `-` standard input. Y4M is recognised by its content.
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let mut input = Input::open(path)?;
        let header = input.start().starts_with(SIGNATURE.as_bytes()).then(|| read_header(&mut input)).transpose()?;
        Ok(Self { input, header, frames: 0, warned: false })
    }

    /// The size, format, rate and tags of a Y4M file. A raw file says nothing.
    pub fn header(&self) -> Option<Y4mHeader> {
        self.header
    }

    /// How many frames of this size and format a regular file holds.
    pub fn frames_in_file(&self, layout: Layout) -> Option<u64> {
        let mark = if self.header.is_some() { FRAME_MARK.len() + 1 } else { 0 };
        Some(self.input.size()? / (mark + packed_size(layout)) as u64)
    }

    /// Fills `frame`, which has the file's size and format and any strides, and sets the tags that a Y4M header gives.
    /// Gives `false` at the end. An incomplete last frame is dropped with a warning; no whole frame is a failure.
    pub fn read_into(&mut self, frame: &mut Frame) -> Result<bool, Failure> {
        if let Some(header) = self.header {
            (frame.colour.range, frame.field_order) = (header.range, header.field_order);
            frame.aspect_ratio = header.aspect_ratio;
            self.read_frame_mark()?;
        }
        let mut pixels = frame.write()?;
        let (layout, mut filled) = (pixels.layout(), 0);
        let needed = packed_size(layout);
        if needed == layout.size() {
            filled = self.input.fill(pixels.bytes_mut())?;
        } else {
            for row in pixels.rows_mut() {
                let count = self.input.fill(row)?;
                filled += count;
                if count < row.len() {
                    break;
                }
            }
        }
        if filled == needed {
            self.frames += 1;
            return Ok(true);
        }
        let (name, width, height, format) = (self.input.name(), layout.width(), layout.height(), layout.format());
        let shortfall = format!("{filled} bytes where a frame of {width}x{height} in {format} takes {needed}");
        if self.frames == 0 {
            return Err(Failure::Failed(format!("{name} holds no whole frame: it has {shortfall}")));
        } else if filled > 0 && !std::mem::replace(&mut self.warned, true) {
            log::warn!("{name} ends with {shortfall}; they are dropped");
        }
        Ok(false)
    }

    /// Like [`read_into`](Self::read_into), but if `repeats`, a file that has ended is read again.
    pub fn read_or_repeat(&mut self, frame: &mut Frame, repeats: bool) -> Result<bool, Failure> {
        Ok(self.read_into(frame)? || repeats && self.rewind()? && self.read_into(frame)?)
    }

    /// Goes back to the first frame, and says whether it could. A pipe cannot.
    pub fn rewind(&mut self) -> Result<bool, Failure> {
        if !self.input.rewind()? {
            return Ok(false);
        }
        if self.header.is_some() {
            read_header(&mut self.input)?;
        }
        self.frames = 0;
        Ok(true)
    }

    /// A mark that the end of the file cuts short passes: no picture will be found after it.
    fn read_frame_mark(&mut self) -> Result<(), Failure> {
        let line = self.input.line(LONGEST_LINE)?;
        let agrees = line.iter().zip(FRAME_MARK.as_bytes()).all(|(found, expected)| found == expected);
        if agrees && (line.len() as u64) < LONGEST_LINE {
            return Ok(());
        }
        let (name, frames) = (self.input.name(), self.frames);
        Err(Failure::Failed(format!("{name} has no {FRAME_MARK} line after {frames} frames; is its header right?")))
    }
}

fn read_header(input: &mut Input) -> Result<Y4mHeader, Failure> {
    let line = input.line(LONGEST_LINE)?;
    let header = match line.ends_with(b"\n") {
        true => Y4mHeader::parse(&String::from_utf8_lossy(&line)),
        false => Err("it does not end".to_owned()),
    };
    header.map_err(|reason| Failure::Failed(format!("{} has a bad Y4M header: {reason}", input.name())))
}

fn packed_size(layout: Layout) -> usize {
    layout.plane_layouts().iter().map(|plane| plane.row_bytes * plane.rows).sum()
}
