//! Pictures with known content, and a loop that takes them through a processor.

use mpp_core::{FieldOrder, Frame, Layout, PixelFormat, Processor, ProcessorConfig, Timeout, convert};

pub const SIZE: (usize, usize) = (208, 96);

/// `keys` has settings such as `denoise=auto`, with spaces between. `vpp:` can be left out.
pub fn config(keys: &str) -> ProcessorConfig {
    let mut config = ProcessorConfig::default();
    for (key, value) in keys.split_whitespace().map(|setting| setting.split_once('=').unwrap()) {
        match key {
            "backend" => config.backend = value.parse().unwrap(),
            _ if key.contains(':') => config.set(key, value).unwrap(),
            _ => config.set(&format!("vpp:{key}"), value).unwrap(),
        }
    }
    config
}

pub fn converted(frame: &Frame, format: PixelFormat) -> Frame {
    let layout = frame.layout().unwrap();
    let mut result = Frame::allocate(Layout::new(format, layout.width(), layout.height()).unwrap()).unwrap();
    convert(frame, &mut result).unwrap();
    (result.field_order, result.pts) = (frame.field_order, frame.pts);
    result
}

/// A picture in I444 or RGB888, from the three components at each position.
pub fn drawn(
    format: PixelFormat,
    (width, height): (usize, usize),
    mut pixel: impl FnMut(usize, usize) -> [u8; 3],
) -> Frame {
    let mut frame = Frame::allocate(Layout::new(format, width, height).unwrap()).unwrap();
    let mut pixels = frame.write().unwrap();
    let (bytes, (step, apart)) = (pixels.bytes_mut(), if format.is_rgb() { (3, 1) } else { (1, width * height) });
    for at in 0..width * height {
        pixel(at % width, at / width)
            .into_iter()
            .enumerate()
            .for_each(|(index, value)| bytes[at * step + index * apart] = value);
    }
    drop(pixels);
    frame
}

/// The components of each pixel of a picture in I444 or RGB888.
pub fn pixels(frame: &Frame) -> Vec<[u8; 3]> {
    let bytes = bytes(frame);
    match frame.layout().unwrap().format() {
        PixelFormat::Rgb888 => bytes.as_chunks().0.to_vec(),
        _ => (0..bytes.len() / 3).map(|at| [0, 1, 2].map(|plane| bytes[plane * bytes.len() / 3 + at])).collect(),
    }
}

/// In NV12: fine stripes and soft waves that stand still, and a coloured disc that moves with `time`.
pub fn scene(time: usize) -> Frame {
    let centre = 30.0 + (5 * time % 150) as f64;
    let picture = drawn(PixelFormat::I444, SIZE, |x, y| {
        let (across, down) = (x as f64, y as f64);
        let wave = 120.0 + 40.0 * (across / 17.0).sin() * (down / 11.0).cos();
        let disc = (26.0 - (across - centre).hypot(down - 56.0)).clamp(0.0, 1.0);
        let luma = if y < 12 {
            wave + 40.0 * (y % 2) as f64
        } else {
            wave + disc * (70.0 + 20.0 * ((across - centre) / 3.0).sin())
        };
        [luma, 110.0 + across / 8.0 - 40.0 * disc, 140.0 - down / 4.0 + 50.0 * disc].map(|value| value as u8)
    });
    converted(&picture, PixelFormat::Nv12)
}

/// A frame of two fields, the first from `first`.
pub fn woven(first: &Frame, second: &Frame, order: FieldOrder) -> Frame {
    let mut frame = converted(first, first.layout().unwrap().format());
    let (second, bottom) = (second.read().unwrap(), order == FieldOrder::TopFirst);
    for (from, to) in second.planes::<u8>().into_iter().zip(frame.write().unwrap().planes_mut()) {
        from.field(bottom).rows().zip(to.field(bottom).into_rows()).for_each(|(from, to)| to.copy_from_slice(from));
    }
    frame.field_order = order;
    frame
}

/// Frames whose fields show the scene at `times`, with time stamps 100 apart.
pub fn interlaced(times: impl IntoIterator<Item = usize>, order: FieldOrder) -> Vec<Frame> {
    let times: Vec<_> = times.into_iter().collect();
    let mut frames: Vec<_> = times.as_chunks().0.iter().map(|&[a, b]| woven(&scene(a), &scene(b), order)).collect();
    frames.iter_mut().zip(0..).for_each(|(frame, number)| frame.pts = 100 * number);
    frames
}

/// With nearly Gaussian noise of a standard deviation of 5.7.
pub fn noisy(frame: &Frame, random: &mut fastrand::Rng) -> Frame {
    let mut frame = converted(frame, frame.layout().unwrap().format());
    let mut noise = || (0..4).map(|_| random.i8(0..10)).sum::<i8>() - 18;
    frame.write().unwrap().bytes_mut().iter_mut().for_each(|sample| *sample = sample.saturating_add_signed(noise()));
    frame
}

pub fn bytes(frame: &Frame) -> Vec<u8> {
    frame.read().unwrap().rows().flatten().copied().collect()
}

pub fn all_bytes(frames: &[Frame]) -> Vec<Vec<u8>> {
    frames.iter().map(bytes).collect()
}

pub fn psnr(a: &[u8], b: &[u8]) -> f64 {
    let squares: f64 = a.iter().zip(b).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2)).sum();
    10.0 * (255.0 * 255.0 * a.len() as f64 / squares).log10()
}

/// Puts one frame, and takes all that comes of it but the mark of the end.
pub fn exchange(processor: &Processor, frame: &Frame) -> Vec<Frame> {
    processor.put_frame(frame.clone(), Timeout::WhileBusy).unwrap();
    std::iter::from_fn(|| processor.get_frame(Timeout::WhileBusy).unwrap()).take_while(|frame| !frame.eos).collect()
}

pub fn run(config: ProcessorConfig, frames: &[Frame]) -> Vec<Frame> {
    let processor = Processor::new(config).unwrap();
    frames.iter().chain([&Frame::end_of_stream()]).flat_map(|frame| exchange(&processor, frame)).collect()
}

pub fn process(keys: &str, frames: &[Frame]) -> Vec<Frame> {
    run(config(keys), frames)
}

pub fn process_one(keys: &str, frame: &Frame) -> Frame {
    process(keys, std::slice::from_ref(frame)).remove(0)
}

/// Why `frame` is refused.
pub fn refusal(keys: &str, frame: &Frame) -> String {
    let processor = Processor::new(config(keys)).unwrap();
    processor.put_frame(frame.clone(), Timeout::WhileBusy).unwrap();
    let message = processor.get_frame(Timeout::WhileBusy).unwrap_err().to_string();
    assert_eq!(processor.config().output_layout(frame).unwrap_err().to_string(), message);
    message
}
