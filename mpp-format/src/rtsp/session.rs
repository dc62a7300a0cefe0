//! One RTSP session (RFC 2326), from its description to its failure.

use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_core::Stream as _;
use mpp_core::{Bytes, Coding};
use retina::client::{
    self, Demuxed, InitialTimestampPolicy, PlayOptions, SessionGroup, SessionOptions, SetupOptions, Stream, Transport,
};
use retina::codec::{CodecItem, FrameFormat, ParameterSetInsertion, ParametersRef, h26x};
use tokio::time::timeout;

use super::address::Address;
use super::gaps::Gaps;
use super::gate::Gate;
use super::pictures::Pictures;
use super::queue::Outbox;
use super::{Message, Received, RtspOptions, RtspTransport};
use crate::{Error, Media, MediaKind, OtherMedia, PcmFormat, Sound, SoundCoding, Time, Video};

/// Cameras that save bits in a still scene send one about every 20 seconds.
const LONGEST_WAIT_FOR_KEY: Duration = Duration::from_secs(60);
/// The client's errors do not say whether they concern a packet or the connection. More in a row than any picture has
/// packets must be the latter.
const MOST_FAULTS: u32 = 2000;
/// A recording that stops this near its stated end, in seconds, is complete.
const NEAR_END: f64 = 2.0;

pub(super) struct Session<'a> {
    pub address: &'a Address,
    pub options: &'a RtspOptions,
    pub outbox: &'a Outbox,
    pub group: Arc<SessionGroup>,
    /// An earlier session has given pictures.
    pub is_repeat: bool,
    /// In seconds, if the server says that it is a recording.
    pub length: Option<f64>,
    /// When the first key frame came.
    pub began: Option<Instant>,
}

/// A session that is playing.
struct Playing {
    items: Demuxed,
    streams: Vec<Media>,
    pictures: Pictures,
    coding: Coding,
    /// How far it has come, in seconds.
    position: f64,
}

impl Session<'_> {
    /// Passes frames on until the session fails. Only a recording, which has a length, can end well.
    pub async fn play(&mut self) -> Result<(), Error> {
        let limit = self.options.timeout;
        let silence = |_| failure(ErrorKind::TimedOut, format!("the camera did not answer within {limit:?}"));
        let mut playing = timeout(limit, self.start()).await.map_err(silence)??;
        let error = self.receive(&mut playing).await;
        let is_complete = self.length.is_some_and(|length| (length - playing.position).abs() < NEAR_END);
        if is_complete && self.began.is_some() { Ok(()) } else { Err(error) }
    }

    async fn start(&mut self) -> Result<Playing, Error> {
        let refusal = |error| self.refusal(&error);
        let options =
            SessionOptions::default().creds(self.address.credentials.clone()).session_group(Arc::clone(&self.group));
        let mut session = client::Session::describe(self.address.url.clone(), options).await.map_err(refusal)?;
        let mut streams: Vec<_> = session.streams().iter().map(describe).collect();
        let mut coding = None;
        for (number, media) in streams.iter_mut().enumerate() {
            match media {
                Media::Video(video) if coding.is_none() => {
                    session.setup(number, self.setup_options()).await.map_err(refusal)?;
                    coding = Some(video.coding);
                }
                Media::Video(_) => *media = Media::other(MediaKind::Video, "not the main one"),
                Media::Sound(_) => match session.setup(number, self.setup_options()).await {
                    Err(error) if error.status_code().is_some() => {
                        *media = Media::other(MediaKind::Sound, "refused by the camera");
                    }
                    outcome => outcome.map_err(refusal)?,
                },
                Media::Other(_) => {}
            }
        }
        let coding = coding.ok_or_else(|| why_no_video(&streams))?;
        let pictures = Pictures::new(coding)?;
        let length = stated_length(&String::from_utf8_lossy(session.sdp()));
        let options = PlayOptions::default().initial_timestamp(InitialTimestampPolicy::Permissive);
        let items = session.play(options).await.and_then(client::Session::demuxed).map_err(refusal)?;
        self.length = length;
        Ok(Playing { items, streams, pictures, coding, position: 0.0 })
    }

    fn setup_options(&self) -> SetupOptions {
        // The client would put the parameter sets only before IDR pictures, which some streams never have.
        let (h26x_framing, parameter_set_insertion) = (h26x::Framing::AnnexB, ParameterSetInsertion::Never);
        let format = FrameFormat { h26x_framing, parameter_set_insertion, ..FrameFormat::MP4 };
        SetupOptions::default().frame_format(format).transport(match self.options.transport {
            RtspTransport::Tcp => Transport::Tcp(Default::default()),
            RtspTransport::Udp => Transport::Udp(Default::default()),
        })
    }

    fn refusal(&self, error: &retina::Error) -> Error {
        let (kind, cause) = match error.status_code() {
            Some(401) if self.address.credentials.is_none() => {
                (ErrorKind::PermissionDenied, "the camera wants a password, as in rtsp://USER:PASSWORD@HOST/PATH")
            }
            Some(401 | 403) => (ErrorKind::PermissionDenied, "the camera refuses this user or password"),
            Some(404) => (ErrorKind::NotFound, "the camera has no stream of this name"),
            Some(461) => (ErrorKind::Unsupported, "the camera refuses this transport; try the other of TCP and UDP"),
            _ => return failure(ErrorKind::Other, self.address.tell(error)),
        };
        failure(kind, cause.into())
    }

    /// Gives the reason why it has ended.
    async fn receive(&mut self, playing: &mut Playing) -> Error {
        let (start, limit) = (Instant::now(), self.options.timeout);
        // The faults since the latest picture, and the first of them.
        let (mut latest_picture, mut faults, mut fault) = (start, 0, None);
        let (mut gate, mut gaps) = (Gate::new(self.outbox, playing.coding, self.is_repeat), Gaps::default());
        loop {
            // A recording may come faster than it plays, and can wait. That is no silence of the server's.
            if self.length.is_some() && !self.outbox.is_half_empty() {
                self.outbox.until_half_empty().await;
                latest_picture = Instant::now();
            }
            let next = poll_fn(|context| Pin::new(&mut playing.items).poll_next(context));
            let left = limit.saturating_sub(latest_picture.elapsed());
            let item = match timeout(left, next).await {
                Ok(Some(item)) if !left.is_zero() && faults < MOST_FAULTS => item,
                Ok(None) => return failure(ErrorKind::Other, fault.unwrap_or("the camera closed it".into())),
                _ => return failure(ErrorKind::TimedOut, fault.unwrap_or(format!("no picture came for {limit:?}"))),
            };
            match item {
                Ok(CodecItem::VideoFrame(frame)) => {
                    let (stream, stamp, lost) = (frame.stream_id(), frame.timestamp(), frame.loss());
                    let parameters = match playing.items.streams()[stream].parameters() {
                        Some(ParametersRef::Video(parameters)) => Some(parameters),
                        _ => None,
                    };
                    let picture = playing.pictures.complete(frame, parameters);
                    let has_gap = playing.coding == Coding::Jpeg && gaps.finds_loss(stamp.elapsed_secs());
                    let follows_loss = self.began.is_some() && (lost > 0 || has_gap || fault.is_some());
                    if let Some(parameters) = parameters.filter(|_| picture.key && self.began.is_none()) {
                        if let Media::Video(video) = &mut playing.streams[stream] {
                            let (width, height) = parameters.pixel_dimensions();
                            (video.width, video.height) = (width as usize, height as usize);
                        }
                        self.began = Some(Instant::now());
                        self.outbox.send(Message::Connected(std::mem::take(&mut playing.streams)));
                    } else if self.began.is_none() && start.elapsed() > LONGEST_WAIT_FOR_KEY.max(limit) {
                        return failure(ErrorKind::TimedOut, "the camera sends no key frame".into());
                    }
                    if self.began.is_some() {
                        gate.pass_picture(
                            received(stream, picture.data, picture.key, stamp),
                            follows_loss || !picture.is_whole,
                        );
                    }
                    (playing.position, latest_picture, faults, fault) = (stamp.elapsed_secs(), Instant::now(), 0, None);
                }
                Ok(CodecItem::AudioFrame(frame)) => {
                    gate.note_loss(MediaKind::Sound, frame.loss() > 0);
                    gate.pass(received(
                        frame.stream_id(),
                        Bytes::copy_from_slice(frame.data()),
                        true,
                        frame.timestamp(),
                    ));
                }
                Ok(_) => {}
                Err(error) => (faults, fault) = (faults + 1, fault.or_else(|| Some(self.address.tell(&error)))),
            }
        }
    }
}

fn received(stream: usize, data: Bytes, key: bool, stamp: retina::Timestamp) -> Received {
    Received { stream, data, key, stamp: Time::new(stamp.elapsed(), stamp.clock_rate().get()), arrival: Instant::now() }
}

fn failure(kind: ErrorKind, cause: String) -> Error {
    io::Error::new(kind, cause).into()
}

/// The names are those of RFC 3551, 3640, 6184 and 7798, in lower case.
fn describe(stream: &Stream) -> Media {
    let (rate, channels) = (stream.clock_rate_hz(), stream.channels().map_or(1, u16::from));
    let sound = |coding| Media::Sound(Sound::new(coding, rate, channels));
    let pcm = |bits| sound(SoundCoding::Pcm(PcmFormat { bits, float: false, big_endian: bits > 8 }));
    let unknown = |kind| Media::other(kind, stream.encoding_name().to_uppercase().escape_debug().to_string());
    match (stream.media(), stream.encoding_name(), stream.parameters()) {
        ("video", "h264", _) => Media::Video(Video::new(Coding::H264, 0, 0)),
        ("video", "h265", _) => Media::Video(Video::new(Coding::H265, 0, 0)),
        ("video" | "image", "jpeg", _) => Media::Video(Video::new(Coding::Jpeg, 0, 0)),
        ("video" | "image", ..) => unknown(MediaKind::Video),
        ("audio", "mpeg4-generic", Some(ParametersRef::Audio(aac))) => Media::Sound(Sound {
            extra_data: Bytes::copy_from_slice(aac.extra_data()),
            ..Sound::new(SoundCoding::Aac, rate, aac.channels().get())
        }),
        ("audio", "pcma", _) => sound(SoundCoding::ALaw),
        ("audio", "pcmu", _) => sound(SoundCoding::MuLaw),
        ("audio", "l16", _) => pcm(16),
        ("audio", ..) => unknown(MediaKind::Sound),
        _ => unknown(MediaKind::Data),
    }
}

fn why_no_video(streams: &[Media]) -> Error {
    let refused = streams.iter().find_map(|media| match media {
        Media::Other(OtherMedia { kind: MediaKind::Video, name }) => Some(name.clone()),
        _ => None,
    });
    refused.map_or(Error::NoVideo, Error::UnsupportedVideo)
}

/// In seconds. A live stream's range has no end: RFC 2326, C.1.5.
fn stated_length(description: &str) -> Option<f64> {
    let range = description.lines().find_map(|line| line.strip_prefix("a=range:npt="))?;
    // A time is in seconds, or in hours, minutes and seconds: 3.6.
    let seconds =
        |time: &str| time.trim().split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?));
    let (start, end) = range.split_once('-')?;
    Some(seconds(end)? - if start.is_empty() { 0.0 } else { seconds(start)? }).filter(|&length| length > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_recording_has_a_length() {
        let length = |range| stated_length(&format!("v=0\r\na=range:npt={range}\r\nm=video 0 RTP/AVP 96\r\n"));
        assert_eq!(["0-12.5", "0-", "now-", "0-0"].map(length), [Some(12.5), None, None, None]);
        assert_eq!(["100-160", "0:01:40-0:02:40.0", "-60"].map(length), [Some(60.0); 3]);
    }
}
