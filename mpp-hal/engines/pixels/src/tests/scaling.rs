use super::*;

fn blank(format: PixelFormat, (width, height): (usize, usize)) -> Frame {
    Frame::allocate(Layout::new(format, width, height).unwrap()).unwrap()
}

fn drawn(format: PixelFormat, size: (usize, usize), sample: impl Fn(usize, usize, usize) -> u8) -> Frame {
    let (mut planar, mut frame) = (blank(I444, size), blank(format, size));
    for (index, row) in planar.write().unwrap().rows_mut().enumerate() {
        row.iter_mut().enumerate().for_each(|(x, to)| *to = sample(index / size.1, x, index % size.1));
    }
    convert(&planar, &mut frame).unwrap();
    frame
}

fn scaled(level: CpuLevel, source: &Frame, size: (usize, usize)) -> Vec<u8> {
    filtered(level, source, size, Filter::Auto)
}

fn filtered(level: CpuLevel, source: &Frame, size: (usize, usize), filter: Filter) -> Vec<u8> {
    let (mut target, mut how) = (blank(source.layout().unwrap().format(), size), Draw::default());
    how.filter = [filter; 2];
    draw_at(level, source, &mut target, &how);
    target.read().unwrap().bytes().to_vec()
}

#[test]
fn flat_colours_and_unchanged_sizes_are_exact_in_every_format() {
    for &format in PixelFormat::ALL.iter().filter(|format| format.components().is_some()) {
        let flat = |size| drawn(format, size, |plane, _, _| [200, 90, 160][plane]);
        for size in [(1, 1), (9, 40), (101, 5)] {
            assert_eq!(
                scaled(CpuLevel::current(), &flat((70, 19)), size),
                flat(size).read().unwrap().bytes(),
                "{format}"
            );
        }
        let busy = drawn(format, (37, 19), |plane, x, y| (plane * 50 + x * x * 7 + y * 31) as u8);
        assert_eq!(scaled(CpuLevel::current(), &busy, (37, 19)), busy.read().unwrap().bytes(), "{format}");
    }
}

#[test]
fn every_level_gives_the_same_bytes() {
    for format in [Nv12, Yuyv, Rgb888, I420_10, Y416] {
        let busy = drawn(format, (75, 41), |plane, x, y| ((plane + x / 3 + y * y) % 2 * 255) as u8);
        for (size, level) in [(33, 18), (90, 50)]
            .into_iter()
            .flat_map(|size| CpuLevel::supported().into_iter().map(move |level| (size, level)))
        {
            assert_eq!(scaled(level, &busy, size), scaled(CpuLevel::Scalar, &busy, size), "{format} on {level:?}");
        }
    }
}

#[test]
fn a_ramp_stays_in_place_and_fine_stripes_turn_grey() {
    let ramp = drawn(Grey, (120, 60), |_, x, y| (x + 2 * y) as u8);
    assert_eq!(scaled(CpuLevel::current(), &ramp, (40, 20))[10 * 40 + 7], 22 + 2 * 31);
    let stripes = drawn(Grey, (300, 300), |_, x, y| ((x + y) % 3 * 100) as u8);
    let small = scaled(CpuLevel::current(), &stripes, (70, 70));
    assert!(small.chunks(70).skip(2).take(66).all(|row| row[2..68].iter().all(|sample| sample.abs_diff(100) <= 1)));
}

#[test]
fn fields_stay_apart() {
    let mut combed = drawn(Grey, (8, 40), |_, _, y| (y % 2 * 200) as u8);
    combed.field_order = FieldOrder::TopFirst;
    assert_eq!(scaled(CpuLevel::current(), &combed, (1, 6)), [0, 200, 0, 200, 0, 200]);
}

#[test]
fn the_average_is_the_mean_of_each_square_at_every_level() {
    for (format, side) in
        [Grey, Nv24, Rgb888, Bgra8888].into_iter().flat_map(|format| [2, 3, 4].map(|side| (format, side)))
    {
        let source = noise(format, 35 * side, 34 * side, 1);
        let (pixels, mut expected) = (source.read().unwrap(), Vec::new());
        for (index, plane) in pixels.planes::<u8>().into_iter().enumerate().take(format.planes()) {
            let step = format.row_bytes(index, 1);
            for (y, x) in (0..34).flat_map(|y| (0..35 * step).map(move |x| (y, x))) {
                let sample =
                    |at: usize| plane.row(y * side + at / side)[(x / step * side + at % side) * step + x % step];
                expected.push(
                    (((0..side * side).map(|at| usize::from(sample(at))).sum::<usize>() + side * side / 2)
                        / (side * side)) as u8,
                );
            }
        }
        for level in CpuLevel::supported() {
            let got = filtered(level, &source, (35, 34), Filter::Average);
            let most = if side == 3 { 2 } else { 0 };
            assert!(
                got.iter().zip(&expected).all(|(got, &exact)| got.abs_diff(exact) <= most),
                "{format} {side} {level:?}"
            );
        }
    }
}

#[test]
fn enlarging_follows_the_lines_between_samples() {
    let source = noise(Grey, 40, 30, 1);
    let (own, got) = (visible(&source), scaled(CpuLevel::current(), &source, (107, 71)));
    let between = |at: usize, from: usize, to: usize, sample: &dyn Fn(usize) -> f64| {
        let position = ((at as f64 + 0.5) * from as f64 / to as f64 - 0.5).clamp(0.0, from as f64 - 1.0);
        sample(position as usize) * (1.0 - position.fract()) + sample(position.ceil() as usize) * position.fract()
    };
    for (at, &got) in got.iter().enumerate() {
        let exact = between(at / 107, 30, 71, &|y| between(at % 107, 40, 107, &|x| own[40 * y + x].into()));
        assert!((f64::from(got) - exact).abs() < 1.5, "{at}: {got} for {exact}");
    }
}
