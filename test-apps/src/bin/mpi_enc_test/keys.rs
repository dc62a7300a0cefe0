//! Sets an encoder's keys from the values of flags, which may be lists with colons between.

use clap::ArgMatches;
use mpp_core::{Coding, EncoderConfig, FrameRate};
use mpp_test_apps::{Failure, flags};

pub fn set(config: &mut EncoderConfig, key: &str, value: &str) -> Result<(), Failure> {
    let value = if key.starts_with("rc:bps") { flags::bit_rate(value) } else { value.to_owned() };
    config.set(key, &value).map_err(Failure::usage)
}

/// The fields of a list with colons between. Those left out are 0, which means the default.
pub fn fields<'a>(
    spelling: &str,
    list: &'a str,
    most: usize,
) -> Result<impl Iterator<Item = &'a str> + use<'a>, Failure> {
    if list.split(':').count() > most {
        return Err(Failure::Usage(format!("{spelling} takes at most {most} fields with colons between")));
    }
    Ok(list.split(':').map(|field| if field.is_empty() { "0" } else { field }).chain(std::iter::repeat("0")))
}

pub fn set_list(config: &mut EncoderConfig, spelling: &str, keys: &[&str], list: &str) -> Result<(), Failure> {
    let mut given = keys.iter().zip(fields(spelling, list, keys.len())?).filter(|(_, field)| *field != "0");
    given.try_for_each(|(key, field)| set(config, key, field))
}

pub fn set_frame_rates(config: &mut EncoderConfig, rates: &str) -> Result<(), Failure> {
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

/// The rate that `-fps` gives the input.
pub fn input_rate(matches: &ArgMatches) -> Result<Option<FrameRate>, Failure> {
    let Some(rates) = matches.get_one::<String>("-fps") else { return Ok(None) };
    let mut config = EncoderConfig::new(Coding::H264, 0, 0);
    set_frame_rates(&mut config, rates).map(|()| Some(config.timing.input))
}
