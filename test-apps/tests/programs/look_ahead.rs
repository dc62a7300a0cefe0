//! `mpi_enc_test` with frames that are held and reordered.

use crate::containers::TIMES;
use crate::support::{DECODER, ENCODER, Folder, Outcome, fixture};

const RECORDING: &str = "-w 208 -h 120 -g 0:25 --crf 26 --lookahead 12";

#[test]
fn the_bytes_depend_on_neither_threads_nor_mode_nor_cpu_level() {
    let folder = Folder::with(&[]);
    for flags in ["-n 40 -o -", "-n 40 -o - -bps 60k --preset quality"] {
        let run = |more: &str, level: &str| {
            let mut command = folder.command(ENCODER, &format!("{RECORDING} {flags} {more}"));
            Outcome::from(command.env("MPP_CPU", level).output().unwrap()).expect_frames(40)
        };
        let expected = run("--threads 1", "scalar");
        for (more, level) in [("--threads 3", "sse2"), ("--mode task", "avx2"), ("--threads 5 --mode task", "")] {
            assert!(run(more, level) == expected, "{flags} {more} {level}");
        }
    }
}

#[test]
fn the_reconstruction_is_written_in_display_order() {
    let folder = Folder::with(&[]);
    folder.run(ENCODER, &format!("{RECORDING} -fps 30:1:0/20:1:0 -n 30 --recon own.yuv -o out.h264")).expect_frames(30);
    assert!(folder.run(DECODER, "-i out.h264 -f planar --strict -o -").expect_frames(30) == folder.read("own.yuv"));
}

#[test]
fn uneven_times_go_through_to_every_container() {
    let folder = Folder::with(&[("in", &fixture("plain.mp4"))]);
    for output in ["out.mp4", "out.ts", "fragments.mp4 --container fmp4"] {
        folder.run(ENCODER, &format!("-i in --crf 20 --lookahead 8 -o {output}")).expect_frames(12);
        let times = folder.run(DECODER, &format!("-i {} --strict", output.split(' ').next().unwrap())).times();
        assert_eq!(times, TIMES.map(|time| time + times[0]), "{output}");
    }
}

#[test]
fn each_segment_holds_whole_gops() {
    let folder = Folder::with(&[]);
    let flags = "-fps 25 -n 60 --set rc:scene_cut=0 --recon own.yuv --segment 1 -o part%d.mp4";
    folder.run(ENCODER, &format!("{RECORDING} {flags}")).expect_frames(60);
    let parts = folder.names().into_iter().filter(|name| name.starts_with("part")).zip([25, 25, 10]);
    let decode =
        |(name, frames)| folder.run(DECODER, &format!("-i {name} -f planar --strict -o -")).expect_frames(frames);
    assert!(parts.flat_map(decode).eq(folder.read("own.yuv")));
}

#[test]
fn what_does_not_fit_together_is_a_usage_error() {
    for (flags, cause) in [
        ("--crf 23 -rc 1", "leave out -rc"),
        ("--crf 52", "1 to 51"),
        ("--crf 23 -t jpeg", "jpeg:q_factor"),
        ("--lookahead 9 -g 2", "rc:ref_cfg"),
        ("--lookahead 9 --backend soc-model", "SOC core"),
    ] {
        Folder::with(&[]).run(ENCODER, &format!("-w 64 -h 64 -n 1 {flags}")).expect_failure(2, cause);
    }
}
