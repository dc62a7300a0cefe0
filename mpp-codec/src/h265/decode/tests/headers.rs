//! What headers and messages say, and which are refused.

use mpp_buffer::{ContentLight, MasteringDisplay};

use super::run::{Run, job, read_units, whole};
use super::stream::*;
use crate::h265::{NalType, PictureHash};
use crate::{BitWriter, FieldParity, ParserOptions, StreamError};

fn errors(sequence: Sequence) -> Vec<StreamError> {
    Run::of(&Stream::new(sequence).slices([idr(), trail(1, &[0])]).bytes()).errors
}

/// Square pixels, a field sequence with timing messages, and 50 pictures a second.
fn field_vui(bits: &mut BitWriter) {
    bits.put(10, 0b11_0000_0001);
    bits.put(8, 0b0000_1101);
    bits.put(32, 1);
    bits.put(32, 50);
    bits.put(4, 0);
}

#[test]
fn tools_and_sizes_are_refused_by_name() {
    let plain = Sequence::default();
    for (sequence, name) in [
        (Sequence { bit_depth: 13, ..plain }, "more than 12 bits"),
        (Sequence { tail: |bits| bits.put(19, 0b01_1000_0000 << 9 | 1 << 4), ..plain }, "extended precision"),
        (Sequence { tail: |bits| bits.put(19, 0b01_1000_0000 << 9 | 1), ..plain }, "bypass alignment"),
        (Sequence { tail: |bits| bits.put(10, 0b01_0001_0000), ..plain }, "screen content"),
        (Sequence { size: (16_896, 64), ..plain }, "width in pixels is 16896, over the limit of 16888"),
        (Sequence { size: (8192, 8192), ..plain }, "size in pixels"),
        (Sequence { size: (8192, 4320), buffered: 6, ..plain }, "decoded picture buffer"),
    ] {
        assert!(matches!(&errors(sequence)[..], [error] if error.to_string().contains(name)), "{name}");
    }
    assert_eq!(errors(Sequence { bit_depth: 12, ..plain }), []);
    assert!(read_units(&Stream::new(Sequence { bit_depth: 16, ..plain }).slices([idr()]).bytes())[0].is_ok());
}

#[test]
fn a_vui_that_is_cut_short_costs_only_its_rest() {
    let sequence = Sequence { tail: |bits| bits.put(12, 0b1100_0000_1001), ..Sequence::default() };
    let run = Run::of(&Stream::new(sequence).slices([idr()]).bytes());
    assert_eq!(run.pictures[0].properties.sample_aspect_ratio, Some((12, 11)));
}

#[test]
fn a_picture_parameter_set_may_precede_its_sequence_and_other_layers_do_not_count() {
    let mut stream = Stream::new(Sequence { size: (32, 32), ..Sequence::default() }).sets(Sequence::default());
    stream.units.swap(4, 5);
    let mut upper_layer = trail(5, &[4]);
    upper_layer.nal.nuh_layer_id = 1;
    let stream = stream.slices([idr(), upper_layer, idr().at(15)]).unit(NalType(62), |bits| bits.put(8, 1));
    let run = Run::of(&stream.bytes());
    assert_eq!(
        (run.pictures.len(), run.pictures[0].format.coded_width, job(&run.pictures[0]).slices.len()),
        (1, 64, 2)
    );
    assert_eq!(run.pictures[0].properties.dolby_vision.as_deref(), Some(&[1, 0x80][..]));
    assert_eq!(read_units(&stream.bytes()).remove(0).unwrap().data, stream.bytes());
}

#[test]
fn entry_points_count_emulation_prevention_bytes() {
    let data = vec![vec![0, 0, 0, 0, 1, 9], vec![7], vec![0, 0, 2, 0, 0, 3], vec![0, 0, 1]];
    let run = Run::of(&Stream::new(Sequence::default()).slices([Coded { data: data.clone(), ..idr() }]).bytes());
    let segment = &job(&run.pictures[0]).slices[0].segments[0];
    assert_eq!(segment.substreams, [6, 7, 13]);
    assert!(segment.data.starts_with(&data.concat()));
}

#[test]
fn messages_reach_their_frames() {
    let display: Vec<u8> = (1..=12u16).flat_map(u16::to_be_bytes).collect();
    let (prefix, suffix) = (NalType::PREFIX_SEI, NalType::SUFFIX_SEI);
    let stream = Stream::new(Sequence { tail: field_vui, ..Sequence::default() });
    let stream =
        stream.message(prefix, 137, &display).message(prefix, 144, &[3, 232, 0, 200]).message(prefix, 147, &[18]);
    let stream = stream.message(prefix, 1, &[0x10]).message(prefix, 4, &[0xb5]).slices([idr()]);
    let stream = stream.message(suffix, 5, &[9; 17]).message(suffix, 132, &[1, 0, 1, 0, 2, 0, 3]);
    let stream = stream.message(prefix, 1, &[0x20]).slices([idr()]).sets(Sequence::default()).slices([idr()]);
    let run = Run::of(&stream.bytes());

    let [first, second, third] = [0, 1, 2].map(|index| &run.pictures[index].properties);
    let (primaries, max_luminance, min_luminance) = ([[1, 2], [3, 4], [5, 6]], 9 << 16 | 10, 11 << 16 | 12);
    for frame in [first, second] {
        assert_eq!(
            frame.mastering_display,
            Some(MasteringDisplay { primaries, white_point: [7, 8], max_luminance, min_luminance })
        );
        assert_eq!(frame.content_light, Some(ContentLight { max_content: 1000, max_frame_average: 200 }));
        assert_eq!((frame.colour.transfer, frame.frame_rate), (18, Some((50, 1))));
    }
    assert_eq!((third.mastering_display, third.colour.transfer), (None, 2));
    assert_eq!([first.field, second.field, third.field], [Some(FieldParity::Top), Some(FieldParity::Bottom), None]);
    assert_eq!(
        Vec::from_iter(first.user_data.iter().map(|it| (it.registered, it.payload.len()))),
        [(true, 1), (false, 17)]
    );
    assert_eq!(Vec::from_iter(run.jobs().map(|job| job.hash)), [Some(PictureHash::Crc([1, 2, 3])), None, None]);

    let mut unchecked = Run::with(ParserOptions::default());
    unchecked.push(whole(&stream.bytes()));
    assert_eq!(job(&unchecked.pictures[0]).hash, None);
}

#[test]
fn h264_is_named() {
    let errors = Run::of(&[0, 0, 0, 1, 0x67, 100, 0, 30, 0xac, 0, 0, 1, 0x65, 0x88]).errors;
    assert!(errors[0].to_string().ends_with("no H.265 picture that can be decoded: it looks like H.264"));
}
