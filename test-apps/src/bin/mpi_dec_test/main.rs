//! Decodes a stream to raw frames, Y4M or PNG, with the command line of Rockchip's tool of the same name.

#![forbid(unsafe_code)]

mod channel;
mod faults;
mod feeder;
mod options;

use std::process::ExitCode;

use mpp_test_apps::{Failure, Progress, exit_code, run_instances};

use crate::channel::Channel;
use crate::options::Options;

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Result<(), Failure> {
    let options = Options::read()?;
    let progress = Progress::start(&options.common, None);
    let channels = run_instances(options.common.instances, |instance| {
        let mut channel = Channel::new(&options, instance.index == 0)?;
        channel.decode(instance, &progress).map(|()| channel)
    })?;
    let frame_rate = channels.first().and_then(Channel::stream_rate);
    let remark = faults::remark(channels.iter().map(Channel::faults));
    channels.into_iter().try_for_each(Channel::finish)?;
    progress.finish(frame_rate, &remark);
    Ok(())
}
