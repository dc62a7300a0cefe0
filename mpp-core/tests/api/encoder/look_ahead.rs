//! Frames that are held: B pictures, key frames at cuts, time stamps, and what queues with the frames.

use mpp_core::encode::{
    ForceIdr, FrameQp, Osd, OsdRegion, PictureType, RegionQp, Roi, RoiRegion, UserDataSei, WantReconstruction,
};
use mpp_core::{
    Buffer, Encoder, EncoderConfig, Error, Frame, MemoryKind, Packet, Rect, Threading, Timeout, WaitingFor,
};

use super::support::*;
use crate::at_rest;

/// An encoder whose packets are taken as they come.
pub struct Delayed {
    pub encoder: Encoder,
    /// In decoding order.
    pub packets: Vec<Packet>,
    pub frames: usize,
}

impl Delayed {
    pub fn with(config: EncoderConfig) -> Self {
        Self { encoder: Encoder::new(config).unwrap(), packets: Vec::new(), frames: 0 }
    }

    fn new(keys: &str) -> Self {
        Self::with(config(&format!("rc:mode=crf rc:crf=28 rc:lookahead=10 {keys}")))
    }

    /// Its `pts` becomes a hundred times its number.
    pub fn put(&mut self, mut frame: Frame) {
        frame.pts = 100 * self.frames as i64;
        self.frames += 1;
        self.encoder.put_frame(with_meta(frame, WantReconstruction), Timeout::WhileBusy).unwrap();
        self.take();
    }

    fn take(&mut self) {
        while let Some(packet) = self.encoder.get_packet(Timeout::WhileBusy).unwrap() {
            let is_last = packet.eos;
            self.packets.push(packet);
            if is_last {
                break;
            }
        }
    }

    pub fn next_frame(&self) -> Frame {
        let config = self.encoder.config();
        scene(config.input.width, config.input.height, self.frames)
    }

    fn play(&mut self, frames: usize) -> &mut Self {
        (0..frames).for_each(|_| self.put(self.next_frame()));
        self
    }

    fn change(&mut self, keys: &str) -> &mut Self {
        self.encoder.set_config(with_keys(self.encoder.config(), keys)).unwrap();
        self
    }

    /// Has the rest come out, and checks the pictures and their stamps.
    #[track_caller]
    pub fn finish(&mut self) -> Vec<Frame> {
        self.encoder.flush();
        self.take();
        assert_eq!(self.packets.len(), self.frames);
        let delayed = self.packets.iter().filter(|packet| !packet.is_empty() && packet.dts != 0);
        let stamps: Vec<_> = delayed.map(|packet| (packet.dts, packet.pts)).collect();
        assert!(stamps.is_sorted_by(|a, b| a.0 < b.0) && stamps.iter().all(|(dts, pts)| dts <= pts), "{stamps:?}");
        verify(&self.packets)
    }

    fn packet(&self, number: usize) -> &Packet {
        self.packets.iter().find(|packet| packet.pts == 100 * number as i64).unwrap()
    }

    fn numbers_of(&self, picture_type: PictureType) -> Vec<usize> {
        (0..self.frames).filter(|&number| stats(self.packet(number)).picture_type == picture_type).collect()
    }

    fn bits(&self) -> f64 {
        8.0 * joined(&self.packets).len() as f64
    }
}

/// A frame of another scene altogether.
fn elsewhere(number: usize) -> Frame {
    draw(WIDTH, HEIGHT, |component, x, y| 255 - texture(component, 3 * y + 5000, 2 * x + number))
}

#[test]
fn no_more_frames_are_held_than_allowed_and_b_pictures_save_bits() {
    let mut run = Delayed::new("rc:gop=30");
    for frames in 1..=45_usize {
        run.play(1);
        assert_eq!(at_rest(|| run.encoder.waiting_for()), WaitingFor::Input);
        assert!(run.packets.len() + 10 >= frames && (frames > 10 || run.packets.is_empty()), "{frames}");
    }
    run.finish();
    assert_eq!(run.numbers_of(PictureType::Idr), [0, 30]);
    assert!(run.numbers_of(PictureType::Bipredicted).len() > 20);
    assert!(run.packets.iter().all(|packet| packet.key == (stats(packet).picture_type == PictureType::Idr)));
    let mut without = Delayed::new("rc:gop=30 rc:b_frames=0");
    without.play(45).finish();
    assert!(without.packets.is_sorted_by_key(|packet| packet.pts) && without.packets.iter().all(|p| p.dts == p.pts));
    assert!(run.bits() < without.bits());
}

#[test]
fn every_length_of_run_decodes_with_every_preset() {
    for (b_frames, preset) in (1..=7).zip(["quality", "fast", "fastest"].into_iter().cycle()) {
        let mut run = Delayed::new(&format!("rc:b_frames={b_frames} base:preset={preset} h264:log2_max_frm_num=0"));
        run.play(40).finish();
        let b_pictures = run.numbers_of(PictureType::Bipredicted);
        let longest = b_pictures.chunk_by(|a, b| a + 1 == *b).map(<[_]>::len).max();
        assert!(longest.is_some_and(|longest| longest <= b_frames), "{b_frames}: {b_pictures:?}");
    }
}

#[test]
fn a_cut_is_a_key_frame_from_which_the_gop_counts() {
    for (keys, expected) in
        [("rc:gop=20", &[0, 13, 33][..]), ("rc:gop=20 rc:scene_cut=0", &[0, 20]), ("rc:gop=0", &[0])]
    {
        let mut run = Delayed::new(keys);
        run.play(13);
        (0..24).for_each(|number| run.put(elsewhere(number)));
        run.finish();
        assert_eq!(run.numbers_of(PictureType::Idr), expected, "{keys}");
    }
}

#[test]
fn requests_and_changes_hold_from_the_next_frame_that_is_put_in() {
    let mut run = Delayed::new("own:header_mode=0");
    run.play(5).encoder.request_idr();
    run.play(7).put(with_meta(scene(WIDTH, HEIGHT, 12), ForceIdr));
    run.play(6).change("rc:qp_min=45").play(6).change("prep:width=96").play(6);
    let mut full_range = run.next_frame();
    full_range.colour.range = mpp_core::ColourRange::Full;
    run.put(full_range);
    run.play(3).change("rc:lookahead=0").play(3).change("rc:lookahead=4").play(8);
    let frames = run.finish();
    let keys = [0, 5, 12, 25, 31, 32, 35, 38];
    assert_eq!(run.numbers_of(PictureType::Idr), keys);
    assert!(keys.iter().all(|&number| unit_types(run.packet(number)).starts_with(header_types())));
    assert!((19..46).all(|number| stats(run.packet(number)).start_qp >= 45) && stats(run.packet(12)).start_qp < 45);
    assert_eq!(frames.iter().position(|frame| whole(frame).width == 96), Some(25));
}

#[test]
fn meta_stays_with_its_frame() {
    #[derive(Clone, Debug, PartialEq)]
    struct Own(usize);
    let area = Rect { left: 32, top: 32, width: 48, height: 48 };
    let mut run = Delayed::new("prep:rotation=1 rc:crf=34 osd:palette=0xff8080eb");
    for number in 0..16 {
        let mut frame = with_meta(run.next_frame(), Own(number));
        frame.meta.insert(UserDataSei(vec![([number as u8 + 4; 16], Default::default())]));
        run.put(match number {
            3 => with_meta(frame, Osd(vec![OsdRegion::new(area, vec![0; 48 * 48])])),
            9 => with_meta(frame, Roi(vec![RoiRegion::new(area, RegionQp::Absolute(2)).with_force_intra(true)])),
            11 => with_meta(frame, FrameQp(17)),
            _ => frame,
        });
    }
    let frames = run.finish();
    for (number, frame) in frames.iter().enumerate() {
        let packet = run.packet(number);
        assert_eq!(packet.meta.get(), Some(&Own(number)));
        assert!(packet.data().windows(16).any(|bytes| bytes == [number as u8 + 4; 16]));
        assert_eq!(pixel(frame, 56, 56)[0] > 215, number == 3, "{number}");
        assert_eq!((whole(frame).width, stats(packet).start_qp == 17), (HEIGHT, number == 11));
    }
    assert!(stats(run.packet(9)).blocks.intra >= 9 && run.packet(9).len() > 1000);
}

#[test]
fn the_last_packet_ends_the_stream_whichever_frame_did() {
    let wrong_size = scene(32, 32, 0);
    for (mut last, packets) in [(scene(WIDTH, HEIGHT, 6), 7), (Frame::default(), 7), (wrong_size, 6)] {
        let mut run = Delayed::new("");
        last.eos = true;
        run.play(6).encoder.put_frame(last, Timeout::WhileBusy).unwrap();
        let outputs: Vec<_> = (0..7).map(|_| run.encoder.get_packet(Timeout::WhileBusy)).collect();
        let marks: Vec<bool> = outputs.iter().flatten().flatten().map(|packet| packet.eos).collect();
        assert_eq!(marks, [false, false, false, false, false, false, true][..packets]);
        assert!(packets == 7 || matches!(outputs[6], Err(Error::Frame(_))));
        assert_eq!(at_rest(|| run.encoder.waiting_for()), WaitingFor::Reset);
    }
}

#[test]
fn a_reset_drops_what_is_held_and_starts_the_same_stream_again() {
    let (mut fresh, mut run) = (Delayed::new("rc:mode=cbr"), Delayed::new("rc:mode=cbr"));
    fresh.play(20).finish();
    run.play(7).encoder.reset().unwrap();
    run.frames = 0;
    run.play(20).finish();
    assert!(joined(&run.packets) == joined(&fresh.packets));
    assert!(run.packets.iter().zip(&fresh.packets).all(|(a, b)| a.dts == b.dts));
}

#[test]
fn one_buffer_and_one_packet_for_each_frame_never_stall() {
    let mut expected = Delayed::new("rc:lookahead=20");
    expected.play(30).change("rc:crf=30").play(30).finish();
    let encoder = Delayed::new("rc:lookahead=20").encoder;
    let (mut frame, mut packets) = (encoder.new_frame().unwrap(), Vec::new());
    for number in 0..60 {
        if number == 30 {
            encoder.set_config(with_keys(encoder.config(), "rc:crf=30")).unwrap();
        }
        frame.write().unwrap().bytes_mut().copy_from_slice(scene(WIDTH, HEIGHT, number).read().unwrap().bytes());
        encoder.put_frame(frame.clone(), Timeout::NoWait).unwrap();
        assert!(encoder.input().drain(Timeout::WhileBusy).unwrap());
        packets.extend(encoder.get_packet(Timeout::WhileBusy).unwrap());
    }
    encoder.flush();
    packets.extend(std::iter::from_fn(|| encoder.get_packet(Timeout::WhileBusy).unwrap()));
    assert!(joined(&packets) == joined(&expected.packets));
}

#[test]
fn tasks_keep_their_tags_and_a_lost_packet_brings_a_key_frame() {
    let encoder = Delayed::new("rc:b_frames=3").encoder;
    let mut outputs = Vec::new();
    for number in 0..=24 {
        assert!(encoder.input().poll(Timeout::WhileBusy).unwrap());
        let task = encoder.input().dequeue().unwrap().unwrap().with_tag(number);
        let task = task.with_output(Buffer::new(MemoryKind::Heap, if number == 0 { 8 } else { 1 << 16 }).unwrap());
        task.enqueue(if number == 24 { Frame::default() } else { scene(WIDTH, HEIGHT, number as usize) }).unwrap();
        while encoder.output().poll(Timeout::WhileBusy).unwrap() {
            outputs.push(encoder.output().dequeue().map(|task| task.map(|task| (task.tag(), task.enqueue()))));
        }
    }
    assert!(matches!(outputs.remove(0), Err(Error::Buffer(_))));
    let (tags, packets): (Vec<_>, Vec<_>) = outputs.into_iter().map(|output| output.unwrap().unwrap()).unzip();
    assert!(packets[0].key && tags[23] == Some(24));
    assert!(tags.iter().zip(&packets[..23]).all(|(tag, packet)| *tag == Some(packet.pts as u64)));
    assert!(
        decode(&packets).iter().map(|frame| (frame.pts, frame.damage.is_empty())).eq((1..24).map(|pts| (pts, true)))
    );
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_on_when_packets_are_taken() {
    let keys = "rc:mode=cbr rc:bps_target=200000 rc:gop=25";
    let mut expected = Delayed::new(keys);
    expected.play(60).finish();
    let mut config = expected.encoder.config();
    config.threading = Threading::Pool;
    let encoder = Encoder::new(config).unwrap();
    let packets: Vec<Packet> = std::thread::scope(|scope| {
        scope.spawn(|| {
            (0..60).for_each(|number| encoder.put_frame(scene(WIDTH, HEIGHT, number), Timeout::Block).unwrap());
            encoder.flush();
        });
        (0..60).map(|_| encoder.get_packet(Timeout::Block).unwrap().unwrap()).collect()
    });
    assert!(joined(&packets) == joined(&expected.packets));
}

/// The most bits that ever wait for a channel of this rate.
fn peak_backlog(packets: &[Packet], rate: f64) -> f64 {
    let levels = packets.iter().scan(0.0, |level: &mut f64, packet| {
        *level = (*level - rate / 30.0).max(0.0) + 8.0 * packet.len() as f64;
        Some(*level)
    });
    levels.fold(0.0, f64::max)
}

#[test]
fn rates_and_buffers_hold_over_cuts() {
    for (keys, tolerance, buffer) in
        [("rc:mode=cbr", 0.03, 1.0), ("rc:mode=cbr rc:buffer_ms=300", 0.03, 0.3), ("rc:mode=vbr", 0.07, 1.0)]
    {
        let mut run = Delayed::new(&format!("rc:bps_target=150000 rc:bps_max=160000 {keys}"));
        for number in 0..330 {
            run.put(if number / 70 % 2 == 0 { run.next_frame() } else { elsewhere(number) });
        }
        run.finish();
        let (rate, channel) = (run.bits() / 11.0, if keys.contains("cbr") { 150e3 } else { 160e3 });
        assert!((rate / 150e3 - 1.0).abs() < tolerance, "{keys}: {rate}");
        assert!(peak_backlog(&run.packets, channel) <= buffer * channel, "{keys}");
    }
}

#[test]
fn constant_quality_follows_its_number_and_its_cap_with_or_without_delay() {
    for look_ahead in [0, 10] {
        let code = |keys: &str| {
            let mut run = Delayed::new(&format!("rc:lookahead={look_ahead} {keys}"));
            run.play(60).finish();
            run
        };
        let (fine, coarse) = (code("rc:crf=18"), code("rc:crf=30.5"));
        assert!(fine.bits() > 2.0 * coarse.bits(), "{look_ahead}");
        assert!(
            joined(&code("rc:crf=30.5 rc:bps_max=20000000 h264:level=31").packets)
                .len()
                .abs_diff(coarse.bits() as usize / 8)
                < 500
        );
        let cap = (fine.bits() / 8.0).round();
        let capped = code(&format!("rc:crf=18 rc:bps_max={cap}"));
        assert!(peak_backlog(&capped.packets, cap) <= cap && capped.bits() > 1.6 * cap, "{look_ahead}");
    }
}

#[test]
fn frames_that_are_thinned_come_out_empty_among_the_rest() {
    let mut run = Delayed::new("rc:fps_out_num=15");
    assert_eq!(run.play(40).finish().len(), 20);
    assert!(run.numbers_of(PictureType::Thinned).into_iter().eq((1..40).step_by(2)));
}

#[test]
fn what_cannot_go_with_delay_is_refused_with_the_reason() {
    for (keys, remedy) in [
        ("split:mode=2 split:arg=9 base:low_delay=1", "base:low_delay"),
        ("rc:refresh_en=1", "rc:refresh_en"),
        ("rc:ref_cfg=layers2", "rc:ref_cfg"),
        ("h264:max_ltr=1", "h264:max_ltr"),
        ("rc:drop_mode=2", "rc:drop_mode"),
        ("rc:super_mode=1 rc:super_p_thd=9000", "rc:super_mode"),
        ("h264:poc_type=2", "rc:b_frames"),
        ("h264:profile=66 rc:b_frames=2", "h264:profile"),
        ("h264:constraint_set=0x200020", "constraint_set5_flag"),
    ] {
        let error = config(&format!("rc:lookahead=8 {keys}")).check().unwrap_err().to_string();
        assert!(error.contains(remedy), "{keys}: {error}");
    }
    for keys in ["rc:lookahead=8", "rc:mode=crf"] {
        let mut on_core = config(keys);
        on_core.backend = mpp_core::BackendName::SocModel;
        assert!(on_core.check().unwrap_err().to_string().contains("SOC core"), "{keys}");
    }
    let mut baseline = Delayed::new("h264:profile=66");
    baseline.play(15).finish();
    assert!(baseline.numbers_of(PictureType::Bipredicted).is_empty());
}

#[test]
fn b_pictures_are_decoded_in_a_stream_that_calls_itself_baseline() {
    let mut run = Delayed::new("h264:profile=77");
    let expected = run.play(12).finish();
    let mut stream = joined(&run.packets);
    let sps = stream.windows(5).position(|bytes| bytes[..3] == [0, 0, 1] && bytes[3] % 32 == 7 && bytes[4] == 77);
    stream[sps.unwrap() + 4] = 66;
    let frames = decode([&Packet::new(stream)]);
    assert!(!run.packets.is_sorted_by_key(|packet| packet.pts), "there is no B picture");
    assert!(frames.iter().all(|frame| frame.damage.is_empty()));
    assert!(frames.iter().map(samples).eq(expected.iter().map(samples)));
}

also_for_h265! {
    no_more_frames_are_held_than_allowed_and_b_pictures_save_bits,
    every_length_of_run_decodes_with_every_preset,
    requests_and_changes_hold_from_the_next_frame_that_is_put_in,
    meta_stays_with_its_frame,
    a_reset_drops_what_is_held_and_starts_the_same_stream_again,
    constant_quality_follows_its_number_and_its_cap_with_or_without_delay,
}
