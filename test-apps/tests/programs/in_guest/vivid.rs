//! The kernel's test camera.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use mpp_core::camera::{Camera, CameraConfig, Captured};
use mpp_core::{Frame, FrameRate, Layout, PixelFormat};

use crate::support::{Folder, Outcome};

pub const WEBCAM: &str = "-i 0 -v width=320,height=180";
pub const S_VIDEO: &str = "-i 2";
pub const HDMI: &str = "-i 3";

/// `/dev/video0`, newly plugged in, with a still picture of eight bars.
pub struct Vivid(pub Folder);

fn succeed(command: &mut Command) -> Vec<u8> {
    let outcome = Outcome::from(command.output().unwrap());
    assert_eq!(outcome.code, Some(0), "{command:?}: {}", outcome.messages);
    outcome.output
}

impl Vivid {
    pub fn new(multi_planar: bool, input: &str) -> Self {
        assert!(std::env::var_os("GUEST").is_some(), "only .ci/kernel runs this");
        let vivid = Self(Folder::with(&[]));
        let options = format!("multiplanar={} node_types=1 num_inputs=4 input_types=0xe4", 1 + u8::from(multi_planar));
        succeed(&mut vivid.0.command("modprobe", "--remove vivid"));
        succeed(&mut vivid.0.command("modprobe", &format!("vivid {options}")));
        vivid.set(&format!("{input} -c osd_text_mode=2"));
        // v4l2-ctl cannot set the rate of a multi-planar device.
        let mut config = CameraConfig::default();
        config.frame_rate = Some(FrameRate::new(30, 1));
        if input == WEBCAM {
            assert_eq!(vivid.open(config).frame_rate(), config.frame_rate);
        }
        vivid
    }

    /// Runs `v4l2-ctl`.
    pub fn set(&self, flags: &str) -> Vec<u8> {
        succeed(&mut self.0.command("v4l2-ctl", flags))
    }

    /// The bytes of the first buffers, as `v4l2-ctl` gets them.
    pub fn buffers(&self, count: usize) -> Vec<u8> {
        self.set(&format!("--stream-mmap --stream-count {count} --stream-to buffers"));
        self.0.read("buffers")
    }

    pub fn open(&self, config: CameraConfig) -> Camera {
        Camera::open(Path::new("/dev/video0"), config).unwrap()
    }

    pub fn frame(&self) -> Frame {
        next_frame(&mut self.open(CameraConfig::default()))
    }
}

pub fn next_frame(camera: &mut Camera) -> Frame {
    match (0..100).find_map(|_| camera.capture(Duration::from_secs(1)).unwrap()) {
        Some(Captured::Frame(frame)) => frame,
        other => panic!("{other:?}"),
    }
}

pub fn rows_of(frame: &Frame) -> Vec<Vec<u8>> {
    frame.read().unwrap().rows().map(Vec::from).collect()
}

/// Whether its pixels are in a mapping of the device.
pub fn is_drivers(frame: &Frame) -> bool {
    let address = frame.buffer().unwrap().as_ptr().addr();
    std::fs::read_to_string("/proc/self/maps").unwrap().lines().filter(|line| line.ends_with("/video0")).any(|line| {
        let mut bounds = line.split(['-', ' ']).map(|bound| usize::from_str_radix(bound, 16).unwrap());
        (bounds.next().unwrap()..bounds.next().unwrap()).contains(&address)
    })
}

/// Checks for white, yellow, cyan, green, magenta, red, blue and black at 75%, near the top and near the bottom.
#[track_caller]
pub fn expect_bars(frame: &Frame, slack: u8, name: &str) {
    let (width, height) = frame.layout().map(|layout| (layout.width(), layout.height())).unwrap();
    let mut rgb = Frame::allocate(Layout::new(PixelFormat::Rgb888, width, height).unwrap()).unwrap();
    mpp_core::convert(frame, &mut rgb).unwrap();
    let rows = rows_of(&rgb);
    for row in [&rows[8], &rows[height - 9]] {
        for (bar, lit) in [0b111, 0b110, 0b011, 0b010, 0b101, 0b100, 0b001, 0].into_iter().enumerate() {
            let (found, expected) =
                (&row[3 * (width * (2 * bar + 1) / 16)..][..3], [2, 1, 0].map(|bit| (lit >> bit & 1) * 191));
            let is_near = found.iter().zip(expected).all(|(found, expected)| found.abs_diff(expected) <= slack);
            assert!(is_near, "{name}: bar {bar} is {found:?}, not {expected:?}");
        }
    }
}
