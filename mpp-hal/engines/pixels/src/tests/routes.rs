//! Any step with any other.

use super::blending::MODES;
use super::*;

fn any_part(dice: &mut fastrand::Rng, (width, height): (usize, usize)) -> Option<Rect> {
    let (left, top) = (dice.usize(..width), dice.usize(..height));
    let part = Rect { left, top, width: dice.usize(1..=width - left), height: dice.usize(1..=height - top) };
    dice.bool().then_some(part)
}

fn any_format(dice: &mut fastrand::Rng) -> PixelFormat {
    let usual = [Nv12, Nv21, I420, Yuyv, Nv15, Nv12_10, Rgb888, Bgra8888, Argb8888];
    let formats = if dice.bool() { &usual[..] } else { PixelFormat::ALL };
    *dice.choice(formats).unwrap()
}

#[test]
fn any_drawing_gives_the_same_bytes_at_every_level_and_stays_in_its_rectangle() {
    let mut pipelines: Vec<_> = CpuLevel::supported().into_iter().map(Pipeline::new).collect();
    for seed in 0..1500 {
        let dice = &mut fastrand::Rng::with_seed(seed);
        let (own, format, mut how) = (any_format(dice), any_format(dice), turned(dice.usize(..32).saturating_sub(16)));
        let [from, mut size] = [(); 2].map(|()| (dice.usize(1..90), dice.usize(1..72)));
        if dice.u8(..3) == 0 {
            size = how.walk().turned(from);
        } else {
            (how.from, how.to) = (any_part(dice, from), any_part(dice, size));
        }
        how.filter = [(); 2].map(|()| [Filter::Auto, Filter::Linear, Filter::Cubic, Filter::Average][dice.usize(..4)]);
        how.tone_map = ToneMap::Bt2390;
        if dice.bool() {
            let blend = how.blend.insert(Blend::default());
            blend.mode = MODES.get(dice.usize(..36)).copied().unwrap_or(BlendMode::SourceOver);
            blend.source = [Alpha::Straight, Alpha::Premultiplied, Alpha::Ignored][dice.usize(..3)];
            blend.opacity = [255, dice.u8(..)][dice.usize(..2)];
        }
        let mut source = noise(own, from.0, from.1, seed);
        source.field_order = [FieldOrder::Progressive, FieldOrder::TopFirst][dice.usize(..2)];
        source.colour.transfer = [2, 2, 2, 16][dice.usize(..4)];
        let mut draw = |pipeline: &mut Pipeline| {
            let mut target = noise(format, size.0, size.1, 1);
            pipeline.draw_frame(&source, &mut target, &how, &Solo).unwrap();
            target
        };
        let results: Vec<_> = pipelines.iter_mut().map(&mut draw).collect();
        let bytes = |frame: &Frame| frame.read().unwrap().bytes().to_vec();
        assert!(results.iter().all(|result| bytes(result) == bytes(&results[0])), "{seed}: {own} {format} {how:?}");
        // Chroma is shared across an odd edge, so only the first component must be as it was.
        let plain = if format.is_rgb() { Rgba16 } else { Y416 };
        let [before, after] = [&noise(format, size.0, size.1, 1), &results[0]].map(|frame| visible(&to(plain, frame)));
        let to = how.to.unwrap_or(crate::view::whole(size));
        let is_drawn = |at: usize| {
            (to.left..to.left + to.width).contains(&(at % size.0))
                && (to.top..to.top + to.height).contains(&(at / size.0))
        };
        assert!(
            (0..size.0 * size.1).all(|at| is_drawn(at) || before[8 * at + 2..][..2] == after[8 * at + 2..][..2]),
            "{seed}"
        );
    }
}

#[test]
fn the_steps_together_give_what_they_give_one_by_one() {
    for (format, choice) in
        [Nv12, I420, Nv15, Bgra8888].into_iter().flat_map(|format| [0, 1, 2, 7].map(|choice| (format, choice)))
    {
        let (source, how) = (noise(format, 204, 150, 1), turned(choice));
        let working = if format == Nv15 { Nv12_10 } else { format };
        let (width, height) = how.walk().turned((204, 150));
        let (mut upright, mut small) = (noise(working, width, height, 2), noise(working, 90, 101, 3));
        let mut fused = noise(Rgb888, 90, 101, 4);
        draw_at(CpuLevel::current(), &source, &mut upright, &how);
        draw_at(CpuLevel::current(), &upright, &mut small, &Draw::default());
        draw_at(CpuLevel::current(), &source, &mut fused, &how);
        assert!(visible(&fused) == visible(&to(Rgb888, &small)), "{format} {choice}");
    }
}

#[test]
fn a_rectangle_on_odd_pixels_has_those_pixels() {
    for format in [Nv12, Yuyv, Nv15, Rgb888] {
        let (source, plain, mut how) = (noise(format, 50, 80, 1), crate::blend::quad_format(format), Draw::default());
        let (mut direct, mut expected) = (noise(plain, 60, 80, 2), noise(plain, 60, 80, 2));
        how.from = Some(Rect { left: 3, top: 5, width: 41, height: 70 });
        how.to = Some(Rect { left: 7, top: 1, width: 41, height: 70 });
        draw_at(CpuLevel::current(), &source, &mut direct, &how);
        draw_at(CpuLevel::current(), &to(plain, &source), &mut expected, &how);
        assert!(visible(&direct) == visible(&expected), "from {format}");
        let mut own = to(format, &noise(plain, 60, 80, 2));
        let mut unpacked = to(plain, &own);
        draw_at(CpuLevel::current(), &source, &mut own, &how);
        draw_at(CpuLevel::current(), &source, &mut unpacked, &how);
        assert!(visible(&own) == visible(&to(format, &unpacked)), "to {format}");
    }
}
