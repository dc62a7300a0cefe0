//! Measures the programs beside their peers, on any clips that FFmpeg can read: see `docs/performance.md`.

#![forbid(unsafe_code)]

mod bd_rate;
mod clip;
mod decode;
mod encode;
mod jpeg;
mod pixels;
mod plot;
mod run;
mod stopwatch;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Arg, ArgMatches, Command, value_parser};
use mpp_test_apps::flags::{self, file_flag, flag, switch};
use mpp_test_apps::{Failure, exit_code};

use crate::clip::Clip;
use crate::encode::Mode;
use crate::stopwatch::Stopwatch;

fn command() -> Command {
    let count = |spelling, default, help| {
        flag(spelling, "N", help).default_value(default).value_parser(value_parser!(u16).range(1..))
    };
    Command::new("peers")
        .about("Measures this project beside FFmpeg, x264, x265, libjpeg-turbo and libyuv, which must be installed.")
        .after_help("Example:\n  cargo bench --bench peers -- decode --threads 2 holiday.mp4 camera.h264")
        .args([
            Arg::new("PART")
                .help("What to measure")
                .value_parser(["decode", "encode", "live", "record", "jpeg", "pixels"]),
            Arg::new("CLIP")
                .help("Video files, or for jpeg also pictures")
                .num_args(1..)
                .value_parser(value_parser!(PathBuf)),
            count("--threads", "1", "Threads, and cores, for each side"),
            count("--runs", "3", "Timed runs of each command"),
            count("--frames", "150", "The most frames to take from each clip"),
            file_flag("--plot", "For encode, live and record: draw bits against speed, as SVG"),
            switch("--bench", "Added by cargo").hide(true),
        ])
}

fn main() -> ExitCode {
    exit_code(flags::parse(command()).and_then(|matches| measure(&matches)))
}

fn measure(matches: &ArgMatches) -> Result<(), Failure> {
    let (Some(part), Some(files)) = (matches.get_one::<String>("PART"), matches.get_many::<PathBuf>("CLIP")) else {
        // A bare `cargo bench` has no clips to give, and should go on to the other benchmarks.
        return command().print_help().map_err(Failure::io("write", "standard output"));
    };
    let count = |id| matches.get_one::<u16>(id).map_or(1, |&count| usize::from(count));
    let stopwatch = Stopwatch::new(count("--threads"), count("--runs"))?;
    let clips = files.clone().map(|file| Clip::new(as_typed(file), count("--frames")));
    match part.as_str() {
        "decode" => decode::measure(clips, &stopwatch),
        "jpeg" => jpeg::measure(files.map(|file| as_typed(file)), &stopwatch),
        "pixels" => pixels::measure(files.map(|file| as_typed(file)), &stopwatch),
        part => encode::measure(
            Mode::of(part),
            clips,
            &stopwatch,
            matches.get_one::<PathBuf>("--plot").map(|file| as_typed(file)),
        ),
    }
}

/// Cargo runs a benchmark in its package's folder, which is not where the user typed the path.
fn as_typed(path: &Path) -> PathBuf {
    std::env::var_os("PWD").map_or_else(|| path.to_owned(), |folder| Path::new(&folder).join(path))
}
