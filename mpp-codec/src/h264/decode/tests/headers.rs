//! What headers tell the caller, and the streams that are refused.

use mpp_buffer::{ChromaFormat, Colour, ColourRange, Rect};

use mpp_buffer::FieldOrder;

use super::run::{Run, job};
use super::stream::{Stream, idr, p, reordering, sps};
use crate::h264::{Cpb, FrameCropping, Hrd, Sps, Timing, Vui, profile};
use crate::{Appearance, VideoSignalType};
use crate::{FrameProperties, UserData};

fn errors(bytes: &[u8]) -> Vec<String> {
    Run::of(bytes).errors.iter().map(ToString::to_string).collect()
}

#[track_caller]
fn assert_refused(stream: Stream, words: &str) {
    let errors = errors(&stream.slices([idr(), p(1, 2), p(2, 4)]).bytes());
    assert!(errors.len() == 1 && errors[0].contains(words), "{errors:?}");
}

#[test]
fn frames_carry_what_the_headers_say() {
    let colour = Colour { range: ColourRange::Full, primaries: 9, transfer: 16, matrix: 1 };
    let hrd = Hrd {
        cpbs: vec![Cpb::default(); 2],
        cpb_removal_delay_length_minus1: 6,
        dpb_output_delay_length_minus1: 4,
        ..Hrd::default()
    };
    let signal = VideoSignalType { video_format: 1, colour };
    let vui = Vui {
        appearance: Appearance {
            sample_aspect_ratio: Some((7, 5)),
            overscan_appropriate_flag: Some(true),
            video_signal_type: Some(signal),
            chroma_sample_loc_type: Some([2, 3]),
        },
        timing: Some(Timing { num_units_in_tick: 1001, time_scale: 60_000, fixed_frame_rate_flag: true }),
        nal_hrd: Some(hrd),
        pic_struct_present_flag: true,
        ..reordering(1).vui.unwrap()
    };
    let frame_cropping = Some(FrameCropping { left: 1, right: 2, top: 3, bottom: 4 });
    let sps = Sps { vui: Some(vui), frame_cropping, ..sps() };
    let stream = Stream::new(sps.clone()).message(1, &[0xff, 0xf6]).message(200, &[1]).message(5, &[0; 300]);
    let run = Run::of(&stream.message(4, &[0xb5, 1]).slices([idr(), p(1, 2)]).bytes());

    assert_eq!(*job(&run.pictures[0]).sps, sps);
    assert_eq!(job(&run.pictures[0]).pictures[0].slices[0].header, idr());
    assert_eq!(run.pictures[0].format.crop, Rect { left: 2, top: 12, width: 58, height: 36 });
    let shared = FrameProperties {
        sample_aspect_ratio: Some((7, 5)),
        colour,
        chroma_location: Some(2),
        frame_rate: Some((30_000, 1001)),
        ..FrameProperties::default()
    };
    assert_eq!(run.pictures[1].properties, FrameProperties { poc: 2, ..shared.clone() });
    let user_data = [(false, vec![0; 300]), (true, vec![0xb5, 1])];
    let user_data = user_data.map(|(registered, payload)| UserData { registered, payload: payload.into() }).to_vec();
    let first =
        FrameProperties { key: true, field_order: FieldOrder::BottomFirst, repeated_fields: 1, user_data, ..shared };
    assert_eq!(run.pictures[0].properties, first);
}

#[test]
fn without_timing_messages_the_coding_tells_the_field_order() {
    let orders = |sps| {
        let headers = [idr(), p(1, 4).top(), p(1, 5).bottom(), p(2, 8).bottom(), p(2, 9).top()];
        let run = Run::of(&Stream::new(sps).slices(headers).bytes());
        run.pictures.iter().map(|picture| picture.properties.field_order).collect::<Vec<_>>()
    };
    assert_eq!(orders(sps()), [FieldOrder::Progressive, FieldOrder::TopFirst, FieldOrder::BottomFirst]);
    assert_eq!(orders(Sps { mb_adaptive_frame_field_flag: true, ..sps() })[0], FieldOrder::TopFirst);
}

#[test]
fn usability_information_that_is_cut_short_keeps_its_start() {
    let vui = Vui {
        appearance: Appearance { sample_aspect_ratio: Some((7, 5)), ..Appearance::default() },
        timing: Some(Timing::default()),
        ..Vui::default()
    };
    let mut stream = Stream::new(Sps { vui: Some(vui), ..sps() }).slices([idr()]);
    let length = stream.units[0].len();
    stream.units[0].truncate(length - 6);
    assert_eq!(Run::of(&stream.bytes()).pictures[0].properties.sample_aspect_ratio, Some((7, 5)));
}

#[test]
fn other_layers_and_unknown_units_change_nothing() {
    let stream = Stream::new(sps()).slices([idr(), idr().at(8), p(1, 2)]);
    let others: Vec<u8> = (12..32).chain([0, 0x85]).flat_map(|kind| [0, 0, 1, 0x60 | kind, 0x80, 0x40, 0xf1]).collect();
    let mixed = stream.units.join(&others[..]);
    assert_eq!(format!("{:?}", Run::of(&mixed).pictures), format!("{:?}", Run::of(&stream.bytes()).pictures));
}

#[test]
fn unsupported_tools_are_refused_once_and_by_name() {
    let depths = |luma, chroma| Sps { bit_depth_luma_minus8: luma, bit_depth_chroma_minus8: chroma, ..sps() };
    assert_refused(Stream::new(depths(4, 4)), "more than 10 bits");
    assert_refused(Stream::new(depths(2, 0)), "different bit depths");
    let grey = Sps { chroma_format: ChromaFormat::Grey, ..depths(2, 0) };
    assert_eq!(Run::of(&Stream::new(grey).slices([idr()]).bytes()).pictures[0].format.bit_depth, 10);
    for profile_idc in [profile::EXTENDED, profile::MAIN] {
        let mut stream = Stream::new(Sps { profile_idc, ..sps() });
        stream.switching = true;
        assert_refused(stream, "SP or SI slices");
    }
}

#[test]
fn sizes_past_the_highest_level_are_refused() {
    let sized = |width: u16, pairs: u16, max_num_ref_frames| {
        let (pic_width_in_mbs_minus1, pic_height_in_map_units_minus1) = (width - 1, pairs - 1);
        Stream::new(Sps { pic_width_in_mbs_minus1, pic_height_in_map_units_minus1, max_num_ref_frames, ..sps() })
    };
    assert_refused(sized(65_535, 65_535, 1), "width in pixels is 1048560, over the limit of 16880");
    assert_refused(sized(512, 137, 1), "size in macroblocks is 140288, over the limit of 139264");
    assert_refused(sized(512, 136, 6), "over the limit of 696320");
    assert_eq!(Run::of(&sized(512, 136, 5).slices([idr()]).bytes()).pictures[0].format.frames_held, 5);
}

#[test]
fn input_without_pictures_says_what_it_is() {
    let sets = Stream::new(sps()).bytes();
    for (bytes, words) in [
        (&b"plain text"[..], "no start code"),
        (&[0, 0, 1, 0xb3, 0x16, 0, 0, 1, 7, 0x12, 0x34], "no sequence parameter set"),
        (&[0, 0, 0, 1, 0x40, 0x01, 0x0c, 0, 0, 1, 0x42, 0x01, 0x01], "H.265"),
        (&sets, "no slice"),
    ] {
        let errors = errors(bytes);
        assert!(errors.len() == 1 && errors[0].contains(words), "{errors:?}");
    }
    assert!(errors(&[]).is_empty());
}
