//! Which tracks a container can hold, and the warnings for all that it cannot.

use mpp_core::{AccessUnit, AspectRatio, Colour, ColourRange};

use super::{Container, mp4, transport};
use crate::{Error, Media, MediaKind, Presentation, Track, Video, Warning};

/// The numbers of the tracks that are written: the video, and then the sound.
pub(super) fn kept_tracks(
    tracks: &[Track],
    container: Container,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<usize>, Error> {
    let videos =
        tracks.iter().enumerate().filter_map(|(number, track)| Some((number, track.is_default, track.video()?)));
    let (chosen, _, video) =
        videos.min_by_key(|&(_, is_default, video)| (!video.coding.is_video(), !is_default)).ok_or(Error::NoVideo)?;
    let is_mp4 = container.is_mp4();
    match container {
        Container::Y4m | Container::Png => {
            return Err(Error::Unwritable(format!("{} holds frames, not packets", container.title())));
        }
        Container::TransportStream if !video.coding.is_video() => {
            return Err(Error::Unwritable("a transport stream cannot hold JPEG".into()));
        }
        // JPEG says it in EXIF.
        _ if is_mp4 || !video.coding.is_video() => {}
        _ => warnings.extend(Presentation::of(video).orientation_lost(container.title())),
    }
    let mut kept = vec![chosen];
    for (number, track) in tracks.iter().enumerate().filter(|&(number, _)| number != chosen) {
        warnings.push(match &track.media {
            Media::Sound(sound) => {
                let (fits, reason) = match container {
                    _ if is_mp4 => (mp4::holds(sound), "MP4 cannot hold it in this form"),
                    Container::TransportStream => (
                        transport::holds(sound) && kept.len() <= transport::MOST_SOUND_TRACKS,
                        "a transport stream cannot hold it",
                    ),
                    _ => (false, "only MP4 and transport streams hold sound"),
                };
                if fits {
                    kept.push(number);
                    continue;
                }
                Warning::SoundNotKept { coding: sound.coding, reason }
            }
            Media::Video(_) => Warning::TrackNotKept { kind: MediaKind::Video, name: "not the main one".into() },
            Media::Other(other) => Warning::TrackNotKept { kind: other.kind, name: other.name.clone() },
        });
    }
    Ok(kept)
}

/// What only the input's container says, which is lost in an output that has only the stream's word.
pub(super) fn container_only(video: &Video, unit: &AccessUnit) -> impl Iterator<Item = Warning> {
    let shape = |ratio: Option<AspectRatio>| ratio.filter(|ratio| ratio.width != ratio.height);
    let look = |colour: Colour| (colour.range == ColourRange::Full, colour.primaries, colour.transfer, colour.matrix);
    let hdr = &video.hdr;
    let lost = [
        (shape(video.aspect_ratio_with(unit.aspect_ratio)) != shape(unit.aspect_ratio), "the container's aspect ratio"),
        (look(video.colour_with(unit.colour)) != look(unit.colour), "the container's description of colour"),
        (video.chroma_location > Some(0) && unit.chroma_location.is_none(), "the container's chroma siting"),
        (
            hdr.dolby_vision.is_some()
                || hdr.mastering_display.is_some() && unit.mastering_display.is_none()
                || hdr.content_light.is_some() && unit.content_light.is_none(),
            "the container's description of HDR",
        ),
    ];
    lost.into_iter().filter(|(is_lost, _)| *is_lost).map(|(_, what)| Warning::DescriptionNotKept(what))
}

/// Whether the output needs to know more of the stream than its bytes.
pub(super) fn says_more_than_its_stream(video: &Video) -> bool {
    !video.extra_data.is_empty() || video.aspect_ratio.is_some() || video.colour != Colour::default()
}
