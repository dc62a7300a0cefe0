//! Low-delay H.264 encoding beside x264: bits at equal PSNR, and speed, for each preset.

use std::path::{Path, PathBuf};

use mpp_test_apps::Failure;

use crate::bd_rate::{Point, size_ratio};
use crate::clip::{self, Clip};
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
const QPS: [u8; 4] = [22, 27, 32, 37];
const GOP: u32 = 60;

/// What one preset made of one clip.
#[derive(Debug, Clone, Default)]
struct Trial {
    curve: Vec<Point>,
    seconds: f64,
}

pub fn measure(
    clips: impl Iterator<Item = Result<Clip, Failure>>,
    stopwatch: &Stopwatch,
    plot_file: Option<PathBuf>,
) -> Result<(), Failure> {
    let (mut sizes, mut speeds) = (PRESETS.map(|_| Vec::new()), PRESETS.map(|_| Vec::new()));
    println!("| Clip | Encoder | Preset | Bits | Speed | fps |\n| --- | --- | --- | --- | --- | --- |");
    for clip in clips {
        let clip = clip?;
        let trials = try_presets(&clip, stopwatch)?;
        for (index, trial) in trials.iter().enumerate() {
            let no_overlap = || Failure::Failed(format!("the encoders reach no common PSNR on {}", clip.name));
            let size = size_ratio(&trial.curve, &trials[ANCHOR].curve).ok_or_else(no_overlap)?;
            let speed = trials[ANCHOR].seconds / trial.seconds;
            let fps = (QPS.len() as u64 * (clip.frames - 1)) as f64 / trial.seconds;
            println!("| {} {} {fps:.0} |", clip.name, cells(&mark(index, size, speed)));
            sizes[index].push(size);
            speeds[index].push(speed);
        }
    }
    let mean = |index: usize| mark(index, geometric_mean(&sizes[index]), geometric_mean(&speeds[index]));
    let marks: Vec<Mark> = (0..PRESETS.len()).map(mean).collect();
    marks.iter().for_each(|mark| println!("| Geometric mean {} |", cells(mark)));
    plot_file.map_or(Ok(()), |file| clip::write(&file, plot::svg(&marks)))
}

fn mark(index: usize, size_ratio: f64, speed: f64) -> Mark {
    let (encoder, preset) = PRESETS[index];
    Mark { encoder, preset, extra_bits: 100.0 * (size_ratio - 1.0), speed }
}

fn cells(mark: &Mark) -> String {
    format!("| {} | {} | {:+.1}% | {:.2} |", mark.encoder, mark.preset, mark.extra_bits, mark.speed)
}

fn try_presets(clip: &Clip, stopwatch: &Stopwatch) -> Result<[Trial; PRESETS.len()], Failure> {
    let mut trials = PRESETS.map(|_| Trial::default());
    let stream = |preset: &str| clip.scratch(&format!("{preset}.264"));
    for qp in QPS {
        let field = PRESETS.map(|pair| work(pair, qp, &clip.raw, &stream(pair.1), stopwatch.threads));
        for ((trial, seconds), (_, preset)) in trials.iter_mut().zip(stopwatch.race(&field)?).zip(PRESETS) {
            let stream = stream(preset);
            trial.curve.push(Point { psnr: clip.psnr(&stream)?, bytes: bytes_without_sei(clip, &stream)? });
            trial.seconds += seconds;
        }
    }
    Ok(trials)
}

fn work((encoder, preset): (&str, &str), qp: u8, raw: &Path, stream: &Path, threads: usize) -> Work {
    if encoder == OURS {
        let flags = format!("--preset {preset} -rc 2 -qc {qp} -g 0:{GOP} -o");
        return Work::ours(Line::new(ENCODER).words(flags).file(stream).words("-i").file(raw), threads);
    }
    let whole = Line::new(PEER)
        .words(format!("--quiet --preset {preset} --tune psnr,zerolatency --threads {threads}"))
        .words(format!("--qp {qp} --ipratio 1 --keyint {GOP} --no-scenecut -o"))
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
