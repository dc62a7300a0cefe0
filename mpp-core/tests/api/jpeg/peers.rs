//! libjpeg-turbo's programs and FFmpeg as judges, and as makers of files.

use std::io::{Seek, Write};
use std::process::Command;

use mpp_core::jpeg::QuantTables;
use mpp_core::{Frame, PixelFormat};

use super::support::*;

/// The output of a command that reads `input`, and has no complaint.
#[track_caller]
fn filter(command: &str, input: &[u8]) -> Vec<u8> {
    let (mut file, mut words) = (tempfile::tempfile().unwrap(), command.split_whitespace());
    file.write_all(input).and_then(|()| file.rewind()).unwrap();
    let output = Command::new(words.next().unwrap()).args(words).stdin(file).output().unwrap();
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{command}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    output.stdout
}

/// Luma must be exact. RGB may differ by the rounding of the matrix.
#[track_caller]
fn expect_as_djpeg(file: &[u8], what: &str) {
    let frame = decode(file);
    for (flag, format, tolerance) in [("-grayscale", PixelFormat::Grey, 0), ("-rgb", PixelFormat::Rgb888, 1)] {
        let (ours, theirs) =
            (samples(&in_format(&frame, format)), filter(&format!("djpeg -dct int -nosmooth {flag}"), file));
        assert!(largest_difference(&ours, &theirs[theirs.len() - ours.len()..]) <= tolerance, "{flag} of {what}");
    }
}

/// FFmpeg has another inverse DCT, which may be one off in the other direction.
#[track_caller]
fn expect_as_ffmpeg(stream: &[u8], what: &str) {
    let planar = |frame: Frame| samples(&in_format(&frame, PixelFormat::planar(format(&frame).chroma(), 8).unwrap()));
    let ours: Vec<u8> = outcomes(&decoder(|_| {}), [stream]).into_iter().map(Result::unwrap).flat_map(planar).collect();
    let command = "ffmpeg -v error -err_detect explode -xerror -f mjpeg -i - -fps_mode passthrough -f rawvideo -";
    assert!(largest_difference(&ours, &filter(command, stream)) <= 2, "{what}");
}

fn ppm(width: usize, height: usize) -> Vec<u8> {
    [
        format!("P6 {width} {height} 255\n").into_bytes(),
        samples(&in_format(&picture(width, height), PixelFormat::Rgb888)),
    ]
    .concat()
}

#[test]
#[ignore = "needs djpeg and FFmpeg"]
fn they_read_every_kind_of_file_that_is_written() {
    for ((width, height), sampling) in
        [(1, 1), (17, 9), (64, 48), (1001, 403)].into_iter().flat_map(|size| SAMPLINGS.map(|own| (size, own)))
    {
        let (source, what) = (picture(width, height), format!("{width}x{height} {sampling}"));
        let write = |source: &Frame, keys: &str| encode(source, &format!("jpeg:sampling={sampling} {keys}"));
        let mut files = OPTIONS.map(|options| write(&source, options)).to_vec();
        files.extend(["jpeg:q_factor=1", "jpeg:q_factor=100", "jpeg:max_bytes=900"].map(|keys| write(&source, keys)));
        files.push(write(&with_meta(source, QuantTables { luma: [2; 64], cb: [9; 64], cr: [30; 64] }), ""));
        files.iter().enumerate().for_each(|(number, file)| expect_as_djpeg(file, &format!("{what}, file {number}")));
        expect_as_ffmpeg(&files.concat(), &what);
    }
}

#[test]
#[ignore = "needs cjpeg"]
fn the_scan_of_a_grey_picture_is_that_of_cjpeg() {
    let source = in_format(&picture(203, 77), PixelFormat::Grey);
    for quality in [1, 30, 85, 100] {
        let pgm = [&b"P5 203 77 255\n"[..], &samples(&source)].concat();
        let theirs = filter(&format!("cjpeg -dct int -baseline -quality {quality}"), &pgm);
        let ours = encode(&source, &format!("jpeg:q_factor={quality}"));
        assert!(ours[find_marker(&ours, 0xDA)..] == theirs[find_marker(&theirs, 0xDA)..], "at {quality}");
    }
}

#[test]
#[ignore = "needs cjpeg and djpeg"]
fn cjpegs_files_are_read_as_djpeg_reads_them() {
    let source = ppm(1011, 403);
    for sampling in
        ["1x1", "2x1", "1x2", "2x2", "4x1", "4x2", "3x2", "1x4", "2x2,1x2,1x2", "2x2,2x1,1x2", "1x1,2x2,2x2"]
    {
        for flags in ["", "-optimize -restart 5B", "-progressive -quality 95", "-progressive -restart 1"] {
            let command = format!("cjpeg -sample {sampling} {flags}");
            expect_as_djpeg(&filter(&command, &source), &command);
        }
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn ffmpegs_motion_jpeg_is_read_as_it_reads_it() {
    for format in ["yuvj420p", "yuvj422p", "yuvj444p"] {
        let source = "-f lavfi -i testsrc2=size=210x124 -frames:v 5";
        expect_as_ffmpeg(&filter(&format!("ffmpeg -v error {source} -pix_fmt {format} -f mjpeg -"), &[]), format);
    }
}
