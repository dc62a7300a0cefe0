//! Turns flags, environment variables and what the input holds into an encoder's settings.

use mpp_core::camera::CameraFormat;
use mpp_core::encode::{H265Profile, RateMode, ReferencePattern};
use mpp_core::{BackendName, BufferError, Coding, EncoderConfig, Error, Frame};
use mpp_format::EncoderFeed;
use mpp_test_apps::flags::{self, env_number};
use mpp_test_apps::{Failure, Input};

use crate::keys::{fields, set, set_frame_rates, set_list};
use crate::options::Options;

/// The flags whose value is that of a key.
const PLAIN_FLAGS: [(&str, &str); 6] = [
    ("-rc", "rc:mode"),
    ("--crf", "rc:crf"),
    ("--lookahead", "rc:lookahead"),
    ("-sm", "tune:scene_mode"),
    ("--preset", "base:preset"),
    ("--range", "prep:range"),
];

/// The flags whose value is a list, and the key of each field.
const LIST_FLAGS: [(&str, &[&str]); 3] = [
    ("-bps", &["rc:bps_target", "rc:bps_min", "rc:bps_max"]),
    ("-qc", &["rc:qp_init", "rc:qp_min", "rc:qp_max", "rc:qp_min_i", "rc:qp_max_i"]),
    ("-fqc", &["rc:fqp_min_i", "rc:fqp_max_i", "rc:fqp_min_p", "rc:fqp_max_p"]),
];

const PICTURE_KEYS: [&str; 3] = ["prep:width", "prep:height", "prep:format"];

/// The fields of `-qc` for JPEG.
const QUALITY_KEYS: &[&str] = &["jpeg:q_factor", "jpeg:qf_min", "jpeg:qf_max"];

const VARIABLES: [(&str, &str); 7] = [
    ("split_mode", "split:mode"),
    ("split_arg", "split:arg"),
    ("split_out", "split:out"),
    ("rotation", "prep:rotation"),
    ("mirroring", "prep:mirroring"),
    ("flip", "prep:flip"),
    ("constraint_set", "h264:constraint_set"),
];

fn coding(options: &Options) -> Result<Coding, Failure> {
    let by_name =
        options.common.output.as_deref().and_then(flags::coding_of_file).transpose().map_err(Failure::Usage)?;
    Ok(options.matches.get_one("-t").copied().or(by_name).unwrap_or(Coding::H264))
}

/// Lets `--set` have the last word on the size and the format of raw frames, and refuses a size of 0.
pub fn settle_raw_picture(options: &mut Options) -> Result<(), Failure> {
    let Some((width, height)) = options.input.wanted.size.filter(|_| !options.is_camera()) else { return Ok(()) };
    let mut config = EncoderConfig::new(coding(options)?, width, height);
    for (key, value) in options.common.settings.iter().filter(|(key, _)| PICTURE_KEYS.contains(&key.as_str())) {
        set(&mut config, key, value)?;
        if key == "prep:format" {
            options.input.wanted.format = CameraFormat::Raw(config.input.format);
        }
    }
    options.input.wanted.size = Some((config.input.width, config.input.height));
    if config.input.width.min(config.input.height) == 0 { config.check().map_err(Failure::usage) } else { Ok(()) }
}

/// The settings, checked, for frames like `first`, of which each of the input's gives `pictures`. `--set` has the last word.
pub fn read(
    options: &Options,
    input: &Input,
    first: &Frame,
    pictures: u32,
    keeps_times: bool,
) -> Result<EncoderConfig, Failure> {
    let (matches, common, coding) = (&options.matches, &options.common, coding(options)?);
    let text = |spelling| matches.get_one::<String>(spelling).map(String::as_str);
    let mut config = picture(options, input, first, coding)?;
    let shape = |config: &EncoderConfig| (config.input.format, config.input.width, config.input.height);
    let (own @ (format, width, height), own_rate) = (shape(&config), config.timing.input);
    (config.backend, config.threading) = (common.backend, common.threading());
    config.timing.variable_input = keeps_times;
    if coding.is_video() {
        let (key, mode) = (format!("{}:sei_mode", coding.key_group()), env_number("sei_mode")?.unwrap_or(1));
        set(&mut config, &key, &mode.to_string())?;
    }
    text("--depth").map_or(Ok(()), |bits| set_depth(&mut config, bits))?;
    for (spelling, key) in PLAIN_FLAGS {
        text(spelling).map_or(Ok(()), |value| config.set(key, value)).map_err(Failure::usage)?;
    }
    if text("--crf").is_some() {
        if text("-rc").is_some() && config.rate.mode != RateMode::ConstantQuality {
            return Err(Failure::Usage("--crf is a rate mode of its own; leave out -rc".into()));
        }
        config.rate.mode = RateMode::ConstantQuality;
    }
    for (spelling, keys) in LIST_FLAGS {
        let keys = if spelling == "-qc" && !coding.is_video() { QUALITY_KEYS } else { keys };
        text(spelling).map_or(Ok(()), |list| set_list(&mut config, spelling, keys, list))?;
    }
    text("-fps").map_or(Ok(()), |rates| set_frame_rates(&mut config, rates))?;
    if options.is_camera() && input.presentation().frame_rate.is_some() {
        if (own_rate.per_second() / config.timing.input.per_second() - 1.0).abs() > 0.01 {
            log::warn!("the camera gives {:.2} frames a second", own_rate.per_second());
        }
        config.timing.input = own_rate;
    }
    config.timing.input.frames = config.timing.input.frames.saturating_mul(pictures);
    set_gop(&mut config, text("-g").unwrap_or("0"))?;
    for (variable, key) in VARIABLES {
        env_number(variable)?.map_or(Ok(()), |number| config.set(key, &number.to_string())).map_err(Failure::usage)?;
    }
    common.settings.iter().try_for_each(|(key, value)| set(&mut config, key, value))?;
    if own != shape(&config) {
        return Err(Failure::Usage(format!(
            "the input is {width}x{height} {format}; leave out the size and the format"
        )));
    }
    match config.check() {
        // What the file holds is no fault of the command line.
        Err(error @ Error::Setting(_)) if !input.is_raw && is_about_picture(&error) => Err(error.into()),
        checked => checked.map(|()| config).map_err(Failure::usage),
    }
}

fn set_depth(config: &mut EncoderConfig, bits: &str) -> Result<(), Failure> {
    if config.coding.encodes_deep_samples() {
        config.h265.profile = Some(if bits == "8" { H265Profile::Main } else { H265Profile::Main10 });
    } else if bits != "8" {
        return Err(Failure::Usage(format!("{} is encoded with 8 bits; --depth {bits} needs -t h265", config.coding)));
    }
    Ok(())
}

fn is_about_picture(error: &Error) -> bool {
    matches!(error, Error::Setting(refusal) if PICTURE_KEYS.contains(&refusal.key.as_str()))
}

/// The defaults for the coding, and for frames as the input holds them.
fn picture(options: &Options, input: &Input, first: &Frame, coding: Coding) -> Result<EncoderConfig, Failure> {
    let mut config = match input.reader() {
        Some(reader) => EncoderFeed::config(coding, reader, first)?,
        None => {
            let layout = first.layout().ok_or(BufferError::NoPixels)?;
            let mut config = EncoderConfig::new(coding, layout.width(), layout.height());
            config.input.format = layout.format();
            config
        }
    };
    if options.common.backend != BackendName::Soft {
        // The SOC core writes its own headers, which have no place for it.
        config.input.chroma_location = None;
    }
    let stride =
        |spelling| options.matches.get_one::<u32>(spelling).map(|&stride| stride as usize).filter(|&stride| stride > 0);
    (config.input.hor_stride, config.input.ver_stride) = (stride("-hstride"), stride("-vstride"));
    Ok(config)
}

fn set_gop(config: &mut EncoderConfig, list: &str) -> Result<(), Failure> {
    let number = |field: &str| field.parse().map_err(|_| Failure::Usage(format!("-g takes numbers, not {field:?}")));
    let numbers = fields("-g", list, 3)?.take(3).map(number).collect::<Result<Vec<u32>, _>>()?;
    let (mode, length, interval) = (env_number("gop_mode")?.unwrap_or(numbers[0]), numbers[1], numbers[2]);
    let per_second = (config.timing.output_rate().per_second().round() as u32).max(1);
    match length {
        0 if config.coding.is_video() => config.gop.length = per_second.saturating_mul(2),
        0 => {}
        _ => config.gop.length = length,
    }
    let layers = u8::try_from(mode).ok().and_then(|mode| ReferencePattern::temporal_layers(mode.saturating_add(1)));
    config.gop.pattern =
        layers.unwrap_or_else(|| ReferencePattern::smart_p(if interval == 0 { per_second } else { interval }));
    if mode > 4 && !list.contains(':') {
        log::warn!("-g {mode} chooses smart P, as in Rockchip's tool; the GOP is the second field: -g 0:{mode}");
    }
    Ok(())
}
