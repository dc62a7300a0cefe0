//! The flags that every program has.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use clap::{Arg, ArgAction, ArgMatches, value_parser};
use mpp_core::{BackendName, Threading};
use mpp_format::{ClipOptions, Container, RtspOptions, numbered};

use crate::flags::{self, file_flag, flag, switch};
use crate::messages::start_logging;
use crate::output_names::check_distinct;
use crate::{Failure, network, stop};

/// The most threads, and the most instances.
const MOST_AT_ONCE: i64 = 1024;

static ENTER_PRESSED: AtomicBool = AtomicBool::new(false);

/// Which of the API's two modes a program uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Put and get.
    Simple,
    /// Poll, dequeue and enqueue.
    Task,
}

/// How many frames each instance puts out: `-n`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FrameLimit {
    /// As many as the input holds.
    WholeInput,
    /// This many. A file that holds fewer is read again.
    Exactly(u64),
    /// The input is read again and again until Enter is pressed.
    UntilEnter,
}

impl FrameLimit {
    /// Whether to stop after `frames`.
    pub fn reached(self, frames: u64) -> bool {
        match self {
            Self::WholeInput => false,
            Self::Exactly(limit) => frames >= limit,
            Self::UntilEnter => frames > 0 && ENTER_PRESSED.load(Ordering::Relaxed),
        }
    }

    /// Whether the input is read again when it ends.
    pub fn repeats(self) -> bool {
        self != Self::WholeInput
    }
}

/// The values of the common flags.
#[derive(Debug, Clone)]
pub struct Common {
    /// `-i`.
    pub input: Option<PathBuf>,
    /// `-o`.
    pub output: Option<PathBuf>,
    /// `-n`.
    pub frames: FrameLimit,
    /// `-s`.
    pub instances: usize,
    /// `--mode`.
    pub mode: Mode,
    /// `--backend`.
    pub backend: BackendName,
    /// Each `--set`, in order: the key and the value.
    pub settings: Vec<(String, String)>,
    /// The `rtsp:` keys, which are not among the settings.
    pub rtsp: RtspOptions,
    /// `--start` and `--duration`.
    pub clip: ClipOptions,
    /// `--container`.
    pub container: Option<Container>,
    /// `--strict`.
    pub strict: bool,
    /// `-v q`.
    pub quiet: bool,
    /// `-v f`.
    pub reports_rate: bool,
}

impl Common {
    /// The flags, for a program's `Command`.
    pub fn flags() -> [Arg; 13] {
        let count = || value_parser!(u16).range(1..=MOST_AT_ONCE);
        [
            file_flag("-i", "The input: a file, a camera, rtsp://USER:PASSWORD@HOST/PATH, or - for standard input"),
            file_flag("-o", "The output; - is standard output. Without it, the work is done and nothing is written"),
            flag("-n", "N", "Frames to put out, reading the input again if need be. 0: all; negative: until Enter")
                .value_parser(value_parser!(i64)),
            flag("-s", "N", "Instances side by side in this process; the first one writes").value_parser(count()),
            flag("-v", "LETTERS", "q: only errors, losses and the closing line; f: the frame rate each second"),
            flag("--threads", "N", "The size of the pool of threads [default: the cores available]")
                .value_parser(count()),
            flag("--mode", "MODE", "Put and get, or poll, dequeue and enqueue").value_parser(["simple", "task"]),
            flag("--backend", "NAME", "What does the work [default: soft]").value_parser(str::parse::<BackendName>),
            flag("--set", "KEY=VALUE", "A setting, by its key. May be repeated")
                .value_parser(setting)
                .action(ArgAction::Append),
            flag("--start", "TIME", "Where to start in the input, in seconds or [H:]M:S").value_parser(flags::time),
            flag("--duration", "TIME", "How much of the input to work on").value_parser(flags::length_of_time),
            flag("--container", "KIND", "What to write, where the name does not say: y4m, mp4, fmp4, ts or raw")
                .value_parser(flags::container),
            switch("--strict", "Damage and loss are failures"),
        ]
    }

    /// Reads the flags, starts logging and the watch for Ctrl-C, and sizes the pool.
    pub fn start(matches: &ArgMatches) -> Result<Self, Failure> {
        let text = |id| matches.get_one::<String>(id).map_or("", String::as_str);
        let count = |id| matches.get_one::<u16>(id).and_then(|&count| NonZeroUsize::new(count.into()));
        let mut clip = ClipOptions::default();
        clip.start = matches.get_one("--start").copied().unwrap_or_default();
        clip.duration = matches.get_one("--duration").copied();
        let mut settings = matches.get_many("--set").unwrap_or_default().cloned().collect();
        let common = Self {
            input: matches.get_one("-i").cloned(),
            output: matches.get_one("-o").cloned(),
            frames: match matches.get_one::<i64>("-n").copied().unwrap_or(0) {
                0 => FrameLimit::WholeInput,
                frames => frames.try_into().map_or(FrameLimit::UntilEnter, FrameLimit::Exactly),
            },
            instances: count("-s").map_or(1, NonZeroUsize::get),
            mode: if text("--mode") == "task" { Mode::Task } else { Mode::Simple },
            backend: matches.get_one("--backend").copied().unwrap_or_default(),
            rtsp: network::take_options(&mut settings)?,
            settings,
            clip,
            container: matches.get_one("--container").copied(),
            strict: matches.get_flag("--strict"),
            quiet: text("-v").contains('q'),
            reports_rate: text("-v").contains('f'),
        };
        start_logging(common.quiet)?;
        common.check_files()?;
        stop::watch_signals()?;
        if let Some(threads) = count("--threads") {
            mpp_core::set_pool_threads(threads);
        }
        if common.frames == FrameLimit::UntilEnter {
            watch_for_enter()?;
        }
        Ok(common)
    }

    /// Whether `--backend` concerns only the decoding of the input, so that all else is done in software.
    pub fn backend_only_decodes(&self) -> bool {
        matches!(self.backend, BackendName::V4l2 | BackendName::Auto)
    }

    /// A lone instance lends its thread to the pool, so that no thread has to wake another.
    pub fn threading(&self) -> Threading {
        if self.instances == 1 { Threading::Shared } else { Threading::Pool }
    }

    /// Reading a frame while the last is at work needs a spare thread, and must not hold a live one back.
    pub fn reads_ahead(&self, input_is_live: bool) -> bool {
        mpp_core::pool_load().threads > self.instances && !input_is_live
    }

    /// For a program that writes frames: without `-n`, one PNG file ends the run after its picture.
    pub fn stop_at_single_picture(&mut self) {
        let is_single = |path: &Path| Container::from_path(path) == Container::Png && numbered(path, 0).is_none();
        if self.frames == FrameLimit::WholeInput
            && self.container.is_none()
            && self.output.as_deref().is_some_and(is_single)
        {
            self.frames = FrameLimit::Exactly(1);
        }
    }

    fn check_files(&self) -> Result<(), Failure> {
        let Some(input) = &self.input else { return Ok(()) };
        let is_stream = input == "-" || input.metadata().is_ok_and(|about| !about.is_file() && !about.is_dir());
        let refusal = if is_stream && self.instances > 1 {
            "several instances cannot share a pipe or a camera; give -i a file"
        } else if input == "-" && self.frames == FrameLimit::UntilEnter {
            "a negative -n waits for Enter on standard input, so -i must be a file"
        } else {
            return Ok(());
        };
        Err(Failure::Usage(refusal.to_owned()))
    }

    /// Refuses a run in which `-o` or one of the `other` outputs is the input, or two of them are one file.
    pub fn check_outputs<const N: usize>(&self, others: [Option<&PathBuf>; N]) -> Result<(), Failure> {
        check_distinct(self.input.as_deref(), others.into_iter().flatten().chain(&self.output))
    }
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("give a key, an equals sign and a value")?;
    Ok((key.to_owned(), value.to_owned()))
}

fn watch_for_enter() -> Result<(), Failure> {
    let watch = || {
        // A closed or unreadable input counts too, since no Enter can come from it.
        let _ = std::io::stdin().read_line(&mut String::new());
        ENTER_PRESSED.store(true, Ordering::Relaxed);
    };
    std::thread::Builder::new().spawn(watch).map(drop).map_err(Failure::io("start", "a thread"))
}
