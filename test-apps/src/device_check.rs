//! `mpi_dec_test --check-device`: compares each V4L2 decoder with the software decoder, frame by frame.

use std::io::{Cursor, Write};
use std::path::Path;

use mpp_core::v4l2::{self, DeviceInfo, V4l2Error};
use mpp_core::{
    BackendError, BackendName, Coding, Encoder, EncoderConfig, Error, Frame, OutputFormat, PixelFormat, Timeout,
};
use mpp_format::{FrameOptions, FrameReader, Source};

use crate::messages::quoted;
use crate::test_picture::draw_test_picture;
use crate::{Common, Failure, FrameLimit, InputOptions, stop};

const FRAMES: u64 = 24;
/// Frames that differ are listed up to this many for each stream, and then only counted.
const MOST_LISTED: usize = 5;
/// A size that fills no whole block, so that strides and cropping are checked too.
const SIZE: (usize, usize) = (636, 356);
/// The streams that are made if none is given: a name, the coding, the pixel format and the encoder's look-ahead.
const MADE: [(&str, Coding, PixelFormat, &str); 5] = [
    ("H.264, P frames", Coding::H264, PixelFormat::Nv12, "0"),
    ("H.264, B frames", Coding::H264, PixelFormat::Nv12, "8"),
    ("H.265, P frames", Coding::H265, PixelFormat::Nv12, "0"),
    ("H.265, B frames", Coding::H265, PixelFormat::Nv12, "8"),
    ("H.265, 10 bits", Coding::H265, PixelFormat::Nv12_10, "8"),
];

enum Stream<'a> {
    File(&'a Path),
    Made(Vec<u8>),
}

/// How one stream went on one device.
#[derive(Default)]
struct Findings {
    equal: u64,
    /// Frames that are damaged in the stream itself, which each decoder conceals in its own way.
    not_compared: u64,
    differences: Vec<String>,
    different: u64,
    /// Why it ended early, and whether that is the device's fault and not just its limit.
    end: Option<(String, bool)>,
}

/// Prints a report on standard output. It fails if a frame differs, if a device fails, or if nothing was compared.
pub fn check_devices(common: &Common, input: &InputOptions) -> Result<(), Failure> {
    let say = |line: String| writeln!(std::io::stdout(), "{line}").map_err(Failure::io("write", "standard output"));
    let named = input.frames.decoder.device.as_ref().map(|path| path.canonicalize().unwrap_or_else(|_| path.clone()));
    let (mut devices, mut is_any_unasked) = (Vec::new(), false);
    for found in v4l2::devices() {
        match found {
            Ok(device) => devices.extend(Some(device).filter(|it| named.as_ref().is_none_or(|path| *path == it.path))),
            Err(error) => {
                is_any_unasked = true;
                say(error.to_string())?;
            }
        }
    }
    if devices.is_empty() {
        return Err(Failure::Failed(
            "there is no stateless V4L2 decoder to check; docs/v4l2.md says what it needs".into(),
        ));
    }
    let streams = match &common.input {
        Some(path) if !path.is_file() => {
            return Err(Failure::usage("--check-device reads its input twice, so -i must be a file"));
        }
        Some(path) => vec![(quoted(path), Stream::File(path))],
        None => {
            let make =
                |(name, coding, format, ahead): (&str, _, _, _)| Ok((name.into(), encode(coding, format, ahead)?));
            MADE.into_iter().map(make).collect::<Result<_, Failure>>()?
        }
    };
    let (mut equal, mut faults) = (0, 0);
    for device in &devices {
        say(device.to_string())?;
        for (name, stream) in &streams {
            let findings = compare(stream, device, &input.frames, common.frames);
            if stop::requested() {
                return Err(Failure::Failed("the check was stopped before its end".into()));
            }
            let findings = findings?;
            say(format!("  {name}: {}", findings.summary()))?;
            findings.differences.iter().try_for_each(|line| say(format!("    {line}")))?;
            equal += findings.equal;
            faults += u64::from(findings.different > 0 || findings.end.is_some_and(|(_, is_fault)| is_fault));
        }
    }
    match (faults, equal) {
        (0, 0) => Err(Failure::Failed("no frame could be compared".into())),
        (0, _) if is_any_unasked && named.is_none() => {
            Err(Failure::Failed("a device could not be asked; --set v4l2:device=NODE checks one alone".into()))
        }
        (0, _) => say(format!("passed: all {equal} frames that were compared are equal")),
        _ => {
            Err(Failure::Failed(format!("the check failed for {faults} of {} streams", devices.len() * streams.len())))
        }
    }
}

fn encode(coding: Coding, format: PixelFormat, lookahead: &str) -> Result<Stream<'static>, Failure> {
    let mut config = EncoderConfig::new(coding, SIZE.0, SIZE.1);
    config.input.format = format;
    config.set("rc:gop", "16")?;
    config.set("rc:lookahead", lookahead)?;
    let (encoder, mut bytes) = (Encoder::new(config)?, Vec::new());
    for number in 0..FRAMES {
        let mut frame = encoder.new_frame()?;
        draw_test_picture(&mut frame, number)?;
        (frame.pts, frame.eos) = (number as i64, number + 1 == FRAMES);
        encoder.put_frame(frame, Timeout::WhileBusy).map_err(Error::from)?;
        while let Some(packet) = encoder.get_packet(Timeout::WhileBusy)? {
            bytes.extend_from_slice(packet.data());
            if packet.eos {
                break;
            }
        }
    }
    Ok(Stream::Made(bytes))
}

fn compare(
    stream: &Stream<'_>,
    device: &DeviceInfo,
    options: &FrameOptions,
    limit: FrameLimit,
) -> Result<Findings, Failure> {
    let unreadable =
        |error: mpp_format::Error| Failure::Failed(format!("cannot decode the input in software: {error}"));
    let open = |backend| {
        let mut options = options.clone();
        (options.decoder.backend, options.decoder.device) = (backend, Some(device.path.clone()));
        (options.decoder.output_format, options.decoder.info_change) = (OutputFormat::Planar, Default::default());
        let source = match stream {
            Stream::File(path) => Source::open(path)?,
            Stream::Made(bytes) => Source::seekable(Cursor::new(bytes.clone()))?,
        };
        FrameReader::new(source, options)
    };
    let (mut software, mut findings) = (open(BackendName::Soft).map_err(unreadable)?, Findings::default());
    if software.decoder().is_none() {
        return Err(Failure::usage("--check-device needs an input of H.264 or H.265"));
    }
    let mut hardware = match open(BackendName::V4l2) {
        Ok(reader) => reader,
        Err(error) => return Ok(findings.ended_by(error)),
    };
    for number in (0..).take_while(|&number| !limit.reached(number) && !stop::requested()) {
        match (software.next_frame().map_err(unreadable)?, hardware.next_frame()) {
            (_, Err(error)) => return Ok(findings.ended_by(error)),
            (None, Ok(None)) => break,
            (Some(right), Ok(Some(frame))) => findings.note(number, &right, &frame)?,
            _ => return Ok(Findings { end: Some(("the counts of frames differ".into(), true)), ..findings }),
        }
    }
    Ok(findings)
}

impl Findings {
    fn ended_by(self, error: mpp_format::Error) -> Self {
        let end = match error {
            mpp_format::Error::Codec(Error::Backend(BackendError::V4l2(V4l2Error::NotTaken {
                reasons,
                is_fault,
                ..
            }))) => (format!("not taken: {reasons}"), is_fault),
            other => (other.to_string(), true),
        };
        Self { end: Some(end), ..self }
    }

    fn note(&mut self, number: u64, right: &Frame, frame: &Frame) -> Result<(), Failure> {
        if !right.damage.is_empty() || right.discard {
            self.not_compared += 1;
            return Ok(());
        }
        let Some(difference) = difference(right, frame)? else {
            self.equal += 1;
            return Ok(());
        };
        self.different += 1;
        if self.differences.len() < MOST_LISTED {
            let flags = if frame.damage.is_empty() { String::new() } else { format!("; flagged: {}", frame.damage) };
            self.differences.push(format!("frame {number}: {difference}{flags}"));
        }
        Ok(())
    }

    fn summary(&self) -> String {
        let mut text = format!("{} frames equal, {} different", self.equal, self.different);
        if self.not_compared > 0 {
            text += &format!(", {} damaged in the stream and not compared", self.not_compared);
        }
        match &self.end {
            Some((end, _)) if self.equal + self.different + self.not_compared == 0 => end.clone(),
            Some((end, _)) => format!("{text}; then {end}"),
            None => text,
        }
    }
}

/// Where two planar frames first differ, and in how many rows.
fn difference(right: &Frame, frame: &Frame) -> Result<Option<String>, Failure> {
    let (right, frame) = (right.read()?, frame.read()?);
    let shape = |layout: mpp_core::Layout| (layout.format(), layout.width(), layout.height());
    if shape(right.layout()) != shape(frame.layout()) {
        return Ok(Some("its size or format differs".into()));
    }
    let sample_bytes = right.layout().format().bit_depth().div_ceil(8);
    let planes = ["Y", "Cb", "Cr"].into_iter().zip(right.planes::<u8>().into_iter().zip(frame.planes::<u8>()));
    let mut wrong_rows = planes.flat_map(|(name, (right, plane))| {
        let first_wrong = move |y| right.row(y).iter().zip(plane.row(y)).position(|(one, other)| one != other);
        (0..right.height()).filter_map(move |y| Some((name, first_wrong(y)? / usize::from(sample_bytes), y)))
    });
    let first = wrong_rows.next();
    Ok(first.map(|(plane, x, y)| format!("{} rows differ, first {plane} at {x},{y}", 1 + wrong_rows.count())))
}

#[cfg(test)]
mod tests {
    use mpp_core::{Damage, Layout};

    use super::*;

    #[test]
    fn frames_are_compared_by_their_visible_samples() {
        let plain = Frame::allocate(Layout::new(PixelFormat::I420_10, 20, 10).unwrap()).unwrap();
        let mut padded = Frame::allocate(Layout::padded(PixelFormat::I420_10, 20, 10).unwrap()).unwrap();
        let (mut findings, chroma) = (Findings::default(), padded.layout().unwrap().plane_layouts()[2]);
        padded.write().unwrap().bytes_mut()[chroma.offset + chroma.row_bytes] = 1;
        findings.note(0, &plain, &padded).unwrap();
        padded.write().unwrap().bytes_mut()[chroma.offset + 3 * chroma.stride + 15] = 1;
        findings.note(1, &plain, &padded).unwrap();
        padded.damage = Damage::CORRUPT_DATA;
        findings.note(2, &padded, &plain).unwrap();
        assert_eq!(findings.summary(), "1 frames equal, 1 different, 1 damaged in the stream and not compared");
        assert_eq!(findings.differences, ["frame 1: 1 rows differ, first Cr at 7,3"]);
    }
}
