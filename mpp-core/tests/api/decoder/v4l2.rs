//! The V4L2 back end on a mock device, for all that the kernel's test driver cannot show.

mod mock;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;

use mock::{Fault, MOTION_BYTES, Mock, Record, Traits, inode};
use mpp_core::v4l2::V4l2Error;
use mpp_core::{
    BackendError, BackendName, Buffer, BufferGroup, BufferNeeds, Coding, Damage, Decoder, DecoderConfig, Error, Frame,
    InfoChange, MemoryKind, Packet, PixelFormat, Timeout,
};
use mpp_hal::v4l2::{Device, Devices};
use mpp_osal::v4l2::sys::V4L2_CID_STATELESS_HEVC_SLICE_PARAMS;
use nix::errno::Errno;

use super::h265::{
    HDR10 as H265_10_BITS, HLG_422_10 as H265_422, LOW_DELAY as H265_LOW_DELAY, REORDERED as H265_REORDERED,
};
use super::support::*;

const _: () = {
    const fn is_unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}
    is_unwind_safe::<DecoderConfig>();
};

fn packets(fixtures: &[&Fixture]) -> Vec<Packet> {
    fixtures.iter().flat_map(|fixture| fixture.packets()).collect()
}

/// A device that knows what these streams hold.
fn mock(fixtures: &[&Fixture], edit: impl FnOnce(&mut Traits)) -> Mock {
    let software = decoder(|config| (config.coding, config.immediate_output) = (fixtures[0].coding, true));
    Mock::new(edited(Traits::default(), edit), decode(&software, packets(fixtures)))
}

fn config(coding: Coding, backend: BackendName, mocks: &[&Mock]) -> DecoderConfig {
    let devices = Devices::of(mocks.iter().map(|&mock| Arc::new(mock.clone()) as Arc<dyn Device>));
    edited(DecoderConfig::new(coding), |config| {
        (config.backend, config.devices, config.device_timeout) = (backend, devices, Duration::from_secs(60));
    })
}

fn on(mock: &Mock, fixture: &Fixture, edit: impl FnOnce(&mut DecoderConfig)) -> Decoder {
    Decoder::new(edited(config(fixture.coding, BackendName::V4l2, &[mock]), edit)).unwrap()
}

/// The frames up to the error that ends the stream.
fn until_failure(decoder: &Decoder, packets: Vec<Packet>) -> (Vec<Frame>, V4l2Error) {
    let (mut frames, mut packets) = (Vec::new(), packets.into_iter().chain([Packet::end_of_stream()]).peekable());
    loop {
        while packets.next_if(|packet| decoder.put_packet(packet.clone(), Timeout::NoWait).is_ok()).is_some() {}
        match decoder.get_frame(Timeout::WhileBusy) {
            Ok(frame) => frames.extend(frame.inspect(|frame| assert!(!frame.eos, "it passed for a success"))),
            Err(Error::Backend(BackendError::V4l2(error))) => return (frames, error),
            Err(other) => panic!("{other}"),
        }
    }
}

#[test]
fn frames_are_those_of_software_and_lie_in_the_buffers_that_the_device_wrote() {
    let streams = [
        (&LOW_DELAY, PixelFormat::Nv12),
        (&REORDERED, PixelFormat::Nv12),
        (&INTERLACED_422_10, PixelFormat::Nv20),
        (&H265_LOW_DELAY, PixelFormat::Nv12),
        (&H265_REORDERED, PixelFormat::Nv12),
        (&H265_10_BITS, PixelFormat::Nv15),
    ];
    for ((fixture, format), variant) in streams.into_iter().flat_map(|stream| [0, 1, 2].map(|it| (stream, it))) {
        let device = mock(&[fixture], |traits| {
            (traits.by_slice, traits.single_planar) = (variant == 1, variant == 1);
            traits.reads_slice_headers = variant == 2;
        });
        let (decoder, mut frames) = (on(&device, fixture, |config| config.threading = THREADINGS[variant]), Vec::new());
        run(&decoder, fixture.packets(), |frame| {
            assert!(device.0.record.lock().written.contains(&inode(frame.buffer().unwrap().fd().unwrap())));
            assert_eq!((frame.layout().unwrap().format(), frame.damage), (format, Damage::empty()));
            frames.push(sum(&frame));
        });
        assert_eq!(frames, fixture.sums());
        assert_eq!(decoder.status().backend, BackendName::V4l2);

        let record = device.0.record.lock();
        let is_slice = |unit: &&[u8]| if fixture.coding == Coding::H264 { unit[0] & 31 <= 5 } else { unit[0] < 64 };
        let slices: Vec<_> = nal_units(fixture.bytes).into_iter().filter(is_slice).collect();
        let payloads = record.requests.iter().map(|request| &request.1[..]);
        let sent: Vec<_> = if variant == 1 { payloads.collect() } else { payloads.flat_map(nal_units).collect() };
        assert!(sent == slices && record.requests.len() == if variant == 1 { slices.len() } else { frames.len() });
        let describes_slices = record.requests[0].0.iter().any(|it| it.id == V4L2_CID_STATELESS_HEVC_SLICE_PARAMS);
        assert_eq!(describes_slices, fixture.coding == Coding::H265 && variant != 2);
    }
}

#[test]
fn buffers_are_reused_and_the_queue_has_only_the_indices_that_the_stream_needs() {
    let device = mock(&[&LOW_DELAY], |_| {});
    // Without fast mode, the pool's size has no bearing on how far the decoder runs ahead.
    let decoder = on(&device, &LOW_DELAY, |it| (it.fast_mode, it.info_change) = (false, InfoChange::Handshake));
    let (mut frames_held, mut frames) = (0, 0);
    run(&decoder, LOW_DELAY.packets(), |frame| match frame.meta.get::<BufferNeeds>() {
        Some(needs) => {
            frames_held = (needs.without_copy - 3) / 2;
            decoder.info_change_ready();
        }
        None => frames += 1,
    });
    assert!(frames == 30 && (1..16).contains(&decoder.stats().allocations), "buffers are not reused");
    assert_eq!(device.0.record.lock().targets as usize, frames_held + 5);
}

#[test]
fn a_failed_call_is_told_from_a_limit_and_auto_takes_software_after_either() {
    let device = |edit: fn(&mut Traits)| mock(&[&LOW_DELAY], edit);
    for (device, reason, expected) in [
        (device(|it| it.largest = 32), "takes no pictures", false),
        (device(|it| it.sequence_error = Some(Errno::EINVAL)), "sequence parameter set", false),
        (device(|it| it.sequence_error = Some(Errno::ERANGE)), "sequence parameter set", false),
        (device(|it| it.sequence_error = Some(Errno::EIO)), "sequence parameter set", true),
        (device(|it| it.start_error = Some(Errno::EINVAL)), "failed to start", true),
        (device(|it| it.memory = 0), "failed to allocate", true),
    ] {
        let (_, error) = until_failure(&on(&device, &LOW_DELAY, |_| {}), LOW_DELAY.packets());
        assert!(error.to_string().contains(reason), "{error}");
        assert!(matches!(error, V4l2Error::NotTaken { is_fault, .. } if is_fault == expected), "{error:?}");
        let auto = on(&device, &LOW_DELAY, |config| config.backend = BackendName::Auto);
        assert_eq!(decode_sums(&auto, LOW_DELAY.packets()), LOW_DELAY.sums());
    }
}

#[test]
fn memory_that_runs_out_ends_in_an_error_after_the_frames_before_and_auto_resumes_in_software() {
    let device = mock(&[&LOW_DELAY], |traits| traits.memory = 6);
    let decoder = on(&device, &LOW_DELAY, |config| config.backend = BackendName::Auto);
    let (frames, error) = until_failure(&decoder, LOW_DELAY.packets());
    assert!(error.to_string().contains("failed to allocate a buffer"), "{error}");
    assert_eq!(sums(&frames), LOW_DELAY.sums()[..6]);
    decoder.reset().unwrap();
    assert_eq!(decode_sums(&decoder, LOW_DELAY.packets()), LOW_DELAY.sums());
    assert_eq!(decoder.status().backend, BackendName::Soft);
}

#[test]
fn the_callers_buffers_are_decoded_into_if_the_device_takes_them_and_else_copied_into() {
    for (takes_only_its_own, lacking, is_direct) in [(false, 0, true), (true, 0, false), (false, MOTION_BYTES, false)] {
        let device = mock(&[&REORDERED], |traits| traits.takes_only_its_own = takes_only_its_own);
        let decoder = on(&device, &REORDERED, |config| config.info_change = InfoChange::Handshake);
        let (group, mut frames) = (BufferGroup::external(), Vec::new());
        run(&decoder, REORDERED.packets(), |frame| {
            if let Some(needs) = frame.meta.get::<BufferNeeds>() {
                assert_eq!(needs.size, frame.layout().unwrap().size() + MOTION_BYTES);
                for _ in 0..needs.without_copy {
                    group.commit(Buffer::new(MemoryKind::Memfd, needs.size - lacking).unwrap()).unwrap();
                }
                decoder.set_buffer_group(Some(group.clone()));
                return decoder.info_change_ready();
            }
            let buffer = frame.buffer().unwrap();
            assert!(group.owns(buffer));
            assert_eq!(device.0.record.lock().written.contains(&inode(buffer.fd().unwrap())), is_direct);
            frames.push(sum(&frame));
        });
        assert_eq!(frames, REORDERED.sums());
    }
}

#[test]
fn a_caller_may_hold_more_frames_than_a_queue_has_buffers() {
    let fixtures = [&LOW_DELAY; 2];
    let device = mock(&fixtures, |_| {});
    let frames = decode(&on(&device, &LOW_DELAY, |_| {}), packets(&fixtures));
    assert_eq!(device.0.record.lock().open_doors, 0);
    assert_eq!(sums(&frames), [LOW_DELAY.sums(), LOW_DELAY.sums()].concat());
}

#[test]
fn devices_are_passed_over_by_name_and_the_largest_is_first() {
    let tiled = mock(&[&LOW_DELAY], |traits| traits.formats = vec![*b"MM21", *b"MT21"]);
    let sized = |path: &str, largest| mock(&[&LOW_DELAY], |it| (it.path, it.largest) = (path.into(), largest));
    let (tiny, small, large) = (sized("/mock/video1", 32), sized("/mock/video2", 128), sized("/mock/video3", 256));
    let decoder = Decoder::new(config(Coding::H264, BackendName::V4l2, &[&tiled, &tiny])).unwrap();
    let (frames, error) = until_failure(&decoder, LOW_DELAY.packets());
    let reasons =
        "mock (/mock/video0) gives only MM21, MT21, and not NV12; mock (/mock/video1) takes no pictures of 64x48";
    assert!(frames.is_empty() && error.to_string().contains(reasons), "{error}");

    for (named, chosen) in [("auto", &large), ("/mock/video2", &small)] {
        let mut config = config(Coding::H264, BackendName::V4l2, &[&tiled, &small, &large]);
        config.set("v4l2:device", named).unwrap();
        assert_eq!(decode_sums(&Decoder::new(config).unwrap(), LOW_DELAY.packets()), LOW_DELAY.sums());
        assert_eq!(chosen.0.record.lock().written.len(), 30);
    }
}

#[test]
fn without_a_device_v4l2_is_refused_at_once_and_auto_is_software() {
    let refusal = Decoder::new(config(Coding::H264, BackendName::V4l2, &[])).unwrap_err();
    assert!(refusal.to_string().contains("no /dev/media* is a stateless decoder"), "{refusal}");
    let decoder = Decoder::new(config(Coding::H264, BackendName::Auto, &[])).unwrap();
    assert_eq!(decoder.status().backend, BackendName::Auto);
    assert_eq!(decode_sums(&decoder, REORDERED.packets()), REORDERED.sums());
    assert_eq!(decoder.status().backend, BackendName::Soft);
    assert_eq!(Decoder::new(config(Coding::Jpeg, BackendName::Auto, &[])).unwrap().status().backend, BackendName::Soft);
}

#[test]
fn auto_chooses_again_at_each_change_of_format() {
    let fixtures = [&H265_LOW_DELAY, &H265_422, &H265_10_BITS, &H265_REORDERED];
    let device = mock(&fixtures, |_| {});
    let open = || Decoder::new(config(Coding::H265, BackendName::Auto, &[&device])).unwrap();
    let expected: Vec<_> = fixtures.iter().flat_map(|fixture| fixture.sums()).collect();
    assert_eq!(decode_sums(&open(), packets(&fixtures)), expected);
    let Record { streams, written, .. } = &*device.0.record.lock();
    assert_eq!((*streams, written.len()), (3, expected.len() - H265_422.sums().len()));
}

#[test]
fn the_status_follows_autos_choice() {
    let fixtures = [&H265_LOW_DELAY, &H265_422, &H265_10_BITS];
    let decoder = Decoder::new(config(Coding::H265, BackendName::Auto, &[&mock(&fixtures, |_| {})])).unwrap();
    let in_use = fixtures.map(|fixture| {
        fixture.packets().into_iter().for_each(|packet| drop(exchange(&decoder, packet)));
        decoder.status().backend
    });
    assert_eq!(in_use, [BackendName::V4l2, BackendName::Soft, BackendName::V4l2]);
}

#[test]
fn a_picture_that_the_device_cannot_be_given_is_an_error_or_with_auto_is_flagged_up_to_the_next_key_frame() {
    // Only the first picture is left with one slice, which is all that this device can put into a buffer.
    let device = mock(&[&LOW_DELAY], |traits| (traits.by_slice, traits.holds_targets) = (true, false));
    let mut packets = LOW_DELAY.packets();
    packets[0] = annex_b(nal_units(packets[0].data()).split_last().unwrap().1);
    let (frames, error) = until_failure(&on(&device, &LOW_DELAY, |_| {}), packets.clone());
    assert!(frames.len() == 1 && error.to_string().contains("frames that take several requests"), "{error}");
    let frames = decode(&on(&device, &LOW_DELAY, |config| config.backend = BackendName::Auto), packets);
    assert_eq!((frames.len(), flagged(&frames, &LOW_DELAY)), (30, (1..10).collect()));
}

#[test]
fn an_error_flags_its_picture_and_those_that_follow_from_it() {
    for fixture in [&LOW_DELAY, &H265_LOW_DELAY] {
        let device = mock(&[fixture], |traits| traits.fault = Some((13, Fault::Error)));
        let frames = decode(&on(&device, fixture, |_| {}), fixture.packets());
        assert_eq!(flagged(&frames, fixture), Vec::from_iter(13..20));
        assert_eq!([frames[13].damage, frames[14].damage], [Damage::CORRUPT_DATA, Damage::DAMAGED_REFERENCE]);
    }
}

#[test]
fn a_lost_picture_flags_the_same_frames_as_in_software() {
    for fixture in [&LOW_DELAY, &INTRA_REFRESH, &H265_LOW_DELAY] {
        let packets = edited(fixture.packets(), |packets| drop(packets.remove(13)));
        let software = decode(&decoder(|config| config.coding = fixture.coding), packets.clone());
        let frames = decode(&on(&Mock::new(Traits::default(), software.clone()), fixture, |_| {}), packets);
        assert_eq!(flagged(&frames, fixture), flagged(&software, fixture));
        assert!(!frames[13].damage.is_empty());
    }
}

#[test]
fn a_device_that_goes_away_ends_in_an_error_after_the_frames_before_and_auto_resumes_in_software() {
    let device = mock(&[&LOW_DELAY], |traits| traits.fault = Some((7, Fault::Unplug)));
    let decoder = on(&device, &LOW_DELAY, |config| config.backend = BackendName::Auto);
    let packets = LOW_DELAY.packets();
    let frames: Vec<_> = packets[..7].iter().flat_map(|packet| exchange(&decoder, packet.clone())).collect();
    let (more, error) = until_failure(&decoder, packets[7..].to_vec());
    assert!(more.is_empty() && sums(&frames) == LOW_DELAY.sums()[..7]);
    assert!(error.to_string().starts_with("mock (/mock/video0) failed to") && error.to_string().contains("No such"));
    decoder.reset().unwrap();
    assert_eq!((decode_sums(&decoder, packets), decoder.status().backend), (LOW_DELAY.sums(), BackendName::Soft));
}

#[test]
fn a_device_that_hangs_times_out_and_keeps_only_the_buffers_that_it_may_still_write() {
    let device = mock(&[&REORDERED], |traits| traits.fault = Some((20, Fault::Hang)));
    let decoder = on(&device, &REORDERED, |config| config.set("v4l2:timeout_ms", "20").unwrap());
    let group = BufferGroup::internal(MemoryKind::Memfd);
    decoder.set_buffer_group(Some(group.clone()));
    let (frames, error) = until_failure(&decoder, REORDERED.packets());
    assert!(matches!(error, V4l2Error::TimedOut { .. }), "{error}");
    assert!(frames.len() >= 15 && sums(&frames) == REORDERED.sums()[..frames.len()]);
    drop(frames);
    decoder.reset().unwrap();
    drop(decoder);
    assert!(group.stats().used > 0);
    device.release();
    device.wait_until(|record| record.open_doors == 0);
    assert_eq!(group.stats().used, 0);
}

#[test]
fn several_requests_are_in_flight_and_those_of_a_stalled_device_hold_up_no_other_context() {
    stall(false);
}

#[test]
fn slices_that_a_stalled_device_has_not_been_sent_hold_up_no_other_context() {
    stall(true);
}

fn stall(by_slice: bool) {
    let device = mock(&[&LOW_DELAY], |traits| (traits.by_slice, traits.fault) = (by_slice, Some((0, Fault::Hang))));
    crate::with_pool_sizes(|threads| {
        if threads != 1 {
            return;
        }
        // Between them they ask for more permits than the pool has.
        let stalled = [(); 3].map(|()| on(&device, &LOW_DELAY, |_| {}));
        for (decoder, packet) in
            stalled.iter().flat_map(|it| LOW_DELAY.packets().into_iter().take(4).map(move |p| (it, p)))
        {
            decoder.put_packet(packet, PATIENCE).unwrap();
        }
        // Whatever its share, each starts a second picture once its first is late. By slice, that fills the queue.
        device.wait_until(|record| record.queued_requests >= stalled.len() * if by_slice { 4 } else { 2 });
        assert_eq!(decode_sums(&decoder(|_| {}), REORDERED.packets()), REORDERED.sums());
        assert_eq!(
            decode_sums(&on(&mock(&[&REORDERED], |_| {}), &REORDERED, |_| {}), REORDERED.packets()),
            REORDERED.sums()
        );
        device.release();
        for decoder in &stalled {
            assert_eq!(sum(&decoder.get_frame(PATIENCE).unwrap().unwrap()), LOW_DELAY.sums()[0]);
        }
    });
}

#[test]
fn a_reset_with_requests_in_flight_gives_back_every_buffer_and_decoding_starts_again() {
    // Every picture is a key frame's, so the device need not know where the reset came.
    let (key, device) = (LOW_DELAY.packets().remove(0), mock(&[&LOW_DELAY], |_| {}));
    let device = Mock::new(Traits::default(), decode(&on(&device, &LOW_DELAY, |_| {}), [key.clone()]));
    let (decoder, group) = (on(&device, &LOW_DELAY, |_| {}), BufferGroup::internal(MemoryKind::Memfd));
    decoder.set_buffer_group(Some(group.clone()));
    for _ in 0..20 {
        LOW_DELAY.packets().into_iter().take(4).for_each(|packet| decoder.put_packet(packet, PATIENCE).unwrap());
        decoder.reset().unwrap();
        assert_eq!(group.stats().used, 0);
    }
    assert_eq!(sums(&exchange(&decoder, key)), LOW_DELAY.sums()[..1]);
}

#[test]
fn a_devices_frames_are_de_interlaced_as_those_of_software() {
    for fixture in [&INTERLACED, &INTERLACED_422_10] {
        let software = decode_sums(&decoder(|config| config.deinterlace = true), fixture.packets());
        let decoder = on(&mock(&[fixture], |_| {}), fixture, |config| config.deinterlace = true);
        assert_eq!(decode_sums(&decoder, fixture.packets()), software);
    }
}
