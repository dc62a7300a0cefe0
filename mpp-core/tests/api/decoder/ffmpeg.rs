//! x264's streams in its rarer modes, decoded here and by FFmpeg.

use std::process::Command;

use mpp_core::{Framing, OutputFormat, Packet};

use super::support::*;

pub fn shell(command: &str) -> Vec<u8> {
    let output = Command::new("sh").args(["-c", command]).output().unwrap();
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn compare(format: &str, options: &str, edit: fn(&mut [u8])) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("stream.264");
    let source = "testsrc2=size=210x124:rate=50,noise=alls=12:allf=t,scroll=h=0.01:v=0.004,fade=in:0:20,interlace";
    shell(&format!(
        "ffmpeg -v error -f lavfi -i {source} -frames:v 24 -pix_fmt {format} -strict -1 -f yuv4mpegpipe - |
         x264 --quiet --demuxer y4m --keyint 12 {options} -o '{}' -",
        path.display()
    ));
    let mut stream = std::fs::read(&path).unwrap();
    edit(&mut stream);
    std::fs::write(&path, &stream).unwrap();
    let expected = shell(&format!("ffmpeg -v error -i '{}' -fps_mode passthrough -f rawvideo -", path.display()));
    let decoder = decoder(|config| (config.framing, config.output_format) = (Framing::Split, OutputFormat::Planar));
    let frames = decode(&decoder, [Packet::new(stream)]);
    assert_eq!(frames.len(), 24, "{options}");
    for (number, (frame, expected)) in frames.iter().zip(expected.chunks(expected.len() / 24)).enumerate() {
        let exact = frame.read().unwrap().rows().flatten().eq(expected);
        assert!(exact && frame.damage.is_empty(), "frame {number} of {format} with {options}");
    }
}

/// Each entropy coder, direct mode and scan, with weights, slices and custom matrices spread over them.
///
/// FFmpeg reports errors in what x264 writes with both interlacing and constrained intra, so that pair is left out.
fn compare_all(format: &str, options: &str) {
    compare_all_edited(format, options, |_| {});
}

fn compare_all_edited(format: &str, options: &str, edit: fn(&mut [u8])) {
    for tools in [
        "--no-interlaced --preset slow --direct spatial --weightp 2",
        "--no-interlaced --no-cabac --direct temporal --slices 3 --cqm jvt --constrained-intra",
        "--tff --preset slow --direct temporal --slices 2",
        "--bff --no-cabac --direct spatial --ref 6 --cqm jvt --partitions all",
        "--tff --direct spatial --deblock 2:-1",
    ] {
        compare(format, &format!("{options} {tools}"), edit);
    }
}

#[test]
#[ignore = "needs FFmpeg and x264"]
fn eight_bits() {
    compare_all("yuv420p", "--crf 24");
    compare_all("yuv422p", "--crf 24 --output-csp i422");
    compare_all("yuv444p", "--crf 24 --output-csp i444");
}

#[test]
#[ignore = "needs FFmpeg and x264"]
fn ten_bits() {
    compare_all("yuv420p10le", "--crf 20 --output-depth 10");
    compare_all("yuv422p10le", "--crf 20 --output-depth 10 --output-csp i422");
    compare_all("yuv444p10le", "--crf 20 --output-depth 10 --output-csp i444");
}

/// x264 has no 9-bit mode, but its 10-bit slices are also legal under a 9-bit sequence parameter set.
#[test]
#[ignore = "needs FFmpeg and x264"]
fn nine_bits() {
    compare_all_edited("yuv420p10le", "--crf 20 --output-depth 10", |stream| {
        let starts: Vec<_> = (0..stream.len()).filter(|&at| stream[at..].starts_with(&[0, 0, 1, 0x67])).collect();
        assert!(!starts.is_empty());
        for at in starts {
            // After the level: the id 1, the sampling 010, and the depths 011 011, which become 010 010.
            assert_eq!((stream[at + 7], stream[at + 8] >> 6), (0b1010_0110, 0b11));
            stream[at + 7] ^= 0b10;
            stream[at + 8] ^= 0b0100_0000;
        }
    });
}

#[test]
#[ignore = "needs FFmpeg and x264"]
fn lossless() {
    compare_all("yuv420p", "--qp 0");
    compare_all("yuv444p10le", "--qp 0 --output-depth 10 --output-csp i444");
}
