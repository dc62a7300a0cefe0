//! Recordings from a camera that drops frames, fails or dies.

use std::io::{BufRead, BufReader};

use mpp_core::camera::CameraConfig;

use super::vivid::*;
use crate::support::{DECODER, ENCODER, Outcome, PROCESSOR};

const RECORD: &str = "-i /dev/video0 --preset fastest -o out.mp4";

/// Sets one of vivid's controls once the program has put out three frames. The guest's clock is steady, so that comes
/// long before the last.
fn run_with_fault(vivid: &Vivid, program: &str, flags: &str, control: &str) -> Outcome {
    let mut child = vivid.0.start(program, &format!("{flags} -n 60"));
    let mut messages = String::new();
    for line in BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap) {
        if line.split(' ').skip_while(|&word| word != "frame").nth(1) == Some("2") {
            vivid.set(&format!("-c {control}"));
        }
        messages += &(line + "\n");
    }
    Outcome { messages, ..child.wait_with_output().unwrap().into() }
}

/// Checks that the count in the last line is that of the gaps in the file, and gives it with the number of frames.
#[track_caller]
fn lost_and_kept(vivid: &Vivid, outcome: &Outcome) -> (i64, i64) {
    let decoded = vivid.0.run(DECODER, "-i out.mp4 --strict");
    let times = decoded.times();
    decoded.expect_frames(times.len());
    let gaps = ((times[times.len() - 1] - times[0]) * 30 + 500) / 1000 + 1 - times.len() as i64;
    let told = outcome.messages.rsplit_once("frames lost by the camera: ");
    let told = told.map_or(0, |(_, rest)| rest.split([';', '\n']).next().unwrap().parse().unwrap());
    // A restart takes no whole number of periods.
    let slack = outcome.messages.contains("restarted").into();
    assert!(gaps.abs_diff(told) <= slack, "{times:?}\n{}", outcome.messages);
    (told, times.len() as i64)
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn dropped_frames_are_counted_and_told() {
    let vivid = Vivid::new(false, WEBCAM);
    let outcome = vivid.0.run(ENCODER, &format!("{RECORD} -n 20"));
    assert_eq!(lost_and_kept(&vivid, &outcome), (0, 20));

    vivid.set("-c percentage_of_dropped_buffers=50,wrap_sequence_number=1");
    let outcome = vivid.0.run(ENCODER, &format!("{RECORD} -n 100 -v q"));
    assert!(lost_and_kept(&vivid, &outcome).0 > 0 && outcome.messages.contains("frames of the camera are lost"));
    outcome.expect_frames(100);
    vivid.0.run(DECODER, "-i /dev/video0 -n 100 --strict").expect_failure(1, "frames of the camera are lost");
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn a_field_whose_partner_was_dropped_is_not_woven_with_another() {
    let vivid = Vivid::new(false, S_VIDEO);
    vivid.set("-s pal");
    vivid.set("-v field=alternate,height=288 -c percentage_of_dropped_buffers=30");
    let mut camera = vivid.open(CameraConfig::default());
    let times: Vec<_> = (0..50).map(|_| next_frame(&mut camera)).map(|frame| (frame.pts, frame.field_order)).collect();
    assert!(times.iter().all(|&(_, order)| order == mpp_core::FieldOrder::TopFirst));
    let periods = (times[49].0 - times[0].0 + 20_000) / 40_000;
    assert!(periods > 49 && camera.lost_frames() as i64 == periods - 49, "{} of {periods}", camera.lost_frames());
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn faults_that_pass_do_not_end_the_recording() {
    let vivid = Vivid::new(true, WEBCAM);
    for (button, message) in [
        ("inject_v4l2_buf_flag_error", "frames lost by the camera: 1"),
        ("inject_vidioc_qbuf_error", "60 frames in"),
        ("inject_fatal_streaming_error", "the camera goes on, restarted, after"),
    ] {
        let outcome = run_with_fault(&vivid, ENCODER, RECORD, &format!("{button}=1"));
        assert!(outcome.messages.contains(message), "{}", outcome.messages);
        assert_eq!(lost_and_kept(&vivid, &outcome).1, 60);
        outcome.expect_frames(60);
    }
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn time_goes_on_where_the_drivers_clock_wraps() {
    let vivid = Vivid::new(false, WEBCAM);
    // Its 64 bits of nanoseconds run out after 16 s.
    vivid.set("-c wrap_timestamp=1 -p 2");
    vivid.0.run(ENCODER, &format!("{RECORD} -fps 2 -n 40")).expect_frames(40);
    let times = vivid.0.run(DECODER, "-i out.mp4").times();
    assert!(times.len() == 40 && times.windows(2).all(|pair| (pair[1] - pair[0]).abs_diff(500) < 100), "{times:?}");
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn an_unplugged_camera_fails_the_run_and_leaves_a_whole_file() {
    let vivid = Vivid::new(false, WEBCAM);
    let outcome = run_with_fault(&vivid, ENCODER, RECORD, "disconnect=1");
    outcome.expect_failure(1, "No such device");
    assert_eq!(lost_and_kept(&vivid, &outcome).1, outcome.messages.matches("encoded frame").count() as i64);
    let last = |name: &[u8]| vivid.0.read("out.mp4").windows(4).rposition(|found| found == name);
    assert!(last(b"moov") > last(b"mdat"), "it has no index");

    for program in [DECODER, PROCESSOR] {
        let vivid = Vivid::new(false, WEBCAM);
        let outcome = run_with_fault(&vivid, program, "-i /dev/video0 -o out.y4m", "disconnect=1");
        outcome.expect_failure(1, "No such device");
        vivid.0.run(DECODER, "-i out.y4m --strict").expect_frames(outcome.messages.matches("chn 0").count());
    }
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn a_silent_camera_fails_the_run() {
    let vivid = Vivid::new(false, WEBCAM);
    let outcome = run_with_fault(&vivid, ENCODER, RECORD, "percentage_of_dropped_buffers=100");
    outcome.expect_failure(1, "no whole picture in 10s");
    assert!(lost_and_kept(&vivid, &outcome).1 >= 3);
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn a_failure_to_start_names_its_step() {
    let vivid = Vivid::new(false, WEBCAM);
    for step in ["reqbufs", "qbuf", "streamon"] {
        vivid.set(&format!("-c inject_vidioc_{step}_error=1"));
        vivid.0.run(ENCODER, RECORD).expect_failure(1, &format!("(VIDIOC_{}) failed", step.to_uppercase()));
    }
    let before = vivid.set("-V -P");
    vivid.0.run(ENCODER, &format!("{RECORD} -w 650 -h 360")).expect_failure(1, "its nearest is 640x360");
    assert_eq!(vivid.set("-V -P"), before);
    let _camera = vivid.open(CameraConfig::default());
    vivid.0.run(ENCODER, RECORD).expect_failure(1, "another program may be using it");
}
