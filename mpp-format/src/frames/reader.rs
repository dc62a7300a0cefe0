//! The frames of any input, with its sound.

use std::path::Path;
use std::time::SystemTime;

use mpp_core::camera::{Camera, CameraConfig};
use mpp_core::{BufferGroup, Decoder, Frame, Layout, MemoryKind};

use super::FrameOptions;
use super::decoding::{Decoded, Packets};
use super::input::{Blank, Input};
use crate::clip::is_needed_from;
use crate::time::{ROUNDING, USUAL_RATE};
use crate::warning_lists::Backlog;
use crate::{
    Content, Error, Hdr, MediaKind, Presentation, Source, Time, Track, TrackPacket, Warning, WriteOptions, Writer,
};

/// Later ones are only counted, until these are taken.
pub(super) const MOST_WARNINGS: usize = 256;

/// What [`FrameReader::next_item`] gives. A later release may give other kinds, but only to callers who ask for them.
#[derive(Debug)]
#[non_exhaustive]
pub enum Item {
    /// A frame, in display order.
    Frame(Frame),
    /// A packet of sound, for a [`Writer`](crate::Writer) that has the tracks of an [`EncoderFeed`](crate::EncoderFeed).
    Sound(TrackPacket),
}

/// Gives the frames of a file of any kind, a pipe or a camera. Their `pts` is in microseconds, on the input's time line.
///
/// Damage is concealed or passed over, with a [`Warning`]. An input that gives no frame at all is an error.
///
/// ```no_run
/// for frame in mpp_format::FrameReader::open("film.mp4")? {
///     println!("a frame at {} µs", frame?.pts);
/// }
/// # Ok::<(), mpp_format::Error>(())
/// ```
#[derive(Debug)]
pub struct FrameReader {
    input: Input,
    options: FrameOptions,
    is_live: bool,
    creation_time: Option<SystemTime>,
    /// For raw and Y4M frames.
    buffers: BufferGroup,
    /// Read, and waiting for the sound before it.
    next: Option<Frame>,
    presentation: Presentation,
    /// The time of the next frame, for an input that gives none.
    counted: Time,
    /// The time of this pass's first frame, and that of the first frame of all that is given.
    pass_start: Option<Time>,
    first_time: Option<Time>,
    /// Where the latest frame that was read ends, and the latest that was given.
    read_until: Time,
    given_until: Time,
    /// In all passes.
    frames: u64,
    has_ended: bool,
    has_hidden_frames: bool,
    warnings: Backlog,
}

impl FrameReader {
    /// Opens a file, a V4L2 camera or a network camera with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        match Camera::is_device(path.as_ref()) {
            true => Self::from_camera(Camera::open(path.as_ref(), CameraConfig::default())?, FrameOptions::default()),
            false => Self::new(Source::open(path)?, FrameOptions::default()),
        }
    }

    /// Recognises the input and reads its headers. Nothing is decoded yet.
    pub fn new(source: Source, options: FrameOptions) -> Result<Self, Error> {
        let is_live = source.size().is_none();
        let input = Input::of_source(source, &options)
            .map_err(|error| if options.is_stopped() { Error::Stopped } else { error })?;
        Ok(Self::of(input.clip().and_then(|clip| clip.reader().creation_time()), input, is_live, options))
    }

    /// Reads from a V4L2 camera, and waits for its first picture. JPEG pictures are decoded.
    pub fn from_camera(camera: Camera, options: FrameOptions) -> Result<Self, Error> {
        let input = Input::of_camera(camera, &options)?;
        Ok(Self::of(Some(SystemTime::now()), input, true, options))
    }

    fn of(creation_time: Option<SystemTime>, input: Input, is_live: bool, options: FrameOptions) -> Self {
        Self {
            presentation: if let Input::Plain(plain) = &input { plain.presentation() } else { Presentation::default() },
            buffers: BufferGroup::internal(MemoryKind::Heap),
            next: None,
            counted: Time::ZERO,
            pass_start: None,
            first_time: None,
            read_until: Time::ZERO,
            given_until: Time::ZERO,
            frames: 0,
            has_ended: false,
            has_hidden_frames: false,
            warnings: Backlog::new(MOST_WARNINGS),
            input,
            options,
            is_live,
            creation_time,
        }
    }

    /// Also writes the input's video and sound, as they are coded, to a file or to segments. So one connection to a
    /// camera serves both to record it and to look at its frames. Call it before [`Self::peek`] and the first frame.
    ///
    /// The file is completed when the input ends, and its warnings and errors come with the reader's. Dropping the reader
    /// sooner is the same as [`Writer::abandon`]. The input must be a container or a network camera. The copy of a
    /// live input is always [`WriteOptions::live`], so what was recorded is kept.
    pub fn copy_to(&mut self, path: impl AsRef<Path>, mut options: WriteOptions) -> Result<(), Error> {
        options.live |= self.is_live;
        let refusal = |cause: &str| Err(Error::Unwritable(cause.into()));
        let tracks = self.input.clip().filter(|_| self.input.gives_times()).map(|clip| clip.tracks().to_vec());
        match self.input.decoding().zip(tracks) {
            None => refusal("only a container or a network camera can be copied while it is decoded"),
            Some((decoding, _)) if decoding.bytes_read > 0 || decoding.copy.is_some() => {
                refusal("one copy can be made of an input, and only from before its first frame")
            }
            Some((decoding, tracks)) => Writer::create(path, &tracks, options).map(|copy| decoding.copy = Some(copy)),
        }
    }

    /// Decodes no more frames, but goes on with the copy of [`Self::copy_to`] until the input ends or is stopped, and
    /// completes it. This keeps a recording going after the decoder, or the work on its frames, has failed.
    ///
    /// It returns at once if there is no copy, or if the copy has ended, whether whole or with an error that was given.
    pub fn copy_rest(&mut self) -> Result<(), Error> {
        (self.next, self.has_ended) = (None, true);
        while let Some(decoding) = self.input.decoding() {
            decoding.sound.clear();
            let goes_on = match self.options.is_stopped() && !self.is_live {
                true => decoding.finish_copy(&mut self.warnings.list).map(|()| false),
                false => decoding.copy_next(&mut self.warnings.list),
            };
            self.warnings.note_new();
            if !goes_on? {
                break;
            }
        }
        Ok(())
    }

    /// Gives the layout and the tags of the next frame, without its pixels. That frame is decoded for this, and is
    /// still the next to be read. At the end of the input, this is an error.
    pub fn peek(&mut self) -> Result<Frame, Error> {
        if let Input::Plain(plain) = &self.input {
            let mut model = Frame::info_change(plain.layout());
            plain.describe(&mut model);
            return Ok(model);
        }
        while self.next.is_none() && !self.has_ended {
            self.advance(&mut |_| Err(Error::Stopped))?;
            let decoding = self.input.decoding().filter(|decoding| decoding.has_too_much_sound());
            if decoding.and_then(|decoding| decoding.sound.pop_front()).is_some() {
                let warning = Warning::not_read(MediaKind::Sound, "sound that comes minutes before the first frame");
                if !self.warnings.list.contains(&warning) {
                    self.warnings.push(warning);
                }
            }
        }
        let mut model = self.next.clone().ok_or_else(|| Error::NoFrames("it has no more frames".into()))?;
        model.take_buffer();
        Ok(model)
    }

    /// Waits for the next frame, and gives `None` at the end. The sound is passed over. No frame follows an error.
    pub fn next_frame(&mut self) -> Result<Option<Frame>, Error> {
        loop {
            match self.next_item()? {
                Some(Item::Frame(frame)) => return Ok(Some(frame)),
                Some(Item::Sound(_)) => {}
                None => return Ok(None),
            }
        }
    }

    /// Waits for the next frame or packet of sound, and gives `None` at the end.
    pub fn next_item(&mut self) -> Result<Option<Item>, Error> {
        let buffers = self.buffers.clone();
        self.next_item_in(|layout| Ok(Frame::new(buffers.get(layout.size())?, layout)?))
    }

    /// Like [`Self::next_item`], but raw and Y4M pictures are read straight into a frame that `blank` gives, such as an
    /// encoder's own. That frame must have the size and the format of the layout, and may have any strides.
    pub fn next_item_in(
        &mut self,
        mut blank: impl FnMut(Layout) -> Result<Frame, mpp_core::Error>,
    ) -> Result<Option<Item>, Error> {
        loop {
            if let Some(packet) = self.due_sound() {
                return Ok(Some(Item::Sound(packet)));
            } else if let Some(mut frame) = self.next.take() {
                self.given_until = self.read_until;
                if frame.colour.is_hdr() {
                    self.hdr().complete(&mut frame);
                }
                return Ok(Some(Item::Frame(frame)));
            } else if self.has_ended {
                return Ok(None);
            } else if self.options.is_stopped() && !self.is_live && self.frames > 0 {
                self.end_here()?;
            } else {
                self.advance(&mut |layout| Ok(blank(layout)?))?;
            }
        }
    }

    /// Sound waits for the frames, so that none is given from beyond where the caller stops.
    fn due_sound(&mut self) -> Option<TrackPacket> {
        let from = self.first_time.filter(|_| self.options.clip.start > Time::ZERO);
        let decoding = self.input.decoding()?;
        loop {
            let is_due = self.has_ended || decoding.has_too_much_sound();
            let packet =
                decoding.sound.pop_front_if(|packet| is_due || self.frames > 0 && packet.pts < self.given_until)?;
            let Packets::File(clip) = &decoding.packets else { return None };
            let coding = clip.tracks()[packet.track].sound()?.coding;
            if from.is_none_or(|from| is_needed_from(&packet, coding, from)) {
                return Some(packet);
            }
        }
    }

    /// Ends the input after the latest frame that was given. Only the sound up to there is still to come.
    pub fn end_here(&mut self) -> Result<(), Error> {
        (self.next, self.has_ended) = (None, true);
        let Some(decoding) = self.input.decoding() else { return Ok(()) };
        // A live source is not waited for.
        if let (Packets::File(clip), false) = (&mut decoding.packets, self.is_live) {
            clip.end_at(self.given_until);
            while let Some(packet) = clip.next_packet()? {
                decoding.sound.push_back(packet);
            }
        }
        decoding.sound.retain(|packet| packet.track > 0 && packet.pts < self.given_until);
        decoding.finish_copy(&mut self.warnings.list).inspect(|()| self.warnings.note_new())
    }

    /// Reads on a little, which may give the next frame or the end.
    fn advance(&mut self, blank: Blank<'_>) -> Result<(), Error> {
        let told = self.warnings.list.len();
        let is_wanted = self.input.gives_times() || self.place(self.counted).is_eq();
        let turn = self.input.turn(is_wanted.then_some(blank), &self.options, &mut self.warnings.list);
        // A stop cuts a pipe anywhere, which is no fault of the stream.
        let is_network = self.input.clip().is_some_and(|clip| clip.reader().content() == Content::Rtsp);
        let is_cut = self.is_live && !is_network && self.options.is_stopped();
        if is_cut {
            let new = self.warnings.list.split_off(told);
            self.warnings.list.extend(new.into_iter().filter(|warning| matches!(warning, Warning::FramesLost(_))));
        }
        let outcome = match turn {
            Ok(Decoded::Nothing) => Ok(()),
            Ok(Decoded::Frame(frame)) if is_cut && !frame.damage.is_empty() => Ok(()),
            Ok(Decoded::Frame(frame)) => self.take(frame),
            Err(error) if !is_cut || matches!(error, Error::Write { .. }) => Err(error),
            Ok(Decoded::End) | Err(_) => self.end(),
        };
        self.has_ended |= outcome.is_err();
        self.warnings.note_new();
        outcome
    }

    /// Whether a time of this pass is before, in or after the part that was asked for.
    fn place(&self, time: Time) -> std::cmp::Ordering {
        if self.options.clip.is_whole() {
            return std::cmp::Ordering::Equal;
        }
        let start = self
            .input
            .clip()
            .map(|clip| clip.reader().start_time() + clip.offset())
            .or(self.pass_start)
            .unwrap_or(time);
        let since = time + ROUNDING - start - self.options.clip.start;
        match self.options.clip.duration {
            _ if since < Time::ZERO => std::cmp::Ordering::Less,
            Some(duration) if since >= duration => std::cmp::Ordering::Greater,
            _ => std::cmp::Ordering::Equal,
        }
    }

    fn is_hidden(&self, time: Time) -> bool {
        let Some(clip) = self.input.clip().filter(|_| self.has_time_stamps()) else { return false };
        // The frames' times are rounded to the microsecond.
        let (track, time) = (&clip.tracks()[0], time - clip.offset() + Time::from_micros(1));
        track.shown_from.is_some_and(|from| time < from) || track.shown_until.is_some_and(|until| time >= until)
    }

    fn take(&mut self, mut frame: Frame) -> Result<(), Error> {
        if frame.info_change {
            self.next = Some(frame);
            return Ok(());
        }
        self.presentation = self.input.describe(&mut frame);
        let stated = self.options.frame_rate.filter(|_| !self.has_time_stamps());
        let rate = stated.or(self.presentation.frame_rate).unwrap_or(USUAL_RATE);
        let period = Time::period(rate);
        let mut time = Time::from_micros(frame.pts);
        if !self.input.gives_times() {
            time = self.counted;
            (frame.pts, frame.dts, self.counted) = (time.to_micros(), time.to_micros(), time + period);
        }
        self.pass_start.get_or_insert(time);
        match self.place(time) {
            std::cmp::Ordering::Less => return Ok(()),
            // A clip ends by itself, after its sound.
            std::cmp::Ordering::Greater if self.input.clip().is_some() => return Ok(()),
            std::cmp::Ordering::Greater => {
                self.counted = time;
                return self.end();
            }
            std::cmp::Ordering::Equal => {}
        }
        if self.is_hidden(time) {
            let is_first = !std::mem::replace(&mut self.has_hidden_frames, true);
            if !self.options.hidden_frames {
                return Ok(());
            }
            self.warnings.list.extend(is_first.then_some(Warning::HiddenFramesShown));
        }
        if !frame.damage.is_empty() {
            self.warnings.list.push(Warning::FrameDamaged { number: self.frames, damage: frame.damage });
        }
        self.first_time.get_or_insert(time);
        (self.next, self.frames, self.read_until) = (Some(frame), self.frames + 1, time + period);
        Ok(())
    }

    fn end(&mut self) -> Result<(), Error> {
        self.has_ended = true;
        let is_skipped = |warning: &&Warning| matches!(warning, Warning::StreamSkipped(_));
        let cause = self.warnings.list.iter().find(|warning| warning.is_damage() && !is_skipped(warning));
        Err(match cause.or(self.warnings.list.iter().rfind(is_skipped)) {
            _ if self.frames > 0 => return Ok(()),
            _ if self.options.is_stopped() => Error::Stopped,
            _ if self.has_hidden_frames => Error::NoFrames("its edit list hides every frame".into()),
            Some(cause) => Error::NoFrames(cause.to_string()),
            None if self.pass_start.is_some() => Error::StartAfterEnd(self.options.clip.start),
            None => Error::NoFrames("no frame could be decoded".into()),
        })
    }

    /// Starts again after the end, with times that go on from there. It gives `false` for a pipe or a camera, which
    /// cannot.
    pub fn rewind(&mut self) -> Result<bool, Error> {
        let has_given = self.pass_start.is_some_and(|start| self.read_until > start);
        if self.options.is_stopped() || !has_given || !self.input.rewind()? {
            return Ok(false);
        }
        // The frames that are passed over again take no time.
        self.counted = self.counted - self.options.clip.start;
        (self.pass_start, self.has_ended) = (None, false);
        Ok(true)
    }

    /// What the input says of its frames, as of the latest that was read.
    pub fn presentation(&self) -> Presentation {
        self.presentation
    }

    /// Whether the frames' times are the input's own. Otherwise they are counted at the frame rate.
    pub fn has_time_stamps(&self) -> bool {
        self.input.clip().map_or(self.input.gives_times(), |clip| clip.video().has_time_stamps)
    }

    /// Whether the frames are raw or from Y4M, and so are exactly what the caller or the header says.
    #[doc(hidden)]
    pub fn is_plain(&self) -> bool {
        matches!(self.input, Input::Plain(_))
    }

    /// Whether it is a camera or a pipe, whose next frame may be long in coming and which cannot be read again.
    pub fn is_live(&self) -> bool {
        self.is_live
    }

    /// About how many frames the input has, if its size or its index shows that and all of it is read.
    pub fn frame_count(&self) -> Option<u64> {
        let count = if let Input::Plain(plain) = &self.input {
            plain.frame_count()
        } else {
            self.input.clip()?.tracks()[0].packet_count
        };
        count.filter(|_| self.options.clip.is_whole())
    }

    /// The options for an output that is made of this input: whether it is live, and when it was made.
    pub fn write_options(&self) -> WriteOptions {
        WriteOptions { live: self.is_live, creation_time: self.creation_time, ..WriteOptions::default() }
    }

    /// The input's tracks other than its video, which is track 0. The first of these is therefore track 1.
    pub fn other_tracks(&self) -> Vec<Track> {
        let mut tracks = self.input.clip().map_or(Vec::new(), |clip| clip.tracks()[1..].to_vec());
        let from = self.first_time.filter(|_| self.options.clip.start > Time::ZERO);
        tracks.iter_mut().for_each(|track| track.shown_from = track.shown_from.max(from));
        tracks
    }

    /// What the container says of high dynamic range.
    pub(super) fn hdr(&self) -> Hdr {
        self.input.clip().map(|clip| clip.video().hdr.clone()).unwrap_or_default()
    }

    /// The decoder, if the input is coded. Use it for its figures and to answer an info change, but do not put or get
    /// with it.
    pub fn decoder(&self) -> Option<&Decoder> {
        if let Input::Coded(decoding) = &self.input { Some(&decoding.decoder) } else { None }
    }

    /// The bytes of coded video that have been read.
    #[doc(hidden)]
    pub fn coded_bytes(&self) -> u64 {
        if let Input::Coded(decoding) = &self.input { decoding.bytes_read } else { 0 }
    }

    /// Takes the warnings that have come since the last call. Take them after the last frame too.
    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        self.warnings.take()
    }

    /// Also sends each warning to the `log` crate as it comes, after `name` and a colon. The warnings can still be taken,
    /// but need not be.
    pub fn log_warnings(&mut self, name: impl Into<String>) {
        self.warnings.log_as(name.into());
    }

    /// Gives [`Error::Incomplete`] if any warning so far, taken or not, told of frames or sound that are missing or damaged,
    /// in the input or in its copy. That includes the time for which a camera was away. Call it after the input has ended,
    /// so that such a run does not pass for a success.
    ///
    /// The loss of a description, or of a track of data or subtitles, does not count.
    pub fn check_complete(&self) -> Result<(), Error> {
        self.warnings.check_complete()
    }
}

impl Iterator for FrameReader {
    type Item = Result<Frame, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_frame().transpose()
    }
}
