//! Put and get as futures: under tokio, and polled by hand.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use mpp_core::{
    ContextKind, Decoder, Encoder, Error, Frame, InputPort, OutputPort, Packet, Processor, ProcessorConfig, Threading,
};

use crate::decoder::support::{LOW_DELAY, REORDERED, decoder, edited, sums};
use crate::encoder::support::{HEIGHT, Run, WIDTH, config, joined, scene};

/// Drops a future after one poll, so many times, and then lets one run.
async fn cancelled_often<F: Future>(times: usize, make: impl Fn() -> F) -> F::Output {
    for _ in 0..times {
        tokio::task::yield_now().await;
        if let Poll::Ready(outcome) = pin!(make()).poll(&mut Context::from_waker(Waker::noop())) {
            return outcome;
        }
    }
    make().await
}

/// One task puts and another gets, on a single thread, which a future that blocked would stall.
fn exchange<K: ContextKind>(input: &InputPort<K>, output: &OutputPort<K>, inputs: Vec<K::Input>) -> Vec<K::Output>
where
    K::Input: Sync,
{
    let (input, runtime) =
        (input.clone(), tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap());
    let putter = runtime.spawn(async move {
        for (number, item) in inputs.iter().enumerate() {
            cancelled_often(number % 3, || input.put_async(item)).await.unwrap();
        }
    });
    let getter = async {
        let mut outputs = Vec::new();
        loop {
            match cancelled_often(outputs.len() % 4, || output.get_async()).await {
                Err(Error::Ended) => return putter.await.map(|()| outputs).unwrap(),
                outcome => outputs.push(outcome.unwrap()),
            }
        }
    };
    runtime.block_on(async { tokio::time::timeout(Duration::from_secs(120), getter).await }).expect("a wake was lost")
}

#[test]
fn every_context_gives_the_same_under_tokio_however_often_it_is_cancelled() {
    let (decoder, packets) = (decoder(|_| {}), [REORDERED.packets(), vec![Packet::end_of_stream()]].concat());
    let frames = exchange(decoder.input(), decoder.output(), packets);
    assert_eq!(sums(&frames[..frames.len() - 1]), REORDERED.sums());

    let frames: Vec<_> = (0..20).map(|number| scene(WIDTH, HEIGHT, number)).chain([Frame::end_of_stream()]).collect();
    let encoder = Encoder::new(edited(config(""), |config| config.threading = Threading::Pool)).unwrap();
    assert_eq!(joined(&exchange(encoder.input(), encoder.output(), frames.clone())), Run::of_scene("", 20).stream());

    let processor = Processor::new(ProcessorConfig::default()).unwrap();
    assert_eq!(sums(&exchange(processor.input(), processor.output(), frames.clone())[..20]), sums(&frames[..20]));
}

#[derive(Default)]
struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

/// The future must wait, be woken once by the event, and then end.
fn after<T>(future: impl Future<Output = T>, event: impl FnOnce()) -> T {
    let (wakes, mut future) = (Arc::<Wakes>::default(), pin!(future));
    let waker = Waker::from(Arc::clone(&wakes));
    assert!((0..2).all(|_| future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending()));
    event();
    assert_eq!(wakes.0.load(Ordering::Relaxed), 1);
    let Poll::Ready(outcome) = future.poll(&mut Context::from_waker(&waker)) else { panic!("it still waits") };
    outcome
}

#[test]
fn a_wait_ends_with_a_free_task_a_reset_or_a_drop() {
    let (decoder, packet) = (decoder(|_| {}), LOW_DELAY.packets().remove(0));
    let (input, output) = (decoder.input().clone(), decoder.output().clone());
    assert!(matches!(after(output.get_async(), || decoder.reset().unwrap()), Err(Error::Interrupted)));
    let mut tasks: Vec<_> = std::iter::from_fn(|| input.dequeue().unwrap()).collect();
    assert!(matches!(after(input.put_async(&packet), || decoder.reset().unwrap()), Err(Error::Interrupted)));
    after(input.put_async(&Packet::new(vec![0, 0, 0, 1, 9, 0x10])), || drop(tasks.pop())).unwrap();
    decoder.reset().unwrap();
    assert!(matches!(after(output.get_async(), || drop(decoder)), Err(Error::Closed)));
}

#[test]
fn a_dropped_future_leaves_no_waker_behind_and_other_threadings_are_refused() {
    let (wakes, idle) = (Arc::<Wakes>::default(), decoder(|_| {}));
    let poll =
        |output: &OutputPort<_>| pin!(output.get_async()).poll(&mut Context::from_waker(&Arc::clone(&wakes).into()));
    assert!(poll(idle.output()).is_pending());
    assert_eq!(Arc::strong_count(&wakes), 1);
    let refusal = poll(decoder(|config| config.threading = Threading::Caller).output());
    assert!(matches!(refusal, Poll::Ready(Err(error)) if error.to_string().contains("use Threading::Pool")));
}

struct Resets(Arc<Decoder>, Sender<()>);

impl Wake for Resets {
    fn wake(self: Arc<Self>) {
        self.0.reset().unwrap();
        self.1.send(()).unwrap();
    }
}

#[test]
fn a_waker_may_reset_its_context() {
    let (sender, resets) = channel();
    for _ in 0..100 {
        let decoder = Arc::new(decoder(|_| {}));
        let waker = Waker::from(Arc::new(Resets(Arc::clone(&decoder), sender.clone())));
        let mut future = pin!(decoder.output().get_async());
        assert!(future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
        let putter = Arc::clone(&decoder);
        let put = move |packet| putter.put_packet(packet, mpp_core::Timeout::Block).is_ok();
        let putting = std::thread::spawn(move || LOW_DELAY.packets().into_iter().take(3).all(put));
        resets.recv_timeout(Duration::from_secs(120)).expect("the reset hangs");
        putting.join().unwrap();
    }
}
