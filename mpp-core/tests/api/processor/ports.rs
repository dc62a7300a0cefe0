//! Tasks, changes, resets and the end of a stream.

use mpp_core::FieldOrder::TopFirst;
use mpp_core::{
    Buffer, Coding, Encoder, EncoderConfig, Error, Frame, MemoryKind, PixelFormat, Processor, Rect, Timeout, WaitingFor,
};

use super::support::*;
use crate::at_rest;
use crate::decoder::support::{PATIENCE, THREADINGS, edited};

#[test]
fn tasks_bring_inputs_back_for_reuse_and_fill_supplied_buffers() {
    let frames = interlaced(0..8, TopFirst);
    let (processor, size) = (Processor::new(config("deinterlace=1")).unwrap(), frames[0].layout().unwrap().size());
    let (mut reused, mut pictures) = (processor.new_frame(frames[0].layout().unwrap()).unwrap(), Vec::new());
    let supplied: Vec<_> = (0..4).map(|_| Buffer::new(MemoryKind::Heap, size).unwrap()).collect();
    for (number, frame) in frames.iter().enumerate() {
        reused.write().unwrap().bytes_mut().copy_from_slice(&bytes(frame));
        (reused.field_order, reused.eos) = (TopFirst, number == 3);
        let task = processor.input().dequeue().unwrap().unwrap();
        task.with_tag(number as u64).with_output(supplied[number].clone()).enqueue(reused).unwrap();
        while processor.output().poll(Timeout::WhileBusy).unwrap_or(false) {
            let task = processor.output().dequeue().unwrap().unwrap();
            pictures.push((task.tag(), task.enqueue()));
        }
        reused = processor.input().dequeue().unwrap().unwrap().take_returned().unwrap().1;
    }
    assert!(pictures.pop().unwrap().1.eos && matches!(processor.get_frame(PATIENCE), Err(Error::Ended)));
    let (tags, pictures): (Vec<_>, Vec<_>) = pictures.into_iter().unzip();
    assert_eq!(tags, [0, 0, 1, 1, 2, 2, 3, 3].map(Some));
    assert!(all_bytes(&pictures) == all_bytes(&process("deinterlace=1", &frames)));
    assert!(pictures[0].buffer().unwrap().same_as(&supplied[0]) && pictures[1].buffer().unwrap().same_as(&supplied[1]));
    let status = processor.status();
    assert_eq!((status.inputs, status.outputs, status.waiting_for), (4, 9, WaitingFor::Reset));
}

#[test]
fn a_full_queue_hands_the_frame_back_and_changes_queue_with_the_frames() {
    for threading in THREADINGS {
        let processor = Processor::new(edited(config(""), |config| config.threading = threading)).unwrap();
        let (frame, mut accepted) = (drawn(PixelFormat::I444, (1, 1), |_, _| [100; 3]), 0);
        while processor.put_frame(frame.clone(), Timeout::WhileBusy).is_ok() {
            accepted += 1;
            processor
                .set_config(edited(processor.config(), |config| config.colour.brightness = accepted.into()))
                .unwrap();
        }
        assert_eq!((accepted, at_rest(|| processor.waiting_for())), (6, WaitingFor::Output));
        let lumas =
            std::iter::from_fn(|| processor.get_frame(Timeout::WhileBusy).unwrap()).map(|frame| bytes(&frame)[0]);
        assert_eq!(lumas.collect::<Vec<_>>(), [100, 101, 102, 103, 104, 105]);
    }
}

#[test]
fn a_size_change_or_a_reset_restarts_the_history() {
    let (keys, large) = ("denoise=64 deinterlace=1", interlaced(0..6, TopFirst));
    let small = process("crop=96x32+0+32", &large);
    let apart = [&large, &small, &large].map(|frames| all_bytes(&process(keys, frames)));
    assert!(all_bytes(&process(keys, &[&large[..], &small, &large].concat())) == apart.concat());

    let processor = Processor::new(config(keys)).unwrap();
    large[1..].iter().for_each(|frame| processor.put_frame(frame.clone(), PATIENCE).unwrap());
    processor.reset().unwrap();
    let pictures: Vec<_> = large.iter().flat_map(|frame| exchange(&processor, frame)).collect();
    assert!(all_bytes(&pictures) == apart[0][..5]);
}

#[test]
fn a_frame_or_a_buffer_that_does_not_suit_costs_nothing_else() {
    let (processor, frames) = (Processor::new(config("deinterlace=1")).unwrap(), interlaced(0..4, TopFirst));
    let mut pictures = exchange(&processor, &frames[0]);
    processor.put_frame(converted(&frames[0], PixelFormat::Rgb888), PATIENCE).unwrap();
    assert!(processor.get_frame(PATIENCE).unwrap_err().to_string().contains("works on YUV"));
    let tiny = Buffer::new(MemoryKind::Heap, 16).unwrap();
    processor.input().dequeue().unwrap().unwrap().with_output(tiny).enqueue(frames[1].clone()).unwrap();
    assert!(processor.get_frame(PATIENCE).unwrap_err().to_string().contains("use a larger buffer"));
    pictures.extend(exchange(&processor, &Frame::end_of_stream()));
    assert!(all_bytes(&pictures) == all_bytes(&process("deinterlace=1", &frames)));
    assert_eq!((processor.status().errors.frame, processor.status().errors.buffer), (1, 1));
}

#[test]
fn pictures_go_into_an_encoder_as_they_are_and_their_memory_is_reused() {
    let processor = Processor::new(config("denoise=auto size=96x48")).unwrap();
    let (encoder, mut places) = (Encoder::new(EncoderConfig::new(Coding::H264, 96, 48)).unwrap(), Vec::new());
    for time in 0..6 {
        let picture = exchange(&processor, &scene(time)).remove(0);
        places.push(picture.buffer().unwrap().as_ptr());
        encoder.put_frame(picture, PATIENCE).unwrap();
        assert!(!encoder.get_packet(PATIENCE).unwrap().unwrap().is_empty());
    }
    places.sort();
    places.dedup();
    assert!(places.len() <= 2);
}

#[test]
fn process_hands_over_the_pictures_that_came_before_an_error() {
    let mut config = config("");
    config.crop = Some(Rect { left: 0, top: 0, width: 64, height: 32 });
    let (processor, small) = (Processor::new(config).unwrap(), drawn(PixelFormat::I444, (16, 16), |_, _| [128; 3]));
    let numbered = |pts| {
        let mut frame = scene(0);
        frame.pts = pts;
        frame
    };
    let times = |pictures: Vec<Frame>| Vec::from_iter(pictures.iter().map(|picture| picture.pts));
    processor.put_frame(numbered(1), Timeout::WhileBusy).unwrap();
    let failure = processor.process(small).unwrap_err();
    assert!(matches!(failure.error, Error::Setting(_)), "{failure}");
    assert_eq!(times(failure.pictures), [1]);
    assert_eq!(times(processor.process(numbered(2)).unwrap()), [2]);
}
