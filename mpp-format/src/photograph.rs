//! A photograph's EXIF data and colour profile.

use mpp_core::compose::Masked;
use mpp_core::{Bytes, Meta};

use crate::Warning;

const ORIENTATION_TAG: usize = 0x0112;
/// A directory with only the orientation.
const LEAST_EXIF: &[u8] = b"MM\0\x2A\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x01\0\0\0\0\0\0";
/// What a JPEG segment holds after its length.
const SEGMENT_BYTES: usize = 65_533;

/// In a frame's meta: what a JPEG or PNG file says of its picture. An encoder passes it on in the packet's meta, and
/// the writers put it into JPEG and PNG files.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Photograph {
    /// The EXIF data, from TIFF's byte-order mark on. It is empty if the file has none.
    pub exif: Bytes,
    /// The ICC profile of its red, green and blue. It is empty if the file has none.
    pub icc_profile: Bytes,
}

impl Photograph {
    /// `None` if there is nothing to keep. A profile of inks or of grey would be wrong for the frame.
    pub(crate) fn new(exif: Bytes, profile: Bytes) -> Option<Self> {
        let icc_profile = if profile.get(16..20) == Some(b"RGB ") { profile } else { Bytes::new() };
        Some(Self { exif, icc_profile }).filter(|photograph| *photograph != Self::default())
    }

    /// What may be written with a frame that has this meta. A masked one keeps only the orientation of its EXIF data,
    /// since a thumbnail or a maker's preview in there would show what the masks hide.
    pub(crate) fn to_write(meta: &Meta, mut warn: impl FnMut(Warning)) -> Option<Self> {
        let own = meta.get::<Self>()?.clone();
        if meta.get::<Masked>().is_none() || own.exif.is_empty() {
            return Some(own);
        }
        warn(Warning::DescriptionNotKept("the masked picture's EXIF data, which may hold a thumbnail,"));
        let orientation = own.orientation().unwrap_or(1);
        Some(Self { exif: Bytes::new(), ..own }.turned(orientation))
    }

    /// Where the low byte of the orientation is: TIFF 6.0, section 2.
    fn orientation_place(&self) -> Option<usize> {
        let is_little_endian = self.exif.starts_with(b"II");
        let number = |at: usize, size: usize| {
            let (bytes, append) = (self.exif.get(at..)?.get(..size)?.iter(), |sum, &byte| sum << 8 | usize::from(byte));
            Some(if is_little_endian { bytes.rev().fold(0, append) } else { bytes.fold(0, append) })
        };
        let directory = number(4, 4)?;
        let mut entries = (0..number(directory, 2)?).map(|index| directory + 2 + 12 * index);
        let value = entries.find(|&entry| number(entry, 2) == Some(ORIENTATION_TAG))? + 8;
        number(value, 2).map(|_| value + usize::from(!is_little_endian))
    }

    pub(crate) fn orientation(&self) -> Option<u8> {
        self.orientation_place().map(|at| self.exif[at])
    }

    /// The same with this orientation, unless its EXIF data has no place for one.
    pub(crate) fn turned(mut self, orientation: u8) -> Self {
        if self.exif.is_empty() && orientation != 1 {
            self.exif = LEAST_EXIF.into();
        }
        if let Some(at) = self.orientation_place().filter(|&at| self.exif[at] != orientation) {
            self.exif = [&self.exif[..at], &[orientation], &self.exif[at + 1..]].concat().into();
        }
        self
    }

    /// Whether JPEG's segments have room for it.
    pub(crate) fn fits_jpeg(&self) -> bool {
        self.exif.len() + 6 <= SEGMENT_BYTES && self.icc_profile.len() <= 255 * (SEGMENT_BYTES - 14)
    }

    /// A JPEG file with these added after its JFIF segment.
    pub(crate) fn put_into(&self, file: Bytes) -> Bytes {
        if *self == Self::default() || !self.fits_jpeg() {
            return file;
        }
        let at = match *file {
            [0xFF, 0xD8, 0xFF, 0xE0, high, low, ..] => file.len().min(4 + usize::from(u16::from_be_bytes([high, low]))),
            [0xFF, 0xD8, ..] => 2,
            _ => return file,
        };
        let mut whole = file[..at].to_vec();
        let mut add = |marker: u8, start: &[u8], payload: &[u8]| {
            let length = (2 + start.len() + payload.len()) as u16;
            whole.extend([&[0xFF, marker], &length.to_be_bytes(), start, payload].concat());
        };
        if !self.exif.is_empty() {
            add(0xE1, b"Exif\0\0", &self.exif);
        }
        let parts = self.icc_profile.chunks(SEGMENT_BYTES - 14);
        let count = parts.len() as u8;
        parts
            .zip(1..=count)
            .for_each(|(part, number)| add(0xE2, &[&b"ICC_PROFILE\0"[..], &[number, count]].concat(), part));
        whole.extend_from_slice(&file[at..]);
        whole.into()
    }
}
