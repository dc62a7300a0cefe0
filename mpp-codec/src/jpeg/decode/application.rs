//! The application segments that bear on a picture: JFIF, EXIF, ICC, Adobe's, and the multi-picture index.

use bytes::Bytes;

use crate::jpeg::syntax::marker;

/// What an application segment says.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Application {
    /// The components are YCbCr, and a pixel has this shape: T.871 10.1.
    Jfif(Option<(u16, u16)>),
    /// EXIF's data, and its number for how the picture should be turned.
    Exif(Bytes, Option<u8>),
    /// The next part of an ICC profile, after its number: ICC.1, B.4.
    Profile(u8, Bytes),
    /// The components are 0 as they were, 1 YCbCr or 2 YCCK: T.872 6.5.3.
    AdobeTransform(u8),
    /// Where previews and gain maps start in the stream, after this file's end: CIPA DC-007.
    Attachments(Vec<u64>),
}

const ORIENTATION_TAG: u32 = 0x0112;
const PICTURE_LIST_TAG: u32 = 0xB002;

/// Reads a segment's payload, which is at `position` in the stream. One that makes no sense says nothing.
pub(super) fn read(code: u8, payload: &[u8], position: u64) -> Option<Application> {
    match code {
        marker::APP0 => Some(Application::Jfif(pixel_shape(payload.strip_prefix(b"JFIF\0")?))),
        marker::APP1 => {
            let tiff = Tiff(payload.strip_prefix(b"Exif\0")?.get(1..)?);
            let orientation = tiff.entry(ORIENTATION_TAG).and_then(|entry| tiff.number(entry + 8, 2));
            let orientation = orientation.filter(|number| (1..=8).contains(number)).map(|number| number as u8);
            Some(Application::Exif(Bytes::copy_from_slice(tiff.0), orientation))
        }
        marker::APP2 if payload.starts_with(b"ICC_PROFILE\0") => {
            Some(Application::Profile(*payload.get(12)?, Bytes::copy_from_slice(payload.get(14..)?)))
        }
        marker::APP2 => {
            let tiff = Tiff(payload.strip_prefix(b"MPF\0")?);
            let entry = tiff.entry(PICTURE_LIST_TAG)?;
            let (bytes, list) = (tiff.number(entry + 4, 4)? as usize, tiff.number(entry + 8, 4)? as usize);
            let offsets = (1..bytes / 16).map_while(|picture| tiff.number(list + 16 * picture + 8, 4));
            Some(Application::Attachments(offsets.map(|offset| position + 4 + u64::from(offset)).collect()))
        }
        marker::APP14 => payload.strip_prefix(b"Adobe")?.get(6).copied().map(Application::AdobeTransform),
        _ => None,
    }
}

fn pixel_shape(jfif: &[u8]) -> Option<(u16, u16)> {
    let &[_, _, units, x_high, x_low, y_high, y_low] = jfif.first_chunk()?;
    let (across, down) = (u16::from_be_bytes([x_high, x_low]), u16::from_be_bytes([y_high, y_low]));
    match units {
        _ if across == 0 || down == 0 => None,
        _ if across == down => Some((1, 1)),
        0 => Some((across, down)),
        // Dots to the inch: the more of them, the narrower each.
        _ => Some((down, across)),
    }
}

/// Tagged values in TIFF's form, from its byte-order mark on.
struct Tiff<'a>(&'a [u8]);

impl Tiff<'_> {
    fn number(&self, at: usize, size: usize) -> Option<u32> {
        let (bytes, append) = (self.0.get(at..)?.get(..size)?.iter(), |sum, &byte| sum << 8 | u32::from(byte));
        Some(if self.0.starts_with(b"II") { bytes.rev().fold(0, append) } else { bytes.fold(0, append) })
    }

    /// Where the first directory's entry for `tag` is.
    fn entry(&self, tag: u32) -> Option<usize> {
        let directory = self.number(4, 4)? as usize;
        let entries = (0..self.number(directory, 2)? as usize).map(|index| directory + 2 + 12 * index);
        entries.take_while(|&at| at < self.0.len()).find(|&at| self.number(at, 2) == Some(tag))
    }
}
