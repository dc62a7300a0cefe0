//! Decodes a stream or the video of a container, with the command line of Rockchip's tool of the same name.

#![forbid(unsafe_code)]

mod channel;
mod options;

use std::process::ExitCode;

use mpp_test_apps::{Failure, Faults, Progress, StreamDecoder, exit_code, run_instances};

use crate::channel::Channel;
use crate::options::Options;

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Result<(), Failure> {
    let options = Options::read()?;
    let progress = Progress::start(&options.common, None);
    let channels = run_instances(options.common.instances, |instance| {
        let stream = StreamDecoder::open(&options.input, &options.decode)?;
        let mut channel = Channel::new(&options, instance.index == 0)?;
        channel.decode(stream, instance, &progress).map(|faults| (channel, faults))
    })?;
    let frame_rate = channels.first().and_then(|(channel, _)| channel.stream_rate());
    let remark = Faults::remark(channels.iter().map(|(_, faults)| faults));
    channels.into_iter().try_for_each(|(channel, _)| channel.finish())?;
    progress.finish(frame_rate, &remark);
    Ok(())
}
