//! Frames to a raw file, a Y4M file or PNG files.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use mpp_core::compose::{Canvas, Draw};
use mpp_core::{ChromaFormat, Colour, Frame, Layout, PixelFormat, Pixels};

use super::png;
use super::y4m::{FRAME_MARK, Header};
use crate::{Container, Error, Output, Photograph, Presentation, Warning, WriteOptions, numbered};

/// Writes the visible part of frames, tightly packed: raw, as Y4M or as PNG.
///
/// PNG pictures get a file each if the name has a counter, and follow each other in a stream.
#[derive(Debug)]
pub struct FrameWriter {
    /// What the file is to say of the frames. Set it before the first frame, since that is when a Y4M header is
    /// written.
    pub presentation: Presentation,
    container: Container,
    output: Output,
    /// The name of numbered files, and whether they are recordings.
    pattern: Option<(PathBuf, bool)>,
    frames: u64,
    /// That of a Y4M header.
    announced: Option<Layout>,
    converted: Frame,
    warnings: Vec<Warning>,
}

impl FrameWriter {
    /// Opens a file of the kind that its name or the options say. Of the options, only `container` and `live` count.
    pub fn create(path: impl AsRef<Path>, options: WriteOptions) -> Result<Self, Error> {
        let (path, container) =
            (path.as_ref(), holding_frames(options.container.unwrap_or(Container::from_path(&path)))?);
        let first = numbered(path, 0).filter(|_| container == Container::Png);
        let writer = Self::of(Output::create(first.as_deref().unwrap_or(path), options.live)?, container);
        Ok(Self { pattern: first.map(|_| (path.to_owned(), options.live)), ..writer })
    }

    /// Writes to a pipe, a socket or the like. The frames are raw unless the options name a container.
    pub fn stream(stream: impl Write + Send + 'static, options: WriteOptions) -> Result<Self, Error> {
        Ok(Self::of(Output::stream(stream), holding_frames(options.container.unwrap_or(Container::Raw))?))
    }

    fn of(output: Output, container: Container) -> Self {
        let (presentation, converted, warnings) = Default::default();
        Self { presentation, container, output, pattern: None, frames: 0, announced: None, converted, warnings }
    }

    /// The kind of file that it writes.
    pub fn container(&self) -> Container {
        self.container
    }

    /// Writes a frame: to a raw file as it is, to Y4M in planes, and to PNG in RGB, with HDR tone-mapped.
    pub fn write(&mut self, frame: &Frame) -> Result<(), Error> {
        self.write_as(frame, frame.read()?.layout().format())
    }

    /// Like [`Self::write`], but converts the frame to `format` first.
    pub fn write_as(&mut self, frame: &Frame, format: PixelFormat) -> Result<(), Error> {
        let planar = |chroma| PixelFormat::planar(chroma, format.bit_depth().max(8));
        let format = match self.container {
            Container::Y4m => planar(format.chroma()).or(planar(ChromaFormat::Yuv444)).unwrap_or(PixelFormat::I444),
            Container::Png => PixelFormat::Rgb888,
            _ => format,
        };
        let own = frame.read()?.layout();
        let layout = Layout::new(format, own.width(), own.height())?;
        let mut shown = frame;
        let tone_maps = self.container == Container::Png && frame.colour.is_hdr();
        if own.format() != format || tone_maps {
            if self.converted.layout() != Some(layout) {
                self.converted = Frame::allocate(layout)?;
            }
            if tone_maps {
                self.warnings.extend((self.frames == 0).then_some(Warning::ToneMapped));
                self.converted.colour = Colour::default();
                Canvas::new(&mut self.converted)?.draw(frame, &Draw::default())?;
            } else {
                mpp_core::convert(frame, &mut self.converted)?;
            }
            shown = &self.converted;
        }
        let (pixels, colour) = (shown.read()?, shown.colour);
        match self.container {
            Container::Png => {
                let is_first = self.frames == 0;
                let photograph =
                    Photograph::to_write(&frame.meta, |warning| self.warnings.extend(is_first.then_some(warning)));
                self.write_png(&pixels, photograph.unwrap_or_default())?
            }
            Container::Y4m => {
                let Frame { aspect_ratio, field_order, .. } = *frame;
                self.write_y4m(
                    &pixels,
                    Header { layout, aspect_ratio, colour, field_order, presentation: self.presentation },
                )?;
            }
            _ => {
                self.warnings.extend(self.presentation.orientation_lost("a raw file").filter(|_| self.frames == 0));
                self.output.write_with(|writer| write_planes(writer, &pixels))?;
            }
        }
        self.frames += 1;
        Ok(())
    }

    fn write_y4m(&mut self, pixels: &Pixels, header: Header) -> Result<(), Error> {
        let start = match self.announced {
            None => format!("{header}\n"),
            Some(before) if before == header.layout => String::new(),
            Some(before) => {
                let [from, to] =
                    [before, header.layout].map(|own| format!("{}x{} in {}", own.width(), own.height(), own.format()));
                return Err(Error::Unwritable(format!(
                    "the frames change from {from} to {to}, which Y4M cannot hold; write a raw file"
                )));
            }
        };
        self.announced = Some(header.layout);
        self.output
            .write_with(|writer| writeln!(writer, "{start}{FRAME_MARK}").and_then(|()| write_planes(writer, pixels)))
    }

    fn write_png(&mut self, pixels: &Pixels, photograph: Photograph) -> Result<(), Error> {
        match &self.pattern {
            _ if self.frames == 0 => {}
            Some((pattern, live)) => {
                self.output = Output::create(numbered(pattern, self.frames).unwrap_or_default(), *live)?
            }
            None if self.output.can_rewrite() => {
                self.warnings.extend((self.frames == 1).then_some(Warning::OnlyFirstFrame));
                return Ok(());
            }
            None => {}
        }
        let photograph = photograph.turned(self.presentation.exif_orientation());
        self.output.write_with(|writer| png::write(writer, pixels, &photograph))?;
        if self.pattern.is_some() { self.output.finish() } else { Ok(()) }
    }

    /// Takes the warnings that have come since the last call.
    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        std::mem::take(&mut self.warnings).into_iter()
    }

    /// Completes the file, and puts it in its place.
    pub fn finish(&mut self) -> Result<(), Error> {
        self.output.finish()
    }

    /// Ends a job that has failed, as dropping the writer does. Gives the name under which a recording is kept.
    pub fn abandon(&mut self) -> Option<PathBuf> {
        self.output.abandon()
    }
}

fn holding_frames(container: Container) -> Result<Container, Error> {
    match container {
        Container::Raw | Container::Y4m | Container::Png => Ok(container),
        _ => Err(Error::Unwritable(format!("{} holds packets, not frames", container.title()))),
    }
}

fn write_planes(writer: &mut dyn Write, pixels: &Pixels) -> io::Result<()> {
    for (place, plane) in pixels.layout().plane_layouts().into_iter().zip(pixels.planes::<u8>()) {
        if place.stride == place.row_bytes {
            writer.write_all(&pixels.bytes()[place.offset..][..place.rows * place.row_bytes])?;
        } else {
            plane.rows().try_for_each(|row| writer.write_all(row))?;
        }
    }
    Ok(())
}
