//! Each tool has its effect.

use mpp_codec::h264::encode::EncodeJob;
use mpp_simd::CpuLevel;

use crate::support::{Case, PRESETS, Scene, Threads};

const SIZE: [usize; 2] = [320, 192];

#[test]
fn more_effort_gives_fewer_bits_at_equal_error() {
    let [fastest, fast, quality] = PRESETS.map(|preset| {
        let case = Case::at_qp(Scene::Patches, SIZE, 6, 28, &format!("base:preset={preset}"));
        let coded = case.code_with(CpuLevel::current(), &Threads(1), |job| job.wanted.squared_error = true);
        let error: u64 = coded.results.iter().flat_map(|result| result.squared_error.unwrap()).sum();
        // Size goes about as the inverse root of the error.
        coded.stream.len() as f64 * (error as f64).sqrt()
    });
    assert!(quality < fast && fast < fastest, "{quality} {fast} {fastest}");
}

#[test]
fn the_search_finds_fractions_and_far_motion() {
    for (right, down) in [(1.25, -0.75), (-37.0, 9.5)] {
        let case = Case::at_qp(Scene::Pan(right, down), SIZE, 3, 22, "");
        let coded = case.code_with(CpuLevel::current(), &Threads(1), |job| job.wanted.motion = true);
        let (motion, expected) = (&coded.results[2].motion, [right, down].map(|samples| (-4.0 * samples) as i16));
        let near = motion.iter().filter(|block| (0..2).all(|axis| block.vector[axis].abs_diff(expected[axis]) <= 1));
        assert!(2 * near.count() > motion.len(), "{expected:?} in {motion:?}");
    }
}

#[test]
fn scrolled_print_is_found_at_once() {
    for preset in PRESETS {
        let coded = Case::at_qp(Scene::Scroll(53), [320, 480], 2, 30, &format!("base:preset={preset}")).code();
        assert!(4 * coded.predicted_bytes() < coded.slices[0][0], "{preset}: {:?}", coded.slices);
    }
}

#[test]
fn no_intra_type_gains_from_errors_that_count_less_in_one_quadrant_than_in_another() {
    let case = Case::at_qp(Scene::Chequer, SIZE, 1, 29, "base:preset=quality");
    let adaptive = case.code_with(CpuLevel::current(), &Threads(1), |job| job.adaptive_qp = Some(29..=29));
    assert!(adaptive.stream.len() < case.code().stream.len());
}

/// The squared error of luma in each picture, in coding order, and the stream's size.
fn errors_and_size(case: &Case) -> (Vec<u64>, usize) {
    let coded = case.code_with(CpuLevel::current(), &Threads(1), |job| job.wanted.squared_error = true);
    (coded.results.iter().map(|result| result.squared_error.unwrap()[0]).collect(), coded.stream.len())
}

#[test]
fn a_fixed_background_gets_better_and_stays_so() {
    let (errors, _) = errors_and_size(&Case {
        scene: Scene::Grain,
        size: SIZE,
        frames: 30,
        keys: "rc:mode=16 rc:crf=34 rc:gop=60".into(),
    });
    assert!(errors[20..].iter().all(|&error| 3 * error < 2 * errors[0]), "{errors:?}");
}

#[test]
fn looking_ahead_gives_fewer_bits_at_equal_error() {
    for preset in PRESETS {
        let [live, delayed] = [0, 16].map(|delay| {
            let keys = format!("base:preset={preset} rc:mode=16 rc:crf=28 rc:lookahead={delay}");
            let (errors, size) = errors_and_size(&Case { scene: Scene::Pan(1.3, 0.4), size: SIZE, frames: 17, keys });
            size as f64 * (errors.iter().sum::<u64>() as f64).sqrt()
        });
        assert!(delayed < 0.9 * live, "{preset}: {delayed} against {live}");
    }
}

#[test]
fn a_still_picture_comes_to_be_all_skipped() {
    for preset in PRESETS {
        let coded = Case::at_qp(Scene::Pan(0.0, 0.0), SIZE, 6, 28, &format!("base:preset={preset}")).code();
        assert_eq!(coded.results[5].blocks.skipped, 240, "{preset}");
    }
}

#[test]
fn weights_halve_the_bits_of_a_fade() {
    let case = Case::at_qp(Scene::Fade, SIZE, 8, 28, "");
    let plain = case.code_with(CpuLevel::current(), &Threads(1), |job| job.tools.weighted_prediction = false);
    assert!(2 * case.code().predicted_bytes() < plain.predicted_bytes());
}

#[test]
fn adaptive_qp_stays_round_the_pictures_and_inside_its_range() {
    let mean_qp = |range: std::ops::RangeInclusive<u8>| {
        let edit = |job: &mut EncodeJob| job.adaptive_qp = Some(range.clone());
        let coded = Case::at_qp(Scene::Patches, SIZE, 2, 30, "").code_with(CpuLevel::current(), &Threads(1), edit);
        coded.results[1].qp_sum as f64 / 240.0
    };
    assert!((mean_qp(0..=51) - 30.0).abs() < 0.5);
    assert!(mean_qp(0..=30) < 30.0 && mean_qp(30..=51) > 30.0);
    assert_eq!(mean_qp(30..=30), 30.0);
}
