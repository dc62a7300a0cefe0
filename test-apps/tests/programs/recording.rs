//! Every way in which a recording from a pipe can end.

use std::io::{BufRead, BufReader, PipeReader, PipeWriter, Read, Write};
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::film::{aac, top_boxes, write_film};
use crate::stopping::signal;
use crate::support::{DECODER, ENCODER, Folder, Outcome};

const KINDS: [&str; 3] = ["mp4", "ts", "h264"];
const HEADER: &[u8] = b"YUV4MPEG2 W32 H32 F25:1\n";

/// Noise, so that each frame takes about as many bytes.
fn frames(count: usize) -> Vec<u8> {
    let mut dice = fastrand::Rng::with_seed(1);
    (0..count)
        .flat_map(|_| b"FRAME\n".iter().copied().chain((0..32 * 48).map(|_| dice.u8(..))).collect::<Vec<_>>())
        .collect()
}

fn y4m(count: usize) -> Vec<u8> {
    [HEADER, &frames(count)].concat()
}

/// The frames in a file that has no fault.
fn frames_in(folder: &Folder, name: &str) -> Option<usize> {
    let outcome = folder.run(DECODER, &format!("--strict -i {name} -o -"));
    (outcome.code == Some(0)).then_some(outcome.output.len() / (32 * 48))
}

/// Gives a program 33 frames, and leaves its pipe open when it has encoded them.
fn record(mut child: Child) -> Child {
    child.stdin.as_mut().unwrap().write_all(&y4m(33)).unwrap();
    let lines = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert!(lines.map(Result::unwrap).any(|line| line.contains("frame 32 ")));
    child
}

#[test]
fn a_signal_or_the_end_of_the_pipe_completes_it_and_replaces_the_old_file() {
    for kind in KINDS {
        for ending in ["INT", "TERM", "HUP", "the end"] {
            let (name, beside) = (format!("out.{kind}"), format!("out.new.{kind}"));
            let folder = Folder::with(&[(&name, b"old")]);
            let mut child = record(folder.start(ENCODER, &format!("-i - -o {name}")));
            assert_eq!((folder.read(&name), folder.path(&beside).exists()), (b"old".to_vec(), true));
            let _open = child.stdin.take().filter(|_| ending != "the end").inspect(|_| signal(&child, ending));
            Outcome::from(child.wait_with_output().unwrap()).expect_frames(33);
            assert_eq!((frames_in(&folder, &name), folder.names()), (Some(33), vec![name.clone()]), "{ending}");
            assert!(kind != "mp4" || top_boxes(&folder.read(&name)) == ["ftyp", "mdat", "moov"]);
        }
    }
}

#[test]
fn under_nohup_it_goes_on() {
    let folder = Folder::with(&[]);
    let mut child = record(folder.start("nohup", &format!("{ENCODER} -i - -o out.mp4")));
    signal(&child, "HUP");
    std::thread::sleep(Duration::from_millis(300));
    child.stdin.take().unwrap().write_all(&frames(2)).unwrap();
    Outcome::from(child.wait_with_output().unwrap()).expect_frames(35);
}

#[test]
fn a_kill_costs_less_than_the_last_second() {
    for kind in KINDS {
        let (folder, name) = (Folder::with(&[]), format!("out.{kind}"));
        let mut child = record(folder.start(ENCODER, &format!("-i - -o {name}")));
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!(frames_in(&folder, &name) >= Some(33 - 10) && folder.names() == [name]);
    }
}

#[test]
fn a_kill_during_a_copy_keeps_the_sound_too() {
    let folder = Folder::with(&[]);
    write_film(&folder, "film.ts", aac(), |_| {});
    for name in ["out.mp4", "out.ts"] {
        let mut child = folder.start(ENCODER, &format!("-i - --copy -o {name}"));
        child.stdin.as_mut().unwrap().write_all(&folder.read("film.ts")).unwrap();
        let lines = BufReader::new(child.stderr.as_mut().unwrap()).lines();
        assert!(lines.map(Result::unwrap).any(|line| line.contains("frame 98 ")));
        child.kill().and_then(|()| child.wait()).unwrap();
        // The kill may come within a write, which the reader then warns of.
        let mut reader = mpp_format::Reader::open(folder.path(name)).unwrap();
        let tracks: Vec<_> = std::iter::from_fn(|| Some(reader.next_packet().unwrap()?.track)).collect();
        let [frames, sound] = [0, 1].map(|track| tracks.iter().filter(|&&own| own == track).count());
        assert!(frames >= 75 && sound >= 3 * 48_000 / 1024, "{name}: {frames} {sound}");
    }
}

#[test]
fn what_a_stalled_source_gave_reaches_the_file() {
    let folder = Folder::with(&[]);
    let mut child = record(folder.start(ENCODER, "-i - -o out.mp4"));
    let arrives = (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        frames_in(&folder, "out.mp4") == Some(33)
    });
    child.stdin.take().unwrap().write_all(&frames(7)).unwrap();
    Outcome::from(child.wait_with_output().unwrap()).expect_frames(40);
    let times = folder.run(DECODER, "--strict -i out.mp4").times();
    assert!(arrives && times == (0..40).map(|frame| 40 * frame).collect::<Vec<_>>(), "{times:?}");
}

#[test]
fn bad_input_keeps_both_files_and_names_the_new_one() {
    for (program, kind) in [(ENCODER, "mp4"), (ENCODER, "ts"), (ENCODER, "h264"), (DECODER, "y4m")] {
        let (name, beside) = (format!("out.{kind}"), format!("out.new.{kind}"));
        let folder = Folder::with(&[(&name, b"old"), ("in", &[&y4m(33)[..], b"rubbish\n"].concat())]);
        folder.run(program, &format!("-i in -o {name}")).expect_failure(1, "no FRAME line");
        assert_eq!(folder.names(), ["in", &name]);
        folder
            .run_piped(program, &format!("-i - -o {name}"), &folder.read("in"))
            .expect_failure(1, &format!("{beside}\""));
        assert_eq!((folder.read(&name), frames_in(&folder, &beside)), (b"old".to_vec(), Some(33)));
    }
    let folder = Folder::with(&[]);
    folder.run_piped(ENCODER, "-i - -o out.mp4", HEADER).expect_failure(1, "no whole frame");
    assert!(folder.names().is_empty());
}

/// A limit on the size of files stands in for the disk.
#[test]
fn a_full_disk_costs_less_than_the_last_second() {
    let run = |folder: &Folder, blocks: usize, flags: &str| {
        std::fs::write(folder.path("run"), format!("ulimit -f {blocks}; exec {ENCODER} -i - -rc 2 -qc 20 {flags}"))
            .unwrap();
        folder.run_piped("sh", "run", &y4m(100))
    };
    for kind in KINDS {
        let (folder, name) = (Folder::with(&[]), format!("out.{kind}"));
        let outcome = run(&folder, 100, &format!("-o {name}"));
        outcome.expect_failure(1, &format!("what was recorded is kept in \"{name}\""));
        let encoded = outcome.messages.matches("encoded frame").count();
        assert!(encoded > 20 && frames_in(&folder, &name) >= Some(encoded - 10), "{kind}: {encoded}");
    }
    // There is room for every fragment, and not for the index.
    let folder = Folder::with(&[]);
    run(&folder, 10_000, "-o whole.mp4").expect_frames(100);
    run(&folder, (folder.read("whole.mp4").len() - 1) / 512, "-o out.mp4").expect_failure(1, "kept in \"out.mp4\"");
    assert_eq!(frames_in(&folder, "out.mp4"), Some(100));
}

fn start_with_side(folder: &Folder, arguments: &str, side: &PipeWriter) -> Child {
    let mut command = folder.command(ENCODER, arguments);
    command.stdin(Stdio::piped()).stdout(side.try_clone().unwrap()).stderr(Stdio::piped()).spawn().unwrap()
}

/// A program that another test is starting has a copy of the reader for a moment, so this waits until a write fails.
fn close(reader: PipeReader, mut writer: &PipeWriter) {
    drop(reader);
    while writer.write_all(&[0]).is_ok() {}
}

#[test]
fn a_closed_side_pipe_ends_it_quietly_and_whole() {
    let (folder, (mut reader, side)) = (Folder::with(&[]), std::io::pipe().unwrap());
    let child = start_with_side(&folder, "-i - --recon - -o out.mp4", &side);
    let head = std::thread::spawn(move || reader.read_exact(&mut [0; 33 * 32 * 48]).map(|()| reader).unwrap());
    let mut child = record(child);
    close(head.join().unwrap(), &side);
    child.stdin.as_mut().unwrap().write_all(&frames(1)).unwrap();
    let outcome = Outcome::from(child.wait_with_output().unwrap());
    assert!(outcome.code == Some(0) && outcome.messages.lines().all(|line| line.starts_with("chn")), "{outcome:?}");
    assert!(
        frames_in(&folder, "out.mp4") == Some(34) && top_boxes(&folder.read("out.mp4")) == ["ftyp", "mdat", "moov"]
    );
}

#[test]
fn a_closed_side_pipe_costs_none_of_the_frames_that_the_encoder_holds() {
    let (folder, (reader, side)) = (Folder::with(&[]), std::io::pipe().unwrap());
    close(reader, &side);
    let mut child = start_with_side(&folder, "-i - -v q --lookahead 30 --recon - -o out.mp4", &side);
    // It ends before it has read them all.
    let _ = child.stdin.take().unwrap().write_all(&y4m(50));
    let outcome = Outcome::from(child.wait_with_output().unwrap());
    assert!(outcome.code == Some(0) && outcome.messages.is_empty(), "{outcome:?}");
    assert!(frames_in(&folder, "out.mp4") >= Some(30));
}

#[test]
fn a_failure_keeps_every_segment() {
    let folder = Folder::with(&[]);
    let input = [&y4m(33)[..], b"rubbish\n"].concat();
    folder.run_piped(ENCODER, "-i - -g 0:25 --segment 1 -o %d.mp4", &input).expect_failure(1, "kept in \"1.mp4\"");
    assert_eq!(["0.mp4", "1.mp4"].map(|name| frames_in(&folder, name)), [Some(25), Some(8)]);
}
