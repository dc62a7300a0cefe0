//! Pictures to look at: `x.png` for the first frame, or `x%04d.png` for each.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use mpp_core::Pixels;

use crate::output_names::numbered;
use crate::{Failure, Output};

#[derive(Debug)]
pub(crate) struct PngFiles {
    path: PathBuf,
    frames: u64,
    /// The one file of a name without a number, which waits for the run to succeed.
    single: Option<Output>,
}

impl PngFiles {
    pub(crate) fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), frames: 0, single: None }
    }

    /// The pixels are RGB888.
    pub(crate) fn write(&mut self, pixels: &Pixels) -> Result<(), Failure> {
        let written = |path: &Path| {
            let mut output = Output::create(path)?;
            output.write_with(|writer| encode(writer, pixels)).map(|()| output)
        };
        match numbered(&self.path, self.frames) {
            Some(path) => written(&path)?.finish()?,
            None if self.frames == 0 => self.single = Some(written(&self.path)?),
            None if self.frames == 1 => log::warn!("a PNG file holds one frame; for all, use a name like x%04d.png"),
            None => {}
        }
        self.frames += 1;
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<(), Failure> {
        self.single.map_or(Ok(()), Output::finish)
    }
}

fn encode(writer: &mut dyn Write, pixels: &Pixels) -> io::Result<()> {
    let side = |pixels: usize| u32::try_from(pixels).map_err(io::Error::other);
    let mut encoder = png::Encoder::new(writer, side(pixels.layout().width())?, side(pixels.layout().height())?);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut file = encoder.write_header()?;
    file.write_image_data(&pixels.rows().collect::<Vec<_>>().concat())?;
    Ok(file.finish()?)
}
