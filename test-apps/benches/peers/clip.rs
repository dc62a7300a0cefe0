//! A user's clip as raw frames, in a folder of its own for what is made from it.

use std::path::{Path, PathBuf};

use mpp_format::FrameReader;
use mpp_test_apps::Failure;
use tempfile::TempDir;

use crate::run::Line;

pub struct Clip {
    pub name: String,
    /// Limited-range 4:2:0 Y4M of an even size.
    pub raw: PathBuf,
    pub frames: u64,
    pub seconds: f64,
    pub pixels_per_frame: u64,
    folder: TempDir,
}

impl Clip {
    pub fn new(source: PathBuf, most_frames: usize) -> Result<Self, Failure> {
        let folder = TempDir::new().map_err(Failure::io("make", "a temporary folder"))?;
        let raw = folder.path().join("raw.y4m");
        let filters = "crop=trunc(iw/2)*2:trunc(ih/2)*2,scale=out_range=tv,format=yuv420p";
        let conversion = format!("-an -fps_mode passthrough -frames:v {most_frames} -vf {filters}");
        Line::ffmpeg().words("-i").file(&source).words(conversion).file(&raw).run()?;

        let mut reader = FrameReader::open(&raw)?;
        let no_video = || Failure::Failed(format!("{source:?} has no video"));
        let (layout, rate) = reader.peek()?.layout().zip(reader.presentation().frame_rate).ok_or_else(no_video)?;
        let frames = reader.frame_count().unwrap_or(0);
        if frames < 2 {
            return Err(Failure::Failed(format!("{source:?} has fewer than two frames")));
        }
        let pixels_per_frame = layout.width() as u64 * layout.height() as u64;
        Ok(Self {
            name: name(&source),
            raw,
            frames,
            seconds: frames as f64 / rate.per_second(),
            pixels_per_frame,
            folder,
        })
    }

    /// A place for a file that goes with the clip.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// How close a coded stream is to the clip, in dB over all planes and frames.
    pub fn score(&self, stream: &Path, metric: Metric) -> Result<f64, Failure> {
        let graph = format!("[0]settb=1,setpts=N[coded];[1]settb=1,setpts=N[raw];[coded][raw]{}", metric.key());
        let inputs = Line::ffmpeg().words("-v info -i").file(stream).words("-i").file(&self.raw);
        let messages = inputs.words(format!("-lavfi {graph} -f null -")).run()?.stderr;
        let decibels = metric.read(&String::from_utf8_lossy(&messages)).map(|decibels| decibels.min(99.0));
        decibels.ok_or_else(|| Failure::Failed(format!("FFmpeg gave no {} for {}", metric.name(), self.name)))
    }
}

/// A measure of quality over all three planes.
#[derive(Debug, Clone, Copy)]
pub enum Metric {
    Psnr,
    Ssim,
}

impl Metric {
    /// FFmpeg's filter, and x264's tuning.
    pub fn key(self) -> &'static str {
        match self {
            Self::Psnr => "psnr",
            Self::Ssim => "ssim",
        }
    }

    pub fn name(self) -> String {
        self.key().to_uppercase()
    }

    /// The decibels in the filter's summary.
    fn read(self, messages: &str) -> Option<f64> {
        let figure = match self {
            Self::Psnr => messages.rsplit_once("average:")?.1,
            Self::Ssim => messages.rsplit_once("All:")?.1.split_once('(')?.1,
        };
        figure.split([' ', ')']).next()?.parse().ok()
    }
}

/// A file's name, fit for a table's cell.
pub fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().escape_debug().to_string().replace('|', "\\|")
}

pub fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    std::fs::read(path).map_err(Failure::io("read", &format!("{path:?}")))
}

pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
    std::fs::write(path, bytes).map_err(Failure::io("write", &format!("{path:?}")))
}
