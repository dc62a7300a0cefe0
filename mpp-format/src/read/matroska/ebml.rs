//! Elements: RFC 8794, 4 to 7.

use mpp_core::Bytes;

use crate::fields::{big, from};

/// A number of variable width without its marker, and that width.
pub fn variable(bytes: &[u8]) -> Option<(u64, usize)> {
    let width = bytes.first()?.leading_zeros() as usize + 1;
    (width <= 8 && width <= bytes.len()).then(|| (big(bytes, 0, width) & ((1 << (7 * width)) - 1), width))
}

#[derive(Clone, Copy)]
pub struct Header {
    pub id: u32,
    pub bytes: usize,
    /// Of the payload. A live stream does not know that of a segment or a cluster.
    pub size: Option<u64>,
}

impl Header {
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let (_, id_bytes) = variable(bytes).filter(|&(_, width)| width <= 4)?;
        let (size, size_bytes) = variable(from(bytes, id_bytes))?;
        let size = Some(size).filter(|&size| size != (1 << (7 * size_bytes)) - 1);
        Some(Self { id: big(bytes, 0, id_bytes) as u32, bytes: id_bytes + size_bytes, size })
    }

    /// How many bytes the header that starts so has, as far as they show it.
    pub fn bytes_needed(bytes: &[u8]) -> usize {
        let width = |at: usize| bytes.get(at).map_or(1, |first| first.leading_zeros() as usize + 1);
        width(0) + width(width(0))
    }
}

/// An element in memory. One that is absent is an empty one.
#[derive(Clone, Default)]
pub struct Element {
    pub id: u32,
    pub payload: Bytes,
}

impl Element {
    /// The elements in it, up to the first that is malformed. One that claims too much gets what there is.
    pub fn children(&self) -> impl Iterator<Item = Self> + use<> {
        let mut rest = self.payload.clone();
        std::iter::from_fn(move || {
            let header = Header::read(&rest)?;
            rest = rest.slice(header.bytes..);
            let size = header.size.map_or(rest.len(), |size| size.min(rest.len() as u64) as usize);
            Some(Self { id: header.id, payload: rest.split_to(size) })
        })
    }

    pub fn all(&self, id: u32) -> impl Iterator<Item = Self> + use<> {
        self.children().filter(move |element| element.id == id)
    }

    pub fn find(&self, id: u32) -> Option<Self> {
        self.all(id).next()
    }

    pub fn child(&self, id: u32) -> Self {
        self.find(id).unwrap_or_default()
    }

    /// The value of a child that is an unsigned number.
    pub fn number(&self, id: u32) -> Option<u64> {
        self.find(id)
            .filter(|child| (1..=8).contains(&child.payload.len()))
            .map(|child| big(&child.payload, 0, child.payload.len()))
    }

    pub fn float(&self, id: u32) -> Option<f64> {
        let payload = self.find(id)?.payload;
        match payload.len() {
            4 => Some(f32::from_bits(big(&payload, 0, 4) as u32).into()),
            8 => Some(f64::from_bits(big(&payload, 0, 8))),
            _ => None,
        }
    }
}
