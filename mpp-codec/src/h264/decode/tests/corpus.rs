//! Real streams, from the folder that `MPP_CORPUS` names.

use std::path::PathBuf;
use std::process::Command;

use h264_reader::nal::sps::SeqParameterSet;
use h264_reader::rbsp;

use super::run::{Run, input, job};
use crate::h264::H264UnitReader;
use crate::{Framing, Input, UnitReader};

struct Row {
    path: PathBuf,
    size: (usize, usize),
    frames: usize,
    sound: bool,
    ffmpeg_decodes: bool,
}

/// The byte streams of the manifest.
fn rows() -> Vec<Row> {
    let folder = PathBuf::from(std::env::var_os("MPP_CORPUS").expect("MPP_CORPUS names the corpus")).join("h264");
    let manifest = std::fs::read_to_string(folder.join("manifest.tsv")).unwrap();
    let rows = manifest.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
    let rows: Vec<_> = rows
        .filter(|cells| !cells[0].ends_with(".mp4"))
        .map(|cells| Row {
            path: folder.join(cells[0]),
            size: (cells[2].parse().unwrap(), cells[3].parse().unwrap()),
            frames: cells[4].parse().unwrap(),
            sound: cells[7] != "-",
            ffmpeg_decodes: matches!(cells[8], "itu" | "ffmpeg"),
        })
        .collect();
    assert!(!rows.is_empty());
    rows
}

#[test]
#[ignore = "needs the corpus"]
fn every_stream_gives_its_frames_unflagged() {
    let mut faults = Vec::new();
    for row in rows() {
        let run = Run::of(&std::fs::read(&row.path).unwrap());
        let shown = run.pictures.iter().filter(|picture| !picture.properties.discard).count();
        let flagged = run.damage().iter().filter(|damage| !damage.is_empty()).count();
        let crop = run.pictures[0].format.crop;
        let found = (shown, flagged, (crop.width, crop.height));
        let good = if row.sound { found == (row.frames, 0, row.size) } else { shown >= row.frames / 2 };
        if !good || !run.errors.is_empty() {
            faults.push(format!("{}: {found:?} for {} frames, {:?}", row.path.display(), row.frames, run.errors));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
#[ignore = "needs the corpus and ffprobe"]
fn output_order_is_that_of_ffmpeg() {
    for row in rows().into_iter().filter(|row| row.ffmpeg_decodes) {
        let run = Run::of(&std::fs::read(&row.path).unwrap());
        if run.outputs.is_sorted() && run.pictures.is_sorted_by_key(|picture| picture.properties.poc) {
            continue;
        }
        let mut ffprobe = Command::new("ffprobe");
        ffprobe.args("-v error -skip_loop_filter all -f h264 -show_entries frame=pkt_pos -of default=nw=1".split(' '));
        let report = String::from_utf8(ffprobe.arg(&row.path).output().unwrap().stdout).unwrap();
        let places: Vec<u64> = report.lines().filter_map(|line| line.strip_prefix("pkt_pos=")?.parse().ok()).collect();
        let order: Vec<_> = places.iter().map(|place| places.iter().filter(|other| *other < place).count()).collect();
        assert_eq!(run.outputs, order, "{}", row.path.display());
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_reader_gives_a_unit_for_each_frame_that_decodes_alone() {
    for row in rows().into_iter().filter(|row| row.sound) {
        let mut reader = H264UnitReader::new(Framing::Split);
        reader.push(Input { end_of_stream: true, ..input(&std::fs::read(&row.path).unwrap()) });
        let mut run = Run::new(Framing::AccessUnits);
        while let Some(unit) = reader.next_unit().unwrap() {
            run.push(Input { extra_data: true, ..input(&unit.avcc) });
            let before = run.pictures.len();
            run.push(input(&unit.to_length_prefixed()));
            assert_eq!(run.pictures.len(), before + 1, "{}", row.path.display());
            let crop = run.pictures[before].format.crop;
            assert_eq!((unit.width, unit.height), (crop.width, crop.height));
        }
        assert_eq!(run.pictures.len(), row.frames, "{}", row.path.display());
    }
}

#[test]
#[ignore = "needs the corpus"]
fn usability_information_agrees_with_another_parser() {
    let mut compared = 0;
    for row in rows().into_iter().filter(|row| row.sound) {
        let mut reader = H264UnitReader::new(Framing::Split);
        reader.push(Input { end_of_stream: true, ..input(&std::fs::read(&row.path).unwrap()) });
        let first = reader.next_unit().unwrap().unwrap();
        let unit = &first.avcc[8..][..u16::from_be_bytes([first.avcc[6], first.avcc[7]]).into()];
        let theirs = SeqParameterSet::from_bits(rbsp::BitReader::new(&*rbsp::decode_nal(unit).unwrap()));
        let Some(theirs) = theirs.ok().and_then(|sps| sps.vui_parameters) else { continue };
        let ours = job(&Run::of(&first.data).pictures[0]).sps.vui.clone().unwrap();
        assert_eq!(ours.appearance.sample_aspect_ratio, theirs.aspect_ratio_info.and_then(|ratio| ratio.get()));
        assert_eq!(ours.timing.map(|it| it.time_scale), theirs.timing_info.map(|it| it.time_scale));
        assert_eq!(ours.nal_hrd.map(|it| it.cpbs.len()), theirs.nal_hrd_parameters.map(|it| it.cpb_specs.len()));
        assert_eq!(ours.pic_struct_present_flag, theirs.pic_struct_present_flag);
        let reordered = ours.bitstream_restriction.map(|it| it.max_num_reorder_frames.into());
        assert_eq!(reordered, theirs.bitstream_restrictions.map(|it| it.max_num_reorder_frames));
        compared += 1;
    }
    assert!(compared >= 10, "only {compared} streams were compared");
}

#[test]
#[ignore = "needs the corpus"]
fn bit_errors_in_real_headers_break_no_promise() {
    let mut rng = fastrand::Rng::with_seed(8);
    for row in rows() {
        let mut original = std::fs::read(&row.path).unwrap();
        original.truncate(100_000);
        let starts: Vec<_> = memchr::memmem::find_iter(&original, &[0, 0, 1]).collect();
        for _ in 0..100 {
            let mut bytes = original.clone();
            for _ in 0..rng.usize(1..8) {
                let among = if rng.bool() { starts.len() } else { starts.len().min(3) };
                let at = (starts[rng.usize(..among)] + rng.usize(3..16)).min(bytes.len() - 1);
                bytes[at] ^= 1 << rng.u8(..8);
            }
            assert_eq!(Run::of(&bytes).ends, 1);
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn headers_end_at_the_cabac_alignment_and_modifications_find_their_pictures() {
    for row in rows().into_iter().filter(|row| row.sound) {
        let run = Run::of(&std::fs::read(&row.path).unwrap());
        for slice in run.jobs().flat_map(|job| &job.pictures).flat_map(|picture| &picture.slices) {
            let (byte, used) = (slice.data.bytes[slice.data.start_bit / 8], slice.data.start_bit % 8);
            let aligned = used == 0 || byte.trailing_ones() as usize >= 8 - used;
            assert!(aligned || !slice.pps.entropy_coding_mode_flag, "{}", row.path.display());
            for (list, steps) in slice.ref_lists.iter().zip(&slice.header.ref_pic_list_modification) {
                assert!(list[..steps.len()].iter().all(|entry| !entry.missing), "{}", row.path.display());
            }
        }
    }
}
