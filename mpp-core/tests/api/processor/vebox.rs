//! The driver and the model of VEBOX, beside the software back end.

use mpp_core::FieldOrder::{BottomFirst, TopFirst};
use mpp_core::enhance::{BatchDump, Statistics};
use mpp_core::{Frame, PixelFormat};

use super::support::*;

const LAYOUTS: [&str; 4] =
    ["", "vebox:tiling=x vebox:commands=2", "vebox:tiling=y vebox:commands=4", "vebox:commands=3"];

#[track_caller]
fn assert_same_as_soft(keys: &str, layout: &str, frames: &[Frame]) {
    let made = |keys: &str| {
        let pictures = process(keys, frames);
        (
            all_bytes(&pictures),
            pictures.iter().map(|picture| picture.meta.get::<Statistics>().cloned()).collect::<Vec<_>>(),
        )
    };
    let (soft, model) = (made(keys), made(&format!("{keys} {layout} backend=vebox-model")));
    assert!(soft.0 == model.0, "{keys} {layout} {:?}", frames[0].layout());
    assert_eq!(soft.1, model.1, "{keys} {layout}");
}

#[test]
fn the_filters_and_the_automatic_decisions_give_the_same_pictures_and_statistics() {
    let mut random = fastrand::Rng::with_seed(6);
    let grainy: Vec<_> = interlaced(0..8, BottomFirst).iter().map(|frame| noisy(frame, &mut random)).collect();
    let settings = [
        "denoise=auto",
        "denoise=auto field_order=progressive statistics=1 crop=202x92+4+4 format=i420",
        "deinterlace=1",
        "deinterlace=1 denoise=55 format=uyvy size=100x50",
        "deinterlace=1 denoise=auto skin=4 compression=auto auto_contrast=1 statistics=1 area=100x40+52+8",
        "colours=90,200,128,128,140,255 hue=-20 brightness=3 expansion=advanced format=rgb888",
        "skin_output=mask statistics=1",
        "matrix=bt2020 range=full format=y416 alpha=9",
    ];
    for (index, keys) in settings.into_iter().enumerate() {
        [index, index + 1].into_iter().for_each(|layout| assert_same_as_soft(keys, LAYOUTS[layout % 4], &grainy));
    }
    let telecined = interlaced((0..10).flat_map(|time| vec![time; 2 + time % 2]), TopFirst);
    assert_same_as_soft("film=1", LAYOUTS[2], &telecined);
    assert_same_as_soft("film=1 denoise=auto auto_contrast=1", LAYOUTS[0], &telecined);
}

#[test]
fn every_format_gives_the_same_pictures() {
    let frames = process("crop=130x20+20+40", &interlaced(0..4, TopFirst));
    for (index, &format) in PixelFormat::ALL.iter().enumerate() {
        let (own, layout) =
            (frames.iter().map(|frame| converted(frame, format)).collect::<Vec<_>>(), LAYOUTS[index % 4]);
        assert_same_as_soft("contrast=1.2", layout, &own[..1]);
        assert_same_as_soft(&format!("format={format}"), layout, &frames[..1]);
        if config("denoise=64 backend=vebox-model").output_layout(&own[0]).is_ok() {
            assert_same_as_soft("denoise=64 deinterlace=1", layout, &own);
        } else {
            assert!(!matches!(format, PixelFormat::Grey | PixelFormat::I420 | PixelFormat::Nv16 | PixelFormat::Vyuy));
        }
    }
}

#[test]
fn a_size_change_restarts_the_history() {
    let large = interlaced(0..6, TopFirst);
    let frames = [&large[..], &process("crop=96x32+0+32", &large), &large].concat();
    assert_same_as_soft("denoise=64 deinterlace=1", LAYOUTS[2], &frames);
}

#[test]
fn what_the_hardware_cannot_do_is_refused_with_the_reason() {
    for (keys, format, reason) in [
        ("hue=1 crop=62x16", PixelFormat::Nv12, "at least 64"),
        ("hue=1 crop=65x16", PixelFormat::Nv12, "a multiple of 2"),
        ("denoise=1 crop=64x18", PixelFormat::Nv12, "a multiple of 4"),
        ("deinterlace=1", PixelFormat::I444, "take 8-bit 4:2:2, 4:2:0 or grey"),
        ("deinterlace=1", PixelFormat::I420_10, "take 8-bit 4:2:2, 4:2:0 or grey"),
        ("denoise=auto hue=5", PixelFormat::Nv20, "take 8-bit 4:2:2, 4:2:0 or grey"),
    ] {
        let message = refusal(&format!("{keys} backend=vebox-model"), &converted(&scene(0), format));
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn a_picture_can_carry_its_batch() {
    let picture = process_one("backend=vebox-model brightness=10 vebox:dump_batch=1", &scene(0));
    let lines =
        picture.meta.get::<BatchDump>().unwrap().lines.iter().map(|(name, dwords)| format!("{name} {}", dwords.len()));
    let expected = "MI_FLUSH_DW 4, VEBOX_STATE 12, VEBOX_SURFACE_STATE 6, VEBOX_SURFACE_STATE 6, VEB_DI_IECP 20, \
                    MI_NOOP 1, MI_BATCH_BUFFER_END 1, DNDI 10, IECP 97, GAMUT 38, CAPTURE_PIPE 3";
    assert_eq!(lines.collect::<Vec<_>>().join(", "), expected);
}
