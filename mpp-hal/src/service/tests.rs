use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier};
use std::task::{Wake, Waker};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, unbounded};

use super::*;
use crate::BackendError;

/// Only a fault makes a test wait this long.
const PATIENCE: Duration = Duration::from_secs(60);

struct Bell(Sender<()>);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.0.send(()).ok();
    }
}

struct Client {
    session: Session,
    jobs: Jobs<usize>,
    bell: Receiver<()>,
}

impl Client {
    fn open(service: &Arc<Service>, threading: Threading) -> Self {
        let (ring, bell) = unbounded();
        let session = Session::open(service, threading, Waker::from(Arc::new(Bell(ring)))).unwrap();
        Self { session, jobs: Jobs::default(), bell }
    }

    fn submit(&mut self, job: impl FnOnce(&Running<usize>) -> usize + Send + 'static) {
        self.jobs.submit(self.session.reserve().expect("a place"), |running| Ok(job(running)));
    }

    fn next(&mut self) -> Result<usize, BackendError> {
        loop {
            if let Some(output) = self.jobs.collect()? {
                return Ok(output);
            }
            self.bell.recv_timeout(PATIENCE).unwrap();
        }
    }
}

fn service(threads: usize) -> Arc<Service> {
    Service::new(NonZeroUsize::new(threads).unwrap())
}

#[test]
fn jobs_run_side_by_side_and_outputs_keep_their_order() {
    let mut client = Client::open(&service(2), Threading::Pool);
    let (second_ended, wait_for_second) = unbounded();
    client.submit(move |running| {
        running.emit(0);
        wait_for_second.recv_timeout(PATIENCE).unwrap()
    });
    client.submit(move |_| second_ended.send(1).map_or(0, |()| 2));
    assert_eq!([client.next(), client.next(), client.next()], [Ok(0), Ok(1), Ok(2)]);
    assert!(client.jobs.is_empty());
}

#[test]
fn places_are_bounded_across_sessions_and_offered_in_turn() {
    let service = service(2);
    let clients: Vec<_> = (0..6).map(|_| Client::open(&service, Threading::Pool)).collect();
    let mut places: Vec<_> = clients.iter().filter_map(|client| client.session.reserve()).collect();
    assert_eq!(places.len(), 4);
    assert!(clients[0].session.reserve().is_none());

    drop(places.remove(0));
    assert!(clients[4].bell.try_recv().is_ok());
    assert!(clients[0].bell.try_recv().is_err());
    assert!(clients[4].session.reserve().is_some());
}

#[test]
fn a_session_fills_the_pool_alone_and_yields_to_others() {
    let service = service(3);
    let (greedy, other) = (Client::open(&service, Threading::Pool), Client::open(&service, Threading::Pool));
    let mut places: Vec<_> = std::iter::from_fn(|| greedy.session.reserve()).collect();
    assert_eq!(places.len(), 4);
    let _other_place = other.session.reserve().unwrap();
    places.truncate(2);
    assert!(greedy.session.reserve().is_none());
}

#[test]
fn a_panic_ends_only_its_job() {
    let service = service(1);
    let (mut faulty, mut sound) = (Client::open(&service, Threading::Pool), Client::open(&service, Threading::Pool));
    faulty.submit(|_| panic!("on purpose"));
    sound.submit(|_| 7);
    assert_eq!(faulty.next(), Err(BackendError::Panicked("on purpose".into())));
    assert_eq!(sound.next(), Ok(7));
}

#[test]
fn cancel_stops_the_running_job_and_drops_the_waiting_one() {
    let service = service(1);
    let mut client = Client::open(&service, Threading::Pool);
    client.submit(|running| {
        running.emit(1);
        while !running.is_cancelled() {
            std::thread::yield_now();
        }
        2
    });
    let ran = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&ran);
    client.submit(move |_| counter.fetch_add(1, Ordering::SeqCst));
    assert_eq!(client.next(), Ok(1));
    assert_eq!(service.load(), PoolLoad { threads: 1, sessions: 1, waiting: 1, running: 1, done: 0 });

    client.session.cancel();
    client.jobs.clear();
    assert_eq!(service.load(), PoolLoad { threads: 1, sessions: 1, waiting: 0, running: 0, done: 0 });
    assert_eq!((ran.load(Ordering::SeqCst), Arc::strong_count(&ran)), (0, 1));
    client.submit(|running| usize::from(running.is_cancelled()));
    assert_eq!(client.next(), Ok(0));
}

#[test]
fn every_idle_thread_joins_a_jobs_parallel_work() {
    for threading in [Threading::Pool, Threading::Shared] {
        let mut client = Client::open(&service(3), threading);
        client.submit(|running| {
            let (barrier, calls) = (Barrier::new(running.helpers().threads()), AtomicUsize::new(0));
            running.helpers().run(&|| {
                barrier.wait();
                calls.fetch_add(1, Ordering::SeqCst);
            });
            calls.into_inner()
        });
        // A shared session's caller is the third thread, whether it gets the job or a seat.
        while threading == Threading::Shared && !client.session.run_one() {
            client.bell.recv_timeout(PATIENCE).unwrap();
        }
        assert_eq!(client.next(), Ok(3), "{threading:?}");
    }
}

#[test]
fn a_callers_session_starts_no_thread() {
    let service = service(4);
    let mut client = Client::open(&service, Threading::Caller);
    let caller = std::thread::current().id();
    client.submit(move |running| usize::from(std::thread::current().id() == caller) * running.helpers().threads());
    assert_eq!(client.jobs.collect(), Ok(None));
    assert!(client.session.run_one());
    assert_eq!(client.jobs.collect(), Ok(Some(1)));
    assert_eq!(service.state.lock().spawned, 0);
}
