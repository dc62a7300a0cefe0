//! Turns flags, environment variables and a Y4M header into an encoder's settings.

use clap::ArgMatches;
use mpp_core::encode::{FrameRate, RateMode, ReferencePattern};
use mpp_core::{Coding, EncoderConfig, Error, PixelFormat};
use mpp_test_apps::flags::{self, env_number};
use mpp_test_apps::{Common, Failure, Y4mHeader};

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

fn usage(error: Error) -> Failure {
    Failure::Usage(error.to_string())
}

/// The settings, checked. `--set` has the last word.
pub fn read(matches: &ArgMatches, common: &Common, header: Option<Y4mHeader>) -> Result<EncoderConfig, Failure> {
    let text = |spelling| matches.get_one::<String>(spelling).map(String::as_str);
    let mut config = picture(matches, common, header)?;
    (config.backend, config.threading) = (common.backend, common.threading());
    config.h264.info_sei = true;
    for (spelling, key) in PLAIN_FLAGS {
        text(spelling).map_or(Ok(()), |value| config.set(key, value)).map_err(usage)?;
    }
    for (spelling, keys) in LIST_FLAGS {
        let keys = if (spelling, config.coding) == ("-qc", Coding::Jpeg) { QUALITY_KEYS } else { keys };
        text(spelling).map_or(Ok(()), |list| set_list(&mut config, spelling, keys, list))?;
    }
    text("-fps").map_or(Ok(()), |rates| set_frame_rates(&mut config, rates))?;
    set_gop(&mut config, text("-g").unwrap_or("0"))?;
    for (variable, key) in VARIABLES {
        env_number(variable)?.map_or(Ok(()), |number| config.set(key, &number.to_string())).map_err(usage)?;
    }
    common.settings.iter().try_for_each(|(key, value)| config.set(key, value)).map_err(usage)?;
    if config.coding == Coding::Jpeg && config.rate.mode == RateMode::FixedQp && text("-bps").is_some() {
        log::warn!("-bps has no effect on JPEG of a fixed quality; give -rc 1 too");
    }
    if let Some(layout) = header.map(|header| header.layout) {
        let (input, own) = (&config.input, (layout.width(), layout.height(), layout.format()));
        if (input.width, input.height, input.format) != own {
            return Err(Failure::Usage(format!(
                "the Y4M input is {}x{} {}; leave out the size and the format",
                own.0, own.1, own.2
            )));
        }
    }
    match config.check() {
        // What the file holds is no fault of the command line.
        Err(error @ Error::Setting { .. }) if header.is_some() && is_about_picture(&error) => Err(error.into()),
        checked => checked.map(|()| config).map_err(usage),
    }
}

fn is_about_picture(error: &Error) -> bool {
    matches!(error, Error::Setting { key, .. } if ["prep:width", "prep:height", "prep:format"].contains(&key.as_str()))
}

/// The defaults for the coding, and for frames as the input holds them.
fn picture(matches: &ArgMatches, common: &Common, header: Option<Y4mHeader>) -> Result<EncoderConfig, Failure> {
    let by_name = common.output.as_deref().and_then(flags::coding_of_file).transpose().map_err(Failure::Usage)?;
    let coding = matches.get_one("-t").copied().or(by_name).unwrap_or(Coding::H264);
    let number = |spelling| matches.get_one::<u32>(spelling).map(|&number| number as usize);
    let layout = header.map(|header| header.layout);
    let width = number("-w").or(layout.map(|layout| layout.width()));
    let Some((width, height)) = width.zip(number("-h").or(layout.map(|layout| layout.height()))) else {
        return Err(Failure::Usage("give the size with -w and -h, or a Y4M file with -i; --help has examples".into()));
    };
    let mut config = EncoderConfig::new(coding, width, height);
    let by_name = common.input.as_deref().and_then(|path| PixelFormat::from_name(&flags::extension(path)));
    let format = matches.get_one("-f").copied().or(layout.map(|layout| layout.format())).or(by_name);
    config.input.format = format.unwrap_or(PixelFormat::Nv12);
    config.input.hor_stride = number("-hstride").filter(|&stride| stride > 0);
    config.input.ver_stride = number("-vstride").filter(|&stride| stride > 0);
    if let Some(header) = header {
        let usable = |(frames, seconds): &(u32, u32)| *frames > 0 && *seconds > 0;
        if let Some((frames, seconds)) = header.frame_rate.filter(usable) {
            config.timing.input = FrameRate::new(frames, seconds);
        }
    }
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
    given.try_for_each(|(key, field)| config.set(key, field)).map_err(usage)
}

fn set_frame_rates(config: &mut EncoderConfig, rates: &str) -> Result<(), Failure> {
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
    config.gop.length = if length == 0 { per_second.saturating_mul(2) } else { length };
    let layers = u8::try_from(mode).ok().and_then(|mode| ReferencePattern::temporal_layers(mode.saturating_add(1)));
    config.gop.pattern =
        layers.unwrap_or_else(|| ReferencePattern::smart_p(if interval == 0 { per_second } else { interval }));
    if mode > 4 && !list.contains(':') {
        log::warn!("-g {mode} chooses smart P, as in Rockchip's tool; for a GOP of {mode}, give -g 0:{mode}");
    }
    Ok(())
}
