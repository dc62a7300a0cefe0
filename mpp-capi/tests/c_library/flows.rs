//! The flows of MPP's known clients. Each is run once and judged, and then in cycles under valgrind.

use mpp_core::{Coding, Frame, PixelFormat};

use crate::clients::{Client, Records, numbers, outcome};
use crate::streams::*;

fn check_encoder(name: &str, corner: Option<u8>) {
    check_pictures(&decode(Coding::H264, &Client::new(name).run_quietly(&[])), corner);
}

/// Decodes two streams of different sizes, one after the other.
fn check_decoder(name: &str, more_sums: &[&str]) {
    let records = Client::new(name).run_quietly(&[REORDERED.units(), LOW_DELAY.units()].concat());
    assert_eq!(sums(&records), [&REORDERED.sums(), &LOW_DELAY.sums(), more_sums].concat());
}

fn pieces(units: &[Vec<u8>]) -> Records {
    units.concat().chunks(700).map(Vec::from).collect()
}

#[test]
fn decoding_into_a_limited_group_survives_a_seek_and_frames_outlive_it_all() {
    check_decoder("decode_limited_group", &REORDERED.sums()[..1]);
}

#[test]
fn decoding_fills_three_committed_buffers() {
    check_decoder("decode_committed", &[]);
}

#[test]
fn a_full_decoder_still_takes_the_end() {
    let records = Client::new("decode_end_when_full").run_quietly(&LOW_DELAY.units());
    assert_eq!(sums(&records), LOW_DELAY.sums()[..4]);
}

#[test]
fn decoding_needs_no_thread() {
    check_decoder("decode_without_thread", &[]);
}

#[test]
fn decoding_by_tasks_calls_back() {
    check_decoder("decode_callback", &[]);
}

#[test]
fn callbacks_can_pace_the_feeder_take_the_frames_and_destroy_the_decoder() {
    check_decoder("decode_in_callbacks", &[]);
}

#[test]
fn decoding_goes_on_after_an_end_on_data_but_not_after_an_empty_one() {
    let outcome = Client::new("decode_again").run(&REORDERED.units());
    assert_eq!(sums(&outcome.records), REORDERED.sums().repeat(2));
    assert_eq!(outcome.log, "mpp: a packet after the end of the stream is ignored; reset the decoder first\n");
}

#[test]
fn a_forked_child_makes_its_own_decoder_and_signals_go_to_sigwait() {
    let outcome = Client::new("fork").run(&LOW_DELAY.units());
    assert_eq!(sums(&outcome.records), LOW_DELAY.sums().repeat(2));
    assert!(outcome.log.lines().count() == 1 && outcome.log.contains("before fork()"), "{}", outcome.log);
}

#[test]
fn waiting_decoders_never_wake_until_they_are_destroyed() {
    Client::new("idle").run_quietly(&[]);
}

#[test]
fn decoding_follows_an_avcc_record() {
    assert_eq!(sums(&Client::new("decode_avcc").run_quietly(&REORDERED.samples())), REORDERED.sums());
}

/// What the getters say of a frame's light, and its dynamic metadata.
type Light = ([i32; 9], Vec<u8>);

fn decode_h265(samples: &Records) -> (Records, Vec<Light>) {
    let records = Client::new("decode_h265").run_quietly(samples);
    let each = records.as_chunks().0.iter();
    let light = each.clone().map(|[values, dynamic, _, _]| (numbers(values), dynamic.clone()));
    (each.flat_map(|[_, _, frame @ ..]| frame.clone()).collect(), light.collect())
}

#[test]
fn decoding_h265_follows_an_hvcc_record_packs_ten_bits_and_tells_of_hdr() {
    for (fixture, format, expected) in [
        (H265_OPEN_GOP, PixelFormat::Nv12, [0, 2, 0, 0, 0, 0, 0, 0, 0]),
        (H265_HDR10, PixelFormat::Nv15, [1, 16, 34500, 15635, 10_000_000, 50, 1000, 400, 0]),
        (H265_HLG_422_10, PixelFormat::Nv20, [1, 18, 0, 0, 0, 0, 0, 0, 0]),
    ] {
        let (records, light) = decode_h265(&fixture.h265_samples());
        assert_eq!(sums(&records), fixture.sums());
        assert_eq!(frames(&records)[0].layout().unwrap().format(), format);
        assert_eq!(light, vec![(expected, Vec::new()); fixture.sums().len()]);
    }
}

/// The first picture has Dolby Vision's unit after it, and the second an HDR Vivid message before it.
fn with_dynamic_metadata() -> Records {
    let mut samples = H265_OPEN_GOP.h265_samples();
    samples[1].extend([0, 0, 0, 5, 0x7c, 1, 25, 8, 0x80]);
    samples[2].splice(..0, [0, 0, 0, 12, 0x4e, 1, 4, 7, 0x26, 0, 4, 0, 5, 1, 2, 0x80]);
    samples
}

#[test]
fn decoding_h265_passes_on_dynamic_metadata() {
    let marked = decode_h265(&with_dynamic_metadata()).1.into_iter().filter(|(values, _)| values[0] == 1);
    let found: Vec<_> = marked.map(|(values, dynamic)| (values[8], dynamic)).collect();
    assert_eq!(found, [(11, vec![0, 0, 0, 1, 25, 8, 0x80]), (5, vec![1, 2])]);
}

#[test]
fn decoding_takes_a_stream_cut_anywhere() {
    assert_eq!(sums(&Client::new("decode_split").run_quietly(&pieces(&LOW_DELAY.units()))), LOW_DELAY.sums());
}

#[test]
fn decoding_into_internal_buffers_packs_ten_bits() {
    let records = Client::new("decode_internal").run_quietly(&INTERLACED_422_10.units());
    assert_eq!(sums(&records), INTERLACED_422_10.sums());
    let layout = frames(&records)[0].layout().unwrap();
    assert_eq!(layout.format(), PixelFormat::Nv20);
    let planar = planar_bytes(&frames(&records)[0]);
    let first_four =
        planar.as_chunks().0[..4].iter().rfold(0, |all, &word| all << 10 | u64::from(u16::from_le_bytes(word)));
    assert_eq!(records[1][..5], first_four.to_le_bytes()[..5]);
}

#[test]
fn decoding_gives_a_frame_for_each_field_if_asked() {
    let pictures = frames(&Client::new("decode_fields").run_quietly(&INTERLACED.units()));
    let woven = decode(Coding::H264, &INTERLACED.units());
    assert_eq!(pictures.len(), 2 * woven.len());
    for (pair, woven) in pictures.chunks(2).zip(&woven) {
        let row = |frame: &Frame, row| frame.read().unwrap().rows().nth(row).unwrap().to_vec();
        let keeps = |number| pair.iter().any(|picture| row(picture, number) == row(woven, number));
        assert!(keeps(10) && keeps(11) && planar_bytes(&pair[0]) != planar_bytes(&pair[1]));
    }
}

#[test]
fn encoding_honours_a_frames_offsets_and_sends_headers_that_could_not_be_fetched() {
    check_pictures(&decode(Coding::H264, &Client::new("encode_window").run(&[]).records), None);
}

#[test]
fn encoding_blocks_until_the_frame_is_free() {
    check_encoder("encode_blocking", None);
}

#[test]
fn encoding_with_look_ahead_never_blocks_on_a_held_frame() {
    check_encoder("encode_look_ahead", None);
}

#[test]
fn encoding_without_blocking_brings_frames_back() {
    check_encoder("encode_non_blocking", None);
}

#[test]
fn encoding_fills_the_programs_packet_slice_by_slice() {
    check_encoder("encode_partitions", None);
}

#[test]
fn encoding_obeys_the_structure_commands() {
    check_encoder("encode_structures", Some(200));
}

#[test]
fn encoding_h265_takes_its_keys_and_its_structure() {
    let outcome = Client::new("encode_h265").run(&[]);
    check_pictures(&decode(Coding::H265, &outcome.records), None);
    assert!(outcome.log.lines().count() == 1 && outcome.log.contains("h265:level"), "{}", outcome.log);
}

#[test]
fn an_osd_that_cannot_all_be_drawn_costs_no_frame_and_is_named_once() {
    let outcome = Client::new("encode_masks").run(&[]);
    let frames = decode(Coding::H264, &outcome.records);
    assert_eq!(frames.len(), 2);
    for frame in frames {
        let pixels = frame.read().unwrap();
        let luma = pixels.planes::<u8>()[0];
        for (x, y, expected) in [(8, 8, 235), (56, 24, 235), (56, 36, 16)] {
            assert!(luma.row(y)[x].abs_diff(expected) < 8, "{} at {x}, {y}", luma.row(y)[x]);
        }
    }
    assert_eq!(["num_region is over 8", "outside the picture"].map(|words| outcome.log.matches(words).count()), [1, 1]);
}

#[test]
fn a_key_that_is_left_to_the_encoder_can_be_set_to_the_value_that_it_shows() {
    let pictures = Client::new("encode_shown_values").run_quietly(&[]);
    let differs: Vec<_> = pictures[1..].iter().map(|picture| *picture != pictures[0]).collect();
    assert_eq!(differs, [true; 4]);
}

/// Three files, a bad one among them, and one with tables alone.
fn jpeg_files() -> Records {
    let mut files = Client::new("encode_jpeg").run_quietly(&[]);
    files.truncate(3);
    let tables = [&[0xff, 0xd8, 0xff, 0xdb, 0, 67, 3][..], &[1; 64], &[0xff, 0xd9]].concat();
    files.splice(1..1, [b"no JPEG file".to_vec()]);
    files.push(tables);
    files
}

#[test]
fn jpeg_encoding_takes_each_way_to_give_a_quality() {
    let files = Client::new("encode_jpeg").run_quietly(&[]);
    check_pictures(&decode(Coding::Jpeg, &files), None);
    let first_step = |file: &Vec<u8>| file[file.windows(2).position(|marker| marker == [0xff, 0xdb]).unwrap() + 5];
    // Annex K starts with 16, which qualities of 100, 90, 70 and 80 scale so.
    assert_eq!(files[..5].iter().map(first_step).collect::<Vec<_>>(), [1, 3, 10, 5, 6]);
}

#[test]
fn jpeg_decoding_works_by_task_by_packet_meta_and_by_put_and_get() {
    let files = jpeg_files();
    let expected: Vec<_> =
        [0, 2, 3].map(|good| planar_bytes(&decode(Coding::Jpeg, &vec![files[good].clone()])[0])).into();
    for name in ["decode_jpeg_task", "decode_jpeg_packet", "decode_jpeg_plain"] {
        let outcome = Client::new(name).run(&files);
        let (failures, pictures): (Records, Records) =
            outcome.records.into_iter().partition(|record| record.len() == 8);
        assert_eq!(frames(&pictures).iter().map(planar_bytes).collect::<Vec<_>>(), expected, "{name}");
        let failed: &[_] = if name.ends_with("plain") { &[] } else { &[1i64.to_ne_bytes(), 4i64.to_ne_bytes()] };
        assert_eq!(failures, failed, "{name}");
        assert_eq!(outcome.log.lines().count(), 1, "{name}: {}", outcome.log);
    }
}

#[test]
fn the_isp_entries_reach_the_processor() {
    let pictures = frames(&Client::new("process").run_quietly(&[]));
    let (converted, rest) = pictures.split_first().unwrap();
    let layout = converted.layout().unwrap();
    assert_eq!((layout.format(), layout.width(), layout.hor_stride()), (PixelFormat::Yuyv, 32, 96));
    // Without saturation there is no colour, and the middle of the ramp stays where it was.
    let bytes = planar_bytes(converted);
    assert!(bytes[32 * 20..].iter().all(|&chroma| chroma == 128) && bytes[32 * 10 + 16].abs_diff(73) <= 1, "{bytes:?}");
    let fields: Vec<_> = rest.iter().map(|picture| planar_bytes(picture)[64 * 20 + 32]).collect();
    assert_eq!(fields.len(), 24);
    assert!(fields.iter().zip(0..).all(|(&luma, field)| luma.abs_diff(72 + field / 2 * 8) <= 8), "{fields:?}");
}

#[test]
fn objects_behave_as_mpps_and_the_log_takes_arguments() {
    assert_eq!(Client::new("objects").run(&[]).log, "objects: run: 1 two 3.0 4 5 6\n");
}

#[test]
fn misuse_gives_codes_and_the_log_names_it() {
    let client = Client::new("misuse");
    let log = client.run(&[]).log;
    #[rustfmt::skip]
    let names = [
        "mpp_frame_deinit", "KEY_TEMPORAL_ID", "MPP_VIDEO_CodingVP9", "MPP_DEC_SET_VC1_EXTRA_DATA", "rc:nonsense",
        "vp8:qp_init", "rc:bps_target",
    ];
    for name in names {
        assert!(log.contains(name), "{name} is not in:\n{log}");
    }
    assert_eq!(outcome(client.command(&[]).env("mpp_log_level", "7")).log, "");
}

#[test]
fn the_environment_picks_the_back_end_and_the_pool() {
    let client = Client::new("encode_plain");
    let run = |name, value| outcome(client.command(&[]).env(name, value));
    let (one, three, model) = (run("MPP_THREADS", "1"), run("MPP_THREADS", "3"), run("MPP_BACKEND", "soc-model"));
    assert_eq!((&one.records, &*one.log), (&three.records, "2 threads\n"));
    assert_ne!(three.log, one.log);
    assert_ne!(model.records, one.records);
    assert_eq!(decode(Coding::H264, &model.records).len(), one.records.len());
    let refused = client.command(&[]).env("MPP_BACKEND", "nonsense").output().unwrap();
    assert!(!refused.status.success() && String::from_utf8_lossy(&refused.stderr).contains("MPP_BACKEND"));
}

macro_rules! cycles {
    ($($name:ident: $input:expr,)+) => {
        mod cycles_stay_flat {
            use super::*;
            $(
                #[test]
                #[ignore = "needs valgrind"]
                fn $name() {
                    Client::new(stringify!($name)).cycle_under_valgrind(&$input);
                }
            )+
        }
    };
}

cycles! {
    decode_limited_group: LOW_DELAY.units()[..2],
    decode_committed: LOW_DELAY.units()[..2],
    decode_without_thread: LOW_DELAY.units()[..2],
    decode_callback: LOW_DELAY.units()[..2],
    decode_again: LOW_DELAY.units()[..2],
    decode_avcc: REORDERED.samples()[..3],
    decode_h265: with_dynamic_metadata()[..3],
    decode_split: pieces(&LOW_DELAY.units()[..2]),
    decode_internal: LOW_DELAY.units()[..2],
    encode_blocking: [],
    encode_look_ahead: [],
    encode_non_blocking: [],
    encode_partitions: [],
    encode_structures: [],
    encode_h265: [],
    encode_jpeg: [],
    decode_jpeg_task: jpeg_files()[..2],
    decode_jpeg_packet: jpeg_files()[..2],
    decode_jpeg_plain: jpeg_files()[..2],
    process: [],
    objects: [],
    misuse: [],
    newer_functions: [],
}
