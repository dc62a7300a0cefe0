//! Writes packets to MP4, transport streams, bare streams and JPEG files.

mod files;
mod interleave;
mod mp4;
mod names;
mod options;
mod output;
mod pictures;
mod plan;
mod stages;
mod transport;
mod units;
mod writer;

use std::fmt;

pub use self::names::numbered;
pub(crate) use self::names::{has_time_fields, timed_with_folders};
pub use self::options::{Container, WriteOptions};
pub use self::output::{Output, discard_unfinished_files};
use self::pictures::Item;
pub use self::writer::{Writer, write_file};
use crate::{Error, Warning};

/// A writer of one kind of file. Track 0 is the video, and the others are sound.
trait Muxer: fmt::Debug + Send {
    fn write(&mut self, item: Item, output: &mut Output) -> Result<Option<Warning>, Error>;

    /// Writes what it has gathered.
    fn flush(&mut self, _output: &mut Output) -> Result<(), Error> {
        Ok(())
    }

    /// Ends the file.
    fn finish(&mut self, output: &mut Output) -> Result<(), Error> {
        self.flush(output)
    }
}
