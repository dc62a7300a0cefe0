//! Pictures to look at: `x.png` for the first frame, or `x%04d.png` for each.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use mpp_core::Pixels;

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

    pub(crate) fn is_numbered(&self) -> bool {
        numbered(&self.path, 0).is_some()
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

/// The path with `number` in place of the `%d` or `%04d` in its file name, if it has one.
fn numbered(path: &Path, number: u64) -> Option<PathBuf> {
    let (before, rest) = path.file_name()?.to_str()?.rsplit_once('%')?;
    let (digits, after) = rest.split_once('d')?;
    let width = if digits.is_empty() { 0 } else { usize::from(digits.parse::<u8>().ok()?) };
    Some(path.with_file_name(format!("{before}{number:0width$}{after}")))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_pattern_in_the_file_name_is_numbered() {
        let name = |path| numbered(Path::new(path), 7);
        assert_eq!([name("a/x%04d.png"), name("%d.png")], [Some("a/x0007.png".into()), Some("7.png".into())]);
        assert_eq!([name("%d/x.png"), name("100% red.png")], [None, None]);
    }
}
