//! Frames from a Y4M file, or from a raw one: tightly packed pictures, one after another.

use std::io::BufRead;
use std::path::Path;

use mpp_core::{Frame, Layout};

use crate::content::{Content, is_named_as_coded};
use crate::input::Input;
use crate::raw_fit::{packed_size, what_would_fit};
use crate::y4m::FRAME_MARK;
use crate::{Failure, Y4mHeader, stop};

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
        let content = Content::of(&mut input, !is_named_as_coded(path))?;
        Self::new(input, content)
    }

    pub(crate) fn new(mut input: Input, content: Content) -> Result<Self, Failure> {
        let header = match content {
            Content::Y4m => Some(read_header(&mut input)?),
            Content::Unknown => None,
            _ => {
                return Err(Failure::Failed(format!(
                    "{} is {}; give raw frames or Y4M, such as mpi_dec_test writes",
                    input.name(),
                    content.title()
                )));
            }
        };
        Ok(Self { input, header, frames: 0, warned: false })
    }

    /// Whether the next frame may be long in coming, as from a camera's pipe.
    pub fn is_live(&self) -> bool {
        self.input.size().is_none()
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
        let unread = self.input.size().map(|size| size.saturating_sub(self.input.position()));
        if filled < needed {
            self.note_misfit(filled as u64, layout)?;
        } else {
            self.frames += 1;
            // A run that stops early, or a long one, should not learn of a wrong size only at the end.
            if let Some(unread) = unread.filter(|_| self.header.is_none()) {
                self.note_misfit(unread % needed as u64, layout)?;
            }
        }
        Ok(filled == needed)
    }

    /// `spare` bytes follow the last whole frame.
    fn note_misfit(&mut self, spare: u64, layout: Layout) -> Result<(), Failure> {
        match self.frames {
            0 if stop::requested() => return Err(Failure::Stopped),
            1.. if spare == 0 || self.warned || stop::requested() => return Ok(()),
            _ => self.warned = true,
        }
        let (name, width, height, format) = (self.input.name(), layout.width(), layout.height(), layout.format());
        let shortfall =
            format!("{spare} bytes where a frame of {width}x{height} in {format} takes {}", packed_size(layout));
        let hint = match self.header {
            Some(_) => String::new(),
            None => format!("; {}", what_would_fit(self.input.size().unwrap_or(self.input.position()), layout)),
        };
        if self.frames == 0 {
            return Err(Failure::Failed(format!("{name} holds no whole frame: it has {shortfall}{hint}")));
        }
        log::warn!("{name} ends with {shortfall}; they are dropped{hint}");
        Ok(())
    }

    /// Like [`read_into`](Self::read_into), but if `repeats`, a file that has ended is read again.
    pub fn read_or_repeat(&mut self, frame: &mut Frame, repeats: bool) -> Result<bool, Failure> {
        Ok(self.read_into(frame)? || repeats && self.rewind()? && self.read_into(frame)?)
    }

    /// Goes back to the first frame, and says whether it could. A pipe cannot.
    pub fn rewind(&mut self) -> Result<bool, Failure> {
        if stop::requested() || !self.input.restart()? {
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
        // Some writers end a picture or the file with a newline.
        while let [byte] = self.input.peek(1)?
            && byte.is_ascii_whitespace()
        {
            self.input.consume(1);
        }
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
