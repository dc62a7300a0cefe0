//! What real clients were seen to count on beyond MPP's manual, their mistakes included.

use mpp_core::{Coding, PixelFormat};

use crate::clients::{Client, Outcome, numbers, outcome, whole_outcome};
use crate::streams::*;

fn text(record: &[u8]) -> &str {
    str::from_utf8(record).unwrap()
}

fn expect_one_line(log: &str, words: &str) {
    assert!(log.lines().count() == 1 && log.contains(words), "{log}");
}

#[test]
fn a_handle_can_be_read_through_and_is_never_written_to() {
    let log = Client::new("read_through_handles").run(&[]).log;
    assert_eq!(log.matches("a handle was given where an address is needed").count(), 7 * 9, "{log}");
}

#[test]
fn a_short_poll_for_a_jpeg_task_outlasts_a_slow_sink_and_a_pause() {
    let file = Client::new("encode_jpeg").run_quietly(&[]).swap_remove(0);
    let expected = planar_bytes(&decode(Coding::Jpeg, &vec![file.clone()])[0]);
    let pictures = frames(&Client::new("decode_jpeg_slow_sink").run_quietly(&[file]));
    assert_eq!(pictures.iter().map(planar_bytes).collect::<Vec<_>>(), vec![expected; 17]);
}

#[test]
fn the_demos_find_their_rate_controls_and_their_system_layer() {
    let Outcome { records, log } = Client::new("demo_support").run(&[]);
    let version = concat!("MPP in Rust ", env!("CARGO_PKG_VERSION"));
    assert_eq!(text(&records[0]), version);
    let (refusal, rest) = log.split_once('\n').unwrap();
    assert!(refusal.contains("\"mine\" is no rate control"), "{log}");
    assert_eq!(rest, format!("mpp: version: {version}\nmpp: debugging\n"));
}

#[test]
fn mpp_exact_flags_the_last_picture_keeps_nv12_and_takes_mpps_uuid() {
    let client = Client::new("exact");
    let [planar, nv12] = [PixelFormat::I420, PixelFormat::Nv12].map(|format| format.code().unwrap() as i32);
    for fixture in [REORDERED, LOW_DELAY] {
        for (switch, flagged, format, uuid) in [
            ("0", 0, planar, 0x6d70_7020_7573_4572_a064_6174_6120_5253_u128),
            ("1", 1, nv12, 0xfe39_ac4c_4a8e_4b4b_85d9_b2a2_4fa1_195b),
        ] {
            let Outcome { records, log } = outcome(client.command(&fixture.units()).env("MPP_EXACT", switch));
            let ends: Vec<_> = records[..3].iter().map(|record| numbers(record)).collect();
            assert_eq!(ends, [[30, flagged, format], [30, flagged, format], [30, 0, format]]);
            assert_eq!((&records[3][..], &*log), (&uuid.to_be_bytes()[..], ""));
        }
    }
}

#[test]
fn a_frames_own_strides_place_its_planes() {
    let Outcome { records, log } = Client::new("encode_strides").run(&[]);
    check_pictures(&decode(Coding::H264, &records), None);
    expect_one_line(&log, "strides do not fit");
}

#[test]
fn committing_read_only_descriptors_names_the_remedy_once_and_stalls_nobody() {
    let log = Client::new("decode_read_only").run(&LOW_DELAY.units()).log;
    expect_one_line(&log, "DRM_RDWR");
}

#[test]
fn flags_choose_the_heap_and_uncached_memory_holds_no_references() {
    let client = Client::new("heaps");
    let rockchip = "system-uncached system-uncached-dma32 system system-dma32 \
        cma-uncached cma-uncached-dma32 cma cma-dma32";
    let mainline = "system system system system linux,cma linux,cma linux,cma linux,cma";
    // Memory that is cached against the program's wish is written back before it is read.
    for (heaps, chosen, operations, notice) in [
        (rockchip, rockchip, "Rr", None),
        ("system linux,cma", mainline, "wRr", None),
        ("system", ["system"; 8].join(" ").as_str(), "wRr", Some("CONFIG_DMABUF_HEAPS_CMA")),
        ("system!", "", "", Some("/dev/dma_heap/system cannot be opened: Permission denied")),
        ("", "", "", Some("CONFIG_DMABUF_HEAPS_SYSTEM")),
    ] {
        let mut command = client.command(&LOW_DELAY.units());
        let Outcome { mut records, log } = whole_outcome(command.env("HEAPS", format!(" {heaps} ")));
        let pictures = records.split_off(2);
        assert_eq!([text(&records[0]).trim(), text(&records[1])], [chosen, operations]);
        assert_eq!(sums(&pictures), LOW_DELAY.sums().repeat(2), "{heaps}");
        notice.map_or_else(|| assert_eq!(log, ""), |words| expect_one_line(&log, words));
    }
}

#[test]
fn settings_that_mpp_does_not_check_cost_no_group() {
    let Outcome { records, log } = Client::new("encode_lenient").run(&[]);
    expect_one_line(&log, "rc:ref_cfg");
    // Each stream opens with a start code, the SPS's header and `profile_idc`.
    assert_eq!([0, 2, 3].map(|stream| records[stream][5]), [66, 66, 100]);
    let first_picture = |stream: usize| decode(Coding::H264, &vec![records[stream].clone()]).remove(0);
    let frame_rate = |stream| first_picture(stream).meta.get::<mpp_core::PictureInfo>().unwrap().frame_rate;
    assert!(frame_rate(0).is_some() && frame_rate(4).is_none());
    // The ramp starts at 20, and rises by 63 across and by 39 down.
    for (stream, corner) in [(5, 83), (6, 59), (7, 122)] {
        assert!(planar_bytes(&first_picture(stream))[0].abs_diff(corner) < 6, "stream {stream}");
    }
}

#[test]
fn long_term_pictures_need_no_key_and_packets_tell_the_bit_rate() {
    let Outcome { records, log } = Client::new("encode_long_term").run(&[]);
    assert_eq!(records.len(), 36);
    for (stream, coding) in records.chunks(12).zip([Coding::H264, Coding::H265, Coding::H264]) {
        check_pictures(&decode(coding, &stream.to_vec()), None);
    }
    let keys: Vec<_> = log.lines().map(|line| line.split_once(" is passed over").unwrap().0).collect();
    assert_eq!(keys, ["mpp: KEY_ENC_MARK_LTR", "mpp: KEY_ENC_USE_LTR"], "{log}");
}

#[test]
fn a_healthy_run_prints_nothing() {
    Client::new("healthy").run_quietly(&[]);
}

#[test]
fn newer_functions_log_to_a_callback_discard_and_copy() {
    let Outcome { records, log } = Client::new("newer_functions").run(&[]);
    let lines = "3 - log_to_a_callback mine 2.5\n2 mpp - mpp_enc_cfg_set_s32: there is no key %s%n\n";
    assert_eq!((text(&records[0]), &*log), (lines, "mpp: on standard error again\n"));
}
