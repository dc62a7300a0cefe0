//! `docs/guide-recorder.md`.

use std::io::{BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use mpp_format::Reader;

use super::shell::Shell;
use super::steps::{CAMERA, Commands, page, steps};
use crate::network::cameras::frames_and_breaks;
use crate::network::recorder::decode;
use crate::network::server::{Camera, H264, H265, PATIENCE, Server, Watched, own_host, wait_until};
use crate::support::Folder;

const FRAMES_A_SECOND: usize = 25;

/// The files in a folder of the home folder whose names start so.
fn files(home: &Folder, folder: &str, start: &str) -> Vec<String> {
    let entries = home.path(folder).read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names =
        Vec::from_iter(entries.filter(|name| name.starts_with(start)).map(|name| format!("{folder}/{name}")));
    names.sort();
    names
}

/// Lets a recorder run until there is something of each of these kinds of file, and then presses Enter.
fn record(home: &Folder, mut program: Watched, folder: &str, kinds: &[&str]) -> String {
    let has_begun = |name: &String| {
        let mut reader = Reader::open(home.path(name)).ok();
        let packets = std::iter::from_fn(|| reader.as_mut()?.next_packet().ok()?);
        name.ends_with(".jpg") || packets.filter(|packet| packet.track == 0).count() >= 10
    };
    let is_done = || kinds.iter().all(|kind| files(home, folder, kind).iter().any(has_begun));
    wait_until("the recording", || is_done() || program.process.0.try_wait().unwrap().is_some());
    let _ = program.process.0.stdin.as_ref().unwrap().write_all(b"\n");
    program.expect_success_but_for_losses();
    assert!(is_done(), "{:#?}", program.said);
    program.said.join("\n")
}

/// Checks that files hold a camera's frames and sound, and gives the number of frames.
fn check_copy(server: &Server, camera: Camera, names: &[String], said: &str) -> usize {
    let (frames, breaks) = frames_and_breaks(server, camera, names);
    assert!(frames >= 10 && breaks <= said.matches("the camera is back").count(), "{names:?}: {said}");
    assert!(Reader::open(server.folder.path(&names[0])).unwrap().tracks()[1].sound().is_some());
    frames
}

/// For each picture of an H.264 stream, whether it is an IDR picture, and the bytes since the picture before began.
fn pictures(socket: &TcpStream) -> impl Iterator<Item = (bool, usize)> {
    let (mut last_four, mut count) = (u32::MAX, 0);
    BufReader::new(socket).bytes().filter_map(move |byte| {
        (last_four, count) = (last_four << 8 | u32::from(byte.unwrap()), count + 1);
        let kind = (last_four >> 8 == 1).then_some(last_four & 31).filter(|kind| [1, 5].contains(kind))?;
        Some((kind == 5, std::mem::take(&mut count)))
    })
}

/// Plays the sender's receiver, and its camera through a pipe, so that no clock is involved.
fn receive(shell: &Shell, commands: &Commands) {
    let listener = TcpListener::bind((own_host(), 0)).unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let mut sender = shell.start(commands, &[("/dev/video0", "/dev/stdin"), ("receiver:5000", &address)]);
    let mut camera = sender.process.0.stdin.take().unwrap();
    let frame =
        |number: usize| [b"FRAME\n", &*Vec::from_iter((0..6144).map(|at| (at * at / 7 + number) as u8))].concat();
    let _ = camera.write_all(&[format!("YUV4MPEG2 W64 H64 F{FRAMES_A_SECOND}:1\n").as_bytes(), &frame(0)].concat());
    let mut accepted = None;
    listener.set_nonblocking(true).unwrap();
    wait_until("the sender", || {
        accepted = listener.accept().ok();
        accepted.is_some() || sender.process.0.try_wait().unwrap().is_some()
    });
    let Some((socket, _)) = accepted else {
        sender.expect_end(0);
        panic!("the sender ended without connecting");
    };
    socket.set_read_timeout(Some(PATIENCE)).unwrap();

    // The next frame goes in only when the picture of the one before has come.
    let mut received = pictures(&socket);
    assert!(received.next().unwrap().0);
    let mut number = 0;
    // The key frames and the bits of the next second.
    let mut second = || {
        (0..FRAMES_A_SECOND).fold((0, 0), |(keys, bits), _| {
            number += 1;
            camera.write_all(&frame(number)).unwrap();
            let (is_key, bytes) = received.next().unwrap();
            (keys + usize::from(is_key), bits + 8 * bytes)
        })
    };
    let mut go_on_until = |what, keys_wanted, rate: usize| {
        let mut keys = 0;
        wait_until(what, || {
            let (new_keys, bits) = second();
            keys += new_keys;
            keys >= keys_wanted && bits.abs_diff(rate) < rate / 10
        });
        assert_eq!(keys, keys_wanted, "{what}");
    };
    go_on_until("the first rate", 0, 2_000_000);
    (&socket).write_all(b"key\n").unwrap();
    go_on_until("a key frame", 1, 2_000_000);
    (&socket).write_all(b"7\n500000\n").unwrap();
    go_on_until("the new rate", 0, 500_000);
    drop(camera);
    sender.expect_end(0);
    assert_eq!(sender.count("cannot be \"7\""), 1);
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg, and compiles the guide's programs"]
fn the_guide_to_a_recorder_can_be_followed() {
    let server = Server::start(&[H264, H265]);
    let (home, urls) = (&server.folder, [H264, H265].map(|camera| server.url(camera)));
    let cameras = [
        (CAMERA, &*urls[0]),
        ("rtsp://user:password@door/main", &urls[0]),
        ("rtsp://user:password@yard/main", &urls[1]),
    ];
    let (mut shell, mut programs) = (Shell::new(home), Vec::new());
    for step in steps(&page("docs/guide-recorder.md")) {
        let Some(commands) = step.live() else {
            shell.follow(&step);
            continue;
        };
        let program = commands.script.split(' ').skip_while(|&word| word != "--bin").nth(1).unwrap();
        let record = |folder, kinds| {
            let said = record(home, shell.start(commands, &cameras), folder, kinds);
            commands.check_printed(&said);
            said
        };
        match program {
            "record" => {
                let said = record("watcher", &["door-"][..]);
                check_copy(&server, H264, &files(home, "watcher", "door-"), &said);
            }
            "watch" => {
                let said = record("watcher", &["main-", "sub-", "moved-"]);
                let frames = check_copy(&server, H264, &files(home, "watcher", "main-"), &said);
                let (sub_frames, picture) = decode(home, &files(home, "watcher", "sub-"));
                assert_eq!((sub_frames, picture.layout().unwrap().width()), (frames, 480));
                assert_eq!(decode(home, &files(home, "watcher", "moved-")).1.layout().unwrap().width(), 160);
            }
            "send" => receive(&shell, commands),
            "recorder" => {
                let said = record("watcher/video", &["camera0-main", "camera1-main", "wall"]);
                check_copy(&server, H265, &files(home, "watcher/video", "camera1-main"), &said);
            }
            _ => panic!("say here what {program} must do"),
        }
        programs.push(program.to_owned());
    }
    assert_eq!(programs, ["record", "watch", "send", "recorder"]);

    // The stand-in for Cargo links the workspace's crates, whatever features the page asks for.
    let dependencies = String::from_utf8(home.read("watcher/target/dependencies")).unwrap();
    assert!(dependencies.lines().any(|line| line.starts_with("mpp_format") && line.contains("rtsp")));
}
