//! The frames of a coded input.

mod faults;
mod feeder;

use std::path::{Path, PathBuf};

use mpp_core::encode::Rotation;
use mpp_core::jpeg::JpegInfo;
use mpp_core::{Coding, Decoder, DecoderConfig, Error, Frame, FrameRate, PictureInfo, Timeout};

pub use self::faults::Faults;
use self::feeder::Feeder;
use crate::container::{self, Demuxer, Track};
use crate::content::Content;
use crate::input::Input;
use crate::{Common, Failure, Mode, flags, stop};

/// Four pieces are queued. One instance needs several pictures' worth to keep every core busy; many need little.
const LONE_PIECE_BYTES: usize = 256 << 10;
const SHARED_PIECE_BYTES: usize = 32 << 10;
const LARGEST_PIECE_BYTES: u32 = 64 << 20;

/// How an input is decoded.
#[derive(Clone, Debug)]
pub struct DecodeOptions {
    /// The input decides the framing. It decides the coding too, unless it starts like none.
    pub config: DecoderConfig,
    /// Of a bare stream, whatever it starts like.
    pub stated_coding: Option<Coding>,
    /// Whether damage is a failure.
    pub strict: bool,
    /// Whether the frames that an edit list hides come out too.
    pub gives_hidden_frames: bool,
    mode: Mode,
    piece_bytes: usize,
}

impl DecodeOptions {
    /// The defaults for a program's input.
    pub fn new(common: &Common) -> Result<Self, Failure> {
        let by_name = common.input.as_deref().and_then(flags::coding_of_file).and_then(Result::ok);
        let mut config = DecoderConfig::new(by_name.unwrap_or(Coding::H264));
        config.threading = common.threading();
        let piece_bytes = match flags::env_number("reader_buf_size")? {
            Some(bytes @ 1..) => bytes.min(LARGEST_PIECE_BYTES) as usize,
            _ if common.instances == 1 => LONE_PIECE_BYTES,
            _ => SHARED_PIECE_BYTES,
        };
        Ok(Self {
            config,
            stated_coding: None,
            strict: false,
            gives_hidden_frames: false,
            mode: common.mode,
            piece_bytes,
        })
    }
}

/// Where a stream is read again from.
struct Origin {
    path: PathBuf,
    content: Content,
}

/// A decoder with its input.
pub struct StreamDecoder {
    decoder: Decoder,
    feeder: Feeder,
    faults: Faults,
    options: DecodeOptions,
    pub(crate) track: Track,
    /// `None` for a pipe or a camera.
    origin: Option<Origin>,
    idle: bool,
    /// In this reading of the input.
    has_frames: bool,
    lost_slices: u64,
    has_hidden_frames: bool,
    stated_rate: Option<FrameRate>,
    frame_rate: Option<FrameRate>,
}

impl StreamDecoder {
    /// Opens a file, or for `-` standard input. Containers and codings are recognised by their content.
    pub fn open(path: &Path, options: &DecodeOptions) -> Result<Self, Failure> {
        let mut input = Input::open(path)?;
        let content = Content::of(&mut input, false)?;
        Self::of_input(path, input, content, options)
    }

    pub(crate) fn of_input(
        path: &Path,
        input: Input,
        content: Content,
        options: &DecodeOptions,
    ) -> Result<Self, Failure> {
        let by_content = if let Content::Bare(coding) = content { coding } else { options.config.coding };
        let origin = input.size().map(|_| Origin { path: path.to_owned(), content });
        let name = input.name().to_owned();
        let demuxer =
            container::open(input, content, options.stated_coding.unwrap_or(by_content), options.piece_bytes)?;
        Self::new(demuxer, &name, origin, options)
    }

    pub(crate) fn of_camera(
        camera: impl Demuxer + 'static,
        name: &str,
        options: &DecodeOptions,
    ) -> Result<Self, Failure> {
        Self::new(Box::new(camera), name, None, options)
    }

    fn new(
        demuxer: Box<dyn Demuxer>,
        name: &str,
        origin: Option<Origin>,
        options: &DecodeOptions,
    ) -> Result<Self, Failure> {
        let (track, mut options) = (demuxer.track(), options.clone());
        (options.config.coding, options.config.framing) = (track.coding, track.framing);
        Ok(Self {
            decoder: Decoder::new(options.config.clone())?,
            feeder: Feeder::new(demuxer, origin.is_none()),
            faults: Faults::new(name, options.strict),
            options,
            track,
            origin,
            idle: true,
            has_frames: false,
            lost_slices: 0,
            has_hidden_frames: false,
            stated_rate: None,
            frame_rate: None,
        })
    }

    /// The next frame or info change, or `None` at the end and at Ctrl-C. An input with no frame is a failure.
    pub fn next_frame(&mut self) -> Result<Option<Frame>, Failure> {
        loop {
            self.feeder.feed(&self.decoder, self.options.mode, self.idle, &mut self.faults)?;
            // Ctrl-C cuts a pipe anywhere, which is no fault of the stream.
            if stop::requested() {
                return if self.faults.frames > 0 { Ok(None) } else { Err(Failure::Stopped) };
            }
            let next = take_frame(&self.decoder, self.options.mode);
            self.idle = matches!(next, Ok(None));
            match next {
                Ok(None) => {}
                Ok(Some(frame)) if frame.info_change => return Ok(Some(frame)),
                Ok(Some(frame)) if frame.eos => return self.end().map(|()| None),
                Ok(Some(frame)) if self.leaves_out(&frame) => {}
                Ok(Some(frame)) => return self.described(frame).map(Some),
                Err(Error::Stream(error)) => match self.feeder.breakage.take_if(|_| !self.has_frames) {
                    Some(cause) => self.faults.note_breakage(cause)?,
                    None => self.faults.note_error(error)?,
                },
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn leaves_out(&mut self, frame: &Frame) -> bool {
        let is_hidden = self.track.hides(frame);
        if is_hidden && !std::mem::replace(&mut self.has_hidden_frames, true) && self.options.gives_hidden_frames {
            log::warn!("the input's edit list hides frames from players; they are put out too");
        }
        is_hidden && !self.options.gives_hidden_frames
    }

    fn described(&mut self, mut frame: Frame) -> Result<Frame, Failure> {
        let orientation = frame.meta.get::<JpegInfo>().and_then(|info| info.orientation);
        if let (0, Some(orientation @ 2..)) = (self.faults.frames, orientation) {
            log::warn!("the picture's EXIF orientation is {orientation}, which is not applied");
        }
        if frame.key {
            self.faults.note_key_frame()?;
        }
        self.faults.note_frame(frame.damage)?;
        self.has_frames = true;
        self.stated_rate = frame.meta.get::<PictureInfo>().and_then(|info| info.frame_rate).or(self.stated_rate);
        self.frame_rate = self.track.rate_of(&frame, self.stated_rate);
        self.track.describe(&mut frame);
        Ok(frame)
    }

    fn end(&mut self) -> Result<(), Failure> {
        self.faults.note_end()?;
        self.feeder.breakage.take().map_or(Ok(()), |cause| self.faults.note_breakage(cause))?;
        if !self.has_frames {
            return Err(match self.has_hidden_frames {
                true => self.faults.failure("its edit list hides every frame; mpi_dec_test puts them out"),
                false => self.faults.no_frames(),
            });
        }
        let lost_slices = self.decoder.stats().lost_slices;
        match lost_slices - std::mem::replace(&mut self.lost_slices, lost_slices) {
            0 => Ok(()),
            count => self.faults.note_skipped(format!("slices were lost for their damaged headers: {count}")),
        }
    }

    /// After the end, starts again, and says whether it could. A pipe cannot.
    pub fn rewind(&mut self) -> Result<bool, Failure> {
        let Some(Origin { path, content }) = self.origin.as_ref().filter(|_| !stop::requested()) else {
            return Ok(false);
        };
        let demuxer = container::open(Input::open(path)?, *content, self.track.coding, self.options.piece_bytes)?;
        let bytes_read = self.feeder.bytes_read;
        (self.feeder, self.has_frames) = (Feeder::new(demuxer, false), false);
        self.feeder.bytes_read = bytes_read;
        self.decoder.reset()?;
        Ok(true)
    }

    /// For answering an info change.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// Frames and seconds, as of the latest frame.
    pub fn frame_rate(&self) -> Option<FrameRate> {
        self.frame_rate
    }

    /// How a player would turn the pictures.
    pub fn rotation(&self) -> Rotation {
        self.track.rotation
    }

    /// Whether the frames' `pts` are the container's, in microseconds.
    pub fn has_time_stamps(&self) -> bool {
        self.track.has_time_stamps
    }

    pub(crate) fn is_live(&self) -> bool {
        self.origin.is_none()
    }

    /// The bytes of coded video so far.
    pub fn bytes_read(&self) -> usize {
        self.feeder.bytes_read
    }

    /// Frees the decoder, and gives what was wrong with the input.
    pub fn into_faults(self) -> Faults {
        self.faults
    }
}

/// `None` means that the decoder needs input.
fn take_frame(decoder: &Decoder, mode: Mode) -> Result<Option<Frame>, Error> {
    match mode {
        Mode::Simple => decoder.get_frame(Timeout::WhileBusy),
        Mode::Task if decoder.output().poll(Timeout::WhileBusy)? => {
            Ok(decoder.output().dequeue()?.map(|task| task.enqueue()))
        }
        Mode::Task => Ok(None),
    }
}
