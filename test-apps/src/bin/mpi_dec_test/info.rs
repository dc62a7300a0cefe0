//! `--info`: what an input holds, as its headers and its first frame show.

use std::io::Write;
use std::path::Path;

use mpp_core::{FieldOrder, Frame};
use mpp_format::{FrameReader, Media, Reader, Track};
use mpp_test_apps::{Failure, Input};

use crate::options::Options;

/// Prints a line for the file and one for each track, on standard output.
pub fn print_info(options: &Options) -> Result<(), Failure> {
    let mut reading = options.input.clone();
    reading.frames.clip.no_sound = false;
    let mut input = Input::open(&options.common, &reading)?;
    let first = input.peek()?;
    let file = options.common.input.as_deref().filter(|_| !input.is_live() && !input.is_raw).and_then(file_line);
    let others = input.reader().map(FrameReader::other_tracks).unwrap_or_default();
    let mut lines = file.into_iter().chain([video_line(&input, &first)]).chain(others.iter().filter_map(track_line));
    lines.try_for_each(|line| writeln!(std::io::stdout(), "{line}")).map_err(Failure::io("write", "standard output"))
}

/// Files of plain frames, such as Y4M, have none.
fn file_line(path: &Path) -> Option<String> {
    let reader = Reader::open(path).ok()?;
    let length = reader.duration().map(|duration| format!(" that plays for {duration}"));
    Some(format!("{}{}", reader.content(), length.unwrap_or_default()))
}

fn video_line(input: &Input, first: &Frame) -> String {
    let (decoder, shown) = (input.reader().and_then(FrameReader::decoder), input.presentation());
    let degrees = 90 * shown.rotation as u32;
    let facts = [
        decoder.map(|decoder| decoder.config().coding.to_string()),
        first.layout().map(|it| format!("{}x{}, {} bits", it.width(), it.height(), it.format().bit_depth())),
        first.colour.is_hdr().then(|| "HDR".into()),
        (first.field_order != FieldOrder::Progressive).then(|| "interlaced".into()),
        shown.frame_rate.map(|rate| format!("{:.2} fps", rate.per_second())),
        shown.mirrored.then(|| "shown mirrored".into()),
        (degrees > 0).then(|| format!("shown turned by {degrees} degrees")),
    ];
    format!("video: {}", Vec::from_iter(facts.into_iter().flatten()).join(", "))
}

fn track_line(track: &Track) -> Option<String> {
    match &track.media {
        Media::Sound(sound) => {
            let plural = if sound.channels == 1 { "" } else { "s" };
            Some(format!("sound: {}, {} Hz, {} channel{plural}", sound.coding, sound.sample_rate, sound.channels))
        }
        Media::Other(other) => Some(format!("{} that cannot be kept: {}", other.kind, other.name)),
        _ => None,
    }
}
