//! The command line.

use std::path::PathBuf;

use clap::{Command, value_parser};
use mpp_core::{ChromaFormat, Framing, InfoChange, OutputFormat, PixelFormat};
use mpp_test_apps::flags::{self, file_flag, flag, switch};
use mpp_test_apps::{Common, Failure, InputOptions};

const EXAMPLES: &str = "Examples:
  mpi_dec_test -i camera.h264 -o frames.nv12
  mpi_dec_test -i phone.mp4 --info
  mpi_dec_test -i phone.mp4 -o clip.y4m
  mpi_dec_test -i phone.mp4 --start 1:30 -o still.png
  mpi_dec_test -i camera.h264 --key-frames -o key%04d.png
  mpi_dec_test -i camera.h264 -f planar -o - | md5sum
  mpi_dec_test -i photo.jpg -o photo.png
  mpi_dec_test -i webcam.mjpeg -f nv12 -o frames.nv12
  mpi_dec_test -i camera.h264 -s 32 -v q
  mpi_dec_test -i camera.h265 --backend auto -o frames.nv12
  mpi_dec_test --check-device";

/// Whose buffers frames come in: `-bufmode`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BufferMode {
    /// The decoder's own.
    Internal,
    /// Those of a limited group of ours, which allocates them.
    HalfInternal,
    /// Ones that we allocate, and commit to a group.
    External,
}

#[derive(Debug)]
pub struct Options {
    pub common: Common,
    pub input: InputOptions,
    pub checksums: Option<PathBuf>,
    pub buffer_mode: BufferMode,
    pub checks_devices: bool,
    pub prints_info: bool,
}

fn command() -> Command {
    let size = |spelling| {
        flag(spelling, "PIXELS", "Only for a camera or raw frames: a stream gives its size")
            .value_parser(value_parser!(u32))
    };
    Command::new("mpi_dec_test")
        .about("Decodes H.264, H.265, JPEG or motion JPEG, bare or in MP4, MOV, Matroska, MPEG-TS, MPEG-PS, DAV or AVI,\nto raw frames, Y4M (-o x.y4m) or PNG (-o x.png, -o x%04d.png).")
        .after_help(EXAMPLES)
        .args(Common::flags())
        .mut_arg("-i", |arg| arg.required_unless_present_any(["--version", "--check-device"]))
        .args([
            flag("-t", "CODING", "h264 (7), h265 or jpeg (8) [default: by the content]").value_parser(flags::coding),
            flag("-f", "FORMAT", "planar, or a format to convert to, such as i420 or rgb888 [default: nv12 for 4:2:0]")
                .value_parser(output_format),
            size("-w"),
            size("-h"),
            flag("-bufmode", "MODE", "The frames' buffers: internal (the default), half-internal or external")
                .value_parser(["i", "hi", "e"]),
            file_flag("-slt", "Write a line of checksums for each frame"),
            switch("--key-frames", "Decode key frames only"),
            switch("--deinterlace", "One frame for each field of an interlaced stream"),
            switch("--info", "Only say what the input holds: its length, its video and its other tracks")
                .conflicts_with_all(["-o", "-slt", "-f", "--deinterlace", "--check-device"]),
            switch("--check-device", "Compare each V4L2 decoder with the software one, on -i or on streams made here")
                .conflicts_with_all(["-o", "-slt", "--backend"]),
        ])
}

fn output_format(text: &str) -> Result<OutputFormat, String> {
    if text.eq_ignore_ascii_case("planar") {
        return Ok(OutputFormat::Planar);
    }
    flags::pixel_format(text).map(OutputFormat::Fixed).map_err(|formats| format!("{formats}, planar"))
}

impl Options {
    pub fn read() -> Result<Self, Failure> {
        let matches = flags::parse(command())?;
        let mut common = Common::start(&matches)?;
        common.stop_at_single_picture();
        let buffer_mode = match matches.get_one::<String>("-bufmode").map(String::as_str) {
            Some("hi") => BufferMode::HalfInternal,
            Some("e") => BufferMode::External,
            _ => BufferMode::Internal,
        };
        common.check_outputs([matches.get_one("-slt")])?;
        let mut input = InputOptions::read(&matches, &common)?;
        (input.stated_coding, input.expects_coded) = (matches.get_one("-t").copied(), true);
        (input.frames.hidden_frames, input.frames.clip.no_sound) = (true, true);
        let config = &mut input.frames.decoder;
        (config.backend, config.framing) = (common.backend, Framing::Split);
        config.output_format = matches.get_one("-f").copied().unwrap_or_default();
        config.key_frames_only = matches.get_flag("--key-frames");
        config.deinterlace = matches.get_flag("--deinterlace");
        if buffer_mode != BufferMode::Internal {
            config.info_change = InfoChange::Handshake;
        }
        for (key, value) in &common.settings {
            config.set(key, value).map_err(Failure::usage)?;
        }
        if config.framing != Framing::Split {
            return Err(Failure::Usage("this program reads its input in pieces, so it needs base:split_parse".into()));
        }
        let (checks_devices, prints_info) = (matches.get_flag("--check-device"), matches.get_flag("--info"));
        Ok(Self {
            checks_devices,
            prints_info,
            checksums: matches.get_one("-slt").cloned(),
            common,
            input,
            buffer_mode,
        })
    }

    /// The format in which a frame that comes in `own` is written.
    pub fn written_format(&self, own: PixelFormat, is_video: bool) -> PixelFormat {
        let chroma = match (self.input.frames.decoder.output_format, own.chroma()) {
            // As H.264's reference decoder writes it.
            (OutputFormat::Planar, ChromaFormat::Grey) if is_video => ChromaFormat::Yuv420,
            // Frames that no decoder has converted.
            (OutputFormat::Planar, chroma) if !own.is_rgb() => chroma,
            (OutputFormat::Fixed(format), _) => return format,
            // As Rockchip's tool writes them.
            (OutputFormat::Native, chroma @ (ChromaFormat::Yuv422 | ChromaFormat::Yuv444)) if !own.is_rgb() => chroma,
            _ => return own,
        };
        PixelFormat::planar(chroma, own.bit_depth()).unwrap_or(own)
    }
}
