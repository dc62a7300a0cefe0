//! The guides in `docs` and the README's jobs, followed as a reader would. All that is run comes from the Markdown.

mod files;
mod porting;
mod recorder;
mod shell;
mod steps;
