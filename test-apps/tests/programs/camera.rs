//! `mpi_enc_test` on the fake V4L2 device of `fake_camera.c`.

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

fn record(folder: &Folder, formats: &str, multi_planar: bool, flags: &str) -> Outcome {
    let mut command = folder.command(ENCODER, &format!("-i camera -rc 2 -qc 4 {flags}"));
    command.env("LD_PRELOAD", folder.path("fake.so")).env("FAKE_FORMATS", formats);
    command.envs(multi_planar.then_some(("FAKE_MPLANE", "1"))).output().unwrap().into()
}

#[test]
#[ignore = "needs a C compiler and the kernel's headers"]
fn raw_frames_come_with_their_times_and_colour_until_the_camera_is_unplugged() {
    let (folder, whole) = (folder_with_camera(), [0, 1, 4, 5, 6, 7]);
    let expected = whole.map(|number| [vec![50 + 10 * number; 512], [100, 150].repeat(128)].concat()).concat();
    for (formats, multi_planar) in [("MJPGYUYV", false), ("GREYNV12", false), ("NV12", true), ("YUYV", true)] {
        let outcome = record(&folder, formats, multi_planar, "-o out.mp4");
        assert!(outcome.messages.contains("No such device"), "{}", outcome.messages);
        outcome.expect_frames(6);
        let decoded = folder.run(DECODER, "-i out.mp4 -o -");
        assert_eq!(decoded.times(), whole.map(|number| 40 * i64::from(number)));
        assert!(mean_difference(&decoded.expect_frames(6), &expected) < 0.5, "{formats}");
        let stream = record(&folder, formats, multi_planar, "-w 32 -h 16 -n 2 -o -").expect_frames(2);
        assert_eq!(colour_of(stream), Colour { range: ColourRange::Full, primaries: 1, transfer: 13, matrix: 1 });
    }
}

#[test]
#[ignore = "needs a C compiler and the kernel's headers"]
fn jpeg_is_taken_when_asked_for_or_when_only_it_has_the_rate() {
    let folder = folder_with_camera();
    let expected = folder.run(DECODER, "-i picture.jpg -f nv12 -o -").expect_frames(1).repeat(7);
    for (formats, flags, period) in [("MJPG", "", 40), ("YUYVMJPG", "-f mjpeg", 40), ("YUYVMJPG", "-fps 50", 20)] {
        record(&folder, formats, false, &format!("{flags} -o out.mp4")).expect_frames(7);
        let decoded = folder.run(DECODER, "-i out.mp4 -o -");
        assert_eq!(decoded.times(), [0, 1, 3, 4, 5, 6, 7].map(|number| period * number));
        assert!(mean_difference(&decoded.expect_frames(7), &expected) < 1.0, "{flags}");
    }
}

#[test]
#[ignore = "needs a C compiler and the kernel's headers"]
fn what_the_camera_lacks_is_named() {
    let folder = folder_with_camera();
    record(&folder, "YUYV", false, "-w 640 -h 480").expect_failure(1, "its nearest is 32x16");
    record(&folder, "YUYVH264", false, "-f nv12").expect_failure(1, "it has YUYV, H264");
    record(&folder, "", false, "").expect_failure(1, "does not capture video");
    record(&folder, "YUYV", false, "-s 2").expect_failure(2, "camera");
    assert!(record(&folder, "YUYV", false, "-fps 60").messages.contains("the camera gives 25.00 frames a second"));
}
