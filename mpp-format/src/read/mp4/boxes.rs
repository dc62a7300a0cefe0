//! Finds boxes inside boxes: ISO/IEC 14496-12, 4.2.

use mpp_core::Bytes;

use crate::fields::big;

pub const LONGEST_HEADER: usize = 16;

pub struct Header {
    pub kind: [u8; 4],
    pub bytes: usize,
    /// Of the whole box. `None` if it runs to the end of what holds it.
    pub size: Option<u64>,
}

impl Header {
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let kind = *bytes.get(4..)?.first_chunk()?;
        let (length, size) = match big(bytes, 0, 4) {
            0 => (8, None),
            1 => (LONGEST_HEADER, Some(big(bytes, 8, 8))),
            size => (8, Some(size)),
        };
        size.is_none_or(|size| size >= length as u64).then_some(Self { kind, bytes: length, size })
    }

    /// Whether its type could be one that somebody chose.
    pub fn is_named(&self) -> bool {
        self.kind.iter().all(|byte| matches!(byte, b' '..=b'~' | 0xA9))
    }
}

/// A box in memory. One that is absent is an empty one, whose fields are all 0.
#[derive(Clone, Default)]
pub struct Atom {
    pub kind: [u8; 4],
    pub payload: Bytes,
}

impl Atom {
    /// The boxes in it, up to the first that is malformed. One that claims too much gets what there is.
    pub fn children(&self) -> impl Iterator<Item = Self> + use<> {
        let mut rest = self.payload.clone();
        std::iter::from_fn(move || {
            let header = Header::read(&rest)?;
            let size = header.size.map_or(rest.len(), |size| size.min(rest.len() as u64) as usize);
            Some(Self { kind: header.kind, payload: rest.split_to(size).slice(header.bytes..) })
        })
    }

    pub fn all(&self, kind: &[u8; 4]) -> impl Iterator<Item = Self> + use<> {
        let kind = *kind;
        self.children().filter(move |atom| atom.kind == kind)
    }

    pub fn find(&self, kind: &[u8; 4]) -> Option<Self> {
        self.all(kind).next()
    }

    pub fn child(&self, kind: &[u8; 4]) -> Self {
        self.find(kind).unwrap_or_default()
    }

    /// The part after `bytes` of fields.
    pub fn after(&self, bytes: usize) -> Self {
        Self { kind: self.kind, payload: self.payload.slice(bytes.min(self.payload.len())..) }
    }

    #[inline]
    pub fn number(&self, at: usize, width: usize) -> u64 {
        big(&self.payload, at, width)
    }

    /// The bytes in each of its times, which version 1 doubles.
    pub fn time_bytes(&self) -> usize {
        if self.number(0, 1) == 1 { 8 } else { 4 }
    }
}
