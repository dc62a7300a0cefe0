//! One frame as a JPEG file.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use mpp_core::{BufferError, Coding, EncoderConfig, Frame};

use crate::write::{has_time_fields, timed_with_folders};
use crate::{EncodingWriter, Error, WriteOptions, numbered};

/// Writes a decoded frame as a JPEG file, at a quality from 1 to 100, and gives the file's name.
///
/// If `path` has `%Y`, `%H` or `%s`, its `strftime` fields are filled in with the present time, as for segments. The file
/// appears only once it is whole, and replaces any other of its name. Colours are converted as by an
/// [`EncoderFeed`](crate::EncoderFeed), whose warnings go to the `log` crate. [`mpp_core::jpeg::snapshot`] makes a picture
/// in memory instead.
pub fn write_snapshot(path: impl AsRef<Path>, frame: &Frame, quality: u8) -> Result<PathBuf, Error> {
    let (pattern, layout) = (path.as_ref(), frame.layout().ok_or(BufferError::NoPixels)?);
    let path = if has_time_fields(pattern) { timed_with_folders(pattern, SystemTime::now())? } else { pattern.into() };
    let mut config = EncoderConfig::new(Coding::Jpeg, layout.width(), layout.height());
    config.jpeg.quality = Some(quality);
    let mut output = EncodingWriter::create(&path, config, WriteOptions::default())?;
    let name = numbered(&path, 0).unwrap_or(path);
    output.log_warnings(name.to_string_lossy());
    output.write(frame)?;
    output.finish().map(|()| name)
}
