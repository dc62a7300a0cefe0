//! The library in a process that forks, or that waits for signals.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};

use mpp_core::{Encoder, Error, Packet, Processor, ProcessorConfig, Timeout, WaitingFor, pool_load, set_pool_threads};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::{ForkResult, alarm, fork};

use super::process::alone;
use crate::decoder::support::{LOW_DELAY, THREADINGS, decode_sums, decoder};
use crate::encoder::support::{Run, config};

/// Says whether `test` passed in a child of this process.
fn passes_in_child(test: impl FnOnce()) -> bool {
    // SAFETY: the child uses the library, which is made for that, and glibc's allocator, which is too.
    match unsafe { fork() }.unwrap() {
        ForkResult::Parent { child } => waitpid(child, None) == Ok(WaitStatus::Exited(child, 0)),
        ForkResult::Child => {
            alarm::set(30);
            let failed = catch_unwind(AssertUnwindSafe(test)).is_err();
            // SAFETY: it ends the process, and runs none of the parent's exit handlers.
            unsafe { nix::libc::_exit(failed.into()) }
        }
    }
}

#[test]
fn new_contexts_work_in_the_children_of_a_busy_process() {
    alone(|| {
        set_pool_threads(3.try_into().unwrap());
        let (stream, busy, stop) = (Run::of_scene("", 2).stream(), decoder(|_| {}), AtomicBool::new(false));
        let decodes = |decoder: &_| assert_eq!(decode_sums(decoder, LOW_DELAY.packets()), LOW_DELAY.sums());
        decodes(&busy);
        let in_child = || {
            assert!(matches!(busy.get_frame(Timeout::Block), Err(Error::Inherited)));
            assert_eq!((pool_load().threads, pool_load().sessions), (3, 0));
            THREADINGS.into_iter().for_each(|threading| decodes(&decoder(|config| config.threading = threading)));
            assert!(Run::of_scene("", 2).stream() == stream);
        };
        // A thread that is starting holds a lock of the standard library's, which a child's own threads would need.
        let started = Barrier::new(2);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                started.wait();
                while !stop.load(Ordering::Relaxed) {
                    busy.reset().unwrap();
                    decodes(&busy);
                }
            });
            started.wait();
            let passed = (0..20).all(|_| passes_in_child(in_child));
            stop.store(true, Ordering::Relaxed);
            assert!(passed);
        });
    });
}

#[test]
fn inherited_contexts_give_an_error_and_can_be_dropped() {
    alone(|| {
        let (decoder, encoder) = (decoder(|_| {}), Encoder::new(config("")).unwrap());
        let processor = Processor::new(ProcessorConfig::default()).unwrap();
        let input_task = decoder.input().dequeue().unwrap().unwrap();
        LOW_DELAY.packets().drain(..3).for_each(|packet| decoder.put_packet(packet, Timeout::Block).unwrap());
        decoder.output().poll(Timeout::Block).unwrap();
        let output_task = decoder.output().dequeue().unwrap();
        assert!(passes_in_child(move || {
            let errors = [
                decoder.put_packet(Packet::default(), Timeout::Block).unwrap_err().into(),
                input_task.enqueue(Packet::default()).unwrap_err().into(),
                decoder.input().drain(Timeout::Block).unwrap_err(),
                decoder.output().descriptor().unwrap_err(),
                decoder.set_config(decoder.config()).unwrap_err(),
                decoder.reset().unwrap_err(),
                encoder.new_frame().unwrap_err(),
                encoder.get_packet(Timeout::Block).unwrap_err(),
                processor.get_frame(Timeout::Block).unwrap_err(),
            ];
            assert!(errors.iter().all(|error| matches!(error, Error::Inherited)), "{errors:?}");
            assert_eq!((decoder.status().waiting_for, encoder.stats().frames), (WaitingFor::Reset, 0));
            drop((output_task, decoder, encoder, processor));
        }));
    });
}

#[test]
fn a_signal_goes_to_sigwait_and_not_to_the_pool() {
    // A child has no thread of the test harness, which would take the signal.
    alone(|| {
        assert!(passes_in_child(|| {
            let (decoder, signals) = (decoder(|_| {}), SigSet::from(Signal::SIGTERM));
            decode_sums(&decoder, LOW_DELAY.packets());
            assert!(!SigSet::thread_get_mask().unwrap().contains(Signal::SIGTERM));
            signals.thread_block().unwrap();
            nix::sys::signal::kill(nix::unistd::getpid(), Signal::SIGTERM).unwrap();
            assert_eq!(signals.wait(), Ok(Signal::SIGTERM));
        }));
    });
}
