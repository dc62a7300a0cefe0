//! Many sources as one picture.

use mpp_core::compose::Wall;

use super::*;

#[test]
fn each_tile_shows_its_latest_frame_in_its_shape() {
    let wall = Wall::new(3, (32, 16)).unwrap();
    let black = wall.draw().unwrap();
    assert!(wall.size() == (64, 32) && black.read().unwrap().rows().take(32).flatten().all(|&luma| luma == 16));
    for (size, shown) in [((64, 32), rect(0, 16, 32, 16)), ((8, 8), rect(8, 16, 16, 16))] {
        wall.show(2, &flat(PixelFormat::Rgb888, size, [255; 3]));
        let [first, again] = [(); 2].map(|()| wall.draw().unwrap());
        assert!([&first, &again].map(|picture| changed(&black, picture)) == [shown; 2] && first.pts <= again.pts);
    }
    wall.show(2, &Frame::end_of_stream());
    assert_eq!(changed(&black, &wall.draw().unwrap()), Rect::default());
}

#[test]
fn the_grid_is_as_square_as_it_can_be() {
    let size = |tiles| Wall::new(tiles, (2, 2)).ok().map(|wall| wall.size());
    assert_eq!([1, 2, 4, 5, 10].map(size), [(2, 2), (4, 2), (4, 4), (6, 4), (8, 6)].map(Some));
    assert_eq!([0, usize::MAX].map(size), [None; 2]);
}

#[test]
fn no_tile_keeps_or_shares_a_colour() {
    for size in [(7, 6), (6, 7)] {
        assert!(Wall::new(4, size).unwrap_err().to_string().contains("must be even"));
    }
    let wall = Wall::new(3, (14, 10)).unwrap();
    let draw = |size, colour| {
        (0..3).for_each(|tile| wall.show(tile, &flat(PixelFormat::Rgb888, size, colour)));
        Vec::from_iter(wall.draw().unwrap().read().unwrap().rows().flatten().copied())
    };
    for size in [(3, 9), (9, 3), (7, 5)] {
        let first = draw(size, [0, 0, 255]);
        assert_ne!(draw((14, 10), [255, 0, 0]), first);
        assert_eq!(draw(size, [0, 0, 255]), first);
    }
}
