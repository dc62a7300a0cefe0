//! The input of one instance: a file, a pipe, a camera or the test picture.

use std::path::Path;

use clap::ArgMatches;
use mpp_core::camera::{Camera, CameraFormat};
use mpp_core::{BufferGroup, Frame, FrameRate, Layout, MemoryKind};
use mpp_format::{
    ClipOptions, Content, FrameReader, Item, Media, MediaKind, OtherMedia, Presentation, Source, Time, Warning,
    WriteOptions,
};

use crate::test_picture::draw_test_picture;
use crate::{Common, Failure, Faults, InputOptions, network, pipe, stop};

/// Gives the frame that raw pixels of a layout are read into.
pub type Blank<'a> = &'a dyn Fn(Layout) -> Result<Frame, mpp_core::Error>;

#[derive(Debug)]
enum Kind {
    Reader(Box<FrameReader>),
    TestPicture { layout: Layout, rate: FrameRate, buffers: BufferGroup, frames: u64, clip: ClipOptions },
}

/// Frames and sound, with their warnings told as they come.
#[derive(Debug)]
pub struct Input {
    kind: Kind,
    /// Whether the flags gave the frames' size.
    pub is_raw: bool,
    repeats: bool,
    /// What was wrong with it.
    pub faults: Faults,
}

impl Input {
    /// Opens what `-i` names, which for `-` is standard input.
    pub fn open(common: &Common, options: &InputOptions) -> Result<Self, Failure> {
        let (faults, mut frames) = (Faults::new(common), options.frames.clone());
        let reader = match common.input.as_deref() {
            None => None,
            Some(path) if Camera::is_device(path) => {
                let camera = Camera::open(path, options.wanted).map_err(Failure::io("capture from", faults.name()))?;
                Some(FrameReader::from_camera(camera, frames.clone()))
            }
            Some(_) if options.wanted.format == CameraFormat::Jpeg => {
                return Err(Failure::usage("-f mjpeg is for cameras; a file is recognised by its content"));
            }
            Some(path) => {
                let (source, content) = Self::open_file(path, options, &faults)?;
                frames.content = Some(content);
                frames.raw = (content == Content::Unknown).then(|| options.raw_layout(Some(path))).transpose()?;
                Some(FrameReader::new(source, frames.clone()))
            }
        };
        let is_raw = reader.is_none() || frames.raw.is_some();
        let kind = match reader {
            Some(reader) => Kind::Reader(reader.map_err(|error| faults.failure(error))?.into()),
            None => Kind::TestPicture {
                layout: options.raw_layout(None)?,
                rate: frames.frame_rate.unwrap_or(FrameRate::new(30, 1)),
                buffers: BufferGroup::internal(MemoryKind::Heap),
                frames: 0,
                clip: common.clip,
            },
        };
        Ok(Self { kind, is_raw, repeats: common.frames.repeats(), faults })
    }

    /// Opens a file, a pipe or a network camera, and says what it is taken for.
    pub fn open_file(path: &Path, options: &InputOptions, faults: &Faults) -> Result<(Source, Content), Failure> {
        let mut source = match network::url_of(path) {
            Some(url) => Source::rtsp(url, options.rtsp.clone()).map_err(|error| faults.failure(error))?,
            None => pipe::open_source(path).map_err(Failure::io("open", faults.name()))?,
        };
        let content = options.content(path, &mut source).map_err(|error| faults.failure(error))?;
        Ok((source, content))
    }

    /// Refuses `-w`, `-h` and `-f` where they are not those of the input's `first` frame.
    pub fn check_flags(&self, options: &InputOptions, matches: &ArgMatches, first: &Frame) -> Result<(), Failure> {
        let Some(own) = first.layout().filter(|_| !self.is_raw) else { return Ok(()) };
        let (width, height, format) = (own.width(), own.height(), own.format());
        // Video loses an odd row or column.
        let differs = |flag, own: usize| {
            matches.get_one::<u32>(flag).is_some_and(|&stated| ![own, own & !1].contains(&(stated as usize)))
        };
        if differs("-w", width)
            || differs("-h", height)
            || matches!(options.wanted.format, CameraFormat::Raw(stated) if stated != format)
        {
            return Err(Failure::Usage(format!("the input is {width}x{height} in {format}; leave out -w, -h and -f")));
        }
        Ok(())
    }

    /// The test picture has none.
    pub fn reader(&self) -> Option<&FrameReader> {
        if let Kind::Reader(reader) = &self.kind { Some(reader) } else { None }
    }

    /// The layout and the tags of the first frame.
    pub fn peek(&mut self) -> Result<Frame, Failure> {
        match &mut self.kind {
            Kind::Reader(reader) => reader.peek().map_err(|error| self.faults.failure(error)),
            Kind::TestPicture { layout, .. } => Ok(Frame::info_change(*layout)),
        }
    }

    /// What the input says of its frames, as of the latest.
    pub fn presentation(&self) -> Presentation {
        self.reader().map(FrameReader::presentation).unwrap_or_default()
    }

    /// Whether the next frame may be long in coming, as from a camera or a pipe.
    pub fn is_live(&self) -> bool {
        self.reader().is_some_and(FrameReader::is_live)
    }

    /// The options for the files that are made of it.
    pub fn write_options(&self) -> WriteOptions {
        self.reader().map(FrameReader::write_options).unwrap_or_default()
    }

    /// The next frame or packet of sound, or `None` at the end and at Ctrl-C. A file is read again if `-n` asks for more.
    pub fn next(&mut self, blank: Option<Blank<'_>>) -> Result<Option<Item>, Failure> {
        match &mut self.kind {
            Kind::Reader(reader) => loop {
                let item = match blank {
                    Some(blank) => reader.next_item_in(blank),
                    None => reader.next_item(),
                };
                let item = item.map_err(|error| self.faults.failure(error))?;
                self.faults.tell_of_input(reader.take_warnings())?;
                if item.is_some() || !self.repeats || !reader.rewind().map_err(|error| self.faults.failure(error))? {
                    return Ok(item);
                }
            },
            Kind::TestPicture { frames: 1.., .. } if stop::requested() => Ok(None),
            Kind::TestPicture { layout, rate, buffers, frames, clip } => {
                let time = Time::new(*frames as i64 * i64::from(rate.seconds), rate.frames);
                if clip.duration.is_some_and(|duration| time >= duration) {
                    return Ok(None);
                }
                let mut frame = match blank {
                    Some(blank) => blank(*layout)?,
                    None => Frame::new(buffers.get(layout.size())?, *layout)?,
                };
                draw_test_picture(&mut frame, *frames + (clip.start.seconds() * rate.per_second()).round() as u64)?;
                frame.pts = time.to_ticks(1_000_000);
                *frames += 1;
                Ok(Some(Item::Frame(frame)))
            }
        }
    }

    /// Warns of the video tracks that are passed over, for a program that writes only frames.
    pub fn tell_of_other_video(&mut self) -> Result<(), Failure> {
        let others = self.reader().map(FrameReader::other_tracks).unwrap_or_default();
        self.faults.tell(others.into_iter().filter_map(|track| match track.media {
            Media::Other(OtherMedia { kind: kind @ MediaKind::Video, name, .. }) => {
                Some(Warning::track_not_kept(kind, name))
            }
            _ => None,
        }))
    }

    /// Ends the input after the latest frame. Only the sound up to there is still to come.
    pub fn end_here(&mut self) -> Result<(), Failure> {
        self.repeats = false;
        let Kind::Reader(reader) = &mut self.kind else { return Ok(()) };
        reader.end_here().map_err(|error| self.faults.failure(error))
    }
}
