//! Tells kinds of input apart by their first bytes.

use std::path::Path;

use mpp_core::Coding;

use crate::container::transport;
use crate::input::Input;
use crate::{Failure, flags, y4m};

/// Enough for every signature.
const START_BYTES: usize = 12;
/// More than a camera's JPEG frame. The steps are small, so that a live pipe is not held up.
const SEARCH_BYTES: usize = 4 << 20;
const SEARCH_STEP: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Y4m,
    Png,
    Mp4,
    Matroska,
    TransportStream,
    /// A stream in no container.
    Bare(Coding),
    /// What it is, with its article.
    Unsupported(&'static str),
    Unknown,
}

impl Content {
    /// Raw pixels can look like a start code or a sync byte. Where they are expected, only long signatures count.
    pub(crate) fn of(input: &mut Input, expects_raw: bool) -> Result<Self, Failure> {
        let start = &input.peek(START_BYTES)?.to_vec()[..];
        if let Some(content) = by_signature(start) {
            return Ok(content);
        } else if expects_raw {
            return Ok(Self::Unknown);
        }
        let units = start.strip_prefix(&[0]).filter(|rest| rest.starts_with(&[0, 0, 1])).unwrap_or(start);
        Ok(match units {
            [0xFF, 0xD8, 0xFF, ..] => Self::Bare(Coding::Jpeg),
            // A video parameter set or a delimiter. Neither header is legal in H.264.
            [0, 0, 1, 0x40 | 0x46, 0x01, ..] => Self::Bare(Coding::H265),
            [0, 0, 1, 0xBA, ..] => Self::Unsupported("an MPEG program stream"),
            [0, 0, 1, 0xB3, ..] => Self::Unsupported("an MPEG-1 or MPEG-2 stream"),
            [0, 0, 1, ..] => Self::Bare(Coding::H264),
            // A temporal delimiter, then a sequence header.
            [0x12, 0, 0x0A, ..] => Self::Unsupported("an AV1 stream"),
            _ if transport::find_packets(input.peek(transport::PROBE_BYTES)?).is_some() => Self::TransportStream,
            _ => first_header(input)?.map_or(Self::Unknown, Self::Bare),
        })
    }

    /// What to call it in a message.
    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Y4m => "a Y4M file",
            Self::Png => "a PNG file",
            Self::Mp4 => "an MP4 file",
            Self::Matroska => "a Matroska file",
            Self::TransportStream => "an MPEG transport stream",
            Self::Bare(_) => "a coded stream",
            Self::Unsupported(title) => title,
            Self::Unknown => "a raw file",
        }
    }
}

/// Looks for where decoding could start, in a stream that is joined midway or wrapped in HTTP's multipart headers.
fn first_header(input: &mut Input) -> Result<Option<Coding>, Failure> {
    const HEADER_BYTES: usize = 5;
    let coding = |bytes: &[u8]| match *bytes {
        // SOI, and a marker whose segment is shorter than 768 bytes or is an application's.
        [0xFF, 0xD8, 0xFF, 0xC0 | 0xC4 | 0xDB | 0xDD | 0xFE, 0..=2] | [0xFF, 0xD8, 0xFF, 0xE0 | 0xE1 | 0xEE, _] => {
            Some(Coding::Jpeg)
        }
        // A sequence parameter set and its profile.
        [0, 0, 1, 0x27 | 0x47 | 0x67, 44 | 66 | 77 | 88 | 100 | 110 | 122 | 244] => Some(Coding::H264),
        // A video parameter set with its base layer.
        [0, 0, 1, 0x40, 0x01] => Some(Coding::H265),
        _ => None,
    };
    for start in (0..SEARCH_BYTES).step_by(SEARCH_STEP) {
        let piece = input.peek(start + SEARCH_STEP + HEADER_BYTES - 1)?.get(start..).unwrap_or_default();
        let found = piece.windows(HEADER_BYTES).find_map(coding);
        if found.is_some() || piece.len() < SEARCH_STEP {
            return Ok(found);
        }
    }
    Ok(None)
}

fn by_signature(start: &[u8]) -> Option<Content> {
    let has = |at: usize, signature: &[u8]| start.get(at..).is_some_and(|rest| rest.starts_with(signature));
    let known: [(bool, Content); 16] = [
        (has(0, y4m::SIGNATURE.as_bytes()), Content::Y4m),
        (has(0, b"\x89PNG\r\n\x1A\n"), Content::Png),
        (has(0, b"\x1A\x45\xDF\xA3"), Content::Matroska),
        (has(4, b"ftyphei") || has(4, b"ftypmif1"), Content::Unsupported("a HEIF picture")),
        (has(4, b"ftypavif"), Content::Unsupported("an AVIF picture")),
        ([b"ftyp", b"styp", b"moov", b"moof", b"mdat", b"wide"].iter().any(|kind| has(4, *kind)), Content::Mp4),
        // These could be pixels, but for the short length before them.
        (has(0, &[0, 0]) && [b"free", b"skip", b"pnot"].iter().any(|kind| has(4, *kind)), Content::Mp4),
        (has(0, b"RIFF") && has(8, b"AVI "), Content::Unsupported("an AVI file")),
        (has(0, b"RIFF") && has(8, b"WEBP"), Content::Unsupported("a WebP file")),
        (has(0, b"GIF87a") || has(0, b"GIF89a"), Content::Unsupported("a GIF file")),
        (has(0, b"OggS\0"), Content::Unsupported("an Ogg file")),
        (has(0, b"\x30\x26\xB2\x75\x8E\x66"), Content::Unsupported("a Windows Media file")),
        (has(0, b"FLV\x01"), Content::Unsupported("an FLV file")),
        (has(0, b"DKIF") && has(8, b"VP90"), Content::Unsupported("VP9 in an IVF file")),
        (has(0, b"DKIF") && has(8, b"AV01"), Content::Unsupported("AV1 in an IVF file")),
        (has(0, b"DKIF"), Content::Unsupported("an IVF file")),
    ];
    known.into_iter().find_map(|(found, content)| found.then_some(content))
}

/// Whether a file's extension is that of a coded stream.
pub(crate) fn is_named_as_coded(path: &Path) -> bool {
    flags::coding_of_file(path).is_some() || ["ts", "mts", "m2ts", "mpg", "obu"].contains(&&*flags::extension(path))
}
