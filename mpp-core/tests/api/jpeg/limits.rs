//! Small files that claim much.

use mpp_core::{Packet, Timeout};

use super::crafted::{Crafted, EOI, SOI, codes, packed, steps};
use super::support::*;
use crate::endurance::process::{MIB, alone, cap_costs};

/// A grey progressive file, whose scans each say in a few bytes that they add nothing.
fn with_empty_scans(width: usize, height: usize, scans: usize) -> Vec<u8> {
    let ends = packed(&format!("10{:014b}", 0).repeat((width / 8 * (height / 8)).div_ceil(1 << 14)));
    let scan = |number: usize| [segment(0xDA, &[1, 1, 0, 1, 63, 0x10 * (number % 2) as u8]), ends.clone()].concat();
    let frame = Crafted { width, height, factors: &[(1, 1)] }.frame(0xC2);
    [SOI, &steps(), &codes(), &frame, &(0..scans).flat_map(scan).collect::<Vec<_>>(), EOI].concat()
}

#[test]
fn a_huge_picture_is_refused_before_its_memory_is_taken() {
    alone(|| {
        let decoder = decoder(|_| {});
        cap_costs(100 * MIB);
        expect_refusal(&decoder, &with_empty_scans(65_535, 65_535, 1), "jpeg:max_pixels");
        expect_refusal(&decoder, &with_empty_scans(16_384, 16_385, 1), "over the limit of 268435456");
        let no_height = with_empty_scans(65_535, 0, 1);
        let late_height = [no_height.strip_suffix(EOI).unwrap(), &segment(0xDC, &[255, 255]), EOI];
        expect_refusal(&decoder, &late_height.concat(), "jpeg:max_pixels");

        decoder.put_packet(Packet::new(with_empty_scans(16_384, 16_384, 1)), Timeout::NoWait).unwrap();
        assert!(decoder.get_frame(Timeout::WhileBusy).unwrap_err().to_string().contains("memory"));
        decoder.reset().unwrap();
        assert!(outcomes(&decoder, [BASELINE])[0].is_ok());
    });
}

#[test]
fn the_limit_of_pixels_can_be_set() {
    let decoder = decoder(|config| config.set("jpeg:max_pixels", "2880").unwrap());
    expect_refusal(&decoder, &with_empty_scans(43, 67, 1), "is 2881, over the limit of 2880");
}

#[test]
fn a_thousand_scans_are_decoded_and_no_more() {
    alone(|| {
        mpp_core::set_pool_threads(2.try_into().unwrap());
        cap_costs(64 * MIB);
        assert!(samples(&decode_damaged(&with_empty_scans(1024, 512, 1000))).iter().all(|&sample| sample == 128));
        for scans in [1001, 50_000] {
            expect_refusal(
                &decoder(|_| {}),
                &with_empty_scans(16_384, 64, scans),
                "scans is 1001, over the limit of 1000",
            );
        }
    });
}

#[test]
fn a_progressive_picture_needs_little_memory_beside_its_frame() {
    alone(|| {
        let (decoder, file) =
            (decoder(|own| own.threading = mpp_core::Threading::Caller), with_empty_scans(8192, 4096, 4));
        cap_costs(48 * MIB);
        assert_eq!(size(outcomes(&decoder, [&file[..]])[0].as_ref().unwrap()), (8192, 4096));
    });
}

#[test]
fn a_file_without_end_is_given_up_at_256_mib() {
    alone(|| {
        mpp_core::set_pool_threads(2.try_into().unwrap());
        cap_costs(960 * MIB);
        let (decoder, endless) = (decoder(|_| {}), vec![0x55; MIB]);
        let pieces = [&BASELINE[..900]].into_iter().chain(std::iter::repeat_n(&endless[..], 260)).chain([BASELINE]);
        let [refused, next] = outcomes(&decoder, pieces).try_into().unwrap();
        assert!(refused.unwrap_err().to_string().contains("over the limit of 268435456"));
        assert!(next.unwrap().damage.is_empty());
    });
}

#[test]
fn floods_of_markers_pass() {
    alone(|| {
        mpp_core::set_pool_threads(2.try_into().unwrap());
        cap_costs(64 * MIB);
        let decoder = decoder(|_| {});
        for flood in
            [&[0xFF][..], SOI, &[0xFF, 0xD0], b"\xFF\xDB\xFF\xFF", b"\xFF\xD8\xFF\xE1\xFF\xFFExif", b"\xFF\xFE\0\x02"]
        {
            let outcomes = outcomes(&decoder, [&BASELINE[..900], &flood.repeat(20_000), &[0; 70_000], BASELINE]);
            assert!(outcomes.last().unwrap().as_ref().is_ok_and(|frame| frame.damage.is_empty()), "{flood:x?}");
        }
    });
}
