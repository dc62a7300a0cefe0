//! The denoiser and the de-interlacer on samples of more than 8 bits.

use mpp_core::FieldOrder::TopFirst;
use mpp_core::PixelFormat::{self, *};
use mpp_core::enhance::Cadence;
use mpp_core::{Frame, Layout};

use super::support::*;

fn all_in(format: PixelFormat, frames: &[Frame]) -> Vec<Frame> {
    frames.iter().map(|frame| converted(frame, format)).collect()
}

fn words(frame: &Frame) -> Vec<u16> {
    bytes(frame).as_chunks().0.iter().map(|&word| u16::from_le_bytes(word)).collect()
}

fn grey(format: PixelFormat, mut sample: impl FnMut(usize, usize) -> u16) -> Frame {
    let mut frame = Frame::allocate(Layout::new(format, 70, 32).unwrap()).unwrap();
    for (y, row) in frame.write().unwrap().rows_mut().enumerate() {
        row.as_chunks_mut().0.iter_mut().enumerate().for_each(|(x, word)| *word = sample(x, y).to_le_bytes());
    }
    frame
}

fn grainy_fields() -> Vec<Frame> {
    let mut random = fastrand::Rng::with_seed(4);
    interlaced(0..6, TopFirst).iter().map(|frame| noisy(frame, &mut random)).collect()
}

#[test]
fn the_pictures_are_those_of_eight_bits_but_for_rounding() {
    let frames = grainy_fields();
    for keys in ["deinterlace=1", "denoise=auto", "denoise=40", "denoise=64 deinterlace=1 hue=10"] {
        let expected = process(keys, &frames);
        for format in [Nv12_9, I420_10, Nv15, Nv12_12, P016] {
            let pictures = process(keys, &all_in(format, &frames));
            assert_eq!((pictures.len(), pictures[0].layout().unwrap().format()), (expected.len(), format));
            let likeness = psnr(&all_bytes(&all_in(Nv12, &pictures)).concat(), &all_bytes(&expected).concat());
            assert!(likeness > 49.0, "{keys} in {format}: {likeness}");
        }
    }
}

#[test]
fn the_pictures_depend_on_neither_the_threads_nor_where_the_samples_lie() {
    let frames = all_in(I422_10, &grainy_fields());
    let in_format = |format| all_bytes(&process("denoise=auto deinterlace=1 format=i422_10", &all_in(format, &frames)));
    let expected = in_format(I422_10);
    crate::with_pool_sizes(|_| assert!(in_format(Nv16_10) == expected));
    assert!(in_format(Nv20) == expected);
}

#[test]
fn the_deinterlacer_keeps_the_lowest_bits_whether_or_not_anything_moves() {
    for (format, step) in [(Grey10, 0), (Grey10, 101), (Grey12, 0), (Grey12, 401)] {
        let truth = |time: usize| grey(format, |x, y| (x + y + step * time) as u16);
        let frames: Vec<_> = (0..4).map(|at| woven(&truth(2 * at), &truth(2 * at + 1), TopFirst)).collect();
        for (time, picture) in process("deinterlace=1", &frames).iter().enumerate() {
            let inner = 3 * 70..29 * 70;
            assert_eq!(words(picture)[inner.clone()], words(&truth(time))[inner], "{format} {step} {time}");
        }
    }
}

#[test]
fn the_denoiser_removes_noise_that_is_finer_than_eight_bits() {
    let mut random = fastrand::Rng::with_seed(5);
    let frames: Vec<_> = (0..6).map(|_| grey(Grey10, |_, _| random.u16(500..=502))).collect();
    let wrong = |frame: &Frame| words(frame).iter().filter(|&&sample| sample != 501).count();
    let (before, after) = (wrong(&frames[5]), wrong(&process("denoise=64", &frames)[5]));
    assert!(after < before / 5, "{before} and {after}");
}

#[test]
fn results_stay_in_range_even_if_the_input_does_not() {
    let mut random = fastrand::Rng::with_seed(6);
    let frames: Vec<_> = (0..3).map(|_| grey(Grey10, |_, _| random.choice([0, 1023, 65535]).unwrap())).collect();
    for keys in ["deinterlace=1", "denoise=64"] {
        assert_eq!(process(keys, &frames).iter().flat_map(words).max(), Some(1023), "{keys}");
    }
}

#[test]
fn film_comes_back_exact() {
    let pictures = process("film=1", &all_in(Nv12_10, &interlaced((0..12).flat_map(|t| vec![t; 2 + t % 2]), TopFirst)));
    let picture = &pictures[pictures.len() - 2];
    assert!(picture.meta.get() == Some(&Cadence::Film32) && bytes(picture) == bytes(&converted(&scene(10), Nv12_10)));
}

#[test]
fn alpha_passes_the_filters() {
    for (format, keys) in
        [Ayuv, Y416].into_iter().flat_map(|format| [(format, "denoise=64"), (format, "deinterlace=1")])
    {
        for picture in all_bytes(&process(keys, &all_in(format, &interlaced(0..4, TopFirst)))) {
            let size = format.bits_per_pixel() / 8;
            assert!(picture.chunks(size).all(|pixel| pixel[size * 3 / 4..].iter().all(|&byte| byte == 255)), "{keys}");
        }
    }
}
