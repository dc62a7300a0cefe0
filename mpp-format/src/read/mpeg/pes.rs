//! The headers of PES packets and their clock: H.222.0, 2.4.3.6, and ISO/IEC 11172-1 for the older kind.

use mpp_core::Bytes;

use crate::Time;
use crate::fields::{big, from};
use crate::read::clock::unwrapped;
use crate::read::piece::Piece;

pub const TICKS: u32 = 90_000;
const CLOCK_BITS: u32 = 33;
/// The start code, the stream's ID and the length.
pub const PREFIX_BYTES: usize = 6;

pub struct Header {
    pub stream_id: u8,
    pub bytes: usize,
    pts: Option<u64>,
    dts: Option<u64>,
}

fn stamp(bytes: &[u8], at: usize) -> Option<u64> {
    let field = big(bytes.get(at..at + 5)?, 0, 5);
    Some((field >> 33 & 7) << 30 | (field >> 17 & 0x7FFF) << 15 | field >> 1 & 0x7FFF)
}

impl Header {
    /// `None` unless `packet` starts with all of one.
    pub fn read(packet: &[u8]) -> Option<Self> {
        let &[0, 0, 1, stream_id @ 0xBC..=0xFF, _, _, first, ..] = packet else { return None };
        let (flags, at, bytes) = if first >> 6 == 2 {
            (*packet.get(7)? >> 6, 9, 9 + usize::from(*packet.get(8)?))
        } else {
            // Stuffing, and perhaps the size of a buffer.
            let mut at =
                PREFIX_BYTES + from(packet, PREFIX_BYTES).iter().take(16).take_while(|&&byte| byte == 0xFF).count();
            at += if *packet.get(at)? >> 6 == 1 { 2 } else { 0 };
            let flags = *packet.get(at)? >> 4;
            (flags, at, at + [1, 1, 5, 10].get(usize::from(flags))?)
        };
        let header = packet.get(..bytes)?;
        let (pts, dts) = (stamp(header, at).filter(|_| flags >= 2), stamp(header, at + 5).filter(|_| flags == 3));
        Some(Self { stream_id, bytes, pts, dts })
    }

    /// The decoding time that is nearest to `near`.
    pub fn time(&self, near: Option<Time>) -> Option<Time> {
        self.dts.or(self.pts).map(|stamp| time(stamp, near))
    }

    /// A piece with these stamps. `latest` is the stream's latest time, which tells how often the clock has wrapped.
    pub fn piece(&self, data: Bytes, latest: &mut Option<Time>) -> Piece {
        *latest = self.time(*latest).or(*latest);
        let [pts, dts] = [self.pts, self.dts].map(|stamp| stamp.map(|stamp| time(stamp, *latest)));
        Piece { dts, ..Piece::at(pts, data) }
    }
}

fn time(stamp: u64, near: Option<Time>) -> Time {
    Time::new(near.map_or(stamp.cast_signed(), |near| unwrapped(stamp, CLOCK_BITS, near.to_ticks(TICKS))), TICKS)
}
