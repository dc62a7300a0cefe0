//! The command line.

use std::path::PathBuf;

use clap::{ArgMatches, Command, value_parser};
use mpp_core::camera::{Camera, CameraConfig, CameraFormat};
use mpp_core::encode::Rotation;
use mpp_core::{BackendName, EncoderConfig, FieldOrder};
use mpp_test_apps::flags::{self, file_flag, flag};
use mpp_test_apps::{Common, Failure, FrameSource, Mp4Writer, check_stream_name};

use crate::samples::Samples;
use crate::settings;

const EXAMPLES: &str = "Examples:
  mpi_enc_test -w 1280 -h 720 -n 300 -o picture.h264
  mpi_enc_test -i clip.y4m -rc 1 -bps 2000000 -o clip.h264
  mpi_enc_test -i phone.mov -bps 4000000 -o small.mp4
  mpi_enc_test -i /dev/video0 -w 1280 -h 720 -o recording.mp4
  mpi_enc_test -i camera.yuv -w 1920 -h 1080 -f yuyv -fps 25 -g 0:50 -o camera.h264
  mpi_enc_test -i clip.y4m -rc 2 -qc 26 --preset quality --recon decoded.yuv -o clip.h264
  mpi_enc_test -i clip.y4m --set rc:quality=better --set h264:profile=main -o clip.h264
  mpi_enc_test -i clip.y4m --backend soc-model --trace-registers - -o clip.h264
  mpi_enc_test -i clip.y4m -n 1 -qc 90 --set jpeg:optimise=1 -o picture.jpg
  mpi_enc_test -i clip.y4m -rc 1 -bps 20000000 -o clip.mjpeg

docs/settings.md lists the keys of --set.";

/// Flags that mean nothing to this encoder: those of Rockchip's other tools, then those that tune its chips.
const WITHOUT_EFFECT: [&str; 15] = [
    "-l", "-ini", "-tsrc", "-qpdd", "-dbe", "-dbs", "-atf", "-atl", "-atr_i", "-atr_p", "-sao_i", "-sao_p", "-bc",
    "-ibias", "-pbias",
];

#[derive(Debug)]
pub struct Options {
    pub common: Common,
    pub config: EncoderConfig,
    pub samples: Samples,
    pub checksums: Option<PathBuf>,
    pub reconstruction: Option<PathBuf>,
    pub register_trace: Option<PathBuf>,
    /// Frames keep the input's times, and are not spaced by the frame rate.
    pub keeps_time_stamps: bool,
    /// How a player is to turn the output.
    pub rotation: Rotation,
    wanted: CameraConfig,
}

fn command() -> Command {
    let size = |spelling, unit, help| flag(spelling, unit, help).value_parser(value_parser!(u32));
    Command::new("mpi_enc_test")
        .about("Encodes raw frames, Y4M, PNG, JPEG, H.264 (bare or in MP4, MOV, Matroska or MPEG-TS) or a camera\nto H.264, MP4 (-o x.mp4) or JPEG. Without -i it encodes a moving test picture.")
        .after_help(EXAMPLES)
        .args(Common::flags())
        .args([
            size("-w", "PIXELS", "The width of raw input, or the one to ask of a camera"),
            size("-h", "PIXELS", "The height"),
            size("-hstride", "BYTES", "From one row of the buffer to the next; the file has no padding"),
            size("-vstride", "ROWS", "From one plane of the buffer to the next"),
            flag("-f", "FORMAT", "The input's format, such as i420, yuyv or rgb888; of a camera, also mjpeg [default: nv12]")
                .value_parser(input_format),
            flag("-t", "CODING", "h264 (7) or jpeg (8) [default: by the output's name, else h264]")
                .value_parser(flags::coding),
            flag("-rc", "MODE", "0 vbr (the default), 1 cbr, 2 fixqp (the default for JPEG), 3 avbr"),
            flag("-bps", "TARGET:MIN:MAX", "Bits a second [default: an eighth of a bit for each pixel; JPEG: one]"),
            flag("-fps", "NUM:DEN:FLEX", "The input's frame rate, then after a / the output's [default: the input's own, else 30]"),
            flag("-g", "MODE:GOP:VI", "Mode 0 IPPP; 1 to 3 temporal layers; 4 smart P [default GOP: two seconds]"),
            flag(
                "-qc",
                "INIT:MIN:MAX:MIN_I:MAX_I",
                "QPs. With -rc 2, INIT is that of every macroblock. JPEG: QUALITY:MIN:MAX",
            ),
            flag("-fqc", "MIN_I:MAX_I:MIN_P:MAX_P", "Bounds on the QP that a picture starts with"),
            flag("-sm", "SCENE", "0 general, 1 surveillance"),
            flag("--preset", "NAME", "fastest, fast (the default) or quality"),
            flag("--range", "RANGE", "The input's range, which is signalled. For JPEG, limited is expanded")
                .value_parser(["full", "limited"]),
            file_flag("--recon", "Write the encoder's own reconstruction: planar, Y4M or PNG"),
            file_flag("-slt", "Write a line of checksums for each packet"),
            file_flag("--trace-registers", "Write a line for each access to the SOC core's registers"),
        ])
        .args(WITHOUT_EFFECT.map(|spelling| flag(spelling, "VALUE", "No effect").hide(true)))
}

fn input_format(text: &str) -> Result<CameraFormat, String> {
    match ["mjpeg", "mjpg", "jpeg"].iter().any(|name| name.eq_ignore_ascii_case(text)) {
        true => Ok(CameraFormat::Jpeg),
        false => flags::pixel_format(text).map(CameraFormat::Raw),
    }
}

impl Options {
    /// Gives the input too, since what it holds is part of the settings.
    pub fn read() -> Result<(Self, Option<FrameSource>), Failure> {
        let matches = flags::parse(command())?;
        let common = Common::start(&matches)?;
        for spelling in WITHOUT_EFFECT.into_iter().filter(|spelling| matches.contains_id(spelling)) {
            log::warn!("{spelling} has no effect on this encoder");
        }
        check_files(&common, &matches)?;
        let wanted = settings::wanted_pictures(&matches)?;
        let input = open_input(&common, wanted)?;
        let config = settings::read(&matches, &common, input.as_ref())?;
        let writes_mp4 = common.output.as_deref().is_some_and(Mp4Writer::is_named);
        if writes_mp4 && !config.coding.is_video() {
            return Err(Failure::Usage("MP4 is written only with H.264; give -o a name that ends in .mjpeg".into()));
        }
        let rotation = input.as_ref().map(FrameSource::rotation).filter(|_| config.input.rotation == Rotation::None);
        let rotation = rotation.unwrap_or_default();
        if rotation != Rotation::None && !writes_mp4 && common.output.is_some() {
            let degrees = 90 * rotation as u32;
            log::warn!("players turn this input, but only MP4 can say so; to turn it, --set prep:rotation={degrees}");
        }
        if input.as_ref().and_then(FrameSource::first).is_some_and(|frame| frame.field_order != FieldOrder::Progressive)
        {
            log::warn!("the input is interlaced, so motion will show combs; mpi_dec_test --deinterlace removes them");
        }
        // -fps asks a camera for a rate, and retimes a file.
        let is_retimed = wanted.frame_rate.is_some() && !common.input.as_deref().is_some_and(Camera::is_device);
        let options = Self {
            checksums: matches.get_one("-slt").cloned(),
            reconstruction: matches.get_one("--recon").cloned(),
            register_trace: matches.get_one("--trace-registers").cloned(),
            samples: Samples::from_environment()?,
            keeps_time_stamps: !is_retimed && input.as_ref().is_some_and(FrameSource::has_time_stamps),
            common,
            config,
            rotation,
            wanted,
        };
        Ok((options, input))
    }

    /// The input again, for another instance.
    pub fn open_input(&self) -> Result<Option<FrameSource>, Failure> {
        open_input(&self.common, self.wanted)
    }
}

fn open_input(common: &Common, wanted: CameraConfig) -> Result<Option<FrameSource>, Failure> {
    common.input.as_deref().map(|path| FrameSource::open(path, common, wanted)).transpose()
}

fn check_files(common: &Common, matches: &ArgMatches) -> Result<(), Failure> {
    let trace = matches.get_one("--trace-registers");
    if trace.is_some() && !matches!(common.backend, BackendName::Soc | BackendName::SocModel) {
        return Err(Failure::Usage("--trace-registers needs --backend soc-model or soc".into()));
    }
    common.output.as_deref().map_or(Ok(()), check_stream_name)?;
    common.check_outputs([matches.get_one("--recon"), matches.get_one("-slt"), trace])
}
