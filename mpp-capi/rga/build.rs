//! Names the library, and gives Rust the constants of the C headers.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

/// Reads `NAME = NUMBER,` or `#define NAME NUMBER`.
fn constant(line: &str) -> Option<(&str, &str)> {
    let (name, rest) =
        line.strip_prefix("#define ").map_or(line.trim().split_once(" = "), |rest| rest.split_once(' '))?;
    let number = rest.split(',').next()?;
    let is_number = number.trim_start_matches('-').starts_with(|first: char| first.is_ascii_digit());
    (is_number && !name.contains('(')).then_some((name, number))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=include");
    // The pool's threads outlive every call, so `dlclose` must leave their code in place.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,librga.so.2,-z,nodelete");

    let mut source = String::new();
    for header in ["rga.h", "drmrga.h", "im2d_type.h", "im2d_version.h"] {
        for (name, number) in fs::read_to_string(format!("include/rga/{header}"))?.lines().filter_map(constant) {
            writeln!(source, "pub const {name}: i32 = {number};")?;
        }
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("constants.rs"), source)?)
}
