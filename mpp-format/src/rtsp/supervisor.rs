//! A camera's thread: one session after another, with longer pauses while they fail.

use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;
use std::time::{Duration, Instant};

use retina::client::SessionGroup;
use tokio::runtime::{Builder, Runtime};
use tokio::time::{sleep, timeout};

use super::address::Address;
use super::queue::Outbox;
use super::session::Session;
use super::{Message, POLL_PERIOD, RtspOptions};
use crate::Error;

const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);
/// How long a camera has to confirm the end of a session.
const TEARDOWN_TIMEOUT: Duration = Duration::from_millis(300);

pub(super) fn run(address: &Address, options: &RtspOptions, outbox: &Outbox, is_closed: &AtomicBool) {
    let outcome = Builder::new_current_thread().enable_all().build().map_err(Error::from).and_then(|runtime| {
        let outcome = keep_connected(&runtime, address, options, outbox, is_closed);
        // A look-up of the host's name may still be running.
        runtime.shutdown_background();
        outcome
    });
    if let Err(error) = outcome {
        outbox.send(Message::Failed(error));
    }
}

fn keep_connected(
    runtime: &Runtime,
    address: &Address,
    options: &RtspOptions,
    outbox: &Outbox,
    is_closed: &AtomicBool,
) -> Result<(), Error> {
    let _entered = runtime.enter();
    let (mut has_played, mut lost_at, mut pause) = (false, None, SHORTEST_PAUSE);
    let mut logged_kinds = Vec::new();
    loop {
        let mut session = Session {
            address,
            options,
            outbox,
            group: Arc::default(),
            is_repeat: has_played,
            length: None,
            began: None,
        };
        let played = catch_unwind(AssertUnwindSafe(|| runtime.block_on(unless_closed(session.play(), is_closed))));
        await_teardown(runtime, &session.group);
        let error = match played {
            Ok(None | Some(Ok(()))) => return Ok(()),
            Ok(Some(Err(error))) => error,
            Err(_) => io::Error::other("the RTSP client panicked at what the camera sent").into(),
        };
        if let Some(began) = session.began {
            // Another session would play it from its start.
            if session.length.is_some() {
                return Err(io::Error::other(format!("the recording broke off before its stated end: {error}")).into());
            }
            // The reader waits meanwhile, so its warning comes only when the camera is back.
            log::warn!("{}: the connection is lost: {error}", address.name);
            outbox.send(Message::Lost(error.to_string()));
            (has_played, lost_at) = (true, Some(Instant::now()));
            // A camera that fails as soon as it has begun is not rushed.
            pause = if began.elapsed() > LONGEST_PAUSE { SHORTEST_PAUSE } else { pause };
        } else if !has_played {
            let Some(kind) = passing_kind(&error).filter(|_| options.wait_for_camera) else { return Err(error) };
            // A server that has come up may then show that the path is wrong.
            if !logged_kinds.contains(&kind) {
                logged_kinds.push(kind);
                log::warn!("{}: {error}; waiting for the camera", address.name);
            }
        }
        let away = lost_at.get_or_insert_with(Instant::now).elapsed();
        let left = options.give_up_after.map_or(Duration::MAX, |limit| limit.saturating_sub(away));
        if left.is_zero() {
            let state = if has_played { "is lost" } else { "has not come" };
            return Err(io::Error::new(ErrorKind::TimedOut, format!("the camera {state}: {error}")).into());
        }
        log::debug!("{}: {error}; trying again in {pause:?}", address.name);
        let rest = async {
            sleep(pause.min(left)).await;
            outbox.until_half_empty().await;
        };
        if runtime.block_on(unless_closed(rest, is_closed)).is_none() {
            return Ok(());
        }
        pause = LONGEST_PAUSE.min(2 * pause);
    }
}

/// The error's kind, if a camera that is off or still starting might fail so. A relay has no stream of the camera's name
/// until it is on, and a host's name may not resolve until the network is up.
fn passing_kind(error: &Error) -> Option<ErrorKind> {
    let Error::Io(error) = error else { return None };
    Some(error.kind()).filter(|kind| !matches!(kind, ErrorKind::PermissionDenied | ErrorKind::Unsupported))
}

/// A session that is dropped sends its `TEARDOWN` in the background, which runs only while something is awaited.
fn await_teardown(runtime: &Runtime, group: &SessionGroup) {
    let _ = runtime.block_on(timeout(TEARDOWN_TIMEOUT, group.await_teardown()));
}

async fn unless_closed<T>(work: impl Future<Output = T>, is_closed: &AtomicBool) -> Option<T> {
    let mut work = pin!(work);
    let mut closing = pin!(async {
        while !is_closed.load(Ordering::Relaxed) {
            sleep(POLL_PERIOD).await;
        }
    });
    poll_fn(|context| match closing.as_mut().poll(context) {
        Poll::Ready(()) => Poll::Ready(None),
        Poll::Pending => work.as_mut().poll(context).map(Some),
    })
    .await
}
