//! Encodes a file, a camera or a test picture, with the command line of Rockchip's tool of the same name.

#![forbid(unsafe_code)]

mod channel;
mod copy;
mod files;
mod job;
mod keys;
mod options;
mod samples;
mod settings;
mod source;
mod trace;

use std::process::ExitCode;

use mpp_core::Encoder;
use mpp_format::FrameReader;
use mpp_test_apps::{Failure, Input, Progress, exit_code, run_instances};

use crate::channel::Channel;
use crate::files::Files;
use crate::job::Job;
use crate::options::Options;
use crate::trace::Trace;

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Result<(), Failure> {
    let options = Options::read()?;
    if options.matches.get_flag("--copy") {
        return copy::run(&options);
    }
    let (mut job, mut input) = Job::plan(options)?;
    let trace = job.options.file("--trace-registers").map(|path| Trace::start(path, &mut job.config)).transpose()?;
    let (common, frames_in_file) = (&job.options.common, input.reader().and_then(FrameReader::frame_count));
    let progress =
        Progress::start(common, frames_in_file.map(|frames| frames * u64::from(job.enhance.pictures_per_frame)));
    // All are made first, so that a device with too few cores refuses however short the input is.
    let encoders = (0..common.instances).map(|_| Encoder::new(job.config.clone())).collect::<Result<Vec<_>, _>>()?;
    let mut files = Files::create(&job, &mut input)?;
    let outcome = run_instances(common.instances, (input, &mut files), |instance, own| {
        let encoder = &encoders[instance.index];
        match own {
            Some((input, files)) => Channel::new(&job, encoder, input, files)?.encode(instance, &progress),
            None => {
                let input = Input::open(common, &job.options.input)?;
                Channel::new(&job, encoder, input, &mut Files::default())?.encode(instance, &progress)
            }
        }
    });
    drop(encoders);
    // The traffic of a run that failed is the most useful of all.
    let traced = trace.map_or(Ok(()), Trace::finish);
    files.conclude(outcome.and_then(|summaries| traced.map(|()| summaries)), progress)
}
