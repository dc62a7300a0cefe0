//! When the system refuses, one context gets an error, the others go on, and a reset mends it.

use mpp_core::{
    Buffer, BufferError, Coding, Decoder, Encoder, EncoderConfig, Error, Frame, Layout, MemoryError, MemoryKind,
    Packet, PixelFormat, Processor, Timeout, WaitingFor,
};
use nix::sys::resource::Resource;

use super::crafted::LARGEST;
use super::process::{MIB, alone, cap, cap_growth};
use crate::decoder::support::{LOW_DELAY, decode_sums, decoder, exchange, sums};
use crate::processor::support as enhancing;

/// Does `fault` in the middle of another channel's stream, which must not notice.
fn beside_a_sound_channel(fault: impl FnOnce()) {
    alone(|| {
        mpp_core::set_pool_threads(2.try_into().unwrap());
        let (sound, mut packets) = (decoder(|_| {}), LOW_DELAY.packets().into_iter());
        let early: Vec<_> = packets.by_ref().take(5).flat_map(|packet| exchange(&sound, packet)).collect();
        fault();
        assert_eq!([sums(&early), decode_sums(&sound, packets)].concat(), LOW_DELAY.sums());
    });
}

fn memory_error(error: Error) -> MemoryError {
    match error {
        Error::Buffer(BufferError::Memory(error)) => error,
        other => panic!("not about memory: {other:?}"),
    }
}

fn first_error(decoder: &Decoder, packet: Packet) -> Error {
    decoder.put_packet(packet, Timeout::NoWait).unwrap();
    let error = decoder.get_frame(Timeout::WhileBusy).unwrap_err();
    assert_eq!((decoder.waiting_for(), decoder.status().errors.buffer), (WaitingFor::Reset, 1));
    error
}

#[test]
fn a_decoder_without_memory() {
    beside_a_sound_channel(|| {
        let starved = decoder(|_| {});
        cap_growth(40 * MIB);
        let error = memory_error(first_error(&starved, Packet::new(LARGEST.start())));
        assert!(matches!(error, MemoryError::OutOfMemory { .. }), "{error}");
        starved.reset().unwrap();
        assert_eq!(decode_sums(&starved, LOW_DELAY.packets()), LOW_DELAY.sums());
    });
}

#[test]
fn an_encoder_without_memory() {
    beside_a_sound_channel(|| {
        let starved = Encoder::new(EncoderConfig::new(Coding::H264, 7680, 4320)).unwrap();
        let frame = starved.new_frame().unwrap();
        cap_growth(24 * MIB);
        assert!(matches!(memory_error(starved.new_frame().unwrap_err()), MemoryError::OutOfMemory { .. }));
        starved.put_frame(frame, Timeout::NoWait).unwrap();
        let error = memory_error(starved.get_packet(Timeout::WhileBusy).unwrap_err());
        assert!(matches!(error, MemoryError::OutOfMemory { .. }), "{error}");
    });
}

#[test]
fn a_processor_without_memory() {
    beside_a_sound_channel(|| {
        let starved = Processor::new(enhancing::config("denoise=auto deinterlace=always size=16384x512")).unwrap();
        let frame = Frame::allocate(Layout::new(PixelFormat::Nv12, 16384, 256).unwrap()).unwrap();
        // Each round gets a little further before it runs out, and the last has enough.
        let failed_rounds = (1..).map(|round| 6 * MIB * round).take_while(|&room| {
            cap_growth(room);
            starved.put_frame(frame.clone(), Timeout::NoWait).unwrap();
            let outcome = starved.get_frame(Timeout::WhileBusy).map_err(memory_error);
            cap(Resource::RLIMIT_DATA, None);
            starved.reset().unwrap();
            assert!(matches!(outcome, Ok(Some(_)) | Err(MemoryError::OutOfMemory { .. })), "{outcome:?}");
            outcome.is_err()
        });
        assert!(failed_rounds.count() > 0);
    });
}

#[test]
fn descriptors_that_run_out() {
    beside_a_sound_channel(|| {
        let starved = decoder(|config| config.memory = MemoryKind::Memfd);
        cap(Resource::RLIMIT_NOFILE, Some(0));
        let error = memory_error(first_error(&starved, LOW_DELAY.packets().remove(0)));
        assert!(error.to_string().contains("Too many open files"), "{error}");
        assert!(matches!(starved.output().descriptor(), Err(Error::NoDescriptor(_))));
        cap(Resource::RLIMIT_NOFILE, None);
        starved.reset().unwrap();
        assert_eq!(decode_sums(&starved, LOW_DELAY.packets()), LOW_DELAY.sums());
    });
}

#[test]
#[allow(deprecated)]
fn an_imported_file_that_is_too_short() {
    beside_a_sound_channel(|| {
        let file = tempfile::tempfile().unwrap();
        file.set_len(1000).unwrap();
        let refusal = Buffer::import(file.try_clone().unwrap().into(), 4608).unwrap_err();
        assert_eq!(memory_error(refusal.into()), MemoryError::FileTooShort { size: 4608, available: 1000 });

        let misled = decoder(|_| {});
        let task = misled.input().dequeue().unwrap().unwrap().with_output(Buffer::import(file.into(), 1000).unwrap());
        task.enqueue(LOW_DELAY.packets().remove(0)).unwrap();
        let error = misled.get_frame(Timeout::WhileBusy).unwrap_err();
        assert!(matches!(error, Error::Buffer(BufferError::TooSmall { size: 1000, .. })), "{error}");
    });
}
