//! The info-change handshake, and whose buffers frames come in.

use mpp_core::{
    Buffer, BufferError, BufferGroup, BufferNeeds, Decoder, Error, Frame, GroupLimits, InfoChange, Layout, MemoryKind,
    Packet, PixelFormat, Timeout, WaitingFor,
};

use super::support::*;
use crate::at_rest;

fn limited(size: Option<usize>, count: Option<usize>) -> BufferGroup {
    edited(BufferGroup::internal(MemoryKind::Heap), |group| group.set_limits(GroupLimits::new(size, count)))
}

fn commit(group: &BufferGroup, count: usize, size: usize) {
    for index in 0..count {
        let buffer = Buffer::new(MemoryKind::Memfd, size).unwrap();
        buffer.set_index(Some(index));
        group.commit(buffer).unwrap();
    }
}

fn handshaking() -> Decoder {
    decoder(|config| config.info_change = InfoChange::Handshake)
}

/// Decodes two sizes. `prepare` answers each info change, and `check` sees each picture.
fn shake_hands(mut prepare: impl FnMut(&Decoder, Layout, BufferNeeds), check: impl Fn(&Frame)) {
    let (decoder, mut seen) = (handshaking(), Vec::new());
    run(&decoder, [REORDERED.packets(), LOW_DELAY.packets()].concat(), |frame| {
        let layout = frame.layout().unwrap();
        if frame.info_change {
            assert!(frame.buffer().is_none() && decoder.get_frame(Timeout::WhileBusy).unwrap().is_none());
            assert_eq!(
                (at_rest(|| decoder.waiting_for()), decoder.frame_info()),
                (WaitingFor::InfoChangeReady, Some(layout))
            );
            assert_eq!(decoder.stats().buffers_used, 0);
            seen.push(format!("{}x{}", layout.width(), layout.height()));
            prepare(&decoder, layout, *frame.meta.get().unwrap());
            decoder.info_change_ready();
        } else {
            check(&frame);
            seen.push(sum(&frame));
        }
    });
    assert_eq!(seen, [vec!["72x40".into()], REORDERED.sums(), vec!["64x48".into()], LOW_DELAY.sums()].concat());
}

#[test]
fn handshake_with_the_decoders_own_buffers() {
    shake_hands(|_, _, _| {}, |frame| assert!(frame.buffer().unwrap().fd().is_none()));
}

#[test]
fn handshake_with_a_limited_group_of_any_size() {
    for count in 1..=12 {
        let group = limited(None, Some(count));
        let prepare = |decoder: &Decoder, _, _| {
            group.clear();
            decoder.set_buffer_group(Some(group.clone()));
        };
        shake_hands(prepare, |_| assert!((1..=count).contains(&group.stats().used)));
    }
}

#[test]
fn handshake_with_committed_buffers() {
    let group = BufferGroup::external();
    let prepare = |decoder: &Decoder, layout: Layout, needs: BufferNeeds| {
        group.clear();
        commit(&group, needs.without_copy, layout.size());
        decoder.set_buffer_group(Some(group.clone()));
    };
    shake_hands(prepare, |frame| assert!(frame.buffer().unwrap().index().is_some()));
}

#[test]
fn a_known_layout_brings_no_info_change() {
    let decoder = handshaking();
    let layout = decoder.set_frame_info(PixelFormat::Nv12, 72, 40).unwrap();
    for _ in 0..2 {
        let frames = decode(&decoder, REORDERED.packets());
        assert!(frames.iter().all(|frame| !frame.info_change && frame.layout() == Some(layout)));
        decoder.reset().unwrap();
    }
    assert!(decoder.set_frame_info(PixelFormat::Nv12, 0, 40).is_err());
}

#[test]
fn an_info_change_that_a_reset_cut_off_is_asked_again() {
    let decoder = handshaking();
    for _ in 0..2 {
        assert!(exchange(&decoder, LOW_DELAY.packets().remove(0))[0].info_change);
        decoder.reset().unwrap();
    }
}

#[test]
fn frames_are_the_reference_pictures_unless_the_group_is_small() {
    for (count, copied) in [(4, true), (5, false)] {
        let decoder = decoder(|_| {});
        decoder.set_buffer_group(Some(limited(None, Some(count))));
        let frame = exchange(&decoder, LOW_DELAY.packets().remove(0)).remove(0);
        assert_eq!(decoder.stats().allocations, 1 + u64::from(copied));
        assert_eq!(frame.buffer().unwrap().write().err(), (!copied).then_some(BufferError::BeingRead));
    }
}

#[test]
fn every_decoded_frame_can_be_drawn_on_without_harm_to_later_ones() {
    for (fixture, threading) in [LOW_DELAY, REORDERED].iter().flat_map(|own| THREADINGS.map(|mode| (own, mode))) {
        let mut found = Vec::new();
        run(&decoder(|config| config.threading = threading), fixture.packets(), |mut frame| {
            drop(frame.write().unwrap());
            found.push(sum(&frame));
            frame.write().unwrap().bytes_mut().fill(9);
            assert_eq!(frame.read().unwrap().bytes()[0], 9);
        });
        assert_eq!(found, fixture.sums());
    }
}

#[test]
fn decoding_pauses_without_a_buffer_and_resumes_by_itself() {
    let (decoder, group) = (decoder(|_| {}), BufferGroup::external());
    decoder.set_buffer_group(Some(group.clone()));
    let mut packets = LOW_DELAY.packets().into_iter();
    assert!(packets.by_ref().take(2).all(|packet| exchange(&decoder, packet).is_empty()));
    assert_eq!(at_rest(|| decoder.waiting_for()), WaitingFor::Buffer);

    commit(&group, 1, 64 * 48 * 3 / 2);
    let first = decoder.get_frame(PATIENCE).unwrap().unwrap();
    assert!(decoder.get_frame(Timeout::WhileBusy).unwrap().is_none());
    assert_eq!(at_rest(|| decoder.waiting_for()), WaitingFor::Buffer);
    std::thread::spawn(move || drop(first));
    assert_eq!(sum(&decoder.get_frame(PATIENCE).unwrap().unwrap()), LOW_DELAY.sums()[1]);
}

#[test]
fn the_group_can_change_at_any_frame() {
    let (decoder, mut seen) = (decoder(|_| {}), Vec::new());
    run(&decoder, REORDERED.packets().into_iter().cycle().take(120), |frame| {
        seen.push(sum(&frame));
        if seen.len() % 7 == 0 {
            decoder.set_buffer_group((seen.len() % 5 > 0).then(|| limited(None, Some(seen.len() / 7))));
        }
    });
    assert_eq!(seen, vec![REORDERED.sums(); 4].concat());
}

#[test]
fn a_picture_that_outgrows_the_size_limit_is_an_error_after_the_earlier_frames() {
    let (decoder, group) = (decoder(|_| {}), limited(Some(5000), None));
    decoder.set_buffer_group(Some(group.clone()));
    for packet in LOW_DELAY.packets().into_iter().take(2).chain(REORDERED.packets().into_iter().take(1)) {
        decoder.put_packet(packet, PATIENCE).unwrap();
    }
    assert!((0..2).all(|_| decoder.get_frame(PATIENCE).unwrap().is_some()));
    let error = decoder.get_frame(PATIENCE).unwrap_err().to_string();
    assert!(error.contains("5760") && error.contains("5000") && error.contains("size limit"), "{error}");
    assert_eq!(decoder.waiting_for(), WaitingFor::Reset);

    group.set_limits(GroupLimits::default());
    decoder.reset().unwrap();
    assert_eq!(decode_sums(&decoder, REORDERED.packets()), REORDERED.sums());
}

#[test]
fn committed_buffers_that_are_all_too_small_are_an_error() {
    let (decoder, group) = (decoder(|_| {}), BufferGroup::external());
    commit(&group, 8, 4096);
    decoder.set_buffer_group(Some(group));
    decoder.put_packet(LOW_DELAY.packets().remove(0), PATIENCE).unwrap();
    assert!(matches!(decoder.get_frame(PATIENCE), Err(Error::Buffer(BufferError::TooSmall { needed: 4608, .. }))));
}

#[test]
fn drop_frees_everything_but_the_frames_held() {
    let (decoder, group) = (decoder(|_| {}), limited(None, None));
    decoder.set_buffer_group(Some(group.clone()));
    let mut packets = LOW_DELAY.packets();
    let held = exchange(&decoder, packets.remove(0));
    let input = Buffer::new(MemoryKind::Heap, 64).unwrap();
    packets.insert(3, Packet::from_buffer(input.clone(), 0..64).unwrap());
    packets.into_iter().take(4).for_each(|packet| decoder.put_packet(packet, PATIENCE).unwrap());
    let _ports_may_outlive_it = (decoder.input().clone(), decoder.output().clone());
    drop(decoder);
    assert_eq!((group.stats().used, input.ref_count()), (1, 1));
    drop(group);
    assert_eq!(sums(&held), LOW_DELAY.sums()[..1]);
}

#[test]
fn frames_can_be_in_memory_that_has_a_descriptor() {
    let frames = decode(&decoder(|config| config.memory = MemoryKind::Memfd), LOW_DELAY.packets().drain(..3));
    assert!(frames.iter().all(|frame| frame.buffer().unwrap().fd().is_some()));
    assert_eq!(sums(&frames), LOW_DELAY.sums()[..3]);
}
