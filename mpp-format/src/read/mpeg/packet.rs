//! The packets of a transport stream.

pub const PACKET_BYTES: usize = 188;
pub const SYNC_BYTE: u8 = 0x47;
/// From one packet to the next: plain, with the time stamps of M2TS, and with error correction.
const STRIDES: [usize; 3] = [188, 192, 204];
/// This many sync bytes in step are no accident.
const PACKETS_IN_STEP: usize = 4;
pub const PROBE_BYTES: usize = (PACKETS_IN_STEP - 1) * STRIDES[2] + 1;

/// Where the first packet starts, if that is within `places`, and the stride.
pub fn find_packets(bytes: &[u8], places: usize) -> Option<(usize, usize)> {
    // A row of pixels may be all sync bytes, but no packet lacks both an adaptation field and a payload.
    let is_packet =
        |at: usize| bytes.get(at) == Some(&SYNC_BYTE) && bytes.get(at + 3).is_none_or(|flags| flags & 0x30 != 0);
    let in_step =
        |&(start, stride): &(usize, usize)| (0..PACKETS_IN_STEP).all(|index| is_packet(start + index * stride));
    let starts = memchr::memchr_iter(SYNC_BYTE, &bytes[..places.min(bytes.len())]);
    let (start, stride) = starts.flat_map(|start| STRIDES.map(|stride| (start, stride))).find(in_step)?;
    // The time stamp before each packet of M2TS changes slowly, so one of its bytes may pass for the sync byte.
    (1..=4)
        .rev()
        .map(|step| (start + step, stride))
        .filter(|_| stride == STRIDES[1])
        .find(in_step)
        .or(Some((start, stride)))
}

/// H.222.0, 2.4.3.2.
pub struct Packet<'a> {
    pub pid: u16,
    pub starts: bool,
    pub counter: u8,
    pub is_scrambled: bool,
    pub is_discontinuous: bool,
    pub payload: &'a [u8],
}

impl<'a> Packet<'a> {
    /// `None` if it has no payload, or is known to be wrong.
    #[inline]
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let &[SYNC_BYTE, high @ ..0x80, low, flags, length, field, ..] = bytes else { return None };
        let has_field = flags & 0x20 != 0;
        let payload = bytes.get(if has_field { 5 + usize::from(length) } else { 4 }..PACKET_BYTES)?;
        (flags & 0x10 != 0).then_some(Self {
            pid: u16::from_be_bytes([high & 0x1F, low]),
            starts: high & 0x40 != 0,
            counter: flags & 15,
            is_scrambled: flags & 0x80 != 0,
            is_discontinuous: has_field && length > 0 && field & 0x80 != 0,
            payload,
        })
    }

    /// The ID of the PES packet that starts in it.
    pub fn stream_id(&self) -> Option<u8> {
        if let (true, &[0, 0, 1, id, ..]) = (self.starts, self.payload) { Some(id) } else { None }
    }
}
