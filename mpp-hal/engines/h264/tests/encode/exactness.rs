//! The bytes are the same however they are made, and decode to the reconstruction.

use std::process::Command;

use fastrand::Rng;
use mpp_codec::encode::RegionQp;
use mpp_codec::h264::encode::{EncodeJob, QpRegion};
use mpp_simd::CpuLevel;

use crate::support::{Case, Coded, PRESETS, Scene, Threads};

fn random_case(rng: &mut Rng) -> Case {
    let scenes = [
        Scene::Patches,
        Scene::Patches,
        Scene::Pan(9.3, -4.6),
        Scene::Fade,
        Scene::Noise,
        Scene::Extremes(1 << rng.u8(..5)),
    ];
    let (scene, size) = (scenes[rng.usize(..scenes.len())], [2 * rng.usize(8..110), 2 * rng.usize(8..60)]);
    let qp = rng.u8(1..=51);
    let offset = rng.i8(-12..=12);
    let choices = [
        PRESETS.map(|preset| format!("base:preset={preset}")).to_vec(),
        vec![format!("rc:mode=2 rc:qp_init={qp}"), format!("rc:mode=1 rc:bps_target={}", 20_000 * u32::from(qp))],
        vec![
            String::new(),
            "h264:profile=66".into(),
            format!("h264:profile=77 h264:cabac_idc={} h264:cb_qp_offset={offset}", qp % 3),
            format!("h264:cabac_en=0 h264:cr_qp_offset={offset}"),
            "h264:scaling_list=1".into(),
        ],
        vec![String::new(), "h264:const_intra=1".into(), format!("h264:dblk_alpha={} h264:dblk_beta=2", offset / 2)],
        [0, 0, 1, 2].map(|mode| format!("h264:dblk_disable={mode}")).to_vec(),
        vec![
            String::new(),
            format!("split:mode=1 split:arg={}", rng.u32(200..900)),
            format!("split:mode=2 split:arg={}", rng.u32(1..30)),
        ],
        vec![String::new(), "rc:gop=5".into(), format!("rc:refresh_en=1 rc:refresh_mode={} rc:refresh_num=2", qp % 2)],
    ];
    let keys: Vec<String> =
        choices.into_iter().map(|mut options| options.swap_remove(rng.usize(..options.len()))).collect();
    Case { scene, size, frames: 8, keys: keys.join(" ") }
}

/// A case with B pictures, unless its scene or its other keys rule them out.
fn random_delayed_case(rng: &mut Rng) -> Case {
    let mut case = random_case(rng);
    while case.keys.contains("refresh") || case.keys.contains("profile=66") {
        case = random_case(rng);
    }
    case.keys += &format!(" rc:lookahead={} rc:b_frames={}", rng.u8(3..14), rng.u8(1..=7));
    if rng.bool() {
        case.keys += &format!(" rc:mode=16 rc:crf={}", rng.u8(5..45));
    }
    let scenes = [case.scene, Scene::Patches, Scene::Pan(2.3, -0.6), Scene::Grain];
    Case { scene: scenes[rng.usize(..scenes.len())], frames: 14, ..case }
}

/// Gives some pictures a region of interest.
fn add_region(job: &mut EncodeJob) {
    let mut rng = Rng::with_seed(job.id.0 + job.width as u64);
    if rng.u8(..4) == 0 {
        let (column, row, qp) =
            (rng.usize(..job.columns()), rng.usize(..job.rows()), RegionQp::Absolute(rng.u8(..=51)));
        job.regions.push(QpRegion { columns: column..column + 3, rows: row..row + 2, qp, force_intra: rng.bool() });
    }
}

#[test]
fn no_cpu_level_or_thread_count_changes_anything() {
    let mut rng = Rng::with_seed(1);
    for round in 0..18 {
        let case = if round < 12 { random_case(&mut rng) } else { random_delayed_case(&mut rng) };
        let expected = case.code_with(CpuLevel::current(), &Threads(1), add_region);
        for (level, threads) in CpuLevel::supported().into_iter().zip([5, 3, 2]) {
            assert!(
                case.code_with(level, &Threads(threads), add_region) == expected,
                "{level:?} on {threads}: {case:?}"
            );
        }
    }
}

/// FFmpeg's plain code computes in 32 bits, so it also shows where a transform leaves the 16 that the standard allows.
fn assert_ffmpeg_agrees(case: &Case, coded: &Coded) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &coded.stream).unwrap();
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args("-nostdin -v error -cpuflags 0 -threads 1 -err_detect explode -f h264 -i".split(' ')).arg(file.path());
    let output = ffmpeg.args("-fps_mode passthrough -pix_fmt nv12 -f rawvideo -".split(' ')).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{case:?}");
    assert!(output.stdout == coded.reconstruction, "{case:?}");
}

#[test]
#[ignore = "needs FFmpeg"]
fn ffmpeg_decodes_random_cases_to_the_reconstruction() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..200 {
        let case = random_case(&mut rng);
        assert_ffmpeg_agrees(&case, &case.code_with(CpuLevel::current(), &Threads(2), add_region));
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn ffmpeg_decodes_b_pictures_to_the_reconstruction() {
    let (mut rng, mut b_pictures) = (Rng::with_seed(3), 0);
    for _ in 0..80 {
        let case = random_delayed_case(&mut rng);
        let coded = case.code_with(CpuLevel::current(), &Threads(2), |job| {
            b_pictures += usize::from(job.future.is_some());
            add_region(job);
        });
        assert_ffmpeg_agrees(&case, &coded);
    }
    assert!(b_pictures > 300, "{b_pictures}");
}

#[test]
#[ignore = "needs FFmpeg"]
fn ffmpeg_decodes_the_extremes_of_samples_qp_and_size() {
    let mut cases = Vec::new();
    for preset in PRESETS.map(|preset| format!("base:preset={preset}")) {
        for (square, tools) in
            [(1, ""), (2, "h264:scaling_list=1"), (3, "h264:profile=66"), (4, ""), (16, "h264:cabac_en=0")]
        {
            cases.extend(
                [1, 45, 51]
                    .map(|qp| Case::at_qp(Scene::Extremes(square), [640, 368], 4, qp, &format!("{preset} {tools}"))),
            );
        }
        cases.extend([[16, 16], [16, 400], [4000, 16]].map(|size| Case::at_qp(Scene::Patches, size, 4, 26, &preset)));
    }
    cases.push(Case::at_qp(Scene::Patches, [7680, 4320], 2, 30, ""));
    for case in cases {
        assert_ffmpeg_agrees(&case, &case.code_with(CpuLevel::current(), &Threads(2), |_| {}));
    }
}
