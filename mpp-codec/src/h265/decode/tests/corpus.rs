//! The parser alone on the streams of the corpus.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use super::run::{Run, input, read_units};
use crate::h265::Segment;
use crate::{Framing, Input, Parser, StreamError};

struct Row {
    name: String,
    stream: Vec<u8>,
    size: (usize, usize),
    frames: usize,
    features: String,
    /// It has tools that the decoder refuses.
    refused: bool,
}

/// The sound streams. FFmpeg takes those that are in containers out of them.
fn rows() -> Vec<Row> {
    let folder = PathBuf::from(std::env::var_os("MPP_CORPUS").expect("MPP_CORPUS names the corpus")).join("h265");
    let manifest = std::fs::read_to_string(folder.join("manifest.tsv")).unwrap();
    let row = |line: &str| {
        let [name, _, width, height, frames, format, features, md5, ..] = line.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("a short row: {line}")
        };
        let stream = if name.ends_with(".265") {
            std::fs::read(folder.join(name)).unwrap()
        } else {
            let mut ffmpeg = Command::new("ffmpeg");
            ffmpeg
                .args(["-v", "quiet"])
                .args(name.ends_with(".mp4").then_some(["-ignore_editlist", "1"]).iter().flatten());
            ffmpeg.arg("-i").arg(folder.join(name)).args("-map 0:v:0 -c copy -copyinkf -f hevc -".split(' '));
            ffmpeg.output().unwrap().stdout
        };
        let refused =
            features.contains("ext_precision") || features.contains("bypass_align") || format.contains("16le");
        let (size, frames) = ((width.parse().unwrap(), height.parse().unwrap()), frames.parse().unwrap());
        (md5 != "-").then(|| Row { name: name.into(), stream, size, frames, features: features.into(), refused })
    };
    let rows: Vec<_> = manifest.lines().skip(1).filter_map(row).collect();
    assert!(rows.len() > 170);
    rows
}

#[test]
#[ignore = "needs the corpus and FFmpeg"]
fn every_stream_gives_its_frames_unflagged_or_is_refused_by_name() {
    let mut wrong = Vec::new();
    for row in rows() {
        let run = Run::of(&row.stream);
        if row.refused {
            assert!(matches!(run.errors[..], [StreamError::Unsupported { .. }, ..]), "{}", row.name);
            continue;
        }
        let damaged = run.jobs().filter(|job| !job.damage.is_empty()).count() + run.warnings.len();
        let size = run.pictures.first().map(|picture| (picture.format.crop.width, picture.format.crop.height));
        let found = (run.outputs.len(), size, damaged, run.parser.lost_slices(), &run.errors);
        if found != (row.frames, Some(row.size), 0, 0, &Vec::new()) {
            wrong.push(format!("{}: {found:?}, not {} frames", row.name, row.frames));
        }
        if row.name.starts_with("conformance") && row.features.contains("hash") {
            assert!(run.jobs().all(|job| job.hash.is_some()), "{}", row.name);
        }
        // A substream ends in its alignment bits.
        for Segment { data, substreams, .. } in run.jobs().flat_map(|job| &job.slices).flat_map(|slice| &slice.segments)
        {
            assert!(substreams.iter().all(|&start| data[start - 1] != 0), "{}", row.name);
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs the corpus and FFmpeg"]
fn the_reader_gives_a_unit_for_each_picture() {
    for row in rows().into_iter().filter(|row| !row.refused) {
        let mut run = Run::new(Framing::AccessUnits);
        for unit in read_units(&row.stream) {
            let (unit, before) = (unit.unwrap(), run.pictures.len());
            run.push(Input { extra_data: true, ..input(&unit.record) });
            run.push(input(&unit.to_length_prefixed_without_parameter_sets()));
            match &run.pictures[before..] {
                [] => assert!(!unit.shown, "{}", row.name),
                [picture] => assert_eq!((unit.poc, unit.width), (picture.properties.poc, picture.format.crop.width)),
                _ => panic!("{} has several pictures in a unit", row.name),
            }
        }
        run.push(Input { end_of_stream: true, ..Input::default() });
        assert_eq!(run.outputs, Run::of(&row.stream).outputs, "{}", row.name);
    }
}

#[test]
#[ignore = "needs the corpus and FFmpeg"]
fn bit_errors_in_real_headers_break_no_promise() {
    let (mut rng, mut kinds_of_damage) = (fastrand::Rng::with_seed(9), BTreeSet::new());
    for row in rows().into_iter().filter(|row| row.stream.len() < 100_000) {
        let starts: Vec<_> = memchr::memmem::find_iter(&row.stream, &[0, 0, 1]).collect();
        for _ in 0..40 {
            let mut stream = row.stream.clone();
            for _ in 0..rng.usize(1..6) {
                let at = starts[rng.usize(..starts.len())] + 3 + rng.usize(..24);
                stream[at.min(row.stream.len() - 1)] ^= 1 << rng.u8(..8);
            }
            kinds_of_damage.extend(Run::of(&stream).damage().iter().map(|damage| damage.bits()));
            read_units(&stream);
        }
    }
    assert!(kinds_of_damage.len() > 3);
}
