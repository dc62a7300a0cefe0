//! The file that is being written, and when the next one starts.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::mp4::Mp4;
use super::names::{has_time_fields, name_beside, numbered, timed_with_folders};
use super::pictures::Item;
use super::transport::Transport;
use super::units::AnnexB;
use super::{Container, Muxer, Output, WriteOptions};
use crate::nal::Binding;
use crate::time::ROUNDING;
use crate::{Error, Time, Track, Warning};

/// A stream in no container.
#[derive(Debug, Default)]
struct Bare(AnnexB, Vec<u8>);

impl Muxer for Bare {
    fn write(&mut self, item: Item, output: &mut Output) -> Result<Option<Warning>, Error> {
        self.1.clear();
        let bytes = match &item.unit {
            Some(unit) => {
                self.0.append(unit, &mut self.1);
                &self.1[..]
            }
            None => &item.packet.data,
        };
        output.write(bytes).map(|()| None)
    }
}

/// The names of several files.
#[derive(Debug)]
struct Series {
    pattern: PathBuf,
    /// With none, each picture has a file.
    length: Option<Time>,
    /// The files so far.
    count: u64,
    /// From the first picture to where the next file is due.
    due: Time,
    opened: SystemTime,
}

#[derive(Debug)]
pub(super) struct Files {
    /// The video, and then the sound.
    tracks: Vec<Track>,
    container: Container,
    options: WriteOptions,
    series: Option<Series>,
    output: Output,
    /// Made for the first packet of a file.
    muxer: Option<Box<dyn Muxer>>,
    /// When the first picture is shown, and the first of this file.
    first: Option<Time>,
    file_start: Option<Time>,
    /// The pattern of a series, once one of its files is finished.
    finished: Option<PathBuf>,
}

impl Series {
    /// The name of the next file, which starts at `time`.
    fn next_name(&mut self, time: SystemTime) -> Result<PathBuf, Error> {
        self.count += 1;
        if self.length.is_none() || !has_time_fields(&self.pattern) {
            let no_field = || {
                Error::Unwritable(
                    "the name of segments needs a counter such as %04d, or a time such as %Y%m%d-%H%M%S".into(),
                )
            };
            return numbered(&self.pattern, self.count - 1).ok_or_else(no_field);
        }
        let name = timed_with_folders(&self.pattern, time)?;
        // A name comes round again if it is coarser than the segments, or when the clocks go back.
        let is_ours = |path: &Path| {
            let written = path.metadata().and_then(|about| about.modified());
            self.count > 1 && written.is_ok_and(|written| written + Duration::from_secs(2) >= self.opened)
        };
        let mut names = std::iter::once(name.clone()).chain((1..).map(|attempt| name_beside(&name, attempt)));
        Ok(names.find(|name| !is_ours(name)).unwrap_or(name.clone()))
    }
}

impl Files {
    pub fn create(path: &Path, tracks: Vec<Track>, container: Container, options: WriteOptions) -> Result<Self, Error> {
        let is_jpeg = tracks[0].video().is_some_and(|video| !video.coding.is_video());
        let has_file_for_each = is_jpeg && container == Container::Raw && numbered(path, 0).is_some();
        let (length, opened) = (options.segment, SystemTime::now());
        if length.is_some_and(|length| length <= Time::ZERO) {
            return Err(Error::Unwritable("a segment must last some time".into()));
        }
        let mut series = (length.is_some() || has_file_for_each).then(|| Series {
            pattern: path.to_owned(),
            length,
            count: 0,
            due: length.unwrap_or_default(),
            opened,
        });
        let started = options.creation_time.filter(|_| !options.live).unwrap_or(opened);
        let path = series.as_mut().map_or(Ok(path.to_owned()), |series| series.next_name(started))?;
        Ok(Self { series, ..Self::of(Output::create(path, options.live)?, tracks, container, options) })
    }

    pub fn of(output: Output, tracks: Vec<Track>, container: Container, options: WriteOptions) -> Self {
        Self {
            tracks,
            container,
            options,
            series: None,
            output,
            muxer: None,
            first: None,
            file_start: None,
            finished: None,
        }
    }

    /// Says when the first picture is shown, before sound that is earlier is written.
    pub fn note_first(&mut self, pts: Time) {
        self.first.get_or_insert(self.tracks[0].shown_from.map_or(pts, |from| from.max(pts)));
    }

    pub fn has_pictures(&self) -> bool {
        self.file_start.is_some()
    }

    pub fn write(&mut self, item: Item) -> Result<Option<Warning>, Error> {
        let (pts, mut warning) = (item.packet.pts, None);
        if item.packet.track == 0 {
            if item.packet.key && self.has_pictures() {
                self.cut_if_due(&item)?;
            }
            let start = *self.file_start.get_or_insert(pts);
            let is_cut_off = pts < start && self.finished.is_some() && self.tracks[0].shown_from == Some(start);
            warning = is_cut_off.then_some(Warning::LeadingFramesCutOff);
        }
        let zero = self.file_start.or(self.first).unwrap_or(pts);
        let binding = || Binding::of(self.tracks[0].video()?.coding);
        let muxer = self.muxer.get_or_insert_with(|| match (self.container, binding()) {
            (Container::Mp4 | Container::FragmentedMp4, _) => {
                let becomes_plain = self.container == Container::Mp4 && self.output.can_rewrite();
                let elapsed = self.first.map_or(Duration::ZERO, |first| (zero - first).to_duration());
                let creation_time = self.options.creation_time.and_then(|time| time.checked_add(elapsed));
                Box::new(Mp4::new(&self.tracks, zero, becomes_plain, self.options.live, creation_time))
            }
            (Container::TransportStream, Some(binding)) => {
                Box::new(Transport::new(&self.tracks, binding, zero.min(item.packet.dts)))
            }
            _ => Box::new(Bare::default()),
        });
        let warning = muxer.write(item, &mut self.output)?.or(warning);
        if self.series.as_ref().is_some_and(|series| series.length.is_none()) {
            self.finish()?;
        }
        Ok(warning)
    }

    fn cut_if_due(&mut self, Item { packet, unit }: &Item) -> Result<(), Error> {
        let elapsed = packet.pts - self.first.unwrap_or_default();
        let Some(series) = &mut self.series else { return Ok(()) };
        if let Some(length) = series.length {
            if elapsed + ROUNDING < series.due {
                return Ok(());
            }
            let passed = ((elapsed + ROUNDING).seconds() / length.seconds()) as i64;
            let next = length.times(passed.saturating_add(1));
            series.due = next.max(series.due + length);
        }
        // A live source's clock drifts from the wall's, and stands still while the source is away.
        let started = self.options.creation_time.filter(|_| !self.options.live).unwrap_or(series.opened);
        let time = started.checked_add(elapsed.to_duration()).unwrap_or(started);
        let time = if self.options.live { time.max(SystemTime::now()) } else { time };
        self.finish()?;
        let name = self.series.as_mut().map_or(Ok(PathBuf::new()), |series| series.next_name(time))?;
        self.output = Output::create(name, self.options.live)?;
        self.file_start = None;
        // What leads a picture that keeps the order running needs the file before.
        let is_open = unit.as_ref().is_some_and(|unit| !unit.restarts_order);
        self.tracks[0].shown_from = is_open.then_some(packet.pts);
        Ok(())
    }

    /// Writes what the container has gathered.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.muxer.as_mut().map_or(Ok(()), |muxer| muxer.flush(&mut self.output))
    }

    pub fn position(&self) -> (u64, u64) {
        (self.series.as_ref().map_or(0, |series| series.count), self.output.position())
    }

    pub fn is_kept(&self) -> bool {
        self.output.is_kept()
    }

    pub fn finish(&mut self) -> Result<(), Error> {
        let ended = self.muxer.as_mut().map_or(Ok(()), |muxer| muxer.finish(&mut self.output));
        self.muxer.take_if(|_| self.container != Container::TransportStream);
        ended.and_then(|()| self.output.finish())?;
        self.finished = self.series.as_ref().map(|series| series.pattern.clone());
        Ok(())
    }

    /// Makes a recording as whole as it can be, and gives its name.
    pub fn abandon(&mut self) -> Option<PathBuf> {
        if let Some(mut muxer) = self.muxer.take().filter(|_| self.output.is_kept()) {
            // Without room for an index, it stays fragmented.
            let _ = muxer.finish(&mut self.output);
        }
        self.output.abandon().or(self.finished.take().filter(|_| self.options.live))
    }
}
