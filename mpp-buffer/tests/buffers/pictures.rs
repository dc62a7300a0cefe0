use mpp_buffer::PixelFormat::*;
use mpp_buffer::{
    Buffer, BufferError, ChromaFormat, Frame, Layout, LayoutError, MemoryKind, Meta, PixelFormat, Rect, SharedPicture,
};

#[test]
fn formats_are_found_by_name_number_and_sampling() {
    for &format in PixelFormat::ALL {
        assert_eq!(PixelFormat::from_name(&format.name().to_uppercase()), Some(format));
        assert!(format.code().is_none_or(|code| PixelFormat::from_code(code) == Some(format)));
    }
    let samplings = [ChromaFormat::Grey, ChromaFormat::Yuv420, ChromaFormat::Yuv422, ChromaFormat::Yuv444];
    let decoded = |depth| samplings.map(|chroma| PixelFormat::decoded(chroma, depth).unwrap());
    assert_eq!(decoded(8), [Grey, Nv12, Nv16, I444]);
    assert_eq!(decoded(9), [Grey9, Nv12_9, Nv16_9, I444_9]);
    assert_eq!(decoded(10), [Grey10, Nv12_10, Nv16_10, I444_10]);
}

#[test]
fn planes_lie_where_mpp_puts_them() {
    let places = |format| {
        let layout = Layout::with_strides(format, 800, 600, 832, 608).unwrap();
        (layout.plane_layouts().map(|plane| (plane.offset, plane.stride)), layout.size())
    };
    assert_eq!(places(Nv12), ([(0, 832), (505_856, 832), (0, 0)], 758_784));
    assert_eq!(places(I420), ([(0, 832), (505_856, 416), (632_320, 416)], 758_784));
}

#[test]
fn the_visible_rows_of_any_layout_are_apart_and_inside_its_size() {
    let mut dice = fastrand::Rng::with_seed(1);
    for &format in PixelFormat::ALL.iter().cycle().take(2000) {
        let (width, height) = (dice.usize(1..20), dice.usize(1..9));
        let stride = format.row_bytes(0, width + 4) + 2 * dice.usize(..3);
        let layout = Layout::with_strides(format, width + 4, height + 2, stride, height + dice.usize(2..5)).unwrap();
        let crop = Rect { left: 4 * dice.usize(..2), top: 2 * dice.usize(..2), width, height };
        let mut frame = Frame::allocate(layout.with_crop(crop).unwrap()).unwrap();
        frame.write().unwrap().rows_mut().flatten().for_each(|byte| *byte += 1);
        let marked = frame.read().unwrap().bytes().iter().filter(|&&byte| byte == 1).count();
        assert_eq!(marked, (0..3).map(|at| format.row_bytes(at, width) * format.rows(at, height)).sum(), "{layout:?}");
    }
}

#[test]
fn impossible_geometry_is_refused() {
    let layout = Layout::new(Nv12, 16, 16).unwrap();
    let crop = |left, width| layout.with_crop(Rect { left, top: 0, width, height: 2 });
    assert!(matches!(Layout::new(Nv12, 0, 2), Err(LayoutError::Empty { .. })));
    assert!(matches!(Layout::new(Rgb888, usize::MAX, usize::MAX), Err(LayoutError::TooLarge { .. })));
    assert!(matches!(Layout::with_strides(Yuyv, 8, 2, 15, 2), Err(LayoutError::StrideTooSmall { .. })));
    assert!(matches!(Layout::with_strides(Nv12, 8, 2, 8, 1), Err(LayoutError::VerticalStrideTooSmall { .. })));
    assert!(matches!(Layout::with_strides(Grey10, 8, 2, 17, 2), Err(LayoutError::OddStride { .. })));
    assert!(matches!(crop(2, usize::MAX), Err(LayoutError::CropOutside { .. })));
    assert!(matches!(crop(1, 2), Err(LayoutError::CropMisaligned { .. })));
    let short = Buffer::new(MemoryKind::Heap, 383).unwrap();
    assert_eq!(Frame::new(short, layout).unwrap_err(), BufferError::TooSmall { needed: 384, size: 383 });
    assert_eq!(Frame::info_change(layout).read().unwrap_err(), BufferError::NoPixels);
}

#[test]
fn meta_holds_one_value_of_each_type() {
    let (mut meta, mut other) = (Meta::default(), Meta::default());
    assert_eq!([meta.insert(1_u8), meta.insert(2_u8)], [None, Some(1)]);
    meta.insert("kept");
    other.insert(3_u8);
    let before = meta.clone();
    meta.merge(other);
    assert_eq!((before.get::<u8>(), meta.get::<u16>()), (Some(&2), None));
    assert_eq!((meta.remove::<u8>(), meta.remove::<&str>(), meta.is_empty()), (Some(3), Some("kept"), true));
}

#[test]
fn readers_follow_the_writer_and_are_released_when_it_gives_up() {
    let layout = Layout::new(Nv12, 16, 200).unwrap();
    let frame = Frame::allocate(layout).unwrap();
    let (picture, mut writer) = SharedPicture::new(frame.buffer().unwrap().clone(), layout).unwrap();
    assert_eq!(frame.read().unwrap_err(), BufferError::BeingWritten);
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                for pair in 0..100 {
                    let [luma, chroma, _] = picture.wait::<u8>(2 * pair + 2);
                    let expected = [if pair < 90 { pair as u8 + 1 } else { 0 }; 16];
                    assert_eq!([luma.row(2 * pair), chroma.row(pair)], [expected; 2]);
                }
            });
        }
        for pair in 1..=90 {
            let [mut luma, mut chroma, _] = writer.unpublished::<u8>();
            luma.row_mut(0).fill(pair);
            chroma.row_mut(0).fill(pair);
            writer.publish(2 * usize::from(pair));
            std::thread::yield_now();
        }
        drop(writer);
    });
    assert!(frame.read().is_ok());
    assert_eq!(frame.buffer().unwrap().write().unwrap_err(), BufferError::BeingRead);
}

#[test]
fn bands_are_written_side_by_side_and_published_in_order() {
    let layout = Layout::new(Nv12, 4, 8).unwrap();
    let frame = Frame::allocate(layout).unwrap();
    let (picture, mut writer) = SharedPicture::new(frame.buffer().unwrap().clone(), layout).unwrap();
    let mut lower = writer.band();
    let mut upper = lower.take(4);
    std::thread::scope(|scope| {
        for (mark, band) in [(1, &mut upper), (2, &mut lower)] {
            scope.spawn(move || band.planes::<u8>().map(|plane| plane.into_rows().for_each(|row| row.fill(mark))));
        }
    });
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| lower.publish(6))).is_err());
    upper.join(lower);
    upper.publish(6);
    let firsts = picture.wait::<u8>(0).map(|plane| plane.rows().map(|row| row[0]).collect::<Vec<_>>());
    assert_eq!(firsts, [vec![1, 1, 1, 1, 2, 2], vec![1, 1, 2], vec![]]);
    assert_eq!(writer.unpublished::<u8>()[0].height(), 2);
}
