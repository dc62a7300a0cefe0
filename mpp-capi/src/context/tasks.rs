//! Task mode: `poll`, `dequeue` and `enqueue` on a context's two ports.

use std::collections::VecDeque;

use mpp_core::Timeout;

use super::Context;
use crate::boundary::{Failure, Handle, Result};
use crate::constants::*;
use crate::objects::meta::{CMeta, MetaRef};
use crate::waits::pause;

#[derive(Clone, Copy)]
pub enum Port {
    Input,
    Output,
}

impl Port {
    pub fn new(number: i32) -> Result<Self> {
        match number {
            MPP_PORT_INPUT => Ok(Self::Input),
            MPP_PORT_OUTPUT => Ok(Self::Output),
            _ => Err(Failure::new(MPP_ERR_UNKNOW, format!("there is no port {number}"))),
        }
    }
}

#[derive(Default)]
pub struct Tasks {
    /// Those that the program has dequeued, by port.
    held: [Vec<MetaRef>; 2],
    /// Input tasks that have gone round, oldest first. Each still holds its input.
    returned: VecDeque<MetaRef>,
}

fn no_task() -> Failure {
    Failure::routine(MPP_NOK, "the port has no task")
}

impl Context {
    pub(super) fn poll(&self, port: Port, timeout: Timeout) -> Result<()> {
        let ops = self.ops()?;
        let ((inputs, outputs), held) = (ops.task_counts(), self.tasks.lock().held[port as usize].len());
        let available = match port {
            Port::Input => ops.wait_for_room(timeout)?.min(inputs),
            Port::Output if ops.wait_for_output(timeout)? => outputs,
            Port::Output => 0,
        };
        if (1..=held).contains(&available) {
            pause(timeout);
        }
        if available > held { Ok(()) } else { Err(no_task()) }
    }

    pub(super) fn dequeue(&self, port: Port) -> Result<Handle<CMeta>> {
        self.poll(port, Timeout::NoWait)?;
        let (ops, mut tasks) = (self.ops()?, self.tasks.lock());
        let task = match port {
            Port::Input => tasks.returned.pop_front().unwrap_or_default(),
            Port::Output => {
                let task = MetaRef::default();
                task.with(|entries| ops.take_output(entries))??.then_some(task).ok_or_else(no_task)?
            }
        };
        let handle = task.handle();
        tasks.held[port as usize].push(task);
        Ok(handle)
    }

    pub(super) fn enqueue(&self, port: Port, handle: Handle<CMeta>) -> Result<()> {
        let (ops, mut tasks) = (self.ops()?, self.tasks.lock());
        let held = &mut tasks.held[port as usize];
        let place = held.iter().position(|task| task.handle() == handle);
        let task = held.remove(place.ok_or_else(|| Failure::new(MPP_NOK, "the task was not dequeued from this port"))?);
        if let Port::Output = port {
            return Ok(());
        }
        drop(tasks);
        // No lock is held meanwhile, since taking an input may wait.
        let mut entries = task.with(std::mem::take)?;
        let outcome = ops.submit(&mut entries);
        task.with(|emptied| *emptied = entries)?;
        self.tasks.lock().returned.push_back(task);
        outcome
    }
}
