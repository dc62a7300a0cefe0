//! A processor does what the plain calls do.

use mpp_core::PixelFormat::{I420, Nv12, Rgb888, Rgba8888};
use mpp_core::compose::{Blend, Font, Mapping, Mask, Overlay, Rgba, Rotation, Text, TextStyle};
use mpp_core::{AspectRatio, FieldOrder, ProcessorConfig};

use super::*;

#[test]
fn a_picture_is_turned_fitted_and_marked_as_by_hand() {
    let mut logo = blank(Rgba8888, (30, 30));
    Canvas::new(&mut logo).unwrap().fill(rect(5, 5, 30, 30), Rgba([255, 0, 0, 100])).unwrap();
    for pass in ["", "brightness=9"] {
        let mut config =
            config(&format!("{pass} crop=200x96+8+0 mirror=1 rotation=90 size=120x100 fit=1 padding=0000ff"));
        ["vpp:masks=40x20+0+0,8x8+100+40", "vpp:mask_style=pixelate:4", "vpp:text=3,70,Aa, b"].iter().for_each(
            |setting| {
                setting.split_once('=').map(|(key, value)| config.set(key, value).unwrap()).unwrap();
            },
        );
        config.marks.overlays.push(Overlay::new(101, 9, &logo).unwrap());
        let picture = run(config, &[scene(2)]).remove(0);
        let source = process_one(pass, &scene(2));
        let by_hand = with(&blank(Nv12, (120, 100)), |canvas| {
            let turned =
                how(|how| (how.from, how.mirror, how.rotation) = (Some(rect(8, 0, 200, 96)), true, Rotation::Quarter));
            let mapping = canvas.fit(&source, &turned, Rgba::opaque(0, 0, 255)).unwrap();
            assert_eq!(picture.meta.get::<Mapping>(), Some(&mapping));
            for area in [rect(8, 0, 40, 20), rect(108, 40, 8, 8)] {
                canvas.mask(mapping.rect_on_canvas(area), Mask::Pixelate(4)).unwrap();
            }
            let mut over = how(|how| (how.from, how.to) = (Some(rect(0, 0, 19, 30)), Some(rect(101, 9, 19, 30))));
            over.blend = Some(Blend::default());
            canvas.draw(&logo, &over).unwrap();
            canvas.text(3, 70, "Aa, b", &TextStyle::default()).unwrap();
        });
        assert!(bytes(&picture) == bytes(&by_hand), "{pass}");
    }
}

#[test]
fn turning_corrects_the_size_and_the_tags() {
    let mut frame = interlaced(0..2, FieldOrder::TopFirst).remove(0);
    frame.aspect_ratio = Some(AspectRatio { width: 4, height: 3 });
    let tags = |keys| {
        let picture = process_one(keys, &frame);
        assert_eq!(config(keys).output_like(&frame).unwrap().field_order, picture.field_order);
        (picture.layout().unwrap().width(), picture.aspect_ratio.map(|ratio| ratio.width), picture.field_order)
    };
    assert_eq!(tags("rotation=270"), (96, Some(3), FieldOrder::Progressive));
    assert_eq!(tags("rotation=180"), (208, Some(4), FieldOrder::BottomFirst));
    assert_eq!(tags("size=64x64 fit=1"), (64, Some(1), FieldOrder::TopFirst));
}

#[test]
fn a_clock_shows_each_pictures_time_and_plain_text_stays_as_it_is() {
    let shows = |keys: &str, text: Text, stamps: &[i64], expected: &[&str]| {
        let (mut config, grey) = (config(keys), flat(I420, (240, 24), [90; 3]));
        config.marks.texts.push(text);
        let stamped = |&pts: &i64| {
            let mut frame = grey.clone();
            frame.pts = pts;
            frame
        };
        let by_hand =
            |text: &&str| with(&grey, |canvas| canvas.text(0, 0, text, &TextStyle::default()).map(drop).unwrap());
        let pictures = run(config, &stamps.iter().map(stamped).collect::<Vec<_>>());
        assert!(all_bytes(&pictures) == all_bytes(&expected.iter().map(by_hand).collect::<Vec<_>>()), "{expected:?}");
    };
    let clock = |text| Text::clock(0, 0, text);
    shows("time_origin=zero", clock("%T 5%% 7% é%"), &[0, 3_723_000_000], &["00:00:00 5% 7% é%", "01:02:03 5% 7% é%"]);
    shows("time_origin=1000000000 time_base=10", clock("%s"), &[-10, 25], &["999999999", "1000000002"]);
    shows("time_origin=zero time_base=1 deinterlace=1", clock("%S"), &[0, 4], &["00", "02", "04", "06"]);
    shows("time_origin=zero time_base=1", clock("%S"), &[i64::MIN], &["%S"]);
    shows("", clock("%C"), &[0], &["20"]);
    shows("", Text::new(0, 0, "%T 100%%"), &[0], &["%T 100%%"]);
}

#[test]
fn a_mark_that_would_not_show_is_refused() {
    let frame = flat(Rgb888, (64, 32), [0; 3]);
    assert!(refusal("crop=32x32 masks=8x8+32+0", &frame).contains("outside the picture of 32x32"));
    assert!(refusal("size=16x16 text=16,0,a", &frame).contains("outside the picture of 16x16"));
    let mut config = ProcessorConfig::default();
    for (key, value) in
        [("masks", "0x4+0+0"), ("mask_style", "pixelate:1"), ("padding", "fff"), ("text", "1,a"), ("rotation", "45")]
    {
        assert!(config.set(&format!("vpp:{key}"), value).unwrap_err().to_string().contains("it takes"), "{key}");
    }
    config.marks.text_style.font = Font::new([0; 64]);
    assert!(config.check().unwrap_err().to_string().contains("the font"));
}

#[test]
fn a_solid_mask_hides_its_subject_through_scaling_and_a_change_of_size() {
    let with_subject = |scale: usize| {
        with(&blank(Nv12, (64 * scale, 48 * scale)), |canvas| {
            canvas.fill(rect(0, 0, 64 * scale, 48 * scale), Rgba::opaque(0, 0, 0)).unwrap();
            canvas.fill(rect(32 * scale, 16 * scale, 16 * scale, 16 * scale), Rgba::opaque(255, 255, 255)).unwrap();
        })
    };
    for (width, height) in [(256, 192), (64, 48), (32, 24)] {
        let frames = [2, 4, 1].map(with_subject);
        let pictures = run(config(&format!("masks=32x32+64+32 size={width}x{height}")), &frames);
        assert_eq!(pictures.len(), 3);
        for (index, picture) in pictures.iter().enumerate() {
            assert!(bytes(picture)[..width * height].iter().all(|&luma| luma <= 17), "{width}: picture {index}");
        }
    }
}
