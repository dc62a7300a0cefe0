//! A model of the speed-up that each encoder's work allows on many cores: see `docs/performance.md`.
//!
//!     cargo bench --bench speed_up -- CLIP...

use std::error::Error;
use std::process::Command;
use std::time::Duration;

use mpp_buffer::{Frame, Layout, PixelFormat, Plane};
use mpp_codec::Coding;
use mpp_codec::encode::{EncoderSettings, Next};
use mpp_codec::encoding::{AnyController, CheckedSettings, Feedback, PictureJob};
use mpp_h265::encode::Input;
use mpp_osal::{Helpers, Participant, Solo};
use mpp_simd::CpuLevel;
use mpp_video::chain::{Record, Times};
use mpp_video::encode::{Source, SourceChroma};

const FRAMES: usize = 12;
/// The first pictures are not counted: they hold the key frame, and the first use of all memory.
const WARM_UP: usize = 4;
const ROUNDS: usize = 3;
/// Widths, heights and bits a second.
const FORMATS: [[usize; 3]; 2] = [[1920, 1080, 6_000_000], [3840, 2160, 20_000_000]];
const ENCODERS: [(Coding, &str); 5] = [
    (Coding::H264, ""),
    (Coding::H265, ""),
    (Coding::H265, "h265:zones=1"),
    (Coding::H265, "h265:zones=8"),
    (Coding::H265, "rc:buffer_ms=100"),
];

type Outcome<T> = Result<T, Box<dyn Error>>;

/// A large pool, none of whose threads ever comes.
struct AbsentThreads;

impl Helpers for AbsentThreads {
    fn threads(&self) -> usize {
        64
    }

    fn run(&self, _: usize, work: &(dyn Fn(&dyn Participant) + Sync)) {
        work(&Solo);
    }

    fn cancelled(&self) -> bool {
        false
    }
}

fn main() -> Outcome<()> {
    println!("| Clip | Size | Encoder | Settings | Speed-up | The share of each stage |");
    println!("{}|", "| --- ".repeat(6));
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        for format @ [width, height, _] in FORMATS {
            let frames = read(&path, width, height)?;
            for (coding, keys) in ENCODERS {
                for preset in ["fastest", "fast"] {
                    let all_keys = format!("base:preset={preset} {keys}");
                    let mut records = record(&frames, format, coding, &all_keys)?;
                    for _ in 1..ROUNDS {
                        let again = record(&frames, format, coding, &all_keys)?;
                        records.iter_mut().zip(&again).for_each(|(record, again)| record.keep_least(again));
                    }
                    println!("| {path} | {width}x{height} | {coding} `{preset}` | {keys} | {} |", figures(&records));
                }
            }
        }
    }
    Ok(())
}

/// The first frames of a clip, scaled, as NV12.
fn read(path: &str, width: usize, height: usize) -> Outcome<Vec<u8>> {
    // Cargo runs a benchmark in its package's folder, which is not where the user typed the path.
    let path = std::path::Path::new(&std::env::var_os("PWD").unwrap_or_default()).join(path);
    let options = format!("-frames:v {FRAMES} -s {width}x{height} -pix_fmt nv12 -f rawvideo -");
    let output = Command::new("ffmpeg").args(["-nostdin", "-i"]).arg(&path).args(options.split(' ')).output()?;
    if output.stdout.len() < FRAMES * width * height / 2 * 3 {
        return Err(format!("FFmpeg gave fewer than {FRAMES} frames of {}", path.display()).into());
    }
    Ok(output.stdout)
}

/// Codes the frames at a constant bit rate, and records each job after the warm-up.
fn record(frames: &[u8], [width, height, rate]: [usize; 3], coding: Coding, keys: &str) -> Outcome<Vec<Record>> {
    let mut settings = EncoderSettings::new(coding, width, height);
    let keys = format!("rc:mode=1 rc:bps_target={rate} {keys}");
    for (key, value) in keys.split_whitespace().filter_map(|pair| pair.split_once('=')) {
        settings.set(key, value)?;
    }
    let mut controller = AnyController::new(CheckedSettings::new(settings, None)?);
    let (blank, level) = (Frame::allocate(Layout::new(PixelFormat::Nv12, width, height)?)?, CpuLevel::current());
    let mut h264 = mpp_h264::encode::PictureEncoder::new(level);
    let (mut h265, mut records) = (mpp_h265::encode::PictureEncoder::<u8>::new(level), Vec::new());
    for (index, frame) in frames.chunks(width * height / 2 * 3).enumerate() {
        let plane = |top: usize, rows| Plane::new(&frame[top * width..], width, width, rows);
        let source = Source { luma: plane(0, height), chroma: SourceChroma::Interleaved(plane(height, height / 2)) };
        let mut next = controller.begin(&blank)?;
        while let Next::Code(plan) = next {
            let mut bytes = plan.preamble.len();
            let sink = &mut |slice: &[u8], _| bytes += slice.len();
            let (result, record) = Record::of(|| match &plan.job {
                PictureJob::H264(job) => h264.encode(job, source, &AbsentThreads, sink).cloned(),
                PictureJob::H265(job) => h265.encode(Input { job, source, guide: None }, &AbsentThreads, sink).cloned(),
                _ => unreachable!("the settings are for video without look-ahead"),
            });
            records.extend((index >= WARM_UP).then_some(record));
            next = controller.review(bytes, Feedback::Video(result?));
        }
    }
    Ok(records)
}

/// The total over the longest chains, and each stage's share of the total.
fn figures(records: &[Record]) -> String {
    let times: Vec<Times> = records.iter().map(Record::times).collect();
    let sum = |part: &dyn Fn(&Times) -> Duration| times.iter().map(part).sum::<Duration>().as_secs_f64();
    let total = sum(&|times| times.total);
    let shares = (0..Times::default().stages.len()).map(|stage| 100.0 * sum(&|times| times.stages[stage]) / total);
    let shares: Vec<String> = shares.filter(|&share| share > 0.0).map(|share| format!("{share:.1}%")).collect();
    format!("{:.1} | {}", total / sum(&|times| times.chain), shares.join(", "))
}
