//! Pictures with lost slices, beside FFmpeg's. With `--nocapture` it prints the table of `docs/performance.md`.

use std::path::{Path, PathBuf};

use crate::support::{DECODER, ENCODER, Folder};

const FRAMES: usize = 48;
const LOST_PERCENT: u8 = 3;

/// A name, the encoder, and its flags. Each stream has a key frame every 24.
const STREAMS: [(&str, &str, &str); 5] = [
    ("Baseline, 4 slices", "x264", "--profile baseline --slices 4"),
    ("High, slices of 1,200 bytes", "x264", "--tune zerolatency --slice-max-size 1200"),
    ("High, B frames, 8 slices", "x264", "--slices 8"),
    ("H.265", ENCODER, ""),
    ("H.265, B frames", ENCODER, "--lookahead 8"),
];

fn run(folder: &Folder, program: &str, arguments: &str) -> Vec<u8> {
    let outcome = folder.run(program, arguments);
    assert_eq!(outcome.code, Some(0), "{program} {arguments}: {}", outcome.messages);
    outcome.output
}

/// A picture's first slice is spared, since FFmpeg may drop a picture without it.
fn with_slices_lost(stream: &[u8], is_h265: bool, dice: &mut fastrand::Rng) -> Vec<u8> {
    let starts = (0..stream.len()).filter(|&at| stream[at..].starts_with(&[0, 0, 1]));
    let cuts: Vec<_> = starts.chain([stream.len()]).collect();
    let is_later_slice = |unit: &[u8]| match is_h265 {
        true => unit[3] >> 1 < 32 && unit[5] < 128,
        false => matches!(unit[3] & 31, 1 | 5) && unit[4] < 128,
    };
    let units = cuts.windows(2).map(|cut| &stream[cut[0]..cut[1]]);
    units.filter(|unit| !is_later_slice(unit) || dice.u8(..100) >= LOST_PERCENT).flatten().copied().collect()
}

/// Over all planes and frames. What is above 60 dB looks the same.
fn psnr(found: &[u8], wanted: &[u8]) -> f64 {
    assert_eq!(found.len(), wanted.len());
    let squares: u64 = found.iter().zip(wanted).map(|(&a, &b)| u64::from(a.abs_diff(b)).pow(2)).sum();
    (10.0 * (255.0 * 255.0 * found.len() as f64 / squares as f64).log10()).min(60.0)
}

/// For each kind of stream, our PSNR and FFmpeg's against the frames of the whole stream.
fn measure(clip: &Path, dice: &mut fastrand::Rng) -> [[f64; 2]; STREAMS.len()] {
    let folder = Folder::with(&[("clip", &std::fs::read(clip).unwrap())]);
    run(&folder, "ffmpeg", &format!("-i clip -frames:v {FRAMES} -vf scale=640:-16,format=yuv420p raw.y4m"));
    STREAMS.map(|(_, encoder, flags)| {
        let is_h265 = encoder == ENCODER;
        let (name, common) = match is_h265 {
            true => ("265", "-t h265 --preset fastest -rc 2 -qc 27 -g 0:24 --set split:mode=2 --set split:arg=10 -i"),
            false => ("264", "--preset veryfast --crf 23 --keyint 24 --threads 1"),
        };
        run(&folder, encoder, &format!("{flags} -o stream.{name} {common} raw.y4m"));
        let decode = || run(&folder, DECODER, &format!("-i stream.{name} -f planar -o -"));
        let (whole, name) = (decode(), format!("stream.{name}"));
        std::fs::write(folder.path(&name), with_slices_lost(&folder.read(&name), is_h265, dice)).unwrap();
        let theirs = run(&folder, "ffmpeg", &format!("-threads 1 -i {name} -fps_mode passthrough -f rawvideo -"));
        [psnr(&decode(), &whole), psnr(&theirs, &whole)]
    })
}

#[test]
#[ignore = "needs FFmpeg, x264 and the corpus in MPP_CORPUS"]
fn lost_slices_are_concealed_at_least_as_well_as_by_ffmpeg() {
    let footage = PathBuf::from(std::env::var_os("MPP_CORPUS").unwrap()).join("footage");
    let mut clips: Vec<_> = footage.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    clips.retain(|path| path.extension().is_some_and(|extension| extension == "h264"));
    clips.sort();
    let mut dice = fastrand::Rng::with_seed(1);
    let results: Vec<_> = clips.iter().map(|clip| measure(clip, &mut dice)).collect();
    println!("| Stream | Ours, dB | FFmpeg's | Our lead on the worst clip |\n| --- | --- | --- | --- |");
    for (kind, (name, ..)) in STREAMS.into_iter().enumerate() {
        let [ours, theirs] =
            [0, 1].map(|side| results.iter().map(|clip| clip[kind][side]).sum::<f64>() / clips.len() as f64);
        let least = results.iter().map(|clip| clip[kind][0] - clip[kind][1]).fold(f64::INFINITY, f64::min);
        println!("| {name} | {ours:.1} | {theirs:.1} | {least:+.1} |");
        assert!(theirs < 60.0 && ours >= theirs, "{name}: {ours:.2} dB against {theirs:.2}");
    }
}
