//! Both API modes, delay, memory, and frames that cannot be coded.

use mpp_core::encode::{
    FrameQp, MarkLongTerm, Osd, OsdRegion, PictureType, RegionQp, Roi, RoiRegion, WantReconstruction,
};
use mpp_core::{
    Buffer, BufferError, Encoder, Error, Frame, Layout, MemoryKind, Packet, PixelFormat, Rect, Threading, Timeout,
    WaitingFor,
};

use super::support::*;
use crate::{at_rest, with_pool_sizes};

fn next(encoder: &Encoder) -> Result<Packet, Error> {
    encoder.get_packet(Timeout::WhileBusy).map(Option::unwrap)
}

#[test]
fn in_lock_step_each_packet_comes_before_the_next_frame_and_no_thread_changes_a_byte() {
    let frames: Vec<Frame> = (0..300).map(|number| scene(96, 128, number)).collect();
    let encode = |threading| {
        let mut config = config("prep:width=96 prep:height=128 rc:mode=cbr rc:bps_target=150000 rc:buffer_ms=100");
        config.threading = threading;
        let mut run = Run::with(config);
        for frame in &frames {
            run.code(frame.clone());
            assert_eq!(run.packets.last().unwrap().pts, frame.pts);
        }
        run
    };
    let alone = encode(Threading::Caller);
    alone.verify();
    with_pool_sizes(|threads| {
        for threading in [Threading::Pool, Threading::Shared] {
            assert!(encode(threading).stream() == alone.stream(), "{threads} threads, {threading:?}");
        }
    });
}

#[test]
fn no_frame_buffer_is_allocated_after_warm_up() {
    for keys in ["", "prep:format=yuyv prep:rotation=1 rc:ref_cfg=layers4", "base:preset=quality rc:buffer_ms=0"] {
        let mut config = config(&format!("prep:width=96 prep:height=64 rc:gop=16 {keys}"));
        config.threading = Threading::Caller;
        let (encoder, sources) = (Encoder::new(config).unwrap(), [0, 1, 2].map(|number| scene(96, 64, number)));
        let allocations_in = |frames| {
            let before = mpp_osal::heap_allocations();
            for source in sources.iter().cycle().take(frames) {
                let mut frame = encoder.new_frame().unwrap();
                mpp_core::convert(source, &mut frame).unwrap();
                encoder.put_frame(with_meta(frame, WantReconstruction), Timeout::NoWait).unwrap();
                next(&encoder).unwrap();
            }
            mpp_osal::heap_allocations() - before
        };
        assert!(allocations_in(34) >= 4);
        assert_eq!((allocations_in(100), encoder.stats().allocations), (0, 1), "{keys}");
    }
}

#[test]
fn task_mode_gives_the_same_bytes_in_the_callers_buffers_and_hands_frames_back() {
    let (simple, encoder) = (Run::of_scene("", 6), Encoder::new(config("")).unwrap());
    for (number, expected) in simple.packets.iter().enumerate() {
        assert!(encoder.input().poll(Timeout::Block).unwrap());
        let mut task = encoder.input().dequeue().unwrap().unwrap();
        let returned = task.take_returned().map(|(tag, frame)| (tag, frame.pts));
        assert_eq!(returned, number.checked_sub(1).map(|last| (100 + last as u64, last as i64)));
        let buffer = Buffer::new(MemoryKind::Heap, 1 << 16).unwrap();
        task.with_tag(100 + number as u64).with_output(buffer.clone()).enqueue(scene(WIDTH, HEIGHT, number)).unwrap();
        assert!(encoder.output().poll(Timeout::Block).unwrap());
        let task = encoder.output().dequeue().unwrap().unwrap();
        assert_eq!(task.tag(), Some(100 + number as u64));
        let packet = task.enqueue();
        assert!(packet.data() == expected.data() && packet.buffer().unwrap().same_as(&buffer));
    }
}

#[test]
fn a_tasks_meta_overrides_the_frames() {
    let encoder = Encoder::new(config("")).unwrap();
    let task = encoder.input().dequeue().unwrap().unwrap().with_meta(FrameQp(41));
    task.enqueue(with_meta(scene(WIDTH, HEIGHT, 0), FrameQp(20))).unwrap();
    assert_eq!(stats(&next(&encoder).unwrap()).average_qp, 41.0);
}

#[test]
fn the_two_halves_work_from_two_threads_to_the_end_of_the_stream() {
    let mut config = config("");
    config.threading = Threading::Pool;
    let (encoder, mut packets) = (Encoder::new(config).unwrap(), Vec::<Packet>::new());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for frame in (0..30).map(|number| scene(WIDTH, HEIGHT, number)).chain([Frame::end_of_stream()]) {
                encoder.put_frame(frame, Timeout::Block).unwrap();
            }
        });
        while !packets.last().is_some_and(|packet| packet.eos) {
            packets.extend(encoder.get_packet(Timeout::Block).unwrap());
        }
    });
    assert!(packets.len() == 31 && packets[30].is_empty() && joined(&packets) == Run::of_scene("", 30).stream());
    assert!(matches!(encoder.get_packet(Timeout::Block), Err(Error::Ended)));
    let refusal = encoder.put_frame(scene(WIDTH, HEIGHT, 0), Timeout::Block).unwrap_err();
    assert!(refusal.to_string().contains("reset"));
}

#[test]
fn a_full_queue_hands_the_frame_back_and_a_reset_starts_a_new_stream() {
    let mut run = Run::new("rc:mode=fixqp");
    let refused =
        (0..).find_map(|number| run.encoder.put_frame(scene(WIDTH, HEIGHT, number), Timeout::WhileBusy).err());
    assert_eq!(refused.unwrap().into_input().pts, 10);
    assert_eq!(at_rest(|| run.encoder.waiting_for()), WaitingFor::Output);
    run.change("rc:qp_init=33");
    run.encoder.reset().unwrap();
    run.play(3);
    assert_eq!((run.numbers_of(PictureType::Idr), run.stats()[0].start_qp), (vec![0], 33));
    run.verify();
}

#[test]
fn the_last_frame_may_carry_the_end_mark_and_is_writable_once_its_packet_is_out() {
    let (encoder, mut frame) = (Encoder::new(config("")).unwrap(), scene(WIDTH, HEIGHT, 0));
    (frame.eos, frame.pts, frame.dts) = (true, 77, 66);
    encoder.put_frame(with_meta(frame.clone(), "the caller's own"), Timeout::Block).unwrap();
    let packet = next(&encoder).unwrap();
    assert!(packet.eos && packet.key && packet.end_of_picture && (packet.pts, packet.dts) == (77, 66));
    assert_eq!(packet.meta.get(), Some(&"the caller's own"));
    frame.write().unwrap();
}

#[test]
fn a_frame_that_cannot_be_coded_is_one_error_and_the_stream_goes_on() {
    let good = || scene(WIDTH, HEIGHT, 0);
    let area = Rect { left: 160, top: 0, width: 16, height: 16 };
    let region = RoiRegion::new(area, RegionQp::Relative(-3));
    let outside = Rect { left: usize::MAX, ..area };
    let deep = Frame::allocate(Layout::new(PixelFormat::I420_10, WIDTH, HEIGHT).unwrap()).unwrap();
    let mut run = Run::of_scene("", 1);
    for (frame, cause) in [
        (scene(64, 64, 0), "64x64 but the encoder is set to 176x144"),
        (deep, "more than 8 bits"),
        (with_meta(good(), FrameQp(52)), "outside 0 to 51"),
        (with_meta(good(), MarkLongTerm(0)), "h264:max_ltr"),
        (with_meta(good(), Roi(vec![region; 9])), "the most is 8"),
        (with_meta(good(), Roi(vec![RoiRegion::new(outside, region.qp)])), "outside 176x144"),
        (with_meta(good(), Roi(vec![RoiRegion::new(area, RegionQp::Absolute(60))])), "the most is 51"),
        (with_meta(good(), Osd(vec![OsdRegion::new(area, vec![0; 255])])), "255 indices, not 256"),
    ] {
        run.encoder.put_frame(frame, Timeout::Block).unwrap();
        let error = next(&run.encoder).unwrap_err();
        assert!(matches!(error, Error::Frame(_)) && error.to_string().contains(cause), "{error}");
        assert_eq!(run.code(run.next_frame()).picture_type, PictureType::Predicted);
    }
    run.verify();
}

#[test]
fn an_output_buffer_that_is_too_small_gives_the_size_needed_and_an_idr_follows() {
    let mut run = Run::of_scene("", 2);
    let task = run.encoder.input().dequeue().unwrap().unwrap();
    task.with_output(Buffer::new(MemoryKind::Heap, 8).unwrap()).enqueue(run.next_frame()).unwrap();
    assert!(matches!(next(&run.encoder), Err(Error::Buffer(BufferError::TooSmall { needed: 9.., size: 8 }))));
    assert_eq!(run.code(run.next_frame()).picture_type, PictureType::Idr);
    run.verify();
}

#[test]
fn draining_waits_until_the_pixels_are_free_or_packets_must_be_taken() {
    let (encoder, mut frame) = (Encoder::new(config("prep:width=96 prep:height=64")).unwrap(), scene(96, 64, 0));
    for waiting in 0..9 {
        encoder.put_frame(frame.clone(), Timeout::NoWait).unwrap();
        assert_eq!(encoder.input().drain(Timeout::WhileBusy).unwrap(), waiting < 8);
        assert!(frame.write().is_ok());
    }
    next(&encoder).unwrap();
    assert!(encoder.input().drain(Timeout::Block).unwrap());
}
