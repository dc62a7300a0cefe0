//! Lines of `KEY=VALUE`. At each empty line the settings go to a running encoder, which codes two small frames.

#![no_main]

use mpp_core::{Coding, DecoderConfig, Encoder, EncoderConfig, Threading, Timeout};

const MOST_BYTES: usize = 32 << 10;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut config = EncoderConfig::new(Coding::H264, 48, 32);
    config.threading = Threading::Caller;
    let encoder = Encoder::new(config).unwrap();
    for (number, change) in text.split("\n\n").take(8).enumerate() {
        let mut config = encoder.config();
        for (key, value) in change.lines().filter_map(|line| line.split_once('=')) {
            let _ = DecoderConfig::new(Coding::H264).set(key, value);
            if config.set(key, value).is_ok() {
                let read_back = config.get(key).unwrap();
                config.clone().set(key, &read_back).expect("a value that was read can be set");
            }
        }
        let is_small = config.input.layout().is_ok_and(|layout| layout.size() <= MOST_BYTES);
        if !is_small {
            let _ = config.check();
        } else if encoder.set_config(config).is_ok() {
            (0..2).for_each(|time| code_frame(&encoder, 2 * number + time));
        }
    }
});

fn code_frame(encoder: &Encoder, time: usize) {
    let mut frame = encoder.new_frame().unwrap();
    let samples = (0..).map(|place: usize| (place * place / 7 + 3 * time) as u8);
    frame.write().unwrap().bytes_mut().iter_mut().zip(samples).for_each(|(byte, sample)| *byte = sample);
    frame.pts = 33_333 * time as i64;
    encoder.put_frame(frame, Timeout::WhileBusy).unwrap();
    while encoder.get_packet(Timeout::WhileBusy).expect("settings that were accepted work").is_some() {}
}
