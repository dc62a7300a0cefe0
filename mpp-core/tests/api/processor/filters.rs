//! The de-interlacer, film mode and the denoiser.

use mpp_core::FieldOrder::{BottomFirst, Progressive, TopFirst};
use mpp_core::enhance::{Cadence, Statistics};
use mpp_core::{Frame, Layout, PixelFormat, Threading};

use super::support::*;

const LUMA: usize = SIZE.0 * SIZE.1;

#[test]
fn each_field_becomes_a_picture_near_the_truth_in_both_orders() {
    for order in [TopFirst, BottomFirst] {
        let frames = interlaced(0..10, order);
        let pictures = process("deinterlace=1", &frames);
        let stamps: Vec<_> = pictures.iter().map(|picture| (picture.pts, picture.field_order)).collect();
        assert_eq!(stamps, (0..10).map(|field| (50 * field, Progressive)).collect::<Vec<_>>());
        for (time, picture) in pictures.iter().enumerate().take(9).skip(2) {
            let (truth, made, combed) = (bytes(&scene(time)), bytes(picture), bytes(&frames[time / 2]));
            // The stripes stand still, and no interpolation within a field could find them.
            assert_eq!(made[..8 * SIZE.0], truth[..8 * SIZE.0], "{order:?} {time}");
            for part in [0..LUMA, LUMA..truth.len()] {
                let [made, combed] = [&made, &combed].map(|bytes| psnr(&bytes[part.clone()], &truth[part.clone()]));
                assert!(made > combed + 3.0, "{order:?} {time} {part:?}: {made} and {combed}");
            }
        }
    }
}

#[test]
fn interpolation_follows_a_leaning_edge() {
    let edge = drawn(PixelFormat::I444, (64, 32), |x, y| [if x > y + 16 { 200 } else { 40 }, 128, 128]);
    let (made, truth) = (bytes(&process_one("deinterlace=1", &edge)), bytes(&edge));
    let worst = (4 * 64..28 * 64).map(|at| made[at].abs_diff(truth[at])).max();
    assert!(worst < Some(30), "the mean of the rows above and below is 80 off: {worst:?}");
}

#[test]
fn only_frames_tagged_as_interlaced_are_split_if_so_asked() {
    let frames = [interlaced(0..4, TopFirst), vec![scene(4)], interlaced(5..7, BottomFirst)].concat();
    let pictures = process("deinterlace=interlaced", &frames);
    assert_eq!((pictures.len(), bytes(&pictures[4])), (7, bytes(&scene(4))));
}

/// For each picture, the time of the scene that it shows exactly.
fn times_shown(pictures: &[Frame], times: std::ops::Range<usize>) -> Vec<Option<usize>> {
    let scenes: Vec<_> = times.map(|time| bytes(&scene(time))).collect();
    all_bytes(pictures).iter().map(|picture| scenes.iter().position(|scene| scene == picture)).collect()
}

fn pulled_down(times: std::ops::Range<usize>) -> impl Iterator<Item = usize> {
    times.flat_map(|time| std::iter::repeat_n(time, 2 + time % 2))
}

#[test]
fn film_comes_back_exact_from_every_phase_of_both_cadences() {
    let three_two = (0..5).map(|phase| (pulled_down(0..18).skip(phase).collect(), Cadence::Film32));
    let two_two = (0..2).map(|phase| ((phase..36).map(|field| field / 2).collect::<Vec<_>>(), Cadence::Film22));
    for (index, (fields, cadence)) in three_two.chain(two_two).enumerate() {
        let pictures = process("film=1", &interlaced(fields, [TopFirst, BottomFirst][index % 2]));
        let shown = times_shown(&pictures, 0..18);
        let settled = pictures.iter().position(|picture| picture.pts >= 600).unwrap();
        let expected: Vec<_> = (shown[settled].unwrap()..17).map(Some).collect();
        assert!(shown[settled..].starts_with(&expected), "{index}: {shown:?}");
        assert_eq!(pictures[settled].meta.get(), Some(&cadence));
    }
}

#[test]
fn film_mode_recovers_after_an_edit_and_lets_go_of_video() {
    let fields = pulled_down(0..11).take(26).chain(pulled_down(13..29).skip(1));
    let shown = times_shown(&process("film=1", &interlaced(fields, TopFirst)), 0..29);
    let run = |times: std::ops::Range<usize>| times.map(Some).collect::<Vec<_>>();
    assert!([run(5..10), run(19..28)].iter().all(|run| shown.windows(run.len()).any(|part| part == run)), "{shown:?}");

    let pictures = process("film=1 deinterlace=1", &interlaced(pulled_down(0..8).chain(8..20), TopFirst));
    let cadences: Vec<Cadence> = pictures.iter().map(|picture| *picture.meta.get().unwrap()).collect();
    assert_eq!((&cadences[14..20], &cadences[23..]), (&[Cadence::Film32; 6][..], &[Cadence::Video; 9][..]));
}

fn noisy_scenes(count: usize) -> Vec<Frame> {
    let mut random = fastrand::Rng::with_seed(8);
    (0..count).map(|time| noisy(&scene(time), &mut random)).collect()
}

/// The gain in dB of luma and of chroma, for each frame.
fn gains(keys: &str) -> Vec<[f64; 2]> {
    let frames = noisy_scenes(8);
    let gain = |(time, picture)| {
        let (truth, before, after) = (bytes(&scene(time)), bytes(&frames[time]), bytes(picture));
        [0..LUMA, LUMA..truth.len()]
            .map(|part| psnr(&after[part.clone()], &truth[part.clone()]) - psnr(&before[part.clone()], &truth[part]))
    };
    process(keys, &frames).iter().enumerate().map(gain).collect()
}

#[test]
fn automatic_denoise_works_from_the_first_frame_and_gains_with_history() {
    let gains = gains("denoise=auto");
    assert!(gains[0].iter().all(|&gain| gain > 3.0), "{gains:?}");
    assert!((0..2).all(|part| gains[7][part] > gains[0][part] + 2.0), "{gains:?}");
}

#[test]
fn presets_grow_stronger_and_chroma_can_be_left_alone() {
    let [none, spatial, temporal] = [0, 40, 64].map(|strength| gains(&format!("denoise={strength}"))[7]);
    assert!(none == [0.0; 2] && spatial[0] > 1.0 && temporal[0] > spatial[0] + 1.0, "{spatial:?} {temporal:?}");
    let [luma, chroma] = gains("denoise=auto denoise_luma_only=1")[7];
    assert!(luma > 3.0 && chroma == 0.0);
}

#[test]
fn the_noise_is_measured_and_clean_pictures_are_left_nearly_alone() {
    let levels = process("denoise=auto statistics=1", &noisy_scenes(2))[0].meta.get::<Statistics>().unwrap().noise();
    assert!(levels.iter().all(|level| (4.5..7.0).contains(&level.unwrap())), "{levels:?}");
    let clean: Vec<_> = (0..4).map(scene).collect();
    for (picture, frame) in process("denoise=auto", &clean).iter().zip(&clean) {
        assert!(psnr(&bytes(picture), &bytes(frame)) > 50.0);
    }
}

#[test]
fn the_pictures_depend_on_neither_the_threads_nor_where_the_samples_lie() {
    let mut random = fastrand::Rng::with_seed(3);
    let frames: Vec<_> = interlaced(0..6, TopFirst).iter().map(|frame| noisy(frame, &mut random)).collect();
    let keys = "denoise=auto deinterlace=1 auto_contrast=1 skin=3 size=100x60 format=nv12";
    let expected =
        all_bytes(&run(crate::decoder::support::edited(config(keys), |c| c.threading = Threading::Caller), &frames));
    crate::with_pool_sizes(|_| assert!(all_bytes(&process(keys, &frames)) == expected));
    let planar: Vec<_> = frames.iter().map(|frame| converted(frame, PixelFormat::I420)).collect();
    assert!(all_bytes(&process(keys, &planar)) == expected);

    let in_format = |format| {
        let frames: Vec<_> = frames.iter().map(|frame| converted(frame, format)).collect();
        all_bytes(&process("denoise=auto deinterlace=1 format=i422", &frames))
    };
    let expected = in_format(PixelFormat::I422);
    for format in [PixelFormat::Yuyv, PixelFormat::Yvyu, PixelFormat::Uyvy, PixelFormat::Vyuy] {
        assert!(in_format(format) == expected, "{format}");
    }
}

#[test]
fn the_deinterlacer_takes_nothing_from_beside_the_picture() {
    let mut random = fastrand::Rng::with_seed(9);
    for (width, height) in [(1, 1), (2, 2), (3, 5), (4, 40), (31, 9), (62, 21), (64, 20), (70, 24), (97, 12)] {
        let noise = |_| drawn(PixelFormat::I444, (width, height), |_, _| [random.u8(..), random.u8(99..111), 128]);
        let frames: Vec<_> = (0..3).map(noise).collect();
        // The de-interlacer reads a frame in place only if it may keep it.
        let processor = mpp_core::Processor::new(config("deinterlace=1")).unwrap();
        let padded = |frame: &Frame| {
            let layout = Layout::with_strides(PixelFormat::I444, width, height, width + 40, height + 1).unwrap();
            let mut padded = processor.new_frame(layout).unwrap();
            random.fill(padded.write().unwrap().bytes_mut());
            mpp_core::convert(frame, &mut padded).unwrap();
            padded
        };
        let padded = frames.iter().map(padded).chain([Frame::end_of_stream()]);
        let pictures: Vec<_> = padded.flat_map(|frame| exchange(&processor, &frame)).collect();
        assert!(all_bytes(&pictures) == all_bytes(&process("deinterlace=1", &frames)), "{width}x{height}");
    }
}
