//! Pictures to encode, an encoder in lock-step, and the check that every stream gets.

use std::cell::Cell;
use std::ops::Range;

use mpp_core::encode::{PacketStats, PictureType, Reconstruction, WantReconstruction};
use mpp_core::{
    Coding, Decoder, DecoderConfig, Encoder, EncoderConfig, Frame, Layout, Packet, PixelFormat, Rect, Threading,
    Timeout,
};

use super::ffmpeg;

pub const WIDTH: usize = 176;
pub const HEIGHT: usize = 144;

thread_local! {
    static CODING: Cell<Coding> = const { Cell::new(Coding::H264) };
}

/// What the calling test encodes and decodes: H.264, unless it runs in [`as_h265`].
pub fn coding() -> Coding {
    CODING.get()
}

pub fn as_h265(test: impl FnOnce()) {
    CODING.set(Coding::H265);
    test();
    CODING.set(Coding::H264);
}

/// The value for the test's coding.
pub fn either<T>(h264: T, h265: T) -> T {
    if coding() == Coding::H264 { h264 } else { h265 }
}

/// Runs these tests of a module once more, with H.265.
macro_rules! also_for_h265 {
    ($($(#[$attribute:meta])* $test:ident,)+) => {
        mod h265 {
            $(
                #[test]
                $(#[$attribute])*
                fn $test() {
                    crate::encoder::support::as_h265(super::$test);
                }
            )+
        }
    };
}
pub(crate) use also_for_h265;

/// Sets keys from a list such as "rc:mode=cbr rc:gop=30". "own:" stands for the coding's group of keys.
pub fn with_keys(mut config: EncoderConfig, keys: &str) -> EncoderConfig {
    for (key, value) in keys.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        config.set(&key.replace("own:", either("h264:", "h265:")), value).unwrap();
    }
    config
}

pub fn config(keys: &str) -> EncoderConfig {
    let mut config = EncoderConfig::new(coding(), WIDTH, HEIGHT);
    config.threading = Threading::Shared;
    with_keys(config, keys)
}

/// An NV12 frame whose luma and chroma are functions of the luma position.
pub fn draw(width: usize, height: usize, mut sample: impl FnMut(usize, usize, usize) -> u8) -> Frame {
    let mut frame = Frame::allocate(Layout::new(PixelFormat::Nv12, width, height).unwrap()).unwrap();
    let mut pixels = frame.write().unwrap();
    for (row, samples) in pixels.rows_mut().enumerate() {
        for (x, target) in samples.iter_mut().enumerate() {
            *target = if row < height { sample(0, x, row) } else { sample(1 + x % 2, x & !1, 2 * (row - height)) };
        }
    }
    drop(pixels);
    frame
}

/// Slopes and edges that repeat nowhere nearby.
pub fn texture(component: usize, x: usize, y: usize) -> u8 {
    let wave = |at: usize, period: usize| (at % (2 * period)).abs_diff(period) * 40 / period;
    let patch = ((x / 11 * 7919 + y / 7 * 104_729 + component).wrapping_mul(2_654_435_761) >> 13) % 64;
    match component {
        0 => 40 + wave(x + y / 2, 23) + wave(3 * y + x, 37) + patch,
        _ => 90 + wave(x * component + y, 41) + patch / 3,
    }
    .min(235) as u8
}

/// A frame of a pan over the texture, behind a square that crosses it, with some grain.
pub fn scene(width: usize, height: usize, number: usize) -> Frame {
    let mut rng = fastrand::Rng::with_seed(number as u64);
    let mut frame = draw(width, height, |component, x, y| {
        let in_square = (x + 5 * (1000 * width - number)) % width < 40 && (y + 3 * number) % height < 40;
        let value = if in_square {
            texture(component, 2 * x + 999, y + number)
        } else {
            texture(component, x + number, y + number / 2)
        };
        value + rng.u8(..5)
    });
    frame.pts = number as i64;
    frame
}

pub fn noise(width: usize, height: usize, seed: usize) -> Frame {
    let mut rng = fastrand::Rng::with_seed(seed as u64);
    draw(width, height, |_, _, _| rng.u8(..))
}

pub fn with_meta(mut frame: Frame, meta: impl Clone + Send + Sync + 'static) -> Frame {
    frame.meta.insert(meta);
    frame
}

pub fn stats(packet: &Packet) -> PacketStats {
    *packet.meta.get().unwrap()
}

/// An encoder that is given a frame only when the last one's packet is out.
pub struct Run {
    pub encoder: Encoder,
    /// One for each frame, with its parts joined.
    pub packets: Vec<Packet>,
}

impl Run {
    pub fn new(keys: &str) -> Self {
        Self::with(config(keys))
    }

    pub fn with(config: EncoderConfig) -> Self {
        Self { encoder: Encoder::new(config).unwrap(), packets: Vec::new() }
    }

    /// A new encoder after this many frames of the scene.
    pub fn of_scene(keys: &str, frames: usize) -> Self {
        let mut run = Self::new(keys);
        run.play(frames);
        run
    }

    pub fn change(&self, keys: &str) {
        self.encoder.set_config(with_keys(self.encoder.config(), keys)).unwrap();
    }

    pub fn code(&mut self, frame: Frame) -> PacketStats {
        self.encoder.put_frame(with_meta(frame, WantReconstruction), Timeout::NoWait).unwrap();
        let (mut bytes, mut key) = (Vec::new(), false);
        loop {
            let part = self.encoder.get_packet(Timeout::WhileBusy).unwrap().expect("no frame of delay");
            bytes.extend_from_slice(part.data());
            key |= part.key;
            if let Some(&stats) = part.meta.get::<PacketStats>() {
                let mut packet = Packet::new(bytes);
                (packet.key, packet.pts, packet.meta) = (key, part.pts, part.meta);
                self.packets.push(packet);
                return stats;
            }
        }
    }

    /// The scene's next frame, at the size that is set.
    pub fn next_frame(&self) -> Frame {
        let config = self.encoder.config();
        scene(config.input.width, config.input.height, self.packets.len())
    }

    pub fn play(&mut self, frames: usize) {
        for _ in 0..frames {
            self.code(self.next_frame());
        }
    }

    pub fn stats(&self) -> Vec<PacketStats> {
        self.packets.iter().map(stats).collect()
    }

    /// The numbers of the frames that became this.
    pub fn numbers_of(&self, picture_type: PictureType) -> Vec<usize> {
        (0..self.packets.len()).filter(|&number| stats(&self.packets[number]).picture_type == picture_type).collect()
    }

    pub fn bits(&self, frames: Range<usize>) -> f64 {
        self.packets[frames].iter().map(|packet| 8.0 * packet.len() as f64).sum()
    }

    pub fn stream(&self) -> Vec<u8> {
        joined(&self.packets)
    }

    #[track_caller]
    pub fn verify(&self) -> Vec<Frame> {
        verify(&self.packets)
    }
}

pub fn joined<'a>(packets: impl IntoIterator<Item = &'a Packet>) -> Vec<u8> {
    packets.into_iter().flat_map(Packet::data).copied().collect()
}

pub fn decode<'a>(packets: impl IntoIterator<Item = &'a Packet>) -> Vec<Frame> {
    let mut config = DecoderConfig::new(coding());
    config.threading = Threading::Shared;
    let (decoder, end, mut frames) = (Decoder::new(config).unwrap(), Packet::end_of_stream(), Vec::new());
    for packet in packets.into_iter().filter(|packet| !packet.is_empty()).cloned().chain([end]) {
        decoder.put_packet(packet, Timeout::Block).unwrap();
        while let Some(frame) = decoder.get_frame(Timeout::WhileBusy).unwrap().filter(|frame| !frame.eos) {
            frames.push(frame);
        }
    }
    frames
}

pub fn samples(frame: &Frame) -> Vec<u8> {
    frame.read().unwrap().rows().collect::<Vec<_>>().concat()
}

pub fn reconstruction(packet: &Packet) -> &Frame {
    &packet.meta.get::<Reconstruction>().unwrap().0
}

/// Decodes the packets, and checks that each gives an undamaged frame which is exactly the encoder's own.
#[track_caller]
pub fn verify<'a>(packets: impl IntoIterator<Item = &'a Packet>) -> Vec<Frame> {
    let packets: Vec<&Packet> = packets.into_iter().filter(|packet| !packet.is_empty()).collect();
    let frames = decode(packets.iter().copied());
    assert_eq!(frames.len(), packets.len());
    let is_b_picture = |stats: &PacketStats| stats.picture_type == PictureType::Bipredicted;
    let mut shown = packets.clone();
    if packets.iter().any(|packet| packet.meta.get().is_some_and(is_b_picture)) {
        shown.sort_by_key(|packet| packet.pts);
    }
    for (number, (frame, packet)) in frames.iter().zip(shown).enumerate() {
        assert!(frame.damage.is_empty() && !frame.discard, "picture {number}: {}", frame.damage);
        assert!(samples(frame) == samples(reconstruction(packet)), "picture {number} differs from the reconstruction");
        assert_eq!(frame.pts, packet.pts);
    }
    if ffmpeg::is_wanted() {
        ffmpeg::verify(&packets, &frames);
    }
    frames
}

/// The NAL units of some bytes, without their start codes.
pub fn units(bytes: &[u8]) -> Vec<&[u8]> {
    let starts: Vec<usize> =
        (0..bytes.len()).filter(|&at| bytes[at..].starts_with(&[0, 0, 0, 1])).chain([bytes.len()]).collect();
    starts.windows(2).map(|pair| &bytes[pair[0] + 4..pair[1]]).collect()
}

pub fn unit_types(packet: &Packet) -> Vec<u8> {
    units(packet.data()).iter().map(|unit| either(unit[0] & 31, unit[0] >> 1)).collect()
}

/// The types of the parameter sets' units.
pub fn header_types() -> &'static [u8] {
    either(&[7, 8][..], &[32, 33, 34])
}

pub fn idr_type() -> u8 {
    either(5, 20)
}

pub fn luma_squared_error(first: &Frame, second: &Frame, area: Rect) -> u64 {
    let (first, second) = (first.read().unwrap(), second.read().unwrap());
    let [first, second] =
        [&first, &second].map(|pixels| pixels.planes::<u8>()[0].part(area.left, area.top, area.width, area.height));
    first.rows().flatten().zip(second.rows().flatten()).map(|(a, b)| u64::from(a.abs_diff(*b)).pow(2)).sum()
}

pub fn luma_psnr(first: &Frame, second: &Frame, area: Rect) -> f64 {
    10.0 * (65_025.0 * (area.width * area.height) as f64 / luma_squared_error(first, second, area) as f64).log10()
}

pub fn whole(frame: &Frame) -> Rect {
    let layout = frame.layout().unwrap();
    Rect { left: 0, top: 0, width: layout.width(), height: layout.height() }
}

/// Y, Cb and Cr of a pixel of an NV12 frame.
pub fn pixel(frame: &Frame, x: usize, y: usize) -> [u8; 3] {
    let pixels = frame.read().unwrap();
    let [luma, chroma, _] = pixels.planes::<u8>();
    [luma.row(y)[x], chroma.row(y / 2)[x & !1], chroma.row(y / 2)[x | 1]]
}

#[track_caller]
pub fn assert_near(found: [u8; 3], expected: [u8; 3], tolerance: u8) {
    assert!(found.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= tolerance), "{found:?} is not {expected:?}");
}
