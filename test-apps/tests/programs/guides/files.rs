//! `docs/guide-files.md`, and the same jobs in the README.

use mpp_format::FrameReader;

use super::shell::Shell;
use super::steps::{CAMERA, Step, commands_after, page, steps};
use crate::network::cameras::{frames_and_breaks, segments};
use crate::network::recorder::luma_range;
use crate::network::server::{H264, PATIENCE, Server, sum};
use crate::stopping::signal;
use crate::support::{DECODER, ENCODER, Folder, fixture};

const PHONE_FRAMES: usize = 4;
const TRANSPORT_PACKET: usize = 188;

fn guide() -> Vec<Step> {
    steps(&page("docs/guide-files.md"))
}

fn readme() -> Vec<Step> {
    commands_after(&page("README.md"), "With your own files")
}

/// Small stand-ins for the reader's files. The phone's has HDR, sound and a rotation. The camera's lasts two minutes,
/// with a frame each second and a key frame every eight.
fn inputs() -> Folder {
    let [upright, film, tape] = ["index_first.mov", "colour.mkv", "interlaced.mkv"].map(fixture);
    let folder = Folder::with(&[("upright.mov", &upright), ("film.mkv", &film), ("tape.mkv", &tape)]);
    let hlg = "--set prep:colorspace=9 --set prep:colorprim=9 --set prep:colortrc=18";
    let phone = format!("-i upright.mov -n {PHONE_FRAMES} --crop 48x12+0+0 -t h265 --depth 10 {hlg} -o phone.mp4");
    folder.run(ENCODER, &phone).expect_frames(PHONE_FRAMES);
    folder.run(ENCODER, "-w 320 -h 112 -fps 1 -g 0:8 -n 120 -bps 50k -o camera.ts").expect_frames(120);
    let mut stream = folder.read("camera.ts");
    let starts_picture = |packet: &[u8]| packet.windows(4).any(|bytes| bytes == b"\0\0\x01\xE0");
    let starts = stream.chunks(TRANSPORT_PACKET).enumerate().filter(|(_, packet)| starts_picture(packet));
    let lost = TRANSPORT_PACKET * starts.map(|(number, _)| number).nth(60).unwrap();
    stream.drain(lost..lost + TRANSPORT_PACKET);
    std::fs::write(folder.path("damaged.ts"), stream).unwrap();
    folder
}

fn sums(folder: &Folder, name: &str) -> Vec<md5::Digest> {
    FrameReader::open(folder.path(name)).unwrap().map(|frame| sum(&frame.unwrap())).collect()
}

/// Checks a file that a job has written.
fn check(folder: &Folder, name: &str) {
    let (frames, facts): (usize, &[&str]) = match name {
        "clip.y4m" => (PHONE_FRAMES, &["48x12, 10 bits, HDR", "turned"]),
        "small.mp4" => (PHONE_FRAMES, &["H.264, 1280x320, 8 bits, 25", "turned", "AAC"]),
        "archive.mp4" => (PHONE_FRAMES, &["H.265, 48x12, 10 bits, HDR", "turned", "AAC"]),
        "sdr.mp4" => (PHONE_FRAMES, &["H.264, 48x12, 8 bits, 25", "turned", "AAC"]),
        "scene.mp4" => (22, &["MP4"]),
        "film.mp4" => (12, &["MP4", "AAC"]),
        "thumbnail.jpg" => (1, &["JPEG, 160x56"]),
        "clean.mp4" => (8, &["8 bits, 50.00 fps"]),
        "marked.mp4" => (120, &["320x112"]),
        "square.mp4" => (120, &["320x320"]),
        "rescued.mp4" => (119, &["320x112"]),
        _ if name.ends_with(".png") => (1, &["320x112"]),
        _ => panic!("say here what {name} must hold"),
    };
    folder.run(DECODER, &format!("-i {name} --strict")).expect_frames(frames);
    let info = String::from_utf8(folder.run(DECODER, &format!("-i {name} --info")).output).unwrap();
    assert!(facts.iter().all(|fact| info.contains(fact)), "{name}: {info}");
    match name {
        "scene.mp4" => assert_eq!(sums(folder, name), sums(folder, "camera.ts")[88..110]),
        "film.mp4" => assert_eq!(sums(folder, name), sums(folder, "film.mkv")),
        "still.png" => {
            let all = folder.run(DECODER, "-i camera.ts -f rgb888 -o -").expect_frames(120);
            let still = folder.run(DECODER, "-i still.png -f rgb888 -o -").expect_frames(1);
            assert!(all.chunks(still.len()).nth(90) == Some(&still));
        }
        "marked.mp4" => {
            let first = |name| FrameReader::open(folder.path(name)).unwrap().next().unwrap().unwrap();
            let (marked, plain) = (first(name), first("camera.ts"));
            assert!(luma_range(&marked, 240, 60).1 < 32 && luma_range(&plain, 240, 60).1 > 64);
            let contrast = |frame| luma_range(frame, 16, 16).1 - luma_range(frame, 16, 16).0;
            assert!(contrast(&marked) > contrast(&plain).saturating_add(64));
        }
        _ => {}
    }
}

/// Takes the steps that need no camera, checks every file that they write, and gives the names.
fn follow_and_check(steps: &[Step]) -> Vec<String> {
    let folder = inputs();
    let (mut shell, given) = (Shell::new(&folder), folder.names());
    steps.iter().filter(|step| step.live().is_none()).for_each(|step| shell.follow(step));
    let mut made = folder.names();
    made.retain(|name| !given.contains(name) && !name.starts_with('.'));
    made.iter().for_each(|name| check(&folder, name));
    made
}

#[test]
fn the_guide_to_file_jobs_can_be_followed() {
    let made = follow_and_check(&guide());
    assert_eq!(made.iter().filter(|name| name.starts_with("key")).count(), 120 / 8);
}

#[test]
fn the_readmes_jobs_each_write_their_file() {
    let steps = readme();
    assert_eq!(follow_and_check(&steps).len(), steps.iter().filter(|step| step.live().is_none()).count());
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn the_guide_and_the_readme_record_a_camera() {
    let server = Server::start(&[H264]);
    let (folder, shell) = (&server.folder, Shell::new(&server.folder));
    let camera = format!("{} --set rtsp:timeout={}", server.url(H264), PATIENCE.as_secs());
    for steps in [guide(), readme()] {
        let [commands] = Vec::from_iter(steps.iter().filter_map(Step::live))[..] else { panic!("{steps:?}") };
        let mut recorder = shell.start(commands, &[(CAMERA, &camera)]);
        recorder.expect(10, "copied frame");
        signal(&recorder.process.0, "INT");
        recorder.expect_end(0);
        let names = segments(folder, "2");
        assert_eq!(frames_and_breaks(&server, H264, &names), (recorder.count("copied frame"), 0));
        let info = folder.run(DECODER, &format!("-i {} --info", names[0])).output;
        assert!(String::from_utf8(info).unwrap().contains("AAC"));
        names.iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    }
}
