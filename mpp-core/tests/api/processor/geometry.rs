//! Crop, scale, strides and odd sizes.

use mpp_core::PixelFormat::{self, I444};
use mpp_core::{AspectRatio, FieldOrder, Frame, Layout};

use super::support::*;

#[test]
fn the_crop_comes_first_and_the_scale_last() {
    let mut frame = drawn(I444, (64, 32), |x, y| [x as u8, y as u8, 7]);
    let part = process_one("crop=2x1+10+5 brightness=1 strides=48x8", &frame);
    assert_eq!((pixels(&part), part.layout().unwrap().hor_stride()), (vec![[11, 5, 7], [12, 5, 7]], 48));
    frame.aspect_ratio = Some(AspectRatio { width: 4, height: 3 });
    let small = process_one("crop=30x9+30+20 size=10x9", &frame);
    assert_eq!((pixels(&small)[15], small.aspect_ratio), ([46, 21, 7], Some(AspectRatio { width: 4, height: 1 })));
    assert!(refusal("crop=64x32+2+0", &frame).contains("outside the picture of 64x32"));
}

#[test]
fn fine_detail_shrinks_to_its_mean_in_every_format() {
    let board = drawn(I444, (120, 60), |x, y| [if (x + y) % 2 == 0 { 60 } else { 180 }, 128, 128]);
    for &format in PixelFormat::ALL {
        let small = process_one("size=22x14 format=i444", &converted(&board, format));
        let most = if format.bit_depth() < 8 { 8 } else { 3 };
        assert!(pixels(&small).iter().all(|pixel| pixel[0].abs_diff(120) <= most), "{format}: {:?}", pixels(&small));
    }
}

#[test]
fn any_small_size_and_format_gives_pictures_or_a_refusal() {
    let mut random = fastrand::Rng::with_seed(2);
    let steps = [
        "denoise=auto",
        "deinterlace=1",
        "film=1",
        "auto_contrast=1",
        "compression=auto",
        "statistics=1",
        "expansion=basic",
    ];
    for _ in 0..400 {
        let [from, to] = [(); 2].map(|()| *random.choice(PixelFormat::ALL).unwrap());
        let mut frame = Frame::allocate(Layout::new(from, random.usize(1..70), random.usize(1..14)).unwrap()).unwrap();
        random.fill(frame.write().unwrap().bytes_mut());
        frame.field_order = [FieldOrder::Progressive, FieldOrder::BottomFirst][random.usize(..2)];
        let mut keys: Vec<_> = steps.iter().filter(|_| random.u8(..3) == 0).map(|&key| key.to_owned()).collect();
        keys.extend(random.bool().then(|| format!("size={}x{}", random.usize(1..40), random.usize(1..40))));
        let keys = format!("{} format={to}", keys.join(" "));
        match config(&keys).output_layout(&frame) {
            Ok(layout) => {
                let pictures = process(&keys, &[frame.clone(), frame]);
                assert!(
                    pictures.len() >= 2 && pictures.iter().all(|picture| picture.layout() == Some(layout)),
                    "{keys}"
                );
            }
            Err(_) => assert!(refusal(&keys, &frame).contains("it works on")),
        }
    }
}
