//! Encoding beside x264 and x265: bits at equal quality, and speed, for each preset.

use std::path::{Path, PathBuf};

use mpp_test_apps::Failure;

use crate::bd_rate::{Point, size_ratio};
use crate::clip::{self, Clip, Metric};
use crate::plot::{self, Mark};
use crate::run::{ENCODER, Line};
use crate::stopwatch::{Stopwatch, Work, geometric_mean};

/// An encoder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Entrant {
    name: &'static str,
    is_ours: bool,
    is_h265: bool,
}

const OUR_H264: Entrant = Entrant { name: "Our H.264", is_ours: true, is_h265: false };
const OUR_H265: Entrant = Entrant { name: "Our H.265", is_ours: true, is_h265: true };
const X264: Entrant = Entrant { name: "x264", is_ours: false, is_h265: false };
const X265: Entrant = Entrant { name: "x265", is_ours: false, is_h265: true };

impl Entrant {
    fn stream(self, clip: &Clip, name: &str) -> PathBuf {
        clip.scratch(&format!("{name}.{}", if self.is_h265 { 265 } else { 264 }))
    }
}

/// Each encoder's presets, from the fastest.
const PRESETS: [(Entrant, &str); 14] = [
    (OUR_H264, "fastest"),
    (OUR_H264, "fast"),
    (OUR_H264, "quality"),
    (X264, "ultrafast"),
    (X264, "superfast"),
    (X264, "veryfast"),
    (X264, "faster"),
    (X264, "medium"),
    (OUR_H265, "fastest"),
    (OUR_H265, "fast"),
    (OUR_H265, "quality"),
    (X265, "ultrafast"),
    (X265, "veryfast"),
    (X265, "medium"),
];
/// All are stated against x264's veryfast.
const ANCHOR: usize = 5;
const GOP: u32 = 60;
const LOOK_AHEAD: u32 = 20;

/// How the encoders are run.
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

    /// A live stream gets the rate that the anchor takes at a QP of `level`.
    fn flags(self, level: u8, clip: &Clip) -> Result<Flags, Failure> {
        let (ours, peers) = match self {
            Self::FixedQp => (format!("-rc 2 -qc {level}"), format!("--qp {level} --ipratio 1")),
            Self::Record => (format!("--crf {level} --lookahead {LOOK_AHEAD}"), format!("--crf {level}")),
            Self::Live => {
                let stream = X264.stream(clip, "rate");
                work(PRESETS[ANCHOR], &Self::FixedQp.flags(level, clip)?, &clip.raw, &stream, 1).whole.run()?;
                let kbps = (clip::read(&stream)?.len() as f64 / 125.0 / clip.seconds).ceil();
                // The peers send no filler, and with the lowest minimum rate neither do we.
                let capped = format!("--bitrate {kbps} --vbv-maxrate {kbps} --vbv-bufsize {kbps}");
                (format!("-rc 1 -bps {kbps}000:1000"), capped)
            }
        };
        let (metric, strength) = (self.metric().key(), u8::from(self != Self::FixedQp));
        let [x264, x265] = match self {
            Self::Record => [metric; 2].map(|metric| format!("--tune {metric} {peers}")),
            // x265 takes one tuning, so the metric's is spelt out.
            Self::FixedQp | Self::Live => [
                format!("--tune {metric},zerolatency"),
                format!(
                    "--tune zerolatency --no-open-gop --aq-mode 2 --aq-strength {strength} --psy-rd 0 --psy-rdoq 0"
                ),
            ]
            .map(|tuning| format!("{tuning} --no-scenecut {peers}")),
        };
        Ok(Flags { ours, x264, x265 })
    }
}

/// Those of one mode at one level.
struct Flags {
    ours: String,
    x264: String,
    x265: String,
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
    let (entrant, preset) = PRESETS[index];
    Mark { encoder: entrant.name, preset, extra_bits: 100.0 * (size_ratio - 1.0), speed }
}

fn cells(mark: &Mark) -> String {
    format!("| {} | {} | {:+.1}% | {:.2} |", mark.encoder, mark.preset, mark.extra_bits, mark.speed)
}

fn try_presets(mode: Mode, clip: &Clip, stopwatch: &Stopwatch) -> Result<[Trial; PRESETS.len()], Failure> {
    let mut trials = PRESETS.map(|_| Trial::default());
    let stream = |(entrant, preset): (Entrant, &str)| entrant.stream(clip, preset);
    for level in mode.levels() {
        let flags = mode.flags(level, clip)?;
        let field = PRESETS.map(|pair| work(pair, &flags, &clip.raw, &stream(pair), stopwatch.threads));
        for ((trial, seconds), pair) in trials.iter_mut().zip(stopwatch.race(&field)?).zip(PRESETS) {
            let stream = stream(pair);
            let bytes = bytes_without_sei(clip, pair.0, &stream)?;
            trial.curve.push(Point { quality: clip.score(&stream, mode.metric())?, bytes });
            trial.seconds += seconds;
        }
    }
    Ok(trials)
}

fn work((entrant, preset): (Entrant, &str), flags: &Flags, raw: &Path, stream: &Path, threads: usize) -> Work {
    if entrant.is_ours {
        let flags = format!("--preset {preset} {} -g 0:{GOP} -o", flags.ours);
        return Work::ours(Line::new(ENCODER).words(flags).file(stream).words("-i").file(raw), threads);
    }
    let own = match (entrant.is_h265, threads) {
        (false, _) => format!("--quiet --threads {threads} {}", flags.x264),
        (true, 1) => format!("--log-level error --pools none --no-wpp -F 1 {}", flags.x265),
        (true, _) => format!("--log-level error --pools {threads} {}", flags.x265),
    };
    let whole =
        Line::new(entrant.name).words(format!("--preset {preset} {own} --keyint {GOP} -o")).file(stream).file(raw);
    Work { first_frame: whole.clone().words("--frames 1"), whole }
}

/// The encoders write their settings into SEI messages, which would weigh on a short clip.
fn bytes_without_sei(clip: &Clip, entrant: Entrant, stream: &Path) -> Result<usize, Failure> {
    let (bare, types) = (entrant.stream(clip, "bare"), if entrant.is_h265 { "39|40" } else { "6" });
    let filter = format!("-c copy -bsf:v filter_units=remove_types={types}");
    Line::ffmpeg().words("-i").file(stream).words(filter).file(&bare).run()?;
    Ok(clip::read(&bare)?.len())
}
