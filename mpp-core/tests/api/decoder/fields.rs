//! A decoder that de-interlaces its own output.

use mpp_core::{BufferGroup, FieldOrder, GroupLimits, MemoryKind, OutputFormat, PictureInfo};

use super::support::*;
use crate::processor::support::process;

#[test]
fn it_gives_the_pictures_that_a_processor_would() {
    let frames = decode(&decoder(|_| {}), INTERLACED.packets());
    assert_eq!((sums(&frames), frames[0].field_order), (INTERLACED.sums(), FieldOrder::TopFirst));
    let expected = sums(&process("deinterlace=1", &frames));
    assert_eq!(expected.len(), 16);
    for threading in THREADINGS {
        let pictures = decode(&decoder(|c| (c.deinterlace, c.threading) = (true, threading)), INTERLACED.packets());
        assert_eq!(sums(&pictures), expected);
        for picture in pictures {
            assert_eq!((picture.layout(), picture.field_order), (frames[0].layout(), FieldOrder::Progressive));
            assert_eq!(picture.meta.get::<PictureInfo>().unwrap().frame_rate, Some(mpp_core::FrameRate::new(50, 1)));
        }
    }
    let planar = decoder(|c| (c.deinterlace, c.output_format) = (true, OutputFormat::Planar));
    assert_eq!(decode_sums(&planar, INTERLACED.packets()), expected);

    let (limited, group) = (decoder(|c| c.deinterlace = true), BufferGroup::internal(MemoryKind::Heap));
    group.set_limits(edited(GroupLimits::default(), |limits| limits.count = Some(1)));
    limited.set_buffer_group(Some(group));
    assert_eq!(decode_sums(&limited, INTERLACED.packets()), expected);
}

#[test]
fn other_frames_pass_as_they_are_and_no_field_is_lost_before_them() {
    let fields = decode_sums(&decoder(|c| c.deinterlace = true), INTERLACED.packets());
    let packets = [INTERLACED, LOW_DELAY, INTERLACED_422_10, INTERLACED].into_iter().flat_map(|part| part.packets());
    let deep = sums(&process("deinterlace=1", &decode(&decoder(|_| {}), INTERLACED_422_10.packets())));
    assert_eq!(deep.len(), 2 * INTERLACED_422_10.sums().len());
    let expected = [fields.clone(), LOW_DELAY.sums(), deep, fields].concat();
    assert_eq!(decode_sums(&decoder(|c| c.deinterlace = true), packets), expected);
}
