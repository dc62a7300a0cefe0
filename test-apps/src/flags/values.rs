//! Reads the values of flags and of environment variables: numbers, times, formats, codings and containers.

use std::path::Path;

use mpp_core::camera::CameraFormat;
use mpp_core::{Coding, PixelFormat, parse_number};
use mpp_format::{Container, Time};

use crate::Failure;

/// The value of an environment variable: decimal, or hexadecimal after `0x`.
pub fn env_number(name: &str) -> Result<Option<u32>, Failure> {
    let Some(value) = std::env::var_os(name).filter(|value| !value.is_empty()) else { return Ok(None) };
    let refusal = || Failure::Usage(format!("the environment variable {name} is {value:?}; give a number"));
    value.to_str().and_then(parse_number).map(Some).ok_or_else(refusal)
}

/// The value of `-f`: a name, or MPP's number in decimal, hexadecimal or octal.
pub fn pixel_format(text: &str) -> Result<PixelFormat, String> {
    let octal = text.strip_prefix('0').and_then(|digits| u32::from_str_radix(digits, 8).ok());
    PixelFormat::from_name(text).or_else(|| PixelFormat::from_code(octal.or_else(|| parse_number(text))?)).ok_or_else(
        || {
            let names: Vec<_> = PixelFormat::ALL.iter().map(|format| format.name()).collect();
            format!("give MPP's number of a format, or one of {}", names.join(", "))
        },
    )
}

/// The value of `-f` where it is the input's, which a camera may give as JPEG.
pub fn input_format(text: &str) -> Result<CameraFormat, String> {
    match ["mjpeg", "mjpg", "jpeg"].iter().any(|name| name.eq_ignore_ascii_case(text)) {
        true => Ok(CameraFormat::Jpeg),
        false => pixel_format(text).map(CameraFormat::Raw),
    }
}

/// The value of `--container`.
pub fn container(text: &str) -> Result<Container, &'static str> {
    Ok(match text.to_ascii_lowercase().as_str() {
        "y4m" => Container::Y4m,
        "mp4" => Container::Mp4,
        "fmp4" => Container::FragmentedMp4,
        "ts" => Container::TransportStream,
        "raw" => Container::Raw,
        _ => return Err("give y4m, mp4, fmp4, ts or raw"),
    })
}

/// A number with no sign and no exponent.
fn decimal(text: &str) -> Option<f64> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'))
}

/// Seconds, or `[H:]M:S`, to the microsecond.
pub fn time(text: &str) -> Result<Time, &'static str> {
    let fields = text.split(':').map(decimal).collect::<Option<Vec<_>>>();
    let fields = fields.filter(|fields| fields.len() <= 3 && fields[1..].iter().all(|&field| field < 60.0));
    let seconds = fields.map(|fields| fields.iter().fold(0.0, |sum, field| 60.0 * sum + field));
    let seconds =
        seconds.filter(|&seconds| seconds < 1e9).ok_or("give seconds, such as 90.5, or [H:]M:S, such as 1:30.5")?;
    Ok(Time::new((seconds * 1e6).round() as i64, 1_000_000))
}

/// A [`time`] that is not 0.
pub fn length_of_time(text: &str) -> Result<Time, &'static str> {
    Some(time(text)?).filter(|&length| length > Time::ZERO).ok_or("it must be more than 0")
}

/// Writes out a bit rate that ends in `k` or `M`. Any other text stays as it is.
pub fn bit_rate(text: &str) -> String {
    let scaled = |(suffixes, unit): ([char; 2], f64)| Some(decimal(text.strip_suffix(suffixes)?)? * unit);
    [(['k', 'K'], 1e3), (['M', 'm'], 1e6)]
        .into_iter()
        .find_map(scaled)
        .map_or(text.to_owned(), |bits| format!("{bits:.0}"))
}

/// MPP's number, the name in messages, and the names that are also file extensions.
const CODINGS: [(u32, &str, &[&str], Option<Coding>); 6] = [
    (7, "H.264", &["h264", "264", "avc"], Some(Coding::H264)),
    (8, "JPEG", &["jpeg", "jpg", "mjpeg", "mjpg"], Some(Coding::Jpeg)),
    (9, "VP8", &["vp8"], None),
    (10, "VP9", &["vp9"], None),
    (0x100_0004, "H.265", &["h265", "265", "hevc"], Some(Coding::H265)),
    (0x100_0008, "AV1", &["av1"], None),
];

fn find_coding(code: Option<u32>, name: &str) -> Option<Result<Coding, String>> {
    let has_name = |names: &[&str]| names.iter().any(|known| known.eq_ignore_ascii_case(name));
    let (_, title, _, coding) = CODINGS.iter().find(|(own, _, names, _)| code == Some(*own) || has_name(names))?;
    Some(coding.ok_or_else(|| format!("{title} is not supported; only H.264, H.265 and JPEG are")))
}

/// The value of `-t`: a name or MPP's number.
pub fn coding(text: &str) -> Result<Coding, String> {
    find_coding(parse_number(text), text)
        .unwrap_or_else(|| Err("give h264, h265 or jpeg, or their numbers 7, 0x1000004 and 8".to_owned()))
}

/// The coding that a file's extension names, if it names one, or why that coding cannot be used.
pub fn coding_of_file(path: &Path) -> Option<Result<Coding, String>> {
    find_coding(None, &extension(path))
}

/// A file's extension in lower case; empty if it has none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_bit_rates_have_their_short_forms() {
        assert_eq!(["1.4", "1:30", "2:00:00.5"].map(|text| time(text).unwrap().to_ticks(10)), [14, 900, 72_005]);
        assert!(["", "-1", "1:60", "1:2:3:4", "1e3", "inf"].iter().all(|text| time(text).is_err()));
        assert_eq!(["2M", "1.5M", "800k", "0x10", "M"].map(bit_rate), ["2000000", "1500000", "800000", "0x10", "M"]);
    }

    #[test]
    fn formats_and_codings_go_by_name_or_number() {
        for text in ["YUYV", "8", "0x8", "010"] {
            assert_eq!(pixel_format(text), Ok(PixelFormat::Yuyv));
        }
        assert_eq!(pixel_format("0"), Ok(PixelFormat::Nv12));
        assert!(pixel_format("99").unwrap_err().contains("nv12"));
        assert_eq!([coding("7"), coding("H264")], [Ok(Coding::H264), Ok(Coding::H264)]);
        assert!(coding("16777224").unwrap_err().contains("AV1"));
        assert_eq!(coding_of_file(Path::new("a.AVC")), Some(Ok(Coding::H264)));
        assert_eq!(coding_of_file(Path::new("a.7")), None);
    }
}
