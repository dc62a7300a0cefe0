//! The commands that every context has, and the way to those of its kind.

use std::time::Duration;

use mpp_core::Timeout;

use super::Context;
use crate::boundary::{Failure, Parameter, Result};
use crate::constants::*;
use crate::decoder;

/// The time-outs that the program has set.
#[derive(Clone, Copy, Default)]
pub struct Timeouts {
    pub input: Option<Timeout>,
    output: Option<Timeout>,
}

impl Timeouts {
    pub fn output(self) -> Timeout {
        self.output.unwrap_or(Timeout::NoWait)
    }
}

/// An `MppPollType`.
pub fn timeout(milliseconds: i32) -> Result<Timeout> {
    match milliseconds {
        -1 => Ok(Timeout::Block),
        0 => Ok(Timeout::NoWait),
        1..=MPP_POLL_MAX => Ok(Timeout::After(Duration::from_millis(milliseconds as u64))),
        _ => Err(Failure::new(MPP_ERR_VALUE, format!("a time-out is -1 to {MPP_POLL_MAX} ms, not {milliseconds}"))),
    }
}

impl Context {
    pub(super) fn control(&self, command: i32, parameter: Parameter) -> Result<()> {
        let timeout = || timeout(parameter.number().unwrap_or(0)).map(Some);
        match command {
            MPP_SET_INPUT_TIMEOUT | MPP_SET_INPUT_BLOCK | MPP_SET_INTPUT_BLOCK_TIMEOUT => {
                self.timeouts.lock().input = timeout()?;
            }
            MPP_SET_OUTPUT_TIMEOUT | MPP_SET_OUTPUT_BLOCK | MPP_SET_OUTPUT_BLOCK_TIMEOUT => {
                self.timeouts.lock().output = timeout()?;
            }
            MPP_START | MPP_STOP | MPP_PAUSE | MPP_RESUME => {}
            _ => return self.control_kind(command, parameter),
        }
        Ok(())
    }

    fn control_kind(&self, command: i32, parameter: Parameter) -> Result<()> {
        let mut early = self.early.lock();
        let Ok(ops) = self.ops() else {
            return match command {
                MPP_SET_DISABLE_THREAD | MPP_DEC_SET_DISABLE_THREAD => {
                    early.no_thread = parameter.number().unwrap_or(1) != 0;
                    Ok(())
                }
                _ => decoder::control_before_init(&mut early.decoder, command, parameter),
            };
        };
        drop(early);
        match command {
            MPP_SET_DISABLE_THREAD | MPP_DEC_SET_DISABLE_THREAD => {
                Err(Failure::new(MPP_NOK, "it must precede mpp_init"))
            }
            MPP_DEC_QUERY => self.query(self.decoder()?.counters(), parameter),
            MPP_ENC_QUERY => self.query(self.encoder()?.counters(), parameter),
            _ => ops.control(command, parameter),
        }
    }
}
