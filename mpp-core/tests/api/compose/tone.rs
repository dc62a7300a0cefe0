//! Tone mapping, against the ITU's equations.

use mpp_core::PixelFormat::{I420_10, I444, I444_10, Nv12, Nv12_10, Nv16_10, Rgb888};
use mpp_core::compose::{Rgba, ToneMap};
use mpp_core::{Colour, ColourRange, ContentLight};

use super::*;

const PQ: u8 = 16;
const HLG: u8 = 18;

fn pq_signal(light: f64) -> f64 {
    let power = (light / 10_000.0).powf(0.159_301_757_812_5);
    ((0.835_937_5 + 18.851_562_5 * power) / (1.0 + 18.6875 * power)).powf(78.84375)
}

/// Squares of 2x2 with these signals of red, green and blue in BT.2020.
fn hdr(format: PixelFormat, transfer: u8, signals: &[[f64; 3]]) -> Frame {
    let mut planar = blank(I444_10, (2 * signals.len(), 2));
    for (index, row) in planar.write().unwrap().rows_mut().enumerate() {
        for (pair, &[r, g, b]) in row.as_chunks_mut::<4>().0.iter_mut().zip(signals) {
            let y = 0.2627 * r + 0.6780 * g + 0.0593 * b;
            let code =
                [64.0 + 876.0 * y, 512.0 + 896.0 * (b - y) / 1.8814, 512.0 + 896.0 * (r - y) / 1.4746][index / 2];
            pair.copy_from_slice([(code.round() as u16).to_le_bytes(); 2].as_flattened());
        }
    }
    planar.colour = Colour { range: ColourRange::Limited, primaries: Colour::BT2020, transfer, matrix: Colour::BT2020 };
    converted(&planar, format)
}

fn mapped(source: &Frame, format: PixelFormat, way: ToneMap) -> Frame {
    let layout = source.layout().unwrap();
    with(&blank(format, (layout.width(), 2)), |canvas| canvas.draw(source, &how(|how| how.tone_map = way)).unwrap())
}

fn squares(frame: &Frame, format: PixelFormat) -> Vec<[u8; 3]> {
    pixels(&converted(frame, format)).into_iter().take(frame.layout().unwrap().width()).step_by(2).collect()
}

#[test]
fn colours_of_bt709_below_the_knee_come_back_as_they_were() {
    let mut random = fastrand::Rng::with_seed(3);
    let colours: Vec<[u8; 3]> = (0..300).map(|_| [(); 3].map(|()| random.u8(70..170))).collect();
    let in_hdr = |colour: &[u8; 3]| {
        let [r, g, b] = colour.map(|code| 203.0 * (f64::from(code) / 255.0).powf(2.4));
        // BT.2087's matrix.
        [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
            .map(|row| pq_signal(row[0] * r + row[1] * g + row[2] * b))
    };
    for format in [Nv12_10, I420_10, Nv16_10, I444_10] {
        let source = hdr(format, PQ, &colours.iter().map(in_hdr).collect::<Vec<_>>());
        for target in [Rgb888, Nv12, Nv12_10] {
            let got = squares(&mapped(&source, target, ToneMap::Bt2390), Rgb888);
            let errors: Vec<_> =
                got.as_flattened().iter().zip(colours.as_flattened()).map(|(a, &b)| u32::from(a.abs_diff(b))).collect();
            let (worst, sum) = (errors.iter().max().unwrap(), errors.iter().sum::<u32>());
            assert!(*worst <= 5 && sum <= 900, "{format} to {target}: {worst}, {sum}");
        }
    }
}

#[test]
fn greys_stay_grey_and_follow_each_curve() {
    let lumas = |source: &Frame, way| {
        let got = squares(&mapped(source, Nv12, way), I444);
        assert!(got.iter().all(|pixel| pixel[1..] == [128; 2]), "{got:?}");
        got.into_iter().map(|pixel| pixel[0]).collect::<Vec<_>>()
    };
    // The table rounds off the corner at the peak, where the curve ends.
    let near = |got: Vec<u8>, exact: [u8; 4]| {
        assert!((0..4).all(|at| got[at].abs_diff(exact[at]) <= [0, 1, 1, 3][at]), "{got:?}");
    };
    // Black, 18% grey, reference white and the nominal peak, as in BT.2408.
    let mut pq = hdr(Nv12_10, PQ, &[0.0, 26.0, 203.0, 1000.0].map(|light| [pq_signal(light); 3]));
    let hlg = hdr(Nv12_10, HLG, &[0.0, 0.379, 0.75, 1.0].map(|signal| [signal; 3]));
    for source in [&pq, &hlg] {
        near(lumas(source, ToneMap::Bt2390), [16, 109, 214, 235]);
        near(lumas(source, ToneMap::Auto), [16, 89, 166, 235]);
    }
    pq.meta.insert(ContentLight { max_content: 4000, max_frame_average: 0 });
    let brighter = lumas(&pq, ToneMap::Bt2390);
    assert!(brighter[2] < 205 && (225..235).contains(&brighter[3]), "{brighter:?}");
    let ramp = hdr(Nv12_10, HLG, &(0..877).map(|step| [f64::from(step) / 876.0; 3]).collect::<Vec<_>>());
    assert!(lumas(&ramp, ToneMap::Auto).windows(2).all(|pair| pair[1].wrapping_sub(pair[0]) <= 1));
}

#[test]
fn hdr_is_mapped_only_where_it_is_asked_for_or_cannot_stay() {
    let (mut source, bt709) = (hdr(Nv12_10, HLG, &[[0.5; 3]]), Colour::BT709);
    let sdr = Colour { range: ColourRange::Limited, primaries: bt709, transfer: bt709, matrix: bt709 };
    assert_eq!(mapped(&source, Nv12, ToneMap::Auto).colour, sdr);
    assert_eq!(bytes(&mapped(&source, Nv12_10, ToneMap::Auto)), bytes(&source));
    assert_eq!(bytes(&mapped(&source, Nv12, ToneMap::Off)), bytes(&converted(&source, Nv12)));
    source.meta.insert(ContentLight::default());
    for (keys, maps) in [
        ("format=nv12", false),
        ("tone_map=8bit", false),
        ("tone_map=8bit format=nv12", true),
        ("tone_map=on denoise=1 format=nv12", true),
    ] {
        let picture = process_one(keys, &source);
        assert_eq!((picture.colour == sdr, picture.meta.get::<ContentLight>().is_none()), (maps, maps), "{keys}");
        assert!(!maps || bytes(&picture) == bytes(&mapped(&source, Nv12, ToneMap::Auto)), "{keys}");
    }
    assert_eq!(bytes(&process_one("tone_map=on", &scene(0))), bytes(&scene(0)));
}

#[test]
fn white_on_hdr_is_the_reference_white() {
    for (transfer, signal) in [(PQ, 0.58), (HLG, 0.75)] {
        let white =
            with(&hdr(Nv12_10, transfer, &[[0.0; 3]]), |canvas| canvas.fill(rect(0, 0, 2, 2), Rgba::WHITE).unwrap());
        assert_eq!(bytes(&white), bytes(&hdr(Nv12_10, transfer, &[[signal; 3]])));
    }
}
