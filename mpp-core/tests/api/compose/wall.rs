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
