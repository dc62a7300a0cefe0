//! The command line.

use std::path::{Path, PathBuf};

use clap::{ArgMatches, Command, value_parser};
use mpp_core::BackendName;
use mpp_core::camera::Camera;
use mpp_test_apps::flags::{self, file_flag, flag, switch};
use mpp_test_apps::{Common, EnhanceOptions, Failure, InputOptions, check_stream_name};

use crate::keys;

const EXAMPLES: &str = "Examples:
  mpi_enc_test -w 1280 -h 720 -n 300 -o picture.h264
  mpi_enc_test -i clip.y4m -rc 1 -bps 2M -o clip.h264
  mpi_enc_test -i phone.mov --scale 1280x-1 -bps 4M -o small.mp4
  mpi_enc_test -i phone.mov -t h265 --crf 26 --lookahead 20 -o hdr.mp4
  mpi_enc_test -i film.mkv --copy --start 1:30 --duration 20 -o scene.mp4
  mpi_enc_test -i camera.ts --copy --segment 60 -o part%04d.mp4
  mpi_enc_test -i clip.mp4 -qc 90 -o frame%04d.jpg
  mpi_enc_test -i /dev/video0 -w 1280 -h 720 -o recording.mp4
  mpi_enc_test -i camera.yuv -w 1920 -h 1080 -f yuyv -fps 25 -g 0:50 -o camera.h264
  mpi_enc_test -i clip.mov --crf 23 --lookahead 20 -o clip.mp4
  mpi_enc_test -i clip.y4m -rc 2 -qc 26 --preset quality --recon decoded.yuv -o clip.h264
  mpi_enc_test -i clip.y4m --set rc:quality=better --set h264:profile=main -o clip.h264
  mpi_enc_test -i clip.y4m --backend soc-model --trace-registers - -o clip.h264
  mpi_enc_test -i clip.y4m -n 1 -qc 90 --set jpeg:optimise=1 -o picture.jpg
  mpi_enc_test -i clip.y4m -rc 1 -bps 20M -o clip.mjpeg

docs/settings.md lists the keys of --set.";

/// Flags that mean nothing to this encoder: those of Rockchip's other tools, then those that tune its chips.
const WITHOUT_EFFECT: [&str; 15] = [
    "-l", "-ini", "-tsrc", "-qpdd", "-dbe", "-dbs", "-atf", "-atl", "-atr_i", "-atr_p", "-sao_i", "-sao_p", "-bc",
    "-ibias", "-pbias",
];

#[derive(Debug)]
pub struct Options {
    pub common: Common,
    pub input: InputOptions,
    pub matches: ArgMatches,
}

fn command() -> Command {
    let size = |spelling, unit, help| flag(spelling, unit, help).value_parser(value_parser!(u32));
    Command::new("mpi_enc_test")
        .about("Encodes raw frames, Y4M, PNG, a camera or whatever mpi_dec_test reads, to H.264, H.265 or JPEG:\nbare, or with the input's sound in MP4 (-o x.mp4) or MPEG-TS (-o x.ts). Without -i it encodes a moving test picture.")
        .after_help(EXAMPLES)
        .args(Common::flags())
        .args([
            size("-w", "PIXELS", "The width of raw input, or the one to ask of a camera"),
            size("-h", "PIXELS", "The height"),
            size("-hstride", "BYTES", "From one row of the buffer to the next; the file has no padding"),
            size("-vstride", "ROWS", "From one plane of the buffer to the next"),
            flag("-f", "FORMAT", "The input's format, such as i420, yuyv or rgb888; of a camera, also mjpeg [default: nv12]")
                .value_parser(flags::input_format),
            flag("-t", "CODING", "h264 (7), h265 (0x1000004) or jpeg (8) [default: by the output's name, else h264]")
                .value_parser(flags::coding),
            flag("-rc", "MODE", "0 vbr (the default), 1 cbr, 2 fixqp (the default for JPEG), 3 avbr"),
            flag("-bps", "TARGET:MIN:MAX", "Bits a second, such as 800k or 2M [default: an eighth of a bit for each pixel; JPEG: one]"),
            flag("-fps", "NUM:DEN:FLEX", "The input's frame rate, then after a / the output's [default: the input's own, else 30]"),
            flag("-g", "MODE:GOP:VI", "Mode 0 IPPP; 1 to 3 temporal layers; 4 smart P [default GOP: two seconds]"),
            flag(
                "-qc",
                "INIT:MIN:MAX:MIN_I:MAX_I",
                "QPs. With -rc 2, INIT is that of every macroblock. JPEG: QUALITY:MIN:MAX",
            ),
            flag("-fqc", "MIN_I:MAX_I:MIN_P:MAX_P", "Bounds on the QP that a picture starts with"),
            flag("-sm", "SCENE", "0 general, 1 surveillance"),
            flag("--crf", "Q", "Constant quality, 1 to 51 on about x264's scale; lower is better. -bps caps the rate"),
            flag("--lookahead", "N", "Frames that the encoder may hold, for B frames and for planning [default: 0]"),
            flag("--preset", "NAME", "fastest, fast (the default) or quality"),
            flag("--depth", "BITS", "The depth of H.265's samples [default: the input's]").value_parser(["8", "10"]),
            flag("--range", "RANGE", "The input's range, which is signalled. For JPEG, limited is expanded")
                .value_parser(["full", "limited"]),
            switch("--copy", "Change the container, and not the video"),
            switch("--no-sound", "Leave out the sound, which is otherwise copied"),
            flag("--segment", "TIME", "A new file after each so many seconds; -o has %04d, or %Y%m%d-%H%M%S").value_parser(flags::length_of_time),
            file_flag("--recon", "Write the encoder's own reconstruction: planar, Y4M or PNG"),
            file_flag("-slt", "Write a line of checksums for each packet"),
            file_flag("--trace-registers", "Write a line for each access to the SOC core's registers"),
        ])
        .args(EnhanceOptions::flags())
        .args(WITHOUT_EFFECT.map(|spelling| flag(spelling, "VALUE", "No effect").hide(true)))
}

impl Options {
    pub fn read() -> Result<Self, Failure> {
        let matches = flags::parse(command())?;
        let common = Common::start(&matches)?;
        for spelling in WITHOUT_EFFECT.into_iter().filter(|spelling| matches.contains_id(spelling)) {
            log::warn!("{spelling} has no effect on this encoder");
        }
        if matches.contains_id("--trace-registers")
            && !matches!(common.backend, BackendName::Soc | BackendName::SocModel)
        {
            return Err(Failure::usage("--trace-registers needs --backend soc-model or soc"));
        }
        common.output.as_deref().filter(|_| common.container.is_none()).map_or(Ok(()), check_stream_name)?;
        common.check_outputs(
            ["--recon", "-slt", "--trace-registers", "--stats", "--dump-batch"].map(|flag| matches.get_one(flag)),
        )?;
        let mut input = InputOptions::read(&matches, &common)?;
        let rate = keys::input_rate(&matches)?;
        (input.wanted.frame_rate, input.frames.frame_rate) = (rate, rate);
        input.frames.clip.no_sound = matches.get_flag("--no-sound") || common.output.is_none();
        Ok(Self { common, input, matches })
    }

    /// The file that a flag names.
    pub fn file(&self, flag: &str) -> Option<&Path> {
        self.matches.get_one::<PathBuf>(flag).map(PathBuf::as_path)
    }

    pub fn is_camera(&self) -> bool {
        self.common.input.as_deref().is_some_and(Camera::is_device)
    }
}
