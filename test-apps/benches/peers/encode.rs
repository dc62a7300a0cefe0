//! H.264 encoding beside x264: bits at equal quality, and speed, for each preset.

use std::path::{Path, PathBuf};

use mpp_test_apps::Failure;

use crate::bd_rate::{Point, size_ratio};
use crate::clip::{self, Clip, Metric};
use crate::plot::{self, Mark};
use crate::run::{ENCODER, Line};
use crate::stopwatch::{Stopwatch, Work, geometric_mean};

const OURS: &str = "MPP in Rust";
const PEER: &str = "x264";

/// Each encoder's presets, from the fastest.
const PRESETS: [(&str, &str); 8] = [
    (OURS, "fastest"),
    (OURS, "fast"),
    (OURS, "quality"),
    (PEER, "ultrafast"),
    (PEER, "superfast"),
    (PEER, "veryfast"),
    (PEER, "faster"),
    (PEER, "medium"),
];
/// All are stated against x264's veryfast.
const ANCHOR: usize = 5;
const GOP: u32 = 60;
const LOOK_AHEAD: u32 = 20;

/// How both encoders are run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// A fixed QP and no delay.
    FixedQp,
    /// A constant bit rate and no delay.
    Live,
    /// A constant quality, with look-ahead and B frames.
    Record,
}

impl Mode {
    pub fn of(part: &str) -> Self {
        match part {
            "live" => Self::Live,
            "record" => Self::Record,
            _ => Self::FixedQp,
        }
    }

    fn metric(self) -> Metric {
        if self == Self::FixedQp { Metric::Psnr } else { Metric::Ssim }
    }

    /// QPs or qualities.
    fn levels(self) -> [u8; 4] {
        if self == Self::FixedQp { [22, 27, 32, 37] } else { [20, 26, 32, 38] }
    }

    fn describe(self) -> String {
        let how = match self {
            Self::FixedQp => "fixed QP and no delay",
            Self::Live => "constant bit rate and no delay",
            Self::Record => "constant quality and look-ahead",
        };
        format!("{}, with {how}", self.metric().name())
    }

    /// Our flags and the peer's. A live stream gets the rate that the anchor takes at a QP of `level`.
    fn flags(self, level: u8, clip: &Clip) -> Result<[String; 2], Failure> {
        let undelayed = format!("--tune {},zerolatency --no-scenecut", self.metric().key());
        Ok(match self {
            Self::FixedQp => [format!("-rc 2 -qc {level}"), format!("{undelayed} --qp {level} --ipratio 1")],
            Self::Record => [format!("--crf {level} --lookahead {LOOK_AHEAD}"), format!("--tune ssim --crf {level}")],
            Self::Live => {
                let stream = clip.scratch("rate.264");
                work(PRESETS[ANCHOR], &Self::FixedQp.flags(level, clip)?, &clip.raw, &stream, 1).whole.run()?;
                let kbps = (clip::read(&stream)?.len() as f64 / 125.0 / clip.seconds).ceil();
                // The peer sends no filler, and with the lowest minimum rate neither do we.
                let capped = format!("--bitrate {kbps} --vbv-maxrate {kbps} --vbv-bufsize {kbps}");
                [format!("-rc 1 -bps {kbps}000:1000"), format!("{undelayed} {capped}")]
            }
        })
    }
}

/// What one preset made of one clip.
#[derive(Debug, Clone, Default)]
struct Trial {
    curve: Vec<Point>,
    seconds: f64,
}

pub fn measure(
    mode: Mode,
    clips: impl Iterator<Item = Result<Clip, Failure>>,
    stopwatch: &Stopwatch,
    plot_file: Option<PathBuf>,
) -> Result<(), Failure> {
    let (mut sizes, mut speeds) = (PRESETS.map(|_| Vec::new()), PRESETS.map(|_| Vec::new()));
    println!("Bits are at equal {}.\n", mode.describe());
    println!("| Clip | Encoder | Preset | Bits | Speed | fps |\n| --- | --- | --- | --- | --- | --- |");
    for clip in clips {
        let clip = clip?;
        let trials = try_presets(mode, &clip, stopwatch)?;
        for (index, trial) in trials.iter().enumerate() {
            let no_overlap = || Failure::Failed(format!("the encoders reach no common quality on {}", clip.name));
            let size = size_ratio(&trial.curve, &trials[ANCHOR].curve).ok_or_else(no_overlap)?;
            let speed = trials[ANCHOR].seconds / trial.seconds;
            let fps = (trial.curve.len() as u64 * (clip.frames - 1)) as f64 / trial.seconds;
            println!("| {} {} {fps:.0} |", clip.name, cells(&mark(index, size, speed)));
            sizes[index].push(size);
            speeds[index].push(speed);
        }
    }
    let mean = |index: usize| mark(index, geometric_mean(&sizes[index]), geometric_mean(&speeds[index]));
    let marks: Vec<Mark> = (0..PRESETS.len()).map(mean).collect();
    marks.iter().for_each(|mark| println!("| Geometric mean {} |", cells(mark)));
    plot_file.map_or(Ok(()), |file| clip::write(&file, plot::svg(&marks, &mode.describe())))
}

fn mark(index: usize, size_ratio: f64, speed: f64) -> Mark {
    let (encoder, preset) = PRESETS[index];
    Mark { encoder, preset, extra_bits: 100.0 * (size_ratio - 1.0), speed }
}

fn cells(mark: &Mark) -> String {
    format!("| {} | {} | {:+.1}% | {:.2} |", mark.encoder, mark.preset, mark.extra_bits, mark.speed)
}

fn try_presets(mode: Mode, clip: &Clip, stopwatch: &Stopwatch) -> Result<[Trial; PRESETS.len()], Failure> {
    let mut trials = PRESETS.map(|_| Trial::default());
    let stream = |preset: &str| clip.scratch(&format!("{preset}.264"));
    for level in mode.levels() {
        let flags = mode.flags(level, clip)?;
        let field = PRESETS.map(|pair| work(pair, &flags, &clip.raw, &stream(pair.1), stopwatch.threads));
        for ((trial, seconds), (_, preset)) in trials.iter_mut().zip(stopwatch.race(&field)?).zip(PRESETS) {
            let stream = stream(preset);
            trial
                .curve
                .push(Point { quality: clip.score(&stream, mode.metric())?, bytes: bytes_without_sei(clip, &stream)? });
            trial.seconds += seconds;
        }
    }
    Ok(trials)
}

fn work(
    (encoder, preset): (&str, &str),
    [ours, theirs]: &[String; 2],
    raw: &Path,
    stream: &Path,
    threads: usize,
) -> Work {
    if encoder == OURS {
        let flags = format!("--preset {preset} {ours} -g 0:{GOP} -o");
        return Work::ours(Line::new(ENCODER).words(flags).file(stream).words("-i").file(raw), threads);
    }
    let whole = Line::new(PEER)
        .words(format!("--quiet --preset {preset} --threads {threads} {theirs} --keyint {GOP} -o"))
        .file(stream)
        .file(raw);
    Work { first_frame: whole.clone().words("--frames 1"), whole }
}

/// Both encoders write their settings into SEI messages, which would weigh on a short clip.
fn bytes_without_sei(clip: &Clip, stream: &Path) -> Result<usize, Failure> {
    let bare = clip.scratch("bare.264");
    Line::ffmpeg().words("-i").file(stream).words("-c copy -bsf:v filter_units=remove_types=6").file(&bare).run()?;
    Ok(clip::read(&bare)?.len())
}
