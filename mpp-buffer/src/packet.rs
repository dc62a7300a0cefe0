//! A piece of a coded stream with its time stamps.

use std::ops::Range;

use bytes::Bytes;

use crate::{Buffer, BufferError, Meta};

/// Coded bytes, in ordinary memory or in a [`Buffer`]. A clone shares them.
#[derive(Debug, Clone, Default)]
pub struct Packet {
    data: Bytes,
    /// The buffer that holds `data`, and where in it.
    buffer: Option<(Buffer, usize)>,
    /// The presentation time stamp, in the caller's own unit.
    pub pts: i64,
    /// The decoding time stamp, in the caller's own unit.
    pub dts: i64,
    /// Nothing follows this packet.
    pub eos: bool,
    /// Decoding can start at this packet.
    pub key: bool,
    /// The bytes are a codec's set-up, such as parameter sets or an avcC record, and no picture.
    pub extra_data: bool,
    /// The packet ends a picture, as RTP's marker bit says, so that a decoder need not wait for the next.
    pub end_of_picture: bool,
    /// Whatever else travels with it.
    pub meta: Meta,
}

impl Packet {
    /// Takes a `Vec<u8>`, a `Bytes` or a static slice, without copying.
    pub fn new(data: impl Into<Bytes>) -> Self {
        Self { data: data.into(), ..Self::default() }
    }

    /// Copies `data`.
    pub fn copy_from(data: &[u8]) -> Self {
        Self::new(Bytes::copy_from_slice(data))
    }

    /// Part of a buffer, which nobody can write while the packet's bytes are in use, unless the part is empty.
    pub fn from_buffer(buffer: Buffer, range: Range<usize>) -> Result<Self, BufferError> {
        buffer.check_holds(range.end.max(range.start))?;
        let offset = range.start;
        let data = if range.is_empty() { Bytes::new() } else { Bytes::from_owner(buffer.read()?).slice(range) };
        Ok(Self { data, buffer: Some((buffer, offset)), ..Self::default() })
    }

    /// The empty packet that ends a stream.
    pub fn end_of_stream() -> Self {
        Self { eos: true, ..Self::default() }
    }

    /// The coded bytes.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// The coded bytes, to keep without copying.
    pub fn bytes(&self) -> Bytes {
        self.data.clone()
    }

    /// The number of bytes.
    pub fn len(&self) -> usize {
        self.data.len()
    }

    /// Whether there are no bytes.
    pub fn is_empty(&self) -> bool {
        self.data.is_empty()
    }

    /// The buffer that holds the bytes, if one does.
    pub fn buffer(&self) -> Option<&Buffer> {
        self.buffer.as_ref().map(|(buffer, _)| buffer)
    }

    /// Where the bytes start in that buffer.
    pub fn buffer_offset(&self) -> Option<usize> {
        self.buffer.as_ref().map(|&(_, offset)| offset)
    }
}
