//! The programs and the readers on network cameras.

use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mpp_core::{Coding, EncoderConfig};
use mpp_format::{
    EncodingWriter, Error, FrameOptions, FrameReader, MediaKind, Reader, RtspOptions, SoundCoding, Source, Time,
    Warning, WriteOptions,
};

use super::server::*;
use crate::pcm_stream::{Shape, USUAL};
use crate::stopping::signal;
use crate::support::{DECODER, ENCODER, Folder, PROCESSOR};

/// The files whose names start so, from the oldest. One that shares its second with an earlier one has a longer name.
pub fn segments(folder: &Folder, start: &str) -> Vec<String> {
    let mut names: Vec<_> = folder.names().into_iter().filter(|name| name.starts_with(start)).collect();
    names.sort_by_key(|name| (name.split('.').next().map(String::from), name.len(), name.clone()));
    names
}

/// Checks that files hold the camera's own frames. Gives their number, and how often one does not follow the one before.
pub fn frames_and_breaks(server: &Server, camera: Camera, names: &[String]) -> (usize, usize) {
    let (sums, mut numbers) = (server.sums(camera), Vec::new());
    for name in names {
        assert!(!server.folder.read(name).windows(4).any(|bytes| bytes == b"s3cr"));
        for frame in FrameReader::open(server.folder.path(name)).unwrap() {
            let own = sum(&frame.unwrap());
            numbers.push(sums.iter().position(|&sum| sum == own).unwrap_or_else(|| panic!("{name} has a wrong frame")));
        }
    }
    (numbers.len(), numbers.windows(2).filter(|pair| pair[1] != (pair[0] + 1) % sums.len()).count())
}

pub fn assert_ffmpeg_plays(folder: &Folder, name: &str) {
    let played = folder.run("ffmpeg", &format!("-v error -i {name} -fps_mode passthrough -enc_time_base -1 -f null -"));
    assert!(played.code == Some(0) && played.messages.is_empty(), "{name}: {}", played.messages);
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn every_coding_is_recorded_with_its_sound_over_tcp_and_udp() {
    let server = Server::start(&[H264, H265, JPEG]);
    let check = |camera: Camera, transport| {
        let name = format!("{}-{transport}.mp4", camera.name);
        let flags = format!("--copy -n 20 --set rtsp:transport={transport} --set rtsp:timeout=180 -v q -o {name}");
        let outcome = server.folder.run(ENCODER, &format!("-i {} {flags}", server.url(camera)));
        let is_whole = outcome.messages.lines().count() == 1;
        // A loaded machine may drop datagrams, which must then be told.
        assert!(is_whole || transport == "udp" && outcome.messages.contains("were lost"), "{}", outcome.messages);
        outcome.expect_frames(20);
        if is_whole {
            let (frames, breaks) = frames_and_breaks(&server, camera, std::slice::from_ref(&name));
            // The period of JPEG pictures is mistaken if nearly every other one is lost at the start.
            assert!(frames == 20 && (breaks == 0 || name == "jpeg-udp.mp4"), "{name}: {frames} {breaks}");
            assert_ffmpeg_plays(&server.folder, &name);
            let mut reader = Reader::open(server.folder.path(&name)).unwrap();
            assert_eq!(reader.tracks()[1].sound().unwrap().coding == SoundCoding::Aac, camera.sound == "aac");
            let sound = std::iter::from_fn(|| reader.next_packet().unwrap()).filter(|packet| packet.track == 1);
            assert!(sound.map(|packet| packet.duration.seconds()).sum::<f64>() > 0.5, "{name}");
        }
    };
    std::thread::scope(|scope| {
        for camera in [H264, H265, JPEG] {
            scope.spawn(move || ["tcp", "udp"].map(|transport| check(camera, transport)));
        }
    });
    for (program, flags) in [(DECODER, "-o x.y4m"), (PROCESSOR, "--scale 80x64"), (ENCODER, "-t h265 -o x.mp4")] {
        let arguments = format!("-i {} --set rtsp:timeout=180 --strict -n 6 {flags}", server.url(H264));
        server.folder.run(program, &arguments).expect_frames(6);
    }
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn a_recording_goes_on_when_the_server_is_back() {
    let mut server = Server::start(&[H265]);
    let arguments = format!("-i {} --copy --set rtsp:timeout=180 --segment 1 -o %Y%m%d-%H%M%S.mp4", server.url(H265));
    let mut recorder = Watched::start(&server.folder, ENCODER, &arguments);
    recorder.expect(15, "copied frame");
    server.stop();
    recorder.expect(1, "the connection is lost");
    server.resume();
    recorder.expect(1, "the camera is back");
    // However short the gap was, these make more than four seconds.
    recorder.expect(30, "copied frame");
    // Ctrl-C must also end the wait for a camera.
    server.stop();
    recorder.expect(1, "the connection is lost");
    signal(&recorder.process.0, "INT");
    recorder.expect_end(0);
    assert_eq!(recorder.count("still away at the end"), 1);

    let names = segments(&server.folder, "2");
    let (frames, breaks) = frames_and_breaks(&server, H265, &names);
    assert!(names.len() >= 4 && frames == recorder.count("copied frame") && breaks <= 1, "{names:?} {frames} {breaks}");
    names.iter().for_each(|name| assert_ffmpeg_plays(&server.folder, name));
}

fn patient(edit: impl FnOnce(&mut RtspOptions)) -> RtspOptions {
    let mut options = RtspOptions::default();
    options.timeout = PATIENCE;
    edit(&mut options);
    options
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn times_rise_across_a_reconnect_and_reordered_frames_stay_in_order() {
    let mut server = Server::start(&[REORDERED]);
    let open = || Source::rtsp(&server.url(REORDERED), patient(|_| {})).unwrap();
    let (mut reader, mut frames) =
        (Reader::new(open(), Default::default()).unwrap(), FrameReader::new(open(), FrameOptions::default()).unwrap());
    let mut packets = Vec::from_iter((0..40).map(|_| reader.next_packet().unwrap().unwrap()));
    let mut times = Vec::from_iter(frames.by_ref().take(12).map(|frame| frame.unwrap().pts));
    server.stop();
    server.resume();

    let gap = loop {
        packets.push(reader.next_packet().unwrap().unwrap());
        match reader.take_warnings().next() {
            Some(Warning::Reconnected { gap, .. }) => break gap,
            other => assert_eq!(other, None),
        }
    };
    assert!(gap > Time::ZERO && packets.last().is_some_and(|packet| packet.track == 0 && packet.key));
    let before = packets.len();
    while packets[before..].iter().filter(|packet| packet.track == 1).count() < 40 {
        packets.push(reader.next_packet().unwrap().unwrap());
    }
    for track in [0, 1] {
        let own = packets.iter().filter(|packet| packet.track == track);
        assert!(own.clone().is_sorted_by(|one, next| one.dts < next.dts) && own.clone().all(|one| one.dts <= one.pts));
    }
    while !frames.take_warnings().any(|warning| matches!(warning, Warning::Reconnected { .. })) {
        times.push(frames.next_frame().unwrap().unwrap().pts);
    }
    times.extend(frames.take(12).map(|frame| frame.unwrap().pts));
    assert!(times.is_sorted_by(|one, next| one < next), "{times:?}");
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn frames_in_order_are_not_held_for_a_stream_that_might_reorder() {
    let folder = Folder::with(&[("silent.h264", &Shape { may_reorder: true, ..USUAL }.stream(64))]);
    folder.run(ENCODER, "-i silent.h264 --copy --container mp4 -o silent.mov").expect_frames(64);
    let held = |source: Source| {
        let stop = Arc::new(AtomicBool::new(false));
        let mut options = FrameOptions::default();
        options.stop = Some(Arc::clone(&stop));
        let mut reader = FrameReader::new(source, options).unwrap();
        reader.nth(20).unwrap().unwrap();
        let status = reader.decoder().unwrap().status();
        stop.store(true, Ordering::Relaxed);
        assert!(reader.all(|frame| frame.is_ok()));
        status.inputs - status.outputs
    };
    folder.run(ENCODER, "-i silent.h264 --copy -o silent.ts").expect_frames(64);
    // From a pipe, the frames wait for the next IDR picture.
    assert_ne!(held(Source::stream(std::io::Cursor::new(folder.read("silent.ts")))), 0);
    let camera = Camera { name: "silent", ..H264 };
    let server = Server::start_in(folder, &[camera]);
    assert_eq!(held(Source::rtsp(&server.url(camera), patient(|_| {})).unwrap()), 0);
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn lost_packets_are_damage() {
    let server = Server::start(&[H264, H265, JPEG]);
    let check = |camera| {
        let source = Source::rtsp(&server.lossy_url(camera), patient(|_| {})).unwrap();
        let (mut reader, sums) = (FrameReader::new(source, FrameOptions::default()).unwrap(), server.sums(camera));
        let (mut losses, mut frames) = (0, 0);
        while losses < 2 || frames < 30 {
            let frame = reader.next_frame().unwrap().unwrap();
            losses += reader.take_warnings().filter(|warning| matches!(warning, Warning::PacketsLost(_))).count();
            assert!(sums.contains(&sum(&frame)) || losses > 0, "{}: a wrong frame came without a warning", camera.name);
            frames += 1;
            assert!(frames < 200, "{}: the losses were not told", camera.name);
        }
        let arguments = format!("-i {} --copy -n 200 --strict --set rtsp:timeout=180", server.lossy_url(camera));
        server.folder.run(ENCODER, &arguments).expect_failure(1, "packets of video were lost");
    };
    std::thread::scope(|scope| drop([H264, H265, JPEG].map(|camera| scope.spawn(move || check(camera)))));
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn refusals_name_their_cause_and_a_camera_that_hangs_is_given_up() {
    let server = Server::start(&[H264]);
    let place = server.place();
    for (url, cause) in [
        (format!("rtsp://{place}/h264"), "wants a password"),
        (format!("rtsp://viewer:s3cr@{place}/h264"), "refuses this user or password"),
        (format!("rtsp://viewer:{PASSWORD}@{place}/other?key=s3cr"), "no stream of this name"),
    ] {
        // A wrong password is not waited out.
        let waits = u8::from(cause.contains("password"));
        let arguments = format!("-i {url} --set rtsp:timeout=180 --set rtsp:wait_for_camera={waits}");
        let mut command = server.folder.command(DECODER, &arguments);
        let outcome = crate::support::Outcome::from(command.env("mpp_log_level", "6").output().unwrap());
        outcome.expect_failure(1, cause);
        assert!(!outcome.messages.contains("s3cr") && outcome.messages.contains(&place), "{}", outcome.messages);
    }

    let options =
        patient(|options| (options.timeout, options.give_up_after) = (Duration::from_secs(2), Some(Duration::ZERO)));
    let mut reader = None;
    // A loaded machine may miss so short a time-out.
    wait_until("a connection", || {
        reader = Source::rtsp(&server.url(H264), options.clone())
            .and_then(|source| Reader::new(source, Default::default()))
            .ok();
        reader.is_some()
    });
    signal(&server.processes[0].0, "STOP");
    let mut reader = reader.unwrap();
    let error = std::iter::from_fn(|| reader.next_packet().transpose()).find_map(Result::err).unwrap();
    assert_eq!(error.to_string(), "the camera is lost: no picture came for 2s");
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn a_camera_may_come_back_with_another_size_but_not_with_another_coding() {
    let mut server = Server::start(&[H264]);
    let source = Source::rtsp(&server.url(H264), patient(|_| {})).unwrap();
    let mut reader = FrameReader::new(source, FrameOptions::default()).unwrap();
    let mut change_to = |flags| {
        server.stop();
        server.folder.run(ENCODER, &format!("{flags} -n 30 -g 0:5:0 --container mp4 -o h264.mov")).expect_frames(30);
        server.resume();
    };
    change_to("-w 96 -h 64");
    assert!(reader.any(|frame| frame.unwrap().layout().unwrap().width() == 96));
    change_to("-w 96 -h 64 -t h265");
    assert_eq!(reader.find_map(Result::err).unwrap().to_string(), "the camera has changed the coding of its video");
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn a_recording_that_states_its_length_is_not_played_again() {
    let server = Server::start(&[H264]);
    let play = |range: &'static str| {
        let mut pictures = 0;
        let url = server.relayed_url(H264, move |bytes| {
            // The line that gives way to the range is as long as it.
            pictures += u32::from(ends_picture(&bytes));
            let is_spare = bytes == b"c=IN IP4 0.0.0.0\r\n";
            (pictures <= 30).then(|| if is_spare { format!("a=range:npt={range}\r\n").into() } else { bytes })
        });
        server.folder.run(DECODER, &format!("-i {url} --strict --set rtsp:timeout=180 --set rtsp:give_up_after=0"))
    };
    let outcome = play("7-10");
    assert!(outcome.code == Some(0) && outcome.times().len() >= 25, "{}", outcome.messages);
    play("0-99").expect_failure(1, "broke off before its stated end");
}

/// Whether it is a packet of video with RTP's marker.
fn ends_picture(bytes: &[u8]) -> bool {
    bytes.starts_with(b"$\0") && bytes[5] >= 0x80
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn a_jpeg_picture_that_is_lost_whole_is_told() {
    let (server, mut pictures) = (Server::start(&[JPEG]), 0);
    let url = server.relayed_url(JPEG, move |bytes| {
        let is_lost = pictures == 10 && bytes.starts_with(b"$\0");
        pictures += u32::from(ends_picture(&bytes));
        Some(if is_lost { Vec::new() } else { bytes })
    });
    let mut reader = FrameReader::new(Source::rtsp(&url, patient(|_| {})).unwrap(), FrameOptions::default()).unwrap();
    reader.nth(CLIP_FRAMES + 2).unwrap().unwrap();
    assert_eq!(Vec::from_iter(reader.take_warnings()), [Warning::PacketsLost(MediaKind::Video)]);
}

#[test]
#[ignore = "needs MediaMTX and FFmpeg"]
fn a_camera_with_open_groups_gives_and_leaves_only_right_frames_across_a_reconnect() {
    let mut server = Server::start(&[OPEN_GOP]);
    let source = Source::rtsp(&server.url(OPEN_GOP), patient(|_| {})).unwrap();
    let (mut reader, sums) = (FrameReader::new(source, FrameOptions::default()).unwrap(), server.sums(OPEN_GOP));
    reader.copy_to(server.folder.path("copy.mp4"), WriteOptions::default()).unwrap();
    let mut frames = Vec::from_iter(reader.by_ref().take(6).map(|frame| sum(&frame.unwrap())));
    server.stop();
    server.resume();
    let mut warnings = Vec::new();
    while warnings.is_empty() {
        frames.push(sum(&reader.next_frame().unwrap().unwrap()));
        warnings.extend(reader.take_warnings().filter(Warning::is_damage));
    }
    frames.extend(reader.by_ref().take(20).map(|frame| sum(&frame.unwrap())));
    warnings.extend(reader.take_warnings().filter(Warning::is_damage));
    assert!(matches!(warnings[..], [Warning::Reconnected { .. }]), "{warnings:?}");
    assert!(frames.iter().all(|frame| sums.contains(frame)));
    // The copy of a camera outlasts a reader that is dropped.
    drop(reader);
    assert!(frames_and_breaks(&server, OPEN_GOP, &["copy.mp4".into()]).0 >= frames.len() - 4);
}

#[test]
#[ignore = "needs MediaMTX"]
fn an_unknown_path_is_waited_for_and_named_in_the_log() {
    let mut server = Server::start(&[]);
    server.stop();
    let arguments = format!("-i {} --set rtsp:timeout=180 --set rtsp:wait_for_camera=1", server.url(H264));
    let mut program = Watched::start(&server.folder, DECODER, &arguments);
    program.expect(1, "waiting for the camera");
    server.resume();
    program.expect(1, "no stream of this name; waiting for the camera");
    assert_eq!(program.process.0.try_wait().unwrap(), None);
}

/// Whether this process has a thread of that name which blocks SIGINT and SIGTERM.
fn blocks_signals(name: &str) -> bool {
    const INT_AND_TERM: u64 = 1 << (2 - 1) | 1 << (15 - 1);
    let threads = std::fs::read_dir("/proc/self/task").unwrap().flatten();
    threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("status")).ok()).any(|status| {
        let field = |key| status.lines().find_map(|line| line.strip_prefix(key)).unwrap().trim();
        field("Name:") == name && u64::from_str_radix(field("SigBlk:"), 16).unwrap() & INT_AND_TERM == INT_AND_TERM
    })
}

#[test]
fn the_threads_of_a_recording_block_signals_and_the_first_wait_can_be_stopped() {
    let (folder, silent) = (Folder::with(&[]), TcpListener::bind((own_host(), 0)).unwrap());
    let (url, stop) = (format!("rtsp://{}/main", silent.local_addr().unwrap()), Arc::<AtomicBool>::default());
    let options = patient(|options| (options.wait_for_camera, options.stop) = (true, Some(Arc::clone(&stop))));
    let opening = std::thread::spawn(move || Source::rtsp(&url, options).map(drop));
    let (config, live) = (EncoderConfig::new(Coding::H264, 16, 16), WriteOptions::recording(PATIENCE));
    let _output = EncodingWriter::create(folder.path("%H%M%S.mp4"), config, live).unwrap();
    wait_until("both threads", || ["mpp-rtsp", "mpp-writer"].into_iter().all(blocks_signals));
    stop.store(true, Ordering::Relaxed);
    assert!(matches!(opening.join().unwrap(), Err(Error::Stopped)));
}

#[test]
fn no_message_holds_the_password() {
    let (folder, silent) = (Folder::with(&[]), TcpListener::bind((own_host(), 0)).unwrap());
    let url = format!("rtsp://viewer:s3cr\"@t@{}/user=me&password=s3cr", silent.local_addr().unwrap());
    let waits = "--set rtsp:wait_for_camera=1";
    for (arguments, code, cause) in [
        (format!("-i {url} --copy --set rtsp:timeout=0.1 -o x.mp4"), 1, "did not answer within 100ms"),
        (format!("-i {url} {waits} --set rtsp:timeout=0.1 --set rtsp:give_up_after=0.1"), 1, "has not come"),
        (format!("-i {}", url.replace("rtsp", "rtsps")), 1, "without TLS"),
        (format!("-i {}", url.replace("rtsp", "http")), 1, "cannot open"),
        (format!("-i {url} --set rtsp:transport=ip"), 2, "give tcp or udp"),
        (format!("-w 16 -h 16 -n 1 -o {url}"), 1, "cannot write"),
        (url.clone(), 2, "unexpected argument"),
    ] {
        let outcome = folder.run(ENCODER, &arguments);
        outcome.expect_failure(code, cause);
        assert!(!outcome.messages.contains("s3cr") && folder.names().is_empty(), "{}", outcome.messages);
    }
}
