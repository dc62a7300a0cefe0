//! Denoises, de-interlaces, colours, crops, turns, scales and marks the frames of any input, or a test picture.

#![forbid(unsafe_code)]

mod channel;
mod options;

use std::process::ExitCode;

use mpp_format::FrameReader;
use mpp_test_apps::{Failure, Faults, Input, Progress, exit_code, outputs, run_instances};

use crate::channel::{Channel, Files};
use crate::options::Options;

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Result<(), Failure> {
    let (options, input) = Options::read()?;
    let frames_in_file = input.reader().and_then(FrameReader::frame_count);
    let expected = frames_in_file.map(|count| count * u64::from(options.enhance.pictures_per_frame));
    let progress = Progress::start(&options.common, expected);
    let mut files = Files::create(&options, &input)?;
    let outcome = run_instances(options.common.instances, (input, &mut files), |instance, own| match own {
        Some((input, files)) => Channel::new(&options, input, files).process(instance, &progress),
        None => {
            let input = Input::open(&options.common, &options.input)?;
            Channel::new(&options, input, &mut Files::default()).process(instance, &progress)
        }
    });
    let Files { frames, reports } = &mut files;
    let faults = outputs::conclude(outcome, &mut [&mut reports.statistics, &mut reports.batches, frames])?;
    progress.finish(None, &Faults::remark(faults.iter()));
    Ok(())
}
