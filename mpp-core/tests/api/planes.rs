//! Frames whose planes have offsets and strides of their own, in memory that is borrowed.

use mpp_core::{Buffer, Coding, Encoder, EncoderConfig, FieldOrder, Frame, Layout, PixelFormat, Timeout, convert};

use crate::encoder::support::with_keys;
use crate::processor::support::{SIZE, all_bytes, bytes, converted, interlaced, process, scene};

/// The planes in reverse order, with gaps, and each with another stride.
fn scattered_layout(frame: &Frame) -> Layout {
    let (layout, mut end) = (frame.layout().unwrap(), 0);
    let (format, unit) = (layout.format(), if layout.format().has_wide_samples() { 2 } else { 1 });
    let place = |plane| {
        let (offset, stride) = (end + 3 * unit, format.row_bytes(plane, layout.width()) + (1 + 2 * plane) * unit);
        end = offset + stride * format.rows(plane, layout.height());
        (offset, stride)
    };
    let mut planes: Vec<_> = (0..format.planes()).rev().map(place).collect();
    planes.reverse();
    Layout::from_planes(format, layout.width(), layout.height(), &planes).unwrap()
}

/// The same picture, read-only.
fn scattered(frame: &Frame) -> Frame {
    let layout = scattered_layout(frame);
    let mut memory = vec![0xa5; layout.size()];
    let rows = layout.planes_mut::<u8>(&mut memory).into_iter().flat_map(|plane| plane.into_rows());
    rows.zip(frame.read().unwrap().rows()).for_each(|(to, from)| to.copy_from_slice(from));
    frame.clone().with_picture(Buffer::from_owner(memory).unwrap(), layout).unwrap()
}

#[test]
fn conversion_reads_and_writes_them() {
    let picture = scene(0);
    for &format in PixelFormat::ALL {
        let plain = converted(&picture, format);
        let back = |frame: &Frame| bytes(&converted(frame, PixelFormat::I420));
        assert!(back(&scattered(&plain)) == back(&plain), "from {format}");
        let layout = scattered_layout(&plain);
        let mut target = Frame::new(Buffer::from_owner_mut(vec![0; layout.size()]).unwrap(), layout).unwrap();
        convert(&picture, &mut target).unwrap();
        assert!(bytes(&target) == bytes(&plain), "to {format}");
    }
}

#[test]
fn encoders_give_the_same_bytes() {
    let encoded = |coding, keys: &str, frames: &[Frame]| {
        let mut config = with_keys(EncoderConfig::new(coding, SIZE.0, SIZE.1), keys);
        config.input.format = frames[0].layout().unwrap().format();
        let encoder = Encoder::new(config).unwrap();
        let packet = |frame: &Frame| {
            encoder.put_frame(frame.clone(), Timeout::WhileBusy).unwrap();
            encoder.get_packet(Timeout::WhileBusy).unwrap().unwrap().bytes()
        };
        frames.iter().map(packet).collect::<Vec<_>>()
    };
    for format in [PixelFormat::Nv12, PixelFormat::I420, PixelFormat::I422] {
        let plain = [0, 1].map(|time| converted(&scene(time), format));
        let odd = plain.each_ref().map(scattered);
        for (coding, keys) in [(Coding::H264, ""), (Coding::H264, "prep:rotation=90"), (Coding::Jpeg, "")] {
            assert!(encoded(coding, keys, &odd) == encoded(coding, keys, &plain), "{format} {coding:?} {keys}");
        }
        let snapshot = |frame| mpp_core::jpeg::snapshot(frame, 80).unwrap().bytes();
        assert!(snapshot(&odd[0]) == snapshot(&plain[0]), "{format}");
    }
}

#[test]
fn processors_give_the_same_pictures() {
    for format in [PixelFormat::Nv12, PixelFormat::I420] {
        let plain: Vec<_> = interlaced(0..4, FieldOrder::TopFirst).iter().map(|own| converted(own, format)).collect();
        let odd: Vec<_> = plain.iter().map(scattered).collect();
        let filters = "denoise=auto deinterlace=interlaced";
        for keys in ["", "crop=64x32+16+8 size=96x40", filters, &format!("{filters} backend=vebox-model")] {
            assert!(all_bytes(&process(keys, &odd)) == all_bytes(&process(keys, &plain)), "{format} {keys}");
        }
    }
}
