//! FFmpeg as the judge of our streams, and for H.265 libde265 too.

use std::io::Write;
use std::process::Command;

use mpp_core::encode::{MarkLongTerm, Osd, OsdRegion, RegionQp, Roi, RoiRegion, SliceMode, UseLongTerm};
use mpp_core::{Coding, EncoderConfig, Frame, Layout, Packet, PixelFormat, Rect};

use super::input::in_layout;
use super::look_ahead::Delayed;
use super::support::{self, Run, also_for_h265, config, either, joined, noise, with_keys, with_meta};

/// With this variable set, every stream that a test verifies goes through FFmpeg too.
const SWITCH: &str = "MPP_TEST_WITH_FFMPEG";

pub fn is_wanted() -> bool {
    std::env::var_os(SWITCH).is_some()
}

/// Checks that FFmpeg decodes `packets` to `frames` without a complaint.
#[track_caller]
pub fn verify(packets: &[&Packet], frames: &[Frame]) {
    // FFmpeg would convert frames to the size and range of the first.
    let mut packets = packets.iter().copied();
    for alike in frames.chunk_by(|a, b| (a.layout(), a.colour) == (b.layout(), b.colour)) {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let own: Vec<_> = packets.by_ref().take(alike.len()).collect();
        file.write_all(&joined(own.iter().copied())).unwrap();
        let decoded = Command::new("ffmpeg")
            .args("-nostdin -v error -err_detect explode -xerror -threads 1 -r 30 -f".split(' '))
            .args([either("h264", "hevc"), "-i"])
            .arg(file.path())
            .args("-fps_mode passthrough -f rawvideo -".split(' '))
            .output()
            .unwrap();
        assert!(decoded.status.success() && decoded.stderr.is_empty(), "{}", String::from_utf8_lossy(&decoded.stderr));
        compare("FFmpeg", &decoded.stdout, alike, true);
        if support::coding() == Coding::H265 {
            verify_with_libde265(&own, alike);
        }
    }
}

/// Version 1.0.11 has two faults to avoid. It loses its references at a repeated parameter set, which 7.4.2.4.2 allows.
/// And where filters do not cross slices, its offsets for chroma stop at the wrong edges.
#[track_caller]
fn verify_with_libde265(packets: &[&Packet], frames: &[Frame]) {
    let ([mut input, output], mut has_slices) = ([(); 2].map(|()| tempfile::NamedTempFile::new().unwrap()), false);
    for packet in packets {
        let types = support::unit_types(packet);
        has_slices |= types.iter().filter(|&&kind| kind < 32).count() > 1;
        let is_needed = |kind| types.contains(&support::idr_type()) || !support::header_types().contains(kind);
        for (unit, _) in support::units(packet.data()).into_iter().zip(&types).filter(|(_, kind)| is_needed(*kind)) {
            input.write_all(&[&[0, 0, 0, 1], unit].concat()).unwrap();
        }
    }
    let decoded =
        Command::new("libde265-dec265").args(["-q", "-o"]).args([output.path(), input.path()]).output().unwrap();
    let said = String::from_utf8_lossy(&decoded.stderr);
    assert!(decoded.status.success() && !said.contains("WARNING"), "libde265: {said}");
    compare("libde265", &std::fs::read(output).unwrap(), frames, !has_slices);
}

#[track_caller]
fn compare(decoder: &str, theirs: &[u8], ours: &[Frame], with_chroma: bool) {
    let own = ours[0].layout().unwrap();
    let format = PixelFormat::planar(own.format().chroma(), own.format().bit_depth()).unwrap();
    let planar = Layout::new(format, own.width(), own.height()).unwrap();
    let length = if with_chroma { planar.size() } else { planar.size() / 3 * 2 };
    assert_eq!(theirs.len(), ours.len() * planar.size(), "{decoder}");
    for (number, (theirs, ours)) in theirs.chunks(planar.size()).zip(ours).enumerate() {
        let ours = support::samples(&in_layout(ours, planar));
        assert!(theirs[..length] == ours[..length], "{decoder}'s picture {number} differs");
    }
}

fn verify_with_both(run: &Run) {
    verify(&run.packets.iter().filter(|packet| !packet.is_empty()).collect::<Vec<_>>(), &run.verify());
}

#[test]
#[ignore = "needs FFmpeg"]
fn it_decodes_the_stream_of_every_other_test() {
    let tests = Command::new(std::env::current_exe().unwrap()).arg("encoder::").env(SWITCH, "1").output().unwrap();
    let report = String::from_utf8_lossy(&tests.stdout);
    assert!(tests.status.success() && report.contains("encoder::rate::"), "{report}");
}

#[test]
#[ignore = "needs FFmpeg"]
fn it_decodes_large_pictures() {
    for (width, height, frames) in [(2592, 1944, 4), (7680, 4320, 2)] {
        verify_with_both(&Run::of_scene(&format!("prep:width={width} prep:height={height}"), frames));
    }
}

/// Each line is a choice, of which the first is the likeliest.
const H264_CHOICES: &[&[&str]] = &[
    &["", "h264:profile=66", "h264:profile=77", "h264:profile=100 h264:cabac_en=0", "h264:trans8x8=0"],
    &["", "h264:cabac_idc=1", "h264:cabac_idc=2"],
    &["", "h264:const_intra=1", "h264:scaling_list=1", "h264:cb_qp_offset=-9", "h264:cr_qp_offset=12"],
    &["", "h264:dblk_disable=1", "h264:dblk_disable=2", "h264:dblk_alpha=-3 h264:dblk_beta=5"],
    &[
        "",
        "h264:poc_type=0 h264:log2_max_poc_lsb=0",
        "h264:log2_max_frm_num=0",
        "h264:prefix_mode=1",
        "h264:sei_mode=1",
    ],
    &["", "split:mode=1 split:arg=150", "split:mode=2 split:arg=7", "split:mode=2 split:arg=20 split:out=1"],
];

const H265_CHOICES: &[&[&str]] = &[
    &["h265:profile=main", "h265:profile=main10", "h265:profile=auto"],
    &["h265:lcu_size=64", "h265:lcu_size=64", "h265:lcu_size=32"],
    &["h265:zones=2", "h265:zones=auto", "h265:zones=8"],
    &["", "h265:const_intra=1", "h265:scaling_list=1", "h265:cb_qp_offset=-12", "h265:cr_qp_offset=12"],
    &["", "h265:dblk_disable=1", "h265:dblk_alpha=-3 h265:dblk_beta=5", "h265:dblk_alpha=6 h265:dblk_beta=-6"],
    &["", "h265:sao_luma_disable=1", "h265:sao_chroma_disable=1", "h265:sao_luma_disable=1 h265:sao_chroma_disable=1"],
    &["", "h265:lpf_acs_sli_en=0", "h265:sei_mode=1", "h265:tier=high h265:level=123"],
    &["", "split:mode=1 split:arg=500", "split:mode=2 split:arg=1", "split:mode=2 split:arg=4 split:out=1"],
];

const SHARED_CHOICES: &[&[&str]] = &[
    &["", "base:preset=fastest", "base:preset=quality"],
    &[
        "rc:mode=0",
        "rc:mode=1",
        "rc:mode=3",
        "rc:mode=2 rc:qp_init=1",
        "rc:mode=2 rc:qp_init=30",
        "rc:mode=2 rc:qp_init=51",
    ],
    &["", "rc:bps_target=8000", "rc:bps_target=150000", "rc:bps_target=20000000"],
    &[
        "",
        "rc:buffer_ms=0",
        "rc:drop_mode=1",
        "rc:drop_mode=2",
        "rc:super_mode=2 rc:super_p_thd=3000",
        "rc:super_mode=3 rc:super_p_thd=9000",
    ],
    &["rc:gop=0", "rc:gop=1", "rc:gop=7", "rc:gop=24"],
    &[
        "",
        "rc:ref_cfg=layers2",
        "rc:ref_cfg=layers3",
        "rc:ref_cfg=layers4",
        "rc:ref_cfg=smart4",
        "rc:ref_cfg=0:back2,1:prev,lt5@2+5:long",
    ],
    &["", "own:max_ltr=2", "rc:refresh_en=1", "rc:refresh_en=1 rc:refresh_mode=1"],
    &["", "prep:rotation=1", "prep:rotation=2 prep:flip=1", "prep:range=2", "rc:fps_out_num=20"],
    &["", "prep:format=i420", "prep:format=yuyv", "prep:format=bgra8888", "prep:format=p016"],
];

fn choices() -> Vec<&'static [&'static str]> {
    [either(H264_CHOICES, H265_CHOICES), SHARED_CHOICES].concat()
}

/// Whether FFmpeg 5.1 departs from H.265 on such streams. It clips the QP of chroma's deblocking to 57, which
/// 8.7.2.5.5 does not, and its constrained intra prediction goes wrong at the edges of slices and, rarely, with coding
/// tree units of 32x32, where it has made 127 from neighbours that were all 128.
fn misleads_ffmpeg(config: &EncoderConfig) -> bool {
    let h265 = &config.h265;
    let chroma_offset = h265.cb_qp_offset.max(h265.cr_qp_offset.unwrap_or(0));
    let is_cut_finer = config.slices.mode != SliceMode::Whole || h265.ctu_size == 32;
    (chroma_offset > 6 && h265.filter_tc < 0) || (h265.constrained_intra && is_cut_finer)
}

/// `config` with one more random choice, unless that would be refused or FFmpeg could not judge it.
fn vary(config: EncoderConfig, choices: &[&str], rng: &mut fastrand::Rng) -> EncoderConfig {
    let choice = if rng.u8(..4) == 0 { choices[0] } else { choices[rng.usize(..choices.len())] };
    Some(with_keys(config.clone(), choice))
        .filter(|varied| varied.check().is_ok() && !misleads_ffmpeg(varied))
        .unwrap_or(config)
}

fn random_frame(config: &EncoderConfig, usual: Frame, rng: &mut fastrand::Rng) -> Frame {
    let source = if rng.u8(..12) == 0 { noise(config.input.width, config.input.height, 1) } else { usual };
    let frame = in_layout(&source, config.input.layout().unwrap());
    let (width, height) = config.input.coded_size();
    let (left, top) = (rng.usize(..width), rng.usize(..height));
    let area = Rect { left, top, width: rng.usize(1..=width - left), height: rng.usize(1..=height - top) };
    let qp = if rng.bool() { RegionQp::Absolute(rng.u8(..=51)) } else { RegionQp::Relative(rng.i8(-51..=51)) };
    match rng.u8(..10) {
        0 | 1 => with_meta(frame, Roi(vec![RoiRegion::new(area, qp).with_force_intra(rng.bool())])),
        2 => with_meta(frame, Osd(vec![OsdRegion::new(area, vec![rng.u8(..); area.width * area.height])])),
        3 | 4 if config.gop.long_term_frames > 0 => with_meta(frame, MarkLongTerm(rng.u8(..2))),
        5 if config.gop.long_term_frames > 0 => with_meta(frame, UseLongTerm(rng.u8(..2))),
        _ => frame,
    }
}

fn random_run(seed: u64) -> Run {
    let mut rng = fastrand::Rng::with_seed(seed);
    let size = config(&format!("prep:width={} prep:height={}", 2 * rng.usize(8..100), 2 * rng.usize(8..80)));
    let mut run = Run::with(choices().iter().fold(size, |config, choices| vary(config, choices, &mut rng)));
    for _ in 0..40 {
        if rng.u8(..16) == 0 {
            let choices = rng.choice(choices()).unwrap();
            run.encoder.set_config(vary(run.encoder.config(), choices, &mut rng)).unwrap();
        }
        run.code(random_frame(&run.encoder.config(), run.next_frame(), &mut rng));
    }
    run
}

/// What goes with the [`choices`] in a stream with delay.
const DELAY_CHOICES: &[&[&str]] = &[
    &["rc:lookahead=20", "rc:lookahead=1", "rc:lookahead=3", "rc:lookahead=8", "rc:lookahead=250"],
    &["", "rc:b_frames=0", "rc:b_frames=1", "rc:b_frames=2", "rc:b_frames=3", "rc:b_frames=5", "rc:scene_cut=0"],
    &["", "rc:mode=crf rc:crf=1", "rc:mode=crf rc:crf=22.5", "rc:mode=crf rc:crf=36", "rc:mode=crf rc:crf=51"],
];

fn random_delayed_run(seed: u64) -> Delayed {
    let mut rng = fastrand::Rng::with_seed(seed);
    let size = config(&format!("prep:width={} prep:height={}", 2 * rng.usize(1..100), 2 * rng.usize(1..80)));
    let all: Vec<_> = [&DELAY_CHOICES[..2], &choices(), &DELAY_CHOICES[2..]].concat();
    let mut run = Delayed::with(all.iter().fold(size, |config, choices| vary(config, choices, &mut rng)));
    for _ in 0..50 {
        match rng.u8(..40) {
            0 => run.encoder.set_config(vary(run.encoder.config(), all[rng.usize(..all.len())], &mut rng)).unwrap(),
            1 => run.encoder.request_idr(),
            _ => {}
        }
        run.put(random_frame(&run.encoder.config(), run.next_frame(), &mut rng));
    }
    run
}

#[test]
#[ignore = "needs FFmpeg"]
fn it_decodes_a_seeded_spread_of_settings_with_look_ahead() {
    for seed in 100..either(250, 180) {
        println!("seed {seed}");
        let mut run = random_delayed_run(seed);
        let frames = run.finish();
        verify(&run.packets.iter().filter(|packet| !packet.is_empty()).collect::<Vec<_>>(), &frames);
    }
}

#[test]
fn our_decoder_decodes_a_few_random_settings() {
    for seed in 0..either(12, 6) {
        println!("seed {seed}");
        random_run(seed).verify();
        random_delayed_run(seed).finish();
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn it_decodes_a_seeded_spread_of_settings() {
    for seed in 100..either(300, 220) {
        println!("seed {seed}");
        verify_with_both(&random_run(seed));
    }
}

#[test]
#[ignore = "needs libde265"]
fn libde265_decodes_what_misleads_ffmpeg() {
    support::as_h265(|| {
        let mut rng = fastrand::Rng::with_seed(1);
        for keys in [
            "h265:const_intra=1 split:mode=2 split:arg=2",
            "h265:const_intra=1 h265:lcu_size=32",
            "h265:const_intra=1 split:mode=1 split:arg=500 h265:profile=main10",
            "h265:cr_qp_offset=12 h265:dblk_beta=-6 rc:mode=fixqp rc:qp_init=50",
        ] {
            let mut run = Run::new(keys);
            for _ in 0..30 {
                run.code(random_frame(&run.encoder.config(), run.next_frame(), &mut rng));
            }
            verify_with_libde265(&run.packets.iter().collect::<Vec<_>>(), &run.verify());
        }
    });
}

also_for_h265! {
    our_decoder_decodes_a_few_random_settings,
    #[ignore = "needs FFmpeg and libde265"]
    it_decodes_large_pictures,
    #[ignore = "needs FFmpeg and libde265"]
    it_decodes_a_seeded_spread_of_settings,
    #[ignore = "needs FFmpeg and libde265"]
    it_decodes_a_seeded_spread_of_settings_with_look_ahead,
}
