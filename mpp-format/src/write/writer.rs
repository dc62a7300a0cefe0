//! The writer of packets.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mpp_core::Packet;
use mpp_core::encode::Partition;

use super::files::Files;
use super::stages::Stages;
use super::{Container, Output, WriteOptions, plan};
use crate::{Error, Photograph, Presentation, Time, Track, TrackPacket, Warning};

/// How often a live writer looks whether its source has stalled.
const WATCH_PERIOD: Duration = Duration::from_millis(100);

/// Writes the packets of a video track and its sound to a file, to segments or to a stream. For anything that the
/// container cannot hold, there is a [`Warning`].
///
/// JPEG pictures get a file each if the name has a counter. Dropping a writer is the same as [`Self::abandon`].
#[derive(Debug)]
pub struct Writer {
    stages: Arc<Mutex<Stages>>,
    /// The caller's numbers for the tracks that are kept.
    kept: Vec<usize>,
    video: Track,
    /// The start of an encoder's picture that comes in parts.
    parts: Vec<u8>,
}

/// Writes `packets` to a file of the kind that its name says, and gives the warnings.
///
/// ```no_run
/// use mpp_format::Reader;
///
/// let mut reader = Reader::open("film.ts")?;
/// let tracks = reader.tracks().to_vec();
/// mpp_format::write_file("film.mp4", &tracks, std::iter::from_fn(|| reader.next_packet().transpose()))?;
/// # Ok::<(), mpp_format::Error>(())
/// ```
pub fn write_file(
    path: impl AsRef<Path>,
    tracks: &[Track],
    packets: impl IntoIterator<Item = Result<TrackPacket, Error>>,
) -> Result<Vec<Warning>, Error> {
    let mut writer = Writer::create(path, tracks, WriteOptions::default())?;
    packets.into_iter().try_for_each(|packet| writer.write(packet?))?;
    writer.finish().map(|()| writer.take_warnings().collect())
}

impl Writer {
    /// Opens a file, or the first segment, for these tracks. It fails if none is video that the container can hold.
    pub fn create(path: impl AsRef<Path>, tracks: &[Track], options: WriteOptions) -> Result<Self, Error> {
        let container = options.container.unwrap_or(Container::from_path(&path));
        Self::new(tracks, container, options, |kept| Files::create(path.as_ref(), kept, container, options))
    }

    /// Writes to a pipe, a socket or the like. MP4 stays fragmented there.
    pub fn stream(stream: impl Write + Send + 'static, tracks: &[Track], options: WriteOptions) -> Result<Self, Error> {
        if options.segment.is_some() {
            return Err(Error::Unwritable("segments need the name of a file".into()));
        }
        let container = options.container.unwrap_or(Container::Raw);
        Self::new(tracks, container, options, |kept| Ok(Files::of(Output::stream(stream), kept, container, options)))
    }

    fn new(
        tracks: &[Track],
        container: Container,
        options: WriteOptions,
        open: impl FnOnce(Vec<Track>) -> Result<Files, Error>,
    ) -> Result<Self, Error> {
        let mut warnings = Vec::new();
        let kept = plan::kept_tracks(tracks, container, &mut warnings)?;
        let tracks: Vec<_> = kept.iter().map(|&number| tracks[number].clone()).collect();
        let stages = Arc::new(Mutex::new(Stages::new(&tracks, container, &options, open(tracks.clone())?, warnings)?));
        if options.live && container != Container::Raw {
            let watched = Arc::downgrade(&stages);
            mpp_core::spawn_thread("mpp-writer", move || {
                while watched.upgrade().map(|stages| lock(&stages).flush_if_quiet()).is_some() {
                    std::thread::sleep(WATCH_PERIOD);
                }
            })?;
        }
        Ok(Self { stages, kept, video: tracks[0].clone(), parts: Vec::new() })
    }

    /// Takes the next packet of any of the tracks. Each track's packets must come in decoding order, and the writer
    /// interleaves the tracks. Those of a track that is not kept are dropped. After an error, nothing more is written.
    pub fn write(&mut self, mut packet: TrackPacket) -> Result<(), Error> {
        let Some(track) = self.kept.iter().position(|&number| number == packet.track) else { return Ok(()) };
        packet.track = track;
        if packet.data.is_empty() { Ok(()) } else { self.write_kept(packet, None) }
    }

    fn write_kept(&mut self, mut packet: TrackPacket, photograph: Option<Photograph>) -> Result<(), Error> {
        let mut stages = lock(&self.stages);
        if let Some(video) = self.video.video().filter(|video| packet.track == 0 && !video.coding.is_video()) {
            // MP4 has its matrix, and a player would turn the picture twice.
            let orientation = if stages.is_bare() { Presentation::of(video).exif_orientation() } else { 1 };
            let photograph = photograph.unwrap_or_default().turned(orientation);
            if !photograph.fits_jpeg() || photograph.orientation().unwrap_or(1) != orientation {
                stages.warn(Warning::DescriptionNotKept("some of the picture's EXIF data"));
            }
            packet.data = photograph.put_into(packet.data);
        }
        stages.write(packet)
    }

    /// Takes an encoder's packet for the video track. The packet's times must be in that track's `time_base`.
    pub fn write_encoded(&mut self, packet: &Packet) -> Result<(), Error> {
        let is_part = packet.extra_data || packet.meta.get::<Partition>().is_some_and(|part| !part.last);
        if is_part && !lock(&self.stages).takes_parts() {
            self.parts.extend_from_slice(packet.data());
            return Ok(());
        } else if packet.is_empty() && self.parts.is_empty() {
            return Ok(());
        }
        let data = match std::mem::take(&mut self.parts) {
            parts if parts.is_empty() => packet.bytes(),
            parts => [&parts, packet.data()].concat().into(),
        };
        let time = |ticks| Time::new(ticks, self.video.time_base);
        let rate = self.video.video().and_then(|video| video.frame_rate);
        let duration = rate.map_or(Time::ZERO, Time::period);
        let whole = TrackPacket { dts: time(packet.dts), duration, ..TrackPacket::new(0, data, time(packet.pts)) };
        self.write_kept(whole, packet.meta.get().cloned())
    }

    /// Writes at once the video that waits for its fragment or for its sound.
    pub fn flush(&mut self) -> Result<(), Error> {
        lock(&self.stages).flush()
    }

    /// Takes the warnings that have come since the last call. Those about whole tracks are there from the start.
    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        lock(&self.stages).take_warnings()
    }

    /// Completes the file, and puts it in its place.
    pub fn finish(&mut self) -> Result<(), Error> {
        lock(&self.stages).finish()
    }

    /// Ends a job that has failed, and replaces no file. A recording is completed as far as it can be, and this gives
    /// its name.
    pub fn abandon(&mut self) -> Option<PathBuf> {
        lock(&self.stages).abandon()
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.abandon();
    }
}

fn lock(stages: &Mutex<Stages>) -> MutexGuard<'_, Stages> {
    stages.lock().unwrap_or_else(PoisonError::into_inner)
}
