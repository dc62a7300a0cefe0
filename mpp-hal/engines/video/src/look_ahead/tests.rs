use mpp_osal::Solo;

use super::*;

const WIDTH: usize = 202;
const HEIGHT: usize = 118;
const COLUMNS: usize = WIDTH.div_ceil(16);

/// A texture that differs with the `scene`.
fn texture(scene: usize, x: usize, y: usize) -> u8 {
    let corner = |right: usize, down: usize| {
        let seed = (x / 8 + right) + 4099 * (y / 8 + down) + 65_537 * scene;
        usize::from(fastrand::Rng::with_seed(seed as u64).u8(..))
    };
    let along = |down: usize| corner(0, down) * (8 - x % 8) + corner(1, down) * (x % 8);
    ((along(0) * (8 - y % 8) + along(1) * (y % 8)) / 64) as u8
}

/// Scans frames whose samples are `sample(frame, x, y)`.
fn scanned(level: CpuLevel, frames: usize, sample: impl Fn(usize, usize, usize) -> u8) -> (LookAhead, Vec<Scan>) {
    let mut look_ahead = LookAhead::new(level);
    let scan = |frame: usize| {
        let luma: Vec<u8> = (0..WIDTH * HEIGHT).map(|at| sample(frame, at % WIDTH, at / WIDTH)).collect();
        look_ahead.scan(PictureId(frame as u64), Plane::new(&luma, WIDTH, WIDTH, HEIGHT), &Solo).unwrap()
    };
    let scans = (0..frames).map(scan).collect();
    (look_ahead, scans)
}

fn window(frames: std::ops::Range<u64>) -> Window {
    let starts_with_key = frames.start == 0;
    Window { frames: frames.map(PictureId).collect(), starts_with_key, closed: true, most_b_frames: 7, qp: 26 }
}

/// The key frame, and the group after it.
fn first_groups(look_ahead: &mut LookAhead, frames: u64) -> [Vec<Forecast>; 2] {
    [0, 1].map(|first| look_ahead.choose(&window(first..frames), &Solo).unwrap())
}

#[test]
fn a_new_scene_is_a_cut_and_a_pan_is_not() {
    let (_, scans) = scanned(CpuLevel::current(), 8, |frame, x, y| texture(frame / 5, x + 3 * frame, y));
    assert_eq!(
        scans.iter().map(|scan| scan.is_cut).collect::<Vec<_>>(),
        (0..8).map(|at| at == 5).collect::<Vec<_>>(),
        "{scans:?}"
    );
}

#[test]
fn print_that_starts_to_scroll_is_followed() {
    let print = |x: usize, y: usize| if texture(0, 4 * x, 4 * y) > 128 { 230 } else { 20 };
    let (_, scans) = scanned(CpuLevel::current(), 3, |frame, x, y| print(x + 38 * (frame / 2), y));
    assert!(!scans[2].is_cut && 3 * scans[2].inter_cost < scans[2].intra_cost, "{scans:?}");
}

#[test]
fn a_fade_is_predicted_with_weights() {
    let faded = |frame: usize, x, y| (usize::from(texture(0, x, y)) * (20 - frame) / 20) as u8;
    let (mut look_ahead, scans) = scanned(CpuLevel::current(), 9, faded);
    assert!(scans[1..].iter().all(|scan| 5 * scan.inter_cost < scan.intra_cost), "{scans:?}");
    assert_eq!(first_groups(&mut look_ahead, 9)[1].len(), 8);
}

#[test]
fn a_pan_gets_a_full_pyramid_with_its_vectors_and_rising_qps() {
    let (mut look_ahead, _) = scanned(CpuLevel::current(), 17, |frame, x, y| texture(0, x + 3 * frame, y));
    let [key, group] = first_groups(&mut look_ahead, 17);
    assert_eq!(group.len(), 8);
    let offsets = [key[0], group[7], group[3], group[1], group[0]].map(|forecast| forecast.qp_offset);
    assert!(offsets.is_sorted(), "{offsets:?}");
    let [earlier, later] = look_ahead.guide(PictureId(4)).unwrap().vectors(3 * COLUMNS + 6);
    assert!(earlier[0].abs_diff(48) <= 2 && later[0].abs_diff(-48) <= 2, "{earlier:?} {later:?}");
}

#[test]
fn frames_that_share_nothing_get_no_b_pictures() {
    let (mut look_ahead, _) = scanned(CpuLevel::current(), 10, texture);
    assert_eq!(first_groups(&mut look_ahead, 10)[1].len(), 1);
}

#[test]
fn blocks_that_last_get_a_lower_qp() {
    let (mut look_ahead, _) =
        scanned(CpuLevel::current(), 9, |frame, x, y| texture(if x < 96 { 0 } else { frame }, x, y));
    look_ahead.choose(&window(0..9), &Solo).unwrap();
    let offsets = &look_ahead.guide(PictureId(0)).unwrap().qp_offsets()[3 * COLUMNS..];
    assert!(offsets[2] + 4 * 16 < offsets[10], "{offsets:?}");
}

#[test]
fn no_cpu_level_changes_anything() {
    let results = CpuLevel::supported().into_iter().map(|level| {
        let (mut look_ahead, scans) = scanned(level, 10, |frame, x, y| texture(0, x + frame * (y / 40), y + frame));
        (scans, first_groups(&mut look_ahead, 10), look_ahead.guide(PictureId(1)).unwrap().qp_offsets().to_vec())
    });
    let results: Vec<_> = results.collect();
    assert!(results.iter().all(|result| *result == results[0]));
}

#[test]
fn a_window_of_unknown_frames_is_an_error() {
    let (mut look_ahead, _) = scanned(CpuLevel::current(), 2, texture);
    for frames in [0..0, 1..2, 0..3] {
        assert!(look_ahead.choose(&window(frames), &Solo).is_err());
    }
}
