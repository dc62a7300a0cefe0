use super::*;

#[test]
fn turning_is_clockwise_and_follows_mirroring() {
    let source = picture(Grey, 3, 2, &[1, 2, 3, 4, 5, 6]);
    for (choice, expected) in [
        (4, [3, 2, 1, 6, 5, 4]),
        (8, [4, 5, 6, 1, 2, 3]),
        (1, [4, 1, 5, 2, 6, 3]),
        (2, [6, 5, 4, 3, 2, 1]),
        (3, [3, 6, 2, 5, 1, 4]),
        (5, [6, 3, 5, 2, 4, 1]),
    ] {
        let (width, height) = turned(choice).walk().turned((3, 2));
        let mut target = noise(Grey, width, height, 1);
        draw_at(CpuLevel::current(), &source, &mut target, &turned(choice));
        assert_eq!(visible(&target), expected, "{choice}");
    }
}

#[test]
fn every_format_turns_as_its_pixels_do() {
    for (&format, choice) in PixelFormat::ALL.iter().flat_map(|format| [1, 3, 4, 5, 8].map(|choice| (format, choice))) {
        let (source, how) = (noise(format, 136, 36, 1), turned(choice));
        let (quads, (width, height)) = (crate::blend::quad_format(format), how.walk().turned((136, 36)));
        let (mut expected, mut got, mut own) =
            (noise(quads, width, height, 2), noise(format, width, height, 3), noise(format, width, height, 4));
        let mut unpacked = noise(quads, 136, 36, 5);
        draw_at(CpuLevel::current(), &source, &mut unpacked, &Draw::default());
        draw_at(CpuLevel::Scalar, &unpacked, &mut expected, &how);
        draw_at(CpuLevel::current(), &expected, &mut own, &Draw::default());
        draw_at(CpuLevel::current(), &source, &mut got, &how);
        // Unused bits are noise in the one and zeros in the other.
        assert!(visible(&to(Y416, &to(quads, &got))) == visible(&to(Y416, &to(quads, &own))), "{format} {choice}");
    }
}
