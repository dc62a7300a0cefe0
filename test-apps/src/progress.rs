//! The count of frames, shown as it grows and in the closing line.

use std::fmt;
use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use crate::messages::say;
use crate::{Common, FrameLimit};

/// The progress of all instances: a bar on a terminal, else a line for each frame.
#[derive(Debug)]
pub struct Progress {
    start: Instant,
    frames: AtomicU64,
    stream_bytes: AtomicU64,
    /// The second in which the frame rate was last reported, if it is wanted.
    reported: Option<AtomicU64>,
    bar: Option<ProgressBar>,
    quiet: bool,
}

impl Progress {
    /// Starts the clock. `frames_in_input` is for the bar, where it is known.
    pub fn start(common: &Common, frames_in_input: Option<u64>) -> Self {
        let frames = match common.frames {
            FrameLimit::WholeInput => frames_in_input,
            FrameLimit::Exactly(frames) => Some(frames),
            FrameLimit::UntilEnter => None,
        };
        let total = frames.map(|frames| frames.saturating_mul(common.instances as u64));
        Self {
            start: Instant::now(),
            frames: AtomicU64::new(0),
            stream_bytes: AtomicU64::new(0),
            reported: common.reports_rate.then(AtomicU64::default),
            bar: (!common.quiet && io::stderr().is_terminal()).then(|| bar(total)),
            quiet: common.quiet,
        }
    }

    /// Counts a frame that was put out. `line` is formatted only if it is shown.
    pub fn frame(&self, line: fmt::Arguments<'_>) {
        let frames = self.frames.fetch_add(1, Relaxed) + 1;
        match &self.bar {
            Some(bar) => bar.inc(1),
            None if self.quiet => {}
            None => say(line),
        }
        if let Some(reported) = &self.reported {
            let elapsed = self.start.elapsed();
            if reported.fetch_max(elapsed.as_secs(), Relaxed) < elapsed.as_secs() {
                say(format_args!("{:.0} fps over {frames} frames", frames as f64 / elapsed.as_secs_f64()));
            }
        }
    }

    /// Shows a line where [`frame`](Self::frame) would, for a frame that was not put out.
    pub fn note(&self, line: fmt::Arguments<'_>) {
        if self.bar.is_none() && !self.quiet {
            say(line);
        }
    }

    /// Counts bytes of the coded stream, for its bit rate.
    pub fn stream_bytes(&self, bytes: usize) {
        self.stream_bytes.fetch_add(bytes as u64, Relaxed);
    }

    /// Prints the closing line, then `remark`. The bit rate is that of one stream played at `frame_rate`.
    pub fn finish(self, frame_rate: Option<f64>, remark: &str) {
        let (frames, seconds) = (self.frames.load(Relaxed), self.start.elapsed().as_secs_f64());
        let bits_per_frame = 8.0 * self.stream_bytes.load(Relaxed) as f64 / frames.max(1) as f64;
        let bit_rate = match frame_rate.map(|rate| bits_per_frame * rate / 1e6) {
            Some(megabits) if megabits < 1.0 => format!(", {:.0} kbit/s", megabits * 1e3),
            Some(megabits) => format!(", {megabits:.1} Mbit/s"),
            None => String::new(),
        };
        drop(self);
        say(format_args!("{frames} frames in {seconds:.2} s, {:.0} fps{bit_rate}{remark}", frames as f64 / seconds));
    }
}

fn bar(total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (ProgressBar::new(total), "{wide_bar} {pos}/{len} frames, {eta} left"),
        None => (ProgressBar::new_spinner(), "{spinner} {pos} frames, {elapsed}"),
    };
    bar.with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
}
