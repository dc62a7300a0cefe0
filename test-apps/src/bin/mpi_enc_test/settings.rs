//! Turns flags, environment variables and what the input holds into an encoder's settings.

use clap::ArgMatches;
use mpp_core::camera::{Camera, CameraConfig, CameraFormat};
use mpp_core::encode::ReferencePattern;
use mpp_core::{Coding, EncoderConfig, Error, FrameRate, PixelFormat};
use mpp_test_apps::flags::{self, env_number};
use mpp_test_apps::{Common, Failure, FrameSource};

use crate::adapt::adapted_shape;

/// Some streams state their clock where the frame rate belongs.
const MOST_FRAMES_A_SECOND: u32 = 1000;
const MOST_RATE_TERM: u32 = 1_000_000_000;

/// The flags whose value is that of a key.
const PLAIN_FLAGS: [(&str, &str); 4] =
    [("-rc", "rc:mode"), ("-sm", "tune:scene_mode"), ("--preset", "base:preset"), ("--range", "prep:range")];

/// The flags whose value is a list, and the key of each field.
const LIST_FLAGS: [(&str, &[&str]); 3] = [
    ("-bps", &["rc:bps_target", "rc:bps_min", "rc:bps_max"]),
    ("-qc", &["rc:qp_init", "rc:qp_min", "rc:qp_max", "rc:qp_min_i", "rc:qp_max_i"]),
    ("-fqc", &["rc:fqp_min_i", "rc:fqp_max_i", "rc:fqp_min_p", "rc:fqp_max_p"]),
];

/// The fields of `-qc` for JPEG.
const QUALITY_KEYS: &[&str] = &["jpeg:q_factor", "jpeg:qf_min", "jpeg:qf_max"];

const VARIABLES: [(&str, &str); 8] = [
    ("split_mode", "split:mode"),
    ("split_arg", "split:arg"),
    ("split_out", "split:out"),
    ("rotation", "prep:rotation"),
    ("mirroring", "prep:mirroring"),
    ("flip", "prep:flip"),
    ("constraint_set", "h264:constraint_set"),
    ("sei_mode", "h264:sei_mode"),
];

/// What the flags say of the input's pictures.
pub fn wanted_pictures(matches: &ArgMatches) -> Result<CameraConfig, Failure> {
    let mut wanted = CameraConfig::default();
    let side = |flag| matches.get_one::<u32>(flag).map(|&pixels| pixels as usize);
    wanted.size = side("-w").zip(side("-h"));
    wanted.format = matches.get_one("-f").copied().unwrap_or_default();
    if let Some(rates) = matches.get_one::<String>("-fps") {
        let mut config = EncoderConfig::new(Coding::H264, 0, 0);
        set_frame_rates(&mut config, rates)?;
        wanted.frame_rate = Some(config.timing.input);
    }
    Ok(wanted)
}

/// The settings, checked. `--set` has the last word.
pub fn read(matches: &ArgMatches, common: &Common, input: Option<&FrameSource>) -> Result<EncoderConfig, Failure> {
    let text = |spelling| matches.get_one::<String>(spelling).map(String::as_str);
    let by_name = common.output.as_deref().and_then(flags::coding_of_file).transpose().map_err(Failure::Usage)?;
    let coding = matches.get_one("-t").copied().or(by_name).unwrap_or(Coding::H264);
    let shape = input.and_then(|input| shape_of(input, coding));
    let mut config = picture(matches, common, coding, shape)?;
    let own_rate = input.and_then(FrameSource::frame_rate).map(settable_rate).filter(|rate| {
        input.is_some_and(|input| input.plain().is_some()) || rate.per_second() <= MOST_FRAMES_A_SECOND.into()
    });
    config.timing.input = own_rate.unwrap_or(config.timing.input);
    (config.backend, config.threading) = (common.backend, common.threading());
    config.h264.info_sei = coding.is_video();
    for (spelling, key) in PLAIN_FLAGS {
        text(spelling).map_or(Ok(()), |value| config.set(key, value)).map_err(Failure::usage)?;
    }
    for (spelling, keys) in LIST_FLAGS {
        let keys = if spelling == "-qc" && !coding.is_video() { QUALITY_KEYS } else { keys };
        text(spelling).map_or(Ok(()), |list| set_list(&mut config, spelling, keys, list))?;
    }
    text("-fps").map_or(Ok(()), |rates| set_frame_rates(&mut config, rates))?;
    if let Some(rate) = own_rate.filter(|_| common.input.as_deref().is_some_and(Camera::is_device)) {
        if (rate.per_second() / config.timing.input.per_second() - 1.0).abs() > 0.01 {
            log::warn!("the camera gives {:.2} frames a second", rate.per_second());
        }
        config.timing.input = rate;
    }
    set_gop(&mut config, text("-g").unwrap_or("0"))?;
    for (variable, key) in VARIABLES {
        env_number(variable)?.map_or(Ok(()), |number| config.set(key, &number.to_string())).map_err(Failure::usage)?;
    }
    common.settings.iter().try_for_each(|(key, value)| config.set(key, value)).map_err(Failure::usage)?;
    if let Some(own @ (format, width, height)) = shape
        && own != (config.input.format, config.input.width, config.input.height)
    {
        return Err(Failure::Usage(format!(
            "the input is {width}x{height} {format}; leave out the size and the format"
        )));
    }
    match config.check() {
        // What the file holds is no fault of the command line.
        Err(error @ Error::Setting(_)) if shape.is_some() && is_about_picture(&error) => Err(error.into()),
        checked => checked.map(|()| config).map_err(Failure::usage),
    }
}

fn is_about_picture(error: &Error) -> bool {
    matches!(error, Error::Setting(refusal) if ["prep:width", "prep:height", "prep:format"].contains(&refusal.key.as_str()))
}

/// A format, a width and a height.
type Shape = (PixelFormat, usize, usize);

/// A raw file has none of its own.
fn shape_of(input: &FrameSource, coding: Coding) -> Option<Shape> {
    let Some(frame) = input.first() else {
        let layout = input.plain()?.header()?.layout;
        return Some((layout.format(), layout.width(), layout.height()));
    };
    let (own, shape @ (_, width, height)) = (frame.layout()?, adapted_shape(frame, coding)?);
    if (own.width(), own.height()) != (width, height) {
        log::warn!("H.264 needs an even size, so {}x{} is cut to {width}x{height}", own.width(), own.height());
    }
    Some(shape)
}

/// Rounds a fraction whose terms are too large.
fn settable_rate(FrameRate { frames, seconds }: FrameRate) -> FrameRate {
    let divisor = frames.max(seconds).div_ceil(MOST_RATE_TERM).max(1);
    FrameRate::new((frames / divisor).max(1), (seconds / divisor).max(1))
}

/// The defaults for the coding, and for frames as the input holds them.
fn picture(
    matches: &ArgMatches,
    common: &Common,
    coding: Coding,
    own: Option<Shape>,
) -> Result<EncoderConfig, Failure> {
    let number = |spelling| matches.get_one::<u32>(spelling).map(|&number| number as usize);
    let width = number("-w").or(own.map(|(_, width, _)| width));
    let Some((width, height)) = width.zip(number("-h").or(own.map(|(.., height)| height))) else {
        let remedy = "give the size with -w and -h, or with -i a file that has one, such as Y4M or MP4";
        return Err(Failure::Usage(format!("{remedy}; --help has examples")));
    };
    let mut config = EncoderConfig::new(coding, width, height);
    let by_name = common.input.as_deref().and_then(|path| PixelFormat::from_name(&flags::extension(path)));
    let stated = match matches.get_one("-f") {
        Some(&CameraFormat::Raw(format)) if !common.input.as_deref().is_some_and(Camera::is_device) => Some(format),
        _ => None,
    };
    config.input.format = stated.or(own.map(|(format, ..)| format)).or(by_name).unwrap_or(PixelFormat::Nv12);
    config.input.hor_stride = number("-hstride").filter(|&stride| stride > 0);
    config.input.ver_stride = number("-vstride").filter(|&stride| stride > 0);
    Ok(config)
}

/// The fields of a list with colons between. Those left out are 0, which means the default.
fn fields<'a>(spelling: &str, list: &'a str, most: usize) -> Result<impl Iterator<Item = &'a str> + use<'a>, Failure> {
    if list.split(':').count() > most {
        return Err(Failure::Usage(format!("{spelling} takes at most {most} fields with colons between")));
    }
    Ok(list.split(':').map(|field| if field.is_empty() { "0" } else { field }).chain(std::iter::repeat("0")))
}

fn set_list(config: &mut EncoderConfig, spelling: &str, keys: &[&str], list: &str) -> Result<(), Failure> {
    let mut given = keys.iter().zip(fields(spelling, list, keys.len())?).filter(|(_, field)| *field != "0");
    given.try_for_each(|(key, field)| config.set(key, field)).map_err(Failure::usage)
}

fn set_frame_rates(config: &mut EncoderConfig, rates: &str) -> Result<(), Failure> {
    if rates.contains('.') {
        return Err(Failure::Usage("-fps takes whole numbers or a fraction: 29.97 is 30000/1001".into()));
    }
    let (input, output) = match rates.split_once('/') {
        Some((input, output)) if input.split(':').count() == 3 => (input.to_owned(), Some(output)),
        // A fraction, such as 30000/1001.
        _ => (rates.replacen('/', ":", 1), None),
    };
    config.timing.input = FrameRate::new(30, 1);
    set_list(config, "-fps", &["rc:fps_in_num", "rc:fps_in_denom", "rc:fps_in_flex"], &input)?;
    output.map_or(Ok(()), |output| {
        set_list(config, "-fps", &["rc:fps_out_num", "rc:fps_out_denom", "rc:fps_out_flex"], output)
    })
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
