//! All that the decoder offers, on H.265 streams.

use mpp_core::{
    AccessUnit, AccessUnitReader, AspectRatio, BufferGroup, BufferNeeds, Coding, Colour, ColourRange, ContentLight,
    Damage, Decoder, DecoderConfig, Error, FieldParity, Frame, FrameRate, Framing, GroupLimits, InfoChange,
    MasteringDisplay, MemoryKind, OutputFormat, Packet, PictureInfo, PixelFormat, Timeout,
};

use super::support::{Fixture, PATIENCE, THREADINGS, annex_b, decode, decode_sums, edited, exchange, fixture};
use super::support::{flagged, nal_units, reconfigure, run, sum, sums};
use crate::with_pool_sizes;

/// 80x64, two slices, one reference, an IDR picture every ten frames, and MD5 hashes.
pub const LOW_DELAY: Fixture = fixture!("h265_low_delay", H265);
/// 76x66, three B frames in a row, an IDR picture every fifteen frames, and MD5 hashes.
pub const REORDERED: Fixture = fixture!("h265_reordered", H265);
/// A CRA picture every ten frames, each with a leading picture that refers to the group before, and checksums.
const OPEN_GOP: Fixture = fixture!("h265_open_gop", H265);
/// No key frame but the first, one reference, and an intra picture as the eleventh of twenty.
const PLAIN_INTRA: Fixture = fixture!("h265_plain_intra", H265);
pub const HDR10: Fixture = fixture!("h265_hdr10", H265);
pub const HLG_422_10: Fixture = fixture!("h265_hlg_422_10", H265);
const FIELDS_444_12: Fixture = fixture!("h265_fields_444_12", H265);
/// 8192x128 and nearly flat, so that the engine's rows are large though the file is small.
pub const WIDE: Fixture = fixture!("h265_wide", H265);

pub fn decoder(edit: impl FnOnce(&mut DecoderConfig)) -> Decoder {
    let mut config = DecoderConfig::new(Coding::H265);
    config.check_hashes = true;
    Decoder::new(edited(config, edit)).unwrap()
}

fn units(fixture: &Fixture) -> Vec<AccessUnit> {
    let mut reader = AccessUnitReader::for_coding(Coding::H265, Framing::Split).unwrap();
    reader.read(edited(Packet::new(fixture.bytes), |packet| packet.eos = true)).map(Result::unwrap).collect()
}

fn stamps(frames: &[Frame]) -> Vec<i64> {
    frames.iter().map(|frame| frame.pts).collect()
}

/// The packet with other NAL units.
fn rebuilt(packet: &Packet, edit: impl FnOnce(&mut Vec<Vec<u8>>)) -> Packet {
    let units = edited(nal_units(packet.data()).into_iter().map(Vec::from).collect(), edit);
    edited(annex_b(&Vec::from_iter(units.iter().map(Vec::as_slice))), |new| new.pts = packet.pts)
}

#[test]
fn frames_are_exact_with_any_threads_across_changes_of_size_and_format() {
    let fixtures = [LOW_DELAY, REORDERED, HDR10, OPEN_GOP, HLG_422_10, FIELDS_444_12, PLAIN_INTRA, WIDE];
    let expected: Vec<_> = fixtures.iter().flat_map(Fixture::sums).collect();
    with_pool_sizes(|threads| {
        for (threading, fast_mode) in THREADINGS.into_iter().flat_map(|each| [(each, true), (each, false)]) {
            let decoder = decoder(|config| (config.threading, config.fast_mode) = (threading, fast_mode));
            let frames = decode(&decoder, fixtures.iter().flat_map(Fixture::packets));
            assert_eq!(sums(&frames), expected, "{threading:?} on {threads}");
            assert!(frames.iter().all(|frame| frame.damage.is_empty() && !frame.discard));
        }
    });
}

#[test]
fn in_lock_step_each_picture_precedes_the_next_packet_in_a_few_buffers() {
    for threading in THREADINGS {
        let decoder = decoder(|config| config.threading = threading);
        for (packet, expected) in LOW_DELAY.packets().into_iter().zip(LOW_DELAY.sums()).cycle().take(120) {
            decoder.put_packet(packet, PATIENCE).unwrap();
            assert_eq!(sum(&decoder.get_frame(PATIENCE).unwrap().unwrap()), expected, "{threading:?}");
        }
        // x265 keeps two pictures in each set, and the third goes when the fourth starts.
        assert!(decoder.stats().allocations <= 4, "{:?}", decoder.stats());
    }
}

#[test]
fn every_framing_gives_the_same_frames() {
    for length in [1, 7, 20_000] {
        let pieces = REORDERED.bytes.chunks(length).map(Packet::new);
        assert_eq!(decode_sums(&decoder(|config| config.framing = Framing::Split), pieces), REORDERED.sums());
    }
    let decoder = decoder(|config| config.framing = Framing::NalUnits);
    for (packet, expected) in LOW_DELAY.packets().iter().zip(LOW_DELAY.sums()) {
        let units = nal_units(packet.data());
        let (last, others) = units.split_last().unwrap();
        assert!(others.iter().all(|unit| exchange(&decoder, Packet::copy_from(unit)).is_empty()));
        let marked = edited(Packet::copy_from(last), |packet| packet.end_of_picture = true);
        assert_eq!(sums(&exchange(&decoder, marked)), [expected]);
    }
}

#[test]
fn an_hvcc_record_outlasts_a_reset_and_a_seek_skips_the_leading_picture() {
    let (units, decoder) = (units(&OPEN_GOP), decoder(|_| {}));
    assert!(units.iter().map(|unit| unit.key).eq((0..30).map(|number| [0, 9, 19].contains(&number))));
    let samples = units.iter().map(|unit| Packet::new(unit.to_length_prefixed_without_parameter_sets()));
    let record = edited(Packet::new(units[0].record.clone()), |packet| packet.extra_data = true);
    assert_eq!(decode_sums(&decoder, [record].into_iter().chain(samples.clone())), OPEN_GOP.sums());
    assert_eq!(decoder.stats().skipped_pictures, 0);
    decoder.reset().unwrap();
    assert_eq!(decode_sums(&decoder, samples.skip(6)), OPEN_GOP.sums()[10..]);
    assert_eq!((decoder.stats().skipped_pictures, decoder.stats().damaged_frames), (3 + 1, 0));
}

#[test]
fn decoding_starts_at_a_recovery_point() {
    // x265 writes none. This one says that pictures are exact two later.
    let recovery_point = vec![0x4e, 1, 6, 1, 0b0010_0101, 0x80];
    let packets = edited(PLAIN_INTRA.packets(), |packets| {
        packets[10] = rebuilt(&packets[10], |units| units.insert(1, recovery_point));
    });
    let sets = rebuilt(&packets[0], |units| units.truncate(4));
    let decoder = decoder(|_| {});
    let frames = decode(&decoder, [sets].into_iter().chain(packets[3..].to_vec()));
    assert_eq!((stamps(&frames), decoder.stats().skipped_pictures), (Vec::from_iter(10..20), 7));
    assert_eq!(flagged(&frames, &PLAIN_INTRA), [10, 11]);
}

#[test]
fn tasks_carry_their_tags_and_stamps() {
    let decoder = decoder(|_| {});
    let mut seen = Vec::new();
    for packet in REORDERED.packets().into_iter().chain([Packet::end_of_stream()]) {
        assert!(decoder.input().poll(PATIENCE).unwrap());
        decoder.input().dequeue().unwrap().unwrap().with_tag(100 + packet.pts as u64).enqueue(packet).unwrap();
        while decoder.output().poll(mpp_core::Timeout::WhileBusy).unwrap() {
            let task = decoder.output().dequeue().unwrap().unwrap();
            if task.output().eos {
                break;
            }
            assert_eq!((task.tag(), task.output().dts), (Some(100 + task.output().pts as u64), -task.output().pts));
            seen.push(sum(&task.enqueue()));
        }
    }
    assert_eq!(seen, REORDERED.sums());
}

#[test]
fn the_handshake_works_with_a_limited_group_of_any_size() {
    for count in 1..=14 {
        let (decoder, mut seen) = (decoder(|config| config.info_change = InfoChange::Handshake), Vec::new());
        run(&decoder, [REORDERED.packets(), OPEN_GOP.packets()].concat(), |frame| {
            if !frame.info_change {
                return seen.push(sum(&frame));
            }
            assert!(frame.meta.get::<BufferNeeds>().is_some());
            seen.push(frame.layout().unwrap().width().to_string());
            let group = BufferGroup::internal(MemoryKind::Heap);
            group.set_limits(GroupLimits::new(None, Some(count)));
            decoder.set_buffer_group(Some(group));
            decoder.info_change_ready();
        });
        assert_eq!(seen, [vec!["76".into()], REORDERED.sums(), vec!["80".into()], OPEN_GOP.sums()].concat(), "{count}");
    }
}

#[test]
fn immediate_output_and_key_frames_only() {
    let in_decoding_order = edited(decode(&decoder(|_| {}), REORDERED.packets()), |all| all.sort_by_key(|it| it.pts));
    let immediate = decoder(|config| config.immediate_output = true);
    for (packet, expected) in REORDERED.packets().into_iter().zip(sums(&in_decoding_order)) {
        assert_eq!(sums(&exchange(&immediate, packet)), [expected]);
    }

    let keys = decode(&decoder(|config| config.key_frames_only = true), OPEN_GOP.packets());
    assert!(keys.iter().all(|frame| frame.key) && sums(&keys).into_iter().eq(OPEN_GOP.sums().into_iter().step_by(10)));

    let (decoder, mut frames) = (decoder(|_| {}), Vec::new());
    for packet in LOW_DELAY.packets() {
        reconfigure(&decoder, |config| config.key_frames_only = (3..15).contains(&packet.pts));
        frames.extend(exchange(&decoder, packet));
    }
    assert_eq!(stamps(&frames), Vec::from_iter([0, 1, 2, 10].into_iter().chain(20..30)));
    assert_eq!(flagged(&frames, &LOW_DELAY), []);
}

#[test]
fn frames_and_units_carry_what_the_stream_says_of_them() {
    let first = decode(&decoder(|_| {}), REORDERED.packets()).remove(0);
    let layout = first.layout().unwrap();
    assert_eq!((layout.format(), layout.width(), layout.height()), (PixelFormat::Nv12, 76, 66));
    assert_eq!(first.aspect_ratio, Some(AspectRatio { width: 4, height: 3 }));
    assert_eq!(first.colour, Colour { range: ColourRange::Full, primaries: 1, transfer: 1, matrix: 1 });
    assert_eq!(first.meta.get::<PictureInfo>().unwrap().frame_rate.map(FrameRate::per_second), Some(25.0));
    assert_eq!((first.meta.get::<MasteringDisplay>(), units(&REORDERED)[0].colour), (None, first.colour));

    let (primaries, white_point) = ([[13250, 34500], [7500, 3000], [34000, 16000]], [15635, 16450]);
    let display = MasteringDisplay { primaries, white_point, max_luminance: 10_000_000, min_luminance: 50 };
    let light = ContentLight { max_content: 1000, max_frame_average: 400 };
    let frames = decode(&decoder(|config| config.output_format = OutputFormat::Planar), HDR10.packets());
    for (frame, unit) in frames.iter().zip(units(&HDR10)) {
        assert_eq!((frame.meta.get(), frame.meta.get(), frame.colour.transfer), (Some(&display), Some(&light), 16));
        assert_eq!((unit.mastering_display, unit.content_light, unit.bit_depth), (Some(display), Some(light), 10));
    }
    let info = frames[0].meta.get::<PictureInfo>().unwrap();
    assert!(info.chroma_location == Some(2) && info.user_data[0][16..].starts_with(b"x265"));

    assert!(decode(&decoder(|_| {}), HLG_422_10.packets()).iter().all(|frame| frame.colour.transfer == 18));
    let fields = decode(&decoder(|_| {}), FIELDS_444_12.packets());
    let parities = fields.iter().map(|frame| frame.meta.get::<PictureInfo>().unwrap().field.unwrap());
    assert_eq!(Vec::from_iter(parities), [FieldParity::Top, FieldParity::Bottom].repeat(2));
    assert_eq!(fields[0].layout().unwrap().format(), PixelFormat::I444_12);
}

#[test]
fn rockchips_formats_pack_ten_bits() {
    for (fixture, format) in
        [(HDR10, PixelFormat::Nv15), (HLG_422_10, PixelFormat::Nv20), (REORDERED, PixelFormat::Nv12)]
    {
        let frames = decode(&decoder(|config| config.output_format = OutputFormat::Rockchip), fixture.packets());
        assert_eq!((frames[0].layout().unwrap().format(), sums(&frames)), (format, fixture.sums()));
    }
}

#[test]
fn rockchips_strides_cover_blocks_of_sixteen_and_can_be_announced() {
    let decoder = decoder(|config| {
        (config.output_format, config.info_change) = (OutputFormat::Rockchip, mpp_core::InfoChange::Handshake);
    });
    let announced = decoder.set_frame_info(PixelFormat::Nv12, 76, 66).unwrap();
    let frames = decode(&decoder, REORDERED.packets());
    let layout = frames[0].layout().unwrap();
    assert_eq!((layout.coded_height(), layout.ver_stride(), layout.size()), (72, 80, announced.size()));
    assert_eq!(sums(&frames), REORDERED.sums());
}

#[test]
fn a_wrong_hash_is_flagged_only_on_request() {
    for fixture in [LOW_DELAY, REORDERED, OPEN_GOP] {
        let packets = edited(fixture.packets(), |packets| {
            packets[29] = rebuilt(&packets[29], |units| units.last_mut().unwrap()[5] ^= 0x10);
        });
        for check in [false, true] {
            let frames = decode(&decoder(|config| config.check_hashes = check), packets.clone());
            let damaged = frames.iter().filter(|frame| !frame.damage.is_empty()).map(|frame| (frame.pts, frame.damage));
            assert_eq!(Vec::from_iter(damaged), Vec::from_iter(check.then_some((29, Damage::WRONG_HASH))));
        }
    }
}

#[test]
fn losses_are_flagged_until_the_next_key_frame() {
    let unchecked = || decoder(|config| config.check_hashes = false);
    for slice in [1, 2] {
        let packets = edited(LOW_DELAY.packets(), |all| all[13] = rebuilt(&all[13], |units| drop(units.remove(slice))));
        let frames = decode(&unchecked(), packets);
        assert_eq!((frames.len(), flagged(&frames, &LOW_DELAY)), (30, Vec::from_iter(13..20)));
        assert_eq!((frames[13].damage, frames[14].damage), (Damage::MISSING_SLICES, Damage::DAMAGED_REFERENCE));
    }
    for lost in 1..15 {
        let frames = decode(&unchecked(), edited(LOW_DELAY.packets(), |packets| drop(packets.remove(lost))));
        assert_eq!(frames.len(), 29, "without {lost}");
        assert_eq!(flagged(&frames, &LOW_DELAY), Vec::from_iter(lost as i64 + 1..(lost as i64 / 10 + 1) * 10));

        let frames = decode(&unchecked(), edited(REORDERED.packets(), |packets| drop(packets.remove(lost))));
        assert!(frames.len() == 29 && flagged(&frames, &REORDERED).iter().all(|&number| number < 15), "without {lost}");
    }
    let repeated = edited(LOW_DELAY.packets(), |packets| packets.insert(6, packets[4].clone()));
    assert_eq!(decode_sums(&unchecked(), repeated), LOW_DELAY.sums());
}

/// Buffers are reused in another order at each thread count, so this also shows that no stale memory is seen.
#[test]
fn damaged_input_gives_the_same_frames_with_any_threads_and_none_is_wrong_unflagged() {
    let spoiled = |seed| {
        let mut dice = fastrand::Rng::with_seed(seed);
        let fixture = &[REORDERED, LOW_DELAY][seed as usize % 2];
        let packets = fixture.packets().into_iter().map(|packet| match packet.pts % 5 != 0 && dice.u8(0..4) == 0 {
            true => rebuilt(&packet, |units| *dice.choice(&mut units[1][8..]).unwrap() ^= 1 << dice.u8(0..8)),
            false => packet,
        });
        let frames = decode(&decoder(|_| {}), packets);
        flagged(&frames, fixture);
        frames.iter().map(|frame| (sum(frame), frame.damage)).collect::<Vec<_>>()
    };
    let mut first = None;
    with_pool_sizes(|threads| {
        let outcome: Vec<_> = (0..12).map(spoiled).collect();
        assert_eq!(*first.get_or_insert_with(|| outcome.clone()), outcome, "on {threads}");
    });
}

#[test]
fn reading_jpeg_units_is_refused() {
    assert!(AccessUnitReader::for_coding(Coding::Jpeg, Framing::Split).is_err());
}

#[test]
fn a_changed_picture_format_costs_its_own_pictures_only() {
    let mut refusals_of_depths = 0;
    // These bytes of the sequence parameter set have the chroma format, the size and the depths.
    for bit in 8 * 18..8 * 24 {
        let change = |units: &mut Vec<Vec<u8>>| {
            units.iter_mut().filter(|unit| unit[0] >> 1 == 33).for_each(|sps| sps[bit / 8] ^= 128 >> (bit % 8));
        };
        let changed = Vec::from_iter(HDR10.packets().iter().take(2).map(|packet| rebuilt(packet, change)));
        let (decoder, mut errors, mut last) = (decoder(|_| ()), Vec::new(), None);
        for packet in changed.into_iter().chain(LOW_DELAY.packets().into_iter().take(1)) {
            decoder.put_packet(packet, PATIENCE).unwrap();
            while let Some(output) = decoder.get_frame(Timeout::WhileBusy).transpose() {
                match output {
                    Ok(frame) => last = Some(sum(&frame)),
                    Err(Error::Stream(error)) if errors.len() < 10 => errors.push(error.to_string()),
                    Err(error) => panic!("bit {bit}: {error}"),
                }
            }
        }
        assert_eq!(last.as_ref(), LOW_DELAY.sums().first(), "bit {bit}");
        let count = errors.iter().filter(|error| error.contains("different bit depths")).count();
        assert!(count <= 1, "bit {bit}: {errors:?}");
        refusals_of_depths += count;
    }
    assert!(refusals_of_depths > 0);
}
