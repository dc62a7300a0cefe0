//! Each block of the colour pipe has its promised effect.

use mpp_core::PixelFormat::{self, I444, Rgb888};
use mpp_core::enhance::Statistics;
use mpp_core::{Colour, ColourRange, Frame, Layout};

use super::support::*;

const GREY: [u8; 3] = [120, 128, 128];
const SKIN: [u8; 3] = [150, 108, 158];
/// Red, green, blue, cyan, magenta and yellow, at half their saturation, in BT.601.
const SIX: [[u8; 3]; 6] =
    [[110, 109, 184], [140, 91, 81], [90, 184, 119], [150, 147, 72], [120, 165, 175], [170, 72, 137]];

fn row(format: PixelFormat, colours: &[[u8; 3]]) -> Frame {
    drawn(format, (colours.len(), 1), |x, _| colours[x])
}

fn mapped(keys: &str, format: PixelFormat, colours: &[[u8; 3]]) -> Vec<[u8; 3]> {
    pixels(&process_one(keys, &row(format, colours)))
}

fn statistics(keys: &str, frame: &Frame) -> Statistics {
    process_one(&format!("{keys} statistics=1"), frame).meta.remove().unwrap()
}

fn random_colours(count: usize) -> Vec<[u8; 3]> {
    let mut random = fastrand::Rng::with_seed(5);
    (0..count).map(|_| [(); 3].map(|()| random.u8(..))).collect()
}

#[track_caller]
fn assert_within_a_step(made: &[[u8; 3]], exact: impl Iterator<Item = [f64; 3]>) {
    for (made, exact) in made.iter().zip(exact) {
        assert!(
            (0..3).all(|at| (f64::from(made[at]) - exact[at].clamp(0.0, 255.0)).abs() <= 1.0),
            "{made:?} {exact:?}"
        );
    }
}

/// The distance from grey, and the angle in degrees.
fn polar([_, u, v]: [u8; 3]) -> (f64, f64) {
    let (u, v) = (f64::from(u) - 128.0, f64::from(v) - 128.0);
    (u.hypot(v), v.atan2(u).to_degrees())
}

/// Red, green and blue from 0 to 1, by the shares of red and blue in luma.
fn to_rgb(yuv: [u8; 3], (red, blue): (f64, f64), full: bool) -> [f64; 3] {
    let ([y, u, v], (black, luma, chroma)) =
        (yuv.map(f64::from), if full { (0.0, 255.0, 255.0) } else { (16.0, 219.0, 224.0) });
    let y = (y - black) / luma;
    let (r, b) = (y + 2.0 * (1.0 - red) * (v - 128.0) / chroma, y + 2.0 * (1.0 - blue) * (u - 128.0) / chroma);
    [r, (y - red * r - blue * b) / (1.0 - red - blue), b]
}

const BT601: (f64, f64) = (0.299, 0.114);

#[test]
fn neutral_settings_change_no_sample_in_any_format() {
    let mut random = fastrand::Rng::with_seed(1);
    for &format in PixelFormat::ALL {
        let mut frame = Frame::allocate(Layout::new(format, 20, 6).unwrap()).unwrap();
        random.fill(frame.write().unwrap().bytes_mut());
        assert_eq!(bytes(&process_one("", &frame)), bytes(&frame), "{format}");
        if !format.is_rgb() && matches!(format.bit_depth(), 8 | 16) {
            assert_eq!(bytes(&process_one("skin=0 statistics=1", &frame)), bytes(&frame), "{format}");
        }
    }
    let colours = random_colours(500);
    assert_eq!(mapped("transform=1,0,0,0,1,0,0,0,1,0,0,0,0,0,0", I444, &colours), colours);
    assert_eq!(mapped("expansion=basic expansion_weight=0", Rgb888, &colours), colours);
}

#[test]
fn procamp_follows_its_equations() {
    let colours = random_colours(500);
    for [brightness, contrast, hue, saturation] in
        [[10.0, 1.25, 30.0, 1.5], [-20.3, 0.9, -135.0, 0.7], [100.0, 0.0, 180.0, 10.0]]
    {
        let keys = format!("brightness={brightness} contrast={contrast} hue={hue} saturation={saturation}");
        let ((sin, cos), gain) = (f64::to_radians(hue).sin_cos(), contrast * saturation);
        let exact = colours.iter().map(|colour| colour.map(f64::from)).map(|[y, u, v]| {
            let (u, v) = (u - 128.0, v - 128.0);
            [
                (y - 16.0) * contrast + brightness + 16.0,
                (u * cos + v * sin) * gain + 128.0,
                (v * cos - u * sin) * gain + 128.0,
            ]
        });
        assert_within_a_step(&mapped(&keys, I444, &colours), exact);
    }
}

#[test]
fn conversions_follow_their_equations_for_each_matrix_and_range() {
    let colours = random_colours(500);
    for (matrix, shares) in
        [(Colour::BT601, BT601), (Colour::BT709, (0.2126, 0.0722)), (Colour::BT2020, (0.2627, 0.0593))]
    {
        for (range, name, [black, luma, chroma]) in
            [(ColourRange::Limited, "limited", [16.0, 219.0, 224.0]), (ColourRange::Full, "full", [0.0, 255.0, 255.0])]
        {
            let to_yuv = |[r, g, b]: [f64; 3]| {
                let y = shares.0 * r + (1.0 - shares.0 - shares.1) * g + shares.1 * b;
                [
                    black + luma * y,
                    128.0 + chroma * (b - y) / (2.0 - 2.0 * shares.1),
                    128.0 + chroma * (r - y) / (2.0 - 2.0 * shares.0),
                ]
            };
            let mut frame = row(I444, &colours);
            (frame.colour.matrix, frame.colour.range) = (matrix, range);
            let exact = colours.iter().map(|&yuv| to_rgb(yuv, shares, name == "full").map(|part| 255.0 * part));
            assert_within_a_step(&pixels(&process_one("format=rgb888", &frame)), exact);

            let keys = format!("format=i444 matrix={matrix} range={name}");
            let made = process_one(&keys, &row(Rgb888, &colours));
            assert_eq!((made.colour.matrix, made.colour.range), (matrix, range));
            assert_within_a_step(
                &pixels(&made),
                colours.iter().map(|rgb| to_yuv(rgb.map(|part| f64::from(part) / 255.0))),
            );
            assert_within_a_step(
                &mapped(&keys, I444, &colours),
                colours.iter().map(|&yuv| to_yuv(to_rgb(yuv, BT601, false))),
            );
        }
    }
    let exact =
        colours.iter().map(|colour| colour.map(f64::from)).map(|[a, b, c]| [b + 3.0, 0.5 * (a - 10.0), 255.0 - c]);
    assert_within_a_step(&mapped("transform=0,1,0,0.5,0,0,0,0,-1,-10,0,0,3,0,255", I444, &colours), exact);
}

#[test]
fn the_pipe_keeps_twelve_bits() {
    let mut frame = Frame::allocate(Layout::new(PixelFormat::P216, 4096, 1).unwrap()).unwrap();
    frame.write().unwrap().planes_mut::<u16>()[0].row_mut(0).iter_mut().zip(0..).for_each(|(luma, x)| *luma = 16 * x);
    let made = process_one("brightness=0.0625", &frame).read().unwrap();
    assert!(made.planes::<u16>()[0].row(0).iter().zip(1..).all(|(&luma, x)| luma == 16 * x.min(4095)));
}

#[test]
fn a_picture_survives_each_surface_format() {
    let original =
        drawn(I444, (16, 4), |x, y| [60 + 8 * x as u8 + y as u8, SIX[x / 4][1] / 2 + 64, SIX[x / 4][2] / 2 + 64]);
    for name in "yuyv yvyu uyvy vyuy nv12 ayuv y216 y416 p216 p016 rgba8888 rgb10a2 rgba16".split(' ') {
        let there = process_one(&format!("format={name}"), &original);
        let exact = pixels(&original).into_iter().map(|colour| colour.map(f64::from));
        assert_within_a_step(&pixels(&process_one("format=i444", &there)), exact.clone());
        assert_within_a_step(&pixels(&converted(&there, I444)), exact);
    }
    assert_eq!(bytes(&process_one("format=grey brightness=1", &original))[..3], [61, 69, 77]);
}

#[test]
fn skin_moves_and_other_colours_do_not() {
    let colours = [SKIN, GREY, SIX[1], SIX[2], SIX[3]];
    let moved = |strength: u8| {
        let made = mapped(&format!("skin={strength}"), I444, &colours);
        assert_eq!((made[0][0], &made[1..]), (SKIN[0], &colours[1..]));
        made[0][1].abs_diff(SKIN[1]) + made[0][2].abs_diff(SKIN[2])
    };
    let moves = [0, 3, 9].map(moved);
    assert!(moves[0] == 0 && moves[1] > 0 && moves[2] > 0, "{moves:?}");
    let Statistics { skin_pixels, skin_luma, .. } = statistics("skin=0", &row(I444, &colours));
    assert_eq!((skin_pixels, skin_luma), (1, Some((600, 600))));
}

#[test]
fn the_skin_score_is_a_picture_a_histogram_or_a_mask() {
    assert_eq!(mapped("skin_output=score", I444, &[SKIN, GREY]), [[252, 128, 128], [128; 3]]);
    assert_eq!(mapped("skin_output=mask", I444, &[SKIN, GREY]), [[235, 128, 128], [16, 128, 128]]);
    let histogram = statistics("skin_output=score", &row(I444, &[SKIN, GREY, GREY])).histogram;
    assert_eq!((histogram[251], histogram[127]), (1, 2));
}

#[test]
fn compression_brings_colours_into_the_cube_and_keeps_their_hue() {
    let colours: Vec<_> = random_colours(2000).into_iter().filter(|colour| (30..220).contains(&colour[0])).collect();
    let excess =
        |colour| to_rgb(colour, BT601, false).map(|part| (part - 0.5).abs() - 0.5).into_iter().fold(-1.0, f64::max);
    for mode in ["basic", "advanced"] {
        let made = mapped(&format!("compression={mode}"), I444, &colours);
        for (&before, &after) in colours.iter().zip(&made) {
            let turn = (polar(before).1 - polar(after).1 + 540.0) % 360.0 - 180.0;
            assert!(excess(after) < 0.025 && turn.abs().to_radians() * polar(after).0 < 0.75, "{before:?} {after:?}");
        }
        let inside_moves = colours.iter().zip(&made).any(|(before, after)| excess(*before) < 0.0 && before != after);
        assert_eq!(inside_moves, mode == "advanced");
    }
    let counted = statistics("compression=basic", &row(I444, &colours));
    let beyond = |margin| colours.iter().filter(|&&colour| excess(colour) > margin).count() as u32;
    assert!(
        (beyond(0.025)..=beyond(0.0)).contains(&counted.gamut_pixels) && counted.gamut_distance > counted.gamut_pixels
    );
}

#[test]
fn automatic_compression_goes_by_the_share_of_pixels_outside() {
    for (outside, mode) in [(1, "compression=basic"), (30, "compression=advanced")] {
        let colours = [vec![[80, 250, 250]; outside], vec![[85, 92, 232]; 100]].concat();
        assert_ne!(mapped("compression=basic", I444, &colours), mapped("compression=advanced", I444, &colours));
        assert_eq!(mapped("compression=auto", I444, &colours), mapped(mode, I444, &colours));
    }
}

#[test]
fn automatic_contrast_spreads_a_dull_picture_and_moves_slowly() {
    let dull = |lowest: u8| drawn(I444, (64, 4), |x, _| [lowest + x as u8, 100, 150]);
    let frames = [vec![dull(60); 3], vec![dull(100); 40]].concat();
    let rows: Vec<_> =
        process("auto_contrast=1", &frames).iter().map(|picture| pixels(picture)[..64].to_vec()).collect();
    assert!(rows[0] == rows[2] && rows[0][63][0] - rows[0][0][0] > 90 && rows[42][63][0] - rows[42][0][0] > 90);
    assert!(rows.iter().all(|row| row.is_sorted() && row.iter().all(|colour| colour[1..] == [100, 150])));
    for pair in rows[3..].windows(2) {
        assert!(pair[0].iter().zip(&pair[1]).all(|(a, b)| a[0].abs_diff(b[0]) <= 4));
    }
}

#[test]
fn each_of_six_colours_has_its_own_saturation() {
    for chosen in 0..6 {
        let gains = [0, 1, 2, 3, 4, 5].map(|at| if at == chosen { "192" } else { "128" }).join(",");
        let made = mapped(&format!("colours={gains}"), I444, &[&SIX[..], &[GREY]].concat());
        assert_eq!(made[6], GREY);
        for (at, (&before, &after)) in SIX.iter().zip(&made).enumerate() {
            let gain = polar(after).0 / polar(before).0;
            assert!((gain - if at == chosen { 1.5 } else { 1.0 }).abs() < 0.08, "{chosen} {at} {gain}");
        }
    }
}

#[test]
fn expansion_mixes_linear_light_and_spares_vivid_colours_if_advanced() {
    let colours = [[255, 0, 0], [150, 120, 110], [128; 3]];
    let [basic, advanced] = ["basic", "advanced"].map(|mode| mapped(&format!("expansion={mode}"), Rgb888, &colours));
    // The red of sRGB is (234, 51, 35) in Display P3.
    assert!((0..3).all(|at| basic[0][at].abs_diff([234, 51, 35][at]) <= 3), "{basic:?}");
    assert!(advanced[0][1] < basic[0][1] / 2 && advanced[1..] == basic[1..] && basic[2] == [128; 3], "{advanced:?}");
    let straight = (1..=11).map(|at| format!("{0}:{0}", 20 * at)).collect::<Vec<_>>().join(",");
    assert_eq!(mapped(&format!("expansion=basic expansion_gamma={straight}"), Rgb888, &colours)[0], [210, 8, 4]);
    let yuv = mapped("expansion=basic", I444, &[SIX[0], GREY]);
    assert!(polar(yuv[0]).0 < polar(SIX[0]).0 - 3.0 && yuv[1] == GREY, "{yuv:?}");
}

#[test]
fn the_front_blocks_work_on_rgb() {
    let colour = [[100, 55, 200]];
    assert_eq!(mapped("black_level=10,60,-5", Rgb888, &colour), [[90, 0, 205]]);
    assert_eq!(mapped("correction=0,0,1,0,2,0,0.5,0,0", Rgb888, &colour), [[200, 110, 50]]);
    let curve = "forward_gamma=30:3,55:10,79:20,100:33,122:49,141:67,162:92,181:117,200:147,219:180,237:215";
    assert_eq!(mapped(curve, Rgb888, &colour), [[33, 10, 147]]);
    assert_eq!(mapped("front_end=0,1,0,1,0,0,0,0,1,0,0,0,1,2,3 format=i444", Rgb888, &colour), [[56, 102, 203]]);
    assert!(refusal("black_level=1,1,1", &scene(0)).contains("works on RGB"));
}

#[test]
fn alpha_is_kept_or_set_and_the_area_bounds_the_histogram() {
    let set = process_one("format=ayuv alpha=77", &row(I444, &[GREY]));
    assert_eq!(bytes(&process_one("format=rgba8888", &set)), [121, 121, 121, 77]);
    assert!(refusal("alpha=1", &scene(0)).contains("rgba8888"));
    let frame = drawn(I444, (32, 16), |x, y| [if x >= 8 && y >= 4 { 200 } else { 50 }, 128, 128]);
    let counts = |keys| [50, 200].map(|luma| statistics(keys, &frame).histogram[luma]);
    assert_eq!([counts(""), counts("area=8x8+4+4")], [[224, 288], [32, 32]]);
}

#[test]
fn illegal_values_are_refused_by_name_and_legal_ones_read_back() {
    let mut config = config("crop=8x8+2+2 denoise=50 colours=1,2,3,4,5,6 format=YUYV size=3x4 matrix=bt709");
    for (key, value, reason) in [
        ("vpp:forward_gamma", "9:9,8:9,30:30,40:40,50:50,60:60,70:70,80:80,90:90,99:99,200:200", "monotonic"),
        ("vpp:expansion_gamma", "9:9,9:10,30:30,40:40,50:50,60:60,70:70,80:80,90:90,99:99,200:200", "monotonic"),
        ("vpp:demosaic", "1", "demosaic is not supported"),
        ("vpp:hue", "NaN", "-180 to 180"),
        ("vpp:denoise", "65", "0 to 64"),
        ("vpp:size", "16385x2", "16384"),
    ] {
        let message = config.set(key, value).unwrap_err().to_string();
        assert!(message.contains(key) && message.contains(reason), "{message}");
    }
    let mut copy = mpp_core::ProcessorConfig::default();
    mpp_core::enhance::ProcessorSettings::keys().for_each(|key| copy.set(key, &config.get(key).unwrap()).unwrap());
    assert_eq!(copy, config);
    config.colour.contrast = 11.0;
    assert!(mpp_core::Processor::new(config).unwrap_err().to_string().contains("vpp:contrast"));
}
