//! Frames from a Y4M file, or from a raw one: tightly packed pictures, one after another.

use std::io::{BufRead, Read};

use mpp_core::{Frame, Layout};

use super::y4m::{FRAME_MARK, Header};
use crate::{Error, PartialFrame, Presentation, Source, Warning};

const LONGEST_LINE: u64 = 4096;

/// Reads frames straight into the caller's buffers.
#[derive(Debug)]
pub(super) struct Plain {
    source: Source,
    header: Option<Header>,
    /// With no padding.
    layout: Layout,
    /// Where the first frame starts.
    start: u64,
    /// Since the start of the file.
    frames: u64,
    warned: bool,
}

/// The next line with its newline. It lacks that if the input ends, or the line is too long.
fn line(source: &mut Source) -> Result<Vec<u8>, Error> {
    let mut line = Vec::new();
    source.take(LONGEST_LINE).read_until(b'\n', &mut line)?;
    Ok(line)
}

/// Fills `bytes`, or as many of them as there are before the end.
fn fill(source: &mut Source, bytes: &mut [u8]) -> Result<usize, Error> {
    let mut filled = 0;
    while filled < bytes.len() {
        match source.read(&mut bytes[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    Ok(filled)
}

impl Plain {
    pub fn raw(source: Source, layout: Layout) -> Result<Self, Error> {
        let layout = Layout::new(layout.format(), layout.width(), layout.height())?;
        Ok(Self { start: source.position(), source, header: None, layout, frames: 0, warned: false })
    }

    pub fn y4m(mut source: Source) -> Result<Self, Error> {
        let line = line(&mut source)?;
        let header = match line.ends_with(b"\n") {
            true => Header::parse(&String::from_utf8_lossy(&line)),
            false => Err("it does not end".to_owned()),
        };
        let header = header.map_err(|reason| Error::Damaged(format!("its Y4M header is bad: {reason}")))?;
        Ok(Self { header: Some(header), ..Self::raw(source, header.layout)? })
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    pub fn presentation(&self) -> Presentation {
        self.header.map(|header| header.presentation).unwrap_or_default()
    }

    /// Gives `frame` the tags that a Y4M header states.
    pub fn describe(&self, frame: &mut Frame) {
        if let Some(Header { colour, field_order, aspect_ratio, .. }) = self.header {
            (frame.colour, frame.field_order, frame.aspect_ratio) = (colour, field_order, aspect_ratio);
        }
    }

    pub fn frame_count(&self) -> Option<u64> {
        let mark = if self.header.is_some() { FRAME_MARK.len() + 1 } else { 0 };
        Some(self.source.size()? / (mark + self.layout.size()) as u64)
    }

    /// The next frame, in the one that `blank` gives, which has the file's size and format and any strides. Without
    /// `blank`, the pixels are passed over. An incomplete last frame is dropped with a warning.
    pub fn read(
        &mut self,
        blank: Option<&mut dyn FnMut(Layout) -> Result<Frame, Error>>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Frame>, Error> {
        if self.header.is_some() {
            self.read_frame_mark()?;
        }
        let (needed, start) = (self.layout.size() as u64, self.source.position());
        let unread = self.source.size().map(|size| size.saturating_sub(start));
        let mut frame = Frame::default();
        // A header may claim any size, so no memory is taken for a frame that is not there.
        match blank.filter(|_| unread.is_none_or(|unread| unread >= needed)) {
            Some(blank) if !self.source.peek(1)?.is_empty() => {
                frame = blank(self.layout)?;
                self.fill_frame(&mut frame)?;
            }
            _ => _ = self.source.go_to(start.saturating_add(needed))?,
        }
        let filled = self.source.position() - start;
        if filled < needed {
            return self.note_misfit(filled, warnings).map(|()| None);
        }
        self.frames += 1;
        // A run that stops early, or a long one, should not learn of a wrong size only at the end.
        if let Some(unread) = unread.filter(|_| self.header.is_none()) {
            self.note_misfit(unread % needed, warnings)?;
        }
        self.describe(&mut frame);
        Ok(Some(frame))
    }

    fn fill_frame(&mut self, frame: &mut Frame) -> Result<(), Error> {
        let mut pixels = frame.write()?;
        let own = pixels.layout();
        if Layout::new(own.format(), own.width(), own.height())? != self.layout {
            return Err(Error::Unwritable("the frame to read into has another size or format than the file".into()));
        } else if own == self.layout {
            return fill(&mut self.source, pixels.bytes_mut()).map(drop);
        }
        for row in pixels.rows_mut() {
            if fill(&mut self.source, row)? < row.len() {
                break;
            }
        }
        Ok(())
    }

    /// So many `bytes` follow the last whole frame.
    fn note_misfit(&mut self, bytes: u64, warnings: &mut Vec<Warning>) -> Result<(), Error> {
        let raw_file_bytes = self.header.is_none().then(|| self.source.size().unwrap_or(self.source.position()));
        let rest = Box::new(PartialFrame { bytes, layout: self.layout, raw_file_bytes });
        if self.frames == 0 {
            return Err(Error::NoWholeFrame(rest));
        } else if bytes > 0 && !std::mem::replace(&mut self.warned, true) {
            warnings.push(Warning::PartialFrame(rest));
        }
        Ok(())
    }

    /// Goes back to the first frame, and says whether it could.
    pub fn rewind(&mut self) -> Result<bool, Error> {
        self.frames = 0;
        Ok(self.source.size().is_some() && self.source.go_to(self.start)?)
    }

    /// A mark that the end of the file cuts short passes: no picture will be found after it.
    fn read_frame_mark(&mut self) -> Result<(), Error> {
        // Some writers end a picture or the file with a newline.
        while let [byte] = self.source.peek(1)?
            && byte.is_ascii_whitespace()
        {
            self.source.consume(1);
        }
        let line = line(&mut self.source)?;
        let agrees = line.iter().zip(FRAME_MARK.as_bytes()).all(|(found, expected)| found == expected);
        if agrees && (line.len() as u64) < LONGEST_LINE {
            return Ok(());
        }
        Err(Error::Damaged(format!("it has no {FRAME_MARK} line after {} frames; is its header right?", self.frames)))
    }
}
