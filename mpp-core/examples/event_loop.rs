//! One thread drives 32 decoders through `epoll`. Each decodes the same short stream, which is encoded first.
//!
//!     cargo run --release --example event_loop

use std::collections::VecDeque;
use std::error::Error;

use mpp_core::{Coding, Decoder, DecoderConfig, Encoder, EncoderConfig, Packet, Timeout};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};

const CHANNELS: usize = 32;

struct Channel {
    decoder: Decoder,
    /// Stands in for a socket.
    arrived: VecDeque<Packet>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let (stream, epoll, mut channels) = (make_stream()?, Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?, Vec::new());
    for index in 0..CHANNELS {
        let decoder = Decoder::new(DecoderConfig::new(Coding::H264))?;
        // Edge-triggered, as async runtimes wait: each event is served until the ports have no more to give.
        let event = EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLET, index as u64);
        epoll.add(decoder.input().descriptor()?, event)?;
        epoll.add(decoder.output().descriptor()?, event)?;
        channels.push(Some(Channel { decoder, arrived: stream.clone() }));
    }

    let mut events = [EpollEvent::empty(); CHANNELS];
    while channels.iter().any(Option::is_some) {
        let count = epoll.wait(&mut events, EpollTimeout::NONE)?;
        for index in events[..count].iter().map(|event| event.data() as usize) {
            if let Some(channel) = &mut channels[index]
                && channel.serve()?
            {
                let status = channel.decoder.status();
                println!("channel {index}: {} outputs, after {:.1?} on average", status.outputs, status.delay.mean);
                channels[index] = None;
            }
        }
    }
    Ok(())
}

impl Channel {
    /// Puts and takes all that it can without waiting, and says whether the stream has ended.
    fn serve(&mut self) -> Result<bool, mpp_core::Error> {
        // A task that was dequeued and dropped again could raise a new event, so none is taken without a packet.
        while !self.arrived.is_empty()
            && let Some(task) = self.decoder.input().dequeue()?
            && let Some(packet) = self.arrived.pop_front()
        {
            task.enqueue(packet)?;
        }
        while let Some(frame) = self.decoder.get_frame(Timeout::NoWait)? {
            if frame.eos {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn make_stream() -> Result<VecDeque<Packet>, mpp_core::Error> {
    let (encoder, mut packets) = (Encoder::new(EncoderConfig::new(Coding::H264, 640, 360))?, VecDeque::new());
    for shade in 16..116 {
        let mut frame = encoder.new_frame()?;
        frame.write()?.rows_mut().for_each(|row| row.fill(shade));
        encoder.put_frame(frame, Timeout::WhileBusy)?;
        packets.extend(encoder.get_packet(Timeout::WhileBusy)?);
    }
    packets.push_back(Packet::end_of_stream());
    Ok(packets)
}
