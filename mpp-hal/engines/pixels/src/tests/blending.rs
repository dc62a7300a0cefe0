use mpp_buffer::Plane;
use mpp_osal::Solo;

use super::*;

pub(super) const MODES: [BlendMode; 12] = {
    use BlendMode::*;
    [
        Source, Target, SourceOver, TargetOver, SourceIn, TargetIn, SourceOut, TargetOut, SourceAtop, TargetAtop, Xor,
        Clear,
    ]
};

fn blended(source: &Frame, mut target: Frame, change: impl FnOnce(&mut Blend)) -> Vec<u8> {
    let mut how = Draw::default();
    change(how.blend.insert(Blend::default()));
    draw_at(CpuLevel::current(), source, &mut target, &how);
    visible(&target)
}

#[test]
fn each_operator_keeps_its_parts() {
    // Red that covers 0.8 of the pixel, and blue that covers 0.4.
    let shares = [
        (255, 0),
        (0, 255),
        (255, 51),
        (153, 255),
        (102, 0),
        (0, 204),
        (153, 0),
        (0, 51),
        (102, 51),
        (153, 204),
        (153, 51),
        (0, 0),
    ];
    for (mode, (of_red, of_blue)) in MODES.into_iter().zip(shares) {
        let (red, blue) = ((f64::from(of_red) * 0.8).round() as u8, (f64::from(of_blue) * 0.4).round() as u8);
        let alpha = (f64::from(of_red) * 0.8 + f64::from(of_blue) * 0.4).round() as u8;
        for (source, meaning) in [([255, 0, 0, 204], Alpha::Straight), ([204, 0, 0, 204], Alpha::Premultiplied)] {
            let got = blended(&picture(Rgba8888, 1, 1, &source), picture(Argb8888, 1, 1, &[102, 0, 0, 102]), |blend| {
                (blend.mode, blend.source) = (mode, meaning);
            });
            assert_eq!(got, [alpha, red, 0, blue], "{mode:?} {meaning:?}");
        }
    }
}

#[test]
fn yuv_is_mixed_by_alpha_and_opacity_and_fades_to_black() {
    let (white, grey) = (
        picture(Rgba8888, 2, 2, &[[255; 4], [255; 4], [255, 255, 255, 51], [0; 4]].concat()),
        [116, 116, 116, 116, 28, 228],
    );
    let on_grey = |change: fn(&mut Blend)| blended(&white, picture(Nv12, 2, 2, &grey), change);
    assert_eq!(on_grey(|_| {}), [235, 235, 140, 116, 83, 173]);
    assert_eq!(on_grey(|blend| blend.opacity = 51)[..4], [140, 140, 121, 116]);
    assert_eq!(on_grey(|blend| (blend.source, blend.opacity) = (Alpha::Ignored, 51)), [140, 140, 140, 96, 48, 208]);
    assert_eq!(
        on_grey(|blend| (blend.mode, blend.target_opacity) = (BlendMode::Target, 51)),
        [36, 36, 36, 36, 108, 148]
    );
    let deep = blended(&white, to(Nv12_10, &picture(Nv12, 2, 2, &grey)), |_| {});
    assert_eq!(deep[..8], [940_u16, 940, 559, 464].map(u16::to_le_bytes).concat());
}

#[test]
fn an_overlay_on_ten_bits_has_four_times_its_palette() {
    let mut palette = [[0; 4]; 256];
    (palette[1], palette[2]) = ([200, 20, 255, 255], [200, 20, 220, 51]);
    let mut frame = picture(Nv12_10, 4, 2, [401_u16.to_le_bytes(); 12].as_flattened());
    draw_indexed(
        &mut frame,
        &palette,
        Indexed { left: 1, top: 0, indices: Plane::new(&[2, 1, 1, 0, 1, 1], 3, 3, 2) },
        &Solo,
    )
    .unwrap();
    let expected = [401, 481, 800, 800, 401, 401, 800, 800, 385, 425, 80, 1020];
    assert_eq!(visible(&frame), expected.map(u16::to_le_bytes).as_flattened());
}

#[test]
fn an_overlay_is_mixed_by_its_alpha_and_clipped() {
    let mut palette = [[0; 4]; 256];
    (palette[1], palette[2]) = ([200, 20, 220, 255], [200, 20, 220, 51]);
    let mut frame = picture(Nv12, 4, 2, &[100; 12]);
    let indices = Plane::new(&[2, 1, 1, 1, 0, 1, 1, 1, 1, 1, 1, 1], 4, 4, 3);
    draw_indexed(&mut frame, &palette, Indexed { left: 1, top: 0, indices }, &Solo).unwrap();
    for (left, top) in [(usize::MAX, 0), (0, usize::MAX)] {
        draw_indexed(&mut frame, &palette, Indexed { left, top, indices }, &Solo).unwrap();
    }
    assert_eq!(visible(&frame), [100, 120, 200, 200, 100, 100, 200, 200, 96, 106, 20, 220]);
}

#[test]
fn a_tall_overlay_is_drawn_alike_in_every_band() {
    let mut palette = [[0; 4]; 256];
    palette[1] = [200, 20, 220, 255];
    let mut frame = picture(Nv12, 2, 200, &[100; 600]);
    draw_indexed(&mut frame, &palette, Indexed { left: 0, top: 67, indices: Plane::new(&[1; 252], 2, 2, 126) }, &Solo)
        .unwrap();
    let luma = (0..200).map(|y| [if (67..193).contains(&y) { 200 } else { 100 }; 2]);
    let chroma = (0..100).map(|y| match y {
        33 | 96 => [60, 160],
        34..96 => [20, 220],
        _ => [100, 100],
    });
    assert_eq!(visible(&frame), luma.chain(chroma).flatten().collect::<Vec<u8>>());
}
