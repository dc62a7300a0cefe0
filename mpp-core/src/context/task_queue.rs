//! A fixed number of tasks that go round between two ports.

use std::collections::VecDeque;

/// Each task is in one of four states, and moves through them in this order:
///
/// | State | The task is | It leaves by |
/// | --- | --- | --- |
/// | input port | free | [`Self::dequeue_free`] |
/// | input hold | being filled by the producer | [`Self::enqueue_filled`], or back by [`Self::cancel`] |
/// | output port | filled and waiting | [`Self::dequeue_filled`] |
/// | output hold | being used by the consumer | [`Self::enqueue_free`] |
pub(super) struct TaskQueue<T> {
    input_port: usize,
    input_hold: usize,
    output_port: VecDeque<T>,
    output_hold: usize,
}

impl<T> TaskQueue<T> {
    pub fn new(tasks: usize) -> Self {
        Self { input_port: tasks, input_hold: 0, output_port: VecDeque::with_capacity(tasks), output_hold: 0 }
    }

    pub fn free(&self) -> usize {
        self.input_port
    }

    pub fn filled(&self) -> usize {
        self.output_port.len()
    }

    pub fn dequeue_free(&mut self) {
        self.input_port -= 1;
        self.input_hold += 1;
    }

    pub fn cancel(&mut self) {
        self.input_hold -= 1;
        self.input_port += 1;
    }

    pub fn enqueue_filled(&mut self, content: T) {
        self.input_hold -= 1;
        self.output_port.push_back(content);
    }

    pub fn dequeue_filled(&mut self) -> Option<T> {
        let content = self.output_port.pop_front()?;
        self.output_hold += 1;
        Some(content)
    }

    pub fn enqueue_free(&mut self) {
        self.output_hold -= 1;
        self.input_port += 1;
    }

    /// Frees the tasks that are filled and waiting, and gives their contents. Held tasks stay with their holders.
    pub fn flush(&mut self) -> Vec<T> {
        self.input_port += self.output_port.len();
        self.output_port.drain(..).collect()
    }
}
