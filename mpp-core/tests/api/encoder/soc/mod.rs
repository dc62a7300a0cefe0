//! The SOC back end on the model. Each test has a device of its own.

mod by_hand;
mod driver;
mod registers;
mod rig;
mod sharing;
