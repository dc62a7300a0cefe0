//! The way of a packet through a writer: headers are read, the tracks are interleaved, and a file takes them.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::files::Files;
use super::interleave::Interleaver;
use super::pictures::{Item, Pictures};
use super::{Container, WriteOptions, plan};
use crate::warning_lists::Distinct;
use crate::{Error, Time, Track, TrackPacket, Video, Warning};

/// How long a live source's packets may wait in memory while nothing is written.
const LONGEST_QUIET: Duration = Duration::from_millis(600);

#[derive(Debug)]
pub(super) struct Stages {
    video: Video,
    container: Container,
    /// `None` where the bytes are written as they come.
    pictures: Option<Pictures>,
    read: VecDeque<Item>,
    interleaver: Interleaver,
    pub files: Files,
    first_pts: Option<Time>,
    /// Since when packets have waited with nothing written.
    quiet_since: Option<Instant>,
    /// Why nothing more can be written, until the caller is told.
    failure: Option<Error>,
    has_failed: bool,
    warnings: Distinct,
}

impl Stages {
    pub fn new(
        tracks: &[Track],
        container: Container,
        options: &WriteOptions,
        files: Files,
        warnings: Vec<Warning>,
    ) -> Result<Self, Error> {
        let video = tracks[0].video().ok_or(Error::NoVideo)?.clone();
        let passes =
            container == Container::Raw && options.segment.is_none() && !plan::says_more_than_its_stream(&video);
        Ok(Self {
            pictures: (video.coding.is_video() && !passes).then(|| Pictures::new(&video)).transpose()?,
            read: VecDeque::new(),
            interleaver: Interleaver::new(tracks.len(), options.live),
            first_pts: None,
            quiet_since: None,
            failure: None,
            has_failed: false,
            warnings: Distinct::new(warnings),
            video,
            container,
            files,
        })
    }

    pub fn is_bare(&self) -> bool {
        self.container == Container::Raw
    }

    /// Whether a part of a picture can be written before the rest is there.
    pub fn takes_parts(&self) -> bool {
        self.pictures.is_none() && self.video.coding.is_video()
    }

    pub fn warn(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        self.warnings.take()
    }

    /// After a failure, packets are missing, so nothing more is written.
    fn guarded(&mut self, step: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        if self.has_failed {
            return Err(self
                .failure
                .take()
                .unwrap_or_else(|| Error::Unwritable("the output has failed or ended".into())));
        }
        step(self).inspect_err(|_| self.has_failed = true)
    }

    /// The packet's track is its place among those that are kept.
    pub fn write(&mut self, packet: TrackPacket) -> Result<(), Error> {
        self.guarded(|stages| {
            match &mut stages.pictures {
                Some(pictures) if packet.track == 0 => pictures.read(Some(packet), &mut stages.read),
                _ => stages.read.push_back(Item { packet, unit: None }),
            }
            let before = stages.files.position();
            stages.pass_on(Interleaver::pop_due)?;
            if stages.quiet_since.is_none() || stages.files.position() != before {
                stages.quiet_since = Some(Instant::now());
            }
            Ok(())
        })
    }

    fn pass_on(&mut self, pop: fn(&mut Interleaver) -> Option<Item>) -> Result<(), Error> {
        if self.pictures.as_ref().is_some_and(|pictures| pictures.lost > 0) {
            self.warn(Warning::PicturesNotKept);
        }
        while let Some(item) = self.read.pop_front() {
            if item.packet.track == 0 {
                self.note_picture(&item);
            }
            self.interleaver.push(item);
        }
        while let Some(item) = pop(&mut self.interleaver) {
            self.files.write(item)?.into_iter().for_each(|warning| self.warn(warning));
        }
        Ok(())
    }

    fn note_picture(&mut self, Item { packet, unit }: &Item) {
        let (is_first, is_mp4) = (self.first_pts.is_none(), self.container.is_mp4());
        // Those that lead the first picture cannot be decoded.
        if packet.pts >= *self.first_pts.get_or_insert(packet.pts) && packet.hidden && !is_mp4 {
            self.warn(Warning::HiddenFramesShown);
        }
        if is_first {
            self.files.note_first(packet.pts);
            let lost = unit.iter().filter(|_| !is_mp4).flat_map(|unit| plan::container_only(&self.video, unit));
            lost.for_each(|warning| self.warnings.push(warning));
        }
    }

    /// Writes all the video that waits, with the sound up to it.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.guarded(|stages| {
            stages.quiet_since = None;
            stages.pass_on(|interleaver| if interleaver.holds_video() { interleaver.pop() } else { None })?;
            stages.files.flush()
        })
    }

    /// For a source that has stalled. A failure waits for the caller's next call.
    pub fn flush_if_quiet(&mut self) {
        if !self.has_failed && self.quiet_since.is_some_and(|since| since.elapsed() >= LONGEST_QUIET) {
            self.failure = self.flush().err();
        }
    }

    fn drain(&mut self) -> Result<(), Error> {
        if let Some(pictures) = &mut self.pictures {
            pictures.read(None, &mut self.read);
        }
        self.pass_on(Interleaver::pop)
    }

    pub fn finish(&mut self) -> Result<(), Error> {
        let finished = self.guarded(|stages| {
            stages.drain()?;
            if !stages.files.has_pictures() && stages.container != Container::Raw {
                return Err(Error::Unwritable(format!("there is no picture to put into {}", stages.container.title())));
            }
            stages.files.finish()
        });
        self.has_failed = true;
        finished
    }

    pub fn abandon(&mut self) -> Option<std::path::PathBuf> {
        if self.files.is_kept() {
            let _ = self.guarded(Self::drain);
        }
        self.has_failed = true;
        self.files.abandon()
    }
}
