//! Files with sound that the library makes, and what it reads back.

use std::io::Cursor;

use mpp_core::{Coding, Encoder, EncoderConfig, Frame, FrameRate, Packet, Timeout};
use mpp_format::{Media, Reader, Sound, SoundCoding, Source, Time, Track, TrackPacket, Video, WriteOptions, Writer};

use crate::support::Folder;

/// AAC-LC in one channel at 48 kHz.
pub fn aac() -> Sound {
    let mut sound = Sound::new(SoundCoding::Aac, 48_000, 1);
    sound.extra_data = vec![0x11, 0x88].into();
    sound
}

/// The luma of each sample of a frame.
pub fn luma(frame: usize) -> u8 {
    (20 + 2 * frame) as u8
}

/// Flat pictures of 32x32 at 25 a second, with a key frame each second. `change` sees the settings, and `mark` each frame.
pub fn pictures(count: usize, change: impl Fn(&mut EncoderConfig), mark: impl Fn(usize, &mut Frame)) -> Vec<Packet> {
    let mut config = EncoderConfig::new(Coding::H264, 32, 32);
    (config.timing.input, config.gop.length) = (FrameRate::new(25, 1), 25);
    config.set("rc:mode", "fixqp").and(config.set("rc:qp_init", "4")).unwrap();
    change(&mut config);
    let encoder = Encoder::new(config).unwrap();
    let encode = |number| {
        let mut frame = encoder.new_frame().unwrap();
        frame.write().unwrap().bytes_mut().fill(luma(number));
        (frame.pts, frame.dts) = (40_000 * number as i64, 40_000 * number as i64);
        mark(number, &mut frame);
        encoder.put_frame(frame, Timeout::Block).unwrap();
        encoder.get_packet(Timeout::Block).unwrap().unwrap()
    };
    (0..count).map(encode).collect()
}

/// Writes four seconds of such pictures, with `sound` that starts a packet before them. Each packet holds its number.
pub fn write_film(folder: &Folder, name: &str, sound: Sound, describe: impl Fn(&mut Video)) {
    let mut video = Video::new(Coding::H264, 32, 32);
    video.frame_rate = Some(FrameRate::new(25, 1));
    describe(&mut video);
    let (rate, bytes) = (sound.sample_rate, if sound.coding == SoundCoding::Aac { 40 } else { 1024 });
    let mut tracks = [Track::new(Media::Video(video), 1_000_000), Track::new(Media::Sound(sound), rate)];
    tracks[1].shown_from = Some(Time::ZERO);
    let mut options = WriteOptions::default();
    options.creation_time = Some(std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_000_000_000));
    let mut writer = Writer::create(folder.path(name), &tracks, options).unwrap();
    pictures(100, |_| {}, |_, _| {}).iter().for_each(|packet| writer.write_encoded(packet).unwrap());
    for number in 0..=4 * i64::from(rate) / 1024 {
        let mut packet = TrackPacket::new(1, vec![number as u8; bytes], Time::new(1024 * (number - 1), rate));
        packet.duration = Time::new(1024, rate);
        writer.write(packet).unwrap();
    }
    writer.finish().unwrap();
}

/// A file as the reader sees it, which must find no fault.
pub struct Contents {
    pub reader: Reader,
    pub video: Vec<TrackPacket>,
    pub sound: Vec<TrackPacket>,
}

impl Contents {
    pub fn of(bytes: Vec<u8>) -> Self {
        let mut reader = Reader::new(Source::seekable(Cursor::new(bytes)).unwrap(), Default::default()).unwrap();
        let packets: Vec<_> = std::iter::from_fn(|| reader.next_packet().unwrap()).collect();
        assert_eq!(reader.take_warnings().collect::<Vec<_>>(), []);
        let (video, sound) = packets.into_iter().partition(|packet| packet.track == reader.video().unwrap().0);
        Self { reader, video, sound }
    }

    /// The bytes of each packet of sound, and its time after the first frame in ticks of 4 kHz.
    pub fn heard(&self) -> Vec<(Vec<u8>, i64)> {
        let first = self.video.iter().map(|packet| packet.pts).min().unwrap();
        self.sound.iter().map(|packet| (packet.data.to_vec(), (packet.pts - first).to_ticks(4000))).collect()
    }
}

/// The kinds of an MP4 file's outermost boxes.
pub fn top_boxes(mut file: &[u8]) -> Vec<String> {
    let mut kinds = Vec::new();
    while let Some((&size, rest)) = file.split_first_chunk() {
        kinds.push(String::from_utf8(rest[..4].to_vec()).unwrap());
        let long_size = || u64::from_be_bytes(*rest[4..].first_chunk().unwrap()) as usize;
        file = &file[Some(u32::from_be_bytes(size) as usize).filter(|&size| size != 1).unwrap_or_else(long_size)..];
    }
    kinds
}
