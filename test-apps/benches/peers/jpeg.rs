//! JPEG in both directions beside libjpeg-turbo, between files and 4:2:0 planes.

use std::path::{Path, PathBuf};

use mpp_format::FrameReader;
use mpp_test_apps::Failure;
use tempfile::TempDir;

use crate::clip;
use crate::run::{DECODER, ENCODER, Line};
use crate::stopwatch::{Stopwatch, Work, median};

/// The sizes in the tables of TI's report on its TMS320C6000 codec.
const SMALL_SIZES: [&str; 5] = ["128:128", "256:256", "352:288", "640:480", "720:480"];
const OWN_SIZE: &str = "iw:ih";
const QUALITY: u8 = 85;

/// A picture is coded again and again until it has given this many.
const TIMED_PIXELS: usize = 400_000_000;
/// An input file has copies up to about this many, so that opening it again costs little.
const FILE_PIXELS: usize = 1_000_000;

/// Takes the first picture of each file. That of the first file is also scaled to the small sizes.
pub fn measure(files: impl Iterator<Item = PathBuf>, stopwatch: &Stopwatch) -> Result<(), Failure> {
    let folder = TempDir::new().map_err(Failure::io("make", "a temporary folder"))?;
    println!("| Picture | Size | Encode fps | Peer's | Ratio | Decode fps | Peer's | Ratio |");
    println!("{}|", "| --- ".repeat(8));
    for (index, file) in files.enumerate() {
        for size in SMALL_SIZES.into_iter().filter(|_| index == 0).chain([OWN_SIZE]) {
            println!("| {} | {} |", clip::name(&file), measure_picture(&file, size, folder.path(), stopwatch)?);
        }
    }
    Ok(())
}

/// The cells of a row, after the name.
fn measure_picture(file: &Path, size: &str, folder: &Path, stopwatch: &Stopwatch) -> Result<String, Failure> {
    let [rgb, tagged, raw, coded] = ["rgb.ppm", "raw.y4m", "raw.i420", "coded.mjpeg"].map(|name| folder.join(name));
    Line::ffmpeg().words("-i").file(file).words(format!("-frames:v 1 -vf scale={size}")).file(&rgb).run()?;
    Line::ffmpeg().words("-i").file(&rgb).words("-pix_fmt yuvj420p").file(&tagged).run()?;
    let layout = FrameReader::open(&tagged)?.peek()?.layout();
    let layout = layout.ok_or_else(|| Failure::Failed(format!("{file:?} has no picture")))?;
    let (width, height) = (layout.width(), layout.height());
    let planes = Line::ffmpeg().words("-i").file(&tagged).words("-f rawvideo -").run()?.stdout;
    clip::write(&raw, planes.repeat(FILE_PIXELS.div_ceil(width * height)))?;

    let settings = format!("-w {width} -h {height} -f i420 -t jpeg -qc {QUALITY} -i");
    let (encode, decode) = (Line::new(ENCODER).words(settings).file(&raw), Line::new(DECODER).words("-i").file(&coded));
    encode.clone().words("-o").file(&coded).run()?;
    let frames = TIMED_PIXELS.div_ceil(width * height).max(2);
    let ours = [encode, decode].map(|line| Work::ours(line.words(format!("-n {frames}")), stopwatch.threads));

    let (mut our_rates, mut peer_rates) = ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
    for _ in 0..stopwatch.runs {
        for (side, peer_rate) in turbo_rates(&rgb, stopwatch)?.into_iter().enumerate() {
            our_rates[side].push((frames - 1) as f64 / stopwatch.net_seconds(&ours[side])?);
            peer_rates[side].push(peer_rate);
        }
    }
    let cells = our_rates.map(median).into_iter().zip(peer_rates.map(median));
    let cells: Vec<_> = cells.map(|(ours, theirs)| format!("{ours:.0} | {theirs:.0} | {:.2}", ours / theirs)).collect();
    Ok(format!("{width}x{height} | {}", cells.join(" | ")))
}

/// Frames a second from planes to a file and back, as libjpeg-turbo's own benchmark reports them.
fn turbo_rates(rgb: &Path, stopwatch: &Stopwatch) -> Result<[f64; 2], Failure> {
    let flags = format!("{QUALITY} -yuv -subsamp 420 -nowrite -warmup 0.1 -benchtime 0.5");
    let run = |more: &str| stopwatch.pinned(&Line::new("tjbench").file(rgb).words(format!("{flags}{more}"))).run();
    // The newest versions always use the accurate DCT, and refuse the flag.
    let report = run(" -accuratedct").or_else(|_| run(""))?.stdout;
    let report = String::from_utf8_lossy(&report);
    let rate = |title: &str| {
        let figure = report.split_once(title).and_then(|(_, rest)| rest.split_once("Frame rate:"));
        let rate = figure.and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
        rate.ok_or_else(|| Failure::Failed(format!("tjbench gave no rate for {title:?}")))
    };
    Ok([rate("Comp from YUV")?, rate("Decomp to YUV")?])
}
