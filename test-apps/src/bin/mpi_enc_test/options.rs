//! The command line.

use std::path::PathBuf;

use clap::{ArgMatches, Command, value_parser};
use mpp_core::{BackendName, EncoderConfig};
use mpp_test_apps::flags::{self, file_flag, flag};
use mpp_test_apps::{Common, Failure, FrameReader};

use crate::samples::Samples;
use crate::settings;

const EXAMPLES: &str = "Examples:
  mpi_enc_test -w 1280 -h 720 -n 300 -o picture.h264
  mpi_enc_test -i clip.y4m -rc 1 -bps 2000000 -o clip.h264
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
}

fn command() -> Command {
    let size = |spelling, unit, help| flag(spelling, unit, help).value_parser(value_parser!(u32));
    Command::new("mpi_enc_test")
        .about("Encodes raw frames or Y4M to H.264 or JPEG. Without -i it encodes a moving test picture.")
        .after_help(EXAMPLES)
        .args(Common::flags())
        .args([
            size("-w", "PIXELS", "The width; Y4M gives its own"),
            size("-h", "PIXELS", "The height"),
            size("-hstride", "BYTES", "From one row of the buffer to the next; the file has no padding"),
            size("-vstride", "ROWS", "From one plane of the buffer to the next"),
            flag("-f", "FORMAT", "The input's format, such as i420, yuyv or rgb888 [default: nv12]")
                .value_parser(flags::pixel_format),
            flag("-t", "CODING", "h264 (7) or jpeg (8) [default: by the output's name, else h264]")
                .value_parser(flags::coding),
            flag("-rc", "MODE", "0 vbr (the default), 1 cbr, 2 fixqp (the default for JPEG), 3 avbr"),
            flag("-bps", "TARGET:MIN:MAX", "Bits a second [default: an eighth of a bit for each pixel; JPEG: one]"),
            flag("-fps", "NUM:DEN:FLEX", "The input's frame rate, then after a / the output's [default: 30]"),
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
            file_flag("--recon", "Write the encoder's own reconstruction, planar"),
            file_flag("-slt", "Write a line of checksums for each packet"),
            file_flag("--trace-registers", "Write a line for each access to the SOC core's registers"),
        ])
        .args(WITHOUT_EFFECT.map(|spelling| flag(spelling, "VALUE", "No effect").hide(true)))
}

impl Options {
    /// Gives the input too, since a Y4M header is part of the settings.
    pub fn read() -> Result<(Self, Option<FrameReader>), Failure> {
        let matches = flags::parse(command())?;
        let common = Common::start(&matches)?;
        for spelling in WITHOUT_EFFECT.into_iter().filter(|spelling| matches.contains_id(spelling)) {
            log::warn!("{spelling} has no effect on this encoder");
        }
        check_files(&common, &matches)?;
        let reader = common.input.as_deref().map(FrameReader::open).transpose()?;
        let config = settings::read(&matches, &common, reader.as_ref().and_then(FrameReader::header))?;
        let (checksums, reconstruction) = (matches.get_one("-slt").cloned(), matches.get_one("--recon").cloned());
        let (samples, register_trace) = (Samples::from_environment()?, matches.get_one("--trace-registers").cloned());
        Ok((Self { samples, common, config, checksums, reconstruction, register_trace }, reader))
    }
}

fn check_files(common: &Common, matches: &ArgMatches) -> Result<(), Failure> {
    if common.input.as_ref().is_some_and(|path| path.to_string_lossy().starts_with("/dev/video")) {
        let remedy = "pipe its frames in: ffmpeg -f v4l2 -i /dev/video0 -f yuv4mpegpipe - | mpi_enc_test -i - ...";
        return Err(Failure::Usage(format!("this program cannot capture from a camera; {remedy}")));
    }
    if common.output.as_deref().is_some_and(|path| flags::extension(path) == "mp4") {
        return Err(Failure::Usage("this program writes Annex B, not MP4; give -o a name that ends in .h264".into()));
    }
    let trace = matches.get_one("--trace-registers");
    if trace.is_some() && !matches!(common.backend, BackendName::Soc | BackendName::SocModel) {
        return Err(Failure::Usage("--trace-registers needs --backend soc-model or soc".into()));
    }
    let outputs = [common.output.as_ref(), matches.get_one("--recon"), matches.get_one("-slt"), trace];
    let files: Vec<&PathBuf> =
        outputs.into_iter().flatten().chain(common.input.as_ref().filter(|path| *path != "-")).collect();
    let repeated = (1..files.len()).any(|index| files[..index].contains(&files[index]) && files[index] != "/dev/null");
    if repeated {
        Err(Failure::Usage("-i, -o, --recon, -slt and --trace-registers must name different files".into()))
    } else {
        Ok(())
    }
}
