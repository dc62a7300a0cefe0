//! The command line.

use clap::{Command, value_parser};
use mpp_core::BackendName;
use mpp_format::Warning;
use mpp_test_apps::flags::{self, flag};
use mpp_test_apps::{Common, EnhanceOptions, Failure, FrameLimit, Input, InputOptions};

const EXAMPLES: &str = "Examples:
  mpi_vpp_test -i tape.y4m --deinterlace --denoise auto -o clean.y4m
  mpi_vpp_test -i dvd.y4m --film -o film.y4m
  mpi_vpp_test -i phone.mp4 --start 1:30 --scale 640x-1 -o still.png
  mpi_vpp_test -i camera.yuv -w 1920 -h 1080 -f yuyv --scale 640x360 --out-format nv12 -o sub.yuv
  mpi_vpp_test -i clip.y4m --auto-contrast --hue -20 --set vpp:range=full -o clip%04d.png
  mpi_vpp_test -i hdr.mov --tone-map --fit 640x640 --out-format rgb888 -o detector.rgb
  mpi_vpp_test -i door.mp4 --mask 300x200+40+60 --text '16,16,Door %T' --overlay 1700,16,logo.png -o marked.y4m
  mpi_vpp_test -w 640 -h 360 -n 1 --backend vebox-model --saturation 1.5 --dump-batch -

docs/enhancement.md and docs/composition.md list the keys of --set.";

#[derive(Debug)]
pub struct Options {
    pub common: Common,
    pub input: InputOptions,
    pub enhance: EnhanceOptions,
}

fn command() -> Command {
    let size = |spelling, help| flag(spelling, "PIXELS", help).value_parser(value_parser!(u32));
    Command::new("mpi_vpp_test")
        .about("Enhances the frames of a file or a camera, and writes raw frames, Y4M (-o x.y4m) or PNG (-o x.png, -o x%04d.png).\nWithout -i it works on a moving test picture.")
        .after_help(EXAMPLES)
        .args(Common::flags())
        .args([
            size("-w", "The width of raw input, or the one to ask of a camera"),
            size("-h", "The height"),
            flag("-f", "FORMAT", "The input's format, such as i420, yuyv or rgba [default: nv12]").value_parser(flags::input_format),
        ])
        .args(EnhanceOptions::flags())
}

impl Options {
    /// Gives the input too, since what it holds is part of the settings.
    pub fn read() -> Result<(Self, Input), Failure> {
        let matches = flags::parse(command())?;
        let mut common = Common::start(&matches)?;
        let mut reading = InputOptions::read(&matches, &common)?;
        reading.frames.clip.no_sound = true;
        reading.take_decoder_settings(&mut common.settings)?;
        let backend = if common.backend_only_decodes() { BackendName::Soft } else { common.backend };
        let mut enhance = EnhanceOptions::read(&matches, &common, backend, &common.settings)?;
        common.check_outputs([enhance.statistics.as_ref(), enhance.batches.as_ref()])?;
        common.stop_at_single_picture();
        if common.frames == FrameLimit::WholeInput && common.input.is_none() && common.clip.duration.is_none() {
            return Err(Failure::usage("give -i a file, or -n the frames to make of the test picture"));
        }
        let mut input = Input::open(&common, &reading)?;
        let first = input.peek()?;
        input.check_flags(&reading, &matches, &first)?;
        enhance.fit(&input, &first)?;
        input
            .faults
            .tell(enhance.narrows.then_some(Warning::DescriptionNotKept("the depth beyond 8 bits")).into_iter())?;
        Ok((Self { common, input: reading, enhance }, input))
    }
}
