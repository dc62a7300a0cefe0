//! Encodes as a camera does: at a constant rate, with a bar drawn over the picture and more bits for a moving subject.
//!
//!     cargo run --release --example camera > camera.h264

use std::error::Error;
use std::io::Write;

use mpp_core::encode::{Osd, OsdRegion, PacketStats, RateMode, RegionQp, Roi, RoiRegion};
use mpp_core::{Coding, Encoder, EncoderConfig, Frame, Rect, Timeout};

const FRAMES: usize = 120;
/// Entries of the default palette.
const YELLOW: u8 = 1;
const TRANSPARENT: u8 = 4;

fn main() -> Result<(), Box<dyn Error>> {
    let mut config = EncoderConfig::new(Coding::H264, 1280, 720);
    config.rate.mode = RateMode::Cbr;
    config.rate.target = Some(1_500_000);
    let (encoder, mut output) = (Encoder::new(config)?, std::io::stdout().lock());

    for time in 0..FRAMES {
        let subject = Rect { left: 100 + 6 * time, top: 280, width: 160, height: 160 };
        let mut frame = encoder.new_frame()?;
        capture(&mut frame, subject)?;
        frame.pts = time as i64;
        frame.meta.insert(Roi(vec![RoiRegion::new(subject, RegionQp::Relative(-6))]));
        frame.meta.insert(Osd(vec![progress_bar(time)]));
        encoder.put_frame(frame, Timeout::WhileBusy)?;

        while let Some(packet) = encoder.get_packet(Timeout::WhileBusy)? {
            output.write_all(packet.data())?;
            if let Some(stats) = packet.meta.get::<PacketStats>().filter(|_| packet.key) {
                eprintln!("key frame {}: {} bytes at QP {:.1}", packet.pts, packet.len(), stats.average_qp);
            }
        }
    }
    Ok(output.flush()?)
}

/// Stands in for a sensor: a grey slope, and a subject with fine detail.
fn capture(frame: &mut Frame, subject: Rect) -> Result<(), mpp_core::Error> {
    let mut pixels = frame.write()?;
    pixels.bytes_mut().fill(128);
    let [luma, ..] = pixels.planes_mut::<u8>();
    for (y, row) in luma.into_rows().enumerate() {
        row.fill(40 + (y / 5) as u8);
        if let Some(y) = y.checked_sub(subject.top).filter(|&y| y < subject.height) {
            let samples = row[subject.left..][..subject.width].iter_mut().enumerate();
            samples.for_each(|(x, sample)| *sample = 60 + (x * y % 160) as u8);
        }
    }
    Ok(())
}

fn progress_bar(time: usize) -> OsdRegion {
    let area = Rect { left: 32, top: 32, width: 2 * FRAMES, height: 16 };
    let index = |place: usize| if place % area.width < 2 * time { YELLOW } else { TRANSPARENT };
    OsdRegion::new(area, (0..area.width * area.height).map(index).collect::<Vec<_>>())
}
