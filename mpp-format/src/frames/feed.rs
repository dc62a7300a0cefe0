//! The rules for colour and time between a reader and an encoder.

use mpp_core::compose::{Canvas, Draw, ToneMap};
use mpp_core::encode::{Motion, Rotation};
use mpp_core::enhance::Cadence;
use mpp_core::jpeg::JpegInfo;
use mpp_core::{
    BufferError, BufferGroup, Coding, Colour, ColourRange, ContentLight, Encoder, EncoderConfig, Frame, FrameRate,
    Layout, MasteringDisplay, MemoryKind, Meta, PictureInfo, PixelFormat, Rect, Threading,
};

use super::clock::Clock;
use crate::warning_lists::Distinct;
use crate::{Error, FrameReader, Hdr, Media, Photograph, Time, Track, Video, Warning};

/// The other number of BT.601's matrix, which is JPEG's.
const BT470BG: u8 = 5;
const MOST_RATE_TERM: u32 = 1_000_000_000;

/// Makes a [`FrameReader`]'s frames fit for an encoder, with the same colours and times.
///
/// Get the encoder's settings from [`Self::config`], make a feed and an encoder with them, and give [`Self::tracks`] to
/// a [`Writer`](crate::Writer). Then pass each frame through [`Self::prepare`]. The example `small_copy` does all that.
///
/// H.265 follows the input's depth unless its profile is set, and with 10 bits it keeps HDR's static metadata. For
/// other codings, more than 8 bits become 8. HDR that gets 8 bits is tone-mapped. An odd size loses its last row or
/// column unless it is for JPEG, and a change of size is followed. Times that stand still or go back are spread out.
/// Pixels are copied only for another format.
#[derive(Debug)]
pub struct EncoderFeed {
    coding: Coding,
    /// Raw frames are the caller's, and stay as they are.
    is_plain: bool,
    /// What the input's container says.
    hdr: Hdr,
    tone_map: ToneMap,
    threading: Threading,
    time_base: u32,
    clock: Clock,
    /// What the encoder is set to: the size, whether the format is YUV of more than 8 bits, and the stream's depth.
    size: (usize, usize),
    is_deep: bool,
    bit_depth: u8,
    converted: BufferGroup,
    tracks: Vec<Track>,
    warnings: Distinct,
}

fn is_deep(format: PixelFormat) -> bool {
    !format.is_rgb() && format.bit_depth() > 8
}

/// Takes out the meta that is true only of the input's stream. What the caller asks of the encoder stays.
fn forget_input(meta: &mut Meta) {
    meta.remove::<PictureInfo>();
    meta.remove::<JpegInfo>();
    meta.remove::<Motion>();
    meta.remove::<MasteringDisplay>();
    meta.remove::<ContentLight>();
}

/// The format and the size in which `frame` goes to an encoder.
fn adapted_layout(frame: &Frame, coding: Coding) -> Result<Layout, Error> {
    let layout = frame.layout().ok_or(BufferError::NoPixels)?;
    let (own, is_jpeg) = (layout.format(), !coding.is_video());
    let format = match frame.colour.matrix {
        _ if own.is_rgb() => own,
        // JPEG cannot state a matrix, and planes of green, blue and red cannot be subsampled.
        Colour::IDENTITY => PixelFormat::Rgb888,
        matrix if is_jpeg && ![Colour::UNSPECIFIED, Colour::BT601, BT470BG].contains(&matrix) => PixelFormat::Rgb888,
        _ if is_deep(own) && !coding.encodes_deep_samples() => {
            PixelFormat::planar(own.chroma(), 8).unwrap_or(PixelFormat::I420)
        }
        _ => own,
    };
    let even = |pixels: usize| if is_jpeg || pixels < 2 { pixels } else { pixels & !1 };
    Ok(Layout::new(format, even(layout.width()), even(layout.height()))?)
}

impl EncoderFeed {
    /// Gives the encoder's settings that suit an input's frames: their size, format, rate and chroma location. `like`
    /// is what [`FrameReader::peek`] gave, or what a processor will make of that.
    pub fn config(coding: Coding, input: &FrameReader, like: &Frame) -> Result<EncoderConfig, Error> {
        let (own, adapted) = (like.layout().ok_or(BufferError::NoPixels)?, adapted_layout(like, coding)?);
        let size = if input.is_plain() { own } else { adapted };
        let mut config = EncoderConfig::new(coding, size.width(), size.height());
        let presentation = input.presentation();
        config.input.format = adapted.format();
        if let Some(FrameRate { frames, seconds }) = presentation.frame_rate {
            let divisor = frames.max(seconds).div_ceil(MOST_RATE_TERM).max(1);
            config.timing.input = FrameRate::new((frames / divisor).max(1), (seconds / divisor).max(1));
        }
        // Rate control then goes by the time that each frame really has.
        config.timing.variable_input = input.has_time_stamps();
        let is_sited = coding.is_video() && !adapted.format().is_rgb() && own.format().chroma().subsampling() == (2, 2);
        config.input.chroma_location = presentation.chroma_location.filter(|&siting| is_sited && siting > 0);
        Ok(config)
    }

    /// Makes a feed for an encoder with these settings. Without an `input`, the frames are the caller's own, timed in
    /// microseconds.
    pub fn new(input: Option<&FrameReader>, config: &EncoderConfig) -> Self {
        let (width, height) = config.input.coded_size();
        let mut video =
            Video { frame_rate: Some(config.timing.output_rate()), ..Video::new(config.coding, width, height) };
        if let Some(shown) = input.map(FrameReader::presentation) {
            // What the encoder does to the pixels is not left to the player as well.
            video.rotation = if config.input.rotation == Rotation::None { shown.rotation } else { Rotation::None };
            video.mirrored = shown.mirrored && !config.input.mirror;
            if video.mirrored && config.input.rotation as u8 % 2 == 1 {
                // After a quarter turn, what were left and right are top and bottom.
                video.rotation = Rotation::Half;
            }
        }
        let hdr = input.map(FrameReader::hdr).unwrap_or_default();
        if config.bit_depth() > 8 {
            video.hdr = Hdr { dolby_vision: None, ..hdr.clone() };
        }
        let mut tracks = vec![Track::new(Media::Video(video), config.timing.time_base)];
        tracks.extend(input.into_iter().flat_map(FrameReader::other_tracks));
        Self {
            coding: config.coding,
            is_plain: input.is_none_or(FrameReader::is_plain),
            hdr,
            tone_map: ToneMap::Auto,
            threading: config.threading,
            time_base: config.timing.time_base,
            clock: Clock::new(config.timing.input),
            size: (config.input.width, config.input.height),
            is_deep: is_deep(config.input.format),
            bit_depth: config.bit_depth(),
            converted: BufferGroup::internal(MemoryKind::Heap),
            tracks,
            warnings: Distinct::default(),
        }
    }

    /// For frames of the caller's that a decoder gave: where they state no range, it is limited.
    pub(super) fn for_decoded_frames(self) -> Self {
        Self { is_plain: false, ..self }
    }

    /// Chooses how HDR that gets 8 bits is tone-mapped. With [`ToneMap::Off`] it keeps its samples and its tags.
    pub fn with_tone_map(self, tone_map: ToneMap) -> Self {
        Self { tone_map, ..self }
    }

    /// Says that a processor has tone-mapped the frames, so that the output does not get the input's description of
    /// HDR.
    pub fn after_tone_mapping(mut self) -> Self {
        if let Media::Video(video) = &mut self.tracks[0].media {
            video.hdr = Hdr::default();
        }
        Self { hdr: Hdr::default(), ..self }
    }

    /// The tracks for a [`Writer`](crate::Writer): the encoder's video, and then the input's other tracks.
    pub fn tracks(&self) -> &[Track] {
        &self.tracks
    }

    /// Gives the frame as `encoder` is to get it, with its times in the encoder's time base. If the frame's size or
    /// depth has changed, this changes the encoder's settings to match. Meta that is meant for the encoder stays with
    /// the frame.
    pub fn prepare(&mut self, mut frame: Frame, encoder: &Encoder) -> Result<Frame, Error> {
        let is_film = frame.meta.get() == Some(&Cadence::Film32);
        frame.pts = Time::from_micros(self.clock.next(frame.pts, is_film)).to_ticks(self.time_base);
        frame.dts = frame.pts;
        let meta = frame.meta.clone();
        forget_input(&mut frame.meta);
        if let Some(photograph) = Photograph::to_write(&meta, |warning| self.warnings.push(warning)) {
            if self.coding.is_video() && !photograph.icc_profile.is_empty() {
                self.warnings.push(Warning::DescriptionNotKept("the picture's ICC profile"));
            }
            frame.meta.insert(photograph);
        }
        let layout = adapted_layout(&frame, self.coding)?;
        self.follow(layout, encoder)?;
        let frame = self.cut(frame, layout)?;
        if self.bit_depth == 8 && self.tone_map != ToneMap::Off && frame.colour.is_hdr() {
            return self.tone_mapped(frame, meta, layout);
        }
        let mut frame = self.converted(frame, layout)?;
        self.keep_hdr(&meta, &mut frame);
        Ok(frame)
    }

    /// `meta` is what the frame came with, and says how bright it gets.
    fn tone_mapped(&mut self, mut frame: Frame, meta: Meta, like: Layout) -> Result<Frame, Error> {
        self.warnings.push(Warning::ToneMapped);
        let format = PixelFormat::decoded(like.format().chroma(), 8).filter(|_| !like.format().is_rgb());
        let layout = Layout::new(format.unwrap_or(PixelFormat::Rgb888), like.width(), like.height())?;
        let (mut mapped, mut how) =
            (frame.clone().with_picture(self.converted.get(layout.size())?, layout)?, Draw::default());
        (frame.meta, mapped.colour, how.tone_map) = (meta, Colour::default(), self.tone_map);
        Canvas::new(&mut mapped)?.with_threading(self.threading).draw(&frame, &how)?;
        Ok(mapped)
    }

    fn follow(&mut self, layout: Layout, encoder: &Encoder) -> Result<(), Error> {
        let size = (layout.width(), layout.height());
        let changes_depth = self.coding.encodes_deep_samples() && is_deep(layout.format()) != self.is_deep;
        if size != self.size || changes_depth {
            let mut config = encoder.config();
            (config.input.width, config.input.height) = size;
            if changes_depth {
                config.input.format = layout.format();
            }
            (self.size, self.is_deep, self.bit_depth) = (size, is_deep(config.input.format), config.bit_depth());
            encoder.set_config(config)?;
        }
        Ok(())
    }

    /// `meta` is what the frame came with.
    fn keep_hdr(&mut self, meta: &Meta, frame: &mut Frame) {
        if self.bit_depth > 8 {
            self.hdr.copy_static(meta, &mut frame.meta);
            if self.hdr.has_dynamic(meta) {
                self.warnings
                    .push(Warning::DescriptionNotKept("HDR's dynamic metadata (Dolby Vision, HDR10+ or HDR Vivid)"));
            }
        } else if frame.colour.is_hdr() {
            self.warnings.push(Warning::HdrNotKept);
        } else if self.hdr != Hdr::default() {
            self.warnings.push(Warning::DescriptionNotKept("the container's description of HDR"));
        }
    }

    /// Gives the frame the size of `layout`, and the range that its input implies.
    fn cut(&mut self, mut frame: Frame, layout: Layout) -> Result<Frame, Error> {
        let own = frame.layout().ok_or(BufferError::NoPixels)?;
        let is_unstated = frame.colour.range == ColourRange::Unspecified && !own.format().is_rgb();
        if is_unstated && !self.coding.is_video() && !self.is_plain {
            frame.colour.range = ColourRange::Limited;
        }
        let (width, height) = (layout.width(), layout.height());
        if (width, height) != (own.width(), own.height())
            && let Some(buffer) = frame.take_buffer()
        {
            self.warnings.push(Warning::CutToEvenSize { width: own.width(), height: own.height() });
            frame = frame.with_picture(buffer, own.uncropped().with_crop(Rect { width, height, ..own.crop() })?)?;
        }
        Ok(frame)
    }

    fn converted(&self, frame: Frame, layout: Layout) -> Result<Frame, Error> {
        if frame.layout().is_some_and(|own| own.format() == layout.format()) {
            return Ok(frame);
        }
        let mut converted = frame.clone().with_picture(self.converted.get(layout.size())?, layout)?;
        mpp_core::convert(&frame, &mut converted)?;
        Ok(converted)
    }

    /// Takes the warnings that have come since the last call. None is given twice.
    pub fn take_warnings(&mut self) -> impl Iterator<Item = Warning> + use<> {
        self.warnings.take()
    }
}
