//! Whole streams through the parser.

mod corpus;
mod run;
