//! Opens the files that flags name, and ends them as the run ended.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use mpp_format::{Container, Error, FrameWriter, Output, Track, WriteOptions, Writer};

use crate::Failure;
use crate::messages::quoted;
use crate::output_names::check_frames_name;

/// Without the buffer of [`io::Stdout`], which looks for the ends of lines.
fn standard_output() -> Result<File, Failure> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from).map_err(Failure::io("write", "standard output"))
}

/// Before anything is written, an output that does not suit is a fault of the command line.
fn refusal(error: Error) -> Failure {
    if let Error::Unwritable(reason) = error { Failure::Usage(reason) } else { error.into() }
}

/// A file of lines, or for `-` standard output.
pub fn lines(path: &Path, live: bool) -> Result<Output, Failure> {
    Ok(if path == "-" { Output::stream(standard_output()?) } else { Output::create(path, live)? })
}

/// The same for frames.
pub fn frames(path: &Path, mut options: WriteOptions, container: Option<Container>) -> Result<FrameWriter, Failure> {
    options.container = container;
    container.map_or_else(|| check_frames_name(path), |_| Ok(()))?;
    if path == "-" { FrameWriter::stream(standard_output()?, options) } else { FrameWriter::create(path, options) }
        .map_err(refusal)
}

/// The same for packets.
pub fn packets(path: &Path, tracks: &[Track], options: WriteOptions) -> Result<Writer, Failure> {
    if path == "-" {
        Writer::stream(standard_output()?, tracks, options)
    } else {
        Writer::create(path, tracks, options)
    }
    .map_err(refusal)
}

/// An output that the command line may or may not have asked for.
pub trait Ending {
    /// Puts the file in its place.
    fn finish(&mut self) -> Result<(), Error>;

    /// Gives the name under which a recording is kept.
    fn abandon(&mut self) -> Option<PathBuf>;
}

macro_rules! endings {
    ($($output:ty),+) => {$(
        impl Ending for Option<$output> {
            fn finish(&mut self) -> Result<(), Error> {
                self.as_mut().map_or(Ok(()), <$output>::finish)
            }

            fn abandon(&mut self) -> Option<PathBuf> {
                self.as_mut()?.abandon()
            }
        }
    )+};
}

endings!(Output, FrameWriter, Writer);

/// Finishes the outputs in order if the run succeeded, or if it only met a closed pipe. Otherwise no more files are
/// replaced, and the failure names the recordings that are kept.
pub fn conclude<T>(mut outcome: Result<T, Failure>, outputs: &mut [&mut dyn Ending]) -> Result<T, Failure> {
    let mut kept = Vec::new();
    for output in outputs {
        if matches!(outcome, Ok(_) | Err(Failure::PipeClosed)) {
            match output.finish().map_err(|error| (matches!(error, Error::Unwritable(_)), Failure::from(error))) {
                // The writer whose pipe was closed has failed already.
                Err((true, _)) if outcome.is_err() => {}
                Err((_, failure)) => outcome = Err(failure),
                Ok(()) => {}
            }
        }
        kept.extend(output.abandon().as_deref().map(quoted));
    }
    match outcome {
        Err(Failure::Failed(cause)) if !kept.is_empty() => {
            Err(Failure::Failed(format!("{cause}; what was recorded is kept in {}", kept.join(" and "))))
        }
        outcome => outcome,
    }
}
