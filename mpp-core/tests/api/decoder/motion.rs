//! Maps of motion from a stream's own vectors.

use mpp_core::encode::Motion;
use mpp_core::{BackendName, Decoder, DecoderConfig, Frame, OutputFormat, Packet};

use super::support::{INTERLACED, REORDERED, decode, decoder, edited, sums};
use crate::encoder::support::{Run, also_for_h265, coding, draw, texture};

also_for_h265! {
    the_map_shows_what_moves_and_changes_no_picture,
}

#[test]
fn the_map_shows_what_moves_and_changes_no_picture() {
    // The picture stands still for a frame. Then its lower right part moves three pixels left and two up in each.
    let mut run = Run::new("prep:width=192 prep:height=160 rc:mode=fixqp");
    for step in [0, 0, 1, 2, 3] {
        let shift = |x, y| if x >= 64 && y >= 64 { step } else { 0 };
        run.code(draw(192, 160, |component, x, y| texture(component, x + 3 * shift(x, y), y + 2 * shift(x, y))));
    }
    let decoded = |motion, format| {
        let decoder =
            decoder(|config| (config.coding, config.motion, config.output_format) = (coding(), motion, format));
        decode(&decoder, run.packets.iter().map(|packet| Packet::new(packet.bytes())))
    };
    let (plain, frames) = (decoded(false, OutputFormat::Native), decoded(true, OutputFormat::Planar));
    assert!(sums(&plain) == sums(&frames) && plain.iter().all(|frame| frame.meta.get::<Motion>().is_none()));

    let maps: Vec<_> = frames.iter().map(|frame| frame.meta.get::<Motion>().unwrap()).collect();
    assert_eq!([maps[0].moving_share(0.25), maps[1].moving_share(1.0)], [0.0; 2]);
    for map in &maps[2..] {
        assert_eq!((map.columns, map.blocks.len()), (12, 120));
        let vector = |column: usize, row: usize| map.blocks[12 * row + column].vector;
        assert_eq!([vector(1, 7), vector(8, 1), vector(7, 6), vector(9, 8)], [[0, 0], [0, 0], [12, 8], [12, 8]]);
        assert!((0.3..0.45).contains(&map.moving_share(3.0)) && map.moving_share(5.0) < 0.05);
    }
}

#[test]
fn b_pictures_and_interlaced_ones_have_maps_too() {
    for fixture in [REORDERED, INTERLACED, super::h265::REORDERED] {
        let frames =
            decode(&decoder(|config| (config.coding, config.motion) = (fixture.coding, true)), fixture.packets());
        assert_eq!(sums(&frames), fixture.sums());
        let share = |frame: &Frame| frame.meta.get::<Motion>().unwrap().moving_share(0.25);
        assert!(frames.iter().all(|frame| !frame.key || share(frame) == 0.0));
        assert!(frames.iter().map(share).sum::<f64>() > 0.0);
    }
}

#[test]
fn every_back_end_but_software_says_that_it_has_no_vectors() {
    for &backend in BackendName::ALL.iter().filter(|&&backend| backend != BackendName::Soft) {
        let config = edited(DecoderConfig::new(coding()), |config| (config.backend, config.motion) = (backend, true));
        assert!(Decoder::new(config).unwrap_err().to_string().contains("a device gives no vectors"));
    }
}
