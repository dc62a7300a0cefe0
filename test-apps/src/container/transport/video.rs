//! Follows a transport stream's tables to its first H.264 stream, and gathers that.

use std::collections::VecDeque;

use mpeg2ts_reader::StreamType;
use mpeg2ts_reader::demultiplex::{
    DemuxContext, FilterChangeset, FilterRequest, PacketFilter, PatPacketFilter, PmtPacketFilter,
};
use mpeg2ts_reader::packet::{self, Pid};
use mpeg2ts_reader::pes::{PesContents, PesHeader, PtsDts};
use mpeg2ts_reader::psi::pat::PAT_PID;
use mpp_core::Packet;

use crate::container::{Fault, MICROSECONDS, rescale, stamped};

const TICKS: u32 = 90_000;
const CLOCK_BITS: u32 = 33;
/// A longer PES packet goes out in pieces.
const PIECE_BYTES: usize = 1 << 20;

pub enum Filter {
    Pat(Box<PatPacketFilter<Video>>),
    Pmt(Box<PmtPacketFilter<Video>>),
    Video,
    Ignored,
}

impl PacketFilter for Filter {
    type Ctx = Video;

    fn consume(&mut self, video: &mut Video, packet: &packet::Packet<'_>) {
        match self {
            Self::Pat(filter) => filter.consume(video, packet),
            Self::Pmt(filter) => filter.consume(video, packet),
            Self::Video => video.add(packet),
            Self::Ignored => {}
        }
    }
}

#[derive(Default)]
pub struct Video {
    pub ready: VecDeque<Result<Packet, Fault>>,
    /// From the first decoding time to the second, in microseconds.
    pub first_period: Option<i64>,
    /// Video that was listed, and cannot be decoded.
    pub other_coding: Option<&'static str>,
    changes: FilterChangeset<Filter>,
    /// The identifiers of the programme's table and of the stream.
    chosen: Option<(Pid, Pid)>,
    /// The latest packet with a payload.
    latest: Vec<u8>,
    /// The latest presentation and decoding time in ticks, with the clock's wraps undone.
    times: Option<(i64, i64)>,
    gathered: Vec<u8>,
}

impl DemuxContext for Video {
    type F = Filter;

    fn filter_changeset(&mut self) -> &mut FilterChangeset<Filter> {
        &mut self.changes
    }

    fn construct(&mut self, request: FilterRequest<'_, '_>) -> Filter {
        match request {
            FilterRequest::ByPid(PAT_PID) => Filter::Pat(Box::default()),
            FilterRequest::Pmt { pid, program_number } => Filter::Pmt(PmtPacketFilter::new(pid, program_number).into()),
            FilterRequest::ByStream { stream_type: StreamType::H264, program_pid, pmt, .. } => {
                // A new version of the programme's table may move its video.
                let first = pmt.streams().find(|stream| stream.stream_type() == StreamType::H264);
                if self.chosen.is_none_or(|(programme, _)| programme == program_pid) {
                    self.chosen = first.map(|stream| (program_pid, stream.elementary_pid()));
                }
                Filter::Video
            }
            FilterRequest::ByStream { stream_type, .. } => {
                self.other_coding = self.other_coding.or(match stream_type {
                    StreamType::H265 => Some("H.265"),
                    StreamType::H262 | StreamType::ISO_11172_VIDEO => Some("MPEG-1 or MPEG-2"),
                    StreamType::ISO_14496_2_VISUAL => Some("MPEG-4 part 2"),
                    _ => None,
                });
                Filter::Ignored
            }
            _ => Filter::Ignored,
        }
    }
}

/// The time with these low bits that is nearest to `near`.
fn unwrapped(ticks: u64, near: i64) -> i64 {
    let spare = i64::BITS - CLOCK_BITS;
    near.wrapping_add(ticks.cast_signed().wrapping_sub(near) << spare >> spare)
}

impl Video {
    pub fn is_found(&self) -> bool {
        self.chosen.is_some()
    }

    /// What follows a gap is kept, since it may hold whole slices. A packet may be sent twice: 2.4.3.3.
    fn add(&mut self, packet: &packet::Packet<'_>) {
        let is_chosen = self.chosen.is_some_and(|(_, pid)| pid == packet.pid());
        let Some(mut payload) = packet.payload().filter(|_| is_chosen) else { return };
        if !self.latest.is_empty() {
            let latest = packet::Packet::new(&self.latest);
            let (counter, before) = (packet.continuity_counter(), latest.continuity_counter());
            let is_announced = packet.adaptation_field().is_some_and(|field| field.discontinuity_indicator());
            if counter.count() == before.count() && latest.payload() == Some(payload) {
                return;
            } else if !counter.follows(before) && !is_announced {
                self.ready.push_back(Err(Fault::Gap("packets of the transport stream are missing".into())));
            }
        }
        packet.buffer().clone_into(&mut self.latest);
        if packet.payload_unit_start_indicator() {
            self.flush();
            payload = self.start(payload).unwrap_or(payload);
        } else if self.gathered.len() >= PIECE_BYTES {
            self.flush();
        }
        self.gathered.extend_from_slice(payload);
    }

    /// Reads the header of a PES packet, and gives what follows it.
    fn start<'a>(&mut self, payload: &'a [u8]) -> Option<&'a [u8]> {
        let PesContents::Parsed(Some(contents)) = PesHeader::from_bytes(payload)?.contents() else { return None };
        let (pts, dts) = match contents.pts_dts() {
            Ok(PtsDts::PtsOnly(Ok(pts))) => (pts.value(), pts.value()),
            Ok(PtsDts::Both { pts: Ok(pts), dts: Ok(dts) }) => (pts.value(), dts.value()),
            _ => return Some(contents.payload()),
        };
        let before = self.times.map(|(_, dts)| dts);
        let dts = unwrapped(dts, before.unwrap_or(dts.cast_signed()));
        self.first_period = self.first_period.or_else(|| Some(rescale(dts - before?, TICKS, MICROSECONDS)));
        self.times = Some((unwrapped(pts, dts), dts));
        Some(contents.payload())
    }

    /// Ends the piece that is being gathered.
    pub fn flush(&mut self) {
        if !self.gathered.is_empty() {
            let [pts, dts] =
                <[i64; 2]>::from(self.times.unwrap_or_default()).map(|at| rescale(at, TICKS, MICROSECONDS));
            self.ready.push_back(Ok(stamped(std::mem::take(&mut self.gathered), pts, dts)));
        }
    }
}
