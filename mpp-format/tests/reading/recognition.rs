use std::io::Cursor;

use mpp_core::{Coding, Frame, FrameRate, Framing, Layout, PixelFormat, jpeg};
use mpp_format::{Content, Error, ReadOptions, Reader, Source};

use crate::build::clip::{PLAIN, Shape, with_lengths};
use crate::support::{both_ways, drain, expect_refusal, expect_whole, milliseconds, open, read};

fn source(bytes: &[u8]) -> Source {
    Source::seekable(Cursor::new(bytes.to_vec())).unwrap()
}

#[test]
fn other_containers_are_refused_by_name_whatever_they_hold() {
    let units = PLAIN.clip().access_units();
    for (start, name) in [
        (&b"FLV\x01"[..], "FLV"),
        (b"\x06\x0E\x2B\x34\x02\x05", "MXF"),
        (b"\x30\x26\xB2\x75\x8E\x66", "Windows Media"),
        (b"DKIF\0\0 \0VP90", "VP9"),
        (b"\0\0\0\x18ftypheic", "HEIF"),
        (b"HXVS", "HXVS"),
        (b"PK\x03\x04", "ZIP"),
        (b"\0\0\x01\xB3", "MPEG-1 or MPEG-2"),
    ] {
        expect_refusal(open(&[start, &units.concat()].concat()), name);
    }
    let wrapped: Vec<_> = units.iter().flat_map(|unit| [b"WRAP\0\0\0\x09", &unit[..]].concat()).collect();
    expect_refusal(open(&wrapped), "unknown container");
    assert!(matches!(open(&[]), Err(Error::Empty)));
}

#[test]
fn pixels_are_not_taken_for_a_stream() {
    for pixels in [[0x47; 4], [0; 4], [128; 4]] {
        assert_eq!(Content::detect(&mut source(&pixels.repeat(999))).unwrap(), Content::Unknown);
    }
    assert_eq!(Content::by_signature(&mut source(&[0, 0, 0, 1].repeat(999))).unwrap(), Content::Unknown);
}

#[test]
fn a_bare_stream_may_start_anywhere_or_have_lengths() {
    let clip = PLAIN.clip();
    for start in [100, clip.access_units()[0].len()] {
        assert_eq!(
            both_ways(&clip.access_units().concat()[start..]).map(|outcome| outcome.whole_pictures(&clip)),
            [20; 2]
        );
    }
    let prefixed: Vec<_> = clip.pictures.iter().flat_map(|picture| with_lengths(&clip.units(picture))).collect();
    expect_whole(&prefixed, &clip, "lengths and no record");
}

#[test]
fn a_bare_stream_takes_the_callers_rate_or_comes_in_pieces() {
    let bytes = Shape { stated_rate: None, ..PLAIN }.clip().access_units().concat();
    let outcome = read(&bytes);
    assert_eq!((outcome.rate(), milliseconds(outcome.packets[3].pts)), (None, 100));
    let mut options = ReadOptions::default();
    options.frame_rate = Some(FrameRate::new(10, 1));
    assert_eq!(milliseconds(drain(Reader::new(source(&bytes), options).unwrap()).packets[3].pts), 300);
    options.piece_bytes = Some(1000);
    let outcome = drain(Reader::new(source(&bytes), options).unwrap());
    assert_eq!(outcome.reader.video().unwrap().1.framing, Framing::Split);
    assert!(outcome.packets.iter().map(|packet| &packet.data[..]).eq(bytes.chunks(1000)));
}

#[test]
fn motion_jpeg_is_cut_into_files_whatever_lies_between_and_within_them() {
    let plain = jpeg::snapshot(&Frame::allocate(Layout::new(PixelFormat::Nv12, 32, 16).unwrap()).unwrap(), 50).unwrap();
    let plain = plain.data();
    let with_thumbnail =
        [&[0xFF, 0xD8, 0xFF, 0xE1], &(plain.len() as u16 + 2).to_be_bytes()[..], plain, &plain[2..]].concat();
    let (files, part) =
        ([&with_thumbnail, &plain[..plain.len() - 2], plain], b"--frame\r\nContent-Type: image/jpeg\r\n\r\n");
    for outcome in both_ways(&[part, files[0], part, files[1], files[2], b"\r\n"].concat()) {
        let video = outcome.reader.video().unwrap().1;
        assert_eq!((video.coding, video.width, video.height), (Coding::Jpeg, 32, 16));
        assert!(outcome.packets.iter().map(|packet| &packet.data[..]).eq(files));
    }
}
