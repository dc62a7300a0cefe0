use std::time::{Duration, UNIX_EPOCH};

use mpp_core::encode::Rotation;
use mpp_core::{AspectRatio, ColourRange};

use crate::build::clip::{PLAIN, REORDERED, Shape};
use crate::build::matroska::*;
use crate::build::place;
use crate::support::{both_ways, expect_refusal, expect_whole, open, open_pipe, read};

fn group(time: u64, key: bool, sample: &[u8]) -> Vec<u8> {
    let reference = if key { Vec::new() } else { number(0xFB, 1) };
    element(0xA0, &[&[0xA1], &block(1, time, 0, sample)[1..], &reference])
}

#[test]
fn odd_and_missing_fields_do_no_harm() {
    let clip = REORDERED.clip();
    let (listed, all) = (tracks(&[&video(&clip, &[])]), clusters(&clip).concat());
    let stripping = element(0x5034, &[&number(0x4254, 3), &element(0x4255, &[&[0, 0]])]);
    let stripped = tracks(&[&video(&clip, &element(0x6D80, &[&element(0x6240, &[&stripping])]))]);
    let no_sizes: Vec<_> =
        clusters(&clip).iter().flat_map(|whole| [&CLUSTER, &UNKNOWN_SIZE, &whole[8..]].concat()).collect();
    let with_extras =
        |time, _, sample: &[u8]| [element(0xEC, &[&[0; 20]]), number(0x4ABC, 1), block(1, time, 0, sample)].concat();
    let in_band = clip
        .pictures
        .iter()
        .zip(clip.access_units())
        .flat_map(|(picture, unit)| block(1, 40 * picture.shown, 0, &unit));
    for (name, parts) in [
        ("a DefaultDuration of 0", [tracks(&[&video(&clip, &number(0x23_E383, 0))]), all.clone()]),
        (
            "header stripping",
            [stripped, clusters_of(&clip, |time, _, sample| block(1, time, 0, &sample[2..])).concat()],
        ),
        ("unknown sizes", [listed.clone(), no_sizes]),
        ("block groups", [listed.clone(), clusters_of(&clip, group).concat()]),
        ("unknown elements", [listed.clone(), clusters_of(&clip, with_extras).concat()]),
        ("no record", [tracks(&[&entry(1, "V_MPEG4/ISO/AVC\0", &[], &[])]), cluster(0, &Vec::from_iter(in_band))]),
        ("zeros at the end", [listed.clone(), [all.clone(), vec![0; 999]].concat()]),
    ] {
        expect_whole(&file(&[&parts.concat()]), &clip, name);
    }
    let late = file(&[&all, &listed]);
    read(&late).expect_whole(&clip, "late tracks");
    expect_refusal(open_pipe(&late), "tracks at the end");
    for outcome in both_ways(&plain(&PLAIN.clip()).repeat(2)) {
        outcome.expect_repeated(&PLAIN.clip(), 2, "joined");
    }
}

#[test]
fn every_kind_of_lacing_is_undone() {
    let (clip, frames) = (PLAIN.clip(), [vec![1; 300], vec![2; 40], vec![3; 20]]);
    let audio = element(0xE1, &[&float(0xB5, 48_000.0), &number(0x9F, 2)]);
    let listed = tracks(&[&video(&clip, &[]), &entry(2, "A_AAC/MPEG4/LC", &[], &audio)]);
    let thirds = frames.concat().chunks(120).map(<[u8]>::to_vec).collect::<Vec<_>>();
    for (flags, sizes, expected) in
        [(2, &[255, 45, 40][..], &frames[..]), (6, &[0x41, 0x2C, 0x5E, 0xFB], &frames), (4, &[], &thirds)]
    {
        let laced = block(2, 0, flags, &[&[2], sizes, &frames.concat()].concat());
        let outcome = read(&file(&[&listed, &cluster(0, &laced), &clusters(&clip).concat()]));
        assert!(outcome.of_track(1).iter().map(|packet| &packet.data).eq(expected), "{flags}");
        assert!(outcome.of_track(1).iter().map(|packet| packet.pts.ticks()).eq([0, 1024, 2048]));
    }
    read(&file(&[&listed, &cluster(0, &block(2, 0, 2, &[2, 200, 200, 1])), &clusters(&clip).concat()]))
        .expect_damage("do not fit");
}

#[test]
fn the_description_of_the_picture_is_kept() {
    let clip = PLAIN.clip();
    let mastering = element(0x55D0, &[&float(0x55D3, 0.265), &float(0x55D9, 1000.0)]);
    let fields = [(0x55B9, 1), (0x55BA, 16), (0x55B7, 1), (0x55B8, 1), (0x55BC, 1000), (0x55BD, 400)];
    let colour = element(0x55B0, &[&fields.map(|(id, value)| number(id, value)).concat(), &mastering]);
    let sizes = [(0xB0, 64), (0xBA, 32), (0x54B0, 8), (0x54BA, 3)].map(|(id, value)| number(id, value));
    let picture = element(0xE0, &[&sizes.concat(), &colour, &element(0x7670, &[&float(0x7675, -90.0)])]);
    let reader = open(&file(&[&tracks(&[&video(&clip, &picture)]), &clusters(&clip).concat()])).unwrap();
    let video = reader.video().unwrap().1;
    assert_eq!((video.rotation, video.aspect_ratio), (Rotation::Quarter, Some(AspectRatio { width: 4, height: 3 })));
    assert_eq!((video.colour.range, video.colour.transfer, video.chroma_location), (ColourRange::Limited, 16, Some(2)));
    let display = video.hdr.mastering_display.unwrap();
    assert_eq!((display.primaries[0][0], display.max_luminance), (13_250, 10_000_000));
    assert_eq!(video.hdr.content_light, Some(mpp_core::ContentLight { max_content: 1000, max_frame_average: 400 }));
    assert_eq!(reader.creation_time(), Some(UNIX_EPOCH + Duration::from_secs(978_307_201)));
}

#[test]
fn a_yaw_mirrors_the_picture_before_it_is_turned() {
    let (clip, pose) = (PLAIN.clip(), element(0x7670, &[&float(0x7673, 180.0), &float(0x7675, 90.0)]));
    let reader =
        open(&file(&[&tracks(&[&video(&clip, &element(0xE0, &[&pose]))]), &clusters(&clip).concat()])).unwrap();
    assert_eq!(
        reader.video().map(|(_, video)| (video.rotation, video.mirrored)).unwrap(),
        (Rotation::ThreeQuarters, true)
    );
}

#[test]
fn damage_costs_at_most_its_clusters() {
    let clip = Shape { frames: 50, ..PLAIN }.clip();
    let bytes = file(&[&tracks(&[&video(&clip, &[])]), &clusters_of(&clip, group).concat()]);
    let second = place(&bytes, &CLUSTER, 1);
    for (at, bit, cause, left) in [
        (second + 18 + 2, 4, "block group has a wrong size", 50),
        (second + 2, 1, "cluster has a wrong ID", 50),
        (place(&bytes, &CLUSTER, 0) + 2, 1, "cluster has a wrong ID", 50),
        (second + 17, 0x10, "no known kind", 40),
        (second + 24, 0x10, "impossible size", 40),
    ] {
        let mut bytes = bytes.clone();
        bytes[at] ^= bit;
        for outcome in both_ways(&bytes) {
            outcome.expect_damage(cause);
            assert_eq!(outcome.whole_pictures(&clip), left, "{cause}");
        }
    }
}

/// A block of 250 MB in a file of a few hundred bytes.
pub fn huge_block() -> Vec<u8> {
    let header = [&CLUSTER[..], &UNKNOWN_SIZE, &number(0xE7, 0), &[0xA3], &(1 << 28 | 250_000_000_u32).to_be_bytes()];
    file(&[&tracks(&[&video(&PLAIN.clip(), &[])]), &header.concat(), &[0x81; 99]])
}

#[test]
fn a_file_with_no_whole_frame_is_an_error() {
    expect_refusal(open(&huge_block()), "cut short");
    expect_refusal(open_pipe(&huge_block()), "cut short");
}
