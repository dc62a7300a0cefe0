use mpp_hal::{BackendError, Jobs};

use super::*;

const PANIC_IN_JOB: u32 = 98;
const PANIC_IN_STEP: u32 = 99;

enum Numbers {}

impl super::Sealed for Numbers {}

impl ContextKind for Numbers {
    type Input = u32;
    type Output = u32;
}

/// Doubles one number at a time, on the service.
struct Doubler {
    session: Session,
    jobs: Jobs<u32>,
}

impl Worker<Numbers> for Doubler {
    fn step(&mut self, ports: &Ports<Numbers>) -> Result<WaitingFor, Error> {
        if let Some(doubled) = self.jobs.collect()? {
            ports.enqueue_output(Ok(doubled), None);
            ports.release_input();
        }
        if !self.jobs.is_empty() {
            return Ok(WaitingFor::Work);
        }
        if ports.inputs_pending() == 0 {
            return Ok(WaitingFor::Input);
        }
        if ports.output_room() == 0 {
            return Ok(WaitingFor::Output);
        }
        if let Some(permit) = self.session.reserve() {
            let number = ports.dequeue_input().unwrap().input;
            assert_ne!(number, PANIC_IN_STEP);
            self.jobs.submit(permit, move |_| {
                assert_ne!(number, PANIC_IN_JOB);
                Ok(2 * number)
            });
        }
        Ok(WaitingFor::Work)
    }

    fn backend(&self) -> crate::BackendName {
        crate::BackendName::Soft
    }

    fn reset(&mut self) {
        self.jobs.clear();
    }
}

fn doubler() -> Context<Numbers, Doubler> {
    let queues = QueueSettings { input_tasks: 2, output_tasks: 2, threading: Threading::Pool, ends_stream: |_| false };
    Context::new(queues, |session| Ok(Doubler { session: session.clone(), jobs: Jobs::default() })).unwrap()
}

#[test]
fn a_panic_ends_its_context_for_good_and_no_other() {
    for fatal in [PANIC_IN_JOB, PANIC_IN_STEP] {
        let (faulty, sound) = (doubler(), doubler());
        faulty.input.put(1, Timeout::Block).unwrap();
        faulty.input.put(fatal, Timeout::Block).unwrap();
        assert_eq!(faulty.output.get(Timeout::Block).unwrap(), Some(2));
        let panicked = |error: &Error| matches!(error, Error::Backend(BackendError::Panicked(_)));
        assert!(panicked(&faulty.output.get(Timeout::Block).unwrap_err()));
        assert!(panicked(faulty.input.put(1, Timeout::Block).unwrap_err().error()));
        assert!(panicked(&faulty.ports().reset().unwrap_err()));

        sound.input.put(4, Timeout::Block).unwrap();
        assert_eq!(sound.output.get(Timeout::Block).unwrap(), Some(8));
    }
}

#[test]
fn tasks_go_round_their_four_states() {
    let context = doubler();
    let (first, second) = (context.input.dequeue().unwrap().unwrap(), context.input.dequeue().unwrap().unwrap());
    assert!(context.input.dequeue().unwrap().is_none());
    assert!(!context.input.poll(Timeout::NoWait).unwrap());
    drop(second);
    assert!(context.input.poll(Timeout::NoWait).unwrap());

    first.enqueue(1).unwrap();
    (2..=4).for_each(|number| context.input.put(number, Timeout::Block).unwrap());
    assert_eq!(context.input.put(5, Timeout::WhileBusy).unwrap_err().into_input(), 5);
    let held = [context.output.dequeue().unwrap().unwrap(), context.output.dequeue().unwrap().unwrap()];
    assert!(!context.output.poll(Timeout::WhileBusy).unwrap());
    // The thread that ran the last job may still be in a step.
    let at_rest = std::iter::repeat_with(|| context.ports().waiting_for()).find(|&need| need != WaitingFor::Work);
    assert_eq!(at_rest, Some(WaitingFor::Output));
    assert_eq!(held.map(OutputTask::enqueue), [2, 4]);
    assert_eq!(context.output.get(Timeout::Block).unwrap(), Some(6));
}
