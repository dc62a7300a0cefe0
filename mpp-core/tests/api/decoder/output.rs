//! What frames hold, and when and in what order they come.

use mpp_core::{
    AspectRatio, Coding, Colour, ColourRange, DecoderConfig, Error, FieldOrder, Frame, Framing, OutputFormat,
    PictureInfo, PixelFormat, Threading, convert,
};

use super::support::*;
use crate::with_pool_sizes;

#[test]
fn frames_are_exact_with_any_threads_across_changes_of_size_and_format() {
    let fixtures = [LOW_DELAY, REORDERED, INTERLACED_422_10, OPEN_GOP, INTRA_REFRESH];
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
fn in_lock_step_each_picture_precedes_the_next_packet_and_no_buffer_is_allocated_after_warm_up() {
    with_pool_sizes(|threads| {
        for threading in THREADINGS {
            let decoder = decoder(|config| config.threading = threading);
            let stream = LOW_DELAY.packets().into_iter().zip(LOW_DELAY.sums()).cycle().take(300);
            for (number, (packet, expected)) in stream.enumerate() {
                decoder.put_packet(packet, PATIENCE).unwrap();
                assert_eq!(sum(&decoder.get_frame(PATIENCE).unwrap().unwrap()), expected, "{threading:?} on {threads}");
                assert_eq!(decoder.stats().allocations, 2.min(number as u64 + 1));
            }
        }
    });
}

#[test]
fn a_full_pipeline_needs_few_buffers_however_long_the_stream() {
    with_pool_sizes(|threads| {
        for (format, groups) in [(OutputFormat::Native, 1), (OutputFormat::Planar, 2)] {
            let decoder = decoder(|config| config.output_format = format);
            run(&decoder, LOW_DELAY.packets().into_iter().cycle().take(600), drop);
            let stats = decoder.stats();
            assert_eq!((stats.frames, stats.buffers_used), (600, 0));
            assert!(stats.allocations <= groups * (2 * threads as u64 + 6), "{stats:?} on {threads}");
            assert_eq!(stats.buffer_bytes as u64, stats.allocations * 64 * 48 * 3 / 2);
        }
    });
}

#[test]
fn many_channels_at_once_each_equal_their_lone_run() {
    std::thread::scope(|scope| {
        for fixture in [LOW_DELAY, REORDERED, OPEN_GOP].iter().cycle().take(12) {
            let (packets, expected) = (fixture.packets(), fixture.sums());
            scope.spawn(move || assert_eq!(decode_sums(&decoder(|_| {}), packets), expected));
        }
    });
}

fn stamps(frames: &[Frame]) -> Vec<i64> {
    frames.iter().map(|frame| frame.pts).collect()
}

#[test]
fn time_stamps_travel_with_their_pictures_or_are_sorted() {
    let shown = decode(&decoder(|_| {}), REORDERED.packets());
    assert_eq!(stamps(&shown[..5]), [0, 3, 2, 4, 1]);
    assert!(shown.iter().all(|frame| frame.dts == -frame.pts));

    let sorted = decode(&decoder(|config| config.sort_pts = true), REORDERED.packets());
    assert_eq!(stamps(&sorted), Vec::from_iter(0..30));
    assert_eq!(sums(&sorted), REORDERED.sums());
}

#[test]
fn immediate_output_gives_each_picture_at_once_in_decoding_order() {
    let in_decoding_order = edited(decode(&decoder(|_| {}), REORDERED.packets()), |f| f.sort_by_key(|frame| frame.pts));
    let decoder = decoder(|config| config.immediate_output = true);
    for (packet, expected) in REORDERED.packets().into_iter().zip(sums(&in_decoding_order)) {
        assert_eq!(sums(&exchange(&decoder, packet)), [expected]);
    }
}

#[test]
fn key_frames_only_can_be_switched_while_running() {
    let (decoder, mut frames) = (decoder(|_| {}), Vec::new());
    for packet in LOW_DELAY.packets() {
        reconfigure(&decoder, |config| config.key_frames_only = (3..15).contains(&packet.pts));
        frames.extend(exchange(&decoder, packet));
    }
    assert_eq!(stamps(&frames), Vec::from_iter([0, 1, 2, 10].into_iter().chain(20..30)));
    for frame in frames {
        assert_eq!((sum(&frame), frame.key), (LOW_DELAY.sums().remove(frame.pts as usize), frame.pts % 10 == 0));
    }
}

#[test]
fn frames_carry_what_the_stream_says_of_them() {
    let first = decode(&decoder(|_| {}), REORDERED.packets()).remove(0);
    let layout = first.layout().unwrap();
    assert_eq!((layout.format(), layout.width(), layout.height()), (PixelFormat::Nv12, 72, 40));
    assert_eq!((layout.hor_stride(), layout.ver_stride()), (80, 48));
    assert_eq!(first.aspect_ratio, Some(AspectRatio { width: 4, height: 3 }));
    assert_eq!(first.colour, Colour { range: ColourRange::Full, primaries: 1, transfer: 1, matrix: 1 });
    let info = first.meta.get::<PictureInfo>().unwrap();
    assert_eq!(info.frame_rate.map(mpp_core::FrameRate::per_second), Some(25.0));
    assert!(info.user_data[0][16..].starts_with(b"x264"));

    let first = decode(&decoder(|_| {}), INTERLACED_422_10.packets()).remove(0);
    assert_eq!((first.layout().unwrap().format(), first.field_order), (PixelFormat::Nv16_10, FieldOrder::BottomFirst));
}

#[test]
fn frames_are_converted_to_the_format_asked_for() {
    let native = decode(&decoder(|_| {}), REORDERED.packets());
    let formats =
        [(OutputFormat::Planar, PixelFormat::I420), (OutputFormat::Fixed(PixelFormat::Rgb888), PixelFormat::Rgb888)];
    for (wanted, format) in formats {
        let converted = decode(&decoder(|config| config.output_format = wanted), REORDERED.packets());
        assert_eq!(stamps(&converted), stamps(&native));
        for (frame, source) in converted.iter().zip(&native) {
            let mut expected = Frame::allocate(mpp_core::Layout::new(format, 72, 40).unwrap()).unwrap();
            convert(source, &mut expected).unwrap();
            assert!(frame.read().unwrap().rows().eq(expected.read().unwrap().rows()));
        }
    }
}

#[test]
fn rockchips_formats_pack_ten_bits_and_leave_nv12_alone() {
    for (fixture, format) in [(INTERLACED_422_10, PixelFormat::Nv20), (REORDERED, PixelFormat::Nv12)] {
        let frames = decode(&decoder(|config| config.output_format = OutputFormat::Rockchip), fixture.packets());
        assert_eq!((frames[0].layout().unwrap().format(), sums(&frames)), (format, fixture.sums()));
    }
}

#[test]
fn the_output_format_can_change_in_mid_stream() {
    let (decoder, mut frames) = (decoder(|_| {}), Vec::new());
    run(&decoder, REORDERED.packets(), |frame| {
        let format = if frames.len() % 8 < 4 { OutputFormat::Planar } else { OutputFormat::Native };
        reconfigure(&decoder, |config| config.output_format = format);
        frames.push(frame);
    });
    assert_eq!(sums(&frames), REORDERED.sums());
    for format in [PixelFormat::I420, PixelFormat::Nv12] {
        assert!(frames.iter().any(|frame| frame.layout().unwrap().format() == format));
    }
}

#[test]
fn a_setting_is_applied_or_refused_with_the_reason() {
    let decoder = decoder(|_| {});
    let mut config = decoder.config();
    for (key, value) in [("base:split_parse", "0xffff"), ("base:out_fmt", "4"), ("base:fast_parse", "0")] {
        config.set(key, value).unwrap();
    }
    let expected = (Framing::Split, OutputFormat::Fixed(PixelFormat::I420), false);
    assert_eq!((config.framing, config.output_format, config.fast_mode), expected);
    assert!(config.set("base:sort_pts", "yes").unwrap_err().to_string().contains("0 or 1"));
    assert!(config.set("rc:gop", "1").unwrap_err().to_string().contains("base:fast_out"));

    config.threading = Threading::Caller;
    assert!(
        matches!(decoder.set_config(config), Err(Error::Setting(mpp_core::SettingError { key, .. })) if key == "threading")
    );
    assert_eq!(decoder.config().framing, Framing::AccessUnits);
}

#[test]
fn every_key_reads_back_what_was_set() {
    let mut config = DecoderConfig::new(Coding::H264);
    for key in DecoderConfig::keys() {
        let values = match key {
            "base:out_fmt" => ["planar", "rgb888"],
            "jpeg:max_pixels" => ["1000", "4294967295"],
            "v4l2:device" => ["/dev/video3", "auto"],
            "v4l2:timeout_ms" => ["1", "600000"],
            _ => ["1", "0"],
        };
        for value in values {
            config.set(key, value).unwrap();
            assert_eq!(config.get(key).unwrap(), value, "{key}");
        }
    }
    assert!(config.get("rc:gop").is_err());
}
