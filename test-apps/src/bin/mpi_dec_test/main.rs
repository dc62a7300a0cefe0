//! Decodes a stream or the video of a container, with the command line of Rockchip's tool of the same name.

#![forbid(unsafe_code)]

mod channel;
mod info;
mod options;

use std::process::ExitCode;

use mpp_test_apps::{Failure, Faults, Input, Progress, check_devices, exit_code, outputs, run_instances};

use crate::channel::{Channel, Files};
use crate::options::Options;

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Result<(), Failure> {
    let options = Options::read()?;
    if options.checks_devices {
        return check_devices(&options.common, &options.input);
    }
    if options.prints_info {
        return info::print_info(&options);
    }
    let (progress, open) = (Progress::start(&options.common, None), || Input::open(&options.common, &options.input));
    let input = open()?;
    let mut files = Files::create(&options, &input)?;
    let outcome = run_instances(options.common.instances, (input, &mut files), |instance, own| match own {
        Some((input, files)) => Channel::new(&options, input, files).decode(instance, &progress),
        None => Channel::new(&options, open()?, &mut Files::default()).decode(instance, &progress),
    });
    let summaries = outputs::conclude(outcome, &mut [&mut files.checksums, &mut files.frames])?;
    let frame_rate = summaries.first().and_then(|summary| summary.frame_rate);
    let mut backends: Vec<_> = summaries.iter().filter_map(|summary| Some(summary.backend?.to_string())).collect();
    backends.sort();
    backends.dedup();
    let in_use = if backends.is_empty() { String::new() } else { format!(", back end {}", backends.join(" and ")) };
    progress.finish(frame_rate, &(in_use + &Faults::remark(summaries.iter().map(|summary| &summary.faults))));
    Ok(())
}
