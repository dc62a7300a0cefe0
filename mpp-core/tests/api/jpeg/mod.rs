//! JPEG and motion JPEG, in both directions.

mod crafted;
mod damage;
mod limits;
mod peers;
mod rate;
mod reading;
mod support;
mod writing;
