//! Decoding beside FFmpeg, on streams that x264 and x265 make from the clips.

use std::path::Path;

use mpp_test_apps::Failure;

use crate::clip::{self, Clip};
use crate::run::{DECODER, Line};
use crate::stopwatch::{Stopwatch, Work, geometric_mean};

/// The streams of cameras, films and phones: a name, the encoder, and its flags.
const STREAMS: [(&str, &str, &str); 5] = [
    ("Baseline", "x264", "--profile baseline --preset veryfast --crf 23"),
    ("High", "x264", "--profile high --preset medium --crf 21"),
    ("H.265 camera", "x265", "--preset veryfast --tune zerolatency --no-wpp --crf 25"),
    ("H.265 Main", "x265", "--preset medium --crf 22"),
    ("H.265 Main 10", "x265", "--preset fast --crf 22 --output-depth 10"),
];

/// A short stream is repeated until it has this many, so that it takes long enough to time.
const TIMED_PIXELS: u64 = 500_000_000;

pub fn measure(clips: impl Iterator<Item = Result<Clip, Failure>>, stopwatch: &Stopwatch) -> Result<(), Failure> {
    let mut ratios = STREAMS.map(|_| Vec::new());
    println!("| Clip | Profile | Our fps | FFmpeg's fps | Ratio |\n| --- | --- | --- | --- | --- |");
    for clip in clips {
        let clip = clip?;
        let threads = stopwatch.threads;
        let repeats = TIMED_PIXELS.div_ceil(clip.frames * clip.pixels_per_frame).min(100);
        for ((profile, encoder, flags), ratios) in STREAMS.into_iter().zip(&mut ratios) {
            let stream = clip.scratch(&encoder.replace('x', "stream."));
            Line::new(encoder).words(flags).words("-o").file(&stream).file(&clip.raw).run()?;
            if !decodes_alike(&stream)? {
                return Err(Failure::Failed(format!("our frames of {} as {profile} are not FFmpeg's", clip.name)));
            }
            clip::write(&stream, clip::read(&stream)?.repeat(repeats as usize))?;
            let ffmpeg = Line::ffmpeg().words(format!("-threads {threads} -i")).file(&stream);
            let seconds = stopwatch.race(&[
                Work::ours(Line::new(DECODER).words("-i").file(&stream), threads),
                Work::ffmpeg(ffmpeg.words("-fps_mode passthrough")),
            ])?;
            let [ours, theirs] = [0, 1].map(|side| (repeats * clip.frames - 1) as f64 / seconds[side]);
            println!("| {} | {profile} | {ours:.0} | {theirs:.0} | {:.2} |", clip.name, ours / theirs);
            ratios.push(ours / theirs);
        }
    }
    for ((profile, ..), ratios) in STREAMS.into_iter().zip(ratios) {
        println!("| Geometric mean | {profile} | | | {:.2} |", geometric_mean(&ratios));
    }
    Ok(())
}

fn decodes_alike(stream: &Path) -> Result<bool, Failure> {
    let ours = Line::new(DECODER).words("-v q --strict -f planar -o - -i").file(stream);
    let theirs = Line::ffmpeg().words("-i").file(stream).words("-fps_mode passthrough -f rawvideo -");
    Ok(md5::compute(ours.run()?.stdout) == md5::compute(theirs.run()?.stdout))
}
