//! The example `recorder`. Its soak lasts as long as `MPP_SOAK_SECONDS` says, with a server that comes and goes.

use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use mpp_core::Frame;
use mpp_format::{FrameReader, Reader};

use super::cameras::{assert_ffmpeg_plays, frames_and_breaks, segments};
use super::server::{Camera, H264, H265, Server, Watched, wait_until};
use crate::support::{ENCODER, Folder};

/// At five frames a second, a long run costs little.
const SLOW_H264: Camera = Camera { video: "-vf setpts=2*PTS -r 5 -c:v libx264 -g 5 -bf 0", ..H264 };
const SLOW_H265: Camera = Camera { video: SLOW_H264.video, ..H265 };
const ROUNDS: u32 = 4;
const MOST_GROWTH_KIB: usize = 6 << 10;
/// Less than one for each reconnect between the rounds that are compared.
const DESCRIPTOR_SWING: usize = 3;

fn start(folder: &Folder, arguments: &str) -> Watched {
    let program = Path::new(ENCODER).with_file_name("examples/recorder");
    assert!(program.exists(), "build it first: cargo build --workspace --example recorder");
    Watched::start(folder, program.to_str().unwrap(), arguments)
}

/// Resident KiB and descriptors.
fn figures(process: u32) -> [usize; 2] {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.strip_suffix("kB")).unwrap();
    [resident.trim().parse().unwrap(), std::fs::read_dir(format!("/proc/{process}/fd")).unwrap().count()]
}

/// Checks that the files are undamaged, and gives the number of their frames and the last one.
pub fn decode(folder: &Folder, names: &[String]) -> (usize, Frame) {
    let (mut count, mut last) = (0, None);
    for name in names {
        let mut reader = FrameReader::open(folder.path(name)).unwrap();
        reader.by_ref().for_each(|frame| (count, last) = (count + 1, Some(frame.unwrap())));
        assert_eq!(reader.take_warnings().next(), None, "{name}");
    }
    (count, last.unwrap())
}

/// The darkest and the brightest luma in a square of 16 pixels.
pub fn luma_range(frame: &Frame, left: usize, top: usize) -> (u8, u8) {
    let pixels = frame.read().unwrap();
    let samples = pixels.rows().skip(top).take(16).flat_map(|row| &row[left..left + 16]);
    samples.fold((255, 0), |(least, most), &sample| (sample.min(least), sample.max(most)))
}

#[test]
#[ignore = "needs MediaMTX, FFmpeg and the built example; takes two minutes, or MPP_SOAK_SECONDS if that is longer"]
fn the_recorder_loses_no_segment_in_flat_memory() {
    let length = Duration::from_secs(std::env::var("MPP_SOAK_SECONDS").map_or(20, |text| text.parse().unwrap()));
    let (cameras, seconds) = ([SLOW_H264, SLOW_H265], (length.as_secs() / 30).clamp(2, 60));
    let mut server = Server::start(&cameras);
    let arguments = format!(". {seconds} {} {}", server.url(H264), server.url(H265));
    server.stop();
    let mut recorder = start(&server.folder, &arguments);
    recorder.expect(2, "waiting for the camera");
    server.resume();

    // For each round, the least of each figure, since a snapshot raises them for a moment.
    let (mut floors, mut files) = (Vec::new(), [0; 2]);
    for round in 0..ROUNDS {
        let (start, mut floor) = (Instant::now(), [usize::MAX; 2]);
        let count = |camera: usize| segments(&server.folder, &format!("camera{camera}-sub")).len();
        wait_until("new segments", || (0..2).all(|camera| count(camera) >= files[camera] + 2));
        for sample in 0.. {
            if sample >= 10 && start.elapsed() > length / ROUNDS {
                break;
            }
            let now = figures(recorder.process.0.id());
            floor = [0, 1].map(|figure| floor[figure].min(now[figure]));
            std::thread::sleep(length / 500);
        }
        floors.push(floor);
        files = [0, 1].map(count);
        if round + 1 < ROUNDS {
            server.stop();
            server.resume();
            recorder.expect(2, "the camera is back");
        }
    }
    drop(recorder.process.0.stdin.take());
    // The gaps fail the run, and nothing else may.
    recorder.expect_end(1);
    for name in ["camera0", "camera1"] {
        assert_eq!(recorder.count(&format!("{name}: frames or sound are missing")), 1, "{:#?}", recorder.said);
    }
    assert_eq!(recorder.count("wall: "), 0, "{:#?}", recorder.said);
    server.stop();
    println!("resident KiB and descriptors in each round: {floors:?}\nwarnings: {:#?}", recorder.said);
    let (settled, last) = (floors[1], floors[floors.len() - 1]);
    assert!(last[0] <= settled[0] + MOST_GROWTH_KIB && last[1] <= settled[1] + DESCRIPTOR_SWING, "{floors:?}");

    let folder = &server.folder;
    for (number, camera) in cameras.into_iter().enumerate() {
        let [main, sub] = ["main", "sub"].map(|kind| segments(folder, &format!("camera{number}-{kind}")));
        let (frames, breaks) = frames_and_breaks(&server, camera, &main);
        println!("{}: {frames} frames in {} segments, with {breaks} breaks", camera.name, main.len());
        assert!(breaks <= recorder.count(&format!("camera{number}: the camera is back")));
        let first = Reader::open(folder.path(&main[0])).unwrap();
        assert!(first.tracks()[1].sound().is_some());

        let (sub_frames, picture) = decode(folder, &sub);
        assert_eq!(sub_frames, frames);
        // The camera's 160x128 lies from column 71 on, with the mask in its corner. The time is written on the padding.
        assert!(luma_range(&picture, 120, 40).1 < 32 && luma_range(&picture, 8, 246).1 > 160);
        let (_, snapshot) = decode(folder, &segments(folder, &format!("camera{number}-moved")));
        assert_eq!(snapshot.layout().map(|layout| (layout.width(), layout.height())), Some((160, 128)));
        main.iter().chain(&sub[..1]).for_each(|name| assert_ffmpeg_plays(folder, name));
    }
    let (_, wall) = decode(folder, &segments(folder, "wall"));
    assert!([0, 480].into_iter().all(|left| luma_range(&wall, left + 8, 246).1 > 160));
}

#[test]
#[ignore = "needs MediaMTX, FFmpeg and the built example"]
fn the_recorder_succeeds_unless_a_camera_has_gone() {
    let mut server = Server::start(&[H264, H265]);
    let [mut whole, mut cut_off] = ["whole", "cut-off"].map(|name| {
        std::fs::create_dir(server.folder.path(name)).unwrap();
        let recorder = start(&server.folder, &format!("{name} 1 {} {}", server.url(H264), server.url(H265)));
        let files = || server.folder.path(name).read_dir().unwrap().map(|file| file.unwrap().file_name());
        let has_begun = |start| files().any(|file| file.to_string_lossy().starts_with(start));
        wait_until("the recording", || ["camera0-moved", "camera1-moved"].into_iter().all(has_begun));
        recorder
    });
    drop(whole.process.0.stdin.take());
    whole.expect_success_but_for_losses();
    server.stop();
    cut_off.expect(1, "the connection is lost");
    drop(cut_off.process.0.stdin.take());
    cut_off.expect_end(1);
    assert!(cut_off.count(": frames or sound are missing") > 0, "{:#?}", cut_off.said);
}

#[test]
#[ignore = "needs MediaMTX, FFmpeg and the built example"]
fn a_failed_sub_stream_or_snapshot_leaves_the_recording_going_and_fails_the_run() {
    let server = Server::start(&[H264, H265]);
    let folder = &server.folder;
    // Folders take the names that these files would get in the next half hour.
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
    std::fs::write(folder.path("times"), String::from_iter((now..now + 1800).map(|time| format!("@{time}\n"))))
        .unwrap();
    for time in String::from_utf8(folder.run("date", "-u -f times +%Y%m%d-%H%M%S").output).unwrap().lines() {
        for name in [format!("camera0-sub-{time}.mp4"), format!("camera1-moved-{time}.jpg")] {
            std::fs::create_dir(folder.path(&name)).unwrap();
        }
    }
    let mut recorder = start(folder, &format!(". 1 {} {}", server.url(H264), server.url(H265)));
    recorder.expect(2, "cannot write");
    assert_eq!(["\"camera0-sub-", "\"camera1-moved-"].map(|name| recorder.count(name)), [1, 1], "{:#?}", recorder.said);
    let recorded = |number: usize| segments(folder, &format!("camera{number}-main"));
    let before = [0, 1].map(|number| recorded(number).len());
    wait_until("more segments", || (0..2).all(|number| recorded(number).len() >= before[number] + 3));
    drop(recorder.process.0.stdin.take());
    recorder.expect_end(1);

    for (number, camera) in [H264, H265].into_iter().enumerate() {
        let (frames, breaks) = frames_and_breaks(&server, camera, &recorded(number));
        assert!(
            frames > 10 && breaks <= recorder.count("the camera is back"),
            "{frames} {breaks} {:#?}",
            recorder.said
        );
        assert_ffmpeg_plays(folder, recorded(number).last().unwrap());
    }
}
