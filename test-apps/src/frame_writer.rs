//! Frames to a raw file, a Y4M file or PNG files.

use std::io::{self, Write};
use std::path::Path;

use mpp_core::{ChromaFormat, Frame, FrameRate, Layout, PixelFormat, Pixels};

use crate::flags::extension;
use crate::output_names::{check_frames_name, numbered};
use crate::png_files::PngFiles;
use crate::y4m::FRAME_MARK;
use crate::{Failure, Output, Y4mHeader};

#[derive(Debug)]
enum Target {
    Raw(Output),
    /// With the layout that the header gave, once it is written.
    Y4m(Output, Option<Layout>),
    Png(PngFiles),
}

/// Writes the visible part of frames, tightly packed, in the kind of file that the extension names.
#[derive(Debug)]
pub struct FrameWriter {
    target: Target,
    /// For a Y4M header, as numerator and denominator.
    pub frame_rate: Option<FrameRate>,
    /// For a Y4M header: the C tag, which says where 4:2:0 chroma sits.
    pub sampling: Option<&'static str>,
    converted: Frame,
}

impl FrameWriter {
    /// Opens a file, or for `-` standard output.
    pub fn create(path: &Path) -> Result<Self, Failure> {
        check_frames_name(path)?;
        let target = match extension(path).as_str() {
            "y4m" => Target::Y4m(Output::create(path)?, None),
            "png" => Target::Png(PngFiles::new(path)),
            _ => Target::Raw(Output::create(path)?),
        };
        Ok(Self { target, frame_rate: None, sampling: None, converted: Frame::default() })
    }

    /// Whether the output is one PNG file, which holds only the first frame.
    pub(crate) fn holds_one_picture(path: &Path) -> bool {
        extension(path) == "png" && numbered(path, 0).is_none()
    }

    /// Whether the file starts with a frame rate.
    pub fn states_rate(&self) -> bool {
        matches!(self.target, Target::Y4m(..))
    }

    /// Writes a frame: to a raw file in `format`, to Y4M in the planar form of that, and to PNG in RGB.
    pub fn write(&mut self, frame: &Frame, format: PixelFormat) -> Result<(), Failure> {
        let planar = |chroma| PixelFormat::planar(chroma, format.bit_depth().max(8));
        let format = match self.target {
            Target::Raw(_) => format,
            Target::Y4m(..) => planar(format.chroma()).or(planar(ChromaFormat::Yuv444)).unwrap_or(PixelFormat::I444),
            Target::Png(_) => PixelFormat::Rgb888,
        };
        let own = frame.read()?.layout();
        let layout = Layout::new(format, own.width(), own.height())?;
        let mut shown = frame;
        if own.format() != format {
            if self.converted.layout() != Some(layout) {
                self.converted = Frame::allocate(layout)?;
            }
            mpp_core::convert(frame, &mut self.converted)?;
            shown = &self.converted;
        }
        let pixels = shown.read()?;
        match &mut self.target {
            Target::Raw(output) => output.write_with(|writer| write_planes(writer, &pixels)),
            Target::Png(files) => files.write(&pixels),
            Target::Y4m(output, announced) => {
                match announced.replace(layout) {
                    None => {
                        let Frame { aspect_ratio, field_order, .. } = *frame;
                        let (frame_rate, range) = (self.frame_rate, shown.colour.range);
                        let header =
                            Y4mHeader { layout, sampling: self.sampling, frame_rate, aspect_ratio, range, field_order };
                        output.write(format!("{header}\n").as_bytes())?;
                    }
                    Some(before) if before != layout => return Err(change_in_y4m(output, [before, layout])),
                    Some(_) => {}
                }
                output
                    .write_with(|writer| writeln!(writer, "{FRAME_MARK}").and_then(|()| write_planes(writer, &pixels)))
            }
        }
    }

    /// Puts the file in its place.
    pub fn finish(self) -> Result<(), Failure> {
        match self.target {
            Target::Raw(output) | Target::Y4m(output, _) => output.finish(),
            Target::Png(files) => files.finish(),
        }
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

fn change_in_y4m(output: &Output, layouts: [Layout; 2]) -> Failure {
    let [from, to] = layouts.map(|layout| format!("{}x{} in {}", layout.width(), layout.height(), layout.format()));
    let name = output.name();
    Failure::Failed(format!("the frames change from {from} to {to}, which {name} cannot hold; write a raw file"))
}
