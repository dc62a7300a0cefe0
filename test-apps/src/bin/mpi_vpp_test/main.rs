//! Denoises, de-interlaces, colours, crops and scales raw frames, Y4M or a test picture.

#![forbid(unsafe_code)]

mod channel;
mod options;
mod reports;

use std::process::ExitCode;

use mpp_test_apps::{Failure, FrameReader, OpenedInput, Progress, exit_code, run_instances};

use crate::channel::Channel;
use crate::options::Options;

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Result<(), Failure> {
    let (options, reader) = Options::read()?;
    let frames_in_file = reader.as_ref().and_then(|reader| reader.frames_in_file(options.layout));
    let (pictures, frames) = options.pictures_per_frame();
    let expected = frames_in_file.map(|count| count * u64::from(pictures) / u64::from(frames));
    let progress = Progress::start(&options.common, expected);
    let opened = OpenedInput::new(reader);
    let channels = run_instances(options.common.instances, |instance| {
        let reader = opened.take_or(|| options.common.input.as_deref().map(FrameReader::open).transpose())?;
        let mut channel = Channel::new(&options, reader, instance.index)?;
        channel.process(instance, &progress).map(|()| channel)
    })?;
    channels.into_iter().try_for_each(Channel::finish)?;
    progress.finish(None, "");
    Ok(())
}
