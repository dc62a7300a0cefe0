//! MPEG transport streams: ITU-T H.222.0.

mod video;

use std::io::BufRead;

use mpeg2ts_reader::demultiplex::Demultiplex;
use mpp_core::{Coding, Framing, Packet};

use self::video::Video;
use super::{Demuxer, Fault, MICROSECONDS, Track, usual_rate};
use crate::input::Input;

const PACKET_BYTES: usize = 188;
const SYNC_BYTE: u8 = 0x47;
/// From one packet to the next: plain, with the time stamps of M2TS, and with error correction.
const STRIDES: [usize; 3] = [188, 192, 204];
/// This many sync bytes in step are no accident.
const PACKETS_IN_STEP: usize = 4;
pub const PROBE_BYTES: usize = PACKETS_IN_STEP * STRIDES[2];
/// Tables come several times a second, so a live stream that shows no video within this has none.
const MOST_BYTES_TO_VIDEO: u64 = 32 << 20;

/// Where the first packet starts, and the stride.
pub fn find_packets(bytes: &[u8]) -> Option<(usize, usize)> {
    let in_step = |&(start, stride): &(usize, usize)| {
        (0..PACKETS_IN_STEP).all(|index| bytes.get(start + index * stride) == Some(&SYNC_BYTE))
    };
    (0..STRIDES[2]).flat_map(|start| STRIDES.map(|stride| (start, stride))).find(in_step)
}

pub struct TransportStream {
    input: Input,
    /// `None` while the packets are being looked for.
    stride: Option<usize>,
    demultiplex: Demultiplex<Video>,
    video: Video,
    ended: bool,
}

impl TransportStream {
    /// Reads on to the second picture, which shows the frame rate.
    pub fn open(input: Input) -> Result<Self, Fault> {
        let mut video = Video::default();
        let mut stream = Self { input, stride: None, demultiplex: Demultiplex::new(&mut video), video, ended: false };
        while stream.video.first_period.is_none() && !stream.ended && stream.input.position() < MOST_BYTES_TO_VIDEO {
            stream.read_packet()?;
        }
        match (stream.video.is_found(), stream.video.other_coding) {
            (true, _) => Ok(stream),
            (false, Some(coding)) => Err(Fault::unsupported(coding)),
            (false, None) => Err(Fault::Broken("this transport stream lists no H.264 video".into())),
        }
    }

    /// What is lost where the step is lost shows in the video's continuity counter.
    fn read_packet(&mut self) -> Result<(), Fault> {
        let bytes = self.input.peek(self.stride.unwrap_or(PROBE_BYTES))?;
        let used = match self.stride {
            _ if bytes.len() < PACKET_BYTES => {
                let is_cut = bytes.first() == Some(&SYNC_BYTE) || self.stride.is_none();
                self.video.flush();
                self.video.ready.extend(is_cut.then(|| Err(Fault::cut_short())));
                self.ended = true;
                0
            }
            Some(_) if bytes[0] == SYNC_BYTE => {
                self.demultiplex.push(&mut self.video, &bytes[..PACKET_BYTES]);
                bytes.len()
            }
            Some(_) => {
                self.stride = None;
                0
            }
            None => {
                let found = find_packets(bytes);
                self.stride = found.map(|(_, stride)| stride);
                found.map_or(bytes.len().min(STRIDES[2]), |(start, _)| start)
            }
        };
        self.input.consume(used);
        Ok(())
    }
}

impl Demuxer for TransportStream {
    fn track(&self) -> Track {
        let measured_rate =
            self.video.first_period.and_then(|period| usual_rate(period as f64 / f64::from(MICROSECONDS)));
        Track { framing: Framing::Split, measured_rate, ..Track::new(Coding::H264) }
    }

    fn next_packet(&mut self) -> Result<Option<Packet>, Fault> {
        while self.video.ready.is_empty() && !self.ended {
            self.read_packet()?;
        }
        self.video.ready.pop_front().transpose()
    }
}
