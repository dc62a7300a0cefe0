//! Seeded spreads of x265's options, against x265's own picture hashes, or else against libde265.

use mpp_core::{Framing, OutputFormat, Packet};

use super::ffmpeg::shell;
use super::h265::decoder;
use super::support::decode;

const FRAMES: usize = 12;

/// One of each row is drawn.
const CHOICES: &[&[&str]] = &[
    &["--preset ultrafast", "--preset veryfast", "--preset medium", "--preset slow", "--preset slower"],
    &[
        "--ctu 16 --max-tu-size 16 --qg-size 16",
        "--ctu 32 --qg-size 16",
        "--ctu 64 --qg-size 32",
        "--ctu 64 --qg-size 8",
    ],
    &["--min-cu-size 8", "--min-cu-size 8", "--min-cu-size 16"],
    &[
        "--crf 12",
        "--crf 24 --aq-mode 2",
        "--crf 38",
        "--qp 2",
        "--qp 30",
        "--qp 51",
        "--lossless",
        "--crf 20 --cu-lossless",
    ],
    &["--bframes 0", "--bframes 3 --b-adapt 0", "--bframes 7 --no-b-pyramid", "--bframes 2 --temporal-layers"],
    &["--keyint 1", "--keyint 5 --open-gop", "--keyint 6 --no-open-gop", "--keyint 250", "--keyint 250"],
    &["--ref 1", "--ref 3", "--ref 6"],
    // With several slices, x265 3.5 may hang, or write a stream that is not what it reconstructed.
    &["--wpp", "--no-wpp"],
    &["--rect --amp", "--no-rect --no-amp"],
    &["--tu-intra-depth 1 --tu-inter-depth 1", "--tu-intra-depth 3 --tu-inter-depth 3"],
    &["--sao", "--no-sao"],
    &["--deblock 0:0", "--deblock=-4:3", "--no-deblock"],
    &["--signhide", "--no-signhide"],
    &["--tskip", "--no-tskip"],
    &["--weightp --weightb", "--no-weightp --no-weightb"],
    &["--temporal-mvp", "--no-temporal-mvp"],
    &["--strong-intra-smoothing", "--no-strong-intra-smoothing"],
    &["--constrained-intra", "", "", ""],
    &["--scaling-list default", "", ""],
    &["--cbqpoffs=-5 --crqpoffs 7", ""],
    &["--max-merge 1", "--max-merge 3", "--max-merge 5"],
    // x265 3.5 gets the chroma planes' CRCs wrong.
    &["--hash 1", "--hash 3"],
];

fn check_spread(format: &str, depth: u8, seeds: std::ops::Range<u64>) {
    let folder = tempfile::tempdir().unwrap();
    let [stream, judged] = ["stream.265", "judged.yuv"].map(|name| folder.path().join(name));
    let mut disputes = Vec::new();
    for seed in seeds {
        let mut dice = fastrand::Rng::with_seed(seed);
        let options = Vec::from_iter(CHOICES.iter().map(|row| row[dice.usize(..row.len())])).join(" ");
        let (width, height) = (2 * dice.usize(96..140), 2 * dice.usize(65..100));
        let source = format!("testsrc2=size={width}x{height},noise=alls=12:allf=t,scroll=h=0.01:v=0.004,fade=in:0:8");
        // x265 3.5 hangs after it has refused its options.
        shell(&format!(
            "ffmpeg -v error -f lavfi -i {source} -frames:v {FRAMES} -pix_fmt {format} -strict -1 -f yuv4mpegpipe - |
             timeout -s KILL 120 x265 --log-level error --y4m --frame-threads 1 --rc-lookahead 10 {options} --output-depth {depth} \
                  -o '{}' --input -",
            stream.display(),
        ));
        let decoder = decoder(|config| (config.framing, config.output_format) = (Framing::Split, OutputFormat::Planar));
        let frames = decode(&decoder, [Packet::new(std::fs::read(&stream).unwrap())]);
        assert_eq!(frames.len(), FRAMES, "seed {seed}: {options}");
        if frames.iter().all(|frame| frame.damage.is_empty()) {
            continue;
        }
        // Now and then x265 3.5 does not reconstruct what it codes, so that no decoder agrees with its hashes.
        shell(&format!("libde265-dec265 -q -o '{}' '{}'", judged.display(), stream.display()));
        let ours = frames.iter().flat_map(|frame| Vec::from_iter(frame.read().unwrap().rows().flatten().copied()));
        assert!(ours.eq(std::fs::read(&judged).unwrap()), "{format}, seed {seed}: {options}");
        disputes.push(seed);
    }
    assert!(disputes.len() <= 2, "{format}: the hashes of seeds {disputes:?} are not those of the pictures");
}

#[test]
#[ignore = "needs FFmpeg, x265 and libde265"]
fn main_profiles() {
    check_spread("yuv420p", 8, 0..24);
    check_spread("yuv420p10le", 10, 100..116);
}

#[test]
#[ignore = "needs FFmpeg, x265 and libde265"]
fn range_extensions() {
    let formats = [("gray", 8), ("yuv422p", 8), ("yuv444p", 8), ("yuv422p10le", 10), ("yuv444p10le", 10)];
    let twelve_bits = ["gray12le", "yuv420p12le", "yuv422p12le", "yuv444p12le"].map(|format| (format, 12));
    for ((format, depth), first) in formats.into_iter().chain(twelve_bits).zip((200..).step_by(10)) {
        check_spread(format, depth, first..first + 3);
    }
}
