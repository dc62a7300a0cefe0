//! What the flags and the name of an input say of it.

use std::path::Path;

use clap::ArgMatches;
use mpp_core::camera::{CameraConfig, CameraFormat};
use mpp_core::{Coding, DecoderConfig, EncoderConfig, Layout, PixelFormat};
use mpp_format::{Content, FrameOptions, RtspOptions, Source};

use crate::{Common, Failure, Mode, flags, stop};

/// Four pieces are queued. One instance needs several pictures' worth to keep every core busy; many need little.
const SHARED_PIECE_BYTES: usize = 32 << 10;
const LARGEST_PIECE_BYTES: u32 = 64 << 20;

/// How an input is read.
#[derive(Clone, Debug)]
pub struct InputOptions {
    /// For the library.
    pub frames: FrameOptions,
    /// For a network camera.
    pub rtsp: RtspOptions,
    /// What is asked of a camera. It is also the size and the format of raw frames, and of the test picture.
    pub wanted: CameraConfig,
    /// Of a bare stream, whatever it starts like.
    pub stated_coding: Option<Coding>,
    /// A size does not mean that the input is raw, since Rockchip's decoder is given one for a stream.
    pub expects_coded: bool,
}

impl InputOptions {
    /// Reads `-w` and `-h`, and `-f` where it is the input's.
    pub fn read(matches: &ArgMatches, common: &Common) -> Result<Self, Failure> {
        let mut frames = FrameOptions::default();
        (frames.clip, frames.stop) = (common.clip, Some(stop::flag()));
        (frames.decoder.threading, frames.task_mode) = (common.threading(), common.mode == Mode::Task);
        if common.backend_only_decodes() {
            frames.decoder.backend = common.backend;
        }
        frames.decoder.check_hashes = common.strict;
        frames.piece_bytes = match flags::env_number("reader_buf_size")? {
            Some(bytes @ 1..) => bytes.min(LARGEST_PIECE_BYTES) as usize,
            _ if common.instances == 1 => frames.piece_bytes,
            _ => SHARED_PIECE_BYTES,
        };
        let mut wanted = CameraConfig::default();
        let side = |flag| matches.get_one::<u32>(flag).map(|&pixels| pixels as usize);
        wanted.size = side("-w").zip(side("-h"));
        wanted.format = matches.try_get_one("-f").ok().flatten().copied().unwrap_or_default();
        Ok(Self { frames, rtsp: common.rtsp.clone(), wanted, stated_coding: None, expects_coded: false })
    }

    /// The format of raw frames: as stated, or as the extension names it, or NV12.
    pub fn raw_format(&self, path: Option<&Path>) -> PixelFormat {
        match self.wanted.format {
            CameraFormat::Raw(format) => format,
            _ => path.and_then(|path| PixelFormat::from_name(&flags::extension(path))).unwrap_or(PixelFormat::Nv12),
        }
    }

    /// The size and the format of raw frames.
    pub fn raw_layout(&self, path: Option<&Path>) -> Result<Layout, Failure> {
        let remedy =
            "give the size with -w and -h, or with -i a file that has one, such as Y4M or MP4; --help has examples";
        let (width, height) = self.wanted.size.ok_or_else(|| Failure::usage(remedy))?;
        Layout::new(self.raw_format(path), width, height).map_err(Failure::usage)
    }

    /// What a file is taken for. [`Content::Unknown`] means raw frames.
    pub(crate) fn content(&self, path: &Path, source: &mut Source) -> Result<Content, mpp_format::Error> {
        let (named, extension) = (flags::coding_of_file(path), flags::extension(path));
        let is_named =
            named.is_some() || ["ts", "mts", "m2ts", "mpg", "vob", "ps", "obu", "dav"].contains(&&*extension);
        let may_be_raw = self.wanted.size.is_some() && !is_named && self.stated_coding.is_none();
        let is_named_raw = extension == "yuv" || PixelFormat::from_name(&extension).is_some();
        let is_raw = may_be_raw && (is_named_raw || !self.expects_coded);
        let found = if is_raw { Content::by_signature(source) } else { Content::detect(source) };
        Ok(match found? {
            Content::Bare(own) => Content::Bare(self.stated_coding.unwrap_or(own)),
            Content::Unknown if !may_be_raw && (is_named || self.expects_coded) => {
                Content::Bare(self.stated_coding.or(named.and_then(Result::ok)).unwrap_or(Coding::H264))
            }
            content => content,
        })
    }

    /// Takes the decoder's keys out of the settings of a program that has keys of its own.
    pub fn take_decoder_settings(&mut self, settings: &mut Vec<(String, String)>) -> Result<(), Failure> {
        let is_decoders = |(key, _): &mut (String, String)| {
            DecoderConfig::keys().any(|own| own == key) && EncoderConfig::keys().all(|own| own != key)
        };
        settings
            .extract_if(.., is_decoders)
            .try_for_each(|(key, value)| self.frames.decoder.set(&key, &value))
            .map_err(Failure::usage)
    }
}
