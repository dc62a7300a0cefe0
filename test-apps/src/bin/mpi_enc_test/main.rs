//! Encodes a file, a camera or a test picture, with the command line of Rockchip's tool of the same name.

#![forbid(unsafe_code)]

mod adapt;
mod channel;
mod clock;
mod options;
mod samples;
mod settings;
mod source;
mod stream;
mod trace;

use std::process::ExitCode;

use mpp_core::Encoder;
use mpp_test_apps::{Failure, OpenedInput, Progress, exit_code, run_instances};

use crate::channel::Channel;
use crate::options::Options;
use crate::source::Source;
use crate::trace::Trace;

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Result<(), Failure> {
    let (mut options, reader) = Options::read()?;
    let trace = options.register_trace.as_deref().map(|path| Trace::start(path, &mut options.config)).transpose()?;
    let layout = options.config.input.layout()?;
    let frames_in_file = reader.as_ref().and_then(|reader| reader.frames_in_file(layout));
    let progress = Progress::start(&options.common, frames_in_file);
    let opened = OpenedInput::new(reader);
    // All are made first, so that a device with too few cores refuses however short the input is.
    let encoders =
        (0..options.common.instances).map(|_| Encoder::new(options.config.clone())).collect::<Result<Vec<_>, _>>()?;
    let channels = run_instances(options.common.instances, |instance| {
        let reader = opened.take_or(|| options.open_input())?;
        let mut channel = Channel::new(&options, instance.index)?;
        channel.encode(&encoders[instance.index], Source::new(&options, reader), instance, &progress).map(|()| channel)
    });
    drop(encoders);
    // The traffic of a run that failed is the most useful of all.
    let traced = trace.map_or(Ok(()), Trace::finish);
    let channels = channels.and_then(|channels| traced.map(|()| channels))?;
    let (frame_rate, remark) = channels.first().map(Channel::summary).unzip();
    channels.into_iter().try_for_each(Channel::finish)?;
    progress.finish(frame_rate, &remark.unwrap_or_default());
    Ok(())
}
