//! Tells kinds of input apart by their bytes.

use std::io;

use mpp_core::Coding;

use super::{dav, mpeg};
use crate::fields::{big, from};
use crate::nal::{after_start_code, coding_of_parameter_set};
use crate::{Content, Error, Source};

/// Enough for every signature.
const START_BYTES: usize = 12;
/// More than a camera's JPEG frame. The steps are small, so that a live pipe is not held up.
const SEARCH_BYTES: usize = 4 << 20;
const SEARCH_STEP: usize = 512;
/// Enough to know any header that the search looks for.
const HEADER_BYTES: usize = 24;
/// How far a file is searched for signs of a container round the stream that was found in it.
const WRAPPER_BYTES: usize = 256 << 10;

/// Where each signature is, and the name of its format. None is likely to be the start of a raw picture.
const UNSUPPORTED: [(usize, &[u8], &str); 36] = [
    (4, b"ftyphei", "a HEIF picture"),
    (4, b"ftypmif1", "a HEIF picture"),
    (4, b"ftypavif", "an AVIF picture"),
    (4, b"ftypcrx ", "a camera's raw picture"),
    (4, b"jP  \r\n", "a JPEG 2000 picture"),
    (4, b"JXL \r\n", "a JPEG XL picture"),
    (8, b"WEBP", "a WebP file"),
    (8, b"WAVE", "a WAV file"),
    (8, b"AMV ", "an AMV file"),
    (0, b"GIF87a", "a GIF file"),
    (0, b"GIF89a", "a GIF file"),
    (0, b"II*\0", "a TIFF file"),
    (0, b"MM\0*", "a TIFF file"),
    (0, b"OggS\0", "an Ogg file"),
    (0, b"fLaC", "a FLAC file"),
    (0, b"\x30\x26\xB2\x75\x8E\x66", "a Windows Media file"),
    (0, b"\xB7\xD8\x00\x20\x37\x49", "a Windows Recorded TV file"),
    (0, b"FLV\x01", "an FLV file"),
    (0, b"\x06\x0E\x2B\x34", "an MXF file"),
    (0, b".RMF", "a RealMedia file"),
    (0, b"nut/multi", "a NUT file"),
    (0, b"HXVS", "a camera's HXVS file"),
    (0, b"HXVT", "a camera's HXVS file"),
    (0, b"#EXTM3U", "a playlist"),
    (0, b"#!rtpplay", "an RTP dump"),
    (0, b"\xD4\xC3\xB2\xA1", "a network capture"),
    (0, b"\x0A\x0D\x0D\x0A", "a network capture"),
    (0, b"%PDF-", "a PDF file"),
    (0, b"PK\x03\x04", "a ZIP archive"),
    (0, b"Rar!\x1A", "a RAR archive"),
    (0, b"7z\xBC\xAF", "a 7-Zip archive"),
    (0, b"\xFD7zXZ\0", "an xz file"),
    (0, b"\x28\xB5\x2F\xFD", "a Zstandard file"),
    (0, b"DKIF\0\0 \0VP90", "VP9 in an IVF file"),
    (0, b"DKIF\0\0 \0AV01", "AV1 in an IVF file"),
    (0, b"DKIF", "an IVF file"),
];

impl Content {
    /// Tells what an input is from its first bytes, which stay unread. An empty input is an error.
    pub fn detect(source: &mut Source) -> Result<Self, Error> {
        match Self::by_signature(source)? {
            Self::Unknown => Ok(by_search(source)?),
            content => Ok(content),
        }
    }

    /// Counts only long signatures. This is for where raw pixels are expected, which can look like a start code.
    #[doc(hidden)]
    pub fn by_signature(source: &mut Source) -> Result<Self, Error> {
        #[cfg(feature = "rtsp")]
        if source.camera.is_some() {
            return Ok(Self::Rtsp);
        }
        match source.peek(START_BYTES)? {
            [] => Err(Error::Empty),
            start => Ok(by_signature(start).unwrap_or(Self::Unknown)),
        }
    }
}

fn by_signature(start: &[u8]) -> Option<Content> {
    let has = |at: usize, signature: &[u8]| from(start, at).starts_with(signature);
    let is_box = |kinds: &[&[u8; 4]]| kinds.iter().any(|kind| has(4, *kind));
    let unsupported = UNSUPPORTED.iter().find(|(at, signature, _)| has(*at, signature));
    let known = [
        (has(0, b"YUV4MPEG2"), Content::Y4m),
        (has(0, b"\x89PNG\r\n\x1A\n"), Content::Png),
        (has(0, b"\x1A\x45\xDF\xA3"), Content::Matroska),
        (is_box(&[b"ftyp", b"styp", b"moov", b"moof", b"mdat", b"wide"]), Content::Mp4),
        // These could be pixels, but for the short length before them.
        (has(0, &[0, 0]) && is_box(&[b"free", b"skip", b"pnot", b"sidx", b"uuid", b"junk"]), Content::Mp4),
        (has(0, b"RIFF") && has(8, b"AVI"), Content::Avi),
        (has(0, mpeg::HIKVISION), Content::ProgramStream),
        (has(0, b"DHAV") && start.get(4) >= Some(&0xF0) || has(0, b"DAHUA"), Content::Dav),
    ];
    let known = known.into_iter().find_map(|(is_found, content)| is_found.then_some(content));
    unsupported.map(|&(.., name)| Content::Unsupported(name)).or(known)
}

/// For an input that has no long signature.
fn by_search(source: &mut Source) -> io::Result<Content> {
    let start = source.peek(START_BYTES)?.to_vec();
    let first_unit = after_start_code(&start);
    Ok(match (&start[..], first_unit) {
        ([0xFF, 0xD8, 0xFF, ..], _) => Content::Bare(Coding::Jpeg),
        (_, Some([0x27 | 0x47 | 0x67, ..])) => Content::Bare(Coding::H264),
        // A parameter set or a delimiter. H.264 could have only the second of these, and not at its start.
        (_, Some([0x40 | 0x42 | 0x46, 0x01, ..])) => Content::Bare(Coding::H265),
        (_, Some([0xBA | 0xE0, ..])) => Content::ProgramStream,
        (_, Some([0xB3, ..])) => Content::Unsupported("an MPEG-1 or MPEG-2 stream"),
        (_, Some([0xB0, ..])) => Content::Unsupported("an MPEG-4 part 2 stream"),
        (_, Some([0xFC, ..])) => Content::Unsupported("a Xiongmai recorder's file"),
        // A temporal delimiter, then a sequence header.
        ([0x12, 0, 0x0A, ..], _) => Content::Unsupported("an AV1 stream"),
        ([0x1F, 0x8B, 8, ..], _) => Content::Unsupported("a gzip file"),
        ([b'I', b'D', b'3', 2..=4, ..], _) => Content::Unsupported("an MP3 file"),
        ([b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..], _) => Content::Unsupported("a BMP file"),
        _ => match prefixed_coding(source)? {
            Some(coding) => Content::Bare(coding),
            None => {
                let otherwise = if first_unit.is_some() { Content::Bare(Coding::H264) } else { Content::Unknown };
                first_header(source, first_unit.is_some())?.unwrap_or(otherwise)
            }
        },
    })
}

/// The coding of a stream whose NAL units follow their lengths in four bytes, with a parameter set among the first.
pub fn prefixed_coding(source: &mut Source) -> io::Result<Option<Coding>> {
    let mut at = 0;
    for _ in 0..3 {
        let unit = from(source.peek(at + 5)?, at);
        let length = big(unit, 0, 4) as usize;
        // A length from 256 to 511 would be a start code.
        if !(2..256).contains(&length) {
            break;
        } else if let Some(coding) = coding_of_parameter_set(from(source.peek(at + 10)?, at + 4)) {
            return Ok(Some(coding));
        }
        at += 4 + length;
    }
    Ok(None)
}

/// A container's own header, which says more than that of a stream inside it.
fn container_at(bytes: &[u8]) -> Option<Content> {
    match bytes {
        [0, 0, 1, 0xBA, ..] if mpeg::pack_header_bytes(bytes).is_some() => Some(Content::ProgramStream),
        [b'D', b'H', ..] if dav::is_frame(bytes) => Some(Content::Dav),
        _ => None,
    }
}

/// Looks for where decoding could start, in a stream that is joined midway or has an unknown header.
fn first_header(source: &mut Source, has_start_codes: bool) -> io::Result<Option<Content>> {
    let header = |bytes: &[u8]| match *bytes {
        // SOI, and a marker whose segment is shorter than 768 bytes or is an application's.
        [0xFF, 0xD8, 0xFF, 0xC0 | 0xC4 | 0xDB | 0xDD | 0xFE, 0..=2, ..]
        | [0xFF, 0xD8, 0xFF, 0xE0 | 0xE1 | 0xEE, ..] => Some(Content::Bare(Coding::Jpeg)).filter(|_| !has_start_codes),
        [0, 0, 1, ..0x80, ..] => coding_of_parameter_set(&bytes[3..]).map(Content::Bare),
        _ => container_at(bytes),
    };
    for start in (0..SEARCH_BYTES).step_by(SEARCH_STEP) {
        // A live stream that starts with a start code may be waiting for an answer to its first picture.
        let least = if has_start_codes { start + HEADER_BYTES } else { start + mpeg::PROBE_BYTES + HEADER_BYTES };
        let mut wanted = least;
        let found = loop {
            let piece = from(source.buffered(wanted)?, start);
            let (there, is_all) =
                (piece.len(), piece.len() >= SEARCH_STEP + HEADER_BYTES || start + piece.len() < wanted);
            if !has_start_codes && mpeg::find_packets(piece, SEARCH_STEP).is_some() {
                return Ok(Some(Content::TransportStream));
            }
            match (0..there.min(SEARCH_STEP)).find_map(|at| Some((start + at, header(&piece[at..])?))) {
                None if !is_all => wanted = start + there + 1,
                None if there <= SEARCH_STEP => return Ok(None),
                found => break found,
            }
        };
        match found {
            Some((at, Content::Bare(coding))) if coding.is_video() && !has_start_codes => {
                return Ok(Some(wrapper(source, at)?.unwrap_or(Content::Bare(coding))));
            }
            Some((_, content)) => return Ok(Some(content)),
            None => {}
        }
    }
    Ok(None)
}

/// The container round a stream whose first parameter set is at `at`, if there are signs of one.
fn wrapper(source: &mut Source, at: usize) -> io::Result<Option<Content>> {
    let least = if source.size().is_some() { at + WRAPPER_BYTES } else { at + 2 * mpeg::PROBE_BYTES };
    let (before, after) = source.buffered(least)?.split_at(at);
    let after = &after[..after.len().min(WRAPPER_BYTES)];
    // No stream has these bytes (H.264 7.4.1), and few lengths and time stamps are without them.
    let strays =
        |bytes: &[u8]| bytes.windows(4).filter(|four| matches!(four, [0, 0, 0, 2..=255] | [0, 0, 2, _])).count();
    let unknown =
        (strays(before) > 0 && strays(after) > 2).then_some(Content::Unsupported("video in an unknown container"));
    let transport = mpeg::find_packets(after, SEARCH_STEP).map(|_| Content::TransportStream);
    Ok(transport.or_else(|| (0..after.len()).find_map(|at| container_at(&after[at..]))).or(unknown))
}
