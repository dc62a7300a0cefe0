use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier};
use std::task::{Wake, Waker};
use std::thread::ThreadId;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, unbounded};
use mpp_osal::FastCores;
use mpp_video::wavefront::{self, Shape, Stages, Stopped};

use super::*;
use crate::BackendError;

/// Only a fault makes a test wait this long.
const TIMEOUT: Duration = Duration::from_secs(60);

/// Tells which thread woke it.
struct Notifier(Sender<ThreadId>);

impl Wake for Notifier {
    fn wake(self: Arc<Self>) {
        self.0.send(std::thread::current().id()).ok();
    }
}

struct Client {
    session: Session,
    jobs: Jobs<usize>,
    notified: Receiver<ThreadId>,
}

impl Client {
    fn open(service: &Arc<Service>, threading: Threading) -> Self {
        let (sender, notified) = unbounded();
        let session = Session::open(service, threading, Waker::from(Arc::new(Notifier(sender)))).unwrap();
        Self { session, jobs: Jobs::default(), notified }
    }

    fn submit(&mut self, job: impl FnOnce(&Running<usize>) -> usize + Send + 'static) {
        self.jobs.submit(self.session.reserve().expect("a permit"), |running| Ok(job(running)));
    }

    fn next(&mut self) -> Result<usize, BackendError> {
        loop {
            if let Some(output) = self.jobs.collect()? {
                return Ok(output);
            }
            self.notified.recv_timeout(TIMEOUT).unwrap();
        }
    }
}

fn service(threads: usize) -> Arc<Service> {
    Service::new(NonZeroUsize::new(threads).unwrap(), None)
}

#[test]
fn jobs_run_side_by_side_and_outputs_keep_their_order() {
    let mut client = Client::open(&service(2), Threading::Pool);
    let (second_ended, wait_for_second) = unbounded();
    client.submit(move |running| {
        running.emit(0);
        wait_for_second.recv_timeout(TIMEOUT).unwrap()
    });
    client.submit(move |_| second_ended.send(1).map_or(0, |()| 2));
    assert_eq!([client.next(), client.next(), client.next()], [Ok(0), Ok(1), Ok(2)]);
    assert!(client.jobs.is_empty());
}

#[test]
fn permits_are_bounded_across_sessions_and_offered_in_turn_by_the_pool() {
    let service = service(2);
    let clients: Vec<_> = (0..6).map(|_| Client::open(&service, Threading::Pool)).collect();
    let mut permits: Vec<_> = clients.iter().filter_map(|client| client.session.reserve()).collect();
    assert_eq!(permits.len(), 4);
    assert!(clients[0].session.reserve().is_none());

    drop(permits.remove(0));
    assert_ne!(clients[4].notified.recv_timeout(TIMEOUT).unwrap(), std::thread::current().id());
    assert!(clients[0].notified.try_recv().is_err());
    assert!(clients[4].session.reserve().is_some());
}

#[test]
fn a_session_fills_the_pool_alone_and_yields_to_others() {
    let service = service(3);
    let (greedy, other) = (Client::open(&service, Threading::Pool), Client::open(&service, Threading::Pool));
    let mut permits: Vec<_> = std::iter::from_fn(|| greedy.session.reserve()).collect();
    assert_eq!(permits.len(), 4);
    let _other_permit = other.session.reserve().unwrap();
    permits.truncate(2);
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
        while !running.helpers().cancelled() {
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
    client.submit(|running| usize::from(running.helpers().cancelled()));
    assert_eq!(client.next(), Ok(0));
}

#[test]
fn every_idle_thread_joins_a_jobs_parallel_work() {
    for threading in [Threading::Pool, Threading::Shared] {
        let mut client = Client::open(&service(3), threading);
        client.submit(|running| {
            let (barrier, calls) = (Barrier::new(running.helpers().threads()), AtomicUsize::new(0));
            running.helpers().run(usize::MAX, &|_| {
                barrier.wait();
                calls.fetch_add(1, Ordering::SeqCst);
            });
            calls.into_inner()
        });
        // A shared session's caller is the third thread, whether it runs the job or helps with it.
        while threading == Threading::Shared && !client.session.run_one() {
            client.notified.recv_timeout(TIMEOUT).unwrap();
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

/// A wavefront of two stages, whose work is a function of the stage and the row.
struct Rows<F>(F);

impl<F: Fn(usize, usize) -> Result<(), usize> + Sync> Stages<2> for Rows<F> {
    type Error = usize;

    fn run(&self, stage: usize, row: usize) -> Result<(), usize> {
        self.0(stage, row)
    }
}

#[test]
fn helpers_leave_a_stalled_wavefront_and_come_back_when_it_goes_on() {
    const THREADS: usize = 32;
    let service = service(THREADS);
    let mut heavy = Client::open(&service, Threading::Pool);
    let (stalled, has_stalled) = unbounded();
    // The stalled row, and a job on each of the other threads but the wavefront's own.
    let (all_free, all_abreast) = (Arc::new(Barrier::new(THREADS - 1)), Barrier::new(THREADS));
    let for_heavy = Arc::clone(&all_free);
    heavy.submit(move |running| {
        let rows = Rows(|stage, row| {
            if stage == 0 {
                all_abreast.wait();
            } else if row == 0 {
                stalled.send(()).unwrap();
                for_heavy.wait();
            }
            Ok(())
        });
        let shape = Shape { rows: 2 * THREADS, under_way: THREADS, abreast: THREADS };
        usize::from(wavefront::run(&rows, shape, running.helpers()).is_ok())
    });
    has_stalled.recv_timeout(TIMEOUT).unwrap();
    let mut light: Vec<_> = (2..THREADS).map(|_| Client::open(&service, Threading::Pool)).collect();
    for client in &mut light {
        let all_free = Arc::clone(&all_free);
        client.submit(move |_| {
            all_free.wait();
            1
        });
    }
    assert!(light.iter_mut().chain([&mut heavy]).all(|client| client.next() == Ok(1)));
}

#[test]
fn rows_overtake_each_other_in_a_later_stage_that_allows_it_and_leave_it_in_order() {
    /// Row 0 stays in the middle stage until row 1 has been through it.
    struct Overtaking((Sender<()>, Receiver<()>), Sender<usize>);

    impl Stages<3> for Overtaking {
        type Error = ();

        fn is_side_by_side(stage: usize) -> bool {
            stage == 1
        }

        fn run(&self, stage: usize, row: usize) -> Result<(), ()> {
            match (stage, row) {
                (1, 0) => self.0.1.recv_timeout(TIMEOUT).map_err(drop),
                (1, 1) => self.0.0.send(()).map_err(drop),
                (2, _) => self.1.send(row).map_err(drop),
                _ => Ok(()),
            }
        }
    }

    let (mut client, (done, order)) = (Client::open(&service(2), Threading::Pool), unbounded());
    client.submit(move |running| {
        let shape = Shape { rows: 6, under_way: 4, abreast: 2 };
        usize::from(wavefront::run(&Overtaking(unbounded(), done), shape, running.helpers()).is_ok())
    });
    assert_eq!(client.next(), Ok(1));
    assert!(order.try_iter().eq(0..6));
}

#[test]
fn the_pieces_of_a_row_run_at_once_and_all_end_before_its_next_stage() {
    /// The first piece of each row waits for its last.
    struct InThree((Sender<()>, Receiver<()>), Sender<(usize, usize)>);

    impl Stages<3> for InThree {
        type Error = ();

        fn is_side_by_side(stage: usize) -> bool {
            stage == 1
        }

        fn pieces(&self, stage: usize) -> usize {
            if stage == 1 { 3 } else { 1 }
        }

        fn run(&self, stage: usize, piece: usize) -> Result<(), ()> {
            match (stage, piece % 3) {
                (1, 0) => self.0.1.recv_timeout(TIMEOUT).map_err(drop)?,
                (1, 2) => self.0.0.send(()).map_err(drop)?,
                _ => {}
            }
            self.1.send((stage, piece / self.pieces(stage))).map_err(drop)
        }
    }

    let (mut client, (done, order)) = (Client::open(&service(2), Threading::Pool), unbounded());
    client.submit(move |running| {
        let shape = Shape { rows: 2, under_way: 1, abreast: 1 };
        usize::from(wavefront::run(&InThree(unbounded(), done), shape, running.helpers()).is_ok())
    });
    assert_eq!(client.next(), Ok(1));
    assert!(order.try_iter().eq((0..2).flat_map(|row| [0, 1, 1, 1, 2].map(|stage| (stage, row)))));
}

#[test]
fn a_helper_with_work_to_do_leaves_for_a_waiting_job_and_returns() {
    let service = service(2);
    let (mut heavy, mut light) = (Client::open(&service, Threading::Pool), Client::open(&service, Threading::Pool));
    let ((joined, has_joined), (stop, stopped)) = (unbounded(), unbounded::<()>());
    heavy.submit(move |running| {
        running.helpers().run(2, &|participant| {
            if participant.is_owner() {
                stopped.recv_timeout(TIMEOUT).unwrap_err();
                return;
            }
            joined.send(()).unwrap();
            while stopped.try_recv().is_err_and(|error| error.is_empty()) && !participant.must_leave() {
                std::thread::yield_now();
            }
        });
        0
    });
    has_joined.recv_timeout(TIMEOUT).unwrap();
    light.submit(|_| 7);
    assert_eq!(light.next(), Ok(7));
    has_joined.recv_timeout(TIMEOUT).unwrap();
    drop(stop);
    assert_eq!(heavy.next(), Ok(0));
}

#[test]
fn work_in_step_has_no_more_threads_than_there_are_fast_cores() {
    let cores = FastCores::among(&[(0, 1024), (1, 1024), (2, 200), (3, 200)]);
    let service = Service::new(NonZeroUsize::new(4).unwrap(), cores);
    let [mut first, mut second] = [(); 2].map(|()| Client::open(&service, Threading::Pool));
    let ((joined, has_joined), (stop, stopped)) = (unbounded(), unbounded::<()>());
    first.submit(move |running| {
        running.helpers().run_in_step(4, &|_| {
            joined.send(()).unwrap();
            stopped.recv_timeout(TIMEOUT).unwrap_err();
        });
        0
    });
    (0..2).for_each(|_| has_joined.recv_timeout(TIMEOUT).unwrap());
    assert_eq!(service.state.lock().scheduler.offers[0].max_helpers, 1);
    let watched = Arc::clone(&service);
    second.submit(move |running| {
        let offers = AtomicUsize::new(0);
        let count = || offers.store(watched.state.lock().scheduler.offers.len(), Ordering::Relaxed);
        running.helpers().run_in_step(4, &|_| count());
        offers.into_inner()
    });
    assert_eq!(second.next(), Ok(1), "a job that finds the fast cores taken runs, and asks for no help");
    drop(stop);
    assert_eq!(first.next(), Ok(0));
}

#[test]
fn a_narrow_wavefront_starts_few_threads_and_ends_at_a_failure() {
    let service = service(32);
    let mut client = Client::open(&service, Threading::Pool);
    client.submit(|running| {
        let rows = Rows(|stage, row| if (stage, row) == (1, 500) { Err(row) } else { Ok(()) });
        let outcome = wavefront::run(&rows, Shape { rows: 1000, under_way: 34, abreast: 2 }, running.helpers());
        usize::from(outcome == Err(Stopped::Failed(500)))
    });
    assert_eq!(client.next(), Ok(1));
    assert!(service.state.lock().spawned <= 3);
}
