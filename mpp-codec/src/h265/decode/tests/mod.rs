//! Whole streams through the parser.

mod corpus;
mod framing;
mod headers;
mod losses;
mod order;
mod run;
mod stream;
