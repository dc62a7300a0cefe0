//! The files of the reference corpus that people bring.

use std::path::PathBuf;

use mpp_core::{Decoder, DecoderConfig, OutputFormat, Packet, Timeout};
use mpp_format::Warning;

use crate::support::{Outcome, expect_refusal, open, read};

fn file(name: &str) -> Vec<u8> {
    let corpus = PathBuf::from(std::env::var_os("MPP_CORPUS").expect("MPP_CORPUS names the corpus"));
    std::fs::read(corpus.join("ordinary").join(name)).unwrap()
}

fn md5_of_frames(outcome: &Outcome) -> String {
    let video = outcome.reader.video().unwrap().1;
    let mut config = DecoderConfig::new(video.coding);
    config.output_format = OutputFormat::Planar;
    let (decoder, mut sum) = (Decoder::new(config).unwrap(), md5::Context::new());
    let mut extra_data = Packet::new(video.extra_data.clone());
    extra_data.extra_data = true;
    let pictures = outcome.video().into_iter().map(|packet| Packet::new(packet.data.clone()));
    for packet in [extra_data].into_iter().chain(pictures).chain([Packet::end_of_stream()]) {
        decoder.put_packet(packet, Timeout::WhileBusy).unwrap();
        while let Some(frame) = decoder.get_frame(Timeout::WhileBusy).unwrap() {
            if frame.layout().is_some() {
                frame.read().unwrap().rows().for_each(|row| sum.consume(row));
            }
            if frame.eos {
                break;
            }
        }
    }
    format!("{:x}", sum.finalize())
}

#[test]
#[ignore = "needs the reference corpus, in MPP_CORPUS"]
fn every_ordinary_file_gives_its_frames_and_its_rate() {
    let manifest = String::from_utf8(file("manifest.tsv")).unwrap();
    assert!(manifest.lines().count() > 20);
    for row in manifest.lines().skip(1) {
        let [name, frames, md5, seconds, _] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let outcome = read(&file(name));
        assert!(!outcome.warnings.iter().any(Warning::is_damage), "{name}: {:?}", outcome.warnings);
        assert_eq!((outcome.video().len(), &*md5_of_frames(&outcome)), (frames.parse().unwrap(), md5), "{name}");
        if let Ok(seconds) = seconds.parse::<f64>() {
            let rate = outcome.reader.video().unwrap().1.frame_rate.unwrap().per_second();
            assert!((rate * seconds - outcome.video().len() as f64).abs() < 1.0, "{name}: {rate}");
        }
    }
}

#[test]
#[ignore = "needs the reference corpus, in MPP_CORPUS"]
fn every_faulty_container_gives_what_it_should() {
    for (name, least) in [
        ("mkv_group_length.mkv", 90),
        ("mkv_cluster_id.mkv", 90),
        ("mkv_hole.mkv", 75),
        ("mp4_trun.mp4", 8),
        ("mp4_nal_length.mp4", 8),
    ] {
        let outcome = read(&file(&format!("faulty/{name}")));
        outcome.expect_damage("damaged");
        assert!(outcome.video().len() >= least, "{name}");
    }
    assert_eq!(read(&file("faulty/prefixed_no_record.h264")).video().len(), 30);
    assert_eq!(read(&file("faulty/empty_runs400.mp4")).video().len(), 12);
    expect_refusal(open(&file("faulty/block250M.mkv")), "cut short");
}
