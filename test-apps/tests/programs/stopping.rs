//! Ctrl-C and SIGTERM.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::time::Duration;

use crate::pcm_stream::{USUAL, nv12};
use crate::support::{DECODER, ENCODER, Folder, Outcome};

pub fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").arg("-c").arg(format!("kill -{name} {}", child.id())).status().unwrap().success());
}

/// Signals after three frames, while the input is still open. Gives the frames of the closing line.
fn stop(mut child: Child, name: &str) -> usize {
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.by_ref().take(3).filter(|line| line.starts_with("chn")).count(), 3);
    signal(&child, name);
    let rest: Vec<_> = lines.filter(|line| !line.starts_with("chn")).collect();
    assert!(child.wait().unwrap().success() && rest.len() == 1, "{rest:?}");
    rest[0].split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn an_endless_run_leaves_a_whole_file_and_no_other() {
    for (file, name) in [("out.mp4", "INT"), ("out.h264", "TERM")] {
        let folder = Folder::with(&[(file, b"old")]);
        let frames = stop(folder.start(ENCODER, &format!("-w 64 -h 48 -o {file}")), name);
        folder.run(DECODER, &format!("--strict -v q -i {file}")).expect_frames(frames);
        assert_eq!(folder.names(), [file]);
    }
}

#[test]
fn a_silent_pipe_does_not_hold_the_end_up() {
    let (folder, stream) = (Folder::with(&[]), USUAL.stream(4));
    let start = |program, arguments, input: &[u8]| {
        let child = folder.start(program, arguments);
        child.stdin.as_ref().unwrap().write_all(input).unwrap();
        child
    };
    assert_eq!(stop(start(DECODER, "-i - -o frames", &stream[..stream.len() - 100]), "INT"), 3);
    assert_eq!(folder.read("frames"), nv12(0..3));
    assert_eq!(stop(start(ENCODER, "-i - -w 16 -h 16 -o out.mp4", &[128; 384 * 3 + 100]), "INT"), 3);
    folder.run(DECODER, "--strict -i out.mp4").expect_frames(3);
    assert_eq!(folder.names(), ["frames", "out.mp4"]);
}

#[test]
fn a_named_pipe_is_waited_for_until_it_has_a_writer_or_a_signal_comes() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.run("mkfifo", "pipe").code, Some(0));
    let child = folder.start(DECODER, "-i pipe -o -");
    std::fs::write(folder.path("pipe"), USUAL.stream(2)).unwrap();
    assert_eq!(Outcome::from(child.wait_with_output().unwrap()).expect_frames(2), nv12(0..2));

    let child = folder.start(DECODER, "-i pipe");
    let is_pipe = |entry: std::fs::DirEntry| entry.path().read_link().is_ok_and(|path| path.ends_with("pipe"));
    let has_opened = |_| {
        std::thread::sleep(Duration::from_millis(10));
        std::fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap().flatten().any(is_pipe)
    };
    let opened = (0..3000).any(has_opened);
    signal(&child, if opened { "INT" } else { "KILL" });
    Outcome::from(child.wait_with_output().unwrap()).expect_failure(1, "stopped before the first frame");
}

#[test]
fn a_second_signal_ends_a_run_that_is_stuck() {
    let folder = Folder::with(&[]);
    // One frame is more than a pipe holds.
    let mut child = folder.start(ENCODER, "-w 1280 -h 960 -t jpeg --recon - -o out");
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    while child.try_wait().unwrap().is_none() {
        signal(&child, "TERM");
        std::thread::sleep(Duration::from_millis(300));
    }
    assert_eq!((child.wait().unwrap().signal(), folder.names()), (Some(15), vec![]));
}
