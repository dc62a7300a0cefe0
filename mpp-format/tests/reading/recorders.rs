use std::time::{Duration, UNIX_EPOCH};

use mpp_core::Coding;

use crate::build::clip::{PLAIN, REORDERED};
use crate::build::recorders::*;
use crate::support::{both_ways, expect_refusal, expect_whole, milliseconds, open, read};

#[test]
fn dav_may_have_a_header_other_frames_and_a_date() {
    let clip = PLAIN.clip();
    let frames: Vec<_> =
        dav_frames(&clip).iter().flat_map(|frame| [&frame[..], &dav_frame(0xF1, 0, &[], b"events")].concat()).collect();
    for start in [&[][..], &[b"DAHUA", &[0; 1019][..]].concat(), &[0x33; 99]] {
        let bytes = [start, &frames, &[0; 999]].concat();
        expect_whole(&bytes, &clip, "DAV");
        assert_eq!(open(&bytes).unwrap().creation_time(), Some(UNIX_EPOCH + Duration::from_secs(1_704_067_200)));
    }
}

#[test]
fn a_dav_frame_with_a_wrong_length_costs_no_other() {
    let (clip, mut frames) = (PLAIN.clip(), dav_frames(&PLAIN.clip()));
    frames[15][13] ^= 8;
    for outcome in both_ways(&frames.concat()) {
        outcome.expect_damage("wrong length");
        assert_eq!(outcome.whole_pictures(&clip), 29);
    }
}

#[test]
fn avi_may_be_extended_grouped_unpadded_or_unfinished() {
    let clip = REORDERED.clip();
    let (video, units) = (avi_video(b"H264", &[]), clip.access_units());
    let index = chunk(b"ix00", &[&[5; 31]]);
    let extension = chunk(b"RIFF", &[b"AVIX", &chunk(b"LIST", &[b"movi", &video_chunks(&units[15..]), &index])]);
    let grouped: Vec<_> = units.chunks(2).flat_map(|pair| chunk(b"LIST", &[b"rec ", &video_chunks(pair)])).collect();
    let unpadded: Vec<_> = units.iter().flat_map(|unit| chunk(b"00dc", &[unit])[..8 + unit.len()].to_vec()).collect();
    for (name, bytes) in [
        ("OpenDML", [avi(&[&video], &video_chunks(&units[..15])), chunk(b"idx1", &[&[1; 32]]), extension].concat()),
        ("grouped", avi(&[&video], &grouped)),
        ("unpadded", avi(&[&video], &unpadded)),
        ("unfinished", [avi(&[&video], &[]), video_chunks(&units), vec![0; 99]].concat()),
        ("a trailer", [plain_avi(&clip), vec![0xEE; 99]].concat()),
        ("lengths", avi(&[&avi_video(b"avc1", &clip.record())], &video_chunks(&clip.samples()))),
    ] {
        expect_whole(&bytes, &clip, name);
        assert!(read(&bytes).packets[0].data == units[0], "{name}");
    }
    expect_refusal(open(&avi(&[&avi_video(b"XVID", &[])], &[])), "MPEG-4 part 2");
}

#[test]
fn a_webcams_dropped_frames_leave_gaps_in_time() {
    let frames = [b"first".to_vec(), vec![], vec![], b"second".to_vec(), b"third".to_vec()];
    let outcome = read(&avi(&[&avi_video(b"MJPG", &[])], &video_chunks(&frames)));
    assert_eq!(outcome.reader.video().unwrap().1.coding, Coding::Jpeg);
    let given = outcome.packets.iter().map(|packet| (milliseconds(packet.pts), &packet.data[..], packet.key));
    assert!(given.eq([(0, &b"first"[..], true), (120, b"second", true), (160, b"third", true)]));
}
