use super::*;

const WIDTH: usize = 72;
const HEIGHT: usize = 88;
const NO_MOTION: KeptMotion<'_> = KeptMotion { past: &|_, _| None, own: &|_, _| None, replace: &|_, _, _| {} };

/// Luma and then interleaved chroma of 4:2:0, of a smooth scene that has moved by so many luma samples.
fn scene(right: usize, down: usize) -> Vec<u16> {
    let sample = |x: usize, y: usize| (40 * ((x + 16 - right) % 16).abs_diff(8) + 7 * (y + 8 - down)) as u16;
    let luma = (0..WIDTH * HEIGHT).map(|at| sample(at % WIDTH, at / WIDTH));
    luma.chain((0..WIDTH * HEIGHT / 2).map(|at| sample(at % WIDTH / 2 * 2, at / WIDTH * 2) + 9 * (at % 2) as u16))
        .collect()
}

/// Wipes the luma rows `lost` of `picture` and their chroma, and conceals them.
fn concealed(mut picture: Vec<u16>, lost: Range<usize>, source: Option<&[u16]>, motion: KeptMotion<'_>) -> Vec<u16> {
    let (luma, chroma) = picture.split_at_mut(WIDTH * HEIGHT);
    luma[WIDTH * lost.start..WIDTH * lost.end].fill(0);
    chroma[WIDTH * lost.start / 2..WIDTH * lost.end / 2].fill(0);
    let hidden = lost.start.saturating_sub(8);
    let planes = [
        PlaneMut::new(&mut luma[WIDTH * hidden..], WIDTH, WIDTH, HEIGHT - hidden),
        PlaneMut::new(&mut chroma[WIDTH * hidden / 2..], WIDTH, WIDTH, (HEIGHT - hidden) / 2),
        PlaneMut::default(),
    ];
    let sources = Vec::from_iter(source.map(|samples| {
        let [luma, chroma] = [(0, HEIGHT), (WIDTH * HEIGHT, HEIGHT / 2)]
            .map(|(at, rows)| Plane::new(&samples[at..], WIDTH, WIDTH, rows));
        Source { planes: [luma, chroma, Plane::default()], span: Some(2) }
    }));
    let mut losses = Losses::new(WIDTH, HEIGHT);
    losses.mark(0..WIDTH, lost).unwrap();
    conceal(&losses, planes, ChromaFormat::Yuv420, 10, &sources, motion).unwrap();
    picture
}

#[test]
fn a_hole_moves_with_its_boundaries() {
    for (down, lost) in [(0, 0..32), (0, 64..HEIGHT), (2, 32..64), (6, 16..48)] {
        assert!(
            concealed(scene(0, down), lost.clone(), Some(&scene(0, 0)), NO_MOTION) == scene(0, down),
            "{down} in {lost:?}"
        );
    }
}

#[test]
fn a_hole_with_no_boundary_goes_on_as_the_source_moved() {
    let past_motion = PastMotion { vector: [-32, -16], span: 4 };
    let motion = KeptMotion { past: &|_, _| Some(past_motion), ..NO_MOTION };
    let (found, wanted) = (concealed(scene(4, 2), 0..HEIGHT, Some(&scene(0, 0)), motion), scene(4, 2));
    // What has moved in from outside is unknown.
    let is_inside = |at: &usize| at % WIDTH >= 4 && at / WIDTH % HEIGHT >= 2;
    assert!((0..found.len()).filter(is_inside).all(|at| found[at] == wanted[at]));
}

#[test]
fn motion_too_fast_to_be_searched_for_is_taken_from_the_sound_blocks_and_kept() {
    let mut dice = fastrand::Rng::with_seed(1);
    let source: Vec<_> = (0..WIDTH * HEIGHT * 3 / 2).map(|_| dice.u16(..1024)).collect();
    let mut picture = source.clone();
    let (luma, chroma) = picture.split_at_mut(WIDTH * HEIGHT);
    luma.rotate_left(WIDTH * 22);
    chroma.rotate_left(WIDTH * 11);
    let kept = std::cell::RefCell::new(Vec::new());
    let replace = |block, source, vector| kept.borrow_mut().push((block, source, vector));
    let own = |_, _| Some(PastMotion { vector: [0, 44], span: 1 });
    let motion = KeptMotion { own: &own, replace: &replace, ..NO_MOTION };
    assert!(concealed(picture.clone(), 32..48, Some(&source), motion) == picture);
    assert_eq!(kept.into_inner(), Vec::from_iter((0..5).map(|column| ([column, 2], 0, [0, 88]))));
}

#[test]
fn with_no_source_upright_edges_go_straight_through_a_hole() {
    let bars: Vec<_> = (0..WIDTH * HEIGHT * 3 / 2).map(|at| (at % WIDTH / 10 % 3 * 400 + at % 2) as u16).collect();
    for lost in [0..32, 16..64, 48..HEIGHT] {
        assert!(concealed(bars.clone(), lost.clone(), None, NO_MOTION) == bars, "{lost:?}");
    }
}

#[test]
fn with_no_source_slanting_edges_are_blurred_with_the_distance() {
    let stripes = (0..WIDTH * HEIGHT * 3 / 2).map(|at| ((at % WIDTH + at / WIDTH) / 10 % 2 * 800) as u16).collect();
    let found = concealed(stripes, 16..HEIGHT, None, NO_MOTION);
    let contrast = |y: usize| found[WIDTH * y..][..WIDTH].windows(2).map(|pair| pair[0].abs_diff(pair[1])).max();
    assert!(contrast(15) == Some(800) && contrast(16) > Some(200) && contrast(48) < Some(40));
}

#[test]
fn at_the_start_or_after_a_cut_a_hole_fades_from_boundary_to_boundary() {
    let ramp: Vec<_> = (0..WIDTH * HEIGHT * 3 / 2).map(|at| (at / WIDTH * 2) as u16).collect();
    for source in [None, Some(&vec![1000; ramp.len()][..])] {
        assert!(concealed(ramp.clone(), 32..64, source, NO_MOTION) == ramp);
    }
}
