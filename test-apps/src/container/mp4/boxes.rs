//! Finds boxes inside boxes: ISO/IEC 14496-12, 4.2.
//!
//! Only those that are needed are decoded, so that an unusual sound track or a maker's own box does no harm.

use shiguredo_mp4::{BoxHeader, BoxType, Decode};

use crate::container::Fault;

/// A box in memory.
#[derive(Clone, Copy)]
pub struct Atom<'a> {
    pub kind: [u8; 4],
    pub payload: &'a [u8],
    whole: &'a [u8],
}

pub fn kind_of(header: BoxHeader) -> [u8; 4] {
    match header.box_type {
        BoxType::Normal(kind) => kind,
        BoxType::Uuid(_) => *b"uuid",
    }
}

/// The boxes in `bytes`, up to the first that is malformed. QuickTime may end a list with four zeros.
pub fn atoms(mut bytes: &[u8]) -> impl Iterator<Item = Atom<'_>> {
    std::iter::from_fn(move || {
        let (header, payload) = BoxHeader::decode_header_and_payload(bytes).ok()?;
        let whole = bytes.split_off(..header.external_size() + payload.len())?;
        Some(Atom { kind: kind_of(header), payload, whole })
    })
}

impl<'a> Atom<'a> {
    pub fn all(self, kind: &[u8; 4]) -> impl Iterator<Item = Atom<'a>> {
        atoms(self.payload).filter(move |atom| atom.kind == *kind)
    }

    pub fn find(self, kind: &[u8; 4]) -> Option<Self> {
        self.all(kind).next()
    }

    pub fn child(self, kind: &[u8; 4]) -> Result<Self, Fault> {
        let [own, wanted] = [&self.kind, kind].map(|kind| kind.escape_ascii());
        self.find(kind).ok_or_else(|| Fault::damaged(format_args!("its {own} box has no whole {wanted} box")))
    }

    /// The part after `bytes` of fields, where its children are.
    pub fn after(self, bytes: usize) -> Self {
        Self { payload: self.payload.get(bytes..).unwrap_or_default(), ..self }
    }

    pub fn decode<T: Decode>(self) -> Result<T, Fault> {
        T::decode(self.whole).map(|(value, _)| value).map_err(|error| {
            let reason = if error.reason.is_empty() { "too short" } else { &error.reason };
            Fault::damaged(format_args!("its {} box is malformed ({reason})", self.kind.escape_ascii()))
        })
    }

    pub fn decode_child<T: Decode>(self, kind: &[u8; 4]) -> Result<T, Fault> {
        self.child(kind)?.decode()
    }

    pub fn decode_optional<T: Decode>(self, kind: &[u8; 4]) -> Result<Option<T>, Fault> {
        self.find(kind).map(Self::decode).transpose()
    }

    /// The big-endian number in `bytes` bytes of the payload, from `at` on.
    pub fn number(self, at: usize, bytes: usize) -> Option<u32> {
        Some(self.payload.get(at..at + bytes)?.iter().fold(0, |number, &byte| number << 8 | u32::from(byte)))
    }
}
