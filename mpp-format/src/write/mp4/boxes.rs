//! Builds boxes: ISO/IEC 14496-12, 4.2.

use std::borrow::Cow;
use std::io::{self, Write};

/// The bytes of one box or of several. Tables are borrowed, so that writing an index takes no second copy of it.
#[derive(Debug, Default)]
pub struct Boxes<'a>(Vec<Cow<'a, [u8]>>);

/// Joins numbers, each in as many bytes as its type has, most significant first.
macro_rules! fields {
    ($($number:expr),* $(,)?) => { [$(&$number.to_be_bytes()[..]),*].concat() };
}
pub(super) use fields;

impl<'a> Boxes<'a> {
    /// A box with these bytes in it.
    pub fn plain(kind: &[u8; 4], payload: &[u8]) -> Self {
        Self::with(kind, payload, [])
    }

    /// A box that starts with a version and flags.
    pub fn full(kind: &[u8; 4], version: u8, flags: u32, payload: &[u8]) -> Self {
        Self::plain(kind, &[&(u32::from(version) << 24 | flags).to_be_bytes(), payload].concat())
    }

    /// A box with a version, `start`, and then a table.
    pub fn table(kind: &[u8; 4], version: u8, start: &[u8], table: impl Into<Cow<'a, [u8]>>) -> Self {
        Self::with(kind, &[&[version, 0, 0, 0], start].concat(), [Self(vec![table.into()])])
    }

    /// A box of other boxes.
    pub fn parent(kind: &[u8; 4], children: impl IntoIterator<Item = Self>) -> Self {
        Self::with(kind, &[], children)
    }

    /// A box with some bytes, and then other boxes.
    pub fn with(kind: &[u8; 4], start: &[u8], children: impl IntoIterator<Item = Self>) -> Self {
        let mut whole: Self = children.into_iter().collect();
        let size = (8 + start.len() + whole.len()) as u64;
        let header = match u32::try_from(size) {
            Ok(size) => [&size.to_be_bytes(), kind, start].concat(),
            Err(_) => [&[0, 0, 0, 1], kind, &(size + 8).to_be_bytes()[..], start].concat(),
        };
        whole.0.insert(0, header.into());
        whole
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|part| part.len()).sum()
    }

    pub fn to_vec(&self) -> Vec<u8> {
        self.0.concat()
    }

    pub fn write(&self, writer: &mut dyn Write) -> io::Result<()> {
        self.0.iter().try_for_each(|part| writer.write_all(part))
    }
}

impl<'a> FromIterator<Self> for Boxes<'a> {
    fn from_iter<T: IntoIterator<Item = Self>>(boxes: T) -> Self {
        Self(boxes.into_iter().flat_map(|one| one.0).collect())
    }
}

impl From<Vec<u8>> for Boxes<'_> {
    fn from(bytes: Vec<u8>) -> Self {
        Self(vec![bytes.into()])
    }
}
