//! `MPP_DEC_QUERY` and `MPP_ENC_QUERY`.

use mpp_core::WaitingFor;

use super::Context;
use crate::boundary::{Parameter, Result};
use crate::context_ops::Counters;

impl Context {
    /// Both commands take a word of flags, and then a word for each flag, from the lowest bit up.
    pub(super) fn query(&self, counters: Counters, parameter: Parameter) -> Result<()> {
        let Counters { waiting_for, inputs, pictures, outputs, stream_bytes } = counters;
        let per_second = |count: u64| (count as f64 / self.created.elapsed().as_secs_f64()) as u64;
        let wait = match waiting_for {
            WaitingFor::Work => 0,
            WaitingFor::Input => 1,
            WaitingFor::Output => 2,
            WaitingFor::Buffer => 3,
            WaitingFor::InfoChangeReady => 4,
            _ => 5,
        };
        let is_working = u64::from(wait == 0);
        let answers = [is_working, wait, per_second(pictures), per_second(8 * stream_bytes), inputs, pictures, outputs];
        // SAFETY: that is the layout of `MppDecQueryCfg` and `MppEncQueryCfg`.
        let mut words: [u32; 8] = unsafe { parameter.read() }?;
        for (bit, answer) in answers.into_iter().enumerate() {
            if words[0] >> bit & 1 != 0 {
                words[1 + bit] = answer as u32;
            }
        }
        // SAFETY: as above.
        unsafe { parameter.write(words) }
    }
}
