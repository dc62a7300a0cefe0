//! The flags of the processor, which `mpi_vpp_test` and `mpi_enc_test` share.

use std::path::PathBuf;

use clap::{Arg, ArgMatches};
use mpp_core::compose::TimeOrigin;
use mpp_core::enhance::Deinterlace;
use mpp_core::{
    BackendName, BufferError, ColourRange, Error, FieldOrder, Frame, PixelFormat, ProcessorConfig, SettingError,
};

use crate::flags::{file_flag, flag, switch};
use crate::{Common, Failure, Input, mark_flags};

/// The flags that give their value to a key: spelling, key, the value's name, help.
const SETTINGS: [[&str; 4]; 12] = [
    ["--crop", "vpp:crop", "WxH+X+Y", "The part to keep, before all other steps"],
    ["--denoise", "vpp:denoise", "STRENGTH", "auto, or 0 to 64, for luma and chroma"],
    ["--skin", "vpp:skin", "STRENGTH", "Skin-tone enhancement: 0, which only detects, to 9"],
    ["--colours", "vpp:colours", "R,G,B,C,M,Y", "The saturation of six colours, 0 to 255; 128 is neutral"],
    ["--brightness", "vpp:brightness", "B", "-100 to 100"],
    ["--contrast", "vpp:contrast", "C", "0 to 10; 1 is neutral"],
    ["--hue", "vpp:hue", "DEGREES", "-180 to 180"],
    ["--saturation", "vpp:saturation", "S", "0 to 10; 1 is neutral"],
    ["--scale", "vpp:size", "WxH", "The size after all other steps; a side of -1 keeps the shape"],
    ["--fit", "vpp:size", "WxH", "Scale into that size, keeping the shape, and pad with black"],
    ["--rotate", "vpp:rotation", "DEGREES", "90, 180 or 270, clockwise"],
    ["--out-format", "vpp:format", "FORMAT", "The format after all other steps [default: the input's]"],
];

/// The same for those without a value.
const SWITCHES: [[&str; 3]; 5] = [
    ["--deinterlace", "vpp:deinterlace", "One frame for each field"],
    ["--film", "vpp:film", "Find 3:2 and 2:2 cadences, and give back the film's own frames"],
    ["--auto-contrast", "vpp:auto_contrast", "Spread the luma by its histogram"],
    ["--mirror", "vpp:mirror", "Left becomes right, before turning"],
    ["--tone-map", "vpp:tone_map", "Turn HLG or PQ into BT.709"],
];

/// What is done to the frames.
#[derive(Clone, Debug)]
pub struct EnhanceOptions {
    /// Complete only after [`Self::fit`].
    pub config: ProcessorConfig,
    /// `--stats`.
    pub statistics: Option<PathBuf>,
    /// `--dump-batch`.
    pub batches: Option<PathBuf>,
    /// Which of the width and the height follows from the other.
    open_side: Option<usize>,
    states_time: bool,
    /// `--set` says whether HDR is tone-mapped, so no default does.
    pub states_tone_map: bool,
    /// Deeper frames get 8 bits, since VEBOX's denoiser and de-interlacer have no more.
    pub narrows: bool,
    /// What the flags say of the range of YUV input, which outranks its tags.
    pub input_range: Option<ColourRange>,
    /// How many pictures a frame gives, unless film is found.
    pub pictures_per_frame: u32,
}

impl EnhanceOptions {
    /// The flags, for a program's `Command`.
    pub fn flags() -> impl Iterator<Item = Arg> {
        let others = [
            flag("--gamut", "WAY", "Bring colours into the RGB cube, or correct them for a wide display")
                .value_parser(["compress", "expand"]),
            file_flag("--stats", "Write a line of JSON for each frame"),
            file_flag("--dump-batch", "Write the dwords that go to VEBOX, a line for each command and table"),
        ];
        let switches = SWITCHES.into_iter().map(|[spelling, _, help]| switch(spelling, help));
        switches
            .chain(SETTINGS.map(|[spelling, _, value, help]| flag(spelling, value, help)))
            .chain(mark_flags::flags())
            .chain(others)
    }

    /// Reads the flags. The `keyed` settings have the last word, but take no mask away.
    pub fn read(
        matches: &ArgMatches,
        common: &Common,
        backend: BackendName,
        keyed: &[(String, String)],
    ) -> Result<Self, Failure> {
        let (mut config, mut open_side) = (ProcessorConfig::default(), None);
        (config.backend, config.threading) = (backend, common.threading());
        config.fit = matches.contains_id("--fit");
        if config.fit && matches.contains_id("--scale") {
            return Err(Failure::usage("--fit and --scale both give the size; leave one out"));
        }
        mark_flags::read(matches, &mut config)?;
        for [spelling, key, ..] in SETTINGS {
            let Some(given) = matches.get_one::<String>(spelling) else { continue };
            let mut value = given.to_ascii_lowercase();
            if key == "vpp:size" && value.split('x').filter(|side| *side == "-1").count() == 1 {
                open_side = value.split('x').position(|side| side == "-1");
                value = value.replacen("-1", "1", 1);
            }
            match config.set(key, &value) {
                Err(Error::Setting(SettingError { reason, .. })) => {
                    return Err(Failure::Usage(format!("{spelling} cannot be {given:?}: {reason}")));
                }
                other => other?,
            }
        }
        let switches = SWITCHES.into_iter().filter(|switch| matches.get_flag(switch[0])).map(|[_, key, _]| (key, "1"));
        let gamut = matches.get_one::<String>("--gamut").map(|way| match way.as_str() {
            "compress" => ("vpp:compression", "auto"),
            _ => ("vpp:expansion", "basic"),
        });
        let is_stated = |wanted: &str| keyed.iter().any(|(key, _)| key == wanted);
        open_side.take_if(|_| is_stated("vpp:size"));
        let (states_time, states_tone_map) = (is_stated("vpp:time_origin"), is_stated("vpp:tone_map"));
        let keyed = keyed.iter().map(|(key, value)| (key.as_str(), value.as_str()));
        switches
            .chain(gamut)
            .chain(keyed)
            .try_for_each(|(key, value)| config.set(key, value))
            .map_err(Failure::usage)?;
        mark_flags::add_masks(matches, &mut config)?;
        let (statistics, batches): (Option<PathBuf>, Option<PathBuf>) =
            (matches.get_one("--stats").cloned(), matches.get_one("--dump-batch").cloned());
        if batches.is_some() && matches!(backend, BackendName::Soft) {
            return Err(Failure::usage("--dump-batch needs --backend vebox-model or vebox"));
        }
        config.statistics |= statistics.is_some();
        config.vebox.dump_batch |= batches.is_some();
        Ok(Self {
            config,
            statistics,
            batches,
            open_side,
            states_time,
            states_tone_map,
            narrows: false,
            input_range: None,
            pictures_per_frame: 1,
        })
    }

    /// Whether nothing was asked for.
    pub fn is_idle(&self) -> bool {
        self.config.settings == Default::default()
    }

    /// Whether the number of pictures depends on what is found in the frames.
    pub fn drops_fields(&self) -> bool {
        self.config.film && self.config.deinterlace == Deinterlace::Off
    }

    /// Completes the settings for frames like `first`, and says what their pictures will be like.
    pub fn fit(&mut self, input: &Input, first: &Frame) -> Result<Frame, Failure> {
        let own = first.layout().ok_or(BufferError::NoPixels)?;
        if !self.states_time && !input.is_live() {
            self.config.marks.time_origin = TimeOrigin::Zero;
        }
        if let Some((open, (width, height))) = self.open_side.take().zip(self.config.size) {
            let mut from = self.config.crop.map_or([own.width(), own.height()], |crop| [crop.width, crop.height]);
            from.rotate_left(self.config.rotation as usize % 2);
            let mut to = [width, height];
            // The nearest even number, which every encoder takes.
            to[open] = ((to[1 - open] * from[open] / from[1 - open]).div_ceil(2) * 2).max(2);
            self.config.size = Some(to.into());
        }
        let mut model = self.config.output_like(first);
        if model.is_err() && own.format().bit_depth() > 8 && self.config.format.is_none() {
            (self.config.format, self.narrows) = (PixelFormat::planar(own.format().chroma(), 8), true);
            model = self.config.output_like(first);
        }
        let is_interlaced = self.config.field_order.unwrap_or(first.field_order) != FieldOrder::Progressive;
        let doubles = self.config.deinterlace == Deinterlace::Always
            || self.config.deinterlace == Deinterlace::Interlaced && is_interlaced;
        self.pictures_per_frame = 1 + u32::from(doubles);
        model.map_err(Failure::usage)
    }
}
