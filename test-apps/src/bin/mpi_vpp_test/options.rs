//! The command line.

use std::path::PathBuf;

use clap::{ArgMatches, Command, value_parser};
use mpp_core::enhance::Deinterlace;
use mpp_core::{BackendName, Error, FieldOrder, Frame, Layout, PixelFormat, ProcessorConfig, SettingError};
use mpp_test_apps::flags::{self, file_flag, flag, switch};
use mpp_test_apps::{Common, Failure, FrameLimit, FrameReader, Y4mHeader};

const EXAMPLES: &str = "Examples:
  mpi_vpp_test -i tape.y4m --deinterlace --denoise auto -o clean.y4m
  mpi_vpp_test -i dvd.y4m --film -o film.y4m
  mpi_vpp_test -i camera.yuv -w 1920 -h 1080 -f yuyv --scale 640x360 --out-format nv12 -o sub.yuv
  mpi_vpp_test -i clip.y4m --auto-contrast --hue -20 --set vpp:range=full -o clip%04d.png
  mpi_vpp_test -w 640 -h 360 -n 1 --backend vebox-model --saturation 1.5 --dump-batch -

docs/enhancement.md lists the keys of --set.";

/// The flags that give their value to a key: spelling, key, the value's name, help.
const SETTINGS: [[&str; 4]; 10] = [
    ["--crop", "vpp:crop", "WxH+X+Y", "The part to keep, before all other steps"],
    ["--denoise", "vpp:denoise", "STRENGTH", "auto, or 0 to 64, for luma and chroma"],
    ["--skin", "vpp:skin", "STRENGTH", "Skin-tone enhancement: 0, which only detects, to 9"],
    ["--colours", "vpp:colours", "R,G,B,C,M,Y", "The saturation of six colours, 0 to 255; 128 is neutral"],
    ["--brightness", "vpp:brightness", "B", "-100 to 100"],
    ["--contrast", "vpp:contrast", "C", "0 to 10; 1 is neutral"],
    ["--hue", "vpp:hue", "DEGREES", "-180 to 180"],
    ["--saturation", "vpp:saturation", "S", "0 to 10; 1 is neutral"],
    ["--scale", "vpp:size", "WxH", "The output's size, after all other steps"],
    ["--out-format", "vpp:format", "FORMAT", "The output's format [default: the input's]"],
];

/// The same for those without a value.
const SWITCHES: [[&str; 3]; 3] = [
    ["--deinterlace", "vpp:deinterlace", "One frame for each field"],
    ["--film", "vpp:film", "Find 3:2 and 2:2 cadences, and give back the film's own frames"],
    ["--auto-contrast", "vpp:auto_contrast", "Spread the luma by its histogram"],
];

#[derive(Debug)]
pub struct Options {
    pub common: Common,
    pub config: ProcessorConfig,
    /// Of the input.
    pub layout: Layout,
    pub header: Option<Y4mHeader>,
    pub statistics: Option<PathBuf>,
    pub batches: Option<PathBuf>,
}

fn command() -> Command {
    let size = |spelling, help| flag(spelling, "PIXELS", help).value_parser(value_parser!(u32));
    Command::new("mpi_vpp_test")
        .about("Enhances raw frames or Y4M, and writes raw frames, Y4M (-o x.y4m) or PNG (-o x.png, -o x%04d.png).\nWithout -i it works on a moving test picture.")
        .after_help(EXAMPLES)
        .args(Common::flags())
        .args([
            size("-w", "The width; Y4M gives its own"),
            size("-h", "The height"),
            flag("-f", "FORMAT", "The input's format, such as i420, yuyv or rgba [default: nv12]")
                .value_parser(flags::pixel_format),
        ])
        .args(SWITCHES.map(|[spelling, _, help]| switch(spelling, help)))
        .args(SETTINGS.map(|[spelling, _, value, help]| flag(spelling, value, help)))
        .args([
            flag("--gamut", "WAY", "Bring colours into the RGB cube, or correct them for a wide display")
                .value_parser(["compress", "expand"]),
            file_flag("--stats", "Write a line of JSON for each frame"),
            file_flag("--dump-batch", "Write the dwords that go to VEBOX, a line for each command and table"),
        ])
}

impl Options {
    /// Gives the input too, since a Y4M header is part of the settings.
    pub fn read() -> Result<(Self, Option<FrameReader>), Failure> {
        let matches = flags::parse(command())?;
        let mut common = Common::start(&matches)?;
        let (statistics, batches) = (matches.get_one("--stats").cloned(), matches.get_one("--dump-batch").cloned());
        common.check_outputs([statistics.as_ref(), batches.as_ref()])?;
        if batches.is_some() && matches!(common.backend, BackendName::Soft) {
            return Err(Failure::Usage("--dump-batch needs --backend vebox-model or vebox".into()));
        }
        let mut config = config(&matches, &common)?;
        config.statistics |= statistics.is_some();
        config.vebox.dump_batch |= batches.is_some();
        let reader = common.input.as_deref().map(FrameReader::open).transpose()?;
        let header = reader.as_ref().and_then(FrameReader::header);
        common.stop_at_single_picture();
        if common.frames == FrameLimit::WholeInput && reader.is_none() {
            return Err(Failure::Usage("give -i a file, or -n the frames to make of the test picture".into()));
        }
        let options = Self { layout: layout(&matches, header)?, common, config, header, statistics, batches };
        let mut model = Frame::info_change(options.layout);
        model.field_order = options.field_order();
        options.config.output_layout(&model).map_err(Failure::usage)?;
        Ok((options, reader))
    }

    fn field_order(&self) -> FieldOrder {
        self.header.map_or(FieldOrder::Progressive, |header| header.field_order)
    }

    /// How many pictures come of how many frames, unless film is found.
    pub fn pictures_per_frame(&self) -> (u32, u32) {
        let is_interlaced = self.config.field_order.unwrap_or(self.field_order()) != FieldOrder::Progressive;
        match self.config.deinterlace {
            Deinterlace::Always => (2, 1),
            Deinterlace::Interlaced if is_interlaced => (2, 1),
            _ => (1, 1),
        }
    }
}

fn config(matches: &ArgMatches, common: &Common) -> Result<ProcessorConfig, Failure> {
    let mut config = ProcessorConfig::default();
    (config.backend, config.threading) = (common.backend, common.threading());
    for [spelling, key, ..] in SETTINGS {
        match matches.get_one::<String>(spelling).map(|value| config.set(key, value)) {
            Some(Err(Error::Setting(SettingError { value, reason, .. }))) => {
                return Err(Failure::Usage(format!("{spelling} cannot be {value:?}: {reason}")));
            }
            other => other.transpose()?,
        };
    }
    let switches = SWITCHES.into_iter().filter(|switch| matches.get_flag(switch[0])).map(|[_, key, _]| (key, "1"));
    let gamut = matches.get_one::<String>("--gamut").map(|way| match way.as_str() {
        "compress" => ("vpp:compression", "auto"),
        _ => ("vpp:expansion", "basic"),
    });
    let keyed = common.settings.iter().map(|(key, value)| (key.as_str(), value.as_str()));
    switches.chain(gamut).chain(keyed).try_for_each(|(key, value)| config.set(key, value)).map_err(Failure::usage)?;
    Ok(config)
}

fn layout(matches: &ArgMatches, header: Option<Y4mHeader>) -> Result<Layout, Failure> {
    let [width, height] = ["-w", "-h"].map(|id| matches.get_one::<u32>(id).map(|&size| size as usize));
    let format = matches.get_one::<PixelFormat>("-f").copied();
    let Some(Y4mHeader { layout, .. }) = header else {
        let (width, height) = width.zip(height).ok_or(Failure::Usage("give -w and -h, or a Y4M file to -i".into()))?;
        return Layout::new(format.unwrap_or_default(), width, height).map_err(Failure::usage);
    };
    let own = (layout.width(), layout.height(), layout.format());
    if (width.unwrap_or(own.0), height.unwrap_or(own.1), format.unwrap_or(own.2)) != own {
        let (width, height, format) = own;
        return Err(Failure::Usage(format!("the Y4M input is {width}x{height} in {format}; leave out -w, -h and -f")));
    }
    Ok(layout)
}
