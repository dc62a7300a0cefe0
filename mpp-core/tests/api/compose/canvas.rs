//! The plain calls.

use mpp_core::PixelFormat::{Bgra8888, Grey, I444, Nv12, Nv15, Rgb888};
use mpp_core::compose::{Font, Mask, Rgba, Rotation, TextStyle};
use mpp_core::{AspectRatio, Colour, ColourRange, PixelError, Threading};

use super::*;

#[test]
fn tiles_are_drawn_at_once_as_they_are_one_by_one() {
    let (source, areas) = (scene(3), [rect(0, 0, 100, 50), rect(100, 0, 61, 90), rect(0, 50, 100, 41)]);
    for format in [Nv12, Nv15, Rgb888] {
        let wall = flat(format, (161, 91), [9, 9, 9]);
        let in_turn = with(&wall, |canvas| {
            areas.iter().for_each(|&area| canvas.draw(&source, &how(|how| how.to = Some(area))).unwrap());
        });
        let at_once = with(&wall, |canvas| {
            let tiles = canvas.tiles(&areas).unwrap();
            std::thread::scope(|scope| {
                for mut tile in tiles {
                    let source = &source;
                    scope.spawn(move || tile.draw(source, &Draw::default()).unwrap());
                }
            });
        });
        assert!(bytes(&at_once) == bytes(&in_turn) && bytes(&in_turn) != bytes(&wall), "{format}");
    }
}

#[test]
fn one_tile_is_copied_to_another() {
    let copied = with(&drawn(Rgb888, (4, 1), |x, _| [x as u8; 3]), |canvas| {
        let [left, right] = &mut canvas.tiles(&[rect(0, 0, 2, 1), rect(2, 0, 2, 1)]).unwrap()[..] else { panic!() };
        right.draw_canvas(left, &how(|how| how.mirror = true)).unwrap();
    });
    assert_eq!(pixels(&copied), [[0; 3], [1; 3], [1; 3], [0; 3]]);
}

#[test]
fn what_cannot_be_drawn_is_refused_and_changes_nothing() {
    let (frame, mut style) = (scene(0), TextStyle::default());
    let after = with(&frame, |canvas| {
        for area in [rect(200, 0, 9, 9), rect(0, 0, 0, 9), rect(usize::MAX, 0, 2, 2), rect(2, 2, 2, usize::MAX)] {
            let refusal = Err(PixelError::Outside { area, size: SIZE });
            assert_eq!(canvas.draw(&frame, &how(|how| how.from = Some(area))), refusal);
            assert_eq!(canvas.fit(&frame, &how(|how| how.to = Some(area)), Rgba::WHITE).map(drop), refusal);
            assert_eq!(canvas.tiles(&[area]).map(drop), refusal);
        }
        assert_eq!(canvas.tiles(&[rect(0, 0, 8, 8), rect(6, 6, 8, 8)]).unwrap_err(), PixelError::TilesOverlap);
        assert!(matches!(canvas.tiles(&[rect(0, 0, 7, 8)]), Err(PixelError::TileMisaligned { .. })));
        style.size = Some(3);
        assert_eq!(canvas.text(0, 0, "a", &style), Err(PixelError::TextSize(3)));
        (style.size, style.font) = (None, Font::new(*b"no font"));
        assert_eq!(canvas.text(0, 0, "a", &style), Err(PixelError::UnreadableFont));
    });
    assert!(bytes(&after) == bytes(&frame));
}

#[test]
fn the_pool_changes_no_byte() {
    let large = |threading| {
        let mut frame = blank(Bgra8888, (800, 600));
        Canvas::new(&mut frame).unwrap().with_threading(threading).draw(&scene(1), &Draw::default()).unwrap();
        bytes(&frame)
    };
    crate::with_pool_sizes(|_| assert!(large(Threading::Shared) == large(Threading::Caller)));
}

#[test]
fn a_box_found_in_a_fitted_picture_is_placed_on_the_original() {
    let spot = rect(40, 20, 24, 16);
    let source = with(&flat(Nv12, (200, 100), [0; 3]), |canvas| canvas.fill(spot, Rgba::WHITE).unwrap());
    for (rotation, mirror, shown) in [
        (Rotation::None, false, rect(0, 24, 100, 50)),
        (Rotation::Quarter, true, rect(24, 0, 50, 100)),
        (Rotation::ThreeQuarters, false, rect(24, 0, 50, 100)),
    ] {
        let (mut square, mut how) =
            (blank(Rgb888, (100, 100)), how(|how| (how.rotation, how.mirror) = (rotation, mirror)));
        how.filter = [mpp_core::compose::Filter::Average; 2];
        let mapping = Canvas::new(&mut square).unwrap().fit(&source, &how, Rgba::opaque(0, 114, 0)).unwrap();
        let found = changed(&blank(Rgb888, (100, 100)), &square);
        assert_eq!((mapping.to, mapping.rect_in_source(found), mapping.rect_on_canvas(spot)), (shown, spot, found));
        assert_eq!(pixels(&square).iter().filter(|&&pixel| pixel == [0, 114, 0]).count(), 5000);
        assert_eq!(mapping.rect_in_source(rect(0, 0, 9, 9)).width * mapping.rect_in_source(rect(0, 0, 9, 9)).height, 0);
    }
    let mut wide = source;
    wide.aspect_ratio = Some(AspectRatio { width: 2, height: 1 });
    let mapping = Canvas::new(&mut blank(Nv12, (96, 96))).unwrap().fit(&wide, &Draw::default(), Rgba::BLACK).unwrap();
    assert_eq!((mapping.to, mapping.point_in_source(48.0, 48.0)), (rect(0, 36, 96, 24), (100.0, 50.0)));
}

#[test]
fn fills_and_outlines_cover_their_pixels_in_every_format() {
    for &format in PixelFormat::ALL {
        let (dark, white) = (flat(format, (23, 15), [0; 3]), flat(format, (23, 15), [255; 3]));
        let filled = with(&dark, |canvas| canvas.fill(rect(0, 0, usize::MAX, 99), Rgba::WHITE).unwrap());
        let [filled, white] = [filled, white].map(|frame| bytes(&converted(&frame, Rgb888)));
        assert!(filled == white, "{format}");
        for area in [rect(4, 2, 8, 6), rect(3, 1, 14, 11), rect(5, 5, 1, 1)] {
            assert_eq!(
                changed(&dark, &with(&dark, |canvas| canvas.fill(area, Rgba::WHITE).unwrap())),
                area,
                "{format}"
            );
        }
        let outlined = with(&dark, |canvas| canvas.outline(rect(3, 1, 14, 11), 2, Rgba::WHITE).unwrap());
        let solid = with(&dark, |canvas| canvas.fill(rect(3, 1, 14, 11), Rgba::WHITE).unwrap());
        assert_eq!(changed(&outlined, &solid), rect(5, 3, 10, 7), "{format}");
    }
    let dark = flat(Nv12, (20, 10), [0; 3]);
    let open = with(&dark, |canvas| canvas.outline(rect(9, 4, usize::MAX, usize::MAX), 1, Rgba::WHITE).unwrap());
    assert_eq!(bytes(&open)[..200].iter().filter(|&&luma| luma == 235).count(), 11 + 5);
}

#[test]
fn a_colour_follows_the_canvas_tags_and_keeps_its_alpha() {
    let red = |format, colour| {
        let mut frame = blank(format, (1, 1));
        frame.colour = colour;
        bytes(&with(&frame, |canvas| canvas.fill(rect(0, 0, 1, 1), Rgba([255, 0, 0, 7])).unwrap()))
    };
    let bt709 = Colour { matrix: Colour::BT709, range: ColourRange::Limited, ..Colour::default() };
    assert_eq!((red(I444, bt709), red(Bgra8888, bt709)), (vec![63, 102, 240], vec![0, 0, 255, 7]));
}

#[test]
fn a_mask_leaves_nothing_of_its_pixels_but_the_means() {
    let ramp = drawn(I444, (8, 4), |x, y| [(10 * x + y * 2) as u8, 100, 50 + 2 * y as u8]);
    let cells = pixels(&with(&ramp, |canvas| canvas.mask(rect(1, 0, 99, 4), Mask::Pixelate(4)).unwrap()));
    assert_eq!(cells[8..16], [[[2, 100, 52]; 1].as_slice(), &[[28, 100, 53]; 4], &[[63, 100, 53]; 3]].concat());
    for (format, mask) in
        PixelFormat::ALL.iter().flat_map(|&format| [Mask::default(), Mask::Pixelate(64)].map(|mask| (format, mask)))
    {
        let masked = with(&converted(&scene(0), format), |canvas| canvas.mask(rect(21, 41, 30, 20), mask).unwrap());
        let all = pixels(&converted(&masked, Rgb888));
        assert!((41..61).all(|y| all[y * SIZE.0 + 21..][..30] == [all[41 * SIZE.0 + 21]; 30]), "{format} {mask:?}");
    }
}

#[test]
fn text_is_drawn_as_it_is_in_its_box() {
    let (grey, mut style) = (flat(Grey, (200, 60), [100; 3]), TextStyle::default());
    style.size = Some(20);
    let written = |left, text: &str, style: &TextStyle| {
        let mut area = Rect::default();
        let frame = with(&grey, |canvas| area = canvas.text(left, 5, text, style).unwrap());
        assert_eq!(changed(&grey, &frame), if area.width == 0 { Rect::default() } else { area }, "{text}");
        (area, bytes(&frame))
    };
    assert_eq!(written(3, "%Y é\nЖ", &style).0, rect(3, 5, 44, 40));
    assert_eq!((written(190, &"a".repeat(99_999), &style).0.width, written(usize::MAX, "a", &style).0.width), (10, 0));
    assert_eq!(written(3, "", &style).0.width, 0);
    let looks = ["e", "é", "Ж", "Ω", "門"].map(|letter| written(3, letter, &style).1);
    assert!((1..5).all(|at| !looks[..at].contains(&looks[at])) && looks[4] == written(3, "口", &style).1);
    // An L has its bar at the bottom and its stem on the left, and both reach the letters' colour.
    let bright: Vec<_> = (0..)
        .zip(written(0, "L", &style).1)
        .filter(|pixel| pixel.1 > 200)
        .map(|(at, _)| [at % 200, at / 200])
        .collect();
    let (first, last) = (bright[0], bright[bright.len() - 1]);
    assert!(last[0] >= first[0] + 5 && last[1] >= first[1] + 10, "{bright:?}");
    for size in 10..40 {
        let mut sized = style.clone();
        sized.size = Some(size);
        assert!(written(0, "_", &sized).1 != written(0, " ", &sized).1, "an underscore of {size}");
    }
    style.font = Font::new(*include_bytes!("../../../../mpp-hal/engines/pixels/font/mono.ttf"));
    assert!(written(3, "e", &style).1 == looks[0]);
}
