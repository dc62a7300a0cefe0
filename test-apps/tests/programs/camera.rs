//! `mpi_enc_test` on the fake V4L2 device of `fake_camera.c`, which has JPEG and faults that the kernel's vivid lacks.

use mpp_core::{Colour, ColourRange};

use crate::support::{DECODER, ENCODER, Folder, Outcome};
use crate::transcode::{colour_of, mean_difference};

fn folder_with_camera() -> Folder {
    let folder = Folder::with(&[("fake.c", include_bytes!("fake_camera.c")), ("camera", b"")]);
    let built = folder.run("cc", "-Wall -Werror -shared -fPIC -o fake.so fake.c");
    assert_eq!(built.code, Some(0), "{}", built.messages);
    folder.run(ENCODER, "-w 32 -h 16 -n 1 -o picture.jpg").expect_frames(1);
    folder
}

/// `settings` are the fake's variables, as in `FORMATS=YUYV MPLANE=1`.
fn record(folder: &Folder, settings: &str, flags: &str) -> Outcome {
    let mut command = folder.command(ENCODER, &format!("-i camera -rc 2 -qc 4 {flags}"));
    let settings = settings.split(' ').map(|setting| setting.split_once('=').unwrap());
    command
        .env("LD_PRELOAD", folder.path("fake.so"))
        .envs(settings.map(|(name, value)| (format!("FAKE_{name}"), value)));
    command.output().unwrap().into()
}

#[test]
#[ignore = "needs a C compiler and the kernel's headers"]
fn raw_frames_come_with_their_times_and_colour_until_the_camera_is_unplugged() {
    let (folder, whole) = (folder_with_camera(), [0, 1, 4, 5, 6, 7]);
    let expected = whole.map(|number| [vec![50 + 10 * number; 512], [100, 150].repeat(128)].concat()).concat();
    for formats in ["MJPGYUYV", "GREYNV12", "NV12 MPLANE=1", "YUYV MPLANE=1"].map(|it| format!("FORMATS={it}")) {
        let _ = std::fs::remove_file(folder.path("out.mp4"));
        let outcome = record(&folder, &formats, "-o out.mp4");
        outcome.expect_failure(1, "(VIDIOC_DQBUF) failed: No such device");
        outcome.expect_failure(1, "frames lost by the camera: 2; what was recorded is kept in \"out.mp4\"");
        let decoded = folder.run(DECODER, "-i out.mp4 -o -");
        assert_eq!(decoded.times(), whole.map(|number| 40 * i64::from(number)));
        assert!(mean_difference(&decoded.expect_frames(6), &expected) < 0.5, "{formats}");
        let stream = record(&folder, &formats, "-w 32 -h 16 -n 2 -o -").expect_frames(2);
        assert_eq!(colour_of(stream), Colour { range: ColourRange::Full, primaries: 1, transfer: 13, matrix: 1 });
    }
}

#[test]
#[ignore = "needs a C compiler and the kernel's headers"]
fn jpeg_is_taken_when_asked_for_or_when_only_it_has_the_rate() {
    let folder = folder_with_camera();
    let expected = folder.run(DECODER, "-i picture.jpg -f nv12 -o -").expect_frames(1).repeat(7);
    for (formats, flags, period) in [("MJPG", "", 40), ("YUYVMJPG", "-f mjpeg", 40), ("YUYVMJPG", "-fps 50", 20)] {
        record(&folder, &format!("FORMATS={formats}"), &format!("{flags} -n 7 -o out.mp4")).expect_frames(7);
        let decoded = folder.run(DECODER, "-i out.mp4 -o -");
        assert_eq!(decoded.times(), [0, 1, 3, 4, 5, 6, 7].map(|number| period * number));
        assert!(mean_difference(&decoded.expect_frames(7), &expected) < 1.0, "{flags}");
    }
}

#[test]
#[ignore = "needs a C compiler and the kernel's headers"]
fn what_the_camera_lacks_is_named() {
    let folder = folder_with_camera();
    record(&folder, "FORMATS=YUYV", "-w 640 -h 480").expect_failure(1, "its nearest is 32x16");
    record(&folder, "FORMATS=YUYVH264", "-f nv12").expect_failure(1, "it has YUYV, H264");
    record(&folder, "FORMATS=", "").expect_failure(1, "does not capture video");
    record(&folder, "FORMATS=YUYV", "-s 2").expect_failure(2, "camera");
    assert!(record(&folder, "FORMATS=YUYV", "-fps 60").messages.contains("the camera gives 25.00 frames a second"));
}

#[test]
#[ignore = "needs a C compiler and the kernel's headers"]
fn a_webcam_keeps_the_size_that_only_its_jpeg_has() {
    let folder = folder_with_camera();
    folder.run(ENCODER, "-w 64 -h 32 -n 1 -o picture.jpg").expect_frames(1);
    let size = |settings, flags| {
        let outcome = record(&folder, settings, &format!("{flags} -n 1 -o out.h264"));
        let is_told = outcome.messages.contains("was set to 64x32, but in a format that suits it gives 32x16");
        outcome.expect_frames(1);
        (folder.run(DECODER, "-i out.h264 -o -").expect_frames(1).len() * 2 / 3, is_told)
    };
    assert_eq!(size("FORMATS=YUYVMJPG LARGE=1", ""), (64 * 32, false));
    assert_eq!(size("FORMATS=YUYVMJPG LARGE=1", "-f yuyv"), (32 * 16, true));
}

#[test]
#[ignore = "needs a C compiler and the kernel's headers"]
fn an_error_ends_the_recording_only_if_restarts_do_not_cure_it() {
    let folder = folder_with_camera();
    record(&folder, "FORMATS=MJPG EIO=always", "-o dead.mp4").expect_failure(1, "Input/output error");
    assert_eq!(folder.run(DECODER, "-i dead.mp4").times(), [0, 40, 120, 160]);

    let outcome = record(&folder, "FORMATS=MJPG EIO=once", "-n 6 -v q -o out.mp4");
    assert!(outcome.messages.contains("frames of the camera are lost: 1"), "{}", outcome.messages);
    assert!(outcome.messages.ends_with("frames lost by the camera: 2\n"), "{}", outcome.messages);
    outcome.expect_frames(6);
    assert_eq!(folder.run(DECODER, "-i out.mp4").times(), [0, 40, 120, 160, 240, 280]);
}
